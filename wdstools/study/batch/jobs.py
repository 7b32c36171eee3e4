"""What a worker does with one case. It is given bytes and gives bytes back, and never writes in the study's folder."""

import copy
import json
import math
import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wdstools.criteria.violations import Check, Violation
from wdstools.errors import InputError, Notice, WdsError, raise_errors
from wdstools.hydraulics.engines import require_solvable
from wdstools.network.checks import check_network
from wdstools.network.model import Network
from wdstools.report.csv import csv_bytes
from wdstools.scenario.loading import load_scenario
from wdstools.scenario.scenario import Scenario
from wdstools.scenario.schema.base import FileAndSheet
from wdstools.study.batch.cases import Future
from wdstools.study.batch.futures import untouched, varied
from wdstools.study.batch.job_payload import JobPayload, packed, unpacked
from wdstools.study.evaluation import Evaluation, evaluate
from wdstools.study.example import example_root
from wdstools.version import __version__

LIGHT_ENGINE = "newton"
DESIGN = ".wds-design.json"  # in a planned case's folder, for the futures that share it
VIOLATIONS = "violations.csv"  # of a list that is tried


@dataclass(frozen=True)
class Job:
    """One case, ready to travel."""

    payload: JobPayload
    future: Future
    light: bool
    engine: str | None
    time_limit_min: float | None = None
    shared: tuple[str, str] | None = None  # the case whose design the plan starts from, and that design
    listed: tuple[str, bytes] | None = None  # the name and content of a list of projects, which is only simulated


@dataclass(frozen=True)
class Product:
    """A case's files by name, its row of the study and its notices; or else the cause of its failure."""

    files: dict[str, bytes] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    cause: str = ""
    bad_input: bool = False


def failure(error: Exception) -> Product:
    """An error as the product of a case."""
    cause = str(error) if isinstance(error, WdsError) else f"wdstools met an unforeseen error: {error!r}"
    return Product(cause=cause, bad_input=isinstance(error, InputError))


def warming_job(like: Scenario, light: bool, engine: str | None) -> Job:
    """A case that takes a moment, but needs the compiled solvers that cases like this one will need."""
    root, settings = example_root(), like.settings
    keys: dict[str, Any] = {"fire": bool(settings.fire), "outage": bool(settings.outage)}
    if settings.plan:
        plan = {"catalogue": root / "scenarios" / "prices.csv", "method": settings.plan.method}
        keys |= {"plan": plan, "demand_factor": 3}
    ring = load_scenario(root / "inp_templates" / "ring.inp", keys)
    return Job(packed(ring, with_files=False), Future(), light, engine or settings.engine)


class Bench:
    """A worker's scratch folder, and the scenario of its last case, which the next is likely to share."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._last: _Opened | None = None

    def perform(self, job: Job, keep: bool = True) -> Product:
        """Work a case out. Whatever goes wrong is that case's failure. Unless it is to `keep`, no report is made."""
        try:
            if self._last is None or self._last.key != job.payload.key:
                self._last = None
                self._last = _Opened(job.payload, self.folder / "in")
            opened = self._last
            if job.listed:
                product = _tried(opened.scenario, job.engine, *job.listed, self.folder / "listed.csv")
            else:
                product = _light(opened, job) if job.light else _full(opened.scenario, job, self.folder / "out", keep)
            product.notices.extend(untouched(opened.scenario, job.future))
        except Exception as error:
            product = failure(error)
        return self._last.with_own_paths(product) if self._last else product


class _Opened:
    def __init__(self, payload: JobPayload, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        self.key = payload.key
        self.scenario, self.copies = unpacked(payload, folder)

    @cached_property
    def checked(self) -> list[Notice] | None:
        """The doubts about the network that the cases share; None if it needs a future's figures to be built."""
        with suppress(InputError):
            return _checked(self.scenario.case().network)
        return None

    def with_own_paths(self, product: Product) -> Product:
        """Messages name the user's files, not the worker's copies."""
        if not self.copies:
            return product

        def own(text: str) -> str:
            for name, file in self.copies.items():
                text = text.replace(str(file), name)
            return text

        notices = [replace(notice, message=own(notice.message), where=own(notice.where)) for notice in product.notices]
        return replace(product, notices=notices, cause=own(product.cause))


def _checked(network: Network) -> list[Notice]:
    notices = check_network(network)
    raise_errors(notices)
    require_solvable(network)
    return notices


def _light(opened: _Opened, job: Job) -> Product:
    scenario, case = varied(opened.scenario, job.future)
    checked = _checked(case.network) if opened.checked is None else opened.checked
    found = evaluate(scenario, case, job.engine or scenario.settings.engine or LIGHT_ENGINE)
    figures = _plain(found.figures() | {"converged": found.day.results.trusted})
    notices = list(dict.fromkeys([*found.notices, *checked]))
    summary = {"name": scenario.name, "version": __version__, **figures, "notices": [*map(asdict, notices)]}
    files = {"tables/junctions.csv": csv_bytes(found.junctions), "tables/pipes.csv": csv_bytes(found.pipes)}
    return Product(files | {"summary.json": json.dumps(summary, indent=2).encode() + b"\n"}, figures, notices)


def _full(scenario: Scenario, job: Job, out: Path, keep: bool) -> Product:
    from wdstools.report.writing import write_report
    from wdstools.study.outcome import work_out
    from wdstools.study.single import has_converged

    if job.shared:
        from wdstools.planning.master import make_plan
        from wdstools.planning.sharing import Shared

        outcome = work_out(scenario, job.engine, planner=partial(make_plan, shared=Shared(*job.shared)))
    else:
        outcome = work_out(scenario, job.engine)
    try:
        if keep:
            write_report(outcome, out)
        files = {file.relative_to(out).as_posix(): file.read_bytes() for file in out.rglob("*") if file.is_file()}
    finally:
        shutil.rmtree(out, ignore_errors=True)
    state, plan = outcome.main.before, outcome.plan
    breaches = [Violation(*row) for row in state.findings.breaches[["kind", "element", "value", "limit"]].to_numpy()]
    figures = Evaluation(Check(outcome.main.case, state.network, state.week), state.fire, breaches).figures()
    figures |= {"compliant": outcome.compliant, "converged": has_converged(outcome)}
    if plan:
        from wdstools.planning.sharing import design_text

        files[DESIGN] = design_text(plan.design).encode()
        priority = plan.projects[plan.projects["priority"]]
        figures |= {"projects": len(plan.projects), "cost": plan.projects["cost"].sum(), "currency": plan.currency}
        figures |= {"priority_projects": len(priority), "priority_cost": priority["cost"].sum()}
        figures["plan_compliant"] = outcome.plan_compliant
    return Product(files, _plain(figures), list(outcome.notices))


def _tried(scenario: Scenario, engine: str | None, name: str, content: bytes, file: Path) -> Product:
    """The list is read as it would be from `plan.projects`, and simulated in each horizon."""
    from wdstools.planning.master import assess_list

    assert scenario.settings.plan
    file.write_bytes(content)
    given = copy.copy(scenario)
    plan = scenario.settings.plan.model_copy(update={"projects": FileAndSheet.model_construct(file=file)})
    given.settings = scenario.settings.model_copy(update={"plan": plan})
    try:
        found = {year: one.findings for year, one in assess_list(given, engine).items()}
    except InputError as error:
        raise InputError(str(error).replace(str(file), name)) from None
    rows = pd.concat([one.driving.assign(year=year) for year, one in found.items()], ignore_index=True)
    return Product({VIOLATIONS: csv_bytes(rows)}, {"converged": all(one.trusted for one in found.values())})


def _plain(figures: dict[str, Any]) -> dict[str, Any]:
    """Values that JSON can hold."""
    values = {name: value.item() if isinstance(value, np.generic) else value for name, value in figures.items()}
    floats = {name: value for name, value in values.items() if isinstance(value, float)}
    return values | {name: round(value, 4) if math.isfinite(value) else None for name, value in floats.items()}
