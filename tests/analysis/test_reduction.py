from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests import epanet
from tests.hydraulics.random_networks import street_grid, town
from tests.shared import public_network
from wdstools import InputError, read_inp, reduce_network, write_inp
from wdstools.network.columns import make_table, with_rows


def heads(network, folder):
    write_inp(network, folder / "model.inp")
    return epanet.solve(folder / "model.inp", 24).heads


def error_m(full, reduced, folder):
    ours = heads(reduced, folder)
    return (ours - heads(full, folder)[ours.columns]).abs().max(axis=None)


@pytest.mark.parametrize(("seed", "law", "allowed_m"), [(0, "H-W", 0.1), (1, "D-W", 0.02), (2, "C-M", 0.1)])
def test_heads_stay_within_the_limit_in_epanet_and_each_pattern_keeps_its_demand(seed, law, allowed_m, tmp_path):
    network = street_grid(10, seed, law)
    network.patterns["night"] = network.patterns["day"][::-1]
    network.demands.loc[::3, "pattern"] = "night"
    before = network.copy()
    reduced = reduce_network(network, allowed_m).network
    assert len(reduced.junctions) < 35 and error_m(network, reduced, tmp_path) <= allowed_m
    totals = (model.demands.groupby("pattern")["demand_lps"].sum() for model in (network, reduced))
    pd.testing.assert_series_equal(*totals)
    pd.testing.assert_frame_equal(network.pipes, before.pipes)


@pytest.mark.parametrize("seed", [0, 3])
def test_devices_and_what_is_named_stay(seed, tmp_path):
    network = town(seed)
    control = {"link": ["P7"], "status": "closed", "when": "above", "node": "J12", "level_m": 500.0}
    network.controls = make_table("controls", control)
    reduced = reduce_network(network, 0.5, keep=["J9", "P2"]).network
    for table in ("reservoirs", "tanks", "pumps", "valves", "controls"):
        pd.testing.assert_frame_equal(getattr(reduced, table), getattr(network, table))
    assert {"J9", "J12"} <= set(reduced.junctions.index) and {"P2", "P7", "check"} <= set(reduced.pipes.index)
    assert len(reduced.junctions) < 25 and error_m(network, reduced, tmp_path) <= 0.5


def test_the_junction_with_the_lowest_pressure_stays_even_on_a_branch(tmp_path):
    network = street_grid(6)
    network.junctions = with_rows("junctions", network.junctions, {"elevation_m": [300.0]}, ["hill"])
    branch = {"from_node": "J8", "to_node": "hill", "length_m": [50.0], "diameter_mm": 100, "roughness": 120}
    network.pipes = with_rows("pipes", network.pipes, branch, ["up"])
    assert "hill" in reduce_network(network).network.junctions.index


def test_a_public_network_keeps_under_half_of_what_skeletonize_keeps(tmp_path):
    network = read_inp(public_network("hub-ky3"))
    reduced = reduce_network(network).network
    assert len(reduced.junctions) <= 156 / 2 and error_m(network, reduced, tmp_path) <= 0.1


def test_the_command_writes_the_model_and_where_each_element_went(wds, tmp_path):
    network = street_grid(7)
    write_inp(replace(network, junctions=network.junctions.assign(x=np.arange(49.0), y=0.0)), tmp_path / "full.inp")
    done = wds("reduce", tmp_path / "full.inp", tmp_path / "small.inp", "--max-error-m", 0.05, "--keep", "J30")
    assert done.status == 0 and " of 49" in done.out
    small, mapping = read_inp(tmp_path / "small.inp"), pd.read_csv(tmp_path / "small-mapping.csv")
    assert (
        mapping["old_id"].tolist() == [*network.junctions.index, *network.pipes.index]
        and "J30" in small.junctions.index
    )
    for kind, rows in mapping.groupby("new_kind"):
        assert rows["new_id"].isin(getattr(small, f"{kind}s").index).all()
    assert wds("reduce", tmp_path / "full.inp", tmp_path / "full.inp").status == 2


@pytest.mark.parametrize(("given", "words"), [({"max_error_m": 0}, "above 0"), ({"keep": ["J99"]}, "J99 is not")])
def test_bad_arguments_are_named(given, words):
    with pytest.raises(InputError, match=words):
        reduce_network(street_grid(3), **given)
