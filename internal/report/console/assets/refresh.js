// Keeps a live page up to date. It changes only what differs, so the scroll
// position, the focus, open folds and what is being typed all stay.
"use strict";

(() => {
  const main = document.querySelector("main");
  // After this long without an answer the page says so, and after the second it asks again.
  const overdueAfter = 20_000, giveUpAfter = 120_000;
  const edited = new Set();
  let title = document.title, timer, asking = false, dueAt = 0;

  main.addEventListener("input", (event) => event.target.form && edited.add(event.target.form));
  const holdsEdits = (node) => [...edited].some((form) => node.contains(form));

  // Two nodes with one key are the same thing at two times.
  function keyOf(node) {
    if (!(node instanceof Element)) return node.nodeName;
    const link = node.matches("tr") ? node.querySelector("a") : node;
    const names = ["id", "class", "action", "name"].map((name) => node.getAttribute(name));
    return JSON.stringify([node.nodeName, names, link?.getAttribute("href")?.split("?")[0]]);
  }

  function update(old, fresh) {
    if (!(old instanceof Element)) {
      if (old.data !== fresh.data) old.data = fresh.data;
      return;
    }
    if (edited.has(old) || (old.matches("form") && old.contains(document.activeElement)) || old.isEqualNode(fresh)) return;
    for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
      const value = fresh.getAttribute(name);
      if (name === "open" || value === old.getAttribute(name)) continue;
      if (value === null) old.removeAttribute(name);
      else old.setAttribute(name, value);
    }
    const spare = new Map();
    for (const child of old.childNodes) {
      if (child.dataset?.added !== undefined) continue;
      const key = keyOf(child);
      if (!spare.has(key)) spare.set(key, []);
      spare.get(key).push(child);
    }
    const pairs = [...fresh.childNodes].map((child) => [spare.get(keyOf(child))?.shift(), child]);
    for (const gone of [...spare.values()].flat()) {
      if (!holdsEdits(gone)) gone.remove();
    }
    // Text gives way to elements, since an element that is moved loses its scroll position.
    const placed = new Set(pairs.map(([kept]) => kept));
    let next = old.firstChild;
    for (const [kept, child] of pairs) {
      while (next && next !== kept && (!placed.has(next) || (kept instanceof Element && !(next instanceof Element)))) next = next.nextSibling;
      if (kept && kept === next) next = next.nextSibling;
      else old.insertBefore(kept ?? child, next);
      if (kept) update(kept, child);
    }
  }

  function show(page) {
    const focused = document.activeElement;
    update(main, page.querySelector("main"));
    if (focused?.isConnected && focused !== document.activeElement) focused.focus({ preventScroll: true });
    document.title = title = page.title;
    document.body.classList.remove("outdated");
    document.querySelector("#outdated")?.remove();
    document.dispatchEvent(new Event("refreshed"));
  }

  function warn(why) {
    let warning = document.querySelector("#outdated");
    if (!warning) {
      warning = Object.assign(document.createElement("p"), { id: "outdated", role: "alert" });
      main.before(warning);
    }
    const text = `${why} This page is as it was at ${main.querySelector(".drawn time").textContent}, and may no longer be true.`;
    if (warning.textContent !== text) warning.textContent = text;
    document.body.classList.add("outdated");
    document.title = "Out of date: " + title;
  }

  async function refresh() {
    if (document.hidden || asking) return;
    asking = true;
    const began = Date.now(), silent = "The daemon no longer answers.";
    const overdue = setTimeout(warn, overdueAfter, silent);
    try {
      // location.href may hold a password, which fetch refuses.
      const answer = await fetch(location.origin + location.pathname + location.search, { signal: AbortSignal.timeout(giveUpAfter) });
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      // A failure that may pass leaves the page standing, unless the daemon's own page for it is live too.
      if (page.querySelector(answer.status < 500 ? "main#main" : "main[data-refresh]")) show(page);
      else warn(`The daemon no longer answers with this page (status ${answer.status}).`);
    } catch {
      warn(silent);
    }
    clearTimeout(overdue);
    asking = false;
    // A page that is slow to draw must not keep the daemon busy.
    schedule(Math.min(4 * (Date.now() - began), 60_000));
  }

  function schedule(atLeast) {
    dueAt = main.dataset.refresh ? Date.now() + Math.max(1000 * main.dataset.refresh, atLeast) : Infinity;
    wake();
  }

  function wake() {
    clearTimeout(timer);
    if (dueAt < Infinity && !document.hidden) timer = setTimeout(refresh, dueAt - Date.now());
  }

  document.addEventListener("visibilitychange", wake);
  schedule(0);
})();
