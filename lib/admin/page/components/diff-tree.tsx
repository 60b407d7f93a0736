import type { ComponentChild, VNode } from 'preact';
import type { Diff, DiffNode } from '../../api/shapes.js';
import { RestoreField } from '../dialogs/field-dialog.js';
import { FixOnLive } from '../dialogs/hotfix-dialog.js';
import type { Loaded } from '../loading.js';
import { say, sayWith } from '../say.js';
import { fieldLabel, keyOf } from '../words.js';
import { FieldTable, type Sides } from './field-table.js';
import { Badge, Named, Thumbnail } from './parts.js';
import { Await, Some } from './states.js';

interface Props {
  sides: Sides;
  /** The point of the first side. A field can be restored from it. Without it, fields have no buttons. */
  from?: string;
}

export function DiffTree({ diff, empty, ...props }: Props & { diff: Loaded<Diff>; empty: VNode }): VNode {
  if (diff.value?.isEmpty) return empty;
  return (
    <Await loaded={diff}>
      {({ root }) => (
        <ul class="tree">
          <Branch node={root} {...props} isRoot />
        </ul>
      )}
    </Await>
  );
}

function Branch({ node, sides, from, isRoot }: Props & { node: DiffNode; isRoot?: boolean }): VNode {
  const { change, fields, children, thumbnailUrl, formerThumbnailUrl } = node;
  // A record that is new and newly linked is told once, by its own branch.
  const told = new Set(children.map((child) => `${child.change} ${keyOf(child)}`));
  const links = node.links.filter(
    (link) => link.change === 'modified' || !told.has(`${link.change} ${keyOf(link.target)}`),
  );
  return (
    <li>
      <div class="node">
        {formerThumbnailUrl && formerThumbnailUrl !== thumbnailUrl && (
          <>
            <Thumbnail url={formerThumbnailUrl} alt={say('diff.formerPicture')} />
            <span aria-hidden="true">→</span>
          </>
        )}
        <Thumbnail url={thumbnailUrl} />
        <Named subject={node} to={isRoot ? null : undefined} />
        {change !== 'unchanged' && <Badge kind={change} />}
      </div>
      {change === 'moved' && <p class="moved-note">{moveOf(node)}</p>}
      {fields.length > 0 && (
        <FieldTable
          node={node}
          sides={sides}
          action={({ property, displayFrom, canRestore, canFix }) => (
            <>
              {from && canRestore && (
                <RestoreField
                  record={node}
                  property={property}
                  relation={displayFrom?.relation}
                  point={from}
                />
              )}
              {from && canFix && <FixOnLive record={node} property={property} />}
            </>
          )}
        />
      )}
      {links.length + children.length > 0 && (
        <ul>
          <Some items={links}>
            {({ relation, change, target, hasHistory, thumbnailUrl }) => (
              <li key={`${relation} ${keyOf(target)}`}>
                <div class="node">
                  <Thumbnail url={thumbnailUrl} />
                  <Named subject={target} to={hasHistory ? undefined : null} />
                  <Badge kind={change}>
                    {say(`diff.link.${change}`, { field: fieldLabel(node.type, relation) })}
                  </Badge>
                </div>
              </li>
            )}
          </Some>
          <Some items={children}>
            {(child) => <Branch key={keyOf(child)} node={child} sides={sides} from={from} />}
          </Some>
        </ul>
      )}
    </li>
  );
}

function moveOf({ moved, position }: DiffNode): ComponentChild {
  if (position) return say('diff.movedInList', position);
  const from = moved?.from && <Named subject={moved.from} />;
  const to = moved?.to && <Named subject={moved.to} />;
  if (from && to) return sayWith('diff.movedBetween', { from, to });
  if (from) return sayWith('diff.movedFrom', { from });
  return to ? sayWith('diff.movedTo', { to }) : null;
}
