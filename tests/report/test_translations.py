import re
from collections import Counter

import pytest
import yaml

from tests.shared import ROOT
from wdstools.criteria.findings import KINDS
from wdstools.errors import InputError
from wdstools.report.headings import UNITS
from wdstools.report.translations import Translator, Verbatim, translator

FILE = ROOT / "wdstools" / "report" / "translations" / "ar.yaml"
GROUPS = yaml.compose(FILE.read_text(encoding="utf-8")).value[1][1].value
ENTRIES = [(key.value, text.value) for _, group in GROUPS for key, text in group.value]
FRENCH = {
    "Tank": "Réservoir",
    "Level": "Niveau",
    "m": "mètres",
    "Tank {name} is empty at {n}": "À {n}, {name} est vide",
    "It needs {what}": "Il faut {what!t}",
    "water": "de l'eau",
}


@pytest.mark.parametrize(
    ("english", "french"),
    [
        ("Level (m)", "Niveau (mètres)"),
        ("Level (EGP)", "Niveau (EGP)"),
        ("Tank Level is empty at 7:30. It needs water.", "À 7:30, Level est vide. Il faut de l'eau."),
        ("2037: Tank {x} is empty at 7:30.", "2037: À 7:30, {x} est vide."),
        ("Tank T is empty at times. It needs water.", "Tank T is empty at times. Il faut de l'eau."),
        ("Tank, pond", "Tank, pond"),
        (Verbatim("Tank"), "Tank"),
    ],
)
def test_finished_sentences_are_matched_and_ids_are_copied(english, french):
    assert Translator(FRENCH)(english) == french


def test_what_has_no_translation_is_recorded():
    translate = Translator(FRENCH)
    translate("It needs water. It leaks.")
    assert translate.missing == {"It leaks."}


def test_no_translation_loses_a_figure_or_is_given_twice():
    for english, arabic in ENTRIES:
        assert set(re.findall(r"\{(\w+)", english)) == set(re.findall(r"\{(\w+)", arabic)), english
    assert [key for key, count in Counter(key.lower() for key, _ in ENTRIES).items() if count > 1] == []


def test_every_template_wins_its_own_sentence():
    for english, arabic in ENTRIES:
        figures = {
            name: f"7:0{n}" if name == "time" else str(701 + n)
            for n, name in enumerate(re.findall(r"\{(\w+)", english))
        }
        assert translator("ar")(english.format(**figures)).lstrip("\u200f") == arabic.replace("!t", "").format(
            **figures
        )


def test_every_unit_and_kind_of_breach_has_its_arabic():
    known = {key.lower() for key, _ in ENTRIES}
    assert {
        words.lower() for words in [*(kind.title for kind in KINDS.values()), *(u for u, _ in UNITS.values())]
    } <= known


def test_an_unknown_language_is_named():
    with pytest.raises(InputError, match="en, ar"):
        translator("arabic")
