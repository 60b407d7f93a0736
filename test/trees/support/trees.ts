import { Owns, type Point, ref, Versioned } from 'nestjs-snapshots';
import { Column, Entity, PrimaryGeneratedColumn, Tree, TreeChildren, TreeParent } from 'typeorm';
import { expect } from 'vitest';
import type { Application } from '../../support/application.js';

export const KINDS = ['adjacency-list', 'closure-table', 'materialized-path', 'nested-set'] as const;
export type Kind = (typeof KINDS)[number];

/** Every kind of tree, with owned children and without. */
export const VARIANTS = KINDS.flatMap((kind) => [true, false].map((isOwned) => ({ kind, isOwned })));

const entities = new Map<string, ReturnType<typeof defineTopic>>();

/** One class for each variant, so that its tests can share an install. */
export function treeEntity(kind: Kind, isOwned: boolean) {
  const variant = `${kind} ${isOwned}`;
  if (!entities.has(variant)) entities.set(variant, defineTopic(kind, isOwned));
  return entities.get(variant);
}

function defineTopic(kind: Kind, isOwned: boolean) {
  @Entity('topic')
  @Versioned()
  @Tree(kind)
  class Topic {
    @PrimaryGeneratedColumn() id: number;
    @Column('text') name: string;
    @Column('text', { default: '' }) text: string;
    @Column('integer', { nullable: true }) parentId: number;
    @TreeParent() parent: object;
    @(isOwned ? Owns() : () => {}) @TreeChildren() children: object[];
  }
  return Topic;
}

/** A tree whose nodes go by their names. It is written and read through TypeORM alone. */
export class NamedTree {
  readonly ids = new Map<string, number>();

  constructor(
    public app: Application,
    readonly entity: ReturnType<typeof treeEntity>,
  ) {}

  get repository() {
    return this.app.manager.getTreeRepository(this.entity);
  }

  ref = (name: string) => ref(this.entity, this.ids.get(name));
  refs = (...names: string[]) => names.map(this.ref);
  load = (name: string) =>
    this.repository.findOne({ where: { id: this.ids.get(name) }, relations: { parent: true } });

  /** Adds the nodes of an outline such as `root[a[x] b]`. */
  async plant(outline: string): Promise<this> {
    const parents: string[] = [];
    let last: string;
    for (const token of outline.match(/\w+|[[\]]/g)) {
      if (token === '[') parents.push(last);
      else if (token === ']') parents.pop();
      else await this.add((last = token), parents.at(-1));
    }
    return this;
  }

  async add(name: string, parentName?: string): Promise<void> {
    const parent = parentName ? await this.load(parentName) : null;
    this.ids.set(name, (await this.repository.save(this.repository.create({ name, parent }))).id);
  }

  async move(name: string, parentName: string): Promise<void> {
    await this.repository.save(Object.assign(await this.load(name), { parent: await this.load(parentName) }));
  }

  async edit(name: string, text: string): Promise<void> {
    await this.repository.update(this.ids.get(name), { text });
  }

  async remove(name: string): Promise<void> {
    await this.repository.remove(await this.load(name));
  }

  publishAll = () => this.app.publishing.publish(this.refs(...this.ids.keys()));

  /** The tree at a point, by its parent column. It fails unless TypeORM's tree repository agrees with that. */
  outline(point: Point): Promise<string> {
    return this.app.stages.run(point, async () => {
      const nodes = await this.repository.find({ order: { name: 'ASC' } });
      const childrenOf = (parent) => nodes.filter(({ parentId }) => parentId === parent.id);
      const below = (node) => [node, ...childrenOf(node).flatMap(below)];
      const names = (found) => found.map(({ name }) => name).sort();
      const tops = nodes.filter(({ parentId }) => !nodes.some(({ id }) => id === parentId));
      expect(names(tops.flatMap(below)), 'the nodes that are in no cycle').toEqual(names(nodes));

      if (this.repository.metadata.treeType !== 'adjacency-list') {
        for (const node of nodes) {
          const above = nodes.filter((other) => below(other).includes(node));
          const descendants = await this.repository.findDescendants(node);
          expect(names(descendants), `below ${node.name}`).toEqual(names(below(node)));
          expect(names(await this.repository.findAncestors(node)), `above ${node.name}`).toEqual(
            names(above),
          );
        }
      }
      const write = (siblings) =>
        siblings
          .map((node) => (childrenOf(node).length ? `${node.name}[${write(childrenOf(node))}]` : node.name))
          .join(' ');
      return write(tops);
    });
  }
}
