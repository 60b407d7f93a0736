import { Logger, type OnApplicationBootstrap, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { MigrationExecutor } from 'typeorm';
import type { ContentModel, ContentTable } from '../content/content-model.js';
import type { Database } from '../database/database.js';
import { waitAtShutdown } from '../database/shutdown.js';
import { script } from '../database/sql-files.js';
import { SnapshotsError, type SnapshotsErrorCode } from '../errors/snapshots.error.js';
import type { SchemaChanges } from '../routing/schema-changes.js';
import { Installer, type InstallOptions } from './installer.js';
import { findMissingParts } from './missing-parts.js';

const POLL_MS = 1000;
const LONGEST_POLL_MS = 60_000;

/** The refusals of an install that a migration may be about to mend. */
const MENDABLE: SnapshotsErrorCode[] = ['SCHEMA_DRIFT', 'TYPE_MISMATCH', 'INVALID_MODEL'];

type Occasion = 'at boot' | 'after a change' | 'last chance';

/** Why the install waits for a migration: it has been refused, or a table or a column is missing. */
interface Wait {
  reason: string;
  isRefused: boolean;
}

/**
 * Keeps the database and the content model in step with the application's tables: at boot, and after each change that
 * the application makes to them. While the model names a table or a column that is not there, it waits for a migration.
 * Then the tables that have a history go on as they were, and the others are refused.
 */
export class SchemaFollower implements OnModuleInit, OnApplicationBootstrap, OnModuleDestroy {
  private readonly logger = new Logger('Snapshots');
  private readonly installer: Installer;
  private readonly model: ContentModel;
  private wait: Wait | undefined;
  private poll: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly database: Database,
    private readonly changes: SchemaChanges,
    private readonly options: InstallOptions,
  ) {
    this.installer = new Installer(database, options);
    this.model = this.installer.newModel();
  }

  async boot(): Promise<ContentModel> {
    await this.between(async () => {
      this.changes.follow = () => this.apart(() => this.followChange());
      await this.database.learnDefaultIsolation();
      await this.follow('at boot');
    });
    return this.model;
  }

  /** Since the boot, the application may have migrated by other means, such as a second data source. */
  async onModuleInit(): Promise<void> {
    await this.between(async () => {
      if (this.wait || (await this.installer.drift()).length > 0) await this.follow('at boot');
    });
  }

  /** An application that has nothing left to migrate with must not start. */
  async onApplicationBootstrap(): Promise<void> {
    if (!this.wait) return;
    await this.between(async () => this.follow((await this.mayMigrateLater()) ? 'at boot' : 'last chance'));
    this.warnIfWaiting();
    this.pollWhileWaiting();
  }

  async onModuleDestroy(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.poll);
    if (!this.changes.isRunning)
      await waitAtShutdown(
        'The install',
        this.changes.between(() => undefined),
      );
  }

  /** The application may go on after a failure, so the install is then tried again. */
  private async followChange(): Promise<void> {
    try {
      await this.follow('after a change');
      if (this.wait?.isRefused) this.warnIfWaiting();
    } catch (error) {
      this.wait = { reason: (error as Error).message, isRefused: true };
      if (error instanceof SnapshotsError) this.useTables([]);
      throw error;
    } finally {
      this.pollWhileWaiting();
    }
  }

  private async follow(occasion: Occasion): Promise<void> {
    const { installer } = this;
    await this.forgetDroppedTables();
    const wait = await this.installOrWait(occasion);
    this.wait = wait;

    // After a refusal, live cannot be trusted. So every table is refused, as if it had no history.
    const hasTables = !wait || (!wait.isRefused && (await installer.routinesState()) === 'usable');
    this.useTables(hasTables ? await installer.registeredTables() : []);
  }

  private useTables(tables: ContentTable[]): void {
    this.model.setTables(tables);
    this.database.caches.forget();
  }

  private async installOrWait(occasion: Occasion): Promise<Wait | undefined> {
    const problems = await this.installer.drift();
    const mayWait = occasion !== 'last chance';
    if (mayWait && problems.length > 0 && !this.isVerifying) {
      const { tables, columns } = await findMissingParts(this.database, this.installer.tables);
      if (tables.length + columns.length > 0) {
        // What is registered may name the very columns that a change has taken away.
        await this.prepareToWait(problems, occasion === 'after a change' && columns.length === 0);
        return { reason: `The database lacks ${[...tables, ...columns].join(', ')}.`, isRefused: false };
      }
      if (occasion === 'at boot' && (await this.isHalfMigrated()))
        return { reason: 'Some of them are still pending.', isRefused: false };
    }

    try {
      await this.installer.boot(problems);
      return undefined;
    } catch (error) {
      const isMendable = error instanceof SnapshotsError && MENDABLE.includes(error.code);
      if (!mayWait || !isMendable || !(await this.hasPendingMigrations())) throw error;
      return { reason: error.message, isRefused: true };
    }
  }

  /**
   * Whether the tables have come while an instance was waiting for them, and more migrations are to follow. Those may
   * seed the tables. An install before them would leave the rows out of the baseline, and so off live.
   */
  private async isHalfMigrated(): Promise<boolean> {
    if (this.database.dataSource.options.synchronize || !(await this.hasPendingMigrations())) return false;
    if (this.wait) return !this.wait.isRefused;
    return (await this.installer.routinesState()) === 'usable' && this.database.value('snapshots.is_new()');
  }

  private async forgetDroppedTables(): Promise<void> {
    const { database, changes } = this;
    if (!changes.hasDropped || this.isVerifying) return;
    const state = await this.installer.routinesState();
    if (state === 'usable')
      await database.retrying({}, () => database.value('snapshots.forget_dropped_tables()'));
    if (state === 'missing') await database.query(script('install/drop-copies.script.sql'));
    changes.hasDropped = false;
  }

  /** The feed, the schedules and the tables that have a history need the module's own tables and functions. */
  private async prepareToWait(problems: string[], mustRefresh: boolean): Promise<void> {
    if (!mustRefresh && (await this.installer.routinesState()) === 'usable') return;
    await this.installer.installWithoutModel(problems);
    await this.database.value('snapshots.keep_new()');
  }

  /** A new database may be about to be synchronized. */
  private async mayMigrateLater(): Promise<boolean> {
    if (this.isVerifying) return false;
    if (await this.hasPendingMigrations()) return true;
    return !this.wait?.isRefused && this.database.value<boolean>('snapshots.is_new()');
  }

  /** A role that may not read TypeORM's table of migrations cannot run them either. */
  private async hasPendingMigrations(): Promise<boolean> {
    const { dataSource } = this.database;
    if (dataSource.migrations.length === 0) return false;
    const pending = await new MigrationExecutor(dataSource).getPendingMigrations().catch(() => []);
    return pending.length > 0;
  }

  private warnIfWaiting(): void {
    if (this.wait) this.logger.warn(`The install waits until your migrations have run. ${this.wait.reason}`);
  }

  /** Another instance may be the one that migrates, or that installs. */
  private pollWhileWaiting(pause = POLL_MS): void {
    clearTimeout(this.poll);
    if (!this.wait || this.isStopped) return;
    const check = async (): Promise<void> => {
      const isOpen = !this.isStopped && this.database.dataSource.isInitialized;
      if (isOpen && this.wait && (await this.hasMigrated(this.wait))) await this.follow('at boot');
    };
    const tryLater = (error: Error): void => {
      this.database.warnings.once(`The install has failed, and is tried again: ${error.message}`);
      this.pollWhileWaiting(Math.min(pause * 2, LONGEST_POLL_MS));
    };
    this.poll = setTimeout(
      () => void this.between(check).then(() => this.pollWhileWaiting(), tryLater),
      pause,
    ).unref();
  }

  private async hasMigrated({ isRefused }: Wait): Promise<boolean> {
    if (isRefused) return !(await this.hasPendingMigrations());
    const { tables, columns } = await findMissingParts(this.database, this.installer.tables);
    if (tables.length + columns.length > 0) return false;
    return !(await this.isHalfMigrated()) || (await this.installer.drift()).length === 0;
  }

  private get isVerifying(): boolean {
    return this.options.install === 'verify';
  }

  private between(work: () => Promise<void>): Promise<void> {
    return this.changes.between(() => this.apart(work));
  }

  private apart(work: () => Promise<void>): Promise<void> {
    return this.database.scope.runApart({ stage: undefined, isLongWork: true }, work);
  }
}
