-- Erasing the values of a column from the history, live and the releases.
-- Throughout this file, a null of_key means all records of the table.

-- The column with this name, which may be a dropped one. It fails if there is none, or if it cannot be erased.
CREATE FUNCTION snapshots.erasable_column(content snapshots.content_table, column_name text)
RETURNS snapshots.content_column LANGUAGE plpgsql AS $fn$
DECLARE
  stored_column snapshots.content_column;
BEGIN
  SELECT * INTO stored_column
  FROM snapshots.content_column
  WHERE table_id = content.id AND name = column_name;

  IF NOT FOUND THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s has no field %s. '
      'Give a property, or the name of a column that it once had.', content.type, to_json(column_name)));
  ELSIF column_name = ANY (content.key_columns || content.kind_column || content.delete_column) THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s.%s says which record a row is, or whether it is deleted. '
      'Erase the record instead.', content.type, column_name));
  END IF;

  PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s.%s is generated from %s, and says which record a row is, or '
    'whether it is deleted. Erase the record instead.', content.type, generated.name, column_name))
  FROM snapshots.generated_from(content, column_name) generated
  WHERE generated.name = ANY (content.key_columns || content.kind_column || content.delete_column);
  RETURN stored_column;
END $fn$;

-- Whether new revisions get a value for the column.
CREATE FUNCTION snapshots.is_still_logged(content snapshots.content_table, stored_column snapshots.content_column)
RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT NOT stored_column.dropped AND stored_column.name <> ALL (content.excluded)
$fn$;

-- The SQL for the text that the draft now has in the column, for the record of the revision with the given alias.
CREATE FUNCTION snapshots.drafted_text_sql(
  content snapshots.content_table, stored_column snapshots.content_column, alias text
) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT content.active OR stored_column.dropped THEN RETURN 'NULL::text'; END IF;

  RETURN format('(SELECT draft.%I::text FROM %s draft WHERE %s)',
    stored_column.name, snapshots.draft_name(content), snapshots.key_match_sql(content, 'draft', alias));
END $fn$;

-- Fails if the draft still has a value in the column, and new revisions would get it or something made from it.
CREATE FUNCTION snapshots.require_null_in_draft(
  content snapshots.content_table, stored_column snapshots.content_column, of_key text
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  holder text;
BEGIN
  IF NOT snapshots.is_still_logged(content, stored_column) AND NOT EXISTS (
    SELECT FROM snapshots.generated_from(content, stored_column.name) generated
    WHERE snapshots.is_still_logged(content, generated))
  THEN
    RETURN;
  END IF;

  EXECUTE snapshots.render($sql$
    SELECT revision.key
    FROM snapshots.revision
    WHERE revision.table_id = $1
      AND ($2 IS NULL OR revision.key = $2)
      AND {drafted_text} IS NOT NULL
    LIMIT 1
  $sql$, jsonb_build_object('drafted_text', snapshots.drafted_text_sql(content, stored_column, 'revision')))
  INTO holder USING content.id, of_key;

  IF holder IS NOT NULL THEN
    PERFORM snapshots.fail('REFUSED', format('%s still has a value for %s in the draft. Set it to null first, or '
      'overwrite it, publish that and pass keepCurrent: true.',
      snapshots.label(content.id, holder), stored_column.name));
  END IF;
END $fn$;

-- Gives the revisions the draft's value, or takes the column out of them if it is logged no more. The columns that
-- are generated from it follow. Returns the number of revisions changed.
CREATE FUNCTION snapshots.erase_in_revisions(
  content snapshots.content_table, stored_column snapshots.content_column, of_key text, callers_search_path text
) RETURNS bigint LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  template constant text := $sql$
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = {new_data}
    WHERE revision.table_id = $1
      AND ($2 IS NULL OR revision.key = $2)
      AND revision.data <> {new_data}
  $sql$;
  erased_data text := CASE
    WHEN snapshots.is_still_logged(content, stored_column) THEN format('(revision.data || jsonb_build_object($3, %s))',
      snapshots.drafted_text_sql(content, stored_column, 'revision'))
    ELSE '(revision.data - $3)' END;
  quick_statement text := snapshots.render(template, jsonb_build_object(
    'new_data', snapshots.regenerated_data_sql(content, stored_column, erased_data, may_fail => true)));
  careful_statement text := snapshots.render(template, jsonb_build_object(
    'new_data', snapshots.regenerated_data_sql(content, stored_column, erased_data, may_fail => false)));
  changed bigint;
BEGIN
  -- An expression may call a function of the application's, which needs its search_path. This lasts until the return.
  PERFORM set_config('search_path', callers_search_path, true);
  BEGIN
    EXECUTE quick_statement USING content.id, of_key, stored_column.name;
    GET DIAGNOSTICS changed = ROW_COUNT;
  EXCEPTION WHEN data_exception OR integrity_constraint_violation OR raise_exception THEN
    EXECUTE careful_statement USING content.id, of_key, stored_column.name;
    GET DIAGNOSTICS changed = ROW_COUNT;
  END;
  RETURN changed;
END $fn$;

-- Erases the value that revisions from before the column have there. It belongs to all records.
CREATE FUNCTION snapshots.erase_fill(content snapshots.content_table, stored_column snapshots.content_column)
RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.content_table
  SET fill = CASE
    WHEN snapshots.is_still_logged(content, stored_column) THEN fill || jsonb_build_object(stored_column.name, NULL)
    ELSE fill - stored_column.name END
  WHERE id = content.id AND fill ? stored_column.name
    -- The locator's digests go on covering a dropped column, with its fill.
    AND (snapshots.is_still_logged(content, stored_column) OR NOT stored_column.located)
$fn$;

-- Makes the records' rows in the locator again, from their revisions.
CREATE FUNCTION snapshots.erase_in_locator(content snapshots.content_table, of_key text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  locator text := snapshots.locator_name(content.id);
BEGIN
  EXECUTE format('DELETE FROM %s WHERE $1 IS NULL OR "$key" = $1', locator) USING of_key;

  EXECUTE snapshots.add_locator_rows_sql(content,
    'FROM snapshots.revision WHERE revision.table_id = $1 AND ($2 IS NULL OR revision.key = $2)')
  USING content.id, of_key;
END $fn$;

-- Gives the records, on live and in each copied release that has the column, the value of their revision there.
CREATE FUNCTION snapshots.erase_in_copies(
  content snapshots.content_table, stored_column snapshots.content_column, of_key text
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  is_unstaged boolean := stored_column.name = ANY (snapshots.unstaged_columns(content));
  table_copy record;
BEGIN
  FOR table_copy IN
    SELECT candidate.*
    FROM snapshots.copies_of(content, 'copied') candidate
    JOIN pg_attribute attribute ON attribute.attrelid = candidate.relation AND attribute.attname = stored_column.name
  LOOP
    EXECUTE snapshots.render($sql$
      UPDATE {copy} copied
      SET {column} = (SELECT {value} FROM snapshots.state($1, {key}, $3, $4) revision)
      WHERE ($2 IS NULL OR {key} = $2)
        -- While the draft has the record, live has the draft's unstaged values, which are newer than the log's.
        AND NOT ($5 AND $4 = @now@ AND (SELECT head.present FROM snapshots.head($1, {key}) head))
    $sql$, jsonb_build_object(
      'copy', table_copy.relation::text,
      'column', quote_ident(stored_column.name),
      'value', snapshots.value_sql(content, stored_column, 'revision'),
      'key', table_copy.key_sql))
    USING content.id, of_key, table_copy.live, table_copy.cut, is_unstaged AND content.active;
  END LOOP;
END $fn$;

-- Gives every revision of a record one value for the column: null, or the draft's. Generated columns follow.
-- Returns the number of revisions changed. It takes the locks of begin_erasing.
CREATE FUNCTION snapshots.erase_column(
  of_table integer, of_key text, column_name text, keep_current boolean, callers_search_path text
) RETURNS bigint LANGUAGE plpgsql @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  stored_column snapshots.content_column := snapshots.erasable_column(content, column_name);
  erased_columns snapshots.content_column[] :=
    stored_column || ARRAY(SELECT generated FROM snapshots.generated_from(content, column_name) generated);
  changed bigint;
BEGIN
  PERFORM snapshots.begin_erasing(content, of_key);
  IF of_key IS NOT NULL THEN
    PERFORM snapshots.require(of_table, of_key);
  ELSIF NOT snapshots.sees_all(ARRAY[of_table]) THEN
    PERFORM snapshots.fail_hidden(of_table, 'Erasing');
  END IF;
  IF keep_current THEN
    PERFORM snapshots.refuse_pending_value(content, stored_column, of_key);
  ELSE
    PERFORM snapshots.require_null_in_draft(content, stored_column, of_key);
  END IF;

  changed := snapshots.erase_in_revisions(content, stored_column, of_key, callers_search_path);
  DELETE FROM snapshots.rewritten_row WHERE table_id = of_table AND (of_key IS NULL OR key = of_key);
  IF of_key IS NULL THEN PERFORM snapshots.erase_fill(content, erased) FROM unnest(erased_columns) erased; END IF;
  IF content.active AND EXISTS (SELECT FROM unnest(erased_columns) erased WHERE erased.located) THEN
    PERFORM snapshots.erase_in_locator(content, of_key);
  END IF;
  PERFORM snapshots.erase_in_copies(content, erased, of_key) FROM unnest(erased_columns) erased;
  PERFORM snapshots.erase_schedule_errors();
  IF changed > 0 AND NOT stored_column.dropped THEN PERFORM snapshots.feed_erased_values(content, of_key); END IF;

  -- A migration that uses a dropped column's name again sets the old values aside as name~1, name~2 and so on.
  RETURN changed + (
    SELECT coalesce(sum(
      snapshots.erase_column(of_table, of_key, set_aside.name, false, callers_search_path)), 0)::bigint
    FROM snapshots.content_column set_aside, unnest(erased_columns) erased
    WHERE set_aside.table_id = of_table
      AND set_aside.dropped
      AND starts_with(set_aside.name, erased.name)
      AND substr(set_aside.name, length(erased.name) + 1) ~ '^~[0-9]+$');
EXCEPTION WHEN unique_violation THEN
  PERFORM snapshots.fail('UNIQUE_CONFLICT', format(
    'Two records of %s would have the same %s on live or in a copied release. '
    'Give it a value that no record has had, and erase again.', content.type, column_name));
  RETURN NULL;
END $fn$;
