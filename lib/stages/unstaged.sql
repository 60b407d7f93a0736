-- Giving live the draft's values of unstaged columns.

-- The statement that gives live the draft's unstaged values. "touched" is a table with the key columns of the rows.
CREATE FUNCTION snapshots.copy_unstaged_sql(t snapshots.content_table, touched text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    UPDATE {live_table} live
    SET {assignments}
    FROM {touched} touched
    JOIN {table} draft ON {same_key}
    WHERE live."$key" = {key} COLLATE "C"
      AND ({any_differs})
  $sql$, jsonb_build_object(
    'live_table', format('snapshots_live.%I', t.copy_name),
    'table', snapshots.draft_name(t),
    'touched', touched,
    'key', snapshots.key_sql(snapshots.each('draft.%I::text COLLATE "C"', t.key_columns)),
    'same_key', (
      SELECT string_agg(format('draft.%I %s touched.%I', c.name, c.equals, c.name), ' AND ')
      FROM snapshots.columns_of(snapshots.draft_name(t)::regclass) c
      WHERE c.name = ANY (t.key_columns)),
    'assignments', string_agg(format('%I = draft.%I::text::%s', c.name, c.name, c.read_type), ', '),
    'any_differs', string_agg(format('live.%I::text COLLATE "C" IS DISTINCT FROM draft.%I::text', c.name, c.name), ' OR ')))
  FROM snapshots.current_columns(t.id) c
  WHERE c.name = ANY (snapshots.unstaged_columns(t))
  HAVING count(*) > 0
$fn$;

-- Holds the draft's rows still while a publish replaces them on live, so that no write to an unstaged column is lost.
-- A writer locks its draft row and then the live one, and so does this.
CREATE FUNCTION snapshots.hold_unstaged(of_table integer, keys text[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE t snapshots.content_table := snapshots.content(of_table);
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT count(*)
    FROM (SELECT key FROM unnest($1) key ORDER BY key) sorted,
      snapshots.head({table_id}, sorted.key) p,
      LATERAL (SELECT FROM {table} d WHERE {same_key} FOR SHARE) locked
  $sql$, jsonb_build_object('table_id', t.id, 'table', snapshots.draft_name(t), 'same_key', snapshots.key_match_sql(t)))
  USING keys;
END $fn$;

-- Gives rows that were just put on live their unstaged values. With no keys, all rows.
CREATE FUNCTION snapshots.copy_unstaged(of_table integer, keys text[]) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  t snapshots.content_table := snapshots.content(of_table);
  unstaged text[] := snapshots.unstaged_columns(t);
  statement text;
BEGIN
  statement := snapshots.copy_unstaged_sql(t, CASE WHEN keys IS NULL THEN snapshots.draft_name(t) ELSE (
    SELECT format('(SELECT %s FROM unnest($1) wanted(key), snapshots.head(%s, wanted.key) head)',
      string_agg(format('(head.data ->> %L)::%s AS %I', c.name, c.type, c.name), ', '), t.id)
    FROM snapshots.current_columns(t.id) c
    WHERE c.name = ANY (t.key_columns)) END);
  IF statement IS NULL THEN RETURN; END IF;
  EXECUTE statement USING keys;

  -- A record that is deleted in the draft has the values that it had last.
  EXECUTE snapshots.render($sql$
    UPDATE {live_table} live
    SET {assignments}
    FROM {candidates} candidate(key), snapshots.head({table_id}, candidate.key) r
    WHERE live."$key" = r.key AND NOT r.present
  $sql$, jsonb_build_object(
    'live_table', format('snapshots_live.%I', t.copy_name),
    'table_id', t.id,
    'candidates', CASE WHEN keys IS NOT NULL THEN 'unnest($1)'
      ELSE format('(SELECT DISTINCT key FROM snapshots.revision WHERE table_id = %s AND NOT alive)', t.id) END,
    'assignments', (
      SELECT string_agg(format('%I = %s', c.name, snapshots.value_sql(t, c)), ', ')
      FROM snapshots.current_columns(t.id) c
      WHERE c.name = ANY (unstaged))))
  USING keys;
END $fn$;
