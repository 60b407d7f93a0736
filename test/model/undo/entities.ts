import { Owns, Versioned } from 'nestjs-snapshots';
import {
  Column,
  Entity,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  type Relation,
  TreeParent,
} from 'typeorm';
import type { Site } from '../site-model.js';

@Entity()
@Versioned()
export class Label {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
}

@Entity()
@Versioned()
export class Folder {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
  @Column('text', { unique: true }) slug: string;
  @Column('integer', { nullable: true }) parentId: number | null;
  @TreeParent() parent: Relation<Folder> | null;
  @Owns() @OneToMany(() => Card, (card) => card.folder) cards: Relation<Card>[];
  @ManyToMany(() => Label) @JoinTable({ name: 'link' }) labels: Label[];
}

@Entity()
@Versioned()
export class Card {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Column('text') text: string;
  @Column('integer') folderId: number;
  @Column('integer', { nullable: true }) labelId: number | null;
  @ManyToOne(() => Folder, (folder) => folder.cards, { nullable: false, onDelete: 'CASCADE' })
  folder: Relation<Folder>;
  @ManyToOne(() => Label, { onDelete: 'SET NULL' }) label: Label | null;
}

export const ENTITIES = { Folder, Card, Label };

/** The rows of the story with the number $1. */
export const ROWS = `
  SELECT 'Folder ' || id AS name, to_jsonb(folder) - 'id' AS row FROM folder WHERE id / 10 = $1
  UNION ALL SELECT 'Card ' || id, to_jsonb(card) - 'id' FROM card WHERE id / 10 = $1
  UNION ALL SELECT 'Label ' || id, to_jsonb(label) - 'id' FROM label WHERE id / 10 = $1
  UNION ALL SELECT concat_ws(' ', 'Link', "folderId", "labelId"), to_jsonb(link) FROM link WHERE "folderId" / 10 = $1`;

/** Whether the tree, the unique values and the relations hold. Live may lack an optional target. */
export function isSound(site: Site, stage: 'draft' | 'live'): boolean {
  const rows = Object.values(site);
  const has = (type: string, id: unknown) => !id || `${type} ${id}` in site;
  const reachesRoot = (row: Site[string], steps = rows.length) =>
    !row.parentId || (steps > 0 && reachesRoot(site[`Folder ${row.parentId}`], steps - 1));
  const slugs = rows.flatMap(({ slug }) => slug ?? []);
  return (
    new Set(slugs).size === slugs.length &&
    rows.every((row) => has('Folder', row.folderId) && has('Folder', row.parentId)) &&
    rows.every((row) => stage === 'live' || has('Label', row.labelId)) &&
    rows.every((row) => reachesRoot(row))
  );
}
