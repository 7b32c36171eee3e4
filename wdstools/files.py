"""Reading within limits, and writing so that no half-written file ever has a final name."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wdstools import limits
from wdstools.errors import InputError, RunError, suggest

PathLike = str | os.PathLike[str]


def is_scenario(path: PathLike) -> bool:
    """Whether a file's name says that it is a scenario and not a network."""
    return Path(path).suffix.lower() in (".yaml", ".yml")


def read_bytes(path: PathLike, limit: int = limits.FILE_BYTES) -> bytes:
    """The content of an input file."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{file}: this is a folder. Name a file in it.")
        with file.open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            limits.require_within(size, limit, f"{file}: the size in bytes", "Check that it is the right file.")
            return stream.read(limit)
    except FileNotFoundError:
        beside = (other.name for other in file.parent.glob("*"))
        raise InputError(f"{file}: there is no such file.{suggest(file.name, beside) or ' Check the path.'}") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror}). Check the path and its permissions.") from None


def require_not_open(path: Path) -> None:
    """Refuse to replace a file that Excel or LibreOffice has open: each leaves a lock file beside it."""
    for lock in (path.with_name(f"~${path.name}"), path.with_name(f".~lock.{path.name}#")):
        if path.exists() and lock.exists():
            raise RunError(
                f"{path}: it is open in Excel or LibreOffice. Close it and run again, or write elsewhere. "
                f"If it is not open, delete {lock.name}."
            )


def require_not_input(outputs: Iterable[PathLike], inputs: Iterable[PathLike]) -> None:
    """Refuse to write over a file that the work reads."""
    sources = [Path(source) for source in inputs if Path(source).exists()]
    for output in map(Path, outputs):
        if output.exists() and any(output.samefile(source) for source in sources):
            raise InputError(f"{output}: the output would overwrite this input. Choose another place for the output.")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Give a temporary path, with the same extension, that takes the place of `path` once the block has succeeded."""
    final = Path(path)
    draft = final.with_name(f".draft-{secrets.token_hex(4)}{final.suffix}")
    try:
        require_not_open(final)
        final.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(final)
    except OSError as error:
        raise write_error(final, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_error(path: Path, error: OSError) -> RunError:
    """A failed write, in words that say what to do."""
    if isinstance(error, PermissionError):
        remedy = "If it is open in Excel, close it; otherwise choose a folder you may write to."
    else:
        remedy = "Check the free space and the path, or choose another folder."
    return RunError(f"{path}: cannot be written ({error.strerror or error}). {remedy}")
