// What spans the sections: the scenario chooser, and the jump from a table's row to its profile.

const scenarioSelect = document.getElementById("scenario");
if (scenarioSelect) {
  fillSelect(scenarioSelect, book.scenarios, (index) => choose("scenario", book.scenarios[index]));
  watch(["scenario"], () => {
    scenarioSelect.selectedIndex = book.scenarios.indexOf(choice.scenario);
    scenarioSelect.classList.toggle("stressed", choice.scenario !== BASE);
    for (const label of document.querySelectorAll(".in-scenario")) {
      label.textContent = choice.scenario === BASE ? "" : ` in scenario ${choice.scenario}`;
    }
  });
}

/** A trade's netting set is undefined here if it was too small to be listed. */
function goToProfile(subject) {
  if (!subject) return;
  choose("subject", subject);
  document.getElementById("profiles").scrollIntoView();
}
