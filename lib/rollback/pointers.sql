-- The ways in which one row names another, and who names a record now. Nothing here writes or locks.

-- A foreign key, or a relation of the entities that has none. A table's id is null if it is not versioned.
-- on_delete is the letter of pg_constraint: a for no action, r restricts, c cascades, n sets null, d sets the default.
CREATE TYPE snapshots.pointer AS (
  foreign_key oid,
  from_relation regclass,
  from_table integer,
  from_columns text[],
  to_relation regclass,
  to_table integer,
  to_columns text[],
  on_delete text
);

-- Those that lead from or to a versioned table, without the bookkeeping of trees. `relations` are those with no foreign
-- key, each as { from, columns, to, referencedColumns }.
CREATE FUNCTION snapshots.pointers(relations jsonb) RETURNS snapshots.pointer[]
LANGUAGE plpgsql STABLE SET enable_seqscan = on @one_plan@ AS $fn$
BEGIN
  RETURN ARRAY(
    WITH versioned AS MATERIALIZED (
      SELECT content.id, to_regclass(snapshots.draft_name(content)) AS relation
      FROM snapshots.content_table content
      WHERE content.active
    ), declared(foreign_key, from_relation, from_columns, to_relation, to_columns, on_delete) AS (
      SELECT rule.oid, rule.conrelid::regclass, snapshots.column_names(rule.conrelid, rule.conkey),
        rule.confrelid::regclass, snapshots.column_names(rule.confrelid, rule.confkey), rule.confdeltype::text
      FROM pg_constraint rule
      WHERE rule.contype = 'f'
        AND ARRAY[rule.conrelid, rule.confrelid] && (SELECT array_agg(versioned.relation::oid) FROM versioned)
        AND rule.conparentid = 0
        AND NOT snapshots.has_period(rule)
      UNION ALL
      SELECT NULL, to_regclass(relation ->> 'from'), snapshots.texts(relation -> 'columns'),
        to_regclass(relation ->> 'to'), snapshots.texts(relation -> 'referencedColumns'), 'a'
      FROM jsonb_array_elements(relations) relation
    )
    SELECT (declared.foreign_key, declared.from_relation, referrer.id, declared.from_columns,
      declared.to_relation, target.id, declared.to_columns, declared.on_delete)::snapshots.pointer
    FROM declared
    LEFT JOIN versioned referrer ON referrer.relation = declared.from_relation
    LEFT JOIN versioned target ON target.relation = declared.to_relation
    WHERE declared.from_relation IS NOT NULL
      AND declared.to_relation IS NOT NULL
      AND (referrer.id IS NULL OR NOT snapshots.is_closure(referrer.id)));
END $fn$;

-- A record, and one that names it. The second key is null for a row that is not versioned.
CREATE TYPE snapshots.referral AS (key text COLLATE "C", referrer_key text COLLATE "C");

-- The rows that name some records of the pointer's target now, as far as the caller's policies show them.
CREATE FUNCTION snapshots.visible_referrals(pointer snapshots.pointer, keys text[]) RETURNS SETOF snapshots.referral
LANGUAGE plpgsql STABLE @text_settings@ SET enable_seqscan = on SET enable_bitmapscan = on AS $fn$
DECLARE
  target snapshots.content_table := snapshots.content(pointer.to_table);
BEGIN
  RETURN QUERY EXECUTE snapshots.render($sql$
    SELECT DISTINCT head.key, {referrer_key}
    FROM unnest($1) wanted(key)
    CROSS JOIN snapshots.head({table_id}, wanted.key) head
    JOIN {target} target ON {same_key}
    JOIN {referring} draft ON {names_target}
  $sql$, jsonb_build_object(
    'referrer_key', CASE
      WHEN pointer.from_table IS NULL THEN 'NULL::text'
      ELSE snapshots.captured_key_sql((snapshots.content(pointer.from_table)).key_columns) END,
    'table_id', target.id,
    'target', snapshots.draft_name(target),
    'same_key', snapshots.key_match_sql(target, 'target', 'head'),
    'referring', pointer.from_relation::text,
    'names_target', (
      SELECT string_agg(format('target.%I %s draft.%I', pair.to_name, to_column.equals, pair.from_name), ' AND ')
      FROM unnest(pointer.to_columns, pointer.from_columns) pair(to_name, from_name)
      JOIN snapshots.columns_of(pointer.to_relation) to_column ON to_column.name = pair.to_name)))
  USING keys;
END $fn$;

-- The same for a foreign key, with the installer's rights, since a cascade would reach hidden rows too. It is only for
-- those who may read the log, and takes nothing on trust but the key's id.
CREATE FUNCTION snapshots.all_referrals(of_foreign_key oid, keys text[]) RETURNS SETOF snapshots.referral
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT referral.*
  FROM unnest(snapshots.pointers('[]')) pointer, snapshots.visible_referrals(pointer, keys) referral
  WHERE pointer.foreign_key = of_foreign_key
    AND pointer.to_table IS NOT NULL
    AND has_table_privilege(snapshots.caller(), 'snapshots.revision', 'SELECT')
$fn$;

-- Whether the caller reads all of a table's rows.
CREATE FUNCTION snapshots.reads_whole(relation regclass) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT has_table_privilege(relation, 'SELECT') AND NOT row_security_active(relation)
$fn$;

-- The rows that name those records now. Only a relation with no foreign key leaves out the hidden ones.
CREATE FUNCTION snapshots.referrals(pointer snapshots.pointer, keys text[]) RETURNS SETOF snapshots.referral
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF pointer.foreign_key IS NULL OR snapshots.reads_whole(pointer.from_relation) THEN
    RETURN QUERY SELECT * FROM snapshots.visible_referrals(pointer, keys);
  ELSE
    RETURN QUERY SELECT * FROM snapshots.all_referrals(pointer.foreign_key, keys);
  END IF;
END $fn$;
