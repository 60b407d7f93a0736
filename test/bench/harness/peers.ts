import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { log } from './log.js';

// npm runs a script from the package's root, wherever the compiled files are.
export const PEERS_FOLDER = resolve('test/bench/peers');

export function installedVersion(folder: string, name: string): string | undefined {
  const manifest = join(folder, 'node_modules', name, 'package.json');
  return existsSync(manifest) ? readManifest(manifest).version : undefined;
}

export function installPeers(): void {
  const { dependencies } = readManifest(join(PEERS_FOLDER, 'package.json'));
  const current = Object.entries(dependencies).every(
    ([name, version]) => installedVersion(PEERS_FOLDER, name) === version,
  );
  if (current) return;
  log('Installing the peers in test/bench/peers');
  execSync('npm ci --ignore-scripts', { cwd: PEERS_FOLDER, stdio: ['ignore', 2, 2] });
}

/** The peers are absent from the main install, so each caller declares the part of the API it uses. */
export async function importPeer<Api>(name: string): Promise<Api> {
  const file = createRequire(join(PEERS_FOLDER, 'package.json')).resolve(name);
  return (await import(pathToFileURL(file).href)) as Api;
}

interface Manifest {
  version: string;
  dependencies: Record<string, string>;
}

function readManifest(file: string): Manifest {
  return JSON.parse(readFileSync(file, 'utf8')) as Manifest;
}
