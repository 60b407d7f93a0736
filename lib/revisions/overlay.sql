-- An overlay: another point, its "base", with other revisions for some records. That of a patched release is stored.
--
-- It is read as a point on live whose cut is its id with a minus sign. So every walk, comparison and copy reads it as
-- it reads any other point. Nothing here takes a lock.
-- Requires: held-overlay.sql

-- A cut, or else that of a commit. A commit that is still open is the reader's own, and reads as now.
CREATE FUNCTION snapshots.sealed_cut(cut bigint, of_commit bigint) RETURNS bigint LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF cut IS NOT NULL THEN RETURN cut; END IF;

  RETURN coalesce(
    (SELECT commit.seq
      FROM snapshots.commit commit
      WHERE commit.id = of_commit
        AND commit.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.@schema@_commit', true)),
    @now@);
END $fn$;

-- The base of an overlay. Any other point is its own base.
CREATE FUNCTION snapshots.base_of(of_live boolean, of_cut bigint, OUT live boolean, OUT cut bigint)
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  stored snapshots.overlay;
BEGIN
  live := of_live;
  cut := of_cut;
  IF (of_cut < 0) IS NOT TRUE THEN RETURN; END IF;

  IF snapshots.is_held(of_cut) THEN
    PERFORM snapshots.require_held(of_cut);
    SELECT true, @now@ INTO live, cut;
    RETURN;
  END IF;

  SELECT * INTO stored FROM snapshots.overlay WHERE overlay.id = -of_cut;
  IF NOT FOUND THEN
    PERFORM snapshots.fail('NOT_FOUND', 'This release has been removed, or was made after this transaction began.');
  END IF;
  live := stored.live;
  cut := snapshots.sealed_cut(stored.cut, stored.commit_id);
END $fn$;

CREATE FUNCTION snapshots.base_cut(cut bigint) RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN cut < 0 THEN (snapshots.base_of(true, cut)).cut ELSE cut END
$fn$;

-- The tick of a record's revision in the overlay with this cut. Null if the record is not there.
CREATE FUNCTION snapshots.overlaid_tick(of_table integer, of_key text, overlay_cut bigint) RETURNS bigint
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  own_tick bigint;
  base record;
BEGIN
  IF snapshots.is_held(overlay_cut) THEN
    SELECT held INTO own_tick FROM snapshots.held_tick(overlay_cut, of_table, of_key) held;
  ELSE
    SELECT laid.revision INTO own_tick
    FROM snapshots.overlay_record laid
    WHERE (laid.table_id, laid.key, laid.overlay_id) = (of_table, of_key, -overlay_cut);
  END IF;
  IF FOUND THEN RETURN own_tick; END IF;

  base := snapshots.base_of(true, overlay_cut);
  RETURN (SELECT below.tick FROM snapshots.state(of_table, of_key, base.live, base.cut) below);
END $fn$;

-- The records that an overlay has over its base. Any other point has none.
CREATE FUNCTION snapshots.overlaid_records(cut bigint) RETURNS SETOF snapshots.node LANGUAGE sql STABLE AS $fn$
  SELECT laid.table_id, laid.key, laid.revision
  FROM snapshots.overlay_record laid
  WHERE cut < 0
    AND laid.overlay_id = -cut
  UNION ALL
  SELECT * FROM snapshots.held_records(cut) WHERE snapshots.is_held(cut)
$fn$;

-- Stores an overlay, and returns its cut. With a null base_cut, the base is what the running transaction commits. It is
-- kept for as long as a release or a choice reads it.
CREATE FUNCTION snapshots.store_overlay(base_live boolean, base_cut bigint, nodes snapshots.node[])
RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  new_id bigint := nextval('snapshots.clock');
BEGIN
  INSERT INTO snapshots.overlay (id, commit_id, cut, live)
  VALUES (new_id, CASE WHEN base_cut IS NULL THEN snapshots.commit_id(new_id) END, base_cut, base_live);

  -- Of several nodes for one record, the first counts.
  INSERT INTO snapshots.overlay_record (overlay_id, table_id, key, revision)
  SELECT DISTINCT ON (node.table_id, node.key) new_id, node.table_id, node.key, node.tick
  FROM unnest(nodes) WITH ORDINALITY node
  ORDER BY node.table_id, node.key, node.ordinality;
  RETURN -new_id;
END $fn$;

-- Removes the overlays that nothing reads any more. It passes over those that another transaction has locked.
CREATE FUNCTION snapshots.drop_unused_overlays() RETURNS void LANGUAGE sql AS $fn$
  WITH dropped AS (
    DELETE FROM snapshots.overlay
    WHERE id IN (
      SELECT unused.id
      FROM snapshots.overlay unused
      WHERE NOT EXISTS (SELECT FROM snapshots.release WHERE release.cut = -unused.id)
        AND NOT EXISTS (SELECT FROM snapshots.choice WHERE choice.cut = -unused.id)
      FOR UPDATE SKIP LOCKED)
    RETURNING id
  )
  DELETE FROM snapshots.overlay_record WHERE overlay_id = ANY (ARRAY(SELECT id FROM dropped))
$fn$;
