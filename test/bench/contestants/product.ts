import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule } from '@nestjs/event-emitter';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  AuthorContext,
  BatchService,
  ChangeFeed,
  HistoryService,
  PruneService,
  PublishingService,
  ref,
  ReleaseService,
  SnapshotService,
  SnapshotsModule,
  type SnapshotsOptions,
  StageService,
} from 'nestjs-snapshots';
import { DataSource, type DataSourceOptions } from 'typeorm';
import { entities, type Image, Page } from '../site/entities.js';

type Model = Pick<DataSourceOptions, 'entities' | 'synchronize'>;

@Module({})
class SiteModule {}

/** A Nest application with the package, seen through the public API. */
export async function bootProduct(url: string, options: SnapshotsOptions, model: Model = { entities }) {
  const app = await NestFactory.createApplicationContext(
    {
      module: SiteModule,
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url, ...model }),
        EventEmitterModule.forRoot(),
        SnapshotsModule.forRoot(options),
      ],
    },
    { logger: ['error'], abortOnError: false },
  );
  const events = app.get(EventEmitter2);
  const snapshots = app.get(SnapshotService);

  return {
    dataSource: app.get(DataSource),
    authors: app.get(AuthorContext),
    batches: app.get(BatchService),
    feed: app.get(ChangeFeed),
    history: app.get(HistoryService),
    pruning: app.get(PruneService),
    publishing: app.get(PublishingService),
    releases: app.get(ReleaseService),
    snapshots,
    stages: app.get(StageService),

    emitSave: (record: Image) => events.emitAsync('formSubmitted.save', { record }),

    /** Takes a snapshot, to come back to the draft as it is now. */
    markPoint: async (pageId: number) => {
      const snapshot = await snapshots.createSnapshot(ref(Page, pageId), { message: 'Marked' });
      return { snapshot: snapshot.id };
    },
  };
}

export type Product = Awaited<ReturnType<typeof bootProduct>>;
