import numpy as np
import pytest
from scipy.optimize import brentq

from wdstools.errors import InputError
from wdstools.hydraulics import headloss
from wdstools.hydraulics.pumps import fit_curve
from wdstools.hydraulics.tanks import TankShape
from wdstools.network.parts import Curve


@pytest.mark.parametrize(
    ("flow_m3h", "length_m", "diameter_m", "loss_m"),
    [(280, 1000, 0.301, 3.70), (180, 500, 0.201, 5.84), (230, 1000, 0.301, 2.57), (130, 500, 0.201, 3.20)],
)
def test_hazen_williams_gives_kallys_losses(flow_m3h, length_m, diameter_m, loss_m):
    assert headloss.hazen_williams(-flow_m3h / 3600, length_m, diameter_m, 135) == pytest.approx(-loss_m, abs=0.006)


def test_manning_and_minor_losses_follow_the_handbook():
    velocity = 0.05 / (np.pi * 0.2**2 / 4)
    assert headloss.manning(0.05, 100, 0.2, 0.012) == pytest.approx(
        100 * (0.012 * velocity) ** 2 / 0.05 ** (4 / 3), rel=0.01
    )
    assert headloss.minor(0.05, 0.2, 3) == pytest.approx(3 * velocity**2 / (2 * 9.81), rel=0.001)


@pytest.mark.parametrize("reynolds", [4000, 1e5, 1e8])
@pytest.mark.parametrize("roughness", [0, 1e-4, 0.05])
def test_the_colebrook_factor_solves_its_equation(reynolds, roughness):
    exact = brentq(lambda f: f**-0.5 + 2 * np.log10(roughness / 3.7 + 2.51 / (reynolds * f**0.5)), 1e-3, 1)
    assert headloss.friction_factor(reynolds, roughness, colebrook=True) == pytest.approx(exact, rel=1e-8)


def test_the_friction_factor_is_laminar_and_then_has_no_jump():
    assert headloss.friction_factor(1000.0, 1e-3) == 0.064
    assert np.abs(np.diff(headloss.friction_factor(np.arange(1500.0, 5000), 1e-3))).max() < 3e-5
    assert headloss.darcy_weisbach(0.0, 100, 0.2, 1e-4) == 0


def test_pump_curves_pass_through_their_points_and_follow_the_affinity_laws():
    single = fit_curve(Curve("pump", (30.0,), (45.0,)))
    assert single.head_m([0, 30, 60]) == pytest.approx([60, 45, 0], abs=1e-3)
    assert single.head_m(15, speed=0.5) == pytest.approx(45 / 4)
    assert fit_curve(Curve("pump", (0.0, 10.0, 30.0), (50.0, 46.0, 20.0))).head_m([10, 30]) == pytest.approx([46, 20])
    assert fit_curve(Curve("pump", (10.0, 20.0), (40.0, 30.0))).head_m([5, 15, 30]) == pytest.approx([45, 35, 20])
    with pytest.raises(InputError, match="head must fall"):
        fit_curve(Curve("pump", (0.0, 10.0), (40.0, 41.0)))


def test_tank_volumes_and_levels():
    assert TankShape(1, 5, area_m2=10, min_volume_m3=7).volume_m3(3) == 27
    cone = TankShape(0, 4, levels_m=(0, 2, 4), volumes_m3=(0, 10, 50))
    assert (cone.volume_m3(3), cone.level_m(5), cone.usable_m3) == (30, 1, 50)
