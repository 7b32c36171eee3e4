"""What a plan is asked for: its years, its prices and what it may build, with every default filled in."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import yaml

from wdstools.design.catalogue import complete_catalogue, read_catalogue
from wdstools.design.plan.works import PipeWork
from wdstools.errors import Notice, some, suggest
from wdstools.scenario.scenario import Scenario
from wdstools.scenario.schema.plan import Plan

_LEAST_HAZEN_WILLIAMS_C = 20
_PRICES = {
    "station": ("Price of a booster station", ""),
    "pump_per_kw": ("Price of pumps", "/kW"),
    "valve": ("Price of fitting or resetting a valve", ""),
    "tank_per_m3": ("Price of tank storage", "/m3"),
    "ground_storage_per_m3": ("Price of ground storage", "/m3"),
    "supply_per_lps": ("Price of supply", "/(L/s)"),
}


@cache
def _defaults() -> dict[str, Any]:
    return yaml.safe_load(files(__package__).joinpath("defaults.yaml").read_text(encoding="utf-8"))


class Brief:
    """The scenario's `plan`, resolved. Its `notices` hold any errors, which the caller raises."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.settings = scenario, scenario.settings.plan or Plan()
        self.notices: list[Notice] = []
        self._assumed: list[tuple[str, Any, str, str]] = []
        self.horizons = sorted({*scenario.horizons, scenario.year})
        self.last = self.end_year = self.horizons[-1]
        self.left_out: set[int] = set()  # horizons that no work can help
        self.priority_by = self._given("priority_by", "Priority projects are needed by", scenario.horizons[0])
        self.start_year = self._given("start_year", "First year of the first period", self.horizons[0])
        self.discount_rate = self._given("discount_rate", "Discount rate", _defaults()["discount_rate"])
        self.period_starts = list(
            range(self.start_year, max(self.last, self.start_year + 1), self.settings.period_years)
        )
        self.reline_share: float = _defaults()["reline_share"]
        self.pipes = pd.concat([scenario.case(year).network.pipes for year in self.horizons[::-1]])
        self.pipes = self.pipes[~self.pipes.index.duplicated()]  # of any horizon, as each last stands
        self.roughness = self._given(
            "roughness", "Roughness of new pipe, unless the catalogue gives one", self._new_c()
        )
        self.catalogue = self._catalogue()
        self.estimated: set[str] = set()
        self.prices = {name: self._price(name) for name in _PRICES}
        self.committed = self._committed()
        self._check_names()

    @property
    def check_years(self) -> list[int]:
        """The horizons, and the ends of the periods between them."""
        return sorted({*self.horizons, *(year for year in self.period_starts if self.horizons[0] < year < self.last)})

    @property
    def untouchable(self) -> set[str]:
        """The pipes that the plan must leave alone."""
        return {*self.settings.fixed, *(work.element for work in self.committed)}

    def committed_by(self, year: int) -> list[PipeWork]:
        """The committed works that stand in a year."""
        return [work for work in self.committed if work.year <= year]

    def allows(self, kind: str) -> bool:
        """Whether the plan may use a kind of work."""
        return kind in self.settings.allow and self.last not in self.left_out

    def leave_out(self, years: Iterable[int]) -> None:
        """Plan for the other horizons alone. If there is none, nothing may be built."""
        self.left_out = set(years)
        self.horizons = [year for year in self.horizons if year not in self.left_out] or self.horizons
        self.last = self.horizons[-1]

    def budgets(self) -> list[float]:
        """The money of each period. With budgets by year, a period that has none gets nothing."""
        given = self.settings.budgets
        if isinstance(given, dict):
            return [given.get(year, 0.0) for year in self.period_starts]
        return [np.inf if given is None else given] * len(self.period_starts)

    def assumptions(self, prices_used: set[str]) -> pd.DataFrame:
        """The figures that the plan rests on."""
        rows = list(self._assumed)
        for name, (item, per) in _PRICES.items():
            if name in prices_used:
                source = self._place("prices", name)
                if name in self.estimated:
                    source = "synthetic: estimated from the catalogue"
                rows.append((item, self.prices[name], f"{self.settings.currency}{per}", source))
        return pd.DataFrame(rows, columns=["item", "value", "unit", "source"]).astype({"value": object})

    def _place(self, *keys: str | int) -> str:
        return self.scenario.place("plan", *keys)

    def _error(self, message: str, *keys: str | int) -> None:
        self.notices.append(Notice("error", "plan", f"plan.{keys[0]}: {message}", where=self._place(*keys)))

    def _given(self, key: str, item: str, default: Any) -> Any:
        value = getattr(self.settings, key)
        source = "default" if value is None else self._place(key)
        self._assumed.append((item, default if value is None else value, "", source))
        return self._assumed[-1][1]

    def _new_c(self) -> float:
        headloss = self.scenario.case(self.last).network.options.headloss
        return _defaults()["roughness"].get(headloss) or self.scenario.code.roughness.hazen_williams_c["cast-iron"]

    def _catalogue(self) -> pd.DataFrame:
        if given := self.settings.catalogue:
            catalogue = read_catalogue(given.file, given.sheet)
            self.notices += catalogue.attrs.pop("notices")
        else:
            prices = _defaults()["cost_per_m"]
            catalogue = complete_catalogue(pd.DataFrame({"diameter_mm": list(prices), "cost_per_m": prices.values()}))
            message = "The pipe prices are synthetic, since the plan names no catalogue. Give `plan.catalogue`."
            self.notices.append(Notice("warning", "synthetic-prices", message))
        headloss = self.scenario.case(self.last).network.options.headloss
        if headloss != "H-W" and (catalogue["roughness"] >= _LEAST_HAZEN_WILLIAMS_C).any():
            message = (
                f"The catalogue gives Hazen-Williams C, but the network uses {headloss}. "
                f"New pipes take a roughness of {self.roughness:g}; `plan.roughness` sets another."
            )
            self.notices.append(Notice("note", "catalogue-roughness", message))
            catalogue["roughness"] = np.nan
        return catalogue[catalogue["diameter_mm"] > 0].fillna({"roughness": self.roughness})

    def _price(self, name: str) -> float:
        if (price := getattr(self.settings.prices, name)) is not None:
            return price
        self.estimated.add(name)
        sizes, reference_mm = self.catalogue.groupby("diameter_mm")["cost_per_m"].min(), _defaults()["reference_mm"]
        beyond = reference_mm / np.clip(reference_mm, sizes.index.min(), sizes.index.max())
        metre = np.interp(reference_mm, sizes.index, sizes) * beyond
        return float(f"{metre * _defaults()['metres_of_pipe'][name]:.3g}")

    def _committed(self) -> list[PipeWork]:
        works = []
        for number, project in enumerate(self.settings.committed):
            sizes = self.catalogue[np.isclose(self.catalogue["diameter_mm"], project.diameter_mm)]
            if not self._known(project.pipes, self.pipes.index, "pipe", "committed", number):
                continue
            if sizes.empty and project.cost is None:
                self._error(
                    f"the catalogue has no {project.diameter_mm:g} mm pipe. Give a `cost`.", "committed", number
                )
                continue
            made = (project.diameter_mm, self.roughness, "")
            if len(sizes):
                made = tuple(sizes.iloc[0][["internal_mm", "roughness", "material"]])
            lengths_m = self.pipes.loc[project.pipes, "length_m"]
            per_m = sizes["cost_per_m"].iloc[0] if project.cost is None else project.cost / lengths_m.sum()
            works += [
                PipeWork(project.work, pipe, per_m * length_m, project.diameter_mm, *made, project.name, project.year)
                for pipe, length_m in lengths_m.items()
            ]
        return works

    def _check_names(self) -> None:
        self._known(self.settings.fixed, self.pipes.index, "pipe", "fixed")
        for key in ("unserved", "rationed"):
            self._known(getattr(self.settings, key), pd.Index(self.scenario.zones), "zone", key)
        if isinstance(self.settings.budgets, dict):
            for year in sorted(set(self.settings.budgets) - set(self.period_starts)):
                self._error(
                    f"no period starts in {year}. They start in {some(map(str, self.period_starts))}.", "budgets"
                )
        if self.start_year > self.last:
            self._error(f"{self.start_year} is after the last horizon. Give an earlier year.", "start_year")
        if self.settings.priority_by and self.priority_by not in self.horizons:
            self._error(f"{self.priority_by} is not a horizon. Add it to `horizons`.", "priority_by")

    def _known(self, names: list[str], known: pd.Index, what: str, *keys: str | int) -> bool:
        unknown = [name for name in names if name not in known]
        if unknown:
            self._error(f"there is no {what} {some(unknown)}.{suggest(unknown[0], known) or ' Check the name.'}", *keys)
        return not unknown
