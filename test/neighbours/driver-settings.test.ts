import { DataSource, type EntityManager } from 'typeorm';
import { expect, it, onTestFinished } from 'vitest';
import { boot, emptyDatabase } from '../support/application.js';
import { asAnotherProgram } from '../support/observations.js';
import { EDITOR_A } from '../support/scenes.js';
import { Image, SITE } from '../support/site.js';

/** What `work` gives with the module, under an author, which must be what it gives without the module. */
async function alike<Result>(extra: object, work: (manager: EntityManager, url: string) => Promise<Result>) {
  const url = await emptyDatabase();
  const maker = new DataSource({ type: 'postgres', url, entities: SITE, synchronize: true });
  await (await maker.initialize()).destroy();
  const alone = await new DataSource({
    type: 'postgres',
    url,
    entities: SITE,
    poolSize: 1,
    extra,
  }).initialize();
  onTestFinished(() => alone.destroy());
  const first = await boot();
  const app = await boot({ url: first.url, typeorm: { synchronize: false, poolSize: 1, extra } });

  const result = await app.authors.run(EDITOR_A, () => work(app.manager, app.url));
  expect(result).toEqual(await work(alone.manager, url));
  return result;
}

it.each([
  ['statement_timeout', 'canceling statement due to statement timeout'],
  ['lock_timeout', 'canceling statement due to lock timeout'],
  ['query_timeout', 'Query read timeout'],
])("%s ends the application's statement as it does without the module", async (limit, message) => {
  const { failure } = await alike({ [limit]: 1000 }, async (manager, url) => {
    const { id } = await manager.save(Image, { caption: 'first' });
    const failure = await asAnotherProgram(url, async (client) => {
      await client.query('BEGIN; SELECT FROM image FOR UPDATE');
      return manager
        .update(Image, id, { caption: 'late' })
        .catch(({ name, code, message }) => ({ name, code, message }));
    });
    const limits = await manager.query(
      `SELECT name, setting FROM pg_settings WHERE name ~ 'timeout' ORDER BY 1`,
    );
    return { failure, limits, images: await manager.find(Image) };
  });
  expect(failure).toMatchObject({ message });
});

it("type parsers give the application's statements what they give without the module", async () => {
  const getTypeParser = (oid: number) => (text: string) =>
    oid === 25 || oid === 1043 ? text : { oid, text };
  const results = await alike({ types: { getTypeParser } }, async (manager) => [
    await manager.query(`INSERT INTO image (caption) VALUES ('new') RETURNING id`),
    await manager.query(
      `SELECT count(*), '{}'::jsonb AS json, true AS flag, date '2020-01-01' AS day FROM image`,
    ),
  ]);
  expect(results[0]).toEqual([{ id: { oid: 23, text: '1' } }]);
});
