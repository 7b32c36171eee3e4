"""The one style of every chart, and the rendering of figures. There is no pyplot here, so no global state.

Label a chart in plain English: `render` translates its titles, axis labels and legends, and reads no text as maths.
"""

import io
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import matplotlib
import pandas as pd
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator

from wdstools.errors import InputError
from wdstools.files import PathLike, replacing
from wdstools.report.colours import GREY, INK, NAVY, RULE, SERIES, VERMILION
from wdstools.report.translations import Verbatim, translator

DOTS_PER_INCH = 144
_UNDATED = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS: Any = {"text.usetex": False, "svg.hashsalt": "wdstools", "axes.unicode_minus": False}
_VERBATIM = "verbatim"
_rendered: WeakKeyDictionary[Figure, dict[tuple[str, str], bytes]] = WeakKeyDictionary()


def new_chart(
    title: str, x_label: str = "", y_label: str = "", size_in: tuple[float, float] = (7.4, 3.4)
) -> tuple[Figure, Axes]:
    """An empty chart in the house style, as wide as a printed page."""
    figure = Figure(figsize=size_in, layout="constrained", facecolor="white")
    axes = figure.add_subplot()
    axes.set_prop_cycle(cycler(linestyle=["-", "--", ":"]) * cycler(color=SERIES))
    axes.set_title(title, loc="left", fontsize=11, fontweight="bold", color=NAVY, y=1.0, pad=8)
    axes.set_xlabel(x_label, fontsize=9, color=INK)
    axes.set_ylabel(y_label, fontsize=9, color=INK)
    axes.tick_params(labelsize=8, color=GREY, labelcolor=INK)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.grid(color=RULE, linewidth=0.6)
    axes.set_axisbelow(True)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 12) + 0:,.10g}"))
    return figure, axes


def add_legend(axes: Axes, verbatim: Iterable[str] = ()) -> Legend:
    """A legend beside the chart, where it hides nothing. Labels in `verbatim` are IDs or the user's own words."""
    artists: list[Any] = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
    own = set(verbatim)
    handles = [art for art in artists if (label := str(art.get_label() or "_")) in own or not label.startswith("_")]
    labels = [str(handle.get_label()) for handle in handles]
    legend = axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)
    for text in legend.get_texts():
        if text.get_text() in own:
            keep_verbatim(text)
    return legend


def keep_verbatim(text: Text) -> Text:
    """Mark a title, axis label or legend entry as one that is never translated."""
    text.set_label(_VERBATIM)
    return text


def hours_axis(axes: Axes) -> None:
    """Tick the x axis at round hours."""
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 3, 6, 10], integer=True))
    axes.margins(x=0)


def line_chart(
    lines: pd.DataFrame, title: str, x_label: str, y_label: str, limits: Mapping[str, float] | None = None
) -> Figure:
    """One line to a column against the index, and a dashed level for each limit. `Verbatim` names stay as they are."""
    figure, axes = new_chart(title, x_label, y_label)
    for name in lines:
        axes.plot(lines.index, lines[name], label=str(name), linewidth=1.8, marker="o" if len(lines) == 1 else "")
    for label, level in (limits or {}).items():
        axes.axhline(level, color=VERMILION, linestyle="--", linewidth=1, label=label)
    add_legend(axes, [name for name in lines if isinstance(name, Verbatim)])
    return figure


def render(figure: Figure, kind: str = "png", language: str = "en") -> bytes:
    """A finished figure as PNG, SVG or PDF. It is drawn once, however many reports show it."""
    done = _rendered.setdefault(figure, {})
    if (kind, language) not in done:
        content = io.BytesIO()
        with _speaking(figure, language), matplotlib.rc_context(_SETTINGS):
            figure.savefig(content, format=kind, dpi=DOTS_PER_INCH, metadata=_UNDATED[kind])
        done[kind, language] = content.getvalue()
    return done[kind, language]


def save_figure(figure: Figure, path: PathLike, language: str = "en") -> None:
    """Write a figure in the format that the file's extension names."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _UNDATED:
        raise InputError(f"{path}: a picture cannot be written as {kind!r}. End the name in .png, .svg or .pdf.")
    content = render(figure, kind, language)
    with replacing(path) as draft:
        draft.write_bytes(content)


@contextmanager
def _speaking(figure: Figure, language: str) -> Iterator[None]:
    """Put a figure's own words into a language for the length of the block."""
    translate = translator(language)
    legends = [*figure.legends, *(legend for axes in figure.axes if (legend := axes.get_legend()))]
    ours = [*figure.texts, *(text for legend in legends for text in (legend.get_title(), *legend.get_texts()))]
    for axes in figure.axes:
        written = [child for child in axes.get_children() if isinstance(child, Text)]
        ours += [axes.xaxis.label, axes.yaxis.label, *(text for text in written if text not in axes.texts)]
        for text in axes.texts:
            text.set_parse_math(False)
        for axis in (axes.xaxis, axes.yaxis) if axes.axison else ():
            for label in axis.get_ticklabels() if axis.get_scale() == "linear" else ():
                label.set_parse_math(False)
    english = {text: text.get_text() for text in ours}
    for text, words in english.items():
        text.set_parse_math(False)
        text.set_text(words if text.get_label() == _VERBATIM else translate(words))
    try:
        yield
    finally:
        for text, words in english.items():
            text.set_text(words)
