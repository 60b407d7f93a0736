-- Turns the database's refusal of a plan into an error that names the record and the column.
-- Requires: step.sql
--
-- These run after the plan's writes have been undone, and lock no rows. The function for each kind of refusal fails
-- if it finds the record to blame, and returns if it does not. "target" is the relation that the database named,
-- which may be a partition, and "rule" is the name of its constraint or index.

-- Fails with ROLLBACK_BLOCKED for one record.
CREATE FUNCTION snapshots.fail_rollback(of_table integer, of_key text, columns text[], reason text) RETURNS void
LANGUAGE sql AS $fn$
  SELECT snapshots.fail('ROLLBACK_BLOCKED',
    format('%s cannot be rolled back: %s', snapshots.label(of_table, of_key), reason),
    jsonb_build_object('columns', columns, 'records', jsonb_build_array(snapshots.subject(of_table, of_key, NULL))))
$fn$;

-- For a plan whose outcome is sound, but which a constraint stopped on the way there.
-- Fails for the first record whose update changes one of the columns.
CREATE FUNCTION snapshots.fail_swap(plan snapshots.step[], of_table integer, columns text[], rule text) RETURNS void
LANGUAGE sql AS $fn$
  SELECT snapshots.fail_rollback(of_table, step.key, columns, format(
    'its %s must change places with another row''s, and %s allows no value in between. '
    'Make the unique constraint DEFERRABLE, or change one of the rows first.',
    array_to_string(columns, ', '), rule))
  FROM unnest(plan) step,
    snapshots.head(step.table_id, step.key) head
  WHERE step.table_id = of_table
    AND step.operation = 'update'
    AND EXISTS (SELECT FROM unnest(columns) column_name WHERE step.data -> column_name <> head.data -> column_name)
$fn$;

-- A unique index: either two rows clash in the outcome, or they could not swap their values.
CREATE FUNCTION snapshots.explain_duplicate(plan snapshots.step[], of_table integer, target regclass, rule text)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  index_id oid;
  index_columns text[];
  detail text;
BEGIN
  SELECT pg_index.indexrelid, snapshots.column_names(pg_index.indrelid, pg_index.indkey::smallint[])
  INTO index_id, index_columns
  FROM pg_index
  JOIN pg_class ON pg_class.oid = pg_index.indexrelid
  WHERE pg_index.indrelid = target
    AND pg_class.relname = rule;

  -- fail_unique fails even if no rows clash. Its error then names no records, and is dropped.
  BEGIN
    PERFORM snapshots.fail_unique(of_table, index_id, snapshots.outcome_sql(target), 'in the draft', plan);
  EXCEPTION WHEN SQLSTATE '@error_state@' THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    IF jsonb_typeof(detail::jsonb -> 'records') = 'array' THEN RAISE; END IF;
  END;

  PERFORM snapshots.fail_swap(plan, of_table, index_columns, rule);
END $fn$;

-- A NOT NULL column for which a step has no value.
CREATE FUNCTION snapshots.explain_missing_value(plan snapshots.step[], of_table integer, column_name text)
RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.fail_rollback(of_table, step.key, ARRAY[column_name], format(
    '%s is required, has no default, and had no stored value at that point. '
    'Give the column a default, or backfill it with a SnapshotMigration.', column_name))
  FROM unnest(plan) step
  WHERE step.table_id = of_table
    AND step.data ->> column_name IS NULL
    AND (step.operation = 'insert' OR step.operation = 'update' AND step.data ? column_name);
END $fn$;

-- The key of a row that the plan inserts or updates, and that then meets the condition. Null if there is none.
-- The condition calls that row "outcome".
CREATE FUNCTION snapshots.written_key_where(plan snapshots.step[], content snapshots.content_table, target regclass,
  condition_sql text) RETURNS text
LANGUAGE plpgsql AS $fn$
DECLARE
  written_key text;
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT outcome."$key"
    FROM ({outcome}) outcome
    WHERE outcome."$key" IN (SELECT step.key FROM {inserts_and_updates})
      AND {condition}
    LIMIT 1
  $sql$, jsonb_build_object(
    'outcome', snapshots.outcome_sql(target),
    'inserts_and_updates', snapshots.steps_sql(content, '{insert,update}'),
    'condition', condition_sql))
  INTO written_key USING plan;
  RETURN written_key;
END $fn$;

-- A check constraint: either a row breaks it in the outcome, or a spare value did on the way there.
CREATE FUNCTION snapshots.explain_broken_check(plan snapshots.step[], content snapshots.content_table,
  target regclass, rule text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  check_sql text;
  checked_columns text[];
  blocked_key text;
BEGIN
  SELECT pg_get_expr(broken.conbin, broken.conrelid), snapshots.column_names(broken.conrelid, broken.conkey)
  INTO check_sql, checked_columns
  FROM pg_constraint broken
  WHERE broken.conrelid = target
    AND broken.conname = rule;

  blocked_key := snapshots.written_key_where(plan, content, target,
    CASE WHEN FOUND THEN format('NOT (%s)', check_sql) ELSE 'false' END);
  IF blocked_key IS NULL AND EXISTS (
    SELECT FROM pg_index
    WHERE indrelid = target AND indisunique AND snapshots.columns_read_by_index(indexrelid) && checked_columns
  ) THEN
    PERFORM snapshots.fail_swap(plan, content.id, checked_columns, rule);
  ELSIF blocked_key IS NOT NULL THEN
    PERFORM snapshots.fail_rollback(content.id, blocked_key, checked_columns, format(
      'its %s would break the check %s. Choose another point.', array_to_string(checked_columns, ', '), rule));
  END IF;
END $fn$;

-- A foreign key that a step points at a row which the outcome does not have.
CREATE FUNCTION snapshots.explain_broken_reference(plan snapshots.step[], content snapshots.content_table,
  target regclass, rule text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  reference record;
  leads_nowhere text := 'false';
  blocked_key text;
BEGIN
  SELECT foreign_key.confrelid AS to_relation,
    snapshots.column_names(foreign_key.conrelid, foreign_key.conkey) AS from_columns,
    snapshots.column_names(foreign_key.confrelid, foreign_key.confkey) AS to_columns
  INTO reference
  FROM pg_constraint foreign_key
  WHERE foreign_key.conrelid = target
    AND foreign_key.conname = rule;

  IF FOUND THEN
    leads_nowhere := snapshots.render($sql$
      ({from_columns}) IS NOT NULL
      AND NOT EXISTS (SELECT FROM ({referred_rows}) referred WHERE ({to_columns}) = ({from_columns}))
    $sql$, jsonb_build_object(
      'from_columns', array_to_string(snapshots.each('outcome.%I', reference.from_columns), ', '),
      'referred_rows', snapshots.outcome_sql(reference.to_relation),
      'to_columns', array_to_string(snapshots.each('referred.%I', reference.to_columns), ', ')));
  END IF;

  blocked_key := snapshots.written_key_where(plan, content, target, leads_nowhere);
  IF blocked_key IS NOT NULL THEN
    PERFORM snapshots.fail_rollback(content.id, blocked_key, reference.from_columns, format(
      'its %s refers to a row of %s that is gone. Restore that row first.',
      array_to_string(reference.from_columns, ', '), reference.to_relation::regclass));
  END IF;
END $fn$;

-- An exclusion constraint that no order of writes gets past. It names the first record that changes the columns.
CREATE FUNCTION snapshots.explain_exclusion(plan snapshots.step[], of_table integer, target regclass, rule text)
RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.fail_rollback(of_table, step.key, columns, format(
    'its %s would break the constraint %s. Change the row that is in the way first. If rows must change places, '
    'make the constraint DEFERRABLE.', array_to_string(columns, ', '), rule))
  FROM pg_constraint broken,
    snapshots.columns_read_by_index(broken.conindid) columns,
    unnest(plan) step,
    snapshots.head(step.table_id, step.key) head
  WHERE (broken.conrelid, broken.conname) = (target, rule)
    AND step.table_id = of_table
    AND (step.action = 'RESTORED' OR step.action = 'MODIFIED'
      AND EXISTS (SELECT FROM unnest(columns) column_name WHERE step.data -> column_name <> head.data -> column_name))
$fn$;

-- Always fails: for the record to blame if one is found, and otherwise with the database's own reason.
CREATE FUNCTION snapshots.explain_refusal(plan snapshots.step[], error_state text, target regclass, rule text,
  column_name text, reason text) RETURNS void
LANGUAGE plpgsql @text_settings@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.versioned_table_of(target);
  is_versioned boolean := content.id IS NOT NULL;
BEGIN
  IF is_versioned AND error_state = '23505' THEN -- unique_violation
    PERFORM snapshots.explain_duplicate(plan, content.id, target, rule);
  ELSIF is_versioned AND error_state = '23502' THEN -- not_null_violation
    PERFORM snapshots.explain_missing_value(plan, content.id, column_name);
  ELSIF is_versioned AND error_state = '23503' THEN -- foreign_key_violation
    PERFORM snapshots.explain_broken_reference(plan, content, target, rule);
  ELSIF is_versioned AND error_state = '23514' THEN -- check_violation
    PERFORM snapshots.explain_broken_check(plan, content, target, rule);
  ELSIF is_versioned AND error_state = '23P01' THEN -- exclusion_violation
    PERFORM snapshots.explain_exclusion(plan, content.id, target, rule);
  ELSIF error_state LIKE '22%' THEN -- data_exception
    PERFORM snapshots.explain_unfit_value(plan);
  END IF;

  PERFORM snapshots.fail('ROLLBACK_BLOCKED', format('The database refused the rollback: %s', reason));
END $fn$;
