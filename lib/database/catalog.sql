-- What PostgreSQL's catalog says of the application's tables. Type names come out qualified.

CREATE FUNCTION snapshots.columns_of(relation oid)
RETURNS TABLE (name text, ordinal integer, type text, plain_type text, is_array boolean, labels text[],
  collated text, equals text, required boolean, generated boolean, always_identity boolean,
  default_sql text, missing text)
LANGUAGE sql STABLE SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT a.attname::text, a.attnum::integer, format_type(a.atttypid, -1),
    -- A type that the application cannot drop or alter, so that the module's tables may use it.
    CASE WHEN base.typnamespace = 'pg_catalog'::regnamespace OR EXISTS (
        SELECT FROM pg_depend d WHERE d.classid = 'pg_type'::regclass AND d.objid = base.oid AND d.deptype = 'e')
      THEN format_type(base.oid, CASE WHEN base.oid = 'bpchar'::regtype THEN a.atttypmod ELSE -1 END)
      ELSE 'text' END || CASE WHEN base.is_array THEN '[]' ELSE '' END,
    base.is_array,
    (SELECT array_agg(e.enumlabel::text ORDER BY e.enumsortorder) FROM pg_enum e WHERE e.enumtypid = base.oid),
    CASE WHEN a.attcollation <> 0 AND a.attcollation <> 'pg_catalog."default"'::regcollation
      THEN ' COLLATE ' || a.attcollation::regcollation ELSE '' END,
    coalesce((SELECT format('OPERATOR(%s.=)', o.oprnamespace::regnamespace) FROM pg_operator o
      WHERE o.oprname = '=' AND o.oprleft = a.atttypid AND o.oprright = a.atttypid LIMIT 1), '='),
    a.attnotnull, a.attgenerated <> '', a.attidentity = 'a',
    CASE WHEN a.attidentity <> ''
      THEN format('nextval(%L)', pg_get_serial_sequence(relation::regclass::text, a.attname))
      WHEN a.attgenerated = ''
      THEN (SELECT pg_get_expr(d.adbin, d.adrelid) FROM pg_attrdef d WHERE d.adrelid = relation AND d.adnum = a.attnum)
    END,
    CASE WHEN a.atthasmissing THEN (a.attmissingval::text::text[])[1] END
  FROM pg_attribute a, LATERAL (
    WITH RECURSIVE unwrapped(oid, is_array, depth) AS (
      SELECT a.atttypid, false, 0
      UNION ALL
      SELECT CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END, u.is_array OR t.typtype <> 'd', u.depth + 1
      FROM unwrapped u JOIN pg_type t ON t.oid = u.oid
      WHERE t.typtype = 'd' OR (t.typcategory = 'A' AND t.typelem <> 0)
    )
    SELECT u.oid, u.is_array, t.typnamespace FROM unwrapped u JOIN pg_type t ON t.oid = u.oid
    ORDER BY u.depth DESC LIMIT 1
  ) base
  WHERE a.attrelid = relation AND a.attnum > 0 AND NOT a.attisdropped
  ORDER BY a.attnum
$fn$;

CREATE FUNCTION snapshots.column_names(relation oid, ordinals smallint[]) RETURNS text[]
LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT a.attname::text FROM unnest(ordinals) WITH ORDINALITY o(attnum, i)
    JOIN pg_attribute a ON a.attrelid = relation AND a.attnum = o.attnum ORDER BY o.i)
$fn$;

-- A table and its partitions: a statement trigger fires only on the one that the statement names.
CREATE FUNCTION snapshots.partitions_of(relation oid) RETURNS SETOF oid LANGUAGE sql STABLE AS $fn$
  SELECT relation UNION SELECT relid::oid FROM pg_partition_tree(relation)
$fn$;
