import { Controller, Get, NotFoundException, Param, Query, Res, UseFilters } from '@nestjs/common';
import type { Response } from 'express';
import { fromPreview, fromRelease, ReleaseService, Stage, StageService } from 'nestjs-snapshots';
import { ContentService } from '../content/content.service.js';
import { ErrorPage, html, layout } from './html.js';
import { PageCache } from './page-cache.js';
import { pageView } from './page.view.js';

/** The public site: live at `/`, each release at `/v/1.0.0` and each preview at `/?preview=`, by the same code. */
@Controller(['', 'v/:version'])
@Stage(fromPreview({ query: 'preview', otherwise: fromRelease({ param: 'version' }) }))
@UseFilters(ErrorPage)
export class SiteController {
  constructor(
    private readonly content: ContentService,
    private readonly cache: PageCache,
    private readonly releases: ReleaseService,
    private readonly stages: StageService,
  ) {}

  @Get(['', 'pages/:slug'])
  async page(
    @Res({ passthrough: true }) response: Response,
    @Param('slug') slug?: string,
    @Query('page') id?: string,
    @Query('lang') lang?: string,
  ): Promise<string> {
    const pages = await this.content.pages();
    const wanted =
      (slug ?? id) === undefined
        ? pages[0]
        : pages.find((page) => page.slug === slug || String(page.id) === id);
    if (!wanted) throw new NotFoundException('There is no such page here.');

    const point = this.stages.active();
    const cached = point === 'live' ? await this.cache.page(wanted.id) : undefined;
    if (cached) response.set('X-Cache', cached.isHit ? 'hit' : 'miss');
    const page = cached?.page ?? (await this.content.page({ id: wanted.id }));

    const release = typeof point === 'object' && 'release' in point && point.release;
    const preview = typeof point === 'object' && 'preview' in point && point.preview;
    const language = lang === 'de' ? 'de' : 'en';
    /** A link stays in the release or the preview. */
    const address = (slug: string, inLanguage = language): string => {
      const query = new URLSearchParams({
        ...(inLanguage === 'de' && { lang: 'de' }),
        ...(preview && { preview }),
      });
      return `${release ? `/v/${release}` : ''}/pages/${slug}${query.size > 0 ? `?${query}` : ''}`;
    };
    const blocks = page.blocks.filter((block) => (block.language ?? language) === language);
    const { items } = await this.releases.list({ released: true });
    return layout(
      page.title,
      html`${pages.map(({ slug, title }) => html`<a href="${address(slug)}">${title}</a>`)}
        <a class="end" href="${address(page.slug, language === 'de' ? 'en' : 'de')}"
          >${language === 'de' ? 'English' : 'Deutsch'}</a
        >
        <a href="/search">Search</a> <a href="/edit">Edit</a>`,
      html`${release && html`<p class="note">This is release ${release}.</p>`}
        ${preview && html`<p class="note">This is a preview.</p>`} ${pageView({ ...page, blocks })}
        <footer>
          Versions:
          <a href="/">live</a> ${items.map(({ number }) => html`<a href="/v/${number}">${number}</a>`)}
        </footer>`,
    );
  }
}
