"""The example study that ships with the package."""

from pathlib import Path

from wdstools.errors import InputError, RunError
from wdstools.files import PathLike, replacing

FOLDERS = ("scenarios", "inp_templates")
_KINDS = (".yaml", ".csv", ".geojson", ".inp")


def example_root() -> Path:
    """The folder that holds the example: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    for root in (package / "example", package.parent):
        if all((root / name).is_dir() for name in FOLDERS):
            return root
    raise RunError(f"{package}: the example is missing from this installation. Install wdstools again.")


def copy_example(folder: PathLike) -> tuple[list[Path], list[Path]]:
    """Copy the example into a folder. Give the files written, and those left alone because they were there."""
    root, target = example_root(), Path(folder)
    for place in (target, *(target / name for name in FOLDERS)):
        if place.exists() and not place.is_dir():
            raise InputError(f"{place}: this is a file, and the study needs a folder here. Choose another place.")
    written: list[Path] = []
    kept: list[Path] = []
    for source in sorted(file for name in FOLDERS for file in (root / name).iterdir() if file.suffix in _KINDS):
        copy = target / source.relative_to(root)
        if copy.exists() or copy.is_symlink():
            kept.append(copy)
            continue
        with replacing(copy) as draft:
            draft.write_bytes(source.read_bytes())
        written.append(copy)
    return written, kept
