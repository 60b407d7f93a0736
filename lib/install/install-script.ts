import { createHash } from 'node:crypto';
import { MIGRATIONS } from '../database/migrations/index.js';
import { ROUTINES, script } from '../database/sql-files.js';

export const FORMAT = MIGRATIONS.at(-1)!.number;

/** Raise this when the derived tables or the triggers get another form. The upgrade then makes them all anew. */
const LAYOUT = 1;

/** A type or a view. Neither can be replaced without locking out, or breaking, what uses it. */
const SHAPE = /^CREATE (?:TYPE|VIEW) (snapshots\.\w+)(?:--.*|[^;])*;/gm;

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex');
const withoutComments = (sql: string): string => sql.replace(/--.*/g, '').replace(/\s+/g, ' ');

const ROUTINES_HASH = hashOf(`${LAYOUT} ${ROUTINES}`);

const SHAPES = {
  layout: LAYOUT,
  ...Object.fromEntries(
    [...ROUTINES.matchAll(SHAPE)].map(([sql, name]) => [name.split('.')[1], hashOf(withoutComments(sql))]),
  ),
};

/** The routines in a form that can run over those of another version. */
const REPEATABLE_ROUTINES = ROUTINES.replace(/^CREATE(?= FUNCTION)/gm, 'CREATE OR REPLACE').replace(
  SHAPE,
  (sql, name: string) =>
    `DO $shape$ BEGIN IF to_regtype('${name}') IS NULL THEN\n${sql}\nEND IF; END $shape$;`,
);

/**
 * The condition that the database has this version's routines, or those of a later one: it has a later format, or they
 * have replaced this version's. It also runs on format 1, which has no list of those.
 */
export const HAS_USABLE_ROUTINES = `EXISTS (
  SELECT FROM snapshots.installation
  WHERE routines = '${ROUTINES_HASH}'
    OR routines IS NOT NULL AND to_regproc('snapshots.shapes') IS NOT NULL AND (
      to_jsonb(installation) -> 'replaced_routines' ? '${ROUTINES_HASH}'
      OR EXISTS (SELECT FROM snapshots.migration WHERE number > ${FORMAT})))`;

export const NEWER_FORMAT =
  `The history in this database has a newer storage format than this version of nestjs-snapshots knows (${FORMAT}). ` +
  'Upgrade the package. Nothing was changed.';

/** Brings the module's own tables and routines up to date. It runs in one transaction, and may run again. */
export const UPGRADE_SCRIPT = [
  '',
  script('install/prepare.script.sql', { format: FORMAT, newer_format: NEWER_FORMAT }),
  ...MIGRATIONS.map((migration) => script('install/migrate.script.sql', { ...migration })),
  script('install/replace-routines.script.sql', {
    routines: REPEATABLE_ROUTINES,
    routines_hash: ROUTINES_HASH,
    shapes: JSON.stringify(SHAPES),
    has_usable_routines: HAS_USABLE_ROUTINES,
    namespaces: `to_regnamespace('"@schema@"'), to_regnamespace('"@schema@_past"')`,
  }),
].join('\n');
