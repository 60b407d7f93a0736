-- Erasing an author from all that they did.

-- Returns the number of entries that named the author. It takes the lock on live: see erase-locks.sql.
CREATE FUNCTION snapshots.erase_author(erased jsonb) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  log_table text;
  changed bigint;
  total bigint := 0;
BEGIN
  PERFORM snapshots.hold_off_maintenance();
  -- A schedule or a batch that is being published has its row, and will want the lock on live.
  UPDATE snapshots.schedule
  SET context = NULL
  WHERE author @> (erased - 'name') OR context -> 'author' @> (erased - 'name');
  PERFORM FROM snapshots.batch WHERE author @> (erased - 'name') FOR NO KEY UPDATE;
  PERFORM snapshots.lock_live();

  -- A context goes if it was given with this author, or if a write or a publish of theirs has it.
  DELETE FROM snapshots.context
  WHERE context.author @> (erased - 'name');
  DELETE FROM snapshots.context USING snapshots.revision
  WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number)
    AND revision.author @> (erased - 'name');
  DELETE FROM snapshots.context USING snapshots.publication
  WHERE (context.commit_id, context.number) = (publication.commit_id, publication.context_number)
    AND publication.author @> (erased - 'name');

  -- The feed only repeats who published or wrote, so it is not counted.
  UPDATE snapshots.feed_commit
  SET author = NULL
  WHERE author ->> 'type' = erased ->> 'type' AND author ->> 'id' = erased ->> 'id';

  FOREACH log_table IN ARRAY '{revision,publication,snapshot,release,schedule,batch,preview}'::text[] LOOP
    EXECUTE snapshots.render($sql$
      UPDATE {log_table}
      SET author = NULL
      WHERE author ->> 'type' = $1 AND author ->> 'id' = $2
    $sql$, jsonb_build_object('log_table', format('snapshots.%I', log_table)))
    USING erased ->> 'type', erased ->> 'id';
    GET DIAGNOSTICS changed = ROW_COUNT;
    total := total + changed;
  END LOOP;
  RETURN total;
END $fn$;
