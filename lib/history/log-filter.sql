-- Turning a filter of the site's log into a query. Nothing here takes a lock.
--
-- `filter` is the JSON that SiteLog sends. `tables` and `actions` are always there.
--   tables      the tables whose records are wanted
--   types       of those, only these subclasses
--   key         only this record of the one table
--   actions     the actions that are wanted
--   author      what the author, or the one whom they work for, must contain
--   properties  { name, columns }: the name of a relation, and by table the columns of which one must have changed
--   context     what the context must contain
--   from, to    the first and the last time of commit
-- Requires: log-entries.sql

-- The tables to read: those of the filter and of their links, less those that cannot have its property.
CREATE FUNCTION snapshots.log_tables(filter jsonb) RETURNS integer[] LANGUAGE sql STABLE AS $fn$
  WITH wanted AS (SELECT snapshots.texts(filter -> 'tables')::integer[] AS tables)
  SELECT ARRAY(
    SELECT own.id
    FROM wanted, unnest(wanted.tables) own(id)
    WHERE NOT filter ? 'properties' OR filter #> '{properties,columns}' ? own.id::text
    UNION
    SELECT link.table_id
    FROM wanted, snapshots.link_tables(wanted.tables) link
    WHERE NOT filter ? 'properties' OR link.property = filter #>> '{properties,name}')
$fn$;

-- The conditions by which an index finds the rows of one log for the filter. Each gives its rows in the order of ticks.
CREATE FUNCTION snapshots.log_searches_sql(filter jsonb, of_log text) RETURNS SETOF text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  actions text[] := snapshots.texts(filter -> 'actions');
  tables integer[] := ARRAY(
    SELECT id
    FROM unnest(snapshots.log_tables(filter)) id
    WHERE actions && CASE
      WHEN of_log = 'publication' THEN '{PUBLISHED,UNPUBLISHED}'
      WHEN snapshots.is_link(id) THEN '{ADDED,REMOVED}'
      ELSE '{CREATED,MODIFIED,DELETED,RESTORED}' END::text[]);
BEGIN
  IF filter ? 'key' THEN
    RETURN QUERY
      SELECT CASE
        WHEN snapshots.is_link(id) THEN snapshots.render($sql$
          logged.table_id = {id} AND logged.key = ANY (ARRAY(
            SELECT link.key
            FROM snapshots.head(($1 #>> '{tables,0}')::integer, $1 ->> 'key') head,
              snapshots.maybe_owned(head.table_id, head.data) link
            WHERE link.table_id = {id}))
        $sql$, jsonb_build_object('id', id))
        ELSE format($$logged.table_id = %s AND logged.key = $1 ->> 'key'$$, id) END
      FROM unnest(tables) id;
  ELSIF filter #> '{author,id}' IS NOT NULL AND tables <> '{}' THEN
    RETURN NEXT format($sql$
      hashtext(logged.author ->> 'id') = hashtext($1 #>> '{author,id}')
        AND logged.author IS NOT NULL
        AND logged.table_id + 0 = ANY (%L::integer[])
    $sql$, tables);
    -- The third condition leaves out what the first search has found.
    RETURN NEXT format($sql$
      hashtext(logged.author #>> '{onBehalfOf,id}') = hashtext($1 #>> '{author,id}')
        AND logged.author ? 'onBehalfOf'
        AND hashtext(logged.author ->> 'id') IS DISTINCT FROM hashtext($1 #>> '{author,id}')
        AND logged.table_id + 0 = ANY (%L::integer[])
    $sql$, tables);
  ELSIF filter #> '{author,onBehalfOf,id}' IS NOT NULL AND tables <> '{}' THEN
    RETURN NEXT format($sql$
      hashtext(logged.author #>> '{onBehalfOf,id}') = hashtext($1 #>> '{author,onBehalfOf,id}')
        AND logged.author ? 'onBehalfOf'
        AND logged.table_id + 0 = ANY (%L::integer[])
    $sql$, tables);
  ELSE
    -- The second condition is the predicate of an index by time.
    RETURN QUERY
      SELECT format('logged.table_id = %s AND %s', id, CASE
        WHEN of_log = 'revision' AND actions <@ '{DELETED,REMOVED,PUBLISHED,UNPUBLISHED}' THEN 'NOT logged.alive'
        WHEN of_log = 'revision' THEN 'logged.commit_id <> 0'
        WHEN 'PUBLISHED' = ANY (actions) THEN 'logged.commit_id > 0'
        ELSE 'logged.revision IS NULL' END)
      FROM unnest(tables) id;
  END IF;
END $fn$;

-- The query for the rows that an index can find for the filter, from the tick $2 on and up to ($3, $4).
-- Each branch of a UNION comes in the order of its index, so that they are merged and only a page is read.
CREATE FUNCTION snapshots.log_source_sql(filter jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(snapshots.render($sql$
    (SELECT tick, key, table_id, commit_id, author, context_number, {action} AS action
    FROM snapshots.{log} logged
    WHERE {search}
      AND {is_change}
      -- As a constant it would let the planner use the index on ticks alone, and sort all that one publish has changed.
      AND logged.tick >= (SELECT $2)
      AND (logged.tick, logged.key) <= ($3, $4)
    ORDER BY logged.tick DESC, logged.key DESC)
  $sql$, jsonb_build_object('log', log.name, 'action', log.action, 'is_change', log.is_change, 'search', search)),
    ' UNION ALL ')
  FROM (VALUES
      ('revision', 'true', $$CASE
        WHEN NOT snapshots.is_link(table_id) THEN action WHEN alive THEN 'ADDED' ELSE 'REMOVED' END$$),
      ('publication', 'logged.changed', $$CASE WHEN revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END$$)
    ) log(name, is_change, action),
    snapshots.log_searches_sql(filter, log.name) search
$fn$;

-- The condition that the rows "logged" and "sealed" pass the filter $1, and that the caller may see the entry.
CREATE FUNCTION snapshots.log_condition_sql(filter jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT concat_ws(' AND ',
    $$($1 -> 'actions') ? logged.action$$,
    $$(logged.action NOT LIKE '%PUBLISHED' OR snapshots.is_logged(logged.table_id, logged.key, logged.tick))$$,
    CASE WHEN filter ? 'author' THEN $$snapshots.matches_author(logged.author, $1 -> 'author')$$ END,
    CASE WHEN filter ? 'from'
      THEN $$coalesce(sealed.committed_at, statement_timestamp()) >= ($1 ->> 'from')::timestamptz$$ END,
    CASE WHEN filter ? 'to'
      THEN $$coalesce(sealed.committed_at, statement_timestamp()) <= ($1 ->> 'to')::timestamptz$$ END,
    CASE WHEN filter ? 'context' THEN $$(
      SELECT context.data @> ($1 -> 'context')
      FROM snapshots.context
      WHERE (context.commit_id, context.number) = (logged.commit_id, logged.context_number))$$ END,
    '(SELECT ' || nullif(of_values, '') || ' FROM snapshots.log_entry(logged.table_id, logged.key, logged.tick) entry)')
  FROM concat_ws(' AND ',
    CASE WHEN filter ? 'key' THEN $$(snapshots.log_subject(entry)).key = $1 ->> 'key'$$ END,
    CASE WHEN filter ? 'types' THEN $$(
      SELECT $1 -> 'types' ? (snapshots.naming(subject.table_id, subject.data)).type
      FROM snapshots.log_subject(entry) subject)$$ END,
    CASE WHEN filter ? 'properties' THEN $$(snapshots.is_link(entry.table_id)
      OR (snapshots.log_change(entry)).columns
        && snapshots.texts($1 #> '{properties,columns}' -> entry.table_id::text))$$ END,
    CASE WHEN NOT snapshots.sees_all() THEN $$snapshots.may_see(entry.table_id, entry.data)
      AND snapshots.may_see_record(entry.table_id, entry.key)$$ END) of_values
$fn$;

-- The query for the first places by tick, before ($3, $4) in the table $5. It also takes the one commit to look at or
-- null, the seq to stay below or null, and the number of rows. OFFSET 0 has the tables merged before any row is tested.
-- One publish may have the same key in several tables. No index orders those, so they all come.
CREATE FUNCTION snapshots.log_query_sql(filter jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT ARRAY(
      SELECT (coalesce(sealed.seq, @now@), logged.commit_id, logged.table_id, logged.tick, logged.key)
        ::snapshots.log_place
      FROM (SELECT * FROM ({source}) source ORDER BY source.tick DESC, source.key DESC OFFSET 0) logged
      LEFT JOIN LATERAL (SELECT * FROM snapshots.commit WHERE commit.id = logged.commit_id LIMIT 1) sealed ON true
      WHERE (logged.tick, logged.key, logged.table_id) < ($3, $4, $5)
        AND ($6::bigint IS NULL OR logged.commit_id = $6)
        AND ($7::bigint IS NULL OR sealed.seq < $7)
        AND {condition}
      ORDER BY logged.tick DESC, logged.key DESC
      FETCH FIRST $8 ROWS WITH TIES)
  $sql$, jsonb_build_object(
    'source', source.query,
    'condition', snapshots.log_condition_sql(filter)))
  FROM snapshots.log_source_sql(filter) source(query)
  WHERE source.query IS NOT NULL
$fn$;

-- Bounds that follow from the filter's times and context: no match has a lower tick, or a seq as high as below_seq.
-- The baseline, at tick 0, is no change. below_seq is null if there is no such bound.
CREATE FUNCTION snapshots.log_bounds(filter jsonb, OUT first_tick bigint, OUT below_seq bigint)
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  first_tick := 1;

  IF filter ? 'from' THEN
    first_tick := greatest(first_tick, snapshots.first_tick_after((
      SELECT coalesce(min(earliest.seq), @now@) - 1
      -- Transactions that commit together may take their seq and their time in different orders.
      FROM (
        SELECT commit.seq
        FROM snapshots.commit
        WHERE commit.committed_at >= (filter ->> 'from')::timestamptz
        ORDER BY commit.committed_at
        LIMIT 200) earliest)));
  END IF;

  IF (filter ->> 'to')::timestamptz < statement_timestamp() THEN
    below_seq := coalesce(snapshots.cut_before((filter ->> 'to')::timestamptz + '1 microsecond'), 0) + 1;
  END IF;

  IF filter ? 'context' THEN
    SELECT greatest(first_tick, coalesce(min(context.commit_id), @now@)),
      least(below_seq, CASE WHEN count(*) = count(sealed.seq) THEN max(sealed.seq) + 1 END)
    INTO first_tick, below_seq
    FROM snapshots.context
    LEFT JOIN snapshots.commit sealed ON sealed.id = context.commit_id
    WHERE context.data @> (filter -> 'context');
  END IF;
END $fn$;
