const section = document.getElementById("sensitivities");
const risk = data.sensitivities;
const PAGE_LADDERS = 9;
const TOO_FAR = "is too far down the list to fit in the page. Its figures are in the result tables.";
const measures = FIGURES.filter(({ key }) => risk.measures.includes(key));
const search = section.querySelector("input[type=search]");
let measure = measures.find(({ key }) => key === "cva") ?? measures[0] ?? FIGURES[0];

/** A function that gives the chosen subject's rows of a part, or null if the page had no room for them. */
function readerOf(part) {
  if (!part) return () => [];
  const labels = rowsFrom(part.labels);
  const placesAt = ({ names, places }) => new Map(names.map((name, index) => [name, places[index]]));
  const levels = { Counterparty: placesAt(part.levels.counterparty), "Netting set": placesAt(part.levels.netting_set) };
  return () => {
    const { kind, name } = choice.subject;
    const place = kind ? levels[kind].get(name) : part.book;
    if (place === undefined) return null;
    const [codes, packed] = part.packed[place];
    const values = unpacked(packed);
    return Array.from(new Uint32Array(Uint8Array.from(atob(codes), (byte) => byte.charCodeAt(0)).buffer), (code, row) => ({
      ...labels[code],
      ...Object.fromEntries(part.figures.map((key, column) => [key, withoutNoise(values[row * part.figures.length + column])])),
    }));
  };
}

const [deltaRows, gammaRows, profileRows] = [risk.deltas, risk.gammas, risk.profiles].map(readerOf);
const ofMeasure = (rows) => rows?.filter((row) => row.measure === measure.key) ?? null;
const moveLabel = ({ kind, name }) => `${name} ${kind === "parallel" ? "rates, parallel" : kindLabel(kind)}`;

/** Says why there are no rows, if there are none. */
function explain(box, rows, nothing) {
  const line = box.querySelector(".subject");
  line.hidden = Boolean(rows?.length);
  line.textContent = `${choice.subject.name} ${rows ? nothing : TOO_FAR}`;
  return line.hidden;
}

function riskColumn(key, label) {
  const cell = (row) => formatRisk(row[key], row[`${key}_se`]).map((text, place) => span(place ? "error" : "value", text));
  // By size, with what was not computed on top.
  return { label, cell, numeric: true, value: (row) => (Number.isFinite(row[key]) ? Math.abs(row[key]) : Number.MAX_VALUE) };
}

const deltaTable = new Table(section.querySelector(".deltas"), {
  columns: [
    { label: "Kind", value: (row) => kindLabel(row.kind) },
    textColumn("name", "Name"),
    { label: "Term", value: term },
    textColumn("strike", "Strike"),
    { label: "Quote", numeric: true, value: (row) => row.value, cell: (row) => [String(Number(row.value?.toPrecision(6)))] },
    riskColumn("delta", "Delta"),
    textColumn("unit", "Per"),
    textColumn("method", "Method"),
  ],
  sortBy: "Delta",
});

function showLadders(ladders, page) {
  const [panels, pager] = [".panels", ".pager"].map((name) => section.querySelector(`.ladders ${name}`));
  const start = page * PAGE_LADDERS;
  const shown = ladders.slice(start, start + PAGE_LADDERS);
  for (const plot of panels.querySelectorAll(".plot")) Plotly.purge(plot);
  panels.replaceChildren(...shown.map(ladderFigure));
  shown.forEach((rows, place) => drawLadder(panels.children[place].lastChild, rows));
  const turn = (label, to) => {
    const disabled = to < 0 || to * PAGE_LADDERS >= ladders.length;
    return element("button", { disabled, onclick: () => showLadders(ladders, to) }, label);
  };
  const position = span("position", `Charts ${start + 1}–${start + shown.length} of ${formatWhole(ladders.length)}`);
  pager.replaceChildren(position, turn("Previous", page - 1), turn("Next", page + 1));
  pager.hidden = ladders.length <= PAGE_LADDERS;
}

function drawDeltas() {
  const rows = ofMeasure(deltaRows());
  const query = folded(search.value);
  const found = (rows ?? []).filter((row) => folded(`${row.name} ${kindLabel(row.kind)}`).includes(query));
  section.querySelector(".deltas").hidden = !explain(section, rows, `has no delta of ${measure.label} to these kinds of quote.`);
  showLadders(laddersOf(found), 0);
  deltaTable.show(found);
}

const draws = [drawDeltas];

if (risk.gammas) {
  const box = section.querySelector(".gammas");
  const figures = [riskColumn("delta", "Delta"), riskColumn("gamma", "Gamma")];
  const columns = [{ label: "Move", value: moveLabel }, ...figures, textColumn("unit", "Per"), textColumn("method", "Method")];
  const table = new Table(box, { columns });
  draws.push(() => {
    const rows = ofMeasure(gammaRows());
    box.querySelector(".table").hidden = !explain(box, rows, `has no gamma of ${measure.label}.`);
    table.show(rows ?? []);
  });
}

if (risk.profiles) {
  const box = section.querySelector(".by-date");
  const [select, discounted] = ["risk-move", "risk-discounted"].map((id) => document.getElementById(id));
  const moves = [...new Set(rowsFrom(risk.profiles.labels).map(moveLabel))];

  const drawByDate = (node, rows, key, color) => {
    const at = (count) => rows.map((row) => (Number.isFinite(row[key]) ? row[key] + count * (row[`${key}_se`] || 0) : null));
    const absent = rows.filter((row) => !Number.isFinite(row[key]));
    const shared = { x: rows.map((row) => row.date), mode: "lines" };
    const edge = { ...shared, line: { width: 0 }, showlegend: false, hoverinfo: "skip" };
    const text = rows.map((row) => formatRisk(row[key], row[`${key}_se`]).join(" "));
    const name = `${key === "delta" ? "Delta" : "Gamma"} per ${rows[0].unit} (${chartText(rows[0].method)})`;
    const marks = { name: NOT_COMPUTED, mode: "markers", marker: { symbol: "x", color: ABSENT_COLOR } };
    const traces = [
      { ...edge, y: at(-BAND_ERRORS) },
      { ...edge, y: at(BAND_ERRORS), fill: absent.length ? "none" : "tonexty", fillcolor: `${color}33` },
      { ...shared, y: at(0), mode: "lines+markers", marker: { size: 3 }, name, line: { color, width: 1.8 }, text, hovertemplate: "%{text}" },
      { ...marks, x: absent.map((row) => row.date), y: absent.map(() => 0), hoverinfo: "name" },
    ];
    drawChart(node, traces, {
      xaxis: { type: "date", hoverformat: "%Y-%m-%d" },
      yaxis: { title: { text: chartText(book.currency), standoff: 8 }, rangemode: "tozero" },
    });
  };

  const drawProfile = () => {
    const [move, key] = [moves[select.selectedIndex], discounted.checked ? "discounted_ee" : "ee"];
    const rows = profileRows()?.filter((row) => row.measure === key && moveLabel(row) === move);
    const hasRows = explain(box, rows, `has no sensitivity of EE to ${move}.`);
    box.querySelector(".side-by-side").hidden = !hasRows;
    if (!hasRows) return;
    rows.sort((a, b) => a.date.localeCompare(b.date));
    drawByDate(box.querySelector(".delta"), rows, "delta", RISE_COLOR);
    drawByDate(box.querySelector(".gamma"), rows, "gamma", "#8a4bb8");
  };
  fillSelect(select, moves, drawProfile);
  discounted.onchange = drawProfile;
  watch(["subject"], drawProfile);
}

const drawAll = () => draws.forEach((draw) => draw());
const measureSelect = document.getElementById("risk-measure");
fillSelect(measureSelect, measures.map(({ label }) => label), (index) => {
  measure = measures[index];
  drawAll();
});
measureSelect.selectedIndex = measures.indexOf(measure);
search.oninput = drawDeltas;
addPicker(section);
watch(["subject"], drawAll);
