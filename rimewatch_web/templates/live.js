// While work is under way, the parts marked data-live are renewed in place. The page never reloads,
// and a part is left alone while it holds the focus, the pointer, a selection or typed text.
const EVERY_MS = 1500;

function isInUse(part) {
  const selection = getSelection();
  return part.matches(":focus-within") && document.activeElement.matches("input, select")
    || part.querySelector("button:hover, a:hover") !== null
    || (!selection.isCollapsed && part.contains(selection.anchorNode))
    || [...part.querySelectorAll("input")].some(field => field.value !== field.defaultValue);
}

async function renew() {
  const answer = await fetch(location.href);
  if (!answer.ok || answer.redirected) {
    document.getElementById("notices").textContent = "This page is out of date.";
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
  return isBehind || fresh.querySelector("[data-waiting]") !== null;
}

async function watch() {
  const goesOn = await renew().catch(() => true);
  if (goesOn) setTimeout(watch, EVERY_MS);
}

if (document.querySelector("[data-waiting]")) setTimeout(watch, EVERY_MS);
