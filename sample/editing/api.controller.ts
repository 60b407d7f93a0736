import {
  Body,
  Controller,
  Delete,
  Get,
  Headers,
  HttpCode,
  Param,
  Patch,
  Post,
  Put,
  Query,
} from '@nestjs/common';
import {
  type Activity,
  AuthorContext,
  type Diff,
  HistoryService,
  type LogEntry,
  type Paged,
  type PendingRecord,
  PublishingService,
  type PublishResult,
  ref,
  type RollbackResult,
  type Snapshot,
  StageService,
  type Status,
} from 'nestjs-snapshots';
import type { ObjectLiteral } from 'typeorm';
import { ContentService } from '../content/content.service.js';
import { type Kind, Page } from '../content/entities.js';
import { IdPipe, type Input, KindPipe, pointOf } from '../content/input.js';
import { publishingAs } from './rights.js';

/** The editing API, on the draft. */
@Controller('api')
export class ApiController {
  constructor(
    private readonly content: ContentService,
    private readonly publishing: PublishingService,
    private readonly history: HistoryService,
    private readonly stages: StageService,
    private readonly authors: AuthorContext,
  ) {}

  @Get('pages')
  async pages(): Promise<(Page & { status: Status })[]> {
    const pages = await this.content.pages();
    const statuses = await this.publishing.statuses(pages);
    return pages.map((page, index) => ({ ...page, status: statuses[index] }));
  }

  @Get('pending')
  pendingPages(@Query('cursor') cursor?: string): Promise<Paged<PendingRecord>> {
    return this.publishing.pending({ type: Page, cursor });
  }

  @Get('log')
  log(
    @Query('author') author?: string,
    @Query('reason') reason?: string,
    @Query('cursor') cursor?: string,
  ): Promise<Paged<LogEntry>> {
    return this.history.log({ author, context: reason === undefined ? undefined : { reason }, cursor });
  }

  @Get('pages/:id')
  page(@Param('id', IdPipe) id: number, @Query('at') at = 'draft'): Promise<Page> {
    return this.stages.run(pointOf(at, 'at'), () => this.content.page({ id }));
  }

  @Get('pages/:id/history')
  timeline(
    @Param('id', IdPipe) id: number,
    @Query('limit') limit = '20',
    @Query('cursor') cursor?: string,
  ): Promise<Paged<Snapshot>> {
    return this.history.snapshots(ref(Page, id), { limit: Number(limit), cursor });
  }

  @Get('pages/:id/pending')
  pending(@Param('id', IdPipe) id: number): Promise<Activity[]> {
    return this.publishing.getActivityFeed(ref(Page, id));
  }

  @Get('pages/:id/diff')
  diff(
    @Param('id', IdPipe) id: number,
    @Query('from') from = 'live',
    @Query('to') to = 'draft',
  ): Promise<Diff> {
    return this.history.diff(ref(Page, id), pointOf(from, 'from'), pointOf(to, 'to'), { words: true });
  }

  @Post('pages/:id/publish')
  @HttpCode(200)
  publish(
    @Param('id', IdPipe) id: number,
    @Body() body: Input,
    @Headers('if-match') ifMatch?: string,
  ): Promise<PublishResult> {
    const options = publishingAs(this.authors.current(), body?.override);
    return this.publishing.publish(ref(Page, id), { ...options, ifMatch });
  }

  @Post('pages/:id/rollback')
  @HttpCode(200)
  rollback(
    @Param('id', IdPipe) id: number,
    @Body() body: Input,
    @Headers('if-match') ifMatch?: string,
  ): Promise<RollbackResult> {
    return this.history.rollback(ref(Page, id), pointOf(body?.to, 'to'), { ifMatch });
  }

  @Put('pages/:id/order')
  @HttpCode(204)
  reorder(@Param('id', IdPipe) id: number, @Body() body: Input): Promise<void> {
    return this.content.reorder(id, body?.order);
  }

  @Post('replace')
  @HttpCode(200)
  replace(@Body() body: Input): Promise<{ count: number }> {
    return this.content.replace(body);
  }

  @Post(':kind')
  create(@Param('kind', KindPipe) kind: Kind, @Body() body: Input): Promise<ObjectLiteral> {
    return this.content.create(kind, body);
  }

  @Patch(':kind/:id')
  update(
    @Param('kind', KindPipe) kind: Kind,
    @Param('id', IdPipe) id: number,
    @Body() body: Input,
    @Headers('if-match') ifMatch?: string,
  ): Promise<ObjectLiteral> {
    return this.content.update(kind, id, body, ifMatch);
  }

  @Delete(':kind/:id')
  @HttpCode(204)
  remove(@Param('kind', KindPipe) kind: Kind, @Param('id', IdPipe) id: number): Promise<void> {
    return this.content.remove(kind, id);
  }
}
