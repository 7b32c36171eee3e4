"""`extends`: a file is its parent with its own keys laid over it."""

import os
import re
from collections.abc import Callable, Collection
from pathlib import Path

from wdstools.errors import InputError, Notice
from wdstools.formats.yaml_files.reading import read_yaml
from wdstools.formats.yaml_files.values import Entries, Items, Text
from wdstools.messages import msg


def path_named(name: Text) -> Path:
    """The file that a text names, relative to the file it stands in. Either slash divides folders."""
    if re.search("[\x00-\x1f\x85\xa0\u2028\u2029]", name.rstrip("\n")):
        raise InputError(
            "inside double quotes, \\n, \\t and the like are not letters, so this path is spoilt. "
            "Write a Windows path with /, as in data/net.inp, or in single quotes."
        )
    folder = name.place.file.parent
    joined = folder / name.replace("\\", "/")
    tidy = Path(os.path.normpath(joined))
    return tidy if os.path.realpath(tidy) == os.path.realpath(joined) else joined


def merged(parent: Entries, child: Entries, appended: Collection[str] = ()) -> Entries:
    """Mappings merge, null removes a key, the top-level lists in `appended` grow, and anything else is replaced."""
    result = Entries()
    result.notices = parent.notices + child.notices
    for key, value in parent.items():
        result.put(key, value, parent.places[key])
    for key, value in child.items():
        old = parent.get(key)
        if value is None and key in parent:
            del result[key]
            if key in child.blank and old is not None:
                message = msg(
                    "`{key}` has nothing under it, which removes the `{key}` of {file}. Delete the line to keep "
                    "that, or write `{key}: null`.",
                    key=key,
                    file=parent.places[key].file.name,
                )
                result.notices.append(Notice("warning", "blank-key", message, where=str(child.places[key])))
        elif isinstance(old, Entries) and isinstance(value, Entries):
            result.put(key, merged(old, value), child.places[key])
            result.notices += [notice for notice in result[key].notices if notice not in result.notices]
        elif key in appended and isinstance(old, Items) and isinstance(value, Items):
            both = Items()
            both.extend(old + value)
            both.places = old.places + value.places
            result.put(key, both, child.places[key])
        else:
            result.put(key, value, child.places[key])
    return result


def read_inherited(
    path: Path, appended: Collection[str] = (), find: Callable[[Text], Path] = path_named
) -> tuple[Entries, list[Path]]:
    """A file merged with all that it extends, and those files, itself first."""
    files, layers = [path], [read_yaml(path)]
    while (name := layers[-1].pop("extends", None)) is not None:
        place = layers[-1].places["extends"]
        if not isinstance(name, Text):
            raise InputError(f"{place}: `extends` takes the name of one file, such as base.yaml.")
        try:
            parent = find(name)
            layers.append(read_yaml(parent))
        except InputError as error:
            raise InputError(f"{place}: extends: {error}") from None
        if any(parent.samefile(file) for file in files):
            circle = " -> ".join(file.name for file in [*files, parent])
            raise InputError(f"{place}: `extends` runs in a cycle: {circle}. Remove one of them.")
        files.append(parent)
    data = layers.pop()
    for child in reversed(layers):
        data = merged(data, child, appended)
    return data, files
