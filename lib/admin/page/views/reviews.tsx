import type { VNode } from 'preact';
import type { RecordInfo, Review } from '../../api/shapes.js';
import { recordPath, withQuery } from '../api.js';
import { Badge, Byline, Card, Heading, Tabs } from '../components/parts.js';
import { ReviewBadge, ReviewSteps, stepsOf } from '../components/review-steps.js';
import { Empty, Refusal, Rows } from '../components/states.js';
import { useLoaded, usePages } from '../loading.js';
import { href, type Route } from '../routes.js';
import { say } from '../say.js';
import { useShell } from '../shell.js';
import { titleOf, typeLabel } from '../words.js';

const STATES = ['waiting', 'approved', 'rejected'] as const;

export function ReviewsView({ query }: { query: Route['query'] }): VNode {
  const { version, session } = useShell();
  const state = STATES.find((one) => one === query.state) ?? 'waiting';
  const pages = usePages<Review>(withQuery('reviews', { state }), version);
  const empty = <Empty title={say(`review.none.${state}`)}>{say('review.none.hint')}</Empty>;
  return (
    <>
      <Heading
        above={say('section.site')}
        title={say('section.reviews')}
        below={say(session.requiredApprovals > 0 ? 'review.hint' : 'review.advice')}
      />
      <div class="locales">
        <Tabs
          name={say('review.states')}
          look="filters"
          tabs={STATES.map((one) => [say(`badge.${one}`), href(['reviews'], { state: one }), one === state])}
        />
      </div>
      <Rows pages={pages} empty={empty}>
        {(review) => <Row key={review.id} review={review} />}
      </Rows>
    </>
  );
}

export function reviewTitle({ subject, name }: Review): string {
  return subject ? titleOf(subject) : name;
}

function Row({ review }: { review: Review }): VNode {
  const { id, subject, memberCount } = review;
  const last = stepsOf(review).at(-1)!;
  return (
    <li>
      <div class="row-main">
        <a href={href(['reviews', id])}>
          <bdi>{reviewTitle(review)}</bdi>
        </a>
        <p class="quiet">
          {subject ? typeLabel(subject.type) : say('batch.memberCount', { count: memberCount })} ·{' '}
          {say(`review.step.${last.kind}`)} · <Byline author={last.author} at={last.createdAt} />
        </p>
        {last.message && (
          <p class="one-line" dir="auto">
            {last.message}
          </p>
        )}
      </div>
      {review.scheduledAt && <Badge kind="scheduled" />}
    </li>
  );
}

/** The verdicts on a record. */
export function RecordReviews({ record }: { record: RecordInfo }): VNode | null {
  const { value, error } = useLoaded<{ items: Review[] }>(
    recordPath('record/reviews', record),
    useShell().version,
  );
  if (error) return <Refusal error={error} />;
  // Beside new pending changes, an old approval would seem to be theirs.
  const shown =
    value?.items.filter(({ isSettled }) => !isSettled || record.status.state === 'published') ?? [];
  if (shown.length === 0) return null;
  return (
    <Card title={say('review.title')}>
      {shown.map((review) => (
        <div key={review.id} class="record-review">
          <p>
            <ReviewBadge review={review} />
            {!review.subject && <bdi>{review.name}</bdi>}
            <a href={href(['reviews', review.id])}>{say('review.open')}</a>
          </p>
          <ReviewSteps review={review} />
        </div>
      ))}
    </Card>
  );
}
