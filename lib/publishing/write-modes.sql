-- What follows the capture of a write that was made in a stage, or inside writeLive.

-- The end of a capture that is read-only or goes live at once.
CREATE FUNCTION snapshots.obey_tag(table_id integer, keys text[], tag jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF tag ->> 'mode' = 'read-only' THEN
    IF tag ? 'onLive' AND snapshots.is_open_link(snapshots.content(table_id)) THEN RETURN; END IF;
    PERFORM snapshots.fail('READ_ONLY_STAGE', format('%s cannot be written outside the draft. '
      'Write inside StageService.run(''draft'', ...) or under @Stage(''draft'').', (snapshots.content(table_id)).type));
  END IF;
  PERFORM snapshots.publish_rows(table_id, keys, tag -> 'author');
END $fn$;

-- For writes that go live at once: each row as it is now, with no regard to its graph.
CREATE FUNCTION snapshots.publish_rows(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE at_tick bigint := snapshots.lock_live();
BEGIN
  PERFORM snapshots.set_live(ARRAY(SELECT (of_table, h.key, CASE WHEN h.alive THEN h.tick END)::snapshots.node
    FROM unnest(keys) k, snapshots.head(of_table, k) h), at_tick, by_author);
  PERFORM snapshots.apply_live(at_tick);
END $fn$;
