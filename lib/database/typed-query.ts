import type { EntityManager } from 'typeorm';
import { oncePerClient } from './once-per-client.js';
import { withOwnTypes } from './own-types.js';

/** What is used of the driver's client. */
interface Client {
  query: (this: Client, statement: unknown, ...rest: unknown[]) => unknown;
}

/** TypeORM takes no parsers for a statement, but hands the array of its parameters to the client as it is. */
const typedParameters = new WeakSet<object>();
const adoptClientOf = oncePerClient(adopt);

/** As `manager.query`, with the parsers of own-types.ts. */
export async function queryWithOwnTypes<Row>(
  manager: EntityManager,
  sql: string,
  parameters: unknown[],
): Promise<Row[]> {
  typedParameters.add(parameters);
  const runner = manager.queryRunner ?? manager.connection.createQueryRunner();
  adoptClientOf(runner);
  try {
    return await manager.connection.query<Row[]>(sql, parameters, runner);
  } finally {
    if (runner !== manager.queryRunner) await runner.release();
  }
}

function adopt(client: Client): void {
  const own = Object.hasOwn(client, 'query') ? client.query : undefined;
  client.query = (statement, ...rest) => {
    const isTyped = typeof statement === 'string' && typedParameters.has(rest[0] as object);
    // The prototype is asked each time, because a tracer may replace its method later.
    const send = own ?? (Object.getPrototypeOf(client) as Client).query;
    return send.call(client, isTyped ? withOwnTypes(statement) : statement, ...rest);
  };
}
