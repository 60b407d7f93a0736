-- Turns the stored ownerships into the functions that the walks inline. `maybe_owned` and `maybe_owners`
-- list the records that have been one step from a record at some time, each with what its data must hold
-- for that to be so at a given point.
--
-- Both have one SELECT for each ownership. It leads from a record at the "source" end, given as its table ($1) and
-- its data ($2), to the records at the "target" end. A parameter's name would lose to a locator's column of that name.

-- One end of an ownership: the columns that join it to the other end, and the values that its data must also hold.
CREATE TYPE snapshots.ownership_end AS (table_id integer, columns text[], must jsonb);

-- The condition that the given record is at this end.
CREATE FUNCTION snapshots.is_at_end_sql(source snapshots.ownership_end) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('$1 = %s', source.table_id)
    || CASE WHEN source.must = '{}' THEN '' ELSE format(' AND $2 @> %L', source.must) END
$fn$;

-- The SELECT for a step to the target's primary key. The given data holds that key, so it reads no table.
CREATE FUNCTION snapshots.step_by_key_sql(
  ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end)
RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(target.table_id);
  given text[] := snapshots.each('$2 ->> %L', source.columns);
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
      -- The column at the other end may be wider.
      WHEN stored_column.fits AND stored_column.read_type IN ('smallint', 'integer')
        THEN format('(%s)::bigint', guarded.given)
      WHEN stored_column.fits THEN format('(%s)::%s', guarded.given, snapshots.locator_type(stored_column))
      ELSE format('snapshots.fit(%s, NULL::%s, NULL)', guarded.given, snapshots.locator_type(stored_column))
    END), ' AND ')))
  FROM unnest(target.columns, snapshots.each('$2 ->> %L', source.columns)) pair(name, given)
  JOIN snapshots.content_column stored_column
    ON stored_column.table_id = target.table_id AND stored_column.name = pair.name
  -- The CASE keeps another table's value from the cast.
  CROSS JOIN format('CASE WHEN %s THEN %s END', snapshots.is_at_end_sql(source), pair.given) guarded(given)
$fn$;

-- The pairs of columns that join an ownership's ends, each with the way in which PostgreSQL compares them: as values
-- of the column that is referred to. "by_text" says that comparing their texts comes to the same.
CREATE FUNCTION snapshots.joined_columns(ownership snapshots.ownership)
RETURNS TABLE (owner_column text, owned_column text, type text, equals text, collated text, by_text boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT owner.name, owned.name,
    -- No value of the other column may be out of range, or be rounded.
    CASE
      WHEN is_whole.referred AND is_whole.referring THEN 'bigint'
      WHEN is_whole.referred AND referring.category = 'N' THEN referring.type
      ELSE referred.type END,
    referred.equals,
    referred.collated,
    -- Columns of unlike kinds, such as a polymorphic id of type text and a key of type uuid, have only their texts.
    referred.category <> referring.category OR referred.has_one_spelling AND (
      referred.type = referring.type
      OR is_whole.referred AND is_whole.referring
      OR referred.type IN ('text', 'character varying'))
  FROM unnest(ownership.owner_columns, ownership.owned_columns) pair(owner_column, owned_column)
  JOIN snapshots.equality_of(snapshots.draft_name(snapshots.content(ownership.owner_table))::regclass) owner
    ON owner.name = pair.owner_column
  JOIN snapshots.equality_of(snapshots.draft_name(snapshots.content(ownership.owned_table))::regclass) owned
    ON owned.name = pair.owned_column
  CROSS JOIN LATERAL (
    SELECT owner.* WHERE ownership.held_by_owned UNION ALL SELECT owned.* WHERE NOT ownership.held_by_owned) referred
  CROSS JOIN LATERAL (
    SELECT owned.* WHERE ownership.held_by_owned UNION ALL SELECT owner.* WHERE NOT ownership.held_by_owned) referring
  CROSS JOIN LATERAL (
    SELECT referred.type IN ('smallint', 'integer', 'bigint') AS referred,
      referring.type IN ('smallint', 'integer', 'bigint') AS referring) is_whole
$fn$;

-- The SELECT for a step between columns whose values may be equal though their texts differ. The target's locator has
-- a row for each spelling, and the target's data must hold that row's.
CREATE FUNCTION snapshots.step_by_value_sql(
  ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end, downward boolean)
RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT {table_id}, locator."$key", {must}::jsonb || jsonb_build_object({values}), {ownership_id}, {held_by_owned}
    FROM {locator} locator
    WHERE {applies}
      AND {equal_values}
  $sql$, jsonb_build_object(
    'table_id', target.table_id,
    'must', quote_literal(target.must::text),
    'values', string_agg(
      format('%L, snapshots.stored_text(locator.%I)', named.target_column, named.target_column), ', '),
    'ownership_id', ownership.id,
    'held_by_owned', ownership.held_by_owned::text,
    'locator', snapshots.locator_name(target.table_id),
    'applies', snapshots.is_at_end_sql(source),
    -- The CASE keeps another table's value from the cast.
    'equal_values', string_agg(snapshots.render(
      'locator.{target}::{type} {equals} ' || CASE
        WHEN stored.all_fit THEN '(CASE WHEN {applies} THEN $2 ->> {source} END)::{type}{collation}'
        ELSE 'snapshots.fit($2 ->> {source}, NULL::{type}, NULL){collation}' END,
      jsonb_build_object(
        'target', quote_ident(named.target_column),
        'source', quote_literal(named.source_column),
        'type', pair.type,
        'equals', pair.equals,
        'collation', pair.collated,
        'applies', snapshots.is_at_end_sql(source))), ' AND ')))
  FROM snapshots.joined_columns(ownership) pair
  CROSS JOIN LATERAL (
    SELECT CASE WHEN downward THEN pair.owner_column ELSE pair.owned_column END AS source_column,
      CASE WHEN downward THEN pair.owned_column ELSE pair.owner_column END AS target_column) named
  CROSS JOIN LATERAL (
    SELECT bool_and(stored_column.fits) AS all_fit
    FROM snapshots.current_columns(source.table_id) stored_column
    WHERE stored_column.name = named.source_column) stored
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
  IF EXISTS (SELECT FROM snapshots.joined_columns(ownership) pair WHERE NOT pair.by_text) THEN
    RETURN snapshots.step_by_value_sql(ownership, source, target, downward);
  END IF;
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
