"""Rule-based controls. They are tried between hydraulic steps, on the last solution and the moving tank levels."""

import operator
from collections.abc import Callable
from math import isnan, nan

import numpy as np
import pandas as pd

from wdstools.hydraulics.newton.arrays import ACTIVE, CLOSED, FCV, OPEN, PRV, State, System
from wdstools.hydraulics.newton.commands import command, is_pump
from wdstools.hydraulics.newton.storage import Storage
from wdstools.hydraulics.newton.system import numbers, restart_power_pumps
from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition, Rule
from wdstools.network.units import DAY_S, Units

_TOLERANCE = 1e-3  # in the units of the model's file
_ORDERS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# How EPANET compares a value's excess, counted in tolerances. An equal value passes < and >, and fails <= and >=.
_RELATIONS: dict[str, Callable[[float], bool]] = {
    "=": lambda excess: abs(excess) <= 1,
    "<>": lambda excess: abs(excess) >= 1,
    "<": lambda excess: excess <= 1,
    "<=": lambda excess: excess <= -1,
    ">": lambda excess: excess >= -1,
    ">=": lambda excess: excess >= 1,
}


class Rules:
    """The enabled rules of one run. `outflow` (by node) and `system_demand` belong to the last solution."""

    def __init__(
        self, network: Network, system: System, state: State, storage: Storage, nodes: pd.Index, links: pd.Index
    ) -> None:
        self.enabled = [rule for rule in network.rules if rule.enabled]
        self.outflow, self.system_demand = np.zeros(len(nodes)), 0.0
        self._system, self._state, self._storage = system, state, storage
        self._start_clock_s, self._units = network.times.start_clock_s, Units.of(network.options)
        conditions = [condition for rule in self.enabled for condition in rule.conditions]
        node_names = [c.element for c in conditions if c.subject == "node"]
        link_names = [c.element for c in conditions if c.subject == "link"]
        link_names += [action.link for rule in self.enabled for action in rule.then + rule.otherwise]
        self._node = dict(zip(node_names, numbers(nodes, node_names, "node").tolist(), strict=True))
        self._link = dict(zip(link_names, numbers(links, link_names, "link").tolist(), strict=True))
        self._tank = {node: tank for tank, node in enumerate(storage.node.tolist())}

    def apply(self, since_s: int, time_s: int) -> bool:
        """Try every rule, and say whether a link changed. For each link the first rule of the top priority wins."""
        chosen: dict[str, tuple[float, Action]] = {}
        for rule in self.enabled:
            for action in rule.then if self._holds(rule, since_s, time_s) else rule.otherwise:
                if action.link not in chosen or rule.priority > chosen[action.link][0]:
                    chosen[action.link] = rule.priority, action
        return sum(self._act(action) for _, action in chosen.values()) > 0

    def _holds(self, rule: Rule, since_s: int, time_s: int) -> bool:
        """OR binds tighter than AND."""
        group = True
        for condition in rule.conditions:
            if condition.join == "or":
                group = group or self._is_met(condition, since_s, time_s)
            elif group:
                group = self._is_met(condition, since_s, time_s)
            else:
                break
        return group

    def _is_met(self, condition: Condition, since_s: int, time_s: int) -> bool:
        relation, value = condition.relation, condition.value
        if isinstance(value, str):
            status = self._state.status[self._link[condition.element]]
            word = "closed" if status <= CLOSED else "active" if status == ACTIVE else "open"
            return relation == ("=" if word == value else "<>")
        if condition.attribute in ("time", "clocktime"):
            now, ago = time_s, time_s - int(value)
            if condition.attribute == "clocktime":
                now, ago = (now + self._start_clock_s) % DAY_S, (ago + self._start_clock_s) % DAY_S
            if relation in _ORDERS:
                return _ORDERS[relation](now, int(value))
            return (0 <= ago < time_s - since_s) == (relation == "=")
        measured, unit = self._of_link(condition) if condition.subject == "link" else self._of_node(condition)
        return _RELATIONS[relation]((measured - value) / (_TOLERANCE * unit))

    def _of_link(self, condition: Condition) -> tuple[float, float]:
        """A quantity in the model's units (NaN if it has no meaning here), and the file's unit of it."""
        link = self._link[condition.element]
        if condition.attribute == "flow":
            return 1000 * abs(self._state.flow[link]), self._units.flow_lps
        return self._setting(link) if condition.attribute == "setting" else (nan, 1.0)

    def _of_node(self, condition: Condition) -> tuple[float, float]:
        units, attribute = self._units, condition.attribute
        if condition.subject == "system":
            return 1000 * self.system_demand, units.flow_lps
        node = self._node[condition.element]
        if attribute == "demand":
            return 1000 * self.outflow[node], units.flow_lps
        if attribute == "head":
            return self._state.head[node], units.length_m
        if attribute in ("level", "pressure"):
            unit = units.length_m if attribute == "level" else units.pressure_m
            return self._state.head[node] - self._system.elevation[node], unit
        storage, tank, filling = self._storage, self._tank.get(node), attribute == "filltime"
        if tank is None or storage.inflow[tank] == 0 or (storage.inflow[tank] > 0) != filling:
            return nan, 1.0
        return ((storage.most if filling else storage.least)[tank] - storage.volume[tank]) / storage.inflow[tank], 1.0

    def _setting(self, link: int) -> tuple[float, float]:
        kind, setting = self._system.links.kind[link], self._state.setting[link]
        if kind == FCV:
            return 1000 * setting, self._units.flow_lps
        return setting, self._units.pressure_m if kind >= PRV else 1.0

    def _act(self, action: Action) -> bool:
        state, link = self._state, self._link[action.link]
        kind, was_shut = int(self._system.links.kind[link]), state.status[link] <= CLOSED
        if action.setting is None and action.status not in ("open", "closed"):
            return False
        status, setting = command(kind, action.status, nan if action.setting is None else action.setting)
        if action.setting is None or isnan(setting):
            if was_shut == (status == CLOSED):
                return False
        elif abs(self._setting(link)[0] - action.setting) <= _TOLERANCE * self._setting(link)[1]:
            return False
        elif kind != FCV and not is_pump(kind):  # it keeps its status until the next solution finds the right one
            status = OPEN if isnan(state.setting[link]) else int(state.status[link])
        if was_shut and status > CLOSED:
            restart_power_pumps(self._system, state, np.array([link]))
        state.status[link], state.setting[link] = status, setting
        return True
