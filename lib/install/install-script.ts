import { createHash } from 'node:crypto';
import { SNAPSHOTS_SQLSTATE } from '../database/base.sql.js';
import { type Migration, MIGRATIONS } from '../database/migrations/index.js';
import { ROUTINES } from './routines.js';

export const FORMAT = MIGRATIONS.at(-1)!.number;
export const ROUTINES_HASH = createHash('sha256').update(ROUTINES).digest('hex');

export const NEWER_FORMAT =
  `The history in this database has a newer storage format than this version of nestjs-snapshots knows (${FORMAT}). ` +
  'Upgrade the package. Nothing was changed.';

const raise = (code: string, message: string): string =>
  `RAISE EXCEPTION USING ERRCODE = '${SNAPSHOTS_SQLSTATE}', DETAIL = '{"code": "${code}"}', MESSAGE = '${message}';`;

const migrate = ({ number, breaking, sql }: Migration): string => `
DO $do$ BEGIN
  IF NOT EXISTS (SELECT FROM snapshots.migration WHERE number = ${number}) THEN
    EXECUTE $migration$${sql}$migration$;
    INSERT INTO snapshots.migration (number, breaking) VALUES (${number}, ${breaking});
  END IF;
END $do$;`;

/** Brings the module's own tables and routines up to date. It runs in one transaction, and may run again. */
export const UPGRADE_SCRIPT = `
SELECT pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
SET LOCAL check_function_bodies = off;
SET LOCAL client_min_messages = warning;
DO $do$
DECLARE name text;
BEGIN
  IF current_setting('server_version_num')::integer < 150000 THEN
    ${raise('UNSUPPORTED_DATABASE', 'nestjs-snapshots needs PostgreSQL 15 or later. Upgrade the server.')}
  END IF;
  FOREACH name IN ARRAY ARRAY['@schema@', '@schema@_live', '@schema@_past'] LOOP
    IF to_regnamespace(quote_ident(name)) IS NULL THEN
      EXECUTE format('CREATE SCHEMA %I', name);
    ELSIF to_regclass('snapshots.clock') IS NULL AND EXISTS (SELECT FROM pg_depend
        WHERE refclassid = 'pg_namespace'::regclass AND refobjid = to_regnamespace(quote_ident(name)) AND deptype = 'n') THEN
      ${raise('INVALID_OPTIONS', 'The schema @schema@, @schema@_live or @schema@_past holds objects of yours, and nestjs-snapshots needs them to itself. Choose another name with the schema option.')}
    END IF;
  END LOOP;
  CREATE TABLE IF NOT EXISTS snapshots.migration (
    number integer PRIMARY KEY, breaking boolean NOT NULL, applied_at timestamptz NOT NULL DEFAULT now());
  IF EXISTS (SELECT FROM snapshots.migration WHERE number > ${FORMAT} AND breaking) THEN
    ${raise('NEWER_FORMAT', NEWER_FORMAT)}
  END IF;
END $do$;
${MIGRATIONS.map(migrate).join('')}
DO $do$
DECLARE statement text;
BEGIN
  IF EXISTS (SELECT FROM snapshots.installation WHERE routines = '${ROUTINES_HASH}') THEN RETURN; END IF;
  FOREACH statement IN ARRAY ARRAY(
    SELECT format('DROP FUNCTION IF EXISTS %s CASCADE', oid::regprocedure) FROM pg_proc
    WHERE pronamespace = to_regnamespace('"@schema@"')
      -- Those that belong to no table. The others are remade with their table's row type.
      OR pronamespace = to_regnamespace('"@schema@_past"') AND proname !~ '_[0-9]+$'
  ) || ARRAY(
    SELECT format('DROP %s IF EXISTS %s CASCADE', CASE relkind WHEN 'v' THEN 'VIEW' ELSE 'TYPE' END, oid::regclass) FROM pg_class
    WHERE relnamespace = to_regnamespace('"@schema@"') AND relkind IN ('c', 'v')
  ) LOOP
    EXECUTE statement;
  END LOOP;
  EXECUTE $routines$${ROUTINES}$routines$;
  UPDATE snapshots.content_table SET built_from = NULL;
  UPDATE snapshots.installation SET routines = '${ROUTINES_HASH}';
END $do$;
`;
