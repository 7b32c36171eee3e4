"""A program written against a release keeps working. Never edit a recorded list or the inputs that it came from."""

import json
import re
from pathlib import Path

import pytest

from tests.release import interface

RELEASED = json.loads(Path(__file__).with_name("1.0.0.json").read_text(encoding="utf-8"))
DECLARED = {"python": interface.python_names, "flags": interface.flags, "keys": interface.keys}


def broken(released, now):
    """What is no longer offered, and what a released function or command newly requires."""
    released, now = set(released), set(now)
    lost = {line for line in released - now if " requires " not in line}
    demanded = {line for line in now - released if " requires " in line and line.split(" requires ")[0] in released}
    return sorted(lost | demanded)


@pytest.mark.parametrize("part", DECLARED)
def test_every_released_name_argument_flag_and_key_is_still_there(part):
    assert broken(RELEASED[part], DECLARED[part]()) == []


@pytest.mark.parametrize("command", interface.COMMANDS)
def test_every_released_file_and_column_is_still_written(command, tmp_path):
    assert any(re.search(r"\.csv: ", line) for line in RELEASED[command])
    assert broken(RELEASED[command], interface.outputs(command, tmp_path / "out")) == []


def test_a_lost_argument_and_a_new_required_one_are_breaks_but_additions_are_not():
    released = ["f", "f takes a", "f requires a"]
    assert broken(released, ["f", "f takes a", "f takes b", "g", "g requires a"]) == []
    assert broken(released, ["f", "f takes b", "f requires b"]) == ["f requires b", "f takes a"]
