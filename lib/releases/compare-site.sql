-- Comparing the whole site at two points. Nothing here takes a lock.

-- Each record of maybe_different once, in key order, from a given one on. It is inlined into its caller.
-- If there are many, "changed" is null. Then it goes through all keys, so that a page need not sort them all.
CREATE FUNCTION snapshots.keys_in_order(changed snapshots.logged_key[], first_table integer, first_key text)
RETURNS SETOF snapshots.logged_key LANGUAGE sql STABLE AS $fn$
  (
    SELECT DISTINCT listed.table_id, listed.key
    FROM unnest(changed) listed
    WHERE (listed.table_id, listed.key) >= (first_table, first_key)
    ORDER BY listed.table_id, listed.key
  ) UNION ALL (
    SELECT DISTINCT revision.table_id, revision.key
    FROM snapshots.revision revision
    WHERE changed IS NULL
      AND (revision.table_id, revision.key) >= (first_table, first_key)
    ORDER BY revision.table_id, revision.key
  )
  ORDER BY table_id, key
$fn$;

-- The records and links that differ between two points, in key order, after a given one.
-- A state that the caller may not see is left out.
CREATE FUNCTION snapshots.compare_site(
  from_live boolean, from_cut bigint, to_live boolean, to_cut bigint,
  after_table integer, after_key text, max_rows integer)
RETURNS SETOF jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  many constant integer := 50000;
  sees_all boolean := snapshots.sees_all();
  changed snapshots.logged_key[];
BEGIN
  PERFORM snapshots.readable(from_live, from_cut), snapshots.readable(to_live, to_cut);
  changed := ARRAY(SELECT listed FROM snapshots.maybe_different(from_live, from_cut, to_live, to_cut, many) listed);
  IF cardinality(changed) = many THEN changed := NULL; END IF;

  RETURN QUERY
    SELECT jsonb_build_object(
      'subject', snapshots.subject(logged.table_id, logged.key, coalesce(after.data, before.data)),
      'ends', CASE WHEN snapshots.is_link(logged.table_id)
        THEN snapshots.link_ends(logged.table_id, coalesce(after.data, before.data)) END,
      'action', CASE WHEN before.alive IS NOT TRUE THEN 'CREATED' WHEN after.alive THEN 'MODIFIED' ELSE 'DELETED' END,
      'columns', CASE WHEN before.alive AND after.alive
        THEN snapshots.visible_changes(logged.table_id, before.data, after.data) ELSE '{}' END)
    FROM snapshots.keys_in_order(changed, after_table, after_key) logged
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, from_live, from_cut) before
      ON sees_all OR snapshots.may_see(before.table_id, before.data)
    LEFT JOIN LATERAL snapshots.state(logged.table_id, logged.key, to_live, to_cut) after
      ON sees_all OR snapshots.may_see(after.table_id, after.data)
    WHERE CASE
      WHEN before.tick = after.tick OR (logged.table_id, logged.key) = (after_table, after_key) THEN false
      WHEN snapshots.is_closure(logged.table_id) THEN false
      WHEN before.alive AND after.alive THEN NOT snapshots.same(logged.table_id, before.data, after.data)
      ELSE before.alive OR after.alive END
    ORDER BY logged.table_id, logged.key
    LIMIT max_rows;
END $fn$;
