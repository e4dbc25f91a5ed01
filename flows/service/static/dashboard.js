// Fetches the panels, which the service renders with users' text escaped, and swaps in those that have changed.

const REFRESH_MILLISECONDS = 2000;
const CURVES = [
  { key: "peak_pfe", name: "Peak PFE", color: "#c8501e", yaxis: "y" },
  { key: "epe", name: "EPE", color: "#1d5fb4", yaxis: "y" },
  { key: "cva", name: "CVA", color: "#0f8a74", yaxis: "y2" },
];

function drawDays(days) {
  const traces = CURVES.map(({ key, name, color, yaxis }) => ({
    name,
    yaxis,
    x: days.map((day) => day.as_of),
    y: days.map((day) => day[key]),
    text: days.map((day) => (day.complete ? "" : " incomplete")),
    mode: "lines+markers",
    marker: { color, symbol: days.map((day) => (day.complete ? "circle" : "x-open")) },
    hovertemplate: "%{y:,.0f}%{text}",
  }));
  const axis = { automargin: true, gridcolor: "#e9edf2", visible: days.length > 0 };
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12 },
    margin: { l: 50, r: 10, t: 24, b: 24 },
    legend: { orientation: "h", y: 1, yanchor: "bottom" },
    hovermode: "x unified",
    xaxis: { ...axis, type: "category", nticks: 6, anchor: "y2" },
    yaxis: { ...axis, domain: [0.46, 1], title: { text: days.at(-1)?.base_currency } },
    yaxis2: { ...axis, domain: [0, 0.38] },
  };
  Plotly.react("chart", traces, layout, { responsive: true, displayModeBar: false, showSendToCloud: false });
}

async function refresh() {
  try {
    // By its full address, since a fetch refuses one that inherits a password from the page's.
    const address = new URL("panels", location.origin + location.pathname);
    const answer = await fetch(address, { signal: AbortSignal.timeout(15000) });
    if (!answer.ok) throw new Error(answer.statusText);
    const panels = new DOMParser().parseFromString(await answer.text(), "text/html").body.children;
    for (const panel of [...panels]) {
      const shown = document.getElementById(panel.id);
      if (shown.isEqualNode(panel)) continue;
      shown.replaceWith(panel);
      if (panel.id === "days") drawDays(JSON.parse(panel.dataset.days));
    }
    document.getElementById("stale").hidden = true;
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(refresh, REFRESH_MILLISECONDS);
}

refresh();
