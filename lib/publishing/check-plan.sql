-- The checks of a plan. Every chosen change to live passes here, in a dry run too, before any listener is asked. So a
-- new rule on what may be published goes into check_plan. The rules on the rows that result are in
-- integrity/check-live.sql.

-- Fails with FORBIDDEN if the caller may not see a revision that would go live.
CREATE FUNCTION snapshots.refuse_hidden_changes(changes snapshots.node[]) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.sees_all() THEN RETURN; END IF;
  PERFORM snapshots.fail_hidden(revision.table_id, 'Publishing')
  FROM unnest(changes) node,
    snapshots.revision_at(node.table_id, node.key, node.tick) revision
  WHERE NOT snapshots.may_see(revision.table_id, revision.data);
END $fn$;

-- Fails with CONFLICT if the caller last saw something else.
CREATE FUNCTION snapshots.check_plan_etags(plan snapshots.live_plan, request jsonb, limits snapshots.limits)
RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.check_site_etag(true, plan.source_live, plan.source_cut, request ->> 'etag');
  PERFORM snapshots.check_etag(choice.table_id, choice.key, choice.etag,
    coalesce(plan.etags[choice.ordinality], (snapshots.status(choice.table_id, choice.key, limits)).etag), limits)
  FROM unnest(plan.choices) WITH ORDINALITY choice
  WHERE choice.etag IS NOT NULL;
END $fn$;

-- Fails unless the plan may go live.
CREATE FUNCTION snapshots.check_plan(plan snapshots.live_plan, request jsonb, limits snapshots.limits)
RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.require_current_log(ARRAY(
    SELECT table_id FROM unnest(plan.choices) WHERE action = 'publish' AND NOT live AND cut = @now@));
  PERFORM snapshots.check_plan_etags(plan, request, limits);
  PERFORM snapshots.refuse_hidden_changes(plan.changes);

  -- A record may go off live with its owner unseen, but a restore or an undo names no owner.
  IF plan.choices IS NULL AND NOT snapshots.sees_all() THEN
    PERFORM snapshots.fail_hidden(change.table_id,
      CASE WHEN plan.is_whole_point THEN 'Restoring the release' ELSE 'Undoing' END)
    FROM unnest(plan.changes) change
    WHERE NOT snapshots.may_see_record(change.table_id, change.key);
  END IF;

  IF (request -> 'force' = 'true') IS NOT TRUE THEN
    PERFORM snapshots.refuse_conflicts(plan.choices, plan.conflicts);
  END IF;
  PERFORM snapshots.check_approvals(plan, request -> 'review', (request ->> 'batch')::bigint);
END $fn$;
