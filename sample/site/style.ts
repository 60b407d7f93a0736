export const STYLE = `
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; --line: #8885; --accent: light-dark(#1f5f8b, #8cc4ec) }
body { max-width: 48rem; margin: 0 auto; padding: 0 1rem 3rem }
a { color: var(--accent) }
p { white-space: pre-line; overflow-wrap: anywhere }
nav, footer, form, .rows li { display: flex; flex-wrap: wrap; align-items: center; gap: .5rem 1rem; padding: .4rem 0 }
nav { padding: 1rem 0; border-bottom: 1px solid var(--line) }
footer { margin-top: 3rem; border-top: 1px solid var(--line) }
.end, .rows li > :nth-child(2) { margin-left: auto }
.rows { padding: 0 }
.rows button { flex: none }
.rows li { flex-wrap: nowrap; border-bottom: 1px solid var(--line) }
.note { padding: .6rem 1rem; border-radius: 6px; background: #d9a52133; white-space: normal }
.gallery { display: grid; grid-template-columns: repeat(auto-fill, minmax(13rem, 1fr)); gap: 1rem }
figure { margin: 0 }
svg { display: block; border-radius: 6px }
small, figcaption, legend { opacity: .75 }
form { column-gap: .5rem }
fieldset { min-width: 0; margin: 1rem 0; border: 1px solid var(--line); border-radius: 6px }
label { display: flex; flex: 1 1 13rem; align-items: center; gap: .5rem; text-transform: capitalize }
label input { flex: 1; width: 0 }
input, select, textarea, button { box-sizing: border-box; padding: .3rem .7rem; border: 1px solid var(--line); border-radius: 6px; font: inherit }
input[type=color] { height: 2.2rem; padding: .2rem }
textarea { width: 100% }
button { cursor: pointer }
button.main { background: #1f5f8b; color: white }
.badge { padding: 0 .6rem; border-radius: 1rem; font-size: .85rem; background: #8883 }
.published { background: #3a9d5d44 }
.modified { background: #d9a52155 }
`;
