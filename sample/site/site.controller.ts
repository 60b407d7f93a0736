import { Controller, Get, NotFoundException, Param, Res, UseFilters } from '@nestjs/common';
import type { Response } from 'express';
import { fromRelease, ReleaseService, Stage, StageService } from 'nestjs-snapshots';
import { ContentService } from '../content/content.service.js';
import { ErrorPage, html, layout } from './html.js';
import { PageCache } from './page-cache.js';
import { pageView } from './page.view.js';

/** The public site: live at `/`, and each release at `/v/1.0.0`, by the same code. */
@Controller(['', 'v/:version'])
@Stage(fromRelease({ param: 'version' }))
@UseFilters(ErrorPage)
export class SiteController {
  constructor(
    private readonly content: ContentService,
    private readonly cache: PageCache,
    private readonly releases: ReleaseService,
    private readonly stages: StageService,
  ) {}

  @Get(['', 'pages/:slug'])
  async page(@Res({ passthrough: true }) response: Response, @Param('slug') slug?: string): Promise<string> {
    const pages = await this.content.pages();
    const wanted = slug === undefined ? pages[0] : pages.find((page) => page.slug === slug);
    if (!wanted) throw new NotFoundException('There is no such page here.');

    const point = this.stages.active();
    const cached = point === 'live' ? await this.cache.page(wanted.id) : undefined;
    if (cached) response.set('X-Cache', cached.isHit ? 'hit' : 'miss');
    const page = cached?.page ?? (await this.content.page({ id: wanted.id }));

    const release = typeof point === 'object' && 'release' in point && point.release;
    const base = release ? `/v/${release}` : '';
    const { items } = await this.releases.list({ released: true });
    return layout(
      page.title,
      html`${pages.map(({ slug, title }) => html`<a href="${base}/pages/${slug}">${title}</a>`)}
        <a class="end" href="/search">Search</a> <a href="/edit">Edit</a>`,
      html`${release && html`<p class="note">This is release ${release}.</p>`} ${pageView(page)}
        <footer>
          Versions:
          <a href="/">live</a> ${items.map(({ number }) => html`<a href="/v/${number}">${number}</a>`)}
        </footer>`,
    );
  }
}
