import { renameSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { fileURLToPath, URL } from 'node:url';

/** The full path of a file in the checkout. */
export const inCheckout = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));

/** Writes a module that exports these values, as 'esm' or 'cjs'. */
export function writeModule(path, format, values) {
  const declaration = format === 'cjs' ? 'exports.' : 'export const ';
  const lines = Object.entries(values).map(
    ([name, value]) => `${declaration}${name} = ${JSON.stringify(value)};\n`,
  );
  writeFile(path, lines.join(''));
}

/** It is renamed into place, so that a test run that is under way never loads half a file. */
export function writeFile(path, text) {
  const partial = `${inCheckout(path)}.${process.pid}`;
  writeFileSync(partial, text);
  renameSync(partial, inCheckout(path));
}
