"""The peer of the fire and outage sweeps: EPANET 2.3 in memory, driven as well as a skilled user can.

One project stays open, each solve starts from the flows of the last, heads come back in one bulk call into a numpy
array, and Brent's method finds the available flow. Nothing here uses wdstools.
"""

import ctypes
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from epanet import toolkit as en
from scipy.optimize import brentq

_ACCURACY, _TRIALS = 1e-6, 100
_GALLON_L, _IMPERIAL_GALLON_L, _CUBIC_FOOT_L, _DAY_S = 3.785411784, 4.54609, 28.316846592, 86400
_US_LPS = {
    en.CFS: _CUBIC_FOOT_L,
    en.GPM: _GALLON_L / 60,
    en.MGD: _GALLON_L * 1e6 / _DAY_S,
    en.IMGD: _IMPERIAL_GALLON_L * 1e6 / _DAY_S,
    en.AFD: _CUBIC_FOOT_L * 43560 / _DAY_S,
}
_SI_LPS = {en.LPS: 1, en.LPM: 1 / 60, en.MLD: 1e6 / _DAY_S, en.CMH: 1 / 3.6, en.CMD: 1e3 / _DAY_S, en.CMS: 1e3}


def sample(ids: pd.Index, count: int, run: int = 1) -> pd.Index:
    """A seeded sample, in the order given. Runs of neighbours keep the warm starts that the whole sweep would have."""
    block = np.arange(len(ids)) // run
    return ids[np.isin(block, np.random.default_rng(0).permutation(block[-1] + 1)[: count // run])]


class Epanet:
    """A network at time 0. `exact` tightens the accuracy and starts each case from the initial statuses."""

    def __init__(self, path: Path, exact: bool = False) -> None:
        self.project = project = en.createproject()
        self.exact, self.afresh, self.converged = exact, False, True
        en.open(project, str(path), os.devnull, "")
        en.setreport(project, "MESSAGES NO")
        en.setstatusreport(project, en.NO_REPORT)
        en.settimeparam(project, en.DURATION, 0)
        if exact:
            en.setoption(project, en.ACCURACY, _ACCURACY)
            en.setoption(project, en.TRIALS, _TRIALS)
        units = en.getflowunits(project)
        self.lps, self.metres = (_US_LPS[units], 0.3048) if units in _US_LPS else (_SI_LPS[units], 1.0)
        nodes = en.getcount(project, en.NODECOUNT)
        self.count = nodes - en.getcount(project, en.TANKCOUNT)
        self.nodes = pd.Index([en.getnodeid(project, node + 1) for node in range(nodes)])
        self._buffer = en.doubleArray(nodes)
        self._values = np.ctypeslib.as_array((ctypes.c_double * nodes).from_address(int(self._buffer.cast())))
        self.elevation_m = self.values(en.ELEVATION) * self.metres

    def __enter__(self) -> "Epanet":
        self._quiet = warnings.catch_warnings(action="ignore")  # the toolkit warns of every negative pressure
        self._quiet.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        en.closeH(self.project)
        en.close(self.project)
        en.deleteproject(self.project)
        self._quiet.__exit__(None, None, None)

    def values(self, code: int) -> np.ndarray:
        """A property of every junction, in the file's units; the next call overwrites it."""
        en.getnodevalues(self.project, code, self._buffer)
        return self._values[: self.count]

    def start(self) -> np.ndarray:
        """Open the solver and return the pressures of the network as it is."""
        en.openH(self.project)
        en.initH(self.project, en.NOSAVE)
        with warnings.catch_warnings(action="ignore"):
            return self.pressure_m()

    def pressure_m(self) -> np.ndarray:
        """Solve, from the flows of the last solution unless `afresh`. A failure clears `converged`."""
        if self.exact:
            en.initH(self.project, en.INITFLOW if self.afresh else en.NOSAVE)
        en.runH(self.project)
        if self.exact:
            self.converged &= en.getstatistic(self.project, en.ITERATIONS) <= _TRIALS
        return self.values(en.HEAD) * self.metres - self.elevation_m


class EpanetFires(Epanet):
    """One fire after another."""

    def __init__(self, path: Path, residual_m: float = 15, limit_lps: float = 200, exact: bool = False) -> None:
        super().__init__(path, exact)
        self.residual_m, self.limit_lps = residual_m, float(limit_lps)
        en.addpattern(self.project, "wds-constant")
        self._unit = 1 / self.lps / en.getoption(self.project, en.DEMANDMULT)
        self.static_m = self.start()
        self.protected = np.flatnonzero((self.values(en.FULLDEMAND) > 0) & (self.static_m >= residual_m))

    def table(self, junctions: Iterable[str], needed_lps: float = 30) -> pd.DataFrame:
        """Residual pressure and available flow at each of the junctions."""
        rows = {name: self.row(name, needed_lps) for name in junctions}
        return pd.DataFrame(rows.values(), index=list(rows), columns=["residual_pressure_m", "available_lps"])

    def row(self, name: str, needed_lps: float = 30) -> tuple[float, float]:
        """The same at one junction."""
        junction, needed_lps = self.nodes.get_loc(name), float(needed_lps)  # the cache tells 30 from 30.0
        en.adddemand(self.project, junction + 1, 0, "wds-constant", "")
        category = en.getnumdemands(self.project, junction + 1)

        @cache
        def pressures(lps: float) -> np.ndarray:
            if lps == 0:
                return self.static_m
            en.setbasedemand(self.project, junction + 1, category, lps * self._unit)
            return self.pressure_m()

        def margin(lps: float) -> float:
            return pressures(lps)[self.protected].min(initial=pressures(lps)[junction]) - self.residual_m

        low, high = (needed_lps, self.limit_lps) if margin(needed_lps) >= 0 else (0, needed_lps)
        if margin(low) < 0:
            available = 0.0
        elif margin(high) >= 0:
            available = high
        else:
            available = brentq(margin, low, high, xtol=0.01 if self.exact else 0.1)
        en.deletedemand(self.project, junction + 1, category)
        return pressures(needed_lps)[junction], available


class EpanetOutages(Epanet):
    """One closed link after another, with pressure-driven demand."""

    def __init__(self, path: Path, min_pressure_m: float = 20, exact: bool = False) -> None:
        super().__init__(path, exact)
        project, self.min_pressure_m = self.project, min_pressure_m
        en.setoption(project, en.PRESS_UNITS, en.METERS)
        en.setdemandmodel(project, en.PDA, 0, min_pressure_m, 0.5)
        self._controls: dict[int, list[int]] = {}
        for control in range(1, en.getcount(project, en.CONTROLCOUNT) + 1):
            self._controls.setdefault(en.getcontrol(project, control)[1], []).append(control)
        static_m = self.start()
        self.served = (self.values(en.FULLDEMAND) > 0) & (static_m >= min_pressure_m)
        self.low_before = int(((self.values(en.FULLDEMAND) > 0) & ~self.served).sum())
        self.last_m = static_m
        self._delivered = self.values(en.DEMANDFLOW).clip(0)

    def table(self, links: Iterable[str]) -> pd.DataFrame:
        """The demand lost, and the number of junctions that lose their pressure, with each of the links closed."""
        rows = {name: self.row("pipe", name) for name in links}
        return pd.DataFrame(rows.values(), index=list(rows), columns=["unmet_lps", "junctions"])

    def row(self, kind: str, name: str) -> tuple[float, int]:
        """The same for one link, or for all the links at a reservoir or tank."""
        links = self._links_at(name) if kind in ("reservoir", "tank") else [en.getlinkindex(self.project, name)]
        with self._closed(links):
            self.last_m = self.pressure_m()
            short = self.served & (self.last_m < self.min_pressure_m)
            lost = (self._delivered - self.values(en.DEMANDFLOW).clip(0)).clip(0)
        return lost.sum() * self.lps, int(short.sum())

    def _links_at(self, node: str) -> list[int]:
        index, links = self.nodes.get_loc(node) + 1, range(1, en.getcount(self.project, en.LINKCOUNT) + 1)
        return [link for link in links if index in en.getlinknodes(self.project, link)]

    @contextmanager
    def _closed(self, links: list[int]) -> Iterator[None]:
        project, status = self.project, en.INITSTATUS if self.exact else en.STATUS
        checks = [link for link in links if en.getlinktype(project, link) == en.CVPIPE]
        self._retype(checks, en.PIPE)
        before = [en.getlinkvalue(project, link, status) for link in links]
        controls = [control for link in links for control in self._controls.get(link, ())]
        for control in controls:
            en.setcontrolenabled(project, control, 0)
        for link in links:
            en.setlinkvalue(project, link, status, en.CLOSED)
        yield
        for link, state in zip(links, before, strict=True):
            if state > en.OPEN:  # a regulating valve
                en.setlinkvalue(project, link, en.INITSETTING, en.getlinkvalue(project, link, en.INITSETTING))
            else:
                en.setlinkvalue(project, link, status, state)
        for control in controls:
            en.setcontrolenabled(project, control, 1)
        self._retype(checks, en.CVPIPE)

    def _retype(self, links: list[int], kind: int) -> None:
        """A check valve cannot be closed, so it stands as a plain pipe meanwhile."""
        if links:
            en.closeH(self.project)
            for link in links:
                en.setlinktype(self.project, link, kind, en.UNCONDITIONAL)
            en.openH(self.project)
            en.initH(self.project, en.NOSAVE)
