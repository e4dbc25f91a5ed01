// Tables that sort, filter and page, holding only the visible rows in the document.
// A column is { label, value(row) } and optionally: cell(row), numeric, bar, meaning.

const PAGE_ROWS = 10;
const ROOMY_COLUMNS = 8; // with more, errors go beneath their figures
const nameOrder = new Intl.Collator("en", { numeric: true });

function textColumn(key, label) {
  return { label, value: (row) => row[key] ?? "" };
}

function amountColumn({ key, label, meaning, bar }) {
  const cell = (row) => {
    const error = row[`${key}_se`];
    return [span("value", formatAmount(row[key])), error === undefined ? "" : span("error", formatError(error))];
  };
  return { label, meaning, bar, cell, numeric: true, value: (row) => row[key] };
}

function figureColumns() {
  return FIGURES.map((figure) => amountColumn({ ...figure, bar: figure.key === "cva" }));
}

class Table {
  /** Fills the section's `.table`, filtered by its search box if it has one. `sortBy` is a column's label. */
  constructor(section, { columns, sortBy, onPick }) {
    Object.assign(this, { columns, onPick, rows: [], page: 0, query: "", descending: true });
    this.sortColumn = columns.find((column) => column.label === sortBy);
    this.headings = columns.map((column) => this.heading(column));
    this.body = element("tbody");
    this.position = span("position", "");
    this.previous = element("button", { onclick: () => this.turnTo(this.page - 1) }, "Previous");
    this.next = element("button", { onclick: () => this.turnTo(this.page + 1) }, "Next");
    this.pager = element("div", { className: "pager" }, this.position, this.previous, this.next);

    const table = element("table", {}, element("thead", {}, element("tr", {}, ...this.headings)), this.body);
    table.classList.toggle("crowded", columns.length > ROOMY_COLUMNS);
    section.querySelector(".table").append(element("div", { className: "scroller" }, table), this.pager);
    section.querySelector("input[type=search]")?.addEventListener("input", (event) => {
      this.query = folded(event.target.value);
      this.arrange(0);
    });
  }

  show(rows) {
    this.rows = rows;
    const largest = (column) => rows.reduce((size, row) => Math.max(size, Math.abs(column.value(row))), 0);
    this.barScales = this.columns.map((column) => (column.bar ? largest(column) : 0));
    this.arrange(this.page);
  }

  heading(column) {
    const onclick = () => {
      this.descending = column === this.sortColumn ? !this.descending : Boolean(column.numeric);
      this.sortColumn = column;
      this.arrange(0);
    };
    const button = element("button", { onclick, title: column.meaning ?? "" }, column.label);
    return element("th", { scope: "col", className: column.numeric ? "numeric" : "" }, button);
  }

  arrange(page) {
    const texts = this.columns.filter((column) => !column.numeric);
    const matches = (row) => texts.some((column) => folded(column.value(row)).includes(this.query));
    this.arranged = this.query ? this.rows.filter(matches) : [...this.rows];
    if (this.sortColumn) {
      const { value, numeric } = this.sortColumn;
      const compare = numeric ? (a, b) => a - b : nameOrder.compare;
      this.arranged.sort((a, b) => (this.descending ? -1 : 1) * compare(value(a), value(b)));
    }
    const direction = this.descending ? "descending" : "ascending";
    this.columns.forEach((column, index) => {
      this.headings[index].setAttribute("aria-sort", column === this.sortColumn ? direction : "none");
    });
    this.turnTo(page);
  }

  turnTo(page) {
    const count = this.arranged.length;
    this.page = page * PAGE_ROWS < count ? page : 0;
    const start = this.page * PAGE_ROWS;
    const end = Math.min(start + PAGE_ROWS, count);
    this.body.replaceChildren(...this.arranged.slice(start, end).map((row) => this.line(row)));
    this.alignErrors();
    this.position.textContent = count
      ? `${formatWhole(start + 1)}–${formatWhole(end)} of ${formatWhole(count)}`
      : "Nothing matches";
    this.previous.disabled = start === 0;
    this.next.disabled = end === count;
    this.pager.hidden = count <= PAGE_ROWS && !this.query;
  }

  /** Give a column's errors one width, so that the figures before them line up. */
  alignErrors() {
    this.columns.forEach((_, index) => {
      const errors = [...this.body.querySelectorAll(`td:nth-child(${index + 1}) .error`)];
      const width = Math.max(...errors.map((error) => error.textContent.length));
      for (const error of errors) error.style.minWidth = `${width - 0.5}ch`;
    });
  }

  line(row) {
    const cells = this.columns.map((column, index) => {
      const value = column.value(row);
      if (!column.numeric) return element("td", { title: value }, value);
      const cell = element("td", { className: "numeric" }, ...column.cell(row));
      if (this.barScales[index]) {
        cell.classList.add("bar", value < 0 ? "negative" : "positive");
        cell.style.setProperty("--fill", `${(100 * Math.abs(value)) / this.barScales[index]}%`);
      }
      return cell;
    });
    const line = element("tr", {}, ...cells);
    if (this.onPick) {
      line.tabIndex = 0;
      // A drag that selects a figure, to copy it, also ends in a click.
      line.onclick = () => getSelection().isCollapsed && this.onPick(row);
      line.onkeydown = (event) => event.key === "Enter" && this.onPick(row);
    }
    return line;
  }
}
