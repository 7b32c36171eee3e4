"""Handbook tables: roughness, fittings, and nominal against internal diameters."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from wdstools.analysis.validation import require_known, require_not_negative
from wdstools.errors import InputError
from wdstools.standards.code import Code, named

_NOMINAL_MM_PER_INCH = 25


@cache
def handbook() -> dict[str, Any]:
    """The figures of handbook.yaml. They are shared, so leave them alone."""
    return dict(yaml.safe_load(Path(__file__).with_name("handbook.yaml").read_text(encoding="utf-8")))


def roughness_table(code: Code) -> pd.DataFrame:
    """By material: the code's Hazen-Williams C, and typical Darcy-Weisbach and Manning figures.

    Args:
        code: A design code, from `load_code`.

    Returns:
        A row to each material. The Darcy-Weisbach roughness is in mm.

    Examples:
        >>> print(calc.roughness_table(calc.load_code()).loc["plastic"].tolist())
        [140.0, 0.0015, 0.009]
    """
    c = pd.Series(code.roughness.hazen_williams_c, name="hazen_williams_c")
    return pd.concat([c, pd.DataFrame(handbook()["roughness"]).T], axis=1).rename_axis("material")


def material_roughness(code: Code, material: str, law: str) -> float:
    """A material's roughness under a law of friction."""
    columns = {"hazen-williams": "hazen_williams_c", "darcy-weisbach": "darcy_mm", "manning": "manning_n"}
    require_known([law], columns, f"one of the laws {', '.join(columns)}")
    return float(named(roughness_table(code)[columns[law]].dropna().to_dict(), material, "material"))


def fittings_table() -> pd.DataFrame:
    """The loss coefficient of each fitting.

    Returns:
        The coefficient K of the loss K v² / 2g, by fitting.

    Examples:
        >>> print(calc.fittings_table().loc["gate-valve"].iloc[0])
        0.2
    """
    return pd.Series(handbook()["fittings"], name="loss_coefficient").rename_axis("fitting").to_frame()


def fittings_coefficient(counts: Mapping[str, float]) -> float:
    """The sum of K over so many of each fitting."""
    known = handbook()["fittings"]
    require_known(counts, known, "in the table of fittings (wds calc tables)")
    require_not_negative(**counts)
    return float(sum(known[name] * count for name, count in counts.items()))


def diameters_table() -> pd.DataFrame:
    """Internal diameters by kind of pipe. Plastic pipe is named by its outside diameter, the rest at 25 mm an inch.

    Returns:
        Diameters in mm.

    Examples:
        >>> print(calc.diameters_table().columns.tolist())
        ['pipe', 'nominal_mm', 'nominal_inches', 'internal_mm']
    """
    figures = handbook()
    rows = [
        (kind, inches * _NOMINAL_MM_PER_INCH, inches, internal)
        for kind, sizes in figures["internal_by_inches"].items()
        for inches, internal in sizes.items()
    ]
    rows += [
        (kind, outside, None, round(outside * (1 - 2 / sdr), 1))
        for kind, sdr in figures["plastic_sdr"].items()
        for outside in figures["plastic_outside_mm"]
    ]
    return pd.DataFrame(rows, columns=["pipe", "nominal_mm", "nominal_inches", "internal_mm"])


def internal_diameter_mm(kind: str, nominal_mm: float) -> float:
    """The bore of a nominal size.

    Args:
        kind: A kind of pipe in `diameters_table`.
        nominal_mm: The nominal diameter, mm.

    Returns:
        The internal diameter, mm.

    Examples:
        >>> print(calc.internal_diameter_mm("asbestos-cement", 300))
        301.0
    """
    table = diameters_table()
    if kind not in set(table["pipe"]):
        raise InputError(
            f"There are no internal diameters for {kind}. Name one of {', '.join(table['pipe'].unique())}."
        )
    sizes = table[table["pipe"] == kind].set_index("nominal_mm")["internal_mm"]
    if nominal_mm not in sizes.index:
        raise InputError(f"{kind} has no size {nominal_mm:g} mm. Its sizes are {', '.join(map(str, sizes.index))} mm.")
    return float(sizes[nominal_mm])
