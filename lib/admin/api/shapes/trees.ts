import * as z from 'zod';
import { anything, boolean, component, integer, text } from './parts.js';
import { named, previewUrl, Subject } from './subjects.js';

export const Display = component('Display', {
  format: z
    .enum(['html', 'markdown', 'prosemirror', 'lexical', 'text', 'json', 'time', 'date', 'relation'])
    .nullable()
    .describe('How to read the value. Null if the application has not said.'),
  relation: text.describe('For a relation, its property.').optional(),
  target: Subject.describe('For a relation, the record that it names, if the user may see that.').optional(),
  text: text.describe("What the application's function has made of the value, in that format.").optional(),
});

const thumbnailUrl = text.optional();
const canRestore = boolean.describe('Only if the user may roll this field back alone.').optional();
const canFix = boolean.describe('Only for a text on live that the user may fix there.').optional();
const words = z.array(z.object({ text, change: z.enum(['added', 'removed', 'unchanged']) }));

export const Value = component('Value', {
  property: text,
  value: anything,
  display: Display.describe('Left out in a list of revisions.').optional(),
  canRestore,
  canFix,
});

export const PathChange = component('PathChange', {
  path: text,
  steps: z.array(anything).describe('The path as a list: a text for a key, and a number for an index.'),
  from: anything,
  to: anything,
  change: z.enum(['added', 'removed', 'moved', 'modified']),
  movedFrom: integer.describe('For an item of an array that moved, its old index.').optional(),
  words: words.optional(),
});

export const FieldChange = component('FieldChange', {
  property: text,
  from: anything,
  to: anything,
  concealed: boolean.describe('The column has select: false, so its values are left out.'),
  words: words.nullable(),
  paths: z.array(PathChange).nullable(),
  isReplaced: boolean
    .describe('The value, or a part of it, was too large or too different to compare.')
    .optional(),
  isStoredFormOnly: boolean.describe('The application reads both stored values as the same.').optional(),
  displayFrom: Display,
  displayTo: Display,
  canRestore,
  canFix,
});

type Tree<Shape extends z.ZodRawShape> = z.infer<z.ZodObject<Shape>> & { children: Tree<Shape>[] };

function tree<Shape extends z.ZodRawShape>(name: string, shape: Shape): z.ZodType<Tree<Shape>, Tree<Shape>> {
  // Parsing each level would overflow the stack in the deepest graphs.
  const child = anything.meta({ $ref: `#/components/schemas/${name}` });
  return component(name, { ...shape, children: z.array(child) }) as never;
}

const DiffNode = tree('DiffNode', {
  ...named,
  change: z.enum(['added', 'removed', 'moved', 'modified', 'unchanged']),
  moved: z.object({ from: Subject.nullable(), to: Subject.nullable() }).nullable(),
  position: z
    .object({ from: integer, to: integer })
    .describe('For a move within a list: its places, from 1.')
    .optional(),
  thumbnailUrl,
  formerThumbnailUrl: text.describe('Its picture at `from`.').optional(),
  fields: z.array(FieldChange),
  links: z.array(
    z.object({
      relation: text,
      change: z.enum(['added', 'removed', 'modified']),
      target: Subject,
      hasHistory: boolean.describe('Whether the target is versioned.'),
      thumbnailUrl,
    }),
  ),
});
export const Diff = component('Diff', { isEmpty: boolean, root: DiffNode });

const ContentNode = tree('ContentNode', { ...named, thumbnailUrl, values: z.array(Value) });
export const Content = component('Content', {
  root: ContentNode.nullable().describe('Null if the record does not exist at the point.'),
  previewUrl,
});

export type Display = z.infer<typeof Display>;
export type Value = z.infer<typeof Value>;
export type PathChange = z.infer<typeof PathChange>;
export type FieldChange = z.infer<typeof FieldChange>;
export type Diff = z.infer<typeof Diff>;
export type Content = z.infer<typeof Content>;
export type DiffNode = z.infer<typeof DiffNode>;
export type ContentNode = z.infer<typeof ContentNode>;
