"""Write the synthetic example town, its land use and its new district. Run: python inp_templates/make_town.py

Streets are a grid, bent, trimmed and thinned with a fixed seed. A canal parts the low west bank from the centre, and
the heights rise to the east. Nothing here is a real place.
"""

import json
import sys
from dataclasses import dataclass, field
from itertools import pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from wdstools import Network, write_inp
from wdstools.demand.allocation import pipe_length_m
from wdstools.demand.patterns import DayCurve
from wdstools.network.columns import make_table
from wdstools.network.parts import Curve, Times
from wdstools.standards import load_code

CRS, ORIGIN = "EPSG:22992", np.array([598_000, 702_000])  # Egypt 1907, Red Belt
COLUMNS = np.cumsum([0, 160, 150, 150, 260, 125, 115, 115, 120, 135, 150, 160, 160, 250, 150, 150, 150])
ROWS = np.cumsum([0, 165, 160, 150, 135, 120, 115, 115, 120, 135, 150, 160, 165, 165])
WEST, HEIGHTS = 3, 13  # the last column of the west bank, and the first of the heights

# Mains, as grid corners with straight runs between them, and their diameters. Later ones overlay earlier ones.
MAINS = [
    ([(1, 3), (1, 10)], 150),
    ([(3, 2), (3, 11)], 150),
    ([(3, 7), (1, 7)], 200),
    ([(13, 3), (13, 10)], 150),
    ([(15, 4), (15, 9)], 150),
    ([(13, 7), (15, 7)], 150),
    ([(9, 11), (12, 11), (12, 2), (4, 2), (4, 7)], 150),
    ([(4, 7), (12, 7)], 200),
    ([(4, 7), (4, 11), (6, 11)], 200),
    ([(9, 7), (9, 0)], 250),
    ([(6, 13), (6, 11), (9, 11), (9, 7)], 500),
]
# Zone, people per hectare and average L/s of each district in 2017.
DISTRICTS = {
    "centre": ("town", 170, 50.0),
    "old town": ("town", 420, 36.0),
    "west bank": ("town", 140, 18.0),
    "heights": ("heights", 100, 12.5),
    "near village": ("villages", 200, 9.0),
    "far village": ("villages", 200, 7.0),
    "new district": ("new-district", 175, 0.0),
}


def ground_m(x: float, y: float) -> float:
    """A valley floor that falls to the canal's west bank and rises to the desert edge."""
    bank = -9 / (1 + np.exp((x - 600) / 70))
    hill = 15 / (1 + np.exp((2030 - x) / 110)) + 5 * np.exp(-((x - 2500) ** 2 + (y - 1100) ** 2) / 400**2)
    hill /= 1 + np.exp(-(y + 100) / 120)
    mound = 11 * np.exp(-((x - 900) ** 2 + (y - 720) ** 2) / 330**2)  # the old town stands on it
    fields = -2 / (1 + np.exp((y + 400) / 200))
    return round(32 + bank + hill + mound + fields + 0.002 * (x - 900) + 0.8 * np.sin(x / 310) * np.cos(y / 270), 1)


def bent(x: float, y: float) -> np.ndarray:
    """Streets follow the bends of the canal."""
    return np.array([x + 95 * np.sin(y / 470 + 0.6) + 0.05 * (y - 900), y + 70 * np.sin(x / 520) - 0.07 * (x - 1200)])


@dataclass
class Plan:
    """Junctions and pipes as they are laid out, in metres from the origin."""

    random: np.random.RandomState
    junctions: dict[str, dict] = field(default_factory=dict)
    pipes: dict[str, dict] = field(default_factory=dict)
    places: dict[str, np.ndarray] = field(default_factory=dict)

    def junction(self, place: np.ndarray, district: str = "", name: str = "") -> str:
        name = name or f"J{len(self.junctions) + 1}"
        self.places[name] = place = np.round(place)
        self.junctions[name] = {
            "elevation_m": ground_m(*place),
            "tag": "" if district else "transmission",
            "district": district,
        }
        return name

    def pipe(self, start: str, end: str, diameter_mm: float, material: str = "", **columns: object) -> None:
        material = material or ("DI" if diameter_mm >= 300 else "AC" if diameter_mm >= 200 else "PVC")
        first, last, roughness = {
            "CI": (1948, 1962, 78),
            "AC": (1972, 1986, 125),
            "DI": (1990, 1996, 125),
            "PVC": (1994, 2012, 140),
        }[material]
        length_m = max(round(float(np.hypot(*(self.places[start] - self.places[end])))), 10)
        row = {
            "from_node": start,
            "to_node": end,
            "length_m": length_m,
            "diameter_mm": diameter_mm,
            "roughness": roughness,
        }
        self.pipes[f"P{len(self.pipes) + 1}"] = (
            row | {"material": material, "year_laid": self.random.randint(first, last)} | columns
        )

    def main(self, start: str, through: list[tuple[float, float]], end: str, diameter_mm: float) -> None:
        names = [start, *(self.junction(np.array(place)) for place in through), end]
        for ends in pairwise(names):
            self.pipe(*ends, diameter_mm)

    def streets(self, corners: dict[tuple[int, int], str], mains: dict[frozenset, float], thinning: float) -> None:
        """Pipes between neighbouring corners. A share of the side streets is left out."""
        pairs = [(a, b) for a in corners for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in corners]
        degree = pd.Series([corner for pair in pairs for corner in pair]).value_counts().to_dict()
        for a, b in pairs:
            main_mm = mains.get(frozenset((a, b)))
            kept = 1 if self.random.rand() < 0.08 else 3  # a few streets become dead ends
            if main_mm is None and self.random.rand() < thinning and min(degree[a], degree[b]) > kept:
                degree[a], degree[b] = degree[a] - 1, degree[b] - 1
                continue
            is_old = all(self.junctions[corners[end]]["district"] == "old town" for end in (a, b))
            side_mm = 100 if is_old or self.random.rand() < 0.75 else 150
            self.pipe(corners[a], corners[b], main_mm or side_mm, "CI" if is_old else "")

    def block(
        self, district: str, corner: tuple[float, float], size: tuple[int, int], angle: float, mains: list
    ) -> dict:
        """A small grid of streets, turned by an angle."""
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        corners = {
            at: self.junction(corner + turn @ np.array(at) * 130 + self.random.normal(0, 12, 2), district)
            for at in product(*map(range, size))
        }
        self.streets(corners, runs(mains), 0.5)
        return corners


def runs(mains: list) -> dict[frozenset, float]:
    """The diameter of each street that a main follows."""
    diameters = {}
    for corners, diameter_mm in mains:
        for a, b in pairwise(corners):
            steps = np.linspace(a, b, np.abs(np.subtract(a, b)).sum() + 1).round().astype(int).tolist()
            diameters |= {frozenset(pair): diameter_mm for pair in pairwise(map(tuple, steps))}
    return diameters


def district_at(column: int, row: int) -> str:
    if column <= WEST or column >= HEIGHTS:
        return "west bank" if column <= WEST else "heights"
    return "old town" if column <= 8 and 4 <= row <= 9 else "centre"


def lay_town(plan: Plan) -> dict[tuple[int, int], str]:
    corners = {}
    for column, row in product(range(len(COLUMNS)), range(len(ROWS))):
        if abs((column - 8) / 8.6) ** 2.6 + abs((row - 6.5) / 7.1) ** 2.6 < 1:
            district = district_at(column, row)
            jitter = plan.random.normal(0, 19 if district == "old town" else 12, 2)
            corners[column, row] = plan.junction(bent(COLUMNS[column], ROWS[row]) + jitter, district)
    for first, last in ((0, WEST), (WEST + 1, HEIGHTS - 1), (HEIGHTS, len(COLUMNS))):
        plan.streets({at: name for at, name in corners.items() if first <= at[0] <= last}, runs(MAINS), 0.45)
    plan.pipe(corners[WEST, 3], corners[WEST + 1, 3], 150, status="closed", comment="shut at the south bridge")
    return corners


def lay_plant(plan: Plan, town: dict[tuple[int, int], str]) -> None:
    """The works and its rising main, the tower's riser, and the pipework of the booster and the reducing valve."""
    site, along = np.add(plan.places[town[6, 13]], (-170, 300)), np.array([-25, 55])
    plan.places |= {"Works": site + 2 * along, "Tower": np.add(plan.places[town[9, 7]], (62, 55))}
    plan.pipe("Works", plan.junction(site + along, name="Works-in"), 800)
    plan.main(plan.junction(site, name="Works-out"), [tuple(np.add(site, (120, -130)))], town[6, 13], 700)
    plan.pipe(town[9, 7], "Tower", 500, length_m=120)
    for name, start, end in (
        ("PRV", town[WEST + 1, 7], town[WEST, 7]),
        ("Booster", town[HEIGHTS - 1, 7], town[HEIGHTS, 7]),
    ):
        inlet, outlet = np.linspace(plan.places[start], plan.places[end], 6)[2:4]
        plan.pipe(start, plan.junction(inlet, name=f"{name}-in"), 250)
        plan.pipe(plan.junction(outlet, name=f"{name}-out"), end, 250)


def lay_villages(plan: Plan, town: dict[tuple[int, int], str]) -> None:
    near = plan.block("near village", (1900, -1050), (5, 4), 0.2, [([(0, 2), (4, 2)], 150)])
    far = plan.block("far village", (3150, -950), (5, 4), -0.3, [([(0, 2), (2, 2)], 150)])
    plan.main(town[9, 0], [(1420, -240), (1480, -560), (1640, -790)], near[0, 2], 250)
    plan.main(near[4, 2], [(2650, -600), (2950, -620)], far[0, 2], 150)


def lay_district(plan: Plan, town: dict[tuple[int, int], str]) -> None:
    ring = [([(0, 0), (5, 0), (5, 3), (0, 3), (0, 0)], 200)]
    first = len(plan.pipes)
    corners = plan.block("new district", (1230, 2230), (6, 4), -0.12, ring)
    plan.pipe(town[8, 13], corners[0, 0], 150)
    plan.pipe(town[10, 13], corners[3, 0], 150)
    for pipe in list(plan.pipes.values())[first:]:
        pipe |= {"diameter_mm": max(pipe["diameter_mm"], 150), "material": "PVC", "roughness": 140, "year_laid": 2025}


def network_of(plan: Plan, junctions: pd.DataFrame, pipes: pd.DataFrame) -> Network:
    def at(name: str) -> dict[str, float]:
        return dict(zip("xy", ORIGIN + plan.places[name], strict=True))

    tower = {"elevation_m": 67.0, "initial_level_m": 5.0, "min_level_m": 0.5, "max_level_m": 8.5, "diameter_m": 28.0}
    pumps = {f"Pump-{number}": ("Works-in", "Works-out", "Works") for number in (1, 2, 3)}
    pumps["Booster"] = ("Booster-in", "Booster-out", "Booster")
    valve = {"from_node": "PRV-in", "to_node": "PRV-out", "diameter_mm": 250.0, "type": "PRV", "setting": 32.0}
    switches = [("Pump-2", "open", "below", 6.5), ("Pump-2", "closed", "above", 7.2)]
    switches += [("Pump-3", "open", "below", 3.5), ("Pump-3", "closed", "above", 5.0)]
    network = Network(
        title="Synthetic markaz town, 2017",
        crs=CRS,
        junctions=make_table("junctions", junctions.drop(columns="district")),
        pipes=make_table("pipes", pipes),
        reservoirs=make_table("reservoirs", [{"head_m": ground_m(*plan.places["Works"]) + 3} | at("Works")], ["Works"]),
        tanks=make_table("tanks", [tower | at("Tower")], ["Tower"]),
        pumps=make_table("pumps", pd.DataFrame(pumps, ["from_node", "to_node", "head_curve"]).T),
        valves=make_table("valves", [valve], ["PRV"]),
        curves={
            "Works": Curve("pump", (0, 135, 220), (62, 47, 24)),
            "Booster": Curve("pump", (0, 31, 50), (24, 15, 1)),
        },
        controls=make_table(
            "controls", pd.DataFrame(switches, columns=["link", "status", "when", "level_m"]).assign(node="Tower")
        ),
        patterns={"Day": DayCurve.through(load_code().day.factors).factors},
        times=Times(duration_s=86400),
    )
    network.pumps.loc["Pump-3", "status"] = "closed"
    length_m, district = pipe_length_m(network), junctions["district"]
    lps = (
        length_m
        / length_m.groupby(district).transform("sum")
        * district.map({name: row[2] for name, row in DISTRICTS.items()})
    )
    lps = lps.dropna().round(2)
    network.demands = make_table("demands", {"junction": lps.index, "demand_lps": lps.to_numpy(), "pattern": "Day"})
    return network


def land_use(junctions: pd.DataFrame) -> str:
    """Each district's built-up land as GeoJSON, one feature to a line."""
    features = []
    for name, (zone, density, _) in DISTRICTS.items():
        inside = junctions["district"].isin([name, "old town"] if name == "centre" else [name])
        outline = shapely.multipoints(junctions.loc[inside, ["x", "y"]]).buffer(200).buffer(-140).simplify(15)
        geometry = {"type": "Polygon", "coordinates": [np.round(outline.exterior.coords).astype(int).tolist()]}
        properties = {"zone": zone, "district": name, "density_per_ha": density}
        features.append(json.dumps({"type": "Feature", "properties": properties, "geometry": geometry}))
    crs = json.dumps({"type": "name", "properties": {"name": CRS}})
    return f'{{"type": "FeatureCollection", "crs": {crs}, "features": [\n' + ",\n".join(features) + "\n]}\n"


def main(root: Path) -> None:
    plan = Plan(np.random.RandomState(7))
    town = lay_town(plan)
    lay_villages(plan, town)
    lay_plant(plan, town)
    lay_district(plan, town)
    junctions, pipes = (
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("id") for rows in (plan.junctions, plan.pipes)
    )
    junctions[["x", "y"]] = [ORIGIN + plan.places[name] for name in junctions.index]
    is_new, is_new_pipe = junctions["district"] == "new district", pipes["year_laid"] > 2022

    write_inp(network_of(plan, junctions[~is_new], pipes[~is_new_pipe]), root / "inp_templates" / "town.inp")
    texts = {
        "land-use.geojson": land_use(junctions),
        "district-junctions.csv": junctions.loc[is_new, ["elevation_m", "x", "y"]].to_csv(lineterminator="\n"),
        "district-pipes.csv": pipes[is_new_pipe].dropna(axis=1).to_csv(lineterminator="\n"),
    }
    for name, text in texts.items():
        (root / "scenarios" / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1])
