const section = document.getElementById("capital");
const isSampled = section.querySelector(".table").dataset.method !== "sa_ccr";
// Capital by SA-CCR is exact, and so shows no error.
const rows = rowsFrom(data.capital.rows).map((row) => (isSampled ? row : { ...row, capital_se: undefined }));
const byScenario = groupedBy(rows, (row) => row.scenario);

function ratioColumn(key, label, meaning, format) {
  return { ...amountColumn({ key, label, meaning }), cell: (row) => [span("value", format(row[key]))] };
}

const table = new Table(section, {
  columns: [
    textColumn("netting_set", "Netting set"),
    textColumn("counterparty", "Counterparty"),
    amountColumn({ key: "collateral", label: "Collateral", meaning: "Held today, with initial margin received" }),
    amountColumn({ key: "replacement_cost", label: "Replacement cost", meaning: "Of SA-CCR" }),
    amountColumn({ key: "add_on", label: "Add-on", meaning: "Of SA-CCR, over all asset classes" }),
    ratioColumn("multiplier", "Multiplier", "What SA-CCR keeps of the add-on", formatSmall),
    amountColumn({ key: "ead_sa_ccr", label: "EAD, SA-CCR", meaning: "At most what it would be without margin" }),
    amountColumn({ key: "ead_effective_epe", label: "EAD, effective EPE", meaning: "Alpha times EEPE" }),
    ratioColumn("risk_weight", "Risk weight", "", (weight) => `${formatFourDigits(100 * weight)}%`),
    amountColumn({ key: "capital", label: "Capital", bar: true }),
  ],
  sortBy: "Capital",
  onPick: (row) => goToProfile(nettingSets.get(row.netting_set)),
});

watch(["scenario"], () => {
  const sums = rowsFrom(data.capital.sums).find((row) => row.scenario === choice.scenario);
  const item = (label, amount) =>
    element("span", { className: "item" }, span("label", label), span("value", formatAmount(amount)));
  section.querySelector(".subject").replaceChildren(item("Total EAD", sums.ead), item("Total capital", sums.capital));
  table.show(byScenario.get(choice.scenario));
});
