// The parts marked data-live are renewed in place: quickly while work is under way, and slowly for
// ever on a page with data-watch. The page never reloads, and a part is left alone while it holds
// the focus, the pointer, a selection or typed text.
const EVERY_MS = 1500;
const WATCH_MS = 30000;
const isWatched = document.querySelector("[data-watch]") !== null;
let renewedAt = new Date();

function warn(why) {
  const notices = document.getElementById("notices");
  const text = `This page is out of date. ${why} It was last renewed ${renewedAt.toLocaleString()}.`;
  const warning = Object.assign(document.createElement("p"), {className: "alarm critical"});
  warning.append(text);
  notices.replaceChildren(warning);
  delete notices.source;
}

function isInUse(part) {
  const selection = getSelection();
  return part.matches(":focus-within") && document.activeElement.matches("input, select")
    || part.querySelector("button:hover, a:hover") !== null
    || (!selection.isCollapsed && part.contains(selection.anchorNode))
    || [...part.querySelectorAll("input")].some(field => field.value !== field.defaultValue);
}

async function renew() {
  const answer = await fetch(location.href, {signal: AbortSignal.timeout(2 * WATCH_MS)});
  if (!answer.ok || answer.redirected) {
    warn("The server cannot show it now.");
    return false;
  }
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  let isBehind = false;
  // The notices go last: they must not say that all is done while a part is still old.
  for (const part of [...document.querySelectorAll("[data-live]")].reverse()) {
    const successor = fresh.getElementById(part.id);
    if (!successor || successor.dataset.live === "chart" && part.querySelector(".main-svg")) continue;
    if (successor.outerHTML === (part.source ?? part.outerHTML)) continue;
    if (isInUse(part) || (isBehind && part.id === "notices")) {
      isBehind = true;
      continue;
    }
    successor.source = successor.outerHTML;
    part.replaceWith(successor);
    const charts = JSON.parse(fresh.getElementById("charts")?.textContent ?? "{}");
    successor.querySelectorAll(".chart").forEach(element => draw(element.id, charts[element.id]));
  }
  if (!isBehind) renewedAt = new Date();
  else if (new Date() - renewedAt > 4 * WATCH_MS) warn("A part that is in use is not renewed.");
  return isBehind || fresh.querySelector("[data-waiting]") !== null;
}

async function watch() {
  const goesOn = await renew().catch(() => {
    warn("The server does not answer.");
    return true;
  });
  if (goesOn || isWatched) setTimeout(watch, goesOn ? EVERY_MS : WATCH_MS);
}

if (document.querySelector("[data-waiting]")) setTimeout(watch, EVERY_MS);
else if (isWatched) setTimeout(watch, WATCH_MS);
