const wantsFleet = () => viewed('scope') !== 'instance';

/** The fleet's counts are in the store. While that is down, this instance's own are all there is. */
function callOverview() {
  if (!wantsFleet()) return call('');
  return call('?scope=fleet').catch(error => (error.status === 503 ? call('') : Promise.reject(error)));
}

const scopeText = () => (overview.instances?.length > 1 ? `${overview.instances.length} instances` : 'this instance');

function fleetNotices() {
  if (!overview.instances) return wantsFleet() ? [['warn', 'The other instances cannot be heard, so these counts are this one’s.']] : [];
  return new Set(overview.instances.map(instance => instance.rulesDigest)).size > 1
    ? [['warn', 'The instances do not all have the same rules. Those shown are of the one that answers this page.']]
    : [];
}

function showInstances() {
  const shared = overview.store.type !== 'memory';
  byId('scope').hidden = !shared;
  byId('instances').hidden = !shared || !overview.instances;
  setRows(byId('instances').querySelector('ol'), overview.instances ?? [], instance => instance.name,
    instance => element('li', '', element('code', '', instance.name), element('span', 'muted')),
    (row, {version, rulesDigest, lastReport, shedding}) => {
      const silent = Math.max(0, Math.round((Date.parse(overview.store.time) - Date.parse(lastReport)) / 1000));
      setText(row.children[1], `version ${version}, rules ${rulesDigest.slice(0, 6)}, heard ${formatSeconds(silent)} ago${shedding?.overloaded ? ', overloaded' : ''}`);
    });
}

byId('scope').addEventListener('change', () => {
  remember({scope: byId('scope').value});
  refreshOverview();
});
