"""A loaded scenario as bytes, with the files that it has yet to read, for a worker that shares no disk with us."""

import copy
import hashlib
import io
import pickle
import sys
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from wdstools.files import read_bytes, replacing
from wdstools.scenario.scenario import Scenario
from wdstools.scenario.schema.base import files_in

_OPTIONAL_READERS = {"pyogrio": {".shp", ".gpkg", ".sqlite", ".db", ".zip"}, "rasterio": {".tif", ".tiff"}}


@dataclass(frozen=True)
class JobPayload:
    """`files` is empty for a worker on this computer, which reads them where they are."""

    key: str
    scenario: bytes
    files: dict[str, bytes]  # by path as the scenario names it
    libraries: frozenset[str]  # that a worker needs, to open the scenario and its files and to write its drawings


def packed(scenario: Scenario, with_files: bool) -> JobPayload:
    """Pack a scenario that has built no year yet."""
    named = [file for keys, file in files_in(scenario.settings) if keys != ("network",)] if with_files else []
    stems = {file.with_suffix("") for file in named if file.suffix.lower() == ".shp"}
    parts = [file for file in scenario.inputs if file in named or file.with_suffix("") in stems]
    files = {file.as_posix(): read_bytes(file) for file in parts}
    sent = copy.copy(scenario)
    sent.path = scenario.path.resolve()
    sent.inputs = {file.resolve(): digest for file, digest in scenario.inputs.items()}
    stream = io.BytesIO()
    (packer := _Packer(stream, named)).dump(sent)
    suffixes = {file.suffix.lower() for file in named} | {f".{kind}" for kind in scenario.settings.report.drawings}
    libraries = packer.libraries | {name for name, kinds in _OPTIONAL_READERS.items() if suffixes & kinds}
    key = hashlib.sha256(stream.getvalue()).hexdigest()
    return JobPayload(key, stream.getvalue(), files, frozenset(libraries - sys.stdlib_module_names))


def unpacked(payload: JobPayload, folder: Path) -> tuple[Scenario, dict[str, Path]]:
    """The scenario, reading its files from copies in `folder`; and the copy of each file by its own path."""
    homes = list(dict.fromkeys(PurePath(name).parent for name in payload.files))
    copies = {name: folder / str(homes.index(PurePath(name).parent)) / PurePath(name).name for name in payload.files}
    for name, file in copies.items():
        with replacing(file) as draft:
            draft.write_bytes(payload.files[name])
    return _Unpacker(io.BytesIO(payload.scenario), copies).load(), copies


class _Packer(pickle.Pickler):
    """Paths go as text, since a Windows path cannot be made elsewhere. Those of the settings are marked as moved."""

    def __init__(self, stream: io.BytesIO, moved: list[Path]) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL)
        self.moved = {id(file) for file in moved}
        self.libraries: set[str] = set()

    def reducer_override(self, value: Any) -> Any:
        """Notes the library of each class and function that is packed: pandas keeps text in pyarrow, if it has that."""
        if callable(value) and isinstance(module := getattr(value, "__module__", None), str):
            self.libraries.add(module.partition(".")[0])
        return NotImplemented

    def persistent_id(self, value: Any) -> tuple[str, bool] | None:
        return (value.as_posix(), id(value) in self.moved) if isinstance(value, Path) else None


class _Unpacker(pickle.Unpickler):
    def __init__(self, stream: io.BytesIO, copies: dict[str, Path]) -> None:
        super().__init__(stream)
        self.copies = copies

    def persistent_load(self, marked: tuple[str, bool]) -> Path:
        name, is_moved = marked
        return self.copies[name] if is_moved else Path(name)
