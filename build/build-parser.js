// Bundles PostgreSQL's parser, with its WebAssembly, into a module. See lib/routing/pg-parser.d.ts.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { inCheckout, writeFile } from './generated-module.js';

const FOLDER = inCheckout('node_modules/libpg-query/wasm');

/** Stands in for Emscripten's loader, and gives that the WebAssembly so that it looks for no file. */
const loader = (packed) => `
  import { gunzipSync } from 'node:zlib';
  import create from './libpg-query.js';

  let compiled;
  export default async function load() {
    compiled ??= WebAssembly.compile(gunzipSync(Buffer.from('${packed}', 'base64')));
    const module = await compiled;
    return new Promise((resolve, reject) => {
      const instantiateWasm = (imports, receive) => WebAssembly.instantiate(module, imports).then(receive, reject);
      create({ instantiateWasm }).then(resolve, reject);
    });
  }`;

function embedding() {
  const packed = gzipSync(readFileSync(`${FOLDER}/libpg-query.wasm`)).toString('base64');
  return {
    name: 'embed-wasm',
    setup(bundler) {
      bundler.onResolve({ filter: /libpg-query\.js$/, namespace: 'file' }, () => ({
        path: 'loader',
        namespace: 'loader',
      }));
      bundler.onLoad({ filter: /./, namespace: 'loader' }, () => ({
        contents: loader(packed),
        resolveDir: FOLDER,
      }));
      // With no __dirname, Emscripten's code uses neither of these. An ES module has no `require` for them.
      bundler.onResolve({ filter: /^node:(fs|crypto)$/ }, ({ path }) => ({ path, namespace: 'unused' }));
      bundler.onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
    },
  };
}

/** Writes pg-parser.js into each folder, in the module format given for it. */
export async function buildParser(folders) {
  const plugins = [embedding()];
  const licences = readFileSync(inCheckout('build/parser-licences.txt'), 'utf8');
  for (const [folder, format] of Object.entries(folders)) {
    const { outputFiles } = await build({
      stdin: {
        contents: "export { loadModule, normalizeSync, parseSync, scanSync } from './index.js';",
        resolveDir: FOLDER,
      },
      bundle: true,
      write: false,
      platform: 'node',
      mainFields: ['module', 'main'],
      format,
      define: { __dirname: 'undefined', __filename: 'undefined', define: 'undefined' },
      banner: { js: `/*! ${licences}*/` },
      plugins,
    });
    writeFile(`${folder}/pg-parser.js`, outputFiles[0].text);
  }
}

/** As Vitest's global set-up: the tests run from source. */
export default function setup() {
  return buildParser({ 'lib/routing': 'esm' });
}
