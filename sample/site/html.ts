import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException } from '@nestjs/common';
import type { Response } from 'express';
import { STYLE } from './style.js';

/** Markup that `html` has made. Everything else is text. */
export class Html {
  constructor(readonly markup: string) {}
}

/** A template that escapes every value, in elements and in quoted attributes. */
export function html(parts: TemplateStringsArray, ...values: unknown[]): Html {
  return new Html(String.raw({ raw: parts }, ...values.map(render)));
}

function render(value: unknown): string {
  if (value instanceof Html) return value.markup;
  if (Array.isArray(value)) return value.map(render).join('');
  if (value === false || value === null || value === undefined) return '';
  return String(value).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function layout(title: string, nav: Html, body: Html): string {
  return html`<!doctype html>
    <html lang="en">
      <meta charset="utf-8" />
      <meta name="viewport" content="width=device-width, initial-scale=1" />
      <title>${title}</title>
      <link rel="icon" href="data:," />
      ${new Html(`<style>${STYLE}</style>`)}
      <nav>${nav}</nav>
      <main>
        <h1>${title}</h1>
        ${body}
      </main>
    </html>`.markup;
}

/** A `SnapshotsError` is an `HttpException`, so a stale etag or an unknown release is shown here too. */
@Catch(HttpException)
export class ErrorPage implements ExceptionFilter {
  catch(error: HttpException, host: ArgumentsHost): void {
    const nav = html`<a href="/">Public site</a> <a href="/edit">Edit</a>`;
    const page = layout(`Error ${error.getStatus()}`, nav, html`<p class="note">${error.message}</p>`);
    host.switchToHttp().getResponse<Response>().status(error.getStatus()).send(page);
  }
}
