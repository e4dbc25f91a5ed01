// Deltas as small charts: bars along a curve, and a heat map for volatilities.

const NOT_COMPUTED = "not computed";
const MOST_BARS = 12; // of quotes that have no tenor, in one chart
const [RISE_COLOR, FALL_COLOR, ABSENT_COLOR] = ["#1d5fb4", "#c8501e", "#b3261e"];
const CREDIT_KINDS = ["hazard_rate", "cds_spread", "survival", "recovery"];

const kindLabel = (kind) => kind.replaceAll("_", " ").replace(/^(fx|cds|.)/, (start) => start.toUpperCase());
const isVega = ({ kind }) => kind.endsWith("_vol");
const sizeOf = (row) => (Number.isFinite(row.delta) ? Math.abs(row.delta) : Infinity);
const largestFirst = (size) => (a, b) => (size(b) > size(a)) - (size(b) < size(a));

/** To no more digits than the page holds. */
function formatRisk(value, error) {
  if (!Number.isFinite(value)) return [NOT_COMPUTED];
  return [formatFourDigits(value), ...(error > 0 ? [`± ${formatTwoDigits(error)}`] : [])];
}

/** Of a period or a date, well enough to sort by. */
function yearsTo(term) {
  const [, count, unit] = /^(\d+)([DWMY])(?:$|-)/.exec(term) ?? [];
  if (unit) return count * { D: 1 / 365, W: 7 / 365, M: 1 / 12, Y: 1 }[unit];
  return (Date.parse(term) - Date.parse(book.dates[0])) / (365 * 864e5) || 0;
}

/** The rows of each chart. Credit comes last, since a book may have thousands of names. */
function laddersOf(rows) {
  const groups = groupedBy(rows, (row) => JSON.stringify([row.kind, term(row) && row.name]));
  const ladders = [...groups.values()].map((own) => ({ own, size: own.reduce((sum, row) => sum + sizeOf(row), 0) }));
  const rank = ({ own: [row] }) => (CREDIT_KINDS.includes(row.kind) ? 3 : term(row) ? 2 * isVega(row) : 1);
  ladders.sort((a, b) => rank(a) - rank(b) || largestFirst(({ size }) => size)(a, b));
  return ladders.map(({ own }) => own);
}

function ladderFigure(rows) {
  const [first] = rows;
  const part = !term(first) && rows.length > MOST_BARS ? `: the largest ${MOST_BARS}` : "";
  const name = span("name", term(first) ? `${first.name} · ${kindLabel(first.kind)}` : kindLabel(first.kind) + part);
  const methods = [...new Set(rows.map((row) => row.method).filter(Boolean))].join(", ");
  const caption = element("figcaption", { title: name.textContent }, name, span("error", `per ${first.unit}`));
  return element("figure", {}, caption, span("error", `Method: ${methods}`), element("div", { className: "plot" }));
}

function drawLadder(node, rows) {
  const describe = (row) => {
    const quote = [term(row) || row.name, row.strike].filter(Boolean).join(" ");
    return chartText(`${quote}: ${formatRisk(row.delta, row.delta_se).join(" ")}`);
  };
  const { traces, ...layout } = (isVega(rows[0]) ? vegaMap : deltaBars)(rows, describe);
  const frame = { showlegend: false, hovermode: "closest", hoverdistance: 20, margin: { l: 44, r: 10, t: 6, b: 24 } };
  drawChart(node, traces, { ...frame, ...layout });
}

// Places rather than categories: Plotly would take some labels for dates or numbers.
function labelledAxis(labels, title) {
  const ticks = { tickvals: labels.map((_, place) => place), ticktext: labels.map(chartText) };
  return { ...ticks, title: { text: title, standoff: 4 }, showgrid: false, zeroline: false, fixedrange: true };
}

function absentMarks(rows, x, y, describe) {
  const absent = rows.filter((row) => !Number.isFinite(row.delta));
  const marker = { symbol: "x", size: 10, color: ABSENT_COLOR };
  return { mode: "markers", marker, x: absent.map(x), y: absent.map(y), hovertext: absent.map(describe), hoverinfo: "text" };
}

function deltaBars(all, describe) {
  const hasTenors = Boolean(term(all[0]));
  const rows = [...all].sort(hasTenors ? (a, b) => yearsTo(a.expiry || a.tenor) - yearsTo(b.expiry || b.tenor) : largestFirst(sizeOf));
  if (!hasTenors) rows.splice(MOST_BARS);
  const bars = {
    type: "bar",
    x: rows.map((_, place) => place),
    y: rows.map((row) => (Number.isFinite(row.delta) ? row.delta : null)),
    width: 0.7,
    marker: { color: rows.map((row) => (row.delta < 0 ? FALL_COLOR : RISE_COLOR)) },
    error_y: {
      array: rows.map((row) => (row.delta_se > 0 ? BAND_ERRORS * row.delta_se : null)),
      color: "#17202c",
      thickness: 1.2,
      width: 3,
    },
    hovertext: rows.map(describe),
    hoverinfo: "text",
  };
  const labels = rows.map((row) => (hasTenors ? row.expiry || row.tenor : row.name.length > 14 ? `${row.name.slice(0, 13)}…` : row.name));
  const room = Math.max(4 - rows.length, 0) / 2 + 0.5;
  return {
    traces: [bars, absentMarks(rows, (row) => rows.indexOf(row), () => 0, describe)],
    xaxis: { ...labelledAxis(labels), range: [-room, rows.length - 1 + room] },
    yaxis: { rangemode: "tozero", nticks: 6 },
  };
}

/** Expiries down, and tenors or strikes across. A cap has only its tenor, which then goes down. */
function vegaMap(rows, describe) {
  const down = (row) => row.expiry || row.tenor;
  const tenor = (row) => (row.expiry && row.tenor) || "";
  const hasSmile = rows.some((row) => row.strike !== rows[0].strike);
  const across = (row) => (tenor(row) && !hasSmile ? tenor(row) : `${tenor(row)} ${row.strike}`.trim());
  const strikeOrder = (row) => (isDifference(row) ? 1e3 + parseFloat(row.strike) : strikePlace(row).x);
  const distinct = (label, order) => [...new Set([...rows].sort(order).map(label))];
  const ys = distinct(down, (a, b) => yearsTo(down(a)) - yearsTo(down(b)));
  const xs = distinct(across, (a, b) => yearsTo(tenor(a)) - yearsTo(tenor(b)) || strikeOrder(a) - strikeOrder(b));
  const [x, y] = [(row) => xs.indexOf(across(row)), (row) => ys.indexOf(down(row))];
  const [z, hovertext] = [null, ""].map((empty) => ys.map(() => xs.map(() => empty)));
  for (const row of rows.filter(({ delta }) => Number.isFinite(delta))) {
    z[y(row)][x(row)] = row.delta;
    hovertext[y(row)][x(row)] = describe(row);
  }
  const largest = z.flat().reduce((size, value) => Math.max(size, Math.abs(value)), 0) || 1;
  const heatmap = {
    type: "heatmap",
    z,
    zmin: -largest,
    zmax: largest,
    colorscale: [[0, FALL_COLOR], [0.5, "#e9edf2"], [1, RISE_COLOR]],
    colorbar: { thickness: 8, outlinewidth: 0 },
    xgap: 1,
    ygap: 1,
    hoverongaps: false,
    hovertext,
    hoverinfo: "text",
  };
  const title = !tenor(rows[0]) ? "Strike" : hasSmile ? "Tenor and strike" : "Tenor";
  return {
    traces: [heatmap, absentMarks(rows, x, y, describe)],
    xaxis: { ...labelledAxis(xs, title), range: [-0.5, xs.length - 0.5] },
    yaxis: { ...labelledAxis(ys, rows[0].expiry ? "Expiry" : "Tenor"), range: [ys.length - 0.5, -0.5] },
  };
}
