export { SnapshotsAdminModule } from './admin.module.js';
export type {
  AdminAction,
  AdminQuestion,
  AdminRecord,
  AdminRequest,
  SnapshotsAdminAsyncOptions,
  SnapshotsAdminOptions,
  SnapshotsAdminSettings,
} from './admin.options.js';
