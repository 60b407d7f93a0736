import { Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { ContentModel, type RecordKey } from '../content/content-model.js';
import type { LocaleOption } from '../content/locale-option.js';
import type { RecordId, RecordLike } from '../content/record-ref.js';
import { Database, type ManagerOption } from '../database/database.js';
import type { Author } from '../database/scope.js';
import { checkMessage, toJsonb } from '../database/stored-text.js';
import { traced } from '../database/tracing.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { Notifier, type Refusable } from '../snapshots/notifier.js';
import type { Snapshot } from '../snapshots/snapshot.entity.js';
import { DRAFT, requireDraft } from '../stages/pins.js';
import { type Choice, requireStaged, storedChoice } from '../changes/choice.js';
import { warnOfTakenPositions } from './held-positions.js';
import { statusOf, StatusReader, type StoredStatus } from '../status/status-reader.js';
import { expectedEtag, type Status } from '../status/status.js';

export interface ActionOptions extends ManagerOption {
  /** The snapshot's message, in place of the configured one. */
  message?: string;
}

/** The record's status afterwards, and what the call did. */
export interface PublishResult extends Status {
  /** The records and links that the call put live or took off. With 0, nothing was written. */
  changeCount: number;
  snapshot: Snapshot | null;
}

interface ContentEvent {
  /** As the caller gave it: an entity or a ref. */
  record: RecordLike;
  type: string;
  id: RecordId;
  author: Author | null;
  /** Left out unless the call was for one locale. */
  locale?: string;
}

/** `content.publishing` and `content.unpublishing`, inside the transaction and before any change. */
export interface ContentPublishingEvent extends ContentEvent, Refusable {
  /** True in a dry run, which ends with a rollback. Otherwise it is left out. */
  dryRun?: true;
  manager: EntityManager;
}

/** `content.published` and `content.unpublished`, after the commit. */
export interface ContentPublishedEvent extends ContentEvent {
  snapshot: Snapshot | null;
}

interface Outcome {
  tick?: string;
  changeCount: number;
  /** The places, from 1, of the records whose graph changed. */
  roots: number[];
  /** Given where the graphs need no second walk. */
  statuses?: StoredStatus[] | null;
}

interface RunOptions extends ActionOptions, LocaleOption {
  ifMatch?: unknown;
  dryRun?: boolean;
  except?: readonly RecordLike[];
  force?: boolean;
}

/** A call whose arguments have been checked. Its arrays have an entry for each choice. */
interface Request extends RunOptions {
  choices: readonly Choice[];
  keys: RecordKey[];
  etags: (string | null)[];
  events: ContentEvent[];
  held: RecordKey[];
}

type Done = Pick<PublishResult, 'changeCount' | 'snapshot'>;

/** Publishes or unpublishes records in one transaction, with its events. */
@Injectable()
export class Publisher {
  constructor(
    private readonly database: Database,
    private readonly model: ContentModel,
    private readonly statuses: StatusReader,
    private readonly dispatcher: Dispatcher,
    private readonly notifier: Notifier,
  ) {}

  /** Returns each record's status afterwards or, in a dry run, as it is. */
  async run(choices: readonly Choice[], options: RunOptions): Promise<PublishResult[]> {
    const request = await this.check(choices, options);
    if (choices.length === 0) return [];
    return traced('publish', tracingContextOf(request), () => this.runWithStatuses(request, options));
  }

  private runWithStatuses(request: Request, options: RunOptions): Promise<PublishResult[]> {
    const read = (manager: EntityManager): Promise<Status[]> =>
      this.statuses.read(request.keys, { manager, locale: options.locale });

    if (options.dryRun) {
      return this.database.undoing(options, async (manager) => {
        const before = await read(manager);
        const { changeCount } = await this.changeLive(request, { manager, dryRun: true });
        return before.map((status) => ({ ...status, changeCount, snapshot: null }));
      });
    }
    return this.database.changingLive(options, async (manager) => {
      const outcome = await this.changeLive(request, { manager });
      const done = await this.announce(request, outcome, manager);
      const after = outcome.statuses?.map(statusOf) ?? (await read(manager));
      return after.map((status) => ({ ...status, ...done }));
    });
  }

  /** The same with no statuses, in the caller's transaction, which must undo a dry run. */
  async runChoices(choices: readonly Choice[], options: RunOptions & Required<ManagerOption>): Promise<Done> {
    const { manager, dryRun } = options;
    const request = await this.check(choices, options);
    if (choices.length === 0) return { changeCount: 0, snapshot: null };
    return traced('publish', tracingContextOf(request), async () => {
      const outcome = await this.changeLive(request, dryRun ? { manager, dryRun } : { manager });
      return dryRun
        ? { changeCount: outcome.changeCount, snapshot: null }
        : this.announce(request, outcome, manager);
    });
  }

  private async check(choices: readonly Choice[], options: RunOptions): Promise<Request> {
    const { database, model } = this;
    const { locale, message, except = [] } = options;
    requireDraft(database.scope, choices[0]?.action === 'unpublish' ? 'Unpublishing' : 'Publishing');
    const keys = await model.findKeys(
      choices.map(({ record }) => record),
      options,
    );
    const held = await model.findKeys(except, options);
    const etags = etagsOf(options.ifMatch, choices.length);
    if (message !== undefined) checkMessage(message, database.limits);

    const author = database.scope.current.author ?? null;
    const events = choices.map(({ action, record }, index): ContentEvent => {
      const { table, key } = keys[index];
      if (action === 'unpublish' && locale === undefined) requireStaged(keys[index]);
      const { type, id } = model.subject({ table: table.id, key, type: table.type, title: null });
      return { record, type, id, author, ...(locale !== undefined && { locale }) };
    });
    return { ...options, choices, keys, etags, events, held };
  }

  private async changeLive(
    request: Request,
    occasion: Pick<ContentPublishingEvent, 'manager' | 'dryRun'>,
  ): Promise<Outcome> {
    const { database } = this;
    const { choices, keys, etags, events, held, locale, force } = request;
    for (const [index, event] of events.entries())
      await this.notifier.ask(`content.${choices[index].action}ing`, { ...event, ...occasion });

    const { author } = events[0];
    const common = [author && toJsonb(author), database.walkLimits];
    const within = { manager: occasion.manager };
    const isWholeDraft =
      choices.every(({ source }) => source === DRAFT) && held.length === 0 && locale === undefined;
    if (isWholeDraft) {
      const roots = [keys.map(({ table }) => table.id), keys.map(({ key }) => key), etags];
      const parameters = [choices[0].action, ...roots, ...common];
      return database.write('snapshots.publish($1, $2, $3, $4, $5, $6)', parameters, within);
    }

    const chosen = toJsonb({
      choices: choices.map(({ action, source }, index) => ({
        ...storedChoice(action, keys[index], source),
        etag: etags[index],
      })),
      held: held.map(({ table, key }) => ({ table_id: table.id, key })),
      locale,
      force,
    });
    return database.write('snapshots.publish_chosen($1, $2, $3)', [chosen, ...common], within);
  }

  /** Has the snapshot written, and the notifications sent after the commit. */
  private async announce(
    { choices, events, message, held }: Request,
    { tick, changeCount, roots }: Outcome,
    manager: EntityManager,
  ): Promise<Done> {
    const records = choices.map(({ record }) => record);
    const subject = records.length === 1 ? { record: records[0] } : { records };
    const [snapshot = null] = tick
      ? await this.dispatcher.trigger(`contentAction.${kindOf(choices)}`, {
          ...subject,
          manager,
          message,
          publication: tick,
        })
      : [];

    for (const root of roots) {
      const name = `content.${choices[root - 1].action}ed`;
      this.notifier.afterCommit(name, { ...events[root - 1], snapshot }, { manager });
    }
    if (tick)
      await warnOfTakenPositions(this.database, { held, source: choices[0].source, tick }, { manager });
    return { changeCount, snapshot };
  }
}

function kindOf(choices: readonly Choice[]): Choice['action'] {
  return choices.some(({ action }) => action === 'publish') ? 'publish' : 'unpublish';
}

function tracingContextOf({ choices, dryRun = false }: Request): {
  action: Choice['action'];
  dryRun: boolean;
} {
  return { action: kindOf(choices), dryRun };
}

function etagsOf(ifMatch: unknown, count: number): (string | null)[] {
  const given: unknown[] = ifMatch === undefined ? Array.from({ length: count }) : [ifMatch].flat();
  if (given.length === count) return given.map(expectedEtag);
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `ifMatch has ${given.length} etags for ${count} records. Give one for each.`,
  );
}
