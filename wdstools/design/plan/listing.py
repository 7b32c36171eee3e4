"""The tables of a plan: its projects, their elements and the bill of quantities."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from wdstools.design.plan import wording
from wdstools.design.plan.brief import Brief
from wdstools.design.plan.phasing import Slot, phase_name
from wdstools.design.plan.projects import Project, ends_of
from wdstools.design.plan.pruning import Pruner
from wdstools.design.plan.result import ELEMENT_COLUMNS, PROJECT_COLUMNS
from wdstools.design.plan.works import Booster, Capacity, LargerPumps, NewPipe, PipeWork, ValveSetting, Work
from wdstools.design.sizing import parallel_ids

Row = dict[str, Any]

_TEXTS = ["project", "kind", "element", "existing", "from_node", "to_node", "material", "need"]
_ITEMS = {  # by kind: the item, the column that measures it, and its unit
    "replace": ("Pipe in place of an old one", "length_m", "m"),
    "twin": ("Pipe beside an old one", "length_m", "m"),
    "new-pipe": ("Pipe on a new route", "length_m", "m"),
    "reline": ("Relining", "length_m", "m"),
    "pump": ("Larger pumps", "power_kw", "kW"),
    "booster": ("Booster station", "count", "each"),
    "check-valve": ("Check valve", "count", "each"),
    "valve": ("Valve reset", "count", "each"),
    "storage": ("Storage at {}", "volume_m3", "m3"),
    "supply": ("Supply", "flow_lps", "L/s"),
}


def is_priority(brief: Brief, project: Project) -> bool:
    """Needed both early and in the last horizon."""
    return project.needed_by <= brief.priority_by and not project.interim


def element_table(pruner: Pruner, projects: Sequence[Project], slots: Sequence[Slot]) -> pd.DataFrame:
    """A row to each element of each project."""
    brief, rows = pruner.proof.brief, []
    twinned = [work.element for project in projects for work in project.works if work.kind == "twin"]
    twins = parallel_ids(pruner.proof.cases[brief.last].network, sorted(twinned))
    for project, slot in zip(projects, slots, strict=True):
        shared = {"project": project.name, "needed_by": project.needed_by, "build_year": slot.build_year}
        shared |= {"priority": is_priority(brief, project), "interim": project.interim}
        for work in project.works:
            own = None if project.committed or isinstance(work, Capacity) else pruner.why.get((work.kind, work.element))
            common = {"kind": work.kind, "element": work.element, "existing": work.element, "cost": work.cost}
            common["need"] = own.worst.kind if own else project.need
            rows += [shared | common | row for row in _rows(brief, work, twins)]
    kinds = dict.fromkeys(ELEMENT_COLUMNS, float) | dict.fromkeys(_TEXTS, str) | {"priority": bool, "interim": bool}
    table = pd.DataFrame(rows, columns=ELEMENT_COLUMNS, dtype=object).fillna(dict.fromkeys(_TEXTS, ""))
    return table.astype(kinds | {"needed_by": int, "build_year": "Int64"})


def _rows(brief: Brief, work: Work, twins: dict[str, str]) -> Iterator[Row]:
    if isinstance(work, PipeWork | NewPipe):
        row: Row = dict(zip(("from_node", "to_node"), ends_of(work, brief.pipes), strict=True))
        row |= {"diameter_mm": work.diameter_mm, "material": work.material}
        if isinstance(work, NewPipe):
            yield row | {"element": work.pipe, "existing": "", "length_m": work.length_m}
        else:
            old = brief.pipes.loc[work.element]
            row |= {"length_m": old["length_m"], "old_diameter_mm": old["diameter_mm"]}
            yield row | ({"element": twins[work.element]} if work.kind == "twin" else {})
    elif isinstance(work, LargerPumps):
        for duty in work.duties:
            cost = duty.power_kw * brief.prices["pump_per_kw"]
            yield vars(duty) | {"element": duty.pump, "existing": duty.pump, "cost": cost}
    elif isinstance(work, Booster):
        cost = work.cost - len(work.checked) * brief.prices["valve"]
        yield vars(work.duty) | {"element": work.duty.pump, "from_node": work.suction, "cost": cost}
        for pipe, upstream in work.checked:
            fitted = {"kind": "check-valve", "element": pipe, "existing": pipe, "from_node": upstream}
            yield fitted | {"cost": brief.prices["valve"]}
    elif isinstance(work, ValveSetting):
        yield {"head_m": work.setting_m}
    elif isinstance(work, Capacity):
        yield {"volume_m3" if work.kind == "storage" else "flow_lps": work.added}


def project_table(
    brief: Brief, projects: Sequence[Project], slots: Sequence[Slot], elements: pd.DataFrame
) -> pd.DataFrame:
    """A row to each project, in order of rank."""
    rows, parts = [], dict(list(elements.groupby("project")))
    for rank, (project, slot) in enumerate(zip(projects, slots, strict=True), 1):
        row = {
            "project": project.name,
            "rank": rank,
            "cost": project.cost,
            "needed_by": project.needed_by,
            "priority": is_priority(brief, project),
            "interim": project.interim,
            "committed": bool(project.committed),
            "need": project.need,
            "reason": wording.reason(project),
            "people_helped": round(project.people),
            "phase": phase_name(brief, slot.period),
            "build_year": slot.build_year,
            "late": slot.late,
            "present_value": slot.present_value,
        }
        rows.append(row | _scope(brief, project, parts[project.name]))
    flags = dict.fromkeys(["priority", "interim", "committed", "late"], bool)
    numbers = dict.fromkeys(["length_m", "cost", "present_value"], float)
    return pd.DataFrame(rows, columns=PROJECT_COLUMNS).astype(flags | numbers | {"build_year": "Int64"})


def _scope(brief: Brief, project: Project, parts: pd.DataFrame) -> Row:
    """What kind of project it is, where, and from what size to what size."""
    work, case = project.works[0], brief.scenario.case(brief.last)
    zone = ", ".join(sorted(project.zones - {""}))
    row: Row = {"kind": work.kind, "route": work.element, "zone": zone, "old_size": ""}
    if isinstance(work, PipeWork | NewPipe):
        passed = case.pipes["zone"].reindex(parts["existing"]).dropna()
        return row | {
            "kind": work.kind if parts["kind"].nunique() == 1 else "pipes",
            "route": wording.route(parts),
            "zone": ", ".join(sorted(set(passed) - {""})) or zone,
            "length_m": parts["length_m"].sum(),
            "old_size": wording.span(parts["old_diameter_mm"], "mm"),
            "new_size": wording.span(parts["diameter_mm"], "mm"),
        }
    if isinstance(work, LargerPumps):
        flow_lps, head_m, count = parts["flow_lps"].mean(), parts["head_m"].mean(), len(parts)
        old = wording.duty(flow_lps / work.flow_factor, head_m / work.head_factor, count)
        return row | {
            "route": ", ".join(parts["element"]),
            "old_size": old,
            "new_size": wording.duty(flow_lps, head_m, count),
        }
    if isinstance(work, Booster):
        return row | {
            "route": f"{work.element} at {work.suction}",
            "new_size": wording.duty(work.duty.flow_lps, work.duty.head_m),
        }
    if isinstance(work, ValveSetting):
        return row | {"old_size": f"{work.present_m:,.0f} m", "new_size": f"{work.setting_m:,.0f} m"}
    assert isinstance(work, Capacity)
    unit = _ITEMS[work.kind][2]
    return row | {"old_size": f"{work.present:,.0f} {unit}", "new_size": f"{work.present + work.added:,.0f} {unit}"}


def quantity_table(elements: pd.DataFrame) -> pd.DataFrame:
    """The bill of quantities: pipes by material and size, then the other works."""
    rows = []
    for kind, (item, measure, unit) in _ITEMS.items():
        chosen = elements[elements["kind"] == kind].assign(count=1.0)
        chosen["site"] = chosen["element"] if kind == "storage" else ""  # a tower and a ground tank differ in price
        for (material, diameter_mm, site), alike in chosen.groupby(["material", "diameter_mm", "site"], dropna=False):
            quantity, cost = alike[measure].sum(), alike["cost"].sum()
            rows.append(
                (item.format(site), material, diameter_mm, quantity, unit, cost / quantity if quantity else 0.0, cost)
            )
    return pd.DataFrame(rows, columns=["item", "material", "diameter_mm", "quantity", "unit", "unit_cost", "cost"])
