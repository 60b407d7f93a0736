import { isDeepStrictEqual } from 'node:util';
import type { ExecutionContext } from '@nestjs/common';
import type { Database } from '../database/database.js';
import type { Author, Point, Scope, ScopeValues, Stage } from '../database/scope.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import { checkAuthor } from '../revisions/author-context.js';
import { writeContext } from '../revisions/write-context.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { PointResolver } from '../points/point-resolver.js';
import { stageAt } from '../points/stage.service.js';
import type { FinishingRequests } from './finishing-requests.js';
import { askAbout } from './ask-option.js';
import { asSoon, orElse, type Soon, whenReady } from './soon.js';
import { declaredPoint, type PointSelector } from './stage.decorator.js';

export interface RequestOptions {
  /** Where requests read unless a route says otherwise. Defaults to `defaultStage`. */
  requestStage?: 'draft' | 'live' | PointSelector;
  /** Who makes a request. It runs after the guards, on every transport. */
  author?: (context: ExecutionContext) => Author | null | undefined | Promise<Author | null | undefined>;
  /** JSON that is kept with what a request writes, such as its id or an address. It runs after `author`. */
  context?: (context: ExecutionContext) => unknown;
}

export type Choice = Point | PointSelector | undefined;

/** What a kind of transport decides for a handler of Nest's. */
export interface Transport {
  /** The scope of the handler's guards. */
  begin(context: ExecutionContext): Soon<ScopeValues>;
  /** Completes that scope once the guards have let the request in. */
  admit(context: ExecutionContext, values: ScopeValues): Soon<void>;
  /** Whether no other handler of the request is known to follow this one. */
  isLastHandler(context: ExecutionContext, values: ScopeValues): boolean;
}

/** The rules for a request's point and author that hold on every transport. */
export class RequestScope {
  readonly scope: Scope;
  /** By HTTP request: the last point that was looked up, so that its middleware and its handler need one look-up. */
  private readonly lookedUp = new WeakMap<object, { point: Point; stage: Promise<Stage | undefined> }>();

  constructor(
    private readonly database: Database,
    private readonly points: PointResolver,
    private readonly options: RequestOptions,
    readonly finishing: FinishingRequests,
  ) {
    this.scope = database.scope;
  }

  get isLiveByDefault(): boolean {
    return this.options.requestStage === 'live' || this.scope.defaultStage !== undefined;
  }

  /** The handler decides, then its class, then code around it that has chosen a point, then the options. */
  stageOf(context: ExecutionContext, around: ScopeValues = {}): Soon<Stage | undefined> {
    const declared = [declaredPoint(context.getHandler()), declaredPoint(context.getClass())];
    // A route that reads a stage may run a GraphQL query itself.
    const isInStagedHandler =
      context.getType() !== 'http' && around.sharing?.isShared === false && around.stage;
    if (around.isChosen || isInStagedHandler) return this.choose(declared, context, around.stage);
    return this.choose(this.choicesOf(declared), context, undefined);
  }

  /** What is declared, and then the options, up to the first that is a point and no function. */
  choicesOf(declared: Choice[] = []): Choice[] {
    const last = this.scope.defaultStage?.point ?? 'draft';
    const choices = [...declared, this.options.requestStage, last].filter((choice) => choice !== undefined);
    return choices.slice(0, choices.findIndex((choice) => typeof choice !== 'function') + 1);
  }

  /** The result is no promise unless something had to be waited for. */
  choose(
    choices: Choice[],
    context: ExecutionContext,
    otherwise: Stage | undefined,
  ): Soon<Stage | undefined> {
    return whenReady(pointOf(choices, context), (point) =>
      point === undefined ? otherwise : this.stageAt(point, context.getType()),
    );
  }

  stageAt(point: Point, type: string): Soon<Stage | undefined> {
    if (point === 'draft') return undefined;
    if (point === 'live') return LIVE_STAGE;
    const request = type === 'http' ? this.scope.current.request : undefined;
    const known = request && this.lookedUp.get(request);
    if (known && isDeepStrictEqual(known.point, point)) return known.stage;
    const stage = stageAt(this.points, point);
    if (request) this.lookedUp.set(request, { point, stage });
    return stage;
  }

  addAuthorAndContext(execution: ExecutionContext, values: ScopeValues): Soon<void> {
    return whenReady(this.addAuthor(execution, values), () => this.addContext(execution, values));
  }

  private addAuthor(execution: ExecutionContext, values: ScopeValues): Soon<void> {
    const { author } = this.options;
    if (!author) return;
    return whenReady(askAbout(execution, 'author', author), (given) => {
      values.author = checkAuthor(given, invalidAuthorOption);
      if (values.notes) values.notes.author ??= values.author;
    });
  }

  private addContext(execution: ExecutionContext, values: ScopeValues): Soon<void> {
    const { context } = this.options;
    if (!context) return;
    return whenReady(askAbout(execution, 'context', context), (given) => {
      values.context = writeContext(given, values.author, this.database.limits, 'INVALID_OPTIONS');
    });
  }
}

/** The first choice that gives a point. */
export function pointOf([choice, ...later]: Choice[], context: ExecutionContext): Soon<Point | undefined> {
  const settle = (point: Point | undefined): Soon<Point | undefined> =>
    point === undefined && later.length > 0 ? pointOf(later, context) : point;
  return whenReady(asSoon(typeof choice === 'function' ? choice(context) : choice), settle);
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
  return orElse(choose, () => LIVE_STAGE);
}
