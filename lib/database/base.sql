-- What every layer uses: the types that they pass to each other, and the way to raise an error.

-- One record at one revision.
CREATE TYPE snapshots.node AS (table_id integer, key text COLLATE "C", tick bigint);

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
