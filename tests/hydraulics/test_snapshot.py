import pytest

from tests import epanet
from tests.formats.inp.samples import BASELINE, EVERYTHING, changed
from wdstools import InputError, read_inp, simulate, write_inp
from wdstools.hydraulics.snapshot import frozen, snapshot


def steady_heads(network, folder):
    write_inp(network, folder / "steady.inp")
    (heads,) = epanet.solve(folder / "steady.inp").heads.to_numpy()
    return heads


@pytest.mark.parametrize("engine", ["wntr", "newton"])
def test_a_snapshot_gives_that_moments_heads(tmp_path, engine):
    network, reference = read_inp(EVERYTHING), epanet.solve(EVERYTHING).heads
    results = simulate(network, engine)
    for time_s in reference.index[::4]:
        steady = snapshot(network, results, time_s)
        assert not (steady.patterns or steady.rules or len(steady.controls))
        assert steady_heads(steady, tmp_path) == pytest.approx(reference.loc[time_s].to_numpy(), abs=0.005)
    with pytest.raises(InputError, match="no report step at 0:30"):
        snapshot(network, results, 1800)


@pytest.mark.parametrize(("more", "status"), [("[STATUS]|U Closed", "closed"), ("", "open")])
def test_a_pump_that_is_off_differs_from_one_that_is_stalled(tmp_path, more, status):
    network = read_inp(changed(tmp_path, f"[PUMPS]|U JD JA HEAD C|[CURVES]|C 1 0.3|{more}"))
    results = simulate(network, "wntr", 0)
    assert results.flow.at[0, "U"] == 0
    assert snapshot(network, results, 0).pumps.at["U", "status"] == status


@pytest.mark.parametrize(
    "control",
    [
        "LINK U1 1.1 IF NODE T BELOW 4",
        "LINK P8 CLOSED AT CLOCKTIME 12:30 AM",
        "LINK P8 CLOSED IF NODE A ABOVE 9",
        "LINK TCV 3 AT TIME 0",
    ],
)
def test_frozen_is_the_start_of_the_run(tmp_path, control):
    path = changed(tmp_path, f"[CONTROLS]|{control}", base=EVERYTHING)
    assert steady_heads(frozen(read_inp(path)), tmp_path) == pytest.approx(
        epanet.solve(path, 0).heads.loc[0].to_numpy(), abs=1e-3
    )


def test_frozen_at_an_hour_or_at_the_mean():
    network = read_inp(BASELINE)
    assert frozen(network, 17 * 3600).demand_lps(0)["JA"] == pytest.approx(3 * 1.7)
    assert frozen(network, mean=True).demand_lps(0)["JA"] == pytest.approx(3 * 6.7 / 6)
    assert frozen(read_inp(EVERYTHING), 5 * 3600).valves.at["PRV", "setting"] == 30
