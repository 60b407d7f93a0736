-- Following a column that a plain migration has made NOT NULL while it is null somewhere on live.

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

-- Each revision on live, with each column that has become NOT NULL since the last boot and is null there.
CREATE FUNCTION snapshots.forbidden_nulls(content snapshots.content_table)
RETURNS TABLE (key text, tick bigint, name text) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  newly_required text[] := ARRAY(
    SELECT stored_column.name
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.required IS NOT TRUE
    INTERSECT
    SELECT unnest(snapshots.required_columns(content)));
BEGIN
  IF newly_required = '{}' OR NOT content.staged THEN RETURN; END IF;
  RETURN QUERY
    SELECT on_live.key, on_live.tick, required.name
    FROM (SELECT DISTINCT publication.key FROM snapshots.publication WHERE table_id = content.id) published,
      snapshots.state(content.id, published.key, true, @now@) on_live,
      unnest(newly_required) required(name)
    WHERE (content.fill || on_live.data) ->> required.name IS NULL;
END $fn$;

-- It runs with the installer's rights, because any role may ask whether a table is stale.
CREATE FUNCTION snapshots.newly_violated_columns(of_table integer) RETURNS text[]
LANGUAGE plpgsql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  RETURN ARRAY(SELECT DISTINCT gap.name FROM snapshots.forbidden_nulls(snapshots.content(of_table)) gap);
END $fn$;

CREATE FUNCTION snapshots.record_required_columns(content snapshots.content_table) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  required_names text[] := snapshots.required_columns(content);
BEGIN
  UPDATE snapshots.content_column
  SET required = name = ANY (required_names)
  WHERE table_id = content.id
    AND required IS DISTINCT FROM (name = ANY (required_names));
END $fn$;

-- Whether these steps only put one value in the place of every null, and that is the column's default or an empty one.
CREATE FUNCTION snapshots.fills_blanks(content snapshots.content_table, required_names text[], all_names text[],
  steps snapshots.backfill_step[])
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT bool_and(filled.name = ANY (required_names) AND filled.were_null AND cardinality(filled.texts) = 1
    AND (filled.texts[1] ~ '^(|[0.]+|false|\{\}|\[\])$'
      OR filled.texts[1] = snapshots.new_column_fill(content, filled.name)) IS TRUE) IS TRUE
  FROM (
    SELECT name, bool_and(step.before ->> name IS NULL) AS were_null, array_agg(DISTINCT step.after ->> name) AS texts
    FROM unnest(steps) step, unnest(all_names) name
    WHERE step.before ->> name IS DISTINCT FROM step.after ->> name
    GROUP BY name) filled
$fn$;

-- Follows a migration that filled a column which an earlier boot has seen, and made it NOT NULL. Its UPDATE is told
-- from an edit by being in the transaction that altered the column. A column that was added with no value, and that
-- the transaction filled too, goes along.
CREATE FUNCTION snapshots.follow_required_columns(content snapshots.content_table, names text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  draft_table oid := snapshots.draft_name(content)::regclass;
  all_names text[] := ARRAY(
    SELECT unnest(names)
    UNION
    SELECT stored_column.name
    FROM snapshots.current_columns(content.id) stored_column
    WHERE content.fill -> stored_column.name = 'null');
  commit_ids bigint[];
  steps snapshots.backfill_step[];
BEGIN
  -- A restore may have written everything in one transaction.
  IF names = '{}' OR content.relation <> draft_table::bigint THEN RETURN; END IF;

  commit_ids := ARRAY(
    SELECT DISTINCT revision.commit_id
    FROM snapshots.stored_revision revision
    JOIN pg_attribute attribute ON attribute.xmin = revision.xmin
    WHERE revision.table_id = content.id
      AND attribute.attrelid = draft_table
      AND attribute.attname = ANY (names));
  steps := ARRAY(
    SELECT step FROM snapshots.logged_steps(content, all_names) step WHERE step.commit_id = ANY (commit_ids));
  PERFORM snapshots.carry_steps_back(content, all_names, steps, is_logged => true,
    is_blank => snapshots.fills_blanks(content, names, all_names, steps));
END $fn$;

-- Makes the nulls unknown that are left on live after that.
CREATE FUNCTION snapshots.withhold_forbidden_nulls(content snapshots.content_table) RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.withhold(content, gap.key, gap.tick, jsonb_build_object(gap.name, NULL), head.data)
  FROM snapshots.forbidden_nulls(content) gap, snapshots.head(content.id, gap.key) head
$fn$;
