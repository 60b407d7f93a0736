import { Inject, Injectable } from '@nestjs/common';
import type { EntityMetadata } from 'typeorm';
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

  constructor(
    @Inject(ADMIN_SETTINGS) { labels = {}, formats = {}, thumbnails = {} }: SnapshotsAdminSettings,
    private readonly database: Database,
  ) {
    this.labels = this.read('labels', labels);
    this.formats = this.read('formats', formats);
    this.thumbnails = this.read('thumbnails', thumbnails);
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

function columnsOf({ columns }: EntityMetadata): string[] {
  return columns.filter(({ isVirtual }) => !isVirtual).map(({ propertyPath }) => propertyPath);
}

function propertiesOf(metadata: EntityMetadata): string[] {
  const others = [...metadata.relations, ...metadata.allEmbeddeds].map(({ propertyPath }) => propertyPath);
  return [...new Set([...columnsOf(metadata), ...others])];
}
