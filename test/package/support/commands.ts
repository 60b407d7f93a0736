import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

/** npm asks the registry only for what it lacks. A package that @nestjs/swagger brings sends no statistics. */
export const QUIET_NPM = {
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
  SCARF_ANALYTICS: 'false',
};

/** What `npm run` and Vitest add to the environment would tie a command to this checkout. */
export function environment(more: Record<string, string> = {}): NodeJS.ProcessEnv {
  const added = /^(npm_(package|lifecycle|config_local_prefix)|INIT_CWD|VITEST|NODE_ENV|NODE_PATH)/;
  const kept = Object.entries(process.env).filter(([name]) => !added.test(name));
  return { ...Object.fromEntries(kept), NO_COLOR: '1', ...more };
}

/** Returns what the command printed. If it fails, the error holds all its output. */
export async function run(
  cwd: string,
  [command, ...args]: string[],
  env?: Record<string, string>,
): Promise<string> {
  try {
    return (await promisify(execFile)(command, args, { cwd, env: environment(env), maxBuffer: 2 ** 26 }))
      .stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** Commits the working tree to a new repository in the folder and packs it there, leaving this checkout's dist/ alone. */
export async function publishLocally(folder: string): Promise<{ tarball: string; gitUrl: string }> {
  const repository = join(folder, 'repository');
  const files = await run('.', ['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard']);
  for (const file of files.split('\0').filter(existsSync)) cpSync(file, join(repository, file));
  await run(repository, ['git', 'init', '--quiet']);
  await run(repository, ['git', 'add', '.']);
  const settings = ['user.name=Test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await run(repository, [
    'git',
    ...settings.flatMap((setting) => ['-c', setting]),
    'commit',
    '-qm',
    'Working tree',
  ]);

  symlinkSync(resolve('node_modules'), join(repository, 'node_modules'), 'junction');
  await run(repository, ['npm', 'pack', '--pack-destination', folder]);
  rmSync(join(repository, 'node_modules'));
  return {
    tarball: join(
      folder,
      readdirSync(folder).find((name) => name.endsWith('.tgz')),
    ),
    gitUrl: `git+${pathToFileURL(repository)}`,
  };
}
