import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { QueryRunner } from 'typeorm';
import { Cache } from '../database/caches.js';
import { oncePerClient } from '../database/once-per-client.js';
import { retainedBytes } from '../database/retained-bytes.js';
import type { Warnings } from '../database/warnings.js';
import type { Routed } from './recent-routes.js';

/** PostgreSQL keeps the plan of each, which takes up to a few hundred kilobytes. */
const STATEMENTS_PER_CONNECTION = 100;
/** The driver keeps the text of each. Any text that is short enough to get a name fits. */
const BYTES_PER_CONNECTION = 2 * 2 ** 20;

/** The server does not have a statement that this connection has prepared, or has one that it has not. */
const LOST_STATEMENT = ['26000', '42P05'];
/** After a migration, a kept statement may not fit the types of its columns or parameters. */
const OUTDATED_STATEMENT = /^(0A|22|42)/;

const NOT_KEPT =
  'preparedReads is switched off until the application starts again, because the connection does not keep prepared ' +
  'statements. A pooler in transaction mode, or DISCARD ALL, does that. Reads go on without them. Let the pooler keep ' +
  'them (max_prepared_statements in PgBouncer 1.21 or later), or remove the option.';

/** What is used of the driver's client. */
interface Client {
  query(statement: unknown, ...rest: unknown[]): Promise<unknown>;
  connection?: {
    close(portalOrStatement: { type: 'S'; name: string }): void;
    parsedStatements: Record<string, string>;
    submittedNamedStatements?: Record<string, string>;
  };
}

/** A statement as TypeORM sends it, and the same with its point as two more parameters. */
interface Offer {
  plain: string;
  prepared: { name: string; text: string; values: unknown[] };
}

/**
 * Sends reads of the past as named statements, so that PostgreSQL keeps their plans. TypeORM cannot name a statement,
 * so this takes over at the driver's client. If a named one is lost or outdated, the plain one is sent in its place.
 */
export class PreparedReads {
  private isOn = true;
  /** By the array of their parameters, which TypeORM hands on to the client as it is. */
  private readonly offers = new WeakMap<object, Offer>();
  private readonly adoptClientOf = oncePerClient((client: Client) => this.adopt(client));
  private readonly names = new Cache<{ name: string; columnTypes: string }>('preparedNames');

  constructor(private readonly warnings: Warnings) {}

  /**
   * Returns the parameters to send the plain statement with. It must not be part of a transaction, which a failure
   * would end.
   */
  offer(runner: QueryRunner, routed: Routed, given: unknown = []): unknown {
    if (!Array.isArray(given)) return given;
    const { pin, text, columnTypes, parameterCount } = routed.preparable!;
    const name = this.isOn && given.length === parameterCount ? this.nameOf(text, columnTypes) : undefined;
    if (!name) return given;

    this.adoptClientOf(runner);
    const parameters = [...given];
    const values = [...given, pin.cut, pin.wal ?? '0/0'];
    this.offers.set(parameters, { plain: routed.sql, prepared: { name, text, values } });
    return parameters;
  }

  /**
   * A name follows from the text, so that it stands for no other statement on any connection. It follows from the
   * columns' types too, since parameters keep the types that they had at first. A text that comes only once gets none.
   */
  private nameOf(text: string, columnTypes: string): string | undefined {
    const known = this.names.get(text);
    if (known?.columnTypes === columnTypes) return known.name;
    const hash = createHash('sha256').update(`${columnTypes}\0${text}`).digest('base64url');
    this.names.set(text, { name: `snapshots_${hash}`, columnTypes });
    return undefined;
  }

  private adopt(client: Client): void {
    // The native driver cannot close a statement.
    if (!client.connection) return;

    const send = client.query.bind(client);
    const kept = new LRUCache<string, string>({
      max: STATEMENTS_PER_CONNECTION,
      maxSize: BYTES_PER_CONNECTION,
      sizeCalculation: (text) => retainedBytes(text),
      dispose: (_, name) => close(client, name),
    });
    client.query = (statement, ...rest) => {
      const offer = this.offers.get(rest[0] as object);
      if (!offer || offer.plain !== statement || !this.isOn) return send(statement, ...rest);
      const { name, text } = offer.prepared;
      if (!kept.get(name)) kept.set(name, text);
      return send(offer.prepared).catch((error: Error & { code?: string }) => {
        this.recover(error, () => kept.delete(name));
        return send(statement, ...rest);
      });
    };
  }

  /** It throws an error that the plain statement would meet too. */
  private recover(error: Error & { code?: string }, closeStatement: () => void): void {
    // The driver refuses a name whose text has changed, as it does when a tracer adds a comment to each statement.
    if (
      LOST_STATEMENT.includes(error.code!) ||
      error.message.startsWith('Prepared statements must be unique')
    ) {
      this.isOn = false;
      this.warnings.once(NOT_KEPT);
    } else if (OUTDATED_STATEMENT.test(error.code ?? '')) {
      closeStatement();
    } else {
      throw error;
    }
  }
}

/** By the protocol's own message, since a pooler does not follow DEALLOCATE. It needs no answer. */
function close({ connection }: Client, name: string): void {
  connection!.close({ type: 'S', name });
  delete connection!.parsedStatements[name];
  delete connection!.submittedNamedStatements?.[name];
}
