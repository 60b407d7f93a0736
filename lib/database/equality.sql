-- The log holds values as text, and most keys are equal exactly when their texts are. This is about the others, such
-- as citext, numeric, and text under a collation that ignores case.

-- How PostgreSQL compares the values of each column of a table.
CREATE FUNCTION snapshots.equality_of(relation oid) RETURNS TABLE (
  name text,
  type text,                -- One that the application cannot drop, with no modifier that would cut a value short.
  category "char",          -- As in pg_type.
  equals text,              -- That type's operator, spelt for any search_path.
  collated text,
  has_one_spelling boolean  -- Whether equal values have equal text.
) LANGUAGE plpgsql STABLE SET search_path = pg_catalog, pg_temp @by_index@ AS $fn$
#variable_conflict use_column
BEGIN
  RETURN QUERY
    SELECT draft_column.name,
      format_type(compared.oid, -1),
      compared.typcategory,
      snapshots.equals_sql(compared.oid),
      draft_column.collated,
      compared.oid = ANY ('{int2,int4,int8,text,varchar,bpchar,uuid,bool,bytea,date,timestamp,timestamptz}'::regtype[])
        AND coalesce(used.collisdeterministic, true)
    FROM snapshots.columns_of(relation) draft_column
    JOIN pg_type compared ON compared.oid = draft_column.plain_type::regtype
    JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attnum) = (relation, draft_column.ordinal)
    LEFT JOIN pg_collation used ON used.oid = attribute.attcollation;
END $fn$;

-- Whether the id that a caller gives may be spelt otherwise than a table's key in the log. A JavaScript date spells
-- no microseconds, so times count too.
CREATE FUNCTION snapshots.key_has_spellings(content snapshots.content_table) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT content.active AND EXISTS (
    SELECT FROM snapshots.draft_of(content) draft, snapshots.equality_of(draft.relation) key_column
    WHERE key_column.name = ANY (content.key_columns)
      AND (NOT key_column.has_one_spelling OR key_column.category = 'D' OR key_column.type = 'bpchar'))
$fn$;

-- A value's text as the log has it, whatever the session's settings.
CREATE FUNCTION snapshots.stored_text(value anyelement) RETURNS text LANGUAGE sql STABLE @canonical@ AS $fn$
  SELECT value::text
$fn$;
