import pytest
from scipy.integrate import solve_ivp

from tests.analysis.rationing.towns import HILL, LPCD, model_of, scenario_file, street
from wdstools import InputError, ration
from wdstools.analysis.rationing.cycles import Simulator
from wdstools.hydraulics.newton.households import STEPS

DAY_M3 = 86.4  # of 1 L/s
QUICK = {"fill_h": 0.2}  # tanks fill within minutes


@pytest.fixture
def supply(tmp_path):
    def run(network, rationing=None, supply_h=None, **keys):
        return ration(scenario_file(tmp_path, network, rationing, **keys), supply_h=supply_h, check=False).supply

    return run


def warnings(supply):
    return {notice.code for notice in supply.notices if notice.level == "warning"}


@pytest.mark.parametrize(("headloss", "exponent"), [("H-W", 1 / 1.852), ("D-W", 0.5)])
@pytest.mark.parametrize("head_m", [0.5, 3, 8])
def test_a_tank_fills_as_its_differential_equation_says(supply, headloss, exponent, head_m):
    level = solve_ivp(lambda _, full: (max(head_m - full[0], 0) / 10) ** exponent, (0, 1), [0], rtol=1e-8).y[0, -1]
    found = supply(street(head_m, headloss=headloss), supply_h=4).junctions.loc["A"]
    assert found["wanted_m3"] == pytest.approx(14.4)
    assert found["received_m3"] == pytest.approx(14.4 * level, rel=1e-3)


def test_a_full_tank_takes_no_more(supply):
    assert supply(street(90), supply_h=4).balance["sources"] == pytest.approx(14.4, rel=1e-4)


@pytest.mark.parametrize(
    ("turn", "hours", "fillings", "dry_h", "cycle_h"),
    [
        ({"hours": "6-10"}, 4, 1, 20, 24),
        ({"hours": "22-2"}, 4, 1, 20, 24),
        ({"hours": ["5-7", "15:30-17"]}, 3.5, 2, 12, 24),
        ({"hours": "6-10", "every_days": 3, "days": 2}, 4, 1, 68, 72),
    ],
)
@pytest.mark.parametrize("times", ["", "[TIMES]\nStart ClockTime 7 am"])
def test_people_get_their_use_during_a_turn_and_a_tankful_after_it(
    supply, turn, hours, fillings, dry_h, cycle_h, times
):
    found = supply(street(more=times), turn | QUICK | {"storage_l_per_person": LPCD / 4})
    junction, served_h, days = found.junctions.loc["A"], hours + 6 * fillings, cycle_h / 24
    assert found.cycle_h == cycle_h
    assert junction["received_m3"] == pytest.approx(DAY_M3 * served_h / 24, rel=1e-3)
    assert junction["received_lpcd"] == pytest.approx(LPCD * served_h / cycle_h, rel=1e-3)
    assert junction["supply_h"] == pytest.approx(hours / days)
    assert junction["longest_dry_h"] == pytest.approx(dry_h)
    assert junction["empty_tank_h"] == pytest.approx((cycle_h - served_h) / days, abs=0.35)
    assert junction["people_under_50_lpcd"] == pytest.approx(junction["people"] * (LPCD * served_h / cycle_h < 50))
    assert abs(found.balance["error"]) < 1e-4 * junction["wanted_m3"]  # the seepage through the closed valve
    assert not warnings(found)


@pytest.mark.parametrize(("hours", "share"), [("0-12", 0.25), ("12-24", 0.75)])
def test_with_no_tank_people_get_what_the_daily_curve_asks_during_the_turn(supply, hours, share):
    network = street(more="[PATTERNS]\n1 0.5 1.5\n[TIMES]\nPattern Timestep 12:00")
    found = supply(network, {"hours": hours, "storage_l_per_person": 0})
    assert found.town["received_pct"] == pytest.approx(100 * share, rel=1e-3)


def test_only_houses_with_suction_pumps_get_water_that_cannot_reach_the_roof(supply):
    found = supply(street(5), {"tank_height_m": 9, "suction_pumps_pct": 30})
    assert found.town["received_pct"] == pytest.approx(30, rel=1e-3)
    assert found.town["people_under_50_lpcd"] == pytest.approx(0.7 * found.town["people"])


@pytest.mark.parametrize(("head_m", "hours", "share"), [(30, "0-24", 1), (60, "0-24", 2), (60, "6-9", 0.25)])
def test_leakage_follows_pressure_and_hours(supply, head_m, hours, share):
    zones = {"all": {"junctions": ["A"], "population": 1000, "settlement": "village", "losses_lpcd": 40}}
    found = supply(street(head_m, 0), {"hours": hours}, zones=zones)
    assert found.balance["leakage"] == pytest.approx(40 * share, rel=1e-3)


@pytest.mark.parametrize(("storage_m3", "hours"), [(0, 12), (100, 24)])
def test_a_source_gives_its_capacity_and_a_clear_well_saves_it_for_the_turn(supply, storage_m3, hours):
    source = {"R": {"capacity_lps": 0.4, "storage_m3": storage_m3}}
    found = supply(street(), {"hours": "0-12", "valves": ["Main"]}, supply=source)
    assert found.town["received_m3"] == pytest.approx(0.4 * 3.6 * hours, rel=0.01)
    assert abs(found.balance["error"]) < 1e-3 * DAY_M3


def test_districts_that_are_closed_off_or_have_no_pipe_are_dry(supply):
    more = "Shut A B 10 100 130 0 Closed\nOn B C 10 100 130\n[JUNCTIONS]\nB 0 1\nC -20 1\n[EMITTERS]\nB 0.5"
    found = supply(street(more=more), {"hours": "6-12"})
    assert found.junctions["received_pct"].round(1).to_dict() == {"A": 100, "B": 0, "C": 0}
    assert found.junctions.loc[["B", "C"], ["supply_h", "longest_dry_h"]].to_numpy().tolist() == [[0, 24]] * 2
    assert found.town["uniformity"] == pytest.approx(-1 / 3, abs=1e-3)
    assert found.balance["leakage"] == 0
    assert found.converged


def test_a_pump_that_stops_leaves_its_zone_dry(supply):
    more = "[JUNCTIONS]\nB 80 1\n[PUMPS]\nLift A B HEAD curve\n[CURVES]\ncurve 20 50"
    found = supply(street(more=more), {"zones": {"hill": {"hours": "1-4", "pumps": ["Lift"]}}})
    assert found.zones["supply_h"].to_dict() == pytest.approx({"unzoned": 24, "hill": 3})
    assert found.zones["continuous"].to_dict() == {"unzoned": True, "hill": False}
    wet = found.timeline.query("zone == 'hill' and people_supplied_pct > 0")["time_h"]
    assert (wet.min(), wet.max()) == pytest.approx((1, 4 - 1 / 6))


def test_a_pump_in_a_dry_district_fills_no_tank(supply):
    more = "Up B T 10 200 130\n[JUNCTIONS]\nB 0 3\n[TANKS]\nT 70 0 0 3 10\n[PUMPS]\nLift A B POWER 0.5"
    found = supply(street(more=more), {"hours": "6-8"})
    assert found.balance["sources"] == pytest.approx(found.town["received_m3"], rel=1e-4)


def test_tanks_that_are_short_of_water_pass_it_on_in_few_steps(tmp_path):
    more = """In A T 500 60 130\nOn T U 200 100 130\nOut U B 10 200 130\n[JUNCTIONS]\nB 0 20
[TANKS]\nT 30 0 0 3 4\nU 20 0 0 3 4"""
    model = model_of(scenario_file(tmp_path, street(60, 0, more=more)))
    cycle = Simulator(model).run(model.rota)
    inlet_m3s = (30 / 500 * 130**1.852 * 0.06**4.871 / 10.667) ** (1 / 1.852)  # Hazen-Williams, into an empty tank
    assert cycle.received_m3.sum() == pytest.approx(86400 * inlet_m3s, rel=0.01)
    assert cycle.totals.counts[STEPS] <= 3 * 144


def test_throttling_the_low_zone_sends_water_up_the_hill(supply):
    def high_pct(open_pct):
        low = {"valves": ["ToLow"], "open_pct": open_pct}
        return supply(HILL, {"hours": "6-10", "zones": {"low": low}}).junctions.at["High", "received_pct"]

    assert high_pct(100) < 2 < 20 < high_pct(5)


def test_large_empty_pipes_are_warned_of(supply):
    long_main = street(more="Long A B 2000 300 130\n[JUNCTIONS]\nB 0 1")
    assert "pipe-filling" in warnings(supply(long_main, {"hours": "6-12"}))
    assert "pipe-filling" not in warnings(supply(long_main))


def test_water_over_a_hill_is_warned_of(supply):
    more = "Up A B 100 100 130\nDown B C 100 100 130\n[JUNCTIONS]\nB 70 1\nC 0 1"
    assert "siphon" in warnings(supply(street(more=more), supply_h=4))


def test_a_turn_that_a_second_pipe_bypasses_is_warned_of(supply):
    zones = {"all": {"junctions": ["A"], "population": 1000, "settlement": "village"}}
    rationing = {"zones": {"all": {"hours": "6-12", "valves": ["Main"]}}}
    assert "out-of-turn" in warnings(supply(street(60, 0, more="Bypass R A 10 100 130"), rationing, zones=zones))


@pytest.mark.parametrize(
    ("rationing", "words"),
    [
        ({"hours": "6"}, "not a period of the clock"),
        ({"hours": "6-25"}, "past 24:00"),
        ({"days": 2}, "every_days"),
        ({"hours": "6-9", "valves": ["Mian"]}, "Mian"),
        ({"hours": "6-9", "pumps": ["Main"]}, "pumps"),
        ({"zones": {"east": {"hours": "6-9"}}}, "east"),
        ({"every_days": 27, "zones": {"a": {"every_days": 2, "valves": ["Main"]}}}, "54 days"),
    ],
)
def test_a_bad_turn_is_refused_with_its_cause(supply, rationing, words):
    with pytest.raises(InputError, match=words):
        supply(street(), rationing)
