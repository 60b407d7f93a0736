-- The draft's policies and grants, applied to the log. Each revision is judged by its own values. The rights are read
-- from the catalog at each call, so they follow every change, and nothing here depends on the application's objects.

-- The columns that a policy may use: those whose every change is recorded, or which live shares with the draft.
CREATE FUNCTION snapshots.policy_columns(content snapshots.content_table) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.name <> ALL (content.excluded || content.ignored)
      OR stored_column.name = ANY (snapshots.unstaged_columns(content)))
$fn$;

-- The other tables that own a table's rows, at any level.
CREATE FUNCTION snapshots.owner_tables(of_table integer) RETURNS integer[] LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE above(id) AS (
    SELECT of_table
    UNION
    SELECT ownership.owner_table
    FROM above
    JOIN snapshots.ownership ownership ON ownership.owned_table = above.id
  )
  SELECT ARRAY(SELECT id FROM above WHERE id <> of_table)
$fn$;

-- These tables, and all whose rows they own at any level.
CREATE FUNCTION snapshots.tables_below(tables integer[]) RETURNS integer[] LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN ARRAY(
    WITH RECURSIVE below(id) AS (
      SELECT unnest(tables)
      UNION
      SELECT ownership.owned_table FROM below JOIN snapshots.ownership ownership ON ownership.owner_table = below.id
    )
    SELECT id FROM below);
END $fn$;

-- The select list that gives the row "revision" the application's own types, as its policies expect them.
CREATE FUNCTION snapshots.draft_typed_sql(content snapshots.content_table) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT string_agg(
      format('%s::%s AS %I',
        snapshots.text_sql(content, stored_column.name, 'revision'),
        stored_column.type || stored_column.collated,
        stored_column.name),
      ', ' ORDER BY stored_column.ordinal)
    FROM snapshots.current_columns(content.id) stored_column);
END $fn$;

-- A policy often asks for a row's owner, which may have been deleted with it. This WITH clause puts the deleted
-- records back under the name of each owning table that the condition mentions. It is empty if there is none.
CREATE FUNCTION snapshots.deleted_owners_sql(content snapshots.content_table, condition text) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF strpos(condition, 'SELECT') = 0 THEN RETURN ''; END IF;

  -- NOT MATERIALIZED lets the policy's own conditions reach the table's indexes. "NOT alive" follows from
  -- "NOT present", but it is the condition of the log's index of deletions.
  RETURN coalesce((
    SELECT 'WITH ' || string_agg(snapshots.render($sql$
      {name} AS NOT MATERIALIZED (
        SELECT {columns}
        FROM {table}
        UNION ALL
        SELECT {typed_columns}
        FROM snapshots.revision revision
        WHERE revision.table_id = {table_id}
          AND NOT revision.alive
          AND NOT revision.present
          AND revision.tick = (SELECT head.tick FROM snapshots.head(revision.table_id, revision.key) head)
          AND snapshots.may_see(revision.table_id, revision.data))
      $sql$, jsonb_build_object(
        'name', quote_ident(owner.table_name),
        'table', snapshots.draft_name(owner),
        'table_id', owner.id,
        'columns', (
          -- To name a column that the caller may not read would fail the whole test.
          SELECT string_agg(
            CASE WHEN stored_column.name = ANY (snapshots.hidden_columns(owner.id)) THEN 'NULL AS ' ELSE '' END
              || quote_ident(stored_column.name),
            ', ' ORDER BY stored_column.ordinal)
          FROM snapshots.current_columns(owner.id) stored_column),
        'typed_columns', snapshots.draft_typed_sql(owner))), ', ')
    FROM snapshots.content_table owner
    WHERE owner.id = ANY (snapshots.owner_tables(content.id))
      AND strpos(condition, quote_ident(owner.table_name)) > 0
      -- A WITH clause can stand in only for a table that the condition names without its schema.
      AND to_regclass(quote_ident(owner.table_name)) = (SELECT draft.relation FROM snapshots.draft_of(owner) draft)
  ), '');
END $fn$;

-- Whether the caller may read a row that has these values. A link is hidden with either of its ends.
-- Its COST makes the planner test a query's other conditions first.
CREATE FUNCTION snapshots.may_see(of_table integer, of_data jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE COST 10000 AS $fn$
DECLARE
  content snapshots.content_table;
  draft_table oid;
  condition text;
  problem text;
  is_visible boolean;
BEGIN
  IF snapshots.is_link(of_table) AND EXISTS (
    SELECT FROM snapshots.joined_records(of_table, of_data) joined
    WHERE CASE WHEN joined.data IS NOT NULL THEN NOT snapshots.may_see(joined.table_id, joined.data) END
  ) THEN
    RETURN false;
  END IF;
  IF snapshots.sees_all(ARRAY[of_table]) THEN RETURN true; END IF;

  content := snapshots.content(of_table);
  SELECT draft.relation INTO draft_table FROM snapshots.draft_of(content) draft;
  IF of_data IS NULL OR NOT has_any_column_privilege(draft_table, 'SELECT') THEN RETURN false; END IF;

  condition := snapshots_past.row_filter(draft_table, current_user);
  IF condition IS NULL THEN RETURN true; END IF;
  problem := snapshots_past.policy_problem(draft_table, snapshots.policy_columns(content));
  IF problem IS NOT NULL THEN PERFORM snapshots.fail('UNROUTABLE', problem); END IF;

  BEGIN
    EXECUTE snapshots.render($sql$
      {deleted_owners}
      SELECT EXISTS (
        SELECT FROM (SELECT {typed_columns} FROM (SELECT $1 AS data) revision) {name}
        WHERE {condition})
    $sql$, jsonb_build_object(
      'deleted_owners', snapshots.deleted_owners_sql(content, condition),
      'typed_columns', snapshots.draft_typed_sql(content),
      'name', quote_ident(content.table_name),
      'condition', condition)) INTO is_visible USING of_data;
  -- As when the tenant's setting is missing. Such a caller reads no row of the draft either, but may still emit
  -- an event.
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
    SELECT revision.data
    FROM snapshots.revision revision
    WHERE revision.table_id = of_table
      AND revision.key = of_key
    ORDER BY revision.alive DESC, revision.tick DESC
    LIMIT 1));
END $fn$;

-- Refuses work that would reach hidden rows of a table. "work" begins the message.
CREATE FUNCTION snapshots.fail_hidden(of_table integer, work text) RETURNS boolean LANGUAGE sql AS $fn$
  SELECT snapshots.fail('FORBIDDEN', format(
    '%s would reach rows of %s that the policies or grants of its table hide from you. Do it as a role that sees them.',
    work, (snapshots.content(of_table)).type))
$fn$;
