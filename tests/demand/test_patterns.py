import random
from dataclasses import replace

import numpy as np
import pytest

from tests.shared import CASES
from wdstools import InputError, read_inp
from wdstools.demand.fire import with_fires
from wdstools.demand.patterns import DayCurve, with_day_curve
from wdstools.standards import load_code

CURVE = DayCurve.through(load_code().day.factors)


def awkward(seed):
    """A network with a default pattern, a multiplier, and odd steps and starts."""
    rng, network = random.Random(seed), read_inp(CASES / "baseline.inp")
    times = replace(
        network.times,
        duration_s=86400,
        pattern_step_s=rng.choice([900, 2400, 3600, 7200, 21600]),
        pattern_start_s=rng.choice([0, 1800, 18000]),
        start_clock_s=rng.choice([0, 23400, 43200]),
    )
    patterns = {"own": tuple(rng.uniform(0.2, 2) for _ in range(rng.randint(2, 30)))}
    options = replace(network.options, pattern="own", demand_multiplier=1.7)
    return replace(network, times=times, patterns=patterns, options=options, demands=network.demands.assign(pattern=""))


@pytest.mark.parametrize("steps", [False, True])
def test_the_codes_curve_already_is_the_peak_day(steps):
    curve = DayCurve.through(load_code().day.factors, steps)
    assert curve.mean == pytest.approx(1.569, abs=5e-4)
    assert curve.factors[12:14] == (2.5, 2.5 if steps else 2.4)


@pytest.mark.parametrize("seed", range(12))
def test_the_curve_keeps_to_the_clock_and_other_patterns_keep_their_meaning(seed):
    before = awkward(seed)
    after, name = with_day_curve(before, "own", CURVE)
    for time_s in range(0, 3 * 86400, 1100):
        assert after.multiplier("own", time_s) == before.multiplier("own", time_s)
        assert after.multiplier(name, time_s) == CURVE.factors[(time_s + before.times.start_clock_s) // 3600 % 24]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("start_h", "duration_h"), [(None, None), (6.5, 2), (20, None), (0, 0.25)])
def test_a_fire_draws_its_flow_in_its_hours_and_nothing_else_changes(seed, start_h, duration_h):
    before = awkward(seed)
    after = with_fires(before, {before.junctions.index[1]: 10}, start_h, duration_h)
    for hour in (0, 0.25, 6.49, 6.5, 8.49, 8.5, 20, 24, 31):
        expected = np.zeros(len(before.junctions))
        expected[1] = 10 * ((start_h or 0) <= hour < (start_h or 0) + (duration_h or 99))
        assert (after.demand_lps(hour * 3600) - before.demand_lps(hour * 3600)).to_numpy() == pytest.approx(expected)


def test_a_fire_needs_a_junction():
    with pytest.raises(InputError, match="not a junction"):
        with_fires(awkward(0), {"nowhere": 10})
