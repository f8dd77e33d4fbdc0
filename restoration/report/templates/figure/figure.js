// "Save figure": the present view as one PNG, from the full-size tiles. It is laid out as `restoration figure`
// does it, with the words and measures of caption.py.
"use strict";

const figure = JSON.parse(byId("figure-values").textContent);
const MOST_PIXELS = 150e6; // a canvas takes 4 bytes for each
const LONGEST_SIDE = 16384; // px; what every desktop browser allows
const TILES_AT_ONCE = 6;
const LONGEST_FILE_TITLE = 50; // characters
const [PAPER, INK, SOFT_INK] = ["#ffffff", "#000000", "#555555"];

class TooLarge extends Error {}

// The page's own texts use these fonts too, for characters that the reader's lack.
const figureFonts = figure.fonts.map((data, index) =>
  new FontFace(`figure-${index}`, Uint8Array.from(atob(data), (each) => each.charCodeAt(0)), { weight: "100 900" }));
const figureFamilies = figureFonts.map((font) => font.family).join(",");
for (const font of figureFonts) document.fonts.add(font);
for (const name of ["--serif", "--sans"]) {
  const page = document.documentElement;
  page.style.setProperty(name, `${getComputedStyle(page).getPropertyValue(name)},${figureFamilies}`);
}

function presentView() {
  return {
    region: visibleRegion(),
    images: [...new Set(curtain ? [state.left, state.right] : [state.left])],
    layers: layerBoxes.filter((box) => box.checked).map((box) => box.value),
  };
}

function figureCommand({ region, images, layers }) {
  const lists = { region: storedRegion(region), images, layers };
  if (String(images) === "before,after") delete lists.images;
  const flags = Object.entries(lists).filter(([, list]) => list.length).map(([name, list]) => `--${name} "${list}"`);
  return `restoration figure . ${flags.join(" ")} -o figure-${storedRegion(region).join("-")}.tif`;
}

function captionOf({ region, images }) {
  const inMm = (side) => {
    const mm = (side * painting.pixelSizeUm) / 1000;
    return mm.toLocaleString("en", mm < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
  };
  const size = painting.pixelSizeUm ? `${region.slice(2).map(inMm).join(" × ")} mm. ` : "";
  const placed = (text) => text.replace("{size}", size).replace("{region}", storedRegion(region).join(", "));
  return figure.caption
    .filter((each) => !each.pictures.length || each.pictures.some((name) => images.includes(name)))
    .map((each) => (each.role === "place" ? { ...each, text: placed(each.text) } : each));
}

// Sizes in px of the figure. A pixel of the scan becomes `zoom` x `zoom` of them.
function measure({ region: [, , columns, rows], images }) {
  const across = columns / rows > figure.bestAspect ? 1 : images.length;
  const down = images.length / across;
  const ems = ((figure.printWidth / 25.4) * 72) / figure.typeSize;
  const cell = (ems - 2 * figure.margin - (across - 1) * figure.gap) / across;
  const emAtFullSize = Math.max(columns / cell, (rows * down) / (figure.tallest * ems));
  const zoom = Math.ceil((figure.leastDpi * figure.typeSize) / 72 / emAtFullSize);
  const em = emAtFullSize * zoom;
  return { across, down, zoom, em, cell: cell * em, width: Math.round(ems * em), panel: [columns * zoom, rows * zoom] };
}

// Where everything goes. `marks` draw the lettering, once the canvas has its height.
function layOut(pen, view) {
  const sizes = measure(view);
  const { across, down, em, cell, width, panel } = sizes;
  const [margin, line] = [figure.margin * em, figure.line * em];
  const [marks, corners] = [[], []];
  const font = (size, weight) => `${weight} ${size * em}px ${figureFamilies},sans-serif`;
  const box = (colour, ...place) => marks.push(() => Object.assign(pen, { fillStyle: colour }).fillRect(...place));

  // Sets pieces of text from `left` to `right`, and returns the y below their last line.
  function flow(pieces, left, right, top, size = 1) {
    let [x, y] = [left, top];
    for (const { text, weight = 400, colour = INK, rtl = false, swatch, space = 0.5 } of pieces) {
      const style = { font: font(size, weight), fillStyle: colour, direction: rtl ? "rtl" : "ltr", textAlign: "left" };
      const lengthOf = (part) => Object.assign(pen, style).measureText(part).width;
      const indent = swatch ? 1.3 * em : 0;
      if (x > left && x + indent + lengthOf(text) > right) [x, y] = [left, y + size * line];
      if (swatch) {
        box(SOFT_INK, x, y + 0.3 * em, 0.9 * em, 0.7 * em);
        box(swatch, x + 0.04 * em, y + 0.34 * em, 0.82 * em, 0.62 * em);
      }
      wrapped(text, right - left - indent, lengthOf).forEach((part, index) => {
        if (index) [x, y] = [left, y + size * line];
        const place = [x + indent, y + size * em];
        marks.push(() => Object.assign(pen, style).fillText(part, ...place));
        x += indent + lengthOf(part) + space * em;
      });
    }
    return y + size * line;
  }

  let y = margin;
  for (let row = 0; row < down; row++) {
    const cells = view.images.slice(row * across, (row + 1) * across).map((name, column) => {
      const [label, note] = pictures.get(name);
      const left = Math.round(margin + column * (cell + figure.gap * em));
      return { left, bottom: flow([{ text: label, weight: 700 }, { text: note, colour: SOFT_INK }], left, left + cell, y) };
    });
    const top = Math.round(Math.max(...cells.map(({ bottom }) => bottom)) + 0.1 * em);
    corners.push(...cells.map(({ left }) => [left, top]));
    y = top + panel[1] + figure.gap * em;
  }

  const [length, barText] = scaleBar(figure.longestBar * view.region[2]);
  const [left, right, bar] = [corners[0][0], width - margin, Math.round(length * sizes.zoom)];
  box(INK, left, Math.round(y + 0.5 * em), bar, Math.round(0.3 * em));
  y = flow([{ text: barText }], left + bar + 0.5 * em, right, y);
  const keys = view.layers.flatMap((name) => {
    const outlined = figureOutlines.get(name)?.color;
    return figure.layers[name].map(([swatch, text]) => ({ text, swatch: outlined ?? swatch, space: 1 }));
  });
  if (keys.length) y = flow([{ text: figure.overlay, colour: SOFT_INK }, ...keys], left, right, y);
  y += 0.5 * em;
  const styles = { title: { size: figure.large, weight: 700 }, text: { size: 1 } };
  for (const { role, text, rtl } of captionOf(view)) {
    const { size, ...style } = styles[role] ?? { size: figure.small, colour: SOFT_INK };
    y = flow([{ text, rtl, ...style }], left, right, y, size);
  }
  return { ...sizes, height: Math.round(y + margin), marks, corners };
}

// Lines end between words, which Thai and Chinese do not mark by spaces, and only in need within one.
function wrapped(text, room, lengthOf) {
  const split = (whole, granularity) =>
    (Intl.Segmenter ? [...new Intl.Segmenter("en", { granularity }).segment(whole)].map(({ segment }) => segment) : [...whole]);
  const words = split(text, "word").reduce((all, word) => {
    const staysWithLast = all.length && (/^[\s\p{Pe}\p{Pf}\p{Po}]/u.test(word) || /[\p{Ps}\p{Pi}]$/u.test(all.at(-1)));
    return staysWithLast ? [...all.slice(0, -1), all.at(-1) + word] : [...all, word];
  }, []);
  const lines = [""];
  for (const part of words.flatMap((word) => (lengthOf(word) > room ? split(word, "grapheme") : word))) {
    if (lines.at(-1) && lengthOf((lines.at(-1) + part).trimEnd()) > room) lines.push("");
    lines[lines.length - 1] += part;
  }
  return lines.map((each) => each.trim());
}

// Draws a tile set's part of the region, with the pen in px of the scan.
async function drawTiles(pen, tileSet, [x, y, width, height]) {
  const span = (start, size) => {
    const first = Math.floor(start / painting.tile);
    return Array.from({ length: Math.ceil((start + size) / painting.tile) - first }, (_, index) => first + index);
  };
  const tiles = span(y, height).flatMap((row) => span(x, width).map((column) => [row, column]));
  while (tiles.length) {
    await Promise.all(tiles.splice(0, TILES_AT_ONCE).map(async ([row, column]) => {
      const file = tileFile(tileSet, 0, row, column);
      if (file) pen.drawImage(await loadTile(new Image(), file), column * painting.tile, row * painting.tile);
    }));
  }
}

async function drawPanel(pen, name, [left, top], { region, layers }, { zoom, em }) {
  pen.save();
  pen.imageSmoothingEnabled = false;
  pen.setTransform(zoom, 0, 0, zoom, left - zoom * region[0], top - zoom * region[1]);
  pen.beginPath();
  pen.rect(...region);
  pen.clip();
  for (const tileSet of [name, ...painting.tileSets.filter((each) => layers.includes(each))]) {
    await drawTiles(pen, tileSet, region);
  }
  for (const { color, rings } of layers.flatMap((layer) => figureOutlines.get(layer) ?? [])) {
    Object.assign(pen, { strokeStyle: color, lineWidth: (0.08 * em) / zoom, lineJoin: "round" }).beginPath();
    for (const ring of rings) ring.forEach((point, index) => pen[index ? "lineTo" : "moveTo"](...point));
    pen.stroke();
  }
  pen.restore();
}

// A tablet allows a smaller canvas, and tells so only by drawing nothing.
function takesPaint(pen) {
  const { width, height } = pen.canvas;
  try {
    Object.assign(pen, { fillStyle: PAPER }).fillRect(0, 0, width, height);
    return pen.getImageData(width - 1, height - 1, 1, 1).data.every((value) => value > 250);
  } catch {
    return false;
  }
}

async function drawFigure(view, canvas) {
  await Promise.all(figureFonts.map((font) => font.load()));
  const pen = canvas.getContext("2d", { willReadFrequently: true }); // in memory: a graphics card has lower limits
  const layout = layOut(pen, view);
  const { width, height } = layout;
  const size = `${width.toLocaleString("en")} × ${height.toLocaleString("en")} px`;
  if (width * height > MOST_PIXELS || Math.max(width, height) > LONGEST_SIDE) throw new TooLarge(size);
  Object.assign(canvas, { width, height });
  if (!takesPaint(pen)) throw new TooLarge(size);
  for (const mark of layout.marks) mark();
  for (const [index, name] of view.images.entries()) await drawPanel(pen, name, layout.corners[index], view, layout);
  const png = await new Promise((resolve) => canvas.toBlob(resolve));
  if (!png) throw new TooLarge(size);
  const dpi = (width * 25.4) / figure.printWidth;
  const texts = captionOf(view).map(({ text }) => text);
  const labels = view.images.map((name) => pictures.get(name).join(": "));
  const described = { Title: texts[0], Description: [...labels, ...texts].join("\n"), Software: "painting-restoration viewer" };
  return { png: await describedPng(png, dpi, described), size, dpi };
}

function tellOfFigure(text, command = "") {
  byId("figure-message").hidden = false;
  byId("figure-text").textContent = text;
  byId("figure-command").textContent = command;
  byId("figure-command").hidden = byId("figure-copy").hidden = !command;
}

function download(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function saveFigure() {
  const [view, canvas] = [presentView(), document.createElement("canvas")];
  if (!view.region[2] || !view.region[3]) return tellOfFigure("None of the painting is in view.");
  const command = figure.hasCommand ? figureCommand(view) : "";
  const title = [...figure.caption[0].text.replace(/[^\p{L}\p{M}\p{N}]+/gu, "-")].slice(0, LONGEST_FILE_TITLE).join("");
  const name = `${title}-${storedRegion(view.region).join("-")}.png`.replace(/^-+|-(?=-)/g, "");
  byId("save-figure").disabled = true;
  tellOfFigure("Drawing the figure…");
  try {
    const { png, size, dpi } = await drawFigure(view, canvas);
    download(png, name);
    tellOfFigure([
      `The figure has ${size}: ${Math.round(dpi)} dpi at a width of ${figure.printWidth} mm.`,
      figure.missing && `Check its text: the report has no font for ${figure.missing}, and this computer may have none.`,
      command && "It is made from the viewer's JPEG tiles. For a lossless one, give this in the run's folder:",
    ].filter(Boolean).join(" "), command);
  } catch (error) {
    const cause = error instanceof TooLarge
      ? `At full resolution this view makes a figure of ${error.message}, which is too large for the browser. Zoom in`
      : `No figure was saved: ${error.message}. Copy the report's folder again`;
    tellOfFigure(`${cause}${command ? ", or give this in the run's folder (add --dpi 600 for a smaller file):" : "."}`, command);
  } finally {
    canvas.width = canvas.height = 0; // frees its memory at once
    byId("save-figure").disabled = false;
  }
}

byId("save-figure").onclick = saveFigure;
byId("figure-close").onclick = () => (byId("figure-message").hidden = true);
map.on("dragstart zoomstart", byId("figure-close").onclick);
wireCopy(byId("figure-copy"), () => byId("figure-command").textContent, "Select it to copy");
