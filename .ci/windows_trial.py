"""A planner's first day on Windows, with an installed wdstools. `.ci/windows` runs it under Wine.

The working, user and temporary folders all have Arabic names.
"""

import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

STUDY = "towns: {طلا: ../inp_templates/ring.inp}\ncases: light\nloadings: [max-day, average-day]\n"


def wds(*arguments: str, status: int = 0) -> str:
    """Run a command, and give all that it printed."""
    print("wds", *map(ascii, arguments), flush=True)
    done = subprocess.run([sys.executable, "-m", "wdstools", *arguments], input=b"", capture_output=True)
    said = (done.stdout + done.stderr).decode()
    assert done.returncode == status and "Traceback" not in said, ascii(said)
    return said


def contents(folder: Path) -> dict[Path, bytes]:
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def trial() -> None:
    wds("init", ".")
    assert "wntr" in wds("solve", "inp_templates/ring.inp").split("Engine")[1].splitlines()[0]

    out = Path("تقرير")
    out.mkdir()
    (out / "model.inp").write_text("my own")
    assert str(out) in wds("run", "scenarios/2037.yaml", "--out", str(out))
    assert (out / "replaced-1/model.inp").read_text() == "my own"
    assert all((out / name).stat().st_size for name in ("report.xlsx", "report.html", "planned-2037.inp"))

    before = contents(out)
    with (out / "tables/pipes.csv").open():
        said = wds("run", "scenarios/2037.yaml", "--out", str(out), status=1)
    assert "pipes.csv" in said and "Writing" not in said and contents(out) == before

    wds("convert", "inp_templates/town.inp", "بلدة.gpkg")
    with closing(sqlite3.connect("بلدة.gpkg")) as held:
        held.execute("SELECT count(*) FROM pipes")
        assert "close it" in wds("convert", "inp_templates/town.inp", "بلدة.gpkg", status=1).lower()

    Path("scenarios/دراسة.yaml").write_text(STUDY, encoding="utf-8")
    assert "Cases done: 2 of 2" in wds("run", "scenarios/دراسة.yaml", "--jobs", "2")
    assert not list(Path(os.environ["TEMP"]).glob("wdstools-????????"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        user = Path(scratch, "المهندس أحمد")
        folders = {"TEMP": "مؤقت", "TMP": "مؤقت", "USERPROFILE": "", "NUMBA_CACHE_DIR": "ذاكرة", "WORK": "مشروع طلا"}
        for name, folder in folders.items():
            (user / folder).mkdir(parents=True, exist_ok=True)
            os.environ[name] = str(user / folder)
        os.environ.pop("TMPDIR", None)
        os.chdir(os.environ["WORK"])
        trial()
        os.chdir(Path(scratch).parent)
    print("The trial passed.")
