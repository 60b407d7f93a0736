import type { VNode } from 'preact';
import type { Activity, Content, ContentNode, Diff } from '../../api/shapes.js';
import { recordPath } from '../api.js';
import { DiffTree } from '../components/diff-tree.js';
import type { Sides } from '../components/field-table.js';
import { Card, Named, Opens, Preview, Thumbnail } from '../components/parts.js';
import { PointPicker, usePoints } from '../components/point-picker.js';
import { Await, Empty, Some } from '../components/states.js';
import { Shown } from '../components/values.js';
import { ActionDialog } from '../dialogs/action-dialog.js';
import { RestoreField } from '../dialogs/field-dialog.js';
import { FixOnLive } from '../dialogs/hotfix-dialog.js';
import { useLoaded } from '../loading.js';
import { recordHref } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { fieldLabel, keyOf, pointLabel } from '../words.js';
import { Edits } from './record-changes.js';
import type { PanelProps } from './timeline.js';

/** Any two points, side by side. */
export function Compare({ record, timeline, query }: PanelProps): VNode {
  const { from = 'live', to = 'draft' } = query;
  const points = usePoints(timeline);
  const diff = useLoaded<Diff>(recordPath('record/diff', record, { from, to }), useShell().version);
  // The two points of one entry of the timeline have nearly the same time.
  const sides: Sides = query.entry
    ? [say('point.before'), say('point.after')]
    : [pointLabel(from), pointLabel(to)];
  const address = (from: string, to: string): string => recordHref(record, 'compare', { from, to });
  const empty = <Empty title={say('compare.none')}>{say('compare.none.hint')}</Empty>;
  return (
    <>
      <div class="toolbar points">
        <PointPicker
          name={say('compare.from')}
          value={from}
          points={points}
          to={(from) => address(from, to)}
        />
        <PointPicker name={say('compare.to')} value={to} points={points} to={(to) => address(from, to)} />
        <a class="button" href={address(to, from)}>
          {say('compare.swap')}
        </a>
      </div>
      {query.entry === 'draft' && (
        <SeveralAuthors path={recordPath('record/activity', record, { from, to })} />
      )}
      <Card>
        <DiffTree diff={diff} empty={empty} sides={sides} from={from} />
      </Card>
    </>
  );
}

/** Someone else may have written between an entry's first write and its last. The comparison then has their edit too. */
function SeveralAuthors({ path }: { path: string }): VNode | null {
  const edits = useLoaded<{ items: Activity[] }>(path).value?.items ?? [];
  if (new Set(edits.map(({ author }) => author && keyOf(author))).size < 2) return null;
  return (
    <Card title={say('compare.severalAuthors')}>
      <Edits edits={edits} />
    </Card>
  );
}

/** The record and all that it owns, at one point. */
export function AtPoint({ record, timeline, query }: PanelProps): VNode {
  const { point = 'draft' } = query;
  const points = usePoints(timeline);
  const content = useLoaded<Content>(recordPath('record/content', record, { point }), useShell().version);
  const isPast = point !== 'draft' && point !== 'live';
  return (
    <>
      <div class="toolbar points">
        <PointPicker
          name={say('content.point')}
          value={point}
          points={points}
          to={(point) => recordHref(record, 'content', { point })}
        />
        <Preview url={content.value?.previewUrl ?? null} button>
          {say('content.preview')}
        </Preview>
        {point !== 'draft' && (
          <a class="button" href={recordHref(record, 'compare', { from: point, to: 'draft' })}>
            {say('content.compare')}
          </a>
        )}
        {isPast && content.value?.root && record.allowed.includes('rollback') && (
          <Opens dialog={<ActionDialog record={record} action="rollback" point={point} />}>
            {say('content.rollback')}
          </Opens>
        )}
      </div>
      <Card>
        <Await loaded={content}>
          {({ root }) =>
            root ? (
              <ul class="tree">
                <Branch node={root} point={point} isRoot />
              </ul>
            ) : (
              <Empty title={say('content.absent')}>{say('content.absent.hint')}</Empty>
            )
          }
        </Await>
      </Card>
    </>
  );
}

function Branch({ node, point, isRoot }: { node: ContentNode; point: string; isRoot?: boolean }): VNode {
  return (
    <li>
      <div class="node">
        <Thumbnail url={node.thumbnailUrl} />
        <Named subject={node} to={isRoot ? null : recordHref(node, 'content', { point })} />
      </div>
      {node.values.length > 0 && (
        <table class="fields">
          <tbody>
            {node.values.map(({ property, value, display, canRestore, canFix }) => (
              <tr key={property}>
                <th scope="row">
                  {fieldLabel(node.type, property, display?.relation)}
                  {canRestore && (
                    <RestoreField
                      record={node}
                      property={property}
                      relation={display?.relation}
                      point={point}
                    />
                  )}
                  {canFix && <FixOnLive record={node} property={property} />}
                </th>
                <td dir="auto">
                  <Shown cell={{ value, display }} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {node.children.length > 0 && (
        <ul>
          <Some items={node.children}>
            {(child) => <Branch key={keyOf(child)} node={child} point={point} />}
          </Some>
        </ul>
      )}
    </li>
  );
}
