-- The rules that the rows of live must keep after a change. With no cut, the change has just been written, and the
-- caller has the lock on live. With a cut, it is in that overlay: a preview, or a patched release.
-- Requires: references.sql

-- Fails if a migration has renamed a column of a unique index or a foreign key since the last boot. Live has that
-- column under its old name, so nothing could be checked against it.
CREATE FUNCTION snapshots.refuse_renamed_constraints(content snapshots.content_table) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  draft_table oid := (SELECT draft.relation FROM snapshots.draft_of(content) draft);
BEGIN
  -- The quick test first: nearly always, every column is there.
  IF NOT EXISTS (
    SELECT FROM snapshots.current_columns(content.id) stored_column
    WHERE NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = draft_table AND attname = stored_column.name::name))
  THEN
    RETURN;
  END IF;

  PERFORM snapshots.fail('SCHEMA_DRIFT', format('%s.%s has been renamed to %s, so its constraints cannot be checked on '
    'live. Start the application again or run "nestjs-snapshots install", then publish.',
    content.type, renamed.old_name, renamed.new_name))
  FROM snapshots.renamed_columns(content, draft_table) renamed
  JOIN pg_attribute attribute ON attribute.attrelid = draft_table AND attribute.attname = renamed.new_name
  WHERE EXISTS (SELECT FROM pg_index WHERE indrelid = draft_table AND indisunique AND attribute.attnum = ANY (indkey))
    OR EXISTS (
      SELECT FROM pg_constraint WHERE conrelid = draft_table AND contype = 'f' AND attribute.attnum = ANY (conkey));
END $fn$;

-- Fails with PUBLISH_BLOCKED if the changes have made a cycle, or broken a constraint of the draft.
-- For the other parameters, see refuse_cycles.
CREATE FUNCTION snapshots.check_live_tables(
  changes snapshots.row_change[], source_live boolean, source_cut bigint, copies_source boolean DEFAULT false,
  cut bigint DEFAULT NULL)
RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  changed record;
  content snapshots.content_table;
BEGIN
  FOR changed IN
    SELECT change.table_id, array_agg(change.key) AS keys, bool_or(change.later_tick < 0) AS has_mixed_rows
    FROM unnest(changes) change
    WHERE change.later_tick IS NOT NULL
    GROUP BY change.table_id
    ORDER BY change.table_id
  LOOP
    content := snapshots.content(changed.table_id);
    CONTINUE WHEN NOT content.active;

    PERFORM snapshots.refuse_renamed_constraints(content);
    IF content.config ? 'references' THEN
      PERFORM snapshots.refuse_cycles(content, changes, true, source_live, source_cut, copies_source, cut);
    END IF;
    -- The draft's own rows have passed these rules already. A release may keep rows from before a rule.
    IF (source_cut <> @now@ OR changed.has_mixed_rows) AND NOT snapshots.is_patch(cut) THEN
      PERFORM snapshots.refuse_broken_rows(content, changed.keys, cut);
    END IF;
    IF cut IS NULL THEN
      PERFORM snapshots.refuse_clashes(content, changed.keys);
    ELSE
      PERFORM snapshots.refuse_overlay_clashes(content, changes, cut);
    END IF;
  END LOOP;
END $fn$;

-- Fails with PUBLISH_BLOCKED if a changed record lacks its required target on live, or if the changes have taken a
-- target away. A record that lacked its target before, and has not changed, is in nobody's way.
--
-- A record that is always live would keep its target live for ever, so it does not count. Nor, when a whole point is
-- restored, does what a soft-deleted owner has left behind there: it was out of reach at that point too.
CREATE FUNCTION snapshots.check_live_references(
  changes snapshots.row_change[], source_cut bigint, is_whole_point boolean, cut bigint
) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  way_out constant text := CASE
    WHEN is_whole_point THEN 'Restore a corrected release: create it from this one, and give those records in "with".'
    WHEN snapshots.is_patch(cut) THEN 'Give both in "with", from a point where they fit together.'
    ELSE 'Publish or restore what is required, or unpublish what requires it.' END;
  found_broken jsonb;
BEGIN
  found_broken := snapshots.describe_broken(
    ARRAY(
      SELECT DISTINCT ROW(broken.*)::snapshots.broken_reference
      FROM snapshots.required_references(ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change)) reference,
        LATERAL (
          SELECT * FROM snapshots.arrived_without_target(reference, changes, true, cut)
          UNION ALL
          SELECT * FROM snapshots.left_without_target(reference, changes, true, cut)
        ) broken
      WHERE snapshots.is_staged(reference.table_id)
        -- For the draft of now, its foreign key has checked a target that is neither versioned nor soft-deleted.
        AND (source_cut <> @now@ OR reference.target_table IS NOT NULL OR reference.delete_column IS NOT NULL)
        AND (reference.target_table IS NOT NULL OR NOT snapshots.is_patch(cut))
        AND NOT (is_whole_point AND snapshots.leads_to_owner(reference))),
    format('{target} would not be %s, but is required by {referrers}.',
      CASE WHEN snapshots.is_patch(cut) THEN 'in this release' ELSE 'live' END));
  IF found_broken IS NULL THEN RETURN; END IF;

  PERFORM snapshots.fail('PUBLISH_BLOCKED',
    concat_ws(' ', found_broken ->> 'message', way_out), found_broken - 'message');
END $fn$;

-- All of these checks.
CREATE FUNCTION snapshots.check_live(
  changes snapshots.row_change[], source_live boolean, source_cut bigint,
  is_whole_point boolean DEFAULT false, cut bigint DEFAULT NULL
) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.check_live_tables(changes, source_live, source_cut, cut => cut);
  PERFORM snapshots.check_live_references(changes, source_cut, is_whole_point, cut);
END $fn$;
