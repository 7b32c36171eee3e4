// The map's legend and scale bar.

const LONGEST_SCALE_PX = 140;

function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function key(mark, label) {
  return make("span", { className: "key" }, svg("svg", { viewBox: "-10 -8 20 16" }, mark), isolated(label));
}

const lineMark = (stroke, width) => svg("path", { d: "M-10 0H10", stroke, "stroke-width": width });

function classMark(kind, look) {
  if (look.isCross) return svg("path", { d: CROSS, stroke: look.colour, "stroke-width": 2 });
  return kind === "junctions" ? svg("circle", { r: 5, fill: look.colour }) : lineMark(look.colour, 3 + 2 * look.weight);
}

/** A row of classes, each with the number of elements in it. */
function classKeys(kind, { header, classes, members }) {
  const counts = classes.map(() => 0);
  for (const member of members) counts[member]++;
  const keys = classes.map((look, at) => {
    const entry = key(classMark(kind, look), look.label);
    entry.append(make("small", {}, isolated(`(${shown(counts[at])})`)));
    return entry;
  });
  // Where limits differ from place to place, those past their own are taken out first, and the ranges hold the rest.
  const [apart, rest] = [true, false].map((isApart) => keys.filter((_, at) => classes[at].isApart === isApart));
  const between = apart.length > 0 && make("span", { className: "quiet" }, `${words("other")}:`);
  return make("div", { id: `legend-${kind}` }, make("strong", {}, isolated(header)), ...apart, between, ...rest);
}

function drawLegend({ state, colouring, projects }) {
  const coloured = Object.entries(colouring).filter(([, classes]) => classes);
  const bands = [
    projects.some((project) => project.priority) && key(lineMark(BANDS.priority, 10), words("Priority project")),
    projects.some((project) => !project.priority) && key(lineMark(BANDS.later, 10), words("Later project")),
  ];
  const symbols = state.groups
    .filter((group) => group.symbol)
    .map(({ symbol, isNode, title }) => {
      const look = { stroke: colour("ink"), fill: isNode ? colour("ink") : "white" };
      return key(svg("path", { d: SYMBOLS[symbol], ...look }), words(title));
    });
  const note = state.note && make("span", { className: "quiet" }, isolated(state.note));
  const rows = coloured.map(([kind, classes]) => classKeys(kind, classes));
  byId("legend").replaceChildren(...rows, make("div", {}, ...bands, ...symbols, note));
}

function drawScaleBar(camera) {
  if (DATA.metresPerPoint === null) return;
  const bar = byId("scale");
  const metresPerPixel = DATA.metresPerPoint / camera.scale;
  const metres = roundStep(LONGEST_SCALE_PX * metresPerPixel);
  bar.hidden = false;
  bar.style.width = `${(100 * metres) / metresPerPixel / camera.width}%`; // a share stays true when printed smaller
  bar.firstChild.textContent =
    metres >= 1000 ? `${shown(metres / 1000)} ${words("km")}` : `${shown(metres)} ${words("m")}`;
}
