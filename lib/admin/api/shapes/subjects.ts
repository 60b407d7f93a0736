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
export const author = component('Author', {
  type: text,
  id: text,
  name: text.nullable().default(null),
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
export const Change = component('Change', { ...named, action, isShifted, canHold });

export type Author = z.infer<typeof author>;
export type Subject = z.infer<typeof Subject>;
export type Change = z.infer<typeof Change>;
