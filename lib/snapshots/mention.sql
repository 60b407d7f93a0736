-- What a snapshot says of one record. An item "covers" a revision when its snapshot recorded that change. A record
-- that is only listed, such as the owner of a changed one, is not covered.

-- A record, what the snapshot says happened to it, and whether the snapshot covers its revision.
CREATE TYPE snapshots.mention AS (
  table_id integer,
  key text COLLATE "C",
  tick bigint,
  action text,
  covers boolean
);

-- The tick of the record's last revision that a snapshot covers, or 0. Always one row. It returns a table so that it
-- is inlined into its callers.
CREATE FUNCTION snapshots.covered(of_table integer, of_key text) RETURNS TABLE (tick bigint)
LANGUAGE sql STABLE AS $fn$
  SELECT coalesce((
    SELECT item.tick
    FROM snapshots.snapshot_item item
    WHERE item.table_id = of_table AND item.key = of_key
      AND item.covers
    ORDER BY item.tick DESC
    LIMIT 1), 0)
$fn$;
