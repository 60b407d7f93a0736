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
  'publishing',
  'handlers',
  'history',
  'rollback',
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

      const to = layerOf(resolve(dirname(context.filename), node.value));
      if (to === undefined) {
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
