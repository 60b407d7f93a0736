-- Which changes to live have been approved. A verdict notes each change of its batch that the reviewer saw, as live's
-- revision and the one that would replace it. Nothing here writes or locks.
--
-- A change is judged in "parts": each column that it changes, or else '' for the life of its record or link.
-- A `rule` is { approvals, types }, from the option `review`. It has no `types` if it holds for all.

CREATE FUNCTION snapshots.parts_of(change snapshots.row_change) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF change.earlier_tick IS NULL OR change.later_tick IS NULL THEN RETURN ARRAY['']; END IF;
  RETURN (
    SELECT snapshots.written_columns(change.table_id, snapshots.changed_columns(change.table_id, one.data, other.data))
    FROM snapshots.revision_at(change.table_id, change.key, change.earlier_tick) one,
      snapshots.revision_at(change.table_id, change.key, change.later_tick) other);
END $fn$;

-- Whether a verdict holds for the positions that its batch would now give. Lists are numbered anew around what has been
-- published meanwhile. That is no new content while the members are as the reviewer saw them, and no other list is
-- reordered. False too if no position can have changed.
CREATE FUNCTION snapshots.covers_positions(given snapshots.verdict, changes snapshots.row_change[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  planned snapshots.node[] := ARRAY(
    SELECT (table_id, key, later_tick)::snapshots.node FROM unnest(changes) WHERE snapshots.is_ordered(table_id));
  seen snapshots.node[];
BEGIN
  IF planned = '{}' OR EXISTS (
    SELECT FROM snapshots.choice
    WHERE holder = given.batch_id AND greatest(chosen_at, snapshots.sealed_cut(cut, commit_id)) > given.id)
  THEN
    RETURN false;
  END IF;

  seen := ARRAY(
    SELECT (table_id, key, later_tick)::snapshots.node FROM snapshots.seen_change WHERE verdict_id = given.id);
  IF NOT EXISTS (SELECT * FROM unnest(planned) EXCEPT SELECT * FROM unnest(seen)) THEN RETURN false; END IF;
  RETURN NOT EXISTS (
    SELECT list FROM snapshots.touched_lists(planned, @now@) WHERE is_reordered
    EXCEPT
    SELECT list FROM snapshots.touched_lists(seen, given.id) WHERE is_reordered);
END $fn$;

-- The approvals of a batch that do so.
CREATE FUNCTION snapshots.approvals_of_positions(of_batch bigint, changes snapshots.row_change[]) RETURNS bigint[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT id
    FROM snapshots.verdict
    WHERE CASE WHEN kind = 'approved' AND NOT has_ended THEN snapshots.covers_positions(verdict, changes) END
      AND batch_id = of_batch)
$fn$;

-- Whether a change is the very one that was seen, with nothing published since. This usual case needs no parts.
CREATE FUNCTION snapshots.is_as_seen(change snapshots.row_change, seen snapshots.seen_change) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN seen.verdict_id IS NOT NULL
    AND (seen.earlier_tick, seen.later_tick) IS NOT DISTINCT FROM (change.earlier_tick, change.later_tick)
    AND NOT EXISTS (SELECT FROM snapshots.last_publication(change.table_id, change.key) WHERE tick > seen.verdict_id);
END $fn$;

-- Whether a reviewer saw this part of a change. It counts once: not if it has been live since their verdict.
CREATE FUNCTION snapshots.was_seen(change snapshots.row_change, part text, of_verdict bigint, covers_positions boolean)
RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  of_table integer := change.table_id;
  seen snapshots.seen_change := (
    SELECT noted
    FROM snapshots.seen_change noted
    WHERE (noted.table_id, noted.key, noted.verdict_id) = (of_table, change.key, of_verdict));
  on_live snapshots.revision;
  wanted jsonb := (SELECT data FROM snapshots.revision_at(of_table, change.key, change.later_tick));
  seen_before jsonb := (SELECT data FROM snapshots.revision_at(of_table, change.key, seen.earlier_tick));
  seen_after jsonb := (SELECT data FROM snapshots.revision_at(of_table, change.key, seen.later_tick));
  positions text[] := '{}'::text[];
BEGIN
  IF change.later_tick IS NULL THEN RETURN seen.verdict_id IS NOT NULL AND seen.later_tick IS NULL; END IF;
  IF EXISTS (
    SELECT FROM snapshots.publication since, snapshots.revision_at(of_table, change.key, since.revision) published
    WHERE (since.table_id, since.key) = (of_table, change.key) AND since.tick > of_verdict
      AND part <> ALL (snapshots.changed_columns(of_table, published.data, wanted)))
  THEN
    RETURN false;
  END IF;

  IF covers_positions THEN
    positions := ARRAY(SELECT column_name FROM snapshots.list_orders() WHERE table_id = of_table);
  END IF;
  IF part = ANY (positions) THEN RETURN true; END IF;
  IF seen_after IS NULL THEN RETURN false; END IF;

  IF part = '' THEN
    RETURN seen.earlier_tick IS NULL
      AND snapshots.written_columns(of_table, snapshots.changed_columns(of_table, seen_after, wanted)) <@ positions;
  END IF;
  IF snapshots.field_of(of_table, part) && snapshots.changed_columns(of_table, seen_after, wanted) THEN
    RETURN false;
  END IF;
  IF seen_before IS NOT NULL AND part <> ALL (snapshots.changed_columns(of_table, seen_before, seen_after)) THEN
    RETURN false;
  END IF;

  -- Live has the value that the reviewer saw there, or has got an earlier step of the same work.
  SELECT * INTO on_live FROM snapshots.revision_at(of_table, change.key, change.earlier_tick);
  RETURN seen_before IS NOT NULL AND part <> ALL (snapshots.changed_columns(of_table, seen_before, on_live.data))
    OR snapshots.draft_had(on_live, part, snapshots.stem_tick(of_table, change.key, seen.earlier_tick), of_verdict);
END $fn$;

-- The parts of a change for which no batch has enough approvals. With an id, only that batch counts. `of_positions`
-- comes from approvals_of_positions.
CREATE FUNCTION snapshots.unapproved_parts(
  change snapshots.row_change, approvals integer, of_positions bigint[], of_batch bigint DEFAULT NULL
) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  verdicts bigint[];
BEGIN
  PERFORM
  FROM snapshots.seen_change seen
  JOIN snapshots.verdict ON id = seen.verdict_id
  WHERE (seen.table_id, seen.key) = (change.table_id, change.key)
    AND kind = 'approved' AND NOT has_ended AND (of_batch IS NULL OR batch_id = of_batch)
  GROUP BY batch_id
  HAVING count(*) FILTER (WHERE snapshots.is_as_seen(change, seen)) >= approvals;
  IF FOUND THEN RETURN '{}'::text[]; END IF;

  verdicts := of_positions || ARRAY(
    SELECT verdict_id FROM snapshots.seen_change WHERE (table_id, key) = (change.table_id, change.key));
  RETURN ARRAY(
    SELECT part
    FROM unnest(snapshots.parts_of(change)) part
    WHERE NOT EXISTS (
      SELECT FROM snapshots.verdict
      WHERE id = ANY (verdicts) AND kind = 'approved' AND NOT has_ended AND (of_batch IS NULL OR batch_id = of_batch)
      GROUP BY batch_id
      HAVING count(*) FILTER (WHERE snapshots.was_seen(change, part, id, id = ANY (of_positions))) >= approvals));
END $fn$;

-- Whether a change's record is of one of the types, or is owned by one at a point.
CREATE FUNCTION snapshots.belongs_to_types(change snapshots.row_change, types jsonb, live boolean, cut bigint)
RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  states snapshots.node[] := ARRAY(
    SELECT DISTINCT (change.table_id, change.key, state.tick)::snapshots.node
    FROM unnest(ARRAY[change.earlier_tick, change.later_tick,
      (SELECT tick FROM snapshots.state(change.table_id, change.key, live, cut))]) state(tick)
    WHERE state.tick IS NOT NULL);
BEGIN
  RETURN EXISTS (
    SELECT
    FROM unnest(states) state,
      unnest(snapshots.walk_up(ARRAY[state], live, cut, @no_limits@)) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision
    WHERE NOT snapshots.is_link(node.table_id)
      AND types ? (snapshots.naming(node.table_id, revision.data)).type);
END $fn$;

-- The same in the draft, on live, at a plan's source, or in a batch under review. That may hold a link which the draft
-- has dropped since, and will then show the record as live has it.
CREATE FUNCTION snapshots.is_under_review(
  change snapshots.row_change, types jsonb, source_live boolean, source_cut bigint
) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF EXISTS (
    SELECT FROM (VALUES (false, @now@), (true, @now@) UNION SELECT source_live, source_cut) point(live, cut)
    WHERE snapshots.belongs_to_types(change, types, point.live, point.cut))
  THEN
    RETURN true;
  END IF;

  RETURN EXISTS (
    SELECT
    FROM unnest(snapshots.recent_owners(ARRAY[(change.table_id, change.key, change.later_tick)::snapshots.node])) owner
    JOIN snapshots.choice ON (choice.table_id, choice.key) = (owner.table_id, owner.key)
    WHERE choice.cut IS DISTINCT FROM @now@
      AND CASE WHEN EXISTS (SELECT FROM snapshots.verdict WHERE batch_id = choice.holder)
        THEN snapshots.belongs_to_types(change, types, choice.live, snapshots.sealed_cut(choice.cut, choice.commit_id))
      END);
END $fn$;

CREATE TYPE snapshots.unapproved_change AS (change snapshots.row_change, parts text[]);

-- The first 100 changes of a plan that a rule holds back, each with its parts that lack approval. Links come last.
-- What only takes content off live needs none. `of_batch` is the batch whose plan this is, if any.
CREATE FUNCTION snapshots.unapproved_changes(plan snapshots.live_plan, rule jsonb, of_batch bigint)
RETURNS SETOF snapshots.unapproved_change LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  changes snapshots.row_change[];
  of_positions bigint[];
  change snapshots.row_change;
  parts text[];
  listed integer := 0;
BEGIN
  IF plan.choices IS NOT NULL AND 'publish' <> ALL (SELECT action FROM unnest(plan.choices)) THEN RETURN; END IF;
  changes := snapshots.row_changes(plan.changes, true, @now@);
  of_positions := snapshots.approvals_of_positions(of_batch, changes);

  FOR change IN SELECT * FROM unnest(changes) WHERE later_tick IS NOT NULL ORDER BY snapshots.is_link(table_id) LOOP
    parts := snapshots.unapproved_parts(change, (rule -> 'approvals')::integer, of_positions);
    CONTINUE WHEN parts = '{}';
    CONTINUE WHEN rule ? 'types'
      AND NOT snapshots.is_under_review(change, rule -> 'types', plan.source_live, plan.source_cut);
    RETURN NEXT (change, parts)::snapshots.unapproved_change;
    listed := listed + 1;
    EXIT WHEN listed = 100;
  END LOOP;
END $fn$;

-- Fails with NOT_APPROVED unless a plan passes a rule. With no rule, it does.
CREATE FUNCTION snapshots.check_approvals(plan snapshots.live_plan, rule jsonb, of_batch bigint) RETURNS void
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  held record;
  subject jsonb;
  columns text[];
  writers jsonb[];
  told text[] := '{}'::text[];
  records jsonb[] := '{}'::jsonb[];
  changes jsonb[] := '{}'::jsonb[];
BEGIN
  IF rule IS NULL THEN RETURN; END IF;
  FOR held IN SELECT * FROM snapshots.unapproved_changes(plan, rule, of_batch) LOOP
    subject := snapshots.shown_subject((held.change).table_id, (held.change).key, (held.change).later_tick);
    IF subject ? 'hidden' THEN told := told || 'a hidden record'::text; CONTINUE; END IF;

    columns := ARRAY(
      SELECT unnest(held.parts) EXCEPT SELECT unnest(snapshots.hidden_columns((held.change).table_id) || ''::text));
    writers := ARRAY(SELECT DISTINCT snapshots.writers_of(held.change, part) FROM unnest(held.parts) part);
    records := records || subject;
    changes := changes || ARRAY(
      SELECT subject || jsonb_build_object('author', writer, 'columns', columns, 'action', CASE
        WHEN snapshots.is_link((held.change).table_id) THEN 'ADDED'
        WHEN (held.change).earlier_tick IS NULL THEN 'CREATED'
        ELSE 'MODIFIED' END)
      FROM unnest(CASE WHEN writers = '{}' THEN ARRAY[NULL::jsonb] ELSE writers END) writer);
    told := told || concat_ws(' ',
      CASE WHEN snapshots.is_link((held.change).table_id) THEN 'the link to' END,
      subject ->> 'type',
      subject ->> 'key',
      '(' || nullif(array_to_string(columns, ', '), '') || ')',
      (SELECT 'by ' || string_agg(DISTINCT snapshots.author_label(writer), ' and ') FROM unnest(writers) writer));
  END LOOP;
  IF told = '{}' THEN RETURN; END IF;

  PERFORM snapshots.fail('NOT_APPROVED',
    format('These changes need %s before they go live: %s. Add them to a batch and have it approved, or pass override '
        'with a reason.',
      CASE WHEN rule -> 'approvals' = '1' THEN 'an approval' ELSE (rule ->> 'approvals') || ' approvals' END,
      snapshots.first_few(told, '; ')),
    jsonb_build_object('records', ARRAY(SELECT DISTINCT unnest(records)), 'changes', changes));
END $fn$;
