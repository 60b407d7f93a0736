-- Finds the "moments" of a record's timeline: its snapshots, and the transactions that changed its graph with no event.
-- A moment's "place" is a snapshot's id or a transaction's seq. Both come from one clock. Nothing here takes a lock.

-- Whether the write that a snapshot's event was about has no author. Then the author came only with the event.
CREATE FUNCTION snapshots.has_unsigned_origin(snapshot snapshots.snapshot) RETURNS boolean
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN EXISTS (
    SELECT FROM snapshots.snapshot_item item, snapshots.revision_at(item.table_id, item.key, item.tick) revision
    WHERE (item.snapshot_id, item.table_id, item.key) = (snapshot.id, snapshot.origin_table, snapshot.origin_key)
      AND item.covers
      AND revision.author IS NULL);
END $fn$;

-- Whether a revision is part of the action that a snapshot records. A snapshot covers every earlier change that no
-- other has, but only those of its own author, made just before it, are its own work. A publish edits nothing.
CREATE FUNCTION snapshots.is_work_of(revision snapshots.revision, committed_at timestamptz, snapshot snapshots.snapshot)
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT revision.commit_id = snapshot.commit_id OR CASE
    WHEN snapshot.publication IS NOT NULL OR snapshot.restored IS NOT NULL THEN false
    WHEN snapshot.request_ticks IS NOT NULL THEN revision.tick = ANY (snapshot.request_ticks)
    WHEN committed_at < snapshot.created_at - interval '1 minute' THEN false
    WHEN snapshot.author IS NULL THEN true
    WHEN revision.author IS NULL THEN snapshots.has_unsigned_origin(snapshot)
    ELSE snapshots.is_author(revision.author, snapshot.author)
      AND snapshots.is_author(revision.author -> 'onBehalfOf', snapshot.author -> 'onBehalfOf')
  END
$fn$;

-- A record's revisions from the one that it had at a cut, up to a tick. It is inlined into its callers.
CREATE FUNCTION snapshots.revisions_from(of_table integer, of_key text, from_cut bigint, below_tick bigint)
RETURNS SETOF snapshots.revision LANGUAGE sql STABLE AS $fn$
  -- Each OFFSET 0 keeps the first tick a bound of the index scan, and not a test of each revision.
  SELECT later.*
  FROM (SELECT coalesce(max(tick), 0) AS tick FROM snapshots.state(of_table, of_key, false, from_cut) OFFSET 0) first,
    LATERAL (
      SELECT *
      FROM snapshots.revision revision
      WHERE revision.table_id = of_table
        AND revision.key = of_key
        AND revision.tick >= first.tick
        AND revision.tick < below_tick
      OFFSET 0) later
$fn$;

-- For each table that owns anything, the columns that say what a row of it owns.
CREATE FUNCTION snapshots.owning_columns() RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT jsonb_object_agg(listed.owner_table, listed.names)
  FROM (
    SELECT ownership.owner_table, array_agg(DISTINCT name) AS names
    FROM snapshots.ownership ownership,
      unnest(ownership.owner_columns || ARRAY(SELECT jsonb_object_keys(ownership.owner_match))) name
    GROUP BY ownership.owner_table
  ) listed
$fn$;

-- The place from which no record of a graph has more than `count` revisions, up to below_place. It is at least
-- from_place. Reading from there on takes the same work, however many edits came before.
CREATE FUNCTION snapshots.recent_place(
  of_table integer, of_key text, from_place bigint, below_place bigint, count integer)
RETURNS bigint LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    WITH RECURSIVE member(table_id, key) AS (
      SELECT of_table, of_key COLLATE "C"
      UNION
      SELECT candidate.table_id, candidate.key COLLATE "C"
      FROM member,
        snapshots.revision_before(member.table_id, member.key, below_place) owner,
        snapshots.maybe_owned(owner.table_id, owner.data) candidate
      WHERE snapshots.is_owner(member.table_id)
    )
    SELECT greatest(from_place, max(sealed.seq))
    FROM member,
      LATERAL (
        SELECT revision.commit_id
        FROM snapshots.revision
        WHERE (revision.table_id, revision.key) = (member.table_id, member.key)
          AND revision.tick >= from_place AND revision.tick < below_place
        ORDER BY revision.tick DESC
        OFFSET count
        LIMIT 1) oldest,
      LATERAL (SELECT seq FROM snapshots.commit WHERE commit.id = oldest.commit_id LIMIT 1) sealed
    WHERE sealed.seq < below_place);
END $fn$;

-- Every record and link that was in a record's draft graph between two places, and some that were not.
CREATE FUNCTION snapshots.possible_members(of_table integer, of_key text, from_place bigint, below_place bigint)
RETURNS SETOF snapshots.logged_key LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  owning jsonb := snapshots.owning_columns();
BEGIN
  RETURN QUERY
    WITH RECURSIVE member(table_id, key) AS (
      SELECT of_table, of_key COLLATE "C"
      UNION
      SELECT candidate.table_id, candidate.key COLLATE "C"
      FROM member,
        LATERAL (
          -- Most revisions own the same records, so only those that differ in these columns are followed.
          SELECT DISTINCT (
            SELECT jsonb_object_agg(name, revision.data -> name)
            FROM jsonb_array_elements_text(owning -> member.table_id::text) name) AS data
          FROM snapshots.revisions_from(member.table_id, member.key, from_place, below_place) revision
          WHERE snapshots.is_owner(member.table_id)
        ) owner,
        snapshots.maybe_owned(member.table_id, owner.data) candidate
    )
    SELECT member.table_id, member.key FROM member WHERE NOT snapshots.is_closure(member.table_id);
END $fn$;

-- The transactions between two places that may have changed a record's graph with no event of their own, last first.
-- `nodes` are the revisions, as JSON arrays of table, key and tick.
CREATE FUNCTION snapshots.eventless_commits(
  of_table integer, of_key text, from_place bigint, below_place bigint, max_rows integer)
RETURNS TABLE (place bigint, committed_at timestamptz, author jsonb, nodes jsonb)
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT sealed.seq,
      sealed.committed_at,
      (array_agg(revision.author ORDER BY revision.tick DESC))[1],
      jsonb_agg(jsonb_build_array(revision.table_id, revision.key, revision.tick::text))
    FROM snapshots.possible_members(of_table, of_key, from_place, below_place) member,
      snapshots.revisions_from(member.table_id, member.key, from_place, below_place) revision,
      -- LIMIT 1 keeps this one lookup for each revision.
      LATERAL (SELECT * FROM snapshots.commit WHERE commit.id = revision.commit_id LIMIT 1) sealed
    WHERE revision.tick > 0
      AND sealed.seq >= from_place
      AND sealed.seq < below_place
      AND NOT EXISTS (
        SELECT
        FROM (
          -- Its own snapshot is the first to cover it, unless requests have overlapped.
          SELECT item.snapshot_id, row_number() OVER (ORDER BY item.tick, item.snapshot_id) AS place
          FROM snapshots.snapshot_item item
          WHERE item.table_id = revision.table_id AND item.key = revision.key
            AND item.covers
            AND item.tick >= revision.tick
          ORDER BY item.tick, item.snapshot_id
          LIMIT 5
        ) covering,
        LATERAL (
          SELECT stored AS whole FROM snapshots.snapshot stored WHERE stored.id = covering.snapshot_id LIMIT 1
        ) snapshot
        WHERE (covering.place = 1 OR (snapshot.whole).request_ticks IS NOT NULL)
          AND snapshots.is_work_of(revision, sealed.committed_at, snapshot.whole))
    GROUP BY sealed.seq, sealed.committed_at
    ORDER BY sealed.seq DESC
    LIMIT max_rows;
END $fn$;

-- The snapshots below a place that hold a record, of those that the caller may see. It is inlined into its callers.
CREATE FUNCTION snapshots.snapshots_holding(of_table integer, of_key text, below_place bigint)
RETURNS TABLE (id bigint, created_at timestamptz, author jsonb, event text, whole snapshots.snapshot)
LANGUAGE sql STABLE AS $fn$
  SELECT item.snapshot_id,
    coalesce((SELECT committed_at FROM snapshots.commit WHERE commit.id = snapshot.commit_id), snapshot.created_at),
    snapshot.author, snapshot.event, snapshot.whole
  FROM snapshots.snapshot_item item,
    -- LIMIT 1 keeps this one lookup for each item.
    LATERAL (
      SELECT stored.*, stored AS whole FROM snapshots.snapshot stored WHERE stored.id = item.snapshot_id LIMIT 1
    ) snapshot
  WHERE item.table_id = of_table AND item.key = of_key
    AND item.snapshot_id < below_place
    AND ((SELECT snapshots.sees_all()) OR snapshots.may_see_item(item) AND snapshots.may_see_snapshot(snapshot.whole))
$fn$;
