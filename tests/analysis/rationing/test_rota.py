from itertools import product

import numpy as np
import pytest

from tests.analysis.rationing.towns import HILL, model_of, scenario_file, street
from wdstools import InputError, ration
from wdstools.analysis.rationing.cycles import Simulator
from wdstools.hydraulics.newton.households import UNCONVERGED

ZONES = {"low": {"valves": ["ToLow"]}, "high": {"valves": ["ToHigh"]}}


def hill(folder, **rota):
    """Four hours of water, in parts of an hour."""
    rota = {"open_pct": [100, 10], "evaluations": 250} | rota
    return scenario_file(folder, HILL, {"hours": "6-10", "step_min": 30, "zones": ZONES, "rota": rota})


@pytest.fixture(scope="module")
def every_rota(tmp_path_factory):
    """The operations and the worse zone's share, for each choice of hours and opening at each valve."""
    model = model_of(hill(tmp_path_factory.mktemp("hill")))
    simulator, found = Simulator(model), []
    turns = {tuple(opening * np.array(hours)) for opening in (100.0, 10.0) for hours in product((0, 1), repeat=4)}
    for low, high in product(sorted(turns - {(0,) * 4}), repeat=2):
        by_minute = (np.repeat([turn[3]] * 6 + list(turn) + [turn[3]] * 14, 60) for turn in (low, high))
        cycle = simulator.run(model.rota | dict(zip(ZONES, by_minute, strict=True)))
        assert not cycle.totals.counts[UNCONVERGED]
        operations = sum(np.count_nonzero(turn != np.roll(turn, 1)) for turn in (low, high))
        found.append((operations, 100 * (cycle.received_m3 / cycle.wanted_m3).min()))
    return found


@pytest.mark.parametrize("limit", [0, 2, 4])
def test_the_search_finds_the_best_of_all_rotas_within_the_limit(tmp_path, every_rota, limit):
    rota = ration(hill(tmp_path), max_operations=limit, check=False).rota
    best_pct = max(share for operations, share in every_rota if operations <= limit)
    assert rota.supply.town["worst_tenth_pct"] == pytest.approx(best_pct, abs=0.1)
    assert (
        len(rota.timetable.query("time != '' and link != 'Main'"))
        == rota.comparison.at["Fairer rota", "operations"]
        <= limit
    )


def test_the_rota_beats_equal_turns_and_its_turns_give_the_same_supply_in_a_scenario(tmp_path):
    rota = ration(hill(tmp_path), rota=True, check=False).rota
    worst = rota.comparison["worst_tenth_pct"]
    assert worst["Fairer rota"] > worst["Equal turns"] + 2 > worst["All valves open"] + 4
    zones = {
        zone: ZONES[zone] | {"hours": list(rows["hours"]), "open_pct": float(rows["open_pct"].iloc[0])}
        for zone, rows in rota.turns.groupby("zone")
    }
    again = ration(scenario_file(tmp_path, HILL, {"hours": "6-10", "step_min": 30, "zones": zones}), check=False)
    assert again.supply.town["worst_tenth_pct"] == pytest.approx(worst["Fairer rota"], abs=0.01)


def test_a_rota_needs_valves_and_a_cycle(tmp_path):
    with pytest.raises(InputError, match="zones that staff can turn"):
        ration(scenario_file(tmp_path, street()), rota=True)
    with pytest.raises(InputError, match="not for one turn"):
        ration(hill(tmp_path), rota=True, supply_h=4)
