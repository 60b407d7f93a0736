import { SnapshotsError } from '../errors/snapshots.error.js';

const EVENT = /^([^.\0]+)\.([^\0]+)$/;

export function isEvent(name: unknown): name is string {
  return typeof name === 'string' && EVENT.test(name);
}

/** The action is all that follows the first dot. */
export function parseEvent(name: unknown): { family: string; action: string } {
  if (!isEvent(name)) {
    throw new SnapshotsError(
      'INVALID_ARGUMENT',
      `"${String(name)}" is not an event. Name it family.action, such as formSubmitted.save.`,
    );
  }
  const [, family, action] = EVENT.exec(name)!;
  return { family, action };
}
