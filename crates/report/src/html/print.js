
// A browser would cut a tall picture anywhere, so it is printed in slices that end between its parts.
const SLICE_HEIGHT = 260;

function slice(svg) {
  const { width, height } = svg.viewBox.baseVal;
  const parts = [...svg.querySelectorAll(":scope > g:not(.arc, .heads)")].map((part) => [part, part.getBBox()]);
  const isFree = (y) => parts.every(([, box]) => y <= box.y || y >= box.y + box.height - 0.5);
  const cuts = [0];
  for (const y of parts.map(([, box]) => box.y).sort((a, b) => a - b)) {
    if (y >= cuts.at(-1) + SLICE_HEIGHT && isFree(y)) cuts.push(y);
  }
  const sheets = add(svg.parentNode, "div", "", "sheets");
  cuts.forEach((top, index) => {
    const bottom = cuts[index + 1] ?? height;
    const hidden = new Set(parts.filter(([, box]) => box.y >= bottom || box.y + box.height <= top).map(([part]) => part));
    const sheet = sheets.appendChild(svg.cloneNode());
    sheet.append(...[...svg.children].filter((part) => !hidden.has(part)).map((part) => part.cloneNode(true)));
    sheet.querySelector(".heads")?.removeAttribute("transform");
    sheet.setAttribute("viewBox", `0 ${top} ${width} ${bottom - top}`);
    sheet.setAttribute("height", bottom - top);
  });
}

const removeSlices = () => document.querySelectorAll(".sheets").forEach((sheets) => sheets.remove());
addEventListener("afterprint", removeSlices);
addEventListener("beforeprint", () => {
  removeSlices();
  document.querySelectorAll(".pane > svg").forEach(slice);
});
