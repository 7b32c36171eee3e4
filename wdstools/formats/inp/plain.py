"""A network reduced to what EPANET 2.2 and WNTR need, and read just as EPANET 2.3 does."""

from dataclasses import replace

from wdstools.errors import some
from wdstools.formats.inp.settings import SOLVER_TOLERANCES
from wdstools.network.columns import COLUMNS, LINK_TABLES, NODE_TABLES, make_table
from wdstools.network.model import Network
from wdstools.network.renaming import renamed
from wdstools.network.topology import link_ids, node_ids
from wdstools.network.units import usual_pressure_units

_FURTHER_TRIALS = 10


def features_of_2_3(network: Network) -> list[str]:
    """The physics that a network uses and that came with EPANET 2.3."""
    pipes, valves = network.pipes, network.valves
    leaky = pipes.index[(pipes["leak_area_mm2"] > 0) | (pipes["leak_expansion_mm2_m"] > 0)]
    positional = valves.index[valves["type"] == "PCV"]
    one_way = not network.options.emitter_backflow and (network.junctions["emitter_lps"] > 0).any()
    features = {
        f"pipe leakage ({some(leaky, 3)})": len(leaky),
        f"positional control valves (PCV {some(positional, 3)})": len(positional),
        "emitters without backflow": one_way,
    }
    return [feature for feature, is_used in features.items() if is_used]


def as_in_2_2(network: Network) -> Network:
    """The same hydraulics in terms that both versions read alike: no disabled controls, and the usual pressure unit."""
    options, times = network.options, network.times
    flow_units = "LPS" if options.flow_units == "CMS" else options.flow_units
    pattern_step_s = times.pattern_step_s or 3600
    return replace(
        network,
        controls=network.controls[network.controls["enabled"]],
        rules=[rule for rule in network.rules if rule.enabled],
        options=replace(
            options,
            flow_units=flow_units,
            pressure_units=usual_pressure_units(flow_units),
            specific_gravity=1.0,
            emitter_backflow=True,
            friction="swamee-jain",
            other=[line for line in options.other if line.upper().startswith(SOLVER_TOLERANCES)],
        ),
        times=replace(
            times,
            hydraulic_step_s=times.hydraulic_step_s or 3600,
            pattern_step_s=pattern_step_s,
            report_step_s=times.report_step_s or pattern_step_s,
        ),
        other_sections={},
    )


def plain_network(network: Network, quality: bool = False) -> Network:
    """What an engine is given: short ASCII IDs in the same order, no text or map, and a run that reports every step."""
    source = as_in_2_2(network)
    options = source.options
    blank = {"tag": "", "comment": "", "material": "", "category": "", "x": float("nan")}
    tables = {
        name: getattr(source, name)[list(COLUMNS[name])].assign(
            **{k: v for k, v in blank.items() if k in COLUMNS[name]}
        )
        for name in (*NODE_TABLES, *LINK_TABLES, "demands", "controls", "sources")
    }
    kind = options.quality if options.quality in ("NONE", "AGE", "TRACE") else "CHEMICAL"
    bare = Network(
        **(tables if quality else tables | {"sources": make_table("sources")}),
        patterns=source.patterns,
        curves={name: replace(curve, comment="") for name, curve in source.curves.items()},
        rules=[replace(rule, name=f"r{number}", comment="") for number, rule in enumerate(source.rules)],
        options=replace(
            options,
            pattern=options.pattern if options.pattern in source.patterns else "",
            unbalanced_trials=options.unbalanced_trials if options.unbalanced_trials >= 0 else _FURTHER_TRIALS,
            quality=kind if quality else "NONE",
            quality_units="mg/L",
        ),
        times=replace(source.times, report_start_s=0, statistic="NONE"),
        energy=source.energy,
        reactions=source.reactions,
        other_sections={"REPORT": ["Status NO", "Summary NO", "Messages NO"]},
    )
    ids = {"n": node_ids(bare).tolist(), "l": link_ids(bare).tolist(), "p": bare.patterns, "c": bare.curves}
    return renamed(bare, *({name: f"{letter}{n}" for n, name in enumerate(names)} for letter, names in ids.items()))
