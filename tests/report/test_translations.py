import copy
import json
import pickle
import re
import subprocess
import sys

import pandas as pd
import pytest

from tools.translate import plain_notices, source_messages, updated
from wdstools.criteria.findings import KINDS
from wdstools.errors import InputError, Notice, some
from wdstools.messages import from_json, joined, msg, to_json
from wdstools.planning import plan
from wdstools.report.content.checks import notice_sheet
from wdstools.report.content.project_cards import IMPROVEMENTS
from wdstools.report.headings import UNITS, heading
from wdstools.report.translations import Translator, Verbatim, languages, read_catalogue, translator

FRENCH = {
    "Tank": "Réservoir",
    "Level": "Niveau",
    "m": "mètres",
    "water": "de l'eau",
    "Tank {tank} is empty at {hour}.": "À {hour}, {tank} est vide.",
    "It needs {what}.": "Il faut {what!t}.",
    "{ids} and {count} more": "{ids} et {count} autres",
}


def empty(tank="T1"):
    return msg("Tank {tank} is empty at {hour:.1f}.", tank=tank, hour=7.54)


@pytest.mark.parametrize(
    ("message", "english", "french"),
    [
        (heading("level_m"), "Level (m)", "Niveau (mètres)"),
        (empty("Level"), "Tank Level is empty at 7.5.", "À 7.5, Level est vide."),
        (empty("{x}. A: b"), "Tank {x}. A: b is empty at 7.5.", "À 7.5, {x}. A: b est vide."),
        (empty(some("ABC", 2)), "Tank A, B and 1 more is empty at 7.5.", "À 7.5, A, B et 1 autres est vide."),
        ("2037: " + empty(), "2037: Tank T1 is empty at 7.5.", "2037: À 7.5, T1 est vide."),
        (msg("Tank") + msg(" It needs {what}.", what="water"), "Tank It needs water.", "Réservoir Il faut de l'eau."),
        (joined([msg("Tank"), msg("It leaks."), "Tank"]), "Tank It leaks. Tank", "Réservoir It leaks. Tank"),
        (msg("It needs {what}.").format(what="water"), "It needs water.", "Il faut de l'eau."),
        (Verbatim("Tank"), "Tank", "Tank"),
    ],
)
def test_a_message_is_its_english_and_is_translated_by_its_identifier(message, english, french):
    assert message == english
    assert Translator(FRENCH)(message) == french


def test_english_that_only_looks_like_a_message_is_not_matched():
    translate = Translator(FRENCH)
    assert translate("Tank Z9 is empty at 1.0.") == "Tank Z9 is empty at 1.0."
    translate(msg("Pipe {pipe} leaks.", pipe="P1"))
    assert translate.missing == {"Tank Z9 is empty at 1.0.", "Pipe {pipe} leaks."}


@pytest.mark.parametrize(
    "carried",
    [
        lambda text: copy.deepcopy(Notice("note", "code", text)).message,
        lambda text: pd.concat([pd.DataFrame({"why": [text, "other"]})] * 2).sort_values("why")["why"].iloc[0],
        lambda text: from_json(json.loads(json.dumps(to_json(text)))),
        lambda text: text.encode().decode(),  # as Arrow keeps it
    ],
)
def test_a_message_survives_copies_tables_and_files(carried):
    assert Translator(FRENCH)(carried(empty("T7"))) == "À 7.5, T7 est vide."


def test_a_message_comes_whole_from_another_process():
    made = "msg('Tank {tank} is empty at {hour}.', tank='far', hour=3)"
    code = f"import pickle, sys; from wdstools.messages import msg; sys.stdout.buffer.write(pickle.dumps({made}))"
    sent = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert Translator(FRENCH)(pickle.loads(sent)) == "À 3, far est vide."


def test_an_id_and_a_negative_number_keep_their_order_in_arabic():
    translate = Translator({"{node} has {head} m": "{node} له {head} م"}, right_to_left=True)
    assert translate(msg("{node} has {head} m", node="12-A", head=-3)) == "\u200f\u200e12-A\u200e له \u200e-3\u200e م"


def fields(template):
    return set(re.findall(r"(?<!\{)\{(\w+)(?:!t)?\}", template))


@pytest.mark.parametrize("language", languages()[1:])
def test_a_translation_has_the_placeholders_of_its_message(language):
    entries = [entry for entry in read_catalogue(language) if entry.id and entry.string]
    assert len(entries) > 300
    assert [entry.id for entry in entries if fields(entry.id) != fields(entry.string)] == []


@pytest.mark.parametrize("language", languages()[1:])
def test_every_message_in_the_code_has_its_translation(language):
    entries = {entry.id: entry for entry in read_catalogue(language) if entry.id and not entry.context}
    assert set(source_messages()) == set(entries), "run python -m tools.translate"
    assert [identifier for identifier, entry in entries.items() if entry.fuzzy or not entry.string] == []


def test_no_warning_or_note_is_a_plain_string():
    assert plain_notices() == []


def test_a_plain_warning_is_found_through_names_and_sums(tmp_path, monkeypatch):
    lines = [
        "def check(pipe):",
        "    text = f'{pipe} leaks.'",
        "    good = Notice(\"note\", 'a', msg('Pipe {pipe} is old.', pipe=pipe) + ' ' + msg('Replace it.'))",
        "    return good, Notice('error', 'b', 'Plain.'), Notice('warning', 'c', msg('Look.') + text)",
    ]
    (tmp_path / "checks.py").write_text("\n".join(lines))
    monkeypatch.setattr("tools.translate.PACKAGE", tmp_path)
    assert plain_notices() == ["checks.py:2"]
    catalogue = updated(read_catalogue("ar"), {"Replace it.": "استبدلها.", "Rust": "صدأ"})
    assert catalogue["Pipe {pipe} is old."].string == "" and catalogue["Replace it."].string == "استبدلها."
    assert catalogue.get("Rust", "term").string == "صدأ" and "Zoom in" not in catalogue


def test_messages_are_found_in_code_and_templates():
    found = source_messages()
    assert "errors.py" in found["{ids} and {count} more"] and found["Zoom in"] == ["report/page/page.html.jinja"]


def test_every_unit_has_its_arabic():
    translate = translator("ar")
    words = [*(unit for unit, _ in UNITS.values() if unit != "%"), KINDS["pressure"].title]
    assert [word for word in words if translate(word) == word] == []


def test_an_unknown_language_is_named():
    with pytest.raises(InputError, match="en, ar"):
        translator("arabic")


def test_every_column_and_kind_of_a_plan_has_its_arabic():
    arabic = translator.__wrapped__("ar")
    columns = [*plan.PROJECT_COLUMNS, *plan.ELEMENT_COLUMNS, *plan.COSTLY_COLUMNS, *plan.EDIT_COLUMNS]
    headings = [heading(name) for name in columns if "cost" not in name]  # money has headings of its own
    for text in [*headings, *IMPROVEMENTS, *KINDS]:
        arabic(text)
    assert not arabic.missing


def test_a_warning_with_a_place_in_a_file_is_translated():
    notice = Notice("warning", "budget", msg("No budget covers it."), where="town.yaml:3")
    told = translator("ar")(notice_sheet([notice]).blocks[1].text)
    assert "town.yaml:3" in told and "budget" not in told and "Found" not in told
