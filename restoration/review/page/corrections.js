// Shows the corrections that the server holds, and undoes them.
"use strict";

const LIVE_ZOOM = -1.5; // from further out, the viewer takes its tiles from the last report
const colourOf = (label) => getComputedStyle(document.body).getPropertyValue(`--${label}`);
const renderers = sides.map((_, side) => L.svg({ pane: ["before", "after"][side], padding: 0.5 }));
const outlines = new Map();
const listeners = [];
let corrections = null; // the server's last answer
let isConnected = true;

const GLOBAL_LABELS = ["crack", "paint", "dab", "sound"]; // these act on the whole painting

// A class that has no shape yet has no colour either.
const shapeColour = ({ label, number }, state = corrections) =>
  colourOf(label) || (state?.classes.find((each) => each.number === number)?.colour ?? "#fff");

function outlineOf(geometry, style, side = 0) {
  return L.geoJSON(geometry, { interactive: false, renderer: renderers[side], smoothFactor: 0.5, className: "outline", ...style });
}

// White on black, which shows on any paint, on both sides.
const selectionOf = (geometry, className) => sides.flatMap((_, side) => [
  outlineOf(geometry, { color: "#000", weight: 3.5, opacity: 0.6, fill: false }, side).addTo(map),
  outlineOf(geometry, { color: "#fff", weight: 1.5, fill: false, className: `outline ${className}` }, side).addTo(map),
]);

function showSaved() {
  let text = "";
  if (!isConnected) text = "No connection to `restoration review`; nothing can be saved.";
  else if (unsaved) text = "Saving…";
  else if (corrections) {
    const { count, notes, applied, resultApplied } = corrections;
    const saved = [[count, "correction"], [notes.length, "note"]].filter(([n]) => n).map(([n, word]) => `${n} ${word}${n > 1 ? "s" : ""}`);
    text = saved.length ? `${saved.join(" and ")} saved. ` : "";
    if (applied) text += "The result is up to date.";
    else text += resultApplied ? "Apply updates the report." : "Apply writes the result.";
  }
  byId("saved").textContent = text;
}

function show(next) {
  const earlier = corrections;
  const shapes = new Map(next.shapes.map((shape) => [`${shape.name} ${shape.number}`, shape]));
  const changed = [];
  for (const [name, { shape, layer }] of outlines) {
    if (shapes.has(name)) continue;
    layer.remove();
    outlines.delete(name);
    changed.push(shape);
  }
  for (const [name, shape] of shapes) {
    if (outlines.has(name)) continue;
    const layer = outlineOf(shape.geometry, { color: shapeColour(shape, next), weight: 1.5, fillOpacity: 0.08, className: `outline ${shape.label}` });
    outlines.set(name, { shape, layer: layer.addTo(map) });
    changed.push(shape);
  }
  corrections = next;
  if (earlier) {
    const everywhere = JSON.stringify(earlier.choices) !== JSON.stringify(next.choices)
      || changed.some(({ label }) => GLOBAL_LABELS.includes(label))
      || earlier.classes.length > next.classes.length; // the others may have new numbers
    if (everywhere || changed.length) redraw(everywhere ? null : changed.map((shape) => shape.bounds));
  }
  showSaved();
  byId("warnings").textContent = next.warnings.join(" ");
  byId("undo").disabled = !next.canUndo;
  byId("redo").disabled = !next.canRedo;
  byId("apply").disabled = next.applied;
  for (const listener of listeners) listener(next);
}

// Undo or redo, and show where that was: at its stop, or at least in view.
const travel = (action) => act(async () => {
  const [first] = (await send(action)).changed;
  if (!first) return;
  if (queue.stops.includes(first.stop)) await visit(first.stop);
  else if (!map.getBounds().intersects(boundsOf(first.bounds))) showAround(first.bounds);
});

const MIN_VIEW = 200; // px of the scan

function showAround([x, y, width, height]) {
  const [across, down] = [width, height].map((side) => Math.max(1.3 * side, MIN_VIEW));
  showView([x + (width - across) / 2, y + (height - down) / 2, across, down]);
}

const markBoxes = layerBoxes.filter((box) => box.value in painting.liveLevels);

function showMarks(shown) {
  for (const box of markBoxes) box.checked = shown;
  change({});
}

function showOutlines(shown) {
  byId("outlines").checked = shown;
  stage.classList.toggle("no-outlines", !shown);
}

function showAfar() {
  byId("afar").hidden = map.getZoom() >= LIVE_ZOOM || !corrections || corrections.resultApplied;
}

listeners.push(showAfar);
map.on("zoomend viewreset", showAfar);
byId("outlines").onchange = (event) => showOutlines(event.target.checked);
byId("undo").onclick = () => travel("undo");
byId("redo").onclick = () => travel("redo");
