// The page of an explanation. A subject's columns hold the rows of its value, and then those of its CVA.

const data = JSON.parse(document.getElementById("report-data").textContent);
const MEASURES = ["npv", "cva"];
const [GAIN_COLOR, LOSS_COLOR, TOTAL_COLOR, INK] = ["#0f8a74", "#c8501e", "#56616f", "#17202c"];
const LONGEST_LABEL = 34;
const subjects = [data.book, ...data.sets];
const subjectSelect = document.getElementById("subject");

function rowsOf(subject, measure) {
  const first = MEASURES.indexOf(measure) * data.steps.length;
  const keys = ["change", "change_se", "predicted", "total", "total_se"];
  return data.steps.map((label, i) => ({ label, ...Object.fromEntries(keys.map((key) => [key, subject[key][first + i]])) }));
}

function signed(value) {
  return value === null ? "" : (withoutNoise(value) > 0 ? "+" : "") + formatAmount(value);
}

function amountCell(text, error = null) {
  return element("td", { className: "numeric" }, text, withoutNoise(error) ? span("error", formatError(error)) : "");
}

/** From 0 at the old figure, since the steps are usually small beside it. */
function drawWaterfall(node, rows, measure) {
  const start = rows[0].total;
  const bars = rows.slice(1, -1).map((row) => ({ ...row, from: row.total - row.change - start }));
  bars.push({ label: "Whole change", change: rows.at(-1).total - start, predicted: null, from: 0, isWhole: true });
  const places = bars.map((_, place) => place);
  const isGain = (bar) => bar.change > 0 === (measure === "npv");
  const ends = bars.slice(0, -1).map((bar) => withoutNoise(bar.from + bar.change));
  const hover = (text) => ({ hovertext: bars.map((bar) => chartText(text(bar))), hoverinfo: "text" });
  const traces = [
    {
      mode: "lines",
      x: ends.flatMap((end) => [end, end, null]),
      y: ends.flatMap((_, place) => [place - 0.31, place + 1.31, null]),
      line: { color: "#9aa5b3", width: 1 },
      hoverinfo: "skip",
    },
    {
      type: "bar",
      orientation: "h",
      base: bars.map((bar) => withoutNoise(bar.from)),
      x: bars.map((bar) => withoutNoise(bar.change)),
      y: places,
      width: 0.62,
      marker: { color: bars.map((bar) => (bar.isWhole ? TOTAL_COLOR : isGain(bar) ? GAIN_COLOR : LOSS_COLOR)) },
      ...hover((bar) => `${bar.label}: ${signed(bar.change)}`),
    },
    {
      mode: "markers",
      x: bars.map((bar) => (bar.predicted === null ? null : withoutNoise(bar.from + bar.predicted))),
      y: places,
      marker: { symbol: "diamond", size: 8, color: "#fff", line: { color: INK, width: 1.4 } },
      ...hover((bar) => `${bar.label}: ${signed(bar.change)}, predicted ${signed(bar.predicted)}`),
    },
  ];
  const short = (text) => (text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text);
  const ticktext = bars.map((bar) => chartText(short(bar.label)));
  node.style.setProperty("--bars", bars.length);
  drawChart(node, traces, {
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 20,
    margin: { l: 60, r: 10, t: 24, b: 46 },
    xaxis: { title: { text: `change (${chartText(data.currency)})`, standoff: 8 }, tickangle: 0 },
    yaxis: { range: [bars.length - 0.5, -0.5], tickvals: places, ticktext, fixedrange: true, showgrid: false, zeroline: false },
  });
}

function show(index) {
  subjectSelect.selectedIndex = index;
  for (const measure of MEASURES) {
    const [section, rows] = [document.getElementById(measure), rowsOf(subjects[index], measure)];
    const line = (row) =>
      element(
        "tr",
        {},
        element("td", { title: row.label }, row.label),
        amountCell(signed(row.change), row.change_se),
        amountCell(signed(row.predicted)),
        amountCell(formatAmount(row.total), row.total_se),
      );
    section.querySelector(".in-scenario").textContent = index ? ` of netting set ${subjects[index].name}` : "";
    section.querySelector("tbody").replaceChildren(...rows.map(line));
    drawWaterfall(section.querySelector(".chart"), rows, measure);
  }
}

function list(name, rows, texts, amounts, options = {}) {
  const section = document.getElementById(name);
  if (!section) return;
  const amount = ([key, label]) => ({
    ...amountColumn({ key, label }),
    cell: (row) => [row[key] === null ? "" : formatAmount(row[key])],
  });
  const columns = [...Object.entries(texts).map((entry) => textColumn(...entry)), ...Object.entries(amounts).map(amount)];
  new Table(section, { columns, ...options }).show(rows);
}

function setRow(set, place) {
  const row = { name: set.name, counterparty: set.counterparty, index: place + 1 };
  for (const measure of MEASURES) {
    const rows = rowsOf(set, measure);
    Object.assign(row, { [measure]: rows.at(-1).total, [`${measure}_change`]: rows.at(-1).total - rows[0].total });
  }
  return row;
}

fillSelect(subjectSelect, ["The book", ...data.sets.map((set) => `Netting set: ${set.name}`)], show);
list(
  "sets",
  data.sets.map(setRow),
  { name: "Netting set", counterparty: "Counterparty" },
  { npv: "New value", npv_change: "Change in value", cva: "New CVA", cva_change: "Change in CVA" },
  {
    onPick: (row) => {
      show(row.index);
      document.getElementById("npv").scrollIntoView();
    },
  },
);
const TRADE_TEXTS = { trade_id: "Trade", netting_set: "Netting set" };
list("trades", data.trades, { ...TRADE_TEXTS, step: "Step" }, { old: "Old value", new: "New value" });
list("flows", data.flows, { ...TRADE_TEXTS, date: "Date", currency: "Currency" }, { amount: "Amount", value: `In ${data.currency}` });
show(0);
