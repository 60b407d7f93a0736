-- Writing a plan to the draft. All of it is one statement, so foreign keys, cycles included, are checked
-- when every row is in place. Unique indexes are checked row by row: deletes go first, inserts last.
-- Requires: rollback-plan.sql

CREATE FUNCTION snapshots.steps_sql(t snapshots.content_table, operations text[]) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('(SELECT * FROM unnest($1) p WHERE p.table_id = %s AND p.operation = ANY (%L) OFFSET 0) p', t.id, operations)
$fn$;

-- A column's value under the step p, or the alternative if the step does not set it.
CREATE FUNCTION snapshots.planned_sql(name text, type text, alternative text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT format('CASE WHEN p.data ? %1$L THEN (p.data ->> %1$L)::%2$s ELSE %3$s END', name, type, coalesce(alternative, 'NULL'))
$fn$;

CREATE FUNCTION snapshots.write_sql(t snapshots.content_table, operation text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN operation = 'delete' THEN format('DELETE FROM %s d USING %s WHERE %s', snapshots.draft_name(t), steps, matches)
    WHEN operation IN ('vacate', 'update') THEN format('UPDATE %s d SET %s FROM %s WHERE %s', snapshots.draft_name(t),
      string_agg(format('%I = %s', c.name, snapshots.planned_sql(c.name, c.type, format('d.%I', c.name))), ', ')
        FILTER (WHERE NOT c.always_identity AND c.name <> ALL (t.key_columns || t.ignored || t.excluded)), steps, matches)
    ELSE format('INSERT INTO %s (%s) OVERRIDING SYSTEM VALUE SELECT %s FROM %s', snapshots.draft_name(t),
      string_agg(quote_ident(c.name), ', '), string_agg(snapshots.planned_sql(c.name, c.type, c.default_sql), ', '), steps) END
  FROM snapshots.columns_of(snapshots.draft_name(t)::regclass) c,
    snapshots.steps_sql(t, ARRAY[operation]) steps, snapshots.key_match_sql(t) matches
  WHERE NOT c.generated GROUP BY steps, matches
$fn$;

-- The SQL for a table's rows as the plan would leave them, with "$key" if the table is versioned.
CREATE FUNCTION snapshots.outcome_sql(target oid) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE t snapshots.content_table;
BEGIN
  SELECT * INTO t FROM snapshots.content_table c
  WHERE c.active AND to_regclass(snapshots.draft_name(c)) = coalesce(pg_partition_root(target), target);
  IF NOT FOUND THEN RETURN format('SELECT *, NULL::text AS "$key" FROM %s', target::regclass); END IF;
  RETURN (
    SELECT format('SELECT d.*, %1$s AS "$key" FROM %2$s d WHERE %1$s NOT IN (SELECT p.key FROM %3$s)
      UNION ALL SELECT %4$s, p.key FROM %5$s LEFT JOIN LATERAL (SELECT * FROM %2$s d WHERE %6$s LIMIT 1) d ON true',
      snapshots.key_sql(snapshots.each('d.%I::text', t.key_columns)) || ' COLLATE "C"', snapshots.draft_name(t),
      snapshots.steps_sql(t, '{insert,update,delete}'),
      string_agg(snapshots.planned_sql(c.name, c.type, format('d.%I', c.name)), ', ' ORDER BY c.ordinal),
      snapshots.steps_sql(t, '{insert,update}'), snapshots.key_match_sql(t))
    FROM snapshots.columns_of(snapshots.draft_name(t)::regclass) c);
END $fn$;

CREATE FUNCTION snapshots.fail_rollback(table_id integer, key text, columns text[], reason text) RETURNS void
LANGUAGE sql AS $fn$
  SELECT snapshots.fail('ROLLBACK_BLOCKED', format('%s cannot be rolled back: %s', snapshots.label(table_id, key), reason),
    jsonb_build_object('columns', columns, 'records', jsonb_build_array(snapshots.subject(table_id, key, NULL))))
$fn$;

-- Refuses a delete that would cascade into, clear or break a row that the plan leaves pointing at it.
CREATE FUNCTION snapshots.check_deletes(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE f record; blocked text;
BEGIN
  FOR f IN
    SELECT t, c.conrelid, snapshots.column_names(c.conrelid, c.conkey) AS columns,
      snapshots.column_names(c.confrelid, c.confkey) AS referenced
    FROM snapshots.content_table t JOIN pg_constraint c ON c.confrelid = to_regclass(snapshots.draft_name(t))
    WHERE c.contype = 'f' AND c.conparentid = 0 AND t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p WHERE p.operation = 'delete')
  LOOP
    EXECUTE format('SELECT p.key FROM %s JOIN %s d ON %s JOIN (%s) o ON (%s) = (%s) LIMIT 1',
      snapshots.steps_sql(f.t, '{delete}'), snapshots.draft_name(f.t), snapshots.key_match_sql(f.t),
      snapshots.outcome_sql(f.conrelid), array_to_string(snapshots.each('o.%I', f.columns), ', '),
      array_to_string(snapshots.each('d.%I', f.referenced), ', ')) INTO blocked USING plan;
    IF blocked IS NOT NULL THEN
      PERFORM snapshots.fail_rollback((f.t).id, blocked, f.columns, format('it would be removed, but a row of %s outside '
        'the graph refers to it by %s. Delete or change that row first.', f.conrelid::regclass, array_to_string(f.columns, ', ')));
    END IF;
  END LOOP;
END $fn$;

-- Moves the unique values that the plan changes out of the way, so that rows can swap them.
CREATE FUNCTION snapshots.park(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE u record;
BEGIN
  FOR u IN
    SELECT DISTINCT ON (i.indexrelid) t, c.name, spare.sql, used.names
    FROM snapshots.content_table t JOIN pg_index i ON i.indrelid = to_regclass(snapshots.draft_name(t)) AND i.indisunique,
      LATERAL (SELECT snapshots.column_names(i.indrelid, i.indkey::smallint[] || ARRAY(SELECT d.refobjsubid::smallint
        FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = i.indexrelid AND d.refobjid = i.indrelid
          AND i.indexprs IS NOT NULL)) AS names) used,
      snapshots.columns_of(i.indrelid) c,
      LATERAL (SELECT * FROM pg_attribute x WHERE x.attrelid = i.indrelid AND x.attnum = c.ordinal) a,
      -- Above every value that a row has, or is about to get.
      format('(SELECT max(o.%1$I) FROM (SELECT %1$I FROM %2$s UNION ALL SELECT (p.data ->> %1$L)::%3$s FROM %4$s) o)',
        c.name, snapshots.draft_name(t), c.type, snapshots.steps_sql(t, '{update}')) highest,
      LATERAL (SELECT EXISTS (SELECT FROM pg_constraint f
        WHERE f.conrelid = i.indrelid AND f.contype = 'f' AND c.ordinal = ANY (f.conkey)) AS is_reference) r,
      LATERAL (SELECT CASE WHEN NOT c.required THEN 'NULL' WHEN r.is_reference OR c.labels IS NOT NULL THEN NULL
        WHEN c.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision', 'date')
          THEN highest || ' + p.n'
        WHEN c.plain_type LIKE 'timestamp%' THEN highest || ' + p.n * interval ''1 second'''
        WHEN c.plain_type = 'uuid' THEN 'gen_random_uuid()'
        WHEN (SELECT typcategory = 'S' FROM pg_type WHERE oid = a.atttypid)
          THEN format('left(md5(random()::text), %s)', CASE WHEN a.atttypmod > 4 THEN a.atttypmod - 4 ELSE 32 END) END AS sql) spare
    WHERE t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p WHERE p.operation = 'update') AND c.name = ANY (used.names)
      AND spare.sql IS NOT NULL AND NOT c.generated AND c.name <> ALL (t.key_columns || t.ignored || t.excluded)
    ORDER BY i.indexrelid, r.is_reference, c.required
  LOOP
    PERFORM set_config(@muted@, (u.t).id::text, true);
    EXECUTE format('UPDATE %s d SET %I = %s FROM (SELECT p.*, (row_number() OVER ())::integer AS n FROM %s) p
        WHERE %s AND p.data ? %2$L AND (%6$s)', snapshots.draft_name(u.t), u.name, u.sql, snapshots.steps_sql(u.t, '{update}'),
      snapshots.key_match_sql(u.t),
      array_to_string(snapshots.each('d.%1$I::text IS DISTINCT FROM p.data ->> %1$L', u.names), ' OR ')) USING plan;
  END LOOP;
  PERFORM set_config(@muted@, '', true);
END $fn$;

-- Marks as 'vacate' the updates that take a row out of a partial unique index. They go first, to make room in it.
CREATE FUNCTION snapshots.vacate_first(plan snapshots.step[]) RETURNS snapshots.step[] LANGUAGE plpgsql AS $fn$
DECLARE u record; leaving text[]; ordered snapshots.step[] := plan;
BEGIN
  FOR u IN
    SELECT t, t.id, i.indrelid, pg_get_expr(i.indpred, i.indrelid) AS condition
    FROM snapshots.content_table t JOIN pg_index i ON i.indrelid = to_regclass(snapshots.draft_name(t))
    WHERE i.indisunique AND i.indpred IS NOT NULL AND t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p WHERE p.operation = 'update')
  LOOP
    EXECUTE format('SELECT array_agg(o."$key") FROM (%s) o WHERE (%s) IS NOT TRUE
        AND o."$key" IN (SELECT p.key FROM %s WHERE EXISTS (SELECT FROM %s d WHERE %s AND (%2$s)))',
      snapshots.outcome_sql(u.indrelid), u.condition, snapshots.steps_sql(u.t, '{update}'), snapshots.draft_name(u.t),
      snapshots.key_match_sql(u.t)) INTO leaving USING plan;
    ordered := ARRAY(SELECT (p.table_id, p.key, CASE WHEN p.table_id = u.id AND p.key IN (SELECT unnest(leaving))
      THEN 'vacate' ELSE p.operation END, p.action, p.data)::snapshots.step FROM unnest(ordered) p);
  END LOOP;
  RETURN ordered;
END $fn$;

CREATE FUNCTION snapshots.write_plan(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE (
    SELECT format('WITH %s SELECT %s', string_agg(format('w%s AS (%s RETURNING 1)', w.n, w.sql), ', ' ORDER BY w.n),
      string_agg(format('(SELECT count(*) FROM w%s)', w.n), ', ' ORDER BY w.n))
    FROM (
      SELECT snapshots.write_sql(snapshots.content(s.table_id), s.operation) AS sql,
        row_number() OVER (ORDER BY array_position('{delete,vacate,update,insert}', s.operation), s.table_id) AS n
      FROM (SELECT DISTINCT p.table_id, p.operation FROM unnest(plan) p) s) w
  ) USING plan;
END $fn$;

-- A policy may ask for another row, such as the owner, and sees none that its own statement inserts. So this writes
-- the inserts of one table at a time, in any order that the database takes, and then the rest of the plan.
CREATE FUNCTION snapshots.write_inserts_first(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE candidate integer;
BEGIN
  FOR candidate IN SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'insert' ORDER BY 1 LOOP
    BEGIN
      PERFORM snapshots.write_plan(ARRAY(
        SELECT step FROM unnest(plan) step WHERE step.table_id = candidate AND step.operation = 'insert'));
    EXCEPTION WHEN insufficient_privilege OR integrity_constraint_violation THEN
      CONTINUE;
    END;
    PERFORM snapshots.write_inserts_first(ARRAY(
      SELECT step FROM unnest(plan) step WHERE step.table_id <> candidate OR step.operation <> 'insert'));
    RETURN;
  END LOOP;
  IF plan <> '{}' THEN PERFORM snapshots.write_plan(plan); END IF;
END $fn$;

-- Checks now what the written tables would check at commit. Leaving the block by an error defers them again.
CREATE FUNCTION snapshots.check_deferred(plan snapshots.step[]) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE names text;
BEGIN
  SELECT string_agg(DISTINCT format('%s.%I', c.connamespace::regnamespace, c.conname), ', ') INTO names
  FROM snapshots.content_table t JOIN pg_constraint c ON to_regclass(snapshots.draft_name(t)) IN (c.conrelid, c.confrelid)
  WHERE c.condeferred AND c.contype <> 't' AND t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p);
  IF names IS NULL THEN RETURN; END IF;
  EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', names);
  RAISE SQLSTATE 'SN001';
EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
END $fn$;

-- For a plan whose outcome is sound, but which a constraint stopped on the way there.
CREATE FUNCTION snapshots.fail_swap(plan snapshots.step[], of_table integer, columns text[], rule text) RETURNS void
LANGUAGE sql AS $fn$
  SELECT snapshots.fail_rollback(of_table, p.key, columns, format('its %s must change places with another row''s, and %s '
    'allows no value in between. Make the unique constraint DEFERRABLE, or change one of the rows first.',
    array_to_string(columns, ', '), rule))
  FROM unnest(plan) p, snapshots.head(p.table_id, p.key) h
  WHERE p.table_id = of_table AND p.operation = 'update'
    AND EXISTS (SELECT FROM unnest(columns) name WHERE p.data -> name <> h.data -> name)
$fn$;

-- Turns the database's refusal of a plan into an error that names the record and the column.
CREATE FUNCTION snapshots.explain_refusal(plan snapshots.step[], state text, target regclass, rule text, column_name text,
  reason text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  t snapshots.content_table; c record; blocked text; detail text;
BEGIN
  SELECT * INTO t FROM snapshots.content_table x
  WHERE x.active AND to_regclass(snapshots.draft_name(x)) = coalesce(pg_partition_root(target), target);
  IF state = '23505' AND FOUND THEN
    SELECT i.indexrelid, snapshots.column_names(i.indrelid, i.indkey::smallint[]) AS columns INTO c
    FROM pg_index i JOIN pg_class n ON n.oid = i.indexrelid WHERE i.indrelid = target AND n.relname = rule;
    BEGIN
      PERFORM snapshots.fail_unique(t.id, c.indexrelid, snapshots.outcome_sql(target), 'in the draft', plan);
    EXCEPTION WHEN SQLSTATE '@error_state@' THEN
      GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
      IF jsonb_typeof(detail::jsonb -> 'records') = 'array' THEN RAISE; END IF;
    END;
    PERFORM snapshots.fail_swap(plan, t.id, c.columns, rule);
  ELSIF state = '23502' AND FOUND THEN
    PERFORM snapshots.fail_rollback(t.id, p.key, ARRAY[column_name], format('%s is required, has no default, and had no '
      'stored value at that point. Give the column a default, or backfill it with a SnapshotMigration.', column_name))
    FROM unnest(plan) p WHERE p.table_id = t.id AND p.data ->> column_name IS NULL
      AND (p.operation = 'insert' OR p.operation = 'update' AND p.data ? column_name);
  ELSIF state IN ('23503', '23514') AND FOUND THEN
    SELECT x.confrelid, pg_get_expr(x.conbin, x.conrelid) AS condition, snapshots.column_names(x.conrelid, x.conkey) AS columns,
      snapshots.column_names(x.confrelid, x.confkey) AS referenced
    INTO c FROM pg_constraint x WHERE x.conrelid = target AND x.conname = rule;
    EXECUTE format('SELECT o."$key" FROM (%s) o WHERE o."$key" IN (SELECT p.key FROM %s) AND %s LIMIT 1',
      snapshots.outcome_sql(target), snapshots.steps_sql(t, '{insert,update}'), CASE WHEN NOT FOUND THEN 'false' WHEN state = '23514'
      THEN format('NOT (%s)', c.condition)
      ELSE format('(%1$s) IS NOT NULL AND NOT EXISTS (SELECT FROM (%2$s) referred WHERE (%3$s) = (%1$s))',
        array_to_string(snapshots.each('o.%I', c.columns), ', '), snapshots.outcome_sql(c.confrelid),
        array_to_string(snapshots.each('referred.%I', c.referenced), ', ')) END) INTO blocked USING plan;
    IF blocked IS NULL AND state = '23514' THEN PERFORM snapshots.fail_swap(plan, t.id, c.columns, rule); END IF;
    PERFORM snapshots.fail_rollback(t.id, blocked, c.columns, CASE WHEN state = '23514'
      THEN format('its %s would break the check %s. Choose another point.', array_to_string(c.columns, ', '), rule)
      ELSE format('its %s refers to a row of %s that is gone. Restore that row first.', array_to_string(c.columns, ', '),
        c.confrelid::regclass) END) WHERE blocked IS NOT NULL;
  ELSIF state LIKE '22%' THEN
    FOR c IN
      SELECT x.id, a.attname::text AS name, format_type(a.atttypid, a.atttypmod) AS type FROM snapshots.content_table x
      JOIN pg_attribute a ON a.attrelid = to_regclass(snapshots.draft_name(x)) AND a.attnum > 0 AND NOT a.attisdropped
      WHERE x.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p)
    LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION pg_temp.snapshots_fits(value text) RETURNS boolean LANGUAGE plpgsql AS %L',
        format('DECLARE typed %s; BEGIN typed := value; RETURN true; EXCEPTION WHEN data_exception THEN RETURN false; END', c.type));
      EXECUTE 'SELECT p.key FROM unnest($1) p WHERE CASE WHEN p.table_id = $2 AND p.operation <> ''delete'' AND p.data ->> $3 IS NOT NULL
        THEN NOT pg_temp.snapshots_fits(p.data ->> $3) END LIMIT 1' INTO blocked USING plan, c.id, c.name;
      IF blocked IS NOT NULL THEN
        PERFORM snapshots.fail_rollback(c.id, blocked, ARRAY[c.name], format('its stored %s does not fit the type %s. '
          'Convert the stored values with changeType in a SnapshotMigration.', c.name, c.type));
      END IF;
    END LOOP;
  END IF;
  PERFORM snapshots.fail('ROLLBACK_BLOCKED', format('The database refused the rollback: %s', reason));
END $fn$;

CREATE FUNCTION snapshots.apply_plan(plan snapshots.step[], dry_run boolean) RETURNS void
LANGUAGE plpgsql @text_settings@
SET enable_seqscan = on SET enable_bitmapscan = on AS $fn$
DECLARE
  state text; schema_name text; table_name text; rule text; column_name text; reason text;
BEGIN
  IF plan = '{}' THEN RETURN; END IF;
  BEGIN
    PERFORM snapshots.check_deletes(plan);
    BEGIN
      PERFORM snapshots.write_plan(plan);
    EXCEPTION
      WHEN unique_violation THEN
        PERFORM snapshots.park(plan);
        PERFORM snapshots.write_plan(snapshots.vacate_first(plan));
      WHEN insufficient_privilege THEN
        PERFORM snapshots.write_inserts_first(plan);
    END;
    PERFORM snapshots.check_deferred(plan);
    -- A dry run does the work and undoes it, so it fails where the real one would.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION
    WHEN SQLSTATE 'SN001' THEN NULL;
    WHEN integrity_constraint_violation OR data_exception THEN
      GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, schema_name = SCHEMA_NAME, table_name = TABLE_NAME,
        rule = CONSTRAINT_NAME, column_name = COLUMN_NAME, reason = MESSAGE_TEXT;
      PERFORM snapshots.explain_refusal(plan, state,
        CASE WHEN table_name <> '' THEN to_regclass(format('%I.%I', schema_name, table_name)) END, rule, column_name, reason);
  END;
END $fn$;
