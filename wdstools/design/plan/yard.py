"""Builds thousands of nearly equal sets of works into one network, far faster than `works.build`."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pandas as pd

from wdstools.design.plan.works import PipeWork, Work, build
from wdstools.design.sizing import parallel_ids
from wdstools.network.model import Network
from wdstools.network.topology import operated_links

_KEPT = 24


class Yard:
    """Its networks have the hydraulics of those from `build`, but share their tables and are not fit to be drawn."""

    def __init__(self, network: Network) -> None:
        self._network, self._operated = network, operated_links(network)
        self._built: dict[frozenset[Work], Network] = {}
        self._doubled = lru_cache(maxsize=4)(self._double)

    def build(self, works: Iterable[Work]) -> Network:
        """The network with the works in it."""
        every = frozenset(works)
        pipes = [work for work in every if isinstance(work, PipeWork)]
        if any(work.kind == "twin" and work.element in self._operated for work in pipes):
            return build(self._network, every)  # the twin needs controls of its own
        base, doubled, row_of = self._doubled(every.difference(pipes))
        count = len(base.pipes)
        diameter_mm, roughness = doubled["diameter_mm"].to_numpy(copy=True), doubled["roughness"].to_numpy(copy=True)
        nominal_mm, is_laid = np.full(2 * count, np.nan), np.arange(2 * count) < count
        for work in pipes:
            if work.element in row_of:
                row = row_of[work.element] + count * (work.kind == "twin")
                diameter_mm[row], roughness[row] = work.internal_mm or diameter_mm[row], work.roughness
                nominal_mm[row], is_laid[row] = work.diameter_mm, True
        sized = doubled.assign(diameter_mm=diameter_mm, roughness=roughness, nominal_mm=nominal_mm)
        return replace(base, pipes=sized.take(np.flatnonzero(is_laid)))

    def _double(self, others: frozenset[Work]) -> tuple[Network, pd.DataFrame, dict[str, int]]:
        """The network with the works that are not pipes, its pipes followed by a twin of each, and their rows."""
        start = max((known for known in self._built if known <= others), key=len, default=frozenset())
        base = self._built[others] = build(self._built.get(start, self._network), others - start)
        if len(self._built) > _KEPT:
            del self._built[next(known for known in self._built if known != start)]
        twins = base.pipes.assign(leak_area_mm2=0.0, leak_expansion_mm2_m=0.0)
        doubled = pd.concat([base.pipes, twins.rename(index=parallel_ids(base, base.pipes.index.tolist()))]).copy()
        return base, doubled, {pipe: row for row, pipe in enumerate(base.pipes.index.tolist())}
