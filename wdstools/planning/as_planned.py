"""The two cells of projects.csv that hold several figures: `as_planned` and `path`."""

from typing import NamedTuple

from wdstools.planning.improvement import Improvement

# The figures of a row that the engineer may change
SIZES = ("diameter_mm", "length_m", "flow_lps", "head_m", "volume_m3", "speed", "start_level_m", "stop_level_m")


class AsPlanned(NamedTuple):
    """A row as the planner wrote it, and the size and cost of the list that it stood in."""

    row: int
    rows: int
    total: float
    kind: str
    need: str  # of its project
    figures: dict[str, float]  # its sizes, cost, build_year, interim, and `due`: the year from which it stands

    @classmethod
    def of(cls, one: Improvement, row: int, rows: int, total: float, need: str, **timing: int | None) -> "AsPlanned":
        figures = {name: getattr(one, name) for name in (*SIZES, "cost")} | timing
        return cls(
            row, rows, total, one.kind, need, {name: value for name, value in figures.items() if value is not None}
        )

    def __str__(self) -> str:
        figures = " ".join(f"{name}={value:.12g}" for name, value in self.figures.items())
        return f"{self.kind} {self.need or '-'} {self.row}/{self.rows} total={self.total:.12g} {figures}"

    @classmethod
    def read(cls, text: str) -> "AsPlanned":
        """Raises ValueError for any other text."""
        kind, need, place, *pairs = text.split()
        row, rows = map(int, place.split("/"))
        figures = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
        if not {"total", "cost", "due"} <= set(figures):
            raise ValueError(text)
        return cls(row, rows, figures.pop("total"), kind, need, figures)


def path_text(path: tuple[tuple[float, float], ...]) -> str:
    """Such as "10 20; 15 20"."""
    return "; ".join(f"{x:.12g} {y:.12g}" for x, y in path)


def read_path(text: str) -> tuple[tuple[float, float], ...]:
    """Raises ValueError for any other text."""
    return tuple((float(x), float(y)) for x, y in (point.split() for point in text.split(";") if point.strip()))
