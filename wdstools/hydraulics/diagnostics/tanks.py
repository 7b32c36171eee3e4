"""Tanks that run dry, overflow, or whose level does not follow from what flows in and out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from wdstools.errors import Notice, clock
from wdstools.hydraulics.results import Results
from wdstools.hydraulics.tanks import TankShape, tank_shapes
from wdstools.network.model import Network
from wdstools.network.topology import link_column, link_ids

_AT_LIMIT_M = 0.001
_NEGLIGIBLE_M3S = 1e-5
_ROUNDING_S = 2.0  # steps are whole seconds, and a tank within a second of a limit is put at it
_BALANCE_SHARE = 0.01  # of the usable volume


def tank_notices(network: Network, results: Results) -> list[Notice]:
    """The notices of every tank, judged at every hydraulic step."""
    if network.tanks.empty:
        return []
    rows = link_ids(network).get_indexer(results.step_flow.columns)
    start, end = link_column(network, "from_node")[rows], link_column(network, "to_node")[rows]
    flow_m3s, times_s = results.step_flow.to_numpy() / 1000, results.step_flow.index.to_numpy()
    notices: list[Notice] = []
    heads_m = dict(zip(results.step_head.columns.tolist(), results.step_head.to_numpy().T, strict=True))
    floors_m, overflows = network.tanks["elevation_m"].tolist(), network.tanks["overflow"].tolist()
    for (tank, shape), floor_m, overflow in zip(tank_shapes(network).items(), floors_m, overflows, strict=True):
        if tank in heads_m and shape.usable_m3 > 0:
            inflow_m3s = flow_m3s[:, end == tank].sum(axis=1) - flow_m3s[:, start == tank].sum(axis=1)
            level_m = heads_m[tank] - floor_m
            notices += _judge(tank, overflow, shape, times_s, level_m, inflow_m3s)
    return notices


def _judge(
    name: str, overflow: bool, shape: TankShape, times_s: Any, level_m: Any, inflow_m3s: Any
) -> Iterator[Notice]:
    step_s = np.diff(times_s, append=times_s[-1])
    is_dry = (level_m <= shape.min_level_m + _AT_LIMIT_M) & (inflow_m3s < _NEGLIGIBLE_M3S)
    if is_dry.any():
        span = f", and stays so for {clock(step_s[is_dry].sum())} h in all" if step_s[is_dry].sum() >= 60 else ""
        message = f"Tank {name} is empty at {clock(times_s[is_dry][0])}{span}. It needs more inflow or more storage."
        yield Notice("warning", "tank-empty", message, (name,))

    spills = overflow & (level_m >= shape.max_level_m - _AT_LIMIT_M) & (inflow_m3s > _NEGLIGIBLE_M3S)
    if spills.any():
        lost = (
            f"{(inflow_m3s * step_s)[spills].sum():,.0f} m3" if len(times_s) > 1 else f"{1000 * inflow_m3s[0]:,.4g} L/s"
        )
        message = f"Tank {name} overflows from {clock(times_s[spills][0])} and loses {lost}. Control its inflow."
        yield Notice("warning", "tank-overflow", message, (name,))

    volume_m3 = shape.volume_m3(level_m)
    gap_m3 = abs(np.diff(volume_m3, append=volume_m3[-1]) - inflow_m3s * step_s)
    gap_m3 = np.where(spills | (gap_m3 <= _ROUNDING_S * abs(inflow_m3s) + 1e-6), 0.0, gap_m3)
    if gap_m3.sum() > _BALANCE_SHARE * shape.usable_m3:
        first_s = times_s[np.argmax(gap_m3 > 0.01 * gap_m3.max())]
        message = (
            f"The balance of tank {name} does not close: from {clock(first_s)} its level and its flows differ by "
            f"{gap_m3.sum():,.1f} m3, so heads and flows after that time are wrong. The engine kept water moving at "
            "an empty or full tank. Try another engine, or give the tank's pipe its real length and diameter."
        )
        yield Notice("warning", "tank-balance", message, (name,))
