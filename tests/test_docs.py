"""The manual is run as a reader would run it: each page's commands and code in order, in a fresh study.

A YAML block whose first line is a comment with a file's name is saved under that name.
"""

import re
import shlex

import pytest

import wdstools
from tests.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_commands_and_code_of_a_page_work(page, wds, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert wds("init", ".").status == 0
    names = {"wdstools": wdstools}
    for language, text in blocks(page):
        if language == "yaml" and (named := re.match(r"# (\S+\.yaml)\n", text)):
            (tmp_path / named[1]).write_text(text, encoding="utf-8")
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        for line in text.splitlines() if language == "sh" else ():
            if line.startswith("wds "):
                done = wds(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_of_a_page_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_public_name_loads_and_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name in wdstools.__all__:
        assert getattr(wdstools, name) is not None
        assert name in manual or name == "__version__"
