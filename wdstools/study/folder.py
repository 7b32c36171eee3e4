"""A run's files take their places all together, and only once every one of them is written."""

import json
import os
import re
import shutil
import tempfile
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wdstools.errors import InputError
from wdstools.files import require_not_input, require_not_open, write_error
from wdstools.report.views import file_stem

_MANIFEST = ".wds-files.json"  # what the last run wrote, so that the next can clear what it no longer writes
_DRAFT = re.compile(r"\.draft-(\d{1,9})-\w+")  # with the ID of the process that writes in it
_LONGEST_RUN_S = 86400


@contextmanager
def staged(out: Path, inputs: Iterable[Path], first: str = "report.xlsx") -> Iterator[Path]:
    """Give a folder to write in. If the block fails, `out` is as it was. `first` is the file likeliest to be open."""
    sources = list(inputs)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give a folder for the output.")
    require_not_open(out / first)
    require_not_input([out / first], sources)
    new_folders = [folder for folder in (out, *out.parents) if not folder.exists()]
    try:
        draft = _new_draft(out)
        try:
            yield draft
            _publish(draft, out, sources, first)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    finally:
        _remove_if_empty(new_folders)


def safe_name(text: str, taken: Container[str] = ()) -> str:
    """A user's word as one folder's name: as it stands if every system takes it. `taken` holds names in lower case."""
    is_plain = all(file_stem(part) == part.lower().replace(" ", "-") for part in text.split("."))
    return text if is_plain and text.lower() not in taken else file_stem(text, taken)


def _new_draft(out: Path) -> Path:
    try:
        out.mkdir(parents=True, exist_ok=True)
        for old in filter(_is_abandoned, out.glob(".draft-*")):
            shutil.rmtree(old, ignore_errors=True)
        return Path(tempfile.mkdtemp(prefix=f".draft-{os.getpid()}-", dir=out))
    except OSError as error:
        raise write_error(out, error) from error


def _is_abandoned(draft: Path) -> bool:
    """Whether a killed run left this behind. Windows has no harmless way to ask after a process, so age decides."""
    owner = _DRAFT.fullmatch(draft.name)
    if owner is None:
        return False
    try:
        if os.name == "posix":
            os.kill(int(owner[1]), 0)
        return time.time() - draft.stat().st_mtime > _LONGEST_RUN_S
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def _publish(draft: Path, out: Path, inputs: list[Path], first: str) -> None:
    """Whatever can fail is tried before the first file moves."""
    names = sorted(file.relative_to(draft).as_posix() for file in draft.rglob("*") if file.is_file())
    require_not_input([out / name for name in names], inputs)
    for name in names:
        _require_replaceable(out / name)
    stale = [out / name for name in set(_written_before(out)) - set(names)]
    place = out
    try:
        (draft / _MANIFEST).write_text(json.dumps(names), encoding="utf-8")
        for place in {(out / name).parent for name in names}:
            place.mkdir(parents=True, exist_ok=True)
        for name in [*sorted(names, key=lambda name: name != first), _MANIFEST]:
            place = out / name
            (draft / name).replace(place)
    except OSError as error:
        raise write_error(place, error) from error
    for file in stale:
        if file.is_file() and not any(source.exists() and file.samefile(source) for source in inputs):
            with suppress(OSError):
                file.unlink()
    _remove_if_empty({file.parent for file in stale})


def _require_replaceable(file: Path) -> None:
    """Windows refuses to replace a file that a program has open."""
    if file.exists():
        require_not_open(file)
        try:
            file.open("ab").close()
        except OSError as error:
            raise write_error(file, error) from error


def _written_before(out: Path) -> list[str]:
    try:
        names = json.loads((out / _MANIFEST).read_text(encoding="utf-8"))
        return [name for name in names if (out / name).resolve().is_relative_to(out.resolve())]
    except (OSError, ValueError, TypeError):
        return []


def _remove_if_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
