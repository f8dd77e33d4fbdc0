// Classes of damage: which one is dabbed or outlined, which are filled, and getting a view ready for dabs.
"use strict";

const OWN = "damage: "; // starts the name of a class of the user's own
const [classMenu, className] = ["class", "class-name"].map(byId);
const shortName = ({ name }) => name.replace(OWN, "");
const isTeaching = () => tool.label === "dab" || tool.label === "sound";
let shownClasses = "";
let preparation = null; // the request under way

const chosenClass = () => classMenu.value || OWN + className.value;

function showClasses({ classes }) {
  const names = JSON.stringify(classes.map(({ name }) => name));
  if (names !== shownClasses) {
    const chosen = shownClasses ? chosenClass() : sessionStorage.getItem("class") ?? "loss";
    const same = classes.find(({ name }) => name.toLowerCase() === chosen.trim().replace(/\s+/g, " ").toLowerCase());
    const options = classes.filter(({ name }) => name !== "cracks").map((each) => new Option(shortName(each), each.name));
    classMenu.replaceChildren(...options, new Option("new class…", ""));
    classMenu.value = same?.name ?? "";
    className.value = same ? "" : chosen.replace(OWN, "");
    className.hidden = Boolean(same);
    byId("treatments").replaceChildren(...classes.map(treatmentBox));
    shownClasses = names;
  }
  // While changes are on their way, the boxes are ahead of the server.
  if (!unsaved) byId("treatments").querySelectorAll("input").forEach((box, index) => (box.checked = classes[index].filled));
  showTeaching();
}

function treatmentBox(each) {
  const label = byId("treatment").content.firstElementChild.cloneNode(true);
  const [box, swatch, text] = label.children;
  Object.assign(box, { value: each.name, checked: each.filled });
  box.onchange = () => correct("treat", { name: each.name, filled: box.checked });
  swatch.firstChild.style.background = each.colour;
  text.textContent = shortName(each);
  return label;
}

function showTeaching() {
  const [hasDab, hasSound] = ["dab", "sound"].map((label) => corrections?.shapes.some((shape) => shape.label === label));
  let text = "";
  if (isTeaching() && map.getZoom() < LIVE_ZOOM) text = "Zoom in to see what the dabs teach.";
  else if (preparation) text = "Getting this view ready. You can dab already.";
  else if (hasDab && !hasSound) text = "Now dab some sound paint, to see what else is like the damage.";
  else if (hasSound && !hasDab) text = "Now dab some damage.";
  byId("teaching").textContent = text;
}

// The server studies each new view once; after that, a dab is answered quickly.
async function prepareView() {
  preparation?.abort();
  preparation = null;
  if (isTeaching() && map.getZoom() >= LIVE_ZOOM) {
    const own = (preparation = new AbortController());
    const [x, y, width, height] = currentView();
    const side = painting.tile * (map.getZoom() < -0.5 ? 2 : 1); // of the layers' tiles
    const bounds = [x, y].map((at) => Math.floor(Math.max(at, 0) / side) * side)
      .concat([x + width, y + height].map((at) => Math.ceil(Math.max(at, 0) / side) * side));
    showTeaching();
    await fetch("prepare", { method: "POST", body: JSON.stringify({ bounds }), signal: own.signal }).catch(() => null);
    if (preparation === own) preparation = null;
  }
  showTeaching();
}

function showDamage() {
  if (!isTeaching() && tool.label !== "outline") return;
  layerBoxes.find((box) => box.value === "damage").checked = true;
  change({});
}

listeners.push(showClasses);
toolListeners.push(showDamage, prepareView);
map.on("moveend", prepareView);
classMenu.onchange = () => {
  className.hidden = Boolean(classMenu.value);
  (classMenu.value ? surface : className).focus({ preventScroll: true });
};
className.onkeydown = (event) => {
  event.stopPropagation(); // its letters are no shortcuts
  if (event.key === "Enter") surface.focus({ preventScroll: true });
};
addEventListener("pagehide", () => shownClasses && sessionStorage.setItem("class", chosenClass()));
