import { afterAll, beforeAll, expect, it } from 'vitest';
import { type RunningPostgres, startPostgres } from '../../sample/database/embedded-postgres.js';
import { type Application, startApplication } from '../support/application.js';
import { createDatabase } from '../support/database.js';
import { SHOP, Variant } from '../support/shop.js';
import { SITE } from '../support/site.js';

/** The embedded server has no plpgsql_check. Debian's package postgresql-15-plpgsql-check adds it to this one. */
const POSTGRES_BIN = process.env.POSTGRES_BIN ?? '/usr/lib/postgresql/15/bin';

/** Each of these must match a finding, and says why that is no fault. */
const EXPLAINED: { finding: RegExp; reason: string }[] = [
  {
    finding: /^seal: .*never read variable "unused"/,
    reason: 'An assignment costs less than PERFORM, at every commit.',
  },
  { finding: /^fit: .*unused parameter "sample"/, reason: 'It only gives the function its type.' },
  {
    finding: /^fit: .*target type is different/,
    reason: 'That assignment is the conversion which it tries.',
  },
  {
    finding: /^walk_(draft|touched): .*unused parameter "(live|cut)"/,
    reason: 'All walks have one signature, and these two always walk the draft.',
  },
];

const OWN_FUNCTIONS = `
  SELECT routine.oid, routine.proname AS name, language.lanname AS language, routine.prorettype = 'trigger'::regtype AS is_trigger
  FROM pg_proc routine
  JOIN pg_language language ON language.oid = routine.prolang
  WHERE routine.pronamespace::regnamespace::text LIKE 'snapshots%'`;

/** A trigger function is checked as its table's trigger. Of several, that for UPDATE has both transition tables. */
const FINDINGS = `
  SELECT format('%s: %s: %s (line %s)', own.name, found.level, found.message, found.lineno) AS text
  FROM (${OWN_FUNCTIONS}) own
  LEFT JOIN LATERAL (
    SELECT * FROM pg_trigger WHERE tgfoid = own.oid ORDER BY num_nulls(tgoldtable, tgnewtable) LIMIT 1) attached ON true
  CROSS JOIN plpgsql_check_function_tb(own.oid, coalesce(attached.tgrelid, 0),
    fatal_errors => false, extra_warnings => true, oldtable => attached.tgoldtable, newtable => attached.tgnewtable) found
  WHERE own.language = 'plpgsql'
  ORDER BY 1`;

let server: RunningPostgres;
let app: Application;
const findings = async (): Promise<string[]> => (await app.sql(FINDINGS)).map(({ text }) => text);

beforeAll(async () => {
  server = await startPostgres({ binDir: POSTGRES_BIN, flags: ['-c', 'fsync=off'] });
  app = await startApplication({
    url: (await createDatabase(server.url)).url,
    entities: [...SITE, ...SHOP],
    // One connection, which has the temporary function.
    typeorm: { poolSize: 1 },
    options: { content: [{ entity: Variant, stageDeletes: false }] },
  });
  await app.sql('CREATE EXTENSION plpgsql_check');
  // No entity here needs this trigger.
  await app.sql(`CREATE TABLE account (id integer);
    SELECT snapshots.create_trigger('account', 'cascade', 'delete', 'snapshots.cascade_to_live')`);
  // explain_unfit_value makes this just before it calls it, which the checker cannot follow.
  await app.sql('CREATE FUNCTION pg_temp.snapshots_fits(text) RETURNS boolean RETURN true');
});

afterAll(async () => {
  await app?.close();
  await server?.stop();
});

it('has the generated functions among those that it checks', async () => {
  const kinds = (await app.sql(OWN_FUNCTIONS)).map(({ name }) => name.replace(/\d+$/, ''));
  expect(kinds).toEqual(
    expect.arrayContaining(['capture_', 'follow_', 'locate_', 'live_', 'released_', 'walk_down']),
  );
});

it('finds no error and no unexplained warning in a PL/pgSQL function', async () => {
  const all = await findings();
  expect(all.filter((text) => !EXPLAINED.some(({ finding }) => finding.test(text)))).toEqual([]);
  expect(EXPLAINED.filter(({ finding }) => !all.some((text) => finding.test(text)))).toEqual([]);
});

it("passes every SQL function through PostgreSQL's own check, which the install leaves out", async () => {
  const checked = await app.sql(
    `SELECT fmgr_sql_validator(own.oid) FROM (${OWN_FUNCTIONS}) own WHERE own.language = 'sql'`,
  );
  expect(checked.length).toBeGreaterThan(50);
});

it('would notice a wrong column', async () => {
  await app.sql(
    `CREATE FUNCTION snapshots.faulty() RETURNS void LANGUAGE plpgsql AS 'BEGIN PERFORM absent FROM snapshots.revision; END'`,
  );
  expect(await findings()).toContainEqual(
    expect.stringContaining('faulty: error: column "absent" does not exist'),
  );
  await app.sql('DROP FUNCTION snapshots.faulty');
});
