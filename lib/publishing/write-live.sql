-- The one writer of live. A record is live at the revision that its latest publication names.
-- Chosen changes come here through door.sql. Only writeLive and deletes that take effect at once come by themselves.

-- Takes the lock on live until the transaction ends, and returns a new tick. Changes to live take turns.
-- As a row update, the lock also fails a transaction whose view of live is stale.
CREATE FUNCTION snapshots.lock_live() RETURNS bigint LANGUAGE plpgsql AS $fn$
BEGIN
  UPDATE snapshots.installation SET live_changes = live_changes + 1;
  RETURN nextval('snapshots.clock');
END $fn$;

-- The revisions that give the owners of a tick's publications their values. See changes/ignored-columns.sql.
CREATE FUNCTION snapshots.revise_derived(
  content snapshots.content_table, plan snapshots.live_plan, at_tick bigint, by_author jsonb
) RETURNS snapshots.node[] LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
BEGIN
  -- Any writer's delete may lead here, by a trigger.
  IF pg_trigger_depth() = 0 THEN PERFORM snapshots.require_application(); END IF;
  RETURN ARRAY(
    SELECT (content.id, key, snapshots.revise_live(content.id, key, value, by_author))::snapshots.node
    FROM jsonb_each(snapshots.derived_values(content, plan, snapshots.live_changes(at_tick), @now@)));
END $fn$;

-- Writes a plan's publications, and makes the live tables and the feed follow them. The tick comes from lock_live.
CREATE FUNCTION snapshots.write_live(
  plan snapshots.live_plan, at_tick bigint, by_author jsonb, OUT is_as_planned boolean
) LANGUAGE plpgsql AS $fn$
DECLARE
  own_commit bigint := snapshots.commit_id(at_tick);
  own_context integer := snapshots.keep_context(own_commit, snapshots.write_tag() -> 'context');
BEGIN
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, author, context_number)
  SELECT at_tick, own_commit, change.tick, change.table_id, true, change.key, by_author, own_context
  FROM unnest(plan.changes) change
  -- A table that is not staged is always live, and the rows of a closure table follow from its tree.
  WHERE snapshots.is_staged(change.table_id)
    AND NOT snapshots.is_closure(change.table_id)
  ORDER BY change.table_id, change.key;

  -- A record that the caller has named gets its publisher and its time even if its own row is as it was. That
  -- publication repeats its live revision, and does not count as changed.
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, request, author, context_number)
  SELECT DISTINCT ON (named.table_id, named.key)
    at_tick, own_commit, on_live.tick, named.table_id, false, named.key, named.action, by_author, own_context
  FROM unnest(plan.named) named
  LEFT JOIN LATERAL snapshots.state(named.table_id, named.key, true, @now@) on_live ON true
  ORDER BY named.table_id, named.key, named.action DESC
  ON CONFLICT (table_id, key, tick) DO UPDATE SET request = excluded.request;

  -- An owner's ignored columns follow what it owns.
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, author, context_number)
  SELECT at_tick, own_commit, revised.tick, revised.table_id, true, revised.key, by_author, own_context
  FROM snapshots.deriving_tables() content,
    unnest(snapshots.revise_derived(content, plan, at_tick, by_author)) revised
  ON CONFLICT (table_id, key, tick) DO UPDATE SET revision = excluded.revision, changed = true;
  is_as_planned := NOT FOUND;

  PERFORM snapshots.apply_live(at_tick);
END $fn$;
