-- What stands in the way of publishing choices, unless the caller forces it. Nothing here writes or locks.
-- Requires: compare-choice.sql

-- A record over which the choice at `place` is in conflict: with that at other_place or, if this is null, with live.
CREATE TYPE snapshots.choice_conflict AS (place bigint, table_id integer, key text COLLATE "C", other_place bigint);

-- Whether a record that is not live was taken off by publishing a state that is newer than a tick, such as its
-- deletion. An unpublish is no such thing.
CREATE FUNCTION snapshots.was_removed_since(of_table integer, of_key text, source_tick bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  removed_at bigint := (SELECT latest.tick FROM snapshots.last_publication(of_table, of_key) latest);
  drafted snapshots.revision;
BEGIN
  SELECT * INTO drafted FROM snapshots.revision_before(of_table, of_key, removed_at);
  IF (drafted.tick > source_tick) IS NOT TRUE THEN RETURN false; END IF;

  RETURN NOT drafted.alive OR NOT EXISTS (
    SELECT FROM snapshots.publication
    WHERE publication.tick = removed_at
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.request = 'unpublish');
END $fn$;

-- Whether a wish that has waited would undo what somebody has decided since it was chosen. That is so if the record
-- has been deleted or taken off live, or if live has been put back to an older state of it. A record that only left
-- live with another owner was not meant by that.
CREATE FUNCTION snapshots.is_overtaken(wish snapshots.wish, choice snapshots.chosen) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  base_stem bigint := snapshots.stem_tick(wish.table_id, wish.key, wish.base_tick);
  latest snapshots.publication;
BEGIN
  IF wish.base_tick IS NOT NULL THEN
    RETURN base_stem < (
        SELECT snapshots.stem_tick(earlier.table_id, earlier.key, earlier.revision)
        FROM snapshots.last_publication(wish.table_id, wish.key, choice.chosen_at) earlier)
      -- Live alone has got a value since, as by ON DELETE SET NULL.
      OR -wish.base_tick > choice.chosen_at
        AND NOT snapshots.same_ticks(wish.table_id, wish.key, wish.base_tick, base_stem);
  END IF;
  IF snapshots.is_link(wish.table_id) THEN RETURN false; END IF;

  IF EXISTS (SELECT FROM snapshots.head(wish.table_id, wish.key) WHERE NOT alive AND tick > choice.chosen_at) THEN
    RETURN true;
  END IF;
  SELECT * INTO latest FROM snapshots.last_publication(wish.table_id, wish.key);
  RETURN latest.tick > choice.chosen_at AND (
    (wish.table_id, wish.key) = (choice.table_id, choice.key)
    OR latest.request = 'unpublish'
    -- A restored release names no record.
    OR NOT EXISTS (SELECT FROM snapshots.publication WHERE tick = latest.tick AND tick > 0 AND request IS NOT NULL));
END $fn$;

-- The wishes that would undo a delete which took effect at once: their revision names the deleted row, by a foreign key
-- with an action. A record's last revision cannot, since the draft has that key.
CREATE FUNCTION snapshots.wishes_for_deleted(wishes snapshots.wish[]) RETURNS SETOF snapshots.wish
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  outdated snapshots.wish[] := ARRAY(
    SELECT wish
    FROM unnest(wishes) wish
    WHERE CASE WHEN wish.differs
      THEN wish.wanted_tick <> (SELECT head.tick FROM snapshots.head(wish.table_id, wish.key) head) END);
BEGIN
  IF outdated = '{}' THEN RETURN; END IF;

  RETURN QUERY
    SELECT wish.*
    FROM unnest(outdated) wish
    WHERE ((wish.table_id, wish.key) IN (
      SELECT own.table_id, broken.key COLLATE "C"
      FROM snapshots.action_rules(NULL) rule
      JOIN (SELECT table_id, array_agg(to_jsonb(one)) AS samples FROM unnest(outdated) one GROUP BY table_id) own
        ON own.table_id = (rule.reference).table_id
      CROSS JOIN snapshots.without_target(rule.reference, false, snapshots.render($sql$(
        SELECT {columns}, revision.key AS "$key"
        FROM unnest($1) wish,
          snapshots.revision_at({table_id}, wish ->> 'key', (wish ->> 'wanted_tick')::bigint) revision
      )$sql$, jsonb_build_object(
        'columns', snapshots.row_sql(snapshots.content(own.table_id), 'revision'),
        'table_id', own.table_id)), own.samples) broken
      WHERE NOT EXISTS (
        SELECT FROM snapshots.content_table target
        WHERE target.active AND target.staged AND snapshots.stages_deletes(target)
          AND to_regclass(snapshots.draft_name(target)) = (rule.reference).target))) IS TRUE;
END $fn$;

-- The records that live has in a newer state than a choice, those over which it has been overtaken, those that name
-- a deleted row, and those that two choices want in different states.
CREATE FUNCTION snapshots.conflicts_of(choices snapshots.chosen[], wishes snapshots.wish[])
RETURNS snapshots.choice_conflict[] LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (wish.place, wish.table_id, wish.key, NULL)::snapshots.choice_conflict
    FROM unnest(wishes) wish
    WHERE CASE
      WHEN NOT wish.differs OR (choices[wish.place]).action = 'unpublish' THEN false
      WHEN (choices[wish.place]).chosen_at IS NOT NULL AND snapshots.is_overtaken(wish, choices[wish.place]) THEN true
      WHEN wish.base_tick IS NOT NULL THEN snapshots.stem_tick(wish.table_id, wish.key, wish.base_tick)
        > coalesce(snapshots.stem_tick(wish.table_id, wish.key, wish.source_tick), -1)
      ELSE snapshots.was_removed_since(wish.table_id, wish.key, wish.source_tick) END

    UNION
    SELECT (wish.place, wish.table_id, wish.key, NULL)::snapshots.choice_conflict
    FROM snapshots.wishes_for_deleted(wishes) wish

    UNION
    SELECT (one.place, one.table_id, one.key, other.place)::snapshots.choice_conflict
    FROM (
      SELECT array_agg(wish) AS wishes
      FROM unnest(wishes) wish
      WHERE snapshots.is_staged(wish.table_id)
      GROUP BY wish.table_id, wish.key
      HAVING min(coalesce(wish.source_tick, -1)) < max(wish.source_tick)
    ) shared, unnest(shared.wishes) one, unnest(shared.wishes) other
    WHERE CASE
      WHEN one.source_tick IS NOT DISTINCT FROM other.source_tick THEN false
      WHEN NOT one.in_graph AND NOT other.in_graph THEN false
      WHEN one.wanted_tick IS NULL OR other.wanted_tick IS NULL THEN true
      ELSE NOT snapshots.same_ticks(one.table_id, one.key, one.wanted_tick, other.wanted_tick) END
    ORDER BY 1);
END $fn$;

-- Fails with CONFLICT if there is any.
CREATE FUNCTION snapshots.refuse_conflicts(choices snapshots.chosen[], conflicts snapshots.choice_conflict[])
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  first snapshots.choice_conflict := conflicts[1];
  shown jsonb[];
BEGIN
  IF conflicts = '{}' THEN RETURN; END IF;

  shown := ARRAY(
    SELECT DISTINCT subject
    FROM unnest(conflicts[:100]) conflict, snapshots.shown_subject(conflict.table_id, conflict.key, NULL) subject
    WHERE NOT subject ? 'hidden'
      AND (conflict.place, conflict.other_place) IS NOT DISTINCT FROM (first.place, first.other_place));

  PERFORM snapshots.fail('CONFLICT', snapshots.render(
    CASE WHEN first.other_place IS NULL
      THEN 'A newer state of {records} has been published, or it has been unpublished or deleted, or a row that it '
        'refers to is deleted. The chosen state of {record} would take that back. Choose a later state, add the record '
        'to its batch again, or pass force: true.'
      ELSE '{record} and {other} were chosen with different states of {records}. Add both again, or remove one. '
        'With force: true, an unpublish or else the newer state prevails.' END,
    jsonb_build_object(
      'record', snapshots.label((choices[first.place]).table_id, (choices[first.place]).key),
      'other', snapshots.label((choices[first.other_place]).table_id, (choices[first.other_place]).key),
      'records', CASE WHEN shown = '{}' THEN 'a hidden record' ELSE snapshots.first_few(
        ARRAY(SELECT concat(subject ->> 'type', ' ', subject ->> 'key') FROM unnest(shown) subject), ', ') END)),
    jsonb_build_object('records', shown));
END $fn$;

-- The first conflicts that the caller may see, each as { subject, member }.
CREATE FUNCTION snapshots.describe_conflicts(
  choices snapshots.chosen[], conflicts snapshots.choice_conflict[], max_items integer
) RETURNS jsonb[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF conflicts = '{}' THEN RETURN '{}'::jsonb[]; END IF;
  RETURN ARRAY(
    SELECT DISTINCT jsonb_build_object(
      'subject', subject,
      'member', CASE WHEN conflict.other_place IS NOT NULL THEN snapshots.shown_subject(
        (choices[conflict.other_place]).table_id, (choices[conflict.other_place]).key, NULL) END)
    FROM unnest(conflicts) conflict, snapshots.shown_subject(conflict.table_id, conflict.key, NULL) subject
    WHERE NOT subject ? 'hidden'
    LIMIT max_items);
END $fn$;
