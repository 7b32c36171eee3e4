"""A network from or to a file, in the format that its extension names."""

from pathlib import Path

from wdstools.errors import InputError
from wdstools.files import PathLike
from wdstools.network.model import Network

WORKBOOKS = (".xlsx", ".xlsm")
DRAWINGS = (".dxf", ".geojson", ".json", ".gpkg", ".shp")


def read_network(path: PathLike, encoding: str | None = None) -> Network:
    """Read a model from an .inp file, a workbook, or a folder of CSV tables."""
    suffix = Path(path).suffix.lower()
    if suffix in WORKBOOKS or Path(path).is_dir():
        from wdstools.formats.workbook import read_workbook

        return read_workbook(path)
    if suffix in DRAWINGS:
        raise InputError(f"{path}: this is a drawing, not a model. Build one from it with `wds convert`.")
    from wdstools.formats.inp import read_inp

    return read_inp(path, encoding)


def write_network(network: Network, path: PathLike) -> None:
    """Write a model as .inp or .xlsx, or draw it as .dxf, .geojson or .gpkg."""
    suffix = Path(path).suffix.lower()
    if suffix == ".inp":
        from wdstools.formats.inp import write_inp

        write_inp(network, path)
    elif suffix == ".xlsx":
        from wdstools.formats.workbook import write_workbook

        write_workbook(network, path)
    elif suffix in (".dxf", ".geojson", ".gpkg"):
        from wdstools.formats import gis

        (gis.write_dxf if suffix == ".dxf" else gis.write_gis)(network, path)
    else:
        raise InputError(f"{path}: the extension names the format. Use .inp, .xlsx, .dxf, .geojson or .gpkg.")
