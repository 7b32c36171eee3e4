"""Tell a study from a scenario, before the libraries that either needs are loaded."""

from pathlib import Path

from wdstools.errors import InputError
from wdstools.files import is_scenario
from wdstools.formats.yaml_files import read_inherited


def is_study(path: Path) -> bool:
    """Whether a file is a study: YAML that names no network and has a key that only a study has."""
    try:
        keys = set(read_inherited(path)[0]) if is_scenario(path) else set()
    except InputError:
        return False
    return "towns" in keys or ("network" not in keys and bool(keys & {"years", "change_sets", "samples", "loadings"}))
