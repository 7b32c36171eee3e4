"""What a reader must be told about a run, whichever engine made it."""

from dataclasses import replace

import numpy as np

from wdstools.errors import RunError
from wdstools.hydraulics.diagnostics import links, pumps, supply, tanks
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network
from wdstools.network.topology import Reach


def diagnosed(network: Network, raw: Results, reach: Reach | None = None) -> Results:
    """An engine's results with cut-off junctions blanked, and a notice for everything that puts them in doubt."""
    if not (np.isfinite(raw.flow.to_numpy()).all() and np.isfinite(raw.step_flow.to_numpy()).all()):
        raise RunError(
            f"The engine {raw.engine} gave flows that are not numbers. Run wds check, and look for extreme values."
        )
    results = supply.without_cut_off(network, raw, reach)
    found = [
        *supply.negative_pressure(network, results),
        *supply.demand_not_met(network, results),
        *links.impossible_flow(network, results),
        *pumps.off_curve(network, results),
        *tanks.tank_notices(network, results),
    ]
    return replace(results, notices=results.notices + found)
