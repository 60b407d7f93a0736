import { Logger, type OnApplicationBootstrap, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { MigrationExecutor } from 'typeorm';
import type { ContentModel } from '../content/content-model.js';
import type { Database } from '../database/database.js';
import { script } from '../database/sql-files.js';
import type { SchemaChanges } from '../routing/schema-changes.js';
import { Installer, type InstallOptions } from './installer.js';
import { findMissingParts, type MissingParts } from './missing-parts.js';

const POLL_MS = 1000;

/**
 * Keeps the database and the content model in step with the application's tables: at boot, and after each change that
 * the application makes to them. While the model names a table or a column that is not there, it waits for a migration.
 * Then the tables that have a history go on as they were, and the others are refused.
 */
export class SchemaFollower implements OnModuleInit, OnApplicationBootstrap, OnModuleDestroy {
  private readonly logger = new Logger('Snapshots');
  private readonly installer: Installer;
  private readonly model: ContentModel;
  /** Undefined unless it waits. */
  private missing: MissingParts | undefined;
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
      this.changes.follow = () => this.apart(() => this.follow('after a change'));
      await this.database.learnDefaultIsolation();
      await this.follow('at boot');
    });
    return this.model;
  }

  /** Since the boot, the application may have migrated by other means, such as a second data source. */
  async onModuleInit(): Promise<void> {
    await this.between(async () => {
      if (this.missing || (await this.installer.drift()).length > 0) await this.follow('at boot');
    });
  }

  /** An application that has nothing left to migrate with must not start. */
  async onApplicationBootstrap(): Promise<void> {
    if (!this.missing) return;
    await this.between(async () => this.follow((await this.mayMigrateLater()) ? 'at boot' : 'last chance'));
    this.warnIfWaiting();
    this.pollWhileWaiting();
  }

  async onModuleDestroy(): Promise<void> {
    this.isStopped = true;
    clearTimeout(this.poll);
    if (!this.changes.isRunning) await this.changes.between(() => undefined);
  }

  private async follow(occasion: 'at boot' | 'after a change' | 'last chance'): Promise<void> {
    const { installer } = this;
    await this.forgetDroppedTables();
    const problems = await installer.drift();
    const missing =
      problems.length > 0 && occasion !== 'last chance' ? await this.findReasonToWait() : undefined;

    if (missing) await this.prepareToWait(missing, problems, occasion === 'after a change');
    else await installer.boot(problems);
    this.missing = missing;

    const hasRegistry = !missing || (await installer.routinesState()) === 'usable';
    this.model.setTables(hasRegistry ? await installer.registeredTables() : []);
    this.database.caches.forget();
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

  /** With `install: 'verify'`, only a migration of the application's can still install the module. */
  private async findReasonToWait(): Promise<MissingParts | undefined> {
    if (this.isVerifying && !(await this.hasPendingMigrations())) return undefined;
    const missing = await findMissingParts(this.database, this.installer.tables);
    return this.isVerifying || missing.tables.length + missing.columns.length > 0 ? missing : undefined;
  }

  /** The feed, the schedules and the tables that have a history need the module's own tables and functions. */
  private async prepareToWait(missing: MissingParts, problems: string[], hasChanged: boolean): Promise<void> {
    if (this.isVerifying) return;
    const isUsable = (await this.installer.routinesState()) === 'usable';
    // What is registered may name the very columns that a change has taken away.
    const canRefresh = hasChanged && missing.columns.length === 0;
    if (isUsable && !canRefresh) return;
    await this.installer.installWithoutModel(problems);
    await this.database.value('snapshots.keep_new()');
  }

  private async mayMigrateLater(): Promise<boolean> {
    if (this.isVerifying) return false;
    return (await this.hasPendingMigrations()) || this.database.value<boolean>('snapshots.is_new()');
  }

  /** A role that may not read TypeORM's table of migrations cannot run them either. */
  private async hasPendingMigrations(): Promise<boolean> {
    const { dataSource } = this.database;
    if (dataSource.migrations.length === 0) return false;
    const pending = await new MigrationExecutor(dataSource).getPendingMigrations().catch(() => []);
    return pending.length > 0;
  }

  private warnIfWaiting(): void {
    if (!this.missing) return;
    const names = [...this.missing.tables, ...this.missing.columns].join(', ');
    this.logger.warn(`The database lacks ${names}. The install waits until your migrations have run.`);
  }

  /** Another instance may be the one that migrates. */
  private pollWhileWaiting(): void {
    if (!this.missing || this.isStopped) return;
    const check = async (): Promise<void> => {
      if (this.missing && !this.isStopped && !(await this.findReasonToWait())) await this.follow('at boot');
    };
    this.poll = setTimeout(() => {
      void this.between(check)
        .catch((error: Error) => this.database.warnings.once(`The install has failed: ${error.message}`))
        .then(() => this.pollWhileWaiting());
    }, POLL_MS).unref();
  }

  private get isVerifying(): boolean {
    return this.options.install === 'verify';
  }

  private between(work: () => Promise<void>): Promise<void> {
    return this.changes.between(() => this.apart(work));
  }

  private apart(work: () => Promise<void>): Promise<void> {
    return this.database.scope.runApart({ stage: undefined }, work);
  }
}
