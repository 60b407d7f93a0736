-- Publishing and unpublishing. A publish reads the draft from the log, in one statement, so ordinary writes do not
-- wait for it. The exception is a table with unstaged columns, whose changed rows it locks: see stages/unstaged.sql.
--
-- The records that the caller names are the roots. They come as arrays of one length: `tables`, `keys` and `etags`.
-- A root's place is its index in them, from 1.
--
-- `publish_roots` lists the steps. Those that work out what to change are in publish-plan.sql, those that change live
-- are in set-live.sql and stages/apply-live.sql, and the rest are below. They keep their plans under the settings of
-- `publish_roots`.

-- Publishes or unpublishes the roots: `kind` is 'publish' or 'unpublish'. It takes the locks of the roots that have
-- an etag, then the lock on live, then those of apply_live. It returns:
--   changeCount  the number of records and links that went live or off live. With 0, nothing was published.
--   roots        the places of the roots whose graphs changed
--   tick         the tick of the publications, if there are any
--   statuses     each root's new status, after a publish that changed something
CREATE FUNCTION snapshots.publish(
  kind text, tables integer[], keys text[], etags text[], by_author jsonb, limits snapshots.limits
) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  published record;
BEGIN
  SELECT * INTO published FROM snapshots.publish_roots(kind, tables, keys, etags, by_author, limits);
  PERFORM snapshots.check_live_references(published.changes, is_whole_point => false);
  RETURN published.outcome;
END $fn$;

-- All of `publish` but the check of required relations. A cascade takes a target off before its referrers.
CREATE FUNCTION snapshots.publish_roots(
  kind text, tables integer[], keys text[], etags text[], by_author jsonb, limits snapshots.limits,
  OUT outcome jsonb, OUT changes snapshots.row_change[]
) LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  at_tick bigint;
  compared snapshots.rooted_comparison[];
  plan snapshots.publish_plan;
  maybe_orphans snapshots.node[];
BEGIN
  -- 1. Lock before reading, so that live cannot change between the comparison and the writes.
  PERFORM snapshots.lock_roots_with_etag(tables, keys, etags);
  at_tick := snapshots.lock_live();

  -- 2. Compare the draft with live, and refuse a caller who last saw something else.
  compared := snapshots.compare_roots(tables, keys, limits);
  PERFORM snapshots.check_root_etags(compared, tables, keys, etags);

  -- 3. Decide what changes.
  IF kind = 'publish' THEN
    plan := snapshots.plan_publish(compared);
  ELSE
    plan := snapshots.plan_unpublish(compared, tables, keys);
  END IF;
  IF plan.changes IS NULL THEN
    outcome := jsonb_build_object('changeCount', 0, 'roots', '[]'::jsonb);
    changes := '{}'::snapshots.row_change[];
    RETURN;
  END IF;
  IF kind = 'publish' AND NOT snapshots.sees_all() THEN PERFORM snapshots.refuse_hidden_changes(plan.changes); END IF;

  -- 4. Write the publications. What the changed records owned is read from live before the changes. Whether it still
  -- has an owner is read after them.
  maybe_orphans := snapshots.possible_orphans(plan, limits);
  PERFORM snapshots.set_live(plan.changes, at_tick, by_author);
  IF maybe_orphans <> '{}' THEN PERFORM snapshots.drop_unowned(maybe_orphans, at_tick, by_author, limits); END IF;
  PERFORM snapshots.mark_roots(kind, tables, keys, plan.changed_roots, at_tick, by_author);

  -- 5. Make the live tables follow the publications.
  PERFORM snapshots.apply_live(at_tick);

  -- 6. Check that live is still whole. A refusal undoes all of this.
  changes := snapshots.live_changes(at_tick);
  PERFORM snapshots.check_live_tables(changes, source_live => false, source_cut => @now@);

  outcome := jsonb_build_object(
    'changeCount', cardinality(changes),
    'roots', plan.changed_roots,
    'tick', at_tick::text,
    'statuses', CASE WHEN kind = 'publish' THEN snapshots.statuses_after(compared, tables, keys) END);
END $fn$;

-- Takes the lock of each root that has an etag, as `guard` does, so that a guarded save cannot pass with the same
-- etag at the same time. The locks are taken in a fixed order, so two calls cannot deadlock over them.
CREATE FUNCTION snapshots.lock_roots_with_etag(tables integer[], keys text[], etags text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.lock_root(sorted.table_id, sorted.key)
  FROM (
    SELECT root.table_id, root.key
    FROM unnest(tables, keys, etags) root(table_id, key, etag)
    WHERE root.etag IS NOT NULL
    ORDER BY root.table_id, root.key) sorted;
END $fn$;

-- Fails with CONFLICT if a root has an etag that is not that of its graph as it was compared.
CREATE FUNCTION snapshots.check_root_etags(
  compared snapshots.rooted_comparison[], tables integer[], keys text[], etags text[]
) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.check_etag(tables[member.root], keys[member.root],
    expected => etags[member.root],
    actual => snapshots.etag_of_sum(sum(
      snapshots.etag_term(member.table_id, member.key, member.draft_tick, member.live_tick))))
  FROM unnest(compared) member
  WHERE etags[member.root] IS NOT NULL
  GROUP BY member.root;
END $fn$;

-- Fails with FORBIDDEN if the caller may not see a revision that would go live.
CREATE FUNCTION snapshots.refuse_hidden_changes(changes snapshots.node[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.fail_hidden(revision.table_id, 'Publishing')
  FROM unnest(changes) node,
    snapshots.revision_at(node.table_id, node.key, node.tick) revision
  WHERE NOT snapshots.may_see(revision.table_id, revision.data);
END $fn$;

-- Notes in the publication of each changed root that this was the record that the caller asked for, and for what.
-- A root is marked even if its own row is as it was: the mark holds the publisher and the time. It then gets a
-- publication that repeats its live revision and does not count as changed. It needs the lock on live.
CREATE FUNCTION snapshots.mark_roots(
  kind text, tables integer[], keys text[], changed_roots bigint[], at_tick bigint, by_author jsonb
) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  INSERT INTO snapshots.publication (tick, commit_id, revision, table_id, changed, key, request, author)
  -- The caller may have named a record twice.
  SELECT DISTINCT
    at_tick,
    snapshots.commit_id(at_tick),
    (SELECT on_live.tick
      FROM snapshots.state(tables[root], keys[root], live => true, cut => @now@) on_live) AS revision,
    tables[root],
    false AS changed,
    keys[root],
    kind AS request,
    by_author
  FROM unnest(changed_roots) root
  ON CONFLICT (table_id, key, tick) DO UPDATE SET request = excluded.request;
END $fn$;

-- Each root's status after a publish, in the order of the roots. It comes from the comparison before the publish, so
-- it needs no second walk, and the etag is that of what was published.
CREATE FUNCTION snapshots.statuses_after(compared snapshots.rooted_comparison[], tables integer[], keys text[])
RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    -- The rows that a new comparison would give. Records that left the draft's graph have now left live's too.
    WITH published AS (
      SELECT member.root, member.table_id, member.key, member.draft_tick, member.alive,
        CASE
          WHEN NOT member.alive THEN NULL
          WHEN member.differs THEN member.draft_tick
          ELSE member.live_tick
        END AS live_tick
      FROM unnest(compared) member
      WHERE NOT member.left_graph
    ), of_root AS (
      SELECT published.root, snapshots.status_from(tables[published.root], keys[published.root],
        etag => snapshots.etag_of_sum(sum(
          snapshots.etag_term(published.table_id, published.key, published.draft_tick, published.live_tick))),
        in_draft => bool_or(published.alive),
        is_live => bool_or(published.alive),
        differs => false) AS status
      FROM published
      GROUP BY published.root
    )
    SELECT jsonb_agg(of_root.status ORDER BY of_root.root)
    FROM of_root);
END $fn$;
