"""The units of EPANET's files, each as a factor to the model's metric unit."""

from dataclasses import dataclass

from wdstools.network.parts import Options

M_PER_FT = 0.3048
MM_PER_IN = 25.4
L_PER_FT3 = 1000 * M_PER_FT**3
L_PER_GALLON = 3.785411784
L_PER_IMPERIAL_GALLON = 4.54609
KW_PER_HP = 0.7457
HOUR_S = 3600
DAY_S = 86_400
_M_PER_PSI = M_PER_FT / 0.4333  # EPANET's weight of water, which fixes the head that a valve's setting stands for

LPS_PER_FLOW_UNIT = {
    "CFS": L_PER_FT3,
    "GPM": L_PER_GALLON / 60,
    "MGD": 1e6 * L_PER_GALLON / DAY_S,
    "IMGD": 1e6 * L_PER_IMPERIAL_GALLON / DAY_S,
    "AFD": 43_560 * L_PER_FT3 / DAY_S,
    "LPS": 1.0,
    "LPM": 1 / 60,
    "MLD": 1e6 / DAY_S,
    "CMH": 1000 / 3600,
    "CMD": 1000 / DAY_S,
    "CMS": 1000.0,
}
US_FLOW_UNITS = ("CFS", "GPM", "MGD", "IMGD", "AFD")
M_PER_PRESSURE_UNIT = {
    "METERS": 1.0,
    "FEET": M_PER_FT,
    "PSI": _M_PER_PSI,
    "KPA": _M_PER_PSI / 6.895,
    "BAR": _M_PER_PSI / 0.068948,
}


def usual_pressure_units(flow_units: str) -> str:
    """The pressure unit of a file that names none."""
    return "PSI" if flow_units in US_FLOW_UNITS else "METERS"


@dataclass(frozen=True)
class Units:
    """What one of a file's units is worth in the model, for each kind of quantity."""

    flow_lps: float
    length_m: float
    diameter_mm: float
    pressure_m: float
    power_kw: float
    roughness: float
    emitter_lps: float

    @classmethod
    def of(cls, options: Options) -> "Units":
        """The units of a file with these options."""
        us = options.flow_units in US_FLOW_UNITS
        flow_lps = LPS_PER_FLOW_UNIT[options.flow_units]
        emitter_pressure_m = _head_m(usual_pressure_units(options.flow_units), options.specific_gravity)
        return cls(
            flow_lps=flow_lps,
            length_m=M_PER_FT if us else 1.0,
            diameter_mm=MM_PER_IN if us else 1.0,
            pressure_m=_head_m(options.pressure_units, options.specific_gravity),
            power_kw=KW_PER_HP if us else 1.0,
            roughness=M_PER_FT if us and options.headloss == "D-W" else 1.0,  # thousandths of a foot
            emitter_lps=flow_lps / emitter_pressure_m**options.emitter_exponent,
        )

    def setting(self, valve_type: str) -> float:
        """The factor for a valve's setting; 1 for settings with no unit, and for links that are not valves."""
        if valve_type in ("PRV", "PSV", "PBV"):
            return self.pressure_m
        return self.flow_lps if valve_type == "FCV" else 1.0


def _head_m(pressure_units: str, specific_gravity: float) -> float:
    is_height = pressure_units in ("METERS", "FEET")
    return M_PER_PRESSURE_UNIT[pressure_units] / (1.0 if is_height else specific_gravity)
