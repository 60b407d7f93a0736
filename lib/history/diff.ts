import type { LocaleOption } from '../content/locale-option.js';
import type { Subject } from '../content/record-ref.js';
import type { ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';

export interface DiffOptions extends ManagerOption, LocaleOption {
  /** Add word-level changes to the text fields that differ, and to the strings inside JSON. */
  words?: boolean;
  /** Name who last made each change in the draft, up to the second point. An `author` is null if that is unknown. */
  authors?: boolean;
}

export interface WordChange {
  text: string;
  change: 'added' | 'removed' | 'unchanged';
}

/** A change inside a JSON value. */
export interface PathChange {
  /** Every index is one of the new value, except the last index of a removed array item, which is its old one. */
  path: (string | number)[];
  /** Undefined for what was added. */
  from: unknown;
  /** Undefined for what was removed. */
  to: unknown;
  /**
   * For an array item that moved: its old index in the same array. `from` and `to` are the whole item.
   * If it was edited too, the edits follow as changes of their own.
   */
  movedFrom?: number;
  /** For a string that changed, with `words: true`. */
  words?: WordChange[];
}

export interface FieldChange {
  /** The property's path, such as `seo.title`. For a relation, the values are the ids that it refers to. */
  property: string;
  /** Undefined on the side where the record does not exist, and for a column with `select: false`. */
  from: unknown;
  to: unknown;
  paths?: PathChange[];
  words?: WordChange[];
  /** The value, or a part of it, was too large or too different to compare. `from` and `to` are whole. */
  isReplaced?: true;
  /** The stored values differ, but the application reads them as the same, as after encrypting one anew. */
  isStoredFormOnly?: true;
  /** With `authors: true`: who last changed the field, or deleted its record. */
  author?: Author | null;
}

export interface LinkChange {
  /** The many-to-many property. */
  relation: string;
  /** A link is `modified` if its join table has further columns, and one of them differs. */
  change: 'added' | 'removed' | 'modified';
  target: Subject;
  /** With `authors: true`: who made, removed or last changed the link. */
  author?: Author | null;
}

export interface DiffNode extends Subject {
  /** Of the record itself. An unchanged record is in the tree if its links changed, or something below it. */
  change: 'added' | 'removed' | 'moved' | 'modified' | 'unchanged';
  /** The owner's property that leads here. Null for the root. */
  relation: string | null;
  /** For a record that moved: its owners before and after. They are the same if it moved within its list. */
  moved?: { from: Subject | null; to: Subject | null };
  /** For a record that moved within an ordered list: its places before and after, counted from 1. */
  position?: { from: number; to: number };
  /** With `authors: true`, for a record that was added, removed or moved: who did that. */
  author?: Author | null;
  fields: FieldChange[];
  links: LinkChange[];
  /** A shared record appears once, under the nearest owner. */
  children: DiffNode[];
}

export interface Diff extends DiffNode {
  /** Whether the two graphs are the same. From live to the draft, whether nothing is pending. */
  isEmpty: boolean;
}
