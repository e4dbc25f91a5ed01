const table = new Table(document.getElementById("counterparties"), {
  columns: [textColumn("counterparty", "Counterparty"), ...figureColumns()],
  sortBy: "CVA",
  onPick: (row) => goToProfile(counterparties.get(row.counterparty)),
});

watch(["scenario"], () => table.show([...counterparties.values()].map(({ figures }) => figures.get(choice.scenario))));
