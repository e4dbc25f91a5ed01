const section = document.getElementById("profiles");
const discounted = document.getElementById("discounted");
const tail = document.getElementById("tail");

function drawCurves() {
  const profile = profileOf(choice.subject, choice.scenario);
  const measures = [...PROFILE_MEASURES, ...(TAIL_MEASURES[tail?.selectedIndex] ?? [])];
  const curves = measures.filter((measure) => measure.discounted || !discounted.checked).map((measure) => ({
    ...measure,
    ...(discounted.checked && { key: measure.discounted, label: `${measure.label}, discounted` }),
    dash: measure.key === "expected_value" ? "dot" : "solid",
    profile,
  }));
  if (tail) tail.disabled = discounted.checked;
  section.querySelector(".discounted-note").hidden = !discounted.checked;
  drawProfiles(section.querySelector(".chart"), curves);
}

function describeSubject() {
  const line = section.querySelector(".subject");
  const figures = choice.subject.figures.get(choice.scenario);
  const item = (label, ...content) => element("span", { className: "item" }, span("label", label), ...content);
  // The book's own figures are in the cards just above.
  line.hidden = choice.subject === wholeBook;
  line.replaceChildren(
    figures.netting_set === undefined ? "" : item("Counterparty", span("value", figures.counterparty)),
    ...figureColumns().map((column) => item(column.label, ...column.cell(figures))),
  );
}

addPicker(section);
if (tail) {
  const labels = book.tail_quantiles.map((quantile) => `${formatFourDigits(100 * quantile)}%`);
  fillSelect(tail, [...labels, "None"], drawCurves);
}
discounted.addEventListener("change", drawCurves);
watch(["scenario", "subject"], describeSubject);
watch(["scenario", "subject"], drawCurves);
