// The view is kept after the # of the page's address, so that it can be reloaded and shared, and is in no server's log.

const viewed = name => new URLSearchParams(location.hash.slice(1)).get(name) ?? '';

/** Sets some parts of the view. An empty one is left out. */
function remember(parts) {
  const view = new URLSearchParams(location.hash.slice(1));
  for (const [name, value] of Object.entries(parts)) {
    if (value) view.set(name, value);
    else view.delete(name);
  }
  history.replaceState(null, '', `#${view}`);
}
