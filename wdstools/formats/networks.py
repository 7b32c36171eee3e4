"""A network from or to a file, in the format that its extension names."""

from dataclasses import replace
from pathlib import Path

from wdstools.errors import InputError
from wdstools.files import PathLike
from wdstools.network.model import Network

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
DRAWINGS = (".dxf", ".geojson", ".json", ".gpkg", ".shp", ".sqlite", ".spatialite", ".db", ".zip")
_WRITTEN = (".inp", ".xlsx", ".dxf", ".geojson", ".gpkg")


def is_drawing(path: PathLike) -> bool:
    """Whether a file, or a folder with no table of pipes, holds GIS layers or a CAD drawing."""
    if not Path(path).is_dir():
        return Path(path).suffix.lower() in DRAWINGS
    files = [(file.suffix.lower(), file.stem.lower()) for file in Path(path).iterdir()]
    has_pipes = any(suffix in (".csv", ".tsv", ".txt") and "pipe" in stem for suffix, stem in files)
    return not has_pipes and any(suffix in (".shp", ".gpkg", ".geojson", ".sqlite") for suffix, _ in files)


def read_network(path: PathLike, encoding: str | None = None) -> Network:
    """Read a model from an .inp file, a workbook, or a folder of CSV tables.

    Args:
        path: The file or folder.
        encoding: Such as `cp1256`. By default it is detected.

    Returns:
        The model, in metric units.

    Examples:
        >>> len(wdstools.read_network("inp_templates/grid.inp").junctions)
        16
    """
    if is_drawing(path):
        raise InputError(f"{path}: this is a drawing, not a model. Build one from it with `wds convert`.")
    if Path(path).suffix.lower() in WORKBOOKS or Path(path).is_dir():
        from wdstools.formats.workbook import read_workbook

        return read_workbook(path)
    from wdstools.formats.inp import read_inp

    return read_inp(path, encoding)


def read_with_warnings(path: PathLike, encoding: str | None = None) -> Network:
    """A model for a command that takes no scenario, with a warning among its notices for each implausible figure."""
    from wdstools.network.checks import implausible_figures

    network = read_network(path, encoding)
    return replace(network, notices=network.notices + implausible_figures(network, lambda table, row: str(path)))


def write_network(network: Network, path: PathLike) -> None:
    """Write a model as .inp or .xlsx, or draw it as .dxf, .geojson or .gpkg.

    Args:
        network: The model.
        path: The file to write. Its extension sets the format.

    Examples:
        >>> network = wdstools.read_inp("inp_templates/grid.inp")
        >>> wdstools.write_network(network, "grid.xlsx")
    """
    require_writable(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".inp":
        from wdstools.formats.inp import write_inp

        write_inp(network, path)
    elif suffix == ".xlsx":
        from wdstools.formats.workbook import write_workbook

        write_workbook(network, path)
    else:
        from wdstools.formats import gis

        (gis.write_dxf if suffix == ".dxf" else gis.write_gis)(network, path)


def require_writable(path: PathLike) -> None:
    """Refuse an extension that we do not write."""
    if Path(path).suffix.lower() not in _WRITTEN:
        raise InputError(f"{path}: the extension names the format. Use one of {', '.join(_WRITTEN)}.")


def with_crs(network: Network, crs: str, where: str) -> Network:
    """The network with its coordinate system named. One that it has already must be the same."""
    from wdstools.formats.gis.features import known_crs

    crs = known_crs(crs, where)
    if network.crs and known_crs(network.crs, where) != crs:
        raise InputError(f"{where}: its coordinates are in {network.crs[:60]}, not {crs[:60]}. Leave out --crs.")
    return replace(network, crs=crs)
