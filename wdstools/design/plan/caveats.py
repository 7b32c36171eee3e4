"""Warnings on how far a finished plan can be trusted."""

from collections.abc import Iterator, Sequence

from wdstools.design.plan.projects import Project
from wdstools.design.plan.pruning import Pruner
from wdstools.errors import Notice, some


def caveats(pruner: Pruner, projects: Sequence[Project], prices: set[str]) -> Iterator[Notice]:
    """`prices` names those that the projects use."""
    if estimated := sorted(prices & pruner.proof.brief.estimated):
        message = (
            f"These prices are synthetic, estimated from the pipe catalogue: {some(estimated)}. Give `plan.prices`."
        )
        yield Notice("warning", "synthetic-prices", message)
    if not pruner.proof.may_size:
        message = (
            "So much is broken that sizing the pipes was cut short: the plan may be dear, and may leave breaches that "
            "pipes could cure. Name the real hydrants in `fire.hydrants`, or plan one district at a time."
        )
        yield Notice("warning", "plan-cut-short", message)
    if untested := sorted(pruner.untested):
        message = (
            f"The plan is too large to try each work on its own. These may be larger or earlier than they need be: "
            f"{some(untested)}."
        )
        yield Notice("warning", "plan-not-pruned", message, tuple(untested))
    planned = {work.element for project in projects for work in project.works}
    if trials := [trial for trial, is_unsolved in pruner.unsolved.items() if is_unsolved and trial[0] in planned]:
        elements, years = (sorted(set(part)) for part in zip(*trials, strict=True))
        message = (
            f"The hydraulics do not converge without these works, so they were kept for {some(map(str, years))} "
            f"unproven, and may be idle or early: {some(elements)}. Look for valves, pumps or controls that work "
            "against each other, or raise Trials."
        )
        yield Notice("warning", "plan-unproven", message, tuple(elements))
