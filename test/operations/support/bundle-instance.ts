import { mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { build, type Plugin } from 'esbuild';
import ts from 'typescript';
import type { TestProject } from 'vitest/node';

declare module 'vitest' {
  export interface ProvidedContext {
    instanceProgram: string;
  }
}

const compilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.ESNext,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  useDefineForClassFields: false,
};

/** Nest needs decorator metadata, which esbuild does not write. */
const typescript: Plugin = {
  name: 'typescript',
  setup(bundler) {
    bundler.onResolve({ filter: /^nestjs-snapshots$/ }, () => ({ path: resolve('lib/index.ts') }));
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => ({
      contents: ts.transpileModule(readFileSync(path, 'utf8'), { compilerOptions }).outputText,
    }));
  },
};

/** Builds instance-program.ts for plain Node, below the checkout so that it finds node_modules. */
export default async function setup(project: TestProject): Promise<() => void> {
  mkdirSync('.build', { recursive: true });
  const folder = mkdtempSync(resolve('.build/operations-'));
  const outfile = join(folder, 'instance.js');
  await build({
    entryPoints: ['test/operations/support/instance-program.ts'],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    keepNames: true,
    plugins: [typescript],
  });
  project.provide('instanceProgram', outfile);
  return () => rmSync(folder, { recursive: true });
}
