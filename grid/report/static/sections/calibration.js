const section = document.getElementById("calibration");
const COLORS = ["#1d5fb4", "#c8501e", "#0f8a74", "#8a4fb0", "#a87b00", "#c23a7a", "#5d6979", "#2a9fd0", "#6b8e23"];
const MAX_TICKS = 12;

const label = (quote) => `${term(quote)} ${quote.strike ?? ""}`.trim();

// One chart has one unit, so a model fitted to two kinds of quote is offered twice.
const fits = [...groupedBy(rowsFrom(data.calibration.rows), (quote) => `${quote.model} · ${kindOf(quote).label}`)];
let [[, chosenQuotes]] = fits;

function quoteColumn(label, value) {
  return { label, value, numeric: true, cell: (quote) => [formatQuote(quote, value(quote))] };
}

const table = new Table(section, {
  columns: [
    textColumn("name", "Quote"),
    { label: "Term", value: term },
    textColumn("strike", "Strike"),
    quoteColumn("Market", (quote) => quote.market),
    quoteColumn("Fitted", (quote) => quote.fitted ?? NaN),
    quoteColumn("Difference", misfit),
  ],
});

function describeFit(quotes) {
  if (!quotes.length) return "This model was not fitted in this scenario.";
  const size = (quote) => (quote.fitted === null ? Infinity : Math.abs(misfit(quote)));
  const worst = quotes.reduce((a, b) => (size(b) > size(a) ? b : a));
  const largest = `Largest difference: ${formatQuote(worst, misfit(worst))}, at ${label(worst)}.`;
  return `Quotes: ${quotes.length}. RMSE: ${formatQuote(worst, rootMeanSquare(quotes))}. ${largest}`;
}

/** The curves to draw, by name, and each quote's place along the chart with the ticks that mark those places. */
function arranged(quotes) {
  const terms = [...new Set(quotes.map(term))];
  const isSmile = terms.length < quotes.length;
  if (isSmile && quotes.every(isFixedStrike)) {
    const byStrike = [...quotes].sort((a, b) => a.strike - b.strike);
    const curves = terms.map((name) => [name, byStrike.filter((quote) => term(quote) === name)]);
    return { curves, place: (quote) => Number(quote.strike), ticks: {} };
  }
  const shown = terms.filter((_, position) => position % Math.ceil(terms.length / MAX_TICKS) === 0);
  return {
    curves: isSmile ? [...groupedBy(quotes, (quote) => quote.strike)] : [["", quotes]],
    place: (quote) => terms.indexOf(term(quote)),
    ticks: { tickvals: shown.map((name) => terms.indexOf(name)), ticktext: shown.map(chartText) },
  };
}

/** A lone curve tells market from fit by colour. In a smile the colour is the curve's, and the legend names those. */
function fitTraces([name, quotes], index, place) {
  const color = COLORS[index % COLORS.length];
  const trace = (key, style) => ({
    x: quotes.map(place),
    y: quotes.map((quote) => (quote[key] ?? NaN) * kindOf(quote).scale),
    yaxis: quotes.some(isDifference) ? "y2" : "y",
    text: quotes.map((quote) => chartText(`${label(quote)} ${key}: ${formatQuote(quote, quote[key] ?? NaN)}`)),
    hovertemplate: "%{text}<extra></extra>",
    legendgroup: name,
    ...style,
  });
  const ring = { symbol: "circle-open", size: 11, color: name ? color : COLORS[1] };
  const line = { color, width: 1.5 };
  return [
    trace("market", { name: "Market", showlegend: !name, mode: "markers", marker: ring }),
    trace("fitted", { name: chartText(name || "Fitted"), mode: "lines+markers", marker: { size: 5 }, line }),
  ];
}

function drawFit() {
  const quotes = chosenQuotes.filter((quote) => quote.scenario === choice.scenario);
  const { unit, scale } = kindOf(chosenQuotes[0]);
  const level = (quotes.find((quote) => !isDifference(quote)) ?? chosenQuotes[0]).market * scale;
  const { curves, place, ticks } = arranged(quotes);
  // Risk reversals and butterflies are far smaller than volatilities, so they have a panel of their own.
  const split = quotes.some(isDifference);
  // Without some room, flat quotes would zoom the axis in on the solver's last digits.
  const room = { include: [0.98 * level, 1.02 * level] };
  const traces = curves.flatMap((curve, index) => fitTraces(curve, index, place));
  drawChart(section.querySelector(".chart"), traces, {
    hovermode: "x",
    xaxis: { ...ticks, zeroline: false, anchor: split ? "y2" : "y" },
    yaxis: { ticksuffix: unit, autorangeoptions: room, domain: [split ? 0.6 : 0, 1] },
    ...(split && { yaxis2: { ...AXIS, ticksuffix: unit, domain: [0, 0.54] } }),
  });
  section.querySelector(".subject").textContent = describeFit(quotes);
  section.querySelector(".note").hidden = !curves[0][0];
  table.show(quotes);
  showSmiles(section.querySelector(".smiles"), quotes);
}

fillSelect(
  document.getElementById("calibrated-model"),
  fits.map(([label]) => label),
  (index) => {
    [, chosenQuotes] = fits[index];
    table.page = 0;
    drawFit();
  },
);
watch(["scenario"], drawFit);
