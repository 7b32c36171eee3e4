"""A run's files take their places all together, and only once every one of them is written."""

import json
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wdstools.errors import InputError
from wdstools.files import replacing, require_not_input, require_not_open, write_error

_MANIFEST = ".wds-files.json"  # what the last run wrote, so that the next can clear what it no longer writes


@contextmanager
def staged(out: Path, inputs: Iterable[Path], first: str = "report.xlsx") -> Iterator[Path]:
    """Give a folder to write in. If the block fails, `out` is as it was. `first` is the file likeliest to be open."""
    sources = list(inputs)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: this is a file. Give a folder for the output.")
    require_not_open(out / first)
    require_not_input([out / first, out / "model.inp"], sources)
    is_new = not out.exists()
    try:
        out.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".draft-", dir=out))
    except OSError as error:
        raise write_error(out, error) from error
    try:
        yield draft
        _publish(draft, out, sources, first)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                out.rmdir()


def _publish(draft: Path, out: Path, inputs: list[Path], first: str) -> None:
    names = sorted(file.relative_to(draft).as_posix() for file in draft.rglob("*") if file.is_file())
    require_not_input([out / name for name in names], inputs)
    for name in names:
        _require_replaceable(out / name)
    stale = set(_written_before(out)) - set(names)
    for name in sorted(names, key=lambda name: name != first):
        try:
            (out / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).replace(out / name)
        except OSError as error:
            raise write_error(out / name, error) from error
    for file in (out / name for name in stale):
        if file.is_file() and not any(source.exists() and file.samefile(source) for source in inputs):
            with suppress(OSError):
                file.unlink()
    with replacing(out / _MANIFEST) as manifest:
        manifest.write_text(json.dumps(names), encoding="utf-8")


def _require_replaceable(file: Path) -> None:
    """Windows refuses to replace a file that a program has open. Find that out before anything has moved."""
    require_not_open(file)
    if file.exists():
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
