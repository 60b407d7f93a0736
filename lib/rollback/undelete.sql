-- Restoring a deleted record: choosing the changes that were its deletion, and undoing them.
-- Requires: reversal.sql

-- The revisions that a record has got since it was last alive. There may be several: a soft delete, then edits of the
-- row, then its removal for good.
CREATE FUNCTION snapshots.revisions_while_deleted(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick > coalesce((
      SELECT living.tick
      FROM snapshots.revision living
      WHERE living.table_id = of_table
        AND living.key = of_key
        AND living.alive
      ORDER BY living.tick DESC
      LIMIT 1), 0)
$fn$;

-- The part of a record's graph at a cut that goes with the record: what names its owner, and what is deleted now
-- without having moved away first. `commits` are the transactions that deleted the record.
CREATE FUNCTION snapshots.gone_with(root snapshots.node, cut bigint, commits bigint[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    WITH RECURSIVE member(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      UNION
      SELECT child.table_id, child.key, child.tick
      FROM member,
        snapshots.revision_at(member.table_id, member.key, member.tick) owner,
        snapshots.maybe_owned(owner.table_id, owner.data) candidate,
        snapshots.state(candidate.table_id, candidate.key, false, cut) child,
        snapshots.head(child.table_id, child.key) head
      WHERE child.alive
        AND child.data @> candidate.must
        AND NOT snapshots.is_closure(child.table_id)
        AND CASE
          WHEN head.alive THEN candidate.held_by_owned
          ELSE head.data @> candidate.must OR head.commit_id = ANY (commits) END
    )
    SELECT (member.table_id, member.key, member.tick)::snapshots.node FROM member);
END $fn$;

-- What the deleting transactions did to those records, and all that has happened to the deleted ones since.
CREATE FUNCTION snapshots.changes_of_deletion(members snapshots.node[], commits bigint[])
RETURNS snapshots.logged_change[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (member.table_id, member.key, own.tick, NULL)::snapshots.logged_change
    FROM unnest(members) member, LATERAL (
      SELECT revision.tick
      FROM snapshots.revision
      WHERE (revision.table_id, revision.key) = (member.table_id, member.key)
        AND revision.tick > member.tick
        AND revision.commit_id = ANY (commits)
        -- A record that has come back since is no longer as the deletion left it.
        AND NOT EXISTS (
          SELECT FROM snapshots.revision back
          WHERE (back.table_id, back.key) = (member.table_id, member.key)
            AND back.tick >= revision.tick
            AND back.action = 'RESTORED'
          OFFSET 0)
      UNION
      SELECT deleted.tick FROM snapshots.revisions_while_deleted(member.table_id, member.key) deleted) own);
END $fn$;

-- Brings a deleted record back, with all that its deletion changed and that has not changed since. Its result is that
-- of undo_changes. It locks the root, and then the rows of the changed records.
CREATE FUNCTION snapshots.undelete(of_table integer, of_key text, expected_etag text, request jsonb,
  limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  pointers snapshots.pointer[] := snapshots.pointers(request -> 'relations');
  commits bigint[];
  cut bigint;
  past snapshots.node[];
  members snapshots.node[];
  changes snapshots.logged_change[];
BEGIN
  PERFORM snapshots.guard(of_table, of_key, expected_etag, snapshots.heads(ARRAY[of_table], ARRAY[of_key]), limits);
  PERFORM snapshots.keep_record(of_table, of_key), snapshots.settle();
  IF (snapshots.require(of_table, of_key)).alive THEN RETURN snapshots.describe_plan('{}', 0); END IF;

  -- A transaction that has no seq yet has its tick for a cut.
  SELECT array_agg(deletion.commit_id) FILTER (WHERE deletion.action = 'DELETED'),
    min(coalesce((SELECT commit.seq - 1 FROM snapshots.commit WHERE commit.id = deletion.commit_id), deletion.tick))
  INTO commits, cut
  FROM snapshots.revisions_while_deleted(of_table, of_key) deletion;

  past := snapshots.graph(of_table, of_key, false, coalesce(cut, @now@), limits);
  PERFORM snapshots.require_intact(of_table, of_key, past, '{}', false, coalesce(cut, @now@));
  IF past = '{}' THEN
    PERFORM snapshots.fail('NOT_FOUND', format(
      'The history has no state of %s from just before its deletion. Roll it back to an earlier point, or bring its '
      'row back with TypeORM.', snapshots.label(of_table, of_key)));
  END IF;

  members := snapshots.gone_with(past[1], cut, commits);
  changes := snapshots.changes_of_deletion(members, commits);
  changes := changes || ARRAY(
    SELECT change
    FROM unnest(snapshots.consequences(changes, pointers)) change
    -- One that was brought back and deleted again has changed since.
    WHERE change.columns IS NOT NULL OR change.tick IN (
      SELECT deleted.tick FROM snapshots.revisions_while_deleted(change.table_id, change.key) deleted));

  RETURN snapshots.undo_changes(changes, pointers, past[1],
    ARRAY(
      SELECT member
      FROM unnest(members) member, snapshots.head(member.table_id, member.key) head
      WHERE NOT head.alive AND NOT snapshots.is_link(member.table_id)),
    request || '{"skipConflicts": true}', limits);
END $fn$;
