-- Changing and describing a batch.

-- The batch with this id. It fails if there is none, or if the caller may not see one of its members.
CREATE FUNCTION snapshots.require_batch(batch_id bigint) RETURNS snapshots.batch LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  found_batch snapshots.batch;
BEGIN
  SELECT * INTO found_batch FROM snapshots.batch WHERE batch.id = batch_id;
  IF NOT FOUND OR NOT snapshots.may_see_choices(batch_id) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('There is no batch %s. Check the id; it may have been discarded.',
      batch_id));
  END IF;
  RETURN found_batch;
END $fn$;

-- Locks a batch until the transaction ends, and returns it. With an etag, it fails unless that has the batch's version.
-- It takes the lock on pruning first, shared, as adding a member must.
CREATE FUNCTION snapshots.lock_batch(batch_id bigint, etag text) RETURNS snapshots.batch LANGUAGE plpgsql AS $fn$
DECLARE
  locked snapshots.batch;
BEGIN
  PERFORM snapshots.lock_pruning(false);
  PERFORM FROM snapshots.batch WHERE id = batch_id FOR UPDATE;

  SELECT * INTO locked FROM snapshots.require_batch(batch_id);
  IF locked.version::text <> split_part(etag, '-', 1) THEN
    PERFORM snapshots.fail('CONFLICT',
      format('Batch %s has changed since that etag was read. Load it again.', batch_id));
  END IF;
  RETURN locked;
END $fn$;

-- The same, but it fails if the batch has been published.
CREATE FUNCTION snapshots.lock_open_batch(batch_id bigint, etag text) RETURNS snapshots.batch LANGUAGE plpgsql AS $fn$
DECLARE
  locked snapshots.batch := snapshots.lock_batch(batch_id, etag);
BEGIN
  IF locked.published_at IS NOT NULL THEN
    PERFORM snapshots.fail('REFUSED', format('Batch %s has been published. Create another one.', batch_id));
  END IF;
  RETURN locked;
END $fn$;

-- Locks such a batch, and gives it a new version, by which previews notice the change.
CREATE FUNCTION snapshots.open_batch(batch_id bigint, etag text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.lock_open_batch(batch_id, etag);
  UPDATE snapshots.batch SET version = nextval('snapshots.clock') WHERE id = batch_id;
END $fn$;

-- Cancels a batch's pending schedules, but for one that is running elsewhere. That one then fails.
CREATE FUNCTION snapshots.cancel_batch_schedules(of_batch bigint) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.schedule
  SET state = 'cancelled'
  WHERE id IN (SELECT id FROM snapshots.schedule WHERE batch_id = of_batch AND state = 'pending' FOR UPDATE SKIP LOCKED)
$fn$;

-- Marks an opened batch as published. Its members and verdicts stay listed, and pin or approve nothing any more.
-- Its last version is the id of the transaction, by which the time of the commit is found.
CREATE FUNCTION snapshots.close_batch(batch_id bigint, its_snapshot bigint, was_approved boolean) RETURNS void
LANGUAGE sql AS $fn$
  UPDATE snapshots.batch
  SET published_at = clock_timestamp(), version = snapshots.commit_id(version), snapshot_id = its_snapshot
  WHERE id = batch_id;
  UPDATE snapshots.choice SET cut = @now@ WHERE holder = batch_id;
  -- With no changes left, any approval would seem to cover them all.
  UPDATE snapshots.verdict SET has_ended = true
  WHERE verdict.batch_id = close_batch.batch_id AND kind = 'approved' AND NOT was_approved;
  DELETE FROM snapshots.seen_change
  WHERE verdict_id IN (SELECT id FROM snapshots.verdict WHERE verdict.batch_id = close_batch.batch_id);
  SELECT snapshots.cancel_batch_schedules(batch_id);
$fn$;

-- Removes a batch with its members and its previews.
CREATE FUNCTION snapshots.discard_batch(of_batch bigint, etag text) RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.lock_batch(of_batch, etag);

  DELETE FROM snapshots.batch WHERE id = of_batch;
  DELETE FROM snapshots.choice WHERE holder = of_batch;
  DELETE FROM snapshots.preview WHERE batch_id = of_batch;
  SELECT snapshots.cancel_batch_schedules(of_batch);
$fn$;

-- What one choice would change on live by itself, as { changes, changeCount }. A record is listed once: by its own
-- change, or else by its link.
CREATE FUNCTION snapshots.describe_choice(choice snapshots.chosen, max_items integer, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  plan snapshots.live_plan := snapshots.plan_choices(ARRAY[choice], limits);
BEGIN
  RETURN (
    SELECT jsonb_build_object('changes', coalesce((array_agg(item))[:max_items], '{}'), 'changeCount', count(*))
    FROM (
      SELECT DISTINCT ON (item ->> 'type', item ->> 'key') item
      FROM snapshots.describe_changes(plan.changes, plan)
      WHERE choice.action = 'publish' OR NOT is_link
      ORDER BY item ->> 'type', item ->> 'key', is_link
    ) listed);
END $fn$;

-- Whether the draft of a choice now differs from its chosen state.
CREATE FUNCTION snapshots.is_edited(choice snapshots.chosen, limits snapshots.limits) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.differs_from(
    jsonb_populate_record(choice, jsonb_build_object('action', 'publish', 'live', false, 'cut', @now@)),
    choice.live, choice.cut, limits)
$fn$;

-- Each member as { subject, action, locale, columns, changes, changeCount, isEdited, conflicts }. Those of a
-- published batch have no changes.
CREATE FUNCTION snapshots.batch_members(batch_id bigint, max_items integer, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  is_open boolean := (snapshots.require_batch(batch_id)).published_at IS NULL;
  choices snapshots.chosen[] := snapshots.choices_of(batch_id);
  conflicts snapshots.conflict[] := (snapshots.plan_holder(batch_id, limits)).conflicts;
BEGIN
  RETURN to_jsonb(ARRAY(
    SELECT jsonb_build_object(
        'subject', snapshots.shown_subject(choice.table_id, choice.key, NULL),
        'action', choice.action,
        'locale', choice.locale,
        'columns', choice.columns,
        'isEdited', is_open AND snapshots.is_edited(choices[choice.ordinality], limits),
        'conflicts', snapshots.describe_conflicts(choices,
          ARRAY(SELECT conflict FROM unnest(conflicts) conflict WHERE conflict.place = choice.ordinality), max_items))
      || CASE WHEN is_open THEN snapshots.describe_choice(choices[choice.ordinality], max_items, limits)
        ELSE '{"changes": [], "changeCount": 0}' END
    FROM unnest(choices) WITH ORDINALITY choice
    ORDER BY choice.ordinality));
END $fn$;
