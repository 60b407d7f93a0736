import type { LocaleOption } from '../content/locale-option.js';
import type { Subject } from '../content/record-ref.js';
import type { ManagerOption } from '../database/database.js';

export interface DiffOptions extends ManagerOption, LocaleOption {
  /** Add word-level changes to the text fields that differ. */
  words?: boolean;
}

export interface WordChange {
  text: string;
  change: 'added' | 'removed' | 'unchanged';
}

/** A change inside a JSON value. `from` or `to` is undefined where the path is absent. */
export interface PathChange {
  path: (string | number)[];
  from: unknown;
  to: unknown;
}

export interface FieldChange {
  /** The property's path, such as `seo.title`. For a relation, the values are the ids that it refers to. */
  property: string;
  /** Undefined on the side where the record does not exist, and for a column with `select: false`. */
  from: unknown;
  to: unknown;
  paths?: PathChange[];
  words?: WordChange[];
}

export interface LinkChange {
  /** The many-to-many property. */
  relation: string;
  /** A link is `modified` if its join table has further columns, and one of them differs. */
  change: 'added' | 'removed' | 'modified';
  target: Subject;
}

export interface DiffNode extends Subject {
  /** Of the record itself. An unchanged record is in the tree if its links changed, or something below it. */
  change: 'added' | 'removed' | 'moved' | 'modified' | 'unchanged';
  /** The owner's property that leads here. Null for the root. */
  relation: string | null;
  /** For a record that moved: its owners before and after. */
  moved?: { from: Subject | null; to: Subject | null };
  fields: FieldChange[];
  links: LinkChange[];
  /** A shared record appears once, under the nearest owner. */
  children: DiffNode[];
}

export interface Diff extends DiffNode {
  /** Whether the two graphs are the same. From live to the draft, whether nothing is pending. */
  isEmpty: boolean;
}
