/**
 * While a publication covers a table, PostgreSQL updates and deletes its rows only if it has a replica identity.
 * Format 1 made locators and some copies without one. Those of a table that is no longer versioned are never
 * rebuilt, yet pruning and erasing write to them.
 */
const REPLICA_IDENTITIES = `
DO $identities$
DECLARE
  derived regclass;
BEGIN
  FOR derived IN
    SELECT class.oid
    FROM pg_class class
    JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
    WHERE namespace.nspname ~ '^@schema@_(live|past|release_[0-9]+)$'
      AND class.relkind = 'r'
      AND class.relreplident = 'd'
      AND pg_has_role(class.relowner, 'USAGE')
      AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = class.oid AND indisprimary)
  LOOP
    EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', derived);
  END LOOP;
END $identities$;
`;

/** What pruning has removed, by record, and the points of the snapshots that it has removed. */
const LOSSES = `
ALTER TABLE snapshots.installation
  ADD untraced_draft int8multirange NOT NULL DEFAULT '{}',
  ADD untraced_live  int8multirange NOT NULL DEFAULT '{}';

CREATE TABLE snapshots.loss (
  table_id   integer NOT NULL,
  live       boolean NOT NULL,
  key        text COLLATE "C" NOT NULL,
  cuts       int8multirange NOT NULL,
  owned_cuts int8multirange NOT NULL,
  PRIMARY KEY (table_id, key, live)
);

CREATE TABLE snapshots.pruned_snapshot (
  id        bigint PRIMARY KEY,
  commit_id bigint NOT NULL
);
`;

/** What a boot needs to give live the values of a plain migration. */
const BACKFILLS = `
CREATE TABLE snapshots.early_write (
  table_id           integer NOT NULL,
  tick               bigint NOT NULL,
  new_columns        jsonb NOT NULL,
  unnamed_columns    text[] NOT NULL,
  reads_own_row_only boolean NOT NULL,
  named_tables       integer[] NOT NULL,
  read_tables        integer[],
  PRIMARY KEY (table_id, tick)
);

ALTER TABLE snapshots.content_column ADD required boolean, ADD withheld_at bigint;
`;

/**
 * What lets a REPEATABLE READ transaction notice the commits that it cannot see. In format 1 it could give a record a
 * version number again. Such a revision and those after it move up first.
 */
const STALE_VIEWS = `
CREATE SEQUENCE IF NOT EXISTS snapshots.turns;
ALTER TABLE snapshots.commit ADD turn bigint, ADD last_turn bigint;

WITH renumbered AS (
  UPDATE snapshots.revision
  SET version = revision.version + shifted.shift
  FROM (
    SELECT table_id, key, tick, sum(step_back) OVER (PARTITION BY table_id, key ORDER BY tick) AS shift
    FROM (
      SELECT table_id, key, tick,
        greatest(lag(version) OVER (PARTITION BY table_id, key ORDER BY tick) - version + 1, 0) AS step_back
      FROM snapshots.revision
    ) step
  ) shifted
  WHERE shifted.shift > 0
    AND (revision.table_id, revision.key, revision.tick) = (shifted.table_id, shifted.key, shifted.tick)
  RETURNING revision.table_id, revision.key, revision.tick, revision.version
)
UPDATE snapshots.snapshot_item item
SET version = renumbered.version
FROM renumbered
WHERE (item.table_id, item.key, item.tick) = (renumbered.table_id, renumbered.key, renumbered.tick);

CREATE UNIQUE INDEX ON snapshots.revision (table_id, key, version) WHERE action <> 'MODIFIED';
`;

/** What finds the changes since a cut without reading the rest. See changed-since.sql and unmatched.sql. */
const CHANGES = `
CREATE INDEX ON snapshots.revision (table_id, tick, key) WHERE commit_id <> 0;
CREATE INDEX ON snapshots.commit (seq) INCLUDE (id) WHERE seq - id > 64;

CREATE TABLE snapshots.review (
  table_id integer PRIMARY KEY,
  cut      bigint NOT NULL
);

CREATE TABLE snapshots.unmatched (
  table_id integer NOT NULL,
  key      text COLLATE "C" NOT NULL,
  PRIMARY KEY (table_id, key)
);
`;

/** What lets instances go on while another one installs. */
const DEPLOYMENTS = `
ALTER TABLE snapshots.installation
  ADD replaced_routines text[] NOT NULL DEFAULT '{}',
  ADD locators_built_at bigint NOT NULL DEFAULT 0;

ALTER TABLE snapshots.content_table ADD indexing_until timestamptz;
`;

/** What the site-wide log needs. An author's id may be too long for an index, and its hash is not. */
const SITE_LOG = `
CREATE INDEX ON snapshots.revision (hashtext(author ->> 'id'), tick, key) WHERE author IS NOT NULL;

ALTER TABLE snapshots.revision ADD context_number integer;
ALTER TABLE snapshots.snapshot ADD request_ticks bigint[];
ALTER TABLE snapshots.snapshot ADD restored jsonb;

CREATE TABLE snapshots.context (
  commit_id bigint NOT NULL,
  number    integer NOT NULL,
  author    jsonb,
  data      jsonb NOT NULL,
  PRIMARY KEY (commit_id, number)
);
`;

/** The change feed. See revisions/feed-writing.sql. */
const FEED = `
ALTER TABLE snapshots.installation
  ADD feed_pruned_seq bigint NOT NULL DEFAULT 0,
  ADD feed_pruned_at  timestamptz;

CREATE INDEX ON snapshots.publication (commit_id, table_id, key) WHERE commit_id <> 0 AND changed;

CREATE TABLE snapshots.feed_commit (
  id           bigint PRIMARY KEY,
  seq          bigint,
  committed_at timestamptz,
  has_gap      boolean NOT NULL DEFAULT false,
  whole_tables integer[] NOT NULL DEFAULT '{}',
  author       jsonb
);
CREATE INDEX ON snapshots.feed_commit (seq) WHERE seq IS NOT NULL;
CREATE INDEX ON snapshots.feed_commit (id) WHERE has_gap;

CREATE TABLE snapshots.feed_record (
  commit_id     bigint NOT NULL,
  table_id      integer NOT NULL,
  only_unstaged boolean NOT NULL DEFAULT false,
  is_erased     boolean NOT NULL DEFAULT false,
  key           text COLLATE "C" NOT NULL,
  action        text,
  erased_type   text,
  PRIMARY KEY (commit_id, table_id, key)
);
CREATE INDEX ON snapshots.feed_record (table_id, key) WHERE only_unstaged;
CREATE INDEX ON snapshots.feed_record (commit_id) WHERE action IS NULL;
CREATE INDEX ON snapshots.feed_record (commit_id) WHERE is_erased;

CREATE TABLE snapshots.subscriber (
  name       text PRIMARY KEY,
  position   jsonb NOT NULL,
  holder     uuid,
  held_until timestamptz,
  failures   integer NOT NULL DEFAULT 0,
  error      text
);
`;

/** Batches, previews and patched releases. See batches/choices.sql and revisions/overlay.sql. */
const CHOICES = `
CREATE TABLE snapshots.choice (
  holder    bigint NOT NULL,
  tick      bigint NOT NULL,
  commit_id bigint NOT NULL,
  cut       bigint,
  table_id  integer NOT NULL,
  live      boolean NOT NULL,
  key       text COLLATE "C" NOT NULL,
  action    text NOT NULL,
  PRIMARY KEY (holder, table_id, key)
);

CREATE TABLE snapshots.batch (
  id           bigint PRIMARY KEY,
  version      bigint NOT NULL,
  created_at   timestamptz NOT NULL,
  published_at timestamptz,
  name         text NOT NULL,
  author       jsonb
);

CREATE TABLE snapshots.preview (
  id         bigint PRIMARY KEY,
  batch_id   bigint,
  expires_at timestamptz NOT NULL,
  token_hash text NOT NULL UNIQUE,
  author     jsonb
);

ALTER TABLE snapshots.schedule ADD batch_id bigint;
CREATE INDEX ON snapshots.schedule (batch_id, id) WHERE batch_id IS NOT NULL;

CREATE TABLE snapshots.overlay (
  id         bigint PRIMARY KEY,
  commit_id  bigint,
  cut        bigint,
  kept_until timestamptz NOT NULL,
  live       boolean NOT NULL
);

CREATE TABLE snapshots.overlay_record (
  overlay_id bigint NOT NULL,
  revision   bigint,
  table_id   integer NOT NULL,
  key        text COLLATE "C" NOT NULL,
  PRIMARY KEY (table_id, key, overlay_id)
);
CREATE INDEX ON snapshots.overlay_record (overlay_id);
`;

/** Format 2. Once released this text is frozen, and a change is a new migration. */
export const ORDINARY_DATABASE = [
  REPLICA_IDENTITIES,
  LOSSES,
  BACKFILLS,
  STALE_VIEWS,
  CHANGES,
  DEPLOYMENTS,
  SITE_LOG,
  FEED,
  CHOICES,
].join('');
