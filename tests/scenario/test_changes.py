import pytest

from tests.scenario.small import codes, scenario, write
from wdstools import InputError

CONTROLLED = """
    [CONTROLS]
    LINK P2 OPEN AT TIME 1
    [RULES]
    RULE 1
    IF SYSTEM TIME > 2
    THEN PIPE P2 STATUS IS OPEN
    AND PIPE P5 STATUS IS CLOSED
"""


def changed(tmp_path, *changes, more=""):
    return scenario(tmp_path, "changes:\n" + "".join(f"  - {change}\n" for change in changes), more)


@pytest.mark.parametrize(
    ("change", "roughness"),
    [
        ("{set: pipes, ids: [1E3, 3-4], roughness: 90}", [130, 130, 90, 90, 140]),
        ("{set: pipes, tag: old, roughness: 9E1}", [130, 130, 90, 120, 140]),
        ("{scale: pipes, where: 'diameter_mm >= 300', roughness: 0.5}", [65, 65, 100, 120, 140]),
        ("{set: pipes, roughness: 'min(roughness, diameter_mm / 2)'}", [130, 130, 75, 120, 50]),
        ("{set: pipes, rows: [{id: P1, roughness: 99}, {id: P2}], roughness: 88}", [99, 88, 100, 120, 140]),
        ("{set: pipes, table: edited.csv}", [130, 111, 100, 120, 140]),
    ],
)
def test_set_and_scale(tmp_path, change, roughness):
    write(tmp_path, "edited.csv", "Label,Hazen-Williams C,Diameter (in)\nP2,111,\n1E3,,10")
    pipes = changed(tmp_path, change).build().pipes
    assert pipes["roughness"].tolist() == roughness
    assert pipes["diameter_mm"].tolist() == pytest.approx([400, 300, 150, 254 if "table" in change else 250, 100])


def test_changes_hold_between_their_years(tmp_path):
    study = changed(tmp_path, "{close: pipes, id: P2, from_year: 2025, until_year: 2030}")
    statuses = [study.build(year).pipes.loc["P2", "status"] for year in (2024, 2025, 2030, 2031)]
    assert statuses == ["open", "closed", "closed", "open"]


def test_add_elements_curves_and_controls(tmp_path):
    network = changed(
        tmp_path,
        "{add: pumps, id: 1.10, from_node: J2, to_node: 7, head_curve: 1}",
        "{add: junctions, id: 7, elevation_m: 30, demand_lps: 4, tag: hill, values: {ward: north}}",
        "{add: curves, id: 1, points: [[10, 30]]}",
        "{add: controls, link: 1.10, status: Closed, when: time, time_s: 3600}",
        "{set: options, trials: 50}",
    ).build()
    assert network.pumps.loc["1.10", ["to_node", "head_curve"]].tolist() == ["7", "1"]
    assert network.junctions.loc[["007", "7"], ["tag", "ward"]].to_numpy().tolist() == [["east", ""], ["hill", "north"]]
    assert network.demand_lps()[["007", "7"]].tolist() == [3, 4]
    assert (network.curves["1"].y, network.controls.loc[0, "status"], network.options.trials) == ((30,), "closed", 50)


def test_a_junctions_demand_keeps_its_categories(tmp_path):
    more = "[DEMANDS]\nJ1 1 a\nJ1 3 b\n[PATTERNS]\na 1\nb 2"
    network = changed(tmp_path, "{set: junctions, id: J1, demand_lps: 8}", more=more).build()
    assert network.demand_lps(0)["J1"] == 2 * 1 + 6 * 2


def test_a_closed_link_is_not_reopened_by_controls(tmp_path):
    network = changed(tmp_path, "{close: pipes, id: P2}", more=CONTROLLED).build()
    assert network.controls.empty
    assert [action.status for action in network.rules[0].then] == ["closed", "closed"]


def test_removal_takes_what_hung_on_the_element(tmp_path):
    case = changed(tmp_path, "{remove: junctions, id: J2}", more=CONTROLLED).case()
    assert list(case.network.pipes.index) == ["P1", "1E3", "P5"]
    assert [action.link for action in case.network.rules[0].then] == ["P5"]
    assert {"links-removed", "controls-removed"} <= codes(case)


def test_changes_without_effect_are_warnings(tmp_path):
    assert "no-match" in codes(changed(tmp_path, "{set: pipes, where: 'length_m > 9999', roughness: 1}").case())
    text = "zones: {z: {population: 9}}\nchanges: [{scale: junctions, demand_lps: 2}]"
    assert "demand-replaced" in codes(scenario(tmp_path, text).case())


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("{set: pipes, id: P22, roughness: 1}", "Did you mean P2"),
        ("{set: pipes, roughnes: 1}", "Did you mean roughness"),
        ("{set: pipes, wehre: x, roughness: 1}", "Did you mean where"),
        ("{set: pipes, id: P1, diameter_mm: -5}", "diameter_mm = -5"),
        ("{set: pipes, id: P1, status: shut}", "shut"),
        ("{set: pipes, id: P1, roughness: true}", "takes a number"),
        ("{set: pipes, id: P1}", "nothing to set"),
        ("{scale: pipes, material: 2}", "cannot be scaled"),
        ("{remove: pipes}", "all the pipes"),
        ("{remove: pipes, id: P1, ids: [P2]}", "not both"),
        ("{close: pipes, diameter_mm: 100}", "takes no `diameter_mm`"),
        ("{sett: pipes}", "Did you mean set"),
        ("{add: junctions, id: R, elevation_m: 1}", "already has R"),
        ("{add: pipes, id: P9, from_node: J1}", "need to_node, length_m"),
        ("{add: pipes, id: P9, from_node: J1, to_node: J22, length_m: 1, diameter_mm: 9, roughness: 9}", "J22"),
    ],
)
def test_bad_changes_name_their_line(tmp_path, change, message):
    with pytest.raises(InputError, match=rf"s.yaml:3: changes\[1\].*{message}"):
        changed(tmp_path, change).case()


def test_ageing_starts_when_a_pipe_is_laid_and_stops_at_its_limit(tmp_path):
    text = """
        changes: [{set: pipes, id: P2, year_laid: 2030}]
        ageing: [{roughness_per_year: -1, from_year: 2020, limit: 105}]
    """
    study = scenario(tmp_path, text)
    assert study.build(2040).pipes["roughness"].tolist() == [110, 120, 100, 105, 120]
    assert study.build(2010).pipes["roughness"].tolist() == [130, 130, 100, 120, 140]
