"""A run, gathered into `Results`."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.hydraulics import results
from wdstools.hydraulics.diagnostics.supply import not_converged
from wdstools.hydraulics.newton import arrays
from wdstools.hydraulics.newton.period import Period
from wdstools.hydraulics.newton.steady import balance
from wdstools.hydraulics.newton.system import build_system
from wdstools.hydraulics.newton.trial import new_work
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network


def solve(network: Network) -> Results:
    """Solve a network over its own duration."""
    system = build_system(network)
    work = new_work(system)
    return run(network, system, lambda state: balance(system, state, work)[0], "newton")


def run(network: Network, system: arrays.System, solver: Callable[[arrays.State], bool], engine: str) -> Results:
    """Record a period in which `solver` balances each step."""
    period = Period(network, system)
    state, nodes, links = period.state, period.nodes, period.links
    pipes, duration_s = len(network.pipes), network.times.duration_s
    times = pd.Index(np.arange(0, duration_s + 1, period.report_step_s), name="time_s")
    head, demand = np.empty((len(times), len(nodes))), np.empty((len(times), len(nodes)))
    flow, status = np.empty((len(times), len(links))), np.empty((len(times), len(links)), np.int8)
    setting = np.empty((len(times), len(links) - pipes))
    watched, ends = _watched(system)
    step_times, step_flow, step_head, failed = [], [], [], []
    for time_s, converged in period.steps(solver):
        step_times.append(time_s)
        step_flow.append(state.flow[watched] * (state.status[watched] > arrays.CLOSED))
        step_head.append(state.head[ends])
        if not converged:
            failed.append(time_s)
        row, since_report_s = divmod(time_s, period.report_step_s)
        if not since_report_s:
            head[row], status[row], setting[row] = state.head, state.status, state.setting[pipes:]
            np.multiply(period.outflow(), 1000, out=demand[row])
            np.multiply(state.flow, 1000, out=flow[row])
            if duration_s:
                progress.tell("Simulating", time_s / duration_s)

    flow[status <= arrays.CLOSED] = 0.0
    responsive = system.links.responsive
    status[:, responsive] = _reported(status[:, responsive])
    status[:, pipes:] = _throttling(status[:, pipes:], setting, system.links.kind[pipes:])
    setting[:, system.links.kind[pipes:] == arrays.FCV] *= 1000
    pressure = head - system.elevation
    pressure[:, system.junctions : system.junctions + len(network.reservoirs)] = 0.0
    every_step = pd.Index(step_times, name="time_s")
    return Results(
        head=pd.DataFrame(head, times, nodes, copy=False),
        pressure=pd.DataFrame(pressure, times, nodes, copy=False),
        demand=pd.DataFrame(demand, times, nodes, copy=False),
        flow=pd.DataFrame(flow, times, links, copy=False),
        status=pd.DataFrame(status, times, links, copy=False),
        setting=pd.DataFrame(setting, times, links[pipes:], copy=False),
        step_flow=pd.DataFrame(1000 * np.array(step_flow), every_step, links[watched], copy=False),
        step_head=pd.DataFrame(np.array(step_head), every_step, nodes[ends], copy=False),
        engine=engine,
        converged=not failed,
        notices=not_converged(failed, system.limits.trials),
    )


def _watched(system: arrays.System) -> tuple[np.ndarray, np.ndarray]:
    """The pumps and the links at tanks and reservoirs, and the nodes at their ends."""
    start, end, kind = system.links.start, system.links.end, system.links.kind
    is_pump = (kind >= arrays.FORMULA_PUMP) & (kind <= arrays.POWER_PUMP)
    links = np.flatnonzero(is_pump | (np.maximum(start, end) >= system.junctions))
    return links, np.union1d(start[links], end[links]).astype(np.intp)


def _reported(status: np.ndarray) -> np.ndarray:
    return np.where(status == arrays.UNABLE, results.OPEN, np.maximum(status, results.CLOSED))


def _throttling(status: np.ndarray, setting: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """A PBV, TCV or PCV is active whenever it follows a setting."""
    return np.where((kind >= arrays.PBV) & ~np.isnan(setting) & (status > results.CLOSED), results.ACTIVE, status)
