from tests.scenario.small import NETWORK, scenario_file, write


def test_init_gives_a_study_that_checks_clean_and_never_overwrites(wds, tmp_path):
    mine = write(tmp_path, "scenarios/fire.yaml", "mine")
    done = wds("init", tmp_path)
    assert (done.status, mine.read_text()) == (0, "mine")
    assert f"Kept {mine}" in done.out
    for file in ["scenarios/2037.yaml", *(f"inp_templates/{name}.inp" for name in ("town", "tree", "ring", "grid"))]:
        assert "0 errors, 0 warnings" in wds("check", tmp_path / file).out


def test_init_refuses_a_file(wds, tmp_path):
    assert wds("init", write(tmp_path, "study", "")).status == 2


def test_check_lists_every_problem_of_a_scenario(wds, tmp_path):
    write(tmp_path, "prices.csv", "diameter_mm,cost_per_m\n100,cheap")
    text = """
        year: 2020
        changes: [{set: pipes, id: P77, roughness: 9}, {close: pumps, id: X, from_year: 2040}]
        supply: {Nile: 5}
        zones: {z: {population: 5, junctions: [J88], public: {zoo: 1}}}
        plan: {catalogue: prices.csv}
    """
    done = wds("check", scenario_file(tmp_path, text))
    assert done.status == 2
    assert [word for word in ("P77", "X is not", "Nile", "J88", "zoo", "cheap") if word not in done.err] == []


def test_check_lists_every_problem_of_a_network(wds, tmp_path):
    done = wds("check", write(tmp_path, "bad.inp", NETWORK + "[PIPES]\nP1 J1 J2 1 100 100\nP8 J1 J404 1 100 100"))
    assert done.status == 2
    assert "same ID" in done.err
    assert "J404" in done.err
