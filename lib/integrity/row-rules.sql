-- The constraints that each row must meet by itself. See live-constraints.sql.

-- Whether a value passes the checks of a domain.
CREATE FUNCTION snapshots.fits_domain(value text, domain regtype) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  EXECUTE format('SELECT $1::%s', domain) USING value;
  RETURN true;
EXCEPTION WHEN integrity_constraint_violation OR data_exception THEN
  RETURN false;
END $fn$;

-- What the draft asks of each row by itself: NOT NULL, the checks of a column's domain, and the table's checks.
-- broken_sql is true for a row that breaks the rule. Only the table's checks need the draft's types.
CREATE FUNCTION snapshots.row_rules(content snapshots.content_table)
RETURNS TABLE (description text, columns text[], broken_sql text, kind text) LANGUAGE sql STABLE AS $fn$
  SELECT rule.*
  FROM snapshots.draft_of(content) draft, LATERAL (
    SELECT format('%s is required', attribute.attname), ARRAY[attribute.attname::text],
      format('%I IS NULL', attribute.attname), 'required'
    FROM pg_attribute attribute
    WHERE attribute.attrelid = draft.relation AND attribute.attnotnull
      AND snapshots.has_no_nulls(attribute.attrelid, attribute.attnum)
    UNION ALL
    SELECT format('%s must fit the domain %s', attribute.attname, domain.oid::regtype), ARRAY[attribute.attname::text],
      format('NOT snapshots.fits_domain(%I::text, %s)', attribute.attname, domain.oid), 'domain'
    FROM pg_attribute attribute
    JOIN pg_type domain ON domain.oid = attribute.atttypid AND domain.typtype = 'd'
    WHERE attribute.attrelid = draft.relation
    UNION ALL
    SELECT format('the check %s must hold', checked.conname), snapshots.column_names(checked.conrelid, checked.conkey),
      format('NOT (%s)', pg_get_expr(checked.conbin, checked.conrelid)), 'check'
    FROM pg_constraint checked
    WHERE checked.conrelid = draft.relation AND checked.contype = 'c' AND checked.convalidated
  ) rule(description, columns, broken_sql, kind)
  WHERE rule.columns <@ snapshots.judged_columns(content)
$fn$;

-- The rules that rows on live with these keys break, each with those rows. With null, of all rows.
-- With a cut, the rows are those of that overlay.
CREATE FUNCTION snapshots.broken_row_rules(content snapshots.content_table, keys text[], cut bigint DEFAULT NULL)
RETURNS TABLE (kind text, description text, columns text[], broken_keys text[])
LANGUAGE plpgsql SET enable_seqscan = on AS $fn$
DECLARE
  stored_rows text := CASE
    WHEN cut IS NULL THEN snapshots.table_name(content, true)
    ELSE format('(SELECT %s, revision.key AS "$key" FROM unnest($1) wanted, '
        'snapshots.state(%s, wanted, true, %s) revision)',
      snapshots.row_sql(content, 'revision'), content.id, cut) END;
  rule record;
BEGIN
  FOR rule IN SELECT * FROM snapshots.row_rules(content) LOOP
    BEGIN
      EXECUTE snapshots.render($sql$
        SELECT array_agg("$key" ORDER BY length("$key"), "$key")
        FROM {rows} live
        WHERE CASE WHEN $1 IS NULL OR "$key" = ANY ($1) THEN {is_broken} END
      $sql$, jsonb_build_object(
        'rows', CASE WHEN rule.kind = 'check' THEN snapshots.draft_typed_sql(content, stored_rows, NULL)
          ELSE stored_rows END,
        'is_broken', rule.broken_sql))
      INTO broken_keys USING keys;
    -- A value does not fit its type any more. Its domain's own rule tells, and a dropped enum label stays readable.
    EXCEPTION WHEN integrity_constraint_violation OR data_exception THEN
      CONTINUE;
    END;

    kind := rule.kind;
    description := rule.description;
    columns := rule.columns;
    IF broken_keys IS NOT NULL THEN RETURN NEXT; END IF;
  END LOOP;
END $fn$;

-- Fails if one of these records breaks, on live, a rule that the draft has gained since its revision was made.
CREATE FUNCTION snapshots.refuse_broken_rows(content snapshots.content_table, keys text[], cut bigint) RETURNS void
LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.fail('PUBLISH_BLOCKED',
    format('In %s %s, but on live this would not be so for %s. Mend the stored values with a SnapshotMigration, '
        'or choose a later point.',
      content.type, broken.description,
      snapshots.first_few(ARRAY(
        SELECT CASE WHEN listed.place <= 5 THEN snapshots.named(content.id, listed.key) END
        FROM unnest(broken.broken_keys) WITH ORDINALITY listed(key, place)), ', ')),
    snapshots.about_records(array_fill(content.id, ARRAY[100]), broken.broken_keys)
      || jsonb_build_object('columns', broken.columns))
  FROM snapshots.broken_row_rules(content, keys, cut) broken;
END $fn$;
