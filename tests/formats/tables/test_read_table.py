import random
import zipfile
from contextlib import suppress

import openpyxl
import pytest

from tests.shared import shared_file
from wdstools import limits
from wdstools.errors import InputError
from wdstools.formats.tables import Column, notices_of, place, read_table
from wdstools.formats.tables.elements import read_elements

PRICES = [Column("diameter_mm"), Column("cost_per_m", aliases=("unit cost",)), Column("material", "text", default="")]
CLEAN = {"diameter_mm": [100, 152.4], "cost_per_m": [1250.5, 2000], "material": ["PVC", "زهر"]}


@pytest.fixture
def csv(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return tmp_path / "t.csv"

    return save


@pytest.fixture
def xlsx(tmp_path):
    def save(formats=(), **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            for cell, shown_as in formats:
                sheet[cell].number_format = shown_as
        book.save(tmp_path / "t.xlsx")
        return tmp_path / "t.xlsx"

    return save


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("diameter_mm,cost_per_m,material\n100,1250.5,PVC\n152.4,2000,زهر\n", "utf-8-sig"),
        ("Prices, 2022, east\n\nMATERIAL;Cost per m;Diameter (mm)\n;;\nPVC;1.250,5;100\nزهر;2.000;152,4", "utf-8"),
        ("diameter_mm\tcost_per_m\tmaterial\r\n100\t1,250.5\tPVC\r\n152.4\t2,000\tزهر\r\n", "utf-16"),
        ('diameter_mm,cost_per_m,material\r100,"1 250.5",PVC\r152.4,"EGP 2,000",زهر\r', "cp1256"),
        ("diameter_mm,cost_per_m,material\n١٠٠,١٬٢٥٠٫٥,PVC\n١٥٢٫٤,۲۰۰۰,زهر\n", "utf-8"),
        ("sep=;\ndiameter;cost;material\n(cm);(EGP/km);\n10;1250500;PVC\n15,24;2000000;زهر\n", "utf-8"),
        ("# synthetic\ndiameter_mm, cost_per_m, material\n100 mm, 1250.5, PVC\n# old\n6 in, 2e3, زهر\n", "utf-8"),
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(csv, text, encoding):
    assert read_table(csv(text, encoding), PRICES).to_dict("list") == CLEAN


@pytest.mark.parametrize(
    ("header", "name", "expected"),
    [
        ("Diameter (inches)", "diameter_mm", 304.8),
        ("length_ft", "length_m", 3.6576),
        ("Cost ($/ft)", "cost_per_m", 39.37008),
        ("cost_per_ft", "cost_per_m", 39.37008),
        ("Cost per m (EGP)", "cost_per_m", 12),
        ("Cost (EGP)", "cost_per_m", 12),
        ("Demand [m³/h]", "demand_lps", 3.333333),
        ("Demand (gpm)", "demand_lps", 0.7570824),
        ("demand m3 per day", "demand_lps", 0.1388889),
        ("Pressure (bar)", "pressure_m", 122.366),
        ("Density (people/km2)", "density_per_ha", 0.12),
    ],
)
def test_the_header_gives_the_unit(csv, header, name, expected):
    assert read_table(csv(f"{header}\n12\n"), [Column(name)])[name].item() == pytest.approx(expected, rel=1e-5)


def test_a_published_catalogue_converts_by_its_headers():
    table = read_table(shared_file("design-problems/new-york.csv"), PRICES)
    assert table.loc[3].tolist() == [914.4, pytest.approx(93.59 / 0.3048), ""]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            'diameter_mm,cost_per_m\n100,"1,250"\n',
            r"t.csv:2 \(cell B2\): cost_per_m is 1,250, which may mean 1250 or 1.25",
        ),
        ("diameter_mm;cost_per_m\n100;1.250\n", "B2.*may mean"),
        ("diameter_mm;cost_per_m\n152.4;1,250\n", "B2.*may mean"),
        ('diameter_mm,cost_per_m\n"152,4",1.125\n', "B2.*may mean"),
        ("diameter_mm\tcost_per_m\n100\t950\n150\t1.250\n", "B3.*may mean"),
        ("diameter_mm,cost_per_m\n100,1,250\n", "t.csv:2: this row has 3 cells"),
        ("diameter_mm,cost_per_m\n100,\n150,ten\n", "B2.*is blank.*\n.*B3.*not a number"),
        ("diameter_mm,cost_per_m\n100,inf\n", "not a number"),
        ("diameter_mm,cost_per_m\n100,1e999\n", "not a number"),
        ("diameter_mm,cost_per_m\n100,12 34\n", "not a number"),
        ("diametre_mm,cost_per_m\n100,1\n", "no column diameter_mm.*Did you mean diametre_mm"),
        ("Diameter (kg),cost_per_m\n100,1\n", "kg in Diameter .kg. is not a unit"),
        ("diameter_mm,Cost (EGP/ton)\n100,1\n", "is not a unit"),
        ("Diameter (mm),Diameter (in),cost_per_m\n100,4,1\n", "both give diameter_mm"),
        ('diameter_mm,cost_per_m,material\n100,1,"PVC\n150,2,CI\n', "t.csv:2: a quotation mark"),
        ("\n\n", "it is empty"),
    ],
)
def test_what_cannot_be_read_for_certain_is_named(csv, text, message):
    with pytest.raises(InputError, match=message):
        read_table(csv(text), PRICES)


def test_a_census_keeps_its_years_and_its_lines(csv):
    path = csv('Census\nZone,1996,٢٠٠٦\n007,"41,200","52,000"\n\nNA,900,\nTotal,42100,52000\nSource: made up\n')
    table = read_table(path, [Column("zone", "text")], others="integer")
    assert table.fillna(-1).to_dict("list") == {"zone": ["007", "NA"], "1996": [41200, 900], "2006": [52000, -1]}
    assert place(table[table["1996"] < 1000], 5, "2006").endswith("t.csv:5 (cell C5)")


def test_a_count_on_an_unknown_scale_is_refused(csv):
    with pytest.raises(InputError, match="is scaled"):
        read_table(csv("Population (hundreds)\n65\n"), [Column("population", "integer")])


def test_unknown_columns_are_guessed_and_codes_stay_text(csv):
    table = read_table(csv("A title\nyear,code,note\n1960,007,old\n1985,12,\n"), others="guess")
    assert table.to_dict("list") == {"year": [1960, 1985], "code": ["007", "12"], "note": ["old", ""]}


def test_assumptions_are_told(csv):
    table = read_table(csv("Diameter,cost_per_m,matrial\n100,1,PVC\n"), PRICES)
    assert [notice.code for notice in notices_of(table)] == ["unit-assumed", "column-unread"]


def test_the_sheet_with_the_columns_is_found(xlsx):
    rows = [["Prices"], [], [None, "Diameter (mm)", "Unit cost", "Material"], [None, "100", 1250.5, " PVC"]]
    table = read_table(xlsx(notes=[["Read me"]], prices=[*rows, [None, 152.4, "2000", "زهر"]]), PRICES)
    assert table.to_dict("list") == CLEAN
    assert place(table, 5, "cost_per_m").endswith("t.xlsx:prices!C5")


def test_two_sheets_that_could_serve_need_a_name(xlsx):
    path = xlsx(old=[["diameter_mm", "cost_per_m"], [1, 2]], new=[["diameter_mm", "cost_per_m"], [1, 3]])
    with pytest.raises(InputError, match="old, new could each be meant"):
        read_table(path, PRICES)
    assert read_table(path, PRICES, "NEW")["cost_per_m"].item() == 3


def test_a_cell_is_read_as_excel_shows_it(xlsx):
    path = xlsx([("A2", "000"), ("B2", "0.0%"), ("C2", "0%")], s=[["id", "growth_pct", "share"], [7, 0.025, 0.3]])
    table = read_table(path, [Column("id", "text"), Column("growth_pct"), Column("share")])
    assert table.iloc[0].tolist() == ["007", 2.5, 0.3]


def with_part_changed(path, name, change):
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, data in parts.items():
            archive.writestr(part, change(data) if part.endswith(name) else data)
    return path


def test_a_formula_needs_its_saved_value(xlsx):
    path = xlsx(s=[["diameter_mm", "cost_per_m", "unused"], [100, "=A2*3", "#REF!"]])
    with pytest.raises(InputError, match=r"s!B2: cost_per_m holds a formula with no saved value"):
        read_table(path, PRICES)
    with_part_changed(
        path, "sheet2.xml", lambda xml: xml.replace(b"<v />", b"<v>300</v>").replace(b"<v></v>", b"<v>300</v>")
    )
    assert read_table(path, PRICES)["cost_per_m"].item() == 300


def test_a_workbook_that_unpacks_past_the_limit_is_refused(xlsx, monkeypatch):
    path = with_part_changed(xlsx(s=[["a"]]), "sheet2.xml", lambda xml: xml + b" " * 2_000_000)
    monkeypatch.setattr(limits, "WORKBOOK_UNPACKED_BYTES", 1_000_000)
    assert path.stat().st_size < 20_000
    with pytest.raises(InputError, match="unpacked size"):
        read_table(path)


def test_a_table_of_too_many_cells_is_refused(csv):
    with pytest.raises(InputError, match="the number of cells"):
        read_table(csv("diameter_mm,cost_per_m" + "," * 10_000 + "\n" + "1,2\n" * 3000), PRICES)


def test_a_flextable_of_pipes_reads_as_ours(csv):
    path = csv(
        "FlexTable: Pipe Table\nID,Label,Length (Scaled) (ft),Start Node,Stop Node,Diameter (in),Hazen-Williams C,"
        "Has Check Valve?,Has User Defined Length?,Length (User Defined) (ft),Status (Initial)\n"
        "31,P-1,100,R-1,J-1,6.0,130.0,True,False,0,Open\n32,P-2,100,J-1,J-2,8.0,90.0,False,True,1000,Closed\n"
    )
    table = read_elements(path, "pipes")[["id", "from_node", "length_m", "diameter_mm", "roughness", "status"]]
    assert table.to_numpy().tolist() == [
        ["P-1", "R-1", 30.48, 152.4, 130, "cv"],
        ["P-2", "J-1", 304.8, 203.2, 90, "closed"],
    ]


SCRAPS = [*'",;\t\n\r.-e%()[]/\x00٫٣²½ ', "1e400", "9" * 400, "sep=", "nan", "(mm)", "\ufeff", "id", "yes", "1,250"]


def mutated(rng, data):
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(data) + 1)
        scrap = rng.choice([rng.choice(SCRAPS).encode(), rng.randbytes(1), b"", data[rng.randrange(at + 1) : at][:30]])
        data = data[:at] + scrap + data[at + rng.choice([0, 0, 1, 8]) :]
    return data


def test_fuzzed_tables_raise_only_our_errors(tmp_path, xlsx, rounds=400):
    rng, read = random.Random(1), 0
    text = (
        b'Title\nid,Diameter (in),length_m,status,Has Check Valve?,year\nP1,6,"1,250.5",open,no,1960\nP2,8,7,cv,yes,\n'
    )
    rows = [["id", "Diameter (in)", "status", "year"], ["P1", 6, "open", 1960], ["P2", 8.5, True, "=1+1"]]
    for turn in range(rounds):
        path = tmp_path / "f.csv"
        path.write_bytes(mutated(rng, text))
        if turn % 10 == 0:
            part = rng.choice(["sheet2.xml", "sheet2.xml", "workbook.xml", "styles.xml"])
            path = with_part_changed(xlsx(s=rows), part, lambda xml: mutated(rng, xml))
        with suppress(InputError):
            read += len(read_elements(path, "pipes"))
        with suppress(InputError):
            read_table(path, others=rng.choice(["guess", "integer", "text"]))
    assert read > rounds / 20
