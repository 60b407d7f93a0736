import { Owns, Versioned } from 'nestjs-snapshots';
import { Entity, Index, ManyToOne, OneToMany, PrimaryColumn, type Relation } from 'typeorm';

/** Owns its own kind, so its graph can be of any width and any depth. */
@Entity()
@Versioned()
export class Folder {
  @PrimaryColumn('integer') id: number;
  @Index() @ManyToOne(() => Folder, (folder) => folder.children) parent: Relation<Folder> | null;
  @Owns() @OneToMany(() => Folder, (folder) => folder.parent) children: Relation<Folder>[];
}
