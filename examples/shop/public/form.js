// Shows the booking rules' messages as the visitor types. The server checks again when the form is sent.
import { booking, labels, messageFor } from './booking.js';

const rules = booking.remote('/rules/check?set=booking');
const form = document.querySelector('#stay');
const touched = new Set();
let timer;
let edits = 0;

async function showErrors() {
  const edit = edits;
  const { errors } = await rules.check(Object.fromEntries(new FormData(form)));
  // An answer about an earlier text must not replace a later one.
  if (edit !== edits) return;
  for (const field of Object.keys(labels)) {
    const input = form.elements[field];
    if (!input.value && !touched.has(field)) continue;
    const message = messageFor(field, errors);
    document.getElementById(`${field}-error`).textContent = message;
    input.setAttribute('aria-invalid', message !== '');
  }
}

form.addEventListener('input', ({ target }) => {
  touched.add(target.name);
  edits++;
  clearTimeout(timer);
  timer = setTimeout(showErrors, 250);
});
