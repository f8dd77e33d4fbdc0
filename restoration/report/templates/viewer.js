// The two sides, "before" and "after", are panes of one map, so they cannot drift apart. A mode only clips and
// shifts them. Each side shows any of the pictures.
"use strict";

const LONGEST_BAR = 120; // px of the screen
const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const stage = byId("stage");
const curtain = byId("curtain");
const layerBoxes = [...document.querySelectorAll("input[name=layer]")];
const modeButtons = [...document.querySelectorAll("input[name=mode]")];
const sideMenus = [...document.querySelectorAll(".sides select")];
const [firstPicture, secondPicture] = pictures.keys();
const usualSides = { left: firstPicture, right: secondPicture };
const state = { mode: "single", split: 0.5, show: "before", ...usualSides };
const figureOutlines = new Map(); // by layer: what a page draws as lines and not as tiles, for "Save figure"
const calm = matchMedia("(prefers-reduced-motion: reduce)").matches;

const map = L.map("map", {
  crs: PixelCRS,
  maxZoom: 5,
  minZoom: -tileIndex.length - 3,
  zoomSnap: 0,
  wheelPxPerZoomLevel: 80,
  zoomControl: false,
  attributionControl: false,
  fadeAnimation: false,
  zoomAnimation: !calm,
  trackResize: false,
});

const sides = (curtain ? ["before", "after"] : ["before"]).map((side) => {
  const tileSet = (name) => new TileSet({ tileSet: name, pane: side, zIndex: painting.tileSets.indexOf(name) + 1 });
  const pane = map.createPane(side);
  const layers = Object.fromEntries(layerBoxes.map((box) => [box.value, tileSet(box.value)]));
  const choices = new Map([...pictures.keys()].map((name) => [name, tileSet(name)]));
  return { pane, layers, choices, tag: stage.querySelector(`.tag.${side}`) };
});

function drawPictures() {
  sides.forEach(({ choices, tag }, side) => {
    const chosen = side ? state.right : state.left;
    for (const [name, tiles] of choices) map[name === chosen ? "addLayer" : "removeLayer"](tiles);
    [tag.firstChild.textContent, tag.lastChild.textContent] = pictures.get(chosen);
  });
  for (const menu of sideMenus) menu.value = state[menu.name];
}

// Side by side, the map is the left half, and a pointer over the right half means the same place.
map.mouseEventToContainerPoint = (event) => {
  const point = L.DomEvent.getMousePosition(event, map.getContainer());
  if (state.mode === "panes" && point.x > map.getSize().x) point.x -= map.getSize().x;
  return point;
};

function clipPanes() {
  if (!curtain) return;
  const { x, y } = map.containerPointToLayerPoint([0, 0]);
  const { x: width, y: height } = map.getSize();
  const split = state.mode === "flicker" ? Number(state.show === "before") : state.split;
  const spans = state.mode === "panes" ? [[0, 1], [0, 1]] : [[0, split], [split, 1]];
  spans.forEach((span, side) => {
    const [left, right] = span.map((share) => `${x + Math.round(share * width)}px`);
    const [top, bottom] = [`${y}px`, `${y + height}px`];
    sides[side].pane.style.clipPath = `polygon(${left} ${top}, ${right} ${top}, ${right} ${bottom}, ${left} ${bottom})`;
  });
  sides[1].pane.style.left = state.mode === "panes" ? `${width}px` : "0";
}

// The longest scale bar of a round length within so many px of the scan: its length in them, and its text.
function scaleBar(longest) {
  const unit = painting.pixelSizeUm / 1000 || 1;
  const power = 10 ** Math.floor(Math.log10(longest * unit));
  const length = [5, 2].map((step) => step * power).find((size) => size <= longest * unit) ?? power;
  return [length / unit, `${Number(length.toPrecision(1))} ${painting.pixelSizeUm ? "mm" : "px"}`];
}

function drawScale() {
  const [length, text] = scaleBar(LONGEST_BAR / 2 ** map.getZoom());
  byId("scale").firstChild.textContent = text;
  byId("scale").lastChild.style.width = `${length * 2 ** map.getZoom()}px`;
}

// Tiles overlap by one screen pixel: a hairline between them would pass for a crack.
function styleTiles() {
  stage.style.setProperty("--bleed", 1 + 1 / (painting.tile * Math.max(2 ** map.getZoom(), 0.35)));
  stage.classList.toggle("pixels", map.getZoom() >= 1.9);
}

function currentView() {
  const [corner, size] = [map.getPixelBounds().min, map.getSize()].map((point) => point.divideBy(2 ** map.getZoom()));
  return [corner.x, corner.y, size.x, size.y];
}

// The rectangle that was last asked for, and the view that it gave on this screen.
let asked = null;

function showView(view) {
  const [x, y, width, height] = view;
  const size = map.getSize();
  const zoom = Math.log2(Math.min(size.x / width, size.y / height));
  const centre = [clamp(y + height / 2, 0, painting.height), clamp(x + width / 2, 0, painting.width)];
  map.setView(centre, clamp(zoom, map.getMinZoom(), map.getMaxZoom()), { animate: false });
  asked = { view, gave: String(currentView()) };
}

// Until the reader moves, that is the rectangle asked for. Else a link would grow with each screen it passed.
const citedView = () => (asked?.gave === String(currentView()) ? asked.view : currentView());

// The part of the scan that is in view, in whole px.
function visibleRegion() {
  const [x, y, width, height] = currentView();
  const [left, right] = [x, x + width].map((side) => clamp(Math.round(side), 0, painting.width));
  const [top, bottom] = [y, y + height].map((side) => clamp(Math.round(side), 0, painting.height));
  return [left, top, right - left, bottom - top];
}

function drawPosition() {
  byId("position").textContent = storedRegion(visibleRegion()).join(",");
}

// The column of the scan on which the curtain stands; null at an edge, where it means "one picture only".
function curtainColumn() {
  const [x, , width] = currentView();
  return state.mode === "curtain" && state.split > 0 && state.split < 1 ? x + state.split * width : null;
}

function showPlace(view, column) {
  showView(view);
  const [x, , width] = currentView();
  if (column !== null) state.split = clamp((column - x) / width, 0, 1);
  drawState();
  clipPanes();
}

// A window that is resized, or a tablet that is turned, goes on showing the same place.
function refit() {
  const container = map.getContainer();
  if (!stage.offsetHeight || map.getSize().equals([container.clientWidth, container.clientHeight])) return;
  const [view, column, isUnmoved] = [citedView(), curtainColumn(), citedView() === asked.view];
  map.invalidateSize({ animate: false });
  showPlace(isUnmoved ? view : currentView(), column);
}

function drawState() {
  Object.assign(stage.dataset, { mode: state.mode, show: state.show });
  stage.style.setProperty("--split", `${100 * state.split}%`);
  stage.classList.toggle("all-after", state.mode === "curtain" && state.split < 0.01);
  stage.classList.toggle("all-before", state.mode === "curtain" && state.split > 0.99);
  for (const button of modeButtons) button.checked = button.value === state.mode;
  for (const box of layerBoxes) {
    for (const { layers } of sides) map[box.checked ? "addLayer" : "removeLayer"](layers[box.value]);
  }
  byId("steps").hidden = !layerBoxes.some((box) => box.value === "confidence" && box.checked);
  if (curtain) {
    curtain.setAttribute("aria-valuenow", Math.round(100 * state.split));
    const hidden = state.show === "before" ? state.right : state.left;
    const [label] = pictures.get(hidden);
    byId("flip").textContent = `Show ${painting.tileSets.includes(hidden) ? label.toLowerCase() : label}`;
  }
  drawPictures();
  map.invalidateSize({ animate: false });
}

// The address holds the whole view, in px of the scan, so that any screen shows the same place.
function address() {
  const rounded = (value) => Number(value.toFixed(2));
  const parts = [`view=${citedView().map(rounded)}`];
  const column = curtainColumn();
  if (curtain) parts.push(`mode=${state.mode}`);
  if (state.mode === "curtain") parts.push(column === null ? `split=${state.split}` : `curtain=${rounded(column)}`);
  if (state.mode === "flicker") parts.push(`show=${state.show}`);
  for (const side in usualSides) if (state[side] !== usualSides[side]) parts.push(`${side}=${state[side]}`);
  parts.push(`layers=${layerBoxes.filter((box) => box.checked).map((box) => box.value)}`);
  return `#${parts.join("&")}`;
}

const parameters = (hash) => new URLSearchParams(hash.slice(1));
const citesView = (hash) => parameters(hash).has("view");

// Each entry of the history remembers its view, even if its address names a section of the page.
const rememberView = (more, url) => history.replaceState({ address: address(), ...more }, "", url);

let pendingAddress;
function flushAddress() {
  clearTimeout(pendingAddress);
  if (address() !== history.state?.address) rememberView({}, address());
}

function writeAddress() {
  clearTimeout(pendingAddress); // browsers limit how often the address may change
  pendingAddress = setTimeout(flushAddress, 150);
}

function showAddress(hash) {
  const cited = parameters(hash);
  const given = (cited.get("view") ?? "").split(",").map(Number);
  const view = given.length === 4 && given.every(Number.isFinite) && given[2] > 0 && given[3] > 0 ? given : painting.home;
  const layers = cited.get("layers")?.split(",") ?? painting.shown;
  const [split, column] = ["split", "curtain"].map((name) => parseFloat(cited.get(name)));
  if (curtain) state.mode = modeButtons.find((button) => button.value === cited.get("mode"))?.value ?? "curtain";
  state.split = Number.isFinite(split) ? clamp(split, 0, 1) : 0.5;
  state.show = cited.get("show") === "after" ? "after" : "before";
  for (const side in usualSides) state[side] = pictures.has(cited.get(side)) ? cited.get(side) : usualSides[side];
  for (const box of layerBoxes) box.checked = !box.disabled && layers.includes(box.value);
  drawState();
  // An old link has `split`, a share of its author's screen. Its `view` was all of that screen.
  const columnOfSplit = split > 0 && split < 1 ? view[0] + split * view[2] : null;
  showPlace(view, Number.isFinite(column) ? column : columnOfSplit);
}

function change(changes) {
  Object.assign(state, changes);
  drawState();
  clipPanes();
  writeAddress();
}

const flicker = () =>
  change({ mode: "flicker", show: state.mode === "flicker" && state.show === "after" ? "before" : "after" });

function wireCurtain() {
  curtain.onpointerdown = (event) => curtain.setPointerCapture(event.pointerId);
  curtain.onpointermove = (event) => {
    const { left, width } = stage.getBoundingClientRect();
    if (curtain.hasPointerCapture(event.pointerId)) change({ split: clamp((event.clientX - left) / width, 0, 1) });
  };
  curtain.onkeydown = (event) => {
    const step = { ArrowLeft: -0.02, ArrowDown: -0.02, ArrowRight: 0.02, ArrowUp: 0.02, Home: -1, End: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    change({ split: clamp(state.split + step, 0, 1) });
  };
  byId("flip").onclick = flicker;
  for (const button of modeButtons) button.onchange = () => change({ mode: button.value });
  for (const menu of sideMenus) menu.onchange = () => change({ [menu.name]: menu.value });
}

function onKey(event) {
  const { top, bottom } = stage.getBoundingClientRect();
  if (event.ctrlKey || event.metaKey || event.altKey || bottom < 0 || top > innerHeight) return;
  if (event.target.closest?.("select, textarea, dialog") || event.target.type === "text") return; // these take letters
  const key = event.key.toLowerCase();
  if (key === "+" || key === "=") map.zoomIn(); // with the map in focus, Leaflet has taken these
  else if (key === "-" || key === "_") map.zoomOut();
  else if (event.repeat) return;
  else if (curtain && key === "f") flicker();
  else if (curtain && key === "c") change({ mode: "curtain" });
  else if (curtain && key === "s") change({ mode: "panes" });
  else if (key === "0") showView(painting.home);
  else layerBoxes[Number(key) - 1]?.click();
}

// Where there is a page to scroll, the wheel scrolls it. A pinch on a touchpad arrives as Ctrl and the wheel.
let pendingHint;
function onWheel(event) {
  const canScroll = !document.fullscreenElement && document.documentElement.scrollHeight > innerHeight + 1;
  const zooms = event.ctrlKey || event.metaKey || !canScroll;
  clearTimeout(pendingHint);
  byId("wheel-hint").hidden = zooms;
  pendingHint = setTimeout(() => (byId("wheel-hint").hidden = true), 1500);
  if (!zooms) event.stopPropagation();
  else if (!map.getContainer().contains(event.target)) { // over the curtain or a button
    event.preventDefault();
    map.getContainer().dispatchEvent(new WheelEvent("wheel", event));
  }
}

function wireCopy(button, text, otherwise) {
  const label = button.textContent;
  button.onclick = async () => {
    try {
      await navigator.clipboard.writeText(text());
      button.textContent = "Copied";
    } catch {
      button.textContent = otherwise;
    }
    setTimeout(() => (button.textContent = label), 2500);
  };
}

function goToViewer() {
  byId("viewer").scrollIntoView();
  map.getContainer().focus({ preventScroll: true });
}

// A link of this page changes only what it names, so the reader's mode, images and layers stay.
function onClick(event) {
  const link = event.target.closest?.("a[href^='#']");
  if (!link || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  flushAddress();
  rememberView({ left: { link: [...document.links].indexOf(link), scrollY } });
  if (!citesView(link.hash)) return;
  event.preventDefault();
  const cited = parameters(address());
  for (const name of ["split", "curtain"]) cited.delete(name);
  for (const [name, value] of parameters(link.hash)) cited.set(name, value);
  showAddress(`#${cited}`);
  history.pushState({ address: address() }, "", address());
  goToViewer();
}

// After the browser's own scrolling, which goes to the top of a section if the address names one.
const returnTo = ({ link, scrollY: top }) => requestAnimationFrame(() => {
  scrollTo({ top, behavior: "instant" });
  document.links[link]?.focus({ preventScroll: true });
});

// Back, Forward and a reload bring their entry's view.
function onArrival({ isLoad = false } = {}) {
  const entry = history.state;
  if (entry?.address) {
    showAddress(entry.address);
    if (entry.left && !isLoad) returnTo(entry.left);
  } else if (citesView(location.hash)) {
    showAddress(location.hash);
    if (isLoad) byId("viewer").scrollIntoView();
    else goToViewer();
  } else if (isLoad) showAddress("");
  clearTimeout(pendingAddress);
  rememberView({ left: entry?.left });
}

onArrival({ isLoad: true });
for (const draw of [drawScale, drawPosition, styleTiles]) draw();
map.on("move zoom viewreset resize", clipPanes);
map.on("zoom viewreset", drawScale).on("zoomend viewreset", styleTiles);
map.on("moveend", drawPosition).on("moveend", writeAddress);
// A flick must not leave the reader in empty grey.
map.on("dragend", () => map.once("moveend", () => {
  const { lat, lng } = map.getCenter();
  const inside = L.latLng(clamp(lat, 0, painting.height), clamp(lng, 0, painting.width));
  if (!inside.equals([lat, lng])) map.panTo(inside);
}));
new ResizeObserver(refit).observe(stage);
if (curtain) wireCurtain();
for (const box of layerBoxes) box.onchange = () => change({});
byId("zoom-in").onclick = () => map.zoomIn();
byId("zoom-out").onclick = () => map.zoomOut();
byId("zoom-fit").onclick = () => showView(painting.home);
byId("zoom-actual").onclick = () => map.setZoom(0);
byId("full-screen").hidden = !document.fullscreenEnabled;
byId("full-screen").onclick = () =>
  document.fullscreenElement ? document.exitFullscreen() : byId("viewer").requestFullscreen();
wireCopy(byId("cite"), () => new URL(address(), location).href, "Use the address bar");
addEventListener("keydown", onKey);
addEventListener("click", onClick);
addEventListener("popstate", () => onArrival());
stage.addEventListener("wheel", onWheel, { capture: true, passive: false });
for (const key of document.querySelectorAll(".zoom-key")) if (/Mac|iP/.test(navigator.platform)) key.textContent = "⌘";
