"""Pumps that work beyond either end of their curves."""

from wdstools.errors import Notice, clock
from wdstools.hydraulics.diagnostics.steps import Occurrences, when
from wdstools.hydraulics.pumps import PumpCurve
from wdstools.hydraulics.results import Results
from wdstools.messages import joined, msg
from wdstools.network.model import Network

_MARGIN_M = 0.01


def off_curve(network: Network, curves: list[PumpCurve], results: Results, stalled: Occurrences) -> list[Notice]:
    """One notice for each pump that runs out past its curve, or that is `stalled` against too high a head."""
    notices, pumps = [], network.pumps
    flows, heads, times_s = results.step_flow, results.step_head, results.step_flow.index
    start, end = (heads.to_numpy()[:, heads.columns.get_indexer(pumps[side])] for side in ("from_node", "to_node"))
    by_pump = flows.to_numpy()[:, flows.columns.get_indexer(pumps.index)].T, (end - start).T
    for number, (pump, curve, flow_lps, lift_m) in enumerate(zip(pumps.index.tolist(), curves, *by_pump, strict=True)):
        if curve.shape == "power":
            continue
        parts, link = [], len(network.pipes) + number
        end_m = float(curve.head_m(curve.max_lps)) * (flow_lps / curve.max_lps) ** 2  # at any speed, on one parabola
        if (is_past := (flow_lps > 1e-3 * curve.max_lps) & (lift_m < end_m - _MARGIN_M)).any():
            runs_out = msg(
                "Pump {pump} runs past the end of its curve {when} (up to {lps:,.4g} L/s; at full speed the curve ends "
                "at {end_lps:,.4g} L/s)."
            )
            facts = {"when": when(times_s[is_past]), "lps": flow_lps[is_past].max(), "end_lps": curve.max_lps}
            parts.append(runs_out.format(pump=pump, **facts))
        if stalled.worst[link]:
            stalls = msg(
                "Pump {pump} cannot deliver against the head (up to {lift_m:,.1f} m at {time}; at full speed it gives "
                "at most {shutoff_m:,.1f} m)."
            )
            facts = {"lift_m": stalled.worst[link], "time": clock(stalled.worst_at_s[link])}
            parts.append(stalls.format(pump=pump, shutoff_m=curve.shutoff_m, **facts))
        if parts:
            message = joined([*parts, msg("Check its curve against the head it works on.")], " ")
            notices.append(Notice("warning", "pump-off-curve", message, (pump,)))
    return notices
