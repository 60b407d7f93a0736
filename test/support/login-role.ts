import { randomBytes } from 'node:crypto';
import { inject, onTestFinished } from 'vitest';
import { asAnotherProgram } from './observations.js';

/**
 * A role with no rights, dropped when the running test ends. Make it before the test's database, so that the
 * database, and with it all that the role owns, goes first.
 */
export async function loginRole() {
  const [name, password] = [
    `snapshots_test_${randomBytes(8).toString('hex')}`,
    randomBytes(12).toString('hex'),
  ];
  const run = (sql: string) => asAnotherProgram(inject('serverUrl'), (client) => client.query(sql));
  await run(`CREATE ROLE ${name} LOGIN PASSWORD '${password}'`);
  onTestFinished(async () => void (await run(`DROP ROLE ${name}`)));
  return {
    name,
    /** The same database, as this role. */
    at: (url: string): string => Object.assign(new URL(url), { username: name, password }).href,
  };
}
