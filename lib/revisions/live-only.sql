-- Revisions that only live shows: live's row with some other values, a state that the draft never had.
--
-- Such a revision has a negative tick. So it lies before all of its record's history, and is never the last revision
-- at any cut. Only a publication or a plan leads to it. The draft, its versions and its etag do not change, and no
-- row of the draft is locked. It has the version of the oldest revision of the draft that it stems from.
--
-- A query that lists a record's history must ask for "tick >= 0". To tell which of two revisions was made later,
-- compare abs(tick).
-- Requires: state.sql

-- A state with its generated columns worked out again. One that needs an excluded column keeps its value.
CREATE FUNCTION snapshots.regenerated(content snapshots.content_table, data jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  generated record;
  value text;
BEGIN
  FOR generated IN
    SELECT known.*, (
      SELECT string_agg(format('%s::%s AS %I',
        snapshots.text_sql(content, source.name, 'state'), source.type || source.collated, source.name), ', ')
      FROM snapshots.current_columns(content.id) source
      WHERE source.name = ANY (known.sources)) AS typed_sources
    FROM snapshots.draft_of(content) draft, snapshots.generated_columns(draft.relation) known
    WHERE NOT (known.sources || known.name) && content.excluded
  LOOP
    EXECUTE format('SELECT (%s)::%s::text FROM (SELECT %s FROM (SELECT $1 AS data) state) typed',
      generated.expression, generated.type, generated.typed_sources)
    INTO value USING data;
    data := data || jsonb_build_object(generated.name, value);
  END LOOP;
  RETURN data;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR raise_exception THEN
  PERFORM snapshots.fail('PUBLISH_BLOCKED', format('The generated column %s.%s cannot be worked out from the values '
    'that live would have. Publish the fields that it needs together.', content.type, generated.name));
  RETURN NULL;
END $fn$;

-- Returns the tick of a revision that is `base` with these fields, and writes one if there is none. `fields` has the
-- text of each value, by column. To write, it takes the lock on erasing, shared.
CREATE FUNCTION snapshots.mix_revision(base snapshots.revision, fields jsonb, by_author jsonb DEFAULT NULL)
RETURNS bigint LANGUAGE plpgsql @canonical@ @by_index@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(base.table_id);
  new_data jsonb := base.data || fields;
  new_tick bigint;
BEGIN
  IF new_data = base.data THEN RETURN base.tick; END IF;
  new_data := snapshots.regenerated(content, new_data);

  SELECT known.tick INTO new_tick
  FROM (
    SELECT * FROM snapshots.head(base.table_id, base.key)
    UNION ALL
    SELECT * FROM snapshots.revision mixed
    WHERE (mixed.table_id, mixed.key) = (base.table_id, base.key) AND mixed.tick < 0 AND mixed.version = base.version
  ) known
  WHERE known.alive AND known.data = new_data
  LIMIT 1;
  IF FOUND THEN RETURN new_tick; END IF;

  IF current_setting('transaction_read_only')::boolean THEN
    PERFORM snapshots.fail('READ_ONLY_STAGE', format('This would show %s with some fields of live and some of the '
      'draft. That state must be stored once, and this transaction is read-only. Open the batch or the preview on a '
      'connection that may write first.', snapshots.label(base.table_id, base.key)));
  END IF;

  -- An eraser would not see the new revision, so it must not have come in between.
  PERFORM snapshots.lock_erasing(false);
  IF NOT EXISTS (SELECT FROM snapshots.revision_at(base.table_id, base.key, base.tick) WHERE data = base.data) THEN
    RAISE serialization_failure USING MESSAGE = 'The history of a record was erased or pruned meanwhile. Try again.';
  END IF;

  new_tick := nextval('snapshots.clock');
  INSERT INTO snapshots.stored_revision (
    tick, commit_id, table_id, version, alive, present, action, key, author, stored_data)
  VALUES (-new_tick, snapshots.commit_id(new_tick), base.table_id, base.version, true, true, 'MODIFIED', base.key,
    by_author, snapshots.without_large_values(base.table_id, base.key, new_data));
  EXECUTE format('SELECT snapshots.%I($1, $2)', 'locate_' || base.table_id) USING base.key, new_data;
  RETURN -new_tick;
END $fn$;

-- The same for live's row, or null if the record is not live. The caller has the lock on live, and puts it there.
CREATE FUNCTION snapshots.revise_live(of_table integer, of_key text, fields jsonb, by_author jsonb) RETURNS bigint
LANGUAGE sql AS $fn$
  SELECT snapshots.mix_revision(on_live, fields, by_author) FROM snapshots.state(of_table, of_key, true, @now@) on_live
$fn$;

-- The tick of the draft's revision that a revision stems from, or 0 if that is pruned. For one of the draft, its own.
CREATE FUNCTION snapshots.stem_tick(of_table integer, of_key text, at_tick bigint) RETURNS bigint
LANGUAGE plpgsql STABLE STRICT AS $fn$
BEGIN
  IF at_tick >= 0 THEN RETURN at_tick; END IF;

  RETURN (
    SELECT coalesce(max(stem.tick), 0)
    FROM snapshots.revision_at(of_table, of_key, at_tick) live_only
    JOIN snapshots.revision stem ON (stem.table_id, stem.key, stem.version) = (of_table, of_key, live_only.version)
    WHERE stem.tick >= 0);
END $fn$;
