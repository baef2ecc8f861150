// Dashboard.java joins the scripts into one, and has their order.
// Text reaches the page only as text nodes, and the content security policy forbids every other way.
'use strict';

const ENDPOINT = location.origin + location.pathname.replace(/\/[^/]+\/?$/, '');
const TIMEOUT_MS = 5000;

const byId = id => document.getElementById(id);
const formatCount = new Intl.NumberFormat('en').format;

/** Shows characters that are invisible or reorder their neighbours, with which one key could pose as another. */
function visible(text) {
  return String(text).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, c => `\\u{${c.codePointAt(0).toString(16)}}`);
}

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children.filter(Boolean).map(child => (child instanceof Node ? child : visible(child))));
  return node;
}

/** Leaves unchanged text alone, so that a selection survives and a screen reader does not repeat it. */
function setText(node, text) {
  const shown = visible(text);
  if (node.textContent !== shown) node.textContent = shown;
}

const notice = (tone, text) => element('p', `notice ${tone}`, text);

function formatSeconds(seconds) {
  const units = [[86400, 'd'], [3600, 'h'], [60, 'min'], [1, 's']];
  const parts = units
    .map(([size, name], i) => [Math.floor((i ? seconds % units[i - 1][0] : seconds) / size), name])
    .filter(([amount]) => amount);
  return parts.slice(0, 2).map(part => part.join(' ')).join(' ') || '0 s';
}

function formatTime(instant) {
  const time = new Date(instant);
  const zone = {timeZoneName: 'short'};
  return time.toDateString() === new Date().toDateString() ? time.toLocaleTimeString([], zone) : time.toLocaleString([], zone);
}

function button(text, onClick, label) {
  const node = element('button', '', text);
  node.type = 'button';
  if (label) node.setAttribute('aria-label', visible(label));
  node.addEventListener('click', onClick);
  return node;
}

function setChildren(parent, nodes) {
  if (nodes.length !== parent.children.length || nodes.some((node, i) => node !== parent.children[i])) {
    parent.replaceChildren(...nodes);
  }
}

/**
 * Shows a row for each item, and keeps the rows that are already there. They stay in their places while someone is choosing one
 * with a mouse or the keyboard. A finger leaves its last target hovered and focused, which must not freeze the list.
 */
function setRows(list, items, idOf, make, update) {
  const rows = new Map([...list.children].map(row => [row.dataset.key, row]));
  const shown = items.map(item => {
    const row = rows.get(idOf(item)) ?? make(item);
    row.dataset.key = idOf(item);
    update(row, item);
    return row;
  });
  const choosing = list.querySelector(':focus-visible') || (matchMedia('(hover: hover)').matches && list.matches(':hover'));
  if (!choosing) {
    setChildren(list, shown);
    return;
  }
  // A row that is no longer true goes all the same, and a new one waits at the end.
  [...list.children].filter(row => !shown.includes(row)).forEach(row => row.remove());
  list.append(...shown.filter(row => !row.isConnected));
}

/** Takes the reader to an answer, which on a narrow screen is far from what asked for it. */
function reveal(node) {
  node.focus({preventScroll: true});
  node.scrollIntoView({block: matchMedia('(max-width: 1140px)').matches ? 'start' : 'nearest'});
}

/** Returns the endpoint's JSON, or throws an error whose message is fit to show. */
async function call(path, options = {}) {
  let response;
  try {
    response = await fetch(ENDPOINT + path, {
      ...options,
      // X-Requested-With makes Spring Security answer 401 rather than remember this call as the page to return to.
      headers: {Accept: 'application/json', 'X-Requested-With': 'XMLHttpRequest', ...options.headers},
      cache: 'no-store',
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
  } catch {
    throw new Error('The application does not answer.');
  }
  if (response.type === 'opaqueredirect' || response.status === 401) {
    throw new Error('You are signed out. Reload the page to sign in.');
  }
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  const error = new Error(body?.message || `The application answered with status ${response.status}.`);
  throw Object.assign(error, {status: response.status});
}
