-- Building the text of statements.

-- Fills each {hole} of a template, in one pass, so that what is put in is never taken for a hole. A null fills in
-- nothing, and braces that name no hole stay. Values go in as they are: quote them with quote_ident or quote_literal.
CREATE FUNCTION snapshots.render(template text, holes jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  pieces text[] := string_to_array(template, '{');
  piece text;
  hole text;
  result text := pieces[1];
BEGIN
  FOREACH piece IN ARRAY pieces[2:] LOOP
    hole := split_part(piece, '}', 1);
    result := result || CASE
      WHEN holes ? hole THEN concat(holes ->> hole, substr(piece, length(hole || '}') + 1))
      ELSE '{' || piece END;
  END LOOP;
  RETURN result;
END $fn$;

-- Applies a format() pattern to each name, in order.
CREATE FUNCTION snapshots.each(pattern text, names text[]) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT format(pattern, listed.name)
    FROM unnest(names) WITH ORDINALITY listed(name, place)
    ORDER BY listed.place)
$fn$;

-- The SQL for a record's key, given the SQL for the text of each key column. A composite key is a JSON array.
CREATE FUNCTION snapshots.key_sql(parts text[]) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE
    WHEN cardinality(parts) = 1 THEN format('(%s)', parts[1])
    ELSE format('(jsonb_build_array(%s)::text)', array_to_string(parts, ', ')) END
$fn$;
