import { createHash } from 'node:crypto';
import { MIGRATIONS } from '../database/migrations/index.js';
import { ROUTINES, script } from '../database/sql-files.js';

export const FORMAT = MIGRATIONS.at(-1)!.number;

/** A type or a view. Neither can be replaced without locking out, or breaking, what uses it. */
const TYPE_OR_VIEW = /^CREATE (?:TYPE|VIEW) (snapshots\.\w+)(?:--.*|[^;])*;/gm;

/** A function's name, parameters and result. The templates of generated functions match too. */
const FUNCTION_HEAD = /CREATE (?:OR REPLACE )?FUNCTION[^]*?\bLANGUAGE\b/g;

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex');

const ROUTINES_HASH = hashOf(ROUTINES);

/**
 * What this version's code relies on, as an SQL array with a short hash of each function's head, type and view.
 * A version works with the routines of a later one only if those have all its signatures.
 */
const SIGNATURES = signaturesOf(ROUTINES.replace(/^\s*--.*/gm, ''));

function signaturesOf(routines: string): string {
  const hashes = [...routines.matchAll(FUNCTION_HEAD), ...routines.matchAll(TYPE_OR_VIEW)]
    .map(([sql]) => sql.replace(/--.*|\s/g, ''))
    .map((signature) => hashOf(signature).slice(0, 10));
  return `'{${hashes.join()}}'::text[]`;
}

/** The routines in a form that can run over those of another version. */
const REPEATABLE_ROUTINES = ROUTINES.replace(/^CREATE(?= FUNCTION)/gm, 'CREATE OR REPLACE').replace(
  TYPE_OR_VIEW,
  (sql, name: string) =>
    `DO $shape$ BEGIN IF to_regtype('${name}') IS NULL THEN\n${sql}\nEND IF; END $shape$;`,
);

export type RoutinesState = 'usable' | 'outdated' | 'too new';

/**
 * The `RoutinesState` of a database that has this version's format. Its routines are of a later version if they have
 * replaced this version's, or if it has a later format too.
 */
export const ROUTINES_STATE = `(
  SELECT CASE
    WHEN routines = '${ROUTINES_HASH}' THEN 'usable'
    WHEN routines IS NULL THEN 'outdated'
    WHEN '${ROUTINES_HASH}' <> ALL (replaced_routines)
      AND NOT EXISTS (SELECT FROM snapshots.migration WHERE number > ${FORMAT}) THEN 'outdated'
    WHEN signatures @> ${SIGNATURES} THEN 'usable'
    ELSE 'too new' END
  FROM snapshots.installation)`;

export const NEWER_FORMAT =
  'The history in this database has a newer storage format, or newer functions, than this version of ' +
  `nestjs-snapshots can use (format ${FORMAT}). Upgrade the package. Nothing was changed.`;

/** Brings the module's own tables and routines up to date. It runs in one transaction, and may run again. */
export const UPGRADE_SCRIPT = [
  '',
  script('install/prepare.script.sql', { format: FORMAT, newer_format: NEWER_FORMAT }),
  ...MIGRATIONS.map((migration) => script('install/migrate.script.sql', { ...migration })),
  script('install/replace-routines.script.sql', {
    routines: REPEATABLE_ROUTINES,
    routines_hash: ROUTINES_HASH,
    routines_state: ROUTINES_STATE,
    signatures: SIGNATURES,
    newer_format: NEWER_FORMAT,
  }),
].join('\n');
