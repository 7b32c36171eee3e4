"""Scenarios as an outsider would write them: each gives the figure worked out by hand, or says why not."""

import pytest

from tests.scenario.small import NETWORK, codes, scenario, scenario_file, write
from wdstools import InputError, load_scenario
from wdstools.formats.networks import write_network

DAY = """
    Pattern DAY
    Demand Multiplier 1.4
    [PATTERNS]
    DAY 0.5 2.0 1.0 0.5
    NIGHT 3
    [TIMES]
    Duration 24
    Pattern Timestep 6:00
"""
PLANT = """
    [TANKS]
    T 50 2 0 5 10 0 VOLUME
    [PIPES]
    P6 J2 T 100 100 130
    [PUMPS]
    PU R J2 HEAD LIFT
    [VALVES]
    V J1 NO 100 TCV 5
    [STATUS]
    V OPEN
    [CURVES]
    LIFT 10 20
    VOLUME 0 0
    VOLUME 5 400
    [CONTROLS]
    LINK PU OPEN IF NODE T BELOW 1
"""
CENSUS = "census: {1997: 20000, 2007: 30000, 2017: 32000}"


def warnings(case):
    return {notice.code for notice in case.notices if notice.level == "warning"}


@pytest.mark.parametrize(
    ("loading", "hour", "factor"),
    [("max-day", 0, 0.65), ("max-day", 12, 2.5), ("average", 0, 1), ("max-month", 0, 1.4), ("max-hour", 0, 2.5)],
)
def test_only_use_is_peaked_whatever_the_model_multiplies(tmp_path, loading, hour, factor):
    text = f"""
        year: 2037
        zones:
          town: {{population: {{2022: 65000, 2037: 86400}}, per_capita_lpcd: 150, losses_lpcd: 20, industry_ha: 2}}
        loading: {loading}
        fire: {{flow_lps: 30, burning: [{{junction: NO}}]}}
    """
    case = scenario(tmp_path, text, DAY).case()
    total_lps = 150 * factor + 20 + 4
    assert case.network.demand_lps(hour * 3600).tolist() == pytest.approx(
        [total_lps * 650 / 1500, total_lps * 400 / 1500, total_lps * 350 / 1500, total_lps * 100 / 1500 + 30]
    )
    assert not warnings(case)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ("population: {2017: 9000}, growth_pct: 0.021", "wrong-unit"),
        ("population: 9000, per_capita_lpcd: 0.15", "wrong-unit"),
        ("population: 9000, losses_lpcd: 0.2", "wrong-unit"),
        ("population: 9000, curve: [60, 100, 160, 80]", "wrong-unit"),
        ("population: 9000, peak: {day: 2.2}", "peak-off-curve"),
        (f"{CENSUS}, growth: arithmetic, growth_pct: 2", "key-unused"),
        (f"{CENSUS}, growth: geometric, saturation: 40000", "over-saturation"),
        (f"{CENSUS}, growth: extension", "population-falls"),
    ],
)
def test_a_figure_that_would_mislead_is_named_at_its_line(tmp_path, keys, code):
    case = scenario(tmp_path, f"year: 2037\nzones:\n  town: {{{keys}}}").case()
    assert [(n.code, n.where[-8:]) for n in case.notices if n.level == "warning"] == [(code, "s.yaml:4")]


def test_a_curve_of_mean_one_is_doubted_in_a_steady_run_too(tmp_path):
    text = "loading: max-hour\nzones: {town: {population: 9000, curve: [0.5, 1, 1.5, 1]}}"
    assert warnings(scenario(tmp_path, text).case()) == {"curve-below-peak"}


def test_a_saturation_alone_means_decreasing_growth(tmp_path):
    text = "year: 2027\nzones: {town: {census: {2007: 20000, 2017: 30000}, saturation: 40000}}"
    assert scenario(tmp_path, text).zone_table().at["town", "population"] == pytest.approx(35000)


@pytest.mark.parametrize("people", ["population: 65.000", "population: {2022: 65.125}", "census: {2017: 65.000}"])
def test_a_point_between_thousands_is_refused(tmp_path, people):
    with pytest.raises(InputError, match=r"s.yaml:2: .*Write 65\d{3},"):
        scenario(tmp_path, f"zones: {{town: {{{people}}}}}")


@pytest.mark.parametrize(("line", "is_told"), [("changes:", True), ("changes: null", False)])
def test_a_blank_key_does_not_drop_the_inherited_changes_unsaid(tmp_path, line, is_told):
    scenario_file(tmp_path, "changes: [{set: pipes, roughness: 90}]")
    case = load_scenario(
        write(tmp_path, "child.yaml", f"extends: s.yaml\n{line}\n#  - {{close: pipes, id: P2}}")
    ).case()
    assert case.network.pipes.at["P1", "roughness"] == 130
    assert ("blank-key" in codes(case)) == is_told


@pytest.mark.parametrize(
    ("where", "chosen"),
    [("diameter_mm < 152.4", ["P5"]), ("diameter_mm == 152.4", ["3-4"]), ("diameter_mm in [304.8]", ["P2"])],
)
def test_inches_equal_their_millimetres(tmp_path, where, chosen):
    inches = "{set: pipes, diameter_mm: 'round(diameter_mm / 25) * 25.4'}"
    pipes = scenario(tmp_path, f"changes: [{inches}, {{set: pipes, where: '{where}', roughness: 77}}]").build().pipes
    assert pipes.index[pipes["roughness"] == 77].tolist() == chosen


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ("{scale: pumps, speed: 1.1}", "change-overruled"),
        ("{set: pumps, status: closed}", "change-overruled"),
        ("{set: valves, setting: 9}", "change-overruled"),
        ("{scale: tanks, diameter_m: 2}", "change-overruled"),
        ("{scale: pipes, minor_loss: 2}", "no-match"),
        ("{set: pipes, table: slip.csv}", "own-columns"),
        ("{set: valves, setting: 9, status: active}", None),
        ("{set: pumps, speed: 1}", None),
    ],
)
def test_a_change_that_the_run_would_not_show_is_told(tmp_path, change, code):
    write(tmp_path, "slip.csv", "id,roughness,New diameter (mm)\nP2,140,500")
    assert warnings(scenario(tmp_path, f"changes: [{change}]", PLANT).case()) == ({code} if code else set())


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ("changes: [{set: options, demand_multiplier: 2}]", "demand-replaced"),
        ("changes: [{set: patterns, id: DAY, factors: [2]}]", "demand-replaced"),
        ("changes: [{scale: junctions, demand_lps: 1.2}]\nallocation: existing", "demand-replaced"),
        ("changes: [{set: times, duration_s: 172800}]", "key-unused"),
    ],
)
def test_a_change_that_a_zone_overrules_is_told(tmp_path, keys, code):
    assert warnings(scenario(tmp_path, "zones: {town: {population: 9000}}\n" + keys, DAY).case()) == {code}


def test_an_edited_sheet_of_junctions_changes_their_patterns(tmp_path):
    edited = scenario(tmp_path, "", DAY).build()
    edited.demands.loc[edited.demands["junction"] == "J2", "pattern"] = "NIGHT"
    write_network(edited, tmp_path / "edited.xlsx")
    case = scenario(tmp_path, "changes: [{set: junctions, table: {file: edited.xlsx, sheet: junctions}}]", DAY).case()
    assert case.network.demand_lps(0).tolist() == pytest.approx([0.7, 2 * 3 * 1.4, 2.1, 0])
    assert "demand_pattern" not in case.network.junctions
    assert not warnings(case)


def test_a_peak_between_report_steps_is_told(tmp_path):
    assert warnings(scenario(tmp_path, "", DAY + "    Report Timestep 12:00").case()) == {"peak-unseen"}
    assert not warnings(scenario(tmp_path, "", DAY + "    Report Timestep 4:00").case())


def test_faults_in_separate_parts_are_told_together(tmp_path):
    text = """
        criteria: {min_presure_m: 25}
        changes: [{close: pipes, id: P9}]
        zones: {town: {census: gone.csv}}
    """
    with pytest.raises(InputError) as error:
        scenario(tmp_path, text)
    assert sorted(line.split("s.yaml:")[1][0] for line in str(error.value).splitlines()) == ["2", "3", "4"]


def test_a_misspelt_section_brings_no_false_errors(tmp_path):
    write(tmp_path, "net.inp", NETWORK)
    with pytest.raises(InputError) as error:
        scenario(
            tmp_path, "chnages: [{add: junctions, id: N, elevation_m: 3}]\nzones: {a: {junctions: [N], population: 9}}"
        )
    assert len(str(error.value).splitlines()) == 1


def test_a_fire_that_may_shrink_with_the_pressure_is_told(tmp_path):
    case = scenario(tmp_path, "demand_model: PDA\nfire: {burning: [{junction: J2}]}").case()
    assert warnings(case) == {"fire-pressure-driven"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("changes:\n- set: pipes\n  where:\n  roughness: 50", r"s.yaml:3: changes\[1\]: `where` has no value"),
        ("ageing: [{ids: null, roughness_per_year: -1, from_year: 2000}]", "`ids` has no value"),
        ("changes: [{set: pipes, roughness: +10}]", 'or "roughness \\+ 10"'),
        ("zones: {town: {census: merged.csv, growth_pct: 2}}", r"merged.csv:3 \(cell A3\): this count has no zone"),
    ],
)
def test_what_could_be_read_two_ways_is_refused(tmp_path, text, cause):
    write(tmp_path, "merged.csv", "zone,year,population\ntown,1996,9000\n,2017,15000")
    with pytest.raises(InputError, match=cause):
        scenario(tmp_path, text).case()


def test_a_pressure_in_bar_and_an_idle_allocation_are_told(tmp_path):
    case = scenario(tmp_path, "criteria: {min_pressure_m: 2.5}\nallocation: equal").case()
    assert warnings(case) == {"wrong-unit", "key-unused"}
