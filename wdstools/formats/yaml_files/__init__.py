"""YAML that remembers the file and line of each value, and is checked against a pydantic model."""

from wdstools.formats.yaml_files.checking import FormatVersion, Section, validate
from wdstools.formats.yaml_files.inheritance import merged, path_named, read_inherited
from wdstools.formats.yaml_files.reading import read_yaml
from wdstools.formats.yaml_files.values import Entries, Items, Place, Text, place_of, placed

__all__ = [
    "Entries",
    "FormatVersion",
    "Items",
    "Place",
    "Section",
    "Text",
    "merged",
    "path_named",
    "place_of",
    "placed",
    "read_inherited",
    "read_yaml",
    "validate",
]
