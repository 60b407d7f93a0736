-- Revisions that only live shows: live's row with some other values, a state that the draft never had.
--
-- Such a revision has a negative tick. So it lies before all of its record's history, and is never the last revision
-- at any cut. Only a publication leads to it. The draft, its versions and its etag do not change, and no row of the
-- draft is locked. It has the version of the draft's revision that it stems from.
--
-- A query that lists a record's history must ask for "tick >= 0". To tell which of two revisions was made later,
-- compare abs(tick).

-- Returns the tick of a revision that is live's row with these fields, or null if the record is not live. `fields` has
-- the text of each value, by column. The caller has the lock on live, and puts the revision there.
CREATE FUNCTION snapshots.revise_live(of_table integer, of_key text, fields jsonb, by_author jsonb) RETURNS bigint
LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  on_live snapshots.revision;
  new_data jsonb;
  known_tick bigint;
  new_tick bigint;
BEGIN
  SELECT * INTO on_live FROM snapshots.state(of_table, of_key, true, @now@);
  IF NOT FOUND THEN RETURN NULL; END IF;
  new_data := on_live.data || fields;
  IF new_data = on_live.data THEN RETURN on_live.tick; END IF;

  SELECT head.tick INTO known_tick FROM snapshots.head(of_table, of_key) head WHERE head.alive AND head.data = new_data;
  IF FOUND THEN RETURN known_tick; END IF;

  new_tick := nextval('snapshots.clock');
  INSERT INTO snapshots.revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
  VALUES (-new_tick, snapshots.commit_id(new_tick), of_table, on_live.version, true, true, 'MODIFIED', of_key,
    by_author, new_data);
  EXECUTE format('SELECT snapshots.%I($1, $2)', 'locate_' || of_table) USING of_key, new_data;
  RETURN -new_tick;
END $fn$;

-- The tick of the draft's revision that a revision stems from, or 0 if that is pruned. For one of the draft, its own.
CREATE FUNCTION snapshots.stem_tick(of_table integer, of_key text, at_tick bigint) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT AS $fn$
BEGIN
  IF at_tick >= 0 THEN RETURN at_tick; END IF;

  RETURN (
    SELECT coalesce(max(stem.tick), 0)
    FROM snapshots.revision_at(of_table, of_key, at_tick) live_only
    JOIN snapshots.revision stem ON (stem.table_id, stem.key, stem.version) = (of_table, of_key, live_only.version)
    WHERE stem.tick >= 0);
END $fn$;
