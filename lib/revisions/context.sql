-- The context of a write or of a change to live.

-- Stores the context of a write tag, if it has one, and returns its number. The capture trigger does the same inline.
CREATE FUNCTION snapshots.keep_context(of_commit bigint, context jsonb) RETURNS integer LANGUAGE plpgsql STRICT AS $fn$
BEGIN
  INSERT INTO snapshots.context (commit_id, number, author, data)
  VALUES (of_commit, (context ->> 'number')::integer, context -> 'author', context -> 'data')
  ON CONFLICT DO NOTHING;
  RETURN (context ->> 'number')::integer;
END $fn$;

-- The context of a revision, or null if it has none or that has been erased.
CREATE FUNCTION snapshots.context_of(revision snapshots.revision) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF revision.context_number IS NULL THEN RETURN NULL; END IF;
  RETURN (
    SELECT context.data
    FROM snapshots.context
    WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number));
END $fn$;
