import { BadRequestException, ConflictException, Injectable, NotFoundException } from '@nestjs/common';
import { EventEmitter2 } from '@nestjs/event-emitter';
import { PublishingService, ref } from 'nestjs-snapshots';
import { EntityManager, type FindOptionsWhere, Not, type ObjectLiteral } from 'typeorm';
import { Block, ENTITIES, Gallery, Image, type Kind, Page } from './entities.js';
import { type Fields, fieldsOf, idOf, type Input } from './input.js';

/** Ordinary TypeORM. Reads follow the stage of the request; most writes end in an event, in their transaction. */
@Injectable()
export class ContentService {
  constructor(
    private readonly manager: EntityManager,
    private readonly events: EventEmitter2,
    private readonly publishing: PublishingService,
  ) {}

  pages(): Promise<Page[]> {
    return this.manager.find(Page, { order: { id: 'ASC' } });
  }

  async page(where: FindOptionsWhere<Page>): Promise<Page> {
    const page = await this.manager.findOne(Page, {
      where,
      relations: { blocks: { gallery: { images: true } } },
      order: { blocks: { position: 'ASC', id: 'ASC', gallery: { images: { id: 'ASC' } } } },
    });
    if (!page) throw new NotFoundException('There is no such page here.');
    return page;
  }

  /** Anything but a page needs `owner`: the id of its page, block or gallery. */
  create(kind: Kind, input: Input): Promise<ObjectLiteral> {
    const fields = fieldsOf(kind, input, true);
    return this.manager.transaction(async (manager) => {
      const record = await insert(manager, kind, fields, input?.owner);
      await this.events.emitAsync('formSubmitted.save', { record, manager });
      return record;
    });
  }

  /** With `ifMatch`, it fails if someone else has changed the record, or what it owns, since that etag. */
  update(kind: Kind, id: number, input: Input, ifMatch?: string): Promise<ObjectLiteral> {
    const fields = fieldsOf(kind, input, false);
    return this.publishing.guard(ref<ObjectLiteral>(ENTITIES[kind], id), { ifMatch }, async (manager) => {
      if (fields.slug) await requireFreeSlug(manager, fields.slug, id);
      const record = await manager.save(Object.assign(await load(manager, kind, id), fields));
      await this.events.emitAsync('formSubmitted.save', { record, manager });
      return record;
    });
  }

  remove(kind: Kind, id: number): Promise<void> {
    return this.manager.transaction(async (manager) => {
      const record = await manager.remove(await load(manager, kind, id));
      await this.events.emitAsync('formSubmitted.delete', { record, manager });
    });
  }

  /** Replaces words in all blocks. It emits no event, so `autoSnapshots` makes its snapshot. */
  async replace(input: Input): Promise<{ count: number }> {
    const [from, to] = [input?.from, input?.to];
    if (typeof from !== 'string' || typeof to !== 'string' || from === '' || (from + to).includes('\0')) {
      throw new BadRequestException('Give from and to as text. from must not be empty.');
    }
    const { affected = 0 } = await this.manager
      .createQueryBuilder()
      .update(Block)
      .set({ text: () => 'replace(text, :from, :to)' })
      .where('strpos(text, :from) > 0', { from, to })
      .execute();
    return { count: affected };
  }

  /** `order` lists the ids of all the page's blocks. */
  reorder(pageId: number, order: unknown): Promise<void> {
    const ids = [order].flat().map((id) => idOf(id, 'Each entry of order'));
    return this.manager.transaction(async (manager) => {
      const record = await load(manager, 'pages', pageId);
      const records = await manager.findBy(Block, { pageId });
      if (ids.length !== records.length || !records.every(({ id }) => ids.includes(id))) {
        throw new BadRequestException("order must list each of the page's blocks once.");
      }
      for (const block of records) block.position = ids.indexOf(block.id);
      await manager.save(records);
      await this.events.emitAsync('gridFieldAction.handleReorder', { record, records, manager });
    });
  }
}

async function insert(
  manager: EntityManager,
  kind: Kind,
  fields: Fields,
  owner: unknown,
): Promise<ObjectLiteral> {
  if (kind === 'pages') {
    await requireFreeSlug(manager, fields.slug!);
    return manager.save(manager.create(Page, fields));
  }
  const id = idOf(owner, 'owner');
  if (kind === 'blocks') {
    await load(manager, 'pages', id);
    const position = ((await manager.maximum(Block, 'position', { pageId: id })) ?? -1) + 1;
    return manager.save(manager.create(Block, { ...fields, pageId: id, position }));
  }
  if (kind === 'galleries') {
    await load(manager, 'blocks', id);
    const gallery = await manager.save(manager.create(Gallery, fields));
    await manager.update(Block, id, { gallery });
    return gallery;
  }
  await load(manager, 'galleries', id);
  const image = await manager.save(manager.create(Image, fields));
  await manager.createQueryBuilder().relation(Gallery, 'images').of(id).add(image);
  return image;
}

async function load(manager: EntityManager, kind: Kind, id: number): Promise<ObjectLiteral> {
  const record = await manager.findOneBy<ObjectLiteral>(ENTITIES[kind], { id });
  if (!record) throw new NotFoundException(`There is no ${ENTITIES[kind].name} ${id}.`);
  return record;
}

async function requireFreeSlug(manager: EntityManager, slug: string, ownId = 0): Promise<void> {
  if (await manager.existsBy(Page, { slug, id: Not(ownId) })) {
    throw new ConflictException(`Another page has the slug ${slug}.`);
  }
}
