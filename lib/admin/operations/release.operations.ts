import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import { expectedEtag } from '../../status/status.js';
import { type Release, SnapshotsError } from '../../index.js';
import { inTurn } from '../api/access.js';
import * as Shapes from '../api/shapes.js';
import { message, PAGING, point, text } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { paged } from '../api/shapes/parts.js';
import { outcome } from './change.operations.js';

const number = text('a semantic version, such as 1.2.0');
const to = oneOf(['draft', 'live']);

/** Without `metadata`, which is the application's own. */
function shown(release: Release, { present }: Call): Shapes.Release {
  const { number, message, from, copied, author, createdAt, releasedAt } = release;
  return {
    number,
    message,
    from,
    copied,
    author: present.author(author),
    createdAt: createdAt.toISOString(),
    releasedAt: releasedAt?.toISOString() ?? null,
  };
}

export const RELEASE_OPERATIONS = [
  operation({
    name: 'listReleases',
    summary: 'The releases, highest number first',
    method: 'GET',
    path: 'releases',
    parameters: PAGING,
    result: paged(Shapes.Release),
    async handle(paging, call) {
      const { items, next } = await call.services.releases.list(paging);
      return { items: items.map((release) => shown(release, call)), next };
    },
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
      return shown(release, call);
    },
  }),

  operation({
    name: 'compareSite',
    summary: 'The records and links that differ between two points, across the site',
    method: 'GET',
    path: 'changes',
    parameters: { from: point, to: point, ...PAGING },
    result: paged(Shapes.SiteChange),
    async handle({ from, to, ...paging }, { services, access, present }) {
      const { items, next } = await access.page(
        paging,
        (page) => services.releases.compare(from, to, page),
        async (change) => (await access.sees(change)) && (change.owner === null || access.sees(change.owner)),
      );
      return {
        items: await inTurn(items, async (change) => ({
          ...(await present.subject(change)),
          action: change.action,
          owner: change.owner && (await present.subject(change.owner)),
          properties: change.properties,
        })),
        next,
      };
    },
  }),

  operation({
    name: 'createRelease',
    summary: 'Pins a point, live by default, under a number',
    method: 'POST',
    path: 'releases',
    body: { number, message, from: point.optional(), copy: flag.optional() },
    result: Shapes.Release,
    async handle(options, call) {
      await call.access.require('createRelease', null);
      return shown(await call.services.releases.create(options), call);
    },
  }),

  operation({
    name: 'release',
    summary: 'Marks a release as released',
    method: 'POST',
    path: 'releases/:number/release',
    parameters: { number },
    result: Shapes.Release,
    async handle({ number }, call) {
      await call.access.require('release', null);
      return shown(await call.services.releases.release(number), call);
    },
  }),

  operation({
    name: 'planRestoreRelease',
    summary: 'What restoring a release would change. It changes nothing',
    method: 'POST',
    path: 'releases/:number/plan',
    parameters: { number },
    body: { to },
    givesEtag: true,
    result: Shapes.Plan,
    async handle({ number, to }, call) {
      const { services, access, present } = call;
      await access.require('restoreRelease', null);
      const { changes, changeCount, etag } = await services.releases.restore(number, { to, dryRun: true });
      call.setEtag(etag!);
      const reachesLive = to === 'draft' && (await services.impact.reachesLive(changes, changeCount));
      return { ...(await present.plan(changes, changeCount, [])), reachesLive: reachesLive || undefined };
    },
  }),

  operation({
    name: 'restoreRelease',
    summary: 'Makes the whole draft, or the whole live site, as the release shows it',
    method: 'POST',
    path: 'releases/:number/restore',
    parameters: { number },
    body: { to, message },
    takesIfMatch: true,
    result: Shapes.Outcome,
    async handle({ number, ...options }, { services, access, ifMatch }) {
      await access.require('restoreRelease', null);
      return outcome(await services.releases.restore(number, { ...options, ifMatch }));
    },
  }),

  operation({
    name: 'removeRelease',
    summary: 'Removes a release. No content and no history goes with it',
    method: 'DELETE',
    path: 'releases/:number',
    parameters: { number },
    result: z.object({}),
    async handle({ number }, { services, access }) {
      await access.require('removeRelease', null);
      await services.releases.remove(number);
      return {};
    },
  }),
];
