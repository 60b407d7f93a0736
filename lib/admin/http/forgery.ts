import { SnapshotsError } from '../../index.js';
import type { AdminRequest } from '../admin.options.js';

/**
 * A form on another site cannot set a header. A script there can if the application's CORS settings let it,
 * so where the browser says that the request comes from is checked as well.
 */
export function refuseForgery({ headers }: AdminRequest): void {
  if (!headers['x-requested-with']) {
    throw new SnapshotsError(
      'FORBIDDEN',
      'A request that changes something needs the header X-Requested-With. Send it, with any value.',
    );
  }
  if (isSameOrigin(headers)) return;
  throw new SnapshotsError(
    'FORBIDDEN',
    'This request comes from another site. Make the change on the history page.',
  );
}

function isSameOrigin(headers: AdminRequest['headers']): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  if (site !== undefined) return site === 'same-origin';
  // Browsers send Sec-Fetch-Site to secure origins only. A client that sends neither header is no browser.
  if (origin === undefined) return true;
  if (!URL.canParse(String(origin))) return false;
  return new URL(String(origin)).host === (headers.host ?? headers[':authority']);
}
