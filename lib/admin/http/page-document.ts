import { createHash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import type { SnapshotsAdminSettings } from '../admin.options.js';
import { SCRIPT, STYLE } from '../page-assets.js';
import type { PageSetup } from '../page-setup.js';
import { fill, type WordKey } from '../page-words.js';

export const COMMON_HEADERS = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };

export interface PageDocument {
  headers: Record<string, string>;
  body: string;
}

const hash = (source: string): string => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
const escape = (text: string): string => text.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** The document holds no content. It names no address, so it works under any path, prefix or proxy. */
export function pageDocument({ language, words, bearer, thumbnails }: SnapshotsAdminSettings): PageDocument {
  const setup: PageSetup = { language, words, bearer };
  const say = (key: WordKey): string => escape(fill(setup, key));
  const body = `<!doctype html>
<html lang="${escape(language ?? 'en')}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="robots" content="noindex">
<title>${say('page.name')}</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
</head>
<body>
<noscript>${say('page.needsScript')}</noscript>
<div id="app" data-setup="${escape(JSON.stringify(setup))}"></div>
<script>${SCRIPT}</script>
</body>
</html>
`;
  const policy = [
    "default-src 'none'",
    `script-src ${hash(SCRIPT)}`,
    `style-src ${hash(STYLE)}`,
    "connect-src 'self'",
    // The only pictures that are loaded are those that the option `thumbnails` names.
    thumbnails ? 'img-src data: https: http:' : 'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ];
  const headers = {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': policy.join('; '),
    'Referrer-Policy': 'same-origin',
  };
  return { headers, body };
}

/** Middleware that answers with the document. On Fastify too, middleware gets Node's own response. */
export function servePage(
  settings: SnapshotsAdminSettings,
): (request: unknown, response: ServerResponse) => void {
  const { headers, body } = pageDocument(settings);
  return (_request, response) => void response.writeHead(200, { ...COMMON_HEADERS, ...headers }).end(body);
}
