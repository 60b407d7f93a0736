import type { VNode } from 'preact';
import type { DiffNode, FieldChange } from '../../api/shapes.js';
import { DocumentChange } from '../documents/document-change.js';
import { detectFormat, type DocumentFormat } from '../documents/format.js';
import { label } from '../words.js';
import { Badge, Named, Shown } from './parts.js';
import { Some } from './states.js';

type Sides = [from: string, to: string];

export function DiffTree({ root, sides }: { root: DiffNode; sides: Sides }): VNode {
  return (
    <ul class="tree">
      <Branch node={root} sides={sides} isRoot />
    </ul>
  );
}

const LINK_CHANGES = { added: 'Added to', removed: 'Removed from', modified: 'Link changed in' };

function Branch({ node, sides, isRoot }: { node: DiffNode; sides: Sides; isRoot?: boolean }): VNode {
  const { change, moved, fields, children } = node;
  // A record that is new and newly linked is told once, by its own branch.
  const links = node.links.filter(
    (link) =>
      !children.some(
        (c) =>
          link.change !== 'modified' &&
          c.change === link.change &&
          c.type === link.target.type &&
          c.id === link.target.id,
      ),
  );
  return (
    <li>
      <div class="node">
        <Named subject={node} to={isRoot ? null : undefined} />
        {change !== 'unchanged' && <Badge kind={change} />}
      </div>
      {moved && (
        <p class="moved-note">
          Moved{' '}
          {moved.from && (
            <>
              from <Named subject={moved.from} />
            </>
          )}{' '}
          {moved.to && (
            <>
              to <Named subject={moved.to} />
            </>
          )}
        </p>
      )}
      {fields.length > 0 && <Fields node={node} sides={sides} />}
      {links.length + children.length > 0 && (
        <ul>
          <Some items={links}>
            {({ relation, change, target }) => (
              <li key={`${relation} ${target.type} ${target.id}`}>
                <div class="node">
                  <Named subject={target} />
                  <Badge kind={change}>{`${LINK_CHANGES[change]} ${label(relation).toLowerCase()}`}</Badge>
                </div>
              </li>
            )}
          </Some>
          <Some items={children}>
            {(child) => <Branch key={`${child.type} ${child.id}`} node={child} sides={sides} />}
          </Some>
        </ul>
      )}
    </li>
  );
}

function formatOf({ property, from, to }: FieldChange): DocumentFormat | undefined {
  return ['title', 'slug', 'caption', 'name', 'text'].includes(property) ? undefined : detectFormat(from, to);
}

function Fields({ node: { fields, change }, sides }: { node: DiffNode; sides: Sides }): VNode {
  const rows = fields.flatMap(
    (field) =>
      (field.paths?.length && !formatOf(field) ? field.paths : undefined)?.map(({ path, from, to }) => ({
        ...field,
        property: path ? `${field.property}.${path}` : field.property,
        from,
        to,
      })) ?? field,
  );
  // A record that exists on one side only needs one column.
  const lacks = (side: 'from' | 'to'): boolean => rows.every((row) => row[side] === null);
  const only =
    change === 'added' && lacks('from') ? 'to' : change === 'removed' && lacks('to') ? 'from' : null;
  const columns = (['from', 'to'] as const).filter((side) => (only ?? side) === side);
  const name = (side: 'from' | 'to'): string => sides[side === 'from' ? 0 : 1];
  return (
    <table class="fields">
      <thead>
        <tr>
          <th scope="col">Field</th>
          {columns.map((side) => (
            <th key={side} scope="col">
              {name(side)}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((field) => (
          <tr key={field.property}>
            <th scope="row">{label(field.property)}</th>
            {formatOf(field) ? (
              <td colSpan={columns.length}>
                <DocumentChange format={formatOf(field)!} from={field.from} to={field.to} />
              </td>
            ) : (
              columns.map((side) => (
                <td key={side} class={side} data-side={only ? undefined : name(side)} dir="auto">
                  {only && !field.concealed ? (
                    <Shown value={field[side]} />
                  ) : (
                    <Side field={field} side={side} />
                  )}
                </td>
              ))
            )}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Side({ field, side }: { field: FieldChange; side: 'from' | 'to' }): VNode {
  const [Mark, other] = side === 'from' ? (['del', 'added'] as const) : (['ins', 'removed'] as const);
  const value = field[side];
  if (field.concealed) return <span class="nothing">not shown</span>;
  if (value === null || value === '') return <Shown value={value} />;
  if (!field.words) {
    return (
      <Mark>
        <Shown value={value} />
      </Mark>
    );
  }
  // Changed words with only a space between them read better as one mark.
  const runs: { text: string; isMarked: boolean }[] = [];
  const words = field.words.filter(({ change }) => change !== other);
  const isChanged = (index: number): boolean => (words[index]?.change ?? 'unchanged') !== 'unchanged';
  words.forEach(({ text }, index) => {
    const isMarked = isChanged(index) || (text === ' ' && isChanged(index - 1) && isChanged(index + 1));
    if (runs.at(-1)?.isMarked === isMarked) runs.at(-1)!.text += text;
    else runs.push({ text, isMarked });
  });
  return <>{runs.map(({ text, isMarked }, index) => (isMarked ? <Mark key={index}>{text}</Mark> : text))}</>;
}
