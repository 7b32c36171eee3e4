from math import log10, pi, sqrt

import numpy as np
import pandas as pd
import pytest

from tests import epanet
from tests.analysis.small_networks import hazen_williams_m, write_inp
from wdstools import calc
from wdstools.calc import Friction, Pipe

LAWS = [Friction(130), Friction(0.1, "darcy-weisbach"), Friction(0.012, "manning")]


@pytest.mark.parametrize(
    ("m3h", "m", "inches", "loss_m"), [(280, 1000, 12, 3.70), (180, 500, 8, 5.84), (130, 500, 8, 3.20)]
)
def test_kallys_pipes(m3h, m, inches, loss_m):
    bore = calc.internal_diameter_mm("asbestos-cement", 25 * inches)
    assert calc.solve_pipe(Friction(135), m, flow_lps=m3h / 3.6, diameter_mm=bore).loss_m == pytest.approx(
        loss_m, abs=0.006
    )


def test_colebrook_white_by_its_explicit_form_for_velocity():
    root = sqrt(2 * 9.81 * 0.3 * 0.004)
    speed = -2 * root * log10(0.26e-3 / (3.7 * 0.3) + 2.51 * 1.306e-6 / (0.3 * root))
    found = calc.solve_pipe(Friction(0.26, "darcy-weisbach", temperature_c=10), 1000, diameter_mm=300, loss_m=4)
    assert found.velocity_mps == pytest.approx(speed, rel=5e-4)


def test_manning_laminar_flow_and_fittings():
    manning = calc.solve_pipe(Friction(0.013, "manning"), 1000, diameter_mm=400, loss_m=4)
    assert manning.velocity_mps == pytest.approx(0.1 ** (2 / 3) * sqrt(0.004) / 0.013)
    slow = calc.solve_pipe(LAWS[1], 100, flow_lps=0.01, diameter_mm=50, minor_loss=3)
    assert slow.friction_loss_m == pytest.approx(128 * 1.003e-6 * 100 * 1e-5 / (9.81 * pi * 0.05**4), rel=0.003)
    assert slow.minor_loss_m == pytest.approx(3 * slow.velocity_mps**2 / 19.62, rel=0.002)


@pytest.mark.parametrize("friction", LAWS)
def test_any_two_give_the_third(friction):
    for flow, diameter, length, k in 10 ** np.random.default_rng(1).uniform([-1, 1.5, 1, -1], [3, 3.3, 4, 1], (6, 4)):
        loss = calc.solve_pipe(friction, length, flow_lps=flow, diameter_mm=diameter, minor_loss=k).loss_m
        assert calc.solve_pipe(
            friction, length, loss_m=loss, diameter_mm=diameter, minor_loss=k
        ).flow_lps == pytest.approx(flow)
        assert calc.solve_pipe(friction, length, loss_m=loss, flow_lps=flow, minor_loss=k).diameter_mm == pytest.approx(
            diameter
        )


@pytest.mark.parametrize(("parallel", "ends"), [(False, ("R M", "M J")), (True, ("R J", "R J"))])
@pytest.mark.parametrize("given", [{}, {"diameter_mm": 250}, {"length_m": 700}])
def test_an_equivalent_pipe_loses_as_much_in_epanet_at_another_flow(tmp_path, parallel, ends, given):
    pipes = [Pipe(500, 300, Friction(100)), Pipe(400, 200, Friction(140))]
    one = calc.equivalent_pipe(pipes, Friction(120), parallel=parallel, **given)
    lines = f"A {ends[0]} 500 300 100, B {ends[1]} 400 200 140, E R K {one.length_m} {one.diameter_mm} 120"
    junctions = "J 0 120, K 0 120" + ("" if parallel else ", M 0")
    heads = epanet.solve(write_inp(tmp_path, junctions=junctions, reservoirs="R 99", pipes=lines)).heads
    assert heads.at[0, "J"] == pytest.approx(heads.at[0, "K"], abs=1e-3)


def test_a_gravity_main_in_two_sizes_uses_the_fall_exactly():
    main = calc.gravity_main(Friction(130), 5000, 100, 100, 80)
    assert (main.smaller_diameter_mm, main.diameter_mm) == (300, 350)
    assert hazen_williams_m(100, 5000, main.exact_diameter_mm, 130) == pytest.approx(20, rel=1e-4)
    assert hazen_williams_m(main.capacity_lps, 5000, 350, 130) == pytest.approx(20, rel=1e-4)
    both = hazen_williams_m(100, main.larger_length_m, 350, 130) + hazen_williams_m(
        100, main.smaller_length_m, 300, 130
    )
    assert both == pytest.approx(20, rel=1e-4)


def test_the_economic_diameter_is_that_of_the_calculus():
    """The yearly cost is a D for capital and b / D^4.871 for energy."""
    sizes = np.arange(100.0, 800)
    catalogue = pd.DataFrame({"diameter_mm": sizes, "cost_per_m": 5 * sizes})
    money = {"price_per_kwh": 1.5, "efficiency": 0.7, "interest_pct": 8, "pumping_h": 16}
    choice = calc.economic_diameter(catalogue, Friction(130), 1000, 100, **money)
    a, b = 5 * 1000 * (1 / 50 + 0.08), 9.81 * 0.1 * hazen_williams_m(100, 1000, 1, 130) / 0.7 * 16 * 365 * 1.5
    assert choice.diameter_mm == pytest.approx((4.871 * b / a) ** (1 / 5.871), abs=1)
    assert choice.equal_cost_diameter_mm == pytest.approx((b / a) ** (1 / 5.871), abs=0.1)
