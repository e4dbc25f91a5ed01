// The embedded data, and the reader's current choice of scenario and subject.
// A subject is the book, a counterparty or a netting set. Names are keys of Maps, never of objects.

const data = JSON.parse(document.getElementById("report-data").textContent);
const book = data.book;
const BASE = book.scenarios[0];
const PFE = `PFE ${formatFourDigits(100 * book.pfe_quantile)}%`;

const FIGURES = [
  { key: "npv", label: "NPV", meaning: "Today's value" },
  { key: "cva", label: "CVA", meaning: "The cost of the counterparties' default" },
  { key: "dva", label: "DVA", meaning: "The benefit of our own default" },
  { key: "peak_pfe", label: `Peak ${PFE}`, meaning: "The highest potential future exposure on any date" },
  { key: "epe", label: "EPE", meaning: "Expected exposure, averaged over the first year" },
  { key: "eepe", label: "EEPE", meaning: "Expected exposure's running maximum, averaged over the first year" },
].filter((figure) => figure.key !== "dva" || book.has_dva);

// `sign` puts ENE, a positive amount, on the side of the axis where we owe.
const PROFILE_MEASURES = [
  { key: "ee", discounted: "discounted_ee", label: "EE", sign: 1, color: "#1d5fb4" },
  { key: "pfe", label: PFE, sign: 1, color: "#c8501e" },
  { key: "expected_value", discounted: "discounted_value", label: "Expected value", sign: 1, color: "#56616f" },
  { key: "ene", discounted: "discounted_ene", label: "ENE", sign: -1, color: "#0f8a74" },
];

function rowsFrom(columns) {
  const keys = Object.keys(columns);
  return columns[keys[0]].map((_, row) => Object.fromEntries(keys.map((key) => [key, columns[key][row]])));
}

function groupedBy(rows, keyOf) {
  const groups = new Map();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(row);
  }
  return groups;
}

/** A level's subjects by name, largest CVA first. Each has its row of figures in every scenario. */
function subjectsAt(level, kind) {
  const groups = groupedBy(rowsFrom(book.levels[level].rows), (row) => row[level] ?? "Whole book");
  const subjects = [...groups].map(([name, rows]) => ({
    name,
    kind,
    figures: new Map(rows.map((row) => [row.scenario, row])),
  }));
  subjects.sort((a, b) => b.figures.get(BASE).cva - a.figures.get(BASE).cva);
  return new Map(subjects.map((subject) => [subject.name, subject]));
}

const [wholeBook] = subjectsAt("book", "").values();
const counterparties = subjectsAt("counterparty", "Counterparty");
const nettingSets = subjectsAt("netting_set", "Netting set");

/** Undoes `pack_floats` in embedding.py. */
function unpacked(text) {
  const bytes = atob(text);
  const bits = new Uint32Array(bytes.length / 3).map((_, index) => {
    const byte = (offset) => bytes.charCodeAt(3 * index + offset);
    return (byte(0) << 8) | (byte(1) << 16) | (byte(2) << 24);
  });
  return new Float32Array(bits.buffer);
}

/** A profile's columns, or null if the page had no room for it. */
function profileOf(subject, scenario) {
  const place = subject.figures.get(scenario).profile;
  if (place === null) return null;
  const values = unpacked(book.profiles[place]);
  const width = book.profile_columns.length;
  return Object.fromEntries(
    book.profile_columns.map((key, column) => [key, book.dates.map((_, date) => values[date * width + column])]),
  );
}

const choice = { scenario: BASE, subject: wholeBook };
const watchers = [];

/** Call `draw` now, and whenever one of the named parts of `choice` changes. */
function watch(parts, draw) {
  watchers.push({ parts, draw });
  draw();
}

function choose(part, value) {
  choice[part] = value;
  for (const { parts, draw } of watchers) if (parts.includes(part)) draw();
}
