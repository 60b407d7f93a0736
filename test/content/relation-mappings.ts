import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  Tree,
  TreeChildren,
  TreeParent,
} from 'typeorm';
import { make, type Mapping } from './mapping.js';

@Versioned()
export abstract class Named {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: 'First' }) name: string;
}

function oneToOne(ownerHoldsKey: boolean): Mapping {
  const joinIf = (holds: boolean) => (holds ? JoinColumn() : () => {});
  @Entity()
  class Owner extends Named {
    @Owns() @OneToOne(() => Part, (part) => part.owner) @joinIf(ownerHoldsKey) part: object;
  }
  @Entity()
  class Part extends Named {
    @OneToOne(() => Owner, (owner) => owner.part) @joinIf(!ownerHoldsKey) owner: object;
  }
  return {
    name: `one-to-one, with the key in the ${ownerHoldsKey ? 'owner' : 'owned record'}`,
    setup: { entities: [Owner, Part] },
    async seed(manager) {
      const leaf = await make(manager, Part);
      return { root: await make(manager, Owner, { part: leaf }), leaf };
    },
    relations: { part: true },
    owners: ['Owner', 'Part'],
  };
}

function manyToOne(referencedColumnName: string): Mapping {
  @Entity()
  class Part extends Named {
    @Column('text', { unique: true, default: 'a' }) code: string;
  }
  @Entity()
  class Owner extends Named {
    @Owns() @ManyToOne(() => Part, { nullable: false }) @JoinColumn({ referencedColumnName }) part: object;
  }
  return {
    name: `many-to-one, by the target's ${referencedColumnName}`,
    setup: { entities: [Owner, Part] },
    async seed(manager) {
      const leaf = await make(manager, Part);
      await make(manager, Owner, { part: leaf });
      return { root: await make(manager, Owner, { part: leaf }), leaf };
    },
    relations: { part: true },
    owners: ['Owner', 'Owner', 'Part'],
  };
}

function oneToMany(): Mapping {
  @Entity()
  class Owner extends Named {
    @Owns() @OneToMany(() => Part, (part) => part.owner) parts: object[];
  }
  @Entity()
  class Part extends Named {
    @ManyToOne(() => Owner, (owner) => owner.parts, { nullable: false }) owner: object;
  }
  return {
    name: 'one-to-many',
    setup: { entities: [Owner, Part] },
    async seed(manager) {
      const root = await make(manager, Owner);
      return { root, leaf: await make(manager, Part, { owner: root }) };
    },
    relations: { parts: true },
    owners: ['Owner', 'Part'],
  };
}

function manyToMany(ownerHasTable: boolean): Mapping {
  const joinIf = (holds: boolean) => (holds ? JoinTable() : () => {});
  @Entity()
  class Owner extends Named {
    @Owns() @ManyToMany(() => Part, (part) => part.owners) @joinIf(ownerHasTable) parts: object[];
  }
  @Entity()
  class Part extends Named {
    @ManyToMany(() => Owner, (owner) => owner.parts) @joinIf(!ownerHasTable) owners: object[];
  }
  return {
    name: `many-to-many, owned from the side ${ownerHasTable ? 'with' : 'without'} the join table`,
    setup: { entities: [Owner, Part] },
    async seed(manager) {
      const leaf = await make(manager, Part);
      await make(manager, Owner, { parts: [leaf] });
      return { root: await make(manager, Owner, { parts: [leaf] }), leaf };
    },
    relations: { parts: true },
    owners: ['Owner', 'Owner', 'Part'],
  };
}

function joinEntity(): Mapping {
  @Entity()
  class Part extends Named {}
  @Entity()
  class Owner extends Named {
    @Owns() @OneToMany(() => Placement, (placement) => placement.owner) placements: object[];
  }
  @Entity()
  @Versioned()
  class Placement {
    @PrimaryColumn('integer') ownerId: number;
    @PrimaryColumn('integer') partId: number;
    @Column('integer') position: number;
    @ManyToOne(() => Owner, (owner) => owner.placements) owner: object;
    @Owns() @ManyToOne(() => Part) part: object;
  }
  return {
    name: 'many-to-many through a join entity with its own columns',
    setup: { entities: [Owner, Part, Placement] },
    async seed(manager) {
      const [root, part] = [await make(manager, Owner), await make(manager, Part)];
      return {
        root,
        leaf: await make(manager, Placement, { ownerId: root.id, partId: part.id, position: 1 }),
      };
    },
    relations: { placements: { part: true } },
    edit: { position: 2 },
    owners: ['Owner', 'Placement'],
  };
}

function selfLinks(): Mapping {
  @Entity()
  class Topic extends Named {
    @Owns() @ManyToMany(() => Topic) @JoinTable() related: object[];
  }
  return {
    name: 'a many-to-many self-reference',
    setup: { entities: [Topic] },
    async seed(manager) {
      const leaf = await make(manager, Topic);
      return { root: await make(manager, Topic, { related: [leaf] }), leaf };
    },
    relations: { related: { related: true } },
    owners: ['Topic', 'Topic'],
  };
}

function tree(type?: 'closure-table' | 'materialized-path' | 'nested-set'): Mapping {
  @Entity()
  @(type ? Tree(type) : () => {})
  class Folder extends Named {
    @(type ? TreeParent() : ManyToOne(() => Folder, 'children')) parent: object;
    @Owns() @(type ? TreeChildren() : OneToMany(() => Folder, 'parent')) children: object[];
  }
  return {
    name: type ? `a ${type} tree` : 'a one-to-many self-reference',
    setup: { entities: [Folder] },
    async seed(manager) {
      const root = await make(manager, Folder);
      return {
        root,
        leaf: await make(manager, Folder, { parent: await make(manager, Folder, { parent: root }) }),
      };
    },
    relations: { children: { children: { children: true } } },
    owners: ['Folder', 'Folder', 'Folder'],
    read: type && ((manager, root) => manager.getTreeRepository(Folder).findDescendantsTree({ id: root.id })),
  };
}

export const RELATION_MAPPINGS: Mapping[] = [
  oneToOne(true),
  oneToOne(false),
  manyToOne('id'),
  manyToOne('code'),
  oneToMany(),
  manyToMany(true),
  manyToMany(false),
  joinEntity(),
  selfLinks(),
  tree(),
  tree('closure-table'),
  tree('materialized-path'),
  tree('nested-set'),
];
