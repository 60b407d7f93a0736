import type { VNode } from 'preact';
import type { Review, Verdict } from '../../api/shapes.js';
import { say } from '../say.js';
import { changeText, fieldsMention } from '../words.js';
import { Badge, Byline } from './parts.js';
import { Some } from './states.js';

export type Step = Omit<Verdict, 'kind'> & { kind: Verdict['kind'] | 'submitted' };

export function ReviewBadge({
  review: { review, publishedAt, isSettled },
}: {
  review: Review;
}): VNode | null {
  if (publishedAt) return <Badge kind="published" />;
  if (isSettled) return <Badge kind="settled" />;
  return review === 'none' ? null : <Badge kind={review} />;
}

/** The last request and all verdicts, oldest first. */
export function stepsOf({ submission, verdicts }: Review): Step[] {
  const request: Step[] = submission ? [{ ...submission, kind: 'submitted', changedSince: [] }] : [];
  return [...request, ...verdicts].sort((one, other) => one.createdAt.localeCompare(other.createdAt));
}

export function ReviewSteps({ review }: { review: Review }): VNode {
  const steps = stepsOf(review);
  const judge = ({ author }: Step): string => `${author?.type} ${author?.id}`;
  // What is new is told once for each reviewer, at their last verdict.
  const last = new Map(steps.filter(({ kind }) => kind !== 'submitted').map((step) => [judge(step), step]));
  return (
    <ul class="rows steps">
      {steps.map((step, index) => (
        <li key={index}>
          <p>
            <strong class={step.kind}>{say(`review.step.${step.kind}`)}</strong>{' '}
            <Byline author={step.author} at={step.createdAt} />
          </p>
          {step.message && <blockquote dir="auto">{step.message}</blockquote>}
          {last.get(judge(step)) === step && step.changedSince.length > 0 && <News step={step} />}
        </li>
      ))}
      {review.isEdited && !review.isSettled && <li class="quiet">{say('review.edited')}</li>}
    </ul>
  );
}

function News({ step }: { step: Step }): VNode {
  return (
    <div class="notice stacked">
      <p>{say('review.changedSince')}</p>
      {/* The list may scroll, so the keyboard must reach it. */}
      <ul class="conflicts" tabIndex={0}>
        <Some items={step.changedSince}>
          {({ action, properties, ...subject }) => (
            <li>
              {properties.length > 0 ? fieldsMention(subject, properties) : changeText(action, subject)}
            </li>
          )}
        </Some>
      </ul>
    </div>
  );
}
