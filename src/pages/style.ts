export const stylesheet = `
:root {
  color-scheme: light dark;
  --page: #f4f4f1; --card: #fff; --text: #1d2025; --muted: #5a616b; --line: #e0e1dd; --edge: #868c95;
  --accent: #1f5c50; --on-accent: #fff; --bad: #b3261e; --bad-soft: #fcefed; --good-soft: #e8f3ef;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #131517; --card: #1d2024; --text: #eceef0; --muted: #a5acb5; --line: #31363c; --edge: #767e88;
    --accent: #7fd1bd; --on-accent: #0d211c; --bad: #ffb4ab; --bad-soft: #3a2020; --good-soft: #1c322c;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0; padding: clamp(1.5rem, 9vh, 6rem) 1rem 3rem; background: var(--page); color: var(--text);
  font: 1rem/1.5 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif;
}
header, main { max-width: 26rem; margin: 0 auto; }
header {
  display: flex; gap: .6rem; align-items: center; justify-content: center; margin-bottom: 1.5rem;
  font-weight: 600; overflow-wrap: anywhere;
}
header svg { flex: none; color: var(--accent); }
section {
  margin-bottom: 1rem; padding: clamp(1.25rem, 5vw, 2rem); background: var(--card);
  border: 1px solid var(--line); border-radius: .9rem; box-shadow: 0 1px 3px #0000000d;
}
section > :last-child { margin-bottom: 0; }
h1, h2 { margin: 0 0 1.25rem; line-height: 1.2; letter-spacing: -.01em; }
h1 { font-size: 1.5rem; }
h2 { font-size: 1.15rem; }
p { margin: 0 0 1.25rem; }
a { color: var(--accent); font-weight: 500; }
label, dt { display: block; font-size: .9rem; font-weight: 600; }
dl { margin: 0 0 1.5rem; }
dd { margin: 0 0 .75rem; overflow-wrap: anywhere; }
dt, .hint, .aside { color: var(--muted); }
.field { margin-bottom: 1.1rem; }
.field input {
  width: 100%; margin-top: .35rem; padding: .65rem .75rem; font: inherit; color: inherit; background: transparent;
  border: 1px solid var(--edge); border-radius: .5rem;
}
.field input[aria-invalid] { border-color: var(--bad); }
.hint, .fault { margin: .35rem 0 0; font-size: .85rem; }
.fault { color: var(--bad); font-weight: 500; }
.choice { display: flex; gap: .55rem; align-items: center; margin-bottom: 1.25rem; font-weight: 400; }
.choice input { width: 1.1rem; height: 1.1rem; margin: 0; accent-color: var(--accent); }
button {
  width: 100%; padding: .7rem 1rem; font: inherit; font-weight: 600; cursor: pointer;
  color: var(--on-accent); background: var(--accent); border: 1px solid var(--accent); border-radius: .5rem;
}
button.quiet { color: var(--text); background: transparent; border-color: var(--edge); }
button:hover { filter: brightness(1.1); }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
.notice { padding: .75rem .9rem; font-size: .92rem; background: var(--good-soft); border-radius: .5rem; }
.notice[role=alert] { color: var(--bad); background: var(--bad-soft); }
.aside { margin-top: 1.25rem; font-size: .92rem; text-align: center; }
`;
