import { BY_INDEX } from '../database/base.sql.js';
import { walk } from './walk.sql.js';

/** Set to `on` for a transaction that does work which was allowed earlier, such as a scheduled publish. */
export const ALREADY_ALLOWED = `'nestjs_snapshots.@schema@_already_allowed'`;

/**
 * The draft's policies and grants, applied to the log. Each revision is judged by its own values. The rights are read
 * from the catalog at each call, so they follow every change, and nothing here depends on the application's objects.
 */
export const RIGHTS_SQL = `
-- The application's table, or null if it is gone. Unlike to_regclass, this needs no right to its schema.
CREATE FUNCTION snapshots.draft_of(t snapshots.content_table) RETURNS TABLE (relation oid) LANGUAGE sql STABLE AS $fn$
  SELECT class.oid
  FROM pg_class class
  WHERE class.relname = t.table_name::name
    AND class.relnamespace = to_regnamespace(quote_ident(t.schema_name))
$fn$;

-- Whether the caller may read every row and column of these tables. With no list, of all tables.
CREATE FUNCTION snapshots.sees_all(table_ids integer[] DEFAULT NULL) RETURNS boolean
LANGUAGE plpgsql STABLE SET enable_seqscan = on SET plan_cache_mode = force_generic_plan AS $fn$
BEGIN
  RETURN NOT EXISTS (
    SELECT FROM snapshots.content_table t, LATERAL (SELECT relation FROM snapshots.draft_of(t) LIMIT 1) draft
    WHERE (table_ids IS NULL OR t.id = ANY (table_ids))
      AND (row_security_active(draft.relation) OR NOT has_table_privilege(draft.relation, 'SELECT'))
  ) OR current_setting(${ALREADY_ALLOWED}, true) IS NOT DISTINCT FROM 'on';
END $fn$;

-- The columns that the caller may not read. Without the right to the whole table, that includes dropped ones.
CREATE FUNCTION snapshots.hidden_columns(of_table integer) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.sees_all(ARRAY[of_table]) THEN RETURN '{}'; END IF;
  RETURN ARRAY(
    SELECT stored.name
    FROM snapshots.draft_of(snapshots.content(of_table)) draft
    JOIN snapshots.content_column stored ON stored.table_id = of_table
    LEFT JOIN pg_attribute attribute ON attribute.attrelid = draft.relation AND attribute.attname = stored.name
    WHERE NOT coalesce(has_column_privilege(draft.relation, attribute.attnum, 'SELECT'), has_table_privilege(draft.relation, 'SELECT')));
END $fn$;

-- The columns that a policy may use: those whose every change is recorded, or which live shares with the draft.
CREATE FUNCTION snapshots.policy_columns(t snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT stored.name
    FROM snapshots.current_columns(t.id) stored
    WHERE stored.name <> ALL (t.excluded || t.ignored) OR stored.name = ANY (snapshots.unstaged_columns(t)))
$fn$;

-- The other tables that own a table's rows, at any level.
CREATE FUNCTION snapshots.owner_tables(of_table integer) RETURNS integer[] LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE above(id) AS (
    SELECT of_table
    UNION
    SELECT ownership.owner_table FROM above JOIN snapshots.ownership ownership ON ownership.owned_table = above.id
  )
  SELECT ARRAY(SELECT id FROM above WHERE id <> of_table)
$fn$;

-- The select list that gives the revision r the application's own types, as its policies expect them.
CREATE FUNCTION snapshots.draft_typed_sql(t snapshots.content_table) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT string_agg(format('%s::%s%s AS %I', snapshots.text_sql(t, stored.name), stored.type, stored.collated, stored.name),
      ', ' ORDER BY stored.ordinal)
    FROM snapshots.current_columns(t.id) stored);
END $fn$;

-- A policy often asks for a row's owner, which may have been deleted with it. This WITH clause puts the deleted
-- records back under the name of each owning table that the condition mentions.
CREATE FUNCTION snapshots.deleted_owners_sql(t snapshots.content_table, condition text) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF strpos(condition, 'SELECT') = 0 THEN RETURN ''; END IF;
  RETURN coalesce((
    SELECT 'WITH ' || string_agg(snapshots.render($sql$
      {name} AS NOT MATERIALIZED (
        SELECT {columns} FROM {table}
        UNION ALL
        SELECT {typed_columns}
        FROM snapshots.revision r
        WHERE r.table_id = {table_id} AND NOT r.alive AND NOT r.present
          AND r.tick = (SELECT head.tick FROM snapshots.head(r.table_id, r.key) head)
          AND snapshots.may_see(r.table_id, r.data))
      $sql$, jsonb_build_object(
        'name', quote_ident(owner.table_name),
        'table', snapshots.draft_name(owner),
        'table_id', owner.id,
        'columns', (SELECT string_agg(quote_ident(stored.name), ', ' ORDER BY stored.ordinal) FROM snapshots.current_columns(owner.id) stored),
        'typed_columns', snapshots.draft_typed_sql(owner))), ', ')
    FROM snapshots.content_table owner
    WHERE owner.id = ANY (snapshots.owner_tables(t.id))
      AND strpos(condition, quote_ident(owner.table_name)) > 0
      AND to_regclass(quote_ident(owner.table_name)) = (SELECT relation FROM snapshots.draft_of(owner))), '');
END $fn$;

-- Whether the caller may read a row that has these values. A link is hidden with either of its ends.
CREATE FUNCTION snapshots.may_see(of_table integer, of_data jsonb) RETURNS boolean LANGUAGE plpgsql STABLE COST 10000 AS $fn$
DECLARE
  t snapshots.content_table;
  draft oid;
  condition text;
  problem text;
  is_visible boolean;
BEGIN
  IF snapshots.is_link(of_table) AND snapshots.link_ends(of_table, of_data) @> '[{"hidden": true}]' THEN RETURN false; END IF;
  IF snapshots.sees_all(ARRAY[of_table]) THEN RETURN true; END IF;

  t := snapshots.content(of_table);
  SELECT relation INTO draft FROM snapshots.draft_of(t);
  IF of_data IS NULL OR NOT has_any_column_privilege(draft, 'SELECT') THEN RETURN false; END IF;
  condition := snapshots_past.row_filter(draft, current_user);
  IF condition IS NULL THEN RETURN true; END IF;
  problem := snapshots_past.policy_problem(draft, snapshots.policy_columns(t));
  IF problem IS NOT NULL THEN PERFORM snapshots.fail('UNROUTABLE', problem); END IF;

  BEGIN
    EXECUTE snapshots.render($sql$
      {deleted_owners}
      SELECT EXISTS (
        SELECT FROM (SELECT {typed_columns} FROM (SELECT $1 AS data) r) {name}
        WHERE {condition})
    $sql$, jsonb_build_object(
      'deleted_owners', snapshots.deleted_owners_sql(t, condition),
      'typed_columns', snapshots.draft_typed_sql(t),
      'name', quote_ident(t.table_name),
      'condition', condition)) INTO is_visible USING of_data;
  -- As when the tenant's setting is missing. Such a caller reads no row of the draft either, but may still emit an event.
  EXCEPTION WHEN data_exception OR undefined_object OR insufficient_privilege THEN
    RETURN false;
  END;
  RETURN is_visible;
END $fn$;

-- Whether the caller may see a record as it is now or, if it is deleted, as it last was.
CREATE FUNCTION snapshots.may_see_record(of_table integer, of_key text) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.sees_all(ARRAY[of_table]) THEN RETURN true; END IF;
  RETURN snapshots.may_see(of_table, (
    SELECT r.data
    FROM snapshots.revision r
    WHERE r.table_id = of_table AND r.key = of_key
    ORDER BY r.alive DESC, r.tick DESC
    LIMIT 1));
END $fn$;

-- A record's type and title, for a caller whose rights to its table are limited.
CREATE FUNCTION snapshots.limited_subject(subject jsonb, of_table integer, of_data jsonb) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT subject || CASE
    WHEN NOT snapshots.may_see(of_table, of_data) THEN '{"title": null, "hidden": true}'
    WHEN (snapshots.content(of_table)).title_column = ANY (snapshots.hidden_columns(of_table)) THEN '{"title": null}'
    ELSE '{}' END::jsonb
$fn$;

CREATE FUNCTION snapshots.fail_hidden(of_table integer, work text) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT snapshots.fail('FORBIDDEN', format('%s would reach rows of %s that the policies or grants of its table hide from you. '
    'Do it as a role that sees them.', work, (snapshots.content(of_table)).type))
$fn$;

${walk(
  'walk_visible',
  `SELECT * FROM snapshots.children(r.table_id, r.data, live, cut) child WHERE snapshots.may_see(child.table_id, child.data)`,
)}

-- As walk_down, without the records that the caller may not see and what only they lead to.
CREATE FUNCTION snapshots.visible_below(roots snapshots.node[], live boolean, cut bigint, limits integer[],
  skipped snapshots.node[] DEFAULT '{}') RETURNS snapshots.node[] LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
BEGIN
  IF snapshots.sees_all() THEN RETURN snapshots.walk_down(roots, live, cut, limits, skipped); END IF;
  RETURN snapshots.walk_visible(ARRAY(
    SELECT root
    FROM unnest(roots) root, snapshots.revision_at(root.table_id, root.key, root.tick) r
    WHERE snapshots.may_see(r.table_id, r.data)), live, cut, limits, skipped);
END $fn$;

-- The part of a record's owned graph at a point that the caller may see.
CREATE FUNCTION snapshots.visible_graph(of_table integer, of_key text, live boolean, cut bigint, limits integer[])
RETURNS snapshots.node[] LANGUAGE plpgsql STABLE ${BY_INDEX} AS $fn$
BEGIN
  RETURN snapshots.visible_below(ARRAY(
    SELECT (root.table_id, root.key, root.tick)::snapshots.node
    FROM snapshots.state(of_table, of_key, live, cut) root
    WHERE root.alive), live, cut, limits);
END $fn$;

-- The columns that differ between two states of a record, of those that the caller may read.
CREATE FUNCTION snapshots.visible_changes(of_table integer, one jsonb, other jsonb) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE hidden text[] := snapshots.hidden_columns(of_table);
BEGIN
  RETURN snapshots.changed_columns(of_table, one - hidden, other - hidden);
END $fn$;
`;
