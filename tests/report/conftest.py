from pathlib import Path

import pytest

import wdstools

HILL = Path(__file__).with_name("hill.inp")


@pytest.fixture(scope="session")
def hill_file():
    return HILL


@pytest.fixture(scope="session")
def hill():
    network = wdstools.read_inp(HILL)
    return network, wdstools.simulate(network)
