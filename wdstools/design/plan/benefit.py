"""How many people are served to the standard as one project after another is built."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdstools.design.plan.projects import AT_JUNCTIONS, Project
from wdstools.design.plan.proof import Proof

_MOST_POINTS, _FEWEST_POINTS = 25, 3
_FIRE_EFFORT = 1e8  # points x hydrants x junctions


def benefit_table(proof: Proof, projects: Sequence[Project]) -> pd.DataFrame:
    """In the last horizon, the people at junctions with no breach of pressure or fire. A long plan is sampled."""
    year, junctions = proof.brief.last, proof.cases[proof.brief.last].junctions
    everyone = proof.cases[year].zones["population"].sum()
    affordable = _FIRE_EFFORT // max(junctions["fire_lps"].count() * len(junctions), 1)
    points = int(np.clip(affordable, _FEWEST_POINTS, _MOST_POINTS))
    rows = []
    for count in np.unique(np.linspace(0, len(projects), points).round().astype(int)):
        works = [work for project in projects[:count] if not project.committed for work in project.works]
        below = {breach.element for breach in proof.breaches(works, year) if breach.kind in AT_JUNCTIONS}
        people = junctions.loc[~junctions.index.isin(below), "people"].sum()
        spent = float(sum(project.cost for project in projects[:count]))
        rows.append((projects[count - 1].name if count else "", spent, people, 100 * people / (everyone or np.nan)))
    return pd.DataFrame(rows, columns=["project", "cumulative_cost", "people_up_to_standard", "people_pct"])
