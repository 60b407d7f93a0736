import { createHash } from 'node:crypto';
import { MIGRATIONS } from '../database/migrations/index.js';
import { ROUTINES, script } from '../database/sql-files.js';

export const FORMAT = MIGRATIONS.at(-1)!.number;
export const ROUTINES_HASH = createHash('sha256').update(ROUTINES).digest('hex');

export const NEWER_FORMAT =
  `The history in this database has a newer storage format than this version of nestjs-snapshots knows (${FORMAT}). ` +
  'Upgrade the package. Nothing was changed.';

/** Brings the module's own tables and routines up to date. It runs in one transaction, and may run again. */
export const UPGRADE_SCRIPT = [
  '',
  script('install/prepare.script.sql', { format: FORMAT, newer_format: NEWER_FORMAT }),
  ...MIGRATIONS.map((migration) => script('install/migrate.script.sql', { ...migration })),
  script('install/replace-routines.script.sql', { routines: ROUTINES, routines_hash: ROUTINES_HASH }),
].join('\n');
