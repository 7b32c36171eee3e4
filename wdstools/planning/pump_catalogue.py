"""A catalogue of real pumps, with a row to each point of a curve."""

from dataclasses import dataclass

import numpy as np

from wdstools.errors import InputError, Notice
from wdstools.files import PathLike
from wdstools.formats.tables import Column, notices_of, place, read_table
from wdstools.hydraulics.pumps import PumpCurve, fit_curve
from wdstools.network.parts import Curve

_COLUMNS = (
    Column("model", "text", ("pump", "name", "type")),
    Column("flow_lps", aliases=("discharge", "q")),
    Column("head_m", aliases=("h",)),
    Column("cost", aliases=("price",), required=False),
    Column("efficiency_pct", required=False),
    Column("power_kw", aliases=("rated power", "motor"), required=False),
)
_USABLE_SHARE = 0.9  # of a curve's last flow: a pump is not chosen to run at the very end of its curve


@dataclass(frozen=True)
class PumpModel:
    """One pump. With no cost it is priced by the kW, and with no efficiency it has the model's."""

    name: str
    curve: Curve
    fitted: PumpCurve
    cost: float | None
    efficiency_pct: float | None
    power_kw: float | None = None  # of its motor

    @property
    def duty(self) -> tuple[float, float]:
        """The flow and head at the middle of its curve."""
        return self.fitted.design_lps, round(float(self.fitted.head_m(self.fitted.design_lps)), 2)

    def gives(self, flow_lps: float, head_m: float) -> bool:
        """Whether it gives at least this head at this flow."""
        return flow_lps <= _USABLE_SHARE * self.fitted.max_lps and float(self.fitted.head_m(flow_lps)) >= head_m


def read_pump_catalogue(path: PathLike, sheet: str | None = None) -> tuple[dict[str, PumpModel], list[Notice]]:
    """The pumps by name, and what reading assumed. A cost need stand in only one row of its pump."""
    table, models = read_table(path, _COLUMNS, sheet), {}
    for name, rows in table.reindex(columns=[column.name for column in _COLUMNS]).groupby("model", sort=False):
        where, rows = place(table, rows.index[0], "model"), rows.sort_values("flow_lps")
        costs, efficiency = rows["cost"].dropna().unique(), rows["efficiency_pct"].max()
        if len(costs) > 1 or (costs < 0).any():
            raise InputError(f"{where}: pump {name} has several costs, or a negative one. Give it one cost.")
        if (rows[["flow_lps", "head_m"]] < 0).any(axis=None):
            raise InputError(f"{where}: pump {name} has a negative flow or head. Check its rows.")
        if efficiency <= 1 or efficiency > 100:
            raise InputError(f"{where}: pump {name} has an efficiency of {efficiency:g} %. Give one such as 75.")
        curve = Curve("pump", tuple(rows["flow_lps"].tolist()), tuple(rows["head_m"].tolist()))
        fitted = fit_curve(curve, f"{where}: the rows of pump {name}")
        cost, best = float(costs[0]) if len(costs) else None, None if np.isnan(efficiency) else float(efficiency)
        models[str(name)] = PumpModel(
            str(name), curve, fitted, cost, best, float(rows["power_kw"].fillna(0).max()) or None
        )
    if not models:
        raise InputError(f"{place(table)}: it lists no pump. Add rows, or leave `plan.pump_catalogue` out.")
    return models, notices_of(table)
