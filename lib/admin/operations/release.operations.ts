import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import { type RollbackResult, SnapshotsError } from '../../index.js';
import { mapPage } from '../api/access.js';
import { pastReview, type Tried } from '../api/approvals.js';
import { withObstacles } from '../api/plans.js';
import * as Shapes from '../api/shapes.js';
import { requireForRestore } from '../api/site-access.js';
import { invalid, message, override, PAGING, point, text } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';

const number = text('a semantic version, such as 1.2.0');
const to = oneOf(['draft', 'live']);

/** The user's rights are checked after the etag is read, so they hold for whatever a restore with that etag changes. */
async function planOfRestore(
  number: string,
  to: 'draft' | 'live',
  call: Call,
): Promise<Tried<RollbackResult>> {
  const force = to === 'live' || undefined;
  let plan: RollbackResult | undefined;
  try {
    return (plan = await pastReview((options) =>
      call.services.releases.restore(number, { ...options, to, force }),
    ));
  } finally {
    // Whoever may not restore is told that, and not what else stands in the way.
    if (to === 'live' || plan?.reachesLive) await requireForRestore(number, to, call);
  }
}

export const RELEASE_OPERATIONS = [
  operation({
    name: 'listReleases',
    summary: 'The releases, highest number first',
    method: 'GET',
    path: 'releases',
    parameters: PAGING,
    result: Shapes.paged(Shapes.Release),
    handle: (paging, { services }) => services.releases.list(paging),
  }),

  operation({
    name: 'getNextNumbers',
    summary: 'The next major, minor and patch number',
    method: 'GET',
    path: 'next-numbers',
    result: Shapes.NextNumbers,
    handle: (_input, { services }) => services.releases.nextNumbers(),
  }),

  operation({
    name: 'getRelease',
    summary: 'One release',
    method: 'GET',
    path: 'releases/:number',
    parameters: { number },
    result: Shapes.Release,
    async handle({ number }, call) {
      const release = await call.services.releases.byNumber(number);
      if (!release) throw new SnapshotsError('NOT_FOUND', `There is no release ${number}. Check the number.`);
      return release;
    },
  }),

  operation({
    name: 'compareSite',
    summary: 'The records and links that differ between two points, across the site',
    method: 'GET',
    path: 'changes',
    parameters: { from: point, to: point, ...PAGING },
    result: Shapes.paged(Shapes.SiteChange),
    async handle({ from, to, ...paging }, { services, access, present }) {
      const found = await access.page(
        paging,
        (page) => services.releases.compare(from, to, page),
        async (change) => (await access.sees(change)) && (change.owner === null || access.sees(change.owner)),
      );
      return mapPage(found, async (change) => ({
        ...change,
        ...(await present.subject(change)),
        owner: change.owner && (await present.subject(change.owner)),
      }));
    },
  }),

  operation({
    name: 'createRelease',
    summary: 'Pins a point, live by default, under a number',
    method: 'POST',
    path: 'releases',
    body: { number, message, from: point.optional(), copy: flag.optional() },
    result: Shapes.Release,
    asks: 'createRelease',
    handle: (options, { services }) => services.releases.create(options),
  }),

  operation({
    name: 'release',
    summary: 'Marks a release as released',
    method: 'POST',
    path: 'releases/:number/release',
    parameters: { number },
    result: Shapes.Release,
    asks: 'release',
    handle: ({ number }, { services }) => services.releases.release(number),
  }),

  operation({
    name: 'planRestoreRelease',
    summary: 'What restoring a release would change. It changes nothing',
    method: 'POST',
    path: 'releases/:number/plan',
    parameters: { number },
    body: { to },
    asks: 'restoreRelease',
    givesEtag: true,
    result: Shapes.Plan,
    async handle({ number, to }, call) {
      const plan = await planOfRestore(number, to, call);
      call.setEtag(plan.etag!);
      const canOverride = (): Promise<boolean> =>
        requireForRestore(number, to, call, 'override').then(
          () => true,
          () => false,
        );
      return withObstacles(plan, canOverride, call);
    },
  }),

  operation({
    name: 'restoreRelease',
    summary: 'Makes the whole draft, or the whole live site, as the release shows it',
    method: 'POST',
    path: 'releases/:number/restore',
    parameters: { number },
    body: { to, override, message },
    asks: 'restoreRelease',
    takesIfMatch: true,
    result: Shapes.Outcome,
    async handle({ number, ...options }, call) {
      const { etag } = await planOfRestore(number, options.to, call);
      if (options.override !== undefined) {
        if (options.to === 'draft') throw invalid('override', 'has no meaning for the draft.');
        await requireForRestore(number, 'live', call, 'override');
      }
      return call.services.releases.restore(number, { ...options, ifMatch: call.ifMatch ?? etag });
    },
  }),

  operation({
    name: 'removeRelease',
    summary: 'Removes a release. No content and no history goes with it',
    method: 'DELETE',
    path: 'releases/:number',
    parameters: { number },
    result: z.object({}),
    asks: 'removeRelease',
    handle: ({ number }, { services }) => services.releases.remove(number).then(() => ({})),
  }),
];
