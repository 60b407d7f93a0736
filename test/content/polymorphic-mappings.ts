import { Owns } from 'nestjs-snapshots';
import { Column, Entity } from 'typeorm';
import { make, type Mapping } from './mapping.js';
import { Named } from './relation-mappings.js';

function heldByOwned(): Mapping {
  const notes = { target: () => Note, typeColumn: 'ownerType', idColumn: 'ownerId' };
  @Entity()
  class Note extends Named {
    @Column('text') ownerType: string;
    @Column('text') ownerId: string;
  }
  @Entity()
  class Article extends Named {
    @Owns(notes) notes: object[];
  }
  @Entity()
  class Product extends Named {
    @Owns(notes) notes: object[];
  }
  return {
    name: 'polymorphic ownership, with the columns in the owned record',
    setup: { entities: [Note, Article, Product] },
    async seed(manager) {
      const [root, namesake] = [await make(manager, Article), await make(manager, Product)];
      await make(manager, Note, { ownerType: 'Product', ownerId: namesake.id });
      return { root, leaf: await make(manager, Note, { ownerType: 'Article', ownerId: root.id }) };
    },
    relations: {},
    complete: async (manager, root) => {
      root.notes = await manager.findBy(Note, { ownerType: 'Article', ownerId: root.id });
    },
    owners: ['Article', 'Note'],
  };
}

function heldByOwner(): Mapping {
  @Entity()
  class Video extends Named {}
  @Entity()
  class Quote extends Named {}
  @Entity()
  class Slot extends Named {
    @Column('text') itemType: string;
    @Column('integer') itemId: number;
    @Owns({
      target: () => [Video, Quote],
      typeColumn: 'itemType',
      idColumn: 'itemId',
      heldBy: 'owner',
      typeValue: (name) => name.toLowerCase(),
    })
    item: object;
  }
  return {
    name: 'polymorphic ownership, with the columns in the owner',
    setup: { entities: [Video, Quote, Slot] },
    async seed(manager) {
      const [namesake, leaf] = [await make(manager, Video), await make(manager, Quote)];
      await make(manager, Slot, { itemType: 'video', itemId: namesake.id });
      return { root: await make(manager, Slot, { itemType: 'quote', itemId: leaf.id }), leaf };
    },
    relations: {},
    complete: async (manager, root) => {
      root.item = await manager.findOneBy(Quote, { id: root.itemId });
    },
    owners: ['Quote', 'Slot'],
  };
}

export const POLYMORPHIC_MAPPINGS: Mapping[] = [heldByOwned(), heldByOwner()];
