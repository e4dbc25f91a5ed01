// A search box that chooses the subject: the book, a counterparty or a netting set.

const PICKER_OPTIONS = 50;
const searchableSubjects = [wholeBook, ...counterparties.values(), ...nettingSets.values()].map((subject) => ({
  subject,
  text: folded(subject.name),
}));

function subjectLabel(subject) {
  return subject.kind ? `${subject.kind}: ${subject.name}` : subject.name;
}

/** Exact matches come first, so that "NS1" is not buried under "NS10" to "NS1999". */
function subjectsMatching(query) {
  const found = searchableSubjects.filter(({ text }) => text.includes(query));
  return found.sort((a, b) => (b.text === query) - (a.text === query)).map(({ subject }) => subject);
}

function addPicker(section) {
  const input = element("input", { role: "combobox", placeholder: "Find a counterparty or netting set" });
  const list = element("ul", { role: "listbox", id: `${section.id}-options`, tabIndex: -1 });
  Object.assign(input, { ariaLabel: input.placeholder, autocomplete: "off", spellcheck: false });
  input.setAttribute("aria-controls", list.id);
  section.querySelector(".picker").append(input, list);
  let offered = [];
  let active = 0;

  function close() {
    list.hidden = true;
    list.replaceChildren();
    input.ariaExpanded = "false";
    input.value = subjectLabel(choice.subject);
  }

  function pick(subject) {
    choose("subject", subject);
    input.blur();
  }

  function activate(index) {
    if (index < 0 || index >= offered.length) return;
    active = index;
    offered.forEach((_, option) => (list.children[option].ariaSelected = String(option === index)));
    input.setAttribute("aria-activedescendant", list.children[index].id);
    list.children[index].scrollIntoView({ block: "nearest" });
  }

  function offer() {
    const found = subjectsMatching(folded(input.value));
    offered = found.slice(0, PICKER_OPTIONS);
    const option = (subject, index) =>
      element(
        "li",
        { role: "option", id: `${list.id}-${index}`, onclick: () => pick(subject) },
        span("name", subject.name),
        span("kind", subject.kind),
      );
    list.replaceChildren(...offered.map(option));
    const rest = found.length - offered.length;
    if (rest || !found.length) {
      const hint = rest ? `${formatWhole(rest)} more: type to narrow` : "Nothing matches";
      list.append(element("li", { className: "hint", role: "presentation" }, hint));
    }
    list.hidden = false;
    input.ariaExpanded = "true";
    activate(0);
  }

  input.onfocus = () => {
    input.value = "";
    offer();
  };
  input.oninput = offer;
  input.onblur = close;
  input.onkeydown = (event) => {
    if (event.key === "ArrowDown") activate(active + 1);
    else if (event.key === "ArrowUp") activate(active - 1);
    else if (event.key === "Enter" && offered.length) pick(offered[active]);
    else if (event.key === "Escape") input.blur();
    else return;
    event.preventDefault();
  };
  // Otherwise the box would lose focus, and close the list, before the click lands.
  list.onmousedown = (event) => event.preventDefault();
  watch(["subject"], close);
}
