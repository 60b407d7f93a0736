import { Body, Controller, Get, Param, Post, Redirect, UseFilters } from '@nestjs/common';
import { EventEmitter2 } from '@nestjs/event-emitter';
import type { Request } from 'express';
import { AuthorContext, HistoryService, PublishingService, ref, Stage, type Status } from 'nestjs-snapshots';
import { ContentService } from '../content/content.service.js';
import { type Kind, Page } from '../content/entities.js';
import { IdPipe, type Input, KindPipe, pointOf } from '../content/input.js';
import { ErrorPage, html, layout } from '../site/html.js';
import { pageView } from '../site/page.view.js';
import { editorNav, listView, pageForms } from './forms.view.js';
import { publishingAs } from './rights.js';

type Back = Promise<{ url: string }>;

const backTo = (page: number): { url: string } => ({ url: `/edit/pages/${page}` });

/** The editors' forms, on the draft. */
@Controller('edit')
@UseFilters(ErrorPage)
export class FormsController {
  constructor(
    private readonly content: ContentService,
    private readonly publishing: PublishingService,
    private readonly history: HistoryService,
    private readonly authors: AuthorContext,
    private readonly events: EventEmitter2,
  ) {}

  @Get()
  async list(): Promise<string> {
    const pages = await this.content.pages();
    return layout(
      'Pages',
      editorNav(this.authors.current()),
      listView(pages, await this.publishing.statuses(pages)),
    );
  }

  @Get('pages/:page')
  async forms(@Param('page', IdPipe) id: number): Promise<string> {
    const page = await this.content.page({ id });
    const galleries = page.blocks.flatMap(({ gallery }) => gallery ?? []);
    const records = [page, ...page.blocks, ...galleries, ...galleries.flatMap(({ images }) => images)];
    const statuses = await this.publishing.statuses(records);
    const { items } = await this.history.snapshots(page, { limit: 12, maxItems: 0 });
    const statusOf = (record: object): Status => statuses[records.findIndex((r) => r === record)];
    const forms = pageForms(page, statusOf, items, this.authors.current());
    return layout(page.title, editorNav(this.authors.current()), forms);
  }

  /** The public site's query and view, at any point. */
  @Get('pages/:page/preview/:at')
  @Stage((context) => pointOf(context.switchToHttp().getRequest<Request>().params.at, 'at'))
  async preview(@Param('page', IdPipe) id: number, @Param('at') at: string): Promise<string> {
    const page = await this.content.page({ id });
    const note = html`<p class="note">
      Preview of ${/^\d+$/.test(at) ? `snapshot ${at}` : at.replace('batch-', 'batch ')}.
      <a href="${backTo(id).url}">Back to the forms</a>
    </p>`;
    return layout(page.title, editorNav(this.authors.current()), html`${note}${pageView(page)}`);
  }

  @Post('pages')
  @Redirect('', 303)
  async createPage(@Body() body: Input): Back {
    return backTo((await this.content.create('pages', body)).id as number);
  }

  @Post('pages/:page/publish')
  @Redirect('', 303)
  async publish(
    @Param('page', IdPipe) page: number,
    @Body('etag') ifMatch?: string,
    @Body('override') reason?: string,
  ): Back {
    const options = publishingAs(this.authors.current(), reason);
    await this.publishing.publish(ref(Page, page), { ...options, ifMatch });
    return backTo(page);
  }

  @Post('pages/:page/rollback/:to')
  @Redirect('', 303)
  async rollback(
    @Param('page', IdPipe) page: number,
    @Param('to') to: string,
    @Body('etag') ifMatch?: string,
  ): Back {
    if (to === 'live') await this.publishing.revertToLive(ref(Page, page), { ifMatch });
    else await this.history.rollback(ref(Page, page), pointOf(to, 'to'), { ifMatch });
    return backTo(page);
  }

  @Post('pages/:page/checkpoint')
  @Redirect('', 303)
  async checkpoint(@Param('page', IdPipe) page: number): Back {
    await this.events.emitAsync('formSubmitted.checkpoint', { record: ref(Page, page) });
    return backTo(page);
  }

  @Post('pages/:page/order')
  @Redirect('', 303)
  async reorder(@Param('page', IdPipe) page: number, @Body('order') order: unknown): Back {
    await this.content.reorder(page, String(order).split(','));
    return backTo(page);
  }

  @Post('pages/:page/:kind')
  @Redirect('', 303)
  async create(
    @Param('page', IdPipe) page: number,
    @Param('kind', KindPipe) kind: Kind,
    @Body() body: Input,
  ): Back {
    await this.content.create(kind, body);
    return backTo(page);
  }

  @Post('pages/:page/:kind/:id')
  @Redirect('', 303)
  async save(
    @Param('page', IdPipe) page: number,
    @Param('kind', KindPipe) kind: Kind,
    @Param('id', IdPipe) id: number,
    @Body() body: Input,
  ): Back {
    if (body?.action === 'delete') await this.content.remove(kind, id);
    else await this.content.update(kind, id, body, body?.etag as string | undefined);
    return backTo(page);
  }
}
