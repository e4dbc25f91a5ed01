const table = new Table(document.getElementById("netting_sets"), {
  columns: [textColumn("netting_set", "Netting set"), textColumn("counterparty", "Counterparty"), ...figureColumns()],
  sortBy: "CVA",
  onPick: (row) => goToProfile(nettingSets.get(row.netting_set)),
});

watch(["scenario"], () => table.show([...nettingSets.values()].map(({ figures }) => figures.get(choice.scenario))));
