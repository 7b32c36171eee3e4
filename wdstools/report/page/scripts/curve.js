// A small chart of one element's values through the run.

const CURVE = { width: 300, height: 160, left: 46, right: 290, top: 8, bottom: 124 };
const HOUR_STEPS = [0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 720, 8760];

function ticks(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
}

/** A path with a gap wherever there is no value. A value alone between two gaps is a dot. */
function curvePath({ hours, values }, toX, toY) {
  const move = (value, at) =>
    Number.isNaN(value) ? "" : `${at && !Number.isNaN(values[at - 1]) ? "L" : "M"}${toX(hours[at])} ${toY(value)}h0`;
  return values.map(move).join("");
}

/** `lines` have hours, values and a label; the first is the one on the map. `limit` may be null. */
function curve(lines, limit, step) {
  const { width, height, left, right, top, bottom } = CURVE;
  const [main] = lines;
  const known = [...lines.flatMap((line) => line.values), limit].filter(Number.isFinite);
  if (!known.length) return null;
  const [least, most] = [Math.min, Math.max].map((pick) => known.reduce((one, other) => pick(one, other)));
  const unit = roundStep((most - least || Math.abs(most) || 1) / 2.5);
  const [low, high] = [unit * Math.floor(least / unit - 0.05), unit * Math.ceil(most / unit + 0.05)];
  const floor = least >= 0 ? Math.max(low, 0) : low;
  const [start, end] = [main.hours[0], main.hours.at(-1)];
  const toX = (hour) => left + ((right - left) * (hour - start)) / (end - start);
  const toY = (value) => bottom - ((bottom - top) * (value - floor)) / (high - floor);
  const level = (value, name) => svg("path", { class: name, d: `M${left} ${toY(value)}H${right}` });
  const text = (x, y, anchor, content) => svg("text", { x, y, "text-anchor": anchor }, content);

  const chart = svg("svg", { class: "curve", viewBox: `0 0 ${width} ${height}`, role: "img" });
  for (const value of ticks(floor, high, unit))
    chart.append(level(value, "grid"), text(left - 5, toY(value) + 3, "end", shown(value)));
  const hourStep = HOUR_STEPS.find((hours) => (end - start) / hours <= 7) ?? end;
  for (const hour of ticks(start, end, hourStep)) chart.append(text(toX(hour), bottom + 14, "middle", shown(hour)));
  chart.append(text((left + right) / 2, height - 5, "middle", words("Time (h)")));
  const keys = lines.map((line, at) => key(svg("path", { class: at ? "other" : "main", d: "M-10 0H10" }), line.label));
  if (limit !== null) {
    chart.append(level(limit, "limit"));
    keys.push(key(svg("path", { class: "limit", d: "M-10 0H10" }), words("Limit")));
  }
  for (const line of [...lines].reverse()) {
    chart.append(svg("path", { class: line === main ? "main" : "other", d: curvePath(line, toX, toY) }));
  }
  if (!Number.isNaN(main.values[step]))
    chart.append(svg("circle", { cx: toX(main.hours[step]), cy: toY(main.values[step]), r: 3.5 }));
  return make("figure", {}, chart, make("figcaption", {}, ...keys));
}
