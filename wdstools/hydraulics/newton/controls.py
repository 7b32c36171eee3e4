"""Simple controls on the time and on water levels. Those on a junction's pressure act within a solution instead."""

import numpy as np
import pandas as pd

from wdstools.hydraulics.newton.arrays import CLOSED, HEAD_TOLERANCE, State, System
from wdstools.hydraulics.newton.commands import command
from wdstools.hydraulics.newton.storage import Storage
from wdstools.hydraulics.newton.system import numbers, restart_power_pumps
from wdstools.network.model import Network
from wdstools.network.units import DAY_S


class Controls:
    """Arrays by enabled control, in the model's order: of two that act on one link at once, the later wins."""

    def __init__(self, network: Network, system: System, storage: Storage, nodes: pd.Index, links: pd.Index) -> None:
        self._system, self._storage, self._start_clock_s = system, storage, network.times.start_clock_s
        enabled = network.controls["enabled"].to_numpy()
        names = ("link", "status", "setting", "when", "node", "level_m", "time_s")
        link, word, setting, when, node, level, time_s = (network.controls[name].to_numpy()[enabled] for name in names)
        self._link = numbers(links, link.tolist(), "link").astype(np.intp)
        rows = zip(system.links.kind[self._link].tolist(), word.tolist(), setting.tolist(), strict=True)
        self._status, self._setting = np.array([command(*row) for row in rows]).reshape(-1, 2).T
        self._timer, self._daily = np.flatnonzero(when == "time"), np.flatnonzero(when == "clocktime")
        self._time_s = np.floor(time_s)

        on_level = np.flatnonzero((when == "above") | (when == "below"))
        watched = numbers(nodes, node[on_level].tolist(), "node").astype(np.intp)
        self._sense = np.where(when == "above", 1.0, -1.0)
        in_tank = np.isin(watched, storage.node)
        self._on_tank, self._tank = on_level[in_tank], np.searchsorted(storage.node, watched[in_tank])
        marks = zip(self._tank.tolist(), level[self._on_tank].tolist(), strict=True)
        self._volume = np.array([storage.shapes[tank].volume_m3(mark) for tank, mark in marks], dtype=float)
        in_reservoir = ~in_tank & (watched >= system.junctions)
        self._on_reservoir, self._reservoir = on_level[in_reservoir], watched[in_reservoir]
        self._head = system.elevation[self._reservoir] + level[self._on_reservoir]

    def apply(self, time_s: int, state: State) -> None:
        """Let the controls that are due act. A level counts as reached when it is one second away."""
        if not len(self._link):
            return
        due = self._seconds_to_time(time_s) == 0
        past = self._sense[self._on_tank] * (self._storage.volume[self._tank] - self._volume)
        due[self._on_tank] = past >= -np.abs(self._storage.inflow[self._tank]) - 1e-12 * self._volume
        if len(self._reservoir):
            over = self._sense[self._on_reservoir] * (state.head[self._reservoir] - self._head)
            due[self._on_reservoir] = over >= -HEAD_TOLERANCE
        link, status = self._link[due], self._status[due]
        restart_power_pumps(self._system, state, link[(status > CLOSED) & (state.status[link] <= CLOSED)])
        state.status[link], state.setting[link] = status, self._setting[due]

    def seconds_to_act(self, time_s: int, state: State) -> np.ndarray:
        """For each control that would change its link, the seconds until it does: not positive if it never will."""
        if not len(self._link):
            return np.zeros(0)
        seconds = self._seconds_to_time(time_s)
        nearing = self._sense[self._on_tank] * self._storage.inflow[self._tank] > 0
        seconds[self._on_tank] = nearing * self._storage.seconds_to(self._volume, self._tank)
        setting = state.setting[self._link]
        same_setting = (setting == self._setting) | (np.isnan(setting) & np.isnan(self._setting))
        return seconds[~same_setting | (state.status[self._link] != self._status)]

    def _seconds_to_time(self, time_s: int) -> np.ndarray:
        seconds = np.full(len(self._link), -1.0)
        if len(self._timer):
            seconds[self._timer] = self._time_s[self._timer] - time_s
        if len(self._daily):
            seconds[self._daily] = (self._time_s[self._daily] - time_s - self._start_clock_s) % DAY_S
        return seconds
