import datetime as dt
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from tests.hydraulics.random_networks import town
from wdstools import InputError
from wdstools.calibration.field_data import read_survey
from wdstools.formats.inputs import recording
from wdstools.scenario.schema.field_data import FieldData

NETWORK = town(0)
BAR_M, PSI_M = 10.1972, 0.70307
EXPECTED = [("J1", 0, 40.5), ("J1", 5400, 41.25), ("J2", 0, 30.0), ("J2", 90000, 31.0)]


@pytest.fixture
def read(tmp_path):
    def call(text, kind="pressure", name="log.csv", network=NETWORK, **keys):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_survey(network, FieldData(**{kind: tmp_path / name}, **keys))

    return call


def rows(survey):
    return list(survey.readings[["id", "time_s", "measured"]].round(3).itertuples(index=False, name=None))


@pytest.mark.parametrize(
    "text",
    [
        ";Location Time Value\nJ1 0 40.5\n   1:30 41.25 ; a remark\nJ2\t0:00\t30\n25 31\n",
        "Time (h),J1,J2\n0,40.5,30\n1.5,41.25,\n25,n/a,31\n",
        "time_s,J1 (m),Pressure J2 [m]\n0,40.5,30\n5400,41.25,-9999\n90000,ERR,31\n",
        "Logger export\n\nDate;Time;J1;J2\n;;m;m\n18.03.2024;00:00;40,5;30\n;01:30;41,25;\n19.03.2024;01:00;;31\n",
        "Timestamp,Site,Pressure\n2024-03-18T00:00Z,J1,40.5\n2024-03-18 01:30:00,J1,41.25\n"
        "2024-03-18,J2,30\n2024-03-19 01:00,J2,31\n",
        "id,date time,value\nJ1,3/4/2024 12:00 AM,40.5\nJ1,3/4/2024 1:30 AM,41.25\nJ2,3/4/24,30\nJ2,3/5/2024 1 am,31\n",
        "id,time,value\nJ1,18-Mar-2024 00:00,40.5\nJ1,18-Mar-2024 01:30,41.25\nJ2,18 March 2024,30\n"
        'J2,"Mar 19, 2024 01:00",31\n',
        "الموقع,الوقت,الضغط\nJ1,١٨/٣/٢٠٢٤ ١٢:٠٠ ص,40.5\nJ1,١٨/٣/٢٠٢٤ ١:٣٠ ص,41.25\n"
        "J2,18/3/2024,30\nJ2,19/3/2024 1:00,31\n",
        "Location Time Value\nJ1 0 40.5\nJ1 1.5 41.25\nJ2 0 30\nJ2 25 31\n",
        "date,time,J1 (m),J2 (m)\n,,m,m\n45369,0:00,40.5,30\n45369,1:30,41.25,#DIV/0!\n45370,1:00,,31\n",
        "time,J1,J2\n45369,40.5,30\n45369.0625,41.25,\n45370.0416667,,31\n",
        "node,hour,value,unit\nJ1,0,40.5,m\nJ1,1.5,4125,cm\nJ2,0,3,kg/cm2\nJ2,25,31,m\n",
    ],
)
def test_the_same_readings_in_any_form(read, text):
    assert rows(read(text)) == EXPECTED


def test_a_workbook_with_a_sheet_for_each_logger_and_excels_own_dates(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Survey of March"])
    for name in ("J1", "J2"):
        sheet = book.create_sheet(name)
        sheet.append(["Date", "Pressure (bar)", "Battery (%)"])
        for _, seconds, value in (row for row in EXPECTED if row[0] == name):
            sheet.append([dt.datetime(2024, 3, 18) + dt.timedelta(seconds=seconds), value / BAR_M, 90])
        sheet.append([dt.datetime(2024, 3, 20), "#N/A", 89])
    book.save(tmp_path / "log.xlsx")
    assert rows(read(None, name="log.xlsx")) == EXPECTED


def test_an_epanet_file_is_in_the_units_of_its_model_and_a_header_overrules_them(read):
    us = replace(NETWORK, options=replace(NETWORK.options, flow_units="GPM", pressure_units="PSI"))
    found = [
        read(f"{name} 0 100\n", kind, network=us) for kind, name in (("pressure", "J1"), ("head", "J1"), ("flow", "P1"))
    ]
    np.testing.assert_allclose([one.readings["measured"][0] for one in found], [100 * PSI_M, 30.48, 6.30902], rtol=1e-5)
    assert rows(read("time,P1 (m3/h)\n0,36\n", "flow", network=us)) == [("P1", 0, 10)]
    assert [notice.code for notice in read("time,J1\n0,36\n", network=us).notices] == ["readings-unit"]


def test_a_pressure_is_brought_from_the_level_of_its_logger_to_that_of_its_junction(read, tmp_path):
    ground = NETWORK.junctions["elevation_m"]
    (tmp_path / "loggers.csv").write_text(f"logger,node,elevation,height\nA7,J1,{ground['J1'] + 2},\nB9,J2,,-1\n")
    assert rows(read("time,A7,B9\n0,40,30\n", loggers=tmp_path / "loggers.csv")) == [("J1", 0, 42), ("J2", 0, 29)]
    assert rows(read(f"time,id,pressure,logger level\n0,J3,20,{ground['J3'] + 1.5}\n")) == [("J3", 0, 21.5)]


def test_times_of_day_follow_the_models_clock_across_midnight(read):
    evening = replace(NETWORK, times=replace(NETWORK.times, start_clock_s=20 * 3600))
    survey = read("time,J1\n21:00,1\n03:00,2\n19:00,3\n20:30,4\n", network=evening)
    assert (survey.readings["time_s"] / 3600).tolist() == [1, 7, 23, 24.5]
    survey = read("time,J1\n2024-03-18 21:00,1\n2024-03-19 21:00,2\n", network=evening, start="2024-03-19")
    assert rows(survey) == [("J1", 3600, 2)] and "readings-early" in [notice.code for notice in survey.notices]


def test_a_hydrant_test_gives_a_static_and_a_residual_reading(read):
    text = "Hydrant,Gauge,Date,Time,Flow (m3/h),Static (bar),Residual (bar)\nJ5,J6,2/3/2024,9:30,72,4,3\n"
    readings = read(text, "hydrant_tests").readings
    assert readings[["id", "hydrant", "time_s"]].drop_duplicates().to_numpy().tolist() == [["J6", "J5", 34200]]
    np.testing.assert_allclose(readings[["hydrant_lps", "measured"]], [[0, 4 * BAR_M], [20, 3 * BAR_M]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("J1 0 40\nJ1 1 41 42\n", "log.csv:2: expected a location"),
        ("id,time,value\nJ1,0,40\nJ99,0,41\n", "log.csv:3: J99 is not among the model's nodes"),
        ("time,J1\n0,40\n1,4o\n", r"log.csv:3 \(cell B3\): J1 is '4o'"),
        ("time,J1\n0,40\nnoon,41\n", "log.csv:3 .* is not a time"),
        ("time,J1\n13/3/2024,40\n3/14/2024,41\n", "Write all dates alike"),
        ("time,J1\n1/2/2024,40\n2/1/2024,41\n", "day first or the month first"),
        ("time,J1\n0,40\n86400,41\n", "Name their unit"),
        ("time,J1 (L/s)\n0,40\n", "L/s is no unit of pressure"),
        ("time,North,South\n0,40,41\n", "none of North, South names a place"),
        ("J1,J2\n40,41\n", "no column time"),
    ],
)
def test_a_mistake_is_named_with_its_place(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Time (h),J1 (bar),J2,Battery\n0,4,30,9\n1,n/a,31,9\n",
            [("time", "", 2), ("pressure", "bar", 1), ("pressure", "m", 2), ("not used", "", 2)],
        ),
        (
            "id,time,value,unit\nJ1,0,4,bar\nJ2,0,50,psi\n",
            [("id", "", 2), ("time", "", 2), ("pressure", "bar, psi", 2), ("unit", "", 2)],
        ),
        ("J1 0 40.5\n", [("id", "", 1), ("time", "", 1), ("pressure", "m", 1)]),
    ],
)
def test_each_column_of_a_logger_file_is_recorded_with_its_unit(read, text, expected):
    with recording() as found:
        read(text)
    assert [column[3:] for column in found.values()] == expected
