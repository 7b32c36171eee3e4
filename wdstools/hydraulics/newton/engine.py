"""A run, gathered into `Results`."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from wdstools.hydraulics.newton import arrays
from wdstools.hydraulics.newton.period import Period
from wdstools.hydraulics.newton.steady import balance
from wdstools.hydraulics.newton.system import build_system
from wdstools.hydraulics.newton.trial import new_work
from wdstools.hydraulics.recording import Recorder
from wdstools.hydraulics.results import ACTIVE, CLOSED, OPEN, Results
from wdstools.network.model import Network

_REPORTED = np.array([CLOSED, OPEN, ACTIVE, OPEN, CLOSED], np.int8)  # by the statuses of `arrays`; HELD is the last


def solve(network: Network) -> Results:
    """Solve a network over its own duration."""
    system = build_system(network)
    work = new_work(system)
    return run(network, system, lambda state: balance(system, state, work)[0], "newton")


def run(
    network: Network,
    system: arrays.System,
    solver: Callable[[arrays.State], bool],
    engine: str,
    held: pd.Index | None = None,
) -> Results:
    """Record a period in which `solver` balances each step. It gives the valves in `held` a loss of their own."""
    recorder = Recorder(network, engine, held)
    period = Period(recorder.served, system)
    state, pipes = period.state, len(network.pipes)
    kind = system.links.kind[pipes:]
    throttles, setting_unit = pipes + np.flatnonzero(kind >= arrays.PBV), np.where(kind == arrays.FCV, 1000.0, 1.0)
    for time_s, converged in period.steps(solver):
        status = _REPORTED[state.status]
        if len(throttles):  # a PBV, TCV or PCV is active whenever it follows a setting
            status[throttles[~np.isnan(state.setting[throttles]) & (status[throttles] != CLOSED)]] = ACTIVE
        demand, setting = 1000 * period.outflow(), setting_unit * state.setting[pipes:]
        recorder.add(time_s, converged, state.head, demand, 1000 * state.flow, status, setting)
    return recorder.results()
