-- Mending what the doctor's checks find.

-- Gives each transaction that has no place in commit order one at the end.
CREATE FUNCTION snapshots.seal_late(of_table integer) RETURNS void LANGUAGE sql AS $fn$
  INSERT INTO snapshots.commit (id, seq, committed_at)
  SELECT unsealed.commit_id, nextval('snapshots.clock'), clock_timestamp()
  FROM (
    SELECT DISTINCT change.commit_id
    FROM snapshots.unsealed_changes(of_table) change
    ORDER BY change.commit_id
  ) unsealed
$fn$;

-- The publications whose revision is gone, each with the cuts between which it was live. until is null if it still is.
CREATE FUNCTION snapshots.orphaned_publications(of_table integer) RETURNS TABLE (since bigint, until bigint)
LANGUAGE sql STABLE AS $fn$
  SELECT published.since, published.until
  FROM (
    SELECT publication.key, publication.revision, commit.seq AS since,
      lead(commit.seq) OVER (PARTITION BY publication.key ORDER BY publication.tick) AS until
    FROM snapshots.publication
    JOIN snapshots.commit ON commit.id = publication.commit_id
    WHERE publication.table_id = of_table
  ) published
  WHERE published.revision IS NOT NULL
    AND NOT EXISTS (SELECT FROM snapshots.revision_at(of_table, published.key, published.revision))
$fn$;

-- Lost revisions cannot be made again. The points that may have shown them become pruned points, for all
-- graphs, since a lost revision does not say who owned it.
-- A gap that ends by the cut pruned_before is the work of pruning, and is left out.
CREATE FUNCTION snapshots.write_off(of_table integer, pruned_before bigint) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.installation
  SET pruned_until = greatest(pruned_until, lost.until),
    pruned_draft = pruned_draft + lost.cuts,
    pruned_live = pruned_live + on_live.cuts,
    pruned_with_snapshots = pruned_with_snapshots + lost.cuts + on_live.cuts,
    untraced_draft = untraced_draft + lost.cuts,
    untraced_live = untraced_live + on_live.cuts
  FROM (
    SELECT range_agg(snapshots.cuts(gap.since, gap.until)) AS cuts, max(gap.until) AS until
    FROM snapshots.version_gaps(of_table) gap
    WHERE gap.until > pruned_before
  ) lost, LATERAL (
    SELECT CASE
      WHEN NOT snapshots.is_staged(of_table) THEN lost.cuts
      ELSE coalesce(
        range_agg(snapshots.cuts(orphan.since, coalesce(orphan.until, nextval('snapshots.clock')))), '{}')
      END AS cuts
    FROM snapshots.orphaned_publications(of_table) orphan
  ) on_live
  WHERE lost.until IS NOT NULL
$fn$;

-- Mends the tables with these ids, each list in its own way. It takes the install's lock, then those of refresh.
CREATE FUNCTION snapshots.repair(to_rebuild integer[], unsealed integer[], with_gaps integer[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  of_table integer;
  pruned_before bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));

  FOREACH of_table IN ARRAY unsealed LOOP
    PERFORM snapshots.seal_late(of_table);
  END LOOP;

  -- Tables with a warning are rebuilt too: what kept an index from live may have been put right.
  UPDATE snapshots.content_table
  SET built_from = NULL
  WHERE active AND (id = ANY (to_rebuild) OR warnings <> '{}');
  PERFORM snapshots.refresh();

  -- Read once, because writing off one table's gaps moves it, and would hide those of the next.
  SELECT pruned_until INTO pruned_before FROM snapshots.installation;
  PERFORM snapshots.write_off(damaged.id, pruned_before) FROM unnest(with_gaps) damaged(id);
END $fn$;
