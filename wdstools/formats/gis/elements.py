"""Junctions, sources, pumps and valves from the layers of a model, as QWater, Giswater, QGISRed and we write them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from wdstools.errors import InputError, Notice, some
from wdstools.formats.gis import fields
from wdstools.formats.gis.features import Features
from wdstools.formats.gis.layers import curve_of_text
from wdstools.formats.inp.reading import with_operation_of
from wdstools.formats.tables import numbers
from wdstools.formats.tables.values import FLAGS
from wdstools.messages import msg
from wdstools.network.faults import CHOICES, curve_uses
from wdstools.network.model import Network
from wdstools.network.parts import Curve

POINT_KINDS = ("reservoirs", "tanks", "pumps", "valves", "junctions", "isolation")  # of two at one place, the first
_NEEDS = {"reservoirs": "head_m", "tanks": "max_level_m", "pumps": "head_curve"}
_PUMP_WORDS = {"HEAD": "head_curve", "POWER": "power_kw", "SPEED": "speed", "PATTERN": "speed_pattern"}
_SETTINGS = {"PRV": "pressure_m", "PSV": "pressure_m", "PBV": "pressure_m", "FCV": "flow_lps"}
_CURVES = {"pumps": ("head_curve", "pump"), "tanks": ("volume_curve", "volume"), "valves": ("curve", "headloss")}
_RESULTS = (
    "demand_lps",
    "head_m",
    "pressure_m",
    "min_pressure_m",
    "max_pressure_m",
    "flow_lps",
    "velocity_mps",
    "gradient_m_km",
    "max_velocity_mps",
    "length_m",
    "layer",
    "fid",
)
_PATTERNS = {"demands": ["pattern"], "reservoirs": ["pattern"], "pumps": ["speed_pattern", "price_pattern"]}


class Elements:
    """Reads layers other than those of pipes. `tables` has a row to each feature, with its `kind` and `shape`."""

    def __init__(self, template: Network | None) -> None:
        self.tables: list[pd.DataFrame] = []
        self.notices: list[Notice] = []
        self.curves: dict[str, Curve] = dict(template.curves) if template else {}
        self._has_units = template is not None
        self._factors = fields.unit_factors(template.options if template else None)

    def read(self, layer: Features, kind: str) -> None:
        """Add a layer, or say why it cannot be used."""
        table = fields.read_fields(layer, fields.FIELDS[kind], self._factors)
        if kind == "valves":
            is_control = table["type"].str.upper().isin(CHOICES["valves", "type"]).to_numpy()
            if not is_control.all():
                self.read(layer.take(~is_control), "isolation")
            table, layer = table[is_control], layer.take(is_control)
        if len(table) and kind == "junctions" and "base_demand_lps" in table.attrs["unitless"]:
            self._assume_lps(table["base_demand_lps"], layer)
        table = table.assign(kind=kind, shape=layer.geometries, **own_columns(layer, table))
        if len(table):
            table = getattr(self, f"_{kind}", lambda table, _: table)(table, layer)
            self.tables.append(self._complete(self._with_curves(table, kind), kind, layer))

    def _warn(self, code: str, text: str, layer: Features) -> None:
        self.notices.append(Notice("warning", code, text, where=layer.place))

    def _assume_lps(self, flows: pd.Series, layer: Features) -> None:
        if not self._has_units and flows.fillna(0).any():
            text = msg("its flows name no unit, and are read as L/s. If they are not, give the model's --template.")
            self._warn("unit-assumed", text, layer)

    def _with_statuses(self, table: pd.DataFrame, kind: str, layer: Features) -> pd.DataFrame:
        status, notices = fields.statuses(table, kind, layer.place)
        self.notices += notices
        return table.assign(status=status)

    def _isolation(self, table: pd.DataFrame, layer: Features) -> pd.DataFrame:
        table = self._with_statuses(table, "pipes", layer)
        return table.assign(status=table["status"].mask(table.pop("closed").str.lower().map(FLAGS).eq(True), "closed"))

    def _tanks(self, table: pd.DataFrame, layer: Features) -> pd.DataFrame:
        return table.assign(
            overflow=table["overflow"].str.lower().map(FLAGS).eq(True), mixing=table["mixing"].str.upper()
        )

    def _pumps(self, table: pd.DataFrame, layer: Features) -> pd.DataFrame:
        """QWater keeps a pump as its line of an .inp file does: HEAD 1 SPEED 0.9."""
        for feature, text in table.pop("properties").items():
            for word, value in re.findall(rf"\b({'|'.join(_PUMP_WORDS)})\s+(\S+)", text, re.IGNORECASE):
                column = _PUMP_WORDS[word.upper()]
                is_figure = column in ("power_kw", "speed")
                figure = _figure(value, word, layer, feature) * self._factors.get(column, 1.0) if is_figure else value
                table.loc[feature, column] = figure
        return self._with_statuses(table, "pumps", layer)

    def _valves(self, table: pd.DataFrame, layer: Features) -> pd.DataFrame:
        """A setting stands in one field, or as in Giswater in a field for its type."""
        table["type"] = table["type"].str.upper()
        factors = {} if fields.is_ours(layer) else self._factors
        settings = []
        for feature, row in table.iterrows():
            column = _SETTINGS.get(row["type"], "coef_loss")
            if row["type"] == "GPV":
                table.loc[feature, "curve"] = row["curve"] or row["setting"]
                settings.append(0.0)
            elif row["setting"] or pd.isna(row[column]):
                settings.append(_figure(row["setting"], "setting", layer, feature) * factors.get(column, 1.0))
            else:
                settings.append(row[column])
        table = table.assign(setting=settings).drop(columns=["pressure_m", "flow_lps", "coef_loss"])
        if not fields.is_ours(layer):
            self._assume_lps(table["setting"][table["type"] == "FCV"], layer)
        return self._with_statuses(table, "valves", layer)

    def _with_curves(self, table: pd.DataFrame, kind: str) -> pd.DataFrame:
        if kind in _CURVES:
            column, curve_kind = _CURVES[kind]
            for (_, row), text in zip(table.iterrows(), table["curve_points"], strict=True):
                if row[column] and (curve := curve_of_text(text, "valve" if row.get("type") == "PCV" else curve_kind)):
                    self.curves[row[column]] = curve
        return table.drop(columns="curve_points", errors="ignore")

    def _complete(self, table: pd.DataFrame, kind: str, layer: Features) -> pd.DataFrame:
        """The rows that have what their kind cannot do without."""
        if kind == "pumps":
            lacks = ~table["head_curve"].isin(self.curves) & ((table["head_curve"] != "") | ~(table["power_kw"] > 0))
        elif kind == "valves":
            lacks = (table["type"] == "GPV") & ~table["curve"].isin(self.curves)
        elif kind in _NEEDS:
            lacks = table[[_NEEDS[kind], *(["elevation_m"] if kind == "tanks" else [])]].isna().any(axis=1)
        else:
            return table
        names = some(row["id"] or str(feature) for feature, row in table[lacks].iterrows())
        if lacks.any() and kind in ("pumps", "valves"):
            text = msg(
                "{ids} have no known curve, and are left out. Give the model's curves with --template.", ids=names
            )
            self._warn("left-out", text, layer)
        elif lacks.any():
            self._warn(
                "left-out", msg("{ids} have no levels, and are left out. Fill in their fields.", ids=names), layer
            )
        return table[~lacks]


def _figure(text: str, name: str, layer: Features, feature: Any) -> float:
    try:
        figure = numbers.read_figure(text, name)
    except ValueError as error:
        raise InputError(f"{layer.place}, feature {feature}: {error}") from None
    if figure is None:
        raise InputError(f"{layer.place}, feature {feature}: {name} is {text or 'blank'}. Give a number.")
    return figure


def own_columns(layer: Features, table: pd.DataFrame) -> dict[str, pd.Series]:
    """The user's own columns in a layer that we wrote. Results would go stale, so they are not kept."""
    if not fields.is_ours(layer):
        return {}
    known = {name[:10] for name in (*table.attrs["fields"].values(), *_RESULTS)}
    names = [name for name in layer.attributes if name[:10] not in known and name not in (*table, "kind", "shape")]
    return {name: layer.stored(name) for name in names if layer.has(name)}


def close_at_valves(pipes: pd.DataFrame, valves: pd.DataFrame, snap_m: float) -> Iterator[tuple[Any, str]]:
    """Give each pipe the status of a closed or non-return valve on it. Yields each such valve's place and pipe."""
    acting = valves[valves["status"] != "open"]
    tree = shapely.STRtree(pipes["shape"].to_numpy())
    for point, status in zip(acting["shape"], acting["status"], strict=True):
        rows = tree.query_nearest(point, max_distance=snap_m)
        starting = [row for row in rows if shapely.get_point(pipes["shape"].iloc[row], 0).distance(point) <= snap_m]
        pipe = pipes.index[(starting or rows)[0]] if len(rows) else ""
        if pipe and pipes.loc[pipe, "status"] != "closed":
            pipes.loc[pipe, "status"] = status
        yield point, pipe


def with_template(built: Network, template: Network | None, where: str) -> tuple[Network, list[Notice]]:
    """The network with what layers do not hold: from the template, or else without the references to it."""
    notices: list[Notice] = []
    if template is not None:
        kept = ("patterns", "pattern_comments", "sources", "labels", "times", "energy")
        copy = template.copy()
        built = replace(
            built,
            **{name: getattr(copy, name) for name in (*kept, "reactions", "title", "other_sections")},
            options=replace(copy.options, headloss=built.options.headloss),
            demands=_demands(built, template),
            crs=built.crs or template.crs,
        )
        built, notices = with_operation_of(built, template), list(template.notices)
    elif len(built.pumps) or len(built.tanks):
        text = msg("layers hold no controls or times, so the model is steady. Give them with --template.")
        notices.append(Notice("warning", "no-controls", text, where=where))
    uses: list[tuple[str, str, Mapping[str, Any]]] = [
        (name, column, built.curves) for name, column, _ in curve_uses(built)
    ]
    uses += [(name, column, built.patterns) for name, columns in _PATTERNS.items() for column in columns]
    absent: list[str] = []
    for name, column, known in uses:
        table = getattr(built, name)
        is_absent = ~table[column].isin(["", *known])
        absent += table[column][is_absent].unique().tolist()
        table.loc[is_absent, column] = ""
    if absent:
        text = msg(
            "the patterns or curves {ids} are not in the layers, and are not used. Give them with --template.",
            ids=some(dict.fromkeys(absent)),
        )
        notices.append(Notice("warning", "no-patterns", text, where=where))
    return built, notices


def _demands(built: Network, template: Network) -> pd.DataFrame:
    """A layer holds one demand to a junction. Where the template's several add up to it, those are kept."""
    rows = template.demands.groupby("junction")["demand_lps"]
    totals = rows.sum()[rows.size() > 1]
    same = totals.index[np.isclose(built.demand_lps().reindex(totals.index), totals, rtol=1e-6)]
    parts = (
        built.demands[~built.demands["junction"].isin(same)],
        template.demands[template.demands["junction"].isin(same)],
    )
    return pd.concat(parts, ignore_index=True)
