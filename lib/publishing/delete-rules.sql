-- What the foreign keys say must happen on live when a row leaves it. Nothing here writes or locks.

-- A record on live gets new `fields` or, with none, leaves live. `fate` then says what the draft has done with its row:
-- 'deleted', 'rekeyed' or 'kept'.
CREATE TYPE snapshots.delete_effect AS (table_id integer, key text COLLATE "C", fate text, fields jsonb);

-- The rules that apply when records of a table with a draft leave live. One whose row is kept may be published again,
-- so links to it and optional references stay, as after an unpublish.
CREATE FUNCTION snapshots.rules_for(content snapshots.content_table, fate text) RETURNS SETOF snapshots.delete_rule
LANGUAGE sql STABLE AS $fn$
  SELECT rule.*
  FROM snapshots.draft_of(content) draft, snapshots.action_rules(draft.relation) rule
  WHERE fate = 'deleted' OR fate = 'kept' AND rule.action = 'c' AND NOT snapshots.is_link((rule.reference).table_id)
  UNION ALL
  SELECT required, 'a', NULL
  FROM snapshots.required_references(ARRAY[content.id]) required
  WHERE fate <> 'kept'
    AND required.target_table = content.id
    AND snapshots.is_staged(required.table_id)
  UNION ALL
  SELECT (link.id, snapshots.texts(link_end -> 'columns'), draft.relation, NULL, content.key_columns, NULL, false)
    ::snapshots.reference, 'a', NULL
  FROM snapshots.draft_of(content) draft, snapshots.content_table link,
    jsonb_array_elements(link.config -> 'ends') link_end
  WHERE fate <> 'kept'
    AND link.active AND link.staged
    AND NOT snapshots.is_closure(link.id)
    AND snapshots.name_same_table(link_end, content.config)
$fn$;

-- The condition that the live row "referrer" is gone from the draft, or that the rule is about to delete it. The log
-- cannot tell: PostgreSQL finishes a cascade after the triggers of the delete that began it.
CREATE FUNCTION snapshots.is_gone_sql(content snapshots.content_table, rule snapshots.delete_rule) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(
    'NOT EXISTS (SELECT FROM {draft_table} drafted WHERE {same_key} AND ({is_reached}) IS NOT TRUE)',
    jsonb_build_object(
      'draft_table', snapshots.draft_name(content),
      'same_key', snapshots.match_sql(content.id, 'referrer', content.key_columns, 'drafted', content.key_columns),
      'is_reached', CASE WHEN rule.action = 'c'
        THEN snapshots.match_sql(content.id, 'referrer', (rule.reference).columns, 'drafted', (rule.reference).columns)
        ELSE 'false' END))
$fn$;

-- The SQL for the fields that a rule sets. A record cannot get another key on live, so then it leaves instead.
CREATE FUNCTION snapshots.set_fields_sql(content snapshots.content_table, rule snapshots.delete_rule) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT coalesce('jsonb_build_object(' || string_agg(format('%L, (%s)::%s::text', set_column.name,
    coalesce(CASE WHEN rule.action = 'd' THEN set_column.default_sql END, 'NULL'), set_column.type), ', ') || ')',
    'NULL::jsonb')
  FROM snapshots.columns_of(snapshots.draft_name(content)::regclass) set_column
  WHERE rule.action IN ('n', 'd')
    AND set_column.name = ANY (rule.set_columns)
    AND NOT rule.set_columns && content.key_columns
$fn$;

-- What one rule does on live when some targets leave it. Each of `targets` has the text of the referenced columns, and
-- null stands for all rows. Between a migration and the next boot a rule may not fit live. Deletes must not fail then.
CREATE FUNCTION snapshots.effects_of(rule snapshots.delete_rule, targets jsonb[], targets_fate text)
RETURNS SETOF snapshots.delete_effect
LANGUAGE plpgsql @canonical@ SET enable_seqscan = on SET enable_hashjoin = on AS $fn$
DECLARE
  reference snapshots.reference := rule.reference;
  content snapshots.content_table := snapshots.content(reference.table_id);
BEGIN
  IF NOT snapshots.can_follow(reference) THEN RETURN; END IF;

  RETURN QUERY EXECUTE snapshots.render($sql$
    SELECT {table_id}, referrer."$key", CASE WHEN $3 <> 'kept' AND {is_gone} THEN 'deleted' ELSE 'kept' END, {fields}
    FROM {live_table} referrer
    WHERE {names_a_target}
      AND ($2 <> 'a' OR {is_gone})
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'is_gone', snapshots.is_gone_sql(content, rule),
    'fields', snapshots.set_fields_sql(content, rule),
    'live_table', snapshots.table_name(content, true),
    'names_a_target', CASE
      WHEN targets IS NULL THEN array_to_string(snapshots.each('referrer.%I IS NOT NULL', reference.columns), ' AND ')
      ELSE (
        SELECT format('EXISTS (SELECT FROM (SELECT %s FROM unnest($1) sample(data)) target WHERE %s)',
          string_agg(format('(sample.data ->> %L)::%s AS %I', named.name, named.plain_type, named.name), ', '),
          snapshots.names_target_sql(reference, 'target'))
        FROM snapshots.columns_of(reference.target) named
        WHERE named.name = ANY (reference.referenced_columns)) END))
  USING targets, rule.action, targets_fate;
EXCEPTION WHEN undefined_column OR undefined_table OR undefined_function OR data_exception THEN
  RAISE WARNING 'Live cannot follow a delete to % until the application has booted again: %', content.type, SQLERRM;
END $fn$;

-- What follows directly when these records leave live. Live knows one that is not there only by its key.
CREATE FUNCTION snapshots.effects_of_leaving(content snapshots.content_table, keys text[], fate text)
RETURNS SETOF snapshots.delete_effect LANGUAGE sql AS $fn$
  SELECT effect.*
  FROM snapshots.rules_for(content, fate) rule, snapshots.effects_of(rule, ARRAY(
    SELECT coalesce(
      snapshots.sample_of(on_live, (rule.reference).referenced_columns), snapshots.sample_of(head, content.key_columns))
    FROM unnest(keys) leaving(key)
    CROSS JOIN snapshots.head(content.id, leaving.key) head
    LEFT JOIN LATERAL snapshots.state(content.id, leaving.key, true, @now@) on_live ON true), fate) effect
$fn$;
