"""Pumps that work beyond either end of their curves."""

from typing import Any

from wdstools.errors import Notice
from wdstools.hydraulics.diagnostics.wording import when
from wdstools.hydraulics.pumps import PumpCurve, pump_curves
from wdstools.hydraulics.results import CLOSED, Results
from wdstools.network.model import Network

_MARGIN_M = 0.01


def off_curve(network: Network, results: Results) -> list[Notice]:
    """One notice for each pump that runs out past its curve, or that stalls against too high a head."""
    notices = []
    for pump, curve in zip(network.pumps.itertuples(), pump_curves(network), strict=True):
        if curve.shape != "power" and (problems := _run_out(pump, curve, results) + _stall(pump, curve, results)):
            message = f"Pump {pump.Index} {', and '.join(problems)}. Check its curve against the head it works on."
            notices.append(Notice("warning", "pump-off-curve", message, (pump.Index,)))
    return notices


def _column(table: Any, name: str) -> Any:
    return table.to_numpy()[:, table.columns.get_loc(name)]  # many times quicker than making a Series


def _lift_m(pump: Any, heads: Any) -> Any:
    return _column(heads, pump.to_node) - _column(heads, pump.from_node)


def _run_out(pump: Any, curve: PumpCurve, results: Results) -> list[str]:
    """At any speed the curve ends on one parabola through the origin, so the speed need not be known."""
    flow_lps = _column(results.step_flow, pump.Index)
    end_m = float(curve.head_m(curve.max_lps)) * (flow_lps / curve.max_lps) ** 2
    is_past = (flow_lps > 1e-3 * curve.max_lps) & (_lift_m(pump, results.step_head) < end_m - _MARGIN_M)
    if not is_past.any():
        return []
    flows = f"up to {flow_lps[is_past].max():,.4g} L/s; at full speed the curve ends at {curve.max_lps:,.4g} L/s"
    return [f"runs past the end of its curve {when(results.step_flow.index[is_past])} ({flows})"]


def _stall(pump: Any, curve: PumpCurve, results: Results) -> list[str]:
    speed, lift_m = _column(results.setting, pump.Index), _lift_m(pump, results.head)
    is_shut = _column(results.status, pump.Index) == CLOSED
    is_stalled = is_shut & (speed > 0) & (lift_m > curve.shutoff_m * speed**2)
    if not is_stalled.any():
        return []
    heads = f"up to {lift_m[is_stalled].max():,.1f} m; at full speed it gives at most {curve.shutoff_m:,.1f} m"
    return [f"cannot deliver against the head {when(results.head.index[is_stalled])} ({heads})"]
