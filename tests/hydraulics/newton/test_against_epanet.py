"""Every kind of element, control and rule, with EPANET 2.3 as the reference."""

import numpy as np
import pytest

from tests import epanet
from tests.hydraulics.random_networks import town
from tests.shared import CASES, public_network
from wdstools import read_inp, simulate, write_inp

BASELINE = (CASES / "baseline.inp").read_text().replace("[END]", "")
VALVE = "[JUNCTIONS]\nJE 10 2\n[PIPES]\nPG JE JD 100 100 120\n[VALVES]\nV JA JE 100 "
PUMP = "[RESERVOIRS]\nWELL 20\n[PUMPS]\nU WELL JC "
CURVE = "\n[CURVES]\nC 10 45\n"
RULE = "[RULES]\nRULE 1\n"
ADDITIONS = {
    "prv": VALVE + "PRV 50 3",
    "psv": VALVE + "PSV 50.5 3",
    "fcv": VALVE + "FCV 4 3",
    "fcv that cannot": VALVE + "FCV 40 3",
    "tcv": VALVE + "TCV 80",
    "pbv": VALVE + "PBV 1.5",
    "gpv": VALVE + "GPV G\n[CURVES]\nG 0 0\nG 3 1\nG 9 7",
    "pcv with a curve": VALVE + "PCV 35 6 K\n[CURVES]\nK 20 5\nK 60 40\nK 100 100",
    "valve fixed open": VALVE + "PRV 30 3\n[STATUS]\nV OPEN",
    "check valve": "[PIPES]\nPG TK JD 200 100 120 0 CV",
    "pump at a speed": PUMP + "HEAD C SPEED 1.1" + CURVE,
    "pump on a pattern": PUMP + "HEAD C PATTERN S" + CURVE + "[PATTERNS]\nS 1 0 0.7 1.2",
    "pump of many points": PUMP + "HEAD C SPEED 0.95\n[CURVES]\nC 0 60\nC 5 55\nC 10 45\nC 20 10",
    "emitters": "[EMITTERS]\nJD 0.3\nJB 0.01\n[OPTIONS]\nEmitter Exponent 1.1",
    "leaks": "[LEAKAGE]\nPB 2 0\nPA 1 0.05\nPF 0 0.1",
    "pressure-driven": "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 30\nRequired Pressure 47\nPressure Exponent 0.7",
    "head pattern": "[RESERVOIRS]\nR2 55 H\n[PIPES]\nPG R2 JD 900 100 120\n[PATTERNS]\nH 1 1.1 0.9",
    "late patterns": "[TIMES]\nPattern Start 1:30\nHydraulic Timestep 0:25",
    "timed controls": VALVE
    + "PRV 50\n[CONTROLS]\nLINK V 45 AT TIME 2.5\nLINK V CLOSED AT TIME 7\nLINK V 51 AT CLOCKTIME 3:20 PM"
    "\n[TIMES]\nStart ClockTime 4 AM",
    "level controls": PUMP
    + "HEAD C"
    + CURVE
    + "[CONTROLS]\nLINK U CLOSED IF NODE TK ABOVE 5.2\nLINK PA CLOSED IF NODE TK ABOVE 5.5"
    "\nLINK U OPEN IF NODE TK BELOW 4.5",
    "pressure control": PUMP + "HEAD C" + CURVE + "[STATUS]\nU CLOSED\n[CONTROLS]\nLINK U OPEN IF NODE JD BELOW 42",
    "rule with else": RULE + "IF SYSTEM CLOCKTIME >= 5:10 AM\nAND SYSTEM TIME < 9\nTHEN PIPE PA STATUS IS CLOSED\n"
    "ELSE PIPE PA STATUS IS OPEN",
    "rule with or": RULE + "IF TANK TK LEVEL ABOVE 8\nOR SYSTEM DEMAND > 20\nAND PIPE PD STATUS IS OPEN\n"
    "THEN PIPE PD STATUS IS CLOSED",
    "rule priorities": VALVE + "FCV 2\n" + RULE + "IF SYSTEM TIME > 3\nTHEN VALVE V SETTING IS 1\nPRIORITY 1\n"
    "RULE 2\nIF JUNCTION JB PRESSURE < 43\nTHEN VALVE V SETTING IS 5\nPRIORITY 2",
    "rule at an instant": PUMP + "HEAD C" + CURVE + RULE + "IF SYSTEM CLOCKTIME = 2:03 AM\nTHEN PUMP U SETTING IS 0.9\n"
    "RULE 2\nIF PUMP U SETTING < 0.95\nAND PIPE PA FLOW > 16\nTHEN PUMP U STATUS IS CLOSED",
    "rule on fill time": RULE + "IF TANK TK FILLTIME < 20\nAND SYSTEM TIME > 1\nTHEN PIPE PF STATUS IS CLOSED",
}


def assert_matches(path, hours=None, tolerance_m=0.003, accuracy=1e-6):
    results, expected = simulate(read_inp(path), "newton", hours), epanet.solve(path, hours, accuracy)
    assert results.converged
    gap = (results.head - expected.heads).loc[results.head.index]
    assert gap.notna().to_numpy().mean() > 0.95 and gap.abs().max().max() < tolerance_m
    return results, expected


@pytest.mark.parametrize("name", ADDITIONS)
def test_each_feature_through_a_day(name, tmp_path):
    path = tmp_path / "case.inp"
    path.write_text(f"{BASELINE}\n{ADDITIONS[name]}\n")
    write_inp(read_inp(path), path)  # EPANET needs each section in one piece
    results, expected = assert_matches(path)
    np.testing.assert_allclose(results.flow, expected.flows[results.flow.columns], atol=0.01)
    np.testing.assert_allclose(results.demand, expected.demands[results.demand.columns], atol=0.01)
    assert (results.flow["PA"] - epanet.solve(CASES / "baseline.inp").flows["PA"]).abs().max() > 0.1


@pytest.mark.parametrize("pattern", ["tank-*", "v23-*", "times-*", "control-*", "options-[pu]*", "units-*"])
def test_the_cases(pattern):
    paths = sorted(CASES.glob(f"{pattern}.inp"))
    assert paths
    for path in paths:
        assert_matches(path)


@pytest.mark.parametrize("seed", range(15))
def test_random_towns(seed, tmp_path):
    write_inp(town(seed), tmp_path / "town.inp")
    assert_matches(tmp_path / "town.inp", 24)


@pytest.mark.parametrize(
    ("name", "hours"),
    [("hub-CTOWN", 24), ("wntr-ky4", 0), ("hub-BIWS", 3), ("wntr-prv_open_no_upstream_sources", 1)],
)
def test_public_networks(name, hours):
    assert_matches(public_network(name), hours)
