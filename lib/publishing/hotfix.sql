-- The draft's side of a hotfix. Its values then go through door.sql, as a choice of columns.

-- The text that the log would have for a value of a column. It fails if the column cannot hold the value.
CREATE FUNCTION snapshots.column_text(content snapshots.content_table, attribute pg_attribute, value text) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  is_json boolean := EXISTS (
    SELECT FROM snapshots.innermost_type(attribute.atttypid) WHERE type_id IN ('json'::regtype, 'jsonb'::regtype));
  stored text;
BEGIN
  -- A cast would cut a text that is too long. A record's field does not, but for JSON it takes a text as a string.
  EXECUTE format(CASE
      WHEN is_json THEN 'SELECT snapshots.stored_text($1::%s)'
      ELSE $$SELECT snapshots.stored_text(value) FROM jsonb_to_record(jsonb_build_object('value', $1)) typed(value %s)$$
    END, format_type(attribute.atttypid, attribute.atttypmod))
  INTO stored USING value;
  IF stored IS NULL AND attribute.attnotnull THEN RAISE not_null_violation USING MESSAGE = 'it is required'; END IF;
  RETURN stored;
EXCEPTION WHEN data_exception OR integrity_constraint_violation THEN
  PERFORM snapshots.fail('INVALID_ARGUMENT',
    format('%s.%s cannot hold this value: %s. Give another.', content.type, attribute.attname, SQLERRM));
  RETURN NULL;
END $fn$;

-- The same for each column of `given`, with a new update date. It fails for a column that the caller may not write.
CREATE FUNCTION snapshots.fixed_values(content snapshots.content_table, given jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  draft_table regclass := snapshots.draft_name(content)::regclass;
  date_column text := content.config ->> 'updateDateColumn';
BEGIN
  PERFORM snapshots.fail_hidden(content.id, 'A hotfix')
  FROM jsonb_object_keys(given) name
  WHERE NOT has_column_privilege(draft_table, name, 'UPDATE');

  IF date_column = ANY (content.ignored) THEN given := given || jsonb_build_object(date_column, now()::text); END IF;
  RETURN (
    SELECT jsonb_object_agg(attname, snapshots.column_text(content, attribute, given ->> attname::text))
    FROM pg_attribute attribute
    WHERE attrelid = draft_table AND given ? attname::text);
END $fn$;

-- Gives the draft's row some values, as an update by TypeORM would. The caller has locked it. Its siblings make way if
-- it takes the position of one, as they do on live.
CREATE FUNCTION snapshots.write_fix(head snapshots.revision, fields jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(head.table_id);
  named text[] := content.key_columns
    || array_remove(ARRAY[content.config ->> 'versionColumn', content.config ->> 'updateDateColumn'], NULL);
  plan snapshots.step[] := ARRAY[
    (head.table_id, head.key, 'update', 'MODIFIED', snapshots.fields_of(head.table_id, head.data, named) || fields)
      ::snapshots.step];
  source snapshots.plan_source := (true, @now@, false, '{}');
  heads snapshots.node[];
  details jsonb;
BEGIN
  plan := snapshots.keep_draft_order(plan, source);
  heads := snapshots.heads_of_plan(plan);
  PERFORM snapshots.prepare_trees(plan);
  IF cardinality(plan) > 1 THEN
    PERFORM snapshots.write_plan_with_retry(plan);
  ELSE
    -- A correction names only its own columns, so it needs no right to the others.
    plan[1].operation := 'correct';
    PERFORM snapshots.write_plan(plan);
  END IF;
  PERFORM snapshots.finish_trees(snapshots.changes_since(heads), source);
  PERFORM snapshots.check_deferred(plan);
EXCEPTION
  WHEN integrity_constraint_violation THEN
    PERFORM snapshots.fail(CASE SQLSTATE WHEN '23505' THEN 'UNIQUE_CONFLICT' ELSE 'PUBLISH_BLOCKED' END,
      format('The draft of %s cannot take this fix: %s. Give other values, or change the draft first.',
        snapshots.label(head.table_id, head.key), SQLERRM));
  WHEN insufficient_privilege THEN
    PERFORM snapshots.fail('FORBIDDEN', format('Your role may not give %s these values: %s. Give other values.',
      snapshots.label(head.table_id, head.key), SQLERRM));
  WHEN SQLSTATE '@error_state@' THEN
    GET STACKED DIAGNOSTICS details = PG_EXCEPTION_DETAIL;
    IF details ->> 'code' <> 'ROLLBACK_BLOCKED' THEN RAISE; END IF;
    -- The heads are unknown if the list had no room.
    IF heads IS NULL THEN PERFORM snapshots.fail('PUBLISH_BLOCKED', SQLERRM, details - 'code'); END IF;
    PERFORM snapshots.fail('PUBLISH_BLOCKED', format('The draft of %s cannot take this fix: it would break its tree. '
      'Give another parent, or change the draft first.', snapshots.label(head.table_id, head.key)));
END $fn$;

-- Writes a fix to the draft, but for the fields that have a pending value. `given` has a text for each column. It
-- returns { values, kept }: what live is to get, and the columns that the draft has kept. It locks as `guard` does.
CREATE FUNCTION snapshots.fix_draft(
  of_table integer, of_key text, given jsonb, expected_etag text, limits snapshots.limits
) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  fixed jsonb := snapshots.fixed_values(snapshots.content(of_table), given);
  on_live snapshots.revision;
  head snapshots.revision;
  pending text[];
  kept text[];
  written text[];
BEGIN
  PERFORM snapshots.guard(of_table, of_key, expected_etag, '{}', limits);
  SELECT * INTO head FROM snapshots.head(of_table, of_key);
  SELECT * INTO on_live FROM snapshots.state(of_table, of_key, true, @now@);
  IF NOT FOUND THEN
    PERFORM snapshots.fail('NOT_PUBLISHED',
      format('%s is not live, so there is nothing to fix there. Edit its draft.', snapshots.label(of_table, of_key)));
  END IF;

  pending := snapshots.changed_columns(of_table, on_live.data, head.data);
  SELECT coalesce(array_agg(name) FILTER (WHERE is_kept), '{}'), array_agg(name) FILTER (WHERE NOT is_kept)
  INTO kept, written
  FROM unnest(snapshots.changed_columns(of_table, head.data, head.data || fixed)) name,
    LATERAL (SELECT NOT head.alive OR snapshots.field_of(of_table, name) && pending AS is_kept) judged;

  IF written IS NOT NULL THEN
    PERFORM snapshots.write_fix(head, snapshots.fields_of(of_table, fixed, written));
    SELECT * INTO head FROM snapshots.head(of_table, of_key);
    -- A trigger may have changed the values. What it did to other columns goes live only if nothing was pending.
    IF pending = '{}' THEN written := written || snapshots.changed_columns(of_table, on_live.data, head.data); END IF;
    fixed := fixed || snapshots.fields_of(of_table, head.data, written);
  END IF;
  RETURN jsonb_build_object('values', fixed, 'kept', kept);
END $fn$;
