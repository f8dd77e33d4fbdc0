// Keeps this tab up to date with the server: with other tabs, other programs, the queue's search and Apply.
"use strict";

const POLL = 400; // ms
const dialog = byId("progress");
const [bar, progressNote, closeButton] = ["progress", "p", "button"].map((name) => dialog.querySelector(name));
const pause = () => new Promise((resume) => setTimeout(resume, POLL));
let failedRevision = null; // one whose state could not be read, so that its error is shown once
let isReloading = false; // to reload again would abort the first, again and again on a slow server

// Shows the progress until Apply has ended, and its error until the user has read it.
async function followApply() {
  bar.hidden = false;
  closeButton.hidden = true;
  dialog.showModal();
  try {
    let progress;
    while ((progress = (await ask("status")).applying).running) {
      if (progress.share === null) bar.removeAttribute("value");
      else bar.value = progress.share;
      progressNote.textContent = progress.text;
      await pause();
    }
    if (progress.error) throw new Error(progress.error);
    dialog.close();
  } catch (error) {
    const cutShort = "The review ended during Apply. Your corrections are saved, and the next `restoration review` finishes it.";
    progressNote.textContent = error.message === ENDED ? cutShort : error.message;
    bar.hidden = true;
    closeButton.hidden = false;
    dialog.showModal();
    await new Promise((resume) => dialog.addEventListener("close", resume, { once: true }));
  }
  redraw(null); // tiles that came meanwhile show the result as last applied
}

async function catchUp() {
  const status = await ask("status").catch(() => null);
  isConnected = Boolean(status);
  showSaved();
  if (!status) return;
  if (status.applying.running || ![corrections?.revision, failedRevision].includes(status.revision)) {
    failedRevision = status.revision;
    show(await ask("corrections/"));
    failedRevision = null;
    redrawFailed();
  }
  if (status.searched !== queue.searched || status.error !== queue.error) await fetchQueue();
  // A new result has other layers, and perhaps another queue. The address holds the view.
  if (corrections && corrections.run !== painting.run && !unsaved && !stroke && !isReloading) {
    isReloading = true;
    location.reload();
  }
}

async function poll() {
  for (;;) {
    await pause();
    await inTurn(catchUp);
  }
}

dialog.oncancel = (event) => closeButton.hidden && event.preventDefault();
closeButton.onclick = () => dialog.close();
byId("apply").onclick = () => inTurn(() => ask("apply", {}).then(followApply).then(catchUp));
// Browsers slow the timers of a hidden tab down to one a minute.
document.addEventListener("visibilitychange", () => inTurn(catchUp));

inTurn(async () => {
  await catchUp();
  const earlier = sessionStorage.getItem("stop");
  if (queue.stops.includes(earlier)) await visit(earlier, null, { stay: location.hash.includes("view=") });
}).then(poll);
if (!location.hash.includes("view=")) {
  change({ mode: "panes" });
  showView(painting.home);
}
