// The sensitivity and the clusters, which act on the whole painting.
"use strict";

const dial = byId("sensitivity");
const showSensitivity = (value) => (byId("sensitivity-value").value = value.toFixed(2));
const clusterButtons = () => [...document.querySelectorAll("#clusters input")];

// While changes are on their way, the controls are ahead of the server, and are left as the user set them.
function showChoices() {
  if (unsaved || !corrections) return;
  const { choices } = corrections;
  if (!dial.matches(":active")) dial.value = choices.sensitivity;
  showSensitivity(dial.matches(":active") ? Number(dial.value) : choices.sensitivity);
  for (const button of clusterButtons()) {
    const chosen = ["reject", "accept"].find((way) => choices[`${way}_clusters`].includes(Number(button.name)));
    button.checked = button.value === (chosen ?? "");
  }
}

const chooseCluster = ({ target }) => correct("cluster", { number: Number(target.name), choice: target.value || null });

function showClusters(clusters) {
  if (!dial) return;
  byId("clusters").replaceChildren(...clusters.map(({ number, examples }) => {
    const card = byId("cluster").content.cloneNode(true);
    card.querySelector("legend").textContent = `Cluster ${number}`;
    for (const button of card.querySelectorAll("input")) Object.assign(button, { name: number, onchange: chooseCluster });
    examples.forEach(([top, left, bottom, right], index) => {
      const button = card.querySelector(".samples").appendChild(document.createElement("button"));
      const side = Math.max(right - left, bottom - top);
      button.onclick = () => showView([left - side, top - side, 3 * side, 3 * side]);
      button.append(Object.assign(new Image(), { loading: "lazy", alt: `Show example ${index + 1}`, src: `clusters/${number}/${index}` }));
    });
    return card;
  }));
  showChoices();
}

if (dial) {
  listeners.push(showChoices);
  dial.oninput = () => showSensitivity(Number(dial.value));
  dial.onchange = () => correct("sensitivity", { sensitivity: Number(dial.value) });
}
