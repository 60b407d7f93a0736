-- Keeping choices for later. The "holder" of a choice is a batch, a preview or a schedule. All their ids are ticks, so
-- no two are the same. Pruning spares the source of every stored choice, and live as it was when that was made.
-- Requires: compare-choice.sql

-- Fails unless the chosen columns have values at the source, which the caller may see.
CREATE FUNCTION snapshots.require_columns(choice snapshots.chosen) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF choice.columns && snapshots.hidden_columns(choice.table_id) THEN
    PERFORM snapshots.fail_hidden(choice.table_id, 'Publishing');
  END IF;
  IF EXISTS (SELECT FROM snapshots.state(choice.table_id, choice.key, choice.live, choice.cut) WHERE NOT alive) THEN
    PERFORM snapshots.fail('PUBLISH_BLOCKED', format('%s is deleted, so it has no fields to publish. Restore it, or '
      'publish its deletion without properties.', snapshots.label(choice.table_id, choice.key)));
  END IF;
END $fn$;

-- Fails unless the caller may see a choice's record, and its source has a state of it.
CREATE FUNCTION snapshots.require_choice(choice snapshots.chosen) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  PERFORM snapshots.require(choice.table_id, choice.key);
  PERFORM snapshots.require(node.table_id, node.key) FROM unnest(choice.held) node;
  PERFORM snapshots.require(held.table_id, held.key) FROM unnest(choice.held_fields) held;
  PERFORM snapshots.require_intact(choice.table_id, choice.key, '{}', '{}', choice.live, choice.cut);
  IF choice.columns IS NOT NULL THEN PERFORM snapshots.require_columns(choice); END IF;

  IF NOT EXISTS (SELECT FROM snapshots.state(choice.table_id, choice.key, choice.live, choice.cut)) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('%s %s at that point. Choose another point.',
      snapshots.label(choice.table_id, choice.key),
      CASE WHEN choice.live THEN 'was not live' ELSE 'did not exist' END));
  END IF;
END $fn$;

-- A publish may have held something back, and its snapshot shows the draft too. So where the two differ, a choice of
-- that snapshot must say which it means.
CREATE FUNCTION snapshots.require_stage(of_snapshot bigint, choices jsonb, limits snapshots.limits) RETURNS void
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.fail('INVALID_POINT', format('Snapshot %s is of a change to live, and the draft of %s differed from '
    'live then. Add stage: ''live'' for what was live, or stage: ''draft'' for the draft.',
    of_snapshot, snapshots.label(choice.table_id, choice.key)))
  FROM snapshots.snapshot, unnest(snapshots.choices_from(choices)) choice
  WHERE snapshot.id = of_snapshot
    AND CASE WHEN snapshot.publication IS NOT NULL AND EXISTS (
      SELECT FROM snapshots.snapshot_item item
      WHERE (item.snapshot_id, item.table_id, item.key) = (of_snapshot, choice.table_id, choice.key))
    THEN snapshots.differs_from(choice, true, choice.cut, limits) END
$fn$;

-- Stores a choice, in the place of the holder's earlier one for that record. It takes the lock on pruning, shared.
--
-- A source of now is fixed, unless `follows` is set. In the caller's transaction it is what that commits.
CREATE FUNCTION snapshots.keep_choice(
  its_holder bigint, given jsonb, is_joined boolean, follows boolean, limits snapshots.limits
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  choice snapshots.chosen := jsonb_populate_record(NULL::snapshots.chosen, given);
  new_id bigint;
  kept_tick bigint;
  kept_cut bigint := choice.cut;
BEGIN
  PERFORM snapshots.lock_pruning(false);
  PERFORM snapshots.keep_record(choice.table_id, choice.key);
  PERFORM snapshots.require_current_log(ARRAY[choice.table_id])
  WHERE choice.action = 'publish' AND NOT choice.live AND choice.cut = @now@;
  new_id := nextval('snapshots.clock');
  IF choice.cut = @now@ AND NOT follows THEN kept_cut := CASE WHEN NOT is_joined THEN new_id END; END IF;
  choice.cut := coalesce(kept_cut, @now@);

  PERFORM snapshots.settle();
  PERFORM snapshots.require_choice(choice);
  -- This fails if pruning has taken anything from the graph.
  PERFORM snapshots.compare_choices(ARRAY[choice], snapshots.over_live(limits));
  -- This fails if a record is not live and only some of its fields are chosen. It also stores the rows of a preview.
  PERFORM snapshots.plan_choices(ARRAY[choice], limits)
  WHERE choice.columns IS NOT NULL OR choice.held_fields IS NOT NULL;
  PERFORM snapshots.prepare_order(choice, limits) WHERE choice.columns IS NULL AND choice.held_fields IS NULL;

  -- Only an insert seals the transaction, and without a seal the choice would follow the draft. It keeps its place.
  DELETE FROM snapshots.choice kept
  WHERE (kept.holder, kept.table_id, kept.key) = (its_holder, choice.table_id, choice.key)
  RETURNING kept.tick INTO kept_tick;
  kept_tick := coalesce(kept_tick, new_id);
  INSERT INTO snapshots.choice (holder, table_id, key, tick, chosen_at, commit_id, cut, live, action, locale, columns)
  VALUES (its_holder, choice.table_id, choice.key, kept_tick, new_id, snapshots.commit_id(new_id), kept_cut,
    choice.live, choice.action, choice.locale, choice.columns);

  INSERT INTO snapshots.held_record SELECT DISTINCT kept_tick, node.table_id, node.key FROM unnest(choice.held) node;
  INSERT INTO snapshots.held_record
  SELECT kept_tick, held.table_id, held.key, array_agg(name)
  FROM unnest(choice.held_fields) held, unnest(held.columns) name
  GROUP BY held.table_id, held.key
  ON CONFLICT DO NOTHING;
END $fn$;

-- A holder's choices, in the order in which they were first made.
CREATE FUNCTION snapshots.choices_of(its_holder bigint) RETURNS snapshots.chosen[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (
      kept.action, kept.table_id, kept.key, kept.live, snapshots.sealed_cut(kept.cut, kept.commit_id),
      (SELECT array_agg((table_id, key, NULL)::snapshots.node)
        FROM snapshots.held_record WHERE choice_tick = kept.tick AND columns IS NULL),
      kept.locale,
      -- A preview of one record shows what `publish` would do with its source, whenever that was chosen.
      CASE WHEN kept.cut IS DISTINCT FROM @now@ AND NOT EXISTS (SELECT FROM snapshots.preview WHERE id = its_holder)
        THEN kept.chosen_at END,
      NULL, kept.columns, NULL,
      (SELECT array_agg((table_id, key, columns)::snapshots.record_columns)
        FROM snapshots.held_record WHERE choice_tick = kept.tick AND columns IS NOT NULL))::snapshots.chosen
    FROM snapshots.choice kept
    WHERE kept.holder = its_holder
    ORDER BY kept.tick);
END $fn$;

-- Whether the caller may see the record of each of a holder's choices.
CREATE FUNCTION snapshots.may_see_choices(its_holder bigint) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.sees_all() THEN RETURN true; END IF;

  RETURN NOT EXISTS (
    SELECT FROM snapshots.choice kept
    WHERE kept.holder = its_holder
      AND NOT snapshots.may_see_record(kept.table_id, kept.key));
END $fn$;

-- When the last transaction that a point shows was committed.
CREATE FUNCTION snapshots.time_of_cut(cut bigint) RETURNS timestamptz LANGUAGE sql STABLE AS $fn$
  SELECT commit.committed_at
  FROM snapshots.commit
  WHERE commit.id <= snapshots.base_cut(cut)
    AND commit.seq <= snapshots.base_cut(cut)
  ORDER BY commit.id DESC
  LIMIT 1
$fn$;
