-- The records whose state is not "published", worked out upwards from the unmatched ones. Nothing here takes a lock.
-- They get the states that `status` gives.

CREATE TYPE snapshots.pending_record AS (table_id integer, key text COLLATE "C", tick bigint, state text);

-- The records of the draft whose graph differs from live because of these unmatched ones.
CREATE FUNCTION snapshots.graphs_with(unmatched snapshots.unmatched_record[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  -- The limits are for one graph, and this walk is through many.
  RETURN snapshots.walk_up(ARRAY(
    SELECT (member.table_id, member.key, member.draft_tick)::snapshots.node
    FROM unnest(unmatched) member
    WHERE member.alive
    UNION
    -- The owners that a record hangs from on live, unless it has moved to another. See compare_cut_records.
    SELECT (owner.table_id, owner.key, owner.tick)::snapshots.node
    FROM unnest(unmatched) member,
      snapshots.revision_at(member.table_id, member.key, member.live_tick) on_live,
      snapshots.parents(on_live.table_id, on_live.data, false, @now@) owner
    WHERE CASE
      WHEN on_live.alive AND owner.held_by_owned
        THEN NOT snapshots.has_moved(on_live.table_id, on_live.key, on_live.data) END
  ), false, @now@, @no_limits@);
END $fn$;

-- The records of these tables that are in one of the states: 'draft', 'modified', or 'deleted' and still live.
CREATE FUNCTION snapshots.pending_records(tables integer[], states text[]) RETURNS SETOF snapshots.pending_record
LANGUAGE plpgsql STABLE ROWS 10 @by_index@ AS $fn$
DECLARE
  wants_modified boolean := 'modified' = ANY (states);
  searched integer[] := CASE WHEN wants_modified THEN snapshots.tables_below(tables) ELSE tables END;
  unmatched snapshots.unmatched_record[] := ARRAY(SELECT member FROM snapshots.unmatched_records(searched) member);
BEGIN
  RETURN QUERY
    SELECT member.table_id, member.key, member.draft_tick, own.state
    FROM unnest(unmatched) member,
      LATERAL (VALUES (CASE WHEN NOT member.alive THEN 'deleted' WHEN member.live_tick IS NULL THEN 'draft' END))
        own(state)
    WHERE member.table_id = ANY (tables)
      AND own.state = ANY (states);

  IF NOT wants_modified THEN RETURN; END IF;
  RETURN QUERY
    SELECT node.table_id, node.key, node.tick, 'modified'::text
    FROM unnest(snapshots.graphs_with(unmatched)) node, snapshots.state(node.table_id, node.key, true, @now@) on_live
    WHERE node.table_id = ANY (tables);
END $fn$;

-- One page of the pending records that the caller may see, after a given one: in the order of the tables, then by key.
-- With "types", only those. With a locale, only those that a publish of that locale would change. That takes a walk
-- for each, within `limits`.
CREATE FUNCTION snapshots.pending_page(tables integer[], types text[], after_table integer, after_key text,
  max_rows integer, locale text, limits snapshots.limits)
RETURNS TABLE (subject jsonb, state text, unpublished_at timestamptz) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  sees_all boolean := snapshots.sees_all();
BEGIN
  PERFORM snapshots.require_current_log(tables);
  RETURN QUERY
    SELECT snapshots.subject(head.table_id, head.key, head.data), pending.state,
      CASE WHEN pending.state = 'draft' THEN snapshots.left_live_at(head.table_id, head.key) END
    FROM (
      SELECT *
      FROM snapshots.pending_records(tables, '{draft,modified,deleted}') listed,
        array_position(tables, listed.table_id) place
      WHERE (place, listed.key) > (coalesce(array_position(tables, after_table), 0), after_key)
      ORDER BY place, listed.key
    ) pending, snapshots.revision_at(pending.table_id, pending.key, pending.tick) head
    WHERE (sees_all OR snapshots.may_see(head.table_id, head.data))
      AND (types IS NULL OR (snapshots.naming(head.table_id, head.data)).type = ANY (types))
      AND CASE
        WHEN locale IS NULL THEN true
        WHEN pending.state <> 'modified' THEN NOT snapshots.is_of_other_locale(head.table_id, head.data, locale)
        ELSE snapshots.draft_differs_from(head.table_id, head.key, true, @now@, locale, limits) END
    ORDER BY pending.place, pending.key
    LIMIT max_rows;
END $fn$;

-- For each table that has any, how many records the last tally found unmatched. It counts up to "most" in each.
CREATE FUNCTION snapshots.unmatched_counts(most integer) RETURNS jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_object_agg(tally.table_id, counted.records), '{}')
    FROM snapshots.tally, LATERAL (
      SELECT count(*) AS records
      FROM (SELECT FROM snapshots.unmatched stored WHERE stored.table_id = tally.table_id LIMIT most) some_of_them
    ) counted
    WHERE counted.records > 0);
END $fn$;

-- The subjects of the records at the top of all that owns a record, on live or in the draft. Empty if it is at the top
-- itself, or if its owners form a circle. A part of a soft-deleted record still names that record, which is then its
-- top. Only those that the caller may see.
CREATE FUNCTION snapshots.top_owners(of_table integer, of_key text, live boolean) RETURNS jsonb[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    WITH top AS (
      SELECT owner.table_id, owner.key, owner.data
      FROM snapshots.state(of_table, of_key, live, @now@) own,
        unnest(snapshots.walk_up(ARRAY[(of_table, of_key, own.tick)::snapshots.node], live, @now@, @no_limits@)) above,
        snapshots.revision_at(above.table_id, above.key, above.tick) owner
      WHERE NOT snapshots.is_link(owner.table_id)
        AND NOT EXISTS (SELECT FROM snapshots.parents(owner.table_id, owner.data, live, @now@))
    ), found_owner AS (
      SELECT * FROM top
      UNION ALL
      SELECT deleted.table_id, deleted.key, deleted.data
      FROM top,
        snapshots.maybe_owners(top.table_id, top.data) candidate,
        snapshots.head(candidate.table_id, candidate.key) deleted
      WHERE NOT live
        AND candidate.held_by_owned
        AND NOT deleted.alive
        AND deleted.data @> candidate.must
    )
    SELECT snapshots.subject(owner.table_id, owner.key, owner.data)
    FROM found_owner owner
    WHERE (owner.table_id, owner.key) <> (of_table, of_key)
      AND snapshots.may_see(owner.table_id, owner.data));
END $fn$;
