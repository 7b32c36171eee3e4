from pathlib import Path

import pytest

import wdstools

HILL = Path(__file__).with_name("hill.inp")
GROWING = {
    "demand_factor": {2022: 1.0, 2037: 1.25},
    "criteria": {"min_pressure_m": 24, "max_velocity_mps": 1.5},
    "fire": False,
    "outage": False,
    "checks": {"quality": {"age": False}, "profiles": []},
    "plan": {"horizons": [2022, 2037], "method": "greedy", "currency": "EGP"},
}


@pytest.fixture(scope="session")
def hill_file():
    return HILL


@pytest.fixture(scope="session")
def hill():
    network = wdstools.read_inp(HILL)
    return network, wdstools.simulate(network)
