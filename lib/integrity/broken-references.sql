-- Finding the records whose required target is missing. Nothing here takes a lock.
-- A function that is given a cut looks at that overlay of live: a preview, or a patched release.
-- Requires: references.sql

-- A record whose target is missing.
CREATE TYPE snapshots.broken_reference AS (
  reference snapshots.reference,
  key text,
  -- The target's key or, if the log does not have it, the values that the record names.
  target_key text
);

-- The condition that a row is not soft-deleted by this column, if there is one.
CREATE FUNCTION snapshots.is_alive_sql(alias text, delete_column text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN delete_column IS NULL THEN 'true' ELSE format('%s.%I IS NULL', alias, delete_column) END
$fn$;

-- The stand-in for a table in an overlay. Null if the table itself serves, as it does for a null cut.
CREATE FUNCTION snapshots.stand_in_at(of_table integer, cut bigint) RETURNS text LANGUAGE sql STABLE STRICT AS $fn$
  SELECT CASE
    WHEN NOT snapshots.is_held(cut) THEN format('snapshots_past.live_%s(%s, NULL)', of_table, cut)
    ELSE (
      SELECT format('snapshots_past.preview_%s(%L)', of_table, jsonb_object_agg(held.key, held.tick))
      FROM snapshots.held_records(cut) held
      WHERE held.table_id = of_table
      HAVING count(*) > 0) END
$fn$;

-- Whether an overlay is that of a patched release, and not live or a preview of it.
CREATE FUNCTION snapshots.is_patch(cut bigint) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT (NOT snapshots.is_held(cut)) IS TRUE
$fn$;

-- As keyed_rows_sql, without the rows that are soft-deleted.
CREATE FUNCTION snapshots.alive_rows_sql(
  content snapshots.content_table, names text[], on_live boolean, cut bigint
) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('(SELECT * FROM %s candidate WHERE %s)',
    snapshots.keyed_rows_sql(content, array_remove(names || content.delete_column, NULL), on_live,
      snapshots.stand_in_at(content.id, cut)),
    snapshots.is_alive_sql('candidate', content.delete_column))
$fn$;

-- A FROM item with the records that hold a reference, on live or else in the draft.
CREATE FUNCTION snapshots.referrers_sql(reference snapshots.reference, on_live boolean, cut bigint DEFAULT NULL)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.alive_rows_sql(snapshots.content(reference.table_id), reference.columns, on_live, cut)
$fn$;

-- Whether the targets of a reference are read from a live table, and not from the application's own.
CREATE FUNCTION snapshots.reads_live_targets(reference snapshots.reference, on_live boolean) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT on_live AND reference.target_table IS NOT NULL AND snapshots.is_staged(reference.target_table)
$fn$;

-- The condition that the caller finds no target for the row "referrer", on live or else in the draft. Where a policy
-- may hide a target and there is no log to ask, only one that is seen to be soft-deleted counts.
CREATE FUNCTION snapshots.lacks_target_sql(reference snapshots.reference, on_live boolean, cut bigint)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN snapshots.render(
    CASE
      WHEN reference.target_table IS NULL AND row_security_active(reference.target)
        THEN '({columns}) IS NOT NULL AND EXISTS (SELECT FROM {targets} target WHERE {is_named} AND NOT {is_alive})'
      WHEN reference.has_period
        THEN '({columns}) IS NOT NULL AND (referrer.{period} <@ ('
          'SELECT range_agg(target.{target_period}) FROM {targets} target WHERE {is_named} AND {is_alive})) IS NOT TRUE'
      ELSE '({columns}) IS NOT NULL AND NOT EXISTS (SELECT FROM {targets} target WHERE {is_named} AND {is_alive})' END,
    jsonb_build_object(
      'columns', array_to_string(snapshots.each('referrer.%I', reference.columns), ', '),
      'targets', CASE
        WHEN cut IS NOT NULL AND reference.target_table IS NOT NULL THEN snapshots.alive_rows_sql(
          snapshots.content(reference.target_table), reference.referenced_columns, true, cut)
        WHEN snapshots.reads_live_targets(reference, on_live)
          THEN snapshots.table_name(snapshots.content(reference.target_table), true)
        ELSE reference.target::text END,
      'is_named', snapshots.names_target_sql(reference, 'target'),
      'period', quote_ident(reference.columns[cardinality(reference.columns)]),
      'target_period', quote_ident(reference.referenced_columns[cardinality(reference.columns)]),
      -- No row of a live table is soft-deleted.
      'is_alive', snapshots.is_alive_sql('target',
        CASE WHEN NOT snapshots.reads_live_targets(reference, on_live) THEN reference.delete_column END)));
END $fn$;

-- Those rows of the FROM item "referrers" whose target is missing. It gets the samples as $1.
-- A caller who may not read the target's table is told of none.
CREATE FUNCTION snapshots.without_target(
  reference snapshots.reference, on_live boolean, referrers text, samples jsonb[], cut bigint DEFAULT NULL)
RETURNS SETOF snapshots.broken_reference LANGUAGE plpgsql SET enable_seqscan = on @text_settings@ AS $fn$
DECLARE
  referrer_key text;
  named_values text[];
  target_key text;
BEGIN
  IF NOT snapshots.can_follow(reference) THEN RETURN; END IF;

  FOR referrer_key, named_values IN EXECUTE snapshots.render($sql$
    SELECT referrer."$key", ARRAY[{values}]
    FROM {referrers} referrer
    WHERE {lacks_target}
    ORDER BY length(referrer."$key"), referrer."$key"
  $sql$, jsonb_build_object(
    'values', array_to_string(snapshots.each('referrer.%I::text COLLATE "C"', reference.columns), ', '),
    'referrers', referrers,
    'lacks_target', snapshots.lacks_target_sql(reference, on_live, cut)))
    USING samples
  LOOP
    target_key := snapshots.target_key(reference, named_values);
    -- The target may only be hidden from the caller.
    CONTINUE WHEN NOT snapshots.reads_live_targets(reference, on_live)
      AND row_security_active(reference.target)
      AND EXISTS (SELECT FROM snapshots.head(reference.target_table, target_key) head WHERE head.alive);
    RETURN NEXT (reference, referrer_key, target_key);
  END LOOP;
EXCEPTION WHEN insufficient_privilege THEN
  RETURN;
END $fn$;

-- The key of the target that has, or once had, these values.
CREATE FUNCTION snapshots.target_key(reference snapshots.reference, named_values text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF reference.target_table IS NULL THEN RETURN array_to_string(named_values, ', '); END IF;
  IF reference.referenced_columns = (snapshots.content(reference.target_table)).key_columns THEN
    RETURN CASE WHEN cardinality(named_values) = 1 THEN named_values[1] ELSE to_jsonb(named_values)::text END;
  END IF;

  RETURN coalesce(
    (SELECT revision.key
      FROM snapshots.revision
      WHERE revision.table_id = reference.target_table
        AND revision.data @> jsonb_object(reference.referenced_columns, named_values)
      ORDER BY revision.tick DESC
      LIMIT 1),
    array_to_string(named_values, ', '));
END $fn$;

-- Samples of the changed records of a table, as they are now or else as they were. Deleted ones give none.
-- With only_different, nor do those that are there on the other side with the same values.
CREATE FUNCTION snapshots.changed_samples(
  changes snapshots.row_change[], of_table integer, names text[], as_now boolean, only_different boolean)
RETURNS jsonb[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT snapshots.sample_of(sampled, names)
    FROM unnest(changes) change
    CROSS JOIN snapshots.revision_at(
      change.table_id, change.key, CASE WHEN as_now THEN change.later_tick ELSE change.earlier_tick END) sampled
    LEFT JOIN LATERAL snapshots.revision_at(
      change.table_id, change.key, CASE WHEN as_now THEN change.earlier_tick ELSE change.later_tick END) other
      ON only_different AND other.alive
    WHERE change.table_id = of_table
      AND sampled.alive
      AND (other.tick IS NULL OR snapshots.sample_of(other, names) <> snapshots.sample_of(sampled, names)));
END $fn$;

-- The changed records that lack their target, on live or else in the draft. In the draft and in a patch, one that
-- lacked it before does not count.
CREATE FUNCTION snapshots.arrived_without_target(
  reference snapshots.reference, changes snapshots.row_change[], on_live boolean, cut bigint DEFAULT NULL)
RETURNS SETOF snapshots.broken_reference LANGUAGE plpgsql AS $fn$
DECLARE
  samples jsonb[] := snapshots.changed_samples(changes, reference.table_id, reference.columns,
    as_now => true, only_different => NOT on_live OR snapshots.is_patch(cut));
BEGIN
  IF samples = '{}' THEN RETURN; END IF;
  RETURN QUERY SELECT * FROM snapshots.without_target(
    reference, on_live, snapshots.samples_sql(reference.table_id, reference.columns), samples, cut);
END $fn$;

-- The records, on live or else in the draft, whose target the changes have taken away.
CREATE FUNCTION snapshots.left_without_target(
  reference snapshots.reference, changes snapshots.row_change[], on_live boolean, cut bigint DEFAULT NULL)
RETURNS SETOF snapshots.broken_reference LANGUAGE plpgsql AS $fn$
DECLARE
  samples jsonb[] := snapshots.changed_samples(changes, reference.target_table, reference.referenced_columns,
    as_now => false, only_different => true);
BEGIN
  IF samples = '{}' THEN RETURN; END IF;
  RETURN QUERY SELECT * FROM snapshots.without_target(reference, on_live,
    format('(SELECT referrer.* FROM %s gone JOIN %s referrer ON %s)',
      snapshots.samples_sql(reference.target_table, reference.referenced_columns),
      snapshots.referrers_sql(reference, on_live, cut),
      snapshots.names_target_sql(reference, 'gone')),
    samples, cut);
END $fn$;
