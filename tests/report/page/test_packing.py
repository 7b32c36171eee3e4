import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import wdstools.report.page
from wdstools.report.page.map_data import kept_steps
from wdstools.report.page.packing import Parts, in_last_digits

WEEK_S = np.arange(0, 7 * 86400 + 1, 900)


def test_a_half_is_rounded_away_from_zero_as_in_excel():
    assert in_last_digits(np.array([0.125, -0.125, 1.005, 2.674, -0.004]), 2).tolist() == [13, -13, 101, 267, 0]


def test_the_browser_unpacks_every_number_to_its_last_digit(browser, tmp_path):
    random, parts = np.random.default_rng(7), Parts()
    grids = [random.normal(0, size, (9, 40)) for size in (0.001, 1, 300, 3e7, 1e11)]
    grids += [np.full((2, 3), np.nan), np.zeros((1, 1)), np.array([[-0.01, 0.0], [-0.02, np.nan]])]
    for grid in grids[:5]:
        grid[random.random(grid.shape) < 0.2] = np.nan
    packed = [parts.add_grid(grid, 2) for grid in grids]
    shutil.copy(Path(wdstools.report.page.__file__).with_name("scripts") / "parts.js", tmp_path)
    holders = "".join(f'<p id="part-{n}">{part}</p>' for n, part in enumerate(parts.encoded))
    (tmp_path / "p.html").write_text(f'<p id="data">{json.dumps(packed)}</p>{holders}<script src="parts.js"></script>')
    page = browser.new_page()
    page.goto((tmp_path / "p.html").as_uri())
    found = page.evaluate("Promise.all(DATA.map(async (grid) => (await gridPart(grid)).map((row) => [...row])))")
    page.close()
    for grid, unpacked in zip(grids, found, strict=True):
        np.testing.assert_allclose(unpacked, grid, rtol=1e-15, atol=0.005)


def test_what_is_added_twice_is_kept_once():
    parts = Parts()
    assert [parts.add_json(value) for value in (["a"], ["b"], ["a"])] == [0, 1, 0] and len(parts.encoded) == 2


@pytest.mark.parametrize(
    ("most", "hours"), [(673, np.arange(673) / 4), (200, [*range(169), 80.25]), (30, [*range(72, 97), 80.25])]
)
def test_a_long_run_keeps_every_step_or_every_hour_or_the_peaks_day(most, hours):
    assert (WEEK_S[kept_steps(WEEK_S, 321, most)] / 3600).tolist() == sorted(hours)


def test_a_steady_run_and_a_peak_at_the_very_end_are_kept():
    assert kept_steps(np.array([0]), 0, 0).tolist() == [0]
    assert (WEEK_S[kept_steps(WEEK_S, 672, 0)] / 3600).tolist() == list(range(144, 169))
