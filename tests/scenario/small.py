"""A small network and a way to write scenarios for it."""

from textwrap import dedent

from wdstools import load_scenario

# Half the pipe lengths at the junctions: J1 650, J2 400, 007 350, NO 100. They add up to 1500 m.
NETWORK = """\
[JUNCTIONS]
J1  10 1
J2  12 2
007 14 3
NO  11 0
[RESERVOIRS]
R 70
[PIPES]
P1  R   J1  400 400 130
P2  J1  J2  400 300 130
3-4 J2  007 400 150 100
1E3 J1  007 300 250 120
P5  J1  NO  200 100 140
[TAGS]
NODE J2 east
NODE 007 east
LINK 3-4 old
[COORDINATES]
R -600 0
J1 0 0
J2 400 0
007 300 300
NO 300 500
[OPTIONS]
Units LPS
"""


def write(folder, name, text):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text), encoding="utf-8")
    return path


def scenario_file(folder, text, more=""):
    """A scenario whose first line names the network, so that `text` starts on line 2."""
    write(folder, "net.inp", NETWORK + dedent(more))
    return write(folder, "s.yaml", "network: net.inp\n" + dedent(text).lstrip("\n"))


def scenario(folder, text="", more=""):
    return load_scenario(scenario_file(folder, text, more))


def codes(case):
    return {notice.code for notice in case.notices}
