"""Reading [CONTROLS] and [RULES]."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from wdstools.formats.inp.clock import read_hours, trigger_s
from wdstools.formats.inp.elements import Draft, description
from wdstools.formats.inp.properties import STATUSES
from wdstools.formats.inp.source import BadLine, Row, Source, keyword
from wdstools.network.columns import make_table
from wdstools.network.parts import Action, Condition, Rule
from wdstools.network.units import DAY_S

_SUBJECTS = {
    **dict.fromkeys(("NODE", "JUNC", "RESER", "TANK"), "node"),
    **dict.fromkeys(("LINK", "PIPE", "PUMP", "VALVE"), "link"),
    "SYST": "system",
}
_ATTRIBUTES = {
    "node": ("demand", "head", "grade", "level", "pressure", "filltime", "draintime"),
    "link": ("flow", "status", "setting"),
    "system": ("demand", "time", "clocktime"),
}
_RELATIONS = {"<>": "<>", "<=": "<=", ">=": ">=", "=": "=", "<": "<", ">": ">"}
_RELATION_WORDS = {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"}
_MAY_FOLLOW = {
    "RULE": ("IF",),
    "IF": ("AND", "OR", "THEN"),
    "THEN": ("AND", "ELSE", "PRIORITY", "DISABLED"),
    "ELSE": ("AND", "PRIORITY", "DISABLED"),
    "PRIORITY": ("DISABLED",),
    "DISABLED": ("PRIORITY",),
}


def read_controls(source: Source, pipes: Draft) -> pd.DataFrame:
    """The simple controls, in the file's units."""
    return make_table(
        "controls", source.each(source.rows("CONTROLS", described=True), partial(_control, source, pipes))
    )


def _control(source: Source, pipes: Draft, whole: Row) -> dict[str, Any]:
    enabled = whole.words[-1].upper() != "DISABLED"
    row = whole if enabled else replace(whole, words=whole.words[:-1])
    row.word(5, "its condition, such as AT TIME 6 or IF NODE T1 ABOVE 4")
    action = _action(source, pipes, row, 1, 2)
    if action.status == "active":
        raise BadLine(f"a control cannot make {action.link} ACTIVE. Give the setting that it should hold.")
    control = {"link": action.link, "status": action.status, "setting": action.setting}
    if row.words[4].upper().startswith("TIME"):
        control |= {"when": "time", "time_s": trigger_s(read_hours(source, row, 5))}
    elif row.words[4].upper().startswith("CLOCKTIME"):
        control |= {"when": "clocktime", "time_s": trigger_s(read_hours(source, row, 5)) % DAY_S}
    else:
        when = keyword(row.word(6, "ABOVE or BELOW"), {"ABOVE": "above", "BELOW": "below"}, "ABOVE or BELOW")
        control |= {"when": when, "node": row.words[5], "level_m": source.number(row, 7, "the level")}
    source.places.setdefault("controls", []).append(row.line)
    return control | {"enabled": enabled, "comment": description([row])}


def _action(source: Source, pipes: Draft, row: Row, link_place: int, value_place: int) -> Action:
    word, link = row.word(value_place, "a status or setting"), row.words[link_place]
    if word.upper() in STATUSES:
        return Action(link, STATUSES[word.upper()])
    setting = source.number(Row(row.line, [link, word]), 1, "the status or setting")
    if link in pipes.position and setting >= 0:
        return Action(link, "open" if setting else "closed")
    return Action(link, setting=setting)


def read_rules(source: Source, pipes: Draft) -> list[Rule]:
    """The rules, in the file's units."""
    groups: list[list[Row]] = []
    for row in source.rows("RULES", described=True):
        if row.words[0].upper() == "RULE" or not groups:
            groups.append([])
        groups[-1].append(row)
    rules = []
    for rows in groups:
        reader = _RuleReader(source, pipes)
        if len(source.each(rows, reader.read)) < len(rows):
            continue
        if not reader.then:
            source.error(rows[0].line, "syntax", f"rule {reader.name} is not complete. Give it an IF and a THEN.")
            continue
        clauses = tuple(reader.conditions), tuple(reader.then), tuple(reader.otherwise)
        rules.append(Rule(reader.name, *clauses, reader.priority, reader.enabled, description(rows)))
        source.places.setdefault("rules", []).append(rows[0].line)
    return rules


class _RuleReader:
    def __init__(self, source: Source, pipes: Draft) -> None:
        self.source, self.pipes = source, pipes
        self.name, self.clause = "", ""
        self.conditions: list[Condition] = []
        self.then: list[Action] = []
        self.otherwise: list[Action] = []
        self.priority, self.enabled = 0.0, True

    def read(self, row: Row) -> None:
        word, expected = row.words[0].upper(), _MAY_FOLLOW.get(self.clause, ("RULE",))
        if word in _MAY_FOLLOW:
            self.clause = word
        if word not in expected:
            raise BadLine(
                f"{row.words[0][:40]} is out of place in a rule. This line must begin with {' or '.join(expected)}."
            )
        if word == "RULE":
            self.name = row.word(1, "a name")
        elif word == "PRIORITY":
            self.priority = self.source.number(row, 1, "the value")
        elif word == "DISABLED":
            self.enabled = False
        elif self.clause == "IF":
            self.conditions.append(self._condition(row))
        else:
            actions = self.then if self.clause == "THEN" else self.otherwise
            actions.append(_action(self.source, self.pipes, row, 2, 5))

    def _condition(self, row: Row) -> Condition:
        subject = keyword(row.word(1, "its subject"), _SUBJECTS, "a subject. Use NODE, TANK, LINK, PUMP or SYSTEM")
        place = 2 if subject == "system" else 3
        word = row.word(place + 2, "a value to compare with")
        known = {name[:4].upper(): name.replace("grade", "head") for name in _ATTRIBUTES[subject]}
        listed = ", ".join(_ATTRIBUTES[subject]).upper()
        attribute = keyword(row.words[place], known, f"something a rule can ask of a {subject}. Use one of {listed}")
        relation = keyword(
            row.words[place + 1], _RELATIONS | _RELATION_WORDS, "a comparison. Use =, <>, <, <=, > or >="
        )
        value: float | str
        if attribute == "status":
            value = keyword(word, STATUSES, "a status. Use OPEN, CLOSED or ACTIVE")
        elif attribute in ("time", "clocktime"):
            value = trigger_s(read_hours(self.source, row, place + 2))
        else:
            value = self.source.number(row, place + 2, "the value") * (3600 if attribute.endswith("time") else 1)
        join = "or" if row.words[0].upper() == "OR" else "and"
        return Condition(join, subject, "" if subject == "system" else row.words[2], attribute, relation, value)
