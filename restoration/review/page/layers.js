// The report's tile layers, drawn by the server on request, and drawn again where a correction lands.
"use strict";

const MARK_REACH = 16; // px from a correction, within which the marks may change
const liveImages = new Set();
let drawing = 0; // in each tile's address, so that the browser asks anew

function showBusy() {
  const waiting = [...liveImages].some((image) => image.isConnected && image.awaited);
  document.getElementById("busy").hidden = !waiting;
}

// An image keeps its old picture until the new one has come, so nothing flashes.
function load(image) {
  image.awaited = true;
  image.src = `${image.address}?${drawing}`;
  setTimeout(showBusy);
}

function redraw(places) {
  drawing += 1;
  const near = places?.map(([x, y, width, height]) =>
    boundsOf([x - MARK_REACH, y - MARK_REACH, width + 2 * MARK_REACH, height + 2 * MARK_REACH]));
  const centre = places?.length ? boundsOf(places[0]).getCenter() : map.getCenter();
  const away = (image) => map.distance(image.bounds.getCenter(), centre);
  const shows = (image, name) => image.address.startsWith(`tiles/${name}/`);
  for (const image of liveImages) if (!image.isConnected) liveImages.delete(image);
  // A loss is filled as a whole, so a correction may change its far end. The server knows where it does not.
  const due = [...liveImages]
    .filter((image) => !near || shows(image, "after") || near.some((bounds) => bounds.intersects(image.bounds)))
    .sort((one, other) => away(one) - away(other));
  // What a dab teaches is quick to draw, and must not wait behind the fill.
  const first = due.filter((image) => !near && shows(image, "damage"));
  const rest = due.filter((image) => !first.includes(image));
  first.forEach(load);
  for (const image of rest) image.awaited = true;
  Promise.allSettled(first.map((image) => image.decode())).then(() => rest.filter((image) => liveImages.has(image)).forEach(load));
}

function redrawFailed() {
  drawing += 1;
  for (const image of liveImages) if (image.failed && !image.awaited) load(image);
}

TileSet.addInitHook(function () {
  if (!this.isPicture) this.options.className = "marks";
  this.on("tileunload tileabort", ({ tile }) => {
    const image = tile.firstChild;
    if (!image) return;
    liveImages.delete(image);
    image.onload = image.onerror = null;
    image.removeAttribute("src"); // so that the server does not restore what is out of view
    showBusy();
  });
});

TileSet.include({
  createTile({ x, y, z }, done) {
    const { tileSet, pane, maxNativeZoom } = this.options;
    const level = maxNativeZoom - z;
    const tile = document.createElement("div");
    if (pane === "after" && !this.isPicture) { // the result is shown bare
      setTimeout(() => done(null, tile));
      return tile;
    }
    const image = this.addImage(tile);
    const side = painting.tile * 2 ** level;
    Object.assign(image, { address: `tiles/${tileSet}/${level}/${y}/${x}`, bounds: boundsOf([x * side, y * side, side, side]) });
    image.onload = image.onerror = (event) => {
      Object.assign(image, { awaited: false, failed: event.type === "error" });
      showBusy();
      done(event.type === "error" ? event : null, tile);
    };
    if (level <= painting.liveLevels[tileSet]) liveImages.add(image);
    load(image);
    return tile;
  },
});
