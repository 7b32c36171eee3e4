"""EPANET input files, versions 2.0 to 2.3. A file means what EPANET 2.3 makes of it."""

from wdstools.formats.inp.reading import check_inp, read_inp
from wdstools.formats.inp.writing import write_inp

__all__ = ["check_inp", "read_inp", "write_inp"]
