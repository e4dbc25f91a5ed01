// Charts, through Plotly.

const BAND_ERRORS = 2;
const AXIS = { automargin: true, gridcolor: "#e9edf2", zerolinecolor: "#9aa5b3", ticklabelstandoff: 6 };

/** Plotly reads tags and entities in every label, so a user's text goes through this first. */
function chartText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function drawChart(node, traces, { xaxis, yaxis, ...layout }) {
  Plotly.react(
    node,
    traces,
    {
      font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#3b4656" },
      margin: { l: 60, r: 10, t: 34, b: 30 },
      showlegend: true,
      legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.01, yanchor: "bottom" },
      hovermode: "x unified",
      hoverdistance: -1, // the nearest date, however sparse they are
      hoverlabel: { namelength: -1, bordercolor: "#d9dfe7" },
      xaxis: { ...AXIS, ...xaxis },
      yaxis: { ...AXIS, ...yaxis },
      ...layout,
    },
    {
      responsive: true,
      displaylogo: false,
      showTips: false,
      // Plotly would otherwise offer to upload the chart to its own service.
      showSendToCloud: false,
      modeBarButtons: [["toImage", "resetScale2d"]],
    },
  );
}

/** Draw curves, each { label, color, profile, key, sign } and optionally `dash`, with their error bands. */
function drawProfiles(node, curves) {
  const missing = curves.some((curve) => curve.profile === null);
  const text = "This profile is too far down the list to fit in the page.<br>It is in the result tables.";
  drawChart(node, missing ? [] : curves.flatMap(curveTraces), {
    xaxis: { type: "date", hoverformat: "%Y-%m-%d", visible: !missing },
    yaxis: { title: { text: chartText(book.currency), standoff: 8 }, rangemode: "tozero", visible: !missing },
    annotations: missing ? [{ text, showarrow: false, xref: "paper", yref: "paper", x: 0.5, y: 0.5 }] : [],
  });
}

function curveTraces({ label, color, dash, profile, key, sign }, index) {
  const values = profile[key];
  const errors = profile[`${key}_se`];
  const shifted = (count) => values.map((value, date) => sign * value + count * errors[date]);
  const shared = { x: book.dates, mode: "lines", legendgroup: `curve ${index}` };
  const edge = { ...shared, line: { width: 0 }, showlegend: false, hoverinfo: "skip" };
  return [
    { ...edge, y: shifted(-BAND_ERRORS) },
    { ...edge, y: shifted(BAND_ERRORS), fill: "tonexty", fillcolor: `${color}33` },
    {
      ...shared,
      mode: book.dates.length > 2 ? "lines" : "lines+markers",
      name: chartText(label),
      y: values.map((value) => sign * value),
      line: { color, dash, width: 1.8 },
      text: values.map((value, date) => formatPoint(value, errors[date])),
      hovertemplate: "%{text}",
    },
  ];
}
