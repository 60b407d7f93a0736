-- Deletes that take effect at once: those of an unversioned table, of one with `staged: false` or
-- `stageDeletes: false`, and those inside writeLive. Live follows them as its foreign keys would, if it had any.

-- Adds all that follows from some effects, and writes them as one plan. Records leave as by an unpublish, so what they
-- own goes too. The tick comes from lock_live.
CREATE FUNCTION snapshots.write_effects(level snapshots.delete_effect[], at_tick bigint, by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  effects snapshots.delete_effect[] := '{}'::snapshots.delete_effect[];
  plan snapshots.live_plan;
BEGIN
  WHILE level <> '{}' LOOP
    effects := effects || level;
    level := ARRAY(
      SELECT effect
      FROM (
        SELECT table_id, fate, array_agg(key) AS keys FROM unnest(level) WHERE fields IS NULL GROUP BY table_id, fate
      ) leaving, snapshots.effects_of_leaving(snapshots.content(leaving.table_id), leaving.keys, leaving.fate) effect
      EXCEPT
      SELECT unnest(effects));
  END LOOP;

  -- A trigger knows no "limits" option, and a delete must not fail for the size of its graph.
  plan := snapshots.plan_choices(ARRAY(
    SELECT DISTINCT snapshots.plain_choice('unpublish', effect.table_id, effect.key)
    FROM unnest(effects) effect, snapshots.state(effect.table_id, effect.key, true, @now@)
    WHERE effect.fields IS NULL AND NOT snapshots.is_link(effect.table_id)), @no_limits@);

  plan.changes := plan.changes || ARRAY(
    SELECT (effect.table_id, effect.key, CASE WHEN bool_and(effect.fields IS NOT NULL) THEN snapshots.revise_live(
      effect.table_id, effect.key, jsonb_object_agg(field.key, field.value) FILTER (WHERE field.key IS NOT NULL),
      by_author) END)::snapshots.node
    FROM unnest(effects) effect
    CROSS JOIN snapshots.state(effect.table_id, effect.key, true, @now@)
    LEFT JOIN LATERAL jsonb_each(effect.fields) field ON true
    WHERE ((effect.table_id, effect.key) IN (SELECT table_id, key FROM unnest(plan.changes))) IS NOT TRUE
    GROUP BY effect.table_id, effect.key);
  IF plan.changes <> '{}' THEN PERFORM snapshots.write_live(plan, at_tick, by_author); END IF;
END $fn$;

-- Follows those of the records whose rows are gone from the draft. With no keys, it looks at every record that was
-- ever deleted. If there are any, it takes the lock on live: a publish may be about to put them there.
CREATE FUNCTION snapshots.unpublish_deleted(of_table integer, keys text[], fate text, by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  gone snapshots.delete_effect[];
BEGIN
  keys := coalesce(keys, ARRAY(SELECT DISTINCT key FROM snapshots.revision WHERE table_id = of_table AND NOT alive));
  gone := ARRAY(
    SELECT (of_table, head.key, fate, NULL)::snapshots.delete_effect
    FROM unnest(keys) candidate(key), snapshots.head(of_table, candidate.key) head
    WHERE NOT head.present);
  IF gone <> '{}' THEN PERFORM snapshots.write_effects(gone, snapshots.lock_live(), by_author); END IF;
END $fn$;

-- Whether a table is versioned and has a draft.
CREATE FUNCTION snapshots.has_draft(relation regclass) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM snapshots.content_table content, snapshots.draft_of(content) draft
    WHERE content.active AND content.staged AND draft.relation = has_draft.relation)
$fn$;

-- The trigger of a table that has no draft. It names no column, so no migration is blocked by it or breaks it.
-- Like a foreign key's own, it does not fire under session_replication_role = replica.
-- It takes the lock on live only if the referrer's locator shows that some revision has named a deleted row.
CREATE FUNCTION snapshots.cascade_to_live() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  rule snapshots.delete_rule;
  reference snapshots.reference;
  deleted jsonb[];
  effects snapshots.delete_effect[] := '{}'::snapshots.delete_effect[];
  at_tick bigint;
BEGIN
  IF current_setting(@muted@, true) = 'all' OR snapshots.has_draft(TG_RELID) THEN RETURN NULL; END IF;

  FOR rule IN SELECT * FROM snapshots.action_rules(TG_RELID) LOOP
    reference := rule.reference;
    IF TG_OP = 'DELETE' THEN
      EXECUTE snapshots.render($sql$
        SELECT ARRAY(SELECT jsonb_object($1, ARRAY[{values}]) FROM changed_rows target WHERE {was_named})
      $sql$, jsonb_build_object(
        'values', array_to_string(snapshots.each('target.%I::text COLLATE "C"', reference.referenced_columns), ', '),
        'was_named', snapshots.was_named_sql(reference)))
      INTO deleted USING reference.referenced_columns;
      CONTINUE WHEN deleted = '{}';
    END IF;

    at_tick := coalesce(at_tick, snapshots.lock_live());
    effects := effects || ARRAY(SELECT effect FROM snapshots.effects_of(rule, deleted, 'deleted') effect);
  END LOOP;

  IF effects <> '{}' THEN PERFORM snapshots.write_effects(effects, at_tick, snapshots.write_tag() -> 'author'); END IF;
  RETURN NULL;
END $fn$;

-- The condition that a revision may name the row "target". The locator tells, if it has the columns in their types.
CREATE FUNCTION snapshots.was_named_sql(reference snapshots.reference) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN count(*) < cardinality(reference.columns) THEN 'true'
    ELSE format('EXISTS (SELECT FROM %s referrer WHERE %s)',
      snapshots.locator_name(reference.table_id), snapshots.names_target_sql(reference, 'target')) END
  FROM unnest(reference.columns, reference.referenced_columns) pair(name, target_name)
  JOIN snapshots.located_columns(reference.table_id) located ON located.name = pair.name AND NOT located.dropped
  JOIN pg_attribute target ON target.attrelid = reference.target AND target.attname = pair.target_name
  JOIN pg_type target_type ON target_type.oid = target.atttypid
  JOIN pg_type own_type ON own_type.oid = to_regtype(located.read_type)
  WHERE own_type.typcategory = target_type.typcategory
$fn$;

-- The tables that need that trigger and lack it. One that no longer needs it keeps it, and it does nothing there.
CREATE FUNCTION snapshots.unfollowed_targets() RETURNS SETOF regclass LANGUAGE sql STABLE AS $fn$
  SELECT needed.target
  FROM (SELECT DISTINCT (rule.reference).target FROM snapshots.action_rules(NULL) rule) needed
  WHERE NOT snapshots.has_draft(needed.target)
    AND (
      SELECT count(*) < 2
      FROM pg_trigger attached
      WHERE attached.tgrelid = needed.target
        AND attached.tgfoid = to_regproc('snapshots.cascade_to_live')
        AND attached.tgenabled IN ('A', 'O'))
  ORDER BY needed.target
$fn$;
