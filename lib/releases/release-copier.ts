import { Inject, Injectable } from '@nestjs/common';
import type { EntityManager } from 'typeorm';
import { Database } from '../database/database.js';
import type { Release } from './release.js';

export interface CopyJob {
  release: Release;
  /** The copy's transaction. The copy is read only once this has committed. */
  manager: EntityManager;
  /** Each table to make, quoted and with its schema, and the query for its rows. */
  tables: { type: string; name: string; select: string }[];
}

/** Gives a release its own tables. Extend it and provide your class in its place, to add indexes or a tablespace. */
@Injectable()
export class ReleaseCopier {
  @Inject(Database)
  private readonly snapshotDatabase!: Database;

  /** Makes every table of the job, with the draft's indexes. */
  async copy({ release, manager }: CopyJob): Promise<void> {
    await this.snapshotDatabase.value('snapshots.copy_release($1)', [release.id], { manager });
  }
}
