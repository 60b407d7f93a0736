-- The revisions and publications behind an activity feed. Reading them takes no lock.

CREATE TYPE snapshots.activity_entry AS (
  tick bigint,
  action text,
  author jsonb,
  created_at timestamptz,
  -- The snapshot that recorded it, if there is one that the caller may see.
  snapshot jsonb,
  -- For a link, the two records that it joins.
  ends jsonb
);

-- What happened to each record after one tick and up to another, oldest first. For pending activity, the first is its
-- tick on live. `place` is the record's index in the arrays, from 1.
CREATE FUNCTION snapshots.activity(
  tables integer[], keys text[], after_ticks bigint[], last_ticks bigint[],
  pending boolean, from_cut bigint, to_cut bigint
) RETURNS TABLE (
  place bigint, tick bigint, action text, author jsonb, created_at timestamptz, snapshot jsonb, ends jsonb
) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  sees_all boolean := snapshots.sees_all();
BEGIN
  from_cut := snapshots.base_cut(from_cut);
  to_cut := snapshots.base_cut(to_cut);

  RETURN QUERY
    SELECT span.place, entry.*
    FROM unnest(tables, keys, after_ticks, last_ticks) WITH ORDINALITY
        span(table_id, key, after_tick, last_tick, place),
      LATERAL (
        -- With no tick to start after, the baseline at tick 0 is listed too.
        SELECT coalesce(
          CASE WHEN pending THEN snapshots.last_match(span.table_id, span.key, span.after_tick)
            ELSE span.after_tick END,
          -1) AS tick
        -- OFFSET 0 has last_match called once for a record, not at each use below.
        OFFSET 0) since,
      LATERAL (
        SELECT *
        FROM snapshots.revision_entries(span.table_id, span.key,
          -- A pending link always has its entry, even if it was only taken off live with its owner.
          after_tick => CASE WHEN pending AND snapshots.is_link(span.table_id) THEN span.last_tick - 1
            ELSE since.tick END,
          last_tick => coalesce(span.last_tick, CASE WHEN pending THEN @now@ END),
          sees_all => sees_all)
        UNION ALL
        SELECT *
        FROM snapshots.publication_entries(
          span.table_id, span.key, pending, span.after_tick, since.tick, from_cut, to_cut)) entry
    ORDER BY entry.tick, span.place;
END $fn$;

-- An entry for each revision of a record after one tick and up to another. It is inlined into its caller.
CREATE FUNCTION snapshots.revision_entries(
  of_table integer, of_key text, after_tick bigint, last_tick bigint, sees_all boolean
) RETURNS SETOF snapshots.activity_entry LANGUAGE sql STABLE AS $fn$
  SELECT revision.tick,
    snapshots.action_of(revision) AS action,
    revision.author,
    snapshots.time_of(revision.table_id, revision.commit_id) AS created_at,
    snapshots.snapshot_of(revision.table_id, revision.key, revision.tick) AS snapshot,
    CASE WHEN snapshots.is_link(revision.table_id) THEN snapshots.link_ends(revision.table_id, revision.data)
      END AS ends
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table AND revision.key = of_key
    AND revision.tick <= last_tick
    AND revision.tick > after_tick
    AND (sees_all OR snapshots.may_see(revision.table_id, revision.data))
$fn$;

-- The tick of the publication that made live differ from a draft which has no revision after since_tick, as when the
-- record made way in its list. Null if it is not so.
CREATE FUNCTION snapshots.moved_off_draft(of_table integer, of_key text, live_tick bigint, since_tick bigint)
RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT max(publication.tick)
  FROM snapshots.head(of_table, of_key) head
  JOIN snapshots.publication ON (publication.table_id, publication.key) = (of_table, of_key)
  WHERE head.tick <= since_tick
    AND NOT snapshots.same_ticks(of_table, of_key, head.tick, live_tick)
    AND publication.changed
$fn$;

-- The entries for a record's publications. A link has none. In pending activity, there is one for a record that is not
-- live: its unpublishing, at since_tick. There is one too if only live has changed. Else they are the publishes and
-- unpublishes that named the record, and committed after one cut and up to the other. It is inlined into its caller.
CREATE FUNCTION snapshots.publication_entries(
  of_table integer, of_key text, pending boolean, live_tick bigint, since_tick bigint,
  from_cut bigint, to_cut bigint
) RETURNS SETOF snapshots.activity_entry LANGUAGE sql STABLE AS $fn$
  SELECT publication.tick,
    CASE WHEN publication.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END AS action,
    publication.author,
    snapshots.time_of(publication.table_id, publication.commit_id) AS created_at,
    snapshots.snapshot_of_publication(publication.tick) AS snapshot,
    NULL::jsonb AS ends
  FROM snapshots.publication publication
  WHERE publication.table_id = of_table AND publication.key = of_key
    AND NOT snapshots.is_link(of_table)
    AND CASE
      WHEN pending AND live_tick < 0
        THEN publication.tick = (SELECT snapshots.moved_off_draft(of_table, of_key, live_tick, since_tick))
      WHEN pending THEN live_tick IS NULL AND publication.tick = since_tick
      ELSE publication.request IS NOT NULL
        -- The reader's own transaction has no seq yet, and counts as now.
        AND coalesce((SELECT commit.seq FROM snapshots.commit commit WHERE commit.id = publication.commit_id), @now@)
          -- The range begins one above from_cut, unless that is now, which is the largest bigint.
          BETWEEN from_cut + (from_cut < @now@)::integer AND to_cut
    END
$fn$;

-- The snapshot that recorded a revision: the first to cover it or a later one. A baseline, at tick 0, has none.
-- The snapshot of a request records only that request's writes. Few can overlap, so the search ends after 20.
CREATE FUNCTION snapshots.snapshot_of(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object('id', snapshot.id::text, 'event', snapshot.event, 'message', snapshot.message)
    FROM snapshots.snapshot_view snapshot
    WHERE at_tick > 0
      AND snapshot.id = (
        SELECT covering.snapshot_id
        FROM (
          SELECT item.snapshot_id, item.tick
          FROM snapshots.snapshot_item item
          WHERE item.table_id = of_table AND item.key = of_key
            AND item.covers
            AND item.tick >= at_tick
          ORDER BY item.tick, item.snapshot_id
          LIMIT 20
        ) covering
        WHERE covering.tick = at_tick OR (
          SELECT later.request_ticks IS NULL OR at_tick = ANY (later.request_ticks)
          FROM snapshots.snapshot later
          WHERE later.id = covering.snapshot_id)
        ORDER BY covering.tick, covering.snapshot_id
        LIMIT 1));
END $fn$;

-- The last tick at which a record in the draft was as it is on live. For one that is not live, its unpublishing.
CREATE FUNCTION snapshots.last_match(of_table integer, of_key text, live_tick bigint) RETURNS bigint
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  stem_tick bigint := snapshots.stem_tick(of_table, of_key, live_tick);
BEGIN
  IF live_tick IS NULL THEN
    RETURN (
      SELECT max(publication.tick)
      FROM snapshots.publication publication
      WHERE publication.table_id = of_table AND publication.key = of_key);
  END IF;

  -- The draft may never have had what is on live.
  RETURN coalesce((
    SELECT latest_equal.tick
    FROM snapshots.revision_at(of_table, of_key, live_tick) on_live,
      LATERAL (
        SELECT revision.tick
        FROM snapshots.revision revision
        WHERE revision.table_id = of_table AND revision.key = of_key
          AND revision.tick >= stem_tick
          AND revision.alive
          AND snapshots.same(of_table, revision.data, on_live.data)
        ORDER BY revision.tick DESC
        LIMIT 1) latest_equal), stem_tick);
END $fn$;

-- Records that came into the graph and left it again between two cuts, each with the owner that it had, and with its
-- ticks at the two cuts.
CREATE FUNCTION snapshots.passed_through(
  of_table integer, of_key text, from_cut bigint, to_cut bigint, limits snapshots.limits
) RETURNS TABLE (subject jsonb, owner jsonb, after_tick bigint, last_tick bigint)
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    WITH RECURSIVE passed(table_id, key, tick, owner, after_tick, last_tick) AS (
      -- The search starts from the graph at both cuts. These rows have no owner, and are not returned.
      SELECT node.*, NULL::jsonb, NULL::bigint, NULL::bigint
      FROM unnest(
        snapshots.visible_graph(of_table, of_key, false, from_cut, limits)
        || snapshots.visible_graph(of_table, of_key, false, to_cut, limits)) node
      UNION
      -- Records that are deleted at the second cut, and between the cuts named one found so far as their owner.
      SELECT candidate.table_id, candidate.key COLLATE "C", last_inside.tick,
        snapshots.subject(parent.table_id, parent.key, parent.data), at_start.tick, at_end.tick
      FROM passed,
        snapshots.revision_at(passed.table_id, passed.key, passed.tick) parent,
        snapshots.maybe_owned(parent.table_id, parent.data) candidate
        LEFT JOIN LATERAL snapshots.state(candidate.table_id, candidate.key, false, from_cut) at_start ON true,
        snapshots.state(candidate.table_id, candidate.key, false, to_cut) at_end,
        LATERAL (
          SELECT revision.tick
          FROM snapshots.revision revision
          WHERE revision.table_id = candidate.table_id AND revision.key = candidate.key
            AND revision.tick > coalesce(at_start.tick, -1)
            AND revision.tick < at_end.tick
            AND revision.alive
            AND revision.data @> candidate.must
            AND snapshots.may_see(revision.table_id, revision.data)
          ORDER BY revision.tick DESC
          LIMIT 1) last_inside
      WHERE candidate.held_by_owned AND NOT at_end.alive
    )
    SELECT snapshots.subject(revision.table_id, revision.key, revision.data),
      passed.owner, passed.after_tick, passed.last_tick
    FROM passed,
      snapshots.revision_at(passed.table_id, passed.key, passed.tick) revision
    WHERE passed.owner IS NOT NULL;
END $fn$;

-- The snapshot that recorded the publications of a tick, if the caller may see it.
CREATE FUNCTION snapshots.snapshot_of_publication(at_tick bigint) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT jsonb_build_object('id', snapshot.id::text, 'event', snapshot.event, 'message', snapshot.message)
    FROM snapshots.snapshot snapshot
    WHERE snapshot.publication = at_tick
      AND (snapshots.sees_all() OR snapshots.may_see_snapshot(snapshot)));
END $fn$;
