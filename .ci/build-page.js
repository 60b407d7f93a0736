// Bundles the history page into a module of two strings. See lib/admin/page-assets.d.ts.
import { renameSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { fileURLToPath, URL } from 'node:url';
import { buildSync } from 'esbuild';

const path = (relative) => fileURLToPath(new URL(`../${relative}`, import.meta.url));

function bundle(entry) {
  const { outputFiles } = buildSync({
    entryPoints: [path(`lib/admin/page/${entry}`)],
    bundle: true,
    minify: true,
    write: false,
    target: ['chrome111', 'firefox115', 'safari16.4'],
    jsx: 'automatic',
    jsxImportSource: 'preact',
    banner: { js: '/*! Includes Preact: MIT License, Copyright (c) 2015-present Jason Miller */' },
  });
  return JSON.stringify(outputFiles[0].text);
}

/** Writes page-assets.js into each folder, in the module format given for it. */
export function buildPage(folders) {
  const assets = Object.entries({ SCRIPT: bundle('main.tsx'), STYLE: bundle('styles/index.css') });
  for (const [folder, format] of Object.entries(folders)) {
    const declaration = format === 'cjs' ? 'exports.' : 'export const ';
    const file = path(`${folder}/page-assets.js`);
    // Renamed into place, so that a test run that is under way never loads half a file.
    const partial = `${file}.${process.pid}`;
    writeFileSync(partial, assets.map(([name, text]) => `${declaration}${name} = ${text};\n`).join(''));
    renameSync(partial, file);
  }
}

/** As Vitest's global set-up: the tests run from source. */
export default function setup() {
  buildPage({ 'lib/admin': 'esm' });
}
