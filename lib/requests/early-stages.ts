import { isDeepStrictEqual } from 'node:util';
import type { ExecutionContext, Type } from '@nestjs/common';
import type { Point, Stage } from '../database/scope.js';
import { LIVE_STAGE } from '../stages/pins.js';
import type { RequestedRelease } from '../points/release-points.js';
import { type Handler, methodsOf } from './handlers.js';
import type { ContextMaker } from './nest-internals.js';
import { type Choice, orLive, pointOf, type RequestScope } from './request-scope.js';
import type { Match } from './route-finder.js';
import { type Soon, whenReady } from './soon.js';
import { declaredPoint } from './stage.decorator.js';

/** What a request has before any middleware has run. */
const KNOWN_EARLY = new Set<PropertyKey>(
  'method url originalUrl path params query headers header get host hostname protocol ip'.split(' '),
);

/**
 * The stage of work that runs before its handler is certain: middleware, and providers that several handlers share.
 * It is the handler's stage where that can be known already. Everywhere else it is live.
 */
export class EarlyStages {
  /** Whether two requests can have different stages at all. */
  readonly canDiffer: boolean;
  /** Whether a request that seems to be for no handler could still end at one that must not read the draft. */
  private readonly hasPublicStage: boolean;

  constructor(
    private readonly requests: RequestScope,
    private readonly contextOf: ContextMaker,
    classes: Type[],
  ) {
    const declared = classes
      .flatMap((type) => [type, ...methodsOf(type).values()])
      .flatMap((target) => declaredPoint(target) ?? []);
    const [byOptions] = requests.choicesOf();
    this.hasPublicStage = declared.some((choice) => choice !== 'draft');
    this.canDiffer = typeof byOptions === 'function' || declared.some((choice) => choice !== byOptions);
  }

  /** For a request that one of these handlers will answer, or none that is known. */
  stageOf(handlers: Match[], args: unknown[], type: string): Soon<Stage | undefined> {
    const choices = this.sharedChoices(handlers);
    const [handler] = handlers as (Match | undefined)[];
    // An answer that rests on what has not been set yet may change, so it is a guess.
    let isGuess = this.isUnsure(handlers);
    let context: ExecutionContext | undefined;
    if (typeof choices[0] === 'function') {
      const noteGuess = (): void => void (isGuess = true);
      const shown = type === 'http' ? watchExchange(args, handler?.params, noteGuess) : args;
      context = this.contextOf(shown, type, handler?.instance, handler?.method);
      if (handlers.length !== 1) watchHandler(context, noteGuess);
      isGuess ||= type !== 'http' || (handler !== undefined && hasOwnStage(handler));
    }
    return orLive(() =>
      whenReady(pointOf(choices, context!), (point) =>
        this.requests.stageAt(isGuess ? publicPart(point) : point!, type),
      ),
    );
  }

  /** The same where nothing can be waited for, or there is no request to look at. */
  stageWithoutAsking(handlers: Handler[]): Stage | undefined {
    return this.sharedChoices(handlers)[0] === 'draft' && !this.isUnsure(handlers) ? undefined : LIVE_STAGE;
  }

  private isUnsure(handlers: Handler[]): boolean {
    return handlers.length === 0 && this.hasPublicStage;
  }

  private sharedChoices(handlers: Handler[]): Choice[] {
    const [first = this.requests.choicesOf(), ...others] = handlers.map(({ instance, method }) =>
      this.requests.choicesOf([declaredPoint(method), declaredPoint(instance.constructor)]),
    );
    return others.every((choices) => isDeepStrictEqual(choices, first)) ? first : ['live'];
  }
}

function hasOwnStage({ instance, method }: Handler): boolean {
  return (declaredPoint(method) ?? declaredPoint(instance.constructor)) !== undefined;
}

/** The point, if anybody who names it may see it. */
function publicPart(point: Point | undefined): Point {
  if (typeof point !== 'object') return 'live';
  if ('release' in point)
    return { served: { draft: false, unreleased: false }, ...point } as RequestedRelease;
  if ('preview' in point) return point;
  // A negative cut is that of an overlay, which may hold drafts.
  const isOverlaid = 'exact' in point && String(point.exact).startsWith('-');
  return 'stage' in point && point.stage === 'live' && !isOverlaid ? point : 'live';
}

/** The arguments of a route, with its parameters. They report each look at something that a middleware may still set. */
function watchExchange(args: unknown[], params: object | undefined, report: () => void): unknown[] {
  const [request, response, next] = args;
  const watched = new Proxy(request as object, {
    get(target, key) {
      if (!KNOWN_EARLY.has(key)) report();
      return key === 'params' && params ? params : (Reflect.get(target, key) as unknown);
    },
    has(target, key) {
      report();
      return Reflect.has(target, key);
    },
  });
  return Object.defineProperty([watched, response, next], 1, {
    get() {
      report();
      return response;
    },
  });
}

function watchHandler(context: ExecutionContext, report: () => void): void {
  for (const name of ['getClass', 'getHandler'] as const) {
    const answer = context[name]() as never;
    context[name] = (): never => {
      report();
      return answer;
    };
  }
}
