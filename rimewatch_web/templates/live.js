// The parts marked data-live are renewed in place: quickly while work is under way, and slowly for
// ever on a page with data-watch. Focus, typed text and a chart's zoom stay as they are.
const EVERY_MS = 1500;
const WATCH_MS = 30000;
const AIMING_MS = 2000;
const isWatched = document.querySelector("[data-watch]") !== null;
let renewedAt = new Date();
let aimedAt = 0;
let timer = null;

// A button must not move away from under a pointer that is about to press it.
addEventListener("pointermove", event => aimedAt = event.target.closest?.("button") ? Date.now() : 0);

function warn(why) {
  const when = renewedAt.toLocaleString(undefined, {timeZoneName: "short"});
  const warning = Object.assign(document.createElement("p"), {className: "alarm critical"});
  warning.append(`This page is out of date. ${why} It was last renewed ${when}.`);
  document.getElementById("notices").replaceChildren(warning);
  document.body.classList.add("stale");
}

const isAlike = (old, fresh) => old.nodeName === fresh.nodeName && old.id === fresh.id;

function morph(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  if (old.matches(".chart") || old.isEqualNode(fresh)) return;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || name === "tabindex" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  const wanted = new Set([...fresh.children].map(child => child.id));
  [...old.children].filter(child => child.id && !wanted.has(child.id)).forEach(child => child.remove());
  let place = old.firstChild;
  for (const child of [...fresh.childNodes]) {
    const named = child.id && old.children.namedItem(child.id);
    // What has no name gives way, so that what has one is not moved and keeps the focus.
    while (named && place !== named && !place.id) {
      place = place.nextSibling;
      place.previousSibling.remove();
    }
    const twin = named || place;
    if (twin && isAlike(twin, child)) {
      if (twin === place) place = place.nextSibling;
      else old.insertBefore(twin, place);
      morph(twin, child);
    } else {
      old.insertBefore(child, place);
    }
  }
  while (place) {
    const next = place.nextSibling;
    place.remove();
    place = next;
  }
}

function drawCharts(fresh) {
  const given = JSON.parse(fresh.getElementById("charts")?.textContent ?? "{}");
  for (const [id, chart] of Object.entries(given)) {
    // The page came without the library that draws.
    if (!window.Plotly) return location.reload();
    const element = document.getElementById(id);
    if (element && (!element.data || JSON.stringify(chart) !== JSON.stringify(charts[id]))) draw(id, chart);
  }
}

async function renew() {
  // The server then holds its answer for a moment if decisions are being applied.
  const headers = {"X-Requested-With": "fetch", "Prefer": "wait=3"};
  const answer = await fetch(location.href, {headers, signal: AbortSignal.timeout(WATCH_MS)});
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  const parts = [...document.querySelectorAll("[data-live]")];
  if (answer.redirected || !parts.every(part => fresh.getElementById(part.id))) {
    warn(answer.status === 401 ? "Reload it to sign in again." : "The server cannot show it now.");
    return false;
  }
  if (Date.now() - aimedAt < AIMING_MS) return true;
  const isWaiting = fresh.querySelector("[data-waiting]") !== null;
  parts.forEach(part => morph(part, fresh.getElementById(part.id)));
  drawCharts(fresh);
  shareTabStops();
  renewedAt = new Date();
  document.body.classList.remove("stale");
  return isWaiting;
}

async function watch() {
  clearTimeout(timer);
  const goesOn = await renew().catch(() => {
    warn("The server does not answer.");
    return true;
  });
  clearTimeout(timer);
  if (goesOn || isWatched) timer = setTimeout(watch, goesOn ? EVERY_MS : WATCH_MS);
}

if (document.querySelector("[data-waiting]")) watch();
else if (isWatched) timer = setTimeout(watch, WATCH_MS);

// A browser stops the timers of a page that is hidden, or of a machine that sleeps.
document.addEventListener("visibilitychange", () => isWatched && !document.hidden && watch());
