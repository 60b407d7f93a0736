import { tracingChannel } from 'node:diagnostics_channel';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { sqlStateOf } from './sql-errors.js';

/** What a subscriber is told at the start. Ids are left out, since one may be personal data. */
interface Contexts {
  snapshot: { event: string | null };
  publish: { action: 'publish' | 'unpublish' | 'release' | 'undo'; dryRun: boolean };
  rollback: { action: string; dryRun: boolean };
  install: { schema: string };
}

const CHANNELS = {
  snapshot: tracingChannel('nestjs-snapshots:snapshot'),
  publish: tracingChannel('nestjs-snapshots:publish'),
  rollback: tracingChannel('nestjs-snapshots:rollback'),
  install: tracingChannel('nestjs-snapshots:install'),
};

/** Runs the work, and tells the subscribers of its tracing channel. */
export function traced<Operation extends keyof Contexts, Result>(
  operation: Operation,
  context: Contexts[Operation],
  work: () => Promise<Result>,
): Promise<Result> {
  const channel = CHANNELS[operation];
  if (!channel.hasSubscribers) return work();

  // Node puts the result and the error into the context, and both may hold content. So they go past it.
  let outcome: Promise<Result>;
  const withoutContent = async (): Promise<void> => {
    outcome = new Promise((resolve) => resolve(work()));
    await outcome.catch((error: unknown) => Promise.reject(standInFor(error, operation)));
  };
  const passOn = (): Promise<Result> => outcome;
  return Promise.resolve(channel.tracePromise(withoutContent, context)).then(passOn, passOn);
}

/** Has only the error's code. A message may quote a record, and a failed query carries its parameters. */
function standInFor(error: unknown, operation: string): Error {
  if (error instanceof SnapshotsError)
    return new SnapshotsError(error.code, `The ${operation} failed with ${error.code}.`);
  const code = sqlStateOf(error);
  return Object.assign(new Error(`The ${operation} failed${code ? ` with ${code}` : ''}.`), { code });
}
