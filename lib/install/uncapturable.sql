-- The tables whose writes the triggers would miss or misread.

-- Why a table cannot be captured because it inherits or is inherited from, or null. A statement trigger fires only on
-- the table that the statement names. Partitions of a versioned table get triggers of their own. Children by INHERITS
-- cannot be treated alike: they may repeat a key and have more columns, so a rollback could not put their rows back.
CREATE FUNCTION snapshots.inheritance_problem(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN inheritance.inhrelid = draft.relation THEN format(
      'The table of %s is a child of %s, and writes through that table would not be recorded. '
      'Version the parent if it is partitioned, or run ALTER TABLE %s NO INHERIT %s.',
      content.type, inheritance.inhparent::regclass, inheritance.inhrelid::regclass, inheritance.inhparent::regclass)
    ELSE format(
      '%s INHERITS from the table of %s, and its writes would not be recorded. '
      'Use PARTITION BY, or run ALTER TABLE %s NO INHERIT %s.',
      inheritance.inhrelid::regclass, content.type, inheritance.inhrelid::regclass, inheritance.inhparent::regclass) END
  FROM snapshots.draft_of(content) draft
  JOIN pg_inherits inheritance ON draft.relation IN (inheritance.inhrelid, inheritance.inhparent)
  JOIN pg_class child ON child.oid = inheritance.inhrelid
  WHERE inheritance.inhrelid = draft.relation OR NOT child.relispartition
  ORDER BY inheritance.inhrelid, inheritance.inhseqno
  LIMIT 1
$fn$;

-- Why the role that a table's trigger runs as cannot see all its rows, or null.
CREATE FUNCTION snapshots.row_security_problem(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.hidden_rows_message(content, pg_get_userbyid(capture.proowner))
  FROM snapshots.draft_of(content) draft, pg_proc capture
  WHERE capture.oid = to_regproc(format('snapshots.%I', 'capture_' || content.id))
    AND snapshots_past.row_filter(draft.relation, pg_get_userbyid(capture.proowner)) IS NOT NULL
$fn$;

-- All such problems of the model's tables, in words.
CREATE FUNCTION snapshots.capture_problems(model jsonb) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT problem
    FROM snapshots.content_table content,
      unnest(ARRAY[snapshots.inheritance_problem(content), snapshots.row_security_problem(content)]) problem
    WHERE content.id IN (SELECT snapshots.registered(entry) FROM jsonb_array_elements(model -> 'tables') entry)
      AND problem IS NOT NULL
    ORDER BY content.id)
$fn$;

-- Fails if there is one.
CREATE FUNCTION snapshots.require_capturable(model jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  problems text[] := snapshots.capture_problems(model);
BEGIN
  IF problems = '{}' THEN RETURN; END IF;
  PERFORM snapshots.fail('SCHEMA_DRIFT', array_to_string(problems, ' '), jsonb_build_object('problems', problems));
END $fn$;
