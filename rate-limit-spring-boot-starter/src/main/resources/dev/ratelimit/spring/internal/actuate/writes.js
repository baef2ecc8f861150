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

/** Resolves to whether the operator agrees. The focus starts on Cancel, so that a second Enter does no harm. */
function confirmed(question, verb) {
  const dialog = byId('confirm');
  setText(byId('question'), question);
  setText(byId('agree'), verb);
  dialog.returnValue = '';
  dialog.showModal();
  return new Promise(resolve => dialog.addEventListener('close', () => resolve(dialog.returnValue === 'yes'), {once: true}));
}

for (const choice of byId('confirm').querySelectorAll('button')) {
  choice.addEventListener('click', () => byId('confirm').close(choice.value));
}

const failureOf = error => (error.status && error.status < 500 ? error.message : `${error.message} The change may not have been made.`);

/** Handles the submissions of the forms in a part of the page, one at a time. */
function onSubmit(part, handle) {
  let busy = false;
  // The answer to the first click of a double click may be back before the second.
  part.addEventListener('click', event => event.detail > 1 && event.target.matches('button') && event.preventDefault());
  part.addEventListener('submit', async event => {
    event.preventDefault();
    if (busy) return;
    busy = true;
    try {
      await handle(event.submitter.value, event.submitter.formNoValidate ? {} : Object.fromEntries(new FormData(event.target)));
    } finally {
      busy = false;
    }
  });
}
