-- What every layer uses: the types that they pass to each other, and the way to raise an error.

-- One record at one revision.
CREATE TYPE snapshots.node AS (table_id integer, key text COLLATE "C", tick bigint);

-- A record whose row an action has written, with the revisions that the row held before and after. On live, a tick
-- is null where there is no row.
CREATE TYPE snapshots.row_change AS (table_id integer, key text COLLATE "C", earlier_tick bigint, later_tick bigint);

-- How many records and levels a walk over a graph may have.
CREATE TYPE snapshots.limits AS (records integer, levels integer);

-- Raises an error that the application gets as a SnapshotsError with this code. It never returns. It has a result
-- type so that it can stand in a condition.
CREATE FUNCTION snapshots.fail(code text, message text, details jsonb DEFAULT '{}') RETURNS boolean
LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE EXCEPTION USING
    ERRCODE = '@error_state@',
    MESSAGE = message,
    DETAIL = (details || jsonb_build_object('code', code))::text;
END $fn$;
