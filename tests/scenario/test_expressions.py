import random
from contextlib import suppress

import pandas as pd
import pytest

from wdstools import InputError
from wdstools.scenario.selection.expressions import evaluate, matches

PIPES = pd.DataFrame(
    {"material": ["CI", "PVC", "a = b & c"], "diameter_mm": [100, 200, 300], "year laid": [1950, None, 2000]},
    index=pd.Index(["007", "7", "P-1"], name="id"),
)


@pytest.mark.parametrize(
    ("condition", "ids"),
    [
        ("material == 'CI' and diameter_mm < 200", ["007"]),
        ("Material = 'PVC' OR diameter_mm>=3e2", ["7", "P-1"]),
        ("100 < diameter_mm <= 200", ["7"]),
        ("id in ['007', 'P-1']", ["007", "P-1"]),
        ("diameter_mm not in (100, -1)", ["7", "P-1"]),
        ("not `year laid` > 1960", ["007", "7"]),
        ("missing(`year laid`)", ["7"]),
        ("material == 'a = b & c'", ["P-1"]),
        ("startswith(id, 'P-') or lower(material) == 'ci'", ["007", "P-1"]),
        ("true", ["007", "7", "P-1"]),
    ],
)
def test_conditions(condition, ids):
    assert list(PIPES.index[matches(condition, PIPES)]) == ids
    assert matches(condition, PIPES.iloc[:0]).empty


def test_arithmetic():
    assert evaluate("1 + max(diameter_mm / 100, 2)^2 * -2", PIPES).tolist() == [-7, -7, -17]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("diametre_mm > 1", "Did you mean diameter_mm"),
        ("id == 7", "in quotes"),
        ("id == 007", "in quotes"),
        ("material == CI", "no column `CI`"),
        ("diameter_mm > 1 & diameter_mm < 5", "and, or and not"),
        ("diameter_mm > 1,5", "may be used"),
        ("diameter_mm", "not true or false"),
        ("open('x')", "no function"),
        ("material.__class__", "may be used"),
        ("-" * 100 + "1 > 0", "depth of nesting"),
        ("1+" * 20_000, "over the limit"),
    ],
    ids=range(11),
)
def test_what_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        matches(text, PIPES)


def test_fuzzed_expressions_raise_only_our_error():
    pieces = (
        "id material diameter_mm 1 0 9e999 -2.5 'CI' ' ( ) [ ] , + - * / % ** < == = and or not in is if lambda : ."
    )
    pieces = [
        *pieces.split(),
        "abs(",
        "log(",
        "min(",
        "contains(",
        "None",
        "`",
        "\\",
        "\0",
        "٣",
        "1j",
        "true",
        "\ud800",
    ]
    rng, answered = random.Random(0), 0
    for _ in range(6000):
        with suppress(InputError):
            answered += evaluate(" ".join(rng.choices(pieces, k=rng.randint(1, 5))), PIPES).index.equals(PIPES.index)
    assert answered > 100
