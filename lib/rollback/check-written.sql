-- Checking what a plan has written. The application's triggers and policies may have skipped a write or changed it,
-- and PostgreSQL reports neither. The log has what really happened.
-- Requires: step.sql

-- A value that a step was to write, and that its row does not have.
CREATE TYPE snapshots.unmet_value AS (
  table_id integer,
  key text,
  name text,
  wanted text,
  written text,
  is_stamp boolean
);

-- Whether two texts are the same value of a type. A stored text may be from before the type was changed.
CREATE FUNCTION snapshots.is_same_value(one text, other text, type text) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  is_same boolean;
BEGIN
  EXECUTE snapshots.render('SELECT $1::{type}::text COLLATE "C" IS NOT DISTINCT FROM $2::{type}::text',
    jsonb_build_object('type', type))
  INTO is_same USING one, other;
  RETURN is_same;
END $fn$;

-- Whether a value is the time of this transaction: as a date, or as a count of seconds or of their parts since 1970.
-- It may be a day off, for whatever time zone a trigger has used.
CREATE FUNCTION snapshots.is_present_time(value text, of_type oid) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN base.is_array THEN false
    WHEN base.type_id IN ('date'::regtype, 'timestamp'::regtype, 'timestamptz'::regtype)
      THEN value::timestamptz BETWEEN now() - interval '1 day' AND clock_timestamp() + interval '1 day'
    WHEN value ~ '^[0-9]{10,16}([.][0-9]+)?$' THEN EXISTS (
      SELECT FROM unnest('{1, 1e3, 1e6}'::numeric[]) per_second
      WHERE abs(value::numeric / per_second - extract(epoch FROM now())) < 86400)
    END IS TRUE
  FROM snapshots.innermost_type(of_type) base
$fn$;

-- Whether a row's value is one that no write can choose: an identity, or the time or the id of the transaction, as a
-- trigger sets them. "earlier" is the row's revision from before the plan. A time that is still the one in there has
-- been kept, and is no stamp, unless it is too coarse to tell or this transaction has set it already.
CREATE FUNCTION snapshots.is_stamp(attribute pg_attribute, written text, earlier snapshots.revision) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT (attribute.attidentity = 'a'
    OR written = pg_current_xact_id_if_assigned()::text
    OR snapshots.is_present_time(written, attribute.atttypid) AND (
      written IS DISTINCT FROM earlier.data ->> attribute.attname::text
      OR strpos(written, '.') = 0
      OR earlier.commit_id::text = current_setting('nestjs_snapshots.@schema@_commit', true))) IS TRUE
$fn$;

-- The values of a plan that its rows do not have. It was written since a tick.
CREATE FUNCTION snapshots.unmet_values(plan snapshots.step[], since_tick bigint) RETURNS snapshots.unmet_value[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (differing.table_id, differing.key, differing.name, differing.wanted, differing.written,
      snapshots.is_stamp(attribute, differing.written, earlier))::snapshots.unmet_value
    FROM (
      SELECT step.table_id, step.key, planned.name, planned.wanted, head.data ->> planned.name AS written
      FROM unnest(plan) step,
        snapshots.head(step.table_id, step.key) head,
        jsonb_each_text(CASE
          WHEN step.action <> 'DELETED' AND NOT head.data @> step.data
          THEN step.data - (snapshots.content(step.table_id)).uncompared END) planned(name, wanted)
      WHERE head.data ? planned.name
        AND head.data ->> planned.name IS DISTINCT FROM planned.wanted
      -- OFFSET 0 keeps the catalog from being read for the values that are met.
      OFFSET 0
    ) differing,
    LATERAL (
      SELECT candidate AS attribute
      FROM pg_attribute candidate
      WHERE candidate.attrelid = snapshots.draft_name(snapshots.content(differing.table_id))::regclass
        AND candidate.attname = differing.name::name
        AND candidate.attgenerated = ''
      LIMIT 1) draft_column,
    snapshots.revision_before(differing.table_id, differing.key, since_tick) earlier
    WHERE NOT snapshots.is_same_value(
      differing.wanted, differing.written, format_type((attribute).atttypid, (attribute).atttypmod))
    ORDER BY differing.table_id, differing.key, differing.name);
END $fn$;

-- The plan that writes the unmet values once more, but for stamps.
CREATE FUNCTION snapshots.corrections(unmet snapshots.unmet_value[]) RETURNS snapshots.step[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT (wrong.table_id, wrong.key, 'correct', 'MODIFIED', wrong.data || snapshots.sample_of(
      head, (snapshots.content(head.table_id)).key_columns))::snapshots.step
    FROM (
      SELECT value.table_id, value.key, jsonb_object_agg(value.name, value.wanted) AS data
      FROM unnest(unmet) value
      WHERE NOT value.is_stamp
      GROUP BY value.table_id, value.key
    ) wrong, snapshots.head(wrong.table_id, wrong.key) head)
$fn$;

-- Fails for a record that is still there after its deletion, or still gone after it was brought back.
CREATE FUNCTION snapshots.refuse_skipped_steps(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
BEGIN
  PERFORM snapshots.fail_rollback(step.table_id, step.key, '{}', format(
    'a trigger or a policy of its table kept it from being %s. Do this as a role that may, or change the trigger.',
    CASE WHEN head.alive THEN 'deleted' ELSE 'restored' END))
  FROM unnest(plan) step, snapshots.head(step.table_id, step.key) head
  WHERE head.alive = (step.action = 'DELETED')
    AND NOT snapshots.stays_in_trash(step, head);
END $fn$;

-- Sees to it that the rows of a plan that was written since a tick have its values, or fails.
--
-- A trigger may have counted a row that the planned value counts already, so unmet values are written again. That may
-- set off other triggers, so it is repeated while it helps. A column that gets a new value at every write cannot be
-- rolled back, and need not be. It returns a warning for each of those.
CREATE FUNCTION snapshots.settle_plan(plan snapshots.step[], source snapshots.plan_source, since_tick bigint)
RETURNS text[] LANGUAGE plpgsql AS $fn$
DECLARE
  max_rounds constant integer := 10;
  watched snapshots.step[] := plan;
  unmet snapshots.unmet_value[] := '{}'::snapshots.unmet_value[];
  unmet_before snapshots.unmet_value[];
  corrections snapshots.step[];
BEGIN
  FOR round IN 1..max_rounds LOOP
    watched := snapshots.with_disturbed_records(watched, source, since_tick);
    PERFORM snapshots.replace_derived_rows(watched, since_tick);
    PERFORM snapshots.refuse_skipped_steps(watched);

    unmet_before := unmet;
    unmet := snapshots.unmet_values(watched, since_tick);
    IF unmet = '{}' THEN RETURN '{}'::text[]; END IF;
    corrections := snapshots.corrections(unmet);
    EXIT WHEN corrections = '{}'
      OR ARRAY(SELECT (table_id, key, name) FROM unnest(unmet))
        = ARRAY(SELECT (table_id, key, name) FROM unnest(unmet_before));

    IF round = max_rounds THEN
      PERFORM snapshots.fail_rollback(unmet[1].table_id, unmet[1].key, ARRAY[unmet[1].name], format(
        'triggers keep changing its %s. Add that column to the ignore option.', unmet[1].name));
    END IF;
    PERFORM snapshots.write_plan(corrections), snapshots.fire_deferred_triggers(corrections);
  END LOOP;

  PERFORM snapshots.fail_rollback(value.table_id, value.key, ARRAY[value.name], format(
    'a trigger or a policy of its table kept %s from getting its earlier value. If a trigger looks after that column, '
    'add it to the ignore option. Otherwise do this as a role that may change it.', value.name))
  FROM (SELECT * FROM unnest(unmet) INTERSECT SELECT * FROM unnest(unmet_before)) value
  WHERE NOT value.is_stamp;

  RETURN ARRAY(
    SELECT DISTINCT format('%s.%s gets a new value at each write, so it cannot be rolled back, and keeps its record '
      'modified after a discard. Add it to the ignore option.', (snapshots.content(value.table_id)).type, value.name)
    FROM unnest(unmet) value);
END $fn$;
