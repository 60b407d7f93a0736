import { Logger } from '@nestjs/common';
import type { DataSource, QueryRunner } from 'typeorm';
import { endsWithin } from './ends-within.js';

export const SHUTDOWN_WAIT_MS = 10_000;

/**
 * Lets work in the background end before the data source closes. The wait is bounded, because the work may need a lock
 * or a connection that only the closing sets free.
 */
export async function waitAtShutdown(subject: string, work: Promise<unknown> | undefined): Promise<void> {
  if (await endsWithin(SHUTDOWN_WAIT_MS, work)) return;
  new Logger('Snapshots').warn(
    `${subject} did not end within ${SHUTDOWN_WAIT_MS / 1000} seconds, and is no longer waited for.`,
  );
}

/**
 * As TypeORM closes, it gives the connections that are in use back to the pool, to be ended there. But the pool first
 * hands them to work that waits. That would queue behind a blocked statement, or commit half of another's transaction.
 */
export function endBusyConnectionsAtClose({ driver }: DataSource): void {
  const disconnect = driver.disconnect.bind(driver);
  driver.disconnect = async (): Promise<void> => {
    const { connectedQueryRunners } = driver as unknown as { connectedQueryRunners: QueryRunner[] };
    const clients = await Promise.all(
      connectedQueryRunners.map((runner) => runner.connect() as Promise<{ end(): Promise<void> }>),
    );
    for (const client of clients) void client.end();
    await disconnect();
  };
}
