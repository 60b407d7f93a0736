import type { QueryRunner } from 'typeorm';
import type { Pin } from '../database/scope.js';
import type { Catalog } from './catalog.js';
import type { Statement } from './statement.js';

export interface Routed {
  sql: string;
  /** It may write, whatever its first word is. */
  mayWrite: boolean;
  /** The same read with its point as two more parameters, after those that it has. */
  preparable?: { pin: Pin; text: string; parameterCount: number; columnTypes: string };
}

/** What decides how a statement is routed, besides the catalog. */
export interface Occasion {
  pin: Pin | undefined;
  canRetry: boolean;
}

interface Route extends Occasion {
  routed: Routed;
  catalogVersion: number;
  until: number;
}

/** The last route of each statement, for as long as the catalog remembers all that it was made from. */
export class RecentRoutes {
  private readonly routes = new WeakMap<Statement, Route>();

  constructor(private readonly catalog: Catalog) {}

  recall(statement: Statement, { pin, canRetry }: Occasion, runner: QueryRunner): Routed | undefined {
    const route = this.routes.get(statement);
    if (!route || route.until <= Date.now() || route.catalogVersion !== this.catalog.versionFor(runner))
      return undefined;
    return route.canRetry === canRetry && isSamePin(route.pin, pin) ? route.routed : undefined;
  }

  remember(statement: Statement, route: Route): void {
    this.routes.set(statement, route);
  }
}

export function isSamePin(one: Pin | undefined, other: Pin | undefined): boolean {
  if (!one || !other) return one === other;
  if (one.laid !== other.laid) return false;
  return one.live === other.live && one.cut === other.cut && one.wal === other.wal && one.copy === other.copy;
}
