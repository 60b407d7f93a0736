-- Finding and mending the records that a backfill has left without a value on live.

-- The columns that are NOT NULL in the draft and have their values in the log.
CREATE FUNCTION snapshots.required_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM snapshots.current_columns(content.id) stored_column
    JOIN pg_attribute attribute
      ON attribute.attrelid = to_regclass(snapshots.draft_name(content)) AND attribute.attname = stored_column.name
    WHERE attribute.attnotnull
      AND snapshots.has_no_nulls(attribute.attrelid, attribute.attnum)
      AND stored_column.name <> ALL (content.excluded || snapshots.unstaged_columns(content)))
$fn$;

-- Each record on live, with each of these columns in which it is null there.
CREATE FUNCTION snapshots.nulls_on_live(content snapshots.content_table, names text[])
RETURNS TABLE (key text, name text) LANGUAGE sql STABLE AS $fn$
  SELECT on_live.key, name
  FROM (SELECT DISTINCT key FROM snapshots.publication WHERE table_id = content.id) published,
    snapshots.state(content.id, published.key, true, @now@) on_live,
    unnest(names) name
  WHERE content.staged
    AND names <> '{}'
    AND (content.fill || on_live.data) ->> name IS NULL
$fn$;

-- Each record on live, with each column in which it is null though that is forbidden, or lacks a withheld value.
CREATE FUNCTION snapshots.backfill_gaps(content snapshots.content_table) RETURNS TABLE (key text, name text)
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.nulls_on_live(content, snapshots.required_columns(content))
  UNION
  SELECT on_live.key, stored_column.name
  FROM snapshots.current_columns(content.id) stored_column,
    (SELECT DISTINCT key FROM snapshots.publication WHERE table_id = content.id) published,
    snapshots.state(content.id, published.key, true, @now@) on_live,
    LATERAL (
      SELECT revision.data
      FROM snapshots.revision revision
      WHERE (revision.table_id, revision.key) = (content.id, on_live.key)
        AND revision.tick <= stored_column.withheld_at
      ORDER BY revision.tick DESC
      LIMIT 1) backfilled
  WHERE content.staged
    AND stored_column.withheld_at >= on_live.tick
    -- A SnapshotMigration that gives the column its values takes the fill away.
    AND content.fill ? stored_column.name
    AND (content.fill || on_live.data) -> stored_column.name = content.fill -> stored_column.name
    AND (content.fill || backfilled.data) -> stored_column.name <> content.fill -> stored_column.name
$fn$;

-- For the doctor: the keys of those records.
CREATE FUNCTION snapshots.backfill_gap_keys(of_table integer) RETURNS SETOF text LANGUAGE sql STABLE AS $fn$
  SELECT gap.key FROM snapshots.backfill_gaps(snapshots.content(of_table)) gap
$fn$;

-- A warning for each column with gaps. Only marked tables are read, so an ordinary boot reads none.
CREATE FUNCTION snapshots.backfill_warnings() RETURNS text[]
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT ARRAY(
    SELECT format('%s.%s has no value on live in %s of its records, such as %s. A migration''s value does not go live '
        'where it may come from a pending edit. Publish those records, or work the value out for each revision with '
        'transform(%L, ...) in a SnapshotMigration. If the boot took the backfill for an edit, run '
        '"nestjs-snapshots doctor --repair".',
      content.type, gap.name, count(*), min(gap.key), content.table_name)
    FROM (SELECT DISTINCT table_id FROM snapshots.content_column WHERE withheld_at IS NOT NULL) marked,
      snapshots.content(marked.table_id) content,
      snapshots.backfill_gaps(content) gap
    WHERE content.active
    GROUP BY content.id, content.type, content.table_name, gap.name
    ORDER BY content.id, gap.name)
$fn$;

-- The columns that have become NOT NULL since the last boot, and are null somewhere on live.
-- It runs with the installer's rights, because any role may ask whether a table is stale.
CREATE FUNCTION snapshots.newly_violated_columns(of_table integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  newly_required text[] := ARRAY(
    SELECT stored_column.name
    FROM snapshots.current_columns(of_table) stored_column
    WHERE NOT stored_column.required
    INTERSECT
    SELECT unnest(snapshots.required_columns(content)));
BEGIN
  IF newly_required = '{}' THEN RETURN newly_required; END IF;
  RETURN ARRAY(SELECT DISTINCT gap.name FROM snapshots.nulls_on_live(content, newly_required) gap);
END $fn$;

-- Records which columns are NOT NULL, and marks those among the new ones that are null somewhere on live.
CREATE FUNCTION snapshots.record_required_columns(content snapshots.content_table) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  required_names text[] := snapshots.required_columns(content);
  newly_required text[] := ARRAY(
    SELECT stored_column.name
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.name = ANY (required_names)
      AND stored_column.required IS NOT TRUE);
BEGIN
  IF newly_required <> '{}' THEN
    PERFORM snapshots.mark_withheld(
      content.id, ARRAY(SELECT DISTINCT gap.name FROM snapshots.nulls_on_live(content, newly_required) gap), 0);
  END IF;

  UPDATE snapshots.content_column
  SET required = name = ANY (required_names)
  WHERE table_id = content.id
    AND required IS DISTINCT FROM (name = ANY (required_names));
END $fn$;

-- Runs at each boot. Keeps up with NOT NULL, and takes the mark off the columns whose gaps have been closed.
CREATE FUNCTION snapshots.review_gaps(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  -- A column that live violates is left to the next install, which may be able to fill it.
  IF snapshots.newly_violated_columns(content.id) = '{}' THEN
    PERFORM snapshots.record_required_columns(content);
  END IF;

  -- The UPDATE takes long to plan, and few boots need it.
  PERFORM FROM snapshots.content_column WHERE table_id = content.id AND withheld_at IS NOT NULL;
  IF NOT FOUND THEN RETURN; END IF;

  UPDATE snapshots.content_column
  SET withheld_at = NULL
  WHERE table_id = content.id
    AND withheld_at IS NOT NULL
    AND name NOT IN (SELECT gap.name FROM snapshots.backfill_gaps(content) gap);
END $fn$;

-- Carries back what these commits wrote into the columns "names". A column that was added with no value, and that they
-- filled too, goes along.
CREATE FUNCTION snapshots.carry_commits_back(content snapshots.content_table, names text[], commit_ids bigint[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  all_names text[] := ARRAY(
    SELECT unnest(names)
    UNION
    SELECT added.key FROM jsonb_each_text(content.fill) added WHERE added.value IS NULL);
BEGIN
  IF commit_ids = '{}' THEN RETURN; END IF;
  PERFORM snapshots.carry_steps_back(content, all_names, is_logged => true, steps => ARRAY(
    SELECT step FROM snapshots.logged_steps(content, all_names) step WHERE step.commit_id = ANY (commit_ids)));
END $fn$;

-- Follows a migration that filled a column which an earlier boot has seen, and made it NOT NULL. Its UPDATE is told
-- from an edit by being in the transaction that altered the column.
CREATE FUNCTION snapshots.follow_required_columns(content snapshots.content_table) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  names text[] := snapshots.newly_violated_columns(content.id);
  draft_table oid := snapshots.draft_name(content)::regclass;
  commit_ids bigint[];
BEGIN
  -- A restore may have written everything in one transaction.
  IF names = '{}' OR content.relation <> draft_table::bigint THEN RETURN; END IF;

  commit_ids := ARRAY(
    SELECT DISTINCT revision.commit_id
    FROM snapshots.revision revision
    JOIN pg_attribute attribute ON attribute.xmin = revision.xmin
    WHERE revision.table_id = content.id
      AND attribute.attrelid = draft_table
      AND attribute.attname = ANY (names));
  PERFORM snapshots.carry_commits_back(content, names, commit_ids);

  -- The column was not new, so no note tells what the UPDATE read.
  IF commit_ids <> '{}' AND snapshots.has_pending_states(content.id, @now@, names) THEN
    PERFORM snapshots.add_install_notice(format(
      'Live has got the values that a migration wrote into %s.%s, except in records with a pending edit. If it '
      'worked a value out from other records, check that live shows no edit of theirs. A SnapshotMigration never does.',
      content.type, array_to_string(names, ', ')));
  END IF;
END $fn$;

-- Mends the nulls on live in NOT NULL columns, where the log shows a backfill: a revision that gave such a column its
-- first value, has no author and is in no snapshot. It takes the install's lock, then those of refresh.
CREATE FUNCTION snapshots.mend_backfill_gaps(of_table integer) RETURNS void
LANGUAGE plpgsql @canonical@ SET row_security = off AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  names text[];
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
  PERFORM snapshots.lock_patiently(ARRAY[snapshots.draft_name(content)], true, '{}');
  names := ARRAY(
    SELECT DISTINCT gap.name FROM snapshots.nulls_on_live(content, snapshots.required_columns(content)) gap);

  PERFORM snapshots.spread_default(content, name) FROM unnest(names) name;
  PERFORM snapshots.work_out_generated(content, name) FROM unnest(names) name;
  PERFORM snapshots.carry_commits_back(content, names, ARRAY(
    SELECT step.commit_id
    FROM snapshots.logged_steps(content, names) step, snapshots.revision_at(of_table, step.key, step.tick) revision
    WHERE EXISTS (SELECT FROM unnest(names) name WHERE step.before ->> name IS NULL AND step.after ->> name IS NOT NULL)
      AND revision.author IS NULL
      AND NOT EXISTS (
        SELECT FROM snapshots.snapshot_item item
        WHERE (item.table_id, item.key, item.tick) = (of_table, step.key, step.tick)
          AND item.covers)
    GROUP BY step.commit_id));

  UPDATE snapshots.content_table SET built_from = NULL WHERE id = of_table;
  PERFORM snapshots.refresh();
END $fn$;
