"""What a plan is asked for: its years, its prices and what it may build, with every default filled in."""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from wdstools.criteria.findings import driving_kinds
from wdstools.errors import InputError, Notice, some, suggest
from wdstools.messages import msg
from wdstools.network.model import Network
from wdstools.network.renaming import unused_id
from wdstools.network.topology import link_ids, node_ids
from wdstools.planning.costs import Costs, defaults
from wdstools.planning.improvement import Improvement
from wdstools.scenario.changes.ageing import aged_roughness
from wdstools.scenario.scenario import Scenario
from wdstools.scenario.schema.plan import Plan
from wdstools.scenario.selection.elements import chosen

_PRICES = {
    "station": (msg("Price of a pump station"), ""),
    "pump_per_kw": (msg("Price of pumps"), "/kW"),
    "valve": (msg("Price of fitting or resetting a valve"), ""),
    "control": (msg("Price of changing a control"), ""),
    "tank_per_m3": (msg("Price of tank storage"), "/m3"),
    "ground_storage_per_m3": (msg("Price of ground storage"), "/m3"),
    "supply_per_lps": (msg("Price of supply"), "/(L/s)"),
}


class PlanSettings:
    """The scenario's `plan`, resolved. Its `notices` hold any errors, which the caller raises."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.given = scenario, scenario.settings.plan or Plan()
        self.notices: list[Notice] = []
        self._assumed: list[tuple[str, Any, str, str]] = []
        self.horizons = sorted({*scenario.horizons, scenario.year})
        self.last, self.case = self.horizons[-1], scenario.case(self.horizons[-1])
        self.kinds = set(driving_kinds(self.case.drive))
        self.priority_by = self._given("priority_by", msg("Priority projects are needed by"), scenario.horizons[0])
        self.start_year = self._given("start_year", msg("First year of the first period"), self.horizons[0])
        self.discount_rate = self._given("discount_rate", msg("Discount rate"), defaults()["discount_rate"])
        self.period_starts = list(range(self.start_year, max(self.last, self.start_year + 1), self.given.period_years))
        networks = [scenario.case(year).network for year in self.horizons[::-1]]
        pipes = pd.concat([network.pipes for network in networks])
        self.pipes = pipes[~pipes.index.duplicated()]  # of any horizon, as each last stands
        headloss = self.case.network.options.headloss
        usual = defaults()["roughness"].get(headloss) or scenario.code.roughness.hazen_williams_c["cast-iron"]
        self.roughness = self._given("roughness", msg("Roughness of new pipe, unless the catalogue gives one"), usual)
        self.costs = Costs(scenario, self.given, headloss, self.roughness)
        self.notices += self.costs.notices
        self.pipe_prices = self.costs.pipe_prices(self.pipes, self.error)
        self.renewed = self._renewed()
        self._taken = {name for network in networks for name in (*node_ids(network), *link_ids(network))}
        self.new_id, self._aged = cache(self._new_id), cache(self._aged_roughness)
        self._check_names()

    @property
    def check_years(self) -> list[int]:
        """The horizons, and the ends of the periods between them."""
        return sorted({*self.horizons, *(year for year in self.period_starts if self.horizons[0] < year < self.last)})

    @property
    def energy_factor(self) -> float:
        """The present value of paying 1 on a peak day, and less on the other days as demand is less."""
        if self.given.yearly_prices:
            return self.days_a_year
        years, rate = defaults()["energy_years"], self.discount_rate
        return self.days_a_year * ((1 - (1 + rate) ** -years) / rate if rate else years)

    @property
    def days_a_year(self) -> float:
        """A year's demand, in days of the simulated demand."""
        if "energy_factor" in self.given.model_fields_set:
            return 365 * self.given.energy_factor
        zones, loading = self.case.zones, self.scenario.settings.loading
        column = {"max-month": "max_month_lps", "max-day": "max_day_lps", "max-hour": "max_hour_lps"}.get(loading)
        return 365 * (zones["average_lps"].sum() / zones[column].sum() if column and zones[column].sum() > 0 else 1.0)

    def allows(self, kind: str) -> bool:
        """Whether the plan may use a kind of improvement."""
        return kind in self.given.allow

    def budgets(self) -> list[float]:
        """The money of each period. With budgets by year, a period that has none gets nothing."""
        given = self.given.budgets
        if isinstance(given, dict):
            return [given.get(year, 0.0) for year in self.period_starts]
        return [np.inf if given is None else given] * len(self.period_starts)

    def roughness_in(self, year: int, pipe: Improvement) -> float:
        """The roughness of a new pipe in a year. Until its year is known, it counts as laid at the plan's start."""
        new = self.roughness if pipe.roughness is None else pipe.roughness
        laid = pipe.year or self.start_year
        return self._aged(year, laid, new, pipe.material, pipe.internal_mm) if self.scenario.settings.ageing else new

    def reserve_ids(self, names: list[str]) -> None:
        """Keep `new_id` from giving these IDs."""
        self._taken.update(names)

    def assumptions(self, prices_used: set[str], has_pumps: bool) -> pd.DataFrame:
        """The figures that the plan rests on."""
        rows, currency, given = list(self._assumed), self.given.currency, self.given
        estimated = msg("synthetic: estimated from the catalogue")

        def add(item: str, value: Any, unit: str, *keys: str) -> None:
            is_given = keys[0] in given.model_fields_set
            rows.append((item, value, unit, self.scenario.place("plan", *keys) if is_given else "default"))

        add(msg("Peak days in a row"), given.design_days, "", "design_days")
        if given.margin.demand_pct:
            add(msg("Safety margin on demand"), given.margin.demand_pct, "%", "margin")
        for name, (item, per) in _PRICES.items():
            if name in prices_used:
                source = estimated if name in self.costs.estimated else self.scenario.place("plan", "prices", name)
                rows.append((item, self.costs.prices[name], f"{currency}{per}", source))
        if has_pumps:
            source = self.scenario.place("checks", "tariff") if self.costs.is_tariff_given else estimated
            rows.append((msg("Mean price of energy"), float(self.costs.tariff.mean()), f"{currency}/kWh", source))
            rows.append(
                (
                    msg("Years of energy counted"),
                    1 if given.yearly_prices else defaults()["energy_years"],
                    "",
                    "default",
                )
            )
        for name, percent in given.markups_pct.items():
            add(msg("Markup: {name}", name=name), percent, "%", "markups_pct", name)
        if given.escalation_pct:
            add(msg("Yearly rise of prices"), given.escalation_pct, "%", "escalation_pct")
        return pd.DataFrame(rows, columns=["item", "value", "unit", "source"]).astype({"value": object})

    def error(self, message: str, *keys: str | int) -> None:
        """Note a mistake under the keys of `plan`."""
        where = self.scenario.place("plan", *keys)
        self.notices.append(Notice("error", "plan", f"plan.{keys[0]}: {message}", where=where))

    def known(self, names: list[str], known: pd.Index, what: str, *keys: str | int) -> bool:
        """Whether all the names are known. If not, that is noted as a mistake."""
        unknown = [name for name in names if name not in known]
        if unknown:
            self.error(f"there is no {what} {some(unknown)}.{suggest(unknown[0], known) or ' Check the name.'}", *keys)
        return not unknown

    def _new_id(self, wanted: str, suffix: str) -> str:
        name = unused_id(wanted, self._taken, suffix)
        self._taken.add(name)
        return name

    def _aged_roughness(self, year: int, laid: int, roughness: float, material: str, bore_mm: float | None) -> float:
        """Rules of `ageing` that pick pipes by ID or tag mean the old pipes, and are left out."""
        own = {"roughness": roughness, "material": material, "diameter_mm": bore_mm or np.nan, "year_laid": laid}
        pipe = self.pipes.iloc[:0].reindex(["new"]).assign(**own)
        for rule in self.scenario.settings.ageing:
            if rule.ids is None and rule.tag is None and len(chosen(pipe, None, None, rule.where)):
                pipe["roughness"] = aged_roughness(pipe, rule, year, self.case.network.options.headloss)
        return float(pipe["roughness"].iloc[0])

    def _given(self, key: str, item: str, default: Any) -> Any:
        value = getattr(self.given, key)
        source = "default" if value is None else self.scenario.place("plan", key)
        self._assumed.append((item, default if value is None else value, "", source))
        return self._assumed[-1][1]

    def _renewed(self) -> pd.Index:
        if self.given.renew is None:
            return pd.Index([], dtype=str)
        try:
            found = chosen(self.pipes, None, None, self.given.renew.where)
        except InputError as error:
            self.error(str(error), "renew", "where")
            return pd.Index([], dtype=str)
        if found.empty:
            message = msg("`plan.renew` matches no pipe, so none is renewed.")
            self.notices.append(Notice("warning", "no-match", message, where=self.scenario.place("plan", "renew")))
        return found

    def _check_names(self) -> None:
        given = self.given
        self.known(given.proposed, self.pipes.index, "pipe", "proposed")
        self.known(given.fixed, self.pipes.index, "pipe", "fixed")
        for key in ("unserved", "rationed"):
            self.known(getattr(given, key), pd.Index(self.scenario.zones), "zone", key)
        for year in sorted(set(given.budgets) - set(self.period_starts)) if isinstance(given.budgets, dict) else ():
            self.error(f"no period starts in {year}. They start in {some(map(str, self.period_starts))}.", "budgets")
        if self.start_year > self.last:
            self.error(f"{self.start_year} is after the last horizon. Give an earlier year.", "start_year")
        if given.priority_by and self.priority_by not in self.horizons:
            self.error(f"{self.priority_by} is not a horizon. Add it to `horizons`.", "priority_by")


def with_more_demand(network: Network, factor: float) -> Network:
    """The network with all that its consumers draw multiplied. Inflows stay as they are."""
    if factor == 1:
        return network
    lps, more = network.demands["demand_lps"], network.copy()
    more.demands["demand_lps"] = lps.where(lps < 0, lps * factor)
    return more
