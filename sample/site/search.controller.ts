import { Controller, Get, Query } from '@nestjs/common';
import { html, layout } from './html.js';
import { SearchIndex } from './search-index.js';

@Controller('search')
export class SearchController {
  constructor(private readonly index: SearchIndex) {}

  @Get()
  async results(@Query('q') given: unknown): Promise<string> {
    const query = typeof given === 'string' ? given.replaceAll('\0', '') : '';
    const entries = query ? await this.index.search(query) : [];
    return layout(
      'Search',
      html`<a href="/">Public site</a>`,
      html`<form><input name="q" value="${query}" aria-label="Words" /> <button>Search</button></form>
        ${entries.map(({ slug, title }) => html`<p><a href="/pages/${slug}">${title}</a></p>`)}
        ${query && entries.length === 0 && html`<p class="note">No live page has these words.</p>`}`,
    );
  }
}
