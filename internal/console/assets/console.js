// Every page works without this script, which adds three conveniences.
"use strict";

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, select") && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    document.querySelector("[type=search]").focus();
  }
});

// On a narrow screen, a graph starts with its suspect in view.
for (const frame of document.querySelectorAll(".wide")) {
  const suspect = frame.querySelector(".marked.bad");
  if (suspect) {
    const box = suspect.getBoundingClientRect();
    frame.scrollLeft = box.left - frame.getBoundingClientRect().left - (frame.clientWidth - box.width) / 2;
  }
}

// Browsers offer the clipboard only over HTTPS and on loopback.
if (navigator.clipboard) {
  for (const block of document.querySelectorAll(".verbatim")) {
    const button = block.appendChild(document.createElement("button"));
    button.textContent = "Copy";
    button.addEventListener("click", () =>
      navigator.clipboard.writeText(block.querySelector("pre").textContent).then(
        () => (button.textContent = "Copied"),
        () => (button.textContent = "Not allowed"),
      ),
    );
  }
}
