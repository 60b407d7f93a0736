import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Diff, ReviewInfo } from '../../api/shapes.js';
import { get, recordPath } from '../api.js';
import { DiffTree } from '../components/diff-tree.js';
import { Card, Heading, Named, Opens, Preview } from '../components/parts.js';
import { ReviewBadge, ReviewSteps } from '../components/review-steps.js';
import { Await, Empty, useSome } from '../components/states.js';
import { PublishBatchDialog } from '../dialogs/batch-dialogs.js';
import { VerdictDialog } from '../dialogs/review-dialogs.js';
import { useLoaded } from '../loading.js';
import { href } from '../routes.js';
import { say, sayWith } from '../say.js';
import { useShell } from '../shell.js';
import { keyOf, pointLabel } from '../words.js';
import { conflictText } from './batch.js';
import { BatchLine } from './batches.js';
import { reviewTitle } from './reviews.js';

/** Each comparison plans the whole batch, so the later ones wait until they are asked for. */
const COMPARED_AT_ONCE = 10;

interface MemberProps {
  review: ReviewInfo;
  member: ReviewInfo['members'][number];
}

export function ReviewView({ id }: { id: string }): VNode {
  const loaded = useLoaded<ReviewInfo>(`reviews/${encodeURIComponent(id)}`, useShell().version);
  return <Await loaded={loaded}>{(review) => <Review review={review} />}</Await>;
}

function Review({ review }: { review: ReviewInfo }): VNode {
  const { requiredApprovals, allowed } = useShell().session;
  const { canJudge, canPublish, hasHiddenChanges } = review;
  const [members, more] = useSome(review.members);
  const name = say('dialog.name', { title: reviewTitle(review) });
  const batchLink = allowed.includes('batch') && (
    <span class="aside">
      <a href={href(['batches', review.id])}>{say('review.openBatch')}</a>
    </span>
  );
  return (
    <>
      <Heading
        above={<a href={href(['reviews'])}>{say('section.reviews')}</a>}
        title={reviewTitle(review)}
        badge={<ReviewBadge review={review} />}
        below={
          <>
            <BatchLine batch={review} />
            {requiredApprovals === 0 && ` · ${say('review.advice')}`}
            {requiredApprovals > 1 && ` · ${say('review.needs', { count: requiredApprovals })}`}
          </>
        }
      >
        {canJudge && (
          <Opens dialog={<VerdictDialog review={review} name={name} verb="reject" />}>
            {say('action.reject')}
          </Opens>
        )}
        {canJudge && !hasHiddenChanges && review.review !== 'approved' && (
          <Opens class="primary" dialog={<VerdictDialog review={review} name={name} verb="approve" />}>
            {say('action.approve')}
          </Opens>
        )}
        {canPublish && (
          <Opens class="primary" dialog={<PublishBatchDialog batch={review} />}>
            {say('action.publish')}
          </Opens>
        )}
      </Heading>
      {canJudge && hasHiddenChanges && <p class="notice">{say('review.hidden')}</p>}
      <Card title={say('review.steps')} aside={batchLink}>
        <ReviewSteps review={review} />
      </Card>
      <Card title={say(review.isSettled ? 'batch.members' : 'review.changes')}>
        {members.map((member, index) => (
          <Member
            key={keyOf(member.subject)}
            review={review}
            member={member}
            isFirst={index < COMPARED_AT_ONCE}
          />
        ))}
        {more && <div class="more">{more}</div>}
      </Card>
    </>
  );
}

function Member({ review, member, isFirst }: MemberProps & { isFirst: boolean }): VNode {
  const { subject, action, changes, unlisted, conflicts, previewUrl } = member;
  const [isCompared, setCompared] = useState(isFirst);
  const hasChanges = changes.length + unlisted > 0;
  return (
    <div class="review-member">
      <p>
        <span>{sayWith(`schedule.${action}`, { subject: <Named subject={subject} /> })}</span>
        <Preview url={previewUrl} />
        {hasChanges && !isCompared && (
          <button onClick={() => setCompared(true)}>{say('review.showChanges')}</button>
        )}
      </p>
      {conflicts.slice(0, 5).map((conflict, index) => (
        <p key={index} class="problem">
          {conflictText(conflict)}
        </p>
      ))}
      {!hasChanges && !review.publishedAt && <p class="quiet">{say('plan.nothing')}</p>}
      {hasChanges && isCompared && <Comparison review={review} member={member} />}
    </div>
  );
}

/** It is read after the etag, and again for each new one. So a verdict with that etag is on what it shows. */
function Comparison({ review, member }: MemberProps): VNode {
  const path = recordPath(`reviews/${review.id}/diff`, member.subject);
  const diff = useLoaded(`${path} ${review.etag}`, 0, () => get<Diff>(path));
  const empty = <Empty title={say('changes.hidden')} />;
  return <DiffTree diff={diff} empty={empty} sides={[pointLabel('live'), say('review.side')]} />;
}
