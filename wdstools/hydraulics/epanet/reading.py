"""Reading many values from EPANET in a compiled loop. From Python, that takes longer than solving for them."""

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from wdstools.hydraulics.jit import kernel

_GETTER = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_int, ctypes.c_void_p)


def compiled_reader(
    function: Any, project: ctypes.c_void_p, code: int, numbers: Sequence[int] | np.ndarray
) -> Callable[[], np.ndarray]:
    """As `Project.reader`. `function` is EN_getnodevalue or EN_getlinkvalue."""
    getter, indices = ctypes.cast(function, _GETTER), np.asarray(numbers, dtype=np.int32) + 1

    def read() -> np.ndarray:
        values = np.empty(len(indices))
        _read(getter, project.value, indices, code, values.ctypes.data)
        return values

    return read


@kernel
def _read(getter: Any, project: int, indices: np.ndarray, code: int, address: int) -> None:
    for place in range(len(indices)):
        getter(project, indices[place], code, address + 8 * place)
