import type { InjectionToken, Provider } from '@nestjs/common';
import { ExternalContextCreator, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { BatchPublisher } from './batches/batch-publisher.js';
import { BatchService } from './batches/batch.service.js';
import { Choices } from './publishing/choices.js';
import { PreviewPins } from './points/preview-pins.js';
import { PreviewService } from './previews/preview.service.js';
import { ContentModel } from './content/content-model.js';
import { Database } from './database/database.js';
import { BUILT_IN_ENTRIES, DispatchSetup } from './dispatch/dispatch-setup.js';
import { Dispatcher } from './dispatch/dispatcher.js';
import { EmitterBridge } from './dispatch/emitter-bridge.js';
import { Listeners } from './dispatch/listeners.js';
import { UnheardEvents } from './dispatch/unheard-events.js';
import { ChangeFeed } from './feed/change-feed.js';
import { AutoSnapshotHandler } from './handlers/auto-snapshot.handler.js';
import { AutoSnapshots } from './handlers/auto-snapshots.js';
import { BUILT_IN, builtInEntries } from './handlers/built-in-entries.js';
import { Differ } from './history/differ.js';
import { GraphLoader } from './history/graph-loader.js';
import { HistoryService } from './history/history.service.js';
import { MomentFinder } from './history/moment-finder.js';
import { MomentReader } from './history/moment-reader.js';
import { RecordService } from './history/record.service.js';
import { SiteLog } from './history/site-log.js';
import { Undoer } from './history/undoer.js';
import { RecordLists } from './history/record-lists.js';
import { Timeline } from './history/timeline.js';
import { Installer } from './install/installer.js';
import { SchemaFollower } from './install/schema-follower.js';
import { Checklist } from './maintenance/checklist/checklist.js';
import { DoctorService } from './maintenance/doctor.service.js';
import { EraseService } from './maintenance/erase.service.js';
import { HealthCheck } from './maintenance/health-check.js';
import { PruneService } from './maintenance/prune.service.js';
import { PgBossScheduler } from './scheduling/pg-boss.scheduler.js';
import { ScheduleRunner } from './scheduling/schedule-runner.js';
import { SCHEDULING } from './scheduling/schedule.js';
import { ScheduleService } from './scheduling/schedule.service.js';
import { Scheduler } from './scheduling/scheduler.js';
import { ListSorter } from './ownership/list-sorter.js';
import { ActivityFeed } from './status/activity-feed.js';
import { ListSql } from './status/list-sql.js';
import { PendingList } from './status/pending-list.js';
import { PendingTally } from './status/pending-tally.js';
import { Publisher } from './publishing/publisher.js';
import { PublishingService } from './publishing/publishing.service.js';
import { StatusReader } from './status/status-reader.js';
import { ReleaseCopier } from './releases/release-copier.js';
import { ReleasePins } from './releases/release-pins.js';
import { ReleaseRepository } from './releases/release.repository.js';
import { AUTO_COPY, ReleaseService } from './releases/release.service.js';
import { SiteOperations } from './releases/site-operations.js';
import { checkStages } from './requests/check-stages.js';
import { FinishingRequests } from './requests/finishing-requests.js';
import { classesOf } from './requests/handlers.js';
import { MODULE_MARK } from './requests/module-check.js';
import { RequestScope } from './requests/request-scope.js';
import { Transports } from './requests/transports.js';
import { AuthorContext } from './revisions/author-context.js';
import { RevisionLoader } from './revisions/revision-loader.js';
import { PlanRestorer } from './rollback/plan-restorer.js';
import { SchemaChanges } from './routing/schema-changes.js';
import { StatementRouter } from './routing/statement-router.js';
import { TypeOrmHooks } from './routing/typeorm-hooks.js';
import { SETTINGS, type SnapshotsSettings } from './snapshots.options.js';
import { Notifier } from './snapshots/notifier.js';
import { ConfiguredMessages, SnapshotMessages } from './snapshots/snapshot-messages.js';
import { SnapshotReader } from './snapshots/snapshot-reader.js';
import { SnapshotWriter } from './snapshots/snapshot-writer.js';
import { SnapshotService } from './snapshots/snapshot.service.js';
import { PointResolver } from './points/point-resolver.js';
import { PointSources } from './stages/point-sources.js';
import { ReleasePoints } from './points/release-points.js';
import { StageService } from './points/stage.service.js';
import { Reviews } from './batches/reviews.js';
import { ReviewRule } from './publishing/review-rule.js';

/** Every provider of the module but the settings and the database, which `forRoot` makes. */
export const PROVIDERS: Provider[] = [
  {
    provide: SchemaFollower,
    inject: [Database, SchemaChanges, SETTINGS],
    useFactory: (...needed: ConstructorParameters<typeof SchemaFollower>) => new SchemaFollower(...needed),
  },
  {
    // Installing here, and not in a lifecycle hook, means that no provider's start-up writes uncaptured.
    provide: ContentModel,
    inject: [SchemaFollower],
    useFactory: (follower: SchemaFollower) => follower.boot(),
  },
  {
    provide: StatementRouter,
    inject: [Database, ContentModel, PointSources, SETTINGS],
    useFactory: StatementRouter.create,
  },
  {
    provide: RequestScope,
    inject: [Database, PointResolver, SETTINGS, ModulesContainer, FinishingRequests],
    useFactory: (
      database: Database,
      points: PointResolver,
      settings: SnapshotsSettings,
      modules: ModulesContainer,
      finishing: FinishingRequests,
    ) => {
      checkStages(classesOf(modules));
      return new RequestScope(database, points, settings, finishing);
    },
  },
  {
    provide: Transports,
    inject: [RequestScope, ModulesContainer, HttpAdapterHost, ExternalContextCreator],
    useFactory: Transports.create,
  },
  { provide: MODULE_MARK, useValue: true },
  fromSettings(AUTO_COPY, ({ autoCopy }) => autoCopy ?? false),
  {
    provide: Installer,
    inject: [Database, SETTINGS],
    useFactory: (database: Database, settings: SnapshotsSettings) => new Installer(database, settings),
  },
  {
    provide: HealthCheck,
    inject: [Database, Installer, SETTINGS],
    useFactory: (database: Database, installer: Installer, { scheduling }: SnapshotsSettings) =>
      new HealthCheck(database, installer, typeof scheduling === 'object' ? scheduling.pollSeconds : 0),
  },
  fromSettings(SCHEDULING, ({ scheduling }) => Boolean(scheduling)),
  {
    provide: Scheduler,
    inject: [Database, SETTINGS],
    useFactory: (database: Database, { scheduling, install }: SnapshotsSettings) =>
      new PgBossScheduler(database, {
        ...(typeof scheduling === 'object' ? scheduling : {}),
        mayInstall: install !== 'verify',
      }),
  },
  fromSettings(BUILT_IN_ENTRIES, ({ autoSnapshots }) => builtInEntries(autoSnapshots)),
  {
    provide: AutoSnapshots,
    inject: [SETTINGS, Database, ContentModel, Dispatcher, Listeners, FinishingRequests],
    useFactory: (settings: SnapshotsSettings, ...needed: ConstructorParameters<typeof AutoSnapshots>) =>
      settings.autoSnapshots ? new AutoSnapshots(...needed) : null,
  },
  {
    provide: ReviewRule,
    inject: [ContentModel, SETTINGS],
    useFactory: (model: ContentModel, { review }: SnapshotsSettings) => new ReviewRule(model, review),
  },
  { provide: ReleasePoints, useExisting: ReleasePins },
  PreviewPins,
  AuthorContext,
  RevisionLoader,
  PointResolver,
  PointSources,
  TypeOrmHooks,
  StageService,
  Notifier,
  ConfiguredMessages,
  SnapshotMessages,
  SnapshotReader,
  SnapshotWriter,
  SnapshotService,
  Listeners,
  UnheardEvents,
  Dispatcher,
  DispatchSetup,
  EmitterBridge,
  ...Object.values(BUILT_IN).map((entry) => entry.handler),
  AutoSnapshotHandler,
  FinishingRequests,
  StatusReader,
  PendingTally,
  PendingList,
  ListSql,
  Publisher,
  PlanRestorer,
  ActivityFeed,
  PublishingService,
  RecordLists,
  Timeline,
  ListSorter,
  GraphLoader,
  Differ,
  SiteLog,
  Undoer,
  MomentFinder,
  MomentReader,
  HistoryService,
  RecordService,
  ReleaseRepository,
  ReleaseCopier,
  ReleasePins,
  SiteOperations,
  ReleaseService,
  Choices,
  BatchPublisher,
  Reviews,
  BatchService,
  PreviewService,
  ChangeFeed,
  PruneService,
  EraseService,
  Checklist,
  DoctorService,
  ScheduleRunner,
  ScheduleService,
];

function fromSettings(
  provide: InjectionToken,
  useFactory: (settings: SnapshotsSettings) => unknown,
): Provider {
  return { provide, inject: [SETTINGS], useFactory };
}

export function tokenOf(provider: Provider): InjectionToken {
  return 'provide' in provider ? provider.provide : provider;
}
