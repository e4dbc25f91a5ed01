const section = document.getElementById("adjustments");
const chart = section.querySelector(".chart");
const bars = ADJUSTMENTS.length > 1 ? [...ADJUSTMENTS, TOTAL] : ADJUSTMENTS;
const [COST_COLOR, BENEFIT_COLOR, TOTAL_COLOR] = ["#c8501e", "#0f8a74", "#56616f"];

function drawBars() {
  const figures = choice.subject.figures.get(choice.scenario);
  const costs = bars.map(({ key }) => (book.benefits.includes(key) ? -1 : 1) * withoutNoise(figures[key]));
  const errors = bars.map(({ key }) => figures[`${key}_se`]);
  const places = bars.map((_, place) => place);
  const color = (bar, place) => (bar === TOTAL ? TOTAL_COLOR : costs[place] < 0 ? BENEFIT_COLOR : COST_COLOR);
  const trace = {
    type: "bar",
    orientation: "h",
    x: costs,
    y: places,
    width: 0.62,
    marker: { color: bars.map(color) },
    error_x: { array: errors.map((error) => BAND_ERRORS * error), color: "#17202c", thickness: 1.2, width: 4 },
    hovertext: bars.map(({ meaning }) => meaning),
    hoverinfo: "text",
  };
  const range = [bars.length - 0.5, -0.5];
  const rows = { range, tickvals: places, fixedrange: true, showgrid: false, zeroline: false };
  const amounts = bars.map(({ key }, place) => `${formatAmount(figures[key])} ${formatError(errors[place])}`);
  const sides = costs.some((cost) => cost < 0) ? "← benefit · cost →" : "cost →";
  const title = { text: `${sides} (${chartText(book.currency)})`, standoff: 8 };
  // The figures are the labels of a second axis, which Plotly draws only if a trace is on it.
  drawChart(chart, [trace, { x: [], y: [], yaxis: "y2" }], {
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 20,
    margin: { l: 60, r: 10, t: 24, b: 46 },
    xaxis: { title, rangemode: "tozero", tickangle: 0 },
    yaxis: { ...rows, ticktext: bars.map(({ label }) => label) },
    yaxis2: { ...AXIS, ...rows, ticktext: amounts, overlaying: "y", side: "right", tickmode: "array" },
  });
}

chart.style.setProperty("--bars", bars.length);
addPicker(section);
watch(["scenario", "subject"], drawBars);
