-- Erasing an author from all that they did, and from all that was done on their behalf.

-- What is left of an author that names the erased one. An agent stays if only the one whom it worked for goes.
CREATE FUNCTION snapshots.author_without(author jsonb, erased jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN NOT snapshots.is_author(author, erased) THEN author - 'onBehalfOf' END
$fn$;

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
  SET context = NULL, override = CASE WHEN override IS NOT NULL THEN '(erased)' END
  WHERE snapshots.names_author(author, erased) OR snapshots.names_author(context -> 'author', erased);
  PERFORM FROM snapshots.batch WHERE snapshots.names_author(author, erased) FOR NO KEY UPDATE;
  PERFORM snapshots.lock_live();

  -- A context goes if it was given with this author, or if a write or a publish of theirs has it.
  DELETE FROM snapshots.context
  WHERE snapshots.names_author(context.author, erased);
  DELETE FROM snapshots.context USING snapshots.revision
  WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number)
    AND snapshots.names_author(revision.author, erased);
  DELETE FROM snapshots.context USING snapshots.publication
  WHERE (context.commit_id, context.number) = (publication.commit_id, publication.context_number)
    AND snapshots.names_author(publication.author, erased);

  FOREACH log_table IN ARRAY
    '{feed_commit,revision,publication,snapshot,release,schedule,batch,verdict,preview}'::text[]
  LOOP
    EXECUTE snapshots.render($sql$
      UPDATE {log_table}
      SET author = snapshots.author_without(author, $1)
      WHERE snapshots.names_author(author, $1)
    $sql$, jsonb_build_object('log_table', format('snapshots.%I', log_table)))
    USING erased;
    GET DIAGNOSTICS changed = ROW_COUNT;
    -- The feed only repeats who published or wrote, so it is not counted.
    IF log_table <> 'feed_commit' THEN total := total + changed; END IF;
  END LOOP;
  RETURN total;
END $fn$;
