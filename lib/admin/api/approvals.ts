import { type Author, type Plan, SnapshotsError } from '../../index.js';
import { groupBy } from '../group-by.js';
import type { Call } from '../http/operation.js';
import type * as Shapes from './shapes.js';

/** An entry of `details.changes` in the error NOT_APPROVED. There is one for each writer of a change. */
interface Lack {
  type: string;
  id: string;
  author: Author | null;
  columns: string[];
}

/** A plan, and what lacks approval if it has been refused for that. */
export type Tried<Result extends Plan> = Result & { lacks?: Lack[] };

/** The error names at most this many changes. */
const MOST_NAMED = 100;

/**
 * A dry run fails where the real call would, and the editor still needs to see the plan. So one that lacks approval is
 * run again with `override`. That changes nothing, and so takes no right.
 */
export async function pastReview<Result extends Plan>(
  dryRun: (options: { dryRun: true; override?: string }) => Promise<Result>,
): Promise<Tried<Result>> {
  try {
    return await dryRun({ dryRun: true });
  } catch (error) {
    if (!(error instanceof SnapshotsError) || error.code !== 'NOT_APPROVED') throw error;
    const plan = await dryRun({ dryRun: true, override: 'Only to show the plan' });
    return { ...plan, lacks: error.details.changes as Lack[] };
  }
}

/** What lacks approval, with the titles of the plan. */
export async function shownLacks(
  { lacks, changes }: Tried<Plan>,
  canOverride: () => Promise<boolean>,
  call: Call,
): Promise<Shapes.Given<typeof Shapes.Unapproved> | undefined> {
  if (!lacks) return undefined;
  const { access, present } = call;
  const { addresses } = call.services;
  const planned = new Map(changes.map((change) => [addresses.nameOf(change), change]));
  const byRecord = groupBy(lacks, (lack) => `${addresses.canonical(lack).type} ${lack.id}`);

  const listed: Shapes.Given<typeof Shapes.Unapproved>['changes'] = [];
  for (const [name, own] of byRecord) {
    const change = planned.get(name);
    if (!change || !(await access.sees(change))) continue;
    const columns = [...new Set(own.flatMap(({ columns }) => columns))];
    const authors = new Map(own.map(({ author }) => [JSON.stringify(author), author]));
    listed.push({
      ...(await present.titled(change)),
      properties: columns.map((name) => propertyOf(change.type, name, call)),
      authors: [...authors.values()],
    });
  }
  const hasMore = listed.length === 0 || listed.length < byRecord.size || lacks.length >= MOST_NAMED;
  return { changes: listed, hasMore, canOverride: await canOverride() };
}

/** The error names columns. A foreign key goes by its relation, which has the label. */
function propertyOf(type: string, name: string, { services }: Call): string {
  const column = services.addresses.table(type).metadata?.findColumnWithDatabaseName(name);
  return column?.relationMetadata?.propertyPath ?? column?.propertyPath ?? name;
}

/** What a request needs besides its own action. */
export function overriding({ override }: { override?: string }): 'override'[] {
  return override === undefined ? [] : ['override'];
}
