// The keyboard. This handler runs before the viewer's, so that F means the queue's Fill.
"use strict";

const FINE_STEP = 10; // screen px that an arrow moves the view while a tool is held

function aim(across, down, event) {
  const step = FINE_STEP * (event.shiftKey ? 8 : 1) * (tool.name === "move" ? 8 : 1);
  stage.classList.toggle("by-keys", tool.name !== "move");
  surface.focus();
  map.panBy([across * step, down * step], { animate: false });
}

function setPanning(value) {
  isPanning = value && !stroke;
  showTool();
}

const resizeBrush = (step) => (byId("brush-size").value = brushWidth() + step);
const KEYS = {
  k: () => goOn("keep"), f: () => goOn("fill"), n: () => goOn(), p: goBack, b: flicker,
  m: () => showMarks(!markBoxes.some((box) => box.checked)), o: () => showOutlines(!byId("outlines").checked),
  "[": () => resizeBrush(-3), "]": () => resizeBrush(3), escape: () => { dropStroke(); dropQuestion(); },
};
// A button or slider in focus needs these itself.
const VIEW_KEYS = {
  arrowleft: (event) => aim(-1, 0, event), arrowright: (event) => aim(1, 0, event),
  arrowup: (event) => aim(0, -1, event), arrowdown: (event) => aim(0, 1, event),
  enter: (event) => event.repeat || useAtCentre(event.shiftKey), " ": () => setPanning(true),
  "+": () => map.zoomIn(), "=": () => map.zoomIn(), "-": () => map.zoomOut(),
};

function actionOf(event) {
  const key = event.key.toLowerCase();
  if (event.ctrlKey || event.metaKey) {
    return { z: () => travel(event.shiftKey ? "redo" : "undo"), y: () => travel("redo") }[key];
  }
  if (event.altKey) return undefined;
  if (key in VIEW_KEYS) return [document.body, surface].includes(event.target) ? VIEW_KEYS[key] : undefined;
  const button = toolButtons.find((each) => each.dataset.key.toLowerCase() === key);
  if (event.repeat && "kfn".includes(key)) return () => {}; // a held key must not judge stops unseen
  return button ? () => { takeTool(button); surface.focus(); } : KEYS[key];
}

addEventListener("keydown", (event) => {
  const action = dialog.open || noteForm.contains(event.target) || [...sideMenus, className, noteList].includes(event.target) ? undefined : actionOf(event);
  if (!action) return;
  event.preventDefault();
  event.stopImmediatePropagation();
  action(event);
}, { capture: true });
addEventListener("keyup", (event) => event.key === " " && setPanning(false));
addEventListener("blur", () => setPanning(false));
// After a click on a control, Space and the arrows still belong to the picture.
addEventListener("click", (event) => event.detail && !dialog.open && !event.target.closest("select, #class-name") && !noteForm.contains(document.activeElement) && surface.focus({ preventScroll: true }));
byId("keys").innerHTML = "Keys: <kbd>M</kbd> switches the marks, <kbd>O</kbd> the outlines, <kbd>B</kbd> flickers, <kbd>+</kbd> <kbd>−</kbd> zoom, arrows move, "
  + "<kbd>Enter</kbd> uses the tool at the centre, <kbd>Shift</kbd>+<kbd>Enter</kbd> adds a corner.";
byId("queue-list").addEventListener("change", () => surface.focus({ preventScroll: true }));
for (const menu of sideMenus) menu.addEventListener("change", () => surface.focus({ preventScroll: true }));
