-- Writes a plan to the draft. The caller has locked the plan's rows, or their tables.
-- Requires: step.sql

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

-- Checks and writes a plan, or fails with an error that says why the database refuses it.
-- Its callers switch off sequential and bitmap scans, which suits the log. This reads the application's tables and
-- the catalog, so it switches them on again.
CREATE FUNCTION snapshots.apply_plan(plan snapshots.step[], dry_run boolean) RETURNS void
LANGUAGE plpgsql @text_settings@
SET enable_seqscan = on SET enable_bitmapscan = on AS $fn$
DECLARE
  error_state text;
  schema_name text;
  table_name text;
  rule text;
  column_name text;
  reason text;
BEGIN
  IF plan = '{}' THEN RETURN; END IF;

  BEGIN
    PERFORM snapshots.check_deletes(plan);
    PERFORM snapshots.write_plan_with_retry(plan);
    PERFORM snapshots.check_deferred(plan);
    -- A dry run does the work and undoes it, so it fails where the real one would.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION
    WHEN SQLSTATE 'SN001' THEN
      NULL;
    WHEN integrity_constraint_violation OR data_exception THEN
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
END $fn$;
