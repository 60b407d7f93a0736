import { Inject, Injectable } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
import { ContentModel } from '../../content/content-model.js';
import { Database } from '../../database/database.js';
import { SnapshotsError } from '../../index.js';
import { ADMIN_SETTINGS, type AdminFormat, type SnapshotsAdminSettings } from '../admin.options.js';

type Thumbnail = NonNullable<SnapshotsAdminSettings['thumbnails']>[string];

/** What the application has said of its entities and fields, checked at boot. A subclass has its parent's fields. */
@Injectable()
export class Vocabulary {
  readonly labels: Map<string, string>;
  readonly formats: Map<string, AdminFormat>;
  readonly thumbnails: Map<string, Thumbnail>;
  private readonly listed: EntityMetadata[] | undefined;

  constructor(
    @Inject(ADMIN_SETTINGS) { labels = {}, formats = {}, thumbnails = {}, types }: SnapshotsAdminSettings,
    private readonly database: Database,
    private readonly model: ContentModel,
  ) {
    this.labels = this.read('labels', labels);
    this.formats = this.read('formats', formats);
    this.thumbnails = this.read('thumbnails', thumbnails);
    this.listed = types?.map((type) => model.metadataOf(type));
  }

  /** The entities that have a content list. */
  get types(): string[] {
    const { database, model } = this;
    const all = database.dataSource.entityMetadatas.filter((metadata) =>
      model.tables.some((table) => table.metadata?.name === metadata.name && table.active && !table.isLink),
    );
    return (this.listed ?? ownersFirst(all, model)).map(({ name }) => name);
  }

  private read<Entry>(
    option: 'labels' | 'formats' | 'thumbnails',
    given: Record<string, Entry>,
  ): Map<string, Entry> {
    const entries = new Map(Object.entries(given));
    for (const [name, entry] of Object.entries(given)) {
      const [type, ...path] = name.split('.');
      const property = path.join('.');
      const refuse = (problem: string): never => {
        throw new SnapshotsError(
          'INVALID_OPTIONS',
          `The option ${option} of SnapshotsAdminModule names "${name}", but ${problem}`,
        );
      };

      const entities = this.database.dataSource.entityMetadatas.filter(({ isJunction }) => !isJunction);
      const metadata =
        entities.find((entity) => entity.name === type) ??
        refuse(
          `there is no entity ${type}. Use one of: ${entities.map((entity) => entity.name).join(', ')}.`,
        );
      const known = option === 'formats' ? columnsOf(metadata) : propertiesOf(metadata);
      if (option === 'thumbnails' && property) refuse(`it takes entities. Use "${type}".`);
      if (option === 'formats' && !property) refuse(`it takes columns, such as "${type}.${known.at(-1)}".`);
      if (property && !known.includes(property))
        refuse(`${type} has no such field. Use one of: ${known.join(', ')}.`);

      // A subclass keeps its own name.
      if (option === 'labels' && !property) continue;
      for (const child of metadata.childEntityMetadatas) {
        const inherited = [child.name, ...path].join('.');
        if (!(inherited in given)) entries.set(inherited, entry);
      }
    }
    return entries;
  }
}

/** Editors think in pages, so what nothing owns comes first, and then each level below. */
function ownersFirst(entities: EntityMetadata[], model: ContentModel): EntityMetadata[] {
  const ownedBy = (owner: EntityMetadata): EntityMetadata[] => {
    const relations = [owner, ...owner.childEntityMetadatas].flatMap((metadata) => metadata.relations);
    const properties = model.tableOf(owner.target).ownedProperties.map(({ property }) => property);
    return relations
      .filter(({ propertyPath }) => properties.includes(propertyPath))
      .map(({ inverseEntityMetadata }) => inverseEntityMetadata.tablePath)
      .flatMap((path) => entities.filter((owned) => owned !== owner && owned.tablePath === path));
  };
  const owned = new Set(entities.flatMap(ownedBy));
  const ordered = new Set(entities.filter((entity) => !owned.has(entity)));
  for (const owner of ordered) for (const entity of ownedBy(owner)) ordered.add(entity);
  return [...new Set([...ordered, ...entities])];
}

function columnsOf({ columns }: EntityMetadata): string[] {
  return columns.filter(({ isVirtual }) => !isVirtual).map(({ propertyPath }) => propertyPath);
}

function propertiesOf(metadata: EntityMetadata): string[] {
  const others = [...metadata.relations, ...metadata.allEmbeddeds].map(({ propertyPath }) => propertyPath);
  return [...new Set([...columnsOf(metadata), ...others])];
}
