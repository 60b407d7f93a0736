import * as z from 'zod';
import { oneOf } from '../../errors/check-input.js';
import { type BatchWithMembers, SnapshotsError } from '../../index.js';
import { type AdminAction, isSwitchedOn } from '../admin.options.js';
import { inTurn, keep, mapPage } from '../api/access.js';
import { type ActionsOf, type AuthorizedBatch, requireForReview } from '../api/batch-access.js';
import { shownMember } from '../api/batches.js';
import {
  askForReview,
  findReview,
  hasHiddenChanges,
  isSettled,
  reviewsOf,
  shownReview,
} from '../api/reviews.js';
import * as Shapes from '../api/shapes.js';
import { text } from '../api/shapes/parts.js';
import { showsSomething, TreePresenter } from '../api/tree-presenter.js';
import { message, PAGING, RECORD, serial } from '../http/inputs.js';
import { type Call, type Operation, operation } from '../http/operation.js';
import { fill } from '../page-words.js';
import { publishOperations } from './batch.operations.js';

const batch = serial('a batch');
const needs: AdminAction[] = ['submit', 'approve'];

/** Each row of the list is planned, so a request reads past fewer hidden ones than in other lists. */
const READ_AHEAD = 50;

function requireReviews({ services }: Call): void {
  if (needs.some((action) => isSwitchedOn(action, services.settings))) return;
  throw new SnapshotsError(
    'FORBIDDEN',
    'Reviews are off. Name submit or approve in the option actions of SnapshotsAdminModule.',
  );
}

function authorized(id: string, actionsOf: ActionsOf, call: Call): Promise<AuthorizedBatch> {
  requireReviews(call);
  return requireForReview(id, actionsOf, call);
}

/** To publish any other batch takes the right to batches. */
async function approved(id: string, actionsOf: ActionsOf, call: Call): Promise<AuthorizedBatch> {
  const found = await authorized(id, actionsOf, call);
  if (found.review.state === 'approved') return found;
  throw new SnapshotsError('NOT_APPROVED', `Review ${id} is not approved, so nothing was published.`);
}

function verdictOperation(verb: 'approve' | 'reject', summary: string): Operation {
  return operation({
    name: `${verb}Review`,
    summary,
    method: 'POST',
    path: `reviews/:batch/${verb}`,
    needs: ['approve'],
    parameters: { batch },
    body: { message },
    takesIfMatch: true,
    result: z.object({ review: Shapes.Batch.shape.review }),
    async handle({ batch, message }, call) {
      const { batches, settings } = call.services;
      const found = await authorized(batch, () => ['approve'], call);
      if (verb === 'approve' && (await hasHiddenChanges(found, call))) {
        throw new SnapshotsError('FORBIDDEN', fill(settings, 'review.hidden'));
      }
      try {
        return { review: (await batches[verb](batch, { message, ifMatch: found.ifMatch })).state };
      } catch (error) {
        const isOwnWork = error instanceof SnapshotsError && error.details.isOwnWork;
        throw isOwnWork ? new SnapshotsError('FORBIDDEN', fill(settings, 'review.ownWork')) : error;
      }
    },
  });
}

export const REVIEW_OPERATIONS = [
  operation({
    name: 'askForReview',
    summary:
      "Submits a record's draft in a batch of its own, or again in the one that it has. If-Match is the record's etag",
    method: 'POST',
    path: 'record/reviews',
    needs: ['submit'],
    parameters: RECORD,
    body: { message },
    takesIfMatch: true,
    result: z.object({ batch: text }),
    handle: async ({ message, ...address }, call) => ({
      batch: await askForReview(await call.access.record(address, 'submit'), message, call),
    }),
  }),

  operation({
    name: 'listRecordReviews',
    summary: 'The reviews of a record that have something to publish, newest first, or else its last one',
    method: 'GET',
    path: 'record/reviews',
    needs,
    parameters: RECORD,
    result: z.object({ items: z.array(Shapes.Review) }),
    async handle(address, call) {
      requireReviews(call);
      const reviews = await reviewsOf(await call.access.record(address), call);
      return { items: await inTurn(reviews, (review) => shownReview(review, call)) };
    },
  }),

  operation({
    name: 'listReviews',
    summary: 'The reviews that have something to publish, newest first. By default those that wait',
    method: 'GET',
    path: 'reviews',
    needs,
    parameters: { state: oneOf(['waiting', 'approved', 'rejected']).optional(), ...PAGING },
    result: Shapes.paged(Shapes.Review),
    async handle({ state = 'waiting', ...paging }, call) {
      requireReviews(call);
      const shown = new Map<string, BatchWithMembers>();
      const page = await call.access.page(
        paging,
        (page) => call.services.batches.list({ ...page, review: state }),
        async ({ id }) => {
          const review = await findReview(id, call);
          if (review && !isSettled(review)) shown.set(id, review);
          return shown.has(id);
        },
        READ_AHEAD,
      );
      return mapPage(page, ({ id }) => shownReview(shown.get(id)!, call));
    },
  }),

  operation({
    name: 'getReview',
    summary: 'A review: its request, its verdicts and its members',
    method: 'GET',
    path: 'reviews/:batch',
    needs,
    parameters: { batch },
    givesEtag: true,
    result: Shapes.ReviewInfo,
    async handle({ batch }, call) {
      const { access, present } = call;
      const { addresses } = call.services;
      const found = await authorized(batch, () => [], call);
      const { members, etag, records } = found;
      call.setEtag(etag);
      const isOpen = !isSettled(found);
      const publishable = await keep(members, ({ action, subject }) => access.can(action, subject));
      return {
        ...(await shownReview(found, call)),
        etag,
        members: await inTurn(members, async (member) => {
          const { subject, action, changes } = member;
          const isLeaving = changes.some(
            (one) =>
              ['DELETED', 'UNPUBLISHED'].includes(one.action) &&
              addresses.nameOf(one) === addresses.nameOf(subject),
          );
          const isShown = isOpen && action === 'publish' && !isLeaving;
          return {
            ...(await shownMember(member, call)),
            previewUrl: isShown ? present.batchPreviewUrl(subject, batch) : null,
          };
        }),
        hasHiddenChanges: await hasHiddenChanges(found, call),
        canJudge: isOpen && (await access.canAll('approve', records)),
        canPublish: isOpen && found.review.state === 'approved' && publishable.length === members.length,
      };
    },
  }),

  operation({
    name: 'getReviewDiff',
    summary: 'What publishing a review would change in one of its members, as a tree',
    method: 'GET',
    path: 'reviews/:batch/diff',
    needs,
    parameters: { batch, ...RECORD },
    result: Shapes.Diff,
    async handle({ batch, ...address }, call) {
      const record = await call.access.record(address);
      await authorized(batch, () => [], call);
      const point = { batch };
      const diff = await call.services.history.diff(record.ref, 'live', point, { words: true });
      const root = await new TreePresenter(call).diff(diff, ['live', point]);
      return { isEmpty: diff.isEmpty || !showsSomething(root), root };
    },
  }),

  verdictOperation('approve', "Approves what a review would change. If-Match is the review's etag"),
  verdictOperation('reject', "Asks for changes, and ends the review's approvals"),
  ...publishOperations('Review', { path: 'reviews/:batch', needs }, approved),
];
