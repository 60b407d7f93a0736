/** What a version's code relies on in the database's functions. See install/install-script.ts. */
const SIGNATURES = `
ALTER TABLE snapshots.installation ADD signatures text[];
`;

/**
 * The code of format 1 pruned without noting whose states it removed, so no graph can be read at those points. It is
 * known by its functions, because it could put them back into a database of format 2.
 */
const UNTRACED_POINTS = `
UPDATE snapshots.installation
SET untraced_draft = pruned_draft, untraced_live = pruned_live
WHERE to_regproc('snapshots.is_lost') IS NULL;
`;

/**
 * In format 1 a node owned its closure rows, through an ownership with no property. So they are part of the mark with
 * which a schedule was stored. They belong to no graph now, and the schedule would take that for an edit. Each schedule
 * whose graph is unedited gets the mark of that graph without them.
 *
 * The walk is that of format 1 or 2, which a migration still finds in the database. Their limits differ in type.
 */
const SCHEDULE_MARKS = `
DO $marks$
DECLARE
  closure_tables integer[] := ARRAY(SELECT owned_table FROM snapshots.ownership WHERE property = '');
  no_limits text := CASE
    WHEN to_regtype('snapshots.limits') IS NULL THEN '{2147483646,2147483646}'
    ELSE '(2147483646,2147483646)' END;
  pending record;
  marks record;
BEGIN
  IF closure_tables = '{}' THEN RETURN; END IF;

  FOR pending IN
    SELECT schedule.id, schedule.draft_mark, schedule.table_id, schedule.key, max(revision.tick) AS tick
    FROM snapshots.schedule
    JOIN snapshots.revision ON (revision.table_id, revision.key) = (schedule.table_id, schedule.key)
    WHERE schedule.state = 'pending' AND schedule.draft_mark IS NOT NULL
    GROUP BY schedule.id
  LOOP
    EXECUTE format($walk$
      SELECT md5(sum(term)::text) AS with_closures,
        md5((sum(term) FILTER (WHERE node.table_id <> ALL ($4)))::text) AS without_closures
      FROM unnest(snapshots.walk_down(ARRAY[($1, $2, $3)::snapshots.node], false, 9223372036854775807, %L)) node,
        hashtextextended(node.table_id || ' ' || node.tick || ' ' || node.key, 0) term
    $walk$, no_limits)
    INTO marks USING pending.table_id, pending.key, pending.tick, closure_tables;

    UPDATE snapshots.schedule
    SET draft_mark = marks.without_closures
    WHERE id = pending.id AND draft_mark = marks.with_closures;
  END LOOP;
END $marks$;
`;

/**
 * After a restore, format 1 took a renamed column for one that was dropped and one that was added. The older revisions
 * then have their values under the old name, and read null under the new one.
 *
 * That boot completed each record's last revision, which so has the same value under both names. Values move only
 * where the log shows just that. Anything else may be two columns, and stays as it is.
 */
const MISSED_RENAMES = `
DO $renames$
DECLARE
  missed record;
BEGIN
  FOR missed IN
    WITH alike AS (
      SELECT content.id AS table_id, old_column.name AS old_name, new_column.name AS new_name,
        old_column.ordinal AS old_ordinal, new_column.ordinal AS new_ordinal
      FROM snapshots.content_table content
      JOIN snapshots.content_column old_column ON old_column.table_id = content.id AND old_column.dropped
      JOIN snapshots.content_column new_column ON new_column.table_id = content.id AND NOT new_column.dropped
      WHERE new_column.type = old_column.type
        AND content.fill ? new_column.name
        AND (
          SELECT bool_or(has_both AND new_value <> content.fill -> new_column.name)
            AND bool_and(CASE
              -- A revision that only gave the new column its value is a write, and not the work of that boot.
              WHEN has_both THEN old_value = new_value AND NOT only_fills
              -- The draft has the fill in the new column of this row.
              WHEN is_current THEN old_value = content.fill -> new_column.name
              ELSE true END)
          FROM (
            SELECT data -> old_column.name AS old_value, data -> new_column.name AS new_value,
              data ?& ARRAY[old_column.name, new_column.name] AS has_both,
              action = 'MODIFIED' AND data - new_column.name = lag(data) OVER in_order AS only_fills,
              present AND lead(tick) OVER in_order IS NULL AS is_current
            FROM snapshots.revision
            WHERE revision.table_id = content.id
            WINDOW in_order AS (PARTITION BY key ORDER BY tick)
          ) logged)
    ),
    -- Several renamed columns may have had the same values. They have kept their order.
    paired AS (
      SELECT alike.*,
        count(*) OVER (PARTITION BY table_id, old_name) = count(*) OVER (PARTITION BY table_id, new_name)
          AND rank() OVER (PARTITION BY table_id, old_name ORDER BY new_ordinal)
            = rank() OVER (PARTITION BY table_id, new_name ORDER BY old_ordinal) AS is_pair
      FROM alike
    )
    -- An added column comes after all that were there, and a renamed one does not.
    SELECT * FROM paired WHERE is_pair AND new_ordinal <= old_ordinal
  LOOP
    UPDATE snapshots.revision
    SET data = (data - missed.old_name) || jsonb_build_object(missed.new_name, data -> missed.old_name)
    WHERE table_id = missed.table_id AND data ? missed.old_name;
  END LOOP;
END $renames$;
`;

/**
 * What a boot needs to follow a plain migration that converts values. See install/conversions.sql. The nulls that an
 * earlier format has left on live must not stop the upgrade. So no column of theirs counts as newly required.
 */
const CONVERSIONS = `
ALTER TABLE snapshots.content_table ADD catalog_marks jsonb;
ALTER TABLE snapshots.early_write DROP named_tables, DROP read_tables, ADD file_mark text,
  ADD is_constant boolean NOT NULL DEFAULT false;

UPDATE snapshots.content_column SET required = true WHERE required IS NULL OR withheld_at IS NOT NULL;
ALTER TABLE snapshots.content_column DROP withheld_at, ADD likely_conversion text;

CREATE TABLE snapshots.rewritten_row (
  tick      bigint NOT NULL,
  kept_at   bigint NOT NULL,
  table_id  integer NOT NULL,
  key       text COLLATE "C" NOT NULL,
  file_mark text NOT NULL,
  data      jsonb NOT NULL,
  PRIMARY KEY (table_id, key, tick)
);

CREATE TABLE snapshots.unversioned_table (name text PRIMARY KEY);
`;

/**
 * A publication has a context, as a revision has. A choice may be of one locale or of some columns, and may hold
 * records or columns back. It knows when it was last made: until now, that was known only to its transaction. A
 * published batch knows its snapshot. A preview stores no overlay.
 */
const ONE_DOOR = `
ALTER TABLE snapshots.publication ADD context_number integer;

ALTER TABLE snapshots.choice ADD chosen_at bigint, ADD locale text, ADD columns text[], ADD UNIQUE (tick);
-- A member that was added again, in a transaction that wrote nothing else, was never pinned.
UPDATE snapshots.choice SET cut = commit_id
WHERE cut IS NULL AND NOT EXISTS (SELECT FROM snapshots.commit WHERE commit.id = choice.commit_id);
UPDATE snapshots.choice SET chosen_at = greatest(tick, commit_id, CASE WHEN cut < 9223372036854775807 THEN cut END);
ALTER TABLE snapshots.choice ALTER chosen_at SET NOT NULL;
CREATE INDEX ON snapshots.choice (table_id, key) WHERE cut IS DISTINCT FROM 9223372036854775807;

CREATE TABLE snapshots.held_record (
  choice_tick bigint NOT NULL REFERENCES snapshots.choice (tick) ON DELETE CASCADE,
  table_id    integer NOT NULL,
  key         text COLLATE "C" NOT NULL,
  columns     text[],
  PRIMARY KEY (choice_tick, table_id, key)
);

ALTER TABLE snapshots.batch ADD snapshot_id bigint;
UPDATE snapshots.batch
SET snapshot_id = published.id
FROM (
  SELECT commit_id, min(id) AS id FROM snapshots.snapshot WHERE publication IS NOT NULL GROUP BY 1 HAVING count(*) = 1
) published
WHERE batch.published_at IS NOT NULL AND batch.version = published.commit_id;

ALTER TABLE snapshots.overlay DROP kept_until;
`;

/** The log finds publications by time, by author, and where they took a record off live. A schedule keeps its context. */
const LOGGED_PUBLICATIONS = `
ALTER TABLE snapshots.schedule ADD context jsonb;
CREATE INDEX ON snapshots.publication (table_id, tick, key) WHERE changed AND commit_id > 0;
CREATE INDEX ON snapshots.publication (hashtext(author ->> 'id'), tick, key) WHERE changed AND author IS NOT NULL;
CREATE INDEX ON snapshots.publication (table_id, tick, key) WHERE changed AND revision IS NULL;
`;

/** The log finds what was done on an author's behalf. */
const ON_BEHALF = `
CREATE INDEX ON snapshots.revision (hashtext(author #>> '{onBehalfOf,id}'), tick, key) WHERE author ? 'onBehalfOf';
CREATE INDEX ON snapshots.publication (hashtext(author #>> '{onBehalfOf,id}'), tick, key)
  WHERE changed AND author ? 'onBehalfOf';
`;

/** A batch has submissions and verdicts, each with the changes that it saw. A schedule may override the review. */
const VERDICTS = `
CREATE TABLE snapshots.verdict (
  id         bigint PRIMARY KEY,
  batch_id   bigint NOT NULL REFERENCES snapshots.batch ON DELETE CASCADE,
  created_at timestamptz NOT NULL,
  has_ended  boolean NOT NULL DEFAULT false,
  kind       text NOT NULL,
  message    text,
  author     jsonb
);
CREATE INDEX ON snapshots.verdict (batch_id);

CREATE TABLE snapshots.seen_change (
  verdict_id   bigint NOT NULL REFERENCES snapshots.verdict ON DELETE CASCADE,
  earlier_tick bigint,
  later_tick   bigint,
  table_id     integer NOT NULL,
  key          text COLLATE "C" NOT NULL,
  PRIMARY KEY (table_id, key, verdict_id)
);
CREATE INDEX ON snapshots.seen_change (verdict_id);

ALTER TABLE snapshots.schedule ADD override text;
`;

/** The note of what differs from live is a "tally". */
const TALLY = `
ALTER TABLE snapshots.review RENAME TO tally;
ALTER TABLE snapshots.tally RENAME CONSTRAINT review_pkey TO tally_pkey;
`;

/** A large value is stored once for each record. See database/large-values.sql. The rows that exist stay as they are. */
const LARGE_VALUES = `
ALTER TABLE snapshots.revision RENAME TO stored_revision;
ALTER TABLE snapshots.stored_revision RENAME data TO stored_data;

CREATE TABLE snapshots.large_value (
  table_id integer NOT NULL,
  key      text COLLATE "C" NOT NULL,
  hash     text COLLATE "C" NOT NULL,
  value    text NOT NULL,
  PRIMARY KEY (table_id, key, hash)
);
`;

/** Pruning may spare all snapshots, so the cuts at which it has not done so are kept apart. */
const SPARED_SNAPSHOTS = `
ALTER TABLE snapshots.installation ADD pruned_with_snapshots int8multirange NOT NULL DEFAULT '{}';
UPDATE snapshots.installation SET pruned_with_snapshots = pruned_draft + pruned_live;
`;

/**
 * Format 3. It mends what the code of format 1 has left, also in a database that has had format 2 since. The install
 * that follows builds live again from the mended log. Once released this text is frozen, and a change is a new migration.
 */
export const MENDING = [
  SIGNATURES,
  UNTRACED_POINTS,
  SCHEDULE_MARKS,
  MISSED_RENAMES,
  CONVERSIONS,
  ONE_DOOR,
  LOGGED_PUBLICATIONS,
  ON_BEHALF,
  VERDICTS,
  TALLY,
  LARGE_VALUES,
  SPARED_SNAPSHOTS,
].join('');
