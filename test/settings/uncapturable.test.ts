import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { boot, emptyDatabase } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { doctor } from '../support/maintenance.js';
import { asAnotherProgram, expectRefusal, revisionsOf } from '../support/observations.js';
import { Image } from '../support/site.js';

const MIGRATED = { synchronize: false };

describe('FORCE ROW LEVEL SECURITY after the install', () => {
  /** The owner of the tables sees the images whose caption begins with "a". An administrator sees all. */
  async function forcedSite() {
    const role = await loginRole();
    const url = await emptyDatabase();
    const administer = (sql: string) => asAnotherProgram(url, (client) => client.query(sql));
    await administer(`GRANT CREATE ON DATABASE ${new URL(url).pathname.slice(1)} TO ${role.name};
      GRANT CREATE ON SCHEMA public TO ${role.name}`);
    const app = await boot({ url: role.at(url), typeorm: { poolSize: 1 } });
    await app.sql(`INSERT INTO image VALUES (1, 'a')`);
    await administer(`ALTER TABLE image ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
      CREATE POLICY own ON image USING (caption LIKE 'a%') WITH CHECK (true)`);
    return { app, administer, role };
  }

  it('refuses a write of a row that the installer cannot see, and records the others', async () => {
    const { app, administer } = await forcedSite();
    const cause = /row-level security hides rows .* BYPASSRLS/;
    await expect(administer(`INSERT INTO image VALUES (2, 'b')`)).rejects.toThrow(cause);
    await expect(administer(`UPDATE image SET caption = 'b'`)).rejects.toThrow(cause);
    await expectRefusal(() => app.sql(`INSERT INTO image VALUES (2, 'b')`), 'SCHEMA_DRIFT', cause);

    await app.sql(`UPDATE image SET caption = 'a2'`);
    await administer('DELETE FROM image');
    expect(await revisionsOf(app, ref(Image, 1), 'caption')).toEqual([
      'CREATED a',
      'MODIFIED a2',
      'DELETED a2',
    ]);
  });

  it('fails the boot with the cause, until the installer may bypass it', async () => {
    const { app, administer, role } = await forcedSite();
    const reboot = () => boot({ url: app.url, typeorm: MIGRATED });
    await expectRefusal(reboot, 'SCHEMA_DRIFT', 'NO FORCE ROW LEVEL SECURITY');

    await administer(`ALTER ROLE ${role.name} BYPASSRLS`);
    await administer(`UPDATE image SET caption = 'b'`);
    expect(await revisionsOf(await reboot(), ref(Image, 1), 'caption')).toEqual(['CREATED a', 'MODIFIED b']);
  });
});

it.each([
  ['a child', 'CREATE TABLE other () INHERITS (image)', 'ALTER TABLE other NO INHERIT image'],
  [
    'a parent',
    'CREATE TABLE other (caption text); ALTER TABLE image INHERIT other',
    'ALTER TABLE image NO INHERIT other',
  ],
])('a table with %s by INHERITS fails the boot, and the doctor names it', async (_, inherit, wayOut) => {
  const app = await boot();
  await app.sql(inherit);
  expect(await doctor(app).check()).toMatchObject([
    { kind: 'drift', message: expect.stringContaining(wayOut) },
  ]);
  for (const install of ['auto', 'verify'] as const) {
    await expectRefusal(
      () => boot({ url: app.url, options: { install }, typeorm: MIGRATED }),
      'SCHEMA_DRIFT',
      wayOut,
    );
  }

  await app.sql(wayOut);
  expect(await doctor(await boot({ url: app.url, typeorm: MIGRATED })).check()).toEqual([]);
});
