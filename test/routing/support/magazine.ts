import { type ContentOptions } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { type Application, type Setup, startApplication } from '../../support/application.js';
import { createDatabase } from '../../support/database.js';
import { asAnotherProgram } from '../../support/observations.js';

/** A schema written by hand, with the types, names and views that entities alone seldom bring. */
export const SCHEMA = `
  CREATE SCHEMA "Réseau";
  CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad');
  CREATE TYPE place AS (x integer, y integer);
  CREATE TYPE span AS RANGE (subtype = float8);
  CREATE DOMAIN code AS varchar(8) CHECK (VALUE <> '');
  CREATE TABLE article (
    id integer PRIMARY KEY, title text NOT NULL, mood mood, moods mood[], meta json, price numeric(8, 2),
    flags bit(3), place place, span span, code code, codes code[], tenant text NOT NULL DEFAULT 'a');
  CREATE INDEX ON article (mood);
  CREATE TABLE section (
    id integer PRIMARY KEY, article_id integer REFERENCES article ON DELETE CASCADE, title text NOT NULL, mood mood);
  CREATE TABLE "Réseau"."Odd ""name""" (id integer, lang text, title text, mood mood, PRIMARY KEY (id, lang));
  CREATE TABLE setting (id integer PRIMARY KEY, title text, mood mood);
  CREATE TABLE visitor (id integer PRIMARY KEY, title text, mood mood);
  INSERT INTO visitor VALUES (1, 'one', 'glad'), (2, 'two', 'sad'), (3, NULL, NULL);

  CREATE VIEW teaser AS SELECT id, upper(title) AS title, mood FROM article WHERE mood <> 'sad';
  CREATE VIEW outline(id, title, mood, sections) AS
    SELECT t.id, t.title, t.mood, (SELECT count(*) FROM section s WHERE s.article_id = t.id) FROM teaser t;
  CREATE VIEW tally WITH (security_invoker) AS
    SELECT a.id, a.title, a.mood, count(s.id) AS sections FROM article a LEFT JOIN section s ON s.article_id = a.id GROUP BY a.id;
  CREATE VIEW guest AS SELECT * FROM visitor;`;

/** The three states of the site, each written over the one before. */
export const PAST = `
  INSERT INTO article VALUES
    (1, 'past one', 'glad', '{sad,glad}', '{"b": 1, "a": 2}', 1.50, '101', '(1,10)', '[1,2)', 'a1', '{a1,b}', 'a'),
    (2, 'past two', 'sad', '{}', NULL, 20, '000', '(1,9)', '[10,20)', 'b2', '{}', 'b'),
    (3, 'past three', NULL, NULL, '[]', NULL, NULL, NULL, NULL, NULL, NULL, 'a');
  INSERT INTO section VALUES (1, 1, 'past', 'calm'), (2, 1, 'past', 'glad'), (3, 2, 'past', NULL);
  INSERT INTO "Réseau"."Odd ""name""" VALUES (1, 'en', 'past', 'sad'), (1, 'fr', 'passé', 'glad');
  INSERT INTO setting VALUES (1, 'past', 'calm');`;

export const LIVE = `
  UPDATE article SET title = 'public one', mood = 'calm', price = 10 WHERE id = 1;
  DELETE FROM article WHERE id = 2;
  INSERT INTO article VALUES (4, 'public four', 'glad', '{calm}', '{}', 9.99, '111', '(10,0)', '[2,3)', 'c', '{c}', 'b');
  UPDATE section SET title = 'public';
  INSERT INTO section VALUES (4, 4, 'public', 'sad'), (5, 3, 'public', 'glad');
  UPDATE "Réseau"."Odd ""name""" SET title = 'public' WHERE lang = 'en';
  UPDATE setting SET title = 'public', mood = 'glad';`;

const DRAFT = `
  UPDATE article SET title = 'DRAFT', mood = 'glad', moods = '{glad}', price = 7777, flags = '010', tenant = 'a';
  DELETE FROM article WHERE id = 4;
  INSERT INTO article (id, title, mood) VALUES (5, 'DRAFT', 'calm');
  UPDATE section SET title = 'DRAFT', mood = 'sad';
  INSERT INTO section VALUES (6, 5, 'DRAFT', 'calm');
  UPDATE "Réseau"."Odd ""name""" SET title = 'DRAFT';`;

const columns = {
  id: { type: 'integer', primary: true },
  title: { type: 'text' },
  mood: { type: 'enum', enum: ['sad', 'calm', 'glad'] },
} as const;

export const Article = new EntitySchema<any>({
  name: 'Article',
  columns,
  relations: { sections: { type: 'one-to-many', target: 'Section', inverseSide: 'article' } },
});
export const Teaser = new EntitySchema<any>({ name: 'Teaser', type: 'view', columns });
export const Visitor = new EntitySchema<any>({ name: 'Visitor', columns });
const ENTITIES = [
  Article,
  Teaser,
  Visitor,
  new EntitySchema<any>({
    name: 'Section',
    columns,
    relations: { article: { type: 'many-to-one', target: 'Article', joinColumn: { name: 'article_id' } } },
  }),
  new EntitySchema<any>({ name: 'Setting', columns }),
];

export const CONTENT: ContentOptions[] = [
  { entity: 'Article', owns: ['sections'] },
  { entity: 'Section' },
  { entity: 'Setting', staged: false },
  { entity: 'Odd' },
];

const Odd = new EntitySchema<any>({
  name: 'Odd',
  schema: 'Réseau',
  tableName: 'Odd "name"',
  columns: { ...columns, lang: { type: 'text', primary: true } },
});

export function magazineSetup(url: string, options: Setup['options'] = {}, typeorm = {}): Setup {
  return {
    url,
    entities: [...ENTITIES, Odd],
    options: { content: CONTENT, ...options },
    typeorm: { synchronize: false, ...typeorm },
  };
}

export type Magazine = Application & { points: Record<'snapshot' | 'release' | 'copy', never> };

/** An application whose past, live and draft all differ. Every title that only the draft has is "DRAFT". */
export async function openMagazine(options: Setup['options'] = {}, typeorm = {}): Promise<Magazine> {
  const database = await createDatabase();
  await asAnotherProgram(database.url, (client) => client.query(SCHEMA + PAST));
  const app = await startApplication(magazineSetup(database.url, options, typeorm));
  const snapshot = await app.snapshots.createSnapshotFromEvent('Past');
  await app.releases.create({ number: '1.0.0' });
  await app.releases.create({ number: '1.0.1', copy: true });
  await app.stages.writeLive(() => app.sql(LIVE));
  await app.stages.run('draft', () => app.sql(DRAFT));
  const points = {
    snapshot: { snapshot: snapshot.id },
    release: { release: '1.0.0' },
    copy: { release: '1.0.1' },
  };
  return { ...app, points: points as never, close: () => app.close().then(database.drop) };
}
