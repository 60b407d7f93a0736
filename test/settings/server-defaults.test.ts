import { describe, expect, it } from 'vitest';
import { cliFor, siteDatabase } from '../cli/project.js';
import { boot, emptyDatabase } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { doctor, now, prune, schedules } from '../support/maintenance.js';
import { asAnotherProgram } from '../support/observations.js';
import { draftPage, outcomesOf, outline, publishedPage, statesOf } from '../support/scenes.js';
import { Page } from '../support/site.js';
import { REFUSE_WAL_FUNCTIONS } from '../support/wal-functions.js';

const SIX = [1, 2, 3, 4, 5, 6];

describe.each(['repeatable read', 'serializable'])('default_transaction_isolation = %s', (level) => {
  async function strictSite() {
    const url = await emptyDatabase();
    await asAnotherProgram(url, (client) =>
      client.query(`ALTER DATABASE ${client.database} SET default_transaction_isolation = '${level}'`),
    );
    return boot({ url });
  }

  it('lets six pages be published, discarded and released at once', async () => {
    const app = await strictSite();
    const pages: Page[] = [];
    while (pages.length < SIX.length) pages.push((await draftPage(app)).page);
    const allDone = SIX.map(() => 'done');

    expect(await outcomesOf(pages.map((page) => app.publishing.publish(page)))).toEqual(allDone);
    await app.sql(`UPDATE page SET title = 'edited'`);
    expect(await outcomesOf(pages.map((page) => app.publishing.revertToLive(page)))).toEqual(allDone);
    expect(await outcomesOf(SIX.map((minor) => app.releases.create({ number: `1.${minor}.0` })))).toEqual(
      allDone,
    );
    expect(await statesOf(app, ...pages)).toEqual(SIX.map(() => 'published'));
    expect(await doctor(app).check()).toEqual([]);
  });

  it('makes one snapshot of six events for one change', async () => {
    const app = await strictSite();
    const { page } = await draftPage(app);
    await Promise.all(SIX.map(() => app.sql('SELECT pg_sleep(0.05)')));
    await Promise.all(SIX.map(() => app.dispatcher.trigger('formSubmitted.save', { record: page })));
    expect((await app.history.snapshots(page)).items).toHaveLength(1);
  });
});

it('needs no more than --grant and --grant-live where PUBLIC may call no new function', async () => {
  const [editor, visitor] = [await loginRole(), await loginRole()];
  const url = await siteDatabase();
  const administer = (sql: string) => asAnotherProgram(url, (client) => client.query(sql));
  await administer('ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC');
  const cli = cliFor(url, { scheduling: true });
  expect(await cli(`install --grant ${editor.name} --grant-live ${visitor.name}`)).toMatchObject({ code: 0 });
  // An upgrade makes every function again.
  await administer('UPDATE snapshots.installation SET routines = NULL');
  expect(await cli('install')).toMatchObject({ code: 0 });

  const typeorm = { synchronize: false };
  const app = await boot({ url: editor.at(url), options: { install: 'verify', scheduling: true }, typeorm });
  const { page, published } = await publishedPage(app);
  await app.releases.create({ number: '1.0.0' });
  await app.releases.release('1.0.0');
  await app.manager.update(Page, page.id, { title: 'edited' });
  await app.history.rollback(page, published);
  await schedules(app).unpublish(page, { at: new Date('2999-01-01') });
  await prune(app, { keepLast: 1 });

  const site = await boot({ url: visitor.at(url), options: { install: 'verify' }, typeorm });
  for (const point of ['live', { release: '1.0.0' }] as const) {
    expect(await outline(site, page, point)).toBe('page: block [image]');
  }
});

it('reads every point where the WAL functions raise an error', async () => {
  const url = await emptyDatabase();
  await asAnotherProgram(url, (client) => client.query(REFUSE_WAL_FUNCTIONS));
  const app = await boot({ url });
  const { page, published } = await publishedPage(app);
  await app.releases.create({ number: '1.0.0' });
  const at = await now(app);
  await app.manager.update(Page, page.id, { title: 'edited' });

  for (const point of [published, { release: '1.0.0' }, { at }]) {
    expect(await outline(app, page, point)).toBe('page: block [image]');
  }
});
