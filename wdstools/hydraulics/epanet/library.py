"""WNTR's EPANET library through its project handles, so that runs side by side share nothing.

The library is found in WNTR's folder and loaded directly, because importing WNTR takes longer than most runs.
"""

import ctypes
import os
import platform
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from wdstools.errors import RunError

# Codes of the toolkit's interface.
NODE_DEMAND, NODE_HEAD, NODE_QUALITY = 9, 10, 12
LINK_FLOW, LINK_SETTING, LINK_QUALITY, LINK_STATE = 8, 12, 14, 16
HYDRAULIC_STEP, ACCURACY, HEAD_ERROR, ITERATIONS = 1, 1, 5, 0
FIRST_ERROR = 100  # lower codes are warnings

_VERSION_2_2 = 20200
_PROJECT_BYTES = 1 << 16  # nine times what a project of that version takes
_WORTH_COMPILING = 300_000  # values of one property: Python reads these in the time that numba takes to load
_OPENING = threading.Lock()  # the library's parser is not safe in two threads at once


def _library_file() -> str:
    if sys.platform == "win32":
        return "windows-x64/epanet22.dll"
    if sys.platform == "darwin":
        return "darwin-arm/libepanet2.dylib" if platform.machine() == "arm64" else "darwin-x64/libepanet22.dylib"
    return "linux-x64/libepanet22.so"


@cache
def load() -> tuple[Any, Any] | None:
    """The library, and a view of it whose calls keep Python's lock and so cost less; None where it cannot run."""
    spec = find_spec("wntr")
    if spec is None or spec.origin is None:
        return None
    path = str(Path(spec.origin).parent / "epanet" / "libepanet" / _library_file())
    try:
        library = ctypes.CDLL(path)
    except OSError:
        return None
    return (library, ctypes.PyDLL(path)) if hasattr(library, "EN_createproject") else None


class Project:
    """One open network."""

    def __init__(self) -> None:
        libraries = load()
        if libraries is None:
            raise RunError("WNTR has no EPANET library for this kind of computer. Use the engine newton.")
        self._library, self._quick = libraries
        version = ctypes.c_int()
        self._library.EN_getversion(ctypes.byref(version))
        # In 2.2, EN_createproject only clears memory and makes scratch files in the working folder, which we never use.
        self._memory = ctypes.create_string_buffer(_PROJECT_BYTES) if version.value == _VERSION_2_2 else None
        self._handle = ctypes.c_void_p(ctypes.addressof(self._memory) if self._memory else None)
        if self._memory is None:
            self._library.EN_createproject(ctypes.byref(self._handle))

    def attempt(self, function: str, *arguments: Any) -> int:
        """Call a function of the toolkit and return its code."""
        return getattr(self._library, f"EN_{function}")(self._handle, *arguments)

    def call(self, function: str, *arguments: Any) -> None:
        """Call a function of the toolkit that must succeed."""
        code = self.attempt(function, *arguments)
        if code >= FIRST_ERROR:
            text = ctypes.create_string_buffer(256)
            self._library.EN_geterror(code, text, 255)
            raise RunError(f"EPANET stopped ({text.value.decode(errors='replace')}). Try the engine newton.")

    def get(self, function: str, *arguments: Any, kind: Any = ctypes.c_double) -> Any:
        """The value that a function of the toolkit gives through its last argument."""
        value = kind()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def reader(
        self, family: str, code: int, numbers: Sequence[int] | np.ndarray, readings: int = 1
    ) -> Callable[[], np.ndarray]:
        """A function that reads one property, in double precision, of the nodes or links with these numbers from 0.

        EPANET gives one value a call. If so many `readings` are expected that it pays, the loop is compiled.
        """
        if readings * len(numbers) > _WORTH_COMPILING:
            from wdstools.hydraulics.epanet.reading import compiled_reader

            return compiled_reader(getattr(self._library, f"EN_get{family}value"), self._handle, code, numbers)
        indices = (np.asarray(numbers, dtype=int) + 1).tolist()
        values = (ctypes.c_double * len(indices))()
        places = [ctypes.byref(values, 8 * place) for place in range(len(indices))]
        function = getattr(self._quick, f"EN_get{family}value")

        def read() -> np.ndarray:
            deque(map(function, repeat(self._handle), indices, repeat(code), places), maxlen=0)
            return np.array(values, dtype=float)

        return read

    def free(self) -> None:
        """Release what the library holds."""
        for function in ("closeQ", "closeH", "close"):
            self.attempt(function)
        if self._memory is None:
            self.attempt("deleteproject")


@contextmanager
def opened(text: str) -> Iterator[Project]:
    """A project for the text of an .inp file, whose files lie in a folder of its own for as long as it is open."""
    project = Project()
    with _private_folder() as folder:
        model, report = Path(folder) / "model.inp", Path(folder) / "report.txt"
        try:
            model.write_text(text, encoding="ascii")
        except OSError as error:
            raise _no_room(error) from error
        with _OPENING:
            code = project.attempt("open", _c_path(model), _c_path(report), b"")
        if code >= FIRST_ERROR:
            project.attempt("close")
            lines = report.read_text(errors="replace").splitlines() if report.exists() else []
            cause = next((line.strip(" :") for line in lines if "Error" in line), f"error {code}")
            raise RunError(f"EPANET 2.2 does not take this network ({cause}). Try the engine newton.")
        try:
            yield project
        finally:
            project.free()


def _private_folder() -> tempfile.TemporaryDirectory[str]:
    try:
        parent = tempfile.gettempdir()
        if sys.platform == "win32" and b"?" in _c_path(Path(parent, "file")):  # foreign letters, and no short form
            parent = os.environ.get("PUBLIC", parent)
        return tempfile.TemporaryDirectory(prefix="wdstools-", dir=parent, ignore_cleanup_errors=True)
    except OSError as error:
        raise _no_room(error) from error


def _no_room(error: OSError) -> RunError:
    return RunError(f"The temporary folder cannot be written ({error.strerror}). Free some space, or set TMPDIR.")


def _c_path(path: Path) -> bytes:
    """A path as the C library's `fopen` reads it. On Windows the short form of a folder has no foreign letters."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(1024)
        found = ctypes.windll.kernel32.GetShortPathNameW(str(path.parent), short, len(short))
        return str(Path(short.value) / path.name if found else path).encode("mbcs", errors="replace")
    return os.fsencode(path)
