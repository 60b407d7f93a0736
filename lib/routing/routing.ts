import type { ContentModel, ContentTable } from '../content/content-model.js';
import type { Pin, Stage } from '../database/scope.js';
import type { PointSources } from '../stages/point-sources.js';
import type { Lookup } from './lookup.js';
import type { Parser } from './parser.js';

/** What the routing of one statement works with. */
export interface Routing {
  model: ContentModel;
  sources: PointSources;
  parser: Parser;
  lookup: Lookup;
  /** Undefined in the draft, where only the names that `tableName` gave are of interest. */
  stage: Stage | undefined;
  /** The number of the parameter that stands for the stage's cut, in a statement that is to be prepared. */
  cutParameter?: number;
}

/** Where a piece of SQL stands: in the application's statement, or in a view or a policy that was put into it. */
export interface Place {
  pin: Pin | undefined;
  /** The owner of the view, whose rights apply in place of the caller's. */
  reader: string | null;
  /** In a policy, the tables that are read at the point. All else there is about rights, which are today's. */
  policyReads?: (table: ContentTable) => boolean;
  nesting: number;
  /** The statement around it could fail on a row that a policy hides. */
  isAtRisk?: boolean;
}
