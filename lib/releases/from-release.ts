import { types } from 'node:util';
import type { ExecutionContext } from '@nestjs/common';
import * as z from 'zod';
import type { Point } from '../database/scope.js';
import { checkInput, flag, optionsOf } from '../errors/check-input.js';
import type { RequestedRelease } from '../points/release-points.js';
import type { PointSelector } from '../requests/stage.decorator.js';

export interface FromReleaseOptions {
  /** A route parameter, such as `version` in `v/:version`. */
  param?: string;
  header?: string;
  /** A pattern for the host name, whose first group is the number. Its dots may be written as hyphens. */
  host?: RegExp;
  /** Where to read when the request names no release. Defaults to `'live'`. */
  otherwise?: Point;
  /** Also serve releases that pin the draft. */
  allowDraft?: boolean;
  /** Also serve releases that have not been released. */
  allowUnreleased?: boolean;
}

interface Request {
  params?: Record<string, string | undefined>;
  headers?: Record<string, string | string[] | undefined>;
  hostname?: string;
}

const OPTIONS = optionsOf({
  param: z.string('the name of a route parameter'),
  header: z.string('the name of a header'),
  host: z.custom(
    types.isRegExp,
    'a regular expression whose first group is the number, such as /^v([\\d-]+)\\./',
  ),
  otherwise: z.union([z.enum(['draft', 'live']), z.looseObject({})], "a point, such as 'live'"),
  allowDraft: flag,
  allowUnreleased: flag,
}).refine(
  ({ param, header, host }) => param || header || host,
  'does not know where to look. Give it a param, a header or a host.',
);

/** For `@Stage()` and `requestStage`: reads the release that the request names, or `latest`. An unknown one is 404. */
export function fromRelease(options: FromReleaseOptions): PointSelector {
  checkInput('fromRelease', OPTIONS, options, 'INVALID_OPTIONS');
  const { param, header, host, otherwise = 'live', allowDraft = false, allowUnreleased = false } = options;
  // With these flags a pattern would remember where it last matched.
  const hostPattern = host && new RegExp(host, host.flags.replace(/[gy]/g, ''));
  return (context) => {
    const { params, headers, hostname = '' } = requestOf(context);
    const number =
      (param && params?.[param]) ||
      (header && headers?.[header.toLowerCase()]) ||
      hostPattern?.exec(hostname)?.[1]?.replace(/^(v?\d+)-(\d+)-(\d+)/i, '$1.$2.$3');
    if (!number) return otherwise;
    const requested: RequestedRelease = {
      release: String(number),
      served: { draft: allowDraft, unreleased: allowUnreleased },
    };
    return requested;
  };
}

function requestOf(context: ExecutionContext): Request {
  if (context.getType() === 'http') return context.switchToHttp().getRequest<Request>();
  return context.getType<string>() === 'graphql'
    ? (context.getArgByIndex<{ req?: Request } | undefined>(2)?.req ?? {})
    : {};
}
