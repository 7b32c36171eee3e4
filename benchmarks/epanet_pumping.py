"""What a network's pumps cost and what they do to it, in EPANET 2.3 alone."""

import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from epanet import toolkit as en

DAY_S = 86400


class Audit(NamedTuple):
    """Figures are for a day. Tables have a row to each solved step."""

    cost: float
    energy_kwh: float
    peak_kw: float
    starts: pd.Series  # by pump: on its busiest day, counted round the clock
    level_m: pd.DataFrame  # by tank
    pressure_m: pd.DataFrame  # by junction with demand
    flow: pd.DataFrame  # by pump, in the file's unit


def audit(path: Path) -> Audit:
    """Run a file. The cost is at its own prices, with its demand charge."""
    project = en.createproject()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        en.open(project, str(path), str(Path(folder, "report")), "")
        try:
            return _run(project)
        finally:
            en.close(project)
            en.deleteproject(project)


def _run(project: object) -> Audit:
    nodes, links = (range(1, en.getcount(project, kind) + 1) for kind in (en.NODECOUNT, en.LINKCOUNT))
    pumps = [link for link in links if en.getlinktype(project, link) == en.PUMP]
    tanks = [node for node in nodes if en.getnodetype(project, node) == en.TANK]
    junctions = [node for node in nodes if en.getnodetype(project, node) == en.JUNCTION]
    served = [node for node in junctions if en.getnodevalue(project, node, en.BASEDEMAND) > 0]
    metre = 0.3048 if en.getflowunits(project) <= en.AFD else 1.0

    def above_ground_m(node: int) -> float:
        return metre * (en.getnodevalue(project, node, en.HEAD) - en.getnodevalue(project, node, en.ELEVATION))

    rows = {}
    en.setstatusreport(project, en.NO_REPORT)
    en.setoption(project, en.UNBALANCED, 10)  # extra trials, where a file would stop at a step that does not converge
    en.openH(project)
    en.initH(project, en.NOSAVE)
    while True:
        time_s = en.runH(project)
        rows[time_s] = (
            [en.getlinkvalue(project, pump, en.ENERGY) for pump in pumps],
            [_price(project, pump, time_s) for pump in pumps],
            [en.getlinkvalue(project, pump, en.FLOW) for pump in pumps],
            list(map(above_ground_m, tanks)),
            list(map(above_ground_m, served)),
        )
        if en.nextH(project) <= 0:
            break
    en.closeH(project)
    times_s = np.array(list(rows))
    kw, price, flow, level, pressure = (np.array(part) for part in zip(*rows.values(), strict=True))
    kwh = kw[:-1] * np.diff(times_s)[:, None] / 3600 * DAY_S / times_s[-1]
    peak_kw = kw[:-1].sum(axis=1).max()
    flows = pd.DataFrame(flow, times_s, [en.getlinkid(project, pump) for pump in pumps])
    is_on = flows.iloc[:-1] > 1e-3
    return Audit(
        cost=(kwh * price[:-1]).sum() + peak_kw * en.getoption(project, en.DEMANDCHARGE),
        energy_kwh=kwh.sum(),
        peak_kw=peak_kw,
        starts=(is_on & ~np.roll(is_on, 1, axis=0)).groupby(is_on.index // DAY_S).sum().max(),
        level_m=pd.DataFrame(level, times_s, [en.getnodeid(project, node) for node in tanks]),
        pressure_m=pd.DataFrame(pressure, times_s, [en.getnodeid(project, node) for node in served]),
        flow=flows,
    )


def _price(project: object, pump: int, time_s: int) -> float:
    price = en.getlinkvalue(project, pump, en.PUMP_ECOST) or en.getoption(project, en.GLOBALPRICE)
    pattern = int(en.getlinkvalue(project, pump, en.PUMP_EPAT) or en.getoption(project, en.GLOBALPATTERN))
    if not pattern:
        return price
    period = (time_s + en.gettimeparam(project, en.PATTERNSTART)) // en.gettimeparam(project, en.PATTERNSTEP)
    return price * en.getpatternvalue(project, pattern, period % en.getpatternlen(project, pattern) + 1)
