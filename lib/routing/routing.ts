import type { ContentModel } from '../content/content-model.js';
import type { Stage } from '../database/scope.js';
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
  strict: boolean;
  /** TypeORM built the statement. */
  isBuilt: boolean;
}
