export { SnapshotsAdminModule } from './admin.module.js';
export type {
  AdminAction,
  AdminFormat,
  AdminQuestion,
  AdminRecord,
  AdminRequest,
  AdminWords,
  SnapshotsAdminAsyncOptions,
  SnapshotsAdminOptions,
  SnapshotsAdminSettings,
} from './admin.options.js';
