"""A design code as data, and its loader."""

from wdstools.standards.code import Code
from wdstools.standards.loading import load_code

__all__ = ["Code", "load_code"]
