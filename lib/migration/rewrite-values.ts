import { identifier, literal } from '../database/quoting.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { draftsReadBy, evaluate, refuseTriggerReads } from './draft-reads.js';
import type { MigrationRun, Table } from './migration-run.js';
import { syncColumns } from './registry.js';
import {
  draftKey,
  markSoftDeletions,
  mayRead,
  namesColumn,
  type StoredColumn,
  storedColumns,
} from './stored-columns.js';

export interface NewValue {
  column: string;
  expression: string;
  /** The column's new type, if it gets one. */
  type?: string;
}

interface Computed {
  column: StoredColumn;
  /** A temporary table: each value with the record and the ticks of the revisions that take it. */
  values: string;
  isRetyped: boolean;
}

/**
 * Gives columns new values in every revision, and runs the statement that does the same to the draft.
 * Afterwards each draft row equals its last revision, and revisions that were equal are equal still.
 */
export async function rewriteValues(
  run: MigrationRun,
  table: Table,
  values: NewValue[],
  draftStatement?: string,
): Promise<void> {
  const { id } = table;
  const changeDraft = async (): Promise<void> => {
    if (draftStatement) await run.uncaptured(table, draftStatement);
  };
  if (id === null) return changeDraft();
  const changed = values.map(({ column }) => column);
  const triggers = await run.value<string | null>('snapshots.own_trigger_source($1)', [table.path]);
  // The log comes first, so that a subquery sees the same draft for both.
  const computed = await compute(run, table, id, values, triggers);
  const read = await draftsReadBy(run, changeDraft, table);
  await run.query(
    'CREATE TEMPORARY TABLE snapshots_live_keys AS SELECT snapshots.feed_before_rewrite($1, $2) AS keys',
    [id, changed],
  );
  const hasOverruled = await store(run, table, id, computed);
  await regenerate(run, table, id, changed);
  const hasLevelled = await level(run, table, id);
  if (triggers !== null && (hasOverruled || hasLevelled)) await refuseTriggerReads(run, table, read);

  const deleteColumn = await run.value<string | null>('(snapshots.content($1)).delete_column', [id]);
  if (values.some(({ column }) => column === deleteColumn)) await markSoftDeletions(run, id);
  await run.query('SELECT snapshots.feed_after_rewrite($1, keys) FROM pg_temp.snapshots_live_keys', [id]);
  await run.run('DROP TABLE pg_temp.snapshots_live_keys');
}

/** Works out again, in every revision, the generated columns that read these. */
export async function regenerate(
  run: MigrationRun,
  table: Table,
  id: number,
  changed: string[],
): Promise<void> {
  const generated = (await run.columns(table))
    .filter((c) => c.generated && changed.some((column) => mayRead(c.initial!, table.name, column)))
    .map(({ name, initial }) => ({ column: name, expression: initial! }));
  if (generated.length > 0) await store(run, table, id, await compute(run, table, id, generated, null));
}

/** Runs under the session's own settings, as the draft's statement does. Values become text only in `store`. */
async function compute(
  run: MigrationRun,
  table: Table,
  id: number,
  values: NewValue[],
  triggers: string | null,
): Promise<Computed[]> {
  const columns = await storedColumns(run, id);
  const row = columns.map(({ value, name }) => `${value} AS ${identifier(name)}`).join(', ');
  const computed: Computed[] = [];
  for (const { column: name, expression, type } of values) {
    const column = columns.find((candidate) => candidate.name === name)!;
    if (column.excluded) continue;
    const keepsOldLabels = !type && column.hasOldLabels;
    const valueType = type ?? (keepsOldLabels ? column.readType : (await run.column(table, name)).type);
    const value = keepsOldLabels ? `(${expression})::text::${valueType}` : expression;
    const into = `pg_temp.snapshots_values_${computed.length}`;
    const inputs = decidingColumns(table, columns, column, expression, triggers).map(
      ({ text }) => `, ${text}`,
    );
    await run.run(
      `CREATE TABLE ${into} (key text COLLATE "C", ticks bigint[], is_latest boolean, value ${valueType})`,
    );
    await evaluate(
      run,
      table,
      name,
      run.sql`INSERT INTO ${into} SELECT "$key", "$ticks", "$latest", ${value} FROM (
          SELECT alike.key AS "$key", alike.ticks AS "$ticks", alike.is_latest AS "$latest", ${row} FROM (
            SELECT revision.key, array_agg(revision.tick) AS ticks, max(revision.tick) AS last,
              max(revision.tick) = max(max(revision.tick)) OVER (PARTITION BY revision.key) AS is_latest
            FROM snapshots.revision WHERE revision.table_id = ${id} GROUP BY revision.key${inputs.join('')}
          ) alike, snapshots.revision_at(${id}, alike.key, alike.last) revision OFFSET 0
        ) ${identifier(table.name)}; ANALYZE ${into} (key, is_latest)`,
    );
    computed.push({ column, values: into, isRetyped: type !== undefined });
  }
  return computed;
}

/**
 * A record's revisions that agree on these columns share one result, so that even a random value makes no
 * difference between them. Nor may an ignored or excluded column make one in a column that is compared.
 * A trigger that names the column may set it from any other.
 */
function decidingColumns(
  table: Table,
  columns: StoredColumn[],
  target: StoredColumn,
  expression: string,
  triggers: string | null,
): StoredColumn[] {
  const isCompared = ({ ignored, excluded }: StoredColumn): boolean => !ignored && !excluded;
  const read = columns.filter(({ name }) => mayRead(expression, table.name, name));
  if (target.ignored) return read.filter(({ excluded }) => !excluded);
  const maySetIt = !target.isKey && triggers !== null && namesColumn(triggers, target.name);
  return read.every(isCompared) && !maySetIt ? read : columns.filter(isCompared);
}

/** Returns whether the draft has got another result than the log, for any record. */
async function store(run: MigrationRun, table: Table, id: number, computed: Computed[]): Promise<boolean> {
  let hasOverruled = false;
  await run.canonically(async () => {
    for (const { column, values, isRetyped } of computed) {
      await run.run(
        run.sql`UPDATE snapshots.rewritable_revision revision
          SET stored_data = revision.data || jsonb_build_object($2::text, computed.value::text)
          FROM ${values} computed, unnest(computed.ticks) taker(tick)
          WHERE (revision.table_id, revision.key, revision.tick) = ($1, computed.key, taker.tick)
            AND (NOT revision.data ? $2 OR revision.data ->> $2 IS DISTINCT FROM computed.value::text COLLATE "C")`,
        [id, column.name],
      );
      await run.query(
        `WITH filled AS (UPDATE snapshots.content_table SET fill = fill - $2::text WHERE id = $1)
         UPDATE snapshots.content_column SET labels = NULL WHERE table_id = $1 AND name = $2 AND $3`,
        [id, column.name, isRetyped],
      );
    }
    const temporary = computed.map(({ values }) => values);
    if (computed.some(({ column }) => column.isKey))
      await run.value('snapshots.rekey($1, $2)', [id, temporary]);
    // Where the draft got another result than the log, as with a random value, the draft's stands.
    const key = await draftKey(run, id);
    for (const { column, values } of computed.filter((c) => !c.column.ignored && !c.column.isKey)) {
      const drafted = `draft.${identifier(column.name)}::text COLLATE "C"`;
      const overruled = await run.run(run.sql`
        WITH drafted AS MATERIALIZED (
          SELECT computed.key, unnest(computed.ticks) AS tick, ${drafted} AS text
          FROM ${values} computed
          JOIN ${table.path} draft ON ${key} = computed.key AND ${drafted} IS DISTINCT FROM computed.value::text
          WHERE computed.is_latest
        ), overruled AS (
          UPDATE snapshots.rewritable_revision revision
          SET stored_data = revision.data || jsonb_build_object(${literal(column.name)}, drafted.text)
          FROM drafted
          WHERE (revision.table_id, revision.key, revision.tick) = (${id}, drafted.key, drafted.tick)
        )
        SELECT FROM drafted LIMIT 1`);
      hasOverruled ||= overruled.length > 0;
    }
    if (temporary.length > 0) await run.run(`DROP TABLE ${temporary.join(', ')}`);
  });
  // The log has these values already, so they must not pass for those of a plain migration.
  await run.value('snapshots.record_catalog(snapshots.content($1))', [id]);
  await syncColumns(run, id);
  return hasOverruled;
}

/**
 * Takes over what the application's own triggers did to other columns, into the revisions that equal the last.
 * Returns whether they did anything.
 */
export async function level(run: MigrationRun, table: Table, id: number): Promise<boolean> {
  const differing = await run.canonically(async () => {
    const unlogged = await run.value<string>('snapshots.unlogged_rows_sql(snapshots.content($1))', [id]);
    const rows = await run.run<{ key: string; isStray: boolean }>(run.sql`
      WITH differing AS (${unlogged}), levelled AS (
        UPDATE snapshots.rewritable_revision revision
        SET stored_data = revision.data || (differing.drafted - (snapshots.content(${id})).ignored)
        FROM differing
        WHERE revision.table_id = ${id}
          AND revision.key = differing.key
          AND differing.drafted IS NOT NULL
          AND snapshots.same(${id}, revision.data, differing.logged)
      )
      SELECT key, drafted IS NULL OR present IS NOT TRUE AS "isStray" FROM differing ORDER BY 2 DESC LIMIT 1`);
    return rows.at(0);
  });
  if (!differing?.isStray) return differing !== undefined;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `After the change, the key ${differing.key} of ${table.name} is in only one of the table and its history. ` +
      'Make a key with an expression that gives the same result every time.',
  );
}
