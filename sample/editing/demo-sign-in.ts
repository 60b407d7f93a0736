import {
  BadRequestException,
  Body,
  Controller,
  ForbiddenException,
  Get,
  Post,
  Res,
  UnauthorizedException,
} from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';
import type { Author } from 'nestjs-snapshots';
import { html, layout } from '../site/html.js';

// For demonstration only: anyone may be anybody. Use your application's own authentication.

export const EDITORS = {
  writer: { type: 'Editor', id: 'writer', name: 'Writer' },
  editor: { type: 'Editor', id: 'editor', name: 'Editor' },
  chief: { type: 'Editor', id: 'chief', name: 'Chief editor' },
} satisfies Record<string, Author>;

const ROLES: Record<string, string> = {
  writer: 'Edits the draft, and asks for review.',
  editor: 'Also publishes and schedules what is approved.',
  chief: 'Also approves, and may publish without approval by giving a reason.',
};

/** The editor that the `X-Editor` header or the sign-in cookie names. */
export function editorOf({ headers }: Pick<Request, 'headers'>): Author | undefined {
  const id = headers['x-editor'] ?? /(?:^|; )sample-editor=(\w+)/.exec(headers.cookie ?? '')?.[1];
  return Object.values(EDITORS).find((editor) => editor.id === id);
}

export function requireEditor(request: Request, response: Response, next: NextFunction): void {
  const { origin, host, accept } = request.headers;
  if (origin && origin !== `http://${host}`)
    throw new ForbiddenException('Requests from other sites are refused.');
  if (editorOf(request)) return next();
  if (accept?.includes('text/html')) return response.redirect(303, '/sign-in');
  throw new UnauthorizedException(
    'Send the header X-Editor: writer, editor or chief. This sign-in is for demonstration.',
  );
}

@Controller('sign-in')
export class SignInController {
  @Get()
  form(): string {
    const buttons = Object.values(EDITORS).map(
      ({ id, name }) =>
        html`<form method="post"><button name="editor" value="${id}">${name}</button> ${ROLES[id]}</form>`,
    );
    return layout(
      'Sign in',
      html`<a href="/">Public site</a>`,
      html`
        <p class="note">
          This sign-in is for demonstration: there is no password, and anyone may be anybody.
        </p>
        ${buttons}
      `,
    );
  }

  @Post()
  signIn(@Body('editor') id: string, @Res() response: Response): void {
    if (!Object.keys(EDITORS).includes(id))
      throw new BadRequestException('editor must be writer, editor or chief.');
    response.cookie('sample-editor', id, { httpOnly: true, sameSite: 'strict' }).redirect(303, '/edit');
  }
}
