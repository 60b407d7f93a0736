-- Making the items of the feed from what revisions/feed-writing.sql has stored. Nothing here takes a lock.
-- The functions keep their plans under the settings of read_feed.
--
-- A transaction is one item or, if it has changed many records, several: its "parts", in the order of table and key.

-- A record or a link in the feed.
CREATE TYPE snapshots.feed_entry AS (table_id integer, key text COLLATE "C", action text);

-- The next records and links that a transaction has put on live or taken off. One that was live neither before nor
-- after is left out.
CREATE FUNCTION snapshots.published_entries(
  fed snapshots.feed_commit, after_table integer, after_key text, max_rows integer
) RETURNS snapshots.feed_entry[] LANGUAGE plpgsql STABLE SET enable_hashagg = off SET enable_sort = off AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (judged.table_id, judged.key, snapshots.feed_action(judged.table_id, judged.is_live))::snapshots.feed_entry
    FROM (
      SELECT publication.table_id, publication.key,
        (array_agg(publication.revision ORDER BY publication.tick DESC))[1] IS NOT NULL AS is_live
      FROM snapshots.published_by(fed.id) publication
      WHERE (publication.table_id, publication.key) > (after_table, after_key)
      GROUP BY publication.table_id, publication.key
    ) judged
    WHERE judged.is_live
      OR (SELECT earlier.alive FROM snapshots.state(judged.table_id, judged.key, true, fed.seq - 1) earlier)
    ORDER BY judged.table_id, judged.key
    LIMIT max_rows);
END $fn$;

-- A transaction's next entries after a record, in order.
CREATE FUNCTION snapshots.feed_entries(
  fed snapshots.feed_commit, after_table integer, after_key text, max_rows integer
) RETURNS snapshots.feed_entry[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  entries snapshots.feed_entry[] := snapshots.published_entries(fed, after_table, after_key, max_rows);
  whole_table integer;
  found_in_whole integer := 0;
  more snapshots.feed_entry[];
BEGIN
  entries := entries || ARRAY(
    SELECT (stored.table_id, stored.key, stored.action)::snapshots.feed_entry
    FROM snapshots.feed_record stored
    WHERE stored.commit_id = fed.id
      AND (stored.table_id, stored.key) > (after_table, after_key)
      AND stored.action IS NOT NULL
    ORDER BY stored.table_id, stored.key
    LIMIT max_rows);

  FOR whole_table IN SELECT id FROM unnest(fed.whole_tables) id WHERE id >= after_table ORDER BY id LOOP
    more := snapshots.whole_table_entries(fed, whole_table,
      CASE WHEN whole_table = after_table THEN after_key END, max_rows);
    entries := entries || more;
    found_in_whole := found_in_whole + cardinality(more);
    EXIT WHEN found_in_whole >= max_rows;
  END LOOP;

  -- Of a record's entries, the first in the array stays.
  RETURN ARRAY(
    SELECT DISTINCT ON (entry.table_id, entry.key) (entry.table_id, entry.key, entry.action)::snapshots.feed_entry
    FROM unnest(entries) WITH ORDINALITY entry
    ORDER BY entry.table_id, entry.key, entry.ordinality
    LIMIT max_rows);
END $fn$;

-- The next records or links that a table had on live after a transaction. With no after_key, the first.
CREATE FUNCTION snapshots.whole_table_entries(
  fed snapshots.feed_commit, of_table integer, after_key text, max_rows integer
) RETURNS snapshots.feed_entry[] LANGUAGE plpgsql STABLE SET enable_hashagg = off SET enable_sort = off AS $fn$
BEGIN
  IF snapshots.is_closure(of_table) THEN RETURN '{}'::snapshots.feed_entry[]; END IF;

  RETURN ARRAY(
    SELECT (of_table, logged.key, snapshots.feed_action(of_table, true))::snapshots.feed_entry
    FROM (
      SELECT DISTINCT revision.key
      FROM snapshots.revision revision
      WHERE revision.table_id = of_table
        AND revision.key >= coalesce(after_key, '')
      ORDER BY revision.key
    ) logged, snapshots.state(of_table, logged.key, true, fed.seq) on_live
    WHERE on_live.alive
      AND logged.key IS DISTINCT FROM after_key
    ORDER BY logged.key
    LIMIT max_rows);
END $fn$;

-- The records and links, and all that owns them, on live just before a cut and at it. One that is on live at both comes
-- twice. No limit applies, since a reader could never get past the item that passes it. Unlike walk_up, this is inlined
-- and works only as far as its rows are taken. Its caller calls require_locators_in_view.
CREATE FUNCTION snapshots.live_owners(entries snapshots.feed_entry[], cut bigint)
RETURNS TABLE (table_id integer, key text) LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE graph(cut, table_id, key, tick) AS (
    SELECT side.cut, on_live.table_id, on_live.key, on_live.tick
    FROM (VALUES (cut - 1), (cut)) side(cut),
      unnest(entries) entry,
      snapshots.state(entry.table_id, entry.key, true, side.cut) on_live
    WHERE on_live.alive
    UNION
    SELECT node.cut, parent.table_id, parent.key, parent.tick
    FROM graph node,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision,
      snapshots.parents(revision.table_id, revision.data, true, node.cut) parent
  )
  SELECT node.table_id, node.key FROM graph node
$fn$;

-- The entries with each link replaced by the record that it belongs to, unless that has an entry of its own.
CREATE FUNCTION snapshots.changed_records(fed snapshots.feed_commit, entries snapshots.feed_entry[])
RETURNS SETOF snapshots.feed_entry LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN QUERY
    SELECT entry.*
    FROM unnest(entries) entry
    WHERE NOT snapshots.is_link(entry.table_id)
    UNION
    SELECT holder.table_id, holder.key, snapshots.feed_action(holder.table_id, true)
    FROM unnest(entries) entry,
      snapshots.head(entry.table_id, entry.key) link,
      snapshots.parents(link.table_id, link.data, true, fed.seq) holder
    WHERE snapshots.is_link(entry.table_id)
      AND holder.table_id <> ALL (fed.whole_tables)
      AND NOT EXISTS (
        SELECT FROM snapshots.published_by(fed.id) own
        WHERE (own.table_id, own.key) = (holder.table_id, holder.key)
        UNION ALL
        SELECT FROM snapshots.feed_record own
        WHERE (own.commit_id, own.table_id, own.key) = (fed.id, holder.table_id, holder.key)
          AND own.action IS NOT NULL
        -- OFFSET 0 keeps it one lookup for each link.
        OFFSET 0);
END $fn$;

-- A record as [table, key, type, action], unless the caller could see it on live neither before the transaction nor
-- after. One that has become another subclass comes twice: first its old type leaves live.
CREATE FUNCTION snapshots.feed_references(fed snapshots.feed_commit, of_table integer, of_key text, its_action text)
RETURNS SETOF jsonb LANGUAGE plpgsql STABLE ROWS 1 AS $fn$
DECLARE
  -- After the transaction, and then before it.
  types text[] := ARRAY(
    SELECT (snapshots.naming(of_table, on_live.data)).type
    FROM (VALUES (fed.seq), (fed.seq - 1)) side(cut), snapshots.state(of_table, of_key, true, side.cut) on_live
    WHERE on_live.alive
      AND (snapshots.sees_all() OR snapshots.may_see(of_table, on_live.data))
    LIMIT CASE WHEN its_action IS NULL THEN 1 END);
BEGIN
  -- One that was on live at neither cut, or has been erased since, has no values by which a policy could allow it.
  IF types = '{}' THEN
    IF NOT snapshots.sees_all(ARRAY[of_table]) THEN RETURN; END IF;
    types := ARRAY[coalesce(
      (SELECT stored.erased_type
        FROM snapshots.feed_record stored
        WHERE (stored.commit_id, stored.table_id, stored.key) = (fed.id, of_table, of_key)),
      (snapshots.naming(of_table, (SELECT head.data FROM snapshots.head(of_table, of_key) head))).type)];
  END IF;

  IF types[2] <> types[1] THEN
    RETURN NEXT jsonb_build_array(of_table, of_key, types[2], snapshots.feed_action(of_table, false));
  END IF;
  RETURN NEXT jsonb_build_array(of_table, of_key, types[1], its_action);
END $fn$;

-- Who made a transaction's changes.
CREATE FUNCTION snapshots.feed_author(fed snapshots.feed_commit) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN coalesce(
    (SELECT first.author FROM snapshots.published_by(fed.id) first ORDER BY first.table_id, first.key LIMIT 1),
    fed.author);
END $fn$;

-- All that one part mentions, with repetitions and with links. The changed records come first, and the owners have no
-- action. The last part also has the owners that erasing has stored. It is inlined.
CREATE FUNCTION snapshots.feed_mentions(fed snapshots.feed_commit, entries snapshots.feed_entry[], is_last boolean)
RETURNS TABLE (table_id integer, key text, action text) LANGUAGE sql STABLE AS $fn$
  SELECT changed.table_id, changed.key, changed.action
  FROM snapshots.changed_records(fed, entries) changed
  UNION ALL
  SELECT owner.table_id, owner.key, NULL
  FROM snapshots.live_owners(entries, fed.seq) owner
  UNION ALL
  SELECT stored.table_id, stored.key, NULL
  FROM snapshots.feed_record stored
  WHERE is_last AND stored.commit_id = fed.id AND stored.action IS NULL
$fn$;

-- The records among these mentions, each once as [table, key, type, action], or null if the caller may see none.
CREATE FUNCTION snapshots.feed_affected(fed snapshots.feed_commit, mentions snapshots.feed_entry[])
RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.require_locators_in_view(false);
  RETURN (
    WITH merged AS (
      SELECT mention.table_id, mention.key, max(mention.action) AS action
      FROM unnest(mentions) mention
      WHERE NOT snapshots.is_link(mention.table_id)
      GROUP BY mention.table_id, mention.key
    )
    SELECT jsonb_agg(named.reference ORDER BY merged.table_id, merged.key, named.place)
    FROM merged,
      snapshots.feed_references(fed, merged.table_id, merged.key, merged.action)
        WITH ORDINALITY named(reference, place));
END $fn$;
