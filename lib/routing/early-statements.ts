import type { DataSource, QueryRunner } from 'typeorm';
import type { Scope, Stage } from '../database/scope.js';
import { removeLeftHooks } from './left-hooks.js';
import type { SchemaChanges } from './schema-changes.js';

/** What takes over once the module is ready. */
export interface Successor {
  adopt(runner: QueryRunner): void;
  noteBuilt(sql: string, parameters: unknown[], stage: Stage): void;
}

type Send = (...given: unknown[]) => Promise<never>;

/**
 * Nest builds the application's providers while the module still installs itself, and one of them may query at once
 * or keep a query runner. Until routing begins, this holds back what is sent in a stage, and remembers the runners.
 */
export class EarlyStatements {
  /** Undefined until the module has its options. */
  private scope: Scope | undefined;
  /** What was sent before then. It could not be held back, since the options may be waiting for its answer. */
  readonly sentWithoutOptions = new Set<string>();
  private readonly handOvers: ((successor: Successor) => void)[] = [];
  private release!: () => void;
  private readonly released = new Promise<void>((resolve) => (this.release = resolve));

  constructor(private readonly changes: SchemaChanges) {}

  watch(dataSource: DataSource): void {
    removeLeftHooks(dataSource);
    this.changes.watch(dataSource);
    const { driver } = dataSource;
    const { createQueryRunner, escapeQueryWithParameters } = driver;
    this.handOvers.push(() => Object.assign(driver, { createQueryRunner, escapeQueryWithParameters }));
    driver.createQueryRunner = (mode) => this.holdBack(createQueryRunner.call(driver, mode));
    driver.escapeQueryWithParameters = (...given) => {
      const [sql, parameters] = escapeQueryWithParameters.apply(driver, given);
      const stage = this.scope?.current.stage;
      if (stage) this.handOvers.push((successor) => successor.noteBuilt(sql, parameters, stage));
      return [sql, parameters];
    };
  }

  /** A migration that began before the module had its options must not get their default stage halfway. */
  useScope(scope: Scope): Scope | Promise<Scope> {
    const use = (): Scope => (this.scope = this.changes.scope = scope);
    return this.changes.isRunning ? this.changes.between(use) : use();
  }

  /** Leaves the driver as it was. What was held back is sent after the caller has put its own hooks there. */
  handOver(successor: Successor): void {
    for (const step of this.handOvers.splice(0)) step(successor);
    this.release();
  }

  private holdBack(runner: QueryRunner): QueryRunner {
    const { query, stream } = runner;
    for (const name of ['query', 'stream'] as const) {
      const send = runner[name].bind(runner) as Send;
      runner[name] = (...given: unknown[]): Promise<never> => {
        const isEarly = !this.scope && !this.changes.isRunning;
        if (isEarly && typeof given[0] === 'string') this.sentWithoutOptions.add(given[0]);
        // The install waits for a migration's transaction, so that cannot wait for the install.
        if (!this.scope?.current.stage || this.changes.isMigrating(runner)) return send(...given);
        return this.released.then(() => (runner[name] as Send)(...given));
      };
    }
    this.handOvers.push((successor) => successor.adopt(Object.assign(runner, { query, stream })));
    return runner;
  }
}
