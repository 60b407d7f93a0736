import * as z from 'zod';
import type { Author } from '../database/scope.js';
import { checkLength } from '../errors/check-size.js';

export interface Status {
  /** Of the whole owned graph. `deleted` means gone from the draft: see `isLive` for whether it is still on the site. */
  state: 'draft' | 'published' | 'modified' | 'deleted';
  /** Changes with every edit, publish and unpublish in the owned graph. */
  etag: string;
  isLive: boolean;
  publishedAt: Date | null;
  publisher: Author | null;
  /** When it left the live site. Null if it is live, or never was. */
  unpublishedAt: Date | null;
  /** The pending ones, of the record or of a batch that it is a member of, earliest first. */
  schedules: { id: string; action: 'publish' | 'unpublish'; at: Date; batch: string | null }[];
}

export interface IfMatchOption {
  /** The etag that the caller last saw, bare or as an `If-Match` header. A stale one fails with `CONFLICT`. */
  ifMatch?: string;
}

export const IF_MATCH = { ifMatch: z.string('the etag from status(), as text').regex(/^[^\0]*$/) };

export function expectedEtag(ifMatch: string | undefined): string | null {
  if (ifMatch === undefined || ifMatch === '*') return null;
  checkLength('ifMatch', ifMatch);
  return ifMatch.trim().replace(/^(?:W\/)?"(.*)"$/, '$1');
}

/** The part of an etag that a publish or an unpublish leaves as it is. See changes/etag.sql. */
export function draftPartOf(etag: string | null): string | null {
  return etag !== null && /^[0-9a-f]{32}$/.test(etag) ? etag.slice(0, 22) : etag;
}
