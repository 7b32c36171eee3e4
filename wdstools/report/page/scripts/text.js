// Text and numbers on the page. Text only ever becomes a text node, so an ID cannot become markup.

const LONG_CELL = 44; // characters

const byId = (id) => document.getElementById(id);
const words = (english) => DATA.words[english];
const colour = remembered((name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());

/** An element with properties and children. Children that are absent are left out. */
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter(Boolean));
  return element;
}

/** Text that keeps its own direction, so that J-12 and -3.5 read rightly on a right-to-left page. */
const isolated = (text) => make("bdi", {}, text);

function button(text, onclick, properties = {}) {
  return make("button", { type: "button", onclick, ...properties }, isolated(text));
}

const numberFormat = remembered((options) => new Intl.NumberFormat("en-US", JSON.parse(options)));

/** A cell as the workbook shows it. */
function shown(value, { digits = null, grouped = true } = {}) {
  if (typeof value !== "number") return value ?? "";
  const places =
    digits === null
      ? { maximumSignificantDigits: 10 }
      : { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return numberFormat(JSON.stringify({ useGrouping: grouped, ...places })).format(value + 0);
}

/** Text as it is compared: in lower case, with Western digits and no direction marks. */
function folded(text) {
  return text
    .toLowerCase()
    .replace(/[\u0660-\u0669\u06f0-\u06f9]/g, (digit) => digit.charCodeAt(0) % 16)
    .replace(/\u066b/g, ".")
    .replace(/[\u200e\u200f]/g, "");
}

/** The largest of 1, 2, 5, 10, 20 ... that is no more than `most`. */
function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((step) => step * power <= most) ?? 1);
}

/** Ask the map to show something: a "project", a "node", a "link", or an "element" that may be either. */
function askMap(id, what) {
  document.dispatchEvent(new CustomEvent("show-on-map", { detail: { id, what } }));
}

/** A table's cell, which leads to the map if its column names things that lie there. */
function cell(column, row, leads = true) {
  const value = column.values[row];
  const text = shown(value, column);
  const classes = [
    typeof value === "number" && "number",
    text.length > LONG_CELL ? "wraps long" : column.wraps && "wraps",
    column.tones?.[row],
  ];
  const isLink = leads && column.leadsTo && text && (column.leadsTo === "project" || !text.includes(", "));
  const content = isLink
    ? button(text, () => askMap(text, column.leadsTo), { className: "link", title: words("Show on the map") })
    : isolated(text);
  return make("td", { className: classes.filter(Boolean).join(" ") }, content);
}
