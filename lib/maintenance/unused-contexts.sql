-- Removing a context once pruning or erasing has removed the last revision or publication that has it.

-- Looks at the contexts of these commits. The caller has the lock on pruning.
CREATE FUNCTION snapshots.drop_unused_contexts(commit_ids bigint[]) RETURNS void
LANGUAGE plpgsql @by_index@ SET enable_sort = off AS $fn$
DECLARE
  all_tables integer[] := ARRAY(SELECT id FROM snapshots.content_table);
  of_commit bigint;
  last_tick bigint;
  used integer[];
BEGIN
  FOR of_commit IN SELECT DISTINCT context.commit_id FROM snapshots.context WHERE context.commit_id = ANY (commit_ids)
  LOOP
    -- A transaction's ticks lie between its id and its seq. The running one has no seq yet.
    last_tick := coalesce((SELECT commit.seq FROM snapshots.commit WHERE commit.id = of_commit), @now@);
    used := ARRAY(
      SELECT remaining.context_number
      FROM unnest(all_tables) logged(id), LATERAL (
        SELECT revision.context_number
        FROM snapshots.revision revision
        WHERE revision.table_id = logged.id
          AND revision.tick BETWEEN of_commit AND last_tick
          -- The predicate of the index by time, which the order makes the only one that will do.
          AND revision.commit_id <> 0
          AND revision.commit_id = of_commit
          AND revision.context_number IS NOT NULL
        ORDER BY revision.tick
      ) remaining
      -- Most transactions have one context, and then the first revision that is left settles it.
      LIMIT (SELECT CASE WHEN count(*) <= 1 THEN 1 END FROM snapshots.context WHERE context.commit_id = of_commit));

    DELETE FROM snapshots.context
    WHERE context.commit_id = of_commit
      AND context.number NOT IN (SELECT unnest(used))
      AND NOT EXISTS (
        SELECT FROM snapshots.publication made
        WHERE (made.commit_id, made.context_number) = (of_commit, context.number)
          -- The predicate of the index by commit.
          AND made.commit_id <> 0 AND made.changed
        OFFSET 0);
  END LOOP;
END $fn$;
