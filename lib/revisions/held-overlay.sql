-- The overlay of a preview is not stored, because it changes with live and its reader may not write. The reader's
-- transaction "holds" it in settings, until it ends.
--
-- A setting has a line for each record, as JSON: [cut, table, key, tick]. The lines are spread over several settings
-- by their key, so that a lookup searches a short text. Setting 0 has a line [cut] for each overlay.

-- Held overlays have cuts that the clock never reaches.
CREATE FUNCTION snapshots.is_held(cut bigint) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT cut <= -1000000000000000000
$fn$;

CREATE FUNCTION snapshots.held_setting(of_key text) RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT 1 + (hashtext(of_key COLLATE "C") & 127)
$fn$;

CREATE FUNCTION snapshots.held_lines(setting integer) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(current_setting('nestjs_snapshots.@schema@_overlay_' || setting, true), '')
$fn$;

-- Holds an overlay of live, and returns its cut. That is a hash, so a transaction holds the same overlay only once.
CREATE FUNCTION snapshots.hold_overlay(nodes snapshots.node[]) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  cut bigint := -1000000000000000000 - abs(hashtextextended(nodes::text, 0) % 1000000000000000000);
BEGIN
  IF strpos(snapshots.held_lines(0), format('[%s]', cut)) > 0 THEN RETURN cut; END IF;

  PERFORM set_config('nestjs_snapshots.@schema@_overlay_' || held.setting,
    snapshots.held_lines(held.setting) || string_agg(E'\n' || held.line::text, ''), true)
  FROM (
    SELECT 0, jsonb_build_array(cut)
    UNION ALL
    SELECT snapshots.held_setting(node.key), jsonb_build_array(cut, node.table_id, node.key, node.tick)
    FROM unnest(nodes) node
  ) held(setting, line)
  GROUP BY held.setting;
  RETURN cut;
END $fn$;

CREATE FUNCTION snapshots.require_held(cut bigint) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF strpos(snapshots.held_lines(0), format('[%s]', cut)) > 0 THEN RETURN; END IF;
  PERFORM snapshots.fail('INVALID_POINT', 'This call cannot read a batch or a preview. Give another point.');
END $fn$;

-- A record's tick in a held overlay, which may be null. No row if the overlay does not have the record.
CREATE FUNCTION snapshots.held_tick(cut bigint, of_table integer, of_key text) RETURNS SETOF bigint
LANGUAGE sql STABLE AS $fn$
  SELECT nullif(split_part(rest, ']', 1), 'null')::bigint
  FROM split_part(snapshots.held_lines(snapshots.held_setting(of_key)),
    format(E'\n[%s, %s, %s, ', cut, of_table, to_jsonb(of_key)), 2) rest
  WHERE rest <> ''
$fn$;

CREATE FUNCTION snapshots.held_records(cut bigint) RETURNS SETOF snapshots.node LANGUAGE sql STABLE AS $fn$
  SELECT (line::jsonb ->> 1)::integer, line::jsonb ->> 2, (line::jsonb ->> 3)::bigint
  FROM generate_series(1, 128) setting, string_to_table(snapshots.held_lines(setting), E'\n') line
  WHERE starts_with(line, format('[%s, ', cut))
$fn$;
