import { QueryFailedError, type QueryRunner } from 'typeorm';
import { withOwnTypes } from './own-types.js';

/** What is used of the driver's client. */
interface Client {
  query(statement: object, parameters: unknown[]): Promise<unknown>;
}

/**
 * Runs SQL on a runner's connection, past TypeORM's log and subscribers, and gives the driver's result.
 * It fails as TypeORM would, with `shownAs` for the statement.
 */
export async function queryUnlogged<Result>(
  runner: QueryRunner,
  sql: string,
  parameters: unknown[],
  shownAs = sql,
): Promise<Result> {
  const client = (await runner.connect()) as Client;
  return (await client.query(withOwnTypes(sql), parameters).catch((error: Error) => {
    throw new QueryFailedError(shownAs, parameters, error);
  })) as Result;
}
