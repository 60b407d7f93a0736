import { Injectable } from '@nestjs/common';
import { ChangeFeed, SnapshotsError } from 'nestjs-snapshots';
import { ContentService } from '../content/content.service.js';
import type { Page } from '../content/entities.js';

/**
 * Keeps live pages, with all that they own, in memory. Each instance has a cache of its own, so each reads the feed
 * with a cursor of its own. It catches up before it answers, so it never gives an old page.
 */
@Injectable()
export class PageCache {
  private readonly pages = new Map<unknown, Promise<Page>>();
  private cursor: string | undefined;

  constructor(
    private readonly content: ContentService,
    private readonly feed: ChangeFeed,
  ) {}

  /** Call it on live only. */
  async page(id: number): Promise<{ page: Page; isHit: boolean }> {
    await this.catchUp();
    const cached = this.pages.get(id);
    // The promise is kept, so that a change which comes while the page loads still removes it.
    const loading = cached ?? this.content.page({ id });
    this.pages.set(id, loading);
    try {
      return { page: await loading, isHit: cached !== undefined };
    } catch (error) {
      this.pages.delete(id);
      throw error;
    }
  }

  private async catchUp(): Promise<void> {
    if (this.cursor === undefined) return this.startAgain();
    try {
      for (let isBehind = true; isBehind;) {
        const { items, next } = await this.feed.read({ cursor: this.cursor });
        // `affected` has every page that shows a changed block, gallery or image.
        for (const { type, id } of items.flatMap((item) => item.affected))
          if (type === 'Page') this.pages.delete(id);
        this.cursor = next;
        isBehind = items.length > 0;
      }
    } catch (error) {
      if (!(error instanceof SnapshotsError && error.code === 'PRUNED')) throw error;
      await this.startAgain();
    }
  }

  private async startAgain(): Promise<void> {
    this.cursor = await this.feed.head();
    this.pages.clear();
  }
}
