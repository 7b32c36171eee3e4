import numpy as np
import pytest

from tests.analysis.small_networks import ALANNAZ_FACTORS
from wdstools import calc


def test_alannaz_tank():
    volume = calc.mass_curve(117, ALANNAZ_FACTORS).balancing_volume_m3
    assert volume == pytest.approx(1825.06, abs=0.005)
    assert calc.tank_swing_m(volume, 20) == pytest.approx(5.809, abs=0.0005)
    assert calc.tank_diameter_m(volume, 5.809) == pytest.approx(20, abs=0.001)


@pytest.mark.parametrize(("windows", "idle_h"), [([(6, 22)], 8), ([(22, 6)], 16), ([(6.5, 21)], 9.5), ([(0, 24)], 0)])
def test_even_use_needs_what_is_used_while_the_pump_stands(windows, idle_h):
    curve = calc.mass_curve(10, [1] * 24, windows)
    assert curve.balancing_volume_m3 == pytest.approx(36 * idle_h, abs=1e-9)
    assert curve.pump_lps == pytest.approx(10 * 24 / (24 - idle_h))


@pytest.mark.parametrize("seed", range(10))
def test_the_volume_is_that_of_a_day_stepped_minute_by_minute(seed):
    random = np.random.default_rng(seed)
    factors = random.random(random.choice([12, 24, 48]))
    factors /= factors.mean()
    start, end = random.choice(48, 2, replace=False) / 2
    minutes = np.arange(1440) / 60
    pumping = (minutes - start) % 24 < (end - start) % 24
    stored = np.cumsum(pumping / pumping.mean() - np.repeat(factors, 1440 // len(factors))) * 50 * 0.06
    assert calc.mass_curve(50, list(factors), [(start, end)]).balancing_volume_m3 == pytest.approx(np.ptp(stored))


def test_storage_by_the_code():
    code = calc.load_code()
    ground = calc.ground_storage(code, 50_000, max_month_lps=100, max_day_lps=125)
    assert (ground.peak_day_excess_m3, ground.emergency_m3, ground.chlorine_contact_m3) == (2160, 1440, 180)
    assert ground.ground_volume_m3 == 2160 + 5 * 120
    assert calc.ground_storage(code, 4000, 100, 125, emergency_h=10).ground_volume_m3 == 3600 + 120
    assert calc.elevated_storage(code, 50_000, 100).elevated_volume_m3 == pytest.approx(8 * 360 + 120)
    assert calc.elevated_storage(code, 200_000, 100, fire_share_of="volume").elevated_volume_m3 == pytest.approx(864)
