import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tests.formats.inp.samples import BASELINE, changed
from wdstools import InputError, read_inp
from wdstools.network import topology


@pytest.mark.parametrize("seed", range(10))
def test_components_agree_with_scipy(seed):
    start, end = np.random.default_rng(seed).integers(200, size=(2, 30 * seed))
    _, labels = connected_components(coo_array((np.ones(len(start)), (start, end)), shape=(200, 200)), directed=False)
    lowest = np.unique(labels, return_index=True)[1]
    assert topology.components(200, start, end).tolist() == lowest[labels].tolist()


def test_the_shortest_of_parallel_open_pipes_is_taken(tmp_path):
    network = read_inp(changed(tmp_path, "[PIPES]|TWIN JC JA 500 100 100|SHUT JA JD 1 100 100 0 Closed"))
    route = topology.shortest_path(network, "SRC", "JD")
    assert (route.nodes, route.links) == (["SRC", "JA", "JC", "JD"], ["PA", "TWIN", "PE"])
    assert route.distance_m.tolist() == [0, 600, 1100, 1360]
    with pytest.raises(InputError, match="No open pipes"):
        topology.shortest_path(network, "SRC", "JD", network.links().index != "PA")


def test_dead_ends(tmp_path):
    network = read_inp(changed(tmp_path, "[JUNCTIONS]|X 1|Y 1|[PIPES]|PX JD X 1 100 100|PY Y JD 1 100 100"))
    assert topology.dead_ends(network).tolist() == ["X", "Y"]


def test_a_pipe_that_a_control_may_open_cuts_nothing_off(tmp_path):
    assert topology.cut_off_junctions(read_inp(BASELINE)).empty
    assert topology.cut_off_junctions(read_inp(changed(tmp_path, "[STATUS]|PE Closed"))).tolist() == ["JD"]
    assert topology.cut_off_junctions(
        read_inp(changed(tmp_path, "[STATUS]|PE Closed|[CONTROLS]|LINK PE OPEN AT TIME 2"))
    ).empty
