// Every page works without this script, which adds two conveniences.
"use strict";

document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.matches("input, select, textarea") && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    document.querySelector(".masthead [type=search]").focus();
  }
});

// Browsers offer the clipboard only over HTTPS and on loopback.
function addCopyButtons() {
  for (const block of navigator.clipboard ? document.querySelectorAll(".verbatim:not(:has(button))") : []) {
    const button = block.appendChild(document.createElement("button"));
    button.textContent = "Copy";
    button.dataset.added = "";
    button.addEventListener("click", () =>
      navigator.clipboard.writeText(block.querySelector("pre").textContent).then(
        () => (button.textContent = "Copied"),
        () => (button.textContent = "Not allowed"),
      ),
    );
  }
}
addCopyButtons();
document.addEventListener("refreshed", addCopyButtons);
