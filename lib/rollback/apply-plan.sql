-- Writes a plan to the draft. The caller has locked the plan's rows, or their tables.
-- Requires: step.sql
--
-- The writes run in the caller's time zone, which the application's timestamps, defaults and triggers depend on. The
-- functions that compare a value's text with the log's set the text settings for themselves.

-- Writes all steps in one statement, so foreign keys, cycles included, are checked when every row is in place.
-- Unique indexes are checked row by row: deletes go first, inserts last. Each write is a WITH query, and runs when
-- the main query counts its rows.
CREATE FUNCTION snapshots.write_plan(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE (
    SELECT format('WITH %s SELECT %s',
      string_agg(format('write_%s AS (%s RETURNING 1)', writes.place, writes.sql), ', ' ORDER BY writes.place),
      string_agg(format('(SELECT count(*) FROM write_%s)', writes.place), ', ' ORDER BY writes.place))
    FROM (
      SELECT snapshots.write_sql(snapshots.content(needed.table_id), needed.operation) AS sql,
        row_number() OVER (
          ORDER BY array_position('{delete,vacate,update,insert}', needed.operation), needed.table_id) AS place
      FROM (SELECT DISTINCT step.table_id, step.operation FROM unnest(plan) step) needed) writes
  ) USING plan;
END $fn$;

-- A policy may ask for another row, such as the owner, and sees none that its own statement inserts. So this writes
-- the inserts of one table at a time, in any order that the database takes, and then the rest of the plan.
CREATE FUNCTION snapshots.write_inserts_first(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  candidate integer;
BEGIN
  FOR candidate IN
    SELECT DISTINCT step.table_id
    FROM unnest(plan) step
    WHERE step.operation = 'insert'
    ORDER BY step.table_id
  LOOP
    BEGIN
      PERFORM snapshots.write_plan(ARRAY(
        SELECT step FROM unnest(plan) step WHERE step.table_id = candidate AND step.operation = 'insert'));
    EXCEPTION WHEN insufficient_privilege OR integrity_constraint_violation THEN
      CONTINUE;
    END;

    PERFORM snapshots.write_inserts_first(ARRAY(
      SELECT step FROM unnest(plan) step WHERE step.table_id <> candidate OR step.operation <> 'insert'));
    RETURN;
  END LOOP;

  IF plan <> '{}' THEN PERFORM snapshots.write_plan(plan); END IF;
END $fn$;

-- Writes a plan. If a unique index or a policy stops it, it tries once more in a way that may get past that.
CREATE FUNCTION snapshots.write_plan_with_retry(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.write_plan(plan);
EXCEPTION
  WHEN unique_violation THEN
    PERFORM snapshots.park(plan);
    PERFORM snapshots.write_plan(snapshots.vacate_first(plan));
  WHEN insufficient_privilege THEN
    PERFORM snapshots.write_inserts_first(plan);
END $fn$;

-- Writes a plan. If that sets off triggers which count its rows twice, it starts again with those counters reset.
CREATE FUNCTION snapshots.write_plan_counting_once(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  reset snapshots.step[];
BEGIN
  PERFORM snapshots.write_plan_with_retry(plan);
  reset := snapshots.with_counters_reset(plan);
  -- Leaving the block by an error undoes the writes.
  IF reset IS NOT NULL THEN RAISE SQLSTATE 'SN001'; END IF;
EXCEPTION WHEN SQLSTATE 'SN001' THEN
  PERFORM snapshots.write_plan_with_retry(reset);
END $fn$;

-- The latest revisions of a plan's records.
CREATE FUNCTION snapshots.heads_of_plan(plan snapshots.step[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM unnest(plan) step, snapshots.head(step.table_id, step.key) head);
END $fn$;

-- Those of the records that have got a revision since they were at these.
CREATE FUNCTION snapshots.changes_since(heads snapshots.node[]) RETURNS snapshots.row_change[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (node.table_id, node.key, node.tick, head.tick)::snapshots.row_change
    FROM unnest(heads) node, snapshots.head(node.table_id, node.key) head
    WHERE head.tick <> node.tick);
END $fn$;

-- Writes a plan with all its checks. It returns the records that have changed, and the warnings of settle_plan.
CREATE FUNCTION snapshots.carry_out(plan snapshots.step[], source snapshots.plan_source,
  OUT changes snapshots.row_change[], OUT warnings text[])
LANGUAGE plpgsql AS $fn$
DECLARE
  heads snapshots.node[] := snapshots.heads_of_plan(plan);
  since_tick bigint := nextval('snapshots.clock');
BEGIN
  PERFORM snapshots.prepare_trees(plan);
  PERFORM snapshots.check_deletes(plan);

  PERFORM snapshots.write_plan_counting_once(plan);
  warnings := snapshots.settle_plan(plan, since_tick);
  changes := snapshots.changes_since(heads);

  PERFORM snapshots.finish_trees(changes, source);
  -- A whole point is as the application or the editors left it.
  IF NOT source.is_whole THEN PERFORM snapshots.refuse_missing_targets(changes); END IF;
  PERFORM snapshots.check_deferred(plan);
END $fn$;

-- Carries out a plan, or fails with an error that says why the database refuses it. It returns what describe_plan says
-- of the steps that changed their record, with the warnings.
-- Its callers switch off sequential and bitmap scans, which suits the log. This reads the application's tables and
-- the catalog, so it switches them on again.
CREATE FUNCTION snapshots.apply_plan(plan snapshots.step[], source snapshots.plan_source, dry_run boolean,
  max_items integer)
RETURNS jsonb LANGUAGE plpgsql SET jit = off SET enable_seqscan = on SET enable_bitmapscan = on AS $fn$
DECLARE
  -- It names each record as it is before the writes.
  description jsonb := snapshots.describe_plan(plan, max_items);
  outcome record;
  error_state text;
  schema_name text;
  table_name text;
  rule text;
  column_name text;
  reason text;
BEGIN
  IF plan = '{}' THEN RETURN description; END IF;

  BEGIN
    outcome := snapshots.carry_out(plan, source);
    -- A dry run does the work and undoes it, so it fails where the real one would.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION
    WHEN SQLSTATE 'SN001' THEN
      NULL;
    WHEN integrity_constraint_violation OR data_exception OR insufficient_privilege THEN
      GET STACKED DIAGNOSTICS
        error_state = RETURNED_SQLSTATE,
        schema_name = SCHEMA_NAME,
        table_name = TABLE_NAME,
        rule = CONSTRAINT_NAME,
        column_name = COLUMN_NAME,
        reason = MESSAGE_TEXT;
      PERFORM snapshots.explain_refusal(plan, error_state,
        CASE WHEN table_name <> '' THEN to_regclass(format('%I.%I', schema_name, table_name)) END,
        rule, column_name, reason);
  END;

  -- A step changes nothing if its values differ only in how an earlier type spelt them.
  IF cardinality(outcome.changes) < cardinality(plan) THEN
    description := snapshots.describe_plan(
      ARRAY(
        SELECT step
        FROM unnest(plan) step
        WHERE ((step.table_id, step.key) IN (SELECT table_id, key FROM unnest(outcome.changes))) IS TRUE),
      max_items);
  END IF;
  RETURN description || jsonb_build_object('warnings', outcome.warnings);
END $fn$;
