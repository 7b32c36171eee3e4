"""The peer of the Newton engine: an extended period of EPANET 2.3 in memory, read with the bulk getters."""

import ctypes
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from epanet import toolkit as en

from tests.epanet import LPS_PER_UNIT


class Period(NamedTuple):
    """Arrays of report steps by node or link, in EPANET's order, m and L/s."""

    head: np.ndarray
    pressure: np.ndarray
    demand: np.ndarray
    flow: np.ndarray
    status: np.ndarray
    setting: np.ndarray
    unconverged_steps: int


class Peer:
    """An open project."""

    def __init__(self, project: Any) -> None:
        self.project = project
        self.nodes, self.links = en.getcount(project, en.NODECOUNT), en.getcount(project, en.LINKCOUNT)
        units = en.getflowunits(project)
        self.lps, self.metres = LPS_PER_UNIT[units], 0.3048 if units <= en.AFD else 1.0
        size = max(self.nodes, self.links)
        self._buffer = en.doubleArray(size)
        self._values = np.ctypeslib.as_array((ctypes.c_double * size).from_address(int(self._buffer.cast())))
        en.setreport(project, "MESSAGES NO")

    def at_nodes(self, code: int) -> np.ndarray:
        """A quantity at every node, in the file's units."""
        en.getnodevalues(self.project, code, self._buffer)
        return self._values[: self.nodes].copy()

    def at_links(self, code: int) -> np.ndarray:
        """A quantity in every link, in the file's units."""
        en.getlinkvalues(self.project, code, self._buffer)
        return self._values[: self.links].copy()

    def run(self, duration_s: int, solve: Callable[[], int] | None = None) -> Period:
        """Run and keep each report step. `solve` takes the place of runH."""
        project, rows, unconverged = self.project, [], 0
        en.settimeparam(project, en.DURATION, duration_s)
        report_step_s, trials = en.gettimeparam(project, en.REPORTSTEP), en.getoption(project, en.TRIALS)
        en.openH(project)
        en.initH(project, en.INITFLOW)
        while True:
            time_s = solve() if solve else en.runH(project)
            unconverged += en.getstatistic(project, en.ITERATIONS) > trials
            if time_s % report_step_s == 0 and time_s <= duration_s:
                at_links = map(self.at_links, (en.FLOW, en.STATUS, en.SETTING))
                rows.append((self.at_nodes(en.HEAD), self.at_nodes(en.DEMAND), *at_links))
            if en.nextH(project) <= 0:
                break
        en.closeH(project)
        head, demand, flow, status, setting = map(np.array, zip(*rows, strict=True))
        pressure = (head - self.at_nodes(en.ELEVATION)) * self.metres
        return Period(head * self.metres, pressure, demand * self.lps, flow * self.lps, status, setting, unconverged)
