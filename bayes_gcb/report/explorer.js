// Shows the precomputed result for the chosen year, scenario and cut in methane.
const explorer = document.getElementById("explorer");
const results = JSON.parse(explorer.dataset.results);
const form = explorer.querySelector("form");

function show() {
  const { year, scenario, methane, chosen } = form.elements;
  const result = results[`${year.value} ${scenario.value} ${methane?.value ?? 0}`];
  chosen.value = year.value;
  for (const element of explorer.querySelectorAll("[data-text]")) {
    element.textContent = result[element.dataset.text];
  }
  for (const element of explorer.querySelectorAll("[data-points]")) {
    element.setAttribute("points", result[element.dataset.points]);
  }
}

form.addEventListener("input", show);
form.hidden = false;
show();
