// Bundles the .sql files of lib/ into a module of strings. See lib/database/sql-bundle.d.ts.
import { readdirSync, readFileSync } from 'node:fs';
import { posix, sep } from 'node:path';
import { inCheckout, writeModule } from './generated-module.js';
import { LAYERS } from './layers.js';

/** The files of lib/ with an extension, as a map from the path below lib/ to the text. */
export function readLib(extension) {
  const paths = readdirSync(inCheckout('lib'), { recursive: true }).filter((path) =>
    path.endsWith(extension),
  );
  return new Map(
    paths.sort().map((path) => [
      path.replaceAll(sep, '/'),
      // The text is hashed, so a checkout with other line ends must give the same.
      readFileSync(inCheckout(`lib/${path}`), 'utf8').replaceAll('\r\n', '\n'),
    ]),
  );
}

export const isScript = (path) => path.endsWith('.script.sql');
export const layerOf = (path) => LAYERS.indexOf(path.split('/')[0]);

/** By layer, then by name. A line `-- Requires: other.sql` puts a file of the same folder first. */
function inCreationOrder(files) {
  const ordered = new Set();
  function add(path) {
    if (!files.has(path)) throw new Error(`lib/${path} is required, but does not exist.`);
    for (const [, name] of files.get(path).matchAll(/^-- Requires: (\S+)$/gm))
      add(posix.join(posix.dirname(path), name));
    ordered.add(path);
  }
  const routines = [...files.keys()].filter((path) => !isScript(path));
  for (const path of routines.sort((one, other) => layerOf(one) - layerOf(other))) add(path);
  return [...ordered];
}

/** Writes sql-bundle.js into each folder, in the module format given for it. */
export function buildSql(folders) {
  const files = readLib('.sql');
  const values = {
    ROUTINES_SQL: inCreationOrder(files)
      .map((path) => files.get(path))
      .join('\n'),
    SCRIPTS: Object.fromEntries([...files].filter(([path]) => isScript(path))),
  };
  for (const [folder, format] of Object.entries(folders))
    writeModule(`${folder}/sql-bundle.js`, format, values);
}

/** As Vitest's global set-up: the tests run from source. */
export default function setup() {
  buildSql({ 'lib/database': 'esm' });
}
