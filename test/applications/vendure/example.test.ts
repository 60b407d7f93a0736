import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { codeBlocks } from '../../package/support/markdown.js';

const read = (name: string): string => readFileSync(new URL(name, import.meta.url), 'utf8');

it('has the plugin that docs/adopting.md shows, in at most 80 lines', () => {
  const plugin = read('src/drafts.plugin.ts');
  expect(codeBlocks('docs/adopting.md', 'ts').map(({ code }) => code)).toContain(plugin);
  expect(plugin.trimEnd().split('\n').length).toBeLessThanOrEqual(80);
});

it('locks Vendure 3.7, and no address of a registry', () => {
  const { packages } = JSON.parse(read('package-lock.json'));
  expect(packages['node_modules/@vendure/core'].version).toMatch(/^3\.7\./);
  expect(Object.keys(packages).filter((path) => packages[path].resolved)).toEqual([]);
});
