"""EPANET 2.3's energy report, from its binary output, which keeps the digits that the text rounds off."""

import struct
import warnings

import pandas as pd
from epanet import toolkit

M3_PER_MILLION_GALLONS = 3785.411784
COLUMNS = ["usage_pct", "efficiency_pct", "energy_kwh_m3", "mean_power_kw", "peak_power_kw", "daily_cost"]


def energy_report(path, folder):
    """One row to a pump, in the file's order."""
    project = toolkit.createproject()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        toolkit.runproject(project, str(path), str(folder / "energy.txt"), str(folder / "energy.out"), None)
    toolkit.deleteproject(project)
    data = (folder / "energy.out").read_bytes()
    _, _, nodes, tanks, links, pumps, _, _, _, units = struct.unpack_from("10i", data)
    start = 884 + 36 * nodes + 52 * links + 8 * tanks
    report = pd.DataFrame(
        [struct.unpack_from("i6f", data, start + 28 * pump)[1:] for pump in range(pumps)], columns=COLUMNS
    )
    if units <= toolkit.AFD:
        report["energy_kwh_m3"] /= M3_PER_MILLION_GALLONS
    return report
