// The findings as outlines on both sides of the viewer. From afar each is a ring, which opens it on a click.
"use strict";

const RING_RADIUS = 9; // px of the screen
const outlines = JSON.parse(byId("outlines").textContent);
const color = getComputedStyle(document.body).getPropertyValue("--finding");

sides.forEach(({ layers }, side) => {
  const renderer = L.svg({ pane: side ? "after" : "before" });
  const shapes = outlines.map(({ view, rings }, index) => {
    const style = { renderer, color, weight: 1.5, fillOpacity: 0 };
    const outline = L.polygon(rings.map((ring) => ring.map(([x, y]) => [y, x])), { ...style, interactive: false });
    const ring = L.circleMarker(outline.getBounds().getCenter(), { ...style, radius: RING_RADIUS, weight: 2 });
    ring.on("click", () => showView(view)).bindTooltip(`Finding ${index + 1}`);
    return { outline, ring, size: Math.max(view[2], view[3]) };
  });
  const layer = layers[byId("outlines").dataset.layer];
  const draw = () => {
    for (const { outline, ring, size } of shapes) {
      const isFar = size * 2 ** map.getZoom() < 4 * RING_RADIUS;
      map[map.hasLayer(layer) && !isFar ? "addLayer" : "removeLayer"](outline);
      map[map.hasLayer(layer) && isFar ? "addLayer" : "removeLayer"](ring);
    }
  };
  layer.on("add remove", draw);
  map.on("zoomend viewreset", draw);
  draw();
});
figureOutlines.set(byId("outlines").dataset.layer, { color: color.trim(), rings: outlines.flatMap(({ rings }) => rings) });
byId("map").ariaLabel = "The earlier and the later photograph";
