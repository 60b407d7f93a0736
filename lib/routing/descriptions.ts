import type { Command, Name, Use } from './statement.js';

/** The role that a statement runs as. */
export interface Caller {
  /** False after `SET ROLE`. */
  isLoginRole: boolean;
  /** Whether any role but the installer's has been let into the module's tables. */
  isOneOfSeveral: boolean;
  /** It may read live, and not the history. */
  isLiveOnly: boolean;
}

export interface RelationColumn {
  name: string;
  isReadable: boolean;
  /** Its type outside the draft. Null if it is newer than the last boot, or if its table is not versioned. */
  storedType: string | null;
  /** The application's own type, and the least demanding use that needs it. */
  cast: { to: string; from: Use } | null;
  /** Its declared type, if that is a domain. Outside the draft it has the domain's base type. */
  domain: string | null;
}

export interface View {
  definition: string;
  isMaterialized: boolean;
  isBarrier: boolean;
  /** The role whose rights the view reads with, unless that is the caller. */
  readsAs: string | null;
}

/** A table or a view. */
export interface Relation {
  oid: number;
  schema: string;
  name: string;
  /** Another search_path could give the name another meaning. */
  isAmbiguous: boolean;
  isPartitioned: boolean;
  /** As of the last ANALYZE. Negative if there has been none. */
  estimatedRows: number;
  /** Its id in the log, if it is versioned. */
  tableId: number | null;
  /** Also true for a partition of a versioned table, a foreign table that leads to one, and one renamed since boot. */
  holdsContent: boolean;
  columns: RelationColumn[];
  /** Those that only the points still have, because the application has not booted since they were dropped. */
  droppedColumns: RelationColumn[];
  hasPolicies: boolean;
  /** The condition that its policies put on the reader's rows. */
  filter: string | null;
  policyProblem: string | null;
  view: View | null;
  /** Functions that can be called as if they were columns. */
  rowFunctions: string[];
  caller: Caller;
}

/** One of the application's own functions or procedures. */
export interface Routine {
  name: string;
  language: string;
  body: string;
  isImmutable: boolean;
  /** Its first argument is a row, so it can be called as `row.name`. */
  takesRow?: boolean;
  /** Its own search_path, if it has one. */
  path: string | null;
}

/** A trigger, a rule, a default, a check or a cascade. */
export interface SideEffect {
  /** The subject of a sentence: "The trigger fill_in of public.receipt". */
  label: string;
  /** What makes it run. DEFAULT: a column is left to its default. */
  commands: (Command | 'DEFAULT')[];
  /** If there are any, an UPDATE makes it run only by setting one of them. */
  columns: string[];
  code: string;
}

/** A name to look up, as another role or under another search_path than the session's if those are given. */
export interface Wanted extends Name {
  reader?: string | null;
  path?: string | null;
}
