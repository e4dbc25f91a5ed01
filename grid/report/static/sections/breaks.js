if (data.breaks.total) {
  const table = new Table(document.getElementById("breaks"), {
    columns: [
      textColumn("trade_id", "Trade"),
      textColumn("netting_set", "Netting set"),
      amountColumn({ key: "npv", label: "NPV" }),
      amountColumn({ key: "reference_npv", label: "Reference NPV" }),
      amountColumn({ key: "difference", label: "Difference", bar: true }),
      amountColumn({ key: "tolerance", label: "Tolerance" }),
    ],
  });
  table.show(rowsFrom(data.breaks.rows));
}
