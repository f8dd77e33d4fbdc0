// Notes: their outlines and titles on the picture, their list, and the form in which one is written.
"use strict";

const NOTE_SIDE = 120; // screen px of the place that a click gives
const [noteForm, noteList, noteTitle, noteText] = ["note-form", "note-list", "note-title", "note-text"].map(byId);
const noteLayers = L.layerGroup().addTo(map);
let shownNotes = null;
let draft = null; // the note in the form: its `bounds`, and the `saved` note if it is not new
let draftOutline = [];

const rectangleOf = (bounds) => L.rectangle(boundsOf(bounds)).toGeoJSON().geometry;
const isDraftChanged = () => Boolean(draft) && (noteTitle.value !== (draft.saved?.title ?? "")
  || noteText.value !== (draft.saved?.text ?? "") || String(draft.bounds) !== String(draft.saved?.bounds ?? draft.bounds));

function showNotes({ notes }) {
  const names = String(notes.map(({ name }) => name));
  if (names === shownNotes) return;
  shownNotes = names;
  noteLayers.clearLayers();
  for (const { title, bounds } of notes) {
    // An element, since Leaflet would read a string as HTML.
    const html = document.createElement("span");
    html.append(Object.assign(document.createElement("bdi"), { textContent: title }));
    const icon = L.divIcon({ html, className: "outline note-label", iconSize: [0, 0] });
    for (const style of [{ color: "#000", weight: 4, opacity: 0.6 }, { color: colourOf("note"), weight: 2 }]) {
      noteLayers.addLayer(outlineOf(rectangleOf(bounds), { ...style, fill: false }));
    }
    noteLayers.addLayer(L.marker([bounds[1], bounds[0]], { icon, pane: "before", zIndexOffset: 1e6, interactive: false, keyboard: false }));
  }
  const options = notes.map(({ title, name }) => Object.assign(new Option(title, name), { dir: "auto" }));
  noteList.replaceChildren(new Option("Open a note…", ""), ...options);
  noteList.hidden = !notes.length;
}

// Without a draft, the form is closed.
function showDraft(next) {
  draft = next;
  for (const layer of draftOutline) layer.remove();
  draftOutline = draft ? selectionOf(rectangleOf(draft.bounds), "proposal") : [];
  noteForm.hidden = !draft;
  byId("note-delete").hidden = !draft?.saved;
  noteList.value = draft?.saved?.name ?? "";
  if (draft) showOutlines(true);
  else surface.focus({ preventScroll: true });
}

function openNote(bounds, saved = null, { title, text } = saved ?? { title: "", text: "" }) {
  [noteTitle.value, noteText.value] = [title, text];
  showDraft({ bounds, saved });
}

function focusForm() {
  noteForm.scrollIntoView({ block: "nearest" });
  noteTitle.focus({ preventScroll: true });
}

// Whether the form may be given to another note, which must not cost what was typed.
function isFormFree() {
  if (isDraftChanged()) tell("Save or cancel the open note first.");
  return !isDraftChanged();
}

// A drag between two points (x, y) gives a new note its place, or moves the open one. A click opens the note under it.
function placeNote(from, to) {
  const isClick = Math.hypot(to[0] - from[0], to[1] - from[1]) < inScan(CLICK_REACH);
  const area = ({ bounds }) => bounds[2] * bounds[3];
  const [clicked] = (corrections?.notes ?? [])
    .filter(({ bounds }) => isClick && boundsOf(bounds).contains([to[1], to[0]]))
    .sort((one, other) => area(one) - area(other));
  const margin = isClick ? inScan(NOTE_SIDE / 2) : 0;
  const [[x, right], [y, bottom]] = [painting.width, painting.height].map((size, axis) =>
    [Math.floor(Math.min(from[axis], to[axis]) - margin), Math.floor(Math.max(from[axis], to[axis]) + margin) + 1]
      .map((side) => clamp(side, 0, size)));
  if (x === right || y === bottom) return tell("That is outside the scan.");
  const bounds = [x, y, right - x, bottom - y];
  tell("");
  if (draft && !isClick) showDraft({ ...draft, bounds });
  else if (isFormFree()) openNote(clicked?.bounds ?? bounds, clicked);
  focusForm();
}

// The form stays open until the server has answered, so a refusal loses no text.
function sendNote(action, body) {
  const sent = draft;
  return act(async () => {
    if (draft !== sent) return; // a second press
    await send(action, body);
    if (draft === sent) showDraft(null);
  });
}

listeners.push(showNotes);
noteForm.onsubmit = (event) => {
  event.preventDefault();
  sendNote("note", { title: noteTitle.value, text: noteText.value, bounds: draft.bounds, name: draft.saved?.name });
};
noteForm.onkeydown = (event) => {
  event.stopPropagation(); // its letters are no shortcuts
  if (event.isComposing) return; // an input method needs these keys itself
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    noteForm.requestSubmit();
  }
  if (event.key === "Escape" && isDraftChanged()) surface.focus({ preventScroll: true });
  else if (event.key === "Escape") showDraft(null);
};
// After a finger is lifted, the browser still sends a click, which takes the focus back to the picture.
surface.addEventListener("click", () => draft && tool.name === "box" && !isPanning && focusForm());
byId("note-cancel").onclick = () => showDraft(null);
byId("note-delete").onclick = () => sendNote("deletenote", { name: draft.saved.name });
// The focus stays on the list, so that the arrows go on to the next note.
noteList.onchange = () => {
  const note = corrections.notes.find(({ name }) => name === noteList.value);
  if (!isFormFree()) noteList.value = draft.saved?.name ?? "";
  else if (!note) showDraft(null);
  else {
    openNote(note.bounds, note);
    showAround(note.bounds);
    noteForm.scrollIntoView({ block: "nearest" });
  }
};
noteList.onkeydown = (event) => event.stopPropagation(); // a letter picks a note

// The page also reloads itself, after an Apply.
addEventListener("pagehide", () =>
  sessionStorage.setItem("note", JSON.stringify(draft && { ...draft, title: noteTitle.value, text: noteText.value })));
const earlierDraft = JSON.parse(sessionStorage.getItem("note"));
if (earlierDraft) openNote(earlierDraft.bounds, earlierDraft.saved, earlierDraft);
