-- Reading the context that the capture trigger has stored.

-- The context of a revision, or null if it has none or that has been erased.
CREATE FUNCTION snapshots.context_of(revision snapshots.revision) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF revision.context_number IS NULL THEN RETURN NULL; END IF;
  RETURN (
    SELECT context.data
    FROM snapshots.context
    WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number));
END $fn$;
