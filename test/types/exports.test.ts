import { relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { checker, ENTRY_POINTS, exportsOf, original } from './support/entry-points.js';

const exported = new Set(ENTRY_POINTS.flatMap(exportsOf));

const fileOf = (symbol: ts.Symbol): string => relative('.', symbol.declarations[0].getSourceFile().fileName);

/** What a user cannot call or see. Nest calls the constructors, and a body is no part of a signature. */
function isHidden(node: ts.Node): boolean {
  if (ts.isBlock(node) || ts.isDecorator(node)) return true;
  if (ts.isConstructorDeclaration(node)) return node.parent.name.text !== 'SnapshotsError';
  if (ts.isPropertyDeclaration(node.parent) && node.parent.initializer === node) return true;
  return ts.isClassElement(node) && Boolean(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
}

/** A type that works out another from its arguments is named as a whole. Its steps are its own business. */
const isComputed = (symbol: ts.Symbol): boolean => fileOf(symbol) === 'lib/content/property-names.ts';

/** The types that the exports name, at any depth. A base's members count as those of the type that extends it. */
function namedTypes(): Map<ts.Symbol, string> {
  const named = new Map<ts.Symbol, string>();
  const reached = new Set(exported);
  for (const user of reached) {
    const visit = (node: ts.Node): void => {
      if (isHidden(node)) return;
      const isBase = ts.isExpressionWithTypeArguments(node);
      const name = ts.isTypeReferenceNode(node) ? node.typeName : isBase ? node.expression : undefined;
      const symbol = name && original(checker.getSymbolAtLocation(name));
      if (symbol?.declarations && !(symbol.flags & ts.SymbolFlags.TypeParameter)) {
        if (fileOf(symbol).startsWith('lib/')) reached.add(symbol);
        if (!isBase) named.set(symbol, user.name);
      }
      ts.forEachChild(node, visit);
    };
    if (!isComputed(user)) user.declarations.forEach(visit);
  }
  return named;
}

const named = [...namedTypes()];

it('finds the types of parameters, of results and of their members', () => {
  const names = named.map(([{ name }]) => name);
  expect(names).toEqual(
    expect.arrayContaining(['PruneOptions', 'PruneProgress', 'FeedItem', 'EntityManager']),
  );
});

it('exports each of its types that a public signature uses', () => {
  const missing = named
    .filter(([symbol]) => fileOf(symbol).startsWith('lib/') && !exported.has(symbol))
    .map(([symbol, user]) => `${symbol.name} of ${fileOf(symbol)}, in ${user}`);
  expect(missing).toEqual([]);
});

it('has no type of zod in a public signature', () => {
  expect(named.filter(([symbol]) => fileOf(symbol).includes('/zod/')).map(([, user]) => user)).toEqual([]);
});
