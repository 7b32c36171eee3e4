import csv
import random
from contextlib import suppress

import openpyxl
import pandas as pd
import pytest

from tests import epanet
from tests.shared import CASES, ROOT, public_network
from wdstools.errors import InputError
from wdstools.formats.networks import read_network, write_network

STORED = ROOT / "tests" / "stored" / "v1"


def largest_difference_m(network, original, folder, hours=None):
    write_network(network, folder / "copy.inp")
    difference = epanet.solve(folder / "copy.inp", hours).heads - epanet.solve(original, hours).heads
    return difference.abs().to_numpy().max()


@pytest.fixture
def edited(tmp_path):
    """The stored workbook with cells changed: {"pipes": {(2, "diameter_mm"): 300}}."""

    def read(**sheets):
        book = openpyxl.load_workbook(STORED / "model.xlsx")
        for name, cells in sheets.items():
            headers = [cell.value for cell in book[name][1]]
            for (row, header), value in cells.items():
                row = [cell.value for cell in book[name]["A"]].index(row) + 1 if isinstance(row, str) else row
                book[name].cell(row, headers.index(header) + 1).value = value
        book.save(tmp_path / "m.xlsx")
        return read_network(tmp_path / "m.xlsx")

    return read


def test_a_version_1_workbook_keeps_opening(tmp_path):
    network = read_network(STORED / "model.xlsx")
    assert network.junctions.index.tolist() == ["007", "1E3", "NA", "=1+1", "محطة", "LOW"]
    assert largest_difference_m(network, STORED / "model.inp", tmp_path) < 1e-6


def test_a_later_version_asks_for_an_upgrade(edited):
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        edited(about={(1, "1"): 2})


def test_nothing_is_lost_and_no_text_becomes_a_formula(tmp_path):
    network = read_network(STORED / "model.inp")
    network.pipes = network.pipes.assign(year_laid=1975.0, code="0012", lined=True)
    write_network(network, tmp_path / "m.xlsx")
    again = read_network(tmp_path / "m.xlsx")
    for name, value in vars(network).items():
        if name == "demands":
            assert sorted(again.demands.to_numpy().tolist()) == sorted(value.to_numpy().tolist())
        elif isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(again, name), value, check_dtype=False)
        else:
            assert getattr(again, name) == value
    book = openpyxl.load_workbook(tmp_path / "m.xlsx")
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n", "b"}


@pytest.mark.parametrize("name", ["units-darcy", "units-kpa", "v23-pcv", "v23-leakage", "v23-control-disabled"])
def test_a_case_gives_the_same_heads_after_excel(tmp_path, name):
    write_network(read_network(CASES / f"{name}.inp"), tmp_path / "m.xlsx")
    assert largest_difference_m(read_network(tmp_path / "m.xlsx"), CASES / f"{name}.inp", tmp_path) < 1e-3


@pytest.mark.parametrize("name", ["en-Net3", "hub-BWSN_Network_1"])
def test_a_public_network_gives_the_same_heads_after_excel(tmp_path, name):
    write_network(read_network(public_network(name)), tmp_path / "m.xlsx")
    assert largest_difference_m(read_network(tmp_path / "m.xlsx"), public_network(name), tmp_path, 24) < 1e-3


def test_edits_mean_what_the_same_edits_of_the_inp_mean(edited, tmp_path):
    network = edited(
        junctions={(2, "demand_lps"): "6,5"},
        pipes={(3, "diameter_mm"): "6 in", (5, "status"): None},
        patterns={(2, "multiplier"): 0.9},
        curves={(2, "head_m"): 41},
        controls={(2, "level_m"): 3.6, (4, "time"): "9:15 pm"},
        rules={(5, "value"): "Open", (6, "value"): 24},
        options={("demand_multiplier", "value"): 1.125},
    )
    text = (STORED / "model.inp").read_text(encoding="utf-8")
    for old, new in {
        "007   10  4 ": "007 10 6.5 ",
        "400  200": "400 152.4",
        "day   0.5": "day 0.9",
        "20  38": "20 41",
        "ABOVE 3.3": "ABOVE 3.6",
        "10:30 PM": "21:15",
        "TRUE STATUS IS CLOSED": "TRUE STATUS IS OPEN",
        "IS 22.5": "IS 24",
        "[OPTIONS]": "[OPTIONS]\nDemand Multiplier 1.125",
    }.items():
        text = text.replace(old, new)
    (tmp_path / "edited.inp").write_text(text, encoding="utf-8")
    assert largest_difference_m(network, tmp_path / "edited.inp", tmp_path) < 1e-6


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"pipes": {(3, "to_node"): "1E4"}}, "pipes, row 3: pipe 2 ends at 1E4.*Did you mean 1E3"),
        ({"junctions": {(4, "elevation_m"): None}}, "junctions!B4: elevation_m is blank"),
        ({"junctions": {(4, "id"): "007"}}, "junctions!A4: 007 is there twice"),
        ({"junctions": {(2, "demand_pattern"): "dya"}}, "junctions, row 2.*follows dya"),
        ({"pipes": {(2, "status"): "shut"}}, "Use one of open, closed, cv"),
        ({"pipes": {(1, "roughness"): "Roughness (mm)"}}, "not D-W"),
        ({"valves": {(2, "setting"): None}}, "V has no setting"),
        ({"valves": {(1, "setting"): "setting (bar)"}}, "Give pressures in m"),
        ({"patterns": {(3, "step"): 7}}, "step 3 where 2 is due"),
        ({"curves": {(2, "head_m"): None}}, "needs flow_lps and head_m"),
        ({"controls": {(4, "time"): "late"}}, "controls!G4: late is not a time"),
        ({"controls": {(2, "setting"): 1}}, "both a status and a setting"),
        ({"rules": {(3, "clause"): "else"}}, "rules, row 3: else is out of place"),
        ({"options": {("duration", "option"): "duraton"}}, "Did you mean duration"),
    ],
)
def test_a_slip_is_named_with_its_place(edited, edit, message):
    with pytest.raises(InputError, match=message):
        edited(**edit)


def test_a_misspelt_header_is_not_dropped_silently(edited):
    notice = edited(pipes={(1, "minor_loss"): "minor_los"}).notices[0]
    assert (notice.level, notice.message.endswith("Did you mean minor_loss?")) == ("warning", True)


def test_random_edits_raise_only_our_errors(tmp_path, rounds=20):
    rng = random.Random(2)
    sheets = {
        sheet.title: [list(row) for row in sheet.values] for sheet in openpyxl.load_workbook(STORED / "model.xlsx")
    }
    scraps = [None, "", "x", -1, 0, 1e300, "1,250", True, "if", "25:61", "007", "id", "yes"]

    def save(name, rows):
        with (tmp_path / f"{name}.csv").open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream).writerows(rows)

    for name, rows in sheets.items():
        save(name, rows)
    refused = rounds
    for name in rng.choices(list(sheets), k=rounds):
        rows = [list(row) for row in sheets[name]]
        for row in rng.choices(rows, k=rng.randint(1, 2)):
            row[rng.randrange(len(row))] = rng.choice(scraps + rng.choice(rows))
        save(name, rows)
        with suppress(InputError):
            read_network(tmp_path)
            refused -= 1
        save(name, sheets[name])
    assert 0 < refused < rounds


FLEXTABLES = {
    "Junction": "FlexTable: Junction Table\n"
    "ID,Label,Elevation (ft),Zone,Demand Collection,Demand (gpm),Pressure (psi)\n"
    "1,J-1,700,East,<Collection: 1 items>,150,61\n2,J-2,650,West,<Collection: 1 items>,100,40\n",
    "Pipe": "Label,Length (Scaled) (ft),Start Node,Stop Node,Diameter (in),Material,Hazen-Williams C,Is Active?\n"
    'P-1,50,R-1,PMP-1,12.0,Ductile Iron,130.0,True\nP-2,"2,000",J-1,PMP-1,8.0,PVC,150.0,True\n'
    "P-3,900,J-1,T-1,8.0,PVC,150.0,True\nP-4,700,J-1,PRV-1,6.0,PVC,150.0,True\n"
    "P-5,600,PRV-1,J-2,4.0,PVC,150.0,True\nP-6,600,J-1,J-2,4.0,PVC,150.0,False\n",
    "Reservoir": "Label,Elevation (ft),Flow (Out net) (gpm),Hydraulic Grade (ft)\nR-1,690,400,690\n",
    "Tank": "Label,Elevation (ft),Elevation (Base) (ft),Elevation (Minimum) (ft),Elevation (Initial) (ft),"
    "Elevation (Maximum) (ft),Diameter (ft)\nT-1,720,820,821,835,850,40\n",
    "Pump": "Label,Elevation (ft),Pump Definition,Status (Initial),Downstream Pipe\nPMP-1,680,Duty,On,P-2\n",
    "PRV": "Label,Elevation (ft),Diameter (Valve) (in),Hydraulic Grade Setting (Initial) (ft),"
    "Pressure Setting (Initial) (psi),Status (Initial)\nPRV-1,670,6,760,0,Active\n",
    "Curves": "Pump Definition,Flow (gpm),Head (ft)\nDuty,500,160\n",
}
THE_SAME_AS_INP = """[JUNCTIONS]\nJ-1 700 150\nJ-2 650 100\nPMP-1-in 680\nPMP-1-out 680
PRV-1-in 670\nPRV-1-out 670\n[RESERVOIRS]\nR-1 690\n[TANKS]\nT-1 820 15 1 30 40 0
[PIPES]\nP-1 R-1 PMP-1-in 50 12 130\nP-2 J-1 PMP-1-out 2000 8 150\nP-3 J-1 T-1 900 8 150
P-4 J-1 PRV-1-in 700 6 150\nP-5 PRV-1-out J-2 600 4 150
[PUMPS]\nPMP-1 PMP-1-in PMP-1-out HEAD Duty\n[VALVES]\nPRV-1 PRV-1-in PRV-1-out 6 PRV 38.997
[CURVES]\nDuty 500 160\n[OPTIONS]\nUnits GPM\n"""


def test_flextables_make_the_model_that_they_describe(tmp_path):
    for name, text in FLEXTABLES.items():
        (tmp_path / f"{name} Table.csv").write_text(text)
    (tmp_path / "expected.inp").write_text(THE_SAME_AS_INP)
    network = read_network(tmp_path)
    assert largest_difference_m(network, tmp_path / "expected.inp", tmp_path) < 1e-3
    assert list(network.junctions)[-2:] == ["comment", "zone"]
    assert {"inactive", "no-controls"} <= {notice.code for notice in network.notices}


def test_a_fixed_demand_does_not_follow_the_default_pattern(tmp_path):
    tables = {
        "Junction": "Label,Elevation (m),Demand (L/s),Pattern (Demand)\nJ-1,10,4,Fixed\nJ-2,10,4,1",
        "Reservoir": "Label,Elevation (m)\nR-1,60",
        "Pipe": "Label,Start Node,Stop Node,Length (m),Diameter (mm),C\nP-1,R-1,J-1,9,99,99\nP-2,J-1,J-2,9,99,99",
        "patterns": "pattern,step,multiplier\n1,1,0.5",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert read_network(tmp_path).demand_lps(0).tolist() == [4, 2]
