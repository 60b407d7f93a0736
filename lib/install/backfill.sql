-- Giving earlier revisions, and so live, the values that a plain migration has written into new columns.
--
-- The migration's UPDATE is in the log as a revision of each row: a "step". Its values are carried back to the
-- earlier revisions that would have got the same ones. They are "withheld" from a published revision if they may
-- come from a pending change, which makes them unknown there: see unknown-values.sql.
--
-- A simple statement reads only columns of its own row (revisions/early-writes.sql). Any other may have read anything,
-- so one pending change anywhere withholds all its values.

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
--
-- "moved" are the inputs whose columns are gone. The new columns stand for them, so another value there is unknown.
CREATE FUNCTION snapshots.carry_back(content snapshots.content_table, step snapshots.backfill_step, names text[],
  inputs jsonb, moved jsonb)
RETURNS boolean LANGUAGE plpgsql AS $fn$
DECLARE
  published snapshots.revision;
BEGIN
  SELECT * INTO published FROM snapshots.last_published(content.id, step.key);
  IF published.tick < step.tick AND NOT (content.fill || published.data) @> inputs THEN RETURN false; END IF;

  UPDATE snapshots.rewritable_revision revision
  SET stored_data = revision.data || snapshots.only_columns(step.after, names)
  WHERE revision.table_id = content.id
    AND revision.key = step.key
    AND revision.tick <= step.tick
    AND snapshots.only_columns(content.fill || revision.data, names) = snapshots.only_columns(step.before, names)
    AND (content.fill || revision.data) @> moved
    AND (revision.tick <= snapshots.stem_tick(content.id, step.key, published.tick)
      OR (content.fill || revision.data) @> inputs);
  RETURN true;
END $fn$;

-- Carries back the steps that filled these columns, each record's in order. The caller holds off the table's writers.
-- With "is_logged" each step is a revision. Without it, each is what the row holds beyond its last revision.
-- "gone" are the columns that the migration has dropped or replaced.
-- With "is_blank" the values are taken to owe nothing to another record, or to the title.
CREATE FUNCTION snapshots.carry_steps_back(content snapshots.content_table, names text[],
  steps snapshots.backfill_step[], is_logged boolean, gone text[] DEFAULT '{}', is_blank boolean DEFAULT false)
RETURNS void LANGUAGE plpgsql SET enable_seqscan = off SET enable_bitmapscan = off AS $fn$
DECLARE
  generated text[] := ARRAY(
    SELECT draft_column.name
    FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) draft_column
    WHERE draft_column.generated);
  chosen_cuts bigint[] := ARRAY(SELECT DISTINCT cut FROM snapshots.waiting_choices() WHERE NOT live);
  chosen_cut bigint;
  judged record;
  step snapshots.backfill_step;
  replaced jsonb;
  inputs jsonb;
  moved jsonb;
  is_carried boolean;
BEGIN
  FOR judged IN SELECT * FROM snapshots.judge_steps(content, names, steps, is_logged) LOOP
    step := judged.step;
    replaced := snapshots.only_columns(step.before, judged.changed);
    inputs := (step.after || snapshots.only_columns(step.before, names))
      - (content.ignored || content.excluded || generated || judged.unread);
    IF is_blank THEN inputs := inputs - coalesce(content.title_column, ''); END IF;
    moved := jsonb_strip_nulls(snapshots.only_columns(step.before - judged.unread - content.ignored, gone));

    is_carried := is_blank OR NOT judged.is_suspect;
    IF is_carried THEN is_carried := snapshots.carry_back(content, step, judged.changed, inputs, moved); END IF;

    IF moved <> '{}' THEN
      PERFORM snapshots.withhold(content, step.key, step.tick - 1, replaced, step.after);
    END IF;
    -- A batch or a schedule would publish its revision without the value.
    FOREACH chosen_cut IN ARRAY chosen_cuts LOOP
      PERFORM snapshots.withhold(content, step.key, chosen.tick, replaced, step.after)
      FROM snapshots.state(content.id, step.key, false, chosen_cut) chosen
      WHERE chosen.tick < step.tick
        AND snapshots.only_columns(content.fill || chosen.data, judged.changed) = replaced;
    END LOOP;
    CONTINUE WHEN is_carried;
    PERFORM snapshots.withhold(content, step.key, published.tick, replaced, step.after)
    FROM snapshots.last_published(content.id, step.key) published
    WHERE published.tick < step.tick OR NOT is_logged;
  END LOOP;
END $fn$;

-- Each step in order, with the columns that it changed, those that it cannot have read, and whether it may have read
-- a pending change of another record.
CREATE FUNCTION snapshots.judge_steps(content snapshots.content_table, names text[], steps snapshots.backfill_step[],
  is_logged boolean)
RETURNS TABLE (step snapshots.backfill_step, changed text[], unread text[], is_suspect boolean)
LANGUAGE sql STABLE SET enable_seqscan = on AS $fn$
  WITH noted AS MATERIALIZED (
    SELECT given AS step, given.key, given.tick, changed.names AS changed, note.unnamed_columns,
      (note.reads_own_row_only AND NOT note.unnamed_columns && changed.names) IS TRUE AS is_simple
    FROM unnest(steps) given
    CROSS JOIN LATERAL (
      SELECT array_agg(name) AS names
      FROM unnest(names) name
      WHERE given.before ->> name IS DISTINCT FROM given.after ->> name) changed
    LEFT JOIN snapshots.early_write note ON is_logged AND (note.table_id, note.tick) = (content.id, given.tick)
  )
  SELECT noted.step,
    noted.changed,
    CASE WHEN noted.is_simple THEN noted.unnamed_columns ELSE '{}' END,
    -- Each subquery runs once, and only if a step needs it.
    CASE
      WHEN noted.is_simple THEN false
      WHEN NOT is_logged THEN (SELECT snapshots.has_function_over_pending())
      ELSE (SELECT snapshots.some_pending_record(min(first.tick), content.id, names) IS NOT NULL FROM noted first) END
  FROM noted
  ORDER BY noted.key, noted.tick
$fn$;

-- The notes of the statements that set a new column for a backfill, also if they have changed it in no row.
CREATE FUNCTION snapshots.notes_of_backfill(of_table integer, column_name text) RETURNS SETOF snapshots.early_write
LANGUAGE sql STABLE AS $fn$
  SELECT note.*
  FROM snapshots.early_write note
  WHERE note.table_id = of_table
    AND note.new_columns ? column_name
    AND column_name <> ALL (note.unnamed_columns)
    AND (note.reads_own_row_only
      OR note.unnamed_columns <> '{}' AND NOT EXISTS (SELECT FROM snapshots.written_at(of_table, note.tick)))
$fn$;

-- A backfill leaves no step for a row that is deleted, or whose pending values gave it the fill again. Live's own
-- values may have given another, so there it is unknown. A constant is the same for them, and becomes the fill.
CREATE FUNCTION snapshots.follow_unreached(content snapshots.content_table, steps snapshots.backfill_step[],
  column_name text)
RETURNS void LANGUAGE plpgsql SET enable_seqscan = on AS $fn$
DECLARE
  filling snapshots.backfill_step[] := ARRAY(
    SELECT step FROM unnest(steps) step
    WHERE step.before ->> column_name IS DISTINCT FROM step.after ->> column_name);
  ticks bigint[] := ARRAY(
    SELECT tick FROM unnest(filling)
    UNION
    SELECT tick FROM snapshots.notes_of_backfill(content.id, column_name)
    ORDER BY tick);
  read_names text[];
BEGIN
  IF ticks = '{}' THEN RETURN; END IF;
  IF cardinality(ticks) = 1 AND EXISTS (
    SELECT FROM snapshots.early_write note
    WHERE (note.table_id, note.tick) = (content.id, ticks[1]) AND note.is_constant AND note.reads_own_row_only)
  THEN
    UPDATE snapshots.content_table
    SET fill = fill || snapshots.only_columns((filling[1]).after, ARRAY[column_name])
    WHERE id = content.id AND filling <> '{}';
    -- Only a row can show the constant.
    PERFORM FROM snapshots.all_keys(ARRAY[content.id]) logged, snapshots.head(content.id, logged.key) head
    WHERE head.present
    LIMIT 1;
    IF FOUND OR filling <> '{}' THEN RETURN; END IF;
  END IF;

  SELECT array_agg(DISTINCT stored_column.name) INTO read_names
  FROM unnest(ticks) statement(tick)
  JOIN snapshots.early_write note ON (note.table_id, note.tick) = (content.id, statement.tick)
  JOIN snapshots.content_column stored_column ON stored_column.table_id = content.id
  WHERE stored_column.name <> ALL (note.unnamed_columns || content.uncompared || column_name);

  PERFORM snapshots.withhold(content, unreached.key, on_live.tick,
    snapshots.only_columns(content.fill, ARRAY[column_name]), content.fill)
  FROM (
      SELECT key FROM snapshots.publication WHERE table_id = content.id
      EXCEPT
      SELECT key FROM unnest(filling)) unreached,
    snapshots.state(content.id, unreached.key, true, @now@) on_live,
    snapshots.head(content.id, unreached.key) head
  WHERE on_live.tick < ticks[1]
    AND (NOT head.present OR snapshots.only_columns(content.fill || on_live.data, read_names)
      <> snapshots.only_columns(content.fill || on_live.data || head.data, read_names));
END $fn$;
