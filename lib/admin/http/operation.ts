import type * as z from 'zod';
import type { AdminAction } from '../admin.options.js';
import type { Access } from '../api/access.js';
import type { AdminServices } from '../api/admin-services.js';
import type { Presenter } from '../api/presenter.js';
import type { Failure } from '../api/shapes.js';

export type Inputs = z.ZodRawShape;
export type Parsed<Given extends Inputs> = { [Name in keyof Given]: z.output<Given[Name]> };

/** What an operation knows of its request, besides its input. */
export interface Call {
  services: AdminServices;
  access: Access;
  present: Presenter;
  /** Undefined for `*` too. */
  ifMatch: string | undefined;
  setEtag(etag: string): void;
  /** An error as this user is told of it. */
  failureOf(error: unknown): Promise<Failure>;
}

/** One route. The controller, the checks on input and the OpenAPI description are all made from these. */
export interface Operation<
  Query extends Inputs = Inputs,
  Body extends Inputs = Inputs,
  Result extends z.ZodType = z.ZodType,
> {
  name: string;
  summary: string;
  /** Anything but GET counts as a change: it is checked for forgery, and refused in read-only mode. */
  method: 'GET' | 'POST' | 'DELETE';
  /** Below `api/`. */
  path: string;
  /** It is described only if one of these optional actions is switched on. Its handler asks about them. */
  needs?: AdminAction[];
  /** The user must be allowed this on the whole site. */
  asks?: AdminAction;
  /** The parameters, those that the path names among them. */
  parameters?: Query;
  body?: Body;
  takesIfMatch?: boolean;
  givesEtag?: boolean;
  result: Result;
  handle(input: Parsed<Query> & Parsed<Body>, call: Call): Promise<z.input<Result>>;
}

type None = Record<never, never>;

export function operation<Result extends z.ZodType, Query extends Inputs = None, Body extends Inputs = None>(
  definition: Operation<Query, Body, Result>,
): Operation {
  return definition as Operation;
}

export function isInPath({ path }: Operation, parameter: string): boolean {
  return path.split('/').includes(`:${parameter}`);
}
