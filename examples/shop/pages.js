// `html` escapes every value that is put into it, so what visitors type stays text.
import { html } from 'hono/html';
import { hotels } from './hotels.js';
import { labels, messageFor, nightsOf } from './public/booking.js';

const euros = new Intl.NumberFormat('en-GB', { style: 'currency', currency: 'EUR', maximumFractionDigits: 0 });
const days = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });
const moments = new Intl.DateTimeFormat('en-GB', { dateStyle: 'long', timeStyle: 'short', timeZone: 'UTC' });

export const layout = ({ title, body }, { user, count, message }) => html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Three Keys Hotels</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/style.css">
<header><nav>
  <a class="brand" href="/">Three Keys Hotels</a>
  <a href="/basket">Basket (${count})</a>
  <a href="/staff">Staff</a>
  ${user ? html`<a href="/account">Account</a>` : html`<a href="/account/sign-in?returnTo=/basket">Sign in</a>`}
</nav></header>
<main>
  ${message && html`<p class="notice" role="status">${message}</p>`}
  <h1>${title}</h1>
  ${body}
</main>
</html>`;

const hotelCard = ({ name, about, price, colour }) => html`<article class="card hotel" style="--colour: ${colour}">
  <h2>${name}</h2><p class="soft">${about}</p><p><b>${euros.format(price)}</b> a night</p>
</article>`;

const field = (name, attributes, { values, errors }) => html`<div>
  <label for="${name}">${labels[name]}</label>
  <input id="${name}" name="${name}" ${attributes} value="${typeof values?.[name] === 'string' ? values[name] : ''}"
    aria-describedby="${name}-error" aria-invalid="${String(Boolean(errors?.[name]))}">
  <p class="error" id="${name}-error" aria-live="polite">${messageFor(name, errors)}</p>
</div>`;

export const home = ({ lastVisit, ...form }) => ({
  title: form.errors ? 'Check your stay' : 'Somewhere to hang your hat',
  body: html`
    ${lastVisit && html`<p class="soft">Welcome back. You were last here on ${moments.format(lastVisit)} UTC.</p>`}
    ${!form.errors && html`<div class="grid">${hotels.map(hotelCard)}</div>`}
    <form class="card" id="stay" method="post" action="/quote">
      <div class="grid">
        ${field('hotel', html`list="hotels" autocomplete="off"`, form)}
        ${field('guest', html`autocomplete="name"`, form)}
        ${field('checkIn', html`type="date"`, form)}
        ${field('checkOut', html`type="date"`, form)}
      </div>
      <datalist id="hotels">${hotels.map(({ name }) => html`<option value="${name}"></option>`)}</datalist>
      <button>See the price</button>
    </form>
    <script type="importmap">
      { "imports": { "hatcheck/rules": "/lib/rules/index.js", "valibot": "/lib/valibot/index.mjs" } }
    </script>
    <script type="module" src="/form.js"></script>`,
});

const stayCard = (stay, aside) => html`<article class="card row">
  <div>
    <h2>${stay.hotel}</h2>
    <p>${days.format(new Date(stay.checkIn))} to ${days.format(new Date(stay.checkOut))}, for ${stay.guest}</p>
    <p><b>${euros.format(stay.price)}</b> for ${nightsOf(stay)} ${nightsOf(stay) === 1 ? 'night' : 'nights'}</p>
  </div>
  ${aside}
</article>`;

const button = (action, name, value, label, style = '') => html`<form method="post" action="${action}">
  <input type="hidden" name="${name}" value="${value}"><button class="${style}">${label}</button>
</form>`;

export const note = (title, text) => ({
  title,
  body: html`<div class="card row"><p>${text}</p><a class="button" href="/">Find a stay</a></div>`,
});

export const quote = (stay) => ({
  title: 'Your price',
  body: html`${stayCard(stay, button('/basket', 'id', stay.id, 'Add to basket'))}<a href="/">Change this stay</a>`,
});

export function basket(stays, { user, token }) {
  if (stays.length === 0) return note('Your basket', 'Your basket is empty.');
  const checkout = user
    ? button('/checkout', 'token', token, 'Book now')
    : html`<a class="button" href="/account/sign-in?returnTo=/basket">Sign in to book</a>`;
  return {
    title: 'Your basket',
    body: html`
      <p class="soft">We keep it for a week, even if you close your browser.</p>
      ${stays.map((stay) => stayCard(stay, button('/basket/remove', 'id', stay.id, 'Remove', 'quiet')))}
      <div class="row"><h2>Total ${euros.format(stays.reduce((sum, { price }) => sum + price, 0))}</h2>${checkout}</div>`,
  };
}

export function staff(orders) {
  if (orders.length === 0) return note('Bookings', 'Nobody has booked yet.');
  const cards = ({ reference, by, stays }) =>
    stays.map((stay) => stayCard(stay, html`<p class="soft">${reference} · ${by}</p>`));
  return { title: 'Bookings', body: html`${orders.flatMap(cards)}` };
}
