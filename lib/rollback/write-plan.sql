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
      SELECT snapshots.write_sql(plan, snapshots.content(needed.table_id), needed.operation) AS sql,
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

-- An exclusion constraint is checked row by row, and has no spare values. So this writes the steps of the table that
-- has it one at a time, in any order that the database takes, and then the rest of the plan.
CREATE FUNCTION snapshots.write_one_by_one(plan snapshots.step[], of_table integer) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  waiting snapshots.step[] := ARRAY(SELECT step FROM unnest(plan) step WHERE step.table_id = of_table);
  refused snapshots.step[];
  next_step snapshots.step;
BEGIN
  LOOP
    refused := '{}'::snapshots.step[];
    FOREACH next_step IN ARRAY waiting LOOP
      BEGIN
        PERFORM snapshots.write_plan(ARRAY[next_step]);
      EXCEPTION WHEN integrity_constraint_violation THEN
        -- The next round goes backwards, which is the order that a row of shifted ranges needs.
        refused := next_step || refused;
      END;
    END LOOP;
    EXIT WHEN cardinality(refused) = cardinality(waiting);
    waiting := refused;
  END LOOP;

  waiting := refused || ARRAY(SELECT step FROM unnest(plan) step WHERE step.table_id <> of_table);
  IF waiting <> '{}' THEN PERFORM snapshots.write_plan(waiting); END IF;
END $fn$;

-- Writes a plan. If a constraint or a policy stops it, it tries again in a way that may get past that.
CREATE FUNCTION snapshots.write_plan_with_retry(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  schema_name text;
  table_name text;
  rule text;
  eased snapshots.step[];
BEGIN
  PERFORM snapshots.write_plan(plan);
  PERFORM snapshots.fire_deferred_triggers(plan);
EXCEPTION
  WHEN unique_violation THEN
    PERFORM snapshots.park(plan);
    PERFORM snapshots.write_plan(snapshots.vacate_first(plan));
  WHEN exclusion_violation THEN
    GET STACKED DIAGNOSTICS schema_name = SCHEMA_NAME, table_name = TABLE_NAME;
    PERFORM snapshots.write_one_by_one(
      plan, (snapshots.versioned_table_of(snapshots.named_table(schema_name, table_name))).id);
  WHEN check_violation THEN
    GET STACKED DIAGNOSTICS schema_name = SCHEMA_NAME, table_name = TABLE_NAME, rule = CONSTRAINT_NAME;
    eased := snapshots.without_checked_counters(plan, snapshots.named_table(schema_name, table_name), rule);
    IF eased IS NULL THEN RAISE; END IF;
    PERFORM snapshots.write_plan_with_retry(eased);
  WHEN insufficient_privilege THEN
    PERFORM snapshots.write_inserts_first(plan);
END $fn$;

-- Writes a plan. If that sets off triggers which count its rows twice, it starts again with those counters reset.
CREATE FUNCTION snapshots.write_plan_counting_once(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  reset snapshots.step[];
BEGIN
  PERFORM snapshots.write_plan_with_retry(plan);
  IF NOT snapshots.sets_off_triggers(plan) THEN RETURN; END IF;

  PERFORM snapshots.fire_deferred_triggers(plan);
  reset := snapshots.with_counters_reset(plan);
  -- Leaving the block by an error undoes the writes.
  IF reset IS NOT NULL THEN RAISE SQLSTATE 'SN001'; END IF;
EXCEPTION WHEN SQLSTATE 'SN001' THEN
  PERFORM snapshots.write_plan_with_retry(reset);
  PERFORM snapshots.fire_deferred_triggers(plan);
END $fn$;
