// The links within data-arrows share one tab stop, and the arrow keys move between them.
function shareTabStops() {
  for (const group of document.querySelectorAll("[data-arrows]")) {
    const links = [...group.querySelectorAll("a")];
    const stop = links.includes(document.activeElement) ? document.activeElement : links[0];
    links.forEach(link => link.tabIndex = link === stop ? 0 : -1);
  }
}

addEventListener("keydown", event => {
  const step = {ArrowRight: 1, ArrowLeft: -1}[event.key];
  const links = [...event.target.closest("[data-arrows]")?.querySelectorAll("a") ?? []];
  if (!step || !links.length || event.altKey) return;
  event.preventDefault();
  links[links.indexOf(event.target) + step]?.focus();
  shareTabStops();
});
shareTabStops();
