"""A project in a planner's words: its route, its sizes and its reason."""

import pandas as pd

from wdstools.criteria.violations import Violation
from wdstools.design.plan.projects import Project
from wdstools.design.plan.works import Capacity
from wdstools.errors import clock

_REASONS = {
    "unserved": "Without it, {element} is cut off from every source at {time} in {year}.",
    "pressure": "Without it, {element} is {size:.2f} m short of its {limit:g} m at {time} in {year}.",
    "velocity": "Without it, pipe {element} runs at {value:.2f} m/s at {time} in {year}; the limit is {limit:g} m/s.",
    "fire": "Without it, a fire at {element} leaves the pressure {size:.2f} m short of {limit:g} m in {year}.",
    "fire-flow": "Without it, the fire flow cannot be drawn at {element} in {year}.",
    "tank-empty": "Without it, tank {element} runs dry at {time} in {year}.",
    "gradient": "Without it, pipe {element} loses {value:.2f} m/km in {year}; the limit is {limit:g} m/km.",
    "low-velocity": "Without it, pipe {element} never runs faster than {value:.2f} m/s in {year}.",
    "diameter": "Pipe {element} is smaller than the least size of {limit:g} mm.",
    "dead-end": "Without it, {element} is a dead end.",
    "not-converged": "Without it, the network of {year} cannot be solved.",
    "storage": "Without it, storage is {size:,.0f} m3 short in {year}.",
    "supply": "Without it, supply is {size:,.1f} L/s short of the peak day in {year}.",
}


def reason(project: Project) -> str:
    """What would happen without it."""
    first = project.works[0]
    if project.committed:
        return f"Committed as {project.committed}."
    if isinstance(first, Capacity) and first.due == project.due:
        return _REASONS[first.kind].format(size=first.short_by, year=first.due)
    if project.failure is None:
        return "The search chose it. It was not tried on its own."
    worst, count = project.failure.worst, len(project.failure.breaches)
    return _sentence(worst, project.failure.year) + (f" Breaches in all: {count:,}." if count > 1 else "")


def _sentence(breach: Violation, year: int) -> str:
    template = _REASONS["fire-flow" if breach.kind == "fire" and pd.isna(breach.value) else breach.kind]
    time = "" if pd.isna(breach.time_s) else clock(breach.time_s)
    return template.format(**breach._asdict(), size=breach.size, time=time, year=year)


def route(pipes: pd.DataFrame) -> str:
    """The two ends of the longest way through pipes that meet."""
    onward: dict[str, list[tuple[str, float]]] = {}
    for start, end, length_m in pipes[["from_node", "to_node", "length_m"]].itertuples(index=False):
        onward.setdefault(start, []).append((end, length_m))
        onward.setdefault(end, []).append((start, length_m))
    one = _furthest(onward, pipes["to_node"].iloc[0])
    ends = f"{one} to {_furthest(onward, one)}"
    is_line = len(onward) == len(pipes) + 1 and all(len(ways) <= 2 for ways in onward.values())
    return ends if is_line else f"{ends}, with branches"


def _furthest(onward: dict[str, list[tuple[str, float]]], start: str) -> str:
    distance_m, queue = {start: 0.0}, [start]
    for node in queue:
        for other, length_m in onward[node]:
            if other not in distance_m:
                distance_m[other] = distance_m[node] + length_m
                queue.append(other)
    return max(distance_m, key=distance_m.__getitem__)


def span(values: pd.Series, unit: str) -> str:
    """Such as "150 mm" or "100-150 mm"; empty if there is no value."""
    if not values.notna().any():
        return ""
    low, high = f"{values.min():,.0f}", f"{values.max():,.0f}"
    return f"{low} {unit}" if low == high else f"{low}-{high} {unit}"


def duty(flow_lps: float, head_m: float, count: int = 1) -> str:
    """Such as "2 x 120 L/s at 45 m"."""
    return f"{f'{count} x ' if count > 1 else ''}{flow_lps:,.0f} L/s at {head_m:,.0f} m"
