/** The setting that holds the running transaction's commit id. */
export const COMMIT = `'nestjs_snapshots.@schema@_commit'`;
const SEAL = `'nestjs_snapshots.@schema@_seal'`;
/** The first key of the advisory lock that a transaction holds from its seal to its end. */
const SEAL_LOCK = 1936613744;

const sealTrigger = (table: string): string => `
CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.${table} DEFERRABLE INITIALLY DEFERRED FOR EACH ROW
WHEN (current_setting(${SEAL}, true) IS DISTINCT FROM 'queued' AND snapshots.queue_seal())
EXECUTE FUNCTION snapshots.seal();
ALTER TABLE snapshots.${table} ENABLE ALWAYS TRIGGER seal;`;

/**
 * Commit order. One sequence, the clock, gives ticks to statements and, as it commits, a seq to each
 * writing transaction. A cut is a seq: it shows the transactions whose seq is not above it.
 */
export const COMMIT_SQL = `
-- A transaction's commit id is its first tick.
CREATE FUNCTION snapshots.commit_id(tick bigint) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT coalesce(nullif(current_setting(${COMMIT}, true), ''), set_config(${COMMIT}, tick::text, true))::bigint
$fn$;

CREATE FUNCTION snapshots.queue_seal() RETURNS boolean LANGUAGE plpgsql AS $fn$
BEGIN
  RETURN set_config(${SEAL}, 'queued', true) IS NOT NULL;
END $fn$;

-- Runs at commit. Under SET CONSTRAINTS IMMEDIATE it runs early, and again after each later write.
CREATE FUNCTION snapshots.seal() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE
  own_id text := nullif(current_setting(${COMMIT}, true), '');
  unused text;
BEGIN
  unused := set_config(${SEAL}, 'done', true);
  IF own_id IS NULL THEN RETURN NULL; END IF;
  -- The lock comes before the seq, so that settle() sees every transaction that has one.
  unused := pg_advisory_xact_lock(${SEAL_LOCK}, (own_id::bigint % 2147483647)::integer)::text;
  IF current_setting(${SEAL} || 'ed', true) = own_id THEN
    UPDATE snapshots.commit SET seq = nextval('snapshots.clock'), committed_at = clock_timestamp()
    WHERE id = own_id::bigint;
  ELSE
    INSERT INTO snapshots.commit VALUES (own_id::bigint, nextval('snapshots.clock'), clock_timestamp());
    unused := set_config(${SEAL} || 'ed', own_id, true);
  END IF;
  RETURN NULL;
END $fn$;
${['revision', 'publication', 'snapshot', 'release'].map(sealTrigger).join('')}

-- Waits for the transactions that are in the middle of their commit. It blocks no writer.
CREATE FUNCTION snapshots.settle() RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE sealed integer;
BEGIN
  FOR sealed IN
    SELECT objid::integer FROM pg_locks
    WHERE locktype = 'advisory' AND classid = ${SEAL_LOCK} AND objsubid = 2 AND mode = 'ExclusiveLock'
      AND granted AND pid IS DISTINCT FROM pg_backend_pid()
  LOOP
    BEGIN
      PERFORM pg_advisory_xact_lock_shared(${SEAL_LOCK}, sealed);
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
`;
