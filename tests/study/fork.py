"""A town with an answer in closed form: a reservoir at 60 m feeds two junctions, each through a pipe of its own."""

from tests.scenario.small import write

NETWORK = """\
[JUNCTIONS]
007 0 5
NA  0 5
[RESERVOIRS]
R 60
[PIPES]
1E3 R 007 1000 100 130
=P  R NA  1000 150 130
[COORDINATES]
R 0 0
007 1000 0
NA 0 1000
[OPTIONS]
Units LPS
"""
SCENARIO = """\
network: fork.inp
year: 2030
zones:
  all: {population: {2020: 10000, 2030: 10000}, per_capita_lpcd: 150, losses_lpcd: 0}
allocation: equal
loading: average
criteria: {min_pressure_m: 55, drive: [pressure]}
fire: false
outage: false
"""
PLAN = "plan: {catalogue: prices.csv, method: greedy, allow: [replace], currency: EGP}\n"
PRICES = "diameter_mm,cost_per_m,roughness\n100,100,130\n150,200,130\n200,300,130\n250,400,130\n"


def pressure_m(diameter_mm, people=10000, lpcd=150, c=130):
    """Hazen-Williams, for half of the town's demand through 1000 m."""
    flow_m3s = people * lpcd / 86400 / 2 / 1000
    return 60 - 10.667 * 1000 * flow_m3s**1.852 / (c**1.852 * (diameter_mm / 1000) ** 4.871)


def town(folder, more="", name="town.yaml"):
    write(folder, "fork.inp", NETWORK)
    write(folder, "prices.csv", PRICES)
    return write(folder, name, SCENARIO + more)


def study(folder, text, more=""):
    town(folder, more)
    return write(folder, "study.yaml", "towns: {fork: town.yaml}\n" + text)


def contents(folder, pattern="*"):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob(pattern) if file.is_file()}


def stamps(folder):
    """What tells a case that was written again from one that was left alone."""
    return {file.parent.name: (file.stat().st_ino, file.stat().st_mtime_ns) for file in folder.glob("*/summary.json")}
