// Apply and its progress, which a page that is opened meanwhile shows too.
"use strict";

const dialog = byId("progress");
const [bar, progressNote, closeButton] = ["progress", "p", "button"].map((name) => dialog.querySelector(name));

async function followApply(progress) {
  bar.hidden = false;
  closeButton.hidden = true;
  dialog.showModal();
  try {
    for (; progress.running; progress = await ask("apply")) {
      if (progress.share === null) bar.removeAttribute("value");
      else bar.value = progress.share;
      progressNote.textContent = progress.text;
      await new Promise((resume) => setTimeout(resume, 300));
    }
    if (progress.error) throw new Error(progress.error);
    location.reload(); // the address holds the view
  } catch (error) {
    progressNote.textContent = error.message;
    bar.hidden = true;
    closeButton.hidden = false;
  }
}

dialog.oncancel = (event) => closeButton.hidden && event.preventDefault();
closeButton.onclick = () => dialog.close();
byId("apply").onclick = () => inTurn(async () => followApply(await ask("apply", {})));

inTurn(async () => {
  const progress = await ask("apply");
  if (progress.running) return followApply(progress);
  show(await ask("corrections/"));
  await followSearch();
});
if (!location.hash.includes("view=")) {
  change({ mode: "panes" });
  showView(painting.home);
}
