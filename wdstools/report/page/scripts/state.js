// A state is one year, before or after its projects. Its elements come in groups, one to a kind.

const KINDS = {
  tanks: { title: "Tank", isNode: true, symbol: "triangle" },
  reservoirs: { title: "Source", isNode: true, symbol: "square" },
  pumps: { title: "Pump", isNode: false, symbol: "circle" },
  valves: { title: "Valve", isNode: false, symbol: "diamond" },
  junctions: { title: "Junction", isNode: true },
  pipes: { title: "Pipe", isNode: false },
};
const MOST_FOUND = 12;

class Group {
  constructor(kind, packed, ids, [x, y], [counts]) {
    Object.assign(this, KINDS[kind], { kind, packed, ids, x, y });
    this.rowOf = new Map(ids.map((id, row) => [id, row]));
    this.starts = new Uint32Array(ids.length + 1); // of each element's points in x and y
    counts.forEach((count, row) => (this.starts[row + 1] = this.starts[row] + count));
  }

  points(row) {
    const start = this.starts[row];
    return Array.from({ length: this.starts[row + 1] - start }, (_, at) => [this.x[start + at], this.y[start + at]]);
  }

  /** The rows of a quantity, one to a step. */
  series(name) {
    return gridPart(this.packed.series.find((series) => series.name === name).grid);
  }
}

/** The middle of a line, or a node's own place. */
function middle(points) {
  const [one, other] = [points[points.length >> 1], points[(points.length - 1) >> 1]];
  return [(one[0] + other[0]) / 2, (one[1] + other[1]) / 2];
}

const loadState = remembered(async (described) => {
  const kinds = Object.keys(KINDS).filter((kind) => kind in described.groups);
  const groups = await Promise.all(
    kinds.map(async (kind) => {
      const packed = described.groups[kind];
      const parts = await Promise.all([jsonPart(packed.ids), gridPart(packed.points), gridPart(packed.counts)]);
      return new Group(kind, packed, ...parts);
    }),
  );
  const group = (kind) => groups.find((one) => one.kind === kind);
  return { ...described, number: DATA.states.indexOf(described), groups, group };
});

function stateOf(year, planned) {
  const ofYear = DATA.states.filter((state) => state.year === year);
  return loadState(ofYear.find((state) => state.planned === planned) ?? ofYear[0]);
}

async function loadPlan() {
  if (DATA.plan === null) return { projects: [] };
  const listed = Number(document.querySelector("#all-projects .table").dataset.part);
  const [table, projects] = await Promise.all([jsonPart(listed), jsonPart(DATA.plan)]);
  return { table, projects: projects.map((project) => ({ ...project, kind: "project" })) };
}

/** Every element of every state and every project, each once, as a `kind` and an `id`. */
const everything = remembered(async (plan) => {
  const entries = plan.projects.map(({ id }) => ({ kind: "project", id, key: folded(id) }));
  for (const kind of Object.keys(KINDS)) {
    const lists = await Promise.all(DATA.states.map(({ groups }) => (groups[kind] ? jsonPart(groups[kind].ids) : [])));
    for (const id of new Set(lists.flat())) entries.push({ kind, id, key: folded(id) });
  }
  return entries;
});

/** The first few IDs that hold some text: those that are it, then those that start with it, the shortest first. */
async function search(plan, typed) {
  const wanted = folded(typed).trim();
  const rank = ({ id, key }) => (id === typed.trim() ? 0 : key === wanted ? 1 : key.startsWith(wanted) ? 2 : 3);
  const found = (await everything(plan)).filter(({ key }) => key.includes(wanted));
  return found.sort((a, b) => rank(a) - rank(b) || a.key.length - b.key.length).slice(0, MOST_FOUND);
}

function distanceToSegment(x, y, ax, ay, bx, by) {
  const [dx, dy] = [bx - ax, by - ay];
  const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy) || 0));
  return Math.hypot(x - ax - along * dx, y - ay - along * dy);
}

/**
 * The nearest elements within `reach` of a point: several where they lie on one another, as a pipe and its twin do.
 * Symbols are easier to hit than junctions, and those than pipes.
 */
function elementsAt(state, [x, y], reach) {
  const near = [];
  for (const group of state.groups) {
    const ease = reach * (group.symbol ? 0.45 : group.isNode ? 0.35 : 0);
    group.ids.forEach((id, row) => {
      const [first, last] = [group.starts[row], group.starts[row + 1] - 1];
      const [atX, atY] = group.symbol ? middle(group.points(row)) : [group.x[first], group.y[first]];
      let distance = Math.hypot(x - atX, y - atY) - ease;
      for (let at = first; at < last; at++) {
        distance = Math.min(
          distance,
          distanceToSegment(x, y, group.x[at], group.y[at], group.x[at + 1], group.y[at + 1]),
        );
      }
      if (distance < reach) near.push({ kind: group.kind, id, distance });
    });
  }
  near.sort((a, b) => a.distance - b.distance);
  return near.filter(({ distance }) => distance < near[0].distance + reach / 20);
}
