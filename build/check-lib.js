// Checks what ESLint does not see: the calls of database functions, the text of .sql files, and circles of imports.
import console from 'node:console';
import { posix } from 'node:path';
import process from 'node:process';
import { isScript, layerOf, readLib } from './build-sql.js';

const MAX_COLUMNS = 120;
const NAME = String.raw`snapshots(?:_past)?\.([a-z_]+)`;
/** A function whose own name is a hole of its template is announced by a comment: `-- Defines: snapshots.name`. */
const DEFINITION = new RegExp(
  String.raw`(?:CREATE (?:OR REPLACE )?(?:FUNCTION|VIEW|TYPE)|-- Defines:) ${NAME}`,
  'g',
);
const MENTION = new RegExp(String.raw`\b${NAME}`, 'g');

const sql = readLib('.sql');
// A released storage migration keeps its text.
const typescript = new Map([...readLib('.ts')].filter(([path]) => !path.startsWith('database/migrations/0')));
const problems = [];

const lineAt = (text, index) => text.slice(0, index).split('\n').length;
const blankOut = (text, pattern) => text.replace(pattern, (found) => found.replace(/[^\n]/g, ' '));

function report(files, pattern, message) {
  for (const [path, text] of files) {
    for (const { index } of text.matchAll(pattern))
      problems.push(`lib/${path}:${lineAt(text, index)} ${message}`);
  }
}

/** The file that defines each function, view and type. */
function findDefinitions() {
  const homes = new Map();
  for (const [path, text] of sql) {
    if (!isScript(path)) for (const [, name] of text.matchAll(DEFINITION)) homes.set(name, path);
  }
  return homes;
}

/** A folder uses only what it or an earlier folder defines, and all that is defined is used. */
function checkUses(homes) {
  const unused = new Set(homes.keys());
  for (const [path, whole] of [...sql, ...typescript]) {
    const withoutDefinitions = blankOut(whole, DEFINITION);
    const text = sql.has(path) ? blankOut(withoutDefinitions, /--.*/g) : withoutDefinitions;
    for (const { 1: name, index } of text.matchAll(MENTION)) {
      unused.delete(name);
      const isInLayer = layerOf(path) >= 0;
      if (homes.has(name) && isInLayer && layerOf(homes.get(name)) > layerOf(path)) {
        problems.push(
          `lib/${path}:${lineAt(text, index)} uses ${name} of lib/${homes.get(name)}, a later layer.`,
        );
      }
    }
  }
  // A name that ends in "_" is followed by a table's id, and its callers put the name together.
  for (const name of unused)
    if (!name.endsWith('_')) problems.push(`lib/${homes.get(name)} defines ${name}, which nothing uses.`);
}

function checkCircles() {
  const done = new Set();
  function visit(path, trail) {
    // Two entities with a relation between them have to name each other.
    if (path.endsWith('.entity.ts')) return;
    if (trail.includes(path))
      problems.push(`A circle of imports: ${[...trail.slice(trail.indexOf(path)), path].join(' > ')}`);
    if (done.has(path) || !typescript.has(path)) return;
    done.add(path);
    for (const [, target] of typescript.get(path).matchAll(/ from '(\.[^']*)\.js';$/gm)) {
      visit(posix.join(posix.dirname(path), `${target}.ts`), [...trail, path]);
    }
  }
  for (const path of typescript.keys()) visit(path, []);
}

checkUses(findDefinitions());
checkCircles();
report(
  typescript,
  /CREATE (OR REPLACE )?(FUNCTION|PROCEDURE)/g,
  'defines a function. Put it in a .sql file.',
);
report(
  [...typescript].filter(([path]) => path.startsWith('admin/')),
  MENTION,
  "uses the module's schema. Call a public service.",
);
report([...sql, ...typescript], /%\d+\$/g, 'has a numbered hole. Use snapshots.render with named holes.');
report(sql, new RegExp(`^.{${MAX_COLUMNS + 1},}`, 'gm'), `is longer than ${MAX_COLUMNS} columns.`);

for (const problem of problems) console.error(problem);
process.exitCode = problems.length > 0 ? 1 : 0;
