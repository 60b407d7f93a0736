-- What PostgreSQL's catalog says of the application's tables. Type names come out qualified.

-- The type that is left when all domains and arrays are taken off, and whether there was an array among them.
-- A type is "lasting" if it is PostgreSQL's own or an extension's, so that the application cannot drop or alter it.
CREATE FUNCTION snapshots.innermost_type(of_type oid) RETURNS TABLE (type_id oid, is_array boolean, is_lasting boolean)
LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE unwrapped(type_id, is_array, depth) AS (
    SELECT of_type, false, 0
    UNION ALL
    SELECT CASE WHEN wrapper.typtype = 'd' THEN wrapper.typbasetype ELSE wrapper.typelem END,
      unwrapped.is_array OR wrapper.typtype <> 'd',
      unwrapped.depth + 1
    FROM unwrapped
    JOIN pg_type wrapper ON wrapper.oid = unwrapped.type_id
    WHERE wrapper.typtype = 'd'
      OR (wrapper.typcategory = 'A' AND wrapper.typelem <> 0)
  )
  SELECT unwrapped.type_id,
    unwrapped.is_array,
    type.typnamespace = 'pg_catalog'::regnamespace OR EXISTS (
      SELECT FROM pg_depend membership
      WHERE membership.classid = 'pg_type'::regclass
        AND membership.objid = unwrapped.type_id
        AND membership.deptype = 'e')
  FROM unwrapped
  JOIN pg_type type ON type.oid = unwrapped.type_id
  ORDER BY unwrapped.depth DESC
  LIMIT 1
$fn$;

-- A type's equality operator, spelt for any search_path.
CREATE FUNCTION snapshots.equals_sql(type_id oid) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN coalesce((
    SELECT format('OPERATOR(%s.=)', oprnamespace::regnamespace)
    FROM pg_operator
    WHERE (oprname, oprleft, oprright) = ('=', type_id, type_id)
    LIMIT 1), '=');
END $fn$;

-- A table's columns, in order. It is called often, and planning takes longer than running, so it keeps its plan.
CREATE FUNCTION snapshots.columns_of(relation oid) RETURNS TABLE (
  name text,
  ordinal integer,
  type text,                -- With no modifier, such as a length.
  plain_type text,          -- A type that the application cannot drop or alter, so that the module's tables may use it.
  is_array boolean,
  labels text[],            -- Of an enum. Else null.
  collated text,            -- A COLLATE clause, or '' for the default.
  equals text,              -- The type's equality operator, spelt for any search_path.
  required boolean,
  generated boolean,
  always_identity boolean,
  default_sql text,
  missing text              -- The value that ADD COLUMN gave to the rows that were there, if the catalog still has it.
) LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp @by_index@ AS $fn$
#variable_conflict use_column
BEGIN
  RETURN QUERY
    SELECT attribute.attname::text AS name,
      attribute.attnum::integer AS ordinal,
      format_type(attribute.atttypid, -1) AS type,
      CASE
        WHEN NOT base.is_lasting THEN 'text'
        WHEN base.type_id = 'bpchar'::regtype THEN format_type(base.type_id, attribute.atttypmod)
        ELSE format_type(base.type_id, -1)
        END || CASE WHEN base.is_array THEN '[]' ELSE '' END AS plain_type,
      base.is_array,
      (SELECT array_agg(label.enumlabel::text ORDER BY label.enumsortorder)
        FROM pg_enum label
        WHERE label.enumtypid = base.type_id) AS labels,
      CASE
        WHEN attribute.attcollation <> 0 AND attribute.attcollation <> 'pg_catalog."default"'::regcollation
          THEN ' COLLATE ' || attribute.attcollation::regcollation
        ELSE '' END AS collated,
      snapshots.equals_sql(attribute.atttypid) AS equals,
      attribute.attnotnull AS required,
      attribute.attgenerated <> '' AS generated,
      attribute.attidentity = 'a' AS always_identity,
      CASE
        WHEN attribute.attidentity <> ''
          THEN format('nextval(%L)', pg_get_serial_sequence(relation::regclass::text, attribute.attname))
        WHEN attribute.attgenerated = '' THEN coalesce(
          (SELECT pg_get_expr(column_default.adbin, column_default.adrelid)
            FROM pg_attrdef column_default
            WHERE column_default.adrelid = relation
              AND column_default.adnum = attribute.attnum),
          (SELECT pg_get_expr(domain.typdefaultbin, 0) FROM pg_type domain WHERE domain.oid = attribute.atttypid))
        END AS default_sql,
      CASE WHEN attribute.atthasmissing THEN (attribute.attmissingval::text::text[])[1] END AS missing
    FROM pg_attribute attribute
    CROSS JOIN LATERAL snapshots.innermost_type(attribute.atttypid) base
    WHERE attribute.attrelid = relation
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
    ORDER BY attribute.attnum;
END $fn$;

-- The names of a table's columns with these numbers, in the order given.
CREATE FUNCTION snapshots.column_names(relation oid, ordinals smallint[]) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT attribute.attname::text
    FROM unnest(ordinals) WITH ORDINALITY listed(attnum, place)
    JOIN pg_attribute attribute ON attribute.attrelid = relation AND attribute.attnum = listed.attnum
    ORDER BY listed.place)
$fn$;

-- The columns that decide what an index holds: its own, and those of its expressions and its predicate.
CREATE FUNCTION snapshots.columns_behind_index(of_index oid) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.column_names(pg_index.indrelid, ARRAY(
    SELECT unnest(pg_index.indkey::smallint[])
    UNION
    SELECT dependency.refobjsubid::smallint
    FROM pg_depend dependency
    WHERE dependency.classid = 'pg_class'::regclass
      AND dependency.objid = pg_index.indexrelid
      AND dependency.refobjid = pg_index.indrelid))
  FROM pg_index
  WHERE pg_index.indexrelid = of_index
$fn$;

-- The columns that an index has. If it has an expression, also all those that it depends on.
CREATE FUNCTION snapshots.columns_read_by_index(of_index oid) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.column_names(pg_index.indrelid, pg_index.indkey::smallint[] || ARRAY(
    SELECT dependency.refobjsubid::smallint
    FROM pg_depend dependency
    WHERE dependency.classid = 'pg_class'::regclass
      AND dependency.objid = pg_index.indexrelid
      AND dependency.refobjid = pg_index.indrelid
      AND pg_index.indexprs IS NOT NULL))
  FROM pg_index
  WHERE pg_index.indexrelid = of_index
$fn$;

-- A table and its partitions: a statement trigger fires only on the one that the statement names.
CREATE FUNCTION snapshots.partitions_of(relation oid) RETURNS SETOF oid LANGUAGE sql STABLE AS $fn$
  SELECT relation
  UNION
  SELECT part.relid::oid FROM pg_partition_tree(relation) part
$fn$;

-- Before PostgreSQL 18 the catalog has no columns for NOT ENFORCED and PERIOD, so these two read the row as JSON.
CREATE FUNCTION snapshots.is_enforced_foreign_key(rule pg_constraint) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT rule.contype = 'f' AND NOT to_jsonb(rule) @> '{"conenforced": false}'
$fn$;

CREATE FUNCTION snapshots.has_period(rule pg_constraint) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT to_jsonb(rule) @> '{"conperiod": true}'
$fn$;

-- Whether no row has null in a column. A NOT NULL constraint that is NOT VALID does not vouch for that.
CREATE FUNCTION snapshots.has_no_nulls(relation oid, ordinal smallint) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN EXISTS (SELECT FROM pg_attribute WHERE attrelid = relation AND attnum = ordinal AND attnotnull)
    AND NOT EXISTS (
      SELECT FROM pg_constraint
      WHERE conrelid = relation AND contype = 'n' AND conkey = ARRAY[ordinal] AND NOT convalidated);
END $fn$;

-- The source of the application's own triggers on a table, or null if it has none.
CREATE FUNCTION snapshots.own_trigger_source(relation regclass) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(pg_get_triggerdef(attached.oid) || routine.prosrc, ' ')
  FROM pg_trigger attached
  JOIN pg_proc routine ON routine.oid = attached.tgfoid
  WHERE attached.tgrelid IN (SELECT snapshots.partitions_of(relation))
    AND NOT attached.tgisinternal
    AND routine.pronamespace <> '"@schema@"'::regnamespace
$fn$;

-- The expression of each generated column of a table, with the columns that it reads.
CREATE FUNCTION snapshots.generated_columns(relation oid)
RETURNS TABLE (name text, expression text, type text, sources text[]) LANGUAGE sql STABLE AS $fn$
  SELECT attribute.attname::text,
    pg_get_expr(definition.adbin, definition.adrelid),
    format_type(attribute.atttypid, attribute.atttypmod),
    snapshots.column_names(relation, ARRAY(
      SELECT used.refobjsubid::smallint
      FROM pg_depend used
      WHERE (used.classid, used.objid) = ('pg_attrdef'::regclass, definition.oid)
        AND (used.refclassid, used.refobjid) = ('pg_class'::regclass, relation)
        AND used.refobjsubid <> attribute.attnum))
  FROM pg_attribute attribute
  JOIN pg_attrdef definition ON (definition.adrelid, definition.adnum) = (attribute.attrelid, attribute.attnum)
  WHERE attribute.attrelid = relation AND attribute.attgenerated <> ''
$fn$;
