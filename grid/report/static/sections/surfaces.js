const section = document.getElementById("surfaces");
const SHADES = [[0, "#f3f7d9"], [0.35, "#8fd0b9"], [0.7, "#2b8cbe"], [1, "#14284b"]];
const SURFACES = [
  { key: "volatility", rows: "Time", scale: 100, unit: "%", leastRange: 0.1 },
  { key: "skew", rows: "Time", scale: 1, unit: "", leastRange: 0.02 },
  { key: "correlation", rows: "Time to fixing", scale: 1, unit: "", leastRange: 0.02 },
];
const models = [...groupedBy(data.surfaces.models, (each) => each.model)];
let [[, chosen]] = models;

function drawSurfaces() {
  const own = chosen.find((each) => each.scenario === choice.scenario);
  for (const { key, rows, scale, unit, leastRange } of SURFACES) {
    const z = own[key].map((row) => row.map((value) => (value === null ? null : scale * value)));
    const values = z.flat().filter((value) => value !== null);
    const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [0, 0];
    // Without some room, a flat surface would spread its last digits over all the colours.
    const room = Math.max(leastRange - (high - low), 0) / 2;
    const heatmap = {
      type: "heatmap",
      x: own.years,
      y: own.years,
      z,
      zmin: low - room,
      zmax: high + room,
      colorscale: SHADES,
      colorbar: { thickness: 10, outlinewidth: 0, ticksuffix: unit },
      hoverongaps: false,
      hovertemplate: `${rows} %{y:.3~f}, time to fixing %{x:.3~f}: %{z:.4~g}${unit}<extra></extra>`,
    };
    const axis = (title) => ({ title: { text: `${title}, years`, standoff: 6 }, showgrid: false, zeroline: false });
    drawChart(section.querySelector(`.${key}`), [heatmap], {
      showlegend: false,
      hovermode: "closest",
      margin: { l: 44, r: 10, t: 6, b: 40 },
      xaxis: axis("Time to fixing"),
      yaxis: axis(rows),
    });
  }
}

fillSelect(
  document.getElementById("surface-model"),
  models.map(([name]) => name),
  (index) => {
    [, chosen] = models[index];
    drawSurfaces();
  },
);
watch(["scenario"], drawSurfaces);
