import pytest

from tests import epanet
from tests.formats.inp.samples import BASELINE, EVERYTHING, assert_alike, codes
from tests.shared import CASES
from wdstools import InputError, from_wntr, read_inp, simulate, to_wntr
from wdstools.network.renaming import renamed


def test_the_model_is_in_si_and_keeps_further_columns():
    model = to_wntr(read_inp(EVERYTHING))
    pipe = model.get_link("P2")
    assert (pipe.length, pipe.diameter, pipe.material, pipe.year_laid) == (400, 0.2, "CI", 1975)
    assert model.options.time.start_clocktime == 1800
    assert to_wntr(read_inp(CASES / "units-kpa.inp")).get_link("VA").initial_setting == pytest.approx(25.5, abs=0.01)


def test_there_and_back():
    network = renamed(read_inp(EVERYTHING), {"A": "Main Street"})
    back = from_wntr(to_wntr(network))
    assert back.demand_lps(7200).tolist() == pytest.approx(network.demand_lps(7200).tolist())
    for name in ("pipes", "valves", "vertices"):
        assert_alike(getattr(back, name), getattr(network, name))
    assert back.junctions.at["Main Street", "zone"] == "north"
    assert back.controls["time_s"].dropna().tolist() == [14759, 48600]
    assert simulate(back).head.to_numpy() == pytest.approx(simulate(network).head.to_numpy(), abs=1e-3)


@pytest.mark.parametrize(
    "name", ["times-start-noon-24h", "control-clocktime-decimal", "pattern-default-missing", "v23-control-disabled"]
)
def test_files_that_wntr_misreads_or_refuses_arrive_right(name):
    heads = simulate(from_wntr(to_wntr(read_inp(CASES / f"{name}.inp")))).head
    assert heads.to_numpy() == pytest.approx(epanet.solve(CASES / f"{name}.inp").heads.to_numpy(), abs=1e-3)


def test_what_wntr_cannot_hold_is_named():
    with pytest.warns(UserWarning, match="PCV VA"):
        model = to_wntr(read_inp(CASES / "v23-pcv.inp"))
    heads = simulate(from_wntr(model), "wntr").head
    assert heads.to_numpy() == pytest.approx(epanet.solve(CASES / "v23-pcv.inp").heads.to_numpy(), abs=1e-3)


def test_what_we_cannot_hold_is_named():
    model = to_wntr(read_inp(BASELINE))
    model.get_node("JB").add_leak(model, area=0.001)
    assert codes(from_wntr(model).notices) == ["ignored"]
    with pytest.raises(InputError, match="use read_inp"):
        from_wntr("town.inp")
