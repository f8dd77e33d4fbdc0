// The pyramid's tiles as Leaflet layers. One map unit is one pixel of the scan; zoom 0 shows it 1:1.
"use strict";

const painting = JSON.parse(document.getElementById("painting").textContent);
const pictures = new Map(painting.pictures); // the label and the note of each
const tileIndex = painting.index.map((level) => atob(level));

const PixelCRS = L.extend({}, L.CRS.Simple, { transformation: new L.Transformation(1, 0, 1, 0) });
const boundsOf = ([x, y, width, height]) => L.latLngBounds([y, x], [y + height, x + width]);

const TileSet = L.GridLayer.extend({
  options: {
    minZoom: -Infinity,
    bounds: boundsOf([0, 0, painting.width, painting.height]),
    keepBuffer: 1,
    updateWhenIdle: false,
  },

  // A picture is drawn from one level finer than the zoom, so that it is sharp between levels and on dense
  // screens. A layer is not: the browser's shrinking would fade its thin lines.
  initialize(options) {
    this.isPicture = pictures.has(options.tileSet);
    const finest = this.isPicture ? -1 : 0;
    const levels = { maxNativeZoom: finest, minNativeZoom: finest + 1 - tileIndex.length };
    L.setOptions(this, { ...options, ...levels, tileSize: painting.tile * 2 ** finest });
  },

  createTile({ x, y, z }, done) {
    const level = this.options.maxNativeZoom - z;
    const width = Math.ceil(painting.width / 2 ** level);
    const lastByte = Math.ceil(painting.tileSets.length / 8) * (y * Math.ceil(width / painting.tile) + x + 1) - 1;
    const has = (name) => {
      const bit = painting.tileSets.indexOf(name);
      if (bit < 0) return true; // a companion or a band has every tile
      return (tileIndex[level].charCodeAt(lastByte - (bit >> 3)) >> (bit & 7)) & 1;
    };
    const tileSet = this.options.tileSet === "after" && !has("after") ? "before" : this.options.tileSet;
    const tile = document.createElement("div");
    if (!has(tileSet)) {
      setTimeout(() => done(null, tile));
      return tile;
    }
    const image = this.addImage(tile);
    image.onload = () => done(null, tile);
    image.onerror = (error) => done(error, tile);
    image.src = `tiles/${tileSet}/${level}/${y}/${x}.${this.isPicture ? "jpg" : "png"}`;
    return tile;
  },

  addImage(tile) {
    const image = tile.appendChild(new Image());
    image.alt = "";
    image.draggable = false;
    // Scaled, not sized: layout would round an odd width, and shift the picture against its layers.
    image.style.transform = `scale(calc(${this.options.tileSize / painting.tile} * var(--bleed)))`;
    return image;
  },
});

// A rectangle as shown, in the file's stored pixel order, which is what --region takes.
function storedRegion([x, y, width, height]) {
  const [transposed, flipsColumns, flipsRows] = painting.stored;
  if (flipsColumns) x = painting.width - x - width;
  if (flipsRows) y = painting.height - y - height;
  return transposed ? [y, x, height, width] : [x, y, width, height];
}
