import type { EventEmitter } from 'node:events';
import type { DataSource } from 'typeorm';

const ignore = (): void => undefined;

/**
 * The pool stops listening to a client as it hands it out, and TypeORM begins a moment later. If the server's goodbye
 * is read in between, Node ends the process for an unheard error. With a listener, only the next statement fails.
 */
export function surviveLostConnections({ driver }: DataSource): void {
  const { master, slaves } = driver as unknown as { master?: EventEmitter; slaves: EventEmitter[] };
  for (const pool of [master, ...slaves]) {
    pool?.on('acquire', (client: EventEmitter) => {
      if (client.listenerCount('error', ignore) === 0) client.on('error', ignore);
    });
  }
}
