// Bundles the history page into a module of two strings. See lib/admin/page-assets.d.ts.
import { readFileSync } from 'node:fs';
import { buildSync } from 'esbuild';
import { inCheckout, writeModule } from './generated-module.js';

/** The packages whose code is in the script, with the file that holds each one's licence. */
const BUNDLED = {
  Preact: 'preact/LICENSE',
  diff: 'diff/LICENSE',
  entities: 'entities/LICENSE',
  htmlparser2: 'htmlparser2/LICENSE',
  marked: 'marked/LICENSE',
};

function licences() {
  const notices = Object.entries(BUNDLED).map(([name, file]) => {
    const licence = readFileSync(inCheckout(`node_modules/${file}`), 'utf8');
    // A browser reads each line end as a line feed, and the script must still match its hash.
    return `Includes ${name}:\n\n${licence.replaceAll('\r', '').trim()}`;
  });
  return `/*! ${notices.join('\n\n')}\n*/`.replaceAll('</', '<\\/');
}

function bundle(entry) {
  const { outputFiles } = buildSync({
    entryPoints: [inCheckout(`lib/admin/page/${entry}`)],
    bundle: true,
    minify: true,
    write: false,
    target: ['chrome111', 'firefox115', 'safari16.4'],
    jsx: 'automatic',
    jsxImportSource: 'preact',
    banner: { js: licences() },
  });
  return outputFiles[0].text;
}

/**
 * The parsers have "<!--" in strings and patterns, where the escape means the same. In an inline script, that and a
 * later "<script" would make the browser read past the closing tag.
 */
function inlinable(script) {
  return script.replaceAll('<!--', '<!\\x2d-');
}

/** Writes page-assets.js into each folder, in the module format given for it. */
export function buildPage(folders) {
  const assets = { SCRIPT: inlinable(bundle('main.tsx')), STYLE: bundle('styles/index.css') };
  for (const [folder, format] of Object.entries(folders))
    writeModule(`${folder}/page-assets.js`, format, assets);
}

/** As Vitest's global set-up: the tests run from source. */
export default function setup() {
  buildPage({ 'lib/admin': 'esm' });
}
