-- The one door to live. publisher.ts calls show_plan if there are listeners to ask, and then change_live.
--
-- A request has { choices }, each with the fields of `chosen`, or { undo } with a snapshot's id, or else
-- { live, cut, etag } for a whole point. It also has `via`, `batch`, `force`, the rule of approvals.sql as `review` if
-- that applies, and `maxItems` for the lists of the result.
--
-- The draft is read from the log, so ordinary writes do not wait for a publish. The exception is a table with unstaged
-- columns, whose changed rows are locked: see stages/unstaged.sql.

-- Makes the plan of a request, and checks it.
CREATE FUNCTION snapshots.checked_plan(request jsonb, limits snapshots.limits) RETURNS snapshots.live_plan
LANGUAGE plpgsql AS $fn$
DECLARE
  choices snapshots.chosen[] := snapshots.choices_from(request -> 'choices');
  plan snapshots.live_plan;
BEGIN
  IF request ? 'choices' THEN
    PERFORM snapshots.require_choice(choice) FROM unnest(choices) choice;
    plan := snapshots.plan_choices(choices, limits);
  ELSIF request ? 'undo' AND request -> 'force' = 'true' THEN
    plan := snapshots.plan_possible_undo((request ->> 'undo')::bigint, limits);
  ELSIF request ? 'undo' THEN
    plan := snapshots.plan_live_undo((request ->> 'undo')::bigint, '{}', limits);
  ELSE
    plan := snapshots.plan_point((request -> 'live')::boolean, (request ->> 'cut')::bigint);
  END IF;
  PERFORM snapshots.check_plan(plan, request, limits);
  plan.embargoes := snapshots.check_embargoes(plan, request);
  RETURN plan;
END $fn$;

-- The checked plan with all its changes, for the listeners. No lock is held while they decide. `shown` is for
-- change_live: the plan itself, and what tells whether it still holds.
CREATE FUNCTION snapshots.show_plan(request jsonb, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  live_changes bigint := (SELECT installation.live_changes FROM snapshots.installation);
  plan snapshots.live_plan := snapshots.checked_plan(request, limits);
  description jsonb := snapshots.describe_live_plan(plan, NULL, (request ->> 'maxItems')::integer);
BEGIN
  plan.members := NULL;
  RETURN description || jsonb_build_object(
    'unchosen', snapshots.describe_unchosen(plan),
    'shown', jsonb_build_object(
      'plan', plan::text,
      'liveChanges', live_changes::text,
      'tick', nextval('snapshots.clock')::text));
END $fn$;

-- Whether a shown plan can be written as it is, just after lock_live. Other editors' later edits then stay
-- pending. It cannot if live has changed, if pruning has taken one of its revisions, or if an etag must be checked.
CREATE FUNCTION snapshots.still_holds(plan snapshots.live_plan, live_changes bigint) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT installation.live_changes = still_holds.live_changes + 1
    AND NOT EXISTS (SELECT FROM unnest(plan.choices) choice WHERE choice.etag IS NOT NULL)
    AND NOT EXISTS (
      SELECT FROM unnest(plan.changes) change
      LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.tick) revision ON true
      WHERE change.tick IS NOT NULL AND revision.tick IS NULL)
  FROM snapshots.installation
$fn$;

-- Whether a plan has a change that the listeners have not seen, and have not written themselves after they saw it.
CREATE FUNCTION snapshots.has_unseen_changes(plan snapshots.live_plan, shown snapshots.live_plan, at_tick bigint)
RETURNS boolean LANGUAGE sql AS $fn$
  SELECT EXISTS (
    SELECT FROM (SELECT * FROM unnest(plan.changes) EXCEPT SELECT * FROM unnest(shown.changes)) change,
      snapshots.head(change.table_id, change.key) head
    WHERE head.commit_id <> snapshots.commit_id(at_tick))
$fn$;

-- Changes live as the request says. It takes the locks of the records that have an etag, then the lock on live, then
-- those of apply_live. It returns null if the listeners must be asked again. Otherwise the result has the description
-- of the plan, unless that is the shown one, and:
--   tick      of the publications, if there are any
--   places    of the choices that changed something
--   statuses  of the chosen records afterwards, if they are known with no second walk
CREATE FUNCTION snapshots.change_live(request jsonb, shown jsonb, by_author jsonb, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  max_items integer := (request ->> 'maxItems')::integer;
  shown_plan snapshots.live_plan := (shown ->> 'plan')::snapshots.live_plan;
  -- Each write takes a tick, and a listener may write in this transaction.
  has_written boolean := CASE WHEN shown IS NOT NULL THEN currval('snapshots.clock')::text <> shown ->> 'tick' END;
  plan snapshots.live_plan := shown_plan;
  at_tick bigint;
  description jsonb := '{}'::jsonb;
BEGIN
  -- 1. Lock, so that live cannot change between the plan and the writes. A record's lock is the one that `guard` takes.
  PERFORM snapshots.lock_root(choice.table_id, choice.key)
  FROM (
    SELECT * FROM unnest(snapshots.choices_from(request -> 'choices')) WHERE etag IS NOT NULL ORDER BY table_id, key
  ) choice;
  at_tick := snapshots.lock_live();
  -- The plan may store a mixed revision at a later tick, and a commit's id must not be above any of its ticks.
  PERFORM snapshots.commit_id(at_tick);

  -- 2. Plan and check, unless that has been done for the listeners. One that has read the draft may have judged an edit
  -- that came after the plan. And a schedule may have been made meanwhile.
  IF shown IS NULL OR has_written OR shown ? 'isDraftRead'
    OR NOT snapshots.still_holds(plan, (shown ->> 'liveChanges')::bigint)
    OR snapshots.check_embargoes(plan, request) <> plan.embargoes
  THEN
    plan := snapshots.checked_plan(request, limits);
    IF shown IS NOT NULL AND snapshots.has_unseen_changes(plan, shown_plan, at_tick) THEN RETURN NULL; END IF;
    description := snapshots.describe_live_plan(plan, max_items, max_items);
    IF request ? 'undo' THEN
      description := description || jsonb_build_object('unchosen', snapshots.describe_unchosen(plan));
    END IF;
  ELSE
    -- A reviewer may have rejected it meanwhile.
    PERFORM snapshots.check_approvals(plan, request -> 'review', (request ->> 'batch')::bigint);
  END IF;
  IF plan.changes = '{}' THEN
    PERFORM snapshots.write_live(plan, at_tick, by_author)
    WHERE EXISTS (SELECT FROM snapshots.deriving_tables() content WHERE snapshots.may_lack_words(content, plan));
    RETURN description;
  END IF;

  -- 3. Write, and check that live is still whole. A refusal undoes all of this.
  IF NOT snapshots.write_live(plan, at_tick, by_author) THEN plan.next_etags := NULL; END IF;
  PERFORM snapshots.check_live(
    snapshots.live_changes(at_tick), plan.source_live, plan.source_cut, plan.is_whole_point);
  PERFORM snapshots.prepare_previews(plan);

  RETURN description || jsonb_build_object(
    'tick', at_tick::text,
    'places', plan.changed_places,
    'statuses', CASE WHEN plan.next_etags IS NOT NULL THEN snapshots.statuses_after(plan) END);
END $fn$;

-- The status of each record whose whole draft has just been published.
CREATE FUNCTION snapshots.statuses_after(plan snapshots.live_plan) RETURNS snapshots.record_status[]
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT snapshots.status_from(choice.table_id, choice.key, plan.next_etags[choice.ordinality],
      in_draft => on_live.alive IS TRUE, is_live => on_live.alive IS TRUE, differs => false)
    FROM unnest(plan.choices) WITH ORDINALITY choice
    LEFT JOIN LATERAL snapshots.state(choice.table_id, choice.key, true, @now@) on_live ON true
    ORDER BY choice.ordinality);
END $fn$;
