import { PruneService, ref, Versioned } from 'nestjs-snapshots';
import {
  Column,
  DeleteDateColumn,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryColumn,
  type Relation,
  UpdateDateColumn,
  VersionColumn,
} from 'typeorm';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { doctor } from '../support/maintenance.js';
import { expectRefusal } from '../support/observations.js';
import { shareApplication, statesOf } from '../support/scenes.js';

@Entity()
@Versioned()
class Label {
  @PrimaryColumn('integer') id: number;
  @Column('text', { default: 'label' }) name: string;
}

@Entity()
@Versioned({ ignore: ['words'] })
class Note {
  @PrimaryColumn('integer') id: number;
  @Column('text', { default: 'title' }) title: string;
  @Column('text', { default: 'body' }) body: string;
  @Column('text', { generatedType: 'STORED', asExpression: `title || ' ' || body` }) whole: string;
  /** A trigger fills these three from the title and the body. */
  @Column('tsvector', { nullable: true }) words: string;
  @Column('tsvector', { nullable: true }) search: string;
  @Column('text', { nullable: true }) excerpt: string;
  /** A trigger on the labels fills this one. */
  @Column('text', { default: '' }) trail: string;
  @Column('integer', { nullable: true }) labelId: number | null;
  @ManyToOne(() => Label, { onDelete: 'SET NULL', onUpdate: 'CASCADE' }) label: Relation<Label>;
  @ManyToMany(() => Label) @JoinTable() tags: Label[];
  @VersionColumn({ default: 1 }) version: number;
  @UpdateDateColumn() updatedAt: Date;
  @DeleteDateColumn() deletedAt: Date | null;
}

describe('writeLive sends only what it wrote', () => {
  const app = shareApplication({ entities: [Note, Label] });
  let id = 0;

  beforeAll(() =>
    app.sql(`
      CREATE FUNCTION index_note() RETURNS trigger LANGUAGE plpgsql AS $$
      DECLARE text text;
      BEGIN
        NEW.title := trim(NEW.title);
        text := NEW.title || ' ' || NEW.body;
        NEW.words := to_tsvector('simple', text);
        NEW.search := NEW.words;
        NEW."excerpt" = left(text, 40);
        RETURN NEW;
      END $$;
      CREATE TRIGGER index_note BEFORE INSERT OR UPDATE ON note FOR EACH ROW EXECUTE FUNCTION index_note();
      CREATE FUNCTION follow_label() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN
        UPDATE note SET trail = trail || NEW.name WHERE "labelId" = NEW.id;
        RETURN NULL;
      END $$;
      CREATE TRIGGER follow_label AFTER UPDATE OF name ON label FOR EACH ROW EXECUTE FUNCTION follow_label()`),
  );
  afterEach(async () => expect(await doctor(app).check()).toEqual([]));

  const note = () => ref(Note, id);
  const writeLive = (work: () => unknown) => app.stages.writeLive(work);
  const update = (values: object) => app.manager.update(Note, id, values);
  const drafted = () => app.manager.findOneBy(Note, { id });
  const onLive = () => app.stages.run('live', drafted);
  /** A live note with two labels, and these pending values. */
  const start = async (pending: object = { body: 'SECRET' }) => {
    id += 10;
    await writeLive(async () => {
      await app.manager.insert(Label, [{ id }, { id: id + 1 }]);
      await app.manager.insert(Note, { id, labelId: id });
    });
    await update(pending);
  };

  it.each<[string, () => Promise<unknown>]>([
    ['update', () => update({ title: 'new' })],
    ['save', async () => app.manager.save(Object.assign(await drafted(), { title: 'new' }))],
    ['raw SQL', () => app.sql(`UPDATE note SET title = 'new', body = body WHERE id = $1`, [id])],
    ['upsert', () => app.manager.upsert(Note, { id, title: 'new' }, ['id'])],
  ])('%s leaves a rewrite pending, in each column that quotes it too', async (_, write) => {
    await start();
    await writeLive(write);

    const { version, updatedAt } = await drafted();
    expect(await onLive()).toMatchObject({
      title: 'new',
      body: 'body',
      whole: 'new body',
      version,
      updatedAt,
    });
    expect(JSON.stringify(await onLive())).not.toMatch(/secret/i);
    expect(await drafted()).toMatchObject({ title: 'new', body: 'SECRET' });
    expect(await statesOf(app, note())).toEqual(['modified']);

    await app.publishing.publish(note());
    expect(await onLive()).toEqual(await drafted());
  });

  it('replaces the pending value of a column that it writes', async () => {
    await start({ title: 'pending', body: 'SECRET' });
    await writeLive(() => update({ title: ' new ' }));
    expect(await onLive()).toMatchObject({ title: 'new', body: 'body' });

    await writeLive(() => update({ body: 'open' }));
    expect(await onLive()).toEqual(await drafted());
    expect((await app.history.revisions(note())).items[0].isLive).toBe(true);
  });

  it("gives live the draft's own revision if nothing is pending", async () => {
    await start();
    await update({ body: 'body' });
    for (const title of ['one', 'two']) {
      await writeLive(() => update({ title }));
      expect(await onLive()).toEqual(await drafted());
      expect((await app.history.revisions(note())).items[0].isLive).toBe(true);
    }
  });

  it("sends nothing for the draft's own value, or for live's", async () => {
    await start({ title: 'pending', body: 'SECRET' });
    const before = await onLive();
    await writeLive(() => update({ body: 'SECRET' }));
    await writeLive(() => update({ title: 'title' }));
    expect(await onLive()).toEqual(before);
    expect((await app.history.log({ record: note(), action: 'PUBLISHED' })).items).toHaveLength(1);
  });

  it('puts no record on live that is not there', async () => {
    await start();
    await app.publishing.unpublish(note());
    await app.manager.insert(Note, { id: id + 1 });
    for (const key of [id, id + 1]) {
      await writeLive(async () => {
        await app.manager.update(Note, key, { title: 'new' });
        await app.manager.softDelete(Note, key);
        await app.manager.restore(Note, key);
      });
      expect((await app.publishing.status(ref(Note, key))).isLive).toBe(false);
    }
  });

  it('takes a soft-deleted record off, and brings it back as live had it', async () => {
    await start();
    await writeLive(() => app.manager.softDelete(Note, id));
    expect(await onLive()).toBeNull();
    await writeLive(() => update({ deletedAt: null, title: 'back' }));
    expect(await onLive()).toMatchObject({ title: 'back', body: 'body' });
  });

  it('leaves a pending deletion pending', async () => {
    await start();
    await app.manager.softDelete(Note, id);
    await writeLive(() => update({ title: 'new' }));
    expect(await onLive()).toMatchObject({ title: 'new', body: 'body', deletedAt: null });
    await writeLive(() => app.manager.restore(Note, id));
    expect(await onLive()).toMatchObject({ title: 'new', body: 'body' });
  });

  it('sends a link alone', async () => {
    await start();
    const tags = app.manager.createQueryBuilder().relation(Note, 'tags').of(id);
    await tags.add(id);
    await writeLive(() => tags.add(id + 1));
    const read = () => app.manager.findOne(Note, { where: { id }, relations: { tags: true } });
    expect(await app.stages.run('live', read)).toMatchObject({ body: 'body', tags: [{ id: id + 1 }] });
  });

  it("sends a foreign key's action only where live has the same target", async () => {
    await start();
    await writeLive(() => app.manager.update(Label, id, { id: id + 2 }));
    expect(await onLive()).toMatchObject({ labelId: id + 2, body: 'body' });

    await update({ labelId: id + 1 });
    await writeLive(() => app.manager.update(Label, id + 1, { id: id + 3 }));
    await writeLive(() => app.sql(`DO $$ BEGIN DELETE FROM label WHERE id = ${id + 3}; END $$`));
    expect(await onLive()).toMatchObject({ labelId: id + 2, body: 'body' });

    await update({ labelId: (await app.manager.save(Label, { id: id + 4 })).id });
    await writeLive(() => update({ labelId: null }));
    expect(await onLive()).toMatchObject({ labelId: null, body: 'body' });
  });

  it("sends a trigger's write only to a column with no pending value", async () => {
    await start();
    await writeLive(() => app.manager.update(Label, id, { name: 'a' }));
    await update({ trail: 'SECRET' });
    await writeLive(() => app.manager.update(Label, id, { name: 'b' }));
    expect(await onLive()).toMatchObject({ trail: 'a', body: 'body' });
  });

  it('changes the key of a record that has nothing pending, or is not live', async () => {
    await start();
    await expectRefusal(() => writeLive(() => update({ id: id + 1 })), 'REFUSED', 'pending changes');
    await app.publishing.unpublish(note());
    await writeLive(() => update({ id: id + 1 }));
    expect((await app.publishing.status(ref(Note, id + 1))).isLive).toBe(false);
  });

  it('is refused while the capture is off', async () => {
    await start();
    await app.sql('ALTER TABLE note DISABLE TRIGGER snapshots_capture_update');
    await expectRefusal(() => writeLive(() => update({ title: 'new' })), 'SCHEMA_DRIFT', 'the table note');
    expect((await drafted()).title).toBe('title');
    await doctor(app).repair();
  });

  it('refuses to recover a record whose last live state is pruned', async () => {
    await start();
    await writeLive(() => app.manager.softDelete(Note, id));
    await app.nest.get(PruneService).prune({ keepLast: 1, includePending: true });
    await expectRefusal(() => writeLive(() => app.manager.restore(Note, id)), 'PRUNED', 'Recover it outside');
  });
});
