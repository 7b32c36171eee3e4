"""The draughtsman's tools: layers, lines, symbols and lettering on a DXF sheet."""

import re
from collections.abc import Sequence
from math import atan2, cos, degrees, radians, sin
from pathlib import Path
from typing import Any

import numpy as np

from wdstools.formats.cells import safe_text

Point = tuple[float, float]

_ANCHORS = {"top left": 1, "top": 2, "middle left": 4, "bottom left": 7, "bottom": 8}
_LETTER_WIDTH = 0.85  # of its height
_OUTLINES: dict[str, list[Point]] = {  # in text heights; a junction is a dot, and a pump has a ring as well
    "RESERVOIR": [(-1.6, 1), (1.6, 1), (0.9, -1), (-0.9, -1)],
    "TANK": [(-1.1, -1.1), (1.1, -1.1), (1.1, 1.1), (-1.1, 1.1)],
    "PUMP": [(-0.5, -0.87), (1, 0), (-0.5, 0.87)],
    "VALVE": [(-1, -0.6), (1, 0.6), (1, -0.6), (-1, 0.6)],
}
_RINGS = {"JUNCTION": 0.3, "PUMP": 1.0}
_DXF_UNITS = {1.0: 6, 0.3: 2}  # by the unit in metres, to one decimal


class Canvas:
    """A drawing whose usual lettering is `size` high. `legend` lists the layers that were given a meaning."""

    def __init__(self, size: float, unit_m: float) -> None:
        import ezdxf

        self.size, self.unit_m = float(size), float(unit_m)
        self.legend: list[tuple[str, str, str]] = []
        self._document = ezdxf.new("R2010", units=_DXF_UNITS.get(round(unit_m, 1), 0))  # UTF-8, unlike older versions
        self._document.header["$LWDISPLAY"] = 1
        self._document.styles.add("LABEL", font="arial.ttf")  # CAD's own fonts have no Arabic
        self._space = self._document.modelspace()
        self._layers: dict[str, str] = {}
        for name in dict.fromkeys([*_RINGS, *_OUTLINES]):
            block = self._document.blocks.new(name)
            if name in _RINGS:
                block.add_circle((0, 0), _RINGS[name])
            if name in _OUTLINES:
                block.add_lwpolyline(_OUTLINES[name], close=True)

    def layer(
        self,
        name: str,
        colour: tuple[int, int, int] | None = None,
        weight: int = 25,
        meaning: str = "",
        sample: str = "",
    ) -> str:
        """Make a layer if it is new. Its name is returned, without the characters that CAD forbids in one."""
        if name not in self._layers:
            allowed = re.sub(r'[<>/\\":;?*|=,`\x00-\x1f]', "_", name)[:200]
            if allowed not in self._document.layers:
                layer = self._document.layers.add(allowed, lineweight=weight)
                if colour:
                    layer.rgb = colour
            self._layers[name] = self._layers[allowed] = allowed
            self.legend += [(allowed, meaning, sample)] if meaning else []
        return self._layers[name]

    def line(self, layer: str, points: Any, **style: Any) -> Any:
        """A polyline."""
        return self._space.add_lwpolyline(np.asarray(points).tolist(), dxfattribs={"layer": self.layer(layer), **style})

    def text(
        self, layer: str, text: str, at: Point, size: float, anchor: str, width: float = 0, angle: float = 0
    ) -> None:
        """Lettering that shows just as it is given. MTEXT is the entity in which CAD joins Arabic letters."""
        escaped = re.sub(r"[\\{}]", r"\\\g<0>", safe_text(text)).replace("^", "^ ").replace("%%", "%{}%")
        style = {"layer": self.layer(layer), "style": "LABEL", "char_height": size, "width": width, "rotation": angle}
        placing = {"insert": at, "attachment_point": _ANCHORS[anchor], "line_spacing_factor": 0.85}
        self._space.add_mtext(re.sub(r"\r?\n|\r", r"\\P", escaped), dxfattribs=style | placing)

    def along(self, layer: str, line: Any, above: str, below: str, share: float = 0.5) -> None:
        """Upright lettering on both sides of a line, made smaller where the line is short."""
        (x, y), angle = _station(line, share)
        angle = (angle + 89) % 180 - 89
        fitting = 0.55 * line.length / (_LETTER_WIDTH * max(len(above), len(below), 1))
        size = min(self.size, max(fitting, self.size / 8))
        across = np.array([-sin(radians(angle)), cos(radians(angle))]) * 0.5 * self.size
        for text, side, anchor in ((above, 1, "bottom"), (below, -1, "top")):
            if text:
                self.text(layer, text, (x + side * across[0], y + side * across[1]), size, anchor, angle=angle)

    def symbol(self, kind: str, at: Point, label: str) -> None:
        """A node's symbol, with its label above it and to the right."""
        self._insert(kind, kind, at, self.size)
        gap, size = (0.5 * self.size, 0.7 * self.size) if kind == "JUNCTION" else (1.5 * self.size, self.size)
        self.text("LABEL-NODE", label, (at[0] + gap, at[1] + gap), size, "bottom left")

    def symbol_on(self, kind: str, line: Any, label: str) -> None:
        """A link's symbol, facing along it, with its label below."""
        at, angle = _station(line, 0.5)
        self._insert(kind, kind, at, self.size, angle)
        self.text(f"LABEL-{kind}", label, (at[0], at[1] - 1.5 * self.size), self.size, "top")

    def callout(self, layer: str, shape: Any, text: str, size: float) -> None:
        """Large lettering on a leader, off to one side of a shape."""
        (x, y), angle = _station(shape, 0.5)
        away = radians((angle + 89) % 180 - 179)
        end = x + 2.5 * size * cos(away), y + 2.5 * size * sin(away)
        self.line(layer, [(x, y), end], lineweight=18)
        self.text(layer, text, end, size, "middle left" if abs(cos(away)) > 0.7 else "top")

    def sample(self, layer: str, kind: str, at: Point, size: float) -> None:
        """A legend's sample of a layer. It lies on the legend's layer, so that nobody takes it for a pipe."""
        if kind in self._document.blocks:
            self._insert("LEGEND", kind, (at[0] + 2 * size, at[1]), 0.7 * size)
            return
        model = self._document.layers.get(layer)
        self.line("LEGEND", [at, (at[0] + 4 * size, at[1])], lineweight=model.dxf.lineweight).rgb = model.rgb

    def save(self, path: Path, view: Sequence[float] | np.ndarray) -> None:
        """Write the drawing, to open on the view from (left, bottom) to (right, top)."""
        left, bottom, right, top = map(float, view)
        self._space.reset_extents((left, bottom, 0), (right, top, 0))
        self._document.set_modelspace_vport(
            max(top - bottom, (right - left) / 1.6), ((left + right) / 2, (bottom + top) / 2)
        )
        self._document.saveas(path)

    def _insert(self, layer: str, block: str, at: Point, scale: float, angle: float = 0) -> None:
        style = {"layer": self.layer(layer), "xscale": scale, "yscale": scale, "rotation": angle}
        self._space.add_blockref(block, at, dxfattribs=style)


def _station(shape: Any, share: float) -> tuple[Point, float]:
    """The point at a share of a line's length, and the line's direction there in degrees."""
    if not shape.length:
        return shape.coords[0], 0.0
    (x0, y0), (x1, y1) = (shape.interpolate(share + step, normalized=True).coords[0] for step in (-0.01, 0.01))
    return ((x0 + x1) / 2, (y0 + y1) / 2), degrees(atan2(y1 - y0, x1 - x0))
