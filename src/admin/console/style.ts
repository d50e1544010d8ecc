/** Loaded after the stylesheet of the pages, whose colours it uses. */
export const stylesheet = `
.heading { display: flex; flex-wrap: wrap; gap: .5rem 1rem; align-items: center; justify-content: space-between; margin: 2rem 0 1rem; }
.heading h1 { margin: 0; overflow-wrap: anywhere; }
.tools, .badges, .facts, .legend { display: flex; flex-wrap: wrap; gap: .35rem .5rem; align-items: center; }
.facts, .legend { column-gap: 1.25rem; font-size: .88rem; color: var(--muted); }
.facts { margin-top: -.5rem; }
.badge.plain { color: var(--muted); background: var(--page); box-shadow: inset 0 0 0 1px var(--line); }
.narrow { max-width: 38rem; }
.key { overflow-wrap: anywhere; }
.columns { display: grid; grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); gap: 0 1rem; align-items: start; }
.part { margin-bottom: 1.25rem; padding-bottom: 1.25rem; border-bottom: 1px solid var(--line); }
summary { width: fit-content; padding: .2rem 0; font-size: .92rem; font-weight: 600; cursor: pointer; }
.confirm summary { color: var(--bad); }
.confirm + .confirm { margin-top: .5rem; }
.confirm p { margin: .35rem 0 .6rem; font-size: .92rem; }
.filters { display: flex; flex-wrap: wrap; gap: .75rem; align-items: end; margin-bottom: 1.5rem; }
.filters .field { flex: 1 1 8.5rem; min-width: 0; margin: 0; }
.filters .field:has([type=search]) { flex: 3 1 16rem; }
.filters .field input, .filters .button { height: 2.5rem; font-size: .92rem; }
.filters .choice { height: 2.5rem; margin: 0; }
table { width: 100%; margin-bottom: 1.25rem; font-size: .92rem; border-collapse: collapse; }
th, td { padding: .6rem 1rem .6rem 0; text-align: start; border-bottom: 1px solid var(--line); }
th { font-size: .8rem; font-weight: 600; color: var(--muted); }
td a { text-decoration: none; }
td a:hover { text-decoration: underline; }
td a, td:not(:has(*)) { overflow-wrap: break-word; }
td a { display: inline-block; max-width: 18rem; vertical-align: top; }
td:not(:has(*)) { max-width: 22rem; }
time { white-space: nowrap; font-variant-numeric: tabular-nums; }
.card:has(table) { overflow-x: auto; }
table:has(.detail) { font-size: .82rem; }
.detail { font-size: .75rem; color: var(--muted); overflow-wrap: anywhere; }
.list-end, .list-end nav { display: flex; flex-wrap: wrap; gap: .6rem .9rem; align-items: center; justify-content: space-between; font-size: .88rem; }
.list-end strong { font-weight: 600; }
.figures { display: grid; grid-template-columns: repeat(3, minmax(0, 1fr)); gap: 0 1rem; }
.figures .card { padding: clamp(.75rem, 3vw, 1.5rem); }
.figure { display: grid; align-content: space-between; height: 100%; font-size: .88rem; color: var(--muted); text-decoration: none; }
.figure strong { font-size: clamp(1rem, 4vw, 2rem); color: var(--text); }
.figure:hover strong { color: var(--accent); }
.chart { display: block; margin-bottom: .75rem; }
.chart line { stroke: var(--line); }
.chart text { font-size: .75rem; fill: var(--muted); }
.signIns { --series: var(--accent); }
.failures { --series: #d9772b; }
.chart rect { fill: var(--series); }
.legend span::before { content: ""; display: inline-block; width: .7rem; height: .7rem; margin-right: .4rem; background: var(--series); border-radius: 2px; }
@media (max-width: 60rem) {
  .columns { grid-template-columns: minmax(0, 1fr); }
  .figures { gap: 0 .5rem; }
  .heading { margin-top: 0; }
  thead { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); }
  table, tbody, tr { display: block; }
  tr { padding: .6rem 0; border-bottom: 1px solid var(--line); }
  td, td:not(:has(*)) { display: grid; grid-template-columns: 6.5rem minmax(0, 1fr); gap: .5rem; justify-items: start; max-width: none; padding: .15rem 0; border: 0; overflow-wrap: anywhere; }
  td a { max-width: 100%; overflow-wrap: anywhere; }
  td:empty { display: none; }
  td::before { content: attr(data-label); font-size: .8rem; line-height: 1.75; color: var(--muted); }
  .list-end nav { order: -1; width: 100%; column-gap: .5rem; }
}
`;
