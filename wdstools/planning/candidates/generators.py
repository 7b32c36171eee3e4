"""Standby generators: one set for each station, for those of its pumps that must run in a power cut."""

from collections.abc import Iterable, Mapping

from wdstools.planning.edits import Edits, Lookup
from wdstools.planning.improvement import Candidate, Improvement
from wdstools.planning.settings import PlanSettings


def _write(edits: Edits, improvements: list[Improvement]) -> None:
    edits.generators.update(one.existing for one in improvements)


WRITERS = {"generator": _write}


def generators(settings: PlanSettings, station: str, rated_kw: Mapping[str, float]) -> Candidate:
    """The cheapest generators for some pumps together. Each pump has a row, with its share of the price."""
    total_kw = sum(rated_kw.values())
    cost, sizes = settings.costs.generators(total_kw)
    material = " + ".join(f"{size:g} kW" for size in sizes)
    rows = (
        Improvement("generator", pump, pump, cost * kw / total_kw, material=material, power_kw=kw)
        for pump, kw in rated_kw.items()
    )
    return Candidate(("generator", station), tuple(rows))


def rated_kw(settings: PlanSettings, lookup: Lookup, pump: str, improvements: Iterable[Improvement] = ()) -> float:
    """What a generator must give one pump: its catalogue's figure, the column `rated_kw`, or its power at its duty."""
    costs, pumps = settings.costs, lookup.network.pumps
    for one in improvements:
        if one.element == pump and one.kind in ("pump", "booster") and one.flow_lps and one.head_m:
            model = costs.pump_models.get(one.material)
            return (model and model.power_kw) or round(costs.drawn_kw(one.flow_lps, one.head_m), 2)
    if "rated_kw" in pumps and (given := float(pumps.at[pump, "rated_kw"] or "nan")) > 0:
        return given
    curve = lookup.pump_curves[pump]
    return round(costs.drawn_kw(curve.design_lps, float(curve.head_m(curve.design_lps))), 2)
