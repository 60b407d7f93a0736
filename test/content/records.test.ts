import { ref, Versioned } from 'nestjs-snapshots';
import { Entity, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Application, startApplication } from '../support/application.js';
import { countRows, expectRefusal } from '../support/observations.js';
import { Block, Page, seedPage, SITE } from '../support/site.js';

@Entity()
class Setting {
  @PrimaryColumn('text') name: string;
}

function keyedBy(name: string, type, options = {}) {
  const entity = { [name]: class {} }[name];
  PrimaryColumn(type, options)(entity.prototype, 'id');
  Versioned()(entity);
  Entity()(entity);
  return entity;
}

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const MOMENT = new Date('2024-05-01T10:20:30.400Z');
/** An entity, an id as it is saved, as it may be asked for, and as results give it. */
const KEYS = [
  [keyedBy('ByInteger', 'integer'), 7, '007', 7],
  [keyedBy('ByBigint', 'bigint'), '9007199254740993', 9007199254740993n, '9007199254740993'],
  [keyedBy('ByUuid', 'uuid'), UUID, UUID.toUpperCase(), UUID],
  [keyedBy('ByText', 'text'), '["a"]', '["a"]', '["a"]'],
  [keyedBy('ByChar', 'char', { length: 4 }), 'ab', 'ab  ', 'ab'],
  [keyedBy('ByNumeric', 'numeric', { precision: 6, scale: 2 }), '1.5', 1.5, '1.50'],
  [keyedBy('ByZonedTime', 'timestamptz'), MOMENT, MOMENT, MOMENT],
  [keyedBy('ByLocalTime', 'timestamp'), MOMENT, MOMENT, MOMENT],
  [keyedBy('ByBytes', 'bytea'), Buffer.from([0, 255]), Buffer.from([0, 255]), Buffer.from([0, 255])],
] as const;

@Entity()
@Versioned()
class Translation {
  @PrimaryColumn('integer') pageId: number;
  @PrimaryColumn('text') locale: string;
}

let app: Application;
beforeAll(async () => {
  app = await startApplication({
    entities: [...SITE, Setting, Translation, ...KEYS.map(([entity]) => entity)],
  });
});
afterAll(() => app.close());

const originOf = async (record) => (await app.snapshots.createSnapshot(record)).origin;

describe('a record', () => {
  it.each(KEYS.map((key) => [key[0].name, ...key]))(
    'is found by its id: %s',
    async (type, entity, saved, asked, given) => {
      await app.manager.insert(entity, { id: saved });
      expect(await originOf(ref(entity, asked))).toEqual({ type, id: given, title: null });
    },
  );

  it('with a composite key has an object for its id, in any order', async () => {
    await app.manager.insert(Translation, { pageId: 1, locale: 'de' });
    expect((await originOf(ref('Translation', { locale: 'de', pageId: '1' }))).id).toEqual({
      pageId: 1,
      locale: 'de',
    });
  });

  it('may be an instance whose id remove() has cleared', async () => {
    const { block } = await seedPage(app, 'Removed');
    const { id } = block;
    await app.manager.remove(block);
    expect(block.id).toBeUndefined();
    expect(await originOf(block)).toEqual({ type: 'Block', id, title: 'Removed block' });
  });

  it('may be the plain object that save() returns, whether or not it changed a column', async () => {
    const blocks = app.manager.getRepository(Block);
    const { id } = await originOf(await blocks.save({ text: 'a' }));
    expect((await originOf(await blocks.save({ id: Number(id), text: 'b' }))).id).toBe(id);
    expect((await originOf(await blocks.save({ id: Number(id), text: 'b' }))).id).toBe(id);
  });
});

describe('a snapshot is refused, and nothing is written, for', () => {
  it.each([
    ['an unsaved record', new Page(), 'NOT_SAVED', 'This Page has no id. Save it first'],
    [
      'an unversioned record',
      Object.assign(new Setting(), { name: 'a' }),
      'NOT_VERSIONED',
      'Setting is not versioned. Add @Versioned()',
    ],
    ['an unknown entity', ref('Pgae', 1), 'NOT_VERSIONED', 'Pgae is not versioned'],
    ['an object of no entity', { id: 1 }, 'NOT_VERSIONED', 'Pass ref(Entity, id)'],
    ['an id in place of a record', 1, 'NO_RECORD', 'Expected an entity or ref(Entity, id)'],
    ['no record', undefined, 'NO_RECORD', 'call createSnapshotFromEvent'],
    ['a missing id', ref(Page, undefined), 'NOT_SAVED', 'Give its id'],
    ['half a composite id', ref(Translation, { pageId: 1 }), 'NOT_SAVED', 'Give its pageId, locale'],
    ['an id of the wrong type', ref(Page, 'home'), 'INVALID_ARGUMENT', 'is not a valid Page.id'],
    ['an id that never existed', ref(Page, 404), 'NOT_FOUND', 'Page 404 does not exist'],
  ])('%s', async (_, record, code, text) => {
    const before = await countRows(app, 'snapshots.snapshot');
    await expectRefusal(() => app.snapshots.createSnapshot(record as never), code, text);
    expect(await countRows(app, 'snapshots.snapshot')).toBe(before);
  });
});
