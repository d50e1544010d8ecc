// The booking rules. The server and the browser both run this file.
import { rules } from 'hatcheck/rules';
import * as v from 'valibot';

const DAY_MS = 86_400_000;
const LONGEST_STAY = 14;
const FURTHEST_AHEAD = 365;

export const labels = { hotel: 'Hotel', guest: 'Guest', checkIn: 'Check-in', checkOut: 'Check-out' };

export const nightsOf = ({ checkIn, checkOut }) => (Date.parse(checkOut) - Date.parse(checkIn)) / DAY_MS;

/** What to show under a field. */
export const messageFor = (field, errors) =>
  errors?.[field]?.map((text) => `${labels[field]} ${text}.`).join(' ') ?? '';

// The hotels count their days in UTC.
const daysUntil = (day, now) => Date.parse(day) / DAY_MS - Math.floor(now / DAY_MS);

// Date reads 30 February as a day in March, so a real date is one that comes back the same.
const isDate = (text) => new Date(text).toJSON()?.slice(0, 10) === text;
const date = v.pipe(v.string('is required'), v.check(isDate, 'must be a date'));
const name = v.pipe(
  v.string('is required'),
  v.trim(),
  v.nonEmpty('is required'),
  v.maxLength(60, 'must be at most 60 characters'),
);

export const booking = rules({ hotel: name, guest: name, checkIn: date, checkOut: date }, [
  { field: 'hotel', server: 'knownHotel' },
  {
    field: 'checkIn',
    check: ({ checkIn }, { now }) => (daysUntil(checkIn, now) < 0 ? 'must not be in the past' : undefined),
  },
  {
    field: 'checkIn',
    check: ({ checkIn }, { now }) =>
      daysUntil(checkIn, now) > FURTHEST_AHEAD ? `must be within ${FURTHEST_AHEAD} days` : undefined,
  },
  {
    field: 'checkOut',
    uses: ['checkIn'],
    check: (stay) => (nightsOf(stay) < 1 ? 'must be after check-in' : undefined),
  },
  {
    field: 'checkOut',
    uses: ['checkIn'],
    check: (stay) => (nightsOf(stay) > LONGEST_STAY ? `must be within ${LONGEST_STAY} nights of check-in` : undefined),
  },
]);
