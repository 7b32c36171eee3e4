"""Between the model's metric numbers and the numbers in a file. One list of quantities serves both directions."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition, Curve, Rule
from wdstools.network.units import Units


def to_metric(network: Network) -> Network:
    """The model that a network holding a file's own numbers stands for."""
    return _Scaling(network, inward=True).network()


def to_file_units(network: Network) -> Network:
    """The numbers to write, in the units that the network's options name. The columns keep their metric names."""
    return _Scaling(network, inward=False).network()


class _Scaling:
    def __init__(self, network: Network, inward: bool) -> None:
        self.source = network
        self.inward = inward
        self.units = Units.of(network.options)
        self.setting = dict(
            zip(network.valves.index, map(self.units.setting, network.valves["type"].tolist()), strict=True)
        )

    def network(self) -> Network:
        source, units = self.source, self.units
        length, flow, pressure = units.length_m, units.flow_lps, units.pressure_m
        wall = length if source.reactions.wall_order else length**-2
        levels = dict.fromkeys(("elevation_m", "initial_level_m", "min_level_m", "max_level_m", "diameter_m"), length)
        controls = source.controls
        return replace(
            source,
            junctions=self.table(source.junctions, elevation_m=length, emitter_lps=units.emitter_lps),
            reservoirs=self.table(source.reservoirs, head_m=length),
            tanks=self.table(source.tanks, min_volume_m3=length**3, **levels),
            pipes=self.table(
                source.pipes,
                length_m=length,
                diameter_mm=units.diameter_mm,
                roughness=units.roughness,
                leak_area_mm2=1 / length,
                leak_expansion_mm2_m=1 / length,
                wall_coefficient=wall,
            ),
            pumps=self.table(source.pumps, power_kw=units.power_kw),
            valves=self.table(source.valves, diameter_mm=units.diameter_mm, setting=self.settings(source.valves.index)),
            demands=self.table(source.demands, demand_lps=flow),
            controls=self.table(
                controls,
                setting=self.settings(controls["link"]),
                level_m=np.where(controls["node"].isin(source.junctions.index), pressure, length),
            ),
            curves={name: self.curve(curve) for name, curve in source.curves.items()},
            rules=[self.rule(rule) for rule in source.rules],
            options=self.record(
                source.options,
                head_error_m=length,
                flow_change_lps=flow,
                minimum_pressure_m=pressure,
                required_pressure_m=pressure,
            ),
            reactions=self.record(source.reactions, wall_coefficient=wall, roughness_correlation=wall),
        )

    def scaled(self, values: Any, factor: Any) -> Any:
        """Converted values, cleared of the last-digit noise that makes 12 in 304.79999999999995 mm."""
        exact = np.asarray(values, dtype=float) * factor if self.inward else np.asarray(values, dtype=float) / factor
        tidy = exact.round(9)
        return np.where(abs(tidy - exact) <= 1e-15 * abs(exact), tidy, exact)

    def settings(self, links: Any) -> np.ndarray:
        return np.array([self.setting.get(link, 1.0) for link in links.tolist()])

    def table(self, table: pd.DataFrame, **factors: Any) -> pd.DataFrame:
        changing = {column: factor for column, factor in factors.items() if np.any(factor != 1)}
        return table.assign(**{column: self.scaled(table[column], factor) for column, factor in changing.items()})

    def record(self, record: Any, **factors: float) -> Any:
        values = {name: float(self.scaled(getattr(record, name), factor)) for name, factor in factors.items()}
        return replace(record, **values)

    def curve(self, curve: Curve) -> Curve:
        length, flow = self.units.length_m, self.units.flow_lps
        axes = {
            "pump": (flow, length),
            "headloss": (flow, length),
            "efficiency": (flow, 1),
            "volume": (length, length**3),
        }
        x, y = axes.get(curve.kind, (1, 1))
        return replace(curve, x=tuple(self.scaled(curve.x, x).tolist()), y=tuple(self.scaled(curve.y, y).tolist()))

    def rule(self, rule: Rule) -> Rule:
        return replace(
            rule,
            conditions=tuple(map(self.condition, rule.conditions)),
            then=tuple(map(self.action, rule.then)),
            otherwise=tuple(map(self.action, rule.otherwise)),
        )

    def condition(self, condition: Condition) -> Condition:
        factors = {
            "demand": self.units.flow_lps,
            "flow": self.units.flow_lps,
            "head": self.units.length_m,
            "level": self.units.length_m,
            "pressure": self.units.pressure_m,
            "setting": self.setting.get(condition.element, 1.0),
        }
        if isinstance(condition.value, str) or condition.attribute not in factors:
            return condition
        return self.record(condition, value=factors[condition.attribute])

    def action(self, action: Action) -> Action:
        return action if action.setting is None else self.record(action, setting=self.setting.get(action.link, 1.0))
