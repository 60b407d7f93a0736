export { SnapshotsAdminModule } from './admin.module.js';
export type {
  AdminAction,
  AdminFormat,
  AdminQuestion,
  AdminRecord,
  AdminRequest,
  AdminWords,
  OptionalAction,
  SnapshotsAdminAsyncOptions,
  SnapshotsAdminOptions,
  SnapshotsAdminSettings,
} from './admin.options.js';
export type { Phrase, WordKey } from './page-words.js';
