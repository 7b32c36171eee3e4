"""Files for the tests of reading, writing and running."""

from dataclasses import fields, is_dataclass
from pathlib import Path

import pandas as pd
import pytest

from tests.shared import CASES

EVERYTHING = Path(__file__).with_name("everything.inp")
BASELINE = CASES / "baseline.inp"


def changed(folder, more="", swaps=None, base=BASELINE):
    """A sample with some text replaced and more lines at its end, where | stands for a line break."""
    text = base.read_text(encoding="utf-8")
    for old, new in (swaps or {}).items():
        assert old in text
        text = text.replace(old, new)
    path = folder / "changed.inp"
    path.write_text(text.replace("[END]", more.replace("|", "\n") + "\n[END]"), encoding="utf-8")
    return path


def assert_alike(one, other, skip=("notices",), rel=1e-12):
    """Two networks, or any two parts of them, are the same but for rounding."""
    if isinstance(one, pd.DataFrame):
        pd.testing.assert_frame_equal(one, other, rtol=rel, atol=0, check_like=False)
    elif is_dataclass(one):
        for field in fields(one):
            if field.name not in skip:
                assert_alike(getattr(one, field.name), getattr(other, field.name), skip, rel)
    elif isinstance(one, dict):
        assert one.keys() == other.keys()
        for key in one:
            assert_alike(one[key], other[key], skip, rel)
    elif isinstance(one, list | tuple):
        for pair in zip(one, other, strict=True):
            assert_alike(*pair, skip, rel)
    else:
        assert one == (pytest.approx(other, rel=rel) if isinstance(one, float) else other)


def codes(notices):
    return [notice.code for notice in notices]
