// build/build-parser.js bundles libpg-query into pg-parser.js: beside this file for the tests, and in each build.
// The package itself reads its WebAssembly from a file, which an application's bundler leaves behind.

export { loadModule, normalizeSync, parseSync, scanSync } from 'libpg-query';
