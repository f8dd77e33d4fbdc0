// The pyramid's tiles as Leaflet layers. One map unit is one pixel of the scan; zoom 0 shows it 1:1.
"use strict";

const painting = JSON.parse(document.getElementById("painting").textContent);
const pictures = new Map(painting.pictures); // the label and the note of each
const tileIndex = painting.index.map((level) => atob(level));

const PixelCRS = L.extend({}, L.CRS.Simple, { transformation: new L.Transformation(1, 0, 1, 0) });
const boundsOf = ([x, y, width, height]) => L.latLngBounds([y, x], [y + height, x + width]);

function hasTile(tileSet, level, row, column) {
  const bit = painting.tileSets.indexOf(tileSet);
  if (bit < 0) return true; // a companion or a band has every tile
  const columns = Math.ceil(Math.ceil(painting.width / 2 ** level) / painting.tile);
  const lastByte = Math.ceil(painting.tileSets.length / 8) * (row * columns + column + 1) - 1;
  return (tileIndex[level].charCodeAt(lastByte - (bit >> 3)) >> (bit & 7)) & 1;
}

// The file of a tile; null where a layer is empty. Where nothing was changed, "before" serves for "after".
function tileFile(wanted, level, row, column) {
  const tileSet = wanted === "after" && !hasTile(wanted, level, row, column) ? "before" : wanted;
  if (!hasTile(tileSet, level, row, column)) return null;
  const isScript = level === 0 && painting.hasScriptTiles;
  return `tiles/${tileSet}/${level}/${row}/${column}.${pictures.has(wanted) ? "jpg" : "png"}${isScript ? ".js" : ""}`;
}

// Each script tile is one call of this function; script_tiles.py says why.
function tileData(url) {
  document.currentScript.tileUrl = url;
}

// Resolves to the `image` once it shows the tile's file.
function loadTile(image, file) {
  return new Promise((resolve, reject) => {
    const fail = () => reject(new Error(`${file} is missing or damaged`));
    Object.assign(image, { onload: () => resolve(image), onerror: fail });
    if (!file.endsWith(".js")) {
      image.src = file;
      return;
    }
    const script = document.createElement("script");
    script.onload = script.onerror = () => {
      script.remove();
      if (script.tileUrl) image.src = script.tileUrl;
      else fail();
    };
    script.src = file;
    document.head.append(script);
  });
}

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
    const file = tileFile(this.options.tileSet, this.options.maxNativeZoom - z, y, x);
    const tile = document.createElement("div");
    if (file) loadTile(this.addImage(tile), file).then(() => done(null, tile), (error) => done(error, tile));
    else setTimeout(() => done(null, tile));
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
