"""Flows that a link could not carry: the sign of a run that has no true solution, or of an engine that missed it."""

import numpy as np

from wdstools.errors import Notice, some
from wdstools.hydraulics.diagnostics.wording import when
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network

_NEGLIGIBLE_LPS = 0.1
_NEGLIGIBLE_SHARE = 0.01


def impossible_flow(network: Network, results: Results) -> list[Notice]:
    """Water that runs backwards through a pump, check valve, PRV or PSV, or past an FCV's setting."""
    flow_lps, kinds = results.flow.to_numpy(), network.valves["type"].to_numpy(dtype=str)
    first_valve = len(network.pipes) + len(network.pumps)
    setting = results.setting.to_numpy()[:, len(network.pumps) :]
    is_one_way = np.r_[network.pipes["status"] == "cv", np.ones(len(network.pumps), dtype=bool)]
    is_wrong = flow_lps < -_NEGLIGIBLE_LPS
    is_wrong[:, :first_valve] &= is_one_way
    is_wrong[:, first_valve:] &= np.isin(kinds, ("PRV", "PSV")) & ~np.isnan(setting)
    most_lps = setting * (1 + _NEGLIGIBLE_SHARE) + _NEGLIGIBLE_LPS
    is_wrong[:, first_valve:] |= (kinds == "FCV") & (flow_lps[:, first_valve:] > most_lps)
    if not is_wrong.any():
        return []
    names = tuple(results.flow.columns[is_wrong.any(axis=0)])
    times_s = results.flow.index[is_wrong.any(axis=1)]
    message = (
        f"Water runs backwards, or past the set flow, in {some(names)} {when(times_s)}. "
        "That cannot happen, so the results are wrong. Check that the demand beyond can be met, or try another engine."
    )
    return [Notice("warning", "impossible-flow", message, names)]
