-- Keeping choices for later. The "holder" of a choice is a batch, a preview or a schedule. All their ids are ticks, so
-- no two are the same. Pruning spares the source of every stored choice.

-- Stores a choice, in the place of the holder's earlier one for that record. It takes the lock on pruning, shared.
--
-- A source of now is fixed, unless `follows` is set. In the caller's transaction it is what that commits.
CREATE FUNCTION snapshots.keep_choice(
  its_holder bigint, given jsonb, is_joined boolean, follows boolean, limits snapshots.limits
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  choice snapshots.chosen := jsonb_populate_record(NULL::snapshots.chosen, given);
  new_id bigint;
  kept_cut bigint := choice.cut;
BEGIN
  PERFORM snapshots.lock_pruning(false);
  PERFORM snapshots.keep_record(choice.table_id, choice.key);
  new_id := nextval('snapshots.clock');
  IF choice.cut = @now@ AND NOT follows THEN kept_cut := CASE WHEN NOT is_joined THEN new_id END; END IF;
  choice.cut := coalesce(kept_cut, @now@);

  PERFORM snapshots.settle();
  PERFORM snapshots.require_choice(choice);
  -- This fails if pruning has taken anything from the graph.
  PERFORM snapshots.compare_choices(ARRAY[choice], snapshots.over_live(limits));

  INSERT INTO snapshots.choice AS kept (holder, table_id, key, tick, commit_id, cut, live, action, chosen_at)
  VALUES (its_holder, choice.table_id, choice.key, new_id, snapshots.commit_id(new_id), kept_cut, choice.live,
    choice.action, new_id)
  ON CONFLICT (holder, table_id, key) DO UPDATE
  SET commit_id = excluded.commit_id, cut = excluded.cut, live = excluded.live, action = excluded.action;
END $fn$;

-- A holder's choices, in the order in which they were first made.
CREATE FUNCTION snapshots.choices_of(its_holder bigint) RETURNS snapshots.chosen[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (kept.action, kept.table_id, kept.key, kept.live, snapshots.sealed_cut(kept.cut, kept.commit_id))
      ::snapshots.chosen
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
