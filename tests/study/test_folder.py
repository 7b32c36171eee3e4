import os
import subprocess
import sys

import pytest

from tests.scenario.small import write
from tests.study.fork import contents
from wdstools import InputError, RunError
from wdstools.study.folder import safe_name, staged


def publish(out, files, inputs=()):
    with staged(out, inputs) as draft:
        for name, text in files.items():
            write(draft, name, text)


def test_stale_files_of_an_earlier_run_go_and_the_users_own_stay(tmp_path):
    publish(tmp_path, {"report.xlsx": "1", "maps/old.png": "1", "planned-2022.inp": "1"})
    write(tmp_path, "notes.txt", "mine")
    publish(tmp_path, {"report.xlsx": "2"}, inputs=[tmp_path / "planned-2022.inp"])
    assert {path.name for path in tmp_path.iterdir()} == {
        "report.xlsx",
        "notes.txt",
        "planned-2022.inp",
        ".wds-files.json",
    }
    assert (tmp_path / "report.xlsx").read_text() == "2"


def test_a_failure_leaves_the_folder_as_it_was_or_absent(tmp_path):
    publish(tmp_path / "old", {"report.xlsx": "1"})
    before = contents(tmp_path)
    for out in (tmp_path / "old", tmp_path / "new" / "deeper"):
        with pytest.raises(ZeroDivisionError), staged(out, []) as draft:
            write(draft, "report.xlsx", "2")
            raise ZeroDivisionError
    assert contents(tmp_path) == before
    assert [path.name for path in tmp_path.iterdir()] == ["old"]


def test_nothing_moves_if_one_file_is_an_input_or_cannot_be_replaced(tmp_path):
    publish(tmp_path, {"report.xlsx": "1", "tables/a.csv": "1"})
    (tmp_path / "z.csv").mkdir()
    before = contents(tmp_path)
    with pytest.raises(InputError, match="would overwrite this input"):
        publish(tmp_path, {"report.xlsx": "2", "tables/a.csv": "2"}, inputs=[tmp_path / "tables" / "a.csv"])
    with pytest.raises(RunError, match=r"z\.csv: cannot be written"):
        publish(tmp_path, {"report.xlsx": "2", "z.csv": "2"})
    assert contents(tmp_path) == before


def test_a_manifest_cannot_delete_outside_its_folder(tmp_path):
    outside = write(tmp_path, "keep.txt", "mine")
    write(tmp_path, "out/.wds-files.json", '["../keep.txt"]')
    publish(tmp_path / "out", {"report.xlsx": "1"})
    assert outside.exists()


@pytest.mark.skipif(os.name != "posix", reason="elsewhere a draft is cleared by its age")
def test_the_draft_of_a_dead_run_is_cleared_and_that_of_a_live_one_is_not(tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as gone:
        gone.wait()
    dead, live = (write(tmp_path, f".draft-{pid}-x/report.xlsx", "half") for pid in (gone.pid, os.getpid()))
    publish(tmp_path, {"report.xlsx": "1"})
    assert (dead.parent.exists(), live.exists()) == (False, True)


@pytest.mark.parametrize("name", ["2037", "Base_A", "My town", "town.v2", "طلا"])
def test_a_plain_name_is_kept(name):
    assert safe_name(name) == name


@pytest.mark.parametrize(
    "name", ["..", ".", "", "../up", "/etc/x", "a\\b", "C:x", "con", "NUL.txt", "a.", "a ", "x" * 300]
)
def test_any_other_becomes_one_safe_word(name):
    safe = safe_name(name)
    assert safe.replace("-", "").isalnum()
    assert len(safe) < 70
    assert safe not in ("con", "nul")
