"""Pumps that work beyond either end of their curves."""

from typing import Any, NamedTuple

from wdstools.errors import Notice
from wdstools.hydraulics.diagnostics.wording import when
from wdstools.hydraulics.pumps import PumpCurve, pump_curves
from wdstools.hydraulics.results import CLOSED, Results
from wdstools.network.model import Network

_MARGIN_M = 0.01


class _Pump(NamedTuple):
    name: str
    from_node: str
    to_node: str


def off_curve(network: Network, results: Results) -> list[Notice]:
    """One notice for each pump that runs out past its curve, or that stalls against too high a head."""
    notices = []
    columns = network.pumps.index, network.pumps["from_node"], network.pumps["to_node"]
    for pump, curve in zip(map(_Pump, *(column.tolist() for column in columns)), pump_curves(network), strict=True):
        if curve.shape != "power" and (problems := _run_out(pump, curve, results) + _stall(pump, curve, results)):
            message = f"Pump {pump.name} {', and '.join(problems)}. Check its curve against the head it works on."
            notices.append(Notice("warning", "pump-off-curve", message, (pump.name,)))
    return notices


def _column(table: Any, name: str) -> Any:
    return table.to_numpy()[:, table.columns.get_loc(name)]  # many times quicker than making a Series


def _lift_m(pump: _Pump, heads: Any) -> Any:
    return _column(heads, pump.to_node) - _column(heads, pump.from_node)


def _run_out(pump: _Pump, curve: PumpCurve, results: Results) -> list[str]:
    """At any speed the curve ends on one parabola through the origin, so the speed need not be known."""
    flow_lps = _column(results.step_flow, pump.name)
    end_m = float(curve.head_m(curve.max_lps)) * (flow_lps / curve.max_lps) ** 2
    is_past = (flow_lps > 1e-3 * curve.max_lps) & (_lift_m(pump, results.step_head) < end_m - _MARGIN_M)
    if not is_past.any():
        return []
    flows = f"up to {flow_lps[is_past].max():,.4g} L/s; at full speed the curve ends at {curve.max_lps:,.4g} L/s"
    return [f"runs past the end of its curve {when(results.step_flow.index[is_past])} ({flows})"]


def _stall(pump: _Pump, curve: PumpCurve, results: Results) -> list[str]:
    speed, lift_m = _column(results.setting, pump.name), _lift_m(pump, results.head)
    is_shut = _column(results.status, pump.name) == CLOSED
    is_stalled = is_shut & (speed > 0) & (lift_m > curve.shutoff_m * speed**2)
    if not is_stalled.any():
        return []
    heads = f"up to {lift_m[is_stalled].max():,.1f} m; at full speed it gives at most {curve.shutoff_m:,.1f} m"
    return [f"cannot deliver against the head {when(results.head.index[is_stalled])} ({heads})"]
