import { identifier, literal } from '../database/quoting.js';
import { transform } from './change-values.js';
import type { RenameEntityOptions } from './definitions.js';
import type { MigrationRun, Table } from './migration-run.js';
import { dropReferences, editModel, syncColumns } from './registry.js';
import { level } from './rewrite-values.js';

export async function renameTable(run: MigrationRun, table: Table, to: string): Promise<void> {
  // TypeORM also renames the constraints, indexes, sequences and types that it named after the table.
  await run.runner.renameTable((await run.runner.getTable(`${table.schema}.${table.name}`))!, to);
  if (table.id === null) return;
  await run.query(
    `UPDATE snapshots.content_table SET table_name = $2, type = CASE WHEN is_link THEN $2 ELSE type END, built_from = NULL
     WHERE id = $1`,
    [table.id, to],
  );
  await editModel(run, table, (config, isTarget) => {
    if (isTarget(config) && config.isLink) config.type = to;
    const names = [config, ...config.owns, ...config.ends, ...(config.references ?? [])];
    for (const named of names.filter(isTarget)) named.name = to;
  });
}

/** The table's log stays. With no relation, it is marked as that of a table which was versioned to its end. */
export async function dropTable(run: MigrationRun, table: Table): Promise<void> {
  const { id } = table;
  if (id !== null) {
    await run.value('snapshots.retire($1)', [id]);
    await run.query('UPDATE snapshots.content_table SET relation = NULL WHERE id = $1', [id]);
    await editModel(run, table, (config, isTarget) => {
      config.owns = isTarget(config) ? [] : config.owns.filter((ownership) => !isTarget(ownership));
      dropReferences(config, isTarget);
    });
    const copies = await run.query<{ name: string }>(
      `SELECT format('%I.%I', snapshots.release_schema(release.id), content.copy_name) AS name
       FROM snapshots.release, snapshots.content($1) content
       WHERE release.copied`,
      [id],
    );
    for (const { name } of copies) await run.run(`DROP TABLE IF EXISTS ${name}`);
  }
  await run.run(`DROP TABLE ${table.path}`);
}

/** Fills a table that has just been made again with the rows that it had when it was dropped, and resumes its log. */
export async function restoreTable(run: MigrationRun, table: Table): Promise<void> {
  if (!run.isInstalled) return;
  const id = await run.value<number | null>(
    `(SELECT max(id) FROM snapshots.content_table
      WHERE NOT active AND relation IS NULL AND schema_name = $1 AND table_name = $2)`,
    [table.schema, table.name],
  );
  if (id === null) return;
  const columns = await run.query<{ name: string; value: string; sequence: string | null }>(
    `SELECT quote_ident(draft_column.name) AS name,
       format('%s::%s', snapshots.text_sql(content, draft_column.name, 'revision'), draft_column.type) AS value,
       pg_get_serial_sequence($2, draft_column.name) AS sequence
     FROM snapshots.content($1) content, snapshots.columns_of($2::text::regclass) draft_column
     WHERE NOT draft_column.generated
       AND draft_column.name <> ALL (content.excluded)
       AND draft_column.name IN (SELECT name FROM snapshots.current_columns($1))`,
    [id, table.path],
  );
  await run.run(run.sql`INSERT INTO ${table.path} (${columns.map(({ name }) => name).join(', ')}) OVERRIDING SYSTEM VALUE
    SELECT ${columns.map(({ value }) => value).join(', ')} FROM (
      SELECT DISTINCT ON (key) present, data FROM snapshots.revision WHERE table_id = ${id} ORDER BY key, tick DESC
    ) revision WHERE revision.present`);
  // Deleted records count too: a new row must not take over the history of one.
  for (const { value, sequence } of columns) {
    if (!sequence) continue;
    await run.run(run.sql`SELECT setval(${literal(sequence)}, max(${value})) FROM snapshots.revision
      WHERE revision.table_id = ${id} HAVING max(${value}) > 0`);
  }
  await run.checkDeferred();
  await run.query('UPDATE snapshots.content_table SET active = true WHERE id = $1', [id]);
  await syncColumns(run, id);
  await level(run, table, id);
}

/** Only the log knows entities, so there is nothing to do where the module is not installed. */
export async function renameEntity(
  run: MigrationRun,
  from: string,
  to: string,
  { keepValues = false }: RenameEntityOptions,
): Promise<void> {
  if (!run.isInstalled) return;
  if (!keepValues) await renameStoredValues(run, from, to);
  const rename = (name: string): string => (name === from ? to : name);
  const renameValue = keepValues ? (value: string): string => value : rename;
  const inKinds = (kinds: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(kinds).map(([value, name]) => [renameValue(value), rename(name)]));
  const inMatch = (match: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(match).map(([column, value]) => [column, renameValue(value)]));

  await editModel(run, null, (config) => {
    for (const named of [config, ...config.ends]) named.type = rename(named.type);
    config.targetType &&= rename(config.targetType);
    config.kinds = inKinds(config.kinds);
    for (const o of config.owns) [o.ownerMatch, o.ownedMatch] = [o.ownerMatch, o.ownedMatch].map(inMatch);
  });
  for (const { id, kinds } of await run.query<{ id: number; kinds: Record<string, string> }>(
    'SELECT id, kinds FROM snapshots.content_table',
  )) {
    await run.query(
      `UPDATE snapshots.content_table SET type = config ->> 'type', target_type = config ->> 'targetType', kinds = $2
       WHERE id = $1`,
      [id, JSON.stringify(inKinds(kinds))],
    );
  }
  for (const { id, matches } of await run.query<{ id: number; matches: Record<string, string>[] }>(
    'SELECT id, jsonb_build_array(owner_match, owned_match) AS matches FROM snapshots.ownership',
  )) {
    await run.query('UPDATE snapshots.ownership SET owner_match = $2, owned_match = $3 WHERE id = $1', [
      id,
      ...matches.map((match) => JSON.stringify(inMatch(match))),
    ]);
  }
}

/** By default, discriminator columns and the type columns of polymorphic ownership hold the name of a class. */
async function renameStoredValues(run: MigrationRun, from: string, to: string): Promise<void> {
  const holders = await run.query<{ path: string; name: string }>(
    `WITH naming AS (
       SELECT id, kind_column AS name FROM snapshots.content_table
       UNION SELECT owner_table, jsonb_object_keys(owner_match) FROM snapshots.ownership
       UNION SELECT owned_table, jsonb_object_keys(owned_match) FROM snapshots.ownership
     )
     SELECT snapshots.draft_name(content) AS path, naming.name
     FROM naming
     JOIN snapshots.content_table content USING (id)
     WHERE content.active AND naming.name IS NOT NULL AND EXISTS (
       SELECT FROM snapshots.revision
       WHERE revision.table_id = content.id AND (content.fill || revision.data) ->> naming.name = $1)`,
    [from],
  );
  for (const { path, name } of holders) {
    const column = identifier(name);
    await transform(run, await run.tableAt(path), {
      [name]: `CASE WHEN ${column}::text = ${literal(from)} THEN ${literal(to)} ELSE ${column} END`,
    });
  }
}
