import * as z from 'zod';
import { DATE, LOCALE, MANAGER, MESSAGE, PAGING } from '../database/call-options.js';
import type { Author } from '../database/scope.js';
import { flag, objectOf, oneOf, optionsOf } from '../errors/check-input.js';
import { checkLength } from '../errors/check-size.js';
import { ACTIONS } from '../revisions/action.js';

// A filter with a mistake must fail. Otherwise an audit would get all changes, or none, and take that for the answer.

const id = z.union([z.string(), z.number()], 'text or a number');
const AUTHOR = "an id, or fields to match, such as { type: 'Job' }";
const OWN_FIELDS = { type: z.string('text'), id, name: z.string('text') };
const hasValue = (fields: object): boolean => Object.values(fields).some((value) => value !== undefined);
const onBehalfOf = optionsOf(OWN_FIELDS).refine(hasValue, AUTHOR);
const authorFields = optionsOf({ ...OWN_FIELDS, onBehalfOf }).refine(hasValue, AUTHOR);
const EVENT = 'the name of an event or of a family';
const ACTION = `one or more of: ${ACTIONS.join(', ')}`;
const RUN = 'the run of an entry of the timeline';
const ITEM_COUNT = 'a whole number from 0';

const LIST = { ...MANAGER, ...PAGING };
const AUTHOR_AND_TIME = { author: z.union([id, authorFields], AUTHOR), from: DATE, to: DATE };
const FILTERS = { ...LIST, ...AUTHOR_AND_TIME };
const EVENT_FILTERS = { ...FILTERS, event: z.string(EVENT).regex(/^[^\0]*$/, EVENT) };
const ITEMS = { maxItems: z.int32(ITEM_COUNT).min(0) };
const LOG_FILTERS = {
  record: z.unknown(),
  type: z.unknown(),
  property: z.string('the name of a property'),
  context: z.unknown(),
  action: z.union([oneOf(ACTIONS), z.array(oneOf(ACTIONS), ACTION).min(1)], ACTION),
};

/** The options of each method of `HistoryService`. What is `unknown` here is checked where it is looked up. */
export const HISTORY_OPTIONS = {
  log: optionsOf({ ...FILTERS, ...LOG_FILTERS, values: flag }),
  timeline: optionsOf({
    ...EVENT_FILTERS,
    published: flag,
    run: z.string(RUN).regex(/^\d{1,18}-\d{1,18}$/, RUN),
  }),
  snapshots: optionsOf({ ...EVENT_FILTERS, ...ITEMS }),
  revisions: optionsOf(EVENT_FILTERS),
  snapshot: optionsOf({ ...MANAGER, ...ITEMS }),
  items: optionsOf(LIST),
  deleted: optionsOf(LIST),
  pin: optionsOf(MANAGER),
  getAtSnapshot: optionsOf(MANAGER),
  diff: optionsOf({ ...MANAGER, ...LOCALE, words: flag, authors: flag }),
  undo: optionsOf({ dryRun: flag, skipConflicts: flag, allChanges: flag, ...MESSAGE, ...MANAGER }),
};

export type AuthorFields = Partial<Omit<Author, 'onBehalfOf'>> & {
  onBehalfOf?: Partial<Omit<Author, 'onBehalfOf'>>;
};

const given = (what: string): z.ZodType => z.custom((value) => value !== undefined, what);

/** The three forms of the first argument of `undo`. */
export const UNDO_SELECTIONS = {
  snapshot: objectOf({ snapshot: given('the id of a snapshot') }),
  graph: objectOf({ record: given('a record'), from: given('a point'), to: given('a point') }),
  filters: optionsOf({ ...LOG_FILTERS, ...AUTHOR_AND_TIME }),
};

/** What a stored author, or the one whom they work for, must contain, given an author's id or the fields to match. */
export function authorFilter(author: string | AuthorFields): AuthorFields {
  const fields: AuthorFields = typeof author === 'object' ? author : { id: author };
  const id = fields.id === undefined ? undefined : String(fields.id);
  for (const text of [fields.type, id, fields.name]) checkLength('A field of the author filter', text);
  // A name may change, so it counts only where there is no id.
  return {
    type: fields.type,
    id,
    name: id === undefined ? fields.name : undefined,
    onBehalfOf: fields.onBehalfOf && authorFilter(fields.onBehalfOf),
  };
}
