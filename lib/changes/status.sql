-- A record's status, which sums up the comparison of its graph with live. Reading it takes no lock.

CREATE TYPE snapshots.record_status AS (
  state text,
  etag text,
  is_live boolean,
  published_at timestamptz,
  publisher jsonb
);

-- The status of a record. Whether it is in the draft and on live is told by its own row, the rest by its whole graph.
CREATE FUNCTION snapshots.status(of_table integer, of_key text, limits snapshots.limits)
RETURNS snapshots.record_status LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT snapshots.status_from(of_table, of_key,
      etag => snapshots.etag(
        max(member.draft_tick) FILTER (WHERE NOT member.left_graph),
        sum(snapshots.etag_term(member.table_id, member.key, member.draft_tick)) FILTER (WHERE NOT member.left_graph),
        sum(snapshots.etag_term(member.table_id, member.key, member.draft_tick, member.live_tick))),
      in_draft => bool_or(member.alive) FILTER (WHERE member.table_id = of_table AND member.key = of_key),
      is_live => bool_or(member.live_tick IS NOT NULL)
        FILTER (WHERE member.table_id = of_table AND member.key = of_key),
      differs => bool_or(member.differs))
    FROM snapshots.compare_with_live(snapshots.require(of_table, of_key), limits) member);
END $fn$;

-- When a record was last published, and by whom. There is no row if it is not live. It is inlined into its callers.
CREATE FUNCTION snapshots.last_publishing(of_table integer, of_key text)
RETURNS TABLE (published_at timestamptz, publisher jsonb) LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.time_of(of_table, latest.commit_id), latest.author
  FROM (
    (
      SELECT publication.tick, publication.commit_id, publication.author, publication.revision IS NOT NULL AS is_live
      FROM snapshots.publication publication
      WHERE publication.table_id = of_table AND publication.key = of_key
        AND (snapshots.is_staged(of_table) OR publication.revision IS NOT NULL)
      ORDER BY publication.tick DESC
      LIMIT 1)
    UNION ALL
    -- A record that is not staged goes live with each write.
    SELECT head.tick, head.commit_id, head.author, head.alive
    FROM snapshots.head(of_table, of_key) head
    WHERE NOT snapshots.is_staged(of_table)
    ORDER BY tick DESC
    LIMIT 1) latest
  WHERE latest.is_live
$fn$;

-- The status that follows from what a comparison found. For a live record, it looks up who published it and when.
CREATE FUNCTION snapshots.status_from(
  of_table integer, of_key text, etag text, in_draft boolean, is_live boolean, differs boolean
) RETURNS snapshots.record_status LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  result snapshots.record_status;
BEGIN
  result.etag := etag;
  result.is_live := is_live;
  result.state := CASE
    WHEN NOT in_draft THEN 'deleted'
    WHEN NOT is_live THEN 'draft'
    WHEN differs THEN 'modified'
    ELSE 'published'
  END;

  SELECT * INTO result.published_at, result.publisher FROM snapshots.last_publishing(of_table, of_key) WHERE is_live;

  RETURN result;
END $fn$;
