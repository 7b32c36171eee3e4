"""Which layers and fields hold what: our own names, and those of QWater, Giswater, QGISRed and utilities' maps."""

import re
from collections.abc import Mapping
from math import nan

import pandas as pd

from wdstools.errors import InputError, Notice, some, suggest
from wdstools.formats.gis.features import Features
from wdstools.formats.gis.heights import ELEVATION
from wdstools.formats.tables import Column
from wdstools.formats.tables.columns import Kind, key, match_columns
from wdstools.formats.tables.elements import ROUGHNESS_HEADERS
from wdstools.messages import msg
from wdstools.network.parts import Options
from wdstools.network.units import Units

Named = dict[str, tuple[str, str]]  # by what it gives: the name as the user wrote it, with its unit, and the field
Layer = tuple[str, Features]  # with its name

# By the end of a layer's name, or by Giswater's epa_type. The first that fits counts.
_KINDS = {
    "isolation": "isolationvalve shortpipe gatevalve shutoffvalve",
    "other": "project serviceconnection lateral connec veditlink",
    "demands": "demand",
    "junctions": "junction node hydrant",
    "reservoirs": "reservoir",
    "tanks": "tank inlet",
    "pumps": "pump",
    "valves": "valve",
}


def _columns(kind: Kind, **aliases: str) -> dict[str, Column]:
    return {name: Column(name, kind, tuple(names.split()), False) for name, names in aliases.items()}


_COMMON = _columns("text", tag="", comment="descrip description")
_NODE = {
    **_columns("text", id="dc_id node_id label id name"),
    **_columns("number", initial_quality="iniquality init_quality"),
    **_COMMON,
}
_LEVEL = {"elevation_m": Column("elevation_m", aliases=("elev", "top_elev", "ground level", "z", "المنسوب"))}
_LINK = {
    **_columns(
        "text",
        id="dc_id arc_id pipe_id node_id label id name",
        from_node="node1 node_1 start_node",
        to_node="node2 node_2 stop_node end_node",
        status="inistatus initial_status status الحالة",
    ),
    **_COMMON,
}
_BORE = _columns(
    "number",
    diameter_mm="diameter_in diam dia cat_dint dint dn cat_dnom dnom size القطر arccat_id",
    custom_dint="",
    minor_loss="losscoeff",
)
_DEVICE = {**_LINK, **_LEVEL, **_columns("text", downstream_pipe="to_arc", curve_points="")}
FIELDS: dict[str, dict[str, Column]] = {
    "pipes": {
        **_LINK,
        **_BORE,
        **_columns("text", material="mat cat_matcat_id matcat_id المادة", formula=""),
        "roughness": Column(
            "roughness", aliases=("roughcoeff", *(name for names in ROUGHNESS_HEADERS.values() for name in names))
        ),
        **_columns(
            "number",
            length_m="gis_length الطول",
            custom_length="",
            custom_roughness="",
            state="",
            leak_area_mm2="",
            leak_expansion_mm2_m="",
            bulk_coefficient="bulkcoeff bulk_coeff",
            wall_coefficient="wallcoeff wall_coeff",
        ),
    },
    "junctions": {
        **_NODE,
        **_LEVEL,
        **_columns("number", base_demand_lps="basedem demand", emitter_lps="emittcoef emitter_coeff"),
        **_columns("text", demand_pattern="idpattdem dempattid pattern_id pattern"),
    },
    "reservoirs": {
        **_NODE,
        **_columns("number", head_m="totalhead head elevation top_elev"),
        **_columns("text", pattern="idheadpatt headpattid pattern_id"),
    },
    "tanks": {
        **_NODE,
        **_LEVEL,
        **_columns(
            "number",
            initial_level_m="initiallev initlevel inilevel",
            min_level_m="minimumlev",
            max_level_m="maximumlev",
            diameter_m="",
            min_volume_m3="minimumvol minvol",
            mixing_fraction="mixingfrac",
            bulk_coefficient="reactcoef",
        ),
        **_columns(
            "text",
            volume_curve="volumecurv idvolcurve volcurveid curve_id",
            curve_points="",
            overflow="",
            mixing="mixingmod mixing_model",
        ),
    },
    "pumps": {
        **_DEVICE,
        **_columns("number", power_kw="", speed="", price_per_kwh="energypric energy_price"),
        **_columns(
            "text",
            head_curve="idhfcurve pumpcurvid curve_id",
            speed_pattern="idspeedpat pattern_id pattern",
            efficiency_curve="idefficur efficurvid effic_curve_id",
            price_pattern="idpricepat pricepatid energy_pattern_id",
            properties="",
        ),
    },
    "valves": {
        **_DEVICE,
        **_BORE,
        **_columns("text", type="valv_type valve_type type", setting="", curve="idheadloss headlossid curve_id"),
        **_columns("number", pressure_m="", flow_lps="", coef_loss=""),
    },
    "isolation": {**_NODE, **_LEVEL, **_columns("text", status="inistatus status الحالة", closed="is_closed")},
}
_OVERRIDES = {"custom_dint": "diameter_mm", "custom_length": "length_m", "custom_roughness": "roughness"}  # Giswater's
_MAY_BE_NAMED = ("id", "diameter_mm", "material", "roughness", "minor_loss", "status", "from_node", "to_node")
_STATES = {
    "open": "open opened on in-service active existing operational مفتوح مفتوحة قائم يعمل",
    "closed": "closed close off shut مغلق مغلقة",
    "cv": "cv check-valve",
    "": "abandoned removed retired inactive out-of-service not-in-service proposed planned future obsolete ملغي مقترح",
}
_STATE_OF = {key(word): state for state, words in _STATES.items() for word in words.split()}
_IN_SERVICE = 1  # Giswater's state; 0 is obsolete and 2 is planned


def named_fields(fields: Mapping[str, str]) -> Named:
    """Check the user's {"diameter_in": "SIZE"} against what a field can give."""
    names = list(fields)
    columns = [*(FIELDS["pipes"][name] for name in (*_MAY_BE_NAMED, "length_m")), ELEVATION]
    found = {ours: names[matches[0].position] for ours, matches in match_columns(names, columns).items()}
    known = [column.name for column in columns]
    for name in names:
        if name not in found.values():
            raise InputError(f"a field cannot give {name}.{suggest(name, known) or ' Use ' + ', '.join(known) + '.'}")
    return {ours: (name, fields[name]) for ours, name in found.items()}


def kind_of(name: str) -> str:
    """What a layer holds, by its name; "" if that does not say."""
    word = re.sub(r"s?\d*$", "", key(name))
    return next((kind for kind, endings in _KINDS.items() if word.endswith(tuple(endings.split()))), "")


def is_ours(layer: Features) -> bool:
    """Whether we wrote a layer, so that its figures are metric whatever became of its fields' names."""
    return {"id", "tag", "comment"} <= set(layer.attributes) and bool(
        {"from_node", "initial_quality", "initial_qu"} & set(layer.attributes)
    )


def unit_factors(options: Options | None) -> dict[str, float]:
    """By column, from the units of a model with these options. Fields that name no unit are in those."""
    if options is None:
        return {}
    unit = Units.of(options)
    levels = ("length_m", "custom_length", "elevation_m", "head_m", "initial_level_m", "min_level_m", "max_level_m")
    return {
        **dict.fromkeys((*levels, "diameter_m"), unit.length_m),
        **dict.fromkeys(("diameter_mm", "custom_dint"), unit.diameter_mm),
        **dict.fromkeys(("base_demand_lps", "flow_lps"), unit.flow_lps),
        **dict.fromkeys(("roughness", "custom_roughness"), unit.roughness),
        "min_volume_m3": unit.length_m**3,
        "pressure_m": unit.pressure_m,
        "power_kw": unit.power_kw,
        "emitter_lps": unit.emitter_lps,
    }


def read_fields(
    layer: Features, columns: Mapping[str, Column], factors: Mapping[str, float], named: Named | None = None
) -> pd.DataFrame:
    """A row to each feature, blank where no field says. `attrs` has each column's field, and those with no unit."""
    data: dict[str, pd.Series | str | float] = {}
    fields, unitless = {}, set()
    for name, column in columns.items():
        given, field = (named or {}).get(name) or ("", layer.find(column))
        data[name] = "" if column.kind == "text" else nan
        if field is None or (given and not layer.has(field)):
            continue
        fields[name] = field
        if column.kind == "text":
            data[name] = layer.texts(field, name)
        else:
            is_cut = is_ours(layer) and name.startswith(field)
            values = layer.numbers(field, name, given or (name if is_cut else ""))
            is_unitless = not (values.attrs["unit"] or is_ours(layer))
            unitless |= {name} if is_unitless else set()
            data[name] = values * (factors.get(name, 1.0) if is_unitless else 1.0)
    table = pd.DataFrame(data, layer.attributes.index)
    for custom, name in _OVERRIDES.items():
        if custom in table:
            table[name] = table.pop(custom).where(lambda figures: figures > 0).fillna(table[name])
    table.attrs = {"fields": fields, "unitless": unitless}
    return table


def statuses(table: pd.DataFrame, kind: str, where: str) -> tuple[pd.Series, list[Notice]]:
    """Each link's status in our words. A link that is abandoned or not yet built is closed, with a warning."""
    words, usual = table["status"], "active" if kind == "valves" else "open"
    states = words.map(lambda word: _STATE_OF.get(key(word))).astype(object)
    if kind == "valves":
        states = states.mask((states == "open") & ~words.str.lower().str.startswith("open"), usual)
    states = states.mask(words == "", usual).mask((states == "cv") & (kind != "pipes"))
    is_absent = (states == "") | (table["state"].fillna(_IN_SERVICE) != _IN_SERVICE if "state" in table else False)
    notices = []
    if is_absent.any():
        text = msg(
            "these features are not in service, so they are closed: {features}.",
            features=some(map(str, table.index[is_absent])),
        )
        notices.append(Notice("warning", "not-in-service", text, where=where))
    if states.isna().any():
        text = msg(
            "the status {words} is not known, and is taken as {usual}. Write OPEN, CLOSED or CV.",
            words=some(words[states.isna()].unique()),
            usual=usual,
        )
        notices.append(Notice("warning", "status-unknown", text, where=where))
    return states.fillna(usual).mask(is_absent, "closed").astype(str), notices
