"""Take links out of a network's controls, and move the start of its run."""

from collections.abc import Collection
from dataclasses import replace

from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition
from wdstools.network.units import DAY_S


def uncontrolled(network: Network, links: Collection[str]) -> Network:
    """A copy in which no control, rule or pattern operates these links."""
    bare = network.copy()
    bare.controls = bare.controls[~bare.controls["link"].isin(links)].reset_index(drop=True)
    bare.pumps.loc[bare.pumps.index.isin(links), "speed_pattern"] = ""
    bare.rules = []
    for rule in network.rules:
        then, otherwise = (tuple(a for a in part if a.link not in links) for part in (rule.then, rule.otherwise))
        if otherwise and not then:  # a rule needs a THEN, and EPANET takes the status ACTIVE as no action
            then = (Action(otherwise[0].link, "active"),)
        if then:
            bare.rules.append(replace(rule, then=then, otherwise=otherwise))
    return bare


def starting_later(network: Network, by_s: int) -> Network:
    """The network with its patterns, clock, timers and rules as they are so long into its run. Tanks are unchanged."""

    def earlier(test: Condition) -> Condition:
        if test.attribute != "time":
            return test
        if float(test.value) >= by_s:
            return replace(test, value=float(test.value) - by_s)
        return replace(test, relation=">=" if test.relation in (">", ">=", "<>") else "<", value=0.0)

    controls, times = network.controls.copy(), network.times
    is_timer = controls["when"] == "time"
    controls.loc[is_timer, "time_s"] -= by_s
    return replace(
        network,
        controls=controls[~(is_timer & (controls["time_s"] < 0))].reset_index(drop=True),
        rules=[replace(rule, conditions=tuple(map(earlier, rule.conditions))) for rule in network.rules],
        times=replace(
            times, pattern_start_s=times.pattern_start_s + by_s, start_clock_s=(times.start_clock_s + by_s) % DAY_S
        ),
    )
