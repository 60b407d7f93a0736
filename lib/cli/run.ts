import { parseArgs } from 'node:util';
import { translateError } from '../database/sql-errors.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { SnapshotsSettings } from '../snapshots.options.js';
import { type Arguments, type Command, EXIT, type Option } from './command.js';
import { doctor } from './commands/doctor.js';
import { install, sql } from './commands/install.js';
import { prune } from './commands/prune.js';
import { release } from './commands/release.js';
import { uninstall } from './commands/uninstall.js';
import { close, openProject } from './project.js';
import { type Streams, Terminal } from './terminal.js';
import { UsageError } from './usage-error.js';

const COMMANDS = new Map(Object.entries({ install, sql, doctor, prune, release, uninstall }));

const COMMON: Record<string, Option> = {
  dataSource: {
    short: 'd',
    value: 'file',
    help: 'Exports a DataSource, and the module\'s options as "snapshots"',
  },
  schema: { value: 'name', help: "The module's schema, in place of that in the file" },
  json: { help: 'Print the result, or the error, as JSON' },
  help: { short: 'h', help: 'Show this text' },
};

/** Runs one command line and returns its exit code. */
export async function run(argv: string[], streams: Streams): Promise<number> {
  const terminal = new Terminal(streams);
  try {
    const [name] = parse(argv, COMMON, false).positionals as (string | undefined)[];
    const command = COMMANDS.get(name ?? '');
    if (name !== undefined && !command) throw new UsageError(`There is no command "${name}".`);
    const { values, positionals } = parse(argv, { ...command?.options, ...COMMON }, true);
    if (!command || values.help) {
      terminal.print(help(name, command), values.help ? 'stdout' : 'stderr');
      return values.help ? EXIT.done : EXIT.usage;
    }
    if (positionals.length > 1 && !command.operands)
      throw new UsageError(`${name} takes no "${positionals[1]}".`);
    const work = command.prepare({ values, positionals: positionals.slice(1) });
    if (typeof values.dataSource !== 'string') throw new UsageError('Give the data source file with -d.');
    const given = Object.entries({ schema: values.schema, baseline: values.baseline }).filter(
      ([, v]) => v !== undefined,
    );
    const project = await openProject(
      values.dataSource,
      Object.fromEntries(given) as SnapshotsSettings,
      command.offline,
    );
    try {
      const {
        text,
        json,
        exit = EXIT.done,
      } = await project.database.longWork(async () => work(project, terminal));
      terminal.print(values.json ? JSON.stringify(json, null, 2) : text);
      return exit;
    } finally {
      await close(project.database.dataSource);
    }
  } catch (thrown) {
    const error = translateError(thrown) as Partial<Error> & { code?: string };
    const isUsage = error instanceof UsageError;
    // A refused connection to a name with several addresses has a code and no message.
    const message = error.message || (error.code ?? String(thrown));
    const code = isUsage ? 'USAGE' : error instanceof SnapshotsError ? error.code : 'FAILED';
    if (argv.includes('--json')) terminal.print(JSON.stringify({ error: { code, message } }, null, 2));
    else terminal.print(isUsage ? `${message} See "nestjs-snapshots --help".` : message, 'stderr');
    return isUsage ? EXIT.usage : EXIT.failed;
  }
}

function parse(args: string[], known: Record<string, Option>, strict: boolean): Arguments {
  const options = Object.entries(known).map(([name, { value, short, multiple = false }]) => {
    return [name, { type: value ? 'string' : 'boolean', multiple, ...(short && { short }) }] as const;
  });
  try {
    return parseArgs({ args, options: Object.fromEntries(options), strict, allowPositionals: true });
  } catch (error) {
    throw new UsageError(`${(error as Error).message.split(/\.\s/)[0]}.`);
  }
}

function help(name: string | undefined, command: Command | undefined): string {
  const table = (rows: string[][]): string =>
    rows.map(([left, right]) => `  ${left.padEnd(26)}${right}`).join('\n');
  const options = Object.entries({ ...command?.options, ...COMMON }).map(([long, { short, value, help }]) => [
    `${short ? `-${short}, ` : ''}--${long}${value ? ` <${value}>` : ''}`,
    help,
  ]);
  return [
    `Usage: nestjs-snapshots ${[name ?? '<command>', command?.operands ?? []].flat().join(' ')} -d <file> [options]`,
    command?.summary ?? `Commands:\n${table([...COMMANDS].map(([key, { summary }]) => [key, summary]))}`,
    `Options:\n${table(options)}`,
    'Exit codes: 0 done, 1 failed, 2 wrong usage, 3 the doctor found problems.',
  ].join('\n\n');
}
