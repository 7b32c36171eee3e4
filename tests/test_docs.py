"""The manual is run as a reader would run it: each page's examples in order, in a fresh study.

    yaml         saved as a file, if its first line is a comment that names one
    sh, python   run; a `text` block straight after it is what it must print
    console      `$ wds ...`, each followed by what it must print
    pycon        a Python session, as are the examples in the docstrings of the public functions

`...` stands for any text, and a number may be one off in its last digit. With the environment variable
WDS_UPDATE_DOCS set, output that differs is written into the page.
"""

import ast
import doctest
import inspect
import os
import re
import shlex
from pathlib import Path

import pytest
import yaml

import wdstools
from tests.shared import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|yaml|console|pycon)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)
NUMBER = r"(?<![\w.,])-?\d[\d,]*\.\d+"
PROGRESS = re.compile(r".* \.\.\.( \d+%)?")
PUBLIC = {
    f"{module.__name__}.{name}": (module, name) for module in (wdstools, wdstools.calc) for name in module.__all__
}
FUNCTIONS = {name: item for name, place in PUBLIC.items() if inspect.isfunction(item := getattr(*place))}


def matches(shown, printed):
    """Whether output is as a page shows it. Notices and the answer are two streams, so their order is free."""
    is_notice = re.compile("(warning|note|error): ").match
    streams = [
        [
            " ".join(
                " ".join(line.split()) for line in text.splitlines() if line.strip() and bool(is_notice(line)) == kind
            )
            for text in (shown, printed)
        ]
        for kind in (False, True)
    ]
    if "..." in shown.splitlines():  # which stands for notices too
        notices = [line for line in shown.splitlines() if is_notice(line)]
        streams[1][0] = " ... ".join(["", *notices, ""])
    return all(_matches(*stream) for stream in streams)


def _matches(shown, printed):
    pieces = [re.split(f"({NUMBER})", piece.strip()) for piece in shown.split("...")]
    pattern = ".*?".join(f"({NUMBER})".join(map(re.escape, piece[::2])) for piece in pieces)
    found = re.fullmatch(pattern, printed)
    numbers = [number for piece in pieces for number in piece[1::2]]
    return bool(found) and all(
        abs(float(one.replace(",", "")) - float(other.replace(",", ""))) < 1.5 * 10 ** -len(one.partition(".")[2])
        for one, other in zip(numbers, found.groups(), strict=True)
    )


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("Head 12.34 m at J1\nFlow 3 L/s\nnote: Dry.", True),
        ("...\nFlow   3 L/s", True),
        ("note: Dry.\nHead 12.35 m ...", True),
        ("Head 12.36 m at J1\n...", False),
        ("Head 12.34 m at J2\n...", False),
        ("Head 12.34 m at J1\nFlow 3 L/s", False),
        ("Flow 3 L/s\nnote: Dry.", False),
        ("...\nnote: Wet.", False),
    ],
)
def test_the_comparison_tells_right_output_from_wrong(shown, is_right):
    assert matches(shown, "Head  12.34 m at J1\nFlow  3 L/s\nnote: Dry.\n") == is_right


class Reader:
    """Runs examples in the current folder, and gathers the output that is not as shown."""

    def __init__(self, wds, capsys):
        self.wds, self.capsys, self.names, self.wrong = wds, capsys, {"wdstools": wdstools, "calc": wdstools.calc}, []

    def expect(self, shown, printed):
        if shown is not None and not matches(shown, printed):
            self.wrong.append((shown, printed))

    def command(self, line, shown=""):
        if not line.startswith("wds "):
            return ""
        done = self.wds(*shlex.split(line, comments=True)[1:])
        assert done.status == 0 or "error: " in (shown or ""), f"{line}\n{done.err}"
        return done.out + "".join(f"{line}\n" for line in done.err.splitlines() if not PROGRESS.fullmatch(line))

    def code(self, source):
        """The value of a last expression is printed, as in a notebook."""
        *statements, last = ast.parse(source).body
        self.capsys.readouterr()
        exec(compile(ast.Module(statements, []), "<manual>", "exec"), self.names)
        exec(compile(ast.Interactive([last]), "<manual>", "single"), self.names)
        return self.capsys.readouterr().out

    def block(self, language, text, shown=None):
        match language:
            case "yaml" if named := re.match(r"# (\S+\.yaml)\n", text):
                Path(named[1]).write_text(text, encoding="utf-8")
            case "sh":
                self.expect(shown, "".join(self.command(line, shown) for line in text.splitlines()))
            case "python":
                self.expect(shown, self.code(text))
            case "console":
                for line, output in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.M):
                    self.expect(output or None, self.command(line, output))
            case "pycon":
                for example in doctest.DocTestParser().get_examples(text):
                    self.expect(example.want, self.code(example.source))


@pytest.fixture
def reader(wds, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert wds("init", ".").status == 0
    return Reader(wds, capsys)


def read(page):
    return page.read_text(encoding="utf-8")


def differences(wrong):
    return "\n".join(f"--- shown\n{shown}--- printed\n{printed}" for shown, printed in wrong)


@pytest.mark.parametrize("page", [page for page in PAGES if BLOCK.search(read(page))], ids=lambda page: page.name)
def test_the_examples_of_a_page_print_what_it_shows(page, reader):
    for block in BLOCK.finditer(read(page)):
        reader.block(*block.groups())
    for shown, printed in reader.wrong if os.environ.get("WDS_UPDATE_DOCS") else ():
        if shown:
            page.write_text(read(page).replace(f"\n{shown}", f"\n{printed}", 1), encoding="utf-8")
    assert not reader.wrong, differences(reader.wrong)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_describes_each_parameter_and_has_a_true_example(name, reader):
    text = inspect.getdoc(FUNCTIONS[name])
    described = re.findall(r"^    \**(\w+): ", text.partition("Args:")[2].partition("\n\n")[0], re.M)
    assert described == list(inspect.signature(FUNCTIONS[name]).parameters) and ">>> " in text
    reader.block("pycon", text)
    assert not reader.wrong, differences(reader.wrong)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", read(file), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_page_is_in_the_navigation():
    navigation = str(yaml.safe_load(read(ROOT / "mkdocs.yml"))["nav"])
    assert sorted(re.findall(r"[\w-]+\.md", navigation)) == sorted(page.name for page in DOCS.glob("*.md"))
