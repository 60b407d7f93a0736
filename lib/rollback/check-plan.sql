-- The checks that a plan must pass, besides those that the database makes as it is written.
-- Requires: pointers.sql
-- Requires: step.sql

-- Refuses a plan that changes a row which the caller may not see, before or after.
CREATE FUNCTION snapshots.require_visible_plan(plan snapshots.step[], work text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF snapshots.sees_all() THEN RETURN; END IF;

  PERFORM snapshots.fail_hidden(step.table_id, work)
  FROM unnest(plan) step,
    snapshots.head(step.table_id, step.key) head
  WHERE NOT snapshots.may_see_record(step.table_id, step.key)
    OR step.action <> 'DELETED' AND NOT snapshots.may_see(step.table_id, head.data || step.data);
END $fn$;

-- The key of a record that the plan deletes, and that one of the rows which it writes names through a pointer.
CREATE FUNCTION snapshots.deleted_but_planned(plan snapshots.step[], pointer snapshots.pointer) RETURNS text
LANGUAGE plpgsql @text_settings@ AS $fn$
DECLARE
  target snapshots.content_table := snapshots.content(pointer.to_table);
  blocked_key text;
BEGIN
  IF NOT EXISTS (
    SELECT FROM unnest(plan) step WHERE step.table_id = pointer.from_table AND step.operation <> 'delete')
  THEN
    RETURN NULL;
  END IF;

  EXECUTE snapshots.render($sql$
    SELECT step.key
    FROM {deletes}, LATERAL (SELECT * FROM {table} draft WHERE {same_key} LIMIT 1) draft
    WHERE (({to_columns}) IN (SELECT {from_columns} FROM ({planned_rows}) planned)) IS TRUE
    LIMIT 1
  $sql$, jsonb_build_object(
    'deletes', snapshots.steps_sql(target, '{delete}'),
    'table', snapshots.draft_name(target),
    'same_key', snapshots.key_match_sql(target, 'draft', 'step'),
    'planned_rows', snapshots.planned_rows_sql(snapshots.content(pointer.from_table)),
    'from_columns', array_to_string(snapshots.each('planned.%I', pointer.from_columns), ', '),
    'to_columns', array_to_string(snapshots.each('draft.%I', pointer.to_columns), ', ')))
  INTO blocked_key USING plan;
  RETURN blocked_key;
END $fn$;

-- Refuses a delete that would cascade into, clear or break a row that the plan leaves pointing at it.
CREATE FUNCTION snapshots.check_deletes(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  going text[];
  pointer snapshots.pointer;
  blocked_key text;
BEGIN
  IF NOT EXISTS (SELECT FROM unnest(plan) step WHERE step.operation = 'delete') THEN RETURN; END IF;

  FOREACH pointer IN ARRAY snapshots.pointers('[]') LOOP
    going := ARRAY(
      SELECT step.key FROM unnest(plan) step WHERE step.table_id = pointer.to_table AND step.operation = 'delete');
    CONTINUE WHEN going = '{}' OR NOT (
      SELECT snapshots.is_enforced_foreign_key(rule) FROM pg_constraint rule WHERE rule.oid = pointer.foreign_key);

    SELECT coalesce(min(referral.key), snapshots.deleted_but_planned(plan, pointer))
    INTO blocked_key
    FROM snapshots.referrals(pointer, going) referral
    WHERE (referral.referrer_key IN (
      SELECT step.key FROM unnest(plan) step WHERE step.table_id = pointer.from_table)) IS NOT TRUE;

    IF blocked_key IS NOT NULL THEN
      PERFORM snapshots.fail_rollback(pointer.to_table, blocked_key, pointer.from_columns, format(
        'it would be removed, but a row of %s outside the graph refers to it by %s. Delete or change that row first.',
        pointer.from_relation, array_to_string(pointer.from_columns, ', ')));
    END IF;
  END LOOP;
END $fn$;

-- The records that changes to the draft have left without their required target. What a soft-deleted owner leaves
-- behind goes out of reach with it, and does not count. A target that is always live is gone from live too.
CREATE FUNCTION snapshots.orphaned_by(changes snapshots.row_change[], reference snapshots.reference)
RETURNS SETOF snapshots.broken_reference LANGUAGE sql AS $fn$
  SELECT * FROM snapshots.arrived_without_target(reference, changes, on_live => false)
  UNION
  SELECT orphan.*
  FROM (VALUES (false), (true)) stage(is_live), snapshots.left_without_target(reference, changes, stage.is_live) orphan
  WHERE NOT snapshots.leads_to_owner(reference)
    AND (NOT stage.is_live OR NOT snapshots.is_staged(reference.target_table))
$fn$;

-- The records whose rows the changes have brought back as soft-deleted. What comes back with them is as it was then.
CREATE FUNCTION snapshots.back_in_trash(changes snapshots.row_change[]) RETURNS SETOF snapshots.logged_key
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT change.table_id, change.key
    FROM unnest(changes) change,
      snapshots.revision_at(change.table_id, change.key, change.earlier_tick) earlier,
      snapshots.revision_at(change.table_id, change.key, change.later_tick) later
    WHERE NOT earlier.present AND later.present AND NOT later.alive;
END $fn$;

-- Refuses changes that have left a record without its required target: one that is soft-deleted, or has no foreign key.
CREATE FUNCTION snapshots.refuse_missing_targets(changes snapshots.row_change[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  missing jsonb := snapshots.describe_broken(
    ARRAY(
      SELECT broken
      FROM snapshots.required_references(ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change)) reference,
        snapshots.orphaned_by(changes, reference) broken
      WHERE (reference.target_table IS NOT NULL OR reference.delete_column IS NOT NULL)
        AND ((reference.target_table, broken.target_key) IN (
          SELECT * FROM snapshots.back_in_trash(changes))) IS NOT TRUE),
    '{target} would be deleted, but is required by {referrers}.');
BEGIN
  IF missing IS NULL THEN RETURN; END IF;
  PERFORM snapshots.fail('ROLLBACK_BLOCKED',
    (missing ->> 'message') || ' Restore what is required first, or change or delete what requires it.',
    missing - 'message');
END $fn$;

-- Runs now the application's deferred triggers on the written tables, so that their work can be checked too.
CREATE FUNCTION snapshots.fire_deferred_triggers(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  trigger_names text;
BEGIN
  SELECT string_agg(DISTINCT format('%s.%I', rule.connamespace::regnamespace, rule.conname), ', ')
  INTO trigger_names
  FROM (SELECT DISTINCT step.table_id FROM unnest(plan) step) written
  CROSS JOIN snapshots.draft_of(snapshots.content(written.table_id)) draft
  JOIN pg_constraint rule ON rule.conrelid = draft.relation
  WHERE rule.condeferred
    AND rule.contype = 't';
  IF trigger_names IS NULL THEN RETURN; END IF;

  EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', trigger_names);
  EXECUTE format('SET CONSTRAINTS %s DEFERRED', trigger_names);
END $fn$;

-- Checks now what the written tables would check at commit.
CREATE FUNCTION snapshots.check_deferred(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  constraint_names text;
BEGIN
  SELECT string_agg(DISTINCT format('%s.%I', rule.connamespace::regnamespace, rule.conname), ', ')
  INTO constraint_names
  FROM snapshots.content_table content
  JOIN pg_constraint rule ON to_regclass(snapshots.draft_name(content)) IN (rule.conrelid, rule.confrelid)
  WHERE rule.condeferred
    AND rule.contype <> 't'
    AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step);
  IF constraint_names IS NULL THEN RETURN; END IF;

  EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', constraint_names);
  -- Leaving the block by an error defers them again.
  RAISE SQLSTATE 'SN001';
EXCEPTION WHEN SQLSTATE 'SN001' THEN
  NULL;
END $fn$;
