import { Injectable, NotFoundException, type OnApplicationBootstrap } from '@nestjs/common';
import { ChangeFeed, type FeedItem } from 'nestjs-snapshots';
import { Column, Entity, EntityManager, PrimaryColumn } from 'typeorm';
import { ContentService } from '../content/content.service.js';

/** The words of one live page. It is not versioned, and stands for any search engine. */
@Entity()
export class SearchEntry {
  @PrimaryColumn('integer') pageId!: number;
  @Column('text') slug!: string;
  @Column('text') title!: string;
  @Column('text') words!: string;
}

/** Keeps the index equal to live. All instances share it, so one subscriber serves them all. */
@Injectable()
export class SearchIndex implements OnApplicationBootstrap {
  constructor(
    private readonly manager: EntityManager,
    private readonly content: ContentService,
    private readonly feed: ChangeFeed,
  ) {}

  onApplicationBootstrap(): Promise<void> {
    return this.feed.subscribe('search-index', (item) => this.follow(item));
  }

  search(query: string): Promise<SearchEntry[]> {
    return this.manager
      .createQueryBuilder(SearchEntry, 'entry')
      .where(`to_tsvector('english', entry.words) @@ websearch_to_tsquery('english', :query)`, { query })
      .orderBy('entry.title')
      .getMany();
  }

  /** A handler reads live. It may get an item twice, and reading the page again does no harm. */
  private async follow({ affected }: FeedItem): Promise<void> {
    for (const { type, id } of affected) if (type === 'Page') await this.index(id as number);
  }

  private async index(pageId: number): Promise<void> {
    const page = await this.content.page({ id: pageId }).catch((error: unknown) => {
      if (error instanceof NotFoundException) return null;
      throw error;
    });
    if (!page) return void (await this.manager.delete(SearchEntry, pageId));

    const texts = page.blocks.flatMap(({ heading, text, details, gallery }) => [
      heading,
      text,
      details,
      ...(gallery?.images.map(({ caption }) => caption) ?? []),
    ]);
    const { slug, title } = page;
    await this.manager.upsert(SearchEntry, { pageId, slug, title, words: [title, ...texts].join('\n') }, [
      'pageId',
    ]);
  }
}
