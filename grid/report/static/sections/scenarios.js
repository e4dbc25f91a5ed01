const section = document.getElementById("scenarios");
const STRESS_COLORS = ["#1d5fb4", "#c8501e", "#0f8a74", "#8a4bb8", "#b58900", "#c2307a", "#2a9fd0"];
const STRESS_DASHES = ["solid", "dash", "dot"];

const measures = [
  ...PROFILE_MEASURES,
  ...TAIL_MEASURES.flat(),
  ...PROFILE_MEASURES.filter((measure) => measure.discounted).map((measure) => ({
    key: measure.discounted,
    label: `${measure.label}, discounted`,
  })),
];
let measure = measures[0];

function lineStyle(position) {
  if (position === 0) return { color: "#17202c" };
  const round = Math.floor((position - 1) / STRESS_COLORS.length);
  return {
    color: STRESS_COLORS[(position - 1) % STRESS_COLORS.length],
    dash: STRESS_DASHES[round % STRESS_DASHES.length],
  };
}

function drawOverlay() {
  const curves = book.scenarios.map((scenario, position) => ({
    ...lineStyle(position),
    label: scenario,
    key: measure.key,
    sign: 1,
    profile: profileOf(choice.subject, scenario),
  }));
  drawProfiles(section.querySelector(".chart"), curves);
}

function withChange(figure) {
  const column = amountColumn(figure);
  const base = () => choice.subject.figures.get(BASE)[figure.key];
  const change = (row) => (row.scenario === BASE ? "" : span("change", formatChange(row[figure.key], base())));
  return { ...column, cell: (row) => [...column.cell(row), change(row)] };
}

const table = new Table(section, { columns: [textColumn("scenario", "Scenario"), ...FIGURES.map(withChange)] });

addPicker(section);
fillSelect(
  document.getElementById("compared-measure"),
  measures.map(({ label }) => label),
  (index) => {
    measure = measures[index];
    drawOverlay();
  },
);
watch(["subject"], () => table.show([...choice.subject.figures.values()]));
watch(["subject"], drawOverlay);
