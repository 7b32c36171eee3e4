"""What each of the engineer's edits costs, and what it breaks or fixes."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from wdstools.analysis.assessment import shortages
from wdstools.criteria.findings import KINDS
from wdstools.criteria.violations import Violation
from wdstools.messages import joined, msg
from wdstools.planning.edited import Edit, EditedList
from wdstools.planning.improvement import Candidate, Design, Improvement
from wdstools.planning.plan import EDIT_COLUMNS
from wdstools.planning.purposes import violation
from wdstools.planning.search import Search

Listed = list[tuple[int, Improvement]]  # each improvement, after the year from which it stands
Found = dict[tuple[int, str, str], Violation]  # by year, kind and element

_MOST_TRIED = 40  # edits that are simulated one by one


def edit_table(search: Search, edited: EditedList) -> pd.DataFrame:
    """A row for each edit, which is compared with the same list without that edit; then one for the dropped rows."""
    if edited.locked:
        kept = [one._replace(year=None) for project in edited.locked for one in project.improvements]
        effect = msg("It is locked. The planner has completed the rest.")
        rows = [(edit.where, edit.change, _cost_change(edit), effect) for edit in edited.edits if edit.new in kept]
        return pd.DataFrame(rows, columns=EDIT_COLUMNS)
    listed = [(project.due, one._replace(year=None)) for project in edited.projects for one in project.improvements]
    now = _violations(search, listed) if edited.edits or edited.dropped_rows else {}
    rows = []
    for number, edit in enumerate(edited.edits):
        effect = (
            _effect(now, _violations(search, _undone(listed, [edit])))
            if number < _MOST_TRIED
            else msg("Not tried alone.")
        )
        rows.append((edit.where, edit.change, _cost_change(edit), effect))
    if edited.dropped_rows:
        change = msg("Rows dropped: {count:,}.", count=edited.dropped_rows)
        left = _violations(search, _undone(listed, edited.edits)) if edited.edits else now
        rows.append(("", change, -edited.dropped_cost, _effect(left, {})))
    return pd.DataFrame(rows, columns=EDIT_COLUMNS)


def _cost_change(edit: Edit) -> float:
    return edit.new.cost - (edit.old.cost if edit.old else 0.0)


def _undone(listed: Listed, edits: Collection[Edit]) -> Listed:
    new = {edit.new for edit in edits}
    return [*(pair for pair in listed if pair[1] not in new), *((edit.old_due, edit.old) for edit in edits if edit.old)]


def _violations(search: Search, listed: Listed) -> Found:
    settings = search.settings
    found: Found = {}
    for year in settings.check_years:
        standing = tuple(one for due, one in listed if due <= year)
        design, targets = Design([Candidate(("given", ""), standing)] if standing else []), search.targets(year)
        search.watch_fires(design, year)
        run = search.evaluator.evaluate(design, year)
        own = [violation(targets, run, row) for row in np.flatnonzero(targets.violated(run)).tolist()]
        own += [
            one
            for one in shortages(settings.scenario, year, targets.year.network(design))[0]
            if one.kind in settings.kinds
        ]
        found |= {(year, one.kind, one.element): one for one in own}
    return found


def _effect(now: Found, before: Found) -> str:
    sentences = []
    for keys, template in (
        (
            [key for key in now if key not in before],
            msg("It causes violations: {count:,}. The first is in {year}, at {element}: {title}."),
        ),
        (
            [key for key in before if key not in now],
            msg("It fixes violations: {count:,}. The first is in {year}, at {element}: {title}."),
        ),
    ):
        if keys:
            year, kind, element = keys[0]
            title = KINDS[kind].title if kind in KINDS else msg("Not solved")
            sentences.append(
                msg(template, count=len({key[1:] for key in keys}), year=year, element=element or "-", title=title)
            )
    return joined(sentences) if sentences else msg("It causes no violation and fixes none.")
