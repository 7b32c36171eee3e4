import pytest

import wdstools
from tests.analysis.pumping.energy_report import COLUMNS, energy_report
from tests.analysis.small_networks import pumped_town
from tests.shared import public_network
from wdstools import calc

PRICES = "price 1 1 1 1 1 1 1 2 2 2 2 2 2 2 2 2 2 2 2 2 2 2 2 1"
CASES = {
    "controls between report steps": {"controls": "LINK U CLOSED IF NODE T ABOVE 4, LINK U OPEN IF NODE T BELOW 2.5"},
    "a speed that changes off the hour": {"controls": "LINK U 0.88 AT TIME 3:20, LINK U 1.1 AT TIME 15:45"},
    "pumping straight into a tank": {"pumps": "U S T HEAD C, V S D HEAD C", "tanks": "T 40 3 1 30 20 0"},
    "two days of a heavy fluid": {"times": "Duration 48", "options": "Specific Gravity 1.1"},
    "steady": {"times": ""},
}


def energy_of(path, engine=None, tariff=None):
    network = wdstools.read_inp(path)
    return calc.pump_energy(network, wdstools.simulate(network, engine), tariff)


@pytest.mark.parametrize("engine", ["wntr", "newton"])
@pytest.mark.parametrize("case", CASES)
def test_energy_is_that_of_epanets_report(tmp_path, case, engine):
    priced = {"curves": "C 60 50, E 10 30, E 60 80, E 120 45", "energy": "Global Price 0.2, Pump U Efficiency E"}
    path = pumped_town(tmp_path, **priced | CASES[case])
    assert energy_of(path, engine)[COLUMNS].to_numpy() == pytest.approx(
        energy_report(path, tmp_path).to_numpy(), rel=0.01
    )


@pytest.mark.parametrize("name", ["en-Net1", "en-Net3", "hub-CTOWN", "wntr-ky4"])
def test_public_networks(tmp_path, name):
    path, columns = public_network(name), COLUMNS[:-1]
    found = energy_of(path)[columns].fillna(0).to_numpy()
    assert found == pytest.approx(energy_report(path, tmp_path)[columns].to_numpy(), rel=0.01)


def test_a_tariff_keeps_to_the_clock_and_runs_on_past_midnight(tmp_path):
    """The run starts at 5:00, so the pattern's hours 7 to 23 are 12:00 to 4:00."""
    day = "day 0.6 0.8 1.4 1.2"
    times = "Duration 24, Start ClockTime 5 AM"
    path = pumped_town(
        tmp_path, patterns=f"{day}, {PRICES}", energy="Global Price 0.5, Global Pattern price", times=times
    )
    expected = energy_report(path, tmp_path)["daily_cost"].tolist()
    assert energy_of(path)["daily_cost"].tolist() == pytest.approx(expected, rel=0.002)
    assert energy_of(path, tariff={12: 1.0, 4: 0.5})["daily_cost"].tolist() == pytest.approx(expected, rel=0.002)


def test_a_band_inside_a_step_and_no_price_at_all(tmp_path):
    path = pumped_town(tmp_path, times="")
    row = energy_of(path, tariff={0: 1, 18.5: 3}).loc["U"]
    assert row["daily_cost"] == pytest.approx(row["mean_power_kw"] * (18.5 + 3 * 5.5))
    assert energy_of(path)["daily_cost"].isna().all()
