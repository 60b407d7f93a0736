import { Logger } from '@nestjs/common';

export const SHUTDOWN_WAIT_MS = 10_000;

/**
 * Lets work in the background end before the data source closes. The wait is bounded, because the work may need a lock
 * or a connection that only the closing sets free.
 */
export async function waitAtShutdown(subject: string, work: Promise<unknown> | undefined): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const givenUp = new Promise<void>((resolve) => {
    timer = setTimeout(() => {
      new Logger('Snapshots').warn(
        `${subject} did not end within ${SHUTDOWN_WAIT_MS / 1000} seconds, and is no longer waited for.`,
      );
      resolve();
    }, SHUTDOWN_WAIT_MS);
  });
  await Promise.race([work, givenUp]).finally(() => clearTimeout(timer));
}
