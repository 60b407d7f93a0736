import { Args, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { Stage } from 'nestjs-snapshots';
import { EntityManager } from 'typeorm';
import { Block, Gallery, Page } from '../content/entities.js';

export const SCHEMA = `
  type Image { caption: String!, colour: String! }
  type Gallery { name: String!, images: [Image!]! }
  type Block { heading: String!, text: String!, gallery: Gallery }
  type Page { title: String!, slug: String!, blocks: [Block!]! }
  type Query { pages: [Page!]!, page(slug: String!): Page }`;

/** The public site as GraphQL. Only the root fields say where to read: each field below reads its parent's point. */
@Resolver('Page')
@Stage('live')
export class PageResolver {
  constructor(private readonly manager: EntityManager) {}

  @Query()
  pages(): Promise<Page[]> {
    return this.manager.find(Page, { order: { id: 'ASC' } });
  }

  @Query()
  page(@Args('slug') slug: string): Promise<Page | null> {
    return this.manager.findOneBy(Page, { slug });
  }

  @ResolveField()
  blocks(@Parent() page: Page): Promise<Block[]> {
    return this.manager.find(Block, { where: { pageId: page.id }, order: { position: 'ASC', id: 'ASC' } });
  }
}

@Resolver('Block')
export class BlockResolver {
  constructor(private readonly manager: EntityManager) {}

  @ResolveField()
  async gallery(@Parent() { id }: Block): Promise<Gallery | null> {
    const block = await this.manager.findOne(Block, {
      where: { id },
      relations: { gallery: { images: true } },
    });
    return block?.gallery ?? null;
  }
}
