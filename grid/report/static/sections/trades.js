const tradesByScenario = groupedBy(rowsFrom(data.trades.rows), (row) => row.scenario);
const table = new Table(document.getElementById("trades"), {
  columns: [
    textColumn("trade_id", "Trade"),
    textColumn("type", "Type"),
    textColumn("netting_set", "Netting set"),
    textColumn("counterparty", "Counterparty"),
    amountColumn({ key: "npv", label: "NPV" }),
    ...ADJUSTMENTS.map(({ key, label }) => amountColumn({ key, label: `Share of ${label}`, bar: key === "cva" })),
  ],
  sortBy: "Share of CVA",
  onPick: (row) => goToProfile(nettingSets.get(row.netting_set)),
});

watch(["scenario"], () => table.show(tradesByScenario.get(choice.scenario) ?? []));
