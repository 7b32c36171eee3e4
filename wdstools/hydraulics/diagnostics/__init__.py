"""What a reader must be told about a run, whichever engine made it."""

from dataclasses import replace

from wdstools.hydraulics.diagnostics import pumps, supply, tanks
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network


def diagnosed(network: Network, raw: Results) -> Results:
    """An engine's results with cut-off junctions blanked, and a notice for everything that puts them in doubt."""
    results = supply.without_cut_off(network, raw)
    found = [
        *supply.negative_pressure(network, results),
        *supply.demand_not_met(network, results),
        *pumps.off_curve(network, results),
        *tanks.tank_notices(network, results),
    ]
    return replace(results, notices=results.notices + found)
