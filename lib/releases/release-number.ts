import { SnapshotsError } from '../errors/snapshots.error.js';

const NUMERIC = String.raw`(?:0|[1-9]\d{0,14})`;
const LABEL = String.raw`(?:${NUMERIC}|\d*[A-Za-z-][0-9A-Za-z-]*)`;
const SEMANTIC_VERSION = new RegExp(
  String.raw`^(${NUMERIC})\.(${NUMERIC})\.(${NUMERIC})(?:-(${LABEL}(?:\.${LABEL})*))?(?:\+[0-9A-Za-z-]+(?:\.[0-9A-Za-z-]+)*)?$`,
);

export interface ReleaseNumber {
  /** Without a leading `v` or spaces. */
  text: string;
  /** Text whose byte order is the order of semantic versions. It is stored. */
  precedence: string;
  core: [major: number, minor: number, patch: number];
  isPrerelease: boolean;
}

export interface NextNumbers {
  major: string;
  minor: string;
  patch: string;
}

function tryParseNumber(given: unknown): ReleaseNumber | undefined {
  const text = typeof given === 'string' ? given.trim().replace(/^v/i, '') : '';
  const match = text.length <= 200 ? SEMANTIC_VERSION.exec(text) : null;
  if (!match) return undefined;
  const [, major, minor, patch, prerelease] = match as (string | undefined)[];
  const padded = (digits = ''): string => digits.padStart(15, '0');
  const labels = prerelease
    ?.split('.')
    .map((label) => (/^\d+$/.test(label) ? `0${padded(label)}` : `1${label}`));
  return {
    text,
    precedence:
      [major, minor, patch].map((digits) => padded(digits)).join('.') +
      (labels ? `-${labels.join('!')}` : '~'),
    core: [Number(major), Number(minor), Number(patch)],
    isPrerelease: prerelease !== undefined,
  };
}

export function parseNumber(given: unknown): ReleaseNumber {
  const parsed = tryParseNumber(given);
  if (parsed) return parsed;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    `number ${JSON.stringify(String(given).slice(0, 80))} is not a semantic version. Write it as major.minor.patch, such as 1.2.0.`,
  );
}

/** After a pre-release, the version that it leads up to comes first. */
export function nextNumbers(latest: string | undefined): NextNumbers {
  const {
    core: [major, minor, patch],
    isPrerelease,
  } = parseNumber(latest ?? '0.0.0');
  return {
    major: `${isPrerelease && minor === 0 && patch === 0 ? major : major + 1}.0.0`,
    minor: `${major}.${isPrerelease && patch === 0 ? minor : minor + 1}.0`,
    patch: `${major}.${minor}.${isPrerelease ? patch : patch + 1}`,
  };
}

export function releaseNotFound(number: unknown): SnapshotsError {
  return new SnapshotsError(
    'NOT_FOUND',
    `There is no release ${JSON.stringify(String(number).slice(0, 80))}. Check the number.`,
  );
}
