-- What stands in the way of a plan, unless the caller forces it. Nothing here writes or locks.
-- Requires: conflicts.sql
-- Requires: lay-choices.sql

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

-- Whether a wish that has waited would put back a record which somebody has deleted or taken off live since it was
-- chosen. A record that only left live with another owner was not meant by that.
CREATE FUNCTION snapshots.is_overtaken(wish snapshots.wish, choice snapshots.chosen) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  latest snapshots.publication;
BEGIN
  IF choice.chosen_at IS NULL OR snapshots.is_link(wish.table_id) THEN RETURN false; END IF;

  IF EXISTS (SELECT FROM snapshots.head(wish.table_id, wish.key) WHERE NOT alive AND tick > choice.chosen_at) THEN
    RETURN true;
  END IF;
  SELECT * INTO latest FROM snapshots.last_publication(wish.table_id, wish.key);
  RETURN latest.tick > choice.chosen_at AND (
    (wish.table_id, wish.key) = (choice.table_id, choice.key)
    OR latest.request = 'unpublish'
    -- A restored release names no record, and nor does an undo.
    OR NOT EXISTS (SELECT FROM snapshots.publication WHERE tick = latest.tick AND tick > 0 AND request IS NOT NULL));
END $fn$;

-- Whether a wish for a record that is not live would bring back what somebody has taken away.
CREATE FUNCTION snapshots.puts_back(wish snapshots.wish, choice snapshots.chosen) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.is_overtaken(wish, choice) IS TRUE
    OR snapshots.was_removed_since(wish.table_id, wish.key, wish.source_tick)
$fn$;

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

-- Whether the draft has had a revision's value of a column, at a tick from first_tick to last_tick.
CREATE FUNCTION snapshots.draft_had(shown snapshots.revision, name text, first_tick bigint, last_tick bigint)
RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  fill jsonb := (snapshots.content(shown.table_id)).fill;
BEGIN
  RETURN EXISTS (
    SELECT FROM snapshots.revision drafted
    WHERE (drafted.table_id, drafted.key) = (shown.table_id, shown.key)
      AND drafted.tick BETWEEN greatest(first_tick, 0) AND last_tick
      AND (fill || drafted.data) ->> name IS NOT DISTINCT FROM (fill || shown.data) ->> name);
END $fn$;

-- The tick of the revision that the draft had when a hotfix gave a column the value that it has on live. Null if the
-- value came in another way, or if no publication from first_tick on has another.
CREATE FUNCTION snapshots.draft_tick_at_fix(on_live snapshots.revision, name text, first_tick bigint) RETURNS bigint
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  fill jsonb := (snapshots.content(on_live.table_id)).fill;
  published record;
  fixed_at bigint;
BEGIN
  FOR published IN
    SELECT publication.tick, publication.request, (fill || shown.data) -> name AS value
    FROM snapshots.publication, snapshots.revision_at(on_live.table_id, on_live.key, publication.revision) shown
    WHERE (publication.table_id, publication.key) = (on_live.table_id, on_live.key) AND publication.tick >= first_tick
    ORDER BY publication.tick DESC
  LOOP
    IF published.value <> (fill || on_live.data) -> name THEN
      RETURN (SELECT drafted.tick FROM snapshots.revision_before(on_live.table_id, on_live.key, fixed_at) drafted);
    END IF;
    fixed_at := CASE WHEN published.request = 'hotfix' THEN published.tick END;
  END LOOP;
  RETURN NULL;
END $fn$;

-- The columns in which a wish would overwrite a value that reached live by itself, as by a hotfix, and that its source
-- has not had since. Nobody chose what ON DELETE SET NULL or SET DEFAULT has written.
CREATE FUNCTION snapshots.overwritten_columns(wish snapshots.wish) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  stem_tick bigint := snapshots.stem_tick(wish.table_id, wish.key, wish.base_tick);
  source_tick bigint := snapshots.stem_tick(wish.table_id, wish.key, wish.source_tick);
  names text[];
BEGIN
  names := snapshots.written_columns(wish.table_id, ARRAY(
    SELECT name
    FROM snapshots.revision_at(wish.table_id, wish.key, wish.base_tick) on_live,
      snapshots.revision_at(wish.table_id, wish.key, wish.wanted_tick) wanted,
      unnest(snapshots.changed_columns(wish.table_id, on_live.data, wanted.data)) name
    WHERE NOT snapshots.draft_had(on_live, name,
        greatest(stem_tick, snapshots.draft_tick_at_fix(on_live, name, stem_tick)), source_tick)
      AND (wish.table_id, name) NOT IN (SELECT table_id, column_name FROM snapshots.list_orders())));

  wish.wanted_tick := stem_tick;
  IF names = '{}' OR NOT EXISTS (SELECT FROM snapshots.wishes_for_deleted(ARRAY[wish])) THEN RETURN names; END IF;
  RETURN ARRAY(
    SELECT unnest(names)
    EXCEPT
    SELECT unnest(rule.set_columns) FROM snapshots.action_rules(NULL) rule
    WHERE (rule.reference).table_id = wish.table_id);
END $fn$;

-- The conflicts of the wishes that would overwrite such values. One hotfix may replace another. A record that
-- comes back is compared with what it last had on live.
CREATE FUNCTION snapshots.conflicts_with_fixes(choices snapshots.chosen[], wishes snapshots.wish[])
RETURNS SETOF snapshots.conflict LANGUAGE sql STABLE AS $fn$
  SELECT wish.place, wish.table_id, wish.key, NULL::bigint, 'fixed', overwritten
  FROM (
    SELECT *
    FROM (
      SELECT place, table_id, key, source_tick, wanted_tick, coalesce(base_tick, (
        SELECT shown.revision
        FROM snapshots.publication shown
        WHERE (shown.table_id, shown.key) = (given.table_id, given.key) AND shown.revision IS NOT NULL
        ORDER BY shown.tick DESC
        LIMIT 1)) AS base_tick, in_graph, differs
      FROM unnest(wishes) given
      WHERE differs
      OFFSET 0
    ) compared
    WHERE base_tick < 0
    OFFSET 0
  ) wish,
    snapshots.overwritten_columns(ROW(wish.*)::snapshots.wish) overwritten
  WHERE overwritten <> '{}'
    AND (choices[wish.place]).fixed_values IS NULL
$fn$;

-- Whether a record that gets the first wish has all that the second asks for: its changes, or else its whole state.
CREATE FUNCTION snapshots.fulfils(prevailing snapshots.wish, other snapshots.wish, by_changes boolean) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  wanted jsonb := (SELECT data FROM snapshots.revision_at(other.table_id, other.key, prevailing.wanted_tick));
  applied record;
BEGIN
  IF NOT prevailing.in_graph AND NOT other.in_graph THEN RETURN true; END IF;
  IF prevailing.wanted_tick IS NULL OR other.wanted_tick IS NULL THEN
    RETURN prevailing.source_tick IS NOT DISTINCT FROM other.source_tick;
  END IF;

  applied := snapshots.apply_change(other.table_id,
    (SELECT data FROM snapshots.revision_at(other.table_id, other.key, other.base_tick) WHERE by_changes),
    (SELECT data FROM snapshots.revision_at(other.table_id, other.key, other.wanted_tick)),
    wanted);
  RETURN NOT applied.is_conflict AND NOT snapshots.has_other_fields(other.table_id, applied.data, wanted);
END $fn$;

-- The conflicts of choices that want one record in states which do not go together. Each is told to both.
CREATE FUNCTION snapshots.conflicts_between(wishes snapshots.wish[], by_changes boolean)
RETURNS SETOF snapshots.conflict LANGUAGE sql STABLE AS $fn$
  SELECT DISTINCT pair.place, one.table_id, one.key, pair.other_place, 'members', '{}'::text[]
  FROM (
    SELECT array_agg(wish) AS wishes
    FROM unnest(wishes) wish
    WHERE snapshots.is_staged(wish.table_id)
    GROUP BY wish.table_id, wish.key
    HAVING min(coalesce(wish.wanted_tick, @now@)) < max(coalesce(wish.wanted_tick, @now@))
  ) shared,
    unnest(snapshots.prevailing_wishes(shared.wishes)) one,
    unnest(shared.wishes) other,
    LATERAL (VALUES (one.place, other.place), (other.place, one.place)) pair(place, other_place)
  WHERE NOT snapshots.fulfils(one, other, by_changes)
$fn$;
