import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Embargo, Plan, Unapproved } from '../../api/shapes.js';
import { Input } from '../components/fields.js';
import { Opens, Time } from '../components/parts.js';
import { Some } from '../components/states.js';
import { href, recordHref } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { fieldsMention, mention, nameOf } from '../words.js';
import { ConflictList, ConflictNotice } from './conflicts.js';

type Obstacles = Pick<Plan, 'unapproved' | 'embargoes'>;

export interface Clearance extends Obstacles {
  /** Whether nothing holds the publish back any more. */
  isClear: boolean;
  isOverridden: boolean;
  setOverridden: (isOverridden: boolean) => void;
  /** The request's `override`. */
  reasonOf: (form: FormData) => string | undefined;
}

/** What holds a publish back, and the editor's choice to do without approval. */
export function useClearance({ unapproved, embargoes }: Obstacles = {}): Clearance {
  const [isTicked, setOverridden] = useState(false);
  const isOverridden = isTicked && !!unapproved?.canOverride && !embargoes;
  return {
    unapproved,
    embargoes,
    isClear: !embargoes && (!unapproved || isOverridden),
    isOverridden,
    setOverridden,
    reasonOf: (form) => (isOverridden ? (form.get('override') as string).trim() : undefined),
  };
}

interface Props {
  clearance: Clearance;
  /** The dialog that asks for a review, if the user may. */
  ask?: VNode | false;
  /** What else to say of the missing approval. */
  hint?: string | false;
  /** The batch that is being published. */
  batch?: string;
}

/** An embargo comes alone: no approval and no override would pass it. */
export function ObstacleNotices({ clearance, ask, hint, batch }: Props): VNode | null {
  const { unapproved, embargoes, isOverridden, setOverridden } = clearance;
  if (embargoes) {
    return (
      <>
        {embargoes.map((embargo, index) => (
          <EmbargoNotice key={index} embargo={embargo} isOwn={!!batch && embargo.batch?.id === batch} />
        ))}
      </>
    );
  }
  if (!unapproved) return null;
  return (
    <>
      <ConflictNotice
        offer={unapproved.canOverride ? say('override.offer') : null}
        isAccepted={isOverridden}
        onChange={setOverridden}
      >
        <p>{say('unapproved.title')}</p>
        <UnapprovedList {...unapproved} />
        {hint && <p class="plain">{hint}</p>}
        {ask && <Opens dialog={ask}>{say('action.submit')}</Opens>}
      </ConflictNotice>
      {isOverridden && (
        <Input label={say('override.reason')} name="override" autocomplete="off" pattern=".*\S.*" required />
      )}
    </>
  );
}

function UnapprovedList({ changes, hasMore }: Unapproved): VNode {
  return (
    // The list may scroll, so the keyboard must reach it.
    <ul class="conflicts" tabIndex={0}>
      <Some items={changes}>
        {({ properties, authors, ...subject }) => {
          const change = fieldsMention(subject, properties);
          const author = authors.filter(Boolean).map(nameOf).join(', ');
          return <li>{author ? say('change.by', { change, author }) : change}</li>;
        }}
      </Some>
      {hasMore && <li>{say('unapproved.more')}</li>}
    </ul>
  );
}

function EmbargoNotice({ embargo, isOwn }: { embargo: Embargo; isOwn: boolean }): VNode {
  const { runAt, subject, batch, changes } = embargo;
  const { open } = useShell();
  const link = (address: string, text: string): ComponentChildren => (
    <a href={address} onClick={() => open()}>
      {text}
    </a>
  );
  const name = subject
    ? link(recordHref(subject), mention(subject))
    : batch && link(href(['batches', batch.id]), say('schedule.batch', batch));
  const key = isOwn ? 'embargo.own' : name ? 'embargo.named' : runAt ? 'embargo.timed' : 'embargo.unknown';
  return (
    <div class="notice stacked failed" role="alert">
      <p>{sayWith(key, { name, time: runAt && <Time at={runAt} /> })}</p>
      {!isOwn && changes.length > 0 && <ConflictList plan={{ conflicts: changes }} />}
      {!isOwn && <p class="plain">{say('embargo.hint')}</p>}
    </div>
  );
}
