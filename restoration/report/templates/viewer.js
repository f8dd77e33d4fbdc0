// The two sides, "before" and "after", are panes of one map, so they cannot drift apart. A mode only clips and
// shifts them. Each side shows any of the pictures.
"use strict";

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

function drawScale() {
  const mm = painting.pixelSizeUm / 1000;
  const perScreenPixel = (mm || 1) / 2 ** map.getZoom();
  const power = 10 ** Math.floor(Math.log10(120 * perScreenPixel));
  const length = [5, 2, 1].map((step) => step * power).find((size) => size <= 120 * perScreenPixel) ?? power;
  byId("scale").firstChild.textContent = `${Number(length.toPrecision(1))} ${mm ? "mm" : "px"}`;
  byId("scale").lastChild.style.width = `${length / perScreenPixel}px`;
}

// Tiles overlap by one screen pixel: a hairline between them would pass for a crack.
function styleTiles() {
  stage.style.setProperty("--bleed", 1 + 1 / (painting.tile * Math.max(2 ** map.getZoom(), 0.35)));
  stage.classList.toggle("pixels", map.getZoom() >= 1.9);
}

function currentView() {
  const size = map.getSize().divideBy(2 ** map.getZoom());
  const centre = map.getCenter();
  return [centre.lng - size.x / 2, centre.lat - size.y / 2, size.x, size.y];
}

function showView([x, y, width, height]) {
  const size = map.getSize();
  const zoom = Math.log2(Math.min(size.x / width, size.y / height));
  const centre = [clamp(y + height / 2, 0, painting.height), clamp(x + width / 2, 0, painting.width)];
  map.setView(centre, clamp(zoom, map.getMinZoom(), map.getMaxZoom()), { animate: false });
}

function drawPosition() {
  const [x, y, width, height] = currentView();
  const [left, right] = [x, x + width].map((side) => clamp(Math.round(side), 0, painting.width));
  const [top, bottom] = [y, y + height].map((side) => clamp(Math.round(side), 0, painting.height));
  byId("position").textContent = storedRegion([left, top, right - left, bottom - top]).join(",");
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

// The address holds the whole view. It names a rectangle, so that any screen shows the same detail.
function address() {
  const parts = [`view=${currentView().map((value) => Number(value.toFixed(2)))}`];
  if (curtain) parts.push(`mode=${state.mode}`);
  if (state.mode === "curtain") parts.push(`split=${Number(state.split.toFixed(3))}`);
  if (state.mode === "flicker") parts.push(`show=${state.show}`);
  for (const side in usualSides) if (state[side] !== usualSides[side]) parts.push(`${side}=${state[side]}`);
  parts.push(`layers=${layerBoxes.filter((box) => box.checked).map((box) => box.value)}`);
  return `#${parts.join("&")}`;
}

let pendingAddress;
function writeAddress() {
  clearTimeout(pendingAddress); // browsers limit how often the address may change
  pendingAddress = setTimeout(() => history.replaceState(null, "", address()), 150);
}

function readAddress() {
  const cited = new URLSearchParams(location.hash.slice(1));
  const view = (cited.get("view") ?? "").split(",").map(Number);
  const valid = view.length === 4 && view.every(Number.isFinite) && view[2] > 0 && view[3] > 0;
  const layers = cited.get("layers")?.split(",") ?? painting.shown;
  const split = parseFloat(cited.get("split"));
  if (curtain) state.mode = modeButtons.find((button) => button.value === cited.get("mode"))?.value ?? "curtain";
  state.split = Number.isFinite(split) ? clamp(split, 0, 1) : 0.5;
  state.show = cited.get("show") === "after" ? "after" : "before";
  for (const side in usualSides) state[side] = pictures.has(cited.get(side)) ? cited.get(side) : usualSides[side];
  for (const box of layerBoxes) box.checked = !box.disabled && layers.includes(box.value);
  drawState();
  showView(valid ? view : painting.home);
  clipPanes();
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
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat || bottom < 0 || top > innerHeight) return;
  if (sideMenus.includes(event.target)) return; // there, a letter picks an image
  const key = event.key.toLowerCase();
  if (curtain && key === "f") flicker();
  else if (curtain && key === "c") change({ mode: "curtain" });
  else if (curtain && key === "s") change({ mode: "panes" });
  else if (key === "0") showView(painting.home);
  else layerBoxes[Number(key) - 1]?.click();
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

function followLink() {
  if (!location.hash.includes("view=")) return;
  readAddress();
  byId("viewer").scrollIntoView();
  map.getContainer().focus({ preventScroll: true });
}

readAddress();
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
new ResizeObserver(() => stage.offsetWidth && map.invalidateSize({ animate: false })).observe(stage);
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
addEventListener("hashchange", followLink);
if (location.hash.includes("view=")) byId("viewer").scrollIntoView();
