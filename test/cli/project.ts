import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { DataSource } from 'typeorm';
import { onTestFinished } from 'vitest';
import { run } from '../../lib/cli/run.js';
import { emptyDatabase } from '../support/application.js';
import { SITE } from '../support/site.js';

/** As careless as a data source file can be: opened as it stands, it would wipe the database. */
export function carelessSource(url: string): DataSource {
  return new DataSource({ type: 'postgres', url, entities: SITE, synchronize: true, dropSchema: true });
}

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'snapshots-cli-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** A database with the site's tables and one page, and nothing of the module. */
export async function siteDatabase(): Promise<string> {
  const url = await emptyDatabase();
  const source = await carelessSource(url).initialize();
  await source.query(`INSERT INTO page (title) VALUES ('existing')`);
  await source.destroy();
  return url;
}

/** Runs a command line in this process. */
export async function command(args: string[], input = '') {
  const [out, err] = [new PassThrough(), new PassThrough()];
  const code = await run(args, { stdin: Readable.from([input]), stdout: out, stderr: err });
  const [stdout, stderr] = await Promise.all([text(out.end()), text(err.end())]);
  return { code, stdout, stderr, json: args.includes('--json') ? JSON.parse(stdout) : undefined };
}

/** The command line for a database, through a data source file that exports these options. */
export function cliFor(url: string, options: object = {}) {
  return (line: string | string[], input?: string) => {
    const file = join(temporaryFolder(), 'data-source.ts');
    writeFileSync(
      file,
      `import { carelessSource } from ${JSON.stringify(fileURLToPath(import.meta.url))};
       export default carelessSource(${JSON.stringify(url)});
       export const snapshots = ${JSON.stringify(options)};`,
    );
    return command([...(typeof line === 'string' ? line.split(' ') : line), '-d', file], input);
  };
}
