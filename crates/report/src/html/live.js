
const live = document.getElementById("live");
const POLL_MILLISECONDS = 150;

function tokenPlaces(section) {
  const centre = (place) => ["cx", "cy"].map((axis) => Number(place.querySelector("circle").getAttribute(axis)));
  const marked = [...section.querySelectorAll(".place:has(.token)")];
  return marked.map((place) => ({ id: place.dataset.place, place, at: centre(place) }));
}

// Animates each new token from the nearest place that has lost one.
function moveTokens(before, after) {
  const without = (these, those) => these.filter((one) => those.every((other) => other.id !== one.id));
  for (const { place, at: [x, y] } of without(after, before)) {
    const offsets = without(before, after).map(({ at }) => [at[0] - x, at[1] - y]);
    const [dx, dy] = offsets.sort((a, b) => Math.hypot(...a) - Math.hypot(...b))[0] ?? [0, 0];
    place.querySelector(".token").animate({ transform: [`translate(${dx}px, ${dy}px)`, "none"] }, 240);
  }
}

// Keeps scroll positions and the selection. A trace diagram that is scrolled to its end stays there.
function replace(old, fresh) {
  const tokens = tokenPlaces(old);
  const frame = old.querySelector(".selected[data-frame]")?.dataset.frame;
  const views = [...old.querySelectorAll(".pane")].map((pane) => {
    const follows = !frame && pane.matches(".story *") && pane.scrollTop + pane.clientHeight > pane.scrollHeight - 30;
    return [pane.scrollLeft, follows ? 1e9 : pane.scrollTop];
  });
  fresh.querySelector(".fields")?.replaceWith(old.querySelector(".fields"));
  old.replaceWith(fresh);
  prepare(fresh);
  const moved = tokenPlaces(fresh);
  const hasMoved = String(tokens.map((one) => one.id)) !== String(moved.map((one) => one.id));
  fresh.querySelectorAll(".pane").forEach((pane, index) => {
    pane.scrollTo(...views[index]);
    pinHeads(pane);
  });
  if (hasMoved && !frame) prepare(fresh);
  moveTokens(tokens, moved);
  const message = fresh.querySelector(`[data-frame="${frame}"]`);
  if (message) highlight(message);
}

async function follow() {
  const start = performance.now();
  try {
    const { version, parts } = await (await fetch(`since/${live.dataset.version}`)).json();
    // A click needs the same element under the pointer from press to release.
    while (live.matches(":active")) await new Promise((done) => setTimeout(done, 50));
    live.dataset.version = version;
    for (const html of parts) {
      const fresh = Object.assign(document.createElement("template"), { innerHTML: html }).content.firstElementChild;
      const old = document.getElementById(fresh.id);
      if (old) {
        replace(old, fresh);
      } else {
        document.getElementById("ports").after(fresh);
        prepare(fresh);
      }
    }
    // A large page polls less often, to limit CPU use.
    setTimeout(follow, Math.max(POLL_MILLISECONDS, Math.min(2 * (performance.now() - start), 700)));
  } catch {
    Object.assign(live.querySelector("#ports .badge"), { className: "badge", textContent: "ended" });
  }
}

if (live) follow();
