-- Giving live the values that an owner's ignored columns have got from what it owns, such as a search vector that a
-- trigger fills. A change to such a column makes no revision, so no plan has it.

-- The ignored columns that may hold such values: all but those that the module or TypeORM keeps.
CREATE FUNCTION snapshots.derived_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT name
    FROM unnest(content.ignored) name
    WHERE name <> ALL (content.excluded || snapshots.unstaged_columns(content))
      AND name <> ALL (snapshots.bookkeeping_columns(content))
      AND name IS DISTINCT FROM content.config ->> 'versionColumn'
      AND name IS DISTINCT FROM content.config ->> 'updateDateColumn')
$fn$;

-- Those of them that hold words, if a trigger on a table that this one owns names it.
CREATE FUNCTION snapshots.quoting_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT name
    FROM snapshots.current_columns(content.id)
    WHERE name = ANY (snapshots.derived_columns(content))
      AND type IN ('tsvector', 'text', 'character varying')
      AND EXISTS (
        SELECT FROM snapshots.content_table owned, snapshots.draft_of(owned) draft
        WHERE content.id = ANY (snapshots.owner_tables(owned.id))
          AND strpos(lower(snapshots.own_trigger_source(draft.relation)), lower(content.table_name)) > 0))
$fn$;

-- Whether a publish of the record would change anything. With a tick, only what was pending by then counts.
CREATE FUNCTION snapshots.has_pending_graph(of_table integer, of_key text, by_tick bigint DEFAULT NULL) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT count(*) > 0
  FROM snapshots.head(of_table, of_key) root, snapshots.compare_with_live(root, @no_limits@) member
  WHERE member.differs AND (by_tick IS NULL OR EXISTS (
    SELECT FROM snapshots.revision_before(member.table_id, member.key, by_tick) earlier
    WHERE earlier.tick > coalesce(snapshots.stem_tick(member.table_id, member.key, member.live_tick), -1)))
$fn$;

-- The revisions for the owners of a tick's publications. One with nothing pending gets the draft's values. One whose
-- own new revision may quote a row that is still pending keeps the words that live had. A single statement reads the
-- row and compares the graph, so both are of one moment.
CREATE FUNCTION snapshots.revise_derived(content snapshots.content_table, at_tick bigint, by_author jsonb)
RETURNS snapshots.node[] LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  names text[] := snapshots.derived_columns(content);
  owner_keys text[];
  revised snapshots.node[];
BEGIN
  -- Any writer's delete may lead here, by a trigger.
  IF pg_trigger_depth() = 0 THEN PERFORM snapshots.require_application(); END IF;
  owner_keys := ARRAY(
    SELECT DISTINCT above.key
    FROM unnest(snapshots.walk_up(ARRAY(
      SELECT (change.table_id, change.key, side.tick)::snapshots.node
      FROM unnest(snapshots.live_changes(at_tick)) change, unnest(ARRAY[earlier_tick, later_tick]) side(tick)
      WHERE side.tick IS NOT NULL), true, @now@, @no_limits@)) above
    WHERE above.table_id = content.id);
  IF owner_keys = '{}' OR NOT snapshots.has_logged_columns(content.id, names || content.key_columns) THEN
    RETURN NULL;
  END IF;

  EXECUTE snapshots.render($sql$
    WITH judged AS MATERIALIZED (
      SELECT on_live.key, on_live.data, CASE
        WHEN NOT on_live.data @> drafted.fields AND NOT snapshots.has_pending_graph(($1).id, on_live.key)
          THEN drafted.fields
        WHEN replaced.tick IS DISTINCT FROM on_live.tick THEN (
          SELECT jsonb_object_agg(name, coalesce(replaced.data -> name, '""'))
          FROM unnest(snapshots.quoting_columns($1)) name
          WHERE snapshots.has_pending_graph(($1).id, on_live.key, on_live.tick))
        END AS fields
      FROM unnest($2) owner(key)
      CROSS JOIN snapshots.state(($1).id, owner.key, true, @now@) on_live
      LEFT JOIN LATERAL snapshots.last_publication(($1).id, owner.key, $4) earlier ON true
      LEFT JOIN LATERAL snapshots.revision_at(($1).id, owner.key, earlier.revision) replaced ON true
      LEFT JOIN LATERAL (
        SELECT jsonb_object($3, ARRAY[{values}]) AS fields FROM {table} draft WHERE {same_key} LIMIT 1) drafted ON true
    )
    SELECT array_agg((($1).id, key, snapshots.revise_live(($1).id, key, fields, $5))::snapshots.node)
    FROM judged
    WHERE NOT (($1).fill || data) @> fields
  $sql$, jsonb_build_object(
    'values', array_to_string(snapshots.each('draft.%I::text COLLATE "C"', names), ', '),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'on_live')))
  INTO revised USING content, owner_keys, names, at_tick, by_author;
  RETURN revised;
END $fn$;
