import type * as z from 'zod';
import type { AdminAction } from '../admin.options.js';
import type { Access } from '../api/access.js';
import type { AdminServices } from '../api/admin-services.js';
import type { Presenter } from '../api/presenter.js';

export type Inputs = z.ZodRawShape;
export type Parsed<Given extends Inputs> = { [Name in keyof Given]: z.output<Given[Name]> };

/** What an operation knows of its request, besides its input. */
export interface Call {
  services: AdminServices;
  access: Access;
  present: Presenter;
  ifMatch: string | undefined;
  setEtag(etag: string): void;
}

/** One route. The controller, the checks on input and the OpenAPI description are all made from these. */
export interface Operation<Query extends Inputs = Inputs, Body extends Inputs = Inputs, Result = unknown> {
  name: string;
  summary: string;
  /** Anything but GET counts as a change: it is checked for forgery, and refused in read-only mode. */
  method: 'GET' | 'POST' | 'DELETE';
  /** Below `api/`. */
  path: string;
  /** It is described only if one of these optional actions is switched on. Its handler asks about them. */
  needs?: AdminAction[];
  /** The parameters, those that the path names among them. */
  parameters?: Query;
  body?: Body;
  takesIfMatch?: boolean;
  givesEtag?: boolean;
  result: z.ZodType<Result>;
  handle(input: Parsed<Query> & Parsed<Body>, call: Call): Promise<NoInfer<Result>>;
}

type None = Record<never, never>;

export function operation<Result, Query extends Inputs = None, Body extends Inputs = None>(
  definition: Operation<Query, Body, Result>,
): Operation {
  return definition as Operation;
}

export function isInPath({ path }: Operation, parameter: string): boolean {
  return path.split('/').includes(`:${parameter}`);
}
