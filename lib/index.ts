export { SnapshotsModule } from './snapshots.module.js';
export type {
  SnapshotsAsyncOptions,
  SnapshotsFactoryResult,
  SnapshotsFeatureOptions,
  SnapshotsOptions,
  SnapshotsSettings,
} from './snapshots.options.js';

export { SnapshotsError, type SnapshotsErrorCode } from './errors/snapshots.error.js';

export type {
  ContentOptions,
  ContentTarget,
  OrderOption,
  PolymorphicOptions,
  VersionedOptions,
} from './content/content-options.js';
export { Owns } from './content/owns.decorator.js';
export type {
  ContentOptionsOf,
  OwnsOptionsOf,
  PropertyName,
  VersionedOptionsOf,
} from './content/property-names.js';
export {
  type RecordId,
  type RecordIdOf,
  type RecordLike,
  type RecordRef,
  ref,
  type Subject,
} from './content/record-ref.js';
export { toPlain } from './content/to-plain.js';
export { Versioned } from './content/versioned.decorator.js';

export type { ManagerOption } from './database/database.js';
export type { Limits } from './database/limits.js';
export type { Paged, PageOptions } from './database/paging.js';
export type { Author, Point } from './database/scope.js';

export type { Action } from './revisions/action.js';
export { AuthorContext } from './revisions/author-context.js';

export { type PointSelector, Stage } from './requests/stage.decorator.js';
export { StageService } from './points/stage.service.js';

export { SnapshotItem } from './snapshots/snapshot-item.entity.js';
export { type LinkCount, type Messages, SnapshotMessages } from './snapshots/snapshot-messages.js';
export { Snapshot } from './snapshots/snapshot.entity.js';
export {
  type CreateSnapshotOptions,
  type SnapshotCreatedEvent,
  type SnapshotOptions,
  SnapshotService,
} from './snapshots/snapshot.service.js';

export { Dispatcher } from './dispatch/dispatcher.js';
export type {
  EventContext,
  EventHandler,
  EventName,
  EventPayload,
  PayloadOf,
  RecordPayload,
  RecordsPayload,
  SnapshotEvents,
} from './dispatch/events.js';
export type { HandlerEntry, HandlerLoader } from './dispatch/layer.js';
export { SnapshotEvent } from './dispatch/snapshot-event.decorator.js';
export { SnapshotHandler } from './dispatch/snapshot-handler.js';

export { AutoSnapshotHandler } from './handlers/auto-snapshot.handler.js';
export { DeleteHandler } from './handlers/delete.handler.js';
export { ImportHandler } from './handlers/import.handler.js';
export { PublishHandler } from './handlers/publish.handler.js';
export { ReorderHandler } from './handlers/reorder.handler.js';
export { RollbackHandler } from './handlers/rollback.handler.js';
export { SaveHandler } from './handlers/save.handler.js';
export { UnpublishHandler } from './handlers/unpublish.handler.js';

export type { Activity } from './status/activity-feed.js';
export type { Change, Conflict, Plan } from './changes/plan.js';
export type { RollbackOptions, RollbackResult } from './rollback/rollback-options.js';
export type { ChoiceOptions } from './publishing/choices.js';
export type { ContentPublishedEvent, ContentPublishingEvent } from './publishing/publish-events.js';
export {
  type FeedOptions,
  type PublishOptions,
  type PublishResult,
  PublishingService,
} from './publishing/publishing.service.js';
export type { StateFilter, StatusField } from './status/list-sql.js';
export type { PendingOptions, PendingRecord } from './status/pending-list.js';
export type { Status } from './status/status.js';

export type {
  Diff,
  DiffNode,
  DiffOptions,
  FieldChange,
  LinkChange,
  PathChange,
  WordChange,
} from './history/diff.js';
export { HistoryService } from './history/history.service.js';
export {
  type ContentNode,
  type DescribeOptions,
  type RecordDescription,
  RecordService,
} from './history/record.service.js';
export type { LogEntry, LogOptions } from './history/site-log.js';
export type { DeletedRecord, Revision, TimelineOptions } from './history/record-lists.js';
export type { TimelineEntry } from './history/timeline-entry.js';
export type { TimelineFilters } from './history/timeline.js';

export type { ContentRestoredEvent, ContentRestoringEvent } from './rollback/restore-events.js';

export { fromRelease, type FromReleaseOptions } from './releases/from-release.js';
export { type CopyJob, ReleaseCopier } from './releases/release-copier.js';
export type { NextNumbers } from './releases/release-number.js';
export type { Release, ReleaseEvent, ReleaseMetadata, ReleasingEvent } from './releases/release.js';
export { type ReleaseFilter, ReleaseRepository } from './releases/release.repository.js';
export { type CreateReleaseOptions, ReleaseService } from './releases/release.service.js';
export type {
  ReleaseRestoredEvent,
  RestoreReleaseOptions,
  RestoreReleaseResult,
  SiteChange,
} from './releases/site-operations.js';

export type {
  Batch,
  BatchMember,
  BatchResult,
  BatchWithMembers,
  ChangeBatchOptions,
  PublishBatchOptions,
} from './batches/batch.js';
export { BatchService } from './batches/batch.service.js';
export { fromPreview, type FromPreviewOptions } from './previews/from-preview.js';
export {
  type Preview,
  type PreviewLink,
  type PreviewListOptions,
  PreviewService,
} from './previews/preview.service.js';

export { ChangeFeed, type ReadFeedOptions } from './feed/change-feed.js';
export type { FeedItem } from './feed/feed-item.js';
export type { FeedHandler } from './feed/subscription.js';

export type { Advice } from './maintenance/checklist/advice.js';
export { type DoctorOptions, DoctorService, type RepairResult } from './maintenance/doctor.service.js';
export type { Problem } from './maintenance/problem.js';
export {
  type EraseFieldOptions,
  type EraseOptions,
  type EraseResult,
  EraseService,
} from './maintenance/erase.service.js';
export {
  type Assignments,
  type ColumnDefinition,
  type MigrationOperations,
  type RenameEntityOptions,
  SnapshotMigration,
  type TypeChange,
} from './migration/snapshot-migration.js';
export {
  type PruneOptions,
  type PruneProgress,
  type PruneResult,
  PruneService,
} from './maintenance/prune.service.js';
export type {
  PruneScheduleOptions,
  Schedule,
  ScheduleFailedEvent,
  SchedulingOptions,
} from './scheduling/schedule.js';
export {
  type ScheduleListOptions,
  type ScheduleOptions,
  type SchedulePublishOptions,
  ScheduleService,
} from './scheduling/schedule.service.js';
export { type ScheduledJob, Scheduler } from './scheduling/scheduler.js';
