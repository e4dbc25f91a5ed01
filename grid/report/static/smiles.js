// Market against model across the strikes, in a small chart for each expiry and tenor.

const PAGE_SMILES = 16;

/** One expiry's quotes as volatilities: a risk reversal and its butterfly become the two wings. */
function smilePoints(quotes) {
  const byStrike = new Map(quotes.map((quote) => [quote.strike, quote]));
  return quotes.flatMap((quote) => {
    if (!isDifference(quote)) return [quote];
    const delta = quote.strike.slice(0, -2);
    const [level, butterfly] = [byStrike.get("ATM"), byStrike.get(`${delta}BF`)];
    if (quote === butterfly || !level || !butterfly) return [];
    const wing = (key, sign) => (level[key] ?? NaN) + (butterfly[key] ?? NaN) + (sign * (quote[key] ?? NaN)) / 2;
    return [["P", -1], ["C", 1]].map(([side, sign]) => (
      { ...quote, strike: delta + side, market: wing("market", sign), fitted: wing("fitted", sign) }
    ));
  });
}

/** Strikes on one scale can share an axis. Relative ones have ATM at 0. */
function strikePlace(quote) {
  if (isFixedStrike(quote)) return { scale: "fixed", x: Number(quote.strike) };
  const [, delta, side] = /^([\d.]+)([CP])$/.exec(quote.strike) ?? [];
  if (delta) return { scale: "relative", x: side === "C" ? 50 - delta : delta - 50 };
  return { scale: "relative", x: parseFloat((quote.strike ?? "").replace(/^ATM|\s/g, "")) || 0 };
}

function drawSmile(node, quotes) {
  const points = smilePoints(quotes).map((quote) => ({ ...quote, ...strikePlace(quote) }));
  points.sort((a, b) => a.scale.localeCompare(b.scale) || a.x - b.x);
  const curves = [...groupedBy(points, (point) => point.scale).values()];
  // The table does not say where a relative strike lies among fixed ones, so they stand side by side, unjoined.
  if (curves.length > 1) points.forEach((point, position) => (point.x = position));
  const { unit, scale } = kindOf(quotes[0]);
  const trace = (curve, key, style) => ({
    x: curve.map((point) => point.x),
    y: curve.map((point) => (point[key] ?? NaN) * scale),
    text: curve.map((point) => chartText(`${point.strike} ${key}: ${formatQuote(point, point[key])}`)),
    hovertemplate: "%{text}<extra></extra>",
    ...style,
  });
  const traces = curves.flatMap((curve) => [
    trace(curve, "market", { mode: "markers", marker: { symbol: "circle-open", size: 9, color: "#c8501e" } }),
    trace(curve, "fitted", { mode: "lines+markers", marker: { size: 4 }, line: { color: "#1d5fb4", width: 1.5 } }),
  ]);
  const marked = points.filter((_, position) => position % Math.ceil(points.length / 5) === 0);
  const tick = (point) => chartText((point.strike ?? "").replace(/^ATM(?=.)/, ""));
  const level = (points[0]?.market ?? 0) * scale;
  drawChart(node, traces, {
    showlegend: false,
    hovermode: "x",
    margin: { l: 44, r: 10, t: 6, b: 24 },
    xaxis: { tickvals: marked.map((point) => point.x), ticktext: marked.map(tick), zeroline: false },
    yaxis: { ticksuffix: unit, nticks: 5, autorangeoptions: { include: [0.98 * level, 1.02 * level] } },
  });
}

/** Fill `box` with a page of the smiles among `quotes`, or hide it if there are none. */
function showSmiles(box, quotes, page = 0) {
  const groups = groupedBy(quotes, (quote) => `${quote.name} ${term(quote)}`);
  const smiles = [...groups].filter(([, own]) => own.length > 1);
  const panels = box.querySelector(".panels");
  const start = page * PAGE_SMILES;
  const shown = smiles.slice(start, start + PAGE_SMILES);
  const figure = ([name, own]) => {
    const error = span("error", `RMSE ${formatQuote(own[0], rootMeanSquare(own))}`);
    return element("figure", {}, element("figcaption", {}, span("name", name), error), element("div", { className: "plot" }));
  };
  box.hidden = !smiles.length;
  for (const plot of panels.querySelectorAll(".plot")) Plotly.purge(plot);
  panels.replaceChildren(...shown.map(figure));
  shown.forEach(([, own], position) => drawSmile(panels.children[position].lastChild, own));

  const turn = (label, to) => {
    const disabled = to < 0 || to * PAGE_SMILES >= smiles.length;
    return element("button", { disabled, onclick: () => showSmiles(box, quotes, to) }, label);
  };
  const pager = box.querySelector(".pager");
  const position = span("position", `Smiles ${start + 1}–${start + shown.length} of ${formatWhole(smiles.length)}`);
  pager.replaceChildren(position, turn("Previous", page - 1), turn("Next", page + 1));
  pager.hidden = smiles.length <= PAGE_SMILES;
  box.querySelector(".wings").hidden = !quotes.some(isDifference);
}
