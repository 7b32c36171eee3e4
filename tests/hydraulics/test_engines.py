import ctypes
import os
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests import epanet
from tests.formats.inp.samples import BASELINE, EVERYTHING, assert_alike, changed, codes
from tests.hydraulics.random_networks import town
from tests.shared import CASES
from wdstools import InputError, RunError, read_inp, simulate
from wdstools.hydraulics.epanet import library
from wdstools.hydraulics.results import ACTIVE, CLOSED


def test_wntr_gives_epanets_results_and_leaves_the_network_alone():
    network, reference = read_inp(EVERYTHING), epanet.solve(EVERYTHING)
    results = simulate(network, "wntr")
    assert_alike(network, read_inp(EVERYTHING))
    for ours, theirs in (
        (results.head, reference.heads),
        (results.flow, reference.flows),
        (results.demand, reference.demands),
    ):
        assert (ours - theirs).abs().max(axis=None, skipna=False) < 0.005
    assert ((results.status != CLOSED) == reference.is_open).all(axis=None)
    assert results.pressure.loc[0, ["R", "T", "E"]].tolist() == pytest.approx([0, 3, 25])
    assert results.status.at[0, "PRV"] == ACTIVE
    assert results.setting.loc[0].fillna(-1).tolist() == pytest.approx([0.95, 0, 25, 0.6, -1, -1])
    assert 14759 in results.step_flow.index


def test_every_report_step_from_0_and_every_step_to_the_end(tmp_path):
    results = simulate(read_inp(changed(tmp_path, "[TIMES]|Report Start 2:00")), duration_h=3.5)
    assert results.head.index.tolist() == [0, 3600, 7200, 10800]
    assert results.step_head.index[-1] == 12600
    assert simulate(read_inp(BASELINE), duration_h=0).head.index.tolist() == [0]


PUMPED = "[PUMPS]|U JC JD HEAD C|[CURVES]|C 3 10|[STATUS]|PE Closed"
CLOCKED = "[CONTROLS]|LINK PF CLOSED AT CLOCKTIME 3 AM|LINK PF OPEN AT CLOCKTIME 9 AM|[TIMES]|Start Clocktime 11 PM"
DRIVEN = "[OPTIONS]|Demand Model PDA|Required Pressure 60|[TIMES]|Pattern Start 1:00"


@pytest.mark.parametrize("more", [PUMPED, CLOCKED, DRIVEN, "[VALVES]|V JC JD 100 PRV 20|[STATUS]|PE Closed"])
def test_wntr_python_gives_epanets_heads(tmp_path, more):
    path = changed(tmp_path, more)
    results, reference = simulate(read_inp(path), "wntr-python", 12), epanet.solve(path, 12)
    assert results.engine == "wntr-python"
    assert (results.head - reference.heads).abs().max(axis=None, skipna=False) < 0.01
    assert (results.demand - reference.demands).abs().max(axis=None, skipna=False) < 0.02


def test_wntr_python_names_what_it_cannot_treat():
    with pytest.raises(
        InputError, match=r"emitters \(E\).*overflow \(V\).*GPV valves \(GPV\).*speed \(U1, U2\).*lines \(U2\)"
    ):
        simulate(read_inp(EVERYTHING), "wntr-python")


def test_wntr_python_does_not_creep_on_for_ever():
    with pytest.raises(RunError, match="every few seconds"):
        simulate(read_inp(CASES / "options-no-units.inp"), "wntr-python")


@pytest.mark.parametrize(("name", "physics"), [("leakage", "leakage"), ("pcv", "PCV"), ("backflow", "backflow")])
def test_only_the_default_engine_gives_way(name, physics):
    network = read_inp(CASES / f"v23-{name}.inp")
    with pytest.raises(InputError, match=physics):
        simulate(network, "wntr")
    results = simulate(network)
    assert results.engine == "newton" and physics in results.notices[0].message


def test_newton_serves_where_there_is_no_library(monkeypatch):
    monkeypatch.setattr(library, "load", lambda: None)
    assert codes(simulate(read_inp(BASELINE)).notices) == ["engine"]


def test_a_run_touches_nothing_in_the_working_folder_and_leaves_nothing(tmp_path, monkeypatch):
    working, scratch = tmp_path / "working", tmp_path / "مؤقت"
    for folder in (working, scratch):
        folder.mkdir()
        os.utime(folder, (0, 0))
    monkeypatch.chdir(working)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    simulate(read_inp(EVERYTHING), "wntr")
    assert working.stat().st_mtime == 0 < scratch.stat().st_mtime
    assert not list(scratch.iterdir())


def test_threads_do_not_disturb_each_other():
    networks = [read_inp(path) for path in (EVERYTHING, BASELINE, CASES / "units-darcy.inp")]
    alone = [simulate(network).head for network in networks]
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(simulate, networks * 4))
    assert all(results.head.equals(head) for results, head in zip(together, alone * 4, strict=True))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"engine": "newtn"}, "Did you mean newton"),
        ({"duration_h": -1}, "from 0"),
        ({"duration_h": float("nan")}, "from 0"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(InputError, match=cause):
        simulate(read_inp(BASELINE), **arguments)


@pytest.mark.parametrize(
    ("step", "cause"), [("Report", "report steps times nodes"), ("Hydraulic", "number of time steps")]
)
def test_runs_past_the_limits_are_refused(tmp_path, step, cause):
    with pytest.raises(InputError, match=cause):
        simulate(read_inp(changed(tmp_path, f"[TIMES]|{step} Timestep 1 SEC")), duration_h=8760)


def test_a_network_of_sources_alone(tmp_path):
    path = tmp_path / "main.inp"
    path.write_text("[RESERVOIRS]\nA 50\nB 40\n[PIPES]\nP A B 900 200 120\n[OPTIONS]\nUnits LPS\n")
    assert simulate(read_inp(path), "wntr").flow.at[0, "P"] == pytest.approx(
        epanet.solve(path).flows.at[0, "P"], rel=1e-3
    )


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has code pages")
def test_epanet_runs_from_an_arabic_temporary_folder_on_a_disk_without_short_names(tmp_path, monkeypatch):
    (folder := tmp_path / "مؤقت").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setattr(ctypes.windll.kernel32, "GetShortPathNameW", lambda *arguments: 0)
    assert simulate(town(0), "wntr", 0).trusted
