import type { QueryRunner } from 'typeorm';
import { Cache } from '../database/caches.js';
import type { Pin } from '../database/scope.js';
import type { Catalog } from './catalog.js';
import type { Statement } from './statement.js';

export interface Routed {
  sql: string;
  /** It may write, whatever its first word is. */
  mayWrite: boolean;
  /** To be sent in the place of the application's own. */
  parameters?: unknown[];
  /** The same read with its point as two more parameters, after those that it has. */
  preparable?: { pin: Pin; text: string; parameterCount: number; columnTypes: string };
}

/** What decides how a statement is routed, besides the catalog. */
export interface Occasion {
  pin: Pin | undefined;
  canRetry: boolean;
}

interface Route {
  routed: Routed;
  catalogVersion: number;
  until: number;
}

/** The route of a statement on each occasion, for as long as the catalog remembers all that it was made from. */
export class RecentRoutes {
  private readonly routes = new Cache<Route>('routes');

  constructor(private readonly catalog: Catalog) {}

  recall(statement: Statement, occasion: Occasion, runner: QueryRunner): Routed | undefined {
    const route = this.routes.get(keyOf(statement, occasion));
    const holds =
      route && route.until > Date.now() && route.catalogVersion === this.catalog.versionFor(runner);
    return holds ? route.routed : undefined;
  }

  remember(statement: Statement, occasion: Occasion, route: Route): void {
    this.routes.set(keyOf(statement, occasion), structuredClone(route));
  }
}

function keyOf(statement: Statement, { pin, canRetry }: Occasion): string {
  return `${canRetry} ${keyAt(statement, pin)}`;
}

/** A short text that stands for a statement at a point. The keys of a preview must have been set aside. */
export function keyAt({ id }: Statement, pin: Pin | undefined): string {
  if (!pin) return `${id}`;
  const { live, cut, wal = '', copy = '', laid } = pin;
  return `${id} ${live} ${cut} ${wal} ${copy} ${laid ? `laid ${[...laid].join()}` : ''}`;
}
