-- Reading an item with many owners, such as that of an image which thousands of pages share. A cursor of PostgreSQL's
-- spreads its walk over many short statements, which all see the log as it was at the first.
-- Requires: read-feed.sql

-- Opens a cursor with a row for each mention of the next item: its references, or null. Returns the cursor's name as
-- `portal`, with the item's `heading`, or null if no item is left.
CREATE FUNCTION snapshots.open_mentions(place jsonb, cut bigint, part_size integer) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  part snapshots.feed_part := snapshots.next_feed_part(snapshots.checked_position(place, cut), cut, part_size);
  portal refcursor;
BEGIN
  IF part.next_place IS NULL THEN RETURN NULL; END IF;

  OPEN portal NO SCROLL FOR
    SELECT (
      SELECT jsonb_agg(reference)
      FROM snapshots.feed_references(part.fed, mention.table_id, mention.key, mention.action) reference
      WHERE NOT snapshots.is_link(mention.table_id))
    FROM snapshots.feed_mentions(part.fed, part.entries, part.is_last) mention;
  PERFORM snapshots.require_locators_in_view(false);
  RETURN jsonb_build_object('portal', portal, 'heading', snapshots.feed_heading(part.fed, part.next_place));
END $fn$;

-- The same, up to now.
CREATE FUNCTION snapshots.open_large_item(place jsonb, part_size integer) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  cut bigint := snapshots.settled_feed_cut();
BEGIN
  -- This statement sees what was committed while the one above waited.
  RETURN (SELECT snapshots.open_mentions(place, cut, part_size) FROM snapshots.installation);
END $fn$;

-- The references of the cursor's next `mentions`, and whether it `isDone`. It is then closed.
CREATE FUNCTION snapshots.fetch_mentions(portal refcursor) RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  mentions jsonb[] := '{}'::jsonb[];
  mention jsonb;
  is_done boolean;
BEGIN
  FOR counter IN 1..snapshots.mentions_at_once() LOOP
    FETCH portal INTO mention;
    is_done := NOT FOUND;
    EXIT WHEN is_done;
    IF mention IS NOT NULL THEN mentions := array_append(mentions, mention); END IF;
  END LOOP;

  IF is_done THEN CLOSE portal; END IF;
  RETURN jsonb_build_object('mentions', mentions, 'isDone', is_done);
END $fn$;
