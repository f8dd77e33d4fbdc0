// Clicks and drags of mouse, pen or finger become gestures, which the server turns into shapes.
"use strict";

const CLICK_REACH = 8; // screen px within which a click finds its line
const toolButtons = [...document.querySelectorAll("input[name=tool]")];
const surface = map.getContainer();
const tool = { label: "none", name: "move" };
const toolListeners = [];
let stroke = null; // the drag under way
let question = []; // the outline of a large fill that waits for the user's answer
let isPanning = false; // the space bar is held

const isDragged = () => !isPanning && ["brush", "lasso", "box"].includes(tool.name);
const isClassed = () => tool.label === "dab" || tool.label === "outline";
const described = () => ({ label: tool.label, tool: tool.name, damage: isClassed() ? chosenClass() : "" });
const brushWidth = () => Number(byId("brush-size").value);
const inScan = (screenPixels) => Math.max(screenPixels / 2 ** map.getZoom(), 0.75);

function showTool() {
  map.dragging[isDragged() ? "disable" : "enable"]();
  map.doubleClickZoom[tool.name === "move" ? "enable" : "disable"]();
  surface.classList.toggle("aiming", tool.name !== "move" && !isPanning);
  byId("brush").hidden = tool.name !== "brush";
  byId("cursor").hidden = true;
}

function takeTool(button) {
  dropStroke();
  dropQuestion();
  button.checked = true;
  [tool.label, tool.name] = button.value.split("-");
  toolHint = button.dataset.hint + (isDragged() ? " Hold Space to move." : "");
  if (tool.name === "line" && ["keep", "paint"].includes(tool.label)) showMarks(true);
  tell("");
  showTool();
  for (const listener of toolListeners) listener();
}

function extendStroke(place) {
  if (!stroke) {
    const isBrush = tool.name === "brush";
    const number = isClassed() && corrections?.classes.find(({ name }) => name === chosenClass())?.number;
    const style = { color: shapeColour({ label: tool.label, number }), weight: isBrush ? brushWidth() : 2, opacity: isBrush ? 0.5 : 1 };
    const lines = renderers.map((renderer) => L.polyline([place], { ...style, renderer, interactive: false }));
    stroke = { points: [], lines: lines.map((line) => line.addTo(map)) };
  }
  stroke.points.push([place.lng, place.lat].map((value) => Number(value.toFixed(2))));
  const [x, y] = stroke.points[0];
  const box = [[y, x], [y, place.lng], place, [place.lat, x], [y, x]];
  for (const line of stroke.lines) tool.name === "box" ? line.setLatLngs(box) : line.addLatLng(place);
}

function dropStroke(dropped = stroke) {
  for (const line of dropped?.lines ?? []) line.remove();
  if (dropped === stroke) stroke = null;
}

function endStroke() {
  if (!stroke) return;
  const ended = stroke;
  stroke = null;
  if (tool.name === "box") {
    dropStroke(ended);
    return placeNote(ended.points[0], ended.points.at(-1));
  }
  const gesture = { ...described(), points: ended.points, radius: inScan(brushWidth() / 2) };
  sendGesture(gesture).then(() => dropStroke(ended));
}

function clickAt({ lng, lat }) {
  const [points, radius] = [[[lng, lat]], inScan(CLICK_REACH)];
  if (tool.name === "remove") correct("remove", { point: points[0], radius });
  else if (tool.name === "line" || tool.name === "wand") sendGesture({ ...described(), points, radius });
}

const sendGesture = (gesture) => act(async () => {
  const { unconfirmed } = await send("draw", gesture);
  if (!unconfirmed) return;
  dropQuestion();
  question = selectionOf(unconfirmed.geometry, "proposal");
  showOutlines(true);
  if (!map.getBounds().contains(boundsOf(unconfirmed.bounds))) showAround(unconfirmed.bounds);
  byId("question-text").textContent = `The wand took ${unconfirmed.pixels.toLocaleString("en")} px. Is all that is outlined ${gesture.damage ? "damage" : "a loss"}?`;
  byId("question-yes").textContent = gesture.damage ? "Mark it" : "Fill it";
  byId("question-yes").onclick = () => sendGesture({ ...gesture, confirmed: true });
  byId("question").hidden = false;
  byId("question-no").focus({ preventScroll: true });
});

function dropQuestion() {
  for (const layer of question.splice(0)) layer.remove();
  if (byId("question").contains(document.activeElement)) surface.focus({ preventScroll: true });
  byId("question").hidden = true;
}

// With keys alone, the tool works at the middle of the view, which the arrows move.
function useAtCentre(continues) {
  if (!isDragged()) return clickAt(map.getCenter());
  extendStroke(map.getCenter());
  if (!continues) endStroke();
}

function moveCursor(event) {
  const { left, top } = stage.getBoundingClientRect();
  const size = `${brushWidth()}px`;
  Object.assign(byId("cursor").style, { left: `${event.clientX - left}px`, top: `${event.clientY - top}px`, width: size, height: size });
  byId("cursor").hidden = !(isDragged() && tool.name === "brush");
}

surface.addEventListener("pointerdown", (event) => {
  stage.classList.remove("by-keys");
  dropStroke(); // a second finger zooms
  if (!isDragged() || event.button !== 0 || !event.isPrimary) return;
  if (document.activeElement.id === "class-name") surface.focus({ preventScroll: true });
  surface.setPointerCapture(event.pointerId);
  extendStroke(map.mouseEventToLatLng(event));
});
surface.addEventListener("pointermove", (event) => {
  moveCursor(event);
  if (stroke && surface.hasPointerCapture(event.pointerId)) extendStroke(map.mouseEventToLatLng(event));
});
surface.addEventListener("pointerup", endStroke);
surface.addEventListener("pointercancel", () => dropStroke());
surface.addEventListener("pointerleave", () => (byId("cursor").hidden = true));
map.on("click", (event) => isPanning || event.originalEvent.detail > 1 || clickAt(event.latlng));
byId("question-no").onclick = dropQuestion;
for (const button of toolButtons) button.onchange = () => takeTool(button);
takeTool(toolButtons.find((button) => button.value === "none-move"));
