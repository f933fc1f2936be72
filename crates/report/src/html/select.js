"use strict";

// Text from the wire reaches the page through textContent only.
function add(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

function showFields(pane, listing) {
  const [title, ...lines] = listing.split("\n");
  pane.replaceChildren();
  const heading = add(pane, "p", title, "title");
  const table = add(pane, "table");
  add(add(table, "colgroup"), "col");
  let topmost;
  for (const line of lines) {
    const [name, value, meaning, modified] = line.split("\t");
    const row = add(table, "tr", "", modified ? "modified" : "");
    if (value === undefined) {
      add(row, "th", name).colSpan = 2;
      topmost = row;
    } else {
      add(row, "td", name);
      add(add(row, "td", modified ? `${value} → ${modified}` : value), "small", modified ? "" : meaning);
    }
  }
  const first = table.querySelector(".modified") ?? topmost;
  pane.scrollTop = first ? table.offsetTop + first.offsetTop - heading.offsetHeight : 0;
}

// Scrolls the element's pane, never the page.
function reveal(element) {
  const pane = element?.closest(".pane");
  if (!pane) return;
  const [box, view] = [element, pane].map((one) => one.getBoundingClientRect());
  const covered = pane.querySelector(".heads")?.getBoundingClientRect().height ?? 0;
  if (box.top < view.top + covered || box.bottom > view.bottom) {
    pane.scrollTop += (box.top + box.bottom - view.top - view.bottom) / 2;
  }
  if (box.width < view.width && (box.left < view.left || box.right > view.right)) {
    pane.scrollLeft += (box.left + box.right - view.left - view.right) / 2;
  }
}

// Marks a message, a line or a transition, and all that belongs to the same step.
function highlight(element) {
  const section = element.closest("section");
  section.querySelectorAll(".selected").forEach((one) => one.classList.remove("selected"));
  const isMessage = "frame" in element.dataset;
  const steps = element.dataset.step?.split(" ") ?? [];
  const relatives = steps.flatMap((step) => [...section.querySelectorAll(`[data-step~="${step}"]`)]);
  const selected = [element, ...relatives.filter((one) => !(isMessage && one.closest(".story")))];
  selected.forEach((one) => one.classList.add("selected"));
  return selected;
}

function select(element) {
  const selected = highlight(element);
  for (const pane of element.closest("section").querySelectorAll(".pane")) {
    reveal(selected.find((one) => pane.contains(one)));
  }
  const message = selected.find((one) => one.dataset.fields);
  const fields = element.closest("section").querySelector(".fields .pane");
  if (message) {
    showFields(fields, message.dataset.fields);
  } else {
    fields?.replaceChildren();
  }
}

function choose({ target }) {
  const named = target.closest("[data-shows]")?.dataset.shows;
  const element = named
    ? target.closest("section").querySelector(`[data-frame="${named}"]`)
    : target.closest("[data-frame], [data-step]");
  if (element) select(element);
}

// The lifelines' names stay in view.
function pinHeads(pane) {
  const heads = pane.querySelector?.(".heads");
  const scale = heads?.getScreenCTM()?.d;
  if (scale) heads.setAttribute("transform", `translate(0 ${Math.max(pane.scrollTop - 1, 0) / scale})`);
}

// A wide picture shrinks only as far as it can be read, and the panes are no taller than needed.
function prepare(section) {
  const pictures = [...section.querySelectorAll(".pane svg")];
  pictures.forEach((svg) => svg.style.setProperty("--least", `${svg.viewBox.baseVal.width * 0.66}px`));
  section.style.setProperty("--story", `${Math.min(Math.max(5.4, pictures[0]?.viewBox.baseVal.width / 110 || 0), 9)}fr`);
  section.style.setProperty("--tallest", `${Math.max(0, ...pictures.map((svg) => svg.viewBox.baseVal.height)) + 40}px`);
  reveal(section.querySelector(".marking .awaited") ?? section.querySelector(".marking .token"));
  reveal(section.querySelector(".line.culprit, .line.awaited"));
}

addEventListener("click", choose);
addEventListener("scroll", ({ target }) => target.matches?.(".pane") && pinHeads(target), true);
addEventListener("keydown", (event) => {
  const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!move || !event.target.matches(".story .pane")) return;
  const messages = [...event.target.querySelectorAll("[data-frame]")];
  const next = messages[messages.findIndex((one) => one.matches(".selected")) + move];
  if (next) select(next);
  event.preventDefault();
});

for (const section of document.querySelectorAll("section:has(.panes)")) {
  prepare(section);
  const evidence = section.querySelector("[data-evidence][data-step]") ?? section.querySelector("[data-evidence]");
  if (evidence) select(evidence);
  else reveal([...section.querySelectorAll(".story .note")].pop());
}
