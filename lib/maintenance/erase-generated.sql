-- Computing the generated columns again in the revisions from which one of their sources is erased.

-- The registered columns that are generated from this one.
CREATE FUNCTION snapshots.generated_from(content snapshots.content_table, column_name text)
RETURNS SETOF snapshots.content_column LANGUAGE sql STABLE AS $fn$
  SELECT stored_column.*
  FROM snapshots.draft_of(content) draft, snapshots.generated_columns(draft.relation) generated
  JOIN snapshots.current_columns(content.id) stored_column ON stored_column.name = generated.name
  WHERE column_name = ANY (generated.sources)
$fn$;

-- The SQL for the text of a generated column in the row "revision": from the draft's value of the erased column, and
-- the revision's own values of the others.
CREATE FUNCTION snapshots.regenerated_text_sql(
  content snapshots.content_table, erased snapshots.content_column, target snapshots.content_column
) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  generated record;
  typed_sources text[];
BEGIN
  SELECT * INTO generated
  FROM snapshots.generated_columns(snapshots.draft_name(content)::regclass) known
  WHERE known.name = target.name;

  typed_sources := ARRAY(
    SELECT format('%s::%s AS %I',
      CASE WHEN source.name = erased.name
        THEN snapshots.drafted_text_sql(content, source, 'revision')
        ELSE snapshots.text_sql(content, source.name, 'revision') END,
      source.type || source.collated,
      source.name)
    FROM snapshots.current_columns(content.id) source
    WHERE source.name = ANY (generated.sources)
      AND (source.name = erased.name OR snapshots.is_still_logged(content, source)));

  -- The log lacks a source, such as an excluded one. Only the value that the draft has is known to be clean.
  IF cardinality(typed_sources) < cardinality(generated.sources) THEN
    RETURN snapshots.render('CASE WHEN {logged} = {drafted} COLLATE "C" THEN {logged} END', jsonb_build_object(
      'logged', snapshots.text_sql(content, target.name, 'revision'),
      'drafted', snapshots.drafted_text_sql(content, target, 'revision')));
  END IF;

  RETURN snapshots.render('(SELECT ({expression})::{type}::text FROM (SELECT {sources}) typed)', jsonb_build_object(
    'expression', generated.expression,
    'type', generated.type,
    'sources', array_to_string(typed_sources, ', ')));
END $fn$;

-- Runs such SQL for one revision. Null if the expression refuses that revision's values.
CREATE FUNCTION snapshots.regenerated_or_null(text_sql text, revision snapshots.rewritable_revision) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  regenerated text;
BEGIN
  EXECUTE format('SELECT %s FROM (SELECT ($1).*) revision', text_sql) INTO regenerated USING revision;
  RETURN regenerated;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR raise_exception THEN
  RETURN NULL;
END $fn$;

-- Extends the SQL for the new data of the row "revision" by the columns that are generated from the erased one.
-- The form that cannot fail is slow, since it plans a statement for each value.
CREATE FUNCTION snapshots.regenerated_data_sql(
  content snapshots.content_table, erased snapshots.content_column, data_sql text, may_fail boolean
) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  target snapshots.content_column;
  text_sql text;
BEGIN
  FOR target IN SELECT * FROM snapshots.generated_from(content, erased.name) LOOP
    IF NOT snapshots.is_still_logged(content, target) THEN
      data_sql := format('(%s - %L)', data_sql, target.name);
      CONTINUE;
    END IF;

    text_sql := snapshots.regenerated_text_sql(content, erased, target);
    IF NOT may_fail THEN text_sql := format('snapshots.regenerated_or_null(%L, revision)', text_sql); END IF;
    data_sql := format('(%s || jsonb_build_object(%L, %s))', data_sql, target.name, text_sql);
  END LOOP;
  RETURN data_sql;
END $fn$;
