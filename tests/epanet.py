"""EPANET 2.3 as the reference. It solves in the file's own units, and the results are converted here."""

import tempfile
import warnings
from collections import namedtuple
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from epanet import toolkit

Reference = namedtuple("Reference", "heads flows demands is_open converged")

GALLON_L = 3.785411784
LPS_PER_UNIT = {
    toolkit.CFS: 28.316846592,
    toolkit.GPM: GALLON_L / 60,
    toolkit.MGD: GALLON_L * 1e6 / 86400,
    toolkit.IMGD: 4.54609e6 / 86400,
    toolkit.AFD: 1233481.83754752 / 86400,
    toolkit.LPS: 1.0,
    toolkit.LPM: 1 / 60,
    toolkit.MLD: 1e6 / 86400,
    toolkit.CMH: 1 / 3.6,
    toolkit.CMD: 1 / 86.4,
    toolkit.CMS: 1000.0,
}


@contextmanager
def opened(path):
    """A toolkit project. A file that EPANET refuses raises ValueError with the errors from its report."""
    project = toolkit.createproject()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = Path(folder) / "report.txt"
        try:
            toolkit.open(project, str(path), str(report), "")
        except Exception as error:
            toolkit.close(project)
            toolkit.deleteproject(project)
            raise ValueError(report.read_text(errors="replace")[-1500:]) from error
        try:
            toolkit.setstatusreport(project, toolkit.NO_REPORT)
            yield project
        finally:
            toolkit.close(project)
            toolkit.deleteproject(project)


def node_ids(project):
    return [toolkit.getnodeid(project, i + 1) for i in range(toolkit.getcount(project, toolkit.NODECOUNT))]


def link_ids(project):
    return [toolkit.getlinkid(project, i + 1) for i in range(toolkit.getcount(project, toolkit.LINKCOUNT))]


def solve(path, hours=None, accuracy=None):
    """Heads (m), flows and demands (L/s) by ID, at each report step from 0."""
    with opened(path) as project:
        if hours is not None:
            toolkit.settimeparam(project, toolkit.DURATION, round(hours * 3600))
        if accuracy is not None:
            toolkit.setoption(project, toolkit.ACCURACY, accuracy)
            toolkit.setoption(project, toolkit.TRIALS, max(toolkit.getoption(project, toolkit.TRIALS), 500))
        nodes, links = node_ids(project), link_ids(project)
        report_step = toolkit.gettimeparam(project, toolkit.REPORTSTEP)
        duration = toolkit.gettimeparam(project, toolkit.DURATION)
        units = toolkit.getflowunits(project)
        wanted = [
            (toolkit.getnodevalue, nodes, toolkit.HEAD, 0.3048 if units <= toolkit.AFD else 1.0),
            (toolkit.getlinkvalue, links, toolkit.FLOW, LPS_PER_UNIT[units]),
            (toolkit.getnodevalue, nodes, toolkit.DEMAND, LPS_PER_UNIT[units]),
            (toolkit.getlinkvalue, links, toolkit.STATUS, 1.0),
        ]
        rows, converged = {}, True
        toolkit.openH(project)
        toolkit.initH(project, toolkit.NOSAVE)
        while True:
            time_s = toolkit.runH(project)
            converged &= toolkit.getstatistic(project, toolkit.ITERATIONS) <= toolkit.getoption(project, toolkit.TRIALS)
            if time_s % report_step == 0 and time_s <= duration:
                rows[time_s] = [
                    np.array([get(project, i + 1, code) for i in range(len(ids))]) * factor
                    for get, ids, code, factor in wanted
                ]
            if toolkit.nextH(project) <= 0:
                break
        toolkit.closeH(project)
    heads, flows, demands, statuses = (
        pd.DataFrame(np.array([row[k] for row in rows.values()]), list(rows), ids)
        for k, (_, ids, _, _) in enumerate(wanted)
    )
    return Reference(heads, flows, demands, statuses > 0, converged)
