-- The review of a batch: its submissions and verdicts, which are all rows of `verdict`. For what an approval counts
-- for, see publishing/approvals.sql.
-- Requires: batch.sql

-- The changes that a batch would make on live now. A published one has none.
CREATE FUNCTION snapshots.batch_changes(of_batch bigint, limits snapshots.limits) RETURNS snapshots.row_change[]
LANGUAGE sql AS $fn$
  SELECT snapshots.row_changes((snapshots.plan_holder(of_batch, limits)).changes, true, @now@)
$fn$;

-- A batch's etag: its version, which is all that a change of the batch checks, and a mark of what it would replace on
-- live. The new revisions follow from those two. Their ticks do not, since one state may have several.
CREATE FUNCTION snapshots.batch_etag(batch snapshots.batch, changes snapshots.row_change[]) RETURNS text
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT batch.version || '-' || left(md5(ARRAY(
    SELECT (table_id, key, earlier_tick, later_tick IS NULL) FROM unnest(changes) ORDER BY table_id, key)::text), 12)
$fn$;

-- Fails with FORBIDDEN if the caller may not read a row or a value that would go live, and so cannot have reviewed it.
CREATE FUNCTION snapshots.refuse_unreadable_changes(changes snapshots.row_change[]) RETURNS void
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.sees_all() THEN RETURN; END IF;
  PERFORM snapshots.fail_hidden(change.table_id, 'Approving')
  FROM unnest(changes) change
  CROSS JOIN snapshots.revision_at(change.table_id, change.key, change.later_tick) later
  LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.earlier_tick) earlier ON true
  WHERE NOT snapshots.may_see(change.table_id, later.data)
    OR snapshots.hidden_columns(change.table_id)
      && snapshots.changed_columns(change.table_id, coalesce(earlier.data, '{}'), later.data);
END $fn$;

-- Fails with FORBIDDEN if an author has written any of the changes, or they were written for that author.
CREATE FUNCTION snapshots.refuse_own_changes(changes snapshots.row_change[], by_author jsonb) RETURNS void
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  own text[] := ARRAY(
    SELECT snapshots.named(change.table_id, change.key)
    FROM unnest(changes) change
    WHERE EXISTS (
      SELECT FROM unnest(snapshots.parts_of(change)) part, snapshots.writers_of(change, part) writer
      WHERE snapshots.share_somebody(writer, by_author))
    LIMIT 100);
BEGIN
  IF own = '{}' THEN RETURN; END IF;
  PERFORM snapshots.fail('FORBIDDEN', format('Nobody approves their own changes, or those made on their behalf, and '
    '%s has a part in %s. Ask somebody else.', snapshots.author_label(by_author), snapshots.first_few(own, ', ')),
    '{"isOwnWork": true}');
END $fn$;

-- Stores a submission, or a verdict with the changes that it saw. It takes the batch's lock, and leaves its version.
-- A rejection ends all approvals, and a verdict ends the earlier ones of its author.
CREATE FUNCTION snapshots.give_verdict(
  of_batch bigint, its_kind text, its_message text, by_author jsonb, etag text, limits snapshots.limits
) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  batch snapshots.batch := snapshots.lock_open_batch(of_batch, etag);
  -- Taken before the plan, so that a publication which the plan has missed counts as a later one.
  new_id bigint := nextval('snapshots.clock');
  changes snapshots.row_change[] := snapshots.batch_changes(of_batch, limits);
BEGIN
  IF snapshots.batch_etag(batch, changes) <> etag THEN
    PERFORM snapshots.fail('CONFLICT', format('What batch %s would change is not as it was when that etag was read, '
      'because live has changed. Load it again.', of_batch));
  END IF;

  IF its_kind = 'approved' THEN
    PERFORM snapshots.refuse_unreadable_changes(changes);
    PERFORM snapshots.refuse_own_changes(changes, by_author);
  END IF;

  UPDATE snapshots.verdict
  SET has_ended = true
  WHERE batch_id = of_batch AND CASE its_kind
    WHEN 'submitted' THEN kind = 'submitted'
    WHEN 'rejected' THEN kind = 'approved' OR kind = 'rejected' AND snapshots.share_somebody(author, by_author)
    ELSE kind <> 'submitted' AND snapshots.share_somebody(author, by_author) END;

  INSERT INTO snapshots.verdict (id, batch_id, created_at, kind, message, author)
  VALUES (new_id, of_batch, clock_timestamp(), its_kind, its_message, by_author);
  INSERT INTO snapshots.seen_change (verdict_id, table_id, key, earlier_tick, later_tick)
  SELECT new_id, table_id, key, earlier_tick, later_tick FROM unnest(changes) WHERE its_kind <> 'submitted';
END $fn$;

-- A seen change, without the fields to which its batch now gives other values. A new record is approved as a whole,
-- so it becomes a change of nothing.
CREATE FUNCTION snapshots.narrowed_change(INOUT seen snapshots.seen_change, planned_tick bigint)
LANGUAGE plpgsql AS $fn$
DECLARE
  before snapshots.revision;
  after snapshots.revision;
  dropped text[];
BEGIN
  SELECT * INTO before FROM snapshots.revision_at(seen.table_id, seen.key, seen.earlier_tick);
  SELECT * INTO after FROM snapshots.revision_at(seen.table_id, seen.key, seen.later_tick);
  dropped := snapshots.parts_of((seen.table_id, seen.key, seen.later_tick, planned_tick));

  IF before.tick IS NOT NULL THEN
    seen.later_tick := snapshots.mix_revision(after, snapshots.fields_of(seen.table_id, before.data, dropped));
  ELSIF dropped <> '{}' THEN
    seen.earlier_tick := seen.later_tick;
  END IF;
END $fn$;

-- After a member is added or removed: ends the approvals of what the batch no longer has, so that no other call can use
-- them. If it cannot be planned, all end. The caller has the batch's lock.
CREATE FUNCTION snapshots.narrow_approvals(of_batch bigint, limits snapshots.limits) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  standing bigint[] := ARRAY(
    SELECT id FROM snapshots.verdict WHERE batch_id = of_batch AND kind = 'approved' AND NOT has_ended);
  changes snapshots.row_change[];
BEGIN
  IF standing = '{}' THEN RETURN; END IF;
  changes := snapshots.batch_changes(of_batch, limits);

  DELETE FROM snapshots.seen_change
  WHERE verdict_id = ANY (standing)
    AND ((table_id, key, later_tick IS NULL) IN (
      SELECT change.table_id, change.key, change.later_tick IS NULL FROM unnest(changes) change)) IS NOT TRUE;
  UPDATE snapshots.seen_change seen
  SET (earlier_tick, later_tick) = (
    SELECT narrowed.earlier_tick, narrowed.later_tick FROM snapshots.narrowed_change(seen, change.later_tick) narrowed)
  FROM unnest(changes) change
  WHERE (seen.table_id, seen.key) = (change.table_id, change.key)
    AND (seen.verdict_id = ANY (standing)) IS TRUE
    AND seen.later_tick <> change.later_tick;
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  UPDATE snapshots.verdict SET has_ended = true WHERE id = ANY (standing);
END $fn$;

-- 'none', 'waiting', 'approved' or 'rejected', for a batch that would make these changes.
CREATE FUNCTION snapshots.review_state(of_batch bigint, changes snapshots.row_change[], approvals integer) RETURNS text
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  of_positions bigint[] := snapshots.approvals_of_positions(of_batch, changes);
BEGIN
  RETURN (
    SELECT CASE
      WHEN count(*) = 0 THEN 'none'
      WHEN (array_agg(kind ORDER BY id DESC))[1] = 'rejected' THEN 'rejected'
      WHEN count(*) FILTER (WHERE kind = 'approved' AND NOT has_ended) < approvals THEN 'waiting'
      WHEN EXISTS (
        SELECT FROM unnest(changes) change
        WHERE snapshots.unapproved_parts(change, approvals, of_positions, of_batch) <> '{}')
        THEN 'waiting'
      ELSE 'approved' END
    FROM snapshots.verdict
    WHERE batch_id = of_batch);
END $fn$;

-- The same for a list. It plans only a batch that may be approved. One that cannot be planned waits.
CREATE FUNCTION snapshots.listed_review_state(of_batch bigint, approvals integer, limits snapshots.limits) RETURNS text
LANGUAGE plpgsql AS $fn$
DECLARE
  state text := snapshots.review_state(of_batch, '{}', approvals);
BEGIN
  IF state <> 'approved' THEN RETURN state; END IF;
  RETURN snapshots.review_state(of_batch, snapshots.batch_changes(of_batch, limits), approvals);
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  RETURN 'waiting';
END $fn$;

-- The first of the changes that a verdict has not seen, each as its subject with { action, columns }.
CREATE FUNCTION snapshots.unseen_changes(
  of_verdict bigint, covers_positions boolean, changes snapshots.row_change[], max_items integer
) RETURNS jsonb[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT subject || jsonb_build_object(
      'action', CASE
        WHEN snapshots.is_link(change.table_id) THEN CASE WHEN change.later_tick IS NULL THEN 'REMOVED' ELSE 'ADDED' END
        WHEN change.later_tick IS NULL THEN 'UNPUBLISHED'
        WHEN change.earlier_tick IS NULL AND seen.later_tick IS NULL THEN 'CREATED'
        ELSE 'MODIFIED' END,
      'columns', ARRAY(
        -- A new record may differ from the one that was seen.
        SELECT unnest(CASE WHEN unseen.parts = ARRAY['']
          THEN snapshots.parts_of((change.table_id, change.key, seen.later_tick, change.later_tick))
          ELSE unseen.parts END)
        EXCEPT
        SELECT unnest(snapshots.hidden_columns(change.table_id) || ''::text)))
    FROM unnest(changes) change
    LEFT JOIN snapshots.seen_change seen
      ON (seen.table_id, seen.key, seen.verdict_id) = (change.table_id, change.key, of_verdict)
    CROSS JOIN LATERAL (
      SELECT array_agg(part) AS parts
      FROM unnest(CASE WHEN NOT snapshots.is_as_seen(change, seen) THEN snapshots.parts_of(change) END) part
      WHERE NOT snapshots.was_seen(change, part, of_verdict, covers_positions)) unseen
    CROSS JOIN snapshots.shown_subject(
      change.table_id, change.key, coalesce(change.later_tick, change.earlier_tick)) subject
    WHERE unseen.parts IS NOT NULL AND NOT subject ? 'hidden'
    ORDER BY snapshots.is_link(change.table_id), change.table_id, length(change.key), change.key
    LIMIT max_items)
$fn$;

-- { etag, state, entries } of a batch. Its entries are its last submission and its verdicts, oldest first.
CREATE FUNCTION snapshots.describe_review(
  of_batch bigint, approvals integer, max_items integer, limits snapshots.limits
) RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  batch snapshots.batch := snapshots.require_batch(of_batch);
  changes snapshots.row_change[] := snapshots.batch_changes(of_batch, limits);
BEGIN
  RETURN jsonb_build_object(
    'etag', snapshots.batch_etag(batch, changes),
    'state', snapshots.review_state(of_batch, changes, approvals),
    'entries', ARRAY(
      SELECT jsonb_build_object('kind', kind, 'author', author, 'message', message, 'createdAt', created_at,
        'changedSince', CASE WHEN kind <> 'submitted'
          THEN snapshots.unseen_changes(id, snapshots.covers_positions(verdict, changes), changes, max_items) END)
      FROM snapshots.verdict
      WHERE batch_id = of_batch AND NOT (kind = 'submitted' AND has_ended)
      ORDER BY id));
END $fn$;
