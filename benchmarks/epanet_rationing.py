"""The water that consumers receive when EPANET 2.3 runs a network with household tanks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from epanet import toolkit as en

from benchmarks.epanet_period import Peer
from tests.epanet import opened


def received_m3(path: Path, outlets: Sequence[str]) -> pd.Series:
    """What each junction draws over the run, or each tank holds at its end."""
    with opened(path) as project:
        peer, numbers = Peer(project), [en.getnodeindex(project, name) - 1 for name in outlets]
        are_tanks, drawn_m3 = en.getnodetype(project, numbers[0] + 1) == en.TANK, np.zeros(peer.nodes)
        en.openH(project)
        en.initH(project, en.NOSAVE)
        step_s = 1
        while step_s:
            en.runH(project)
            demand = 0.0 if are_tanks else peer.at_nodes(en.DEMAND)
            step_s = en.nextH(project)
            drawn_m3 += demand * peer.lps * step_s / 1000
        found_m3 = peer.at_nodes(en.TANKVOLUME) * peer.metres**3 if are_tanks else drawn_m3
        en.closeH(project)
    return pd.Series(found_m3[numbers], list(outlets))
