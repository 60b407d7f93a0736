-- Making the database fit the content model, and the log fit the tables.
--
-- catch_up and refresh set row_security off. Rows that a policy hides would be logged as deleted, and with that
-- setting PostgreSQL refuses the read instead.

-- Reconciles the tables that may have been written unseen, and returns the number of revisions written.
-- It runs no DDL, so any role may call it.
CREATE FUNCTION snapshots.catch_up() RETURNS bigint
LANGUAGE plpgsql SECURITY DEFINER @canonical@ SET row_security = off AS $fn$
DECLARE
  content snapshots.content_table;
  written bigint := 0;
BEGIN
  FOR content IN
    SELECT *
    FROM snapshots.content_table candidate
    WHERE candidate.active AND candidate.trigger_mark <> snapshots.trigger_mark(candidate)
    ORDER BY candidate.id
  LOOP
    -- A migration has just run. That is for an install to follow, and must not pass for edits.
    CONTINUE WHEN snapshots.converted_columns(content.id) <> '{}';
    written := written + snapshots.reconcile(content.id, false);
    PERFORM snapshots.follow_table(content);

    -- A restored table has another oid, and may number its columns anew. Renames are found by both.
    UPDATE snapshots.content_table caught_up
    SET trigger_mark = snapshots.trigger_mark(caught_up),
      relation = snapshots.draft_name(caught_up)::regclass::oid::bigint
    WHERE caught_up.id = content.id;

    UPDATE snapshots.content_column stored_column
    SET ordinal = attribute.attnum
    FROM pg_attribute attribute
    WHERE stored_column.table_id = content.id
      AND attribute.attrelid = snapshots.draft_name(content)::regclass
      AND attribute.attname = stored_column.name;

    PERFORM snapshots.record_catalog(content);
    DELETE FROM snapshots.early_write WHERE table_id = content.id AND new_columns = '{}';
  END LOOP;

  -- A column that live violates is left to the next install.
  PERFORM snapshots.record_required_columns(registered)
  FROM snapshots.content_table registered
  WHERE registered.active AND snapshots.newly_violated_columns(registered.id) = '{}';
  RETURN written;
END $fn$;

-- Publishes each revision of a table as of its own commit, so that live has the same past as the draft.
CREATE FUNCTION snapshots.publish_whole_history(of_table integer) RETURNS void LANGUAGE sql AS $fn$
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, author)
  SELECT tick, commit_id, CASE WHEN alive THEN tick END, table_id, true, key, author
  FROM snapshots.revision
  WHERE table_id = of_table AND tick >= 0
  ON CONFLICT DO NOTHING
$fn$;

-- For a table that has become always live: the records that were deleted in the draft have just left live.
CREATE FUNCTION snapshots.feed_pending_deletions(of_table integer) RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.feed_records(of_table, array_agg(published.key), 'DELETED', NULL)
  FROM (
    SELECT DISTINCT ON (key) key, revision
    FROM snapshots.publication
    WHERE table_id = of_table
    ORDER BY key, tick DESC
  ) published, snapshots.head(of_table, published.key) head
  WHERE published.revision IS NOT NULL
    AND NOT head.alive
$fn$;

-- Records the model, and builds all that it needs. The caller holds the install's lock. With leaves_indexes, it takes
-- the steps of indexes.sql afterwards.
CREATE FUNCTION snapshots.install(model jsonb, leaves_indexes boolean) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  always_live integer[] := ARRAY(SELECT id FROM snapshots.content_table WHERE NOT staged);
  staged_before integer[] := ARRAY(SELECT id FROM snapshots.content_table WHERE staged AND active);
  without_soft_delete integer[] := ARRAY(SELECT id FROM snapshots.content_table WHERE delete_column IS NULL);
  earlier_ownerships snapshots.ownership[] := ARRAY(SELECT ownership FROM snapshots.ownership ownership);
BEGIN
  PERFORM snapshots.register(model);
  PERFORM snapshots.untrace_losses(snapshots.newly_owned_tables(earlier_ownerships));
  PERFORM snapshots.require_capturable(model);
  PERFORM snapshots.build_flags();

  -- What was always live stays live when its entity gains a draft.
  PERFORM snapshots.publish_whole_history(content.id)
  FROM snapshots.content_table content
  WHERE content.staged AND content.id = ANY (always_live);

  PERFORM snapshots.refuse_copied_drafts(content)
  FROM snapshots.content_table content
  WHERE content.active AND content.staged AND content.baseline_at IS NULL AND NOT content.config ? 'isClosure'
    AND NOT model ? 'baseline';

  PERFORM snapshots.refresh(model ->> 'baseline' IS DISTINCT FROM 'draft', leaves_indexes);
  PERFORM snapshots.feed_pending_deletions(content.id)
  FROM snapshots.content_table content
  WHERE NOT content.staged AND content.active AND content.id = ANY (staged_before);

  -- A column that the log has held all along may only now be known to mark deletions.
  PERFORM snapshots.mark_soft_deletions(content)
  FROM snapshots.content_table content
  WHERE content.delete_column IS NOT NULL AND content.id = ANY (without_soft_delete);
END $fn$;
