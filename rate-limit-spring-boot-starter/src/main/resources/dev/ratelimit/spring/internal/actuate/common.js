// The four scripts are joined into one, in the order common, traffic, explain, bucket.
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
  return time.toDateString() === new Date().toDateString() ? time.toLocaleTimeString() : time.toLocaleString();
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
