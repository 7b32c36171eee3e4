"""Newton's method on the heads and flows together: Todini and Pilati's global gradient method."""

from wdstools.hydraulics.newton.engine import solve

__all__ = ["solve"]
