-- What a schedule would meet if it ran now.
--
-- A publish that was given `ifMatch` stores the mark of its draft graph. One that was given `from` stores 'pinned'.

CREATE FUNCTION snapshots.mark_of_draft(of_table integer, of_key text, limits snapshots.limits) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.draft_mark(
    snapshots.walk_down(snapshots.heads(ARRAY[of_table], ARRAY[of_key]), false, @now@, limits))
$fn$;

-- For a schedule that has a mark: the etag of its graph. It fails if that has been edited. Null for any other.
CREATE FUNCTION snapshots.unedited_etag(schedule_id bigint, limits snapshots.limits) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  due snapshots.schedule;
BEGIN
  SELECT * INTO due FROM snapshots.schedule WHERE id = schedule_id AND draft_mark <> 'pinned';
  IF NOT FOUND THEN RETURN NULL; END IF;

  IF snapshots.mark_of_draft(due.table_id, due.key, limits) <> due.draft_mark THEN
    PERFORM snapshots.fail('CONFLICT', format('%s was edited after its publish was scheduled, so nothing was '
      'published. Review it and schedule again.', snapshots.label(due.table_id, due.key)));
  END IF;
  RETURN (snapshots.status(due.table_id, due.key, limits)).etag;
END $fn$;

-- A schedule's override. That of a batch was given for the members of that time, and ends when one is added.
CREATE FUNCTION snapshots.standing_override(due snapshots.schedule) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT due.override
  WHERE NOT EXISTS (SELECT FROM snapshots.choice WHERE holder = due.batch_id AND chosen_at > due.id)
$fn$;

-- Whether the checks of the door would refuse a pending schedule. Its listeners are not asked.
CREATE FUNCTION snapshots.will_fail(due snapshots.schedule, review jsonb, limits snapshots.limits) RETURNS boolean
LANGUAGE plpgsql AS $fn$
DECLARE
  choices snapshots.chosen[] := snapshots.choices_of(coalesce(due.batch_id, due.id));
  plan snapshots.live_plan;
BEGIN
  IF due.state <> 'pending' OR due.action = 'prune' THEN RETURN false; END IF;
  IF choices = '{}' AND due.batch_id IS NULL THEN
    choices := ARRAY[snapshots.plain_choice(due.action, due.table_id, due.key)];
  END IF;

  PERFORM snapshots.unedited_etag(due.id, limits);
  plan := snapshots.plan_choices(choices, limits);
  PERFORM snapshots.refuse_conflicts(choices, plan.conflicts);
  PERFORM snapshots.check_approvals(plan, review, due.batch_id) WHERE snapshots.standing_override(due) IS NULL;
  PERFORM snapshots.hold_checked_plan(plan);
  RETURN false;
EXCEPTION WHEN SQLSTATE '@error_state@' THEN
  RETURN true;
END $fn$;
