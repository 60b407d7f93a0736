import { type Point, type RecordRef, ref, SnapshotsError, type Subject } from '../../index.js';
import type { Access } from './access.js';
import type { AdminServices } from './admin-services.js';

/** What follows the type where a message names a record: its key, and its title's start as JSON. */
const KEY_AND_TITLE = String.raw` (.*?)( \(("(?:[^"\\]|\\.)*")\))`;

/** The titles that the user of one request may read. One that comes from a hidden record is null. */
export class Titles {
  private readonly known = new Map<string, string | null>();

  constructor(
    private readonly services: AdminServices,
    private readonly access: Access,
  ) {}

  async of(subject: Subject, point: Point): Promise<string | null> {
    const { model, addresses } = this.services;
    if (subject.title === null || !model.find(subject.type)?.hasOwnedTitle) return subject.title;
    const name = JSON.stringify([addresses.nameOf(subject), point]);
    if (!this.known.has(name)) this.known.set(name, await this.owned(ref(subject.type, subject.id), point));
    return this.known.get(name)!;
  }

  /** The error, without each owned title in its message that is not one which the user may read now. */
  async censor(error: unknown): Promise<unknown> {
    if (!(error instanceof SnapshotsError)) return error;
    const { model } = this.services;
    let { message } = error;
    for (const { id, type, subtypes } of model.tables.filter(({ hasOwnedTitle }) => hasOwnedTitle)) {
      const types = [type, ...subtypes].map((name) => name.replace(/\W/g, '\\$&')).join('|');
      for (const [, key, inBrackets, quoted] of message.matchAll(
        new RegExp(`(?<!\\w)(?:${types})${KEY_AND_TITLE}`, 'gs'),
      )) {
        // What was matched may be no key at all.
        const title = await (async () => this.owned(model.refTo(id, key), 'draft'))().catch(() => null);
        const isReadable = title !== null && JSON.stringify(title).startsWith(quoted.slice(0, -1));
        if (!isReadable) message = message.replaceAll(inBrackets, '');
      }
    }
    return message === error.message ? error : new SnapshotsError(error.code, message, error.details);
  }

  private async owned(record: RecordRef, point: Point): Promise<string | null> {
    try {
      const [found] = await this.services.records.describe([record], { point });
      return found?.titleSource && (await this.access.sees(found.titleSource)) ? found.title : null;
    } catch (error) {
      // A snapshot may outlive the state that it showed.
      if (error instanceof SnapshotsError && error.code === 'PRUNED') return this.owned(record, 'draft');
      throw error;
    }
  }
}
