import type { Markup } from '../../pages/kit.js';
import { type Overview, overview } from '../events.js';
import { Frame } from './frame.js';
import type { ConsolePage, Screen } from './screen.js';
import { Table } from './table.js';

// Heights are in pixels and widths in percent, so that the chart fits any screen and its text keeps its size.
const TOP = 20;
const PLOT_HEIGHT = 180;
const LEFT_PERCENT = 6;
const DAYS_PER_LABEL = 3;

/** A round and even number, so that the line half way up is at a whole one. */
function scaleFor(highest: number): number {
  const step = 2 * 10 ** Math.max(0, Math.floor(Math.log10(highest / 2)));
  return Math.max(step, Math.ceil(highest / step) * step);
}

function Chart({ screen: { t }, days }: { screen: Screen; days: Overview['days'] }): Markup {
  const scale = scaleFor(Math.max(...days.flatMap((day) => [day.signIns, day.failures])));
  const slot = (100 - LEFT_PERCENT) / days.length;
  const x = (slots: number): string => `${(LEFT_PERCENT + slots * slot).toFixed(2)}%`;
  const y = (count: number): number => TOP + PLOT_HEIGHT - Math.ceil((count / scale) * PLOT_HEIGHT);
  const sum = (series: 'signIns' | 'failures'): number => days.reduce((total, day) => total + day[series], 0);
  const summary = t('admin.chart.summary', { signIns: sum('signIns'), failures: sum('failures'), count: days.length });
  return (
    <svg class="chart" width="100%" height={TOP + PLOT_HEIGHT + 24} role="img" aria-label={summary}>
      {[0, scale / 2, scale].map((count) => (
        <>
          <line x1="0" x2="100%" y1={y(count)} y2={y(count)} />
          <text x="0" y={y(count) - 5}>
            {count.toLocaleString('en')}
          </text>
        </>
      ))}
      {days.map((day, index) => (
        <>
          {(['signIns', 'failures'] as const).map((series, place) => (
            <rect
              class={series}
              x={x(index + 0.14 + place * 0.38)}
              width={`${(slot * 0.34).toFixed(2)}%`}
              y={y(day[series])}
              height={y(0) - y(day[series])}
              rx="2"
            />
          ))}
          {index % DAYS_PER_LABEL === 0 && (
            <text x={x(index + 0.5)} y={y(0) + 18} text-anchor="middle">
              {day.date.slice(5)}
            </text>
          )}
        </>
      ))}
    </svg>
  );
}

export const overviewPage: ConsolePage = {
  path: '',
  async GET(screen) {
    const { t, Card, href } = screen;
    const { users, days } = await overview(screen.parts);
    const { date: from, signIns = 0, failures = 0 } = days.at(-1) ?? {};
    const figure = (label: string, count: number, link: string): Markup => (
      <Card>
        <a class="figure" href={link}>
          {label} <strong>{count.toLocaleString('en')}</strong>
        </a>
      </Card>
    );
    return screen.page(
      <Frame screen={screen} section="overview">
        <div class="figures">
          {figure(t('admin.users'), users, href('/users'))}
          {figure(t('admin.chart.signInsToday'), signIns, href('/audit', { type: 'sign_in.succeeded', from }))}
          {figure(t('admin.chart.failuresToday'), failures, href('/audit', { type: 'sign_in.failed', from }))}
        </div>
        <Card title={t('admin.chart.title')} level={2} lead={t('admin.chart.lead', { count: days.length })}>
          <Chart screen={screen} days={days} />
          <p class="legend">
            <span class="signIns">{t('admin.chart.signIns')}</span>
            <span class="failures">{t('admin.chart.failures')}</span>
          </p>
          <details>
            <summary>{t('admin.chart.figures')}</summary>
            <Table
              screen={screen}
              items={days}
              columns={[
                [t('admin.chart.date'), (day) => day.date],
                [t('admin.chart.signIns'), (day) => String(day.signIns)],
                [t('admin.chart.failures'), (day) => String(day.failures)],
              ]}
            />
          </details>
        </Card>
      </Frame>,
    );
  },
};
