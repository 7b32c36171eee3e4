import shutil

import openpyxl
import pandas as pd
import pytest

from tests.shared import CASES, ROOT

HILL = ROOT / "tests" / "report" / "hill.inp"


def test_solve_prints_the_extremes_and_writes_nothing(wds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = wds("solve", HILL)
    assert done.status == 0 and not list(tmp_path.iterdir())
    assert (
        "55.8 L/s, at 12:00" in done.out and "21.64 m at =F" in done.out
    )  # 30 m of head, less 2 m of ground and 6.36 m of friction


def test_out_holds_the_tables_every_step_and_a_workbook(wds, tmp_path):
    assert wds("solve", HILL, "--duration-h", 2, "--out", tmp_path).status == 0
    demands = pd.read_csv(tmp_path / "tables" / "demand_lps.csv", dtype={"id": str}, index_col="id")
    assert list(demands) == ["0:00", "1:00", "2:00"] and demands.at["007", "1:00"] == pytest.approx(4, abs=1e-4)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert {"Summary", "Junctions", "Pipes", "Valves", "Map"} < set(book.sheetnames)
    assert "Hazen-Williams C" in [cell.value for row in book["Pipes"].iter_rows() for cell in row]


def test_a_warning_reaches_the_terminal_and_the_first_sheet(wds, tmp_path):
    done = wds("solve", CASES / "island-closed-pipe.inp", "--out", tmp_path)
    warning = next(line for line in done.err.splitlines() if line.startswith("warning: ")).removeprefix("warning: ")
    assert warning in [cell.value for cell in openpyxl.load_workbook(tmp_path / "results.xlsx").active["A"]]


def test_a_run_that_does_not_converge_fails(wds, tmp_path):
    (tmp_path / "rushed.inp").write_text(HILL.read_text().replace("Units LPS", "Units LPS\nTrials 1"))
    done = wds("solve", tmp_path / "rushed.inp")
    assert done.status == 1 and "converge" in done.err


def test_the_model_is_never_overwritten(wds, tmp_path):
    assert wds("convert", HILL, tmp_path / "model.xlsx").status == 0
    model = shutil.copy(tmp_path / "model.xlsx", tmp_path / "results.xlsx")
    done = wds("solve", model, "--out", tmp_path)
    assert done.status == 2 and "overwrite" in done.err
    assert model.read_bytes() == (tmp_path / "model.xlsx").read_bytes()
