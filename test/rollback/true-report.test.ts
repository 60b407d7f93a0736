import { Owns, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { openTenants, POLICIES, Report } from '../rights/support/tenants.js';
import { boot } from '../support/application.js';
import { expectRefusal, logged } from '../support/observations.js';
import { mark } from '../support/scenes.js';

@Entity()
class Album {
  @PrimaryColumn('integer') id: number;
  @Column('text', { default: 'Summer' }) title: string;
  @Column('integer', { default: 0 }) photoCount: number;
  @Column('timestamp', { nullable: true }) touchedAt: Date;
  @VersionColumn({ default: 1 }) version: number;
  @UpdateDateColumn() updatedAt: Date;
  @Owns() @OneToMany(() => Photo, 'album') photos: object[];
}

@Entity()
@Versioned()
class Photo {
  @PrimaryColumn('integer') id: number;
  @ManyToOne(() => Album, 'photos', { onDelete: 'CASCADE' }) album: Album;
}

@Entity()
@Versioned()
class Note {
  @PrimaryColumn('integer') id: number;
  @DeleteDateColumn() deletedAt: Date;
}

const album = ref(Album, 1);

const trigger = (when: string, body: string) => `
  CREATE FUNCTION react() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} END $$;
  CREATE TRIGGER react ${when} FOR EACH ROW EXECUTE FUNCTION react()`;

async function albums(options = {}, typeorm = {}) {
  const content = [{ entity: Album, ...options }];
  const app = await boot({ entities: [Album, Photo, Note], options: { content }, typeorm });
  await app.sql('INSERT INTO album (id) VALUES (1)');
  return { app, load: () => app.manager.findOneBy(Album, { id: 1 }) };
}

describe('a rollback counts as an update', () => {
  it('so a stale form does not overwrite it', async () => {
    const { app, load } = await albums();
    const first = await mark(app);
    const saved = await app.manager.save(Object.assign(await load(), { title: 'Winter' }));
    expect(saved.version).toBe(2);

    await app.history.rollback(album, first);
    const rolledBack = await load();
    expect(rolledBack).toMatchObject({ title: 'Summer', version: 3 });
    expect(rolledBack.updatedAt.getTime()).toBeGreaterThan(saved.updatedAt.getTime());
    expect(await app.manager.update(Album, { id: 1, version: 2 }, { title: 'Stale' })).toMatchObject({
      affected: 0,
    });
  });

  it('also where it brings back a deleted row', async () => {
    const { app, load } = await albums();
    const first = await mark(app);
    const saved = await app.manager.save(Object.assign(await load(), { title: 'Winter' }));
    await app.manager.delete(Album, 1);
    await app.history.rollback(album, first);
    expect((await load()).version).toBe(3);
    expect((await load()).updatedAt.getTime()).toBeGreaterThan(saved.updatedAt.getTime());
  });

  it("at the time of the session's own zone", async () => {
    const { app } = await albums({}, { extra: { options: '-c timezone=Asia/Tokyo' } });
    await app.sql('INSERT INTO note VALUES (1, now())');
    const first = await mark(app);
    await app.sql(
      `UPDATE album SET title = 'Winter', "updatedAt" = '2000-01-01'; UPDATE note SET "deletedAt" = NULL`,
    );
    await app.history.rollback(album, first);
    await app.history.rollback(ref(Note, 1), first);
    const isRecent = (column: string) =>
      `"${column}" BETWEEN localtimestamp - interval '1 hour' AND localtimestamp`;
    const sql = `SELECT ${isRecent('updatedAt')} AS updated, ${isRecent('deletedAt')} AS deleted FROM album, note`;
    expect(await app.sql(sql)).toEqual([{ updated: true, deleted: true }]);
  });
});

const count = (step: number) => `
  UPDATE album SET "photoCount" = "photoCount" + ${step} * CASE TG_OP WHEN 'INSERT' THEN 1 ELSE -1 END
  WHERE id = coalesce(NEW."albumId", OLD."albumId"); RETURN NULL;`;
const COUNTING = trigger('AFTER INSERT OR DELETE ON photo', count(1));
const deferred = (sql: string) =>
  sql
    .replace('CREATE TRIGGER', 'CREATE CONSTRAINT TRIGGER')
    .replace('FOR EACH', 'INITIALLY DEFERRED FOR EACH');

describe.each([
  ['content', {}],
  ['ignored', { ignore: ['photoCount'] }],
  ['unstaged', { unstaged: ['photoCount'] }],
])('a counter that is %s counts each row once', (_, options) => {
  it.each([
    ['a trigger keeps it', COUNTING, 1],
    ['a deferred trigger keeps it', deferred(COUNTING), 1],
    ['a check bounds it', `${COUNTING}; ALTER TABLE album ADD CHECK ("photoCount" BETWEEN 0 AND 1)`, 1],
    ['it counts down', trigger('AFTER INSERT OR DELETE ON photo', count(-1)), -1],
  ])('where %s', async (_, counting, expected) => {
    const { app, load } = await albums(options);
    await app.sql(counting);
    const empty = await mark(app);
    await app.sql('INSERT INTO photo VALUES (1, 1)');
    await app.sql(`UPDATE album SET title = 'Spring'`);
    const filled = await mark(app);

    for (const deletion of [
      'DELETE FROM photo',
      'DELETE FROM album',
      'DELETE FROM photo; DELETE FROM album',
    ]) {
      await app.sql(deletion);
      await ((await load()) ? app.history.rollback(album, filled) : app.history.restore(album));
      expect((await load()).photoCount, deletion).toBe(expected);
    }
    await app.history.rollback(album, empty);
    expect((await load()).photoCount).toBe(0);
  });
});

it('a record that needed no change is put back if a trigger disturbs it', async () => {
  const { app, load } = await albums();
  await app.sql('INSERT INTO photo VALUES (1, 1)');
  await app.publishing.publish(album);
  await app.releases.create({ number: '1.0.0' });
  await app.sql(trigger('AFTER INSERT ON photo', `UPDATE album SET title = 'Disturbed'; RETURN NULL;`));

  for (const goBack of [() => app.publishing.revertToLive(album), () => app.releases.restore('1.0.0')]) {
    await app.sql('DELETE FROM photo');
    expect(await goBack()).toMatchObject({ changeCount: 1 });
    expect((await load()).title).toBe('Summer');
  }
});

it('a dry run meets the error of a deferred trigger', async () => {
  const { app } = await albums();
  const before = await mark(app);
  await app.sql(`UPDATE album SET title = 'Winter'`);
  await app.sql(deferred(trigger('AFTER UPDATE ON album', `RAISE 'The album is closed';`)));
  await expect(app.history.rollback(album, before, { dryRun: true })).rejects.toThrow('The album is closed');
});

it('a rollback is refused if a trigger keeps a recent date', async () => {
  const { app } = await albums();
  const before = await mark(app);
  await app.sql(`UPDATE album SET "touchedAt" = date_trunc('second', now()) + interval '0.5 s'`);
  await app.sql(trigger('BEFORE UPDATE ON album', 'NEW."touchedAt" := OLD."touchedAt"; RETURN NEW;'));
  await expectRefusal(() => app.history.rollback(album, before), 'ROLLBACK_BLOCKED', 'kept touchedAt');
});

describe('an owned row that a trigger derives', () => {
  const DERIVE = `INSERT INTO photo SELECT nextval('covers'), NEW.id; RETURN NULL;`;
  const derive = (when: string, body: string) => `CREATE SEQUENCE covers; ${trigger(when, body)}`;

  it('is not there twice after its owner is restored', async () => {
    const { app } = await albums();
    await app.sql(`${derive('AFTER INSERT ON album', DERIVE)}; INSERT INTO album (id) VALUES (2)`);
    await app.manager.delete(Album, 2);
    expect(await app.history.restore(ref(Album, 2))).toMatchObject({ changeCount: 2 });
    expect(await app.manager.find(Photo)).toEqual([{ id: 1 }]);
  });

  it('is as on live after a discard, though each update replaces it', async () => {
    const { app } = await albums();
    const replace = derive('AFTER UPDATE ON album', `DELETE FROM photo WHERE "albumId" = NEW.id; ${DERIVE}`);
    await app.sql(`${replace}; UPDATE album SET title = 'Spring'`);
    await app.publishing.publish(album);
    await app.sql(`UPDATE album SET title = 'Winter'`);
    await app.publishing.revertToLive(album);
    expect(await app.manager.find(Photo)).toEqual([{ id: 1 }]);
    expect(await app.publishing.status(album)).toMatchObject({ state: 'published' });
  });
});

describe('a rollback is refused', () => {
  it.each([
    ['skips the update', 'BEFORE UPDATE ON album', 'RETURN NULL;', 'kept title from'],
    ['keeps a column', 'BEFORE UPDATE ON album', 'NEW.title := OLD.title; RETURN NEW;', 'kept title from'],
    [
      'changes the value',
      'BEFORE UPDATE ON album',
      'NEW.title := upper(NEW.title); RETURN NEW;',
      'ignore option',
    ],
    ['skips the insert', 'BEFORE INSERT ON photo', 'RETURN NULL;', /Photo 1 .* being restored/],
    ['skips the delete', 'BEFORE DELETE ON photo', 'RETURN NULL;', /Photo 2 .* being deleted/],
  ])('if a trigger %s', async (_, when, body, message) => {
    const { app, load } = await albums();
    await app.sql('INSERT INTO photo VALUES (1, 1)');
    const before = await mark(app);
    await app.sql(`UPDATE album SET title = 'Winter'; UPDATE photo SET id = 2; ${trigger(when, body)}`);

    for (const dryRun of [true, false]) {
      await expectRefusal(() => app.history.rollback(album, before, { dryRun }), 'ROLLBACK_BLOCKED', message);
    }
    expect(await load()).toMatchObject({ title: 'Winter', version: 1 });
    expect(await app.manager.find(Photo)).toEqual([{ id: 2 }]);
  });

  it.each([
    ['hides the row from an update', 'USING (false)', 'a trigger or a policy'],
    ['rejects the new row', 'USING (true) WITH CHECK (false)', 'row-level security'],
  ])('if a policy %s', async (_, condition, message) => {
    const policy = `CREATE POLICY frozen ON report AS RESTRICTIVE FOR UPDATE ${condition}`;
    const { app } = await openTenants(`${POLICIES} ${policy}`);
    await expectRefusal(() => app.publishing.revertToLive(ref(Report, 1)), 'ROLLBACK_BLOCKED', message);
  });
});

it.each([
  ['touchedAt', 'NEW."touchedAt" := now();'],
  ['photoCount', 'NEW."photoCount" := extract(epoch FROM now());'],
  ['photoCount', 'NEW."photoCount" := txid_current();'],
  ['photoCount', 'NEW."photoCount" := OLD."photoCount" + 1;'],
])(
  'a rollback goes ahead with a warning where a trigger sets %s anew at each write',
  async (column, body) => {
    const warnings = logged('warn');
    const { app, load } = await albums();
    const before = await mark(app);
    await app.sql(
      `${trigger('BEFORE UPDATE ON album', `${body} RETURN NEW;`)}; UPDATE album SET title = 'Winter'`,
    );

    expect(await app.history.rollback(album, before)).toMatchObject({ changeCount: 1 });
    expect(await load()).toMatchObject({ title: 'Summer', version: 2 });
    expect(warnings).toEqual([expect.stringMatching(`Album.${column} gets a new value .* ignore option`)]);
  },
);
