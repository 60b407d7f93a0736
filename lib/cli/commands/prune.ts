import { type PruneOptions, PruneService } from '../../maintenance/prune.service.js';
import type { Arguments, Command } from '../command.js';
import { requireInstalled } from '../project.js';
import { UsageError } from '../usage-error.js';

const UNIT_MS: Record<string, number> = { h: 3_600_000, d: 86_400_000, w: 604_800_000 };

export const prune: Command = {
  summary: 'Remove old history. It may be stopped and run again',
  options: {
    'older-than': { value: 'age', help: 'Such as 90d, 12h or 4w, or an ISO date' },
    'keep-last': { value: 'count', help: 'Keep this many revisions of each record' },
    'keep-snapshots': { help: 'Keep every state that a snapshot shows' },
    'include-pending': { help: 'Prune unpublished changes too' },
    'batch-size': { value: 'count', help: 'Rows examined in one transaction (5000)' },
    'dry-run': { help: 'Count, and change nothing' },
  },
  prepare({ values }) {
    const dryRun = values['dry-run'] === true;
    const options: PruneOptions = {
      olderThan: momentOf(values['older-than'] as string | undefined),
      keepLast: countOf(values, 'keep-last'),
      batchSize: countOf(values, 'batch-size'),
      keepSnapshots: values['keep-snapshots'] === true,
      includePending: values['include-pending'] === true,
      dryRun,
    };
    if (!options.olderThan && !options.keepLast && !options.keepSnapshots)
      throw new UsageError('Give at least one of --older-than, --keep-last and --keep-snapshots.');
    return async (project, terminal) => {
      await requireInstalled(project);
      const rule = { approvals: project.settings.review ? 1 : 0 };
      const result = await new PruneService(project.database, rule).prune({
        ...options,
        onProgress: ({ phase, examined }) => terminal.progress(`Examining ${phase}`, String(examined)),
      });
      return {
        json: { ...result, dryRun },
        text: [
          dryRun ? 'Dry run: nothing was changed.' : 'Pruned.',
          `Revisions: ${result.revisions}`,
          `Publications: ${result.publications}`,
          `Snapshots that can no longer be read: ${result.snapshots}`,
        ].join('\n'),
      };
    };
  },
};

function countOf(values: Arguments['values'], name: string): number | undefined {
  const text = values[name] as string | undefined;
  if (text === undefined) return undefined;
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new UsageError(`--${name} must be a whole number from 1, not "${text}".`);
}

/** `Date` alone would take "90" for a year, and 30 February for a day in March. */
function momentOf(text: string | undefined): Date | undefined {
  if (text === undefined) return undefined;
  const age = /^(\d{1,5})([hdw])$/.exec(text);
  if (age) return new Date(Date.now() - Number(age[1]) * UNIT_MS[age[2]]);
  const day = /^(\d{4}-\d\d-\d\d)(?:T|$)/.exec(text)?.[1];
  const moment = new Date(text);
  if (day && !Number.isNaN(moment.getTime()) && new Date(day).toISOString().startsWith(day)) {
    if (moment.getTime() <= Date.now()) return moment;
    throw new UsageError(`--older-than ${text} lies in the future. To prune up to now, give 0d.`);
  }
  throw new UsageError(
    `--older-than must be an age such as 90d, or a date such as 2025-01-31, not "${text}".`,
  );
}
