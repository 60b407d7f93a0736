import fc from 'fast-check';
import pg from 'pg';
import { describe, expect, it, onTestFinished } from 'vitest';
import { boot, emptyDatabase } from '../support/application.js';
import { loginRole } from '../support/login-role.js';
import { LIVE, magazineSetup, openMagazine, PAST, SCHEMA } from './support/magazine.js';
import { anyQuery } from './support/queries.js';

/** The share of the queries that may be refused as UNROUTABLE. */
const REFUSED_AT_MOST = 0.03;

const POLICIES = `
  ALTER TABLE article ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON article USING (tenant = 'a');
  CREATE POLICY cheerful ON article USING (mood = 'glad');
  CREATE POLICY priced ON article AS RESTRICTIVE USING (price IS DISTINCT FROM 20);
  ALTER TABLE section ENABLE ROW LEVEL SECURITY;
  CREATE POLICY with_article ON section USING (EXISTS (SELECT FROM article WHERE article.id = article_id AND tenant = 'a'));`;

/** A database that knows nothing of the module, and holds the rows of one point. */
async function plainDatabase(rows: string, afterwards: string): Promise<pg.Client> {
  const client = new pg.Client(await emptyDatabase());
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(SCHEMA + rows + afterwards);
  return client;
}

const comparable = (sql: string, rows: unknown[]) => {
  const texts = rows.map((row) => JSON.stringify(row));
  return /ORDER BY [^()]*$/.test(sql) ? texts : texts.sort();
};

describe.each([
  { reader: 'the owner', isOwner: true, policies: '', numRuns: 400 },
  { reader: 'another role', isOwner: false, policies: '', numRuns: 150 },
  { reader: 'a role under policies', isOwner: false, policies: POLICIES, numRuns: 250 },
])('for $reader', ({ isOwner, policies, numRuns }) => {
  it(
    'a query at a point gives what a plain database with the rows of that point gives',
    { timeout: 120_000 },
    async () => {
      const role = await loginRole();
      const site = await openMagazine();
      onTestFinished(site.close);
      const rights = isOwner
        ? ''
        : `${policies} GRANT USAGE ON SCHEMA "Réseau" TO ${role.name};
         GRANT SELECT, UPDATE ON ALL TABLES IN SCHEMA public, "Réseau" TO ${role.name};`;
      if (!isOwner) await site.sql(`${rights} SELECT snapshots.grant_to('${role.name}', '[]')`);
      const app = isOwner ? site : await boot(magazineSetup(role.at(site.url), { install: 'verify' }));

      const asReader = isOwner ? '' : `${rights} SET ROLE ${role.name}`;
      const [past, live] = [await plainDatabase(PAST, asReader), await plainDatabase(PAST + LIVE, asReader)];
      const points = [['live', live], ...Object.values(site.points).map((point) => [point, past])] as [
        never,
        pg.Client,
      ][];

      const outcomes = { equal: 0, withRows: 0, refused: 0 };
      await fc.assert(
        fc.asyncProperty(anyQuery, async (sql) => {
          for (const [point, plain] of points) {
            // A natural join of two articles compares json, which has no equality.
            const expected = (
              await plain.query(sql).catch((error) => (fc.pre(error.code !== '42883'), Promise.reject(error)))
            ).rows;
            const found = await app.stages
              .run(point, () => app.sql(sql))
              .catch((error) => (error.code === 'UNROUTABLE' ? undefined : Promise.reject(error)));
            if (found)
              expect(comparable(sql, found), JSON.stringify(point)).toEqual(comparable(sql, expected));
            outcomes[found ? 'equal' : 'refused']++;
            if (found?.length > 0) outcomes.withRows++;
          }
        }),
        { seed: Number(process.env.SEED ?? 20261221), numRuns, endOnFailure: true },
      );
      expect(outcomes.refused / (outcomes.equal + outcomes.refused)).toBeLessThanOrEqual(REFUSED_AT_MOST);
      expect(outcomes.withRows / outcomes.equal).toBeGreaterThan(0.6);
    },
  );
});
