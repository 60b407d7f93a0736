-- Turns the stored ownerships into the functions that the walks inline. `maybe_owned` and `maybe_owners`
-- list the records that have been one step from a record at some time, each with what its data must hold
-- for that to be so at a given point.
--
-- Both have one SELECT for each ownership. It leads from a record at the "source" end, given as `of_table` and
-- `of_data`, to the records at the "target" end.

-- One end of an ownership: the columns that join it to the other end, and the values that its data must also hold.
CREATE TYPE snapshots.ownership_end AS (table_id integer, columns text[], must jsonb);

-- The condition that the given record is at this end.
CREATE FUNCTION snapshots.is_at_end_sql(source snapshots.ownership_end) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('of_table = %s', source.table_id)
    || CASE WHEN source.must = '{}' THEN '' ELSE format(' AND of_data @> %L', source.must) END
$fn$;

-- The SELECT for a step to the target's primary key. The given data holds that key, so it reads no table.
CREATE FUNCTION snapshots.step_by_key_sql(
  ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(target.table_id);
  given text[] := snapshots.each('of_data ->> %L', source.columns);
BEGIN
  RETURN snapshots.render($sql$
    SELECT {table_id}, {key} COLLATE "C", {must}::jsonb, {ownership_id}, {held_by_owned}
    WHERE {applies}
      AND {first_value} IS NOT NULL
  $sql$, jsonb_build_object(
    'table_id', target.table_id,
    'key', snapshots.key_sql(ARRAY(
      SELECT given[array_position(target.columns, key_column)]
      FROM unnest(content.key_columns) key_column)),
    'must', quote_literal(target.must::text),
    'ownership_id', ownership.id,
    'held_by_owned', ownership.held_by_owned::text,
    'applies', snapshots.is_at_end_sql(source),
    'first_value', given[1]));
END $fn$;

-- The SELECT for a step to other columns of the target, which it looks up in the target's locator.
CREATE FUNCTION snapshots.step_by_locator_sql(
  ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT {table_id}, locator."$key", {must}::jsonb || jsonb_build_object({values}), {ownership_id}, {held_by_owned}
    FROM {locator} locator
    WHERE {applies}
      AND {same_values}
  $sql$, jsonb_build_object(
    'table_id', target.table_id,
    'must', quote_literal(target.must::text),
    'values', string_agg(format('%L, %s', stored_column.name, pair.given), ', '),
    'ownership_id', ownership.id,
    'held_by_owned', ownership.held_by_owned::text,
    'locator', snapshots.locator_name(target.table_id),
    'applies', snapshots.is_at_end_sql(source),
    'same_values', string_agg(format('locator.%I = %s', stored_column.name, CASE
      WHEN stored_column.fits THEN format('(%s)::%s', guarded.given, snapshots.locator_type(stored_column))
      ELSE format('snapshots.fit(%s, NULL::%s, NULL)', guarded.given, snapshots.locator_type(stored_column))
    END), ' AND ')))
  FROM unnest(target.columns, snapshots.each('of_data ->> %L', source.columns)) pair(name, given)
  JOIN snapshots.content_column stored_column
    ON stored_column.table_id = target.table_id AND stored_column.name = pair.name
  -- The CASE keeps another table's value from the cast.
  CROSS JOIN format('CASE WHEN %s THEN %s END', snapshots.is_at_end_sql(source), pair.given) guarded(given)
$fn$;

-- The SELECT that follows an ownership down to the owned records, or else up to the owners.
CREATE FUNCTION snapshots.step_sql(ownership snapshots.ownership, downward boolean) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  owner snapshots.ownership_end := (ownership.owner_table, ownership.owner_columns, ownership.owner_match);
  owned snapshots.ownership_end := (ownership.owned_table, ownership.owned_columns, ownership.owned_match);
  source snapshots.ownership_end := CASE WHEN downward THEN owner ELSE owned END;
  target snapshots.ownership_end := CASE WHEN downward THEN owned ELSE owner END;
  target_key text[] := (snapshots.content(target.table_id)).key_columns;
BEGIN
  IF target.columns @> target_key AND target.columns <@ target_key THEN
    RETURN snapshots.step_by_key_sql(ownership, source, target);
  END IF;
  RETURN snapshots.step_by_locator_sql(ownership, source, target);
END $fn$;

-- Makes both functions anew from the stored ownerships.
-- Defines: snapshots.maybe_owned
-- Defines: snapshots.maybe_owners
CREATE FUNCTION snapshots.build_steps() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  no_steps constant text := 'SELECT 0, NULL::text, NULL::jsonb, 0, false WHERE false';
  downward boolean;
  steps text;
BEGIN
  FOREACH downward IN ARRAY ARRAY[true, false] LOOP
    SELECT string_agg(snapshots.step_sql(ownership, downward), ' UNION ALL ' ORDER BY ownership.id) INTO steps
    FROM snapshots.ownership ownership;

    EXECUTE snapshots.render($sql$
      CREATE OR REPLACE FUNCTION snapshots.{name}(of_table integer, of_data jsonb)
      RETURNS TABLE (table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
      LANGUAGE sql STABLE AS {body}
    $sql$, jsonb_build_object(
      'name', CASE WHEN downward THEN 'maybe_owned' ELSE 'maybe_owners' END,
      'body', quote_literal(coalesce(steps, no_steps))));
  END LOOP;
END $fn$;
