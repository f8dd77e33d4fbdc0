// The queue: the marked lines that are most likely paint, one stop at a time.
"use strict";

const STOP_WORDS = { keep: "kept", fill: "filled", seen: "seen" };
const queue = { stops: [], searched: 0, error: null, current: null, isKept: false, isRevisit: false, outline: [] };
const stateOf = (name) => corrections?.stops[name]; // a key of STOP_WORDS, or undefined if it is new

function queueNote(left) {
  const { current, stops, searched, error } = queue;
  let search = searched < 1 ? ` Still searching: ${Math.floor(100 * searched)} %.` : "";
  if (error) search = ` The search failed at ${Math.floor(100 * searched)} %: ${error}`;
  if (current) {
    const decided = { keep: "You have kept it.", fill: "You have had it filled." }[stateOf(current)];
    const open = queue.isKept ? "Another correction keeps it." : "Is the outlined line paint to keep, or damage to fill?";
    const place = stops.includes(current) ? `Stop ${stops.indexOf(current) + 1} of ${stops.length}.` : "";
    return `${place} ${decided ?? open}${search}`;
  }
  if (left || search) return `Lines that are most likely paint come first. ${stops.length - left} of ${stops.length} seen.${search}`;
  return stops.length ? `All ${stops.length} stops have been seen.` : "Nothing is changed enough to need a look.";
}

function showQueue() {
  const { current, stops } = queue;
  const left = stops.filter((name) => !stateOf(name)).length;
  byId("queue-note").textContent = queueNote(left);
  byId("queue-labels").hidden = !current;
  byId("queue-back").disabled = !previousStop();
  byId("queue-next").disabled = !current && !left;
  byId("queue-next").firstChild.textContent = current ? "Next" : left < stops.length ? "Go on" : "Start";
  const list = byId("queue-list");
  const entries = [["Go to a stop…", ""], ...stops.map((name, index) => [`${index + 1}  ${STOP_WORDS[stateOf(name)] ?? ""}`, name])];
  if (list.dataset.entries !== String(entries)) list.replaceChildren(...entries.map((entry) => new Option(...entry)));
  list.dataset.entries = entries;
  list.value = stops.includes(current) ? current : "";
  list.hidden = !stops.length;
}

// With no name, it leaves the queue. `stop` is its description, if that has been fetched.
async function visit(name, stop, { stay = false } = {}) {
  stop ??= name && (await ask(`queue/${name}`));
  for (const layer of queue.outline) layer.remove();
  if (stop && !stay) {
    if (!queue.current) showMarks(false); // they would cover the very paint that is to be judged
    showOutlines(true); // Keep must never act on what was not shown
    showAround(stop.bounds);
  }
  const outline = stop ? selectionOf(stop.geometry, "stop") : [];
  Object.assign(queue, { current: name, outline, isKept: stop?.kept && !stateOf(name), isRevisit: Boolean(stateOf(name)) });
  sessionStorage.setItem("stop", name ?? "");
  showQueue();
}

function previousStop() {
  const { current, stops } = queue;
  return current ? stops[stops.indexOf(current) - 1] : stops.findLast(stateOf);
}

// From a stop that was seen before, the next is the one after it; else it is the best that is new.
const goOn = (label = null) => act(async () => {
  const { current, stops, isRevisit } = queue;
  if (label && !current) return tell("Start the queue first, with N.");
  if (label || (current && !stateOf(current))) await send("decide", { name: current, label });
  const following = isRevisit && stops[stops.indexOf(current) + 1];
  if (following) return visit(following);
  for (const name of stops.filter((each) => !stateOf(each))) {
    const stop = await ask(`queue/${name}`);
    if (!stop.kept) return visit(name, stop);
    await send("decide", { name, label: null });
  }
  return visit(null);
});

const goBack = () => act(async () => previousStop() && visit(previousStop()));

async function fetchQueue() {
  const { stops, searched, error, clusters } = await ask("queue/");
  Object.assign(queue, { stops, searched, error });
  showQueue();
  if (searched === 1) showClusters(clusters);
}

listeners.push(showQueue);
byId("queue-keep").onclick = () => goOn("keep");
byId("queue-fill").onclick = () => goOn("fill");
byId("queue-next").onclick = () => goOn();
byId("queue-back").onclick = goBack;
byId("queue-list").onchange = ({ target: { value } }) => act(() => visit(value || null));
