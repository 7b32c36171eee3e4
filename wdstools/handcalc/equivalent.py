"""The one pipe that loses as much, at the same flow, as several in series or in parallel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from wdstools.analysis.validation import require_positive
from wdstools.errors import InputError
from wdstools.handcalc.pipe import Friction, PipeFlow, solve_pipe


class Pipe(NamedTuple):
    """One of the pipes to replace."""

    length_m: float
    diameter_mm: float
    friction: Friction


@dataclass(frozen=True)
class Equivalent:
    """The pipe that stands for the others, and the flow and loss in each of them."""

    length_m: float
    diameter_mm: float
    flow_lps: float
    loss_m: float
    pipes: pd.DataFrame


def equivalent_pipe(
    pipes: Sequence[Pipe],
    friction: Friction,
    *,
    parallel: bool = False,
    length_m: float | None = None,
    diameter_mm: float | None = None,
    flow_lps: float = 50.0,
) -> Equivalent:
    """Given its diameter, find its length; otherwise find its diameter.

    With no length it is as long as the series, or as the first of the parallel pipes. The flow changes the answer
    only under Darcy-Weisbach.

    Args:
        pipes: The pipes to replace.
        friction: The head-loss law and the roughness.
        parallel: Whether they lie side by side, and not in series.
        length_m: The length of the one pipe, m.
        diameter_mm: The diameter of the one pipe, mm.
        flow_lps: The flow, L/s.

    Returns:
        The one pipe that loses the same head.

    Examples:
        >>> friction = calc.Friction(130)
        >>> pipes = [calc.Pipe(500, 300, friction), calc.Pipe(400, 200, friction)]
        >>> print(round(calc.equivalent_pipe(pipes, friction, parallel=True).diameter_mm, 1))
        339.9
    """
    require_positive(length_m=length_m, diameter_mm=diameter_mm, flow_lps=flow_lps)
    if not pipes:
        raise InputError("There is no pipe to replace. Give at least one.")
    if length_m and diameter_mm:
        raise InputError("Give the equivalent pipe's length or its diameter, not both. The other is worked out.")
    states = _side_by_side(pipes, flow_lps) if parallel else _at(pipes, flow_lps=flow_lps)
    loss_m = states[0].loss_m if parallel else sum(state.loss_m for state in states)
    if diameter_mm:
        length_m = loss_m / friction.loss_m(flow_lps, 1.0, diameter_mm)
    else:
        length_m = length_m or (pipes[0].length_m if parallel else sum(pipe.length_m for pipe in pipes))
        diameter_mm = solve_pipe(friction, length_m, flow_lps=flow_lps, loss_m=loss_m).diameter_mm
    table = pd.DataFrame(
        [
            (pipe.length_m, pipe.diameter_mm, pipe.friction.roughness, state.flow_lps, state.loss_m)
            for pipe, state in zip(pipes, states, strict=True)
        ],
        columns=["length_m", "diameter_mm", "roughness", "flow_lps", "loss_m"],
    )
    return Equivalent(length_m, diameter_mm, flow_lps, loss_m, table)


def _at(pipes: Sequence[Pipe], **given: float) -> list[PipeFlow]:
    return [solve_pipe(pipe.friction, pipe.length_m, diameter_mm=pipe.diameter_mm, **given) for pipe in pipes]


def _side_by_side(pipes: Sequence[Pipe], flow_lps: float) -> list[PipeFlow]:
    """Each pipe at the one loss at which their flows add up."""
    states = _at(pipes, flow_lps=flow_lps)
    loss_m = min(state.loss_m for state in states)
    for _ in range(100):  # a loss goes as the first to second power of its flow, so this step always closes in
        states = _at(pipes, loss_m=loss_m)
        ratio = flow_lps / sum(state.flow_lps for state in states)
        if abs(ratio - 1) < 1e-10:
            break
        loss_m *= ratio**1.5
    return states
