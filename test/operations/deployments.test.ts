import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { DoctorService } from 'nestjs-snapshots';
import { describe, expect, inject, it, onTestFinished } from 'vitest';
import type { Application } from '../support/application.js';
import { Page } from '../support/site.js';
import { DEADLOCK, Editors } from './support/editors.js';
import { record, startInstance } from './support/instance.js';
import { expectInvariants } from './support/invariants.js';
import { eventually, holdLock, query } from './support/sessions.js';
import { bootSite, createSite, editFirstPage, page, stampsAt } from './support/stamped-site.js';

/** Starts an instance of a later version of the package, whose SQL has these texts replaced. */
function startLaterVersion(url: string, replacements: Record<string, string>) {
  let text = readFileSync(inject('instanceProgram'), 'utf8');
  for (const [old, replacement] of Object.entries(replacements)) {
    expect(text).toContain(old);
    text = text.replaceAll(old, replacement);
  }
  const program = inject('instanceProgram').replace(/\.js$/, `-${randomUUID()}.js`);
  writeFileSync(program, text);
  const instance = startInstance(url, { program });
  onTestFinished(instance.kill);
  return instance;
}

/** Changes a message, adds a function, and changes each table's own trigger function. */
const OTHER_FUNCTIONS = {
  'does not exist and has no history': 'is unknown to the later version',
  'CREATE FUNCTION snapshots.require(':
    'CREATE FUNCTION snapshots.spare() RETURNS integer LANGUAGE sql AS $fn$ SELECT 1 $fn$;\\nCREATE FUNCTION snapshots.require(',
  '-- A rollback or a migration mutes a table': '-- The later version mutes a table',
};

const filesOf = (app: Application) =>
  app.sql(`SELECT relname, relfilenode FROM pg_class
    WHERE relkind IN ('r', 'i') AND relnamespace::regnamespace::text ~ '^snapshots' ORDER BY oid`);

/** Editors work, and readers read live and the past, until `work` has ended. */
async function underLoad(app: Application, work: () => Promise<unknown>): Promise<void> {
  const past = await editFirstPage(app, 'past');
  const editors = new Editors([app]);
  let isWorking = true;
  const repeat = async (step: () => Promise<unknown>) => {
    while (isWorking) await step();
  };
  await Promise.all([
    work().finally(() => (isWorking = false)),
    repeat(() => editors.work({ editors: 3, rounds: 7 })),
    repeat(async () => expect(await stampsAt(app, past)).toEqual(['past'])),
    repeat(async () => expect(await stampsAt(app, 'live')).not.toEqual([])),
  ]).finally(() => (isWorking = false));
  expect(editors.unexpectedFailures()).toEqual([]);
  await editors.expectSavedEdits();
}

describe('an upgrade that changes only functions', () => {
  it('makes no table anew, lets the old version serve on, and is not undone when that boots again', async () => {
    const old = await bootSite(await createSite());
    await old.releases.create({ number: '1.0.0', copy: true });
    const files = await filesOf(old);

    await underLoad(old, async () => {
      const later = startLaterVersion(old.url, OTHER_FUNCTIONS);
      await later.call('PublishingService', 'publish', record(Page, 2));
      await bootSite(old.url);
      await later.call('PublishingService', 'publish', record(Page, 3));
    });

    const again = await bootSite(old.url, { options: { install: 'verify' } });
    await expect(again.publishing.status(page(99))).rejects.toThrow('unknown to the later version');
    expect(
      await again.sql(
        `SELECT FROM pg_proc WHERE prosrc LIKE '%later version mutes%' AND proname ~ '^capture_\\d'`,
      ),
    ).toHaveLength(5);
    expect(await filesOf(again)).toEqual(files);
    await expectInvariants(again);
  });

  it('waits for no transaction that only reads or writes content', async () => {
    const old = await bootSite(await createSite());
    const [{ live }] = await old.sql(
      `SELECT 'snapshots_live.' || copy_name AS live FROM snapshots.content_table LIMIT 1`,
    );
    const open = await holdLock(
      old.url,
      `UPDATE page SET slug = 'open' WHERE id = 4; SELECT FROM ${live}; SELECT FROM snapshots.snapshot_view`,
    );
    await startLaterVersion(old.url, OTHER_FUNCTIONS).ready;
    await open.release();
    await expect(old.publishing.status(page(99))).rejects.toThrow('unknown to the later version');
  });
});

it.each([
  ['a type', 'has_unlogged_rows boolean)', 'has_unlogged_rows boolean, spare text)'],
  [
    'a parameter',
    'require(of_table integer, of_key text)',
    'require(of_table integer, of_key text, spare integer DEFAULT 0)',
  ],
  ['the name of a function', 'snapshots.site_etag(', 'snapshots.etag_of_site('],
  ['a generated function', 'preview_{id}(jsonb)', 'preview_{id}(plan jsonb)'],
])(
  'makes everything anew and turns the old version away, in an upgrade that changes %s',
  async (_, text, replacement) => {
    const old = await bootSite(await createSite());
    const files = await filesOf(old);
    const later = startLaterVersion(old.url, { [text]: replacement });
    await later.ready;
    const upgradedFiles = await filesOf(old);
    expect(upgradedFiles).not.toEqual(files);

    await expect(bootSite(old.url)).rejects.toMatchObject({ code: 'NEWER_FORMAT' });
    expect(await filesOf(old)).toEqual(upgradedFiles);
    await later.call('PublishingService', 'publish', record(Page, 2));
    expect(await later.call('DoctorService', 'check')).toEqual([]);
  },
);

/** A change of a key locks its table, and then those that refer to it. An editor's write may hold one of those already. */
async function migrateUnderLoad(url: string, migration: string): Promise<void> {
  const attempts = migration.includes('ALTER id') ? 5 : 1;
  for (let attempt = 1; ; attempt++) {
    try {
      await query(url, migration);
      return;
    } catch (error) {
      if (error.code !== DEADLOCK || attempt === attempts) throw error;
    }
  }
}

it('follows a row of migrations while editors work', async () => {
  const old = await bootSite(await createSite());
  await underLoad(old, async () => {
    for (const migration of [
      'ALTER TABLE image ADD note text',
      'CREATE INDEX by_caption ON image (caption)',
      'DROP INDEX by_caption',
      'ALTER TABLE image DROP note',
      'ALTER TABLE gallery ALTER name TYPE varchar(100)',
      'ALTER TABLE page ALTER slug TYPE varchar(100)',
      'ALTER TABLE gallery ALTER id TYPE bigint',
      // A value that the old type cannot hold calls for a full rebuild.
      `ALTER TABLE image ALTER id TYPE bigint; INSERT INTO image (id, caption) VALUES (5e9, 'Far')`,
    ]) {
      await migrateUnderLoad(old.url, migration);
      await (await bootSite(old.url)).close();
    }
  });
  expect(await old.sql('SELECT FROM snapshots.early_write')).toEqual([]);
  expect(await old.nest.get(DoctorService).check()).toEqual([]);
});

it.each([
  ['alters live', 'ALTER TABLE page ADD note text'],
  ['builds live anew', 'ALTER TABLE page ALTER title TYPE varchar(100)'],
  ['builds the index of the history anew', 'ALTER TABLE page ALTER slug TYPE varchar(100)'],
  ['drops an index', 'DROP INDEX by_title'],
])(
  'goes on working after a boot is killed as it %s, and the next boot ends the work',
  async (_, migration) => {
    const url = await createSite();
    await query(url, 'CREATE INDEX by_title ON page (title)');
    const old = await bootSite(url);
    await query(url, migration);
    const [{ name }] = await old.sql(
      `SELECT copy_name AS name FROM snapshots.content_table WHERE type = 'Page'`,
    );
    const reader = await holdLock(url, `SELECT FROM snapshots_live.${name}`);
    const killed = startInstance(url);
    onTestFinished(killed.kill);
    await Promise.all([
      expect(killed.ready).rejects.toThrow('SIGKILL'),
      reader.waitedFor().then(killed.kill),
    ]);

    await editFirstPage(old, 'second');
    await old.publishing.publish(page(1));
    expect(await stampsAt(old, 'live')).toEqual(['second']);
    await reader.release();
    await eventually(async () =>
      expect(
        await query(url, 'SELECT FROM pg_stat_activity WHERE application_name = $1', [killed.name]),
      ).toEqual([]),
    );
    await expect(bootSite(url, { options: { install: 'verify' } })).rejects.toMatchObject({
      code: 'SCHEMA_DRIFT',
    });

    const next = await bootSite(url);
    expect(await stampsAt(next, 'live')).toEqual(['second']);
    expect(await next.nest.get(DoctorService).check()).toEqual([]);
  },
);
