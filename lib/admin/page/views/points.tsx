import type { VNode } from 'preact';
import type { Content, ContentNode, Diff, Release } from '../../api/shapes.js';
import { recordPath } from '../api.js';
import { DiffTree } from '../components/diff-tree.js';
import { Card, Named, Preview, Shown } from '../components/parts.js';
import { PointPicker, type Points } from '../components/point-picker.js';
import { Await, Empty, Some } from '../components/states.js';
import { DocumentView } from '../documents/document-view.js';
import { detectFormat } from '../documents/format.js';
import { useLoaded, usePages } from '../loading.js';
import { recordHref } from '../routes.js';
import { useShell } from '../shell.js';
import { label, pointLabel } from '../words.js';
import type { PanelProps } from './timeline.js';

function usePoints({ timeline }: PanelProps): Points {
  const releases = usePages<Release>('releases');
  const further = [timeline.more, releases.more].filter((more) => more !== undefined);
  return {
    snapshots: timeline.value ?? [],
    releases: releases.value ?? [],
    loadOlder: further.length > 0 ? () => further.forEach((more) => more.load()) : undefined,
  };
}

/** Any two points, side by side. */
export function Compare(props: PanelProps): VNode {
  const { record, query } = props;
  const { from = 'live', to = 'draft' } = query;
  const points = usePoints(props);
  const diff = useLoaded<Diff>(recordPath('record/diff', record, { from, to }), useShell().version);
  const address = (from: string, to: string): string => recordHref(record, 'compare', { from, to });
  return (
    <>
      <div class="toolbar points">
        <PointPicker
          name="From"
          value={from}
          points={points}
          onPick={(from) => location.assign(address(from, to))}
        />
        <PointPicker
          name="To"
          value={to}
          points={points}
          onPick={(to) => location.assign(address(from, to))}
        />
        <a class="button" href={address(to, from)}>
          Swap
        </a>
      </div>
      <Card>
        <Await loaded={diff}>
          {({ isEmpty, root }) =>
            isEmpty ? (
              <Empty title="No differences">The record is the same at both points.</Empty>
            ) : (
              <DiffTree root={root} sides={[pointLabel(from), pointLabel(to)]} />
            )
          }
        </Await>
      </Card>
    </>
  );
}

/** The record and all that it owns, at one point. */
export function AtPoint(props: PanelProps): VNode {
  const { record, query, onIntent } = props;
  const { point = 'draft' } = query;
  const points = usePoints(props);
  const content = useLoaded<Content>(recordPath('record/content', record, { point }), useShell().version);
  const isPast = point !== 'draft' && point !== 'live';
  return (
    <>
      <div class="toolbar points">
        <PointPicker
          name="As it is in"
          value={point}
          points={points}
          onPick={(point) => location.assign(recordHref(record, 'content', { point }))}
        />
        <Preview url={content.value?.previewUrl ?? null} button>
          Preview this point
        </Preview>
        {point !== 'draft' && (
          <a class="button" href={recordHref(record, 'compare', { from: point, to: 'draft' })}>
            Compare with draft
          </a>
        )}
        {isPast && content.value?.root && record.allowed.includes('rollback') && (
          <button onClick={() => onIntent({ action: 'rollback', point })}>Roll back to this</button>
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
              <Empty title="The record is not there at this point">Choose another point.</Empty>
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
        <Named subject={node} to={isRoot ? null : recordHref(node, 'content', { point })} />
      </div>
      {node.values.length > 0 && (
        <table class="fields">
          <tbody>
            {node.values.map(({ property, value }) => (
              <tr key={property}>
                <th scope="row">{label(property)}</th>
                <td dir="auto">
                  {detectFormat(value) ? (
                    <DocumentView format={detectFormat(value)!} value={value} />
                  ) : (
                    <Shown value={value} />
                  )}
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
      {node.children.length > 0 && (
        <ul>
          <Some items={node.children}>
            {(child) => <Branch key={`${child.type} ${child.id}`} node={child} point={point} />}
          </Some>
        </ul>
      )}
    </li>
  );
}
