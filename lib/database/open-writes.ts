import type { QueryRunner } from 'typeorm';
import type { Scope } from './scope.js';
import type { Warnings } from './warnings.js';

const WRITE = /\b(INSERT|DELETE|MERGE|(?<!FOR |KEY )UPDATE)\s/i;

/**
 * The application's transactions that have written and not yet ended. A call that is not given the manager of such a
 * transaction works on another connection, and does not see those writes.
 */
export class OpenWrites {
  private readonly requestByRunner = new Map<QueryRunner, object | undefined>();

  constructor(
    private readonly scope: Scope,
    private readonly warnings: Warnings,
  ) {}

  noteStatement(runner: QueryRunner, sql: string): void {
    if (!runner.isTransactionActive || this.requestByRunner.has(runner) || !WRITE.test(sql)) return;
    this.requestByRunner.set(runner, this.scope.current.request);
  }

  noteEnd(runner: QueryRunner): void {
    this.requestByRunner.delete(runner);
  }

  /** Whether the running request has such a transaction. Outside a request, it may be that of any other job. */
  find(): 'own' | 'possible' | undefined {
    const { request } = this.scope.current;
    for (const [runner, writer] of this.requestByRunner) {
      if (runner.isReleased || !runner.isTransactionActive) this.requestByRunner.delete(runner);
      else if (writer === request) return request ? 'own' : 'possible';
    }
    return undefined;
  }

  warn(call: string): void {
    this.warnings.once(
      `manager of ${call}`,
      `${call} was given no manager while a transaction had uncommitted writes, so it did not see them. ` +
        "If they belong to it, pass that transaction's { manager }, or wait until it has committed.",
    );
  }
}
