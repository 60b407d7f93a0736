import { types } from 'node:util';
import type { ExecutionContext } from '@nestjs/common';
import type { Point } from '../database/scope.js';
import { checkKeys } from '../errors/check-keys.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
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

/** For `@Stage()` and `requestStage`: reads the release that the request names, or `latest`. An unknown one is 404. */
export function fromRelease(options: FromReleaseOptions): PointSelector {
  checkKeys('fromRelease', options, [
    'param',
    'header',
    'host',
    'otherwise',
    'allowDraft',
    'allowUnreleased',
  ]);
  const { param, header, host, otherwise = 'live', allowDraft = false, allowUnreleased = false } = options;
  if (!param && !header && !host) {
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'fromRelease does not know where to look. Give it a param, a header or a host.',
    );
  }
  if (host !== undefined && !types.isRegExp(host)) {
    throw new SnapshotsError(
      'INVALID_OPTIONS',
      'The host of fromRelease must be a regular expression whose first group is the number, such as /^v([\\d-]+)\\./.',
    );
  }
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
