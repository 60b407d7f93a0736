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

-- Locks a batch until the transaction ends. It takes the lock on pruning first, shared, as adding a member must.
CREATE FUNCTION snapshots.lock_batch(batch_id bigint) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.lock_pruning(false);
  PERFORM FROM snapshots.batch WHERE id = batch_id FOR UPDATE;
END $fn$;

-- Locks a batch, and gives it a new version, by which previews notice the change. It fails if it has been published.
CREATE FUNCTION snapshots.open_batch(batch_id bigint) RETURNS snapshots.batch LANGUAGE plpgsql AS $fn$
DECLARE
  opened snapshots.batch;
BEGIN
  PERFORM snapshots.lock_batch(batch_id);
  UPDATE snapshots.batch SET version = nextval('snapshots.clock') WHERE id = batch_id;

  SELECT * INTO opened FROM snapshots.require_batch(batch_id);
  IF opened.published_at IS NOT NULL THEN
    PERFORM snapshots.fail('REFUSED', format('Batch %s has been published. Create another one.', batch_id));
  END IF;
  RETURN opened;
END $fn$;

-- Cancels a batch's pending schedules, but for one that is running elsewhere. That one then fails.
CREATE FUNCTION snapshots.cancel_batch_schedules(of_batch bigint) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.schedule
  SET state = 'cancelled'
  WHERE id IN (SELECT id FROM snapshots.schedule WHERE batch_id = of_batch AND state = 'pending' FOR UPDATE SKIP LOCKED)
$fn$;

-- Marks an opened batch as published. Its members stay listed, and pin nothing any more.
CREATE FUNCTION snapshots.close_batch(batch_id bigint) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.batch SET published_at = clock_timestamp() WHERE id = batch_id;
  UPDATE snapshots.choice SET cut = @now@ WHERE holder = batch_id;
  SELECT snapshots.cancel_batch_schedules(batch_id);
$fn$;

-- Removes a batch with its members and its previews.
CREATE FUNCTION snapshots.discard_batch(of_batch bigint) RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.lock_batch(of_batch);
  SELECT snapshots.require_batch(of_batch);

  DELETE FROM snapshots.batch WHERE id = of_batch;
  DELETE FROM snapshots.choice WHERE holder = of_batch;
  DELETE FROM snapshots.preview WHERE batch_id = of_batch;
  SELECT snapshots.cancel_batch_schedules(of_batch);
$fn$;

-- What one choice would change on live by itself, as { changes, changeCount }. A record is listed once: by its own
-- change, or else by its link. It keeps its plan under the settings of its caller.
CREATE FUNCTION snapshots.describe_choice(choice snapshots.chosen, changes snapshots.node[], max_items integer)
RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    WITH described AS (
      SELECT snapshots.shown_subject(change.table_id, change.key, coalesce(change.tick, on_live.tick)) AS subject,
        snapshots.is_link(change.table_id) AS is_link,
        CASE
          WHEN snapshots.is_link(change.table_id) THEN CASE WHEN change.tick IS NULL THEN 'REMOVED' ELSE 'ADDED' END
          WHEN change.tick IS NOT NULL THEN CASE WHEN on_live.alive THEN 'MODIFIED' ELSE 'CREATED' END
          WHEN choice.action = 'unpublish' THEN 'UNPUBLISHED'
          WHEN at_source.alive THEN 'REMOVED'
          ELSE 'DELETED' END AS action
      FROM unnest(changes) change
      LEFT JOIN LATERAL snapshots.state(change.table_id, change.key, true, @now@) on_live ON true
      LEFT JOIN LATERAL snapshots.state(change.table_id, change.key, choice.live, choice.cut) at_source ON true
      WHERE choice.action = 'publish' OR NOT snapshots.is_link(change.table_id)
    ), listed AS (
      SELECT DISTINCT ON (subject ->> 'type', subject ->> 'key') subject || jsonb_build_object('action', action) AS item
      FROM described
      WHERE NOT subject ? 'hidden'
      ORDER BY subject ->> 'type', subject ->> 'key', is_link
    )
    SELECT jsonb_build_object('changes', coalesce((array_agg(item))[:max_items], '{}'), 'changeCount', count(*))
    FROM listed);
END $fn$;

-- Each member as { subject, action, changes, changeCount, isEdited, conflicts }. Those of a published batch have none.
CREATE FUNCTION snapshots.batch_members(batch_id bigint, max_items integer, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  is_open boolean := (snapshots.require_batch(batch_id)).published_at IS NULL;
  choices snapshots.chosen[] := snapshots.choices_of(batch_id);
  laying snapshots.laying := snapshots.over_live(limits);
  wishes snapshots.wish[] := snapshots.compare_choices(CASE WHEN is_open THEN choices END, laying);
  conflicts snapshots.choice_conflict[] := snapshots.conflicts_of(wishes);
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(
      snapshots.describe_choice(choices[choice.ordinality], snapshots.lay(own.wishes, laying), max_items)
      || jsonb_build_object(
        'subject', snapshots.shown_subject(choice.table_id, choice.key, NULL),
        'action', choice.action,
        'isEdited',
          is_open AND snapshots.draft_differs_from(choice.table_id, choice.key, choice.live, choice.cut, NULL, limits),
        'conflicts', ARRAY(
          SELECT DISTINCT jsonb_build_object(
            'subject', subject,
            'member', CASE WHEN conflict.other_place IS NOT NULL THEN snapshots.shown_subject(
              (choices[conflict.other_place]).table_id, (choices[conflict.other_place]).key, NULL) END)
          FROM unnest(conflicts) conflict, snapshots.shown_subject(conflict.table_id, conflict.key, NULL) subject
          WHERE conflict.place = choice.ordinality
            AND NOT subject ? 'hidden'
          LIMIT max_items))
      ORDER BY choice.ordinality), '[]')
    FROM unnest(choices) WITH ORDINALITY choice
    -- A FULL JOIN cannot be a nested loop. Every group of wishes has its choice.
    FULL JOIN (SELECT wish.place, array_agg(wish) AS wishes FROM unnest(wishes) wish GROUP BY wish.place) own
      ON own.place = choice.ordinality);
END $fn$;
