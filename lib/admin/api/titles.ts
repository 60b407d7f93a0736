import type { RecordKey } from '../../content/content-model.js';
import type { Subject } from '../../content/record-ref.js';
import { SnapshotsError } from '../../errors/snapshots.error.js';
import { DRAFT } from '../../stages/pins.js';
import type { Access } from './access.js';
import type { AdminServices } from './admin-services.js';
import type { TitlePoint } from './owned-titles.js';

/** What follows the type where `snapshots.named` names a record in a message: its key, and its title's start as JSON. */
const KEY_AND_TITLE = String.raw` (.*?)( \(("(?:[^"\\]|\\.)*")\))`;

/** The titles that the user of one request may read. One that comes from a hidden record is null. */
export class Titles {
  private readonly known = new Map<string, string | null>();

  constructor(
    private readonly services: AdminServices,
    private readonly access: Access,
  ) {}

  async of(subject: Subject, point: TitlePoint): Promise<string | null> {
    const record = subject.title === null ? undefined : this.services.ownedTitles.keyOf(subject);
    return record ? this.owned(record, point) : subject.title;
  }

  /** The error, without each owned title in its message that is not one which the user may read now. */
  async censor(error: unknown): Promise<unknown> {
    if (!(error instanceof SnapshotsError)) return error;
    let { message } = error;
    for (const [type, table] of this.services.ownedTitles.tablesByType) {
      const naming = new RegExp(`(?<!\\w)${type.replace(/\W/g, '\\$&')}${KEY_AND_TITLE}`, 'gs');
      for (const [, key, inBrackets, quoted] of message.matchAll(naming)) {
        const title = await this.owned({ table, key }, DRAFT);
        const isReadable = title !== null && JSON.stringify(title).startsWith(quoted.slice(0, -1));
        if (!isReadable) message = message.replaceAll(inBrackets, '');
      }
    }
    return message === error.message ? error : new SnapshotsError(error.code, message, error.details);
  }

  private async owned(record: RecordKey, point: TitlePoint): Promise<string | null> {
    const name = JSON.stringify([record.table.id, record.key, point]);
    if (!this.known.has(name)) {
      const title = await this.services.ownedTitles.find(record, point);
      this.known.set(name, title && (await this.access.sees(title.source)) ? title.text : null);
    }
    return this.known.get(name)!;
  }
}
