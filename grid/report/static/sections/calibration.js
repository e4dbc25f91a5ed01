const section = document.getElementById("calibration");
const QUOTE_KINDS = new Map([
  ["swaption_normal_vol", { label: "Normal swaption volatility", unit: " bp", scale: 1e4 }],
  ["swaption_black_vol", { label: "Black swaption volatility", unit: "%", scale: 100 }],
  ["fx_vol", { label: "FX volatility", unit: "%", scale: 100 }],
]);
const MAX_TICKS = 12;
const formatHundredths = numberFormat({ minimumFractionDigits: 2, maximumFractionDigits: 2 });

const kindOf = (quote) => QUOTE_KINDS.get(quote.kind) ?? { label: quote.kind, unit: "", scale: 1 };
const formatQuote = (quote, value) => formatHundredths(value * kindOf(quote).scale) + kindOf(quote).unit;
const misfit = (quote) => (quote.fitted ?? NaN) - quote.market;
const term = (quote) => (quote.tenor ? `${quote.expiry} × ${quote.tenor}` : quote.expiry);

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
  const worst = quotes.reduce((a, b) => (Math.abs(misfit(b)) > Math.abs(misfit(a)) ? b : a));
  return `Quotes fitted: ${quotes.length}. Largest difference: ${formatQuote(worst, misfit(worst))}.`;
}

function drawFit() {
  const quotes = chosenQuotes.filter((quote) => quote.scenario === choice.scenario);
  const { unit, scale } = kindOf(chosenQuotes[0]);
  const level = (quotes[0] ?? chosenQuotes[0]).market * scale;
  const positions = quotes.map((_, position) => position);
  const ticks = positions.filter((position) => position % Math.ceil(quotes.length / MAX_TICKS) === 0);
  const trace = (name, key, style) => ({
    name,
    x: positions,
    y: quotes.map((quote) => (quote[key] ?? NaN) * scale),
    text: quotes.map((quote) => chartText(`${term(quote)}: ${formatQuote(quote, quote[key] ?? NaN)}`)),
    hovertemplate: "%{text}",
    ...style,
  });
  const traces = [
    trace("Market", "market", { mode: "markers", marker: { symbol: "circle-open", size: 11, color: "#c8501e" } }),
    trace("Fitted", "fitted", { mode: "lines+markers", marker: { size: 5 }, line: { color: "#1d5fb4", width: 1.5 } }),
  ];
  drawChart(section.querySelector(".chart"), traces, {
    hovermode: "x",
    xaxis: { tickvals: ticks, ticktext: ticks.map((position) => chartText(term(quotes[position]))), zeroline: false },
    // Without some room, flat quotes would zoom the axis in on the solver's last digits.
    yaxis: { ticksuffix: unit, autorangeoptions: { include: [0.98 * level, 1.02 * level] } },
  });
  section.querySelector(".subject").textContent = describeFit(quotes);
  table.show(quotes);
}

fillSelect(
  document.getElementById("calibrated-model"),
  fits.map(([label]) => label),
  (index) => {
    [, chosenQuotes] = fits[index];
    drawFit();
  },
);
watch(["scenario"], drawFit);
