-- Commit order. One sequence, the clock, gives ticks to statements and, as it commits, a seq to each
-- writing transaction. A cut is a seq: it shows the transactions whose seq is not above it.
--
-- (COMMIT) The setting that holds the running transaction's commit id.
--
-- (SEAL_LOCK) The first key of the advisory lock that a transaction holds from its seal to its end.

-- A transaction's commit id is its first tick.
CREATE FUNCTION snapshots.commit_id(tick bigint) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT coalesce(nullif(current_setting('nestjs_snapshots.@schema@_commit', true), ''), set_config('nestjs_snapshots.@schema@_commit', tick::text, true))::bigint
$fn$;

CREATE FUNCTION snapshots.queue_seal() RETURNS boolean LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN set_config('nestjs_snapshots.@schema@_seal', 'queued', true) IS NOT NULL;
END $fn$;

-- Runs at commit. Under SET CONSTRAINTS IMMEDIATE it runs early, and again after each later write.
CREATE FUNCTION snapshots.seal() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  own_id text := nullif(current_setting('nestjs_snapshots.@schema@_commit', true), '');
  unused text;
BEGIN
  unused := set_config('nestjs_snapshots.@schema@_seal', 'done', true);
  IF own_id IS NULL THEN RETURN NULL; END IF;
  -- The lock comes before the seq, so that settle() sees every transaction that has one.
  unused := pg_advisory_xact_lock(1936613744, (own_id::bigint % 2147483647)::integer)::text;
  IF current_setting('nestjs_snapshots.@schema@_seal' || 'ed', true) = own_id THEN
    UPDATE snapshots.commit SET seq = nextval('snapshots.clock'), committed_at = clock_timestamp()
    WHERE id = own_id::bigint;
  ELSE
    INSERT INTO snapshots.commit VALUES (own_id::bigint, nextval('snapshots.clock'), clock_timestamp());
    unused := set_config('nestjs_snapshots.@schema@_seal' || 'ed', own_id, true);
  END IF;
  RETURN NULL;
END $fn$;

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.revision DEFERRABLE INITIALLY DEFERRED FOR EACH ROW
WHEN (current_setting('nestjs_snapshots.@schema@_seal', true) IS DISTINCT FROM 'queued' AND snapshots.queue_seal())
EXECUTE FUNCTION snapshots.seal();
ALTER TABLE snapshots.revision ENABLE ALWAYS TRIGGER seal;
CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.publication DEFERRABLE INITIALLY DEFERRED FOR EACH ROW
WHEN (current_setting('nestjs_snapshots.@schema@_seal', true) IS DISTINCT FROM 'queued' AND snapshots.queue_seal())
EXECUTE FUNCTION snapshots.seal();
ALTER TABLE snapshots.publication ENABLE ALWAYS TRIGGER seal;
CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.snapshot DEFERRABLE INITIALLY DEFERRED FOR EACH ROW
WHEN (current_setting('nestjs_snapshots.@schema@_seal', true) IS DISTINCT FROM 'queued' AND snapshots.queue_seal())
EXECUTE FUNCTION snapshots.seal();
ALTER TABLE snapshots.snapshot ENABLE ALWAYS TRIGGER seal;
CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.release DEFERRABLE INITIALLY DEFERRED FOR EACH ROW
WHEN (current_setting('nestjs_snapshots.@schema@_seal', true) IS DISTINCT FROM 'queued' AND snapshots.queue_seal())
EXECUTE FUNCTION snapshots.seal();
ALTER TABLE snapshots.release ENABLE ALWAYS TRIGGER seal;

-- Waits for the transactions that are in the middle of their commit. It blocks no writer.
CREATE FUNCTION snapshots.settle() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE sealed integer;
BEGIN
  FOR sealed IN
    SELECT objid::integer FROM pg_locks
    WHERE locktype = 'advisory' AND classid = 1936613744 AND objsubid = 2 AND mode = 'ExclusiveLock'
      AND granted AND pid IS DISTINCT FROM pg_backend_pid()
  LOOP
    BEGIN
      PERFORM pg_advisory_xact_lock_shared(1936613744, sealed);
      -- Leaving the block by an error gives the lock back.
      RAISE SQLSTATE 'SN001';
    EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
    END;
  END LOOP;
END $fn$;

-- Commit 0 is the baseline of every table, whenever that table came under version control.
CREATE FUNCTION snapshots.time_of(table_id integer, commit_id bigint) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF commit_id = 0 THEN RETURN (snapshots.content(table_id)).baseline_at; END IF;
  RETURN coalesce((SELECT c.committed_at FROM snapshots.commit c WHERE c.id = commit_id), statement_timestamp());
END $fn$;
