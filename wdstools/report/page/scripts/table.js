// A table that sorts and filters. Only one page of its rows is in the document, however many it has.

const PAGE_ROWS = 25;
const MOST_UNPAGED_ROWS = 40;
const MOST_PRINTED_ROWS = 500;
const MOST_UNFILTERED_ROWS = 5;
const COMPARISONS = {
  "<=": (value, limit) => value <= limit,
  ">=": (value, limit) => value >= limit,
  "<": (value, limit) => value < limit,
  ">": (value, limit) => value > limit,
  "=": (value, limit) => value === limit,
};
const naturalOrder = new Intl.Collator(document.documentElement.lang, { numeric: true }).compare;

const isNumeric = (column) => column.values.some((value) => typeof value === "number");

const foldedCells = remembered((column) =>
  column.values.map((value) =>
    typeof value === "number" && column.digits !== null ? value.toFixed(column.digits) : folded(String(value ?? "")),
  ),
);

/** Which rows of a column pass: those that hold some text, or that meet "<25", ">=1.5" or "=J1". */
function rowTest(column, typed) {
  const [, sign, rest] = folded(typed)
    .trim()
    .match(/^(<=|>=|<|>|=)?\s*(.*)$/s);
  if (!rest) return () => true;
  const isFigure = /^-?(\d{1,3}(,\d{3})+|\d*)(\.\d*)?$/.test(rest) && /\d/.test(rest) && isNumeric(column);
  const bare = isFigure ? rest.replaceAll(",", "") : rest;
  if (sign && isFigure) {
    return (row) => typeof column.values[row] === "number" && COMPARISONS[sign](column.values[row], Number(bare));
  }
  const cells = foldedCells(column);
  const wanted = sign ? folded(typed).trim() : bare;
  return (row) => cells[row].includes(wanted) || (sign === "=" && cells[row] === rest);
}

/** Numbers before words, and blanks last whichever way the table is sorted. */
function rowOrder({ values }, direction) {
  const rank = (value) => (value === null ? 2 : typeof value === "number" ? 0 : 1);
  return (one, other) => {
    const [a, b] = [values[one], values[other]];
    return rank(a) - rank(b) || direction * (typeof a === "string" ? naturalOrder(a, b) : a - b);
  };
}

class DataTable {
  constructor(host, { columns, total }) {
    this.columns = columns;
    this.count = columns[0].values.length - total;
    this.hasTotal = total;
    this.ordered = Array.from({ length: this.count }, (_, row) => row);
    this.pageRows = this.count > MOST_UNPAGED_ROWS ? PAGE_ROWS : MOST_UNPAGED_ROWS;
    this.anywhere = this.filterBox(words("Filter"), words("Filter"));
    this.filters = columns.map((column) => this.filterBox(column.header, isNumeric(column) ? "< = >" : ""));
    this.filterRow = make(
      "tr",
      { className: "filters", hidden: true },
      ...this.filters.map((box) => make("td", {}, box)),
    );
    this.headers = columns.map((column) => this.header(column));
    this.body = make("tbody");
    this.range = make("bdi", { className: "range", dir: "ltr" });
    this.previous = button(words("Previous"), () => this.show(this.first - this.pageRows));
    this.next = button(words("Next"), () => this.show(this.first + this.pageRows));
    this.pager = make("div", { className: "pager" }, this.range, this.previous, this.next);
    const head = make("thead", {}, make("tr", {}, ...this.headers), this.filterRow);
    const hasTools = this.count > MOST_UNFILTERED_ROWS && !host.closest("#summary, .project");
    const byColumn = button(words("Filter by column"), () => this.toggleFilters(byColumn), { ariaPressed: "false" });
    if (hasTools) host.append(make("div", { className: "tools" }, this.anywhere, byColumn, this.pager));
    host.append(make("div", { className: "scroller" }, make("table", {}, head, this.body)));
    this.filter();
    addEventListener("beforeprint", () => this.draw(0, MOST_PRINTED_ROWS));
    addEventListener("afterprint", () => this.show(this.first));
  }

  filterBox(ariaLabel, placeholder) {
    return make("input", {
      type: "search",
      ariaLabel,
      placeholder,
      dir: "auto",
      size: 1,
      oninput: () => this.filter(),
    });
  }

  header(column) {
    const header = make("th", { scope: "col", className: isNumeric(column) ? "number" : "" });
    header.append(button(column.header, () => this.sort(column, header)));
    header.style.setProperty("--letters", column.header.length);
    return header;
  }

  toggleFilters(toggle) {
    this.filterRow.hidden = !this.filterRow.hidden;
    toggle.setAttribute("aria-pressed", !this.filterRow.hidden);
    for (const box of this.filters) box.value = "";
    this.filter();
  }

  sort(column, header) {
    const isAscending = header.getAttribute("aria-sort") !== "ascending";
    for (const other of this.headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
    this.ordered.sort(rowOrder(column, isAscending ? 1 : -1));
    this.filter();
  }

  filter() {
    const tests = this.filters.flatMap((box, at) => (box.value.trim() ? [rowTest(this.columns[at], box.value)] : []));
    if (this.anywhere.value.trim()) {
      const ofAny = this.columns.map((column) => rowTest(column, this.anywhere.value));
      tests.push((row) => ofAny.some((test) => test(row)));
    }
    this.rows = this.ordered.filter((row) => tests.every((test) => test(row)));
    this.show(0);
  }

  show(first) {
    this.first = first;
    this.draw(first, this.pageRows);
    this.previous.disabled = first === 0;
    this.next.disabled = first + this.pageRows >= this.rows.length;
    this.previous.hidden = this.next.hidden = this.count <= this.pageRows;
  }

  draw(first, most) {
    const page = this.rows.slice(first, first + most);
    const line = (row, isTotal = false) =>
      make("tr", { className: isTotal ? "total" : "" }, ...this.columns.map((column) => cell(column, row, !isTotal)));
    const lines = page.map((row) => this.leadingToProject(line(row), row));
    if (this.hasTotal && this.rows.length === this.count) lines.push(line(this.count, true));
    if (!page.length) {
      lines.push(
        make("tr", {}, make("td", { colSpan: this.columns.length, className: "quiet" }, words("No row matches."))),
      );
    }
    this.body.replaceChildren(...lines);
    const range = page.length ? `${shown(first + 1)}–${shown(first + page.length)}` : "0";
    this.range.textContent = `${range} / ${shown(this.rows.length)}`;
  }

  /** A click anywhere on a project's row shows the project, unless it selects text or meets another link. */
  leadingToProject(line, row) {
    const [first] = this.columns;
    if (first.leadsTo !== "project") return line;
    line.classList.add("leads");
    line.onclick = ({ target }) => {
      if (!target.closest("button") && getSelection().isCollapsed) askMap(first.values[row], "project");
    };
    return line;
  }
}

/** A project's reason is too long for a row, so it is left to the project's card. */
const buildTable = remembered(async (host) => {
  const { columns, total } = await jsonPart(Number(host.dataset.part));
  const fits = ({ name }) => name !== "reason" || !host.closest("#projects");
  return new DataTable(host, { columns: columns.filter(fits), total });
});

/** Build the tables that can be seen or will be printed. */
function buildTables() {
  const hosts = [...document.querySelectorAll(".table")];
  return Promise.all(hosts.filter((host) => !host.closest("[hidden]:not(.always-printed)")).map(buildTable));
}

/** Let a row of tabs choose among its sheets. */
function connectTabs(book) {
  const [tabs, sheets] = [".tabs button", ".sheet"].map((query) => [...book.querySelectorAll(query)]);
  for (const chosen of tabs) {
    chosen.onclick = () => {
      tabs.forEach((tab, at) => {
        tab.setAttribute("aria-pressed", tab === chosen);
        sheets[at].hidden = tab !== chosen;
      });
      buildTables();
    };
  }
}
