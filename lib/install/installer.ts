import { Logger } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import type { ContentOptions } from '../content/content-options.js';
import { readTables } from '../content/read-tables.js';
import { isSameTable, rootOf, type TableConfig, tableName } from '../content/table-config.js';
import type { Database } from '../database/database.js';
import { literal } from '../database/quoting.js';
import { INSUFFICIENT_PRIVILEGE, READ_ONLY_TRANSACTION, sqlStateOf } from '../database/sql-errors.js';
import { LIFT_LIMITS, RESTORE_LIMITS } from '../database/time-limits.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { equalKeysIn } from '../revisions/equal-keys.js';
import { InstallRun, type Report } from './install-run.js';
import {
  FORMAT,
  NEWER_FORMAT,
  ROUTINES_STATE,
  type RoutinesState,
  UPGRADE_SCRIPT,
} from './install-script.js';

export interface InstallOptions<Content = ContentOptions[]> {
  /** With `'verify'`, boot runs no DDL and fails if any is needed. Defaults to `'auto'`. */
  install?: 'auto' | 'verify';
  /** The status of the rows that a table has when it first comes under version control. Defaults to `'published'`. */
  baseline?: 'published' | 'draft';
  /** The decorators' options, for an `EntitySchema` or an entity that you cannot decorate. */
  content?: Content;
}

type Orders = Pick<ContentTable, 'listOrders' | 'orderColumns'>;

type RegisteredTable = Omit<ContentTable, 'metadata' | 'ownedProperties' | keyof Orders> & {
  place: string | null;
  warnings: string[];
};

const NO_MODEL = JSON.stringify({ baseline: 'published', tables: [], unversioned: [] });

/** By the state with which PostgreSQL refuses an install. */
const FIXES = new Map<string | undefined, string>([
  [
    INSUFFICIENT_PRIVILEGE,
    'Run "nestjs-snapshots install" as a role that owns the tables, sees all their rows and may create schemas.',
  ],
  [READ_ONLY_TRANSACTION, 'Run "nestjs-snapshots install" on the primary, with a connection that may write.'],
]);

/** Makes the database fit the application's content model. */
export class Installer {
  private readonly logger = new Logger('Snapshots');
  private readonly toLog: Report = (step) => this.logger.log(step);
  readonly tables: [EntityMetadata, TableConfig][];
  /** The content model, as the database's functions take it. */
  private readonly model: string;

  constructor(
    private readonly database: Database,
    private readonly options: InstallOptions,
    /** False if the application may list entities in a `content` option that is not at hand. Then no capture is ended. */
    knowsAllContent = true,
  ) {
    const { dataSource } = database;
    this.tables = [...readTables(dataSource, options.content ?? [])];
    const captured = new Set(this.tables.map(([metadata]) => metadata.tablePath));
    this.model = JSON.stringify({
      baseline: options.baseline,
      tables: this.tables.map(([, config]) => config),
      unversioned: dataSource.entityMetadatas
        .filter((m) => knowsAllContent && rootOf(m) === m && !captured.has(m.tablePath))
        .map(tableName),
    });
  }

  /** Installs or verifies, and records what was written unseen. `problems` is the result of `drift`. */
  async boot(problems: string[]): Promise<void> {
    if (problems.length > 0 && this.options.install === 'verify') {
      throw new SnapshotsError(
        'SCHEMA_DRIFT',
        `${problems.join(' ')} With install: 'verify' nothing is changed at boot. Run "nestjs-snapshots install".`,
        { problems },
      );
    }
    await (problems.length > 0 ? this.install() : this.catchUp()).catch(explainRefusal(problems));
    await this.checkTables();
    await this.database.value('snapshots.note_unversioned_tables($1)', [this.model]);
    const warnings = 'snapshots.outside_reference_warnings() || snapshots.unknown_value_warnings()';
    for (const warning of await this.database.value<string[]>(warnings)) this.logger.warn(warning);
  }

  /** A replica leaves that to the primary. */
  async catchUp(): Promise<void> {
    const { database } = this;
    await database.retrying({}, () =>
      database.value(
        `CASE WHEN current_setting('transaction_read_only') = 'off' THEN snapshots.catch_up() END`,
      ),
    );
  }

  /** Installs the module's own tables and functions, and follows the tables that it has. It takes on no other. */
  async installWithoutModel(problems: string[]): Promise<void> {
    const script = this.script(NO_MODEL, true);
    await new InstallRun(this.database, this.toLog).run(script).catch(explainRefusal(problems));
  }

  /** Fails if a row-level security policy, or a generated column, cannot be applied outside the draft. */
  async checkTables(): Promise<void> {
    const problems = await this.database.value<string[]>(
      `array_remove(ARRAY(
         SELECT snapshots_past.policy_problem(draft.relation, snapshots.policy_columns(content))
         FROM snapshots.content_table content, snapshots.draft_of(content) draft
         WHERE content.id IN (SELECT snapshots.registered(entry) FROM jsonb_array_elements($1::jsonb -> 'tables') entry)
         ORDER BY content.id), NULL) || snapshots.unstaged_problems()`,
      [this.model],
    );
    if (problems.length > 0) throw new SnapshotsError('INVALID_MODEL', problems.join(' '), { problems });
  }

  /** What `install` would mend. It changes nothing. */
  async drift(isQuick = false): Promise<string[]> {
    const state = await this.routinesState();
    if (state === 'missing') return ['nestjs-snapshots is not installed in this database.'];
    if (state === 'too new') throw new SnapshotsError('NEWER_FORMAT', NEWER_FORMAT);
    if (state === 'outdated') return ['The database was set up by another version of nestjs-snapshots.'];
    return this.database.value<string[]>(isQuick ? 'snapshots.quick_drift($1)' : 'snapshots.drift($1)', [
      this.model,
    ]);
  }

  async routinesState(): Promise<RoutinesState | 'missing'> {
    if (await this.database.value<boolean>(`to_regclass('snapshots.installation') IS NULL`)) return 'missing';
    const [format] = await this.database.query<{ isTooNew: boolean; isReached: boolean }>(
      `SELECT bool_or(number > $1 AND breaking) AS "isTooNew", bool_or(number = $1) AS "isReached"
       FROM snapshots.migration`,
      [FORMAT],
    );
    if (format.isTooNew) return 'too new';
    return format.isReached ? this.database.value(ROUTINES_STATE) : 'outdated';
  }

  /** All that `install` does, for one transaction. */
  sql(): string {
    return `\n${LIFT_LIMITS}${this.script(this.model, false)}${RESTORE_LIMITS}`;
  }

  /** Instances that start together take turns, and the later ones find nothing to do. */
  install(report = this.toLog): Promise<void> {
    return new InstallRun(this.database, report).run(this.script(this.model, true));
  }

  private script(model: string, leavesIndexes: boolean): string {
    const { database } = this;
    const install = `${database.sql('snapshots.install')}(${literal(model)}, ${leavesIndexes})`;
    return `${database.sql(UPGRADE_SCRIPT)}SELECT ${install};\n`;
  }

  /** A model with no tables yet. `registeredTables` has them. */
  newModel(): ContentModel {
    const entities = this.tables.map(([metadata]) => metadata);
    return new ContentModel(this.database.dataSource, entities, equalKeysIn(this.database));
  }

  async registeredTables(): Promise<ContentTable[]> {
    const rows = await this.database.query<RegisteredTable>(
      `SELECT content.id, content.type, content.active, content.staged, content.ignored, content.excluded,
         content.warnings, known.place,
         content.schema_name AS "schemaName", content.table_name AS "tableName", content.copy_name AS "copyName",
         content.is_link AS "isLink", content.title_column AS "titleColumn", content.key_columns AS "keyColumns",
         content.delete_column AS "deleteColumn", content.config ? 'titleFrom' AS "hasOwnedTitle",
         content.config ? 'localeColumn' AS "hasLocale",
         ARRAY(SELECT kind.value FROM jsonb_each_text(content.kinds) kind) AS subtypes,
         EXISTS (SELECT FROM snapshots.draft_of(content) WHERE pg_table_is_visible(relation)) AS "isOnPath",
         snapshots.key_has_spellings(content) AS "hasKeySpellings",
         snapshots.has_plain_key(content) AS "hasPlainKey",
         ARRAY(SELECT unnest(lookup.names) FROM snapshots.lookups(content) lookup) AS "locatedColumns",
         snapshots.is_open_link(content) AS "isOpenLink",
         snapshots.unstaged_columns(content) AS unstaged,
         snapshots.policy_columns(content) AS "policyColumns",
         snapshots.owner_tables(content.id) AS "ownerTables"
       FROM snapshots.content_table content
       LEFT JOIN (
         SELECT snapshots.registered(listed.entry) AS id, listed.place
         FROM jsonb_array_elements($1::jsonb -> 'tables') WITH ORDINALITY listed(entry, place)) known USING (id)
       ORDER BY content.id`,
      [this.model],
    );
    const known = rows.filter(({ place }) => place !== null);
    const ids = new Map(known.map(({ place, id }) => [this.tables[Number(place) - 1][1], id]));
    return rows.map(({ place, warnings, ...table }): ContentTable => {
      for (const warning of warnings) this.logger.warn(warning);
      const [metadata, config] = place === null ? [] : this.tables[Number(place) - 1];
      const ownedProperties = config ? this.ownedProperties(config) : [];
      return { ...table, metadata, ownedProperties, ...this.ordersOf(config, ids) };
    });
  }

  private ordersOf(config: TableConfig | undefined, ids: Map<TableConfig, number>): Orders {
    if (!config) return { listOrders: [], orderColumns: [] };
    const configs = [...ids.keys()];
    const lists = new Map<string, Map<number, string>>();
    for (const { property, orderColumn, ...name } of config.owns) {
      if (orderColumn === undefined) continue;
      const owned = configs.find((table) => isSameTable(table, name));
      if (owned) lists.set(property, (lists.get(property) ?? new Map()).set(ids.get(owned)!, orderColumn));
    }
    const sorting = [config, ...configs.flatMap(({ owns }) => owns).filter((o) => isSameTable(o, config))];
    return {
      listOrders: [...lists].map(([property, columns]) => ({ property, columns })),
      orderColumns: [...new Set(sorting.flatMap(({ orderColumn }) => orderColumn ?? []))],
    };
  }

  /** A junction that nobody owns through is kept with its record, but is no owned relation. */
  private ownedProperties({ owns, kindColumn }: TableConfig): ContentTable['ownedProperties'] {
    return owns
      .filter(
        ({ name, schema, property }) =>
          !this.tables.some(
            ([, t]) =>
              t.name === name &&
              t.schema === schema &&
              t.isLink &&
              !t.owns.some((o) => o.property === property),
          ),
      )
      .map(({ property, ownerMatch, heldByOwned }) => ({
        property,
        kind: kindColumn ? ownerMatch[kindColumn] : undefined,
        single: !heldByOwned,
      }));
  }
}

function explainRefusal(problems: string[]): (error: Error) => never {
  return (error) => {
    const fix = FIXES.get(sqlStateOf(error));
    if (!fix) throw error;
    const refusal = `PostgreSQL refused to bring the history up to date: ${error.message}.`;
    throw new SnapshotsError('SCHEMA_DRIFT', [...problems, refusal, fix].join(' '), { problems });
  };
}
