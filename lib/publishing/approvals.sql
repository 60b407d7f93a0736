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

-- Whether a reviewer saw this part of a change. It counts once: not if it has been live since their verdict.
CREATE FUNCTION snapshots.was_seen(change snapshots.row_change, part text, seen snapshots.seen_change) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  of_table integer := change.table_id;
  on_live snapshots.revision;
  wanted jsonb := (SELECT data FROM snapshots.revision_at(of_table, change.key, change.later_tick));
  seen_before jsonb := (SELECT data FROM snapshots.revision_at(of_table, change.key, seen.earlier_tick));
  seen_after jsonb := (SELECT data FROM snapshots.revision_at(of_table, change.key, seen.later_tick));
BEGIN
  IF change.later_tick IS NULL OR seen_after IS NULL THEN
    RETURN change.later_tick IS NULL AND seen.later_tick IS NULL;
  END IF;
  IF EXISTS (
    SELECT FROM snapshots.publication since, snapshots.revision_at(of_table, change.key, since.revision) published
    WHERE (since.table_id, since.key) = (of_table, change.key) AND since.tick > seen.verdict_id
      AND part <> ALL (snapshots.changed_columns(of_table, published.data, wanted)))
  THEN
    RETURN false;
  END IF;

  IF part = '' THEN
    RETURN seen.earlier_tick IS NULL AND NOT snapshots.has_other_fields(of_table, seen_after, wanted);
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
    OR snapshots.draft_had(
      on_live, part, snapshots.stem_tick(of_table, change.key, seen.earlier_tick), seen.verdict_id);
END $fn$;

-- The parts of a change for which no batch has enough approvals. With an id, only that batch counts.
CREATE FUNCTION snapshots.unapproved_parts(change snapshots.row_change, approvals integer, of_batch bigint DEFAULT NULL)
RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT part
    FROM unnest(snapshots.parts_of(change)) part
    WHERE NOT EXISTS (
      SELECT FROM snapshots.seen_change seen
      JOIN snapshots.verdict ON verdict.id = seen.verdict_id
      WHERE (seen.table_id, seen.key) = (change.table_id, change.key)
        AND verdict.kind = 'approved' AND NOT verdict.has_ended
        AND (of_batch IS NULL OR verdict.batch_id = of_batch)
      GROUP BY verdict.batch_id
      HAVING count(*) FILTER (WHERE snapshots.was_seen(change, part, seen)) >= approvals));
END $fn$;

-- Whether a change's record is of one of the types, or is owned by one: on live, in the draft or at the plan's source.
CREATE FUNCTION snapshots.is_under_review(change snapshots.row_change, types jsonb, plan snapshots.live_plan)
RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  states snapshots.node[] := ARRAY(
    SELECT DISTINCT (change.table_id, change.key, state.tick)::snapshots.node
    FROM snapshots.head(change.table_id, change.key) head,
      unnest(ARRAY[change.earlier_tick, change.later_tick, head.tick]) state(tick)
    WHERE state.tick IS NOT NULL);
BEGIN
  RETURN EXISTS (
    SELECT
    FROM (VALUES (true, @now@), (false, @now@) UNION SELECT plan.source_live, plan.source_cut) point(live, cut),
      unnest(states) state,
      unnest(snapshots.walk_up(ARRAY[state], point.live, point.cut, @no_limits@)) node,
      snapshots.revision_at(node.table_id, node.key, node.tick) revision
    WHERE NOT snapshots.is_link(node.table_id)
      AND types ? (snapshots.naming(node.table_id, revision.data)).type);
END $fn$;

CREATE TYPE snapshots.unapproved_change AS (change snapshots.row_change, parts text[]);

-- The changes of a plan that a rule holds back, each with its parts that lack approval. What only takes content off
-- live needs none.
CREATE FUNCTION snapshots.unapproved_changes(plan snapshots.live_plan, rule jsonb)
RETURNS SETOF snapshots.unapproved_change LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  change snapshots.row_change;
  parts text[];
BEGIN
  IF plan.choices IS NOT NULL AND 'publish' <> ALL (SELECT action FROM unnest(plan.choices)) THEN RETURN; END IF;

  FOREACH change IN ARRAY snapshots.row_changes(plan.changes, true, @now@) LOOP
    CONTINUE WHEN change.later_tick IS NULL;
    parts := snapshots.unapproved_parts(change, (rule -> 'approvals')::integer);
    CONTINUE WHEN parts = '{}';
    CONTINUE WHEN rule ? 'types' AND NOT snapshots.is_under_review(change, rule -> 'types', plan);
    RETURN NEXT (change, parts)::snapshots.unapproved_change;
  END LOOP;
END $fn$;

-- Fails with NOT_APPROVED unless a plan passes a rule. With no rule, it does.
CREATE FUNCTION snapshots.check_approvals(plan snapshots.live_plan, rule jsonb) RETURNS void
LANGUAGE plpgsql STABLE STRICT AS $fn$
DECLARE
  held record;
  subject jsonb;
  columns text[];
  writers jsonb[];
  told text[] := '{}'::text[];
  records jsonb[] := '{}'::jsonb[];
  changes jsonb[] := '{}'::jsonb[];
BEGIN
  FOR held IN
    SELECT * FROM snapshots.unapproved_changes(plan, rule) ORDER BY snapshots.is_link((change).table_id) LIMIT 100
  LOOP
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
