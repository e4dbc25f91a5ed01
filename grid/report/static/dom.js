// Building the page. Strings always become text nodes, so a user's names are never read as markup.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function span(className, text) {
  return element("span", { className }, text);
}

/** Fill a <select>; `onChoice` gets the chosen label's position. */
function fillSelect(select, labels, onChoice) {
  select.replaceChildren(...labels.map((label) => new Option(label)));
  select.addEventListener("change", () => onChoice(select.selectedIndex));
}

/** Text as searches compare it: without case or accents. */
function folded(text) {
  return text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
}
