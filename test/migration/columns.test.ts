import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { type Application, boot } from '../support/application.js';
import { migrator, notes, reboot, revisionCount, valuesAt, VERIFY } from './migrator.js';

const text = { type: 'text' };
const note = ref('Note', 1);

const historyOf = async (app: Application, property: string, record = note) =>
  (await app.history.revisions(record)).items.map(({ data }) => data[property]).reverse();

/** A published note that was edited and then put back by hand: live and the draft are equal, but not one revision. */
async function editedBack(setup = notes({ body: text })): Promise<Application> {
  const app = await boot(setup);
  await app.manager.insert('Note', { body: 'a' });
  await app.publishing.publish(note);
  await app.manager.update('Note', 1, { body: 'bb' });
  await app.manager.update('Note', 1, { body: 'a' });
  return app;
}

describe('addColumn', () => {
  it('gives old points the default, which a rollback then restores', async () => {
    const app = await editedBack();
    await (
      await migrator(app.url, (m) => m.addColumn('note', 'tag', { type: 'text', default: "'none'" }))
    ).up();

    const next = await reboot(app, notes({ body: text, tag: text }, VERIFY));
    await next.manager.update('Note', 1, { tag: 'later' });
    await next.publishing.revertToLive(note);
    expect(await valuesAt(next, 'draft', 'tag')).toEqual(['none']);
  });

  it('lets changes from before and after it be undone', async () => {
    const app = await editedBack();
    const author = { type: 'Job', id: 'script' };
    await app.authors.run(author, () => app.manager.insert('Note', { body: 'new' }));
    await (
      await migrator(app.url, (m) => m.addColumn('note', 'tag', { type: 'text', default: "'none'" }))
    ).up();

    const next = await reboot(app, notes({ body: text, tag: text }, VERIFY));
    await next.authors.run(author, () => next.manager.update('Note', 1, { tag: 'later' }));
    await next.history.undo({ author });
    expect(await valuesAt(next, 'draft', 'tag')).toEqual(['none']);
  });

  it('gives a record one random default throughout its history, and a deleted record one too', async () => {
    const app = await editedBack();
    await app.manager.insert('Note', { body: 'gone' });
    await app.manager.delete('Note', 2);
    const added = { type: 'uuid', default: 'gen_random_uuid()' };
    await (await migrator(app.url, (m) => m.addColumn('note', 'token', added))).up();

    const next = await reboot(app, notes({ body: text, token: { type: 'uuid' } }, VERIFY));
    const [token] = await valuesAt(next, 'draft', 'token');
    expect(await historyOf(next, 'token')).toEqual([token, token, token]);
    expect((await next.publishing.status(note)).state).toBe('published');
    await next.history.restore(ref('Note', 2));
    expect(new Set(await valuesAt(next, 'draft', 'token')).size).toBe(2);
  });

  it('modifies no record by a backfill that reads an ignored column', async () => {
    const columns = { body: text, views: { type: 'integer', default: 0 } };
    const app = await editedBack(notes(columns, {}, { ignore: ['views'] }));
    await app.manager.update('Note', 1, { views: 9 });
    await (
      await migrator(app.url, (m) => m.addColumn('note', 'rank', { type: 'integer', backfill: 'views + 1' }))
    ).up();

    const next = await reboot(
      app,
      notes({ ...columns, rank: { type: 'integer' } }, VERIFY, { ignore: ['views'] }),
    );
    expect(await historyOf(next, 'rank')).toEqual([10, 1, 10]);
    expect((await next.publishing.status(note)).state).toBe('published');
  });

  it('stores no value of a column that is to be excluded', async () => {
    const app = await editedBack();
    const secret = { type: 'text', backfill: "'hidden'", role: 'excluded' } as const;
    await (await migrator(app.url, (m) => m.addColumn('note', 'secret', secret))).up();

    const next = await reboot(app, notes({ body: text, secret: text }, VERIFY, { exclude: ['secret'] }));
    expect(await valuesAt(next, 'draft', 'secret')).toEqual(['hidden']);
    expect(await next.sql(`SELECT FROM snapshots.revision WHERE data::text LIKE '%hidden%'`)).toEqual([]);
  });

  it("stores the text that capture would, whatever the session's settings", async () => {
    const app = await editedBack();
    const migration = await migrator(
      app.url,
      (m) =>
        m
          .addColumn('note', 'at', {
            type: 'timestamptz',
            backfill: "timestamp '2020-02-01' + length(body) * interval '1h'",
          })
          .addColumn('note', 'span', { type: 'interval', backfill: "length(body) * interval '1 day'" })
          .addColumn('note', 'price', { type: 'numeric(6, 2)', backfill: 'length(body)' }),
      {
        typeorm: {
          extra: { options: '-c timezone=Asia/Tokyo -c datestyle=German -c intervalstyle=sql_standard' },
        },
      },
    );
    await migration.up();

    const added = { at: { type: 'timestamptz' }, span: { type: 'interval' }, price: { type: 'numeric' } };
    const next = await reboot(app, notes({ body: text, ...added }, VERIFY));
    expect((await next.sql('SELECT data FROM snapshots.revision WHERE version = 2'))[0].data).toMatchObject({
      at: '2020-01-31 17:00:00+00',
      span: 'P2D',
      price: '2.00',
    });
    await next.sql('UPDATE note SET body = body');
    expect(await revisionCount(next)).toBe(3);
  });
});

describe('dropColumn', () => {
  it('brings values back to rows that were edited, and the default to rows that were made, in between', async () => {
    const before = notes({ body: text, tag: { type: 'text', default: 'none' } });
    const app = await boot(before);
    await app.manager.insert('Note', { body: 'a', tag: 'kept' });
    const migration = await migrator(app.url, (m) =>
      m.dropColumn('note', 'tag', { type: 'text', default: "'none'" }),
    );
    await migration.up();
    await app.sql(`UPDATE note SET body = 'edited'; INSERT INTO note (body) VALUES ('new')`);

    await migration.down();
    const back = await reboot(app, { ...before, options: { ...before.options, ...VERIFY } });
    expect(await valuesAt(back, 'draft', 'tag')).toEqual(['kept', 'none']);
    expect(await historyOf(back, 'tag')).toEqual(['kept', 'kept']);
    expect(await revisionCount(back)).toBe(3);
  });

  it('keeps the dropped values apart from a later column of the same name', async () => {
    const app = await editedBack();
    const migration = await migrator(app.url, [
      (m) =>
        m
          .addColumn('note', 'size', { type: 'integer', backfill: 'length(body)' })
          .dropColumn('note', 'body', text)
          .renameColumn('note', 'size', 'body'),
      (m) =>
        m
          .dropColumn('note', 'body', { type: 'integer' })
          .addColumn('note', 'body', { ...text, nullable: true }),
    ]);
    await migration.up();
    expect(await historyOf(await reboot(app, notes({ body: text })), 'body')).toEqual([null, null, null]);
    await migration.down();
    expect(await historyOf(await reboot(app, notes({ body: { type: 'integer' } })), 'body')).toEqual([
      1, 2, 1,
    ]);
    await migration.down();
    expect(await historyOf(await reboot(app, notes({ body: text })), 'body')).toEqual(['a', 'bb', 'a']);
  });

  it('treats soft-deleted rows as the table does, when the delete date goes and comes back', async () => {
    const before = notes({
      body: text,
      deletedAt: { type: 'timestamptz', deleteDate: true, nullable: true },
    });
    const app = await editedBack(before);
    await app.manager.softDelete('Note', 1);
    const definition = { type: 'timestamptz', nullable: true, role: 'deleteDate' } as const;
    const migration = await migrator(app.url, (m) => m.dropColumn('note', 'deletedAt', definition));

    await migration.up();
    expect((await (await reboot(app, notes({ body: text }, VERIFY))).publishing.status(note)).state).toBe(
      'published',
    );
    await migration.down();
    const back = await reboot(app, before);
    expect((await back.publishing.status(note)).state).toBe('deleted');
    expect((await back.history.revisions(note)).items[0].action).toBe('DELETED');
  });
});

describe('changeType and transform', () => {
  it('moves the history to a new enum, with labels that only the history still has', async () => {
    const app = await boot(notes({ body: { type: 'enum', enum: ['a', 'bb'] } }));
    await app.sql(`INSERT INTO note (body) VALUES ('bb'); UPDATE note SET body = 'a'`);
    const migration = await migrator(app.url, (m) =>
      m
        .sql(`CREATE TYPE grade AS ENUM ('A', 'BB')`)
        .changeType('note', 'body', { type: 'grade', using: 'upper(body::text)::grade' })
        .sql('DROP TYPE note_body_enum'),
    );
    await migration.up();
    const next = await reboot(
      app,
      notes({ body: { type: 'enum', enum: ['A', 'BB'], enumName: 'grade' } }, VERIFY),
    );
    expect(await historyOf(next, 'body')).toEqual(['BB', 'A']);
  });

  it('refuses a type that only an old revision does not fit, and changes nothing', async () => {
    const app = await editedBack();
    const migration = await migrator(app.url, (m) =>
      m.renameColumn('note', 'body', 'text').changeType('note', 'text', { type: 'varchar(1)' }),
    );
    await expect(migration.up()).rejects.toMatchObject({
      code: 'TYPE_MISMATCH',
      message: expect.stringContaining('note.text cannot be made for a stored revision'),
    });
    expect(await historyOf(app, 'body')).toEqual(['a', 'bb', 'a']);
    expect(await valuesAt(app, 'live', 'body')).toEqual(['a']);
  });

  it('makes every assignment from the old values', async () => {
    const app = await boot(notes({ one: text, two: text }));
    await app.sql(`INSERT INTO note (one, two) VALUES ('1', '2'); UPDATE note SET one = '3'`);
    await (await migrator(app.url, (m) => m.transform('note', { one: 'note.two', two: 'one' }))).up();
    expect([await historyOf(app, 'one'), await historyOf(app, 'two')]).toEqual([
      ['2', '2'],
      ['1', '3'],
    ]);
  });

  it("follows generated columns and the application's own triggers", async () => {
    const size = { type: 'integer', generatedType: 'STORED', asExpression: 'length(body)' };
    const setup = notes({ body: text, size, touched: { type: 'boolean', default: false } });
    const app = await editedBack(setup);
    await app.sql(`CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.touched := true; RETURN NEW; END';
      CREATE TRIGGER touch BEFORE UPDATE ON note FOR EACH ROW EXECUTE FUNCTION touch()`);
    await (await migrator(app.url, (m) => m.transform('note', { body: "body || '!'" }))).up();

    const next = await reboot(app, setup);
    expect(await historyOf(next, 'size')).toEqual([2, 3, 2]);
    expect(await valuesAt(next, 'live', 'touched')).toEqual([true]);
    expect((await next.publishing.status(note)).state).toBe('published');
    expect(await revisionCount(next)).toBe(3);
  });
});
