-- Required relations. A record that names a target which is not there is lost to readers who join the two. A foreign
-- key does not see to this: live has none, and it accepts a target that is soft-deleted.

CREATE TYPE snapshots.reference AS (
  table_id integer,
  columns text[],
  target regclass,
  -- Null if the target is not versioned.
  target_table integer,
  referenced_columns text[],
  -- The column that marks a target as soft-deleted, if there is one.
  delete_column text,
  -- The last column is a range, which the ranges of several targets may cover together.
  has_period boolean
);

-- The required relations of the model that lead from or to some tables.
CREATE FUNCTION snapshots.modelled_references(table_ids integer[]) RETURNS SETOF snapshots.reference
LANGUAGE sql STABLE AS $fn$
  SELECT referrer.id,
    snapshots.texts(entry -> 'columns'),
    to_regclass(CASE
      WHEN target.id IS NULL THEN concat(quote_ident(entry ->> 'schema') || '.', quote_ident(entry ->> 'name'))
      ELSE snapshots.draft_name(target) END),
    target.id,
    snapshots.texts(entry -> 'referencedColumns'),
    coalesce(target.delete_column, entry ->> 'deleteColumn'),
    false
  FROM snapshots.content_table referrer
  CROSS JOIN jsonb_array_elements(referrer.config -> 'references') entry
  LEFT JOIN snapshots.content_table target ON target.active AND snapshots.name_same_table(entry, target.config)
  WHERE referrer.active
    AND entry -> 'isRequired' = 'true'
    AND ARRAY[referrer.id, target.id] && table_ids
$fn$;

-- The foreign keys that take no null, and lead from or to some tables.
CREATE FUNCTION snapshots.required_foreign_keys(table_ids integer[]) RETURNS SETOF snapshots.reference
LANGUAGE sql STABLE AS $fn$
  WITH versioned AS MATERIALIZED (
    SELECT content.id, content.is_link, content.delete_column, content.excluded || content.ignored AS unrecorded,
      to_regclass(snapshots.draft_name(content)) AS relation
    FROM snapshots.content_table content
    WHERE content.active
  )
  SELECT referrer.id,
    snapshots.column_names(foreign_key.conrelid, foreign_key.conkey),
    foreign_key.confrelid::regclass,
    target.id,
    snapshots.column_names(foreign_key.confrelid, foreign_key.confkey),
    target.delete_column,
    snapshots.has_period(foreign_key)
  FROM versioned referrer
  JOIN pg_constraint foreign_key ON foreign_key.conrelid = referrer.relation
  LEFT JOIN versioned target ON target.relation = foreign_key.confrelid
  WHERE snapshots.is_enforced_foreign_key(foreign_key)
    AND foreign_key.conparentid = 0
    AND NOT referrer.is_link
    AND ARRAY[referrer.id, target.id] && table_ids
    AND NOT EXISTS (
      SELECT FROM pg_attribute attribute
      WHERE attribute.attrelid = foreign_key.conrelid
        AND attribute.attnum = ANY (foreign_key.conkey)
        AND (NOT attribute.attnotnull OR attribute.attname = ANY (referrer.unrecorded)))
$fn$;

-- Both, each once.
CREATE FUNCTION snapshots.required_references(table_ids integer[]) RETURNS SETOF snapshots.reference
LANGUAGE plpgsql STABLE SET enable_seqscan = on SET plan_cache_mode = force_generic_plan AS $fn$
BEGIN
  RETURN QUERY
    SELECT DISTINCT ON (reference.table_id, reference.columns, reference.target) reference.*
    FROM (
      SELECT * FROM snapshots.modelled_references(table_ids)
      UNION ALL
      SELECT * FROM snapshots.required_foreign_keys(table_ids)
    ) reference
    WHERE reference.target IS NOT NULL
    ORDER BY reference.table_id, reference.columns, reference.target, reference.delete_column NULLS LAST;
END $fn$;

-- The condition that the row "referrer" names the row with this alias as a target.
CREATE FUNCTION snapshots.names_target_sql(reference snapshots.reference, alias text) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  last_place integer := cardinality(reference.columns);
BEGIN
  IF NOT reference.has_period THEN
    RETURN snapshots.match_sql(reference.table_id, 'referrer', reference.columns, alias, reference.referenced_columns);
  END IF;
  RETURN format('%s AND referrer.%I && %s.%I',
    snapshots.match_sql(reference.table_id,
      'referrer', trim_array(reference.columns, 1), alias, trim_array(reference.referenced_columns, 1)),
    reference.columns[last_place], alias, reference.referenced_columns[last_place]);
END $fn$;

-- Whether a reference can be followed. Between a migration and the next boot, it may name columns that are gone.
CREATE FUNCTION snapshots.can_follow(reference snapshots.reference) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN snapshots.has_logged_columns(reference.table_id, reference.columns)
    AND (reference.target_table IS NULL
      OR snapshots.has_logged_columns(reference.target_table, reference.referenced_columns))
    AND array_remove(reference.referenced_columns || reference.delete_column, NULL)
      <@ ARRAY(SELECT attribute.attname::text FROM pg_attribute attribute WHERE attribute.attrelid = reference.target);
END $fn$;

-- Whether the target of a reference owns the records that hold it.
CREATE FUNCTION snapshots.leads_to_owner(reference snapshots.reference) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM snapshots.ownership
    WHERE ownership.owned_table = reference.table_id
      AND ownership.owner_table = reference.target_table
      AND ownership.owned_columns = reference.columns)
$fn$;

-- Whether the table and its log both have these columns, and store them.
CREATE FUNCTION snapshots.has_logged_columns(of_table integer, names text[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
BEGIN
  RETURN NOT names && content.excluded
    AND names <@ ARRAY(SELECT stored_column.name FROM snapshots.current_columns(of_table) stored_column WHERE fits)
    AND snapshots.has_columns(content, names);
END $fn$;

-- `action` is the letter of ON DELETE in pg_constraint: c cascades, n sets null and d sets the default. With a, the
-- key does nothing, but a referrer that cannot do without its target goes with it if the draft has deleted both.
CREATE TYPE snapshots.delete_rule AS (reference snapshots.reference, action text, set_columns text[]);

-- The foreign keys with an action that lead from tables with a draft to a table or, with null, to any.
CREATE FUNCTION snapshots.action_rules(target regclass) RETURNS SETOF snapshots.delete_rule
LANGUAGE plpgsql STABLE SET enable_seqscan = on @one_plan@ AS $fn$
BEGIN
  RETURN QUERY
    SELECT (
        referrer.id, snapshots.column_names(foreign_key.conrelid, foreign_key.conkey),
        foreign_key.confrelid, NULL, snapshots.column_names(foreign_key.confrelid, foreign_key.confkey),
        NULL, false)::snapshots.reference,
      foreign_key.confdeltype::text,
      snapshots.column_names(foreign_key.conrelid, coalesce(foreign_key.confdelsetcols, foreign_key.conkey))
    FROM snapshots.content_table referrer
    CROSS JOIN snapshots.draft_of(referrer) draft
    JOIN pg_constraint foreign_key ON foreign_key.conrelid = draft.relation
    WHERE referrer.active AND referrer.staged
      AND NOT snapshots.is_closure(referrer.id)
      AND foreign_key.confrelid = coalesce(target, foreign_key.confrelid)
      AND foreign_key.confdeltype IN ('c', 'n', 'd')
      AND foreign_key.conparentid = 0
      AND snapshots.is_enforced_foreign_key(foreign_key);
END $fn$;
