const OUTCOMES = {
  'block': change => (change.changed ? 'Blocked.' : 'It is already blocked for longer.'),
  'unblock': change => (change.changed ? 'Unblocked.' : 'It was not blocked.'),
  'reset': ({bucket, tokens}) =>
    (bucket.limitKnown && bucket.kind !== 'concurrency' ? `Reset. Tokens added: ${formatCount(tokens)}.` : 'Reset.'),
  'penalize': change => `Tokens removed: ${formatCount(change.tokens)}.`,
  'reward': change => `Tokens added: ${formatCount(change.tokens)}.`,
  'grant': ({changed, tokens}) => (changed
    ? `Credits ${tokens < 0 ? 'removed' : 'added'}: ${formatCount(Math.abs(tokens))}.`
    : 'Nothing changed: this id has been used before, or there were no credits to remove.'),
  'override': () => 'The other limit is in force.',
  'clear-override': change => (change.changed ? 'The rule’s limit is back.' : 'There was no override.'),
};

const LIMIT_EXAMPLES = {rate: '500/1m', quota: '5000', concurrency: '20'};

let selectedKey = null;
let latestBucketCall = 0;

function keyButton(key) {
  const button = element('button', 'link', key);
  button.addEventListener('click', () => {
    byId('inspect').elements.key.value = key;
    byId('bucket-title').focus();
    selectKey(key);
  });
  return button;
}

function selectKey(key) {
  selectedKey = key;
  byId('bucket').replaceChildren();
  byId('outcome').replaceChildren();
  byId('actions').hidden = true;
  refreshBucket();
}

async function refreshBucket() {
  if (selectedKey === null) return;
  const turn = ++latestBucketCall;
  const result = await call(`/bucket?${new URLSearchParams({key: selectedKey})}`).catch(error => error);
  if (turn !== latestBucketCall) return;
  if (result instanceof Error) {
    byId('bucket').replaceChildren(notice('bad', result.message));
    byId('actions').hidden = true;
  } else {
    showBucket(result);
  }
}

function limitText(bucket) {
  if (!bucket.limitKnown) return `not known here: the bean ${bucket.limitBean} gives it for each request`;
  const until = bucket.overriddenUntil ? ` until ${formatTime(bucket.overriddenUntil)}` : '';
  return bucket.overridden ? `${bucket.limit} (an override${until})` : bucket.limit;
}

const outOf = (count, bucket) => formatCount(count) + (bucket.limitKnown ? ` of ${formatCount(bucket.capacity)}` : '');

function usageFacts(bucket) {
  if ('held' in bucket) return [['Permits held', outOf(bucket.held, bucket)]];
  if ('used' in bucket) {
    const end = bucket.windowEndsAt ? formatTime(bucket.windowEndsAt) : 'not known until it is used';
    return [
      ['Quota used', outOf(bucket.used, bucket)],
      ...('overage' in bucket ? [['Of that, overage', formatCount(bucket.overage)]] : []),
      ['Credits left', formatCount(bucket.credits)],
      ['Window ends', end],
    ];
  }
  if (!bucket.limitKnown) return [];
  const filling = bucket.secondsUntilFull && !bucket.blockedUntil ? `, full in ${formatSeconds(bucket.secondsUntilFull)}` : '';
  return [['Tokens', outOf(bucket.tokens, bucket) + filling]];
}

/** A store keeps a ban as a block, so under a rule that bans it may be either. */
const blockName = bucket => (bucket.ban ? 'Banned or blocked' : 'Blocked');

function showBucket(bucket) {
  const facts = [
    ['Rules', bucket.rules.join(', ')],
    ['Limit', limitText(bucket)],
    ...usageFacts(bucket),
    ...(bucket.ban ? [['Bans', bucket.ban]] : []),
    [blockName(bucket), bucket.blockedUntil ? `until ${formatTime(bucket.blockedUntil)}` : 'no'],
  ];
  byId('move-tokens').hidden = bucket.kind === 'concurrency' || !bucket.limitKnown;
  byId('grant').hidden = !('credits' in bucket);
  byId('other-limit').placeholder = LIMIT_EXAMPLES[bucket.kind];
  const list = element('dl', 'facts', ...facts.flatMap(([name, text]) => [element('dt', '', name), element('dd', '', text)]));
  if (list.textContent !== byId('bucket').textContent) byId('bucket').replaceChildren(list);
  byId('actions').hidden = !overview?.writable;
  byId('read-only').hidden = overview?.writable !== false;
}

async function write(action, fields) {
  const csrf = await call('/csrf');
  const send = token => call(`/${action}`, {
    method: 'POST',
    headers: {'Content-Type': 'application/json', ...(token && {[csrf.header]: token})},
    body: JSON.stringify(fields),
  });
  try {
    return await send(csrf.token);
  } catch (error) {
    // Spring Security's set-up for single-page applications takes the cookie's token and not the masked one.
    const cookie = document.cookie.match(/(?:^|; )XSRF-TOKEN=([^;]+)/);
    if (error.status === 403 && csrf.header && cookie) return send(cookie[1]);
    throw error;
  }
}

byId('inspect').addEventListener('submit', event => {
  event.preventDefault();
  selectKey(event.target.elements.key.value);
});

// The actions must never apply to a bucket other than the one that the field shows.
byId('inspect').addEventListener('input', () => {
  latestBucketCall++;
  selectKey(null);
});

byId('actions').addEventListener('submit', async event => {
  event.preventDefault();
  const action = event.submitter.value;
  const key = selectedKey;
  const fields = event.submitter.formNoValidate ? {} : Object.fromEntries(new FormData(event.target));
  byId('outcome').replaceChildren();
  const outcome = await write(action, {key, ...fields}).then(
    change => notice('good', OUTCOMES[action](change)),
    error => notice('bad', error.status ? error.message : `${error.message} The change may not have been made.`));
  if (key === selectedKey) await refreshBucket();
  byId('outcome').replaceChildren(outcome);
});
