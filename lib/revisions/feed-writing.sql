-- Telling the change feed that live has changed. lib/feed reads it.
--
-- `feed_commit` has a row for each transaction that has changed live, with its seq. Its changes are its publications,
-- and its rows in `feed_record` for every other route. Owners are not stored. They are found in the log as the feed is
-- read, and so include those that a transaction beside this one has added.
--
-- A transaction may change live and write nothing to the log, as when it counts a view. It then has no row in `commit`.
-- Requires: commit.sql

-- Gives the running transaction a place in the feed, and returns its commit id. The first author that is given stays.
CREATE FUNCTION snapshots.open_feed_commit(by_author jsonb) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  own_commit bigint := coalesce(
    nullif(current_setting('nestjs_snapshots.@schema@_commit', true), '')::bigint,
    snapshots.commit_id(nextval('snapshots.clock')));
BEGIN
  INSERT INTO snapshots.feed_commit AS opened (id, author)
  VALUES (own_commit, by_author)
  ON CONFLICT (id) DO UPDATE SET author = excluded.author
  WHERE opened.author IS NULL AND excluded.author IS NOT NULL;
  RETURN own_commit;
END $fn$;

-- Gives that place its seq, at commit. It is the seq of the transaction's seal, whichever of the two runs first.
CREATE FUNCTION snapshots.seal_feed() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp SET enable_seqscan = off AS $fn$
BEGIN
  -- Any role can put this function on a table of its own.
  IF TG_RELID <> 'snapshots.feed_commit'::regclass THEN RETURN NULL; END IF;

  PERFORM snapshots.lock_seal(NEW.id), set_config('nestjs_snapshots.@schema@_fed', NEW.id::text, true);
  UPDATE snapshots.feed_commit
  SET seq = coalesce((SELECT commit.seq FROM snapshots.commit WHERE commit.id = NEW.id), nextval('snapshots.clock')),
    committed_at = clock_timestamp()
  WHERE id = NEW.id;
  RETURN NULL;
END $fn$;

DO $seal_trigger$
BEGIN
  IF EXISTS (SELECT FROM pg_trigger WHERE tgrelid = 'snapshots.feed_commit'::regclass AND tgname = 'seal') THEN
    RETURN;
  END IF;

  CREATE CONSTRAINT TRIGGER seal
  AFTER INSERT ON snapshots.feed_commit
  DEFERRABLE INITIALLY DEFERRED
  FOR EACH ROW
  EXECUTE FUNCTION snapshots.seal_feed();

  ALTER TABLE snapshots.feed_commit ENABLE ALWAYS TRIGGER seal;
END $seal_trigger$;

-- What the feed says of a record that has got other values on live, or else has left it.
CREATE FUNCTION snapshots.feed_action(of_table integer, is_live boolean) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN snapshots.is_staged(of_table) THEN CASE WHEN is_live THEN 'PUBLISHED' ELSE 'UNPUBLISHED' END
    ELSE CASE WHEN is_live THEN 'MODIFIED' ELSE 'DELETED' END END
$fn$;

-- Adds records of one table. A record that the transaction has created stays CREATED while it is only modified.
CREATE FUNCTION snapshots.feed_records(of_table integer, keys text[], their_action text, by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  own_commit bigint;
BEGIN
  IF coalesce(keys, '{}') = '{}' THEN RETURN; END IF;
  own_commit := snapshots.open_feed_commit(by_author);

  INSERT INTO snapshots.feed_record AS fed (commit_id, table_id, key, action)
  SELECT own_commit, of_table, given.key, their_action
  FROM unnest(keys) given(key)
  ON CONFLICT (commit_id, table_id, key) DO UPDATE SET action = excluded.action, only_unstaged = false
  WHERE excluded.action <> 'MODIFIED' OR fed.action NOT IN ('CREATED', 'RESTORED');
END $fn$;

-- Adds what one statement has written to a table that is always live.
CREATE FUNCTION snapshots.feed_revisions(of_table integer, at_tick bigint, by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.feed_records(of_table, array_agg(written.key), written.action, by_author)
  FROM (
    SELECT revision.key, CASE WHEN revision.alive THEN revision.action ELSE 'DELETED' END AS action
    FROM snapshots.written_at(of_table, at_tick) revision
  ) written
  GROUP BY written.action;
END $fn$;

-- The publications by which a transaction has changed live. It is inlined.
CREATE FUNCTION snapshots.published_by(of_commit bigint) RETURNS SETOF snapshots.publication
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.publication publication
  WHERE publication.commit_id = of_commit
    -- The predicate of the index by commit.
    AND publication.commit_id <> 0
    AND publication.changed
$fn$;

-- Adds records whose unstaged columns have changed on live. Each takes the place of its record's last such entry, so
-- that a busy counter does not fill the feed. The caller has locked their rows on live.
CREATE FUNCTION snapshots.feed_unstaged(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  own_commit bigint;
  earlier_commits bigint[];
BEGIN
  IF keys IS NULL THEN RETURN; END IF;
  own_commit := snapshots.open_feed_commit(by_author);

  WITH replaced AS (
    DELETE FROM snapshots.feed_record earlier
    WHERE earlier.table_id = of_table
      AND earlier.key = ANY (keys)
      AND earlier.only_unstaged
      AND earlier.commit_id <> own_commit
    RETURNING earlier.commit_id
  ), added AS (
    INSERT INTO snapshots.feed_record (commit_id, table_id, key, action, only_unstaged)
    SELECT own_commit, of_table, given.key, 'MODIFIED', true
    FROM unnest(keys) given(key)
    ON CONFLICT DO NOTHING
  )
  SELECT array_agg(DISTINCT replaced.commit_id) INTO earlier_commits FROM replaced;

  DELETE FROM snapshots.feed_commit emptied
  WHERE emptied.id = ANY (earlier_commits)
    AND emptied.whole_tables = '{}'
    AND NOT emptied.has_gap
    -- OFFSET 0 keeps it one lookup for each commit.
    AND NOT EXISTS (SELECT FROM snapshots.feed_record fed WHERE fed.commit_id = emptied.id OFFSET 0)
    AND NOT EXISTS (SELECT FROM snapshots.published_by(emptied.id) OFFSET 0);
END $fn$;

-- Adds all records that a table has on live, at the cost of one. They are listed as the feed is read.
CREATE FUNCTION snapshots.feed_whole_table(of_table integer, by_author jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  own_commit bigint;
BEGIN
  IF NOT EXISTS (SELECT FROM snapshots.all_keys(ARRAY[of_table], 1)) THEN RETURN; END IF;
  own_commit := snapshots.open_feed_commit(by_author);

  UPDATE snapshots.feed_commit
  SET whole_tables = whole_tables || of_table
  WHERE id = own_commit
    AND of_table <> ALL (whole_tables);
END $fn$;
