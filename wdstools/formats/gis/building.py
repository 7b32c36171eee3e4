"""A model from the pipe lines of a GIS layer or a CAD drawing, with a list of places to review."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from wdstools import progress
from wdstools.errors import InputError, Notice, some
from wdstools.files import PathLike
from wdstools.formats.gis import heights, review
from wdstools.formats.gis.features import Features
from wdstools.formats.gis.joining import Joined, join
from wdstools.formats.gis.pipe_data import named_fields, pipe_data, with_roughness
from wdstools.formats.gis.plane import Plane
from wdstools.formats.gis.reading import read_features
from wdstools.formats.tables import Column
from wdstools.network.columns import make_table
from wdstools.network.model import Network

_FAR_FROM_SURVEY_M = 2000.0
_LENGTH_AGREEMENT = 0.05
_NOT_PIPES = ("valves", "projects")  # layers of our own that have diameters


@dataclass(frozen=True)
class Import:
    """How to read a drawing. Each field is a flag of `wds convert`."""

    layers: Sequence[str] = ()
    fields: Mapping[str, str] = field(default_factory=dict)
    layer_table: PathLike | None = None
    diameter_mm: float | None = None
    roughness: float | None = None
    snap_m: float = 0.5
    join_crossings: bool = False
    elevations: PathLike | None = None
    elevation_layers: Sequence[str] = ()
    crs: str = ""
    unit: str | None = None


class Built(NamedTuple):
    """Junctions and pipes, and the places to review: kind, x, y, elements and detail."""

    network: Network
    review: pd.DataFrame


def build_network(path: PathLike, how: Import | None = None, usual_c: Mapping[str, float] | None = None) -> Built:
    """Build a network. `usual_c` is a design code's Hazen-Williams C by material, for lines that give none."""
    how = how or Import()
    for name in ("snap_m", "diameter_mm", "roughness"):
        if getattr(how, name) is not None and not 0 < getattr(how, name) < np.inf:
            raise InputError(f"{name} is {getattr(how, name):g}. Give a number above 0.")
    progress.tell("Reading the drawing")
    return _Builder(path, how, usual_c or {}).built()


class _Builder:
    def __init__(self, path: PathLike, how: Import, usual_c: Mapping[str, float]) -> None:
        self.path, self.how, self.fields = path, how, named_fields(how.fields)
        self.doubts: list[review.Doubt] = []
        lines = read_features(path, how.layers, crs=how.crs).only("lines")
        data, notices = pipe_data(lines, self.fields, how.layer_table)
        self.notices = [*lines.notices, *notices]
        self.lines, data = self._pipes_only(lines, data)
        self.data, notices = with_roughness(self._with_diameters(data), usual_c, how.roughness, str(path))
        self.plane = Plane(self.lines, how.unit)
        self.notices += notices + self.plane.notices

    def built(self) -> Built:
        progress.tell("Joining the pipes")
        self._compare_lengths()
        joined = self._joined()
        junctions = [f"J{number}" for number in range(1, len(joined.nodes) + 1)]
        self.doubts += review.near_misses(joined, junctions, self.how.snap_m)
        self.doubts += review.unjoined_crossings(joined, self.how.snap_m)
        self.doubts += review.orphans(joined)
        for pipe in joined.pieces[joined.pieces["is_assumed"]].itertuples():
            self.doubts.append(
                review.doubt("no-diameter", pipe.shape, [pipe.Index], f"{pipe.diameter_mm:g} mm assumed")
            )
        network = self._network(joined, junctions, self._elevations_m(joined.nodes, junctions))
        doubts = pd.DataFrame(self.doubts, columns=review.Doubt._fields)
        doubts[["x", "y"]] = self.plane.to_drawing(doubts[["x", "y"]].to_numpy(float))
        if len(doubts):
            counts = ", ".join(f"{number} {kind}" for kind, number in Counter(doubts["kind"]).items())
            self._warn("review", f"there are places to review: {counts}.")
        self._warn("no-source", "the model has no source and no demands yet. Add them in its workbook or a scenario.")
        network.notices = self.notices
        return Built(network, doubts)

    def _warn(self, code: str, message: str) -> None:
        self.notices.append(Notice("warning", code, message, where=str(self.path)))

    def _compare_lengths(self) -> None:
        """A field of lengths is never used, but it shows up a wrong unit or a drawing that is not to scale."""
        with suppress(InputError):
            stated_m = self.lines.numbers(self.lines.find(Column("length_m")) or "", "length_m").to_numpy()
            drawn_m = self.plane.lengths_m(shapely.transform(self.lines.geometries, self.plane.to_metres))
            is_stated = stated_m > 0
            ratio = np.median(drawn_m[is_stated] / stated_m[is_stated]) if is_stated.any() else 1.0
            if abs(ratio - 1) > _LENGTH_AGREEMENT:
                message = (
                    f"lengths are measured on the drawing, and are {ratio:.3g} times those in its field of lengths."
                )
                self._warn("lengths-differ", f"{message} Check --unit and --crs.")

    def _pipes_only(self, lines: Features, data: pd.DataFrame) -> tuple[Features, pd.DataFrame]:
        """Unless layers were chosen, one with no diameter at all beside others that have them is not of pipes."""
        is_pipe = data["diameter_mm"].notna().groupby(data["layer"]).transform("any")
        is_pipe &= ~data["layer"].isin(_NOT_PIPES)
        if self.how.layers or not is_pipe.any():
            return lines, data
        if not is_pipe.all():
            left = some(data["layer"][~is_pipe].unique(), 30)
            self._warn(
                "layers-unread",
                f"these layers are not taken as pipes: {left}. If one is, give its diameter in a --layer-table.",
            )
        return lines.take(is_pipe.to_numpy()), data[is_pipe]

    def _with_diameters(self, data: pd.DataFrame) -> pd.DataFrame:
        blank = data[data["diameter_mm"].isna()]
        if len(blank) and self.how.diameter_mm is None:
            layers = some(filter(None, blank["layer"].unique()))
            raise InputError(
                f"{self.path}: some lines have no diameter (features {some(map(str, blank.index))}"
                f"{layers and '; layers ' + layers}). Name its field with --field diameter_mm=NAME, "
                "give a --layer-table, or assume one with --diameter-mm."
            )
        diameters = data["diameter_mm"].fillna(self.how.diameter_mm or np.nan)
        return data.assign(diameter_mm=diameters, is_assumed=data["diameter_mm"].isna())

    def _joined(self) -> Joined:
        """The nodes in use, and the pipes by ID with their data."""
        parts, owners = shapely.get_parts(self.lines.geometries, return_index=True)
        is_line = np.isin(shapely.get_type_id(parts), (1, 2)) & ~shapely.is_empty(parts)
        parts, data = shapely.transform(parts[is_line], self.plane.to_metres), self.data.iloc[owners[is_line]]
        nodes, pieces = join(parts, self.how.snap_m, self.how.join_crossings)
        if pieces.empty:
            raise InputError(f"{self.path}: no line is longer than the snapping distance. Check --unit and --snap-m.")
        for line in np.setdiff1d(np.arange(len(parts)), pieces["line"]):
            detail = f"feature {data.index[line]} is {parts[line].length:.2f} m long; left out, with its ends joined"
            self.doubts.append(review.doubt("too-short", parts[line], [], detail))
        pieces = self._without_doubles(pieces.join(data.rename_axis("feature").reset_index(), on="line"))
        used, rows = np.unique(pieces[["start", "end"]].to_numpy(), return_inverse=True)
        pieces[["start", "end"]] = rows.reshape(-1, 2)
        return Joined(nodes[used], pieces.set_axis(_unique_ids(pieces["id"].tolist())))

    def _without_doubles(self, pieces: pd.DataFrame) -> pd.DataFrame:
        dropped = []
        for row, under in review.doubles(pieces, self.how.snap_m):
            over, other = pieces.iloc[row], pieces.iloc[under]
            is_copy = over["diameter_mm"] == other["diameter_mm"]
            dropped += [row] if is_copy else []
            fate = "left out" if is_copy else "both kept, as their diameters differ"
            detail = f"feature {over['feature']} is drawn over feature {other['feature']}; {fate}"
            self.doubts.append(review.doubt("duplicate", over["shape"], [], detail))
        return pieces.drop(index=dropped)

    def _survey(self) -> np.ndarray | None:
        how = self.how
        if how.elevations is None and not how.elevation_layers:
            points = shapely.get_coordinates(self.lines.geometries, include_z=True)
            if "elevation_m" in self.fields:
                raise InputError("the field of elevation_m is one of the spot heights or contours. Add --elevations.")
            if not heights.has_z(points):
                return None
            self._warn("pipe-levels", "elevations are the z of the pipe lines, which may lie below the ground.")
            return points[np.nan_to_num(points[:, 2]) != 0] * (1, 1, self.plane.unit_m)
        levels = read_features(how.elevations or self.path, how.elevation_layers, crs=self.lines.crs)
        points, notice = heights.survey(levels, self.fields.get("elevation_m"), self.plane.unit_m)
        self.notices += [*levels.notices, notice]
        return points

    def _elevations_m(self, nodes: np.ndarray, junctions: list[str]) -> np.ndarray:
        known = self._survey()
        if known is None:
            self._warn("no-elevations", "every elevation is 0, so pressures mean nothing yet. Add --elevations.")
            return np.zeros(len(nodes))
        levels, outside_m = heights.interpolate(np.c_[self.plane.to_metres(known[:, :2]), known[:, 2]], nodes)
        if outside_m.min() > _FAR_FROM_SURVEY_M:
            raise InputError(
                f"{self.how.elevations or self.path}: its levels lie far from the pipes. Check its system."
            )
        for node in np.flatnonzero(outside_m > self.how.snap_m):
            detail = f"takes the nearest level, {outside_m[node]:,.0f} m away"
            self.doubts.append(review.doubt("outside-survey", shapely.Point(nodes[node]), [junctions[node]], detail))
        return levels.round(3)

    def _network(self, joined: Joined, junctions: list[str], elevations_m: np.ndarray) -> Network:
        pieces, ids = joined.pieces, np.array(junctions)
        shapes = pieces["shape"].to_numpy()
        x, y = self.plane.to_drawing(joined.nodes).T
        pipes = pieces[["diameter_mm", "roughness", "material"]].assign(
            from_node=ids[pieces["start"]], to_node=ids[pieces["end"]], length_m=self.plane.lengths_m(shapes).round(3)
        )
        points, owners = shapely.get_coordinates(shapes, return_index=True)
        is_bend = (np.diff(owners, prepend=-1) == 0) & (np.diff(owners, append=-1) == 0)
        bend_x, bend_y = self.plane.to_drawing(points[is_bend]).T
        return Network(
            junctions=make_table("junctions", {"elevation_m": elevations_m, "x": x, "y": y}, junctions),
            pipes=make_table("pipes", pipes),
            vertices=make_table("vertices", {"link": pieces.index[owners[is_bend]], "x": bend_x, "y": bend_y}),
            crs=self.lines.crs,
        )


def _unique_ids(names: list[str]) -> list[str]:
    """A line's own ID, numbered where the line was split or the ID is used again; P1, P2 ... where it has none."""
    names = [re.sub(r'[\s;"]+', "_", name) for name in names]
    uses = Counter(names)
    taken = {name for name in names if name and uses[name] == 1}
    numbers = {name: count(1) for name in uses}
    ids = []
    for name in names:
        candidates = (f"{name}-{number}" if name else f"P{number}" for number in numbers[name])
        ids.append(name if name and uses[name] == 1 else next(id for id in candidates if id not in taken))
        taken.add(ids[-1])
    return ids
