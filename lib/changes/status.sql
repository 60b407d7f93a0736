-- A record's status, which sums up the comparison of its graph with live. Reading it takes no lock.

CREATE TYPE snapshots.record_status AS (
  state text,
  etag text,
  is_live boolean,
  published_at timestamptz,
  publisher jsonb,
  unpublished_at timestamptz,
  -- Each as { id, action, at, batch }. Null for none.
  schedules jsonb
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

-- For a record that is not live: when it left. Null if it never was there.
CREATE FUNCTION snapshots.left_live_at(of_table integer, of_key text) RETURNS timestamptz
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT snapshots.is_staged(of_table) THEN
    RETURN (
      SELECT snapshots.time_of(of_table, head.commit_id)
      FROM snapshots.head(of_table, of_key) head
      WHERE NOT head.alive);
  END IF;
  RETURN (
    SELECT snapshots.time_of(of_table, publication.commit_id)
    FROM snapshots.publication
    WHERE (publication.table_id, publication.key) = (of_table, of_key)
      -- IS TRUE keeps the planner from the log's indexes, which are by table and time.
      AND publication.changed IS TRUE
    ORDER BY publication.tick DESC
    LIMIT 1);
END $fn$;

-- The pending schedules of a record, and of the batches that it is a member of. It is inlined into its callers.
CREATE FUNCTION snapshots.schedules_of(of_table integer, of_key text)
RETURNS TABLE (id bigint, action text, at timestamptz, batch_id bigint) LANGUAGE sql STABLE AS $fn$
  SELECT own.id, own.action, own.run_at, NULL::bigint
  FROM (SELECT * FROM snapshots.schedule WHERE (table_id, key) = (of_table, of_key) OFFSET 0) own
  WHERE own.state = 'pending'
  UNION ALL
  SELECT shared.id, member.action, shared.run_at, shared.batch_id
  FROM snapshots.choice member,
    -- OFFSET 0 keeps the planner from reading all pending schedules.
    LATERAL (SELECT * FROM snapshots.schedule WHERE schedule.batch_id = member.holder OFFSET 0) shared
  WHERE (member.table_id, member.key) = (of_table, of_key)
    AND member.cut IS DISTINCT FROM @now@
    AND shared.state = 'pending'
$fn$;

-- The status that follows from what a comparison found, with the record's last publish or unpublish and its schedules.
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
  IF NOT is_live THEN result.unpublished_at := snapshots.left_live_at(of_table, of_key); END IF;

  SELECT jsonb_agg(
    jsonb_build_object('id', due.id::text, 'action', due.action, 'at', due.at, 'batch', due.batch_id::text)
    ORDER BY due.at, due.id)
  INTO result.schedules
  FROM snapshots.schedules_of(of_table, of_key) due
  WHERE due.batch_id IS NULL OR snapshots.may_see_choices(due.batch_id);

  RETURN result;
END $fn$;
