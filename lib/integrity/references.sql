-- Required relations. A record that names a target which is not there is lost to readers who join the two. A foreign
-- key does not see to this: live has none, and it accepts a target that is soft-deleted.

CREATE TYPE snapshots.reference AS (
  table_id integer,
  columns text[],
  target regclass,
  -- Null if the target is not versioned.
  target_table integer,
  referenced_columns text[]
);

-- The required relations that lead from or to some tables: those of the model, and foreign keys that take no null.
CREATE FUNCTION snapshots.required_references(table_ids integer[]) RETURNS SETOF snapshots.reference
LANGUAGE plpgsql STABLE SET enable_seqscan = on SET plan_cache_mode = force_generic_plan AS $fn$
BEGIN
  RETURN QUERY
    WITH versioned AS MATERIALIZED (
      SELECT content.id, content.is_link, content.config, content.excluded || content.ignored AS unrecorded,
        to_regclass(snapshots.draft_name(content)) AS relation
      FROM snapshots.content_table content
      WHERE content.active
    ), declared AS (
      SELECT referrer.id, snapshots.texts(entry -> 'columns') AS columns,
        target.relation AS target, target.id AS target_table,
        snapshots.texts(entry -> 'referencedColumns') AS referenced_columns
      FROM versioned referrer
      CROSS JOIN jsonb_array_elements(referrer.config -> 'references') entry
      JOIN versioned target ON snapshots.name_same_table(entry, target.config)
      WHERE entry -> 'isRequired' = 'true'
        AND ARRAY[referrer.id, target.id] && table_ids
      UNION
      SELECT referrer.id, snapshots.column_names(foreign_key.conrelid, foreign_key.conkey),
        foreign_key.confrelid::regclass, target.id,
        snapshots.column_names(foreign_key.confrelid, foreign_key.confkey)
      FROM versioned referrer
      JOIN pg_constraint foreign_key ON foreign_key.conrelid = referrer.relation
      LEFT JOIN versioned target ON target.relation = foreign_key.confrelid
      WHERE foreign_key.contype = 'f'
        AND foreign_key.conparentid = 0
        AND NOT referrer.is_link
        AND ARRAY[referrer.id, target.id] && table_ids
        AND NOT EXISTS (
          SELECT FROM pg_attribute attribute
          WHERE attribute.attrelid = foreign_key.conrelid
            AND attribute.attnum = ANY (foreign_key.conkey)
            AND (NOT attribute.attnotnull OR attribute.attname = ANY (referrer.unrecorded)))
    )
    SELECT *
    FROM declared
    WHERE snapshots.has_logged_columns(declared.id, declared.columns)
      AND (declared.target_table IS NULL
        OR snapshots.has_logged_columns(declared.target_table, declared.referenced_columns))
    ORDER BY declared.id, declared.columns;
END $fn$;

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
