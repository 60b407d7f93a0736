-- Pruning. A row of a log goes only together with a mark on the cuts for which it was the state, so that no
-- read can find the row before it and take that for the answer.
--
-- (STRETCHES) How many separate stretches of pruned cuts are kept apart. Every read of the past loads them all.
--
-- (batchOf) The next rows of a log in key order, each with the cuts for which it is its record's state. The row after
-- the batch is read only for that purpose, and the next batch starts with it.

-- horizon: what was still the state at this cut stays. lost_draft: the cuts that the run has made unreadable.
CREATE TYPE snapshots.pruning AS (horizon bigint, keep_last integer, include_pending boolean, dry_run boolean,
  batch_size integer, lost_draft int8multirange);

CREATE FUNCTION snapshots.horizon(moment timestamptz) RETURNS bigint LANGUAGE sql AS $fn$
  SELECT snapshots.settle();
  SELECT coalesce(snapshots.cut_before(coalesce(moment + interval '1 millisecond', 'infinity')), 0);
$fn$;

CREATE FUNCTION snapshots.cuts(since bigint, until bigint) RETURNS int8range LANGUAGE sql IMMUTABLE AS $fn$
  SELECT int8range(least(since, until), until)
$fn$;

-- The cuts of releases and pinned snapshots.
CREATE FUNCTION snapshots.spared_cuts(of_live boolean) RETURNS int8multirange LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(range_agg(int8range(spared.cut, spared.cut + 1)), '{}') FROM (
    SELECT snapshots.release_cut(r) FROM snapshots.release r WHERE r.live = of_live
    UNION ALL
    SELECT (SELECT c.seq FROM snapshots.commit c WHERE c.id = s.commit_id) FROM snapshots.snapshot s WHERE s.pinned AND NOT of_live
  ) spared(cut) WHERE spared.cut IS NOT NULL
$fn$;

-- Joins the oldest stretches when there are too many. That only ever turns an answer into an error.
CREATE FUNCTION snapshots.coarsen(lost int8multirange, spared int8multirange) RETURNS int8multirange
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT lost + coalesce((SELECT multirange(int8range(lower(lost), upper(stretch))) - spared
    FROM unnest(lost) stretch ORDER BY stretch DESC OFFSET 500 LIMIT 1), '{}')
$fn$;

-- A batch holds off new pins and changes to live, which could otherwise pick a revision as it goes.
CREATE FUNCTION snapshots.begin_batch(job snapshots.pruning) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF job.dry_run THEN RETURN; END IF;
  PERFORM snapshots.lock_pruning(true);
  PERFORM FROM snapshots.installation FOR UPDATE;
END $fn$;

-- Returns the run's lost_draft.
CREATE FUNCTION snapshots.mark_pruned(job snapshots.pruning, draft int8multirange, live int8multirange, until bigint)
RETURNS int8multirange LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT job.dry_run AND until IS NOT NULL THEN
    UPDATE snapshots.installation SET pruned_until = greatest(pruned_until, until),
      pruned_draft = snapshots.coarsen(pruned_draft + coalesce(draft, '{}'), snapshots.spared_cuts(false)),
      pruned_live = snapshots.coarsen(pruned_live + coalesce(live, '{}'), snapshots.spared_cuts(true));
  END IF;
  RETURN snapshots.coarsen(job.lost_draft + coalesce(draft, '{}'), snapshots.spared_cuts(false));
END $fn$;

-- By count, a publication goes when it is not among the record's last, or its revision is not.
CREATE FUNCTION snapshots.publication_goes(job snapshots.pruning, spared int8multirange, of_table integer, of_key text,
  at_tick bigint, revision bigint, since bigint, until bigint) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF (until <= job.horizon AND NOT spared && snapshots.cuts(since, until)) IS NOT TRUE THEN RETURN false; END IF;
  IF job.keep_last IS NULL THEN RETURN true; END IF;
  RETURN EXISTS (SELECT FROM snapshots.revision_at(of_table, of_key, revision) r, snapshots.head(of_table, of_key) h
      WHERE r.version <= h.version - job.keep_last)
    OR EXISTS (SELECT FROM snapshots.publication p
      WHERE p.table_id = of_table AND p.key = of_key AND p.tick > at_tick OFFSET job.keep_last - 1);
END $fn$;

CREATE FUNCTION snapshots.prune_publications(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE spared int8multirange; result record;
BEGIN
  PERFORM snapshots.begin_batch(job);
  spared := snapshots.spared_cuts(true);
  WITH 
    fetched AS MATERIALIZED (
      SELECT x.table_id, x.key, x.tick, x.ctid AS place, x.revision, (SELECT c.seq FROM snapshots.commit c WHERE c.id = x.commit_id) AS seq FROM snapshots.publication x
      WHERE (x.table_id, x.key, x.tick) >= (start.table_id, start.key, start.tick)
      ORDER BY x.table_id, x.key, x.tick LIMIT job.batch_size + 1
    ), batch AS MATERIALIZED (
      SELECT f.*, row_number() OVER in_order > job.batch_size AS is_next,
        CASE WHEN (lead(f.table_id) OVER in_order, lead(f.key) OVER in_order) = (f.table_id, f.key)
          THEN lead(f.seq) OVER in_order END AS until
      FROM fetched f WINDOW in_order AS (ORDER BY f.table_id, f.key, f.tick)
    ),
    doomed AS MATERIALIZED (
      SELECT * FROM batch b
      WHERE b.until IS NOT NULL AND snapshots.publication_goes(job, spared, b.table_id, b.key, b.tick, b.revision, b.seq, b.until)
    ), deleted AS (
      DELETE FROM snapshots.publication WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT d.place FROM doomed d))
    )
  SELECT count(*) AS removed, range_agg(snapshots.cuts(d.seq, d.until)) AS live,
    (SELECT count(*) FROM batch b WHERE NOT b.is_next) AS examined, (SELECT jsonb_build_object('table_id', b.table_id, 'key', b.key, 'tick', b.tick::text) FROM batch b WHERE b.is_next) AS next
  INTO result FROM doomed d;
  PERFORM snapshots.mark_pruned(job, NULL, result.live, 0) WHERE result.removed > 0;
  RETURN jsonb_build_object('examined', result.examined, 'removed', result.removed, 'next', result.next);
END $fn$;

-- The first tick of a record that its pending feed may list. A record that is neither live nor in the draft has none.
CREATE FUNCTION snapshots.pending_since(h snapshots.revision) RETURNS bigint LANGUAGE plpgsql STABLE AS $fn$
DECLARE latest snapshots.publication;
BEGIN
  IF NOT snapshots.is_staged(h.table_id) THEN RETURN @head@; END IF;
  SELECT * INTO latest FROM snapshots.publication p WHERE p.table_id = h.table_id AND p.key = h.key ORDER BY p.tick DESC LIMIT 1;
  RETURN coalesce(latest.revision, CASE WHEN h.alive THEN coalesce(latest.tick, 0) ELSE @head@ END);
END $fn$;

CREATE FUNCTION snapshots.prune_revisions(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE spared_draft int8multirange; spared_live int8multirange; result record;
BEGIN
  PERFORM snapshots.begin_batch(job);
  spared_draft := snapshots.spared_cuts(false);
  spared_live := snapshots.spared_cuts(true);
  WITH 
    fetched AS MATERIALIZED (
      SELECT x.table_id, x.key, x.tick, x.ctid AS place, x.version, (SELECT c.seq FROM snapshots.commit c WHERE c.id = x.commit_id) AS seq FROM snapshots.revision x
      WHERE (x.table_id, x.key, x.tick) >= (start.table_id, start.key, start.tick)
      ORDER BY x.table_id, x.key, x.tick LIMIT job.batch_size + 1
    ), batch AS MATERIALIZED (
      SELECT f.*, row_number() OVER in_order > job.batch_size AS is_next,
        CASE WHEN (lead(f.table_id) OVER in_order, lead(f.key) OVER in_order) = (f.table_id, f.key)
          THEN lead(f.seq) OVER in_order END AS until
      FROM fetched f WINDOW in_order AS (ORDER BY f.table_id, f.key, f.tick)
    ),
    superseded AS (
      SELECT b.table_id, b.key, min(b.tick) AS first_tick, array_agg(b.tick) AS ticks, array_agg(b.version) AS versions,
        array_agg(b.seq) AS seqs, array_agg(b.until) AS untils, array_agg(b.place) AS places
      FROM batch b
      WHERE b.until <= job.horizon AND NOT spared_draft && snapshots.cuts(b.seq, b.until)
        AND (snapshots.is_staged(b.table_id) OR NOT spared_live && snapshots.cuts(b.seq, b.until))
      GROUP BY b.table_id, b.key
    ), doomed AS MATERIALIZED (
      SELECT s.table_id, r.* FROM superseded s, LATERAL (
        SELECT h.version - coalesce(job.keep_last, 1) AS last_version,
          CASE WHEN job.include_pending THEN @head@ ELSE snapshots.pending_since(h) END AS pending_since
        FROM snapshots.head(s.table_id, s.key) h OFFSET 0
      ) bound, LATERAL (
        SELECT * FROM unnest(s.ticks, s.versions, s.seqs, s.untils, s.places) r(tick, version, seq, until, place)
        WHERE r.version <= bound.last_version AND r.tick < bound.pending_since AND r.tick NOT IN (
          -- The next snapshot starts from the revision that the last one covered.
          SELECT covered.tick FROM snapshots.covered(s.table_id, s.key) covered WHERE covered.tick > 0
          UNION ALL
          SELECT p.revision FROM (
            SELECT p.tick, p.revision, p.commit_id, lead(p.commit_id) OVER (ORDER BY p.tick) AS next_commit
            FROM snapshots.publication p WHERE p.table_id = s.table_id AND p.key = s.key AND p.tick >= s.first_tick) p
          WHERE CASE WHEN p.revision IS NULL THEN false WHEN NOT job.dry_run THEN true
            ELSE NOT snapshots.publication_goes(job, spared_live, s.table_id, s.key, p.tick, p.revision,
              (SELECT c.seq FROM snapshots.commit c WHERE c.id = p.commit_id), (SELECT c.seq FROM snapshots.commit c WHERE c.id = p.next_commit)) END)
        OFFSET 0
      ) r
    ), deleted AS (
      DELETE FROM snapshots.revision WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT d.place FROM doomed d))
    )
  SELECT count(*) AS removed, max(d.until) AS until, range_agg(snapshots.cuts(d.seq, d.until)) AS draft,
    range_agg(snapshots.cuts(d.seq, d.until)) FILTER (WHERE NOT snapshots.is_staged(d.table_id)) AS live,
    (SELECT count(*) FROM batch b WHERE NOT b.is_next) AS examined, (SELECT jsonb_build_object('table_id', b.table_id, 'key', b.key, 'tick', b.tick::text) FROM batch b WHERE b.is_next) AS next
  INTO result FROM doomed d;
  RETURN jsonb_build_object('examined', result.examined, 'removed', result.removed, 'next', result.next,
    'lostDraft', snapshots.mark_pruned(job, result.draft, result.live, result.until));
END $fn$;

-- A snapshot that cannot be read stays while a publication of it remains, or a revision that it was the first to cover.
-- Counts those that this run made unreadable; lost_before are the cuts that were so when it began.
CREATE FUNCTION snapshots.prune_snapshots(job snapshots.pruning, start snapshots.node, lost_before int8multirange)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE lost int8multirange; result jsonb;
BEGIN
  IF NOT job.dry_run THEN PERFORM snapshots.lock_pruning(true); END IF;
  SELECT i.pruned_draft + CASE WHEN job.dry_run THEN job.lost_draft ELSE '{}' END INTO lost FROM snapshots.installation i;
  WITH batch AS MATERIALIZED (
    SELECT s.*, (SELECT c.seq FROM snapshots.commit c WHERE c.id = s.commit_id) AS seq, row_number() OVER (ORDER BY s.id) > job.batch_size AS is_next
    FROM (SELECT x.id, x.commit_id, x.publication, x.pinned FROM snapshots.snapshot x
      WHERE x.id >= start.tick ORDER BY x.id LIMIT job.batch_size + 1) s
  ), doomed AS (
    SELECT ARRAY(SELECT b.id FROM batch b
      WHERE CASE WHEN job.dry_run OR b.is_next OR b.pinned OR (lost @> b.seq) IS NOT TRUE THEN false
        ELSE NOT EXISTS (SELECT FROM snapshots.publication p WHERE p.tick = b.publication AND p.tick > 0 OFFSET 0)
          AND NOT EXISTS (SELECT FROM snapshots.snapshot_item i, snapshots.revision_at(i.table_id, i.key, i.tick)
            WHERE i.snapshot_id = b.id AND i.covers AND i.tick > 0 AND NOT EXISTS (
              SELECT FROM snapshots.snapshot_item earlier WHERE earlier.covers AND earlier.snapshot_id + 0 < b.id
                AND (earlier.table_id, earlier.key, earlier.tick) = (i.table_id, i.key, i.tick) OFFSET 0) OFFSET 0) END) AS ids
  ), items AS (
    DELETE FROM snapshots.snapshot_item WHERE snapshot_id = ANY ((SELECT ids FROM doomed)::bigint[])
  ), deleted AS (
    DELETE FROM snapshots.snapshot WHERE id = ANY ((SELECT ids FROM doomed)::bigint[])
  )
  SELECT jsonb_build_object('examined', count(*), 'removed', count(*) FILTER (WHERE lost @> b.seq AND NOT lost_before @> b.seq),
    'next', (SELECT jsonb_build_object('tick', n.id::text) FROM batch n WHERE n.is_next))
  INTO result FROM batch b WHERE NOT b.is_next;
  RETURN result;
END $fn$;

-- Removes the locator rows that describe no remaining revision. They do no harm, so a busy table is passed over.
CREATE FUNCTION snapshots.prune_locators(job snapshots.pruning, start snapshots.node) RETURNS jsonb
LANGUAGE plpgsql @canonical@ SET enable_seqscan = off SET enable_bitmapscan = off AS $fn$
DECLARE
  t snapshots.content_table; locator text; unused text; keys text[]; last_key text; examined bigint; has_unused boolean;
BEGIN
  SELECT * INTO t FROM snapshots.content_table c
  WHERE c.id >= start.table_id AND c.active AND c.built_from IS NOT NULL ORDER BY c.id LIMIT 1;
  IF job.dry_run OR NOT FOUND THEN RETURN jsonb_build_object('examined', 0, 'removed', 0, 'next', NULL); END IF;
  locator := snapshots.locator_name(t.id);
  EXECUTE format('SELECT array_agg(key) FILTER (WHERE rows > 1), max(key), count(*) FROM (
      SELECT "$key" AS key, count(*) AS rows FROM %s WHERE "$key" >= $1 GROUP BY 1 ORDER BY 1 LIMIT $2) k', locator)
    INTO keys, last_key, examined USING CASE WHEN t.id = start.table_id THEN start.key ELSE '' END, job.batch_size + 1;
  unused := format('SELECT l.ctid FROM unnest($1) k(key), LATERAL (
      SELECT l.ctid FROM %s l WHERE l."$key" = k.key AND l."$digest" NOT IN (
        SELECT md5(%s::text)::uuid FROM snapshots.revision r WHERE r.table_id = %s AND r.key = k.key) OFFSET 0) l',
    locator, snapshots.located_sql(t), t.id);
  EXECUTE format('SELECT EXISTS (%s)', unused) INTO has_unused USING keys;
  IF has_unused THEN
    BEGIN
      -- An open transaction may have moved a record back to an old value, and rely on that value's row.
      EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', locator);
      EXECUTE format('DELETE FROM %s WHERE ctid = ANY (ARRAY(%s))', locator, unused) USING keys;
    EXCEPTION WHEN lock_not_available THEN NULL;
    END;
  END IF;
  RETURN jsonb_build_object('examined', least(examined, job.batch_size), 'removed', 0, 'next', CASE WHEN examined > job.batch_size
    THEN jsonb_build_object('table_id', t.id, 'key', last_key) ELSE jsonb_build_object('table_id', t.id + 1, 'key', '') END);
END $fn$;
