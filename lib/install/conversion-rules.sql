-- Recognising the common conversions by what they have made of all rows. See conversions.sql.

-- A conversion that reads only its own column.
CREATE TYPE snapshots.conversion_rule AS (
  -- The SQL for the new text, with a hole for the old one.
  template text,
  -- The same as a migration would write it.
  expression text,
  -- Whether it only spells a value anew, and so holds for values that no row had. Another rule may have had exceptions.
  is_total boolean,
  -- The SQL for whether the old text keeps its value under the rule, if that can fail.
  is_lossless text
);

-- The type that a column's stored values had, in a form that the application cannot drop.
CREATE FUNCTION snapshots.lasting_type(stored_column snapshots.content_column) RETURNS text
LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE
    WHEN stored_column.labels IS NULL THEN stored_column.read_type
    WHEN stored_column.read_type LIKE '%[]' THEN 'text[]'
    ELSE 'text' END
$fn$;

-- The new stored value, or SQL's null if the rule fails for it or would round it.
CREATE FUNCTION snapshots.apply_rule(rule snapshots.conversion_rule, old_text text) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  stored jsonb;
BEGIN
  EXECUTE snapshots.render(
    format($$SELECT coalesce(to_jsonb(%s), 'null') WHERE %s$$, rule.template, coalesce(rule.is_lossless, 'true')),
    '{"value": "$1"}')
  INTO stored USING old_text;
  RETURN stored;
EXCEPTION WHEN data_exception OR syntax_error THEN
  RETURN NULL;
END $fn$;

CREATE FUNCTION snapshots.explains(rule snapshots.conversion_rule, known snapshots.converted_value[]) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  holds boolean;
BEGIN
  EXECUTE format('SELECT bool_and(%s IS NOT DISTINCT FROM converted.after) FROM unnest($1) converted',
    snapshots.render(rule.template, '{"value": "converted.before"}'))
  INTO holds USING known;
  RETURN holds IS TRUE;
EXCEPTION WHEN data_exception OR syntax_error OR cannot_coerce OR undefined_function THEN
  RETURN false;
END $fn$;

-- The rules to try, in order.
CREATE FUNCTION snapshots.candidate_rules(content snapshots.content_table, stored_column snapshots.content_column,
  known snapshots.converted_value[])
RETURNS SETOF snapshots.conversion_rule LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  relation oid := snapshots.draft_name(content)::regclass;
  column_sql text := quote_ident(stored_column.name);
  old_value text := format('{value}::%s', snapshots.lasting_type(stored_column));
  is_number boolean := (SELECT typcategory = 'N' FROM pg_type WHERE oid = to_regtype(stored_column.read_type));
  server_zone text := (SELECT quote_literal(reset_val) FROM pg_settings WHERE name = 'TimeZone');
  new_labels text[];
  new_type text;
  cases text;
BEGIN
  -- A cast to a shorter text would cut it, where ALTER COLUMN refuses to.
  SELECT draft_column.labels,
    CASE WHEN draft_column.plain_type ~ '^(character varying|bit)' THEN draft_column.plain_type
      ELSE coalesce(modifier.modified_type, draft_column.plain_type) END
  INTO new_labels, new_type
  FROM snapshots.columns_of(relation) draft_column
  LEFT JOIN snapshots.modifiers_of(relation) modifier USING (name)
  WHERE draft_column.name = stored_column.name;

  RETURN NEXT (format('%s::%s::text', old_value, new_type), column_sql, true,
    CASE WHEN is_number AND new_type ~ '^(smallint|integer|bigint|numeric)'
      THEN format('%s::%s::numeric = %s::numeric', old_value, new_type, old_value) END);

  IF NOT is_number THEN
    RETURN NEXT (format($$nullif({value}, '')::%s::text$$, new_type), format($$nullif(%s, '')$$, column_sql), true,
      NULL::text);
  END IF;

  -- A cast between times with and without a zone goes by the zone of the session.
  IF stored_column.read_type LIKE 'timestamp%' THEN
    RETURN NEXT (format('(%s AT TIME ZONE %s)::%s::text', old_value, server_zone, new_type), column_sql, true,
      NULL::text);
  END IF;

  -- An enum was replaced by one in which some labels have successors.
  SELECT string_agg(DISTINCT format('WHEN %L THEN %L', converted.before, converted.after), ' ') INTO cases
  FROM unnest(known) converted
  WHERE converted.before = ANY (stored_column.labels) AND converted.before <> ALL (new_labels);
  IF cases IS NOT NULL THEN
    RETURN NEXT (format('CASE {value} %s ELSE {value} END', cases),
      format('CASE %s %s ELSE %s END', column_sql, cases, column_sql), true, NULL::text);
  END IF;

  RETURN QUERY
    SELECT format('(%s)::%s::text',
        format(usual.pattern, old_value || CASE WHEN is_number THEN '::numeric' ELSE '' END), new_type),
      format(usual.pattern, column_sql), false, NULL::text
    FROM (
      SELECT '%s ' || operator || ' ' || factor || CASE operator WHEN '/' THEN '.0' ELSE '' END
      FROM unnest('{*,/}'::text[]) operator, snapshots.usual_factors() factor
      WHERE is_number
      UNION ALL
      SELECT unnest('{lower(%s),upper(%s),trim(%s)}'::text[])
      WHERE NOT is_number
    ) usual(pattern);
END $fn$;

-- The first rule that gives every row the value that it has got. All its fields are null if there is none.
CREATE FUNCTION snapshots.find_rule(content snapshots.content_table, stored_column snapshots.content_column,
  known snapshots.converted_value[])
RETURNS snapshots.conversion_rule LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  is_shown boolean := EXISTS (SELECT FROM unnest(known) converted WHERE snapshots.is_telling(converted.before));
  rule snapshots.conversion_rule;
BEGIN
  -- Any rule explains rows that have not changed.
  IF EXISTS (SELECT FROM unnest(known) converted WHERE converted.before IS DISTINCT FROM converted.after) THEN
    SELECT * INTO rule
    FROM snapshots.candidate_rules(content, stored_column, known) candidate
    WHERE snapshots.explains(candidate, known)
    LIMIT 1;
  ELSIF NOT is_shown THEN
    rule := ('{value}'::text, NULL::text, true, NULL::text);
  END IF;

  -- What has become of null and zero says nothing about other values.
  IF NOT is_shown THEN
    rule.expression := NULL;
    rule.is_lossless := 'NOT snapshots.is_telling({value})';
  END IF;
  RETURN rule;
END $fn$;

-- Whether an ignored column that no rule explains was converted. The log need not have its latest values, so a
-- difference shows nothing by itself. A wider type for a counter is taken for a cast, and so is a value that was kept.
CREATE FUNCTION snapshots.is_ignored_converted(content snapshots.content_table, stored_column snapshots.content_column,
  known snapshots.converted_value[])
RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.may_hide_conversion(content, stored_column)
    AND NOT EXISTS (
      SELECT FROM pg_attribute attribute
      JOIN pg_type old_type ON old_type.oid = to_regtype(stored_column.read_type) AND old_type.typcategory = 'N'
      JOIN pg_cast ON (castsource, casttarget, castcontext) = (old_type.oid, attribute.atttypid, 'i')
      WHERE (attribute.attrelid, attribute.attname) = (content.relation::oid, stored_column.name)
        AND castsource <> casttarget)
    AND NOT EXISTS (
      SELECT FROM unnest(known) converted, snapshots.candidate_rules(content, stored_column, '{}') rule
      WHERE CASE WHEN rule.is_total AND snapshots.is_telling(converted.before)
        THEN snapshots.explains(rule, ARRAY[converted]) END)
$fn$;

-- The other columns whose pending changes are taken to make no difference, once a rule explains all rows: the title,
-- the delete date, and texts that are different in each of several rows. A number, a flag or a code such as a currency
-- may have chosen the factor, although all rows got the same one.
CREATE FUNCTION snapshots.columns_unread_by(rule snapshots.conversion_rule, content snapshots.content_table,
  converted_name text, known snapshots.converted_value[])
RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT other.name
    FROM snapshots.current_columns(content.id) other
    WHERE rule.template IS NOT NULL
      AND other.name <> converted_name
      AND CASE
        WHEN other.name IN (content.title_column, content.delete_column) THEN true
        WHEN other.type IN ('text', 'character varying', 'json', 'jsonb') THEN (
          SELECT count(DISTINCT revision.data ->> other.name) = count(revision.data ->> other.name) AND count(*) > 1
          FROM unnest(known) converted, snapshots.revision_at(content.id, converted.key, converted.tick) revision) END)
$fn$;
