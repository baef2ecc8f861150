const POLL_MS = 1000;
const CHART_MS = 60000;
const LONGEST_SAMPLE_MS = 5000;
const MAX_CARDS = 48;
const SERIES = ['allowed', 'shadowRejected', 'rejected'];

const cards = new Map();
const samplesByRule = new Map();
let overview = null;

const sum = numbers => numbers.reduce((a, b) => a + b, 0);

async function poll() {
  try {
    const next = await call('');
    addSamples(overview, next);
    overview = next;
    showOverview();
    refreshBucket();
  } catch (error) {
    showDisconnected(error);
  }
  setTimeout(poll, POLL_MS);
}

/** Turns two readings of the counters into rates. Time that was not watched stays a gap. */
function addSamples(before, after) {
  if (before?.since !== after.since) {
    samplesByRule.clear();
    return;
  }
  const from = Date.parse(before.time);
  const to = Date.parse(after.time);
  const earlier = new Map(before.rules.map(rule => [rule.name, rule]));
  for (const rule of after.rules) {
    const samples = (samplesByRule.get(rule.name) ?? []).filter(sample => sample.to > to - CHART_MS);
    if (earlier.has(rule.name) && to > from && to - from <= LONGEST_SAMPLE_MS) {
      const rates = SERIES.map(name => Math.max(0, rule[name] - earlier.get(rule.name)[name]) * 1000 / (to - from));
      samples.push({from, to, rates});
    }
    samplesByRule.set(rule.name, samples);
  }
}

function setPill(id, tone, text) {
  byId(id).className = `pill ${tone}`;
  setText(byId(id), text);
}

function setNotices(notices) {
  const nodes = notices.map(([tone, text]) => notice(tone, text));
  if (nodes.map(node => node.textContent).join('') !== byId('notices').textContent) {
    byId('notices').replaceChildren(...nodes);
  }
}

function showDisconnected(error) {
  document.body.classList.add('stale');
  setPill('connection', 'bad', 'Disconnected');
  setPill('store', '', 'Store unknown');
  const age = overview ? ` What is shown dates from ${formatTime(overview.time)}.` : '';
  setNotices([['bad', `${error.message}${age} Trying again.`]]);
}

function showOverview() {
  const {store} = overview;
  document.body.classList.remove('stale');
  setPill('connection', 'good', 'Live');
  if (store.type === 'memory') setPill('store', '', 'In memory');
  else if (store.reachable && store.error) setPill('store', 'bad', 'Redis is failing');
  else if (store.reachable) setPill('store', 'good', `Redis, ${store.latencyMillis.toFixed(1)} ms`);
  else setPill('store', 'bad', 'Redis is down');
  setNotices([
    ...(!store.error ? [] : [['bad', `Redis is ${store.reachable ? 'failing' : 'down'}, and ${formatCount(store.undecided)} requests were left to on-failure: ${store.error}`]]),
    ...(overview.shadow ? [['warn', 'Shadow mode is on: every request is let through.']] : []),
    ...overview.loadErrors.map(error => ['warn', `Not loaded: ${error}`]),
    ...overview.warnings.map(warning => ['warn', `Warning: ${warning}`]),
  ]);
  setText(byId('application'), overview.application ?? '');
  setText(byId('since'), `decisions of all rules on this instance, since ${formatTime(overview.since)}`);
  setText(byId('unmatched'), formatCount(overview.unmatched));
  const total = name => sum(overview.rules.map(rule => rule[name] ?? 0));
  showCounts(byId('totals'), Object.fromEntries([...SERIES, 'bans'].map(name => [name, total(name)])));
  showRules();
  showKeys(byId('mostRejected'), overview.mostRejected);
  showKeys(byId('mostShadowRejected'), overview.mostShadowRejected);
}

function showCounts(parent, counts) {
  for (const node of parent.querySelectorAll('[data-count]')) setText(node, formatCount(counts[node.dataset.count] ?? 0));
}

function showRules() {
  const filter = byId('filter').value.toLowerCase();
  const matching = overview.rules.filter(rule => `${rule.name} ${rule.description}`.toLowerCase().includes(filter));
  setChildren(byId('rules'), matching.slice(0, MAX_CARDS).map(ruleCard));
  let note = '';
  if (!overview.rules.length) note = 'No rules are in force, so nothing is limited.';
  else if (!matching.length) note = 'No rule matches the filter.';
  else if (matching.length > MAX_CARDS) note = `Showing ${MAX_CARDS} of ${matching.length} rules. Filter to see others.`;
  setText(byId('rules-note'), note);
  byId('rules-note').hidden = !note;
}

function setChildren(parent, nodes) {
  if (nodes.length !== parent.children.length || nodes.some((node, i) => node !== parent.children[i])) {
    parent.replaceChildren(...nodes);
  }
}

function ruleCard(rule) {
  if (!cards.has(rule.name)) cards.set(rule.name, byId('rule').content.firstElementChild.cloneNode(true));
  const card = cards.get(rule.name);
  for (const field of ['name', 'description', 'origin']) setText(card.querySelector(`.${field}`), rule[field]);
  setText(card.querySelector('.mode'), rule.mode === 'enforce' ? '' : rule.mode);
  setText(card.querySelector('.group'), rule.group && rule.group !== 'default' ? `group ${rule.group}` : '');
  card.querySelector('.origin').title = visible(rule.origin);
  showCounts(card, rule);
  const inShadow = rule.mode === 'shadow' || overview.shadow;
  card.querySelector('.counts .rejected').hidden = rule.mode === 'exempt' || inShadow;
  card.querySelector('.counts .shadow').hidden = rule.mode === 'exempt' || !inShadow;
  card.querySelector('.counts .bans').hidden = !('bans' in rule);
  drawChart(card, samplesByRule.get(rule.name) ?? []);
  return card;
}

/** Draws stacked bars, over a line that marks the time that was watched. */
function drawChart(card, samples) {
  const svg = card.querySelector('svg');
  const {width, height} = svg.viewBox.baseVal;
  const floor = height - 2;
  const now = Date.parse(overview.time);
  const x = time => width * (1 - (now - time) / CHART_MS);
  const box = (left, right, top, bottom) => `M${left} ${top}H${right}V${bottom}H${left}Z`;
  const peak = Math.max(0, ...samples.map(sample => sum(sample.rates)));
  const y = rate => floor * (1 - rate / peak);
  SERIES.forEach((name, i) => {
    const bars = samples.filter(sample => sample.rates[i]).map(({from, to, rates}) =>
      box(x(from) + 1, x(to) - 1, y(sum(rates.slice(0, i + 1))), y(sum(rates.slice(0, i)))));
    svg.querySelector(`[data-series=${name}]`).setAttribute('d', bars.join(''));
  });
  svg.querySelector('.measured').setAttribute('d', samples.map(s => box(x(s.from), x(s.to), floor, height)).join(''));
  let caption = `peak ${peak < 10 ? peak.toFixed(1) : formatCount(Math.round(peak))} a second`;
  if (!peak) caption = samples.length ? 'no traffic' : 'measuring';
  setText(card.querySelector('.peak'), caption);
  svg.setAttribute('aria-label', `Requests in the last minute: ${caption}`);
}

function showKeys(section, entries) {
  const list = section.querySelector('ol');
  const rows = new Map([...list.children].map(row => [row.dataset.key, row]));
  const shown = entries.map(({key, count}) => {
    const row = rows.get(key) ?? element('li', '', keyButton(key), element('span', ''), element('div', 'bar'));
    row.dataset.key = key;
    setText(row.children[1], formatCount(count));
    row.children[2].style.width = `${100 * count / entries[0].count}%`;
    return row;
  });
  // Rows keep their places while someone is choosing one.
  if (!list.matches(':hover, :focus-within')) setChildren(list, shown);
  section.querySelector('.empty').hidden = list.children.length > 0;
}

byId('filter').addEventListener('input', () => overview && showRules());
poll();
