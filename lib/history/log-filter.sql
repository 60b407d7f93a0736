-- Turning a filter of the site's log into a query. Nothing here takes a lock.
--
-- `filter` is the JSON that SiteLog sends. Only `tables` is always there.
--   tables      the tables whose records are wanted
--   types       of those, only these subclasses
--   key         only this record of the one table
--   author      what the author must contain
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

-- The query for the revisions that an index can find for the filter, from the tick $2 on and before ($3, $4).
-- Each branch of a UNION comes in the order of its index, so that they are merged and only a page is read.
CREATE FUNCTION snapshots.log_source_sql(filter jsonb) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  tables integer[] := snapshots.log_tables(filter);
  branch constant text := $sql$
    SELECT *
    FROM snapshots.revision revision
    WHERE {condition}
      AND revision.tick >= $2
      AND (revision.tick, revision.key) < ($3, $4)
  $sql$;
  conditions text[];
BEGIN
  IF filter ? 'key' THEN
    conditions := ARRAY(
      SELECT CASE
        WHEN snapshots.is_link(id) THEN snapshots.render($sql$
          revision.table_id = {id} AND revision.key = ANY (ARRAY(
            SELECT link.key
            FROM snapshots.head(($1 #>> '{tables,0}')::integer, $1 ->> 'key') head,
              snapshots.maybe_owned(head.table_id, head.data) link
            WHERE link.table_id = {id}))
        $sql$, jsonb_build_object('id', id))
        ELSE format($$revision.table_id = %s AND revision.key = $1 ->> 'key'$$, id) END
      FROM unnest(tables) id);
  ELSIF filter #> '{author,id}' IS NOT NULL THEN
    conditions := ARRAY[format($sql$
      hashtext(revision.author ->> 'id') = hashtext($1 #>> '{author,id}')
        AND revision.author IS NOT NULL
        AND revision.table_id + 0 = ANY (%L::integer[])
    $sql$, tables)];
  ELSE
    -- The second condition is the predicate of the index by time.
    conditions := ARRAY(SELECT format('revision.table_id = %s AND revision.commit_id <> 0', id) FROM unnest(tables) id);
  END IF;

  RETURN (
    SELECT string_agg(
      format('(%s ORDER BY revision.tick DESC, revision.key DESC)',
        snapshots.render(branch, jsonb_build_object('condition', condition))),
      ' UNION ALL ')
    FROM unnest(conditions) condition);
END $fn$;

-- The condition that the rows "revision" and "sealed" pass the filter $1, and that the caller may see the revision.
CREATE FUNCTION snapshots.log_condition_sql(filter jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT concat_ws(' AND ',
    'true',
    CASE WHEN filter ? 'author' THEN $$revision.author @> ($1 -> 'author')$$ END,
    CASE WHEN filter ? 'from'
      THEN $$coalesce(sealed.committed_at, statement_timestamp()) >= ($1 ->> 'from')::timestamptz$$ END,
    CASE WHEN filter ? 'to'
      THEN $$coalesce(sealed.committed_at, statement_timestamp()) <= ($1 ->> 'to')::timestamptz$$ END,
    CASE WHEN filter ? 'context' THEN $$(
      SELECT context.data @> ($1 -> 'context')
      FROM snapshots.context
      WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number))$$ END,
    CASE WHEN filter ? 'key' THEN $$(snapshots.log_subject(revision)).key = $1 ->> 'key'$$ END,
    CASE WHEN filter ? 'types' THEN $$(
      SELECT $1 -> 'types' ? (snapshots.naming(subject.table_id, subject.data)).type
      FROM snapshots.log_subject(revision) subject)$$ END,
    CASE WHEN filter ? 'properties' THEN $$(snapshots.is_link(revision.table_id)
      OR snapshots.log_columns(revision) && snapshots.texts($1 #> '{properties,columns}' -> revision.table_id::text))$$
    END,
    CASE WHEN NOT snapshots.sees_all() THEN $$snapshots.may_see(revision.table_id, revision.data)
      AND snapshots.may_see_record(revision.table_id, revision.key)$$ END)
$fn$;

-- The query for the first places by tick. Besides the source's parameters, it takes the one commit to look at or null,
-- the seq to stay below or null, and the number of rows. OFFSET 0 has the tables merged before any row is tested.
CREATE FUNCTION snapshots.log_query_sql(filter jsonb) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT ARRAY(
      SELECT (coalesce(sealed.seq, @now@), revision.commit_id, revision.table_id, revision.tick, revision.key)
        ::snapshots.log_place
      FROM (SELECT * FROM ({source}) source ORDER BY source.tick DESC, source.key DESC OFFSET 0) revision
      LEFT JOIN LATERAL (SELECT * FROM snapshots.commit WHERE commit.id = revision.commit_id LIMIT 1) sealed ON true
      WHERE ($5::bigint IS NULL OR revision.commit_id = $5)
        AND ($6::bigint IS NULL OR sealed.seq < $6)
        AND {condition}
      ORDER BY revision.tick DESC, revision.key DESC
      LIMIT $7)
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
