-- The writes of an undo that other work stands in the way of, though their own values have not changed since.
-- Nothing here writes or locks. Each function gives the parts that must stay.
-- Requires: pointers.sql
-- Requires: reversal.sql

-- The steps of a table that add or remove a row, or change one of the columns.
CREATE FUNCTION snapshots.steps_changing(plan snapshots.reversal[], of_table integer, names text[])
RETURNS snapshots.reversal[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(
    SELECT step
    FROM unnest(plan) step
    WHERE step.table_id = of_table
      AND (step.columns IS NULL OR step.columns && names))
$fn$;

-- The records that are to go, and that a row would still name.
CREATE FUNCTION snapshots.still_named(plan snapshots.reversal[], pointer snapshots.pointer)
RETURNS snapshots.kept_part[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  going text[] := ARRAY(
    SELECT step.key FROM unnest(plan) step WHERE step.table_id = pointer.to_table AND step.operation = 'delete');
  letting_go snapshots.reversal[];
BEGIN
  IF going = '{}' THEN RETURN NULL; END IF;
  letting_go := snapshots.steps_changing(plan, pointer.from_table, pointer.from_columns);
  RETURN ARRAY(
    SELECT DISTINCT (pointer.to_table, referral.key, '{}')::snapshots.kept_part
    FROM snapshots.referrals(pointer, going) referral
    WHERE (referral.referrer_key IN (SELECT step.key FROM unnest(letting_go) step)) IS NOT TRUE);
END $fn$;

-- The records that are to go, and that would still own a record by its key, or be owned by one that holds theirs.
CREATE FUNCTION snapshots.still_in_graph(plan snapshots.reversal[]) RETURNS snapshots.kept_part[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT (step.table_id, step.key, '{}')::snapshots.kept_part
    FROM unnest(plan) step,
      LATERAL (
        SELECT * FROM snapshots.maybe_owned(step.table_id, step.data) owned WHERE owned.held_by_owned
        UNION ALL
        SELECT * FROM snapshots.maybe_owners(step.table_id, step.data) owner WHERE NOT owner.held_by_owned) candidate,
      snapshots.head(candidate.table_id, candidate.key) holder
    WHERE step.operation = 'delete'
      AND holder.alive
      AND holder.data @> candidate.must
      AND NOT snapshots.is_closure(holder.table_id)
      AND NOT snapshots.lets_go(holder, candidate.must, (SELECT snapshots.writes_by_record(plan))));
END $fn$;

-- For each record of the plan, the columns that its step changes, or null if the record comes or goes.
CREATE FUNCTION snapshots.writes_by_record(plan snapshots.reversal[]) RETURNS jsonb LANGUAGE sql IMMUTABLE AS $fn$
  SELECT jsonb_object_agg(step.table_id || ' ' || step.key, CASE WHEN step.action = 'MODIFIED' THEN step.columns END)
  FROM unnest(plan) step
$fn$;

-- Whether those writes take a living record out of the relation in which its data holds `must`.
CREATE FUNCTION snapshots.lets_go(holder snapshots.revision, must jsonb, writes jsonb) RETURNS boolean
LANGUAGE plpgsql IMMUTABLE AS $fn$
DECLARE
  columns jsonb := writes -> (holder.table_id || ' ' || holder.key);
BEGIN
  RETURN columns IS NOT NULL AND (columns = 'null' OR must ?| snapshots.texts(columns));
END $fn$;

-- The references that would name a row which is not there. Where a policy may hide that row, the write itself tells.
CREATE FUNCTION snapshots.left_dangling(plan snapshots.reversal[], pointer snapshots.pointer)
RETURNS snapshots.kept_part[] LANGUAGE plpgsql STABLE @text_settings@ AS $fn$
DECLARE
  pointing snapshots.reversal[] := snapshots.steps_changing(plan, pointer.from_table, pointer.from_columns);
  columns record;
  dangling snapshots.kept_part[];
BEGIN
  IF NOT EXISTS (SELECT FROM unnest(pointing) step WHERE step.operation <> 'delete')
    OR NOT snapshots.reads_whole(pointer.to_relation)
  THEN
    RETURN NULL;
  END IF;

  SELECT string_agg(named, ', ') AS named,
    string_agg(format('(target.data ->> %L)::%s', pair.to_name, to_column.type), ', ') AS planned,
    string_agg(format('draft.%I %s %s', pair.to_name, to_column.equals, named), ' AND ') AS is_named
  INTO columns
  FROM unnest(pointer.from_columns, pointer.to_columns) pair(from_name, to_name)
  JOIN snapshots.columns_of(pointer.to_relation) to_column ON to_column.name = pair.to_name,
    format('(step.data ->> %L)::%s', pair.from_name, to_column.type) named;

  EXECUTE snapshots.render($sql$
    SELECT ARRAY(
      SELECT snapshots.part_of(step, $3)
      FROM unnest($1) step
      WHERE step.operation <> 'delete'
        AND num_nulls({named}) = 0
        AND (({named}) IN (SELECT {planned} FROM unnest($2) target WHERE target.operation <> 'delete')) IS NOT TRUE
        AND NOT EXISTS (
          SELECT FROM {target} draft
          WHERE {is_named}
            AND ({key} IN (SELECT target.key FROM unnest($2) target)) IS NOT TRUE
          OFFSET 0))
  $sql$, to_jsonb(columns) || jsonb_build_object(
    'target', pointer.to_relation::text,
    'key', CASE
      WHEN pointer.to_table IS NULL THEN 'NULL'
      ELSE snapshots.captured_key_sql((snapshots.content(pointer.to_table)).key_columns) END))
  INTO dangling
  USING pointing, snapshots.steps_changing(plan, pointer.to_table, pointer.to_columns), pointer.from_columns;
  RETURN dangling;
END $fn$;

-- The records that would come to an owner which is deleted, softly or with no foreign key, and does not come back.
CREATE FUNCTION snapshots.left_without_owner(plan snapshots.reversal[]) RETURNS snapshots.kept_part[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
BEGIN
  RETURN ARRAY(
    SELECT snapshots.part_of(step, ownership.owned_columns || ARRAY(SELECT jsonb_object_keys(ownership.owned_match)))
    FROM snapshots.ownership ownership,
      unnest(snapshots.steps_changing(plan, ownership.owned_table, ownership.owned_columns
        || ARRAY(SELECT (snapshots.content(ownership.owned_table)).delete_column))) step
    WHERE ownership.held_by_owned
      AND NOT snapshots.is_link(ownership.owned_table)
      AND step.action <> 'DELETED'
      AND (
        SELECT bool_and(NOT owner.alive AND ((owner.table_id, owner.key) IN (
          SELECT other.table_id, other.key FROM unnest(plan) other WHERE other.action = 'RESTORED')) IS NOT TRUE)
        FROM snapshots.maybe_owners(step.table_id, step.data) candidate,
          snapshots.head(candidate.table_id, candidate.key) owner
        WHERE candidate.ownership = ownership.id
          AND owner.data @> candidate.must));
END $fn$;

-- The values of a unique index that another row would have too. An index that reads a column which is no content is
-- left to the write itself.
CREATE FUNCTION snapshots.taken_values(plan snapshots.reversal[], content snapshots.content_table, rule pg_index)
RETURNS snapshots.kept_part[] LANGUAGE plpgsql STABLE @text_settings@ AS $fn$
DECLARE
  indexed text[] := snapshots.columns_behind_index(rule.indexrelid);
  names text[] := snapshots.written_columns(content.id, indexed) || ARRAY(
    SELECT unnest(generated.sources)
    FROM snapshots.generated_columns(rule.indrelid) generated
    WHERE generated.name = ANY (indexed));
  changing snapshots.reversal[] := snapshots.steps_changing(plan, content.id, names);
  parts record;
  taken snapshots.kept_part[];
BEGIN
  IF changing = '{}' OR names && content.uncompared THEN RETURN NULL; END IF;
  -- The other records of a list make way: see draft-order.sql.
  IF names && ARRAY(SELECT column_name FROM snapshots.list_orders() WHERE table_id = content.id) THEN
    RETURN NULL;
  END IF;

  SELECT string_agg(format('%s AS "$%s"', expression, place), ', ') AS expressions,
    string_agg(format('planned."$%s"', place), ', ') AS values,
    string_agg(format('(%s) = planned."$%s"', expression, place), ' AND ') AS has_values
  INTO parts
  FROM generate_series(1, rule.indnkeyatts) place, pg_get_indexdef(rule.indexrelid, place, true) expression;

  EXECUTE snapshots.render($sql$
    SELECT ARRAY(
      SELECT snapshots.part_of(planned."$step", $2)
      FROM (
        SELECT planned.*, count(*) OVER (PARTITION BY {values}) AS "$count"
        FROM (
          SELECT "$step", {expressions}
          FROM (SELECT step AS "$step", {columns} FROM unnest($1) step WHERE step.operation <> 'delete') outcome,
            LATERAL (SELECT {generated_columns}) generated
          WHERE {condition}) planned
        WHERE num_nulls({values}) = 0) planned
      WHERE planned."$count" > 1 OR EXISTS (
        SELECT FROM {table} draft
        WHERE {has_values}
          AND ({condition})
          AND ({key} IN (SELECT step.key FROM unnest($1) step)) IS NOT TRUE
        OFFSET 0))
  $sql$, to_jsonb(parts) || jsonb_build_object(
    'columns', (
      SELECT string_agg(format('%s AS %I', snapshots.planned_sql(source.name, source.type, NULL), source.name), ', ')
      FROM snapshots.columns_of(rule.indrelid) source
      WHERE source.name = ANY (names)),
    'generated_columns', (
      SELECT coalesce(string_agg(format('(%s)::%s AS %I', expression, type, name), ', '), '')
      FROM snapshots.generated_columns(rule.indrelid)
      WHERE name = ANY (indexed)),
    'condition', coalesce(pg_get_expr(rule.indpred, rule.indrelid), 'true'),
    'table', snapshots.draft_name(content),
    'key', snapshots.captured_key_sql(content.key_columns)))
  INTO taken USING changing, names;
  RETURN taken;
END $fn$;

-- The records that are to go, and that others need.
CREATE FUNCTION snapshots.needed_records(plan snapshots.reversal[], pointers snapshots.pointer[], tables integer[])
RETURNS snapshots.kept_part[] LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.still_in_graph(plan) || ARRAY(
    SELECT part
    FROM unnest(pointers) pointer, unnest(snapshots.still_named(plan, pointer)) part
    WHERE pointer.to_table = ANY (tables))
$fn$;

-- The values that cannot go back: a reference to what is gone, or a unique value that is taken.
CREATE FUNCTION snapshots.unwritable_parts(plan snapshots.reversal[], pointers snapshots.pointer[], tables integer[])
RETURNS snapshots.kept_part[] LANGUAGE plpgsql STABLE SET enable_seqscan = on SET enable_bitmapscan = on AS $fn$
BEGIN
  RETURN snapshots.left_without_owner(plan) || ARRAY(
    SELECT part
    FROM unnest(pointers) pointer, unnest(snapshots.left_dangling(plan, pointer)) part
    WHERE pointer.from_table = ANY (tables)
    UNION ALL
    SELECT part
    FROM unnest(tables) written(id)
    CROSS JOIN snapshots.content(written.id) content
    JOIN pg_index rule ON rule.indrelid = snapshots.draft_name(content)::regclass
    CROSS JOIN unnest(snapshots.taken_values(plan, content, rule)) part
    WHERE rule.indisunique
      AND NOT rule.indisprimary
      AND NOT rule.indisexclusion);
EXCEPTION WHEN data_exception OR insufficient_privilege THEN
  -- The write meets the same, and apply_plan says why.
  RETURN '{}'::snapshots.kept_part[];
END $fn$;

-- The first obstacles of a plan. Keeping them may make others. A record that stays is no missing target, so those that
-- must stay come first.
CREATE FUNCTION snapshots.obstacles(plan snapshots.reversal[], pointers snapshots.pointer[])
RETURNS snapshots.kept_part[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  tables integer[] := ARRAY(SELECT DISTINCT step.table_id FROM unnest(plan) step);
  needed snapshots.kept_part[];
BEGIN
  IF EXISTS (SELECT FROM unnest(plan) step WHERE step.operation = 'delete') THEN
    needed := snapshots.needed_records(plan, pointers, tables);
  END IF;
  IF needed <> '{}' THEN RETURN needed; END IF;
  RETURN snapshots.unwritable_parts(plan, pointers, tables);
END $fn$;

-- The plan without these parts. A record that stays whole also keeps what it owns, at every level.
CREATE FUNCTION snapshots.keeping(plan snapshots.reversal[], parts snapshots.kept_part[]) RETURNS snapshots.reversal[]
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  writes jsonb;
BEGIN
  WHILE parts <> '{}' LOOP
    plan := snapshots.without_parts(plan, parts);
    writes := snapshots.writes_by_record(plan);
    parts := ARRAY(
      SELECT (owned.table_id, owned.key, CASE
        WHEN writes -> (owned.table_id || ' ' || owned.key) = 'null' THEN '{}'
        ELSE ARRAY(SELECT jsonb_object_keys(candidate.must)) END)::snapshots.kept_part
      FROM unnest(parts) part,
        snapshots.head(part.table_id, part.key) owner,
        snapshots.maybe_owned(owner.table_id, owner.data) candidate,
        snapshots.head(candidate.table_id, candidate.key) owned
      WHERE part.columns = '{}'
        AND owner.alive
        AND owned.alive
        AND owned.data @> candidate.must
        AND snapshots.lets_go(owned, candidate.must, writes));
  END LOOP;
  RETURN plan;
END $fn$;
