import { ref } from 'nestjs-snapshots';
import { expect, test } from 'vitest';
import { boot } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { doctor, erase, prune, schedules, tablesHolding, versionsOf } from '../support/maintenance.js';
import { asAnotherProgram, countRows } from '../support/observations.js';
import { outline, publishedPage, statesOf } from '../support/scenes.js';
import { Block, Page } from '../support/site.js';
import { cliFor, command, siteDatabase } from './project.js';

const verifying = (url: string, options = {}) =>
  boot({ url, options: { install: 'verify', ...options }, typeorm: { synchronize: false } });

test("install takes the module's options from the file, and neither synchronizes nor drops", async () => {
  const url = await siteDatabase();
  const options = { schema: 'history', baseline: 'draft', content: [{ entity: 'Page', exclude: ['slug'] }] };
  const cli = cliFor(url, options);
  expect(await cli('install')).toMatchObject({
    code: 0,
    stdout: 'Installed in the schema history.\n',
    stderr: expect.stringContaining('Installing'),
  });
  expect((await cli('install --json')).json).toEqual({
    schema: 'history',
    mended: [],
    granted: [],
    warnings: [],
  });
  expect(await statesOf(await verifying(url, options), ref(Page, 1))).toEqual(['draft']);
});

test('sql needs no database, and what it prints installs and grants', async () => {
  const role = await loginRole();
  const url = await siteDatabase();
  const absent = Object.assign(new URL(url), { pathname: '/absent' }).href;
  const { code, stdout } = await cliFor(absent)(`sql --schema printed --baseline draft --grant ${role.name}`);
  expect(code).toBe(0);
  await asAnotherProgram(url, (client) => client.query(stdout));
  expect(await statesOf(await verifying(role.at(url), { schema: 'printed' }), ref(Page, 1))).toEqual([
    'draft',
  ]);
});

test('a granted role with no DDL rights does all that an application does, also in tables made later', async () => {
  const role = await loginRole();
  const url = await siteDatabase();
  const options = { scheduling: { pollSeconds: 0.5 } };
  const cli = cliFor(url, options);
  expect((await cli(`install --grant ${role.name} --json`)).json.granted).toEqual([role.name]);
  const app = await verifying(role.at(url), options);
  await expect(app.sql('CREATE TABLE snapshots.mine ()')).rejects.toThrow('permission denied');
  await expect(app.sql('ALTER TABLE page DISABLE TRIGGER USER')).rejects.toThrow('must be owner');

  const { page, block, image, published } = await publishedPage(app);
  await app.releases.create({ number: '1.0.0', copy: true });
  expect(await outline(app, page, { release: '1.0.0' })).toBe('page: block [image]');
  await asAnotherProgram(url, (client) => client.query('ALTER TABLE block ADD COLUMN note text'));
  expect((await cli('install --json')).json.mended).toEqual(['The table of Block has changed.']);

  await app.manager.update(Block, block.id, { text: 'scheduled', galleryId: null });
  await schedules(app).publish(page, { at: new Date() });
  await expect.poll(() => outline(app, page, 'live'), { timeout: 20_000 }).toBe('page: scheduled');
  await app.history.rollback(page, published);
  await app.releases.restore('1.0.0', { to: 'live' });
  for (const point of ['draft', 'live', published, { release: '1.0.0' }] as const) {
    expect(await outline(app, page, point)).toBe('page: block [image]');
  }
  await schedules(app).prune({ cron: '0 3 * * *', keepLast: 5 });
  expect((await prune(app, { keepLast: 1 })).revisions).toBe(4);
  await app.sql(`UPDATE image SET caption = 'redacted'`);
  await app.publishing.publish(image);
  await erase(app).field(image, 'caption', { keepCurrent: true });
  expect(await outline(app, page, { release: '1.0.0' })).toBe('page: block [redacted]');
  await app.releases.remove('1.0.0');
  expect(await doctor(app).check()).toEqual([]);
  expect(await tablesHolding(app, '1.0.0')).toEqual(['snapshots.snapshot']);
});

test('a role that does not exist is named', async () => {
  const { code, json } = await cliFor(await siteDatabase())([
    'install',
    '--grant',
    `no "such" role'`,
    '--json',
  ]);
  expect([code, json.error.code]).toEqual([1, 'INVALID_ARGUMENT']);
  expect(json.error.message).toContain('There is no role');
});

test('doctor exits with 3 while there are problems, and with 0 once they are repaired', async () => {
  const url = await siteDatabase();
  const cli = cliFor(url);
  expect(await cli('doctor')).toMatchObject({ code: 3, stdout: expect.stringContaining('is not installed') });
  await cli('install');
  await asAnotherProgram(url, (client) =>
    client.query(`ALTER TABLE page DISABLE TRIGGER USER; UPDATE page SET title = 'unseen'`),
  );
  expect(await cli('doctor --json')).toMatchObject({
    code: 3,
    json: { problems: [{ kind: 'triggers' }, { kind: 'log', type: 'Page', keys: ['1'] }] },
    stderr: expect.stringContaining('Checking'),
  });
  expect(await cli('doctor --repair')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Repaired log: Records of Page'),
  });
  expect(await cli('doctor')).toMatchObject({ code: 0, stdout: 'No problems.\n' });
});

test('prune counts, shows its progress and removes', async () => {
  const app = await boot();
  const { block } = await publishedPage(app);
  const cli = cliFor(app.url);
  expect((await cli('prune --older-than 90d --json')).json.revisions).toBe(0);
  expect((await cli('prune --older-than 2020-01-31 --json')).json.revisions).toBe(0);
  expect((await cli('prune --older-than 0d --dry-run --json')).json).toEqual({
    revisions: 4,
    publications: 0,
    snapshots: 0,
    dryRun: true,
  });
  expect(await versionsOf(app, block)).toEqual([1, 2]);
  expect(await cli('prune --keep-last 1 --batch-size 2')).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Revisions: 4'),
    stderr: expect.stringContaining('Examining revisions: 2'),
  });
  expect(await versionsOf(app, block)).toEqual([2]);
  expect(await cli('prune --keep-last 1 --schema other')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('not installed'),
  });
});

test('release creates, marks, copies, lists and removes', async () => {
  const app = await boot();
  const { page, block } = await publishedPage(app);
  await app.manager.update(Block, block.id, { text: 'draft' });
  const cli = cliFor(app.url);
  await cli(['release', 'create', '1.0.0', '-m', 'The first']);
  await cli('release create 1.1.0 --from draft --copy');
  await cli('release mark 1.0.0');
  await cli('release copy 1.0.0');
  expect((await cli('release list')).stdout).toMatch(
    /^1\.1\.0 {2}\S+ {2}from draft, not released, copied\n1\.0\.0 {2}\S+ {2}from live, released, copied {2}The first\n$/,
  );
  expect(await outline(app, page, { release: '1.1.0' })).toBe('page: draft [image]');
  expect(await cli('release create 1.0.0 --json')).toMatchObject({
    code: 1,
    json: { error: { code: 'DUPLICATE_RELEASE' } },
  });
  await cli('release remove 1.1.0');
  expect((await cli('release list --json')).json.releases).toMatchObject([{ number: '1.0.0' }]);
});

test("uninstall asks first, then drops all that is the module's and nothing else", async () => {
  const url = await siteDatabase();
  const installed = await boot({ url, options: { scheduling: true } });
  await installed.releases.create({ number: '1.0.0', copy: true });
  await installed.sql('CREATE SCHEMA snapshots_release_notes; CREATE SCHEMA mine; CREATE TABLE mine.kept ()');
  await installed.close();
  const cli = cliFor(url);
  const sql = async (text: string) => (await asAnotherProgram(url, (client) => client.query(text))).rows;
  const schemas = async () =>
    (await sql(`SELECT nspname FROM pg_namespace WHERE nspname ~ '^(snap|mine)' ORDER BY 1`)).map(
      (row) => row.nspname,
    );

  for (const answer of ['', 'y\n']) {
    expect(await cli('uninstall', answer)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Nothing was dropped'),
    });
  }
  expect((await cli('uninstall --schema mine --yes --json')).json).toEqual({ dropped: [] });
  expect(await schemas()).toHaveLength(7);

  expect((await cli('uninstall', 'snapshots\n')).code).toBe(0);
  expect(await schemas()).toEqual(['mine', 'snapshots_release_notes']);
  expect(await sql('SELECT FROM pg_trigger WHERE NOT tgisinternal')).toEqual([]);
  expect(await sql(`UPDATE page SET slug = 'free' RETURNING title`)).toEqual([{ title: 'existing' }]);

  expect(await countRows(await boot({ url }), 'snapshots.revision')).toBe(1);
  expect((await cli('uninstall --yes --json')).json.dropped).toEqual([
    'snapshots',
    'snapshots_live',
    'snapshots_past',
  ]);
});

test('--help lists the commands, and after a command its options', async () => {
  const general = await command(['--help']);
  expect(general.code).toBe(0);
  expect(general.stdout).toMatch(/install.*\n.*sql.*\n.*doctor.*\n.*prune.*\n.*release.*\n.*uninstall/);
  expect((await command(['prune', '-h'])).stdout).toContain('--older-than <age>');
  expect(await command([])).toMatchObject({ code: 2, stdout: '', stderr: general.stdout });
});

test.each([
  ['polish', 'There is no command "polish"'],
  ['doctor', 'Give the data source file with -d'],
  ['doctor now', 'doctor takes no "now"'],
  ['doctor -d absent.js', 'There is no file'],
  ['prune --keep-last 1 --dryrun', "Unknown option '--dryrun'"],
  ['prune', 'at least one of --older-than, --keep-last and --keep-snapshots'],
  ['prune --keep-last 0', '--keep-last must be a whole number'],
  ['prune --older-than 90', 'an age such as 90d'],
  ['prune --older-than 2021-02-30', 'an age such as 90d'],
  ['prune --older-than 2999-01-01', 'lies in the future'],
  ['release 1.0.0', 'release takes list'],
  ['release mark 1.0.0 --copy', '--copy goes with "release create" only'],
  ['release create 1.0.0 --from past', '--from must be live or draft'],
])('"%s" is wrong usage', async (line, message) => {
  expect(await command(line.split(' '))).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
