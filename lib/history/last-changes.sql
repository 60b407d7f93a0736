-- Who last changed what a record has at a point. Nothing here takes a lock.

-- For each of these columns, the draft's revision that last gave it the value that it has at at_tick. With null
-- `names`, for all columns, and under the name '' for the record's life. at_tick is null for a record that a point
-- lacks: then its deletion counts, if that is the last that the draft did to it by the cut.
--
-- It goes back through the record's history only as far as it must, and gives up where that is pruned or hidden.
CREATE FUNCTION snapshots.last_changes(of_table integer, of_key text, at_tick bigint, cut bigint, names text[])
RETURNS TABLE (name text, tick bigint, author jsonb) LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  fill jsonb := (snapshots.content(of_table)).fill;
  sees_all boolean := snapshots.sees_all(ARRAY[of_table]);
  shown snapshots.revision;
  later snapshots.revision;
  earlier snapshots.revision;
  seeks_life boolean := names IS NULL;
  has_gap boolean;
  changed text[];
BEGIN
  IF at_tick IS NULL THEN
    SELECT * INTO shown FROM snapshots.state(of_table, of_key, false, snapshots.base_cut(cut));
    IF shown.alive IS NOT false THEN RETURN; END IF;
  ELSE
    SELECT * INTO shown FROM snapshots.revision_at(of_table, of_key, at_tick);
  END IF;
  names := coalesce(names, ARRAY(SELECT jsonb_object_keys(shown.data) WHERE shown.alive));

  -- A revision that only live has takes its values from those that were there when it was made.
  SELECT * INTO later FROM snapshots.revision_before(of_table, of_key, abs(shown.tick) + 1);
  WHILE later.tick IS NOT NULL AND (seeks_life OR names <> '{}') LOOP
    EXIT WHEN NOT sees_all AND NOT snapshots.may_see(of_table, later.data);
    SELECT * INTO earlier FROM snapshots.revision_before(of_table, of_key, later.tick);
    has_gap := coalesce(earlier.version, 0) <> later.version - 1;

    IF seeks_life AND later.action <> 'MODIFIED' AND later.alive = shown.alive
      AND (has_gap OR earlier.alive IS DISTINCT FROM later.alive)
    THEN
      RETURN QUERY SELECT '', later.tick, later.author;
      seeks_life := false;
    END IF;

    EXIT WHEN has_gap;
    changed := ARRAY(
      SELECT wanted
      FROM unnest(names) wanted
      WHERE later.data -> wanted = shown.data -> wanted
        AND (earlier.tick IS NULL OR later.data ->> wanted IS DISTINCT FROM (fill || earlier.data) ->> wanted));
    IF changed <> '{}' THEN
      RETURN QUERY SELECT unnest(changed), later.tick, later.author;
      names := ARRAY(SELECT unnest(names) EXCEPT SELECT unnest(changed));
    END IF;
    later := earlier;
  END LOOP;
END $fn$;

-- Whether a column of a table says which record owns its rows.
CREATE FUNCTION snapshots.names_owner(of_table integer, name text) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM snapshots.ownership
    WHERE ownership.owned_table = of_table
      AND ownership.held_by_owned
      AND (name = ANY (ownership.owned_columns) OR ownership.owned_match ? name))
$fn$;
