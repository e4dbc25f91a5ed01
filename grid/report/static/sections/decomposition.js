const section = document.getElementById("decomposition");
const TERM_COLORS = [
  "#1d5fb4", "#c8501e", "#0f8a74", "#8a4bb8", "#b58900", "#c2307a", "#2a9fd0", "#6b8e23", "#8b5a3c", "#9aa5b3",
];
const METHOD_NAMES = { decomposition: "Decomposed", control_variate: "Control variate", simulation: "Simulated" };
const byScenario = groupedBy(rowsFrom(data.decomposition.rows), (row) => row.scenario);

/** The chosen netting set; for a counterparty or the book, its set with the largest CVA that has a chart. */
function shownRow() {
  const { name, kind } = choice.subject;
  const figures = (row) => nettingSets.get(row.netting_set)?.figures.get(choice.scenario);
  const belongs = (row) =>
    !kind || name === (kind === "Netting set" ? row.netting_set : figures(row)?.counterparty);
  const rows = byScenario.get(choice.scenario).filter((row) => figures(row) && belongs(row));
  return rows.sort((a, b) => Boolean(b.chart) - Boolean(a.chart) || figures(b).cva - figures(a).cva)[0];
}

function termTraces({ chart }) {
  const values = unpacked(chart.values);
  const count = book.dates.length;
  const shared = { x: book.dates, hovertemplate: "%{y:,.4~r}" };
  const bars = chart.names.map((name, term) => ({
    ...shared,
    type: "bar",
    name: chartText(name),
    y: [...values.subarray(term * count, (term + 1) * count)],
    marker: { color: TERM_COLORS[term] },
  }));
  const total = book.dates.map((_, date) => bars.reduce((sum, bar) => sum + bar.y[date], 0));
  return [...bars, { ...shared, mode: "lines", name: "EE", y: total, line: { color: "#17202c", width: 1.8 } }];
}

function drawTerms() {
  const row = shownRow();
  const why = row?.method === "simulation" ? `is simulated: ${row.reason}` : "has its terms in decomposition.csv";
  const line = row?.chart ? `Netting set ${row.netting_set}` : `${row?.netting_set ?? choice.subject.name} ${why}.`;
  section.querySelector(".subject").textContent = line;
  drawChart(section.querySelector(".chart"), row?.chart ? termTraces(row) : [], {
    barmode: "relative",
    xaxis: { type: "date", hoverformat: "%Y-%m-%d", visible: Boolean(row?.chart) },
    yaxis: { title: { text: chartText(book.currency), standoff: 8 }, visible: Boolean(row?.chart) },
  });
}

function numberColumn(key, label, meaning, format) {
  const cell = (row) => [span("value", row.method === "simulation" ? "" : format(row[key]))];
  return { label, meaning, cell, numeric: true, value: (row) => row[key] };
}

const formatShare = (share) => (share < 1e-6 ? "0%" : formatPercent(share));
const table = new Table(section, {
  columns: [
    textColumn("netting_set", "Netting set"),
    { label: "Method", value: (row) => METHOD_NAMES[row.method] },
    textColumn("reason", "Why"),
    textColumn("base_factor", "Base factor"),
    numberColumn("terms", "Terms", "Those that the pilot kept", formatWhole),
    numberColumn("truncation_error", "Truncation", "What the terms alone miss of the profiles", formatShare),
    numberColumn("variance_ratio", "Variance cut", "What a control variate divides the variance by", formatTwoDigits),
  ],
  onPick: (row) => nettingSets.has(row.netting_set) && choose("subject", nettingSets.get(row.netting_set)),
});

watch(["scenario"], () => table.show(byScenario.get(choice.scenario)));
watch(["scenario", "subject"], drawTerms);
