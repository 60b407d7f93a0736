import type { OwnershipConfig, ReferenceConfig, TableConfig, TableName } from '../content/table-config.js';
import { UPGRADE_SCRIPT } from '../install/install-script.js';
import type { MigrationRun, Table } from './migration-run.js';

/** Holds writers, publishers, pruning and booting instances off until the transaction ends. */
export async function lockContent(run: MigrationRun): Promise<void> {
  // It takes the install's lock. A deployment migrates before it installs, so the functions may be another version's.
  await run.script(UPGRADE_SCRIPT, 'nestjs-snapshots brings its own tables and functions up to date');
  await run.value('snapshots.lock_pruning(false)');
  const tables = await run.value<string | null>(
    `(SELECT string_agg(to_regclass(snapshots.draft_name(content))::text, ', ' ORDER BY content.id)
      FROM snapshots.content_table content WHERE content.active)`,
  );
  if (tables) await run.run(`LOCK TABLE ${tables} IN SHARE ROW EXCLUSIVE MODE`);
  await run.value('snapshots.lock_live()');
  await run.value(`snapshots.require_current_view('a SnapshotMigration')`);
}

/** Records what plain SQL has done since the last boot, so that an operation starts from a log that is level. */
export async function catchUp(run: MigrationRun): Promise<void> {
  await run.checkDeferred();
  // With an empty model this follows renamed tables and retires dropped ones.
  await run.value(`snapshots.register('{"tables": [], "unversioned": []}')`);
  await run.value('snapshots.build_flags()');
  const changed = await run.query<{ id: number }>(
    `SELECT content.id
     FROM snapshots.content_table content
     WHERE content.active
       AND (snapshots.work_for(content) <> 'code' OR content.trigger_mark IS DISTINCT FROM snapshots.trigger_mark(content))
     ORDER BY content.id`,
  );
  for (const { id } of changed) {
    await syncColumns(run, id);
    await run.query(
      'SELECT snapshots.reconcile($1, false) WHERE NOT snapshots.has_unknown_keys(snapshots.content($1))',
      [id],
    );
  }
  // Planned for a log that was nearly empty when last analysed, the rewrites would take quadratic time.
  await run.query('ANALYZE snapshots.stored_revision (table_id, key, tick)');
}

/** Reads a table's columns into the registry, and leaves all that is derived from its log to the next refresh. */
export async function syncColumns(run: MigrationRun, id: number): Promise<void> {
  await run.query('UPDATE snapshots.content_table SET built_from = NULL WHERE id = $1', [id]);
  await run.canonically(() => run.value('snapshots.sync_columns($1)', [id]));
  await run.query(
    `DELETE FROM snapshots.ownership USING snapshots.content_column stored_column
     WHERE stored_column.table_id = $1 AND stored_column.dropped AND (
       owner_table = $1 AND (stored_column.name = ANY (owner_columns) OR owner_match ? stored_column.name)
       OR owned_table = $1 AND (stored_column.name = ANY (owned_columns) OR owned_match ? stored_column.name))`,
    [id],
  );
}

/**
 * Edits the stored model as the entities are about to change, so that the next boot finds it as it would write it.
 * `isTarget` tells whether a config, an ownership, a reference or a link's end names the given table.
 */
export async function editModel(
  run: MigrationRun,
  table: Table | null,
  edit: (config: TableConfig, isTarget: (name: TableName) => boolean, id: number) => void,
): Promise<void> {
  const rows = await run.query<{ id: number; config: TableConfig }>(
    'SELECT id, config FROM snapshots.content_table',
  );
  const target = { ...rows.find(({ id }) => id === table?.id)?.config };
  for (const { id, config } of rows) {
    const isTarget = (named: TableName): boolean =>
      named === config ? id === table?.id : named.name === target.name && named.schema === target.schema;
    edit(config, isTarget, id);
    config.excluded.sort();
    config.ignored.sort();
    config.owns.sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
    await run.query('UPDATE snapshots.content_table SET config = $2 WHERE id = $1 AND config <> $2', [
      id,
      JSON.stringify(config),
    ]);
  }
}

export function dropReferences(config: TableConfig, isGone: (reference: ReferenceConfig) => boolean): void {
  config.references = config.references?.filter((reference) => !isGone(reference));
  if (config.references?.length === 0) delete config.references;
}

/** The model's ownerships are sorted by their JSON, whose keys jsonb has since reordered. */
function sortKey(o: OwnershipConfig): string {
  return JSON.stringify([
    o.schema,
    o.name,
    o.property,
    o.ownerColumns,
    o.ownerMatch,
    o.ownedColumns,
    o.ownedMatch,
  ]);
}
