// A key decides only if it is pressed alone. Words that miss their field decide nothing.
const QUIET_MS = 1000;
const WAIT_MS = 350;
let lastKeyAt = Number(sessionStorage.lastKeyAt ?? 0);
let armed = null;

addEventListener("keydown", event => {
  if (event.key.length > 1 || event.ctrlKey || event.metaKey || event.altKey) return;
  const isAlone = Date.now() - lastKeyAt > QUIET_MS && !event.repeat;
  lastKeyAt = sessionStorage.lastKeyAt = Date.now();
  clearTimeout(armed);
  if (!isAlone || event.target.matches("input, select")) return;
  const target = [...document.querySelectorAll("[data-key]")].find(one => one.dataset.key === event.key);
  armed = setTimeout(() => {
    sessionStorage.lastKeyAt = 0;
    target?.click();
  }, WAIT_MS);
});
