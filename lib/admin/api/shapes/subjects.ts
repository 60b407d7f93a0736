import * as z from 'zod';
import { boolean, component, text } from './parts.js';

export const action = z.enum([
  'CREATED',
  'MODIFIED',
  'DELETED',
  'RESTORED',
  'ADDED',
  'REMOVED',
  'PUBLISHED',
  'UNPUBLISHED',
]);
const person = { type: text, id: text, name: text.nullable().default(null) };
export const author = component('Author', {
  ...person,
  onBehalfOf: z.object(person).describe('Whom an agent or a job has worked for.').optional(),
}).nullable();
export const previewUrl = text.nullable().describe('Where the application shows the record at this point.');
/** Only its id, as its message may quote a record that the user may not see. */
export const snapshot = z
  .object({ id: text })
  .transform(({ id }) => id)
  .pipe(text)
  .nullable();
export const named = {
  type: text,
  id: text.describe('The key as text. A composite key is a JSON array of texts.'),
  title: text.nullable(),
};

export const Subject = component('Subject', named);
export const isShifted = boolean
  .describe('It only makes room for another record in an ordered list.')
  .optional();
const canHold = boolean.describe('In the plan of a publish: whether `except` may name it.').optional();
const isOwn = boolean.describe('Whether the one who asks made it, or had it made.');
export const Change = component('Change', {
  ...named,
  action,
  isShifted,
  canHold,
  author: author
    .describe('In the plan of a publish that holds nothing back, unless it has `fields`.')
    .optional(),
  isOwn: isOwn.optional(),
  fields: z
    .array(z.object({ property: text, author, isOwn }))
    .describe('In such a plan, for an edit: its fields, and who last changed each. `except` may name them.')
    .optional(),
});
export const Conflict = component('Conflict', {
  ...named,
  properties: z.array(text).describe('The fields in conflict. Empty if it is over the whole record.'),
});

export type Author = z.infer<typeof author>;
export type Subject = z.infer<typeof Subject>;
export type Change = z.infer<typeof Change>;
