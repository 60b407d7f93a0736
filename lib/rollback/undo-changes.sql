-- Takes changes of the draft back, and keeps all other work: lock, plan, settle the conflicts, write.
-- Requires: pointers.sql
-- Requires: reversal.sql
--
-- `request` is { dryRun, skipConflicts, maxItems, relations }. For `relations`, see pointers.sql.

-- The latest revisions of the changed records, owners first.
CREATE FUNCTION snapshots.heads_of_changes(changes snapshots.logged_change[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::snapshots.node
    FROM (
      SELECT change.table_id, array_agg(DISTINCT change.key) AS keys
      FROM unnest(changes) change
      GROUP BY change.table_id
      ORDER BY cardinality(snapshots.owner_tables(change.table_id)), change.table_id) changed,
      unnest(changed.keys) listed(key),
      snapshots.head(changed.table_id, listed.key) head);
END $fn$;

-- Locks the rows of the changed records, holds off erasing from those that have none, and then plans. A record with no
-- row cannot be locked, so it starts again if one has come back meanwhile.
CREATE FUNCTION snapshots.lock_and_reverse(changes snapshots.logged_change[], is_restore boolean,
  OUT plan snapshots.reversal[], OUT conflicts snapshots.kept_part[])
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  heads snapshots.node[];
  rowless snapshots.node[];
BEGIN
  LOOP
    heads := snapshots.heads_of_changes(changes);
    rowless := ARRAY(
      SELECT node
      FROM unnest(heads) node, snapshots.revision_at(node.table_id, node.key, node.tick) head
      WHERE NOT head.present);
    PERFORM snapshots.lock_rows(heads), snapshots.keep_graph(rowless);

    SELECT * INTO plan, conflicts FROM snapshots.reverse_changes(changes, is_restore);
    EXIT WHEN snapshots.changes_since(rowless) = '{}';
  END LOOP;
END $fn$;

-- Refuses changes to a table that is no longer versioned, and those that the caller may not see.
CREATE FUNCTION snapshots.require_undoable(changes snapshots.logged_change[], work text) RETURNS void
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  tables integer[] := ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change);
BEGIN
  PERFORM snapshots.fail('NOT_VERSIONED', format(
    '%s is no longer a versioned entity. Its history can be read, but not undone.', content.type))
  FROM snapshots.content_table content
  WHERE content.id = ANY (tables) AND NOT content.active;
  PERFORM snapshots.require_current_log(tables);
  IF snapshots.sees_all(tables) THEN RETURN; END IF;

  PERFORM snapshots.fail_hidden(change.table_id, work)
  FROM unnest(changes) change
  CROSS JOIN snapshots.revision_at(change.table_id, change.key, change.tick) later
  LEFT JOIN LATERAL snapshots.revision_before(change.table_id, change.key, change.tick) earlier ON true
  WHERE NOT snapshots.may_see_record(change.table_id, change.key)
    OR earlier.present AND NOT snapshots.may_see(change.table_id, earlier.data)
    OR snapshots.hidden_columns(change.table_id)
      && coalesce(change.columns, snapshots.changed_columns(change.table_id, earlier.data, later.data));
END $fn$;

-- The conflicts, each as { subject, member, columns }.
CREATE FUNCTION snapshots.describe_kept(conflicts snapshots.kept_part[]) RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(jsonb_agg(jsonb_build_object(
    'subject', snapshots.shown_subject(part.table_id, part.key, NULL), 'member', NULL, 'columns', part.columns)), '[]')
  FROM unnest(snapshots.merged_parts(conflicts)) part
$fn$;

-- Fails with CONFLICT, and names the first few.
CREATE FUNCTION snapshots.fail_undo(conflicts snapshots.kept_part[]) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT snapshots.fail('CONFLICT',
    format('Other work stands in the way of undoing %s. Nothing was changed. To undo the rest and keep that work, set '
      'skipConflicts.', snapshots.first_few(ARRAY(
        SELECT CASE WHEN place <= 5 THEN concat(
          nullif(array_to_string(columns, ', '), '') || ' of ', snapshots.named(table_id, key)) END
        FROM unnest(parts) WITH ORDINALITY part(table_id, key, columns, place)), '; ')),
    jsonb_build_object('records', jsonb_path_query_array(snapshots.describe_kept(parts[1:1000]), '$[*].subject')))
  FROM snapshots.merged_parts(conflicts) parts
$fn$;

-- The parts, without those of the given records.
CREATE FUNCTION snapshots.parts_besides(parts snapshots.kept_part[], records snapshots.node[])
RETURNS snapshots.kept_part[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT part
    FROM unnest(parts) part
    WHERE ((part.table_id, part.key) IN (SELECT node.table_id, node.key FROM unnest(records) node)) IS NOT TRUE)
$fn$;

-- The parts of a plan that a refusal of apply_plan blames, given the details of its error. Where that names no columns,
-- it is about a relation. A record whose step does not touch those columns is blamed only if no other is.
CREATE FUNCTION snapshots.blamed_parts(plan snapshots.reversal[], details jsonb) RETURNS snapshots.kept_part[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT snapshots.part_of(step, CASE WHEN step.columns && blamed THEN blamed ELSE step.columns END)
    FROM unnest(plan) step, snapshots.texts(coalesce(details -> 'columns',
      jsonb_path_query_array((snapshots.content(step.table_id)).config, '$.references[*].columns[*]'))) blamed
    WHERE details ->> 'code' IN ('ROLLBACK_BLOCKED', 'UNIQUE_CONFLICT')
      AND details -> 'records' @> jsonb_build_array(jsonb_build_object('table', step.table_id, 'key', step.key))
    ORDER BY step.action = 'MODIFIED' AND NOT step.columns && blamed
    FETCH FIRST 1 ROWS WITH TIES)
$fn$;

-- The plan as apply_plan takes it.
CREATE FUNCTION snapshots.steps_of(plan snapshots.reversal[]) RETURNS snapshots.step[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT (step.table_id, step.key, step.operation, step.action, step.data)::snapshots.step FROM unnest(plan) step)
$fn$;

-- The moves of a plan in each list where a record that must stay as it is would have to make way.
CREATE FUNCTION snapshots.moves_against(
  conflicts snapshots.kept_part[], plan snapshots.reversal[], source snapshots.plan_source
) RETURNS snapshots.kept_part[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT EXISTS (SELECT FROM unnest(conflicts) WHERE snapshots.is_ordered(table_id)) THEN
    RETURN '{}'::snapshots.kept_part[];
  END IF;

  RETURN ARRAY(
    SELECT (table_id, key, ARRAY[entry.column_name])::snapshots.kept_part
    FROM snapshots.untied_lists(snapshots.steps_of(plan), source) list
    CROSS JOIN unnest(list.untied) entry
    JOIN unnest(plan) step USING (table_id, key)
    WHERE step.action = 'MODIFIED' AND entry.column_name = ANY (step.columns)
      AND EXISTS (
        SELECT
        FROM unnest(list.untied) sibling
        JOIN unnest(conflicts) part USING (table_id, key)
        WHERE sibling.positions -> 'was' <> sibling.positions -> 'planned'
          AND (part.columns = '{}' OR sibling.column_name = ANY (part.columns))));
END $fn$;

-- The owners that a plan reaches outside the graph of the record that it is about. With no such record there are none.
CREATE FUNCTION snapshots.owners_beyond(steps snapshots.step[], root snapshots.node, limits snapshots.limits)
RETURNS jsonb[] LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN root.key IS NULL OR steps = '{}' THEN '{}' ELSE snapshots.other_owners(
    snapshots.reached_by_plan(steps, root.table_id, root.key), ARRAY[root],
    snapshots.heads_of_plan(steps) || snapshots.graph(root.table_id, root.key, false, @now@, limits), limits) END
$fn$;

-- Undoes the changes. It returns what apply_plan does, with `otherOwners`, `conflicts`, and the tick `since` which it
-- has written. It locks the rows of the changed records.
--
-- `needed` is null, except in a restore. There it has the records that are never skipped: if one of them cannot be
-- written, the call fails. Some obstacles, such as a cycle or a check, show only in the write. Each of those costs
-- another try, so the tries have a bound.
CREATE FUNCTION snapshots.undo_changes(changes snapshots.logged_change[], pointers snapshots.pointer[],
  root snapshots.node, needed snapshots.node[], request jsonb, limits snapshots.limits) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  skips boolean := (request -> 'skipConflicts' = 'true') IS TRUE;
  work text := CASE WHEN needed IS NULL THEN 'Undoing' ELSE 'Restoring' END;
  source snapshots.plan_source := (false, (SELECT min(change.tick) - 1 FROM unnest(changes) change), false, '{}');
  tries_left integer := 50;
  plan snapshots.reversal[];
  conflicts snapshots.kept_part[];
  kept snapshots.kept_part[];
  steps snapshots.step[];
  outcome jsonb;
  details text;
BEGIN
  PERFORM snapshots.require_undoable(changes, work);
  SELECT * INTO plan, conflicts FROM snapshots.lock_and_reverse(changes, needed IS NOT NULL);
  kept := ARRAY(SELECT part FROM unnest(conflicts) part WHERE part.columns = '{}');
  -- Nothing has happened to a needed record but its deletion, so only pruning can stand in the way.
  PERFORM snapshots.fail_pruned_change(part.table_id, part.key)
  FROM (SELECT * FROM unnest(kept) EXCEPT SELECT * FROM unnest(snapshots.parts_besides(kept, needed))) part;

  LOOP
    plan := snapshots.keeping(plan, kept);
    kept := snapshots.parts_besides(snapshots.obstacles(plan, pointers), needed);
    IF kept = '{}' AND skips THEN kept := snapshots.moves_against(conflicts, plan, source); END IF;

    IF kept = '{}' THEN
      IF conflicts <> '{}' AND NOT skips THEN PERFORM snapshots.fail_undo(conflicts); END IF;
      steps := snapshots.steps_of(plan);
      PERFORM snapshots.require_visible_plan(steps, work);
      outcome := jsonb_build_object(
        'otherOwners', snapshots.owners_beyond(steps, root, limits),
        'conflicts', snapshots.describe_kept(conflicts),
        'since', nextval('snapshots.clock')::text);
      BEGIN
        outcome := outcome
          || snapshots.apply_plan(steps, source, request -> 'dryRun' = 'true', (request ->> 'maxItems')::integer);
        EXIT;
      EXCEPTION WHEN SQLSTATE '@error_state@' THEN
        GET STACKED DIAGNOSTICS details = PG_EXCEPTION_DETAIL;
        kept := snapshots.parts_besides(snapshots.blamed_parts(plan, details::jsonb), needed);
        tries_left := tries_left - 1;
        IF NOT skips OR kept = '{}' OR tries_left < 0 THEN RAISE; END IF;
      END;
    END IF;
    conflicts := conflicts || kept;
  END LOOP;
  RETURN outcome;
END $fn$;
