-- The checks of a patched release. A patch mixes records of different times, so it can break what a publish can: a
-- unique value, a tree or a required relation. Only what the patch changes is checked. Nothing here takes a lock.
--
-- Each function gets the changes against the base, and the cut of the overlay that has them.

-- Fails if a changed record clashes with another under a unique index or an exclusion constraint.
CREATE FUNCTION snapshots.refuse_patch_clashes(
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
    names := snapshots.columns_read_by_index(rule.indexrelid);
    CONTINUE WHEN NOT names <@ snapshots.judged_columns(content) OR names && content.ignored;
    samples := snapshots.changed_samples(changes, content.id, names, as_now => true, only_different => true);
    CONTINUE WHEN samples = '{}';

    EXECUTE snapshots.clashes_sql(rule,
      ones => snapshots.draft_typed_sql(content, snapshots.samples_sql(content.id, names), names),
      others => snapshots.draft_typed_sql(content, snapshots.alive_rows_sql(content, names, true, cut), names))
    INTO one_key, other_key USING samples;
    CONTINUE WHEN one_key IS NULL;

    PERFORM snapshots.fail(CASE WHEN rule.indisunique THEN 'UNIQUE_CONFLICT' ELSE 'PUBLISH_BLOCKED' END,
      format('In this release %s and %s would clash over %s. Give both in "with".',
        snapshots.named(content.id, one_key), snapshots.named(content.id, other_key),
        array_to_string(names, ', ')),
      snapshots.about_records(ARRAY[content.id, content.id], ARRAY[one_key, other_key])
        || jsonb_build_object('columns', names));
  END LOOP;
END $fn$;

-- Fails if the patch has left a record without its required target.
CREATE FUNCTION snapshots.refuse_patch_references(changes snapshots.row_change[], cut bigint) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  found_broken jsonb := snapshots.describe_broken(
    ARRAY(
      SELECT DISTINCT ROW(broken.*)::snapshots.broken_reference
      FROM snapshots.required_references(ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change)) reference,
        LATERAL (
          SELECT * FROM snapshots.arrived_without_target(reference, changes, true, cut)
          UNION ALL
          SELECT * FROM snapshots.left_without_target(reference, changes, true, cut)
        ) broken
      -- As on live, a record that is not staged does not hold its target.
      WHERE reference.target_table IS NOT NULL AND snapshots.is_staged(reference.table_id)),
    '{target} would not be in this release, but is required by {referrers}.');
BEGIN
  IF found_broken IS NULL THEN RETURN; END IF;
  PERFORM snapshots.fail('PUBLISH_BLOCKED',
    concat(found_broken ->> 'message', ' Give both in "with", from a point where they fit together.'),
    found_broken - 'message');
END $fn$;

-- All checks, for the nodes that were laid over the base.
CREATE FUNCTION snapshots.check_patch(
  laid snapshots.node[], laying snapshots.laying, cut bigint, choices snapshots.chosen[]
) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  changes snapshots.row_change[] := snapshots.laid_changes(laid, laying);
  content snapshots.content_table;
BEGIN
  FOR content IN
    SELECT * FROM snapshots.content_table changed
    WHERE changed.active AND changed.id IN (SELECT change.table_id FROM unnest(changes) change)
    ORDER BY changed.id
  LOOP
    PERFORM snapshots.refuse_renamed_constraints(content);
    PERFORM snapshots.refuse_laid_cycles(content, changes, laying, choices, snapshots.stand_in_at(content.id, cut),
      'Give them all in "with".');
    PERFORM snapshots.refuse_patch_clashes(content, changes, cut);
  END LOOP;
  PERFORM snapshots.refuse_patch_references(changes, cut);
END $fn$;
