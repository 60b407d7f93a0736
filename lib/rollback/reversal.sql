-- Taking changes of the log backwards, one record at a time. Nothing here writes or locks.
-- Requires: step.sql

-- What one revision changed: in these columns, or with null in all.
CREATE TYPE snapshots.logged_change AS (table_id integer, key text COLLATE "C", tick bigint, columns text[]);

-- A step, and the columns that it changes. They are null if it adds or removes the row.
CREATE TYPE snapshots.reversal AS (
  table_id integer,
  key text COLLATE "C",
  operation text,
  action text,
  data jsonb,
  columns text[]
);

-- The columns of a record that must stay as they are. With none, the whole record must.
CREATE TYPE snapshots.kept_part AS (table_id integer, key text COLLATE "C", columns text[]);

-- The write for one record, and the columns of its kept_part. Each is null if there is none.
CREATE TYPE snapshots.reversed_record AS (reversal snapshots.reversal, conflict text[]);

-- Whether there is a row with this data, and it is not soft-deleted.
CREATE FUNCTION snapshots.is_living(data jsonb, delete_column text) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT data IS NOT NULL AND data ->> delete_column IS NULL
$fn$;

-- The write that gives a record exactly the wanted row, which may be soft-deleted, or with null none. Null if it needs
-- no write.
CREATE FUNCTION snapshots.reversal_to(content snapshots.content_table, latest snapshots.revision, wanted jsonb)
RETURNS snapshots.reversal LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  filled jsonb := content.fill || latest.data;
  columns text[];
  step snapshots.step;
BEGIN
  IF wanted IS NULL THEN
    IF NOT latest.present THEN RETURN NULL; END IF;
    RETURN (content.id, latest.key, 'delete'::text, 'DELETED'::text, latest.data, columns)::snapshots.reversal;
  END IF;

  IF NOT latest.present THEN
    step := snapshots.step_to(latest, wanted);
    IF NOT snapshots.is_living(wanted, content.delete_column) THEN
      step.data := step.data || jsonb_build_object(content.delete_column, wanted -> content.delete_column);
    END IF;
    RETURN (content.id, latest.key, step.operation, step.action, step.data, columns)::snapshots.reversal;
  END IF;

  wanted := wanted - content.uncompared;
  columns := snapshots.written_columns(content.id, ARRAY(
    SELECT field.key FROM jsonb_each(wanted) field WHERE field.value <> coalesce(filled -> field.key, 'null')));
  IF columns = '{}' THEN RETURN NULL; END IF;
  RETURN (content.id, latest.key, 'update'::text, CASE
    WHEN latest.alive = snapshots.is_living(wanted, content.delete_column) THEN 'MODIFIED'
    WHEN latest.alive THEN 'DELETED'
    ELSE 'RESTORED' END, wanted, columns)::snapshots.reversal;
END $fn$;

-- apply_change from `later` back to `earlier`, for rows that may be soft-deleted. `conflict` is null if there is none,
-- and otherwise the columns of a kept_part.
CREATE FUNCTION snapshots.take_back(content snapshots.content_table, later jsonb, earlier jsonb, target jsonb,
  OUT data jsonb, OUT conflict text[])
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  was_living boolean := snapshots.is_living(earlier, content.delete_column);
  is_living boolean := snapshots.is_living(target, content.delete_column);
  applied record;
BEGIN
  -- The change left the record deleted. Its row, if it has one, is then a set of fields like any other.
  IF NOT snapshots.is_living(later, content.delete_column) THEN
    applied := snapshots.apply_change(content.id, later, earlier, target);
    data := applied.data;
    IF applied.is_conflict AND (later IS NULL OR content.delete_column = ANY (applied.columns)) THEN
      applied.columns := '{}'::text[];
    END IF;
  ELSE
    applied := snapshots.apply_change(content.id, later,
      CASE WHEN was_living THEN earlier END, CASE WHEN is_living THEN target END);
    data := coalesce(applied.data, CASE WHEN is_living THEN earlier ELSE target END);
  END IF;
  conflict := CASE WHEN applied.is_conflict THEN applied.columns END;
END $fn$;

-- Whether a record is as some changes found it, which is null if it had no row. Then nothing is left to undo.
CREATE FUNCTION snapshots.is_back_to(content snapshots.content_table, latest snapshots.revision, original jsonb)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN snapshots.is_living(original, content.delete_column)
      THEN latest.alive AND snapshots.same(content.id, latest.data, original)
    ELSE NOT latest.alive AND (original IS NULL OR latest.present AND snapshots.same(content.id, latest.data, original))
  END
$fn$;

-- Fails because the log lacks a change of the record, or the state before it.
CREATE FUNCTION snapshots.fail_pruned_change(of_table integer, of_key text) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT snapshots.fail('PRUNED', format(
    'A change to %s cannot be undone: the state before it has been pruned. Select only later changes.',
    snapshots.named(of_table, of_key)), snapshots.about_records(ARRAY[of_table], ARRAY[of_key]))
$fn$;

-- Takes back one record's changes, which come newest first. A conflict over its life leaves all of it as it is.
-- A restore goes on where an earlier state is pruned: a removal has kept the last values, and an edit is a conflict.
CREATE FUNCTION snapshots.reverse_record(content snapshots.content_table, changes snapshots.logged_change[],
  is_restore boolean)
RETURNS snapshots.reversed_record LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  latest snapshots.revision;
  change snapshots.logged_change;
  later snapshots.revision;
  earlier snapshots.revision;
  wanted jsonb;
  original jsonb;
  taken record;
  stays boolean := false;
  conflict text[];
  reversed snapshots.reversed_record;
BEGIN
  SELECT * INTO latest FROM snapshots.head(content.id, changes[1].key);
  -- It has been erased.
  IF NOT FOUND THEN RETURN reversed; END IF;
  wanted := CASE WHEN latest.present THEN latest.data END;

  FOREACH change IN ARRAY changes LOOP
    later := latest;
    IF change.tick <> latest.tick THEN
      SELECT * INTO later FROM snapshots.revision_at(content.id, change.key, change.tick);
    END IF;
    SELECT * INTO earlier FROM snapshots.revision_before(content.id, change.key, change.tick);

    IF later.version IS DISTINCT FROM coalesce(earlier.version, 0) + 1 THEN
      IF NOT is_restore THEN PERFORM snapshots.fail_pruned_change(content.id, change.key); END IF;
      IF later.present IS NOT FALSE THEN
        reversed.conflict := '{}'::text[];
        RETURN reversed;
      END IF;
      earlier := later;
      earlier.present := true;
    END IF;

    IF change.columns IS NOT NULL THEN
      CONTINUE WHEN (earlier.present AND later.present) IS NOT TRUE;
      earlier.data := later.data || snapshots.fields_of(content.id, earlier.data, change.columns);
      CONTINUE WHEN snapshots.same(content.id, earlier.data, later.data);
    END IF;

    original := CASE WHEN earlier.present THEN earlier.data END;
    taken := snapshots.take_back(content, CASE WHEN later.present THEN later.data END, original, wanted);
    wanted := taken.data;
    stays := stays OR (taken.conflict = '{}') IS TRUE;
    conflict := conflict || taken.conflict;
  END LOOP;

  IF conflict IS NOT NULL AND snapshots.is_back_to(content, latest, original) THEN RETURN reversed; END IF;
  reversed.conflict := CASE WHEN stays THEN '{}' ELSE conflict END;
  IF NOT stays THEN reversed.reversal := snapshots.reversal_to(content, latest, wanted); END IF;
  RETURN reversed;
END $fn$;

-- The writes that take the changes back, and the parts that have changed since.
CREATE FUNCTION snapshots.reverse_changes(changes snapshots.logged_change[], is_restore boolean,
  OUT plan snapshots.reversal[], OUT conflicts snapshots.kept_part[])
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  content snapshots.content_table;
  changed record;
  reversed snapshots.reversed_record;
BEGIN
  plan := '{}'::snapshots.reversal[];
  conflicts := '{}'::snapshots.kept_part[];

  FOR changed IN
    SELECT change.table_id, change.key, array_agg(change ORDER BY change.tick DESC) AS own_changes
    FROM unnest(changes) change
    GROUP BY change.table_id, change.key
    ORDER BY change.table_id, change.key
  LOOP
    IF content.id IS DISTINCT FROM changed.table_id THEN content := snapshots.content(changed.table_id); END IF;
    reversed := snapshots.reverse_record(content, changed.own_changes, is_restore);
    IF (reversed.reversal).table_id IS NOT NULL THEN plan := array_append(plan, reversed.reversal); END IF;
    IF reversed.conflict IS NOT NULL THEN
      conflicts := array_append(conflicts, (changed.table_id, changed.key, reversed.conflict)::snapshots.kept_part);
    END IF;
  END LOOP;
END $fn$;

-- The parts, with one entry for each record.
CREATE FUNCTION snapshots.merged_parts(parts snapshots.kept_part[]) RETURNS snapshots.kept_part[]
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT (part.table_id, part.key,
      CASE WHEN bool_or(name IS NULL) THEN '{}' ELSE array_agg(DISTINCT name) END)::snapshots.kept_part
    FROM unnest(parts) part
    LEFT JOIN LATERAL unnest(part.columns) name ON true
    GROUP BY part.table_id, part.key
    ORDER BY part.table_id, part.key)
$fn$;

-- The plan, without its writes to these parts.
CREATE FUNCTION snapshots.without_parts(plan snapshots.reversal[], parts snapshots.kept_part[])
RETURNS snapshots.reversal[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  columns_by_record jsonb := (
    SELECT jsonb_object_agg(part.table_id || ' ' || part.key, part.columns)
    FROM unnest(snapshots.merged_parts(parts)) part);
BEGIN
  RETURN ARRAY(
    SELECT narrowed.reversal
    FROM (
      SELECT CASE
        WHEN kept.columns IS NULL THEN step
        WHEN kept.columns <> '[]' THEN (
          SELECT snapshots.reversal_to(snapshots.content(step.table_id), latest,
            step.data || snapshots.fields_of(step.table_id, latest.data, snapshots.texts(kept.columns)))
          FROM snapshots.head(step.table_id, step.key) latest)
        END AS reversal
      FROM unnest(plan) step, LATERAL (SELECT columns_by_record -> (step.table_id || ' ' || step.key)) kept(columns)
      -- OFFSET 0 has each one worked out once, not again for the filter below.
      OFFSET 0
    ) narrowed
    WHERE (narrowed.reversal).table_id IS NOT NULL);
END $fn$;

-- The part of a record to keep if its step may not write these columns: those, unless it does more than edit.
CREATE FUNCTION snapshots.part_of(step snapshots.reversal, columns text[]) RETURNS snapshots.kept_part
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT step.table_id, step.key,
    ARRAY(SELECT name FROM unnest(step.columns) name WHERE step.action = 'MODIFIED' AND name = ANY (columns))
$fn$;
