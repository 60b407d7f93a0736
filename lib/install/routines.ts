import { BASE_SQL } from '../database/base.sql.js';
import { CATALOG_SQL } from '../database/catalog.sql.js';
import { POLICIES_SQL } from '../database/policies.sql.js';
import { APPLY_PLAN_SQL } from '../history/apply-plan.sql.js';
import { ROLLBACK_PLAN_SQL } from '../history/rollback-plan.sql.js';
import { DOCTOR_SQL } from '../maintenance/doctor.sql.js';
import { ERASE_SQL } from '../maintenance/erase.sql.js';
import { GRANTS_SQL } from '../maintenance/grants.sql.js';
import { LIVE_ROLE_SQL } from '../maintenance/live-role.sql.js';
import { PRUNE_SQL } from '../maintenance/prune.sql.js';
import { GRAPH_SQL } from '../ownership/graph.sql.js';
import { RIGHTS_SQL } from '../ownership/rights.sql.js';
import { STEPS_SQL } from '../ownership/steps.sql.js';
import { WALK_SQL } from '../ownership/walk.sql.js';
import { ACTIVITY_SQL } from '../publishing/activity.sql.js';
import { FOLLOW_DRAFT_SQL } from '../publishing/follow-draft.sql.js';
import { PUBLISH_SQL } from '../publishing/publish.sql.js';
import { STATUS_SQL } from '../publishing/status.sql.js';
import { RELEASE_SQL } from '../releases/release.sql.js';
import { CAPTURE_SQL } from '../revisions/capture.sql.js';
import { COMMIT_SQL } from '../revisions/commit.sql.js';
import { LOCATOR_SQL } from '../revisions/locator.sql.js';
import { STATE_SQL } from '../revisions/state.sql.js';
import { TRIGGERS_SQL } from '../revisions/triggers.sql.js';
import { DESCRIBE_SQL } from '../routing/describe.sql.js';
import { OUTSIDE_REFERENCES_SQL } from '../routing/outside-references.sql.js';
import { LINK_SUMMARY_SQL } from '../snapshots/link-summary.sql.js';
import { SNAPSHOT_VIEWS_SQL } from '../snapshots/snapshot-views.sql.js';
import { SNAPSHOT_SQL } from '../snapshots/snapshot.sql.js';
import { COPIES_SQL } from '../stages/copies.sql.js';
import { MODIFIERS_SQL } from '../stages/modifiers.sql.js';
import { PAST_SQL } from '../stages/past.sql.js';
import { COLUMNS_SQL } from './columns.sql.js';
import { INSTALL_SQL } from './install.sql.js';
import { REGISTRY_SQL } from './registry.sql.js';

/** The module's functions, types and views. They hold no data, and are all remade when their text changes. */
export const ROUTINES = [
  BASE_SQL,
  CATALOG_SQL,
  POLICIES_SQL,
  COMMIT_SQL,
  STATE_SQL,
  LOCATOR_SQL,
  CAPTURE_SQL,
  TRIGGERS_SQL,
  STEPS_SQL,
  WALK_SQL,
  RIGHTS_SQL,
  GRAPH_SQL,
  MODIFIERS_SQL,
  COPIES_SQL,
  PAST_SQL,
  DESCRIBE_SQL,
  OUTSIDE_REFERENCES_SQL,
  SNAPSHOT_SQL,
  LINK_SUMMARY_SQL,
  SNAPSHOT_VIEWS_SQL,
  STATUS_SQL,
  PUBLISH_SQL,
  FOLLOW_DRAFT_SQL,
  ACTIVITY_SQL,
  ROLLBACK_PLAN_SQL,
  APPLY_PLAN_SQL,
  RELEASE_SQL,
  COLUMNS_SQL,
  REGISTRY_SQL,
  INSTALL_SQL,
  PRUNE_SQL,
  ERASE_SQL,
  DOCTOR_SQL,
  GRANTS_SQL,
  LIVE_ROLE_SQL,
].join('');
