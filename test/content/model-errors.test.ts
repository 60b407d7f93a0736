import { Test } from '@nestjs/testing';
import { Owns, SnapshotsModule, Versioned } from 'nestjs-snapshots';
import {
  ChildEntity,
  Column,
  DataSource,
  Entity,
  ManyToOne,
  PrimaryColumn,
  TableInheritance,
  ViewEntity,
} from 'typeorm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startApplication } from '../support/application.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { Block, Gallery, Page, SITE } from '../support/site.js';

@Entity()
class Plain {
  @PrimaryColumn('integer') id: number;
}

@Entity()
@Versioned()
class OwnsColumn {
  @PrimaryColumn('integer') id: number;
  @Owns() @Column('text') title: string;
}

@Entity()
@Versioned()
class OwnsPlain {
  @PrimaryColumn('integer') id: number;
  @Owns() @ManyToOne(() => Plain) plain: Plain;
}

@Entity()
class PlainOwner {
  @PrimaryColumn('integer') id: number;
  @Owns() @ManyToOne(() => Page) page: Page;
}

@Entity()
@TableInheritance({ column: { type: 'varchar', name: 'kind' } })
class Base {
  @PrimaryColumn('integer') id: number;
}

@ChildEntity()
@Versioned()
class Derived extends Base {}

@ViewEntity({ expression: 'SELECT 1' })
@Versioned()
class Report {}

@Entity()
@Versioned()
class Tile {
  @PrimaryColumn('integer') id: number;
  @Column('integer') pageId: number;
  @Column('text') position: string;
  @Column('enum', { enum: ['top', 'bottom'] }) side: string;
}

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase()));
afterAll(() => database.drop());

async function expectNoBoot(setup: object, code: string, text: string) {
  const { url } = database;
  await expectRefusal(() => startApplication({ url, typeorm: { synchronize: false }, ...setup }), code, text);
  const { rows } = await asAnotherProgram(url, (client) =>
    client.query(`SELECT to_regnamespace('snapshots') AS found`),
  );
  expect(rows).toEqual([{ found: null }]);
}

describe('boot refuses, and writes nothing', () => {
  it.each([
    ['OwnsColumn.title is marked @Owns(), but it is not a relation', [OwnsColumn]],
    [
      'OwnsPlain.plain is marked @Owns(), but Plain is not @Versioned(). Add @Versioned() to Plain.',
      [OwnsPlain, Plain],
    ],
    ['Add @Versioned() to PlainOwner', [PlainOwner, ...SITE]],
    ['Move @Versioned() to Base', [Base, Derived]],
    ['a view has no rows of its own', [Report]],
  ])('a model of which it says: %s', (text, entities) => expectNoBoot({ entities }, 'INVALID_MODEL', text));

  const polymorphic = { property: 'notes', target: () => Block, typeColumn: 'text', idColumn: 'position' };
  it.each([
    [{ exclude: ['secrt'] }, 'The exclude option of Page names "secrt"'],
    [{ ignore: ['blocks'] }, 'Use one of: id, title, slug'],
    [{ title: 'heading' }, 'The title option of Page names "heading"'],
    [{ title: ['title'] }, 'title must be the name of a property'],
    [{ exclude: 'slug' }, 'exclude must be an array'],
    [{ exclude: [undefined] }, 'exclude must be an array'],
    [{ exclude: ['id'] }, 'Page.id is excluded or ignored, but history needs it'],
    [{ entity: Block, ignore: ['page'] }, 'Block.pageId is excluded or ignored'],
    [{ staged: 'no' }, 'staged must be true or false'],
    [{ entity: Plain }, 'Plain, which is not an entity of the data source'],
    [{ owns: 'blocks' }, 'owns must be an array'],
    [{ owns: [null] }, 'owns must be an array'],
    [{ owns: [{ ...polymorphic, target: undefined }] }, 'with no target'],
    [{ owns: [{ ...polymorphic, target: () => undefined }] }, 'undefined is not an entity'],
    [{ owns: [{ ...polymorphic, idColumn: 'ownerId' }] }, 'Block has no column "ownerId"'],
    [{ owns: [{ ...polymorphic, heldBy: 'ownr' }] }, "Use 'owned' or 'owner'"],
    [{ owns: [{ ...polymorphic, typeValue: 'page' }] }, 'typeValue that is no function'],
  ])('the content entry %j', (entry, text) =>
    expectNoBoot({ options: { content: [{ entity: Page, ...entry }] } }, 'INVALID_MODEL', text),
  );

  const ordered = (entity, property: string, order: unknown, more = {}) => ({
    entity,
    owns: [{ property, order, ...more }],
  });
  const tiles = { target: () => Tile, idColumn: 'pageId' };
  it.each([
    ['Block has no such column. Use one of: id, text, position', [ordered(Page, 'blocks', 'place')]],
    ['that is not the name of a property', [ordered(Page, 'blocks', ['position'])]],
    ['has no option "orderBy"', [ordered(Page, 'blocks', undefined, { orderBy: 'position' })]],
    ['it is not a relation', [ordered(Page, 'slug', 'position')]],
    ['Use a join entity with an order column', [ordered(Gallery, 'images', 'id')]],
    ['it holds one record, not a list', [ordered(Block, 'gallery', 'id')]],
    [
      'not a list. Take the order away',
      [ordered(Page, 'tile', 'id', { ...tiles, idColumn: 'slug', heldBy: 'owner' })],
    ],
    ['the type of Tile.side cannot be an order', [ordered(Page, 'tiles', 'side', tiles)]],
    ['Block.text is the title', [ordered(Page, 'blocks', 'text')]],
    [
      'its columns in Block and Tile cannot be sorted together',
      [ordered(Page, 'tiles', 'position', { ...tiles, target: () => [Block, Tile] })],
    ],
    ...['exclude', 'ignore', 'unstaged'].map((option): [string, object[]] => [
      'history does not record the changes of Block.position',
      [ordered(Page, 'blocks', 'position'), { entity: Block, [option]: ['position'] }],
    ]),
  ])('an order of which it says: %s', (text, content) =>
    expectNoBoot({ entities: [...SITE, Tile], options: { content } }, 'INVALID_MODEL', text),
  );

  it('two orders for one list in one table', () => {
    const content = [ordered(Base, 'tiles', 'id', tiles), ordered(Derived, 'tiles', 'position', tiles)];
    const setup = { entities: [Base, Derived, Tile], options: { content } };
    return expectNoBoot(setup, 'INVALID_MODEL', 'another class in the table of Base gives it another order');
  });

  it.each([
    [{ handler: {} }, 'has no option "handler"'],
    [{ content: [{ entity: 'Page', excludes: [] }] }, 'has no option "excludes"'],
    [{ content: {} }, 'content must be an array'],
    [{ install: 'never' }, "'auto' or 'verify'"],
    [{ baseline: 'live' }, "'published' or 'draft'"],
    [{ author: { type: 'User', id: '7' } }, 'author must be a function'],
    [{ schema: 'My Schema' }, 'lower-case letters'],
    [{ limits: { pagesize: 5 } }, 'has no option "pagesize"'],
    [{ limits: { pageSize: 0 } }, 'a whole number from 1'],
    [{ handlers: null }, 'handlers must be an object'],
    [{ handlers: { save: { events: {} } } }, 'has no option "events"'],
    [{ handlers: { save: { on: ['formSubmitted.save'] } } }, 'must map events to true or false'],
    [{ handlers: { save: { on: false } } }, 'must map events to true or false'],
    [{ handlers: { mine: { handler: Plain } } }, 'handlers.mine.handler is not a handler'],
    [{ loaders: [Plain] }, 'is not a loader'],
    [{ messages: 'Saved' }, 'messages must be an object'],
    [{ messages: { save: false } }, 'messages.save must be text'],
  ])('the options %j', (options, text) => expectNoBoot({ options }, 'INVALID_OPTIONS', text));

  it('a database that is not PostgreSQL', async () => {
    // CockroachDB is the one other type whose driver is installed. It is refused before any connection.
    const provider = {
      provide: DataSource,
      useValue: new DataSource({ type: 'cockroachdb', timeTravelQueries: false }),
    };
    const source = { module: class Source {}, global: true, providers: [provider], exports: [provider] };
    const builder = Test.createTestingModule({ imports: [source, SnapshotsModule.forRoot()] });
    await expectRefusal(() => builder.compile(), 'UNSUPPORTED_DATABASE', 'of type "cockroachdb"');
  });

  it('a data source that does not exist', async () => {
    const builder = Test.createTestingModule({ imports: [SnapshotsModule.forRoot({ dataSource: 'cms' })] });
    await expectRefusal(() => builder.compile(), 'INVALID_OPTIONS', 'There is no data source "cms"');
  });
});
