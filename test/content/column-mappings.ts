import { Owns, Versioned } from 'nestjs-snapshots';
import {
  ChildEntity,
  Column,
  DefaultNamingStrategy,
  DeleteDateColumn,
  Entity,
  EntitySchema,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from 'typeorm';
import type { Setup } from '../support/application.js';
import { Block, Gallery, Image, Page, seedPage } from '../support/site.js';
import { make, type Mapping } from './mapping.js';
import { Named } from './relation-mappings.js';

/** Owner > Part > (many-to-many) Tag, all with one kind of key. */
function keyed(name: string, columns: Record<string, () => PropertyDecorator>, id: object = {}): Mapping {
  @Versioned()
  abstract class Keyed {
    @Column('text', { default: 'First' }) name: string;
  }
  for (const [property, column] of Object.entries(columns)) column()(Keyed.prototype, property);
  @Entity()
  class Tag extends Keyed {}
  @Entity()
  class Owner extends Keyed {
    @Owns() @OneToMany(() => Part, (part) => part.owner) parts: object[];
  }
  @Entity()
  class Part extends Keyed {
    @ManyToOne(() => Owner, (owner) => owner.parts) owner: object;
    @Owns() @ManyToMany(() => Tag) @JoinTable() tags: object[];
  }
  return {
    name,
    setup: { entities: [Owner, Part, Tag], typeorm: { installExtensions: false, uuidExtension: 'pgcrypto' } },
    async seed(manager) {
      const [root, leaf] = [await make(manager, Owner, id), await make(manager, Tag, id)];
      await make(manager, Part, { ...id, owner: root, tags: [leaf] });
      return { root, leaf };
    },
    relations: { parts: { tags: true } },
    owners: ['Owner', 'Part', 'Tag'],
  };
}

/** Owner > Part, where the part has one more column. */
function valued(name: string, column: PropertyDecorator, first: unknown, second: unknown): Mapping {
  @Entity()
  class Part extends Named {
    @column value: object;
  }
  @Entity()
  class Owner extends Named {
    @Owns() @ManyToOne(() => Part) part: object;
  }
  return {
    name,
    setup: { entities: [Owner, Part] },
    async seed(manager) {
      const leaf = await manager.save(Object.assign(new Part(), { value: first }));
      return { root: await make(manager, Owner, { part: { id: leaf.id } }), leaf };
    },
    relations: { part: true },
    edit: second === undefined ? undefined : { value: second },
    owners: ['Owner', 'Part'],
  };
}

class Meta {
  @Column('text') title: string;
  @Column('integer', { nullable: true }) weight: number | null;
}

class Money {
  constructor(readonly cents: number) {}
}

function embeddedRelation(): Mapping {
  @Entity()
  class Part extends Named {}
  class Teaser {
    @Column('text', { default: 'Read on' }) label: string;
    @Owns() @ManyToOne(() => Part) part: object;
  }
  @Entity()
  class Owner extends Named {
    @Column(() => Teaser) teaser: Teaser;
  }
  return {
    name: 'a relation inside an embedded',
    setup: { entities: [Owner, Part] },
    async seed(manager) {
      const leaf = await make(manager, Part);
      return { root: await make(manager, Owner, { teaser: { part: leaf } }), leaf };
    },
    relations: { teaser: { part: true } },
    owners: ['Owner', 'Part'],
  };
}

function clashingNames(): Mapping {
  @Entity('changed')
  class Part extends Named {}
  const own = ['key', 'data', 'tick', 'version', 'action', 'live', 'cut', 'd', 'r', 'v_tick', 'found', '%s'];
  for (const name of [...own, ...Array.from({ length: 120 }, (_, index) => `c${index}`)])
    Column('text', { default: 'a' })(Part.prototype, name);
  return {
    name: "a wide table whose names are those in the module's own SQL",
    setup: { entities: [Part] },
    async seed(manager) {
      const root = await make(manager, Part);
      return { root, leaf: root };
    },
    relations: {},
    edit: { data: 'b', key: 'b' },
    owners: ['Part'],
  };
}

function singleTable(): Mapping {
  @Entity()
  class Part extends Named {}
  @Entity()
  @TableInheritance({ column: { type: 'varchar', name: 'kind' } })
  class Section extends Named {}
  @ChildEntity()
  class Slider extends Section {
    @Owns() @ManyToMany(() => Part) @JoinTable() parts: object[];
  }
  @ChildEntity()
  class Carousel extends Slider {}
  return {
    name: 'single-table inheritance of three levels',
    setup: { entities: [Section, Slider, Carousel, Part] },
    async seed(manager) {
      const leaf = await make(manager, Part);
      await make(manager, Carousel, { parts: [leaf] });
      return { root: await make(manager, Slider, { parts: [leaf] }), leaf };
    },
    relations: { parts: true },
    owners: ['Carousel', 'Part', 'Slider'],
  };
}

function schemas(): Mapping {
  const columns = {
    id: { type: 'integer', primary: true, generated: true },
    name: { type: 'text' },
  } as const;
  const Owner = new EntitySchema<any>({
    name: 'Owner',
    columns,
    relations: { parts: { type: 'many-to-many', target: 'Part', joinTable: true } },
  });
  const Part = new EntitySchema<any>({ name: 'Part', columns });
  return {
    name: 'EntitySchema with the content option',
    setup: {
      entities: [Owner, Part],
      options: { content: [{ entity: Owner, owns: ['parts'] }, { entity: 'Part' }] },
    },
    async seed(manager) {
      const leaf = await manager.save(Part, { name: 'First' });
      return { root: await manager.save(Owner, { name: 'First', parts: [leaf] }), leaf };
    },
    targets: [Owner, Part],
    relations: { parts: true },
    owners: ['Owner', 'Part'],
  };
}

/** Names that need quoting, and that reach PostgreSQL's 63 bytes. */
class AwkwardNames extends DefaultNamingStrategy {
  override tableName(name: string): string {
    return `Site $ ${name} table`.padEnd(63, 'x');
  }
  override joinColumnName(relation: string): string {
    return this.columnName(`${relation}Id`);
  }
  override joinTableName(): string {
    return 'Links of 100%';
  }
  override joinTableColumnName(table: string): string {
    return `${table.slice(7, 12)}_ID`;
  }
  override columnName(property: string, customName?: string): string {
    return customName ?? property.replace(/[A-Z]/g, '_$&').toUpperCase();
  }
}

function site(name: string, setup: Setup): Mapping {
  return {
    name,
    setup: { entities: [Page, Block, Gallery, Image], ...setup },
    async seed(manager) {
      const { page, image } = await seedPage({ manager });
      return { root: page, leaf: image };
    },
    relations: { blocks: { gallery: { images: true } } },
    edit: { caption: 'Second' },
    owners: ['Block', 'Gallery', 'Image', 'Page'],
  };
}

export const COLUMN_MAPPINGS: Mapping[] = [
  keyed('bigint keys', { id: () => PrimaryColumn('bigint') }, { id: '9007199254740993' }),
  keyed('uuid keys', { id: () => PrimaryGeneratedColumn('uuid') }),
  keyed('text keys', { id: () => PrimaryColumn('text') }, { id: `a "b", \\c' {é}` }),
  keyed(
    'composite keys',
    { locale: () => PrimaryColumn('text'), number: () => PrimaryColumn('integer') },
    { locale: 'de "CH"\n\\é', number: 7 },
  ),
  keyed(
    'keys of an enum and a date',
    {
      region: () => PrimaryColumn('enum', { enum: ['eu', 'us'], enumName: 'region' }),
      day: () => PrimaryColumn('date'),
    },
    { region: 'eu', day: '2024-02-29' },
  ),
  valued(
    'an embedded',
    Column(() => Meta),
    { title: 'a', weight: null },
    { title: 'b', weight: 2 },
  ),
  valued(
    'a transformer',
    Column('text', {
      transformer: { to: (money) => money && `${money.cents} ct`, from: (text) => new Money(parseInt(text)) },
    }),
    new Money(100),
    new Money(250),
  ),
  valued('an enum', Column('enum', { enum: ['left', 'right'] }), 'left', 'right'),
  valued('an array of a numeric enum', Column('enum', { enum: [1, 2, 3], array: true }), [1, 3], []),
  valued('an array', Column('text', { array: true }), ['a,b', '"', null, 'NULL'], ['{}']),
  valued('json', Column('json'), { b: 1, a: [null, '\0'] }, { a: {} }),
  valued('jsonb', Column('jsonb'), { a: { b: [1] } }, ['text']),
  valued('a delete date', DeleteDateColumn(), null, undefined),
  embeddedRelation(),
  clashingNames(),
  singleTable(),
  schemas(),
  site('a naming strategy', { typeorm: { namingStrategy: new AwkwardNames() } }),
  site('an entity prefix', { typeorm: { entityPrefix: 'cms_' } }),
  site('custom schemas for the content and for the module', {
    typeorm: { schema: 'Content' },
    options: { schema: 'history' },
  }),
  site('a named data source', { options: { dataSource: 'cms' } }),
];
