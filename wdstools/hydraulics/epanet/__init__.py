"""The `wntr` engine: the EPANET 2.2 library that comes with WNTR, run on a plain copy of the network."""

from wdstools.hydraulics.epanet.engine import UnsolvableError, lacking, solve

__all__ = ["UnsolvableError", "lacking", "solve"]
