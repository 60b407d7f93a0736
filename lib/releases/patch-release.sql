-- Patching a release: a point, with the graphs of some records laid over it. See revisions/overlay.sql.

-- Fails if the patch moves, adds or removes a node of a closure-table tree that is not staged. Such a tree has its
-- closure rows in the log, and a patch does not work them out.
CREATE FUNCTION snapshots.refuse_unstaged_closures(changes snapshots.node[], laying snapshots.laying) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s has staged: false, so a patch cannot change the shape of its '
    'tree. Make the release from a later point.', content.type))
  FROM snapshots.content_table content, snapshots.bookkept_tree(content) tree
  WHERE NOT content.staged
    AND tree.table_id = content.id
    AND tree.closure_table IS NOT NULL
    AND EXISTS (
      SELECT FROM unnest(changes) change
      LEFT JOIN LATERAL snapshots.revision_at(change.table_id, change.key, change.tick) laid ON true
      LEFT JOIN LATERAL snapshots.state(change.table_id, change.key, laying.base_live, laying.base_cut) below ON true
      WHERE change.table_id = content.id
        AND (laid.alive IS DISTINCT FROM below.alive
          OR snapshots.sample_of(laid, tree.parent_columns) <> snapshots.sample_of(below, tree.parent_columns)));
END $fn$;

-- Stores the overlay of a patched release, and returns its cut. With a null cut, the point is what the running
-- transaction commits. The caller has the lock on pruning, shared. It takes the lock on live.
CREATE FUNCTION snapshots.store_patch(live boolean, cut bigint, choices snapshots.chosen[], limits snapshots.limits)
RETURNS bigint LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  laying snapshots.laying := ROW(live, coalesce(cut, @now@), true, limits);
  wishes snapshots.wish[];
  plan snapshots.live_plan;
  changes snapshots.node[];
  base record;
  patched_cut bigint;
BEGIN
  -- Until the commit, a publish would change the point under the patch, and an eraser would miss the patch.
  PERFORM FROM snapshots.installation FOR SHARE;
  PERFORM snapshots.settle();

  -- A record that has left live since the release was made is taken out of it.
  PERFORM snapshots.require(choice.table_id, choice.key) FROM unnest(choices) choice;
  PERFORM snapshots.require_choice(choice)
  FROM unnest(choices) choice
  WHERE NOT (choice.live AND EXISTS (
    SELECT FROM snapshots.state(choice.table_id, choice.key, laying.base_live, laying.base_cut)));

  wishes := snapshots.compare_choices(choices, laying);
  PERFORM snapshots.refuse_conflicts(choices, ARRAY(
    SELECT one FROM snapshots.conflicts_between(wishes, by_changes => false) one));
  plan.choices := choices;
  plan.changes := snapshots.lay(choices, wishes, laying);
  plan.members := ARRAY(SELECT (wish.table_id, wish.key, NULL)::snapshots.node FROM unnest(wishes) wish);
  changes := (snapshots.keep_order(plan, laying)).changes;
  PERFORM snapshots.refuse_hidden_changes(changes);
  PERFORM snapshots.refuse_unstaged_closures(changes, laying);

  -- The patch of a patched release repeats the earlier one, so that reading it takes no longer.
  base := snapshots.base_of(live, cut);
  patched_cut := snapshots.store_overlay(base.live, base.cut,
    changes || ARRAY(SELECT earlier FROM snapshots.overlaid_records(cut) earlier));

  -- A patch mixes records of different times, so it can break what a publish can.
  PERFORM snapshots.check_live(
    snapshots.row_changes(changes, laying.base_live, laying.base_cut), latest.live, latest.cut, cut => patched_cut)
  FROM (SELECT * FROM unnest(choices) choice ORDER BY choice.cut DESC LIMIT 1) latest;
  RETURN patched_cut;
END $fn$;
