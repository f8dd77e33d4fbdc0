// The queue: the boldest and most doubtful changes, one stop at a time.
"use strict";

const LEAST_VIEW = 200; // px of the scan around a stop
const queue = { stops: [], seen: new Set(), searched: 0, trail: [], current: null, outline: [] };
const unseen = () => queue.stops.filter((name) => !queue.seen.has(name));

function showQueue() {
  const { current, stops, searched } = queue;
  const left = unseen().length;
  const searching = searched < 1 ? ` Still searching: ${Math.floor(100 * searched)} %.` : "";
  let text = `The boldest and most doubtful come first. ${stops.length - left} of ${stops.length} seen.`;
  if (current) text = `Stop ${stops.indexOf(current) + 1} of ${stops.length}. Is what is outlined paint to keep, or damage to fill?`;
  else if (!left && !searching) text = stops.length ? `All ${stops.length} stops have been seen.` : "Nothing is changed enough to need a look.";
  byId("queue-note").textContent = text + searching;
  byId("queue-labels").hidden = !current;
  byId("queue-back").hidden = !queue.trail.length;
  byId("queue-next").disabled = !current && !left;
  byId("queue-next").firstChild.textContent = current ? "Next" : left < stops.length ? "Go on" : "Start";
}

function visit(name, stop) {
  for (const layer of queue.outline) layer.remove();
  const earlier = queue.current;
  queue.current = name;
  queue.outline = !stop ? [] : sides.flatMap((_, side) => [
    outlineOf(stop.geometry, { color: "#000", weight: 3.5, opacity: 0.45, fill: false }, side).addTo(map),
    outlineOf(stop.geometry, { color: "#fff", weight: 1.5, fill: false, className: "stop" }, side).addTo(map),
  ]);
  if (stop) {
    if (!earlier) showMarks(false); // they would cover the very paint that is to be judged
    const [x, y, width, height] = stop.bounds;
    const [across, down] = [width, height].map((side) => Math.max(1.5 * side, LEAST_VIEW));
    showView([x + (width - across) / 2, y + (height - down) / 2, across, down]);
  }
  showQueue();
}

const goOn = (label = null) => inTurn(async () => {
  if (label && !queue.current) return;
  if (queue.current) {
    await send("judge", { name: queue.current, label });
    queue.seen.add(queue.current);
    queue.trail.push(queue.current);
  }
  for (const name of unseen()) {
    const stop = await ask(`queue/${name}`);
    if (!stop.kept) return visit(name, stop);
    queue.seen.add(name);
  }
  visit(null);
});

const goBack = () => inTurn(async () => {
  const name = queue.trail.pop();
  if (name) visit(name, await ask(`queue/${name}`));
});

async function followSearch() {
  const found = await ask("queue/");
  Object.assign(queue, { stops: found.stops, searched: found.searched, seen: new Set([...found.seen, ...queue.seen]) });
  showQueue();
  if (found.searched < 1) setTimeout(() => followSearch().catch((error) => tell(error.message, true)), 500);
  else showClusters(found.clusters);
}

byId("queue-keep").onclick = () => goOn("keep");
byId("queue-fill").onclick = () => goOn("fill");
byId("queue-next").onclick = () => goOn();
byId("queue-back").onclick = goBack;
