import random
from contextlib import suppress

import pytest

from tests.scenario.small import write
from wdstools import InputError
from wdstools.formats.yaml_files import read_inherited, read_yaml


def read(tmp_path, text):
    return read_yaml(write(tmp_path, "a.yaml", text))


def test_words_that_yaml_would_reinterpret_stay_text(tmp_path):
    words = ["007", "1E3", "NO", "on", "3-4", "6:30", "1.10", "0x1F", "1_0", "2022-01-01", ".inf"]
    assert read(tmp_path, f"ids: [{', '.join(words)}]")["ids"] == words
    assert read(tmp_path, "a: [7, -1.5, true, null, '7']")["a"] == [7, -1.5, "true", None, "7"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", r"a.yaml:3: `a` is given twice, first on line 1"),
        ("a: {2022: 65,000}", "`000` has no value"),
        ("a:\n\tb: 1", r"a.yaml:2: .*not tabs"),
        ("a: !!python/object/apply:os.getcwd []", "tag"),
        ("a: &a [*a]", "names no finished"),
        ("a: " + "[" * 5000, "depth of nesting"),
        ("a: 1\n---\nb: 2", "second document"),
        ("- a", "no keys"),
        ("", "no keys"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)), "number of values"),
        ("a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(60)), "depth of nesting"),
    ],
    ids=range(11),
)
def test_bad_yaml_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1256"])
def test_encodings(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("name: مدينة الواسطى\r\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"name": "مدينة الواسطى"}


def test_merge_key(tmp_path):
    assert read(tmp_path, "a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}")["b"] == {"x": 1, "y": 3}


def test_mappings_merge_lists_append_and_null_removes(tmp_path):
    write(tmp_path, "base.yaml", "m: {a: 1, b: 2}\nchanges: [1]\nother: [1]\ngone: 5")
    child = write(tmp_path, "in/c.yaml", "extends: ..\\base.yaml\nm: {b: null, c: 3}\nchanges: [2]\nother: [2]\ngone:")
    data, files = read_inherited(child, ["changes"])
    assert data == {"m": {"a": 1, "c": 3}, "changes": [1, 2], "other": [2]}
    assert [place.file for place in data["changes"].places] == files[::-1]


def test_a_cycle_is_named(tmp_path):
    write(tmp_path, "b.yaml", "extends: a.yaml")
    with pytest.raises(InputError, match=r"a.yaml -> b.yaml -> a.yaml"):
        read_inherited(write(tmp_path, "a.yaml", "extends: b.yaml"))


def test_fuzzed_text_raises_only_our_error(tmp_path):
    rng, read_well = random.Random(1), 0
    pieces = [
        "a: ",
        "b: ",
        "- ",
        "\n",
        "  ",
        "[",
        "]",
        "{",
        "}",
        ", ",
        "&x ",
        "*x",
        "<<: ",
        "'",
        '"',
        "\\U",
        "? ",
        "1",
        "\0",
    ]
    for _ in range(300):
        with suppress(InputError):
            read_well += bool(read(tmp_path, "k: " + "".join(rng.choices(pieces, k=rng.randint(1, 9)))))
    assert 10 < read_well < 290
