"""Times as EPANET writes them: decimal hours, h:mm:ss, a number with a unit, or a time of day with AM or PM."""

from wdstools.formats.inp.source import BadLine, Row, Source, keyword

LONGEST_S = 2**31 - 1  # EPANET counts seconds in 32 bits on Windows
_HALF_DAY_S = 43_200
_PER_HOUR = {"SEC": 3600.0, "MIN": 60.0, "HOU": 1.0, "DAY": 1 / 24}


def read_hours(source: Source, row: Row, position: int) -> float:
    """The time at a place in a row, with the unit that may follow it."""
    text, unit = row.word(position, "a time"), row.optional(position + 1).upper()
    parts = Row(row.line, ["the time", *text.split(":")])
    fields = [source.number(parts, place, "a part") for place in range(1, len(parts.words))]
    hours = _hours(*fields[:3])
    if unit in ("AM", "PM"):
        if hours >= 13:
            raise BadLine(f"{text} {unit} is not a time of day. Leave out {unit}, or use a 12-hour clock.")
        hours += 12 * (unit == "PM") - 12 * (hours >= 12)
    elif unit:
        per_hour = keyword(unit, _PER_HOUR, "a unit of time. Use SEC, MIN, HOURS, DAYS, AM or PM")
        if len(fields) > 1 and per_hour != 1:
            raise BadLine(f"{text} {unit} is unclear. Write h:mm alone, or one number with its unit.")
        hours = hours * 24 if unit.startswith("DAY") else hours / per_hour
    if min(fields) < 0 or hours * 3600 > LONGEST_S:
        raise BadLine(f"{text} is not a time from 0 to 68 years. Write hours, or h:mm.")
    return hours


def trigger_s(hours: float) -> float:
    """The second at which a control or rule acts. EPANET cuts off the fraction, so that 4:06 is 14,759 s."""
    return float(int(3600 * hours))


def time_text(seconds: float) -> str:
    """h:mm, or h:mm:ss where the seconds matter."""
    hours, minutes, rest = _fields(round(seconds))
    return f"{hours}:{minutes:02d}" + (f":{rest:02d}" if rest else "")


def clock_text(seconds: float) -> str:
    """A time of day with AM or PM, without which some programs take 12:00 for midnight."""
    half, rest_s = divmod(round(seconds), _HALF_DAY_S)
    return f"{time_text(rest_s if rest_s >= 3600 else rest_s + _HALF_DAY_S)} {'PM' if half % 2 else 'AM'}"


def trigger_text(seconds: float) -> str:
    """The plainest text that EPANET reads as just this second."""
    whole = int(seconds)
    for candidate in (60 * round(whole / 60), whole, whole + 1):
        if trigger_s(_hours(*_fields(candidate))) == whole:
            return time_text(candidate)
    return f"{(whole + 0.5) / 3600:.5f}"


def _hours(hours: float, minutes: float = 0, seconds: float = 0) -> float:
    return hours + minutes / 60 + seconds / 3600


def _fields(seconds: int) -> tuple[int, int, int]:
    return seconds // 3600, seconds // 60 % 60, seconds % 60
