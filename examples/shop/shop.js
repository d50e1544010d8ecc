import { randomUUID } from 'node:crypto';
import { appendFile, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import express from 'express';
import { createHatcheck, HatcheckError } from 'hatcheck';
import { authorize, middleware } from 'hatcheck/node';
import { findHotel } from './hotels.js';
import * as pages from './pages.js';
import { booking, nightsOf } from './public/booking.js';

const WEEK_SECONDS = 7 * 86_400;
const MAX_STAYS = 10;

const folderOf = (module) => dirname(createRequire(import.meta.url).resolve(module));

// This half of the rules stays on the server. Browsers reach it through /rules/check.
const bookingRules = booking.implement({
  knownHotel: ({ hotel }) => (findHotel(hotel) ? undefined : 'is not one of ours'),
});

async function show(req, res, page) {
  const count = (await req.session.get('basket'))?.length ?? 0;
  const message = await req.session.getFlash('message');
  res.set('cache-control', 'no-store').send(String(pages.layout(page, { user: req.user, count, message })));
}

function toBasket(req, res, message) {
  req.session.flash('message', message);
  res.redirect(303, '/basket');
}

export async function createShop({ url, dataDir, clock = Date }) {
  const hatcheck = await createHatcheck({
    url,
    dataDir,
    clock,
    log: 'warn',
    accounts: true,
    rules: { booking: bookingRules },
    // A session that holds only a quote times out, and its cookie is still there to show it. A basket makes the
    // session persistent: then the cookie ends together with it, and the visitor is simply new again.
    session: { idleSeconds: 20 * 60, expiredPath: '/timeout' },
  });
  const check = (req, stay) => bookingRules.check(stay, { user: req.user, now: clock.now() });
  const ordersFile = join(dataDir, 'orders.jsonl');

  const app = express();
  app.use(express.static(join(import.meta.dirname, 'public')));
  app.use('/lib/rules', express.static(folderOf('hatcheck/rules')));
  app.use('/lib/valibot', express.static(folderOf('valibot')));
  app.use(middleware(hatcheck), express.urlencoded());

  app.get('/', async (req, res) => {
    const { cookies } = req.hatcheck;
    const lastVisit = Date.parse(cookies.get('last-visit')) || undefined;
    cookies.set('last-visit', new Date(clock.now()).toISOString(), { maxAgeSeconds: 52 * WEEK_SECONDS });
    await show(req, res, pages.home({ lastVisit, values: await req.session.get('quote') }));
  });

  app.post('/quote', async (req, res) => {
    const { valid, value, errors } = await check(req, req.body ?? {});
    if (!valid) return show(req, res.status(400), pages.home({ values: req.body, errors }));
    const { name, price } = findHotel(value.hotel);
    req.session.set('quote', { ...value, id: randomUUID(), hotel: name, price: price * nightsOf(value) });
    res.redirect(303, '/quote');
  });

  app.get('/quote', async (req, res) => {
    const quote = await req.session.get('quote');
    return quote ? show(req, res, pages.quote(quote)) : res.redirect('/');
  });

  app.post('/basket', async (req, res) => {
    const quote = await req.session.get('quote');
    if (!quote || quote.id !== req.body?.id) return toBasket(req, res, 'That price is out of date. Ask for it again.');
    const holdsQuote = (stays) => stays.some(({ id }) => id === quote.id);
    // Atomic, so two tabs that add at once lose nothing.
    const basket = await req.session.update('basket', (stays = []) =>
      holdsQuote(stays) || stays.length >= MAX_STAYS ? stays : [...stays, quote],
    );
    await req.session.persist(WEEK_SECONDS);
    const full = `A basket holds at most ${MAX_STAYS} stays.`;
    toBasket(req, res, holdsQuote(basket) ? `${quote.hotel} is in your basket.` : full);
  });

  app.get('/basket', async (req, res) => {
    const stays = (await req.session.get('basket')) ?? [];
    await show(req, res, pages.basket(stays, { user: req.user, token: req.hatcheck.onceToken() }));
  });

  app.post('/basket/remove', async (req, res) => {
    await req.session.update('basket', (stays = []) => stays.filter(({ id }) => id !== req.body?.id));
    toBasket(req, res, 'The stay is removed.');
  });

  /** Books what is in the basket, and gives the message for the guest. */
  async function book(req) {
    // Taken out in one step, so that two tabs, each with its own token, cannot both book it.
    let stays;
    await req.session.update('basket', (current = []) => {
      stays = current;
      return [];
    });
    if (stays.length === 0) return 'There was nothing to book.';
    let reference;
    try {
      // A stay that was fine last week may be in the past by now.
      for (const stay of stays) {
        if (!(await check(req, stay)).valid) return `The stay at ${stay.hotel} can no longer be booked. Remove it.`;
      }
      const order = { reference: randomUUID().slice(0, 8).toUpperCase(), by: req.user.name, stays };
      await appendFile(ordersFile, `${JSON.stringify(order)}\n`);
      reference = order.reference;
      req.session.delete('quote');
      return `Thank you. Your booking is ${reference}.`;
    } finally {
      if (!reference) await req.session.update('basket', (added = []) => [...stays, ...added]);
    }
  }

  // The second request of a double click does not book: it gets the first one's message.
  app.post('/checkout', authorize(), async (req, res) => {
    toBasket(req, res, await req.hatcheck.once(req.body?.token, () => book(req)));
  });

  app.get('/staff', authorize(), async (req, res) => {
    // authorize({ roles: ['Staff'] }) would do this too. Checking here lets the refusal be a page of the shop.
    if (!req.user.roles.includes('Staff')) {
      return show(req, res.status(403), pages.note('Staff only', `${req.user.name} is not a member of staff.`));
    }
    const lines = (await readFile(ordersFile, { encoding: 'utf8', flag: 'a+' })).split('\n').filter(Boolean);
    await show(req, res, pages.staff(lines.map((line) => JSON.parse(line)).reverse()));
  });

  app.get('/timeout', (req, res) =>
    show(req, res, pages.note('Your visit timed out', 'You were away for a while, so we let your quote go.')),
  );

  app.use((req, res) => show(req, res.status(404), pages.note('No such page', 'There is nothing at this address.')));

  app.use((error, req, res, next) =>
    error instanceof HatcheckError && error.status < 500
      ? show(req, res.status(error.status), pages.note('That did not work', error.message))
      : next(error),
  );

  return { app, hatcheck };
}
