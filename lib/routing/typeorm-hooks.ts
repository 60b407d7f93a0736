import { Injectable, type OnApplicationShutdown, type OnModuleInit } from '@nestjs/common';
import {
  type EntityManager,
  type EntityMetadata,
  EntitySchema,
  type EntitySubscriberInterface,
  type EntityTarget,
  type ObjectLiteral,
  type QueryRunner,
} from 'typeorm';
import type { PostgresDriver } from 'typeorm/driver/postgres/PostgresDriver.js';
import { ContentModel } from '../content/content-model.js';
import { awaitedByTransaction } from '../database/awaiting.js';
import { Database } from '../database/database.js';
import type { Pool } from '../database/side-statements.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { EarlyStatements } from './early-statements.js';
import { leaveHooks, removeLeftHooks } from './left-hooks.js';
import { type Cache, QueryCache } from './query-cache.js';
import { RoutedRunner } from './routed-runner.js';
import { SchemaChanges } from './schema-changes.js';
import { StatementRouter } from './statement-router.js';

type Save = (target: EntityTarget<ObjectLiteral>, given?: object, ...rest: unknown[]) => Promise<unknown>;

/**
 * What the module changes in TypeORM, beside `SchemaChanges`. Each hook is on the application's own data source,
 * never on a prototype, so that two applications can share a process.
 */
@Injectable()
export class TypeOrmHooks implements OnModuleInit, OnApplicationShutdown {
  private readonly undo: (() => void)[] = [];
  /** The names of the replaced methods that TypeORM has called. */
  private readonly called = new Set<string>();

  constructor(
    private readonly database: Database,
    private readonly router: StatementRouter,
    model: ContentModel,
    private readonly early: EarlyStatements,
    changes: SchemaChanges,
  ) {
    this.undo.push(() => changes.stopWatching());
    const { driver, queryResultCache } = database.dataSource;
    const adopt = (runner: QueryRunner): void => new RoutedRunner(runner, database, router).install();
    early.handOver({ adopt, noteBuilt: (...given) => router.noteBuiltEarly(...given) });
    this.replace(driver, 'escapeQueryWithParameters', (original) => (...given) => {
      this.called.add('escapeQueryWithParameters');
      const [sql, parameters] = original(...given);
      const { stage } = database.scope.current;
      return [stage ? router.noteBuilt(sql, parameters, stage) : sql, parameters];
    });
    this.replace(driver, 'createQueryRunner', (original) => (mode) => {
      this.called.add('createQueryRunner');
      // A replica may lack the revisions that a preview names.
      const { needsLatest, stage } = database.scope.current;
      const runner = original(needsLatest || stage?.pin.laid ? 'master' : mode);
      adopt(runner);
      return runner;
    });
    this.replace(
      driver as PostgresDriver,
      'obtainMasterConnection',
      (original) => () =>
        database.sideStatements.obtain((driver as PostgresDriver).master as Pool, original as never),
    );
    if (queryResultCache) this.separateCachedResults(queryResultCache);
    this.rememberEntities(model);
    this.rememberSavedObjects(model);
    this.watchTransactions(model);
    this.replace(driver, 'connect', (original) => () => {
      removeLeftHooks(database.dataSource);
      return original();
    });
    this.checkFit();
  }

  /** What read content before the module had its options got the draft, whatever they say. */
  async onModuleInit(): Promise<void> {
    const statements = [...this.early.sentWithoutOptions];
    this.early.sentWithoutOptions.clear();
    if (!this.database.scope.defaultStage) return;

    const reason = await this.router.findDraftRead(statements);
    if (!reason) return;
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      `A provider sent a statement that ${reason} before SnapshotsModule had its options, so it got the draft, ` +
        "although defaultStage is 'live'. Send it in onModuleInit, or let the provider inject StageService.",
    );
  }

  onApplicationShutdown(): void {
    leaveHooks(this.database.dataSource, () => {
      for (const step of this.undo.splice(0).reverse()) step();
    });
  }

  /** A hook that TypeORM passes by would let a stage read the draft. This sends nothing to the database. */
  private checkFit(): void {
    const { dataSource } = this.database;
    dataSource.createQueryBuilder().select('1').fromDummy().getQueryAndParameters();
    const runner = dataSource.createQueryRunner();
    void runner.release();

    const unheard = ['escapeQueryWithParameters', 'createQueryRunner'].find((name) => !this.called.has(name));
    if (unheard) throw misfit(`does not call its driver's ${unheard}`);
    if (!('transactionDepth' in runner)) throw misfit('does not tell how deeply transactions are nested');
  }

  private separateCachedResults(cache: Cache): void {
    const staged = new QueryCache(this.database, {
      getFromCache: cache.getFromCache.bind(cache),
      storeInCache: cache.storeInCache.bind(cache),
      isExpired: cache.isExpired.bind(cache),
      remove: cache.remove.bind(cache),
    });
    this.replace(cache, 'getFromCache', () => staged.getFromCache.bind(staged));
    this.replace(cache, 'storeInCache', () => staged.storeInCache.bind(staged));
    this.replace(cache, 'isExpired', () => staged.isExpired.bind(staged));
    this.replace(cache, 'remove', () => staged.remove.bind(staged));
    this.subscribe({
      afterTransactionCommit: () => staged.noteCommit(),
      // Two kinds of statement change live with no transaction around them: those of writeLive, and unstaged deletes.
      afterQuery: ({ rawResults }) => {
        const isDelete = (rawResults as { command?: string } | undefined)?.command === 'DELETE';
        if (isDelete || this.database.scope.current.writesGoLive) staged.noteCommit();
      },
    });
  }

  /** Lets `OpenWrites` tell which writes are to content, and which transaction a call is made in. */
  private watchTransactions(model: ContentModel): void {
    const { dataSource, openWrites } = this.database;
    for (const { tableName } of model.entities) openWrites.contentTables.add(tableName);
    for (const name of ['transaction', 'save', 'remove', 'softRemove', 'recover'] as const) {
      this.replace(dataSource.manager, name, (original) => (...given: unknown[]) => {
        const call = (): Promise<never> => (original as (...given: unknown[]) => Promise<never>)(...given);
        return name === 'transaction'
          ? openWrites.runAsJob(() => awaitedByTransaction(call))
          : openWrites.runAsWork(call);
      });
    }
  }

  private rememberEntities(model: ContentModel): void {
    const remember =
      (withKey: boolean) =>
      (event: { entity?: unknown; metadata: EntityMetadata }): void => {
        const { entity, metadata } = event;
        if (typeof entity !== 'object' || entity === null) return;
        if (withKey || entity.constructor === Object) model.remember(entity, metadata, withKey);
      };
    const subscriber: EntitySubscriberInterface = {
      beforeRemove: remember(true),
      afterInsert: remember(false),
      afterUpdate: remember(false),
    };
    // Only the records of an EntitySchema without a class load as plain objects.
    if (model.entities.some(({ isJunction, target }) => !isJunction && typeof target === 'string')) {
      subscriber.afterLoad = (_, event): void => event && remember(false)(event);
    }
    this.subscribe(subscriber);
  }

  private subscribe(subscriber: EntitySubscriberInterface): void {
    const { dataSource } = this.database;
    dataSource.subscribers.push(subscriber);
    // A data source that is initialized again has a new list by then.
    this.replace(dataSource.driver, 'afterConnect', (original) => () => {
      dataSource.subscribers.push(subscriber);
      return original();
    });
    this.undo.push(() => {
      const { subscribers } = dataSource;
      if (subscribers.includes(subscriber)) subscribers.splice(subscribers.indexOf(subscriber), 1);
    });
  }

  /** No subscriber hears of a plain object that `save` finds unchanged, yet an event may name it as its record. */
  private rememberSavedObjects(model: ContentModel): void {
    const { dataSource } = this.database;
    const watch = (save: Save): EntityManager['save'] =>
      ((target, given, ...rest) => {
        const isTarget = typeof target !== 'object' || target instanceof EntitySchema;
        if (isTarget && dataSource.hasMetadata(target)) {
          for (const entity of [given].flat()) {
            if (entity?.constructor === Object) model.remember(entity, dataSource.getMetadata(target), false);
          }
        }
        return save(target, given, ...rest);
      }) satisfies Save as EntityManager['save'];
    this.replace(dataSource.manager, 'save', (save) => watch(save as Save));
    this.replace(dataSource, 'createEntityManager', (original) => (runner) => {
      const manager = original(runner);
      manager.save = watch(manager.save.bind(manager) as Save);
      return manager;
    });
  }

  private replace<Target extends object, Name extends keyof Target>(
    target: Target,
    name: Name,
    wrap: (original: Target[Name]) => Target[Name],
  ): void {
    const original = target[name];
    if (typeof original !== 'function') throw misfit(`has no method ${String(name)}`);
    target[name] = wrap(original.bind(target) as Target[Name]);
    this.undo.push(() => (target[name] = original));
  }
}

function misfit(fact: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    `This version of TypeORM ${fact}, so no stage would hold. Upgrade nestjs-snapshots.`,
  );
}
