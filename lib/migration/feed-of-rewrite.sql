-- Telling the change feed what a migration does to live when it gives columns new values. The history is rewritten too,
-- so the feed cannot find there what live was before. The boot that follows adds all that the table then has on live.

-- Comes before the rewrite. Returns the keys of the records that it could take off live, or null.
CREATE FUNCTION snapshots.feed_before_rewrite(of_table integer, columns text[]) RETURNS text[]
LANGUAGE plpgsql AS $fn$
DECLARE
  may_delete boolean := coalesce((snapshots.content(of_table)).delete_column = ANY (columns), false);
  may_move boolean := EXISTS (
    SELECT FROM snapshots.ownership
    WHERE ownership.owned_table = of_table
      AND (ownership.owned_columns && columns OR ownership.owned_match ?| columns));
BEGIN
  -- Any owner may lose a record. No walk can tell which, since the locators are out of date until that boot.
  IF may_delete OR may_move THEN
    PERFORM snapshots.feed_whole_table(owner.id, NULL) FROM unnest(snapshots.owner_tables(of_table)) owner(id);
  END IF;
  IF NOT may_delete THEN RETURN NULL; END IF;

  RETURN ARRAY(
    SELECT on_live.key
    FROM snapshots.all_keys(ARRAY[of_table]) logged, snapshots.state(of_table, logged.key, true, @now@) on_live
    WHERE on_live.alive);
END $fn$;

-- Comes after it, with those keys.
CREATE FUNCTION snapshots.feed_after_rewrite(of_table integer, keys text[]) RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.feed_records(of_table, array_agg(on_live.key), snapshots.feed_action(of_table, false), NULL)
  FROM unnest(keys) earlier(key), snapshots.state(of_table, earlier.key, true, @now@) on_live
  WHERE NOT on_live.alive
$fn$;
