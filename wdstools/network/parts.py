"""The parts of a model that are not tables of elements: options, times, curves and rules."""

from dataclasses import dataclass, field


@dataclass
class Options:
    """EPANET's [OPTIONS] in metric units. `flow_units` and `pressure_units` only say how the file is written."""

    flow_units: str = "LPS"
    pressure_units: str = "METERS"
    headloss: str = "H-W"  # H-W, D-W or C-M
    friction: str = "swamee-jain"  # or colebrook: the turbulent friction factor of D-W, in our own engines only
    specific_gravity: float = 1.0
    viscosity: float = 1.0  # relative to water at 20 C
    trials: int = 200
    accuracy: float = 0.001
    head_error_m: float = 0.0
    flow_change_lps: float = 0.0
    unbalanced_trials: int = -1  # further trials after `trials`; -1 stops the run
    check_frequency: int = 2
    max_check: int = 10
    damp_limit: float = 0.0
    pattern: str = "1"  # for demands that name none; they are constant if it does not exist
    demand_multiplier: float = 1.0
    demand_model: str = "DDA"  # DDA or PDA
    minimum_pressure_m: float = 0.0
    required_pressure_m: float = 0.1
    pressure_exponent: float = 0.5
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    quality: str = "NONE"  # NONE, AGE, TRACE or the name of a chemical
    quality_units: str = "mg/L"
    trace_node: str = ""
    diffusivity: float = 1.0
    quality_tolerance: float = 0.01
    other: list[str] = field(default_factory=list)  # lines kept as they were read


@dataclass
class Times:
    """EPANET's [TIMES]. A quality or rule step of 0 means a tenth of the hydraulic step."""

    duration_s: int = 0
    hydraulic_step_s: int = 3600
    quality_step_s: int = 0
    rule_step_s: int = 0
    pattern_step_s: int = 3600
    pattern_start_s: int = 0
    report_step_s: int = 3600
    report_start_s: int = 0
    start_clock_s: int = 0
    statistic: str = "NONE"


@dataclass
class Energy:
    """The global figures of [ENERGY]; a pump's own are columns of `pumps`."""

    efficiency_pct: float = 75.0
    price_per_kwh: float = 0.0
    price_pattern: str = ""
    demand_charge_per_kw: float = 0.0


@dataclass
class Reactions:
    """The global figures of [REACTIONS], per day and with lengths in metres."""

    bulk_order: float = 1.0
    wall_order: float = 1.0
    tank_order: float = 1.0
    bulk_coefficient: float = 0.0
    wall_coefficient: float = 0.0
    limiting_potential: float = 0.0
    roughness_correlation: float = 0.0


@dataclass(frozen=True)
class Curve:
    """Points whose units follow from `kind`.

    pump: L/s, m. efficiency: L/s, %. volume: m, m3. headloss: L/s, m. valve: % open, % of full flow.
    generic: nothing uses it, so its numbers stay as the file gave them.
    """

    kind: str
    x: tuple[float, ...]
    y: tuple[float, ...]
    comment: str = ""


@dataclass(frozen=True)
class Condition:
    """One premise of a rule. A number is in m, L/s, kW or s (times); a status is open, closed or active."""

    join: str  # and, or
    subject: str  # node, link, system
    element: str
    attribute: str  # demand, head, level, pressure, flow, status, setting, power, time, clocktime, filltime, draintime
    relation: str  # =, <>, <, <=, >, >=
    value: float | str


@dataclass(frozen=True)
class Action:
    """What a rule does to a link: a status (open, closed, active), or else a setting in the link's metric unit."""

    link: str
    status: str = ""
    setting: float | None = None


@dataclass(frozen=True)
class Rule:
    """One rule of [RULES]."""

    name: str
    conditions: tuple[Condition, ...]
    then: tuple[Action, ...]
    otherwise: tuple[Action, ...] = ()
    priority: float = 0.0
    enabled: bool = True
    comment: str = ""
