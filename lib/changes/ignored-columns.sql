-- The values that an owner's ignored columns have got from what it owns, such as a search vector that a trigger fills.
-- A change to such a column makes no revision, so no plan has it. A `cut` here is that of live after a plan's changes:
-- now if they are written, or else a preview's overlay.
-- Requires: plan.sql

-- Those of derived_columns that hold words, if a trigger on a table that this one owns names it.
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
CREATE FUNCTION snapshots.has_pending_graph(
  of_table integer, of_key text, cut bigint DEFAULT @now@, by_tick bigint DEFAULT NULL
) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT count(*) > 0
  FROM unnest(snapshots.compare_choices(
    ARRAY[snapshots.plain_choice('publish', of_table, of_key)],
    ROW(true, cut, false, @no_limits@)::snapshots.laying)) wish
  WHERE wish.differs AND (by_tick IS NULL OR EXISTS (
    SELECT FROM snapshots.revision_before(wish.table_id, wish.key, by_tick) earlier
    WHERE earlier.tick > coalesce(snapshots.stem_tick(wish.table_id, wish.key, wish.base_tick), -1)))
$fn$;

-- Whether a record's graph on live has gone back to what it was at an earlier cut.
CREATE FUNCTION snapshots.has_gone_back(of_table integer, of_key text, cut bigint, earlier_cut bigint) RETURNS boolean
LANGUAGE sql STABLE STRICT AS $fn$
  SELECT CASE WHEN earlier_cut = @now@ OR snapshots.is_held(earlier_cut) THEN false ELSE NOT EXISTS (
    SELECT
    FROM unnest(snapshots.graph(of_table, of_key, true, cut, @no_limits@)) later
    FULL JOIN unnest(snapshots.graph(of_table, of_key, true, earlier_cut, @no_limits@)) earlier USING (table_id, key)
    WHERE snapshots.same_ticks(table_id, key, later.tick, earlier.tick) IS NOT TRUE) END
$fn$;

-- Whether a plan of whole drafts has no changes, but live may lack words that were held back with a change which has
-- since been discarded.
CREATE FUNCTION snapshots.may_lack_words(content snapshots.content_table, plan snapshots.live_plan) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN plan.changes = '{}' AND plan.etags IS NOT NULL THEN snapshots.quoting_columns(content) <> '{}' END
$fn$;

-- The tables that may have such values.
CREATE FUNCTION snapshots.deriving_tables() RETURNS SETOF snapshots.content_table LANGUAGE sql STABLE AS $fn$
  SELECT *
  FROM snapshots.content_table content
  WHERE CASE WHEN content.active AND content.staged AND content.ignored <> '{}' AND snapshots.is_owner(content.id)
    THEN snapshots.derived_columns(content) <> '{}' END
$fn$;

-- The values that the owners of some changes must get, by key and column, or null. One with nothing pending gets the
-- draft's. One that has gone back to the source gets those that live had there. One whose own new revision may quote a
-- pending row keeps the words that live had. It is STABLE, so the row and the graph are of one moment.
CREATE FUNCTION snapshots.derived_values(
  content snapshots.content_table, plan snapshots.live_plan, changes snapshots.row_change[], cut bigint
) RETURNS jsonb LANGUAGE plpgsql STABLE @canonical@ AS $fn$
DECLARE
  names text[] := snapshots.derived_columns(content);
  owner_keys text[] := ARRAY(
    SELECT above.key
    FROM unnest(snapshots.walk_up(ARRAY(
      SELECT (change.table_id, change.key, side.tick)::snapshots.node
      FROM unnest(changes) change, unnest(ARRAY[earlier_tick, later_tick]) side(tick)
      WHERE side.tick IS NOT NULL), true, cut, @no_limits@)) above
    WHERE above.table_id = content.id
    UNION
    SELECT choice.key FROM unnest(plan.choices) choice
    WHERE choice.table_id = content.id AND snapshots.may_lack_words(content, plan));
  replaced_ticks jsonb := (
    SELECT jsonb_object_agg(change.key, change.earlier_tick)
    FROM unnest(changes) change
    WHERE change.table_id = content.id AND change.earlier_tick IS DISTINCT FROM change.later_tick);
  by_key jsonb;
BEGIN
  IF owner_keys = '{}' OR NOT snapshots.has_logged_columns(content.id, names || content.key_columns) THEN
    RETURN NULL;
  END IF;

  EXECUTE snapshots.render($sql$
    WITH judged AS MATERIALIZED (
      SELECT on_live.key, on_live.data, CASE
        WHEN NOT on_live.data @> drafted.fields AND NOT snapshots.has_pending_graph(($1).id, on_live.key, $5)
          THEN drafted.fields
        WHEN snapshots.has_gone_back(($1).id, on_live.key, $5, $6) THEN (
          SELECT jsonb_object_agg(name, (($1).fill || at_source.data) -> name)
          FROM snapshots.state(($1).id, on_live.key, true, $6) at_source, unnest($3) name)
        WHEN $4 ? on_live.key THEN (
          SELECT jsonb_object_agg(name, coalesce(replaced.data -> name, '""'))
          FROM unnest(snapshots.quoting_columns($1)) name
          WHERE snapshots.has_pending_graph(($1).id, on_live.key, $5, on_live.tick))
        END AS fields
      FROM unnest($2) owner(key)
      CROSS JOIN snapshots.state(($1).id, owner.key, true, $5) on_live
      LEFT JOIN LATERAL snapshots.revision_at(($1).id, owner.key, ($4 ->> owner.key)::bigint) replaced ON true
      LEFT JOIN LATERAL (
        SELECT jsonb_object($3, ARRAY[{values}]) AS fields FROM {table} draft WHERE {same_key} LIMIT 1) drafted ON true
    )
    SELECT jsonb_object_agg(key, fields) FROM judged WHERE NOT (($1).fill || data) @> fields
  $sql$, jsonb_build_object(
    'values', array_to_string(snapshots.each('draft.%I::text COLLATE "C"', names), ', '),
    'table', snapshots.draft_name(content),
    'same_key', snapshots.key_match_sql(content, 'draft', 'on_live')))
  INTO by_key USING content, owner_keys, names, replaced_ticks, cut, plan.source_cut;
  RETURN by_key;
END $fn$;
