"""Damaged files bring only our own errors, and whatever is read can be written and read again."""

import random

import pytest

from tests.formats.inp.samples import EVERYTHING
from wdstools import InputError, WdsError, read_inp, simulate, write_inp
from wdstools.formats.inp import check_inp

WORDS = [
    *("0", "-1", "1e308", "1e19", "1e-300", "nan", "inf", "1,5", "1,500", "٣", "12:61:", ":", "-0:30", "99999999999"),
    *('"', '""', '"a b"', ";", "*", "[", "[END]", "[PIPES]", "[]", "x" * 40, "é", "\t", "\x0c", ";>>x"),
    *(';{"id": "B"}', ';{"id": ""}', ';{"length_m": 1}', ';{"tag": 3}', ';{"a": [1]}', ';{"a": "\\ud800"}'),
    *("OPEN", "CLOSED", "ACTIVE", "CV", "PM", "DAYS", "DISABLED", "PCV", "PSV", "GPM", "PDA", "D-W", "TRACE"),
]


def damaged(seed):
    """The sample file with a few words or lines dropped, doubled, moved or replaced."""
    chance = random.Random(seed)
    lines = [line.split() for line in EVERYTHING.read_text(encoding="utf-8").splitlines() if line]
    own_words = [word for line in lines for word in line]
    for _ in range(chance.choice([1, 1, 1, 2, 6])):
        line, action = chance.choice([line for line in lines if line]), chance.randrange(8)
        place = chance.randrange(len(line))
        if action == 0:
            del line[place:]
        elif action == 1:
            del line[place]
        elif action == 2:
            lines.insert(chance.randrange(len(lines)), list(line))
        elif action == 3:
            line.insert(place + 1, chance.choice(WORDS))
        else:
            line[place] = chance.choice(WORDS if action < 6 else own_words)
    data = "\n".join(map(" ".join, lines)).encode()
    if chance.random() < 0.1:
        cut = chance.randrange(len(data))
        data = data[:cut] + chance.randbytes(3) + data[cut + chance.randrange(400) :]
    return data


def solved(path):
    """The results of a file, or None if it is refused. What is read is also written, and read again."""
    problems = check_inp(path)
    try:
        network = read_inp(path)
    except InputError:
        assert any(problem.level == "error" for problem in problems)
        return None
    write_inp(network, path.with_name("again.inp"))
    assert list(read_inp(path.with_name("again.inp")).links().index) == list(network.links().index)
    try:
        return simulate(network, "wntr", duration_h=1)
    except WdsError:
        return None


@pytest.mark.parametrize("seed", range(15))
def test_only_our_errors_come_out(tmp_path, seed):
    """Most damage is refused, so each seed goes on through damaged files until one is solved."""
    path = tmp_path / "damaged.inp"
    for attempt in range(30):
        path.write_bytes(damaged(1000 * seed + attempt))
        if (results := solved(path)) is not None:
            break
    assert results is not None
    assert results.flow.notna().all(axis=None)
