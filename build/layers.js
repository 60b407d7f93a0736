import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath, URL } from 'node:url';

/** A folder of lib/ uses only those above it. This file checks the imports, and check-lib.js the SQL. */
export const LAYERS = [
  'errors',
  'content',
  'database',
  'revisions',
  'ownership',
  'trees',
  'stages',
  'integrity',
  'changes',
  'points',
  'routing',
  'requests',
  'snapshots',
  'dispatch',
  'status',
  'rollback',
  'publishing',
  'handlers',
  'history',
  'releases',
  'batches',
  'previews',
  'feed',
  'install',
  'maintenance',
  'scheduling',
  'migration',
  'testing',
  'admin',
  'cli',
];

/** These build on the whole module, so they may import the files at the top of lib/ too. */
const ENTRY_POINTS = ['testing', 'admin', 'cli'];

/** The history page is a client of the services: of the rest of lib/, it imports the public entry and only these. */
const ADMIN_MAY_IMPORT = [
  // Which entities are versioned, and the one spelling of a key that `authorize` is asked about.
  'content/content-model.js',
  // The data source and the limits that the module was given, to list the application's own tables.
  'database/database.js',
  // The cursor of that list has the form, and the checks, of every other.
  'database/paging.js',
  // Bad input gets the same errors as it gets from a service.
  'errors/check-input.js',
  // The browser must split a text into the same words as a diff does. It cannot load the entry, which needs Node.
  'history/split-words.js',
];

const LIB = fileURLToPath(new URL('../lib', import.meta.url));

/** The folder of lib/ that holds a file, or undefined for a file at the top. */
function layerOf(file) {
  const [first, ...rest] = relative(LIB, file).split(sep);
  return rest.length > 0 ? first : undefined;
}

export const layers = {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      unknown: 'lib/{{from}} is not a layer. Give it a place in build/layers.js.',
      below: 'lib/{{from}} may not import from {{to}}, which is not above it in build/layers.js.',
      top: 'lib/{{from}} may not import a file at the top of lib/. Move what it needs into a layer.',
      inner: 'lib/admin may import only lib/index.js. Export what it needs, so that applications get it too.',
      self: 'lib/ may not import the package by name. Use a relative path.',
    },
  },
  create(context) {
    const from = layerOf(context.filename);
    if (from === undefined) return {};
    if (!LAYERS.includes(from)) {
      return { Program: (node) => context.report({ node, messageId: 'unknown', data: { from } }) };
    }
    const allowed = LAYERS.slice(0, LAYERS.indexOf(from) + 1);

    function check({ source: node }) {
      if (typeof node?.value !== 'string') return;
      if (node.value.split('/')[0] === 'nestjs-snapshots') context.report({ node, messageId: 'self' });
      if (!node.value.startsWith('.')) return;

      const file = resolve(dirname(context.filename), node.value);
      const to = layerOf(file);
      if (from === 'admin' && to !== 'admin') {
        const isAllowed = ['index.js', ...ADMIN_MAY_IMPORT].some((name) => resolve(LIB, name) === file);
        if (!isAllowed) context.report({ node, messageId: 'inner' });
      } else if (to === undefined) {
        if (!ENTRY_POINTS.includes(from)) context.report({ node, messageId: 'top', data: { from } });
      } else if (!allowed.includes(to)) {
        context.report({ node, messageId: 'below', data: { from, to } });
      }
    }

    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
      TSImportType: check,
    };
  },
};
