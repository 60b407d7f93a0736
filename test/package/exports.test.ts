import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

const ENTRY_POINTS = {
  '.': 'lib/index.ts',
  './admin': 'lib/admin/index.ts',
  './testing': 'lib/testing/index.ts',
};

const program = ts.createProgram(Object.values(ENTRY_POINTS), { module: ts.ModuleKind.NodeNext });
const checker = program.getTypeChecker();

/** One name a line, with `type` before those that exist only for the compiler. */
async function namesOf(file: string): Promise<string> {
  const values = await import(resolve(file));
  const names = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  return names
    .map(({ name }) => `${name in values ? '' : 'type '}${name}\n`)
    .sort()
    .join('');
}

it('has these entry points and no others', () => {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(Object.keys(exports)).toEqual([...Object.keys(ENTRY_POINTS), './package.json']);
});

// To change the public names on purpose: npm run test:package -- exports --update
it.each([
  ['.', 'main'],
  ['./admin', 'admin'],
  ['./testing', 'testing'],
])('exports the pinned names from "%s"', async (entry, list) => {
  await expect(await namesOf(ENTRY_POINTS[entry])).toMatchFileSnapshot(`exports/${list}.txt`);
});
