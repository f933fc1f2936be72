// Lists what makes the open document's pictures hard to read.
{
  const pictures = [...document.querySelectorAll("svg")];
  const faults = pictures.length ? [] : ["there is no picture"];
  const meet = (a, b) => [["x", "width"], ["y", "height"]].every(
    ([at, size]) => Math.min(a[at] + a[size], b[at] + b[size]) - Math.max(a[at], b[at]) > 1);
  const holds = (a, b) => a.x <= b.x && a.y <= b.y && a.x + a.width >= b.x + b.width && a.y + a.height >= b.y + b.height;
  for (const svg of pictures) {
    const texts = [...svg.querySelectorAll("text")].map((text) => [text, text.getBBox()]);
    const shapes = [...svg.querySelectorAll(".transition > .shape, .silent > .outline, .place > .shape")];
    texts.forEach(([text, box], index) => {
      const frame = text.parentNode.querySelector(":scope:not(.heads, .forced) > rect:is(.shape, .tint)");
      if (!holds(svg.viewBox.baseVal, box)) faults.push(`cut off: ${text.textContent}`);
      if (frame && !holds(frame.getBBox(), box)) faults.push(`sticks out: ${text.textContent}`);
      for (const [other] of texts.slice(index + 1).filter((other) => meet(box, other[1]))) {
        faults.push(`overlap: ${text.textContent} and ${other.textContent}`);
      }
      if (shapes.some((shape) => !shape.parentNode.contains(text) && meet(box, shape.getBBox()))) {
        faults.push(`on a node: ${text.textContent}`);
      }
    });
    const boxes = [...svg.querySelectorAll(":is(.transition, .silent) > rect:first-child, .place > text")].map((one) => one.getBBox());
    for (const arc of svg.querySelectorAll(".arc > path:first-child")) {
      for (let along = 3; along < arc.getTotalLength() - 3; along += 8) {
        const { x, y } = arc.getPointAtLength(along);
        if (boxes.some((box) => holds(box, { x, y, width: 0, height: 0 }))) faults.push(`an arc crosses a node at ${x}, ${y}`);
      }
    }
  }
  faults;
}
