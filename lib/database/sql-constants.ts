/** The cut that stands for "now": everything that the reading transaction can see. */
export const HEAD = '9223372036854775807';

/** The SQLSTATE of errors raised by the module's functions. Their DETAIL is JSON with the code. */
export const SNAPSHOTS_SQLSTATE = 'SN000';
/** The SQLSTATE by which a replica says that it has not yet replayed a point. */
export const REPLICA_BEHIND_SQLSTATE = 'SN002';
/** The SQLSTATE by which a statement says that it must be routed again. */
export const RIGHTS_CHANGED_SQLSTATE = 'SN003';

/** The SQLSTATE of the notices by which an install reports. */
export const INSTALL_PROGRESS_SQLSTATE = 'SN004';
/** The SQLSTATE of the notice by which a trigger reports a write. */
export const WRITE_REPORT_SQLSTATE = 'SN006';
/** The `constraint` of the serialization failure by which a statement says that it must be sent again. */
export const LOCATORS_REPLACED = 'locators_replaced';

/** How the comment begins that gives the triggers a statement's author and mode. */
export const TAG_OPENING = '/*snapshots:';

/** A setting. Set to a table's id, it stops its capture for a step whose result is captured or rewritten afterwards. */
export const MUTED = `'nestjs_snapshots.@schema@_muted'`;
/** A setting. It is `on` in a transaction that does work which was allowed earlier, such as a scheduled publish. */
export const ALREADY_ALLOWED = `'nestjs_snapshots.@schema@_already_allowed'`;

/** A setting. It is the number of a boot's attempt, if the boot would start again after a deadlock. */
export const INSTALL_ATTEMPT = `'nestjs_snapshots.@schema@_install_attempt'`;

/** The settings that shape a value's text. Stored text is written under these, whatever the session's are. */
const TEXT_SETTINGS = {
  timezone: 'UTC',
  datestyle: 'ISO, MDY',
  intervalstyle: 'iso_8601',
  extra_float_digits: '1',
  bytea_output: 'hex',
};

/** Compiling a plan takes longer than running any of the module's. */
const NO_JIT = { jit: 'off' };

/** The search_path too shapes the text of some values, such as a regclass. */
const SEARCH_PATH = 'pg_catalog, pg_temp';

/** All settings for work that turns values into text or back: the text must not depend on the session. */
export const CANONICAL_SETTINGS = { search_path: SEARCH_PATH, ...TEXT_SETTINGS, ...NO_JIT };

/** For functions whose plans are kept: a plan made on an empty log must still suit a full one. */
const BY_INDEX = {
  enable_seqscan: 'off',
  enable_bitmapscan: 'off',
  enable_memoize: 'off',
  plan_cache_mode: 'force_generic_plan',
  ...NO_JIT,
};

/** A title is repeated in every entry of a list, so a huge one would make the list too large to read. */
export const TITLE_LENGTH = 100_000;

/** What each `@name@` in a .sql file stands for. `@schema@` is filled in later, by `inSchema`. */
export const SQL_CONSTANTS: Record<string, string> = {
  now: HEAD,
  no_limits: 'ROW(2147483646, 2147483646)::snapshots.limits',
  error_state: SNAPSHOTS_SQLSTATE,
  replica_behind: REPLICA_BEHIND_SQLSTATE,
  rights_changed: RIGHTS_CHANGED_SQLSTATE,
  install_progress: INSTALL_PROGRESS_SQLSTATE,
  write_report: WRITE_REPORT_SQLSTATE,
  locators_replaced: LOCATORS_REPLACED,
  tag_opening: TAG_OPENING,
  install_attempt: INSTALL_ATTEMPT,
  muted: MUTED,
  already_allowed: ALREADY_ALLOWED,
  title_length: String(TITLE_LENGTH),
  // From about this size, PostgreSQL too moves a value out of its row.
  large_bytes: '2000',
  // The data of a row of stored_revision, with its large values in place.
  whole_data: `CASE WHEN stored_data ? '' THEN snapshots.with_large_values(table_id, key, stored_data) ELSE stored_data END`,
  by_index: setClauses(BY_INDEX),
  // For a function that each boot calls for each table, and that takes longer to plan than to run.
  one_plan: setClauses({ plan_cache_mode: 'force_generic_plan' }),
  canonical: `SET search_path = ${SEARCH_PATH} ${setClauses({ ...TEXT_SETTINGS, ...NO_JIT })}`,
  // For a function that writes the application's tables, whose triggers may need the caller's search_path.
  text_settings: setClauses({ ...TEXT_SETTINGS, ...NO_JIT }),
  text_setting_names: textArray(Object.keys(TEXT_SETTINGS)),
  text_setting_values: textArray(Object.values(TEXT_SETTINGS)),
};

function setClauses(settings: Record<string, string>): string {
  return Object.entries(settings)
    .map(([name, value]) => `SET ${name} = '${value}'`)
    .join(' ');
}

function textArray(items: string[]): string {
  return `ARRAY['${items.join("', '")}']`;
}
