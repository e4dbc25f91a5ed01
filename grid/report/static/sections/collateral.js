const section = document.getElementById("collateral");
const [EE, ENE] = ["ee", "ene"].map((name) => PROFILE_MEASURES.find(({ key }) => key === name));
const BEFORE_AND_AFTER = [EE, ENE].flatMap((measure) => [
  { ...measure, key: `${measure.key}_before`, label: `${measure.label} before`, dash: "dash" },
  { ...measure, label: `${measure.label} after` },
]);
const HELD = { key: "collateral", label: "Collateral held", sign: 1, color: "#56616f" };
const INITIAL_MARGINS = [
  { key: "initial_margin", label: "Initial margin received", sign: 1, color: "#8a4bb8" },
  { key: "own_initial_margin", label: "Initial margin posted", sign: -1, color: "#b58900" },
];

function drawCollateral() {
  const { subject, scenario } = choice;
  const hasCollateral = subject.figures.get(scenario).has_collateral;
  const profile = profileOf(subject, scenario, hasCollateral ? "collateral" : "profile");
  const draw = (name, measures) =>
    drawProfiles(
      section.querySelector(name),
      measures.map((measure) => ({ ...measure, profile })),
    );
  const line = section.querySelector(".subject");
  line.hidden = hasCollateral;
  line.textContent = `${subject.name} has no collateral: its exposure is the same before and after.`;
  draw(".exposure", hasCollateral ? BEFORE_AND_AFTER : [EE, ENE]);
  const margins = INITIAL_MARGINS.filter(({ key }) => profile?.[key]?.some(Boolean));
  draw(".held", hasCollateral ? [HELD, ...margins] : []);
  section.querySelector(".held").style.visibility = hasCollateral && profile ? "" : "hidden";
}

addPicker(section);
watch(["scenario", "subject"], drawCollateral);
