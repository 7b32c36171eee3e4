"""Water-distribution master plans.

The names in `__all__`, and those of `wdstools.calc`, are the public interface. Each loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wdstools.errors import InputError, Notice, RunError, WdsError
from wdstools.version import __version__

if TYPE_CHECKING:
    from wdstools import calc
    from wdstools.analysis.fire import fire_event, fire_flow, hydrant_curve
    from wdstools.analysis.outage import outages
    from wdstools.analysis.reduction import reduce_network
    from wdstools.design.sizing import size_pipes
    from wdstools.formats.inp import read_inp, write_inp
    from wdstools.formats.networks import read_network, write_network
    from wdstools.formats.wntr_bridge import from_wntr, to_wntr
    from wdstools.hydraulics.engines import simulate
    from wdstools.hydraulics.results import Results
    from wdstools.network.checks import check_network
    from wdstools.network.model import Network
    from wdstools.report.maps import draw_map
    from wdstools.report.tables import table
    from wdstools.scenario.loading import load_scenario
    from wdstools.scenario.scenario import Scenario
    from wdstools.study.batch.result import read_study
    from wdstools.study.calibrating import calibrate
    from wdstools.study.compare import compare
    from wdstools.study.rationing import ration
    from wdstools.study.run import run
    from wdstools.study.scheduling import schedule_pumps

_HOMES = {
    "network.model": ["Network"],
    "network.checks": ["check_network"],
    "formats.inp": ["read_inp", "write_inp"],
    "formats.networks": ["read_network", "write_network"],
    "formats.wntr_bridge": ["from_wntr", "to_wntr"],
    "hydraulics.engines": ["simulate"],
    "hydraulics.results": ["Results"],
    "scenario.loading": ["load_scenario"],
    "scenario.scenario": ["Scenario"],
    "analysis.fire": ["fire_event", "fire_flow", "hydrant_curve"],
    "analysis.outage": ["outages"],
    "analysis.reduction": ["reduce_network"],
    "design.sizing": ["size_pipes"],
    "report.maps": ["draw_map"],
    "report.tables": ["table"],
    "study.rationing": ["ration"],
    "study.run": ["run"],
    "study.scheduling": ["schedule_pumps"],
    "study.calibrating": ["calibrate"],
    "study.compare": ["compare"],
    "study.batch.result": ["read_study"],
}

__all__ = [
    "InputError",
    "Network",
    "Notice",
    "Results",
    "RunError",
    "Scenario",
    "WdsError",
    "__version__",
    "calc",
    "calibrate",
    "check_network",
    "compare",
    "draw_map",
    "fire_event",
    "fire_flow",
    "from_wntr",
    "hydrant_curve",
    "load_scenario",
    "outages",
    "ration",
    "read_inp",
    "read_network",
    "read_study",
    "reduce_network",
    "run",
    "schedule_pumps",
    "simulate",
    "size_pipes",
    "table",
    "to_wntr",
    "write_inp",
    "write_network",
]


def __getattr__(name: str) -> Any:
    if name == "calc":
        return import_module("wdstools.calc")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"wdstools.{home}"), name)
    raise AttributeError(f"module 'wdstools' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
