"""The page's data in compressed parts, each unpacked by scripts/parts.js only when it is first looked at."""

import base64
import json
import zlib
from typing import Any

import numpy as np

_EFFORT = 3  # of zlib's 9: more takes twice as long for a few percent
_LARGEST = 2.0**49  # so that every code is a whole number in JavaScript


def in_last_digits(values: np.ndarray, digits: int) -> np.ndarray:
    """Values as whole numbers of their last digit. A half goes away from zero, as it does in Excel."""
    return np.trunc(values * 10.0**digits + np.copysign(0.5 + 1e-9, values)) + 0.0


class Parts:
    """Gathers the parts and numbers them. What is added twice is kept once."""

    def __init__(self) -> None:
        self.encoded: list[str] = []
        self._numbers: dict[bytes, int] = {}

    def add_json(self, value: Any) -> int:
        """Add plain values, and return the number of their part."""
        return self._add(json.dumps(value, separators=(",", ":"), allow_nan=False).encode())

    def add_grid(self, values: np.ndarray, digits: int = 0) -> dict[str, Any]:
        """Add rows of numbers to so many decimals, and return what unpacks them. NaN stays NaN.

        Each row is kept as its change from the row before. The changes are small, so their higher bytes, which
        are stored together, compress to almost nothing.
        """
        whole = np.clip(in_last_digits(np.atleast_2d(values).astype(float), digits), -_LARGEST, _LARGEST)
        is_known = ~np.isnan(whole)
        blank = int(whole.min(initial=0, where=is_known)) - 1
        change: np.ndarray = np.diff(np.where(is_known, whole, blank).astype(np.int64), axis=0, prepend=0)
        codes = ((change << 1) ^ (change >> 63)).astype("<u8").ravel()  # 0, -1, 1, -2 ... become 0, 1, 2, 3 ...
        width = max((int(codes.max(initial=0)).bit_length() + 7) // 8, 1)
        planes = codes.view(np.uint8).reshape(-1, 8)[:, :width].T
        rows, columns = whole.shape
        return {"part": self._add(planes.tobytes()), "rows": rows, "columns": columns, "digits": digits, "blank": blank}

    def _add(self, content: bytes) -> int:
        if content not in self._numbers:
            self._numbers[content] = len(self.encoded)
            self.encoded.append(base64.b64encode(zlib.compress(content, _EFFORT)).decode())
        return self._numbers[content]
