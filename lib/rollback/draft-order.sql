-- Keeping the draft's lists in order. A record that a plan puts back at a position takes it, and the records that have
-- come there since make way.
-- Requires: step.sql

-- The lists in which a plan would make two records share a position. Each entry has a position of its own.
CREATE FUNCTION snapshots.untied_lists(plan snapshots.step[], source snapshots.plan_source)
RETURNS TABLE (untied snapshots.list_entry[]) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  orders jsonb := snapshots.order_settings();
  planned snapshots.planned_row[] := ARRAY(
    SELECT (step.table_id, step.key, CASE WHEN step.action <> 'DELETED' THEN head.data || step.data END)
      ::snapshots.planned_row
    FROM unnest(plan) step, snapshots.head(step.table_id, step.key) head
    WHERE snapshots.is_ordered(step.table_id));
  list snapshots.slotted_list;
  wanted integer[];
  places integer[];
BEGIN
  FOR list IN
    SELECT sorted.*
    FROM (
      SELECT *
      FROM snapshots.changed_lists(orders, planned, coalesce(source.graph, '{}'), false, @now@) changed
      -- A number with a fraction has several spellings.
      WHERE (
        SELECT count(DISTINCT value) < count(value) OR bool_or(value ~ '[.]([0-9]*0)?$')
        FROM unnest(changed.entries) entry, LATERAL (SELECT entry.positions ->> 'planned') shown(value))
      OFFSET 0
    ) tied,
      snapshots.numbered_together(
        snapshots.with_positions(orders, tied.list, tied.entries, 'chosen', source.live, source.cut)) together,
      snapshots.slotted(together.part) sorted
  LOOP
    wanted := ARRAY(SELECT place.planned FROM unnest(list.places) place);
    places := snapshots.untied(list, wanted);
    IF places IS NULL THEN
      PERFORM snapshots.fail_order('ROLLBACK_BLOCKED', list.entries,
        'another record has its position now, and there is no free value for that one. Move it first.');
    END IF;
    IF places <> wanted THEN RETURN QUERY SELECT snapshots.at_places(list, places); END IF;
  END LOOP;
END $fn$;

-- The entries of all those lists.
CREATE FUNCTION snapshots.untied_entries(plan snapshots.step[], source snapshots.plan_source)
RETURNS snapshots.list_entry[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT unnest(untied) FROM snapshots.untied_lists(plan, source))
$fn$;

-- The plan in which records get the positions of their entries. One that has no step yet gets one for that column.
CREATE FUNCTION snapshots.with_entries(plan snapshots.step[], entries snapshots.list_entry[]) RETURNS snapshots.step[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT (own.table_id, own.key, coalesce(own.operation, 'update'), coalesce(own.action, 'MODIFIED'),
      coalesce(own.data, snapshots.fields_of(head.table_id, head.data, (snapshots.content(head.table_id)).key_columns))
        || coalesce(own.fields, '{}'))::snapshots.step
    FROM (
      SELECT table_id, key, min(place) AS place, min(operation) AS operation, min(action) AS action,
        (array_agg(data ORDER BY place))[1] AS data,
        jsonb_object_agg(name, positions -> 'planned') FILTER (WHERE name IS NOT NULL) AS fields
      FROM (
        SELECT table_id, key, ordinality, operation, action, data, NULL, NULL FROM unnest(plan) WITH ORDINALITY
        UNION ALL
        SELECT table_id, key, NULL, NULL, NULL, NULL, column_name, positions FROM unnest(entries)
      ) one(table_id, key, place, operation, action, data, name, positions)
      GROUP BY table_id, key
      HAVING bool_or(place IS NOT NULL OR positions -> 'planned' IS DISTINCT FROM positions -> 'was')
    ) own, snapshots.head(own.table_id, own.key) head
    ORDER BY own.place, own.table_id, own.key)
$fn$;

-- The plan with the steps that make way in its lists. It locks the rows of each list that needs any.
CREATE FUNCTION snapshots.keep_draft_order(plan snapshots.step[], source snapshots.plan_source)
RETURNS snapshots.step[] LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  untied snapshots.list_entry[];
BEGIN
  IF source.is_whole OR NOT EXISTS (SELECT FROM unnest(plan) step WHERE snapshots.is_ordered(step.table_id)) THEN
    RETURN plan;
  END IF;
  untied := snapshots.untied_entries(plan, source);
  IF untied = '{}' THEN RETURN plan; END IF;

  -- Another editor may have moved a sibling before its lock was taken.
  PERFORM snapshots.lock_rows(ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM unnest(untied) entry, snapshots.head(entry.table_id, entry.key) head));
  untied := snapshots.untied_entries(plan, source);

  plan := snapshots.with_entries(plan, untied);
  PERFORM snapshots.require_visible_plan(plan, 'Making way in the list');
  RETURN plan;
END $fn$;
