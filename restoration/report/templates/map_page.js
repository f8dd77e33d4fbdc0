// The ticked boxes, as the command that applies them.
"use strict";

const choices = [...document.querySelectorAll(".choices input")];

function composeCommand() {
  const words = ["restoration", byId("next").value, byId("command").dataset.arguments];
  for (const name of ["reject", "accept"]) {
    const boxes = choices.filter((box) => box.name === name);
    const numbers = boxes.filter((box) => box.checked).map((box) => box.value);
    // A run inherits the last detection's choices, so taking them all back must be said.
    if (numbers.length || boxes.some((box) => box.defaultChecked)) {
      words.push(`--${name}-clusters${numbers.length ? ` ${numbers}` : byId("command").dataset.noValue}`);
    }
  }
  if (choices.some((box) => box.checked !== box.defaultChecked)) words.push("--overwrite");
  byId("command").textContent = words.join(" ");
}

for (const box of choices) {
  box.onchange = () => {
    for (const other of choices) if (other !== box && other.value === box.value) other.checked = false;
    composeCommand();
  };
}
byId("next").onchange = composeCommand;
addEventListener("pageshow", composeCommand); // after the browser has restored the boxes
wireCopy(byId("copy-command"), () => byId("command").textContent, "Select it to copy");
