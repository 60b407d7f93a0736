import {
  anything,
  boolean,
  component,
  described,
  integer,
  list,
  maybe,
  nullable,
  object,
  type ObjectOf,
  oneOf,
  type Schema,
  text,
  type ValueOf,
} from '../../http/schema.js';
import { named, previewUrl, Subject } from './subjects.js';

export const Display = object(
  {
    format: described(
      'How to read the value. Null if the application has not said.',
      nullable(
        oneOf(['html', 'markdown', 'prosemirror', 'lexical', 'text', 'json', 'time', 'date', 'relation']),
      ),
    ),
    relation: maybe(described('For a relation, its property.', text)),
    target: maybe(described('For a relation, the record that it names, if the user may see that.', Subject)),
    text: maybe(described("What the application's function has made of the value, in that format.", text)),
  },
  'Display',
);

const thumbnailUrl = maybe(text);
const canRestore = maybe(described('Only if the user may roll this field back alone.', boolean));
const words = list(object({ text, change: oneOf(['added', 'removed', 'unchanged']) }));

export const Value = object(
  {
    property: text,
    value: anything,
    display: maybe(described('Left out in a list of revisions.', Display)),
    canRestore,
  },
  'Value',
);

export const PathChange = object(
  {
    path: text,
    steps: described('The path as a list: a text for a key, and a number for an index.', list(anything)),
    from: anything,
    to: anything,
    change: oneOf(['added', 'removed', 'moved', 'modified']),
    movedFrom: maybe(described('For an item of an array that moved, its old index.', integer)),
    words: maybe(words),
  },
  'PathChange',
);

export const FieldChange = object(
  {
    property: text,
    from: anything,
    to: anything,
    concealed: described('The column has select: false, so its values are left out.', boolean),
    words: nullable(words),
    paths: nullable(list(PathChange)),
    isReplaced: maybe(
      described('The value, or a part of it, was too large or too different to compare.', boolean),
    ),
    displayFrom: Display,
    displayTo: Display,
    canRestore,
  },
  'FieldChange',
);

const diffNode = {
  ...named,
  change: oneOf(['added', 'removed', 'moved', 'modified', 'unchanged']),
  moved: nullable(object({ from: nullable(Subject), to: nullable(Subject) })),
  position: maybe(
    described('For a move within a list: its places, from 1.', object({ from: integer, to: integer })),
  ),
  thumbnailUrl,
  formerThumbnailUrl: maybe(described('Its picture at `from`.', text)),
  fields: list(FieldChange),
  links: list(
    object({
      relation: text,
      change: oneOf(['added', 'removed', 'modified']),
      target: Subject,
      hasHistory: described('Whether the target is versioned.', boolean),
      thumbnailUrl,
    }),
  ),
};
type Tree<Properties> = ObjectOf<Properties> & {
  children: Tree<Properties>[];
};

export type DiffNode = Tree<typeof diffNode>;
const DiffNode: Schema<DiffNode> = object(
  { ...diffNode, children: list(component<DiffNode>('DiffNode')) },
  'DiffNode',
);
export const Diff = object({ isEmpty: boolean, root: DiffNode }, 'Diff');

const contentNode = { ...named, thumbnailUrl, values: list(Value) };
export type ContentNode = Tree<typeof contentNode>;
const ContentNode: Schema<ContentNode> = object(
  { ...contentNode, children: list(component<ContentNode>('ContentNode')) },
  'ContentNode',
);
export const Content = object(
  { root: described('Null if the record does not exist at the point.', nullable(ContentNode)), previewUrl },
  'Content',
);

export type Display = ValueOf<typeof Display>;
export type Value = ValueOf<typeof Value>;
export type PathChange = ValueOf<typeof PathChange>;
export type FieldChange = ValueOf<typeof FieldChange>;
export type Diff = ValueOf<typeof Diff>;
export type Content = ValueOf<typeof Content>;
