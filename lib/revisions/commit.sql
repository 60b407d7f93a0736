-- Commit order. One sequence, the clock, gives ticks to statements and, as it commits, a seq to each
-- writing transaction. A cut is a seq: it shows the transactions whose seq is not above it.
--
-- To "seal" a transaction is to give it its seq. Four settings, which end with the transaction, keep track:
--
--   nestjs_snapshots.<schema>_commit   the running transaction's commit id
--   nestjs_snapshots.<schema>_seal     'queued' while a seal is due, and 'done' after it
--   nestjs_snapshots.<schema>_sealed   the commit id, once the table of commits has a row for it
--   nestjs_snapshots.<schema>_fed      the commit id, once the feed has given it a seq: see feed-writing.sql

-- The running transaction's commit id, which is the first tick that it passes here.
CREATE FUNCTION snapshots.commit_id(tick bigint) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT coalesce(
    nullif(current_setting('nestjs_snapshots.@schema@_commit', true), ''),
    set_config('nestjs_snapshots.@schema@_commit', tick::text, true))::bigint
$fn$;

-- The first key of the advisory lock that a transaction holds from its seal to its end.
CREATE FUNCTION snapshots.seal_lock_class() RETURNS integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT 1936613744
$fn$;

-- Takes the seal lock. It comes before the seq, so that settle() sees every transaction that has one.
CREATE FUNCTION snapshots.lock_seal(own_id bigint) RETURNS text LANGUAGE sql AS $fn$
  SELECT pg_advisory_xact_lock(snapshots.seal_lock_class(), (own_id % 2147483647)::integer)::text
$fn$;

-- Notes that a seal is due. It returns true, so that it can stand in a trigger's condition.
CREATE FUNCTION snapshots.queue_seal() RETURNS boolean LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN set_config('nestjs_snapshots.@schema@_seal', 'queued', true) IS NOT NULL;
END $fn$;

-- A prepared read that was planned while `commit` had a few pages scans that table for each row, until it is analysed.
-- From some hundred rows on, the planner takes the index. Nothing here is worth failing a commit for.
CREATE FUNCTION snapshots.outgrow_small_plans() RETURNS void LANGUAGE plpgsql SET client_min_messages = error AS $fn$
BEGIN
  ANALYZE (SKIP_LOCKED) snapshots.commit (id);
EXCEPTION WHEN OTHERS THEN
  NULL;
END $fn$;

-- Gives the transaction its seq, and takes its seal lock. It runs at commit. Under SET CONSTRAINTS IMMEDIATE it runs
-- early, and again after each later write.
CREATE FUNCTION snapshots.seal() RETURNS trigger
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  own_id text := nullif(current_setting('nestjs_snapshots.@schema@_commit', true), '');
  -- An assignment costs less than PERFORM, which runs a whole query.
  unused text;
  own_turn bigint;
  own_seq bigint;
BEGIN
  unused := set_config('nestjs_snapshots.@schema@_seal', 'done', true);
  IF own_id IS NULL THEN RETURN NULL; END IF;

  unused := snapshots.lock_seal(own_id::bigint);

  IF current_setting('nestjs_snapshots.@schema@_sealed', true) = own_id THEN
    own_seq := nextval('snapshots.clock');
    UPDATE snapshots.commit
    SET seq = own_seq, last_turn = pg_sequence_last_value('snapshots.turns'), committed_at = clock_timestamp()
    WHERE id = own_id::bigint;
  ELSE
    -- The turn comes before the seq, and the last turn is read after it. See stale-view.sql.
    own_turn := nextval('snapshots.turns');
    own_seq := nextval('snapshots.clock');
    INSERT INTO snapshots.commit (id, seq, turn, last_turn, committed_at)
    VALUES (own_id::bigint, own_seq, own_turn, pg_sequence_last_value('snapshots.turns'), clock_timestamp());
    unused := set_config('nestjs_snapshots.@schema@_sealed', own_id, true);
    IF own_turn IN (500, 1000) THEN PERFORM snapshots.outgrow_small_plans(); END IF;
  END IF;

  IF current_setting('nestjs_snapshots.@schema@_fed', true) = own_id THEN
    UPDATE snapshots.feed_commit SET seq = own_seq, committed_at = clock_timestamp() WHERE id = own_id::bigint;
  END IF;
  RETURN NULL;
END $fn$;

-- Each table whose rows have a commit id gets the seal trigger. Only a row trigger can be deferred. Its condition is
-- tested as the row is written, so the first row queues the seal and the others queue nothing.
DO $seal_triggers$
DECLARE
  log_table text;
BEGIN
  FOREACH log_table IN ARRAY ARRAY['stored_revision', 'publication', 'snapshot', 'release', 'choice'] LOOP
    CONTINUE WHEN EXISTS (
      SELECT FROM pg_trigger WHERE tgrelid = format('snapshots.%I', log_table)::regclass AND tgname = 'seal');
    EXECUTE snapshots.render($sql$
      CREATE CONSTRAINT TRIGGER seal
      AFTER INSERT ON snapshots.{table}
      DEFERRABLE INITIALLY DEFERRED
      FOR EACH ROW
      WHEN (current_setting('nestjs_snapshots.@schema@_seal', true) IS DISTINCT FROM 'queued'
        AND snapshots.queue_seal())
      EXECUTE FUNCTION snapshots.seal();

      ALTER TABLE snapshots.{table} ENABLE ALWAYS TRIGGER seal;
    $sql$, jsonb_build_object('table', quote_ident(log_table)));
  END LOOP;
END $seal_triggers$;

-- Waits for the transactions that are in the middle of their commit. It takes each one's seal lock in shared mode and
-- gives it back at once, so it blocks no writer.
CREATE FUNCTION snapshots.settle() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  second_key integer;
BEGIN
  FOR second_key IN
    SELECT held.objid::integer
    FROM pg_locks held
    WHERE held.locktype = 'advisory'
      AND held.classid = snapshots.seal_lock_class()
      AND held.objsubid = 2  -- A lock with two integer keys.
      AND held.mode = 'ExclusiveLock'
      AND held.granted
      AND held.pid IS DISTINCT FROM pg_backend_pid()
  LOOP
    BEGIN
      PERFORM pg_advisory_xact_lock_shared(snapshots.seal_lock_class(), second_key);
      -- Leaving the block by an error gives the lock back.
      RAISE SQLSTATE 'SN001';
    EXCEPTION WHEN SQLSTATE 'SN001' THEN
      NULL;
    END;
  END LOOP;
END $fn$;

-- A cut of now. Under READ COMMITTED, each later statement sees all commits up to it. It needs the primary.
CREATE FUNCTION snapshots.settled_cut() RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  cut bigint := CASE current_setting('transaction_read_only')
    WHEN 'on' THEN coalesce(pg_sequence_last_value('snapshots.clock'), 0)
    ELSE nextval('snapshots.clock') END;
BEGIN
  PERFORM snapshots.settle();
  RETURN cut;
END $fn$;

-- When a commit was made. For the running transaction, which has no seal yet, it is the time of the statement.
CREATE FUNCTION snapshots.time_of(table_id integer, commit_id bigint) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  -- Commit 0 is the baseline of every table, whenever that table came under version control.
  IF commit_id = 0 THEN RETURN (snapshots.content(table_id)).baseline_at; END IF;
  RETURN coalesce(
    (SELECT sealed.committed_at FROM snapshots.commit sealed WHERE sealed.id = commit_id),
    statement_timestamp());
END $fn$;
