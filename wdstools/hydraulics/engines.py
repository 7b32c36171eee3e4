"""One way to run a network, whichever engine does the work."""

from dataclasses import replace
from importlib import import_module

from wdstools import limits
from wdstools.errors import InputError, Notice, raise_errors, some, suggest
from wdstools.hydraulics import epanet
from wdstools.hydraulics.diagnostics import diagnosed
from wdstools.hydraulics.results import Results
from wdstools.network.checks import missing_source
from wdstools.network.faults import find_faults
from wdstools.network.model import Network
from wdstools.network.topology import Reach, link_ids, node_ids

ENGINES = {"wntr": "epanet", "wntr-python": "wntr_python", "newton": "newton", "hardy-cross": "hardy_cross"}
_STEP_COST_ELEMENTS = 1000  # a step of the smallest network takes about as long as one of this many elements
_STEPS_PER_REPORT = 10


def simulate(network: Network, engine: str | None = None, duration_h: float | None = None) -> Results:
    """Run a network for `duration_h`, or for its own duration; 0 is a steady run.

    With no engine named, `wntr` runs, or `newton` with a notice where `wntr` cannot serve. A named engine never
    gives way to another. Read `results.notices` before the numbers.
    """
    require_engine(engine)
    if duration_h is not None:
        network = with_duration(network, duration_h)
    require_solvable(network)
    return simulate_checked(network, engine)


def require_engine(engine: str | None) -> None:
    """Refuse a name that is no engine's."""
    if engine is not None and engine not in ENGINES:
        raise InputError(f"{engine} is not an engine.{suggest(engine, ENGINES)} The engines are {', '.join(ENGINES)}.")


def simulate_checked(network: Network, engine: str | None) -> Results:
    """`simulate`, for a network that differs only in demand and roughness from one that passed `require_solvable`."""
    lacking = " or ".join(epanet.lacking(network)) if engine in (None, "wntr") else ""
    if lacking and engine:
        raise InputError(f"The engine wntr runs EPANET 2.2, which does not have {lacking}. Use the engine newton.")
    if lacking:
        return _instead(_run(network, "newton"), f"its EPANET 2.2 does not have {lacking}")
    return _run(network, engine) if engine else _run_default(network)


def _run_default(network: Network) -> Results:
    try:
        results = _run(network, "wntr")
    except epanet.UnsolvableError:
        return _instead(_run(network, "newton"), "its EPANET 2.2 could not solve the network's equations")
    if tanks := _unbalanced_tanks(results):
        second = _run(network, "newton")
        if second.converged and not _unbalanced_tanks(second):
            return _instead(second, f"its EPANET 2.2 did not close the balance of tank {some(tanks)}")
    return results


def with_duration(network: Network, duration_h: float) -> Network:
    """The network set to run for so many hours. Its tables are shared with the original."""
    if not 0 <= duration_h < 2**31 / 3600:
        raise InputError(f"The duration is {duration_h:g} h. Give hours from 0, for a steady run, up to 68 years.")
    return replace(network, times=replace(network.times, duration_s=round(duration_h * 3600)))


def require_solvable(network: Network) -> None:
    """Refuse a network with faults or with no source, and a run that is too large."""
    raise_errors(find_faults(network) + missing_source(network))
    if not len(link_ids(network)):
        raise InputError("The network has no pipe, pump or valve. Join its nodes.")
    times, elements = network.times, len(node_ids(network)) + len(link_ids(network))
    limits.require_within(elements, limits.ELEMENTS, "The number of nodes and links", "Split the network.")
    steps_s = [step or 3600 for step in (times.report_step_s, times.hydraulic_step_s, times.pattern_step_s)]
    values = (times.duration_s // steps_s[0] + 1) * elements
    what, remedy = "The number of report steps times nodes and links", "Shorten the run or lengthen its report step."
    limits.require_within(values, limits.RESULT_VALUES, what, remedy)
    most_steps = _STEPS_PER_REPORT * limits.RESULT_VALUES // max(elements, _STEP_COST_ELEMENTS)
    what, remedy = "The number of time steps for a network of this size", "Shorten the run or lengthen its steps."
    limits.require_within(times.duration_s // min(steps_s), most_steps, what, remedy)


def _run(network: Network, engine: str) -> Results:
    reach = Reach(network)
    cut = network.junctions.index[reach.unlinked()[: reach.junctions]]
    served = replace(network, demands=network.demands[~network.demands["junction"].isin(cut)]) if len(cut) else network
    return diagnosed(network, import_module(f"wdstools.hydraulics.{ENGINES[engine]}").solve(served), reach)


def _unbalanced_tanks(results: Results) -> list[str]:
    return [notice.elements[0] for notice in results.notices if notice.code == "tank-balance"]


def _instead(results: Results, reason: str) -> Results:
    notice = Notice("note", "engine", f"The engine newton ran in place of wntr, because {reason}.")
    return replace(results, notices=[notice, *results.notices])
