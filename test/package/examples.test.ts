import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type CodeBlock, codeBlocks } from './support/markdown.js';

const PAGES = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)].filter((page) =>
  page.endsWith('.md'),
);

let folder: string;
let program: ts.Program;

/** Vendure is not installed here. test/applications compiles and runs its plugin. */
const needsVendure = ({ code }: CodeBlock): boolean => code.includes("from '@vendure/core'");

/** Each block is a module of its own. One that names its file can be imported by the others of its page. */
const examplesOf = (page: string) =>
  codeBlocks(page, 'ts')
    .filter((block) => !needsVendure(block))
    .map((block) => ({
      ...block,
      path: join(folder, page, block.file ?? `src/line-${block.line}.ts`),
    }));

function write(path: string, code: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, code);
}

beforeAll(() => {
  // Below the checkout, where imports find node_modules.
  mkdirSync('.build', { recursive: true });
  folder = mkdtempSync(resolve('.build/examples-'));
  const site = JSON.stringify(resolve('test/support/site.js'));
  for (const page of PAGES) {
    write(join(folder, page, 'src/entities.ts'), `export { Block, Gallery, Image, Page } from ${site};`);
    for (const { path, code } of examplesOf(page)) write(path, code);
  }
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, resolve('.'));
  program = ts.createProgram(
    PAGES.flatMap(examplesOf).map(({ path }) => path),
    options,
  );
});

afterAll(() => rmSync(folder, { recursive: true }));

it('finds the quick start among the examples', () => {
  expect(examplesOf('README.md').map(({ file }) => file)).toContain('src/app.module.ts');
});

it.each(PAGES)('compiles every TypeScript block of %s', (page) => {
  const errors = examplesOf(page).flatMap(({ path, line }) => {
    const source = program.getSourceFile(path);
    return [...program.getSyntacticDiagnostics(source), ...program.getSemanticDiagnostics(source)].map(
      ({ start, messageText }) =>
        `${page}:${line + source.getLineAndCharacterOfPosition(start).line} ${ts.flattenDiagnosticMessageText(messageText, ' ')}`,
    );
  });
  expect(errors).toEqual([]);
});
