import type { ContentModel, StoredSubject } from '../content/content-model.js';
import { propertiesOf } from '../content/column-properties.js';
import type { Subject } from '../content/record-ref.js';
import type { Action } from '../revisions/action.js';

/** A record, and what happens to it. For a link, the record is its target. */
export interface Change extends Subject {
  action: Action;
  /** For a link, in an undo with `allChanges`: the record that it belongs to. */
  owner?: Subject | null;
}

/** A record over which a change would fail, unless it is forced. */
export interface Conflict {
  subject: Subject;
  /** The other record that was chosen with another state of it. Null for a conflict with what has happened since. */
  member: Subject | null;
  /** The fields in conflict. Empty if it is about the whole record, such as one that has been deleted since. */
  properties: string[];
  /** Only for a change that was to wait for a schedule: its id, or null if the caller may not see it. */
  schedule?: string | null;
}

/** What a call changes, or in a dry run would change. */
export interface Plan {
  /** The first `limits.pageSize` changes, unless an undo is given `allChanges`. */
  changes: Change[];
  /** The records and links that change. With 0, nothing is written. */
  changeCount: number;
  /** The owners outside the call's graphs, at every level, of the shared and moved records that change. */
  otherOwners: Subject[];
  /** Those that `force` has overruled. Without it, a conflict fails the call. */
  conflicts: Conflict[];
}

/** As the database describes a plan, for live or for the draft. */
export interface StoredPlan {
  changes: (StoredSubject & { action: Action; owner?: StoredSubject })[];
  changeCount: number;
  otherOwners?: StoredSubject[];
  conflicts?: {
    subject: StoredSubject;
    member: StoredSubject | null;
    columns?: string[];
    schedule?: string | null;
  }[];
}

export interface AllChangesOption {
  /** List every change, however many, and each link with its `owner`. For checking a user's right to each record. */
  allChanges?: boolean;
}

/** The largest `integer`, as the number of items to describe. */
export const ALL_ITEMS = 2_147_483_647;

export function planOf(model: ContentModel, stored: StoredPlan, maxChanges = Infinity): Plan {
  const { changes, changeCount, otherOwners = [], conflicts = [] } = stored;
  return {
    changes: changes
      .slice(0, maxChanges)
      .map((change) => ({ ...model.subject(change), action: change.action })),
    changeCount,
    otherOwners: otherOwners.map((owner) => model.subject(owner)),
    conflicts: conflicts.map(({ subject, member, columns = [], schedule }) => ({
      subject: model.subject(subject),
      member: member && model.subject(member),
      properties: propertiesOf(model.table(subject.table!), columns),
      ...(schedule !== undefined && { schedule }),
    })),
  };
}

/** As `planOf`, with every change and the owners of links. */
export function wholePlanOf(model: ContentModel, stored: StoredPlan): Plan {
  const plan = planOf(model, stored);
  for (const [index, { owner }] of stored.changes.entries()) {
    if (owner) plan.changes[index].owner = model.subject(owner);
  }
  return plan;
}
