"""What a user's program can rely on, as lines of text.

To record a release, put its code first on the path: `PYTHONPATH=<its checkout> python tests/release/interface.py FILE`.
"""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from functools import cached_property
from pathlib import Path

import typer

import wdstools
from wdstools.cli.main import app, main

INPUTS = Path(__file__).with_name("inputs")
STORED = Path(__file__).parents[1] / "stored" / "v1"
GRID, PRICES = STORED / "scenario-network.inp", STORED / "scenario-prices.csv"
COMMANDS = {
    "run": ["run", INPUTS / "town.yaml", "--jobs", 1],
    "study": ["run", INPUTS / "study.yaml", "--jobs", 1],
    "compare": ["compare", INPUTS / "today.yaml", INPUTS / "grown.yaml"],
    "solve": ["solve", INPUTS / "town.inp"],
    "fire": ["fire", INPUTS / "today.yaml"],
    "outage": ["outage", INPUTS / "today.yaml"],
    "design": ["design", GRID, "--catalogue", PRICES, "--min-pressure-m", 5, "--evaluations", 200],
}


def python_names():
    """Each public name with its parameters, and the attributes of the classes that are named or returned."""
    from wdstools.report.maps import map_figure

    for module in (wdstools, wdstools.calc):
        for name in module.__all__:
            yield from _described(f"{module.__name__}.{name}", getattr(module, name))
    yield from (line for line in _parameters("wdstools.draw_map(**options)", map_figure) if "position" not in line)
    for name, table in vars(wdstools.Network()).items():
        yield from (f"Network.{name} has the column {column}" for column in getattr(table, "columns", ()))


def _described(name, thing):
    yield name
    if inspect.isclass(thing):
        yield from _attributes(name, thing)
        if dataclasses.is_dataclass(thing):
            yield from _parameters(name, thing)
    elif inspect.isfunction(thing):
        yield from _parameters(name, thing)
        returned = inspect.signature(thing).return_annotation
        is_ours = inspect.isclass(returned) and returned.__module__.startswith("wdstools")
        if is_ours and returned.__name__ not in wdstools.__all__:
            yield from _attributes(f"{name}()", returned)


def _attributes(name, kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("wdstools")]
    members = {key: value for base in ours for key, value in vars(base).items()}
    fields = {key for base in ours for key in inspect.get_annotations(base)}
    for key in sorted(key for key in {*members, *fields} if not key.startswith(("_", "model_"))):
        if inspect.isfunction(members.get(key)):
            yield from _parameters(f"{name}.{key}", members[key])
        if key in fields or inspect.isfunction(members[key]) or isinstance(members[key], property | cached_property):
            yield f"{name}.{key}"


def _parameters(name, function):
    for position, (key, parameter) in enumerate(inspect.signature(function).parameters.items()):
        yield f"{name} takes {key}"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name} takes {key} at position {position}"
        if parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD:
            yield f"{name} requires {key}"


def flags(command=None, name="wds"):
    """Each command with its arguments and flags."""
    command = command or typer.main.get_command(app)
    yield name
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        spellings = [f"argument {arguments.index(parameter)}"] if parameter in arguments else parameter.opts
        for flag in (*spellings, *parameter.secondary_opts):
            yield f"{name} takes {flag}"
        if parameter.required:
            yield f"{name} requires {spellings[0]}"
    for word, below in getattr(command, "commands", {}).items():
        yield from flags(below, f"{name} {word}")


def keys():
    """Each key of a scenario and of a study, with the words that it accepts."""
    from wdstools.scenario.schema.settings import Settings
    from wdstools.study.batch.schema import StudyFile

    for name, model in (("scenario", Settings), ("study", StudyFile)):
        schema = model.model_json_schema()
        yield from _keys(name, schema, schema["$defs"], ())


def _keys(path, schema, definitions, within):
    if (reference := schema.get("$ref")) and reference not in within:
        yield from _keys(path, definitions[reference.rpartition("/")[2]], definitions, (*within, reference))
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _keys(path, option, definitions, within)
    yield from (f"{path}: {word}" for word in schema.get("enum", [schema["const"]] if "const" in schema else []))
    for key, below in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from _keys(f"{path}.{key}", below, definitions, within)
    for kind in ("items", "additionalProperties"):
        if isinstance(schema.get(kind), dict):
            yield from _keys(f"{path}.*", schema[kind], definitions, within)


def outputs(name, folder):
    """The files that one of `COMMANDS` writes, the columns of each CSV file and the keys of summary.json."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        main([*map(str, COMMANDS[name]), "--out", str(folder)])
    for file in sorted(Path(folder).rglob("*.*")):
        place = file.relative_to(folder)
        if len(place.parts) > 2 or any(part.startswith(".") for part in place.parts):
            continue
        label = f"{name} writes {place.as_posix()}"
        yield label
        if file.suffix == ".csv":
            header = next(csv.reader(file.read_text(encoding="utf-8-sig").splitlines()))
            yield from (f"{label}: {column}" for column in header)
        if file.name == "summary.json":
            yield from _json_keys(f"{label}: ", json.loads(file.read_text(encoding="utf-8")))


def _json_keys(path, value):
    for key, below in value.items() if isinstance(value, dict) else ():
        yield f"{path}{key}"
        if key != "inputs":
            yield from _json_keys(f"{path}{key}.", below)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {"python": python_names(), "flags": flags(), "keys": keys()}
        parts |= {name: outputs(name, Path(scratch, name)) for name in COMMANDS}
        recorded = {name: sorted(set(lines)) for name, lines in parts.items()}
    Path(sys.argv[1]).write_text(json.dumps(recorded, indent=0) + "\n", encoding="utf-8")
