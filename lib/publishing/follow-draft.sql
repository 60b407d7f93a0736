-- What live takes from the draft with no publish: the values of `unstaged` columns, and hard deletes under
-- `stageDeletes: false`. Tables with either option get a second set of triggers, which fire after the capture.
--
-- (NO_LIMITS) A trigger knows no `limits` option, and a delete must not fail for the size of its graph.

CREATE FUNCTION snapshots.follows_draft(t snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT t.staged AND (snapshots.unstaged_columns(t) <> '{}' OR NOT snapshots.stages_deletes(t))
$fn$;

-- The statement that puts the last unstaged values of the rows in old_rows into the revisions of their deletion.
CREATE FUNCTION snapshots.keep_unstaged_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    UPDATE snapshots.revision deletion
    SET data = deletion.data || jsonb_object({names}::text[], ARRAY[{values}])
    FROM old_rows gone, snapshots.head({table_id}, {key} COLLATE "C") head
    WHERE NOT head.present
      AND (deletion.table_id, deletion.key, deletion.tick) = (head.table_id, head.key, head.tick)
  $sql$, jsonb_build_object(
    'table_id', t.id,
    'key', snapshots.key_sql(snapshots.each('gone.%I::text COLLATE "C"', t.key_columns)),
    'names', quote_literal(snapshots.unstaged_columns(t)),
    'values', array_to_string(snapshots.each('gone.%I::text COLLATE "C"', snapshots.unstaged_columns(t)), ', ')))
  WHERE snapshots.unstaged_columns(t) <> '{}'
$fn$;

-- The links on live that lead to these records and are gone from the draft.
CREATE FUNCTION snapshots.dead_links(t snapshots.content_table, keys text[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  side record;
  found_links snapshots.node[];
  links snapshots.node[] := '{}';
BEGIN
  FOR side IN
    SELECT link.id, link.copy_name, (
      SELECT string_agg(format('link.%I = (target.data ->> %L)::%s', c.name, t.key_columns[named.place], c.read_type), ' AND ')
      FROM jsonb_array_elements_text(link_end -> 'columns') WITH ORDINALITY named(name, place)
      JOIN snapshots.current_columns(link.id) c USING (name)) AS leads_to_target
    FROM snapshots.content_table link, jsonb_array_elements(link.config -> 'ends') link_end
    WHERE link.active AND link.staged
      AND link_end -> 'name' = t.config -> 'name'
      AND link_end -> 'schema' = t.config -> 'schema'
  LOOP
    EXECUTE snapshots.render($sql$
      SELECT array_agg(({link_id}, link."$key", NULL)::snapshots.node)
      FROM unnest($1) wanted(key), snapshots.head({table_id}, wanted.key) target,
        {live_links} link, snapshots.head({link_id}, link."$key") drafted
      WHERE {leads_to_target} AND NOT drafted.present
    $sql$, jsonb_build_object(
      'table_id', t.id,
      'link_id', side.id,
      'live_links', format('snapshots_live.%I', side.copy_name),
      'leads_to_target', side.leads_to_target)) INTO found_links USING keys;
    links := links || found_links;
  END LOOP;
  RETURN links;
END $fn$;

-- Takes those of the records off live whose rows are gone from the draft, as unpublishing would, with the links
-- to them. With no keys, it looks at every record that was ever deleted. It takes the lock on live.
CREATE FUNCTION snapshots.unpublish_deleted(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  gone text[];
  links snapshots.node[];
  at_tick bigint;
BEGIN
  gone := ARRAY(
    SELECT head.key
    FROM unnest(coalesce(keys, ARRAY(SELECT DISTINCT r.key FROM snapshots.revision r WHERE r.table_id = of_table AND NOT r.alive))) candidate(key),
      snapshots.head(of_table, candidate.key) head
    WHERE NOT head.present);
  IF gone = '{}' THEN RETURN; END IF;
  -- Locked before live is read, because a publish that is under way may be about to put these records there.
  at_tick := snapshots.lock_live();

  links := snapshots.dead_links(snapshots.content(of_table), gone);
  PERFORM snapshots.set_live(links, at_tick, by_author), snapshots.apply_live(at_tick) WHERE links <> '{}';

  gone := ARRAY(SELECT live.key FROM unnest(gone) candidate(key), snapshots.state(of_table, candidate.key, true, @head@) live);
  IF gone = '{}' THEN RETURN; END IF;
  PERFORM snapshots.publish('unpublish', array_fill(of_table, ARRAY[cardinality(gone)]), gone,
    array_fill(NULL::text, ARRAY[cardinality(gone)]), by_author, '(2147483646,2147483646)');
END $fn$;

-- Does for a whole table what its triggers do for each statement.
CREATE FUNCTION snapshots.follow_table(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT snapshots.follows_draft(t) THEN RETURN; END IF;
  PERFORM snapshots.copy_unstaged(t.id, NULL);
  IF NOT snapshots.stages_deletes(t) THEN PERFORM snapshots.unpublish_deleted(t.id, NULL, NULL); END IF;
END $fn$;

CREATE FUNCTION snapshots.follow_body_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    DECLARE v_old_keys text[];
    BEGIN
      IF current_setting(@muted@, true) = '{table_id}' THEN RETURN NULL; END IF;
      BEGIN
        IF TG_OP IN ('INSERT', 'UPDATE') THEN {copy_unstaged}; END IF;
        IF TG_OP = 'DELETE' THEN {keep_unstaged}; END IF;
        IF {stages_deletes} OR TG_OP = 'INSERT' THEN RETURN NULL; END IF;
        IF TG_OP = 'DELETE' THEN v_old_keys := ARRAY(SELECT {key} FROM old_rows); END IF;
        IF TG_OP = 'UPDATE' THEN v_old_keys := ARRAY(SELECT {key} FROM old_rows EXCEPT SELECT {key} FROM new_rows); END IF;
      -- A migration has changed the table. It must not fail a write, and the next boot builds live again.
      EXCEPTION WHEN undefined_column OR undefined_table OR undefined_function OR data_exception THEN
        UPDATE snapshots.content_table SET built_from = NULL WHERE id = {table_id} AND built_from IS NOT NULL;
        RAISE WARNING 'Live cannot follow % until the application has booted again: %', TG_TABLE_NAME, SQLERRM;
      END;
      IF NOT {stages_deletes} THEN
        PERFORM snapshots.unpublish_deleted({table_id}, v_old_keys, snapshots.write_tag() -> 'author');
      END IF;
      RETURN NULL;
    END
  $sql$, jsonb_build_object(
    'table_id', t.id,
    'key', snapshots.key_sql(snapshots.each('%I::text COLLATE "C"', t.key_columns)),
    'stages_deletes', snapshots.stages_deletes(t),
    'copy_unstaged', coalesce(snapshots.copy_unstaged_sql(t, 'new_rows'), 'NULL'),
    'keep_unstaged', coalesce(snapshots.keep_unstaged_sql(t), 'NULL')))
$fn$;

-- Gives the table the triggers that its options need, and no others.
CREATE FUNCTION snapshots.attach_follow(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  function_name text := format('snapshots.%I', 'follow_' || t.id);
  target record;
BEGIN
  IF NOT snapshots.follows_draft(t) THEN
    EXECUTE format('DROP FUNCTION IF EXISTS %s CASCADE', function_name);
    RETURN;
  END IF;

  -- The plans are kept, so one that is made for an empty table must still suit a full one.
  EXECUTE format($sql$
    CREATE OR REPLACE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
    @canonical@ SET enable_seqscan = off SET enable_mergejoin = off SET enable_hashjoin = off AS %L
  $sql$, function_name, snapshots.follow_body_sql(t));

  -- Triggers fire in the order of their names, and "follow" comes after "capture".
  FOR target IN
    SELECT part::regclass AS relation, '@schema@_follow_' || lower(kind.event) AS name, kind.*
    FROM snapshots.partitions_of(snapshots.draft_name(t)::regclass) part, (VALUES
      ('INSERT', 'REFERENCING NEW TABLE AS new_rows'),
      ('UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
      ('DELETE', 'REFERENCING OLD TABLE AS old_rows'),
      ('TRUNCATE', '')) kind(event, transition)
  LOOP
    EXECUTE format('CREATE OR REPLACE TRIGGER %I AFTER %s ON %s %s FOR EACH STATEMENT EXECUTE FUNCTION %s()',
      target.name, target.event, target.relation, target.transition, function_name);
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', target.relation, target.name);
  END LOOP;
END $fn$;
