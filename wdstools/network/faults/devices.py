"""Faults of tanks, pumps, valves and curves, and of the controls and rules that work them."""

from itertools import pairwise

import numpy as np

from wdstools.network.faults.collecting import Faults, curve_uses
from wdstools.network.parts import Curve


def check_tanks(faults: Faults) -> None:
    low, level, high = (faults.column("tanks", f"{name}_level_m") for name in ("min", "initial", "max"))
    for row in np.flatnonzero((low > level) | (level > high)).tolist():
        problem = f"starts at a level of {level[row]:g} m, outside its range of {low[row]:g} to {high[row]:g} m."
        faults.add("tank-levels", "tanks", row, f"{problem} Correct its levels.")
    curves = faults.column("tanks", "volume_curve")
    is_flat = faults.column("tanks", "diameter_m") == 0
    faults.add_where("bad-value", "tanks", is_flat, "has no diameter. Give one, even if it has a volume curve.")
    for row, name in enumerate(curves):
        x = faults.network.curves[name].x if name in faults.network.curves else ()
        if x and (len(x) < 2 or low[row] < x[0] - 1e-9 or high[row] > x[-1] + 1e-9):
            faults.add("tank-levels", "tanks", row, f"has levels beyond its volume curve {name}. Extend the curve.")


def check_pumps(faults: Faults) -> None:
    is_idle = (faults.column("pumps", "head_curve") == "") & ~(faults.column("pumps", "power_kw") > 0)
    faults.add_where("bad-value", "pumps", is_idle, "has no head curve and no power above 0. Give it one of them.")


def check_valves(faults: Faults) -> None:
    """Valves that hold a pressure or a flow must not fix a head that something else fixes."""
    fixed = {*faults.ids["reservoirs"], *faults.ids["tanks"]}
    rows = list(zip(*(faults.column("valves", name) for name in ("type", "from_node", "to_node")), strict=True))
    holders: dict[str, int] = {}
    for row, (kind, start, end) in enumerate(rows):
        if kind in ("PRV", "PSV"):
            holders.setdefault(end if kind == "PRV" else start, row)
    for row, (kind, start, end) in enumerate(rows):
        if kind not in ("PRV", "PSV", "FCV"):
            continue
        if start in fixed or end in fixed:
            faults.add(
                "valve-place", "valves", row, f"is a {kind} right at a tank or reservoir. Put a short pipe between."
            )
        for node, is_start in ((start, True), (end, False)):
            other = holders.get(node, row)
            if other != row and _clash(kind, is_start, rows[other][0]):
                problem = (
                    f"meets {rows[other][0]} {faults.ids['valves'][other]} at {node}, whose pressure that one holds."
                )
                faults.add("valve-place", "valves", row, f"{problem} Put a short pipe between them.")
    lacks_curve = (faults.column("valves", "type") == "GPV") & (faults.column("valves", "curve") == "")
    faults.add_where("bad-value", "valves", lacks_curve, "is a GPV with no curve of head loss. Name one.")


def check_curves(faults: Faults) -> None:
    used = {name for table, column, _ in curve_uses(faults.network) for name in faults.column(table, column)}
    for row, (name, curve) in enumerate(faults.network.curves.items()):
        if name in used and (problem := _curve_problem(curve)):
            faults.add("bad-curve", "curves", row, problem)


def check_controls(faults: Faults) -> None:
    actions = zip(*(faults.column("controls", name).tolist() for name in ("link", "status", "setting")), strict=True)
    for row, action in enumerate(actions):
        _action(faults, "controls", row, *action)
    when, time_s, level_m = (faults.column("controls", name) for name in ("when", "time_s", "level_m"))
    is_timed = (when == "time") | (when == "clocktime")
    is_given = np.where(is_timed, time_s.astype(float) >= 0, np.isfinite(level_m.astype(float)))
    faults.add_where("bad-value", "controls", ~is_given, "has no time or level at which to act. Give one.")


def check_rules(faults: Faults) -> None:
    for row, rule in enumerate(faults.network.rules):
        for condition in rule.conditions:
            known = {"node": faults.nodes, "link": faults.links}.get(condition.subject)
            if known is not None and condition.element not in known:
                faults.undefined("rules", row, "watches", condition.element, condition.subject, known)
        for action in rule.then + rule.otherwise:
            if action.link not in faults.links:
                faults.undefined("rules", row, "acts on", action.link, "link", faults.links)
            _action(faults, "rules", row, action.link, action.status, action.setting)


def _action(faults: Faults, table: str, row: int, link: str, status: str, setting: float | None) -> None:
    if link in faults.check_valves:
        faults.add(
            "bad-control", table, row, f"acts on the check valve {link}. Make that a plain pipe, or remove this."
        )
    elif not status and link in faults.curve_valves:
        faults.add("bad-control", table, row, f"gives a setting to the GPV {link}. Give OPEN or CLOSED.")
    elif not status and (setting is None or not setting >= 0):
        faults.add("bad-control", table, row, "has no status and no setting from 0 up. Give one of them.")


def _clash(kind: str, is_start: bool, holder: str) -> bool:
    """Whether a valve may not start, or end, at the node whose pressure a PRV or PSV holds."""
    if kind == holder:
        return True
    return is_start if holder == "PRV" else not is_start


def _curve_problem(curve: Curve) -> str:
    if not curve.x or len(curve.x) != len(curve.y) or not np.isfinite(curve.x + curve.y).all():
        return "lacks points, or has one that is not a pair of numbers. Correct it."
    if any(after <= before for before, after in pairwise(curve.x)):
        return "has x values that do not rise from point to point. Put its points in order."
    if curve.kind == "pump" and any(after >= before for before, after in pairwise(curve.y)):
        return "is a pump curve whose head does not fall as the flow rises. Correct its points."
    if curve.kind == "pump" and len(curve.x) == 1 and min(curve.x[0], curve.y[0]) <= 0:
        return "is a pump curve of one point, whose flow and head must be above 0. Correct it."
    if curve.kind == "pump" and curve.x[-1] <= 0:
        return "is a pump curve with no flow above 0. Correct its points."
    if curve.kind == "volume" and (curve.y[-1] <= curve.y[0] or any(b < a for a, b in pairwise(curve.y))):
        return "is a volume curve that does not rise with the level. Correct its points."
    return ""
