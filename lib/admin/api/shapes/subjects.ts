import { boolean, described, maybe, nullable, object, oneOf, text, type ValueOf } from '../../http/schema.js';

export const action = oneOf([
  'CREATED',
  'MODIFIED',
  'DELETED',
  'RESTORED',
  'ADDED',
  'REMOVED',
  'PUBLISHED',
  'UNPUBLISHED',
]);
export const author = nullable(object({ type: text, id: text, name: nullable(text) }, 'Author'));
export const previewUrl = described('Where the application shows the record at this point.', nullable(text));
export const named = {
  type: text,
  id: described('The key as text. A composite key is a JSON array of texts.', text),
  title: nullable(text),
};

export const Subject = object(named, 'Subject');
export const isShifted = maybe(
  described('It only makes room for another record in an ordered list.', boolean),
);
export const Change = object({ ...named, action, isShifted }, 'Change');

export type Author = ValueOf<typeof author>;
export type Subject = ValueOf<typeof Subject>;
export type Change = ValueOf<typeof Change>;
