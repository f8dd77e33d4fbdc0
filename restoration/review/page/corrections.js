// Talking to the server, and showing the corrections that it holds.
"use strict";

const LIVE_ZOOM = -1.5; // from further out, the viewer takes its tiles from the last report
const GONE = "The review has ended, and this was not saved. Earlier corrections are safe: start `restoration review` again and open its new link.";
const colourOf = (label) => getComputedStyle(document.body).getPropertyValue(`--${label}`);
const renderers = sides.map((_, side) => L.svg({ pane: ["before", "after"][side], padding: 0.5 }));
const outlines = new Map();
const listeners = [];
let corrections = null;
let lastRequest = Promise.resolve();
let toolHint = "";

stage.append(...["hint", "afar", "busy", "cursor", "crosshair"].map(byId));

function tell(text, isTrouble = false) {
  byId("hint").textContent = text || toolHint;
  byId("hint").classList.toggle("trouble", isTrouble && Boolean(text));
}

async function ask(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const answer = await fetch(path, options).catch(() => null);
  if (!answer || answer.status === 403) throw new Error(GONE);
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

// One after the other, so that quick keys are taken in the order in which they were pressed.
function inTurn(work) {
  lastRequest = lastRequest.then(work).catch((error) => {
    tell(error.message, true);
    if (corrections) show(corrections);
  });
  return lastRequest;
}

async function send(action, body = {}) {
  byId("saved").textContent = "Saving…";
  const answer = await ask(`corrections/${action}`, body);
  show(answer);
  tell(answer.remark, true);
}

const correct = (action, body) => inTurn(() => send(action, body));

function outlineOf(geometry, style, side = 0) {
  return L.geoJSON(geometry, { interactive: false, renderer: renderers[side], smoothFactor: 0.5, ...style });
}

function show(next) {
  const earlier = corrections;
  const shapes = new Map(next.shapes.map((shape) => [shape.name, shape]));
  const changed = [];
  for (const [name, { shape, layer }] of outlines) {
    if (shapes.has(name)) continue;
    layer.remove();
    outlines.delete(name);
    changed.push(shape);
  }
  for (const [name, shape] of shapes) {
    if (outlines.has(name)) continue;
    const layer = outlineOf(shape.geometry, { color: colourOf(shape.label), weight: 1.5, fillOpacity: 0.08 });
    outlines.set(name, { shape, layer: layer.addTo(map) });
    changed.push(shape);
  }
  corrections = next;
  if (earlier) {
    const everywhere = JSON.stringify(earlier.choices) !== JSON.stringify(next.choices)
      || changed.some(({ label }) => label === "crack" || label === "paint");
    if (everywhere || changed.length) redraw(everywhere ? null : changed.map((shape) => shape.bounds));
  }
  const count = next.shapes.length;
  const saved = count ? `${count} correction${count > 1 ? "s" : ""} saved. ` : "";
  byId("saved").textContent = saved + (next.applied ? "The result is up to date." : "Apply writes the result.");
  byId("undo").disabled = !next.canUndo;
  byId("redo").disabled = !next.canRedo;
  byId("apply").disabled = next.applied;
  for (const listener of listeners) listener(next);
}

const markBoxes = layerBoxes.filter((box) => box.value in painting.liveLevels);

function showMarks(shown) {
  for (const box of markBoxes) box.checked = shown;
  change({});
}

function showAfar() {
  byId("afar").hidden = map.getZoom() >= LIVE_ZOOM || !corrections || corrections.applied;
}

listeners.push(showAfar);
map.on("zoomend viewreset", showAfar);
byId("undo").onclick = () => correct("undo");
byId("redo").onclick = () => correct("redo");
