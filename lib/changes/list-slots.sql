-- The values of an order column, of whatever type, as numbers. A list's "slots" are the values that its records may
-- get, sorted: those that they have in some state, and a few made up to give room. A "place" is the index of a slot.
-- Requires: ordered-lists.sql

-- The place of a null position, which sorts last and which any number of records may have.
CREATE FUNCTION snapshots.no_place() RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT 1000000000
$fn$;

-- An entry's place in each state. It is null for a state in which the record is not in the list.
CREATE TYPE snapshots.entry_places AS (was integer, planned integer, chosen integer, earlier integer);

CREATE TYPE snapshots.slotted_list AS (
  entries snapshots.list_entry[],
  -- For each entry.
  places snapshots.entry_places[],
  slots text[],
  -- False for dates and UUIDs, which may mean more than a place. No record then gets a value that it has never had.
  is_movable boolean
);

-- The SELECT for the values to make up beside those of `known`, for a list of $2 records. None sorts before them all.
CREATE FUNCTION snapshots.spare_slots_sql(type text, is_text boolean) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT snapshots.render(CASE
    -- The digit 1 is valid at the end of the usual fractional ranks.
    WHEN is_text THEN $sql$
      SELECT (value || '1')::{type} FROM known
    $sql$
    ELSE $sql$
      SELECT snapshots.fit(spare::text, NULL::{type}, NULL)::{type}
      FROM (
        SELECT value + step FROM known, unnest('{-1, 1}'::integer[]) step
        UNION
        SELECT (SELECT max(value) FROM known) + step FROM generate_series(1, $2) step
      ) near(spare)
      WHERE spare > (SELECT min(value) FROM known)
    $sql$ END, jsonb_build_object('type', type))
$fn$;

-- The column whose type stands for a list's. Of several, a whole number fits all the others, and a time holds a date.
CREATE FUNCTION snapshots.order_column(entries snapshots.list_entry[]) RETURNS snapshots.content_column
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT stored_column
    FROM (SELECT DISTINCT table_id, column_name FROM unnest(entries)) used
    JOIN snapshots.content_column stored_column
      ON (stored_column.table_id, stored_column.name) = (used.table_id, used.column_name)
    ORDER BY array_position('{smallint, integer, bigint}', stored_column.read_type), stored_column.read_type DESC
    LIMIT 1);
END $fn$;

-- Sorts the positions of a list, as PostgreSQL does for the application.
CREATE FUNCTION snapshots.slotted(entries snapshots.list_entry[]) RETURNS snapshots.slotted_list
LANGUAGE plpgsql STABLE @canonical@ AS $fn$
DECLARE
  sorted_by snapshots.content_column := snapshots.order_column(entries);
  is_number boolean := sorted_by.read_type ~ '^(smallint|integer|bigint|numeric|real|double precision)';
  is_text boolean := sorted_by.read_type ~ '^(text|character|bpchar)';
  list snapshots.slotted_list;
  place_of jsonb;
BEGIN
  list.entries := entries;
  list.is_movable := is_number OR is_text;

  EXECUTE snapshots.render($sql$
    WITH known AS MATERIALIZED (
      SELECT stored, snapshots.fit(stored, NULL::{sort_type}, $3) AS value
      FROM (
        SELECT DISTINCT snapshots.known_text(shown.value, shown.value #>> '{}', $3) COLLATE "C"
        FROM unnest($1) entry, jsonb_each(entry.positions) shown
      ) given(stored)
      WHERE stored IS NOT NULL
    ),
    slot AS (
      SELECT stored, value, dense_rank() OVER (ORDER BY value{collation}) AS place
      FROM (
        SELECT stored, value FROM known
        UNION ALL
        SELECT NULL, spare::{sort_type} FROM ({spares}) made_up(spare) WHERE spare IS NOT NULL
      ) any_value
    )
    SELECT jsonb_object_agg(stored, place) FILTER (WHERE stored IS NOT NULL),
      ARRAY(SELECT coalesce(min(stored), min(value::text) COLLATE "C") FROM slot GROUP BY place ORDER BY place)
    FROM slot
  $sql$, jsonb_build_object(
    'sort_type', CASE WHEN is_number THEN 'numeric' WHEN is_text THEN 'text' ELSE sorted_by.read_type END,
    'collation', sorted_by.collated,
    'spares', CASE
      WHEN list.is_movable THEN snapshots.spare_slots_sql(snapshots.full_type(sorted_by), is_text)
      ELSE 'SELECT NULL::text' END))
  INTO place_of, list.slots
  USING entries, cardinality(entries), snapshots.misfit(snapshots.content(sorted_by.table_id), sorted_by);

  list.places := ARRAY(
    SELECT jsonb_populate_record(NULL::snapshots.entry_places, (
      SELECT jsonb_object_agg(shown.state, coalesce((place_of -> shown.value)::integer, snapshots.no_place()))
      FROM jsonb_each_text(entry.positions) shown(state, value)))
    FROM unnest(entries) entry);
  RETURN list;
END $fn$;

-- A column's type with its length or its scale.
CREATE FUNCTION snapshots.full_type(stored_column snapshots.content_column) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN coalesce((
    SELECT format_type(attribute.atttypid, attribute.atttypmod)
    FROM snapshots.draft_of(snapshots.content(stored_column.table_id)) draft
    JOIN pg_attribute attribute ON attribute.attrelid = draft.relation AND attribute.attname = stored_column.name::name
  ), stored_column.read_type);
END $fn$;

-- A slot as the log would have it in an entry's column.
CREATE FUNCTION snapshots.slot_text(entry snapshots.list_entry, slot text) RETURNS text
LANGUAGE plpgsql STABLE @canonical@ AS $fn$
DECLARE
  stored text;
BEGIN
  EXECUTE format('SELECT $1::%s::text', snapshots.full_type(snapshots.order_column(ARRAY[entry])))
  INTO stored USING slot;
  RETURN stored;
END $fn$;

-- The entries with "planned" set to the slots at these places. A record that has had a value keeps its spelling.
CREATE FUNCTION snapshots.at_places(list snapshots.slotted_list, new_places integer[]) RETURNS snapshots.list_entry[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (entry.table_id, entry.key, entry.column_name, entry.locale, entry.positions || jsonb_build_object(
      'planned', CASE entry.place
        WHEN entry.planned THEN entry.positions -> 'planned'
        WHEN entry.chosen THEN entry.positions -> 'chosen'
        WHEN entry.was THEN entry.positions -> 'was'
        ELSE to_jsonb(snapshots.slot_text(
          (entry.table_id, entry.key, entry.column_name, NULL, NULL)::snapshots.list_entry, list.slots[entry.place]))
        END))::snapshots.list_entry
    FROM ROWS FROM (unnest(list.entries), unnest(list.places), unnest(new_places))
      entry(table_id, key, column_name, locale, positions, was, planned, chosen, earlier, place));
END $fn$;

-- Whether some records are in another order in the second state than in the first. Each array has their places, with
-- null for a record that does not count.
CREATE FUNCTION snapshots.is_reordered(one integer[], other integer[]) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT coalesce(bool_or(ranked.has_moved), false)
  FROM (
    SELECT rank() OVER (ORDER BY pair.first) <> rank() OVER (ORDER BY pair.second) AS has_moved
    FROM unnest(one, other) pair(first, second)
    WHERE pair.first IS NOT NULL AND pair.second IS NOT NULL) ranked
$fn$;
