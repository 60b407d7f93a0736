import type { QueryRunner } from 'typeorm';

/** Gives a function to call before a runner sends a statement. It prepares each of the driver's clients once. */
export function oncePerClient<Client extends object>(
  prepare: (client: Client) => void,
): (runner: QueryRunner) => void {
  const prepared = new WeakSet<Client>();
  const prepareOnce = (client: Client): void => {
    if (prepared.has(client)) return;
    prepared.add(client);
    prepare(client);
  };
  return (runner) => {
    // This comes first of those that wait for the connection. If there is none, the statement itself says why.
    if (!runner.isReleased) runner.connect().then(prepareOnce, () => undefined);
  };
}
