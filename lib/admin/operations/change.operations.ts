import * as z from 'zod';
import { flag, oneOf } from '../../errors/check-input.js';
import { type PublishOptions, type RollbackResult, SnapshotsError } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import { inTurn } from '../api/access.js';
import type { Located } from '../api/addresses.js';
import { overriding, pastReview, type Tried } from '../api/approvals.js';
import { keepingEmbargoes } from '../api/embargoes.js';
import { differences, shownPlan, type Sides } from '../api/plans.js';
import { type Given as Shown, Outcome, Plan } from '../api/shapes.js';
import { boolean } from '../api/shapes/parts.js';
import { holds, invalid, locale, message, override, point, RECORD, serial, texts } from '../http/inputs.js';
import { type Call, operation, type Parsed } from '../http/operation.js';

const SUMMARIES = {
  publish:
    'Makes the record and all that it owns live: as it was at a point, without some records or fields, or in one locale',
  unpublish: 'Takes the record, or one locale of it, off live',
  discard: 'Replaces the draft, or one locale of it, with the published version',
  rollback:
    'Replaces the draft with its state at a point. With properties, only those fields of the record itself',
  restore: 'Brings a deleted record back to the draft',
};
type Verb = keyof typeof SUMMARIES;
const VERBS = Object.keys(SUMMARIES) as Verb[];

const properties = texts('an array of names, such as ["title"]').optional();
const CHOICE = { point: point.optional(), except: holds.optional(), locale };
const force = flag.optional();

/** What each action takes, besides a message. */
const TAKES = {
  publish: { ...CHOICE, force, override },
  unpublish: { locale },
  discard: { locale },
  rollback: { point, properties },
  restore: {},
};

/** Each way of choosing is an action of its own, on top of the plain one. */
const WAYS = { point: 'publishVersion', except: 'publishPart', locale: 'publishLocale' } as const;

type Choice = Partial<
  Parsed<typeof TAKES.publish & { properties: typeof properties; message: typeof message }>
>;
type Given = Parsed<typeof RECORD> & Choice & { action: Verb };
type Request = Given & {
  record: Located;
  held?: PublishOptions['except'];
  ifMatch?: string;
  dryRun?: boolean;
  manager?: PublishOptions['manager'];
};

async function authorized(given: Given, { services, access, ifMatch }: Call): Promise<Request> {
  const { action, except } = given;
  const named = (['point', 'except', 'locale', 'properties'] as const).filter(
    (name) => given[name] !== undefined,
  );
  const ways = named.flatMap((name): AdminAction[] =>
    name === 'properties' || action === 'rollback' ? [] : [WAYS[name]],
  );
  const record = await access.record(given, action, ...ways, ...overriding(given));

  const stray = [...named, ...overriding(given)].find((name) => !(name in TAKES[action]));
  if (stray) throw invalid(stray, `has no meaning for the action ${action}.`);
  const { pageSize } = services.database.limits;
  if (except && except.length > pageSize) throw invalid('except', `must name at most ${pageSize} records.`);
  const held =
    except &&
    (await inTurn(except, async ({ properties, ...address }) => {
      const { ref } = await access.record(address);
      return properties ? { record: ref, properties } : ref;
    }));
  return { ...given, record, held, ifMatch };
}

/** The one call of a service behind every plan and every action. */
function run(request: Request, { services: { publishing, history } }: Call): Promise<RollbackResult> {
  const { action, record, point, properties, held: except, locale, force, override, manager } = request;
  const options = { message: request.message, ifMatch: request.ifMatch ?? '*', dryRun: request.dryRun };
  if (action === 'publish')
    return publishing.publish(record.ref, {
      ...options,
      from: point,
      except,
      locale,
      force,
      override,
      manager,
    });
  if (action === 'unpublish') return publishing.unpublish(record.ref, { ...options, locale });
  if (action === 'discard') return publishing.revertToLive(record.ref, { ...options, locale });
  if (action === 'restore') return history.restore(record.ref, options);
  if (!point) throw invalid('point', 'is missing. Give the point to roll back to.');
  return history.rollback(record.ref, point, { ...options, properties });
}

const writesPast = ({ action }: Request): boolean => action === 'rollback' || action === 'restore';

/** Read first, the etag is stale if an edit slips in before the plan. A write that reaches live is a publish too. */
async function dryRun(request: Request, call: Call): Promise<Tried<RollbackResult> & { etag: string }> {
  const { etag } = await call.services.publishing.status(request.record.ref, { locale: request.locale });
  call.setEtag(etag);
  const result = await pastReview((options) => run({ ...request, ...options, force: true }, call));
  if (result.reachesLive && writesPast(request)) await call.access.require('publish', request.record);
  return { ...result, etag };
}

/** Links go without saying in an unpublish. Listed by its target, one would suggest that a shared record leaves too. */
function withoutLinks(plan: RollbackResult): RollbackResult {
  const changes = plan.changes.filter(({ action }) => action !== 'REMOVED');
  return { ...plan, changes, changeCount: plan.changeCount - plan.changes.length + changes.length };
}

async function plan(given: Given, call: Call): Promise<Shown<typeof Plan>> {
  const request = await authorized(given, call);
  const { action, record, point, properties, except } = request;
  const isWhole = action === 'discard' || (action === 'rollback' && !properties);
  const sides: Sides | undefined =
    action === 'publish' ? ['live', point ?? 'draft'] : isWhole ? ['draft', point ?? 'live'] : undefined;
  // The page reads the authors once, with the whole plan, and not again at each tick.
  const options = { authors: action === 'publish' && !except?.length };
  try {
    const result = await dryRun(request, call);
    return await shownPlan(
      action === 'unpublish' ? withoutLinks(result) : result,
      [record],
      sides,
      call,
      options,
    );
  } catch (error) {
    const isOfRequest = error instanceof SnapshotsError && [400, 404, 412].includes(error.getStatus());
    if (!except || isOfRequest) throw error;
    const { addresses } = call.services;
    const held = new Set(
      except
        .filter(({ properties }) => !properties)
        .map((address) => addresses.nameOf(addresses.record(address))),
    );
    const changes = (await differences(record, request, call)).filter(
      (change) => !held.has(addresses.nameOf(change)),
    );
    const refused = { changes, changeCount: changes.length, otherOwners: [], conflicts: [] };
    return {
      ...(await shownPlan(refused, [record], sides, call, options)),
      refusal: await call.failureOf(error),
    };
  }
}

async function act(given: Given, call: Call): Promise<RollbackResult> {
  const request = await authorized(given, call);
  if (writesPast(request) && !(await call.access.can('publish', request.record))) {
    const { etag } = await dryRun(request, call);
    request.ifMatch ??= etag;
  }
  const force = request.action === 'publish' && request.force;
  const result = await keepingEmbargoes(force, (options) => run({ ...request, ...options }, call), call);
  call.setEtag(result.etag!);
  return result;
}

const ON_RECORD = { method: 'POST', parameters: RECORD, takesIfMatch: true, givesEtag: true } as const;
const OF_CHOICE = { ...ON_RECORD, needs: Object.values(WAYS) };
const action = oneOf(['publish', 'unpublish', 'discard']);

export const CHANGE_OPERATIONS = [
  operation({
    ...ON_RECORD,
    name: 'plan',
    summary: 'What an action would change, and which other records it touches. It changes nothing',
    path: 'record/plan',
    body: { action: oneOf(VERBS), ...CHOICE, properties },
    result: Plan,
    handle: plan,
  }),

  ...VERBS.map((action) =>
    operation({
      ...ON_RECORD,
      name: action,
      summary: SUMMARIES[action],
      path: `record/${action}`,
      body: { ...TAKES[action], message },
      result: Outcome,
      handle: (given, call) => act({ ...given, action }, call),
    }),
  ),

  operation({
    ...OF_CHOICE,
    name: 'planChoice',
    summary: 'The same as record/plan',
    path: 'record/choice/plan',
    body: { action, ...CHOICE },
    result: Plan,
    handle: plan,
  }),

  operation({
    ...OF_CHOICE,
    name: 'applyChoice',
    summary: 'The same as record/publish, record/unpublish or record/discard',
    path: 'record/choice',
    body: { action, ...CHOICE, force, override, message },
    result: Outcome,
    handle: act,
  }),

  operation({
    name: 'pin',
    summary: 'Keeps a snapshot through pruning, or lets it go. `authorize` is asked about its origin',
    method: 'POST',
    path: 'snapshots/:snapshot/pin',
    parameters: { snapshot: serial('a snapshot') },
    body: { pinned: flag },
    result: z.object({ pinned: boolean }),
    async handle({ snapshot, pinned }, { services, access }) {
      const { origin } = await services.history.snapshot(snapshot, { maxItems: 0 });
      if (!(await access.can('view', origin)) || !(await access.can('pin', origin))) {
        throw new SnapshotsError('FORBIDDEN', `You may not pin snapshot ${snapshot}.`);
      }
      await services.history.pin(snapshot, pinned);
      return { pinned };
    },
  }),
];
