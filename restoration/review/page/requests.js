// Requests to the server. They go one after the other, so that quick keys act in the order of pressing.
"use strict";

const ENDED = "The review has ended, and this was not saved. Earlier corrections are safe: start `restoration review` again and open its new link.";
let lastRequest = Promise.resolve();
let unsaved = 0; // changes that the server has not answered yet
let toolHint = "";

stage.append(...["hint", "question", "afar", "busy", "cursor", "crosshair"].map(byId));

// Without a text, the tool's hint is shown.
function tell(text) {
  byId("hint").textContent = text || toolHint;
  byId("hint").classList.toggle("trouble", Boolean(text));
}

// A request that meets an Apply waits for its end, and is sent again.
async function ask(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  const answer = await fetch(path, options).catch(() => null);
  if (!answer || answer.status === 403) throw new Error(ENDED);
  if (answer.status === 503) return followApply().then(() => ask(path, body));
  if (!answer.ok) throw new Error(await answer.text());
  return answer.json();
}

function inTurn(work) {
  lastRequest = lastRequest.then(work).catch((error) => tell(error.message));
  return lastRequest;
}

// For what the user does. A message stays until the next such action, so no later answer can hide it.
function act(work) {
  tell("");
  dropQuestion();
  unsaved += 1;
  showSaved();
  return inTurn(() => work().finally(() => {
    unsaved -= 1;
    if (corrections) show(corrections);
  }));
}

async function send(action, body = {}) {
  const answer = await ask(`corrections/${action}`, body);
  show(answer);
  if (answer.remark) tell(answer.remark);
  return answer;
}

const correct = (action, body) => act(() => send(action, body));

addEventListener("beforeunload", (event) => unsaved && event.preventDefault());
