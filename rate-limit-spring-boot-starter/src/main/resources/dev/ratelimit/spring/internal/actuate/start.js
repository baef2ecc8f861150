/** Shows the view that the address names. */
function showView() {
  byId('filter').value = viewed('filter');
  byId('scope').value = viewed('scope');
  const form = byId('explain');
  if (viewed('path')) {
    for (const name of SHARED_FIELDS) form.elements[name].value = viewed(name);
    explain();
  }
  byId('search').elements.q.value = viewed('q');
  if (viewed('q')) search(viewed('q'));
  showKey(viewed('key'));
}

async function repeat(task, pause) {
  await task();
  setTimeout(repeat, pause, task, pause);
}

addEventListener('hashchange', showView);
showView();
repeat(refreshOverview, POLL_MS);
repeat(loadRestrictions, RESTRICTIONS_MS);
