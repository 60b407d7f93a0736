-- The constraints that forbid pairs of rows. See live-constraints.sql.

CREATE TYPE snapshots.key_pair AS (one_key text, other_key text);

-- Whether live is sure to have a unique index of the draft, on the same types.
CREATE FUNCTION snapshots.is_enforced_on_live(content snapshots.content_table, rule pg_index) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  names text[] := snapshots.column_names(rule.indrelid, rule.indkey::smallint[]);
BEGIN
  RETURN content.warnings = '{}'
    AND NOT EXISTS (
      SELECT FROM snapshots.current_columns(content.id) stored_column
      WHERE stored_column.name = ANY (names)
        AND stored_column.read_type = 'text'
        AND stored_column.type <> 'text')
    AND (rule.indisprimary OR EXISTS (
      SELECT FROM pg_index copy
      WHERE copy.indrelid = snapshots.table_name(content, true)::regclass
        AND copy.indisunique
        AND (copy.indnatts, copy.indpred IS NULL) = (rule.indnatts, rule.indpred IS NULL)
        AND snapshots.column_names(copy.indrelid, copy.indkey::smallint[]) = names));
END $fn$;

-- The indexes that forbid pairs of rows, and that live may lack or may apply to text: exclusion constraints, and the
-- unique indexes that live could not be given, that have a type of the application's, or that were made since boot.
CREATE FUNCTION snapshots.pair_rules(content snapshots.content_table) RETURNS SETOF pg_index
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN QUERY
    SELECT rule.*
    FROM snapshots.draft_of(content) draft
    JOIN pg_index rule ON rule.indrelid = draft.relation
    WHERE CASE
      WHEN NOT rule.indisvalid THEN false
      WHEN rule.indisexclusion OR rule.indisunique AND NOT snapshots.is_enforced_on_live(content, rule)
        THEN snapshots.columns_read_by_index(rule.indexrelid) <@ snapshots.judged_columns(content)
      END;
END $fn$;

-- For each part of such an index: its value, named part_<n>, and the test that the rows "one" and "other" clash in it.
CREATE FUNCTION snapshots.pair_rule_parts(rule pg_index) RETURNS TABLE (value_sql text, clash_sql text)
LANGUAGE sql STABLE AS $fn$
  SELECT
    format('(%s)%s AS part_%s',
      pg_get_indexdef(rule.indexrelid, place, true),
      ' COLLATE ' || nullif(rule.indcollation[place - 1], 0)::regcollation,
      place),
    snapshots.render(
      CASE
        WHEN rule.indnullsnotdistinct
          THEN '(one.{part} {operator} other.{part} OR num_nulls(one.{part}, other.{part}) = 2)'
        ELSE 'one.{part} {operator} other.{part}' END,
      jsonb_build_object(
        'part', 'part_' || place,
        'operator', format('OPERATOR(%s.%s)', clash.oprnamespace::regnamespace, clash.oprname)))
  FROM generate_series(1, rule.indnkeyatts) place
  JOIN pg_operator clash ON clash.oid = coalesce(
    (SELECT exclusion.conexclop[place]
      FROM pg_constraint exclusion
      WHERE exclusion.conrelid = rule.indrelid AND exclusion.conindid = rule.indexrelid AND rule.indisexclusion
      LIMIT 1),
    -- Strategy 3 of a B-tree is equality.
    (SELECT member.amopopr
      FROM pg_opclass class
      JOIN pg_amop member ON member.amopfamily = class.opcfamily
      WHERE class.oid = rule.indclass[place - 1]
        AND (member.amoplefttype, member.amoprighttype, member.amopstrategy) = (class.opcintype, class.opcintype, 3)))
$fn$;

-- The query for the pairs of keys, from two FROM items, that an index forbids.
CREATE FUNCTION snapshots.clashes_sql(rule pg_index, ones text, others text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT one."$key" COLLATE "default", other."$key" COLLATE "default"
    FROM (SELECT "$key", {values} FROM {ones} indexed WHERE {predicate}) one
    JOIN (SELECT "$key", {values} FROM {others} indexed WHERE {predicate}) other
      ON other."$key" <> one."$key" AND {clash}
  $sql$, jsonb_build_object(
    'values', string_agg(part.value_sql, ', '),
    'ones', ones,
    'others', others,
    'predicate', coalesce(pg_get_expr(rule.indpred, rule.indrelid), 'true'),
    'clash', string_agg(part.clash_sql, ' AND ')))
  FROM snapshots.pair_rule_parts(rule) part
$fn$;

-- The pairs of rows on live that an index forbids, and of which one has a given key. With null, all.
CREATE FUNCTION snapshots.clashing_rows(content snapshots.content_table, rule pg_index, keys text[])
RETURNS SETOF snapshots.key_pair LANGUAGE plpgsql SET enable_seqscan = on SET enable_bitmapscan = on AS $fn$
DECLARE
  live_rows text := snapshots.draft_typed_live_sql(content);
BEGIN
  RETURN QUERY EXECUTE snapshots.clashes_sql(rule,
    ones => format('(SELECT * FROM %s live WHERE $1 IS NULL OR "$key" = ANY ($1))', live_rows),
    others => live_rows)
  USING keys;
-- The index's predicate uses a column that live gets only at the next boot.
EXCEPTION WHEN undefined_column THEN
  RETURN;
END $fn$;

-- Fails if one of these records now clashes with another on live.
CREATE FUNCTION snapshots.refuse_clashes(content snapshots.content_table, keys text[]) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  clash record;
BEGIN
  SELECT rule.indexrelid::regclass AS rule_name, snapshots.columns_read_by_index(rule.indexrelid) AS columns, pair.*
  INTO clash
  FROM snapshots.pair_rules(content) rule, snapshots.clashing_rows(content, rule, keys) pair
  LIMIT 1;
  IF NOT FOUND THEN RETURN; END IF;

  PERFORM snapshots.fail('PUBLISH_BLOCKED',
    format('On live %s and %s would break the constraint %s. Change one of them, or publish both together.',
      snapshots.named(content.id, clash.one_key), snapshots.named(content.id, clash.other_key), clash.rule_name),
    snapshots.about_records(ARRAY[content.id, content.id], ARRAY[clash.one_key, clash.other_key])
      || jsonb_build_object('columns', clash.columns));
END $fn$;

-- The same for the changes in an overlay of live. No index guards that, so every unique index is tested too.
CREATE FUNCTION snapshots.refuse_overlay_clashes(
  content snapshots.content_table, changes snapshots.row_change[], cut bigint
) RETURNS void LANGUAGE plpgsql SET enable_seqscan = on @text_settings@ AS $fn$
DECLARE
  rule pg_index;
  names text[];
  samples jsonb[];
  one_key text;
  other_key text;
BEGIN
  FOR rule IN
    SELECT index.*
    FROM snapshots.draft_of(content) draft
    JOIN pg_index index ON index.indrelid = draft.relation
    WHERE index.indisvalid AND (index.indisunique AND NOT index.indisprimary OR index.indisexclusion)
  LOOP
    names := snapshots.columns_behind_index(rule.indexrelid);
    CONTINUE WHEN NOT names <@ snapshots.judged_columns(content) OR names && content.ignored;
    samples := snapshots.changed_samples(changes, content.id, names, as_now => true, only_different => true);
    CONTINUE WHEN samples = '{}';

    EXECUTE snapshots.clashes_sql(rule,
      ones => snapshots.draft_typed_sql(content, snapshots.samples_sql(content.id, names), names),
      others => snapshots.draft_typed_sql(content, snapshots.alive_rows_sql(content, names, true, cut), names))
    INTO one_key, other_key USING samples;
    CONTINUE WHEN one_key IS NULL;

    names := snapshots.columns_read_by_index(rule.indexrelid);
    PERFORM snapshots.fail(CASE WHEN rule.indisunique THEN 'UNIQUE_CONFLICT' ELSE 'PUBLISH_BLOCKED' END,
      format(
        CASE WHEN snapshots.is_patch(cut) THEN 'In this release %s and %s would clash over %s. Give both in "with".'
          ELSE 'On live %s and %s would clash over %s. Change one of them, or publish both together.' END,
        snapshots.named(content.id, one_key), snapshots.named(content.id, other_key),
        array_to_string(names, ', ')),
      snapshots.about_records(ARRAY[content.id, content.id], ARRAY[one_key, other_key])
        || jsonb_build_object('columns', names));
  END LOOP;
END $fn$;
