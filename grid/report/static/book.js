// The embedded data, and the reader's current choice of scenario and subject.
// A subject is the book, a counterparty or a netting set. Names are keys of Maps, never of objects.

const data = JSON.parse(document.getElementById("report-data").textContent);
const book = data.book;
const BASE = book.scenarios[0];
const PFE = tailLabel("PFE", book.pfe_quantile);

function tailLabel(name, quantile) {
  return `${name} ${formatFourDigits(100 * quantile)}%`;
}

const [THEIR_DEFAULT, OUR_DEFAULT] = ["the counterparties' default", "our own default"];
const ADJUSTMENTS = [
  { key: "cva", label: "CVA", meaning: `The cost of ${book.is_mirrored ? OUR_DEFAULT : THEIR_DEFAULT}` },
  { key: "dva", label: "DVA", meaning: `The benefit of ${book.is_mirrored ? THEIR_DEFAULT : OUR_DEFAULT}` },
  { key: "fca", label: "FCA", meaning: "The cost of funding what collateral does not cover" },
  { key: "fba", label: "FBA", meaning: "The funding benefit of what is owed and not posted" },
  { key: "colva", label: "ColVA", meaning: "The cost of the interest on collateral" },
  { key: "mva", label: "MVA", meaning: "The cost of funding the initial margin posted" },
  { key: "kva", label: "KVA", meaning: "The cost of holding capital" },
].filter(({ key }) => book.adjustments.includes(key));
const TOTAL = { key: "total", label: "Total XVA", meaning: "The costs less the benefits" };

const FIGURES = [
  { key: "npv", label: "NPV", meaning: "Today's value" },
  ...ADJUSTMENTS,
  ...(book.lists_total ? [TOTAL] : []),
  { key: "peak_pfe", label: `Peak ${PFE}`, meaning: "The highest potential future exposure on any date" },
  { key: "epe", label: "EPE", meaning: "Expected exposure, averaged over the first year" },
  { key: "eepe", label: "EEPE", meaning: "Expected exposure's running maximum, averaged over the first year" },
];

// `sign` puts ENE, a positive amount, on the side of the axis where we owe.
const PROFILE_MEASURES = [
  { key: "ee", discounted: "discounted_ee", label: "EE", sign: 1, color: "#1d5fb4" },
  { key: "pfe", label: PFE, sign: 1, color: "#c8501e" },
  { key: "expected_value", discounted: "discounted_value", label: "Expected value", sign: 1, color: "#56616f" },
  { key: "ene", discounted: "discounted_ene", label: "ENE", sign: -1, color: "#0f8a74" },
];

// A pair for each further quantile.
const TAIL_MEASURES = book.tail_quantiles.map((quantile, place) => [
  { key: `pfe_${place}`, label: tailLabel("PFE", quantile), sign: 1, color: "#b58900" },
  { key: `es_${place}`, label: tailLabel("ES", quantile), sign: 1, color: "#8a4bb8" },
]);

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

/** The columns of a "profile" or of "collateral", or null if the page had no room for them. */
function profileOf(subject, scenario, store = "profile") {
  const place = subject.figures.get(scenario)[store];
  if (place === null) return null;
  const { columns, packed } = book.stores[store];
  const values = unpacked(packed[place]);
  return Object.fromEntries(
    columns.map((key, column) => [key, book.dates.map((_, date) => values[date * columns.length + column])]),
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
