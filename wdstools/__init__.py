"""Water-distribution master plans. The names listed here are the public interface; each loads on first use."""

from importlib import import_module
from typing import Any

from wdstools.errors import InputError, Notice, RunError, WdsError
from wdstools.version import __version__

_HOMES = {
    "Network": "network.model",
    "Results": "hydraulics.results",
    "read_inp": "formats.inp",
    "write_inp": "formats.inp",
    "to_wntr": "formats.wntr_bridge",
    "from_wntr": "formats.wntr_bridge",
    "simulate": "hydraulics.engines",
    "load_scenario": "scenario.loading",
    "fire_flow": "analysis.fire",
    "run": "study.run",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wdstools' has no attribute {name!r}")
    return getattr(import_module(f"wdstools.{_HOMES[name]}"), name)


__all__ = ["InputError", "Notice", "RunError", "WdsError", "__version__"]
