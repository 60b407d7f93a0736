import * as snapshots from 'nestjs-snapshots';
import ts from 'typescript';
import { beforeAll, describe, expect, it } from 'vitest';
import { ManualScheduler } from '../scheduling/support/manual-scheduler.js';
import { expectRefusal } from '../support/observations.js';
import { publishedPage, shareApplication } from '../support/scenes.js';
import type { Page } from '../support/site.js';
import { checker, exportsOf } from './support/entry-points.js';

const app = shareApplication({
  options: {
    scheduling: true,
    providers: [{ provide: snapshots.Scheduler, useValue: new ManualScheduler() }],
  },
});

let page: Page;
let batch: string;
let snapshot: string;
beforeAll(async () => {
  ({ page } = await publishedPage(app));
  await app.releases.create({ number: '1.0.0' });
  batch = (await app.batches.create({ name: 'Spring' })).id;
  snapshot = (await app.snapshots.createSnapshot(page)).id;
  await app.manager.save(Object.assign(page, { title: 'pending' }));
});

const at = new Date(Date.now() + 86_400_000);
const work = () => Promise.resolve();

/** The arguments of a call that is right. The compiler says which of them are options, and which keys those have. */
const CALLS: Record<string, () => unknown[]> = {
  'AuthorContext.run': () => [null, work, {}],
  'BatchService.add': () => [batch, page, {}],
  'BatchService.approve': () => [batch, {}],
  'BatchService.create': () => [{ name: 'Summer' }],
  'BatchService.discard': () => [batch, {}],
  'BatchService.get': () => [batch, {}],
  'BatchService.list': () => [{}],
  'BatchService.publish': () => [batch, {}],
  'BatchService.reject': () => [batch, {}],
  'BatchService.remove': () => [batch, page, {}],
  'BatchService.submit': () => [batch, {}],
  'ChangeFeed.head': () => [{}],
  'ChangeFeed.read': () => [{}],
  'ChangeFeed.subscribe': () => ['search', work, {}],
  'DoctorService.check': () => [{}],
  'DoctorService.repair': () => [{}],
  'EraseService.author': () => [{ type: 'User', id: '7' }, {}],
  'EraseService.field': () => [page, 'slug', {}],
  'EraseService.record': () => [page, {}],
  'HistoryService.deleted': () => ['Page', {}],
  'HistoryService.diff': () => [page, 'live', 'draft', {}],
  'HistoryService.getAtSnapshot': () => [page, 'live', {}],
  'HistoryService.items': () => [snapshot, {}],
  'HistoryService.log': () => [{}],
  'HistoryService.pin': () => [snapshot, true, {}],
  'HistoryService.restore': () => [page, {}],
  'HistoryService.revisions': () => [page, {}],
  'HistoryService.rollback': () => [page, 'live', {}],
  'HistoryService.snapshot': () => [snapshot, {}],
  'HistoryService.snapshots': () => [page, {}],
  'HistoryService.timeline': () => [page, {}],
  'HistoryService.undo': () => [{ snapshot }, {}],
  'PreviewService.create': () => [{ record: page }, {}],
  'PreviewService.list': () => [{ record: page }],
  'PreviewService.revoke': () => ['1', {}],
  'PruneService.prune': () => [{ keepLast: 1 }],
  'PublishingService.getActivityFeed': () => [page, { limit: 1 }],
  'PublishingService.getPublishableObjects': () => [page, {}],
  'PublishingService.guard': () => [page, {}, work],
  'PublishingService.hasOwnedModifications': () => [page, {}],
  'PublishingService.hotfix': () => [page, { title: 'Fixed' }, {}],
  'PublishingService.pending': () => [{}],
  'PublishingService.publish': () => [page, {}],
  'PublishingService.revertToLive': () => [page, {}],
  'PublishingService.status': () => [page, {}],
  'PublishingService.statuses': () => [[page], {}],
  'PublishingService.undo': () => [snapshot, {}],
  'PublishingService.unpublish': () => [page, {}],
  'RecordService.content': () => [page, 'live', {}],
  'RecordService.describe': () => [[page], {}],
  'RecordService.locales': () => [page, {}],
  'RecordService.owners': () => [page, {}],
  'ReleaseRepository.byNumber': () => ['1.0.0', {}],
  'ReleaseRepository.latest': () => [{}],
  'ReleaseRepository.list': () => [{}],
  'ReleaseService.byNumber': () => ['1.0.0', {}],
  'ReleaseService.compare': () => ['1.0.0', 'draft', {}],
  'ReleaseService.copy': () => ['1.0.0', {}],
  'ReleaseService.create': () => [{ number: '2.0.0' }, {}],
  'ReleaseService.latest': () => [{}],
  'ReleaseService.list': () => [{}],
  'ReleaseService.nextNumbers': () => [{}],
  'ReleaseService.release': () => ['1.0.0', {}],
  'ReleaseService.remove': () => ['1.0.0', {}],
  'ReleaseService.restore': () => ['1.0.0', { to: 'live' }],
  'ScheduleService.cancel': () => ['1', {}],
  'ScheduleService.list': () => [{}],
  'ScheduleService.prune': () => [{ cron: '0 3 * * *', keepLast: 1 }],
  'ScheduleService.publish': () => [page, { at }],
  'ScheduleService.publishBatch': () => [batch, { at }],
  'ScheduleService.unpublish': () => [page, { at }],
  'SnapshotService.createSnapshot': () => [page, {}],
  'SnapshotService.createSnapshotFromEvent': () => ['Imported', {}],
  'StageService.run': () => ['draft', work, {}],
};

/** A record and a point have codes of their own, which say what is expected. */
const CODES = { snapshot: 'INVALID_POINT', record: 'NO_RECORD', type: 'NOT_VERSIONED' };

interface Parameter {
  method: string;
  place: number;
  keys: Map<string, ts.Type>;
}

/** Each parameter of a service's public method that takes options, with the keys of all its overloads. */
function optionParameters(): Parameter[] {
  const found = new Map<string, Parameter>();
  const services = exportsOf('lib/index.ts').filter(
    ({ name }) => name in snapshots && Reflect.hasOwnMetadata('__injectable__', snapshots[name]),
  );
  for (const service of services) {
    for (const member of checker.getDeclaredTypeOfSymbol(service).getProperties()) {
      if (
        ts.getCombinedModifierFlags(member.valueDeclaration) & ts.ModifierFlags.NonPublicAccessibilityModifier
      )
        continue;
      const method = `${service.name}.${member.name}`;
      for (const { parameters } of checker.getTypeOfSymbol(member).getCallSignatures()) {
        for (const [place, parameter] of parameters.entries()) {
          const type = checker.getNonNullableType(checker.getTypeOfSymbol(parameter));
          if (!isOptions(parameter.name, type)) continue;
          const keys = found.get(`${method} ${place}`)?.keys ?? new Map();
          for (const key of (type.isUnion() ? type.types : [type]).flatMap((one) => one.getProperties()))
            keys.set(key.name, checker.getTypeOfSymbol(key));
          found.set(`${method} ${place}`, { method, place, keys });
        }
      }
    }
  }
  return [...found.values()];
}

/** Any object of named keys, but for these: data that may have other keys, and objects that are not the caller's. */
function isOptions(name: string, type: ts.Type): boolean {
  if (['record', 'origin', 'subject', 'entity', 'point', 'from', 'to'].includes(name)) return false;
  if (['author', 'payload', 'context', 'job', 'handler', 'handlerClass'].includes(name)) return false;
  // Only the module calls a copier.
  if (type.symbol?.name === 'CopyJob') return false;
  const isObject = (one: ts.Type) =>
    one.isUnionOrIntersection() ? one.types.every(isObject) : Boolean(one.flags & ts.TypeFlags.Object);
  return isObject(type) && !checker.isArrayType(type) && type.getCallSignatures().length === 0;
}

/** Those of some values of each kind that a key's type does not allow. */
function wrongValues(type: ts.Type): unknown[] {
  const samples: [unknown, ts.Type][] = [
    ['false', checker.getStringType()],
    [1, checker.getNumberType()],
    [true, checker.getTrueType()],
  ];
  return samples.filter(([, kind]) => !checker.isTypeAssignableTo(kind, type)).map(([value]) => value);
}

const PARAMETERS = optionParameters();

it('has a call for each public method that takes options', () => {
  expect([...new Set(PARAMETERS.map(({ method }) => method))].sort()).toEqual(Object.keys(CALLS).sort());
});

describe.each(PARAMETERS.filter(({ method }) => method in CALLS))('$method', ({ method, place, keys }) => {
  const [service, name] = method.split('.');
  const failureWith = async (change: (right: object) => unknown) => {
    const given = CALLS[method]();
    given[place] = change(given[place] as object);
    const call = async () => app.nest.get(snapshots[service])[name](...given);
    return call().then(
      () => ({ code: 'no error', message: '' }),
      ({ code, message }) => ({ code, message }),
    );
  };

  it(`refuses an unknown key in argument ${place + 1}`, async () => {
    expect(await failureWith((right) => ({ ...right, misspelt: true }))).toEqual({
      code: 'INVALID_ARGUMENT',
      message: expect.stringContaining('"misspelt"'),
    });
  });

  it(`refuses what is no object as argument ${place + 1}`, async () => {
    for (const wrong of ['live', true, null, [], Promise.resolve({})])
      expect.soft((await failureWith(() => wrong)).code, String(wrong)).toBe('INVALID_ARGUMENT');
  });

  if (keys.has('limit'))
    it('refuses a limit that is no whole number from 1', async () => {
      for (const limit of [0, 1.5, NaN])
        expect.soft((await failureWith((right) => ({ ...right, limit }))).code).toBe('INVALID_ARGUMENT');
    });

  it(`refuses a wrong type for each key of argument ${place + 1}`, async () => {
    for (const [key, type] of keys) {
      const isPoint = /^Point\b/.test(checker.typeToString(checker.getNonNullableType(type)));
      const codes = ['INVALID_ARGUMENT', isPoint ? 'INVALID_POINT' : CODES[key]];
      // An author's id may be a number, wherever one is given.
      for (const wrong of wrongValues(type).filter((value) => key !== 'author' || value !== 1)) {
        const { code, message } = await failureWith((right) => ({ ...right, [key]: wrong }));
        expect.soft(codes, `${key}: ${wrong}. ${message}`).toContain(code ?? 'another error');
      }
    }
  });
});

it('does not take the text "false" for a dry run, or for none', async () => {
  const options = { to: 'live', dryRun: 'false' } as never;
  await expectRefusal(
    () => app.releases.restore('1.0.0', options),
    'INVALID_ARGUMENT',
    'dryRun must be true or false',
  );
});

it('does not give the status of all locales for a misspelt locale', () =>
  expectRefusal(
    () => app.publishing.status(page, { local: 'de' } as never),
    'INVALID_ARGUMENT',
    'no option "local"',
  ));

it('says that a record is still a promise', async () => {
  const forgotten = app.manager.findOneByOrFail('Page', { id: page.id }) as never;
  for (const call of [
    () => app.publishing.publish(forgotten),
    () => app.publishing.publish([forgotten]),
    () => app.publishing.statuses(forgotten),
    () => app.history.rollback(forgotten, 'live'),
    () => app.dispatcher.trigger('formSubmitted.save', { record: forgotten }),
  ])
    await expectRefusal(call, 'INVALID_ARGUMENT', /promise/i);
});

it('has changed nothing with all those calls', async () => {
  expect(await app.publishing.status(page)).toMatchObject({ state: 'modified' });
  expect((await app.releases.list()).items).toMatchObject([
    { number: '1.0.0', releasedAt: null, copied: false },
  ]);
  expect((await app.batches.list()).items).toMatchObject([{ name: 'Spring' }]);
});

describe('outside the services', () => {
  const migrate = (change: (operations: snapshots.MigrationOperations) => unknown) => {
    class Migration extends snapshots.SnapshotMigration {
      change = change;
    }
    // The declarations are checked before the query runner is used.
    return new Migration().up(undefined);
  };
  const { forFeature, forRootAsync } = snapshots.SnapshotsModule;

  it.each<[string, string, (more: object) => unknown, object]>([
    [
      'addColumn',
      'INVALID_ARGUMENT',
      (more) => migrate((m) => m.addColumn('a', 'b', { type: 'text', ...more })),
      { nullable: 'no' },
    ],
    [
      'dropColumn',
      'INVALID_ARGUMENT',
      (more) => migrate((m) => m.dropColumn('a', 'b', { type: 'text', ...more })),
      { role: 'key' },
    ],
    [
      'changeType',
      'INVALID_ARGUMENT',
      (more) => migrate((m) => m.changeType('a', 'b', { type: 'text', ...more })),
      { using: ' ' },
    ],
    [
      'renameEntity',
      'INVALID_ARGUMENT',
      (more) => migrate((m) => m.renameEntity('A', 'B', more)),
      { keepValues: 'no' },
    ],
    ['forFeature', 'INVALID_OPTIONS', (more) => forFeature(more), { providers: {} }],
    [
      'forRootAsync',
      'INVALID_OPTIONS',
      (more) => forRootAsync({ useFactory: () => ({}), ...more }),
      { inject: 'a' },
    ],
    [
      'fromRelease',
      'INVALID_OPTIONS',
      (more) => snapshots.fromRelease({ param: 'v', ...more }),
      { allowDraft: 'false' },
    ],
    [
      'fromPreview',
      'INVALID_OPTIONS',
      (more) => snapshots.fromPreview({ query: 'p', ...more }),
      { otherwise: 'liv' },
    ],
  ])('%s refuses an unknown key and a wrong type', async (_, code, call, wrong) => {
    await expectRefusal(() => call({ misspelt: true }), code, 'has no option "misspelt"');
    await expectRefusal(() => call(wrong), code, Object.keys(wrong)[0]);
  });
});
