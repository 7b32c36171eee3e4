"""Stepping EPANET through a run and gathering its results."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools.errors import RunError, clock
from wdstools.formats.inp.plain import features_of_2_3, plain_network
from wdstools.formats.inp.writing import inp_text
from wdstools.hydraulics.diagnostics.states import HEAD_TOLERANCE_M
from wdstools.hydraulics.epanet import library
from wdstools.hydraulics.epanet.library import Project
from wdstools.hydraulics.recording import Recorder
from wdstools.hydraulics.results import ACTIVE, CLOSED, OPEN, Results
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.topology import Reach, components, link_column, link_ends, link_ids, node_ids, operated_links
from wdstools.network.units import DAY_S, Units

_STATUS_OF_STATE = np.array([CLOSED, CLOSED, CLOSED, OPEN, ACTIVE, OPEN, OPEN, OPEN], dtype=np.int8)
_SWITCHED_OFF = 2  # the state of a link that was told to close; in 0 and 1 a head or a tank holds it shut
_HEAD_ERROR_M = 0.9 * HEAD_TOLERANCE_M  # by its Accuracy alone, EPANET can stop while a small pipe is metres out


class UnsolvableError(RunError):
    """EPANET met equations with no solution."""


def lacking(network: Network) -> list[str]:
    """What this engine would need for a network and does not have."""
    missing = features_of_2_3(network)
    if network.options.headloss == "D-W" and network.options.friction == "colebrook":
        missing.append("the Colebrook-White friction factor")
    if library.load() is None:
        missing.append("a library for this kind of computer")
    return missing


class Run:
    """A network open in EPANET. `nodes` and `links` give EPANET's number, from 0, for each of the network's."""

    def __init__(self, network: Network, project: Project, nodes: np.ndarray, links: np.ndarray) -> None:
        self.network, self.project, self.nodes, self.links = network, project, nodes, links
        self.units = Units.of(network.options)
        initial, pipes = link_column(network, "status"), len(network.pipes)
        is_device = np.arange(len(links)) >= pipes
        at_source = np.maximum(*link_ends(network)) >= len(network.junctions)
        is_operated = link_ids(network).isin(operated_links(network))
        self._changing = np.flatnonzero(at_source | is_operated | is_device | (initial == "cv"))
        self._states = project.reader("link", library.LINK_STATE, links[self._changing])
        self._state = np.where(initial == "closed", _SWITCHED_OFF, _SWITCHED_OFF + 1)
        self._settings = project.reader("link", library.LINK_SETTING, links[is_device])
        times = network.times  # each control adds about a step a day
        steps = 1 + times.duration_s // times.hydraulic_step_s + len(network.controls) * times.duration_s // DAY_S
        self._heads = project.reader("node", library.NODE_HEAD, nodes, steps)
        self._demands = project.reader("node", library.NODE_DEMAND, nodes, steps)
        self._flows = project.reader("link", library.LINK_FLOW, links, steps)
        kinds = network.valves["type"].to_numpy(dtype=str)
        self._setting_units = np.array([self.units.setting(kind) for kind in kinds], dtype=float)
        self._throttles, self._is_gpv = np.isin(kinds, ("TCV", "PBV")), kinds == "GPV"
        self.status = _STATUS_OF_STATE[self._state]

    def steps(self, recorder: Recorder) -> Iterator[int]:
        """Solve at each hydraulic step, record it and give its time. The last is at the end of the run."""
        times, options, project = self.network.times, self.network.options, self.project
        project.call("setoption", library.ACCURACY, ctypes.c_double(min(max(options.accuracy, 1e-8), 0.1)))
        own_limit_m = options.head_error_m
        is_stricter = not 0 < own_limit_m < _HEAD_ERROR_M
        self._limit_head_error(_HEAD_ERROR_M if is_stricter else own_limit_m)
        project.call("openH")
        project.call("initH", 0)
        has_quality = options.quality != "NONE"
        if has_quality:
            project.call("openQ")
            project.call("initQ", 0)
        time_s = 0
        while True:
            trials = self._solve(time_s)
            if is_stricter and trials > options.trials + options.unbalanced_trials:  # as with a stalled pump
                self._limit_head_error(own_limit_m)
                trials, is_stricter = self._solve(time_s), False
            m, lps, setting = self.units.length_m, self.units.flow_lps, self._settle_devices()
            values = m * self._heads(), lps * self._demands(), lps * self._flows(), self.status, setting
            recorder.add(time_s, trials <= options.trials, *values)
            if has_quality:
                project.get("runQ", kind=ctypes.c_long)
            yield time_s
            if time_s >= times.duration_s:
                return
            if times.duration_s - time_s < times.hydraulic_step_s:
                project.call("settimeparam", library.HYDRAULIC_STEP, ctypes.c_long(times.duration_s - time_s))
            time_s += project.get("nextH", kind=ctypes.c_long)
            if has_quality:
                project.get("nextQ", kind=ctypes.c_long)

    def _limit_head_error(self, limit_m: float) -> None:
        self.project.call("setoption", library.HEAD_ERROR, ctypes.c_double(limit_m / self.units.length_m))

    def _solve(self, time_s: int) -> float:
        """Solve the present step, and give the number of trials that it took."""
        if self.project.attempt("runH", ctypes.byref(ctypes.c_long())) >= library.FIRST_ERROR:
            raise UnsolvableError(
                f"EPANET cannot solve the network's equations at {clock(time_s)}. Look for a part that is fed only "
                "through closed or regulating valves, and for extreme sizes; or try the engine newton."
            )
        self._state[self._changing] = self._states()
        self.status = _STATUS_OF_STATE[self._state]
        return self.project.get("getstatistic", library.ITERATIONS)

    def _settle_devices(self) -> np.ndarray:
        """Put the valves' statuses as `Results` has them, and give the settings. EPANET gives a fixed valve 0."""
        settings, pipes, pumps = self._settings(), len(self.network.pipes), len(self.network.pumps)
        settings[:pumps][self._state[pipes : pipes + pumps] == _SWITCHED_OFF] = 0.0
        if len(self._is_gpv):
            status, setting = self.status[pipes + pumps :], settings[pumps:]
            setting *= self._setting_units
            status[(status == OPEN) & (setting != 0) & self._throttles] = ACTIVE
            status[(status == ACTIVE) & self._is_gpv] = OPEN
            setting[((setting == 0) & (status != ACTIVE)) | self._is_gpv] = np.nan
        return settings


@contextmanager
def running(network: Network, quality: bool = False) -> Iterator[Run]:
    """Open a network in EPANET, with its water quality or without."""
    plain = plain_network(network, quality)
    solvable = _with_islands_anchored(plain) if len(plain.junctions) else _with_a_junction(plain)
    nodes, links = node_ids(solvable).get_indexer(node_ids(plain)), link_ids(solvable).get_indexer(link_ids(plain))
    with library.opened(inp_text(solvable, with_map=False)) as project:
        yield Run(plain, project, nodes, links)


def _with_islands_anchored(network: Network) -> Network:
    """A part with no link to a source leaves the equations with no solution. Give it a reservoir and no demand."""
    reach = Reach(network)
    is_cut = reach.unlinked()
    if not is_cut.any():
        return network
    junctions = network.junctions
    cut = junctions.index[is_cut[: len(junctions)]]
    first = np.unique(components(reach.size, reach.start, reach.end)[is_cut])
    anchors = [f"anchor{number}" for number in first]
    anchored = network.copy()
    anchored.junctions.loc[cut, "emitter_lps"] = 0.0
    anchored.demands = network.demands[~network.demands["junction"].isin(cut)]
    heads = {"head_m": junctions["elevation_m"].to_numpy()[first]}
    anchored.reservoirs = with_rows("reservoirs", network.reservoirs, heads, anchors)
    anchored.pipes = _with_idle_pipes(network, anchors, junctions.index[first].tolist())
    return anchored


def _with_a_junction(network: Network) -> Network:
    """EPANET 2.2 refuses a network of tanks and reservoirs alone."""
    junctions = with_rows("junctions", network.junctions, {"elevation_m": [0.0]}, ["spare"])
    return replace(network, junctions=junctions, pipes=_with_idle_pipes(network, ["spare"], [node_ids(network)[0]]))


def _with_idle_pipes(network: Network, starts: list[str], ends: list[str]) -> pd.DataFrame:
    """The pipes, and more that will carry nothing, each named after the node at which it starts."""
    sizes = {"length_m": 1000.0, "diameter_mm": 50.0, "roughness": 100.0 if network.options.headloss == "H-W" else 0.01}
    return with_rows("pipes", network.pipes, {"from_node": starts, "to_node": ends, **sizes}, starts)


def solve(network: Network) -> Results:
    """Run a network for its duration."""
    recorder = Recorder(network, "wntr")
    with running(recorder.served) as run:
        for _ in run.steps(recorder):
            pass
    return recorder.results()
