import { Injectable } from '@nestjs/common';
import type { EntitySchema, ObjectLiteral } from 'typeorm';
import { ContentModel, type ContentTable } from '../content/content-model.js';
import type { ContentTarget } from '../content/content-options.js';
import type { PropertyName } from '../content/property-names.js';
import type { RecordLike } from '../content/record-ref.js';
import { MANAGER } from '../database/call-options.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { toJsonb } from '../database/stored-text.js';
import { checkInput, flag, optionsOf } from '../errors/check-input.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { fieldsOfAuthor } from '../revisions/author-context.js';

export interface EraseOptions extends ManagerOption {
  /** Returns the count, or fails as the real call would, and erases nothing. */
  dryRun?: boolean;
}

export interface EraseFieldOptions extends EraseOptions {
  /** Puts the draft's value, instead of null, in all history. If that value is a pending change, the call is refused. */
  keepCurrent?: boolean;
}

export interface EraseResult {
  /** The revisions removed or rewritten; for an author, the entries of any kind that named them. */
  count: number;
}

const OPTIONS = optionsOf({ ...MANAGER, dryRun: flag });
const FIELD_OPTIONS = optionsOf({ ...OPTIONS.shape, keepCurrent: flag });

/** Removes data from all history, live and releases, for good. It never writes to the draft. */
@Injectable()
export class EraseService {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {}

  /** Erases a record that has been deleted from the draft, with its links. What it owned stays. */
  async record(record: RecordLike, options: EraseOptions = {}): Promise<EraseResult> {
    checkInput('The last argument of record', OPTIONS, options);
    const { table, key } = await this.model.findKey(record, options);
    return this.erase('snapshots.erase_record($1, $2)', [table.id, key], options);
  }

  /** Erases a field of one record or, given an entity, of all its records, and what is generated from it. The draft must hold null there. */
  async field<Entity extends ObjectLiteral, const Name extends string = string>(
    subject: RecordLike<Entity> | ContentTarget<Entity>,
    property: PropertyName<Entity, Name>,
    options: EraseFieldOptions = {},
  ): Promise<EraseResult> {
    checkInput('The last argument of field', FIELD_OPTIONS, options);
    const { table, key } = isEntity(subject)
      ? { table: this.model.tableOf(subject), key: null }
      : await this.model.findKey(subject, options);
    const parameters = [table.id, key, columnOf(table, property), options.keepCurrent ?? false];
    return this.erase(
      `snapshots.erase_column($1, $2, $3, $4, current_setting('search_path'))`,
      parameters,
      options,
    );
  }

  /** Leaves all that this author did without an author. What was done on their behalf keeps only its agent. */
  async author(author: Pick<Author, 'type' | 'id'>, options: EraseOptions = {}): Promise<EraseResult> {
    checkInput('The last argument of author', OPTIONS, options);
    return this.erase('snapshots.erase_author($1)', [toJsonb(fieldsOfAuthor(author ?? {}))], options);
  }

  private erase(call: string, parameters: unknown[], options: EraseOptions): Promise<EraseResult> {
    return this.database[options.dryRun ? 'undoing' : 'changingLive'](options, async (manager) => ({
      count: Number(await this.database.write<string>(call, parameters, { manager })),
    }));
  }
}

function isEntity(subject: unknown): subject is ContentTarget {
  if (typeof subject === 'function' || typeof subject === 'string') return true;
  return (subject as EntitySchema | undefined)?.['@instanceof'] === Symbol.for('EntitySchema');
}

/** A name that is no property may be that of a column which has left the entity. */
function columnOf({ metadata, type }: ContentTable, property: string): string {
  if (typeof property !== 'string' || property.includes('\0')) {
    throw new SnapshotsError('INVALID_ARGUMENT', `Name the field of ${type} to erase, as text.`);
  }
  return metadata?.findColumnWithPropertyPath(property)?.databaseName ?? property;
}
