"""Reading [OPTIONS] and [TIMES]."""

from functools import partial

from wdstools.errors import suggest
from wdstools.formats.inp.clock import read_hours
from wdstools.formats.inp.source import BadLine, Row, Source, keyword
from wdstools.messages import msg
from wdstools.network.parts import Options, Times
from wdstools.network.units import (
    DAY_S,
    LPS_PER_FLOW_UNIT,
    M_PER_FT,
    M_PER_PRESSURE_UNIT,
    US_FLOW_UNITS,
    usual_pressure_units,
)

# The field that each numeric option sets: its name as written, and the letters by which EPANET knows it.
NUMERIC_OPTIONS = {
    "specific_gravity": ("Specific Gravity", "SPEC"),
    "viscosity": ("Viscosity", "VISC"),
    "trials": ("Trials", "TRIAL"),
    "accuracy": ("Accuracy", "ACCU"),
    "head_error_m": ("HeadError", "HEADERROR"),
    "flow_change_lps": ("FlowChange", "FLOWCHANGE"),
    "check_frequency": ("CheckFreq", "CHECKFREQ"),
    "max_check": ("MaxCheck", "MAXCHECK"),
    "damp_limit": ("DampLimit", "DAMPLIMIT"),
    "demand_multiplier": ("Demand Multiplier", "DEMA"),
    "minimum_pressure_m": ("Minimum Pressure", "MINI"),
    "required_pressure_m": ("Required Pressure", "REQ"),
    "pressure_exponent": ("Pressure Exponent", "PRES"),
    "emitter_exponent": ("Emitter Exponent", "EMIT"),
    "diffusivity": ("Diffusivity", "DIFF"),
    "quality_tolerance": ("Tolerance", "TOLE"),
}
TIMES = {
    "duration_s": ("Duration", "DURA"),
    "hydraulic_step_s": ("Hydraulic Timestep", "HYDR"),
    "quality_step_s": ("Quality Timestep", "QUAL"),
    "rule_step_s": ("Rule Timestep", "RULE"),
    "pattern_step_s": ("Pattern Timestep", "PATT TIME"),
    "pattern_start_s": ("Pattern Start", "PATT STAR"),
    "report_step_s": ("Report Timestep", "REPO TIME"),
    "report_start_s": ("Report Start", "REPO STAR"),
    "start_clock_s": ("Start ClockTime", "STAR"),
}
SOLVER_TOLERANCES = ("HTOL", "QTOL", "RQTOL")
_KEPT_OPTIONS = ("HYDR", "MAP", "VERI", "SEGM")
_WORD_OPTIONS = ("Units", "Pressure", "Headloss", "Unbalanced", "Pattern", "Quality", "Backflow")
_STATISTICS = {"NO": "NONE", "AVER": "AVERAGED", "MINI": "MINIMUM", "MAXI": "MAXIMUM", "RANG": "RANGE"}
_WATER_VISCOSITY_FT2_S = 1.1e-5
_CHLORINE_DIFFUSIVITY_FT2_S = 1.3e-8


def read_options(source: Source) -> Options:
    """The options, with numbers still in the file's units."""
    options = Options(flow_units="", pressure_units="")
    source.each(source.rows("OPTIONS"), partial(_read_option, source, options))
    if not options.flow_units:
        options.flow_units = "GPM"
        message = msg(
            "the file names no units, so it is read in gallons a minute, feet and inches, as EPANET does. "
            "If it is metric, add Units LPS to [OPTIONS]."
        )
        source.warn(0, "no-units", message)
    options.pressure_units = options.pressure_units or usual_pressure_units(options.flow_units)
    options.accuracy = min(max(options.accuracy, 1e-5), 0.1)  # the range that EPANET takes from a file
    area_ft2 = 1.0 if options.flow_units in US_FLOW_UNITS else M_PER_FT**-2
    if options.viscosity <= 1e-3:  # so small a figure is the viscosity itself, and not a ratio
        options.viscosity *= area_ft2 / _WATER_VISCOSITY_FT2_S
    if options.diffusivity <= 1e-4:
        options.diffusivity *= area_ft2 / _CHLORINE_DIFFUSIVITY_FT2_S
    return options


def _read_option(source: Source, options: Options, row: Row) -> None:
    name, second = row.words[0].upper(), row.optional(1).upper()
    if name.startswith(SOLVER_TOLERANCES):
        if (value := source.number(row, 1, "the value")) <= 0:
            raise BadLine(f"{name} must be above 0. Correct it, or remove the line.")
        options.other.append(f"{next(filter(name.startswith, SOLVER_TOLERANCES))} {value!r}")
    elif name.startswith(_KEPT_OPTIONS):
        options.other.append(" ".join(f'"{word}"' if " " in word else word for word in row.words))
    elif name.startswith("PATT"):
        options.pattern = row.optional(1) or options.pattern
    elif name.startswith("UNIT"):
        options.flow_units = _choice(row, 1, {unit: unit for unit in LPS_PER_FLOW_UNIT} | {"SI": "LPS"})
    elif name.startswith("PRES") and not second.startswith("EXP"):
        options.pressure_units = _choice(row, 1, {unit[:5]: unit for unit in M_PER_PRESSURE_UNIT})
    elif name.startswith("HEADL"):
        options.headloss = _choice(row, 1, {law: law for law in ("H-W", "D-W", "C-M")})
    elif name.startswith("DEMA") and second.startswith("MODEL"):
        options.demand_model = _choice(row, 2, {"DDA": "DDA", "PDA": "PDA"})
    elif name.startswith("BACK"):
        options.emitter_backflow = _choice(row, 2, {"YES": "YES", "NO": "NO"}) == "YES"
    elif name.startswith("UNBA"):
        stops = _choice(row, 1, {"STOP": "STOP", "CONT": "CONTINUE"}) == "STOP"
        trials = source.number(row, 2, "the number of trials") if row.optional(2) else 0
        options.unbalanced_trials = -1 if stops else int(min(max(trials, -1), 1e6))
    elif name.startswith("QUAL"):
        _read_quality(options, row)
    else:
        _read_numeric_option(source, options, row)


def _choice(row: Row, position: int, choices: dict[str, str]) -> str:
    listed = ", ".join(dict.fromkeys(choices.values()))
    return keyword(row.word(position, "its value"), choices, f"a choice for {row.words[0]}. Use one of {listed}")


def _read_quality(options: Options, row: Row) -> None:
    name = row.optional(1) or "NONE"
    options.quality = next((kind for kind in ("NONE", "AGE", "TRACE") if name.upper().startswith(kind)), name)
    if options.quality == "TRACE":
        options.trace_node = row.word(2, "the node to trace")
    else:
        options.quality_units = row.optional(2) or options.quality_units


def _read_numeric_option(source: Source, options: Options, row: Row) -> None:
    known = [*(label for label, _ in NUMERIC_OPTIONS.values()), *_WORD_OPTIONS]
    fields = {start: field for field, (_, start) in NUMERIC_OPTIONS.items()}
    if not row.words[0].upper().startswith(tuple(fields)):
        raise BadLine(f"{row.words[0][:40]} is not an option.{suggest(row.words[0], known) or ' Remove the line.'}")
    field = keyword(row.words[0], fields, "an option")
    label = NUMERIC_OPTIONS[field][0]
    value = source.number(row, len(label.split()), "the value")
    if value < 0 or (field in ("specific_gravity", "emitter_exponent") and not 1e-3 <= value <= 100):
        raise BadLine(f"{label} cannot be {value:g}. Correct it, or remove the line to take the default.")
    if field == "specific_gravity" and not row.words[1].upper().startswith("GRAV") and value != 1:
        source.warn(
            row.line,
            "option",
            msg(
                "{first} {second} sets the specific gravity, as it does in EPANET.",
                first=row.words[0],
                second=row.words[1],
            ),
        )
    if field == "minimum_pressure_m" and options.required_pressure_m == Options.required_pressure_m:
        options.required_pressure_m += value
    setattr(options, field, int(min(value, 1e6)) if isinstance(getattr(Options, field), int) else value)
    source.places[f"options.{field}"] = [row.line]


def read_times(source: Source) -> Times:
    """The times. Steps given as 0 take the values that EPANET gives them."""
    times = Times()
    source.each(source.rows("TIMES"), partial(_read_time, source, times))
    times.pattern_step_s = times.pattern_step_s or 3600
    times.report_step_s = times.report_step_s or times.pattern_step_s
    times.hydraulic_step_s = times.hydraulic_step_s or 3600
    times.start_clock_s %= DAY_S
    return times


def _read_time(source: Source, times: Times, row: Row) -> None:
    name = row.words[0].upper()
    if name.startswith("STAT"):
        times.statistic = _choice(row, max(len(row.words) - 1, 1), _STATISTICS)
    elif not name.startswith("MINI"):  # Minimum Traveltime has had no effect since EPANET 1
        fields = {start: field for field, (_, start) in TIMES.items()}
        listed = ", ".join(label for label, _ in TIMES.values())
        field = keyword(f"{name[:4]} {row.optional(1)}", fields, f"a time setting. Use one of {listed}")
        position = len(row.words) - (2 if row.words[-1].isalpha() and len(row.words) > 2 else 1)
        setattr(times, field, int(3600 * read_hours(source, row, max(position, 1)) + 0.5))
