const cards = document.querySelector("#summary .cards");

function card({ key, label, meaning }) {
  const figures = wholeBook.figures.get(choice.scenario);
  const error = figures[`${key}_se`];
  const change = formatChange(figures[key], wholeBook.figures.get(BASE)[key]);
  return element(
    "div",
    { className: "card", title: meaning },
    span("label", label),
    span("value", formatAmount(figures[key])),
    span("error", error === undefined ? meaning : formatError(error)),
    choice.scenario === BASE ? "" : span("change", `vs base: ${change}`),
  );
}

// Too many for one row make two even ones.
if (FIGURES.length > 7) cards.style.setProperty("--across", Math.ceil(FIGURES.length / 2));
watch(["scenario"], () => cards.replaceChildren(...FIGURES.map(card)));
