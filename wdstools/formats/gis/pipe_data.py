"""The ID, diameter, material and roughness of each drawn line, from its fields or its layer."""

import re
from collections.abc import Mapping
from math import nan
from statistics import median

import pandas as pd

from wdstools.errors import InputError, Notice, some, suggest
from wdstools.files import PathLike
from wdstools.formats.gis.features import Features
from wdstools.formats.gis.heights import ELEVATION
from wdstools.formats.inp.notes import material_of_tag
from wdstools.formats.tables import Column, place, read_table, units
from wdstools.formats.tables.columns import key, match_columns
from wdstools.formats.tables.elements import ROUGHNESS_HEADERS
from wdstools.network.units import MM_PER_IN

FIELDS = {
    "id": Column("id", "text", ("pipe id", "label", "id", "name")),
    "diameter_mm": Column("diameter_mm", aliases=("diam", "dia", "dn", "size", "القطر")),
    "material": Column("material", "text", ("mat", "المادة")),
    "roughness": Column("roughness", aliases=ROUGHNESS_HEADERS["H-W"]),
    "elevation_m": ELEVATION,
}
_LEAST_USUAL_MM = 40
_LEAST_USUAL_C = 20
_SIZE_IN_NAME = re.compile(r'(?<![\d.])(\d{1,4}(?:\.\d+)?)(?!\d)[ _-]?(mm|in(?:ch)?(?![a-z])|")?', re.IGNORECASE)
_PIPE_WORDS = {"pipe", "pipes", "water", "main", "mains", "d", "dn", "dia", "ø", "mm", "inch", "مواسير", "قطر"}
_MATERIAL_CLASSES = {  # a design code's classes, with the names that drawings use
    "asbestos-cement": ("ac", "asbestos", "اسبستوس"),
    "old-cast-iron": ("ci", "cast iron", "زهر"),  # none has been laid for decades
    "lined-cast-iron": ("di", "ductile iron", "زهر مرن"),
    "concrete": ("pccp", "rc", "خرسانة"),
    "galvanised": ("gi", "galvanized"),
    "plastic": ("pvc", "upvc", "pvcu", "pe", "hdpe", "mdpe", "pe80", "pe100", "بلاستيك"),
    "steel": ("ms", "صلب"),
}

Fields = dict[str, tuple[str, str]]  # by what it gives: the name as the user wrote it, with its unit, and the field


def named_fields(fields: Mapping[str, str]) -> Fields:
    """Check the user's {"diameter_in": "SIZE"} against what a field can give."""
    names = list(fields)
    found = {ours: names[matches[0].position] for ours, matches in match_columns(names, list(FIELDS.values())).items()}
    for name in names:
        if name not in found.values():
            raise InputError(f"a field cannot give {name}.{suggest(name, FIELDS) or ' Use ' + ', '.join(FIELDS) + '.'}")
    return {ours: (name, fields[name]) for ours, name in found.items()}


def pipe_data(lines: Features, fields: Fields, layer_table: PathLike | None) -> tuple[pd.DataFrame, list[Notice]]:
    """A row to each line, blank where nothing says. A table of layers holds over fields, and fields over names."""
    data = pd.DataFrame(
        {"layer": "", "id": "", "diameter_mm": nan, "material": "", "roughness": nan}, lines.attributes.index
    )
    if lines.find(Column("layer", "text")):
        data["layer"] = lines.texts("layer")
    for name in data.columns[1:]:
        given, field = fields.get(name) or ("", lines.find(FIELDS[name]))
        if field:
            data[name] = lines.texts(field) if FIELDS[name].kind == "text" else lines.numbers(field, name, given)
        if field and name == "diameter_mm":
            _require_millimetres(lines.file, data[name], given, field)
    data[["diameter_mm", "roughness"]] = data[["diameter_mm", "roughness"]].where(lambda figures: figures > 0)
    if data["roughness"].median() < _LEAST_USUAL_C:
        raise InputError(f"{lines.file}: its roughness is too small for Hazen-Williams C. Rename or remove that field.")
    return _by_names(data if layer_table is None else _by_table(data, layer_table), lines.file)


def with_roughness(
    data: pd.DataFrame, usual_c: Mapping[str, float], assumed_c: float | None, file: str
) -> tuple[pd.DataFrame, list[Notice]]:
    """Fill in Hazen-Williams C: the code's for the material, or else the one assumed, or else the code's middle one."""
    by_name = {key(kind): c for kind, c in usual_c.items()}
    by_name |= {
        key(name): usual_c[kind] for kind, names in _MATERIAL_CLASSES.items() if kind in usual_c for name in names
    }
    materials = data["material"][data["roughness"].isna()].unique()
    is_guessed = assumed_c is None and any(key(material) not in by_name for material in materials)
    if is_guessed and not usual_c:
        raise InputError(f"{file}: some lines have no roughness. Assume one with --roughness.")
    otherwise = median(usual_c.values()) if is_guessed else assumed_c
    taken = {material: by_name.get(key(material), otherwise) for material in materials}
    listed = some((f"{c:g} for {material or 'no material'}" for material, c in taken.items()), 12)
    message = f"Hazen-Williams C is taken as {listed}." + " Give --roughness for materials the code lacks." * is_guessed
    notices = [Notice("warning" if is_guessed else "note", "roughness", message, where=file)] if taken else []
    return data.assign(roughness=data["roughness"].fillna(data["material"].map(taken).astype(float))), notices


def _require_millimetres(file: str, diameters: pd.Series, given: str, field: str) -> None:
    has_unit = any(units.lookup(units.split_unit(name)[1]) for name in (given, field))
    typical = diameters[diameters > 0].median()
    if typical < _LEAST_USUAL_MM and not has_unit:
        raise InputError(
            f"{file}: {field} is typically {typical:g}, which is small for millimetres. "
            f"Give its unit: --field diameter_in={field}, or diameter_m or diameter_mm."
        )


def _by_table(data: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    optional = [Column(name, FIELDS[name].kind, FIELDS[name].aliases, False) for name in data.columns[2:]]
    table, data = read_table(path, [Column("layer", "text"), *optional]), data.copy()
    for line, row in table.iterrows():
        rows = data["layer"].str.casefold() == row["layer"].casefold()
        if not rows.any():
            remedy = suggest(row["layer"], data["layer"].unique()) or " Delete the row."
            raise InputError(f"{place(table, line, 'layer')}: there are no lines on a layer {row['layer']}.{remedy}")
        for name, value in row.drop("layer").dropna().items():
            if not isinstance(value, str) and value <= 0:
                raise InputError(f"{place(table, line, str(name))}: {name} is {value:g}. Give a number above 0.")
            if value != "":
                data.loc[rows, name] = value
    return data


def _by_names(data: pd.DataFrame, file: str) -> tuple[pd.DataFrame, list[Notice]]:
    read = {
        layer: found for layer in data["layer"][data["diameter_mm"].isna()].unique() if (found := _from_name(layer))
    }
    if not read:
        return data, []
    diameters, materials = (data["layer"].map({layer: found[at] for layer, found in read.items()}) for at in (0, 1))
    data = data.assign(
        diameter_mm=data["diameter_mm"].fillna(diameters),
        material=data["material"].where(data["material"] != "", materials.fillna("")),
    )
    listed = some((f"{layer} as {size:g} mm {material}".strip() for layer, (size, material) in read.items()), 30)
    return data, [Notice("note", "layer-names", f"layers are read by their names: {listed}.", where=file)]


def _from_name(layer: str) -> tuple[float, str] | None:
    """The diameter and material in a name such as W-PVC-200 or Pipe 8in."""
    words = re.findall(r"[^\W\d_]+", layer)
    material = next(filter(material_of_tag, words), "")
    sizes = [
        float(size) * (1 if unit.lower() in ("", "mm") else MM_PER_IN) for size, unit in _SIZE_IN_NAME.findall(layer)
    ]
    sizes = [round(size, 3) for size in sizes if size >= _LEAST_USUAL_MM and not 1900 < size < 2100]  # not a year
    is_pipe = material or _PIPE_WORDS & set(map(key, words))
    return (sizes[0], material) if is_pipe and len(sizes) == 1 else None
