-- A transaction that may not write cannot store an overlay of live. It "holds" it in a setting, until it ends.
-- The setting has a line for each record, as JSON: [cut, table, key, tick]. A line [cut] begins each overlay.

-- Held overlays have cuts that the clock never reaches.
CREATE FUNCTION snapshots.is_held(cut bigint) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT cut <= -1000000000000000000
$fn$;

CREATE FUNCTION snapshots.held_lines() RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(current_setting('nestjs_snapshots.@schema@_overlays', true), '')
$fn$;

-- Holds an overlay, and returns its cut. Of several nodes for one record, the first counts.
CREATE FUNCTION snapshots.hold_overlay(nodes snapshots.node[]) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  cut bigint := -1000000000000000000 - length(snapshots.held_lines());
  lines text[] := ARRAY(
    SELECT DISTINCT ON (node.table_id, node.key) jsonb_build_array(cut, node.table_id, node.key, node.tick)::text
    FROM unnest(nodes) WITH ORDINALITY node
    ORDER BY node.table_id, node.key, node.ordinality);
BEGIN
  PERFORM set_config('nestjs_snapshots.@schema@_overlays',
    array_to_string(ARRAY[snapshots.held_lines(), format('[%s]', cut)] || lines, E'\n'), true);
  RETURN cut;
END $fn$;

CREATE FUNCTION snapshots.require_held(cut bigint) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF strpos(snapshots.held_lines(), format(E'\n[%s]', cut)) > 0 THEN RETURN; END IF;
  PERFORM snapshots.fail('INVALID_POINT',
    'This call cannot read a batch or a preview on a read-only connection. Make it on the primary.');
END $fn$;

-- A record's tick in a held overlay, which may be null. No row if the overlay does not have the record.
CREATE FUNCTION snapshots.held_tick(cut bigint, of_table integer, of_key text) RETURNS SETOF bigint
LANGUAGE sql STABLE AS $fn$
  SELECT nullif(split_part(rest, ']', 1), 'null')::bigint
  FROM split_part(snapshots.held_lines(), format(E'\n[%s, %s, %s, ', cut, of_table, to_jsonb(of_key)), 2) rest
  WHERE rest <> ''
$fn$;

CREATE FUNCTION snapshots.held_records(cut bigint) RETURNS SETOF snapshots.node LANGUAGE sql STABLE AS $fn$
  SELECT (line::jsonb ->> 1)::integer, line::jsonb ->> 2, (line::jsonb ->> 3)::bigint
  FROM string_to_table(snapshots.held_lines(), E'\n') line
  WHERE starts_with(line, format('[%s, ', cut))
$fn$;
