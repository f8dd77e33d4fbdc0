// The sensitivity and the clusters, which act on the whole painting.
"use strict";

const dial = byId("sensitivity");
const clusterButtons = () => [...document.querySelectorAll("#clusters input")];

function showChoices({ choices }) {
  dial.value = choices.sensitivity;
  byId("sensitivity-value").value = choices.sensitivity.toFixed(2);
  for (const button of clusterButtons()) {
    const chosen = ["reject", "accept"].find((way) => choices[`${way}_clusters`].includes(Number(button.name)));
    button.checked = button.value === (chosen ?? "");
  }
}

function chooseClusters() {
  const numbers = (way) => clusterButtons().filter((each) => each.checked && each.value === way).map((each) => Number(each.name));
  correct("choose", { reject_clusters: numbers("reject"), accept_clusters: numbers("accept") });
}

function showClusters(clusters) {
  if (!dial) return;
  byId("clusters").replaceChildren(...clusters.map(({ number, examples }) => {
    const card = byId("cluster").content.cloneNode(true);
    card.querySelector("legend").textContent = `Cluster ${number}`;
    for (const button of card.querySelectorAll("input")) Object.assign(button, { name: number, onchange: chooseClusters });
    examples.forEach(([top, left, bottom, right], index) => {
      const button = card.querySelector(".samples").appendChild(document.createElement("button"));
      const side = Math.max(right - left, bottom - top);
      button.onclick = () => showView([left - side, top - side, 3 * side, 3 * side]);
      button.append(Object.assign(new Image(), { loading: "lazy", alt: `Show example ${index + 1}`, src: `clusters/${number}/${index}` }));
    });
    return card;
  }));
  showChoices(corrections);
}

if (dial) {
  listeners.push(showChoices);
  dial.oninput = () => (byId("sensitivity-value").value = Number(dial.value).toFixed(2));
  dial.onchange = () => correct("choose", { sensitivity: Number(dial.value) });
}
