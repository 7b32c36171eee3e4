"""Small synthetic networks for the further checks, and Alannaz's day."""

import wdstools

ALANNAZ_FACTORS = [
    *(0.464, 0.464, 0.322, 0.34, 0.536, 0.713, 0.981, 1.378, 1.34, 1.147, 1.115, 1.163),
    *(1.142, 1.163, 1.249, 1.233, 1.469, 1.646, 1.785, 1.431, 1.072, 0.713, 0.627, 0.507),
]


def write_inp(folder, name="net.inp", **sections):
    """Each section is its lines, parted by commas. The file is in L/s, and an empty section is left out."""
    sections["options"] = "Units LPS, Accuracy 0.00001, " + sections.get("options", "")
    text = "".join(f"[{title.upper()}]\n{lines.replace(',', chr(10))}\n" for title, lines in sections.items() if lines)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def network_of(folder, **sections):
    return wdstools.read_inp(write_inp(folder, **sections))


def hazen_williams_m(flow_lps, length_m, diameter_mm, c):
    return 10.667 * length_m * (abs(flow_lps) / 1000 / c) ** 1.852 / (diameter_mm / 1000) ** 4.871


def comb(folder, heavy=2, raised=None):
    """A pump at M0 and a level 1000 m main, with a branch on each side every 200 m. One pair draws most."""
    teeth = [(f"{side}{number}", number, y) for number in range(1, 6) for side, y in (("A", 400), ("B", -300))]
    main = [f"M{number}" for number in range(6)]
    return network_of(
        folder,
        junctions=",".join(
            [f"{node} 0" for node in main]
            + [f"{node} {12 if node == raised else 0} {22.5 if number == heavy else 9}" for node, number, _ in teeth]
        ),
        reservoirs="R 0",
        pumps="U R M0 HEAD C",
        curves="C 150 50",
        pipes=",".join(
            [f"P{number} M{number - 1} M{number} 200 304.8 130" for number in range(1, 6)]
            + [f"P{node} M{number} {node} {abs(y)} 152.4 130" for node, number, y in teeth]
        ),
        patterns="1 " + " ".join(map(str, ALANNAZ_FACTORS)),
        times="Duration 24",
        coordinates=",".join(
            ["R -20 0", *(f"M{n} {200 * n} 0" for n in range(6)), *(f"{node} {200 * n} {y}" for node, n, y in teeth)]
        ),
    )


def pumped_town(folder, **changed):
    """A pump, a town on a day's pattern, and a tank beyond it."""
    sections = {
        "junctions": "S 0, D 0, J1 5 30 day, J2 8 20 day",
        "reservoirs": "R 2",
        "tanks": "T 40 3 1 6 20 0",
        "pipes": "P0 R S 50 300 120, P1 D J1 1500 250 120, P2 J1 J2 600 200 120, P3 J2 T 400 200 120",
        "pumps": "U S D HEAD C",
        "curves": "C 60 50",
        "patterns": "day " + " ".join(map(str, ALANNAZ_FACTORS)),
        "times": "Duration 24",
    }
    return write_inp(folder, **sections | changed)
