// Bundles the history page into a module of two strings. See lib/admin/page-assets.d.ts.
import { buildSync } from 'esbuild';
import { inCheckout, writeModule } from './generated-module.js';

function bundle(entry) {
  const { outputFiles } = buildSync({
    entryPoints: [inCheckout(`lib/admin/page/${entry}`)],
    bundle: true,
    minify: true,
    write: false,
    target: ['chrome111', 'firefox115', 'safari16.4'],
    jsx: 'automatic',
    jsxImportSource: 'preact',
    banner: { js: '/*! Includes Preact: MIT License, Copyright (c) 2015-present Jason Miller */' },
  });
  return outputFiles[0].text;
}

/** Writes page-assets.js into each folder, in the module format given for it. */
export function buildPage(folders) {
  const assets = { SCRIPT: bundle('main.tsx'), STYLE: bundle('styles/index.css') };
  for (const [folder, format] of Object.entries(folders))
    writeModule(`${folder}/page-assets.js`, format, assets);
}

/** As Vitest's global set-up: the tests run from source. */
export default function setup() {
  buildPage({ 'lib/admin': 'esm' });
}
