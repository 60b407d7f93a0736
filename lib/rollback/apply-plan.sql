-- Carries out a plan: prepares the draft, writes, and checks the outcome. The caller has locked the plan's rows, or
-- their tables.
-- Requires: step.sql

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
  warnings := snapshots.settle_plan(plan, source, since_tick);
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
  description jsonb;
  outcome record;
  error_state text;
  schema_name text;
  table_name text;
  rule text;
  column_name text;
  reason text;
BEGIN
  plan := snapshots.keep_draft_order(plan, source);
  -- It names each record as it is before the writes.
  description := snapshots.describe_plan(plan, max_items);
  IF plan = '{}' THEN RETURN description; END IF;
  PERFORM snapshots.require_known_values(plan);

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
      PERFORM snapshots.explain_refusal(plan, error_state, snapshots.named_table(schema_name, table_name),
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
