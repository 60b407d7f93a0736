-- Taking records off live as they are deleted, for tables with `stageDeletes: false`.

-- The links on live that lead to these records and are gone from the draft.
CREATE FUNCTION snapshots.dead_links(content snapshots.content_table, keys text[]) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  side record;
  found_links snapshots.node[];
  links snapshots.node[] := '{}'::snapshots.node[];
BEGIN
  FOR side IN
    SELECT link.id, link.copy_name, (
      SELECT string_agg(format('link.%I = (target.data ->> %L)::%s',
        stored_column.name, content.key_columns[named.place], stored_column.read_type), ' AND ')
      FROM jsonb_array_elements_text(link_end -> 'columns') WITH ORDINALITY named(name, place)
      JOIN snapshots.current_columns(link.id) stored_column USING (name)) AS leads_to_target
    FROM snapshots.content_table link, jsonb_array_elements(link.config -> 'ends') link_end
    WHERE link.active AND link.staged
      AND NOT snapshots.is_closure(link.id)
      AND snapshots.name_same_table(link_end, content.config)
  LOOP
    EXECUTE snapshots.render($sql$
      SELECT array_agg(({link_id}, link."$key", NULL)::snapshots.node)
      FROM unnest($1) wanted(key), snapshots.head({table_id}, wanted.key) target,
        {live_links} link, snapshots.head({link_id}, link."$key") drafted
      WHERE {leads_to_target} AND NOT drafted.present
    $sql$, jsonb_build_object(
      'table_id', content.id,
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
  -- A trigger knows no "limits" option, and a delete must not fail for the size of its graph.
  no_limits constant snapshots.limits := ROW(2147483646, 2147483646);
  candidates text[];
  gone text[];
  links snapshots.node[];
  at_tick bigint;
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
  IF gone = '{}' THEN RETURN; END IF;
  -- Locked before live is read, because a publish that is under way may be about to put these records there.
  at_tick := snapshots.lock_live();

  links := snapshots.dead_links(snapshots.content(of_table), gone);
  IF links <> '{}' THEN
    PERFORM snapshots.set_live(links, at_tick, by_author);
    PERFORM snapshots.apply_live(at_tick);
  END IF;

  gone := ARRAY(
    SELECT live.key
    FROM unnest(gone) candidate(key), snapshots.state(of_table, candidate.key, true, @now@) live);
  IF gone = '{}' THEN RETURN; END IF;
  PERFORM snapshots.publish('unpublish', array_fill(of_table, ARRAY[cardinality(gone)]), gone,
    array_fill(NULL::text, ARRAY[cardinality(gone)]), by_author, no_limits);
END $fn$;
