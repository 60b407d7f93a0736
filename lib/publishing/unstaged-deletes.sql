-- Taking records off live as they are deleted, for tables with `stageDeletes: false`.

-- Whether a delete cascades to a table by a foreign key over these columns.
CREATE FUNCTION snapshots.cascades_to(content snapshots.content_table, names text[]) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM snapshots.draft_of(content) draft
    JOIN pg_constraint foreign_key ON foreign_key.conrelid = draft.relation
    CROSS JOIN snapshots.column_names(foreign_key.conrelid, foreign_key.conkey) key_columns
    WHERE foreign_key.confdeltype = 'c'
      AND key_columns <@ names
      AND key_columns @> names)
$fn$;

-- The condition that the live row "referrer", which names a deleted record in these columns, is gone from the draft
-- or about to go. The log cannot tell: PostgreSQL finishes a cascade after the triggers of the delete that began it.
CREATE FUNCTION snapshots.is_gone_sql(content snapshots.content_table, names text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  -- A migration has changed the table, and its deletes must not fail.
  IF NOT snapshots.has_columns(content, content.key_columns || names) THEN RETURN 'true'; END IF;

  RETURN snapshots.render(
    'NOT EXISTS (SELECT FROM {draft_table} drafted WHERE {same_key} AND ({is_reached}) IS NOT TRUE)',
    jsonb_build_object(
      'draft_table', snapshots.draft_name(content),
      'same_key', snapshots.match_sql(content.id, 'referrer', content.key_columns, 'drafted', content.key_columns),
      'is_reached', CASE WHEN snapshots.cascades_to(content, names)
        THEN snapshots.match_sql(content.id, 'referrer', names, 'drafted', names)
        ELSE 'false' END));
END $fn$;

-- The links on live that lead to these records and are gone from the draft.
CREATE FUNCTION snapshots.dead_links(content snapshots.content_table, keys text[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  side record;
  found_links snapshots.node[];
  links snapshots.node[] := '{}'::snapshots.node[];
BEGIN
  FOR side IN
    SELECT link.id, link.copy_name, snapshots.is_gone_sql(link, snapshots.texts(link_end -> 'columns')) AS is_gone, (
      SELECT string_agg(format('referrer.%I = (target.data ->> %L)::%s',
        stored_column.name, content.key_columns[named.place], stored_column.read_type), ' AND ')
      FROM jsonb_array_elements_text(link_end -> 'columns') WITH ORDINALITY named(name, place)
      JOIN snapshots.current_columns(link.id) stored_column USING (name)) AS leads_to_target
    FROM snapshots.content_table link, jsonb_array_elements(link.config -> 'ends') link_end
    WHERE link.active AND link.staged
      AND NOT snapshots.is_closure(link.id)
      AND snapshots.name_same_table(link_end, content.config)
  LOOP
    EXECUTE snapshots.render($sql$
      SELECT array_agg(({link_id}, referrer."$key", NULL)::snapshots.node)
      FROM unnest($1) wanted(key), snapshots.head({table_id}, wanted.key) target, {live_links} referrer
      WHERE {leads_to_target} AND {is_gone}
    $sql$, jsonb_build_object(
      'table_id', content.id,
      'link_id', side.id,
      'live_links', format('snapshots_live.%I', side.copy_name),
      'is_gone', side.is_gone,
      'leads_to_target', side.leads_to_target)) INTO found_links USING keys;
    links := links || found_links;
  END LOOP;
  RETURN links;
END $fn$;

-- The keys of the live records that require one of these deleted records by this reference, and are deleted too.
CREATE FUNCTION snapshots.dead_referrers(reference snapshots.reference, keys text[]) RETURNS text[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  samples jsonb[] := ARRAY(
    SELECT snapshots.sample_of(head, reference.referenced_columns)
    FROM unnest(keys) deleted(key), snapshots.head(reference.target_table, deleted.key) head);
  referring snapshots.content_table := snapshots.content(reference.table_id);
  referrer_keys text[];
BEGIN
  EXECUTE snapshots.render($sql$
    SELECT ARRAY(
      SELECT referrer."$key"
      FROM {deleted} deleted
      JOIN {referrers} referrer ON {is_named}
      WHERE {is_gone})
  $sql$, jsonb_build_object(
    'deleted', snapshots.samples_sql(reference.target_table, reference.referenced_columns),
    'referrers', snapshots.table_name(referring, true),
    'is_gone', snapshots.is_gone_sql(referring, reference.columns),
    'is_named', snapshots.names_target_sql(reference, 'deleted')))
  INTO referrer_keys USING samples;
  RETURN referrer_keys;
END $fn$;

-- Takes deleted records off live, as unpublishing would. The links to them go too, and so do the deleted records that
-- require them, as after ON DELETE CASCADE. It takes the lock on live.
CREATE FUNCTION snapshots.take_off_live(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  -- A trigger knows no "limits" option, and a delete must not fail for the size of its graph.
  no_limits constant snapshots.limits := ROW(2147483646, 2147483646);
  live_keys text[];
  plan snapshots.live_plan;
  at_tick bigint;
  reference snapshots.reference;
BEGIN
  IF keys = '{}' THEN RETURN; END IF;
  -- Locked before live is read, because a publish that is under way may be about to put these records there.
  at_tick := snapshots.lock_live();

  plan.changes := ARRAY(SELECT DISTINCT link FROM unnest(snapshots.dead_links(snapshots.content(of_table), keys)) link);
  IF plan.changes <> '{}' THEN PERFORM snapshots.write_live(plan, at_tick, by_author); END IF;

  live_keys := ARRAY(
    SELECT live.key
    FROM unnest(keys) candidate(key), snapshots.state(of_table, candidate.key, true, @now@) live);
  IF live_keys = '{}' THEN RETURN; END IF;
  plan := snapshots.plan_choices(ARRAY(
    SELECT ('unpublish', of_table, live_key, false, @now@, NULL, NULL, NULL, NULL)::snapshots.chosen
    FROM unnest(live_keys) live_key), no_limits);
  PERFORM snapshots.write_live(plan, snapshots.lock_live(), by_author);

  FOR reference IN
    SELECT required.*
    FROM snapshots.required_references(ARRAY[of_table]) required
    WHERE required.target_table = of_table
      AND snapshots.is_staged(required.table_id)
  LOOP
    PERFORM snapshots.take_off_live(reference.table_id, snapshots.dead_referrers(reference, live_keys), by_author);
  END LOOP;
END $fn$;

-- Takes those of the records off live whose rows are gone from the draft. With no keys, it looks at every record that
-- was ever deleted. It takes the lock on live.
CREATE FUNCTION snapshots.unpublish_deleted(of_table integer, keys text[], by_author jsonb) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  candidates text[];
  gone text[];
BEGIN
  candidates := coalesce(keys, ARRAY(
    SELECT DISTINCT revision.key
    FROM snapshots.revision revision
    WHERE revision.table_id = of_table
      AND NOT revision.alive));
  gone := ARRAY(
    SELECT head.key
    FROM unnest(candidates) candidate(key), snapshots.head(of_table, candidate.key) head
    WHERE NOT head.present);
  PERFORM snapshots.take_off_live(of_table, gone, by_author);
END $fn$;
