import type { ExecutionContext } from '@nestjs/common';
import type { Database } from '../database/database.js';
import type { Author, Point, Scope, ScopeValues, Stage } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkAuthor } from '../revisions/author-context.js';
import { writeContext } from '../revisions/write-context.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { PointResolver } from '../stages/point-resolver.js';
import { stageAt } from '../stages/stage.service.js';
import type { FinishingRequests } from './finishing-requests.js';
import { declaredPoint, type PointSelector } from './stage.decorator.js';

export interface RequestOptions {
  /** Where requests read unless a route says otherwise. Defaults to `defaultStage`. */
  requestStage?: 'draft' | 'live' | PointSelector;
  /** Who makes a request. It runs after the guards, on every transport. */
  author?: (context: ExecutionContext) => Author | null | undefined | Promise<Author | null | undefined>;
  /** JSON that is kept with what a request writes, such as its id or an address. It runs after `author`. */
  context?: (context: ExecutionContext) => unknown;
}

type Choice = Point | PointSelector | undefined;
export type Soon<Value> = Value | Promise<Value>;

/** What a kind of transport decides for a handler of Nest's. */
export interface Transport {
  /** The scope of the handler's guards. */
  begin(context: ExecutionContext): Promise<ScopeValues>;
  /** Completes that scope once the guards have let the request in. */
  admit(context: ExecutionContext, values: ScopeValues): Promise<void>;
  /** Whether no other handler of the request is known to follow this one. */
  isLastHandler(context: ExecutionContext, values: ScopeValues): boolean;
}

/** The rules for a request's point and author that hold on every transport. */
export class RequestScope {
  readonly scope: Scope;

  constructor(
    private readonly database: Database,
    private readonly points: PointResolver,
    private readonly options: RequestOptions & { strict?: boolean },
    readonly finishing: FinishingRequests,
  ) {
    this.scope = database.scope;
  }

  get isLiveByDefault(): boolean {
    return this.options.requestStage === 'live' || this.scope.defaultStage !== undefined;
  }

  /** The handler decides, then its class, then code around it that has called `run`, then the options. */
  stageOf(context: ExecutionContext, around: ScopeValues = {}): Soon<Stage | undefined> {
    const declared = [declaredPoint(context.getHandler()), declaredPoint(context.getClass())];
    if (around.isChosen) return this.choose(declared, context, around.stage);
    return this.choose([...declared, this.options.requestStage], context, this.scope.defaultStage);
  }

  /** The first choice that gives a point. The result is no promise unless something had to be waited for. */
  choose(
    [choice, ...later]: Choice[],
    context: ExecutionContext,
    otherwise: Stage | undefined,
  ): Soon<Stage | undefined> {
    const settle = (point: Point | undefined): Soon<Stage | undefined> => {
      if (point === undefined) return later.length > 0 ? this.choose(later, context, otherwise) : otherwise;
      if (point === 'draft') return undefined;
      return point === 'live' ? LIVE_STAGE : stageAt(this.points, point);
    };
    const point = typeof choice === 'function' ? choice(context) : choice;
    const isPending = typeof (point as Partial<Promise<unknown>> | undefined)?.then === 'function';
    return isPending ? Promise.resolve(point).then(settle) : settle(point as Point | undefined);
  }

  /** For work that belongs to a request but to no handler, such as middleware. */
  stageWithoutHandler(context: ExecutionContext): Soon<Stage | undefined> {
    const { requestStage, strict } = this.options;
    // A function that was written for handlers may not expect this call, so only `strict` makes it.
    if (typeof requestStage === 'function' && !strict) return this.scope.defaultStage;
    return orLive(() => this.choose([requestStage], context, this.scope.defaultStage));
  }

  async addAuthorAndContext(execution: ExecutionContext, values: ScopeValues): Promise<void> {
    const { author, context } = this.options;
    if (author) {
      values.author = checkAuthor(await this.ask('author', author, execution), invalidAuthorOption);
      if (values.notes) values.notes.author ??= values.author;
    }
    if (context) {
      const given = await this.ask('context', context, execution);
      values.context = writeContext(given, values.author, this.database.limits, 'INVALID_OPTIONS');
    }
  }

  private async ask<Value>(
    name: string,
    option: (context: ExecutionContext) => Soon<Value>,
    context: ExecutionContext,
  ): Promise<Value | null> {
    try {
      return await option(context);
    } catch (error) {
      // A function that was written for HTTP alone must not break the application's gateways and microservices.
      const isMessage = context.getType() === 'ws' || context.getType() === 'rpc';
      if (this.options.strict || !isMessage || !(error instanceof TypeError)) throw error;
      this.database.warnings.once(
        name,
        `The ${name} option failed on a message of type ${context.getType()}, whose writes have no ${name}: ` +
          `${error.message}. Let it look at context.getType().`,
      );
      return null;
    }
  }
}

/** The fault is the server's, whatever the request was. */
function invalidAuthorOption(reason: string): SnapshotsError {
  return new SnapshotsError(
    'INVALID_OPTIONS',
    `The author option of SnapshotsModule returned no author. ${reason}`,
  );
}

/** Where no error can be answered, a choice that fails gives live, and never the draft. */
export function orLive(choose: () => Soon<Stage | undefined>): Soon<Stage | undefined> {
  try {
    const stage = choose();
    return stage instanceof Promise ? stage.catch(() => LIVE_STAGE) : stage;
  } catch {
    return LIVE_STAGE;
  }
}

export function whenReady<Value, Result>(value: Soon<Value>, next: (value: Value) => Result): Soon<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
