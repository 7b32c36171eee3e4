from itertools import product

import numpy as np
import pytest

from wdstools import InputError
from wdstools.design.equipment import Sizes, read_sizes
from wdstools.scenario.schema.base import FileAndSheet


def test_the_cover_is_the_cheapest_of_all_combinations():
    random, counts = np.random.default_rng(0), np.array(list(product(range(7), repeat=3)))
    for _ in range(100):
        size, price, amount = random.integers(50, 300, 3), random.integers(5, 40, 3), random.uniform(0, 300)
        cost, units = Sizes(tuple(zip(size.tolist(), price.tolist(), strict=True))).cover(amount)
        assert cost == (counts @ price)[counts @ size >= amount].min()
        assert sum(units) >= amount


def test_a_catalogue_is_read_and_a_bad_row_is_named(tmp_path):
    file = tmp_path / "generators.csv"
    file.write_text("Power (kW),Price\n200,12\n50,9\n")
    assert read_sizes(FileAndSheet(file=file), "power_kw").offers == ((50, 9), (200, 12))
    file.write_text("Power (kW),Price\n200,12\n0,9\n")
    with pytest.raises(InputError, match=r"generators.csv:3.*above 0"):
        read_sizes(FileAndSheet(file=file), "power_kw")
