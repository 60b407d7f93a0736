import { flag, oneOf } from '../../errors/check-input.js';
import type { Point } from '../../index.js';
import type { AdminAction } from '../admin.options.js';
import type { Located } from '../api/addresses.js';
import * as Shapes from '../api/shapes.js';
import { withShiftsLast } from '../api/shifts.js';
import { addresses, invalid, locale, message, point, RECORD } from '../http/inputs.js';
import { type Call, operation } from '../http/operation.js';
import { outcome, requireEtag } from './change.operations.js';

const CHOICE = {
  action: oneOf(['publish', 'unpublish', 'discard']),
  point: point.optional(),
  except: addresses.optional(),
  locale,
};

const NEEDS: AdminAction[] = ['publishPart', 'publishVersion', 'publishLocale'];

interface Given {
  type: string;
  id: string;
  action: 'publish' | 'unpublish' | 'discard';
  point?: Point;
  except?: { type: string; id: string }[];
  locale?: string;
}

/** Each way of choosing is an action of its own, on top of the plain one. */
async function authorized(given: Given, call: Call): Promise<{ record: Located; held: Located[] }> {
  const { action, point, except, locale } = given;
  const ways: AdminAction[] = [];
  if (point !== undefined) ways.push('publishVersion');
  if (except !== undefined) ways.push('publishPart');
  if (locale !== undefined) ways.push('publishLocale');
  const record = await call.access.record(given, action, ...ways);

  if (action !== 'publish' && (locale === undefined || ways.length > 1)) {
    throw invalid('action', `${action} takes a locale here, and neither point nor except.`);
  }
  const { pageSize } = call.services.database.limits;
  if (except && except.length > pageSize) throw invalid('except', `must name at most ${pageSize} records.`);
  const held: Located[] = [];
  for (const address of except ?? []) held.push(await call.access.record(address));
  return { record, held };
}

export const CHOICE_OPERATIONS = [
  operation({
    name: 'planChoice',
    summary: 'What an action on a chosen state would change. It changes nothing',
    method: 'POST',
    path: 'record/choice/plan',
    needs: NEEDS,
    parameters: RECORD,
    body: CHOICE,
    takesIfMatch: true,
    givesEtag: true,
    result: Shapes.ChoicePlan,
    async handle(given, call) {
      const { services, access, present } = call;
      const { action, point = 'draft', locale } = given;
      const { record, held } = await authorized(given, call);
      await requireEtag(record, call, locale);

      const source = await services.points.resolveForGraph(point);
      const { changes, changeCount, otherOwners, conflicts } =
        action === 'discard'
          ? {
              ...(await services.publishing.revertToLive(record.ref, { locale, dryRun: true })),
              conflicts: [],
            }
          : await services.publishing[action](record.ref, {
              locale,
              dryRun: true,
              ...(action === 'publish' && { from: point, except: held.map(({ ref }) => ref), force: true }),
            });
      const sides: [Point, Point] = action === 'discard' ? ['draft', 'live'] : ['live', point];
      const listed = await withShiftsLast(record, sides, changes, call);
      const plan = await present.plan(listed, changeCount, otherOwners);
      // A record that stays behind keeps its place, which one of the shifted records may be about to take.
      const reordered = new Set(
        listed.filter(({ isShifted }) => isShifted).map(({ type }) => services.addresses.table(type)),
      );
      const canHold = (change: Shapes.Change): boolean =>
        services.addresses.isVersioned(change.type) &&
        !services.addresses.isSame(change, record) &&
        (change.action === 'CREATED' || !reordered.has(services.addresses.table(change.type)));
      return {
        ...plan,
        changes: plan.changes.map((change) => ({
          ...change,
          canHold: canHold(change),
        })),
        hasConflicts: conflicts.length > 0,
        conflicts: await present.subjects(await access.visible(conflicts.map(({ subject }) => subject))),
      };
    },
  }),

  operation({
    name: 'applyChoice',
    summary:
      'Publishes a record as it was at a point, or without some records. With a locale, acts on that alone',
    method: 'POST',
    path: 'record/choice',
    needs: NEEDS,
    parameters: RECORD,
    body: { ...CHOICE, force: flag.optional(), message },
    takesIfMatch: true,
    result: Shapes.Outcome,
    async handle(given, call) {
      const { publishing } = call.services;
      const { action, point: from, locale, force, message } = given;
      const { record, held } = await authorized(given, call);
      const options = { locale, message, ifMatch: call.ifMatch };
      if (action === 'discard') return outcome(await publishing.revertToLive(record.ref, options));
      if (action === 'unpublish') return outcome(await publishing.unpublish(record.ref, options));

      const except = held.map(({ ref }) => ref);
      return outcome(await publishing.publish(record.ref, { ...options, from, except, force }));
    },
  }),
];
