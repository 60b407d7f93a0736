// A file whose exports are all public is exported whole. test/package/exports lists every public name.

export { SnapshotsModule } from './snapshots.module.js';
export type {
  SnapshotsAsyncOptions,
  SnapshotsFactoryResult,
  SnapshotsFeatureOptions,
  SnapshotsOptions,
  SnapshotsSettings,
} from './snapshots.options.js';

export * from './errors/snapshots.error.js';

export type * from './content/content-options.js';
export type { LocaleOption } from './content/locale-option.js';
export { Owns } from './content/owns.decorator.js';
export type * from './content/property-names.js';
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
export { pointFromText, pointToText } from './points/point-text.js';
export { StageService } from './points/stage.service.js';

export { SnapshotItem } from './snapshots/snapshot-item.entity.js';
export { type LinkCount, type Messages, SnapshotMessages } from './snapshots/snapshot-messages.js';
export { Snapshot } from './snapshots/snapshot.entity.js';
export * from './snapshots/snapshot.service.js';

export { Dispatcher } from './dispatch/dispatcher.js';
export type * from './dispatch/events.js';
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
export type { ChoiceOptions, HeldFields } from './publishing/choices.js';
export type { ContentPublishedEvent, ContentPublishingEvent } from './publishing/publish-events.js';
export * from './publishing/publishing.service.js';
export type { StateFilter, StatusField } from './status/list-sql.js';
export type { PendingOptions, PendingRecord } from './status/pending-list.js';
export type { IfMatchOption, Status } from './status/status.js';

export type * from './history/diff.js';
export { HistoryService } from './history/history.service.js';
export * from './history/record.service.js';
export type { LogEntry, LogOptions } from './history/site-log.js';
export type {
  DeletedRecord,
  ItemsOption,
  ListOptions,
  Revision,
  TimelineOptions,
} from './history/record-lists.js';
export type { TimelineEntry } from './history/timeline-entry.js';
export type { TimelineFilters } from './history/timeline.js';
export type { AuthorFields } from './history/history-inputs.js';
export type { UndoFilters, UndoOptions, UndoSelection } from './history/undo-options.js';

export type { ContentRestoredEvent, ContentRestoringEvent } from './rollback/restore-events.js';

export * from './releases/from-release.js';
export * from './releases/release-copier.js';
export type { NextNumbers } from './releases/release-number.js';
export type * from './releases/release.js';
export { type ReleaseFilter, ReleaseRepository } from './releases/release.repository.js';
export { type CreateReleaseOptions, ReleaseService } from './releases/release.service.js';
export type { ReleaseRestoredEvent, RestoreReleaseOptions, SiteChange } from './releases/site-operations.js';

export type * from './batches/batch.js';
export * from './batches/batch.service.js';
export type { OverrideOption, ReviewOptions } from './publishing/review-rule.js';
export type {
  Review,
  ReviewEvent,
  ReviewState,
  Submission,
  Verdict,
  VerdictOptions,
} from './batches/review.js';
export * from './previews/from-preview.js';
export * from './previews/preview.service.js';

export * from './feed/change-feed.js';
export type { FeedItem } from './feed/feed-item.js';
export type { FeedHandler } from './feed/subscription.js';

export type { Advice } from './maintenance/checklist/advice.js';
export type { TableCheckKind } from './maintenance/checks.js';
export * from './maintenance/doctor.service.js';
export type { Problem } from './maintenance/problem.js';
export * from './maintenance/erase.service.js';
export * from './migration/snapshot-migration.js';
export * from './maintenance/prune.service.js';
export type {
  PruneScheduleOptions,
  Schedule,
  ScheduleFailedEvent,
  SchedulingOptions,
} from './scheduling/schedule.js';
export * from './scheduling/schedule.service.js';
export { type ScheduledJob, Scheduler } from './scheduling/scheduler.js';
