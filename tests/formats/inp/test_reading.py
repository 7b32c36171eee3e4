import pytest

from tests import epanet
from tests.formats.inp.samples import BASELINE, EVERYTHING, changed, codes
from wdstools import InputError, limits, read_inp, simulate
from wdstools.formats.inp import check_inp

AS_EPANET_READS = [
    "[OPTIONS]|Specific Gravity 1.2|Pressure KPA|[VALVES]|V JA JD 100 PBV 20|[EMITTERS]|JC 0.3",
    "[OPTIONS]|Specific Gravity 1.2|Pressure BAR|Demand Model PDA|Minimum Pressure 4|Required Pressure 6",
    "[OPTIONS]|Specific Gravity 0.8|Pressure FEET|[CONTROLS]|LINK PD CLOSED IF NODE JA ABOVE 160",
    "[OPTIONS]|Unit CMH|Headl C-M|Pressure PSI|[JUNCTIONS]|X 3|[PIPES]|PX JA X 10 100 0.011",
    "[OPTIONS]|Headloss D-W|Viscosity 3e-6",
    "[DEMANDS]|JB 0|JB 2|TK 4",
    "[PUMPS]|U SRC JD HEAD C SPEED 1.3|[CURVES]|C 5 10|[STATUS]|U OPEN",
    "[PUMPS]|U SRC JD POWER 9 HEAD C|[CURVES]|C 5 10|[STATUS]|U 0.7|PC PD CLOSED",
    "[VALVES]|V JA JD 50 TCV 5|[STATUS]|V CLOSED|V 70",
    "[TANKS]|T2 60 3 0 5 0 0|[RESERVOIRS]|T3 55 3 0 5 10 0|[PIPES]|Q JA T2 100 100 100|S JC T3 100 100 100",
    "[TANKS]|T2 56 3 0 5 0 0 K|[CURVES]|K 0 0|K 5 900|[PIPES]|Q JA T2 100 100 100",
    "[CONTROLS]|LINK PF 0 AT TIME 90 MIN|LINK PF 1 AT CLOCKTIME 12:30 PM|[TIMES]|Start Clocktime 26",
    "[RULES]|RULE 1|IF TANK TK FILLTIME < 14|THEN PIPE PD SETTING IS 0|"
    "RULE 2|IF SYSTEM DEMAND > 20|THEN PIPE PD STATUS IS OPEN",
    "[PATTERNS]|1 3|[OPTIONS]|Pattern NONE",
    "[TIMES]|Pattern Start 1.5|Report Timestep 0|Duration 0.5 days",
    "[PIPES]|PX JA JD",
    "[OPTIONS]|HTOL 0.001 é",
]


@pytest.mark.parametrize("more", AS_EPANET_READS)
def test_a_file_means_what_epanet_makes_of_it(tmp_path, more):
    roughness = (
        {f" {c} 0 Open": " 0.012" for c in (115, 110, 105, 100, 120, 118)} if "C-M" in more or "D-W" in more else {}
    )
    path = changed(tmp_path, more, roughness)
    heads = epanet.solve(path).heads
    assert simulate(read_inp(path), "wntr").head[heads.columns].to_numpy() == pytest.approx(heads.to_numpy(), abs=0.002)


def test_us_units_come_out_metric_and_free_of_noise(tmp_path):
    more = "[OPTIONS]|Units GPM|[PUMPS]|U SRC JA POWER 10|[LEAKAGE]|PA 3.048 0"
    network = read_inp(changed(tmp_path, more, {"600 200": "1000 12"}))
    assert network.pipes.loc["PA", ["length_m", "diameter_mm", "leak_area_mm2"]].tolist() == [304.8, 304.8, 10.0]
    assert network.pumps.at["U", "power_kw"] == 7.457
    assert network.demand_lps()["JA"] == pytest.approx(3 * 3.785411784 / 60)


def test_text_and_further_columns():
    network = read_inp(EVERYTHING)
    assert network.notices == []
    assert network.junctions.loc["A", ["comment", "zone", "storeys", "tag"]].tolist() == [
        "by the school",
        "north",
        4,
        "school",
    ]
    assert network.pipes.loc["P2", ["comment", "material", "year_laid"]].tolist() == ["old main", "CI", 1975]
    assert network.pipes.at["P3", "material"] == ""
    assert network.demands.query("junction == 'B'")["category"].tolist() == ["homes", "losses"]
    assert network.labels.iloc[0].tolist() == [612300, 3312300, "Old town; north", "A"]
    assert (network.curves["SPARE"].kind, network.curves["SPARE"].comment) == ("pump", "on order")
    assert network.controls["time_s"].dropna().tolist() == [14759, 48600]  # as the toolkit's getcontrol gives them


def test_a_comment_cannot_change_a_size(tmp_path):
    pipes = read_inp(changed(tmp_path, swaps={"115 0 Open": '115 0 Open ;{"length_m": 1}'})).pipes
    assert pipes.loc["PA", ["length_m", "comment"]].tolist() == [600, '{"length_m": 1}']


def test_a_curve_with_two_uses_is_converted_for_each(tmp_path):
    more = "[OPTIONS]|Units CFS|[PUMPS]|U SRC JA HEAD C|[CURVES]|C 1 70|[ENERGY]|Pump U Effic C"
    network = read_inp(changed(tmp_path, more))
    assert [network.curves[network.pumps.at["U", column]].y for column in ("head_curve", "efficiency_curve")] == [
        (21.336,),
        (70,),
    ]


def test_all_errors_come_at_once_with_their_lines(tmp_path):
    swaps = {
        "JB 15 4": "JB 15 four",
        "PE JC JD": "PE JC JDD",
        "PD JA JC 700": "PA JA JC -700",
        "Units LPS": "Units LITRES",
    }
    path = changed(tmp_path, swaps=swaps)
    with pytest.raises(InputError) as error:
        read_inp(path)
    lines = str(error.value).replace(f"{path}:", "").splitlines()
    assert [line.split(":")[0] for line in lines] == ["6", "20", "20", "21", "34"]
    assert lines[3] == "21: pipe PE ends at JDD, which is not a node. Did you mean JD?"
    assert f"the same ID as a pipe at {path}:17" in str(error.value)
    assert [str(notice) for notice in check_inp(path) if notice.level == "error"] == str(error.value).splitlines()


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("[PIPES]|Z JA JD 1,250 100 100", "could mean 1250 or 1.250"),
        ("[PIPES]|Z JA JD nan 100 100", "not a number"),
        ("[PIPES]|Z JA JA 1 100 100", "same node"),
        ("[PUMPS]|U SRC JA 4.5", "EPANET 1"),
        ("[PUMPS]|U SRC JA HEAD C|[CURVES]|C 1 5|C 2 6", "head does not fall"),
        ("[VALVES]|V SRC JA 100 PRV 20", "right at a tank or reservoir"),
        ("[VALVES]|V JA JB 100 PRV 20|W JB JC 100 PRV 10", "whose pressure that one holds"),
        ("[PUMPS]|U SRC JA HEAD C|[CURVES]|C -2 10|C 0 5", "no flow above 0"),
        ('[PIPES]|"" JA JD 1 100 100', "blank ID"),
        ("[TANKS]|T 10 7 0 5 10 0", "outside its range"),
        ("[DEMANDS]|JA 1 DAI", "Did you mean DAY"),
        ("[OPTIONS]|Acuracy 0.01", "Did you mean Accuracy"),
        ("[TIMES]|Start Clocktime 13 PM", "not a time of day"),
        ("[RULES]|RULE 1|IF SYSTEM TIME > 1", "not complete"),
        ("[CONTROLS]|LINK PZ OPEN AT TIME 1", "not a link"),
    ],
)
def test_errors_name_the_cause(tmp_path, more, cause):
    with pytest.raises(InputError, match=cause):
        read_inp(changed(tmp_path, more))


def test_sections_that_are_not_used_are_named(tmp_path):
    path = changed(tmp_path, "[DEMNADS]|JA 50")
    path.write_text(path.read_text() + "[STATUS]\nPA Closed\n")
    notices = read_inp(path).notices
    assert codes(notices) == ["unknown-section", "after-end"]
    assert "Did you mean DEMANDS?" in notices[0].message


def test_check_never_raises(tmp_path):
    (tmp_path / "letter.inp").write_text("Dear reader")
    assert codes(check_inp(tmp_path / "letter.inp") + check_inp(tmp_path / "absent.inp")) == ["unreadable"] * 2


def test_limits_of_size(tmp_path, monkeypatch):
    with (tmp_path / "huge.inp").open("wb") as stream:
        stream.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="size in bytes"):
        read_inp(tmp_path / "huge.inp")
    monkeypatch.setattr(limits, "ELEMENTS", 11)
    with pytest.raises(InputError, match="number of elements is 12"):
        read_inp(BASELINE)
