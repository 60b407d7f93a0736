-- Giving earlier revisions, and so live, the values that a plain migration has written into new columns.
--
-- The migration's UPDATE is in the log as a revision of each row: a "step". Its values are carried back to the
-- earlier revisions that would have got the same ones. They are "withheld" from a published revision if they may
-- come from a pending edit, of the row itself or of a record that the statement may have read.

-- Values that one record got at one time. "before" and "after" are its whole data, with the table's fill.
CREATE TYPE snapshots.backfill_step AS (key text COLLATE "C", tick bigint, commit_id bigint, before jsonb, after jsonb);

-- The part of a record's data that is in these columns. A column that the data lacks is null.
CREATE FUNCTION snapshots.only_columns(data jsonb, names text[]) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $fn$
  SELECT coalesce(jsonb_object_agg(name, data -> name), '{}') FROM unnest(names) name
$fn$;

-- The revisions that changed one of these columns.
CREATE FUNCTION snapshots.logged_steps(content snapshots.content_table, names text[])
RETURNS SETOF snapshots.backfill_step LANGUAGE sql STABLE AS $fn$
  SELECT step.key, step.tick, step.commit_id, step.before, step.after
  FROM (
    SELECT revision.key, revision.tick, revision.commit_id,
      lag(revision.present) OVER in_order AS was_present,
      content.fill || lag(revision.data) OVER in_order AS before,
      content.fill || revision.data AS after
    FROM snapshots.revision revision
    WHERE revision.table_id = content.id
    WINDOW in_order AS (PARTITION BY revision.key ORDER BY revision.tick)
  ) step
  WHERE step.was_present
    AND snapshots.only_columns(step.before, names) <> snapshots.only_columns(step.after, names)
$fn$;

-- The revision that was published last, even if the record has been taken off live since.
CREATE FUNCTION snapshots.last_published(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT revision.*
  FROM (
    SELECT publication.revision AS tick
    FROM snapshots.publication publication
    WHERE publication.table_id = of_table
      AND publication.key = of_key
      AND publication.revision IS NOT NULL
    ORDER BY publication.tick DESC
    LIMIT 1
  ) published, snapshots.revision_at(of_table, of_key, published.tick) revision
$fn$;

-- Writes a step's values into the revisions up to it, where those columns still hold what the step replaced.
--
-- A revision gets them if it agrees with "inputs", the values that they were worked out from. If the published
-- revision does, they tell nothing new to anybody, so all before it get them too and none lacks a required value.
-- If it does not, nothing is written, and the result is false.
CREATE FUNCTION snapshots.carry_back(content snapshots.content_table, step snapshots.backfill_step, names text[],
  inputs jsonb)
RETURNS boolean LANGUAGE plpgsql AS $fn$
DECLARE
  published snapshots.revision;
BEGIN
  SELECT * INTO published FROM snapshots.last_published(content.id, step.key);
  IF published.tick < step.tick AND NOT (content.fill || published.data) @> inputs THEN RETURN false; END IF;

  UPDATE snapshots.revision revision
  SET data = revision.data || snapshots.only_columns(step.after, names)
  WHERE revision.table_id = content.id
    AND revision.key = step.key
    AND revision.tick <= step.tick
    AND snapshots.only_columns(content.fill || revision.data, names) = snapshots.only_columns(step.before, names)
    AND (revision.tick <= published.tick OR (content.fill || revision.data) @> inputs);
  RETURN true;
END $fn$;

-- Marks columns as having values that live lacks. See backfill-gaps.sql.
CREATE FUNCTION snapshots.mark_withheld(of_table integer, names text[], at_tick bigint) RETURNS void
LANGUAGE sql AS $fn$
  UPDATE snapshots.content_column
  SET withheld_at = at_tick
  WHERE table_id = of_table
    AND name = ANY (names)
    AND (withheld_at IS NULL OR withheld_at < at_tick)
$fn$;

-- Carries back the steps that filled these columns, each record's in order. The caller holds off the table's writers.
-- With "is_logged" each step is a revision. Without it, each is what the row holds beyond its last revision.
CREATE FUNCTION snapshots.carry_steps_back(content snapshots.content_table, names text[],
  steps snapshots.backfill_step[], is_logged boolean)
RETURNS void LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off AS $fn$
DECLARE
  -- Live has a good value in a column that keeps its constant default, so a pending record's new one can wait.
  defaulted text[] := ARRAY(
    SELECT draft_column.name
    FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
    WHERE draft_column.default_sql IS NOT NULL
      AND content.fill ->> draft_column.name IS NOT NULL);
  generated text[] := ARRAY(
    SELECT draft_column.name
    FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
    WHERE draft_column.generated);
  judged record;
  inputs jsonb;
  withheld_names text[] := '{}'::text[];
  withheld_tick bigint;
BEGIN
  FOR judged IN SELECT * FROM snapshots.judge_steps(content, names, steps, is_logged) LOOP
    inputs := ((judged.step).after || snapshots.only_columns((judged.step).before, names))
      - (content.ignored || content.excluded || generated);
    IF NOT judged.changed <@ defaulted THEN inputs := inputs - judged.unread; END IF;

    IF judged.is_suspect THEN
      CONTINUE WHEN NOT EXISTS (
        SELECT FROM snapshots.last_published(content.id, (judged.step).key) published
        WHERE published.tick < (judged.step).tick OR NOT is_logged);
    ELSIF snapshots.carry_back(content, judged.step, judged.changed, inputs) THEN
      CONTINUE;
    END IF;
    withheld_names := ARRAY(SELECT DISTINCT unnest(withheld_names || judged.changed));
    withheld_tick := greatest(withheld_tick, (judged.step).tick);
  END LOOP;
  PERFORM snapshots.mark_withheld(content.id, withheld_names, withheld_tick);
END $fn$;

-- Each step in order, with the columns that it changed, those that it cannot have read, and whether it may have read
-- a pending edit of another record.
CREATE FUNCTION snapshots.judge_steps(content snapshots.content_table, names text[], steps snapshots.backfill_step[],
  is_logged boolean)
RETURNS TABLE (step snapshots.backfill_step, changed text[], unread text[], is_suspect boolean)
LANGUAGE sql STABLE SET enable_seqscan = on AS $fn$
  WITH noted AS MATERIALIZED (
    SELECT given AS step, given.key, given.tick, changed.names AS changed, note.unnamed_columns,
      note.named_tables, note.read_tables,
      (note.reads_own_row_only AND NOT note.unnamed_columns && changed.names) IS TRUE AS is_self_contained
    FROM unnest(steps) given
    CROSS JOIN LATERAL (
      SELECT array_agg(name) AS names
      FROM unnest(names) name
      WHERE given.before ->> name IS DISTINCT FROM given.after ->> name) changed
    LEFT JOIN snapshots.early_write note ON is_logged AND (note.table_id, note.tick) = (content.id, given.tick)
  ),
  since AS (SELECT CASE WHEN is_logged THEN min(noted.tick) ELSE @now@ END AS tick FROM noted),
  -- These are worked out only if a step needs them.
  related AS MATERIALIZED (
    SELECT near.key, array_agg(near.table_id) AS tables
    FROM snapshots.keys_near_pending_edits(content, names, (SELECT since.tick FROM since)) near
    WHERE EXISTS (SELECT FROM noted WHERE NOT noted.is_self_contained)
    GROUP BY near.key
  ),
  read_pending AS MATERIALIZED (
    SELECT statement.ticks
    FROM (
      SELECT noted.unnamed_columns, noted.named_tables, noted.read_tables, array_agg(DISTINCT noted.tick) AS ticks
      FROM noted
      WHERE NOT noted.is_self_contained
      GROUP BY 1, 2, 3) statement
    WHERE EXISTS (
      SELECT
      FROM snapshots.tables_read_at_large(
        content, statement.unnamed_columns, statement.named_tables, statement.read_tables) source(id)
      WHERE snapshots.has_pending_states(
        source.id, (SELECT since.tick FROM since), CASE WHEN source.id = content.id THEN names ELSE '{}' END))
  )
  SELECT noted.step,
    noted.changed,
    CASE WHEN noted.is_self_contained THEN noted.unnamed_columns ELSE '{}' END,
    NOT noted.is_self_contained AND (
      related.tables && coalesce(noted.read_tables, related.tables)
      OR noted.tick IN (SELECT unnest(read_pending.ticks) FROM read_pending)) IS TRUE
  FROM noted
  LEFT JOIN related ON related.key = noted.key
  ORDER BY noted.key, noted.tick
$fn$;
