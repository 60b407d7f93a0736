-- Noticing that an expression of a migration, or a trigger, has read versioned tables. It has then read the draft,
-- whichever revision its result is for.
--
-- PostgreSQL counts the scans of the running transaction, so this sees through views, functions and dynamic SQL.

-- How often the running transaction has scanned each table that has a draft, by the table's id.
CREATE FUNCTION snapshots.draft_scans() RETURNS jsonb LANGUAGE sql AS $fn$
  SELECT coalesce(jsonb_object_agg(content.id, (
    SELECT sum(pg_stat_get_xact_numscans(scanned))
    FROM snapshots.partitions_of(to_regclass(snapshots.draft_name(content))) part,
      unnest(part || ARRAY(SELECT indexrelid FROM pg_index WHERE indrelid = part)) scanned)), '{}')
  FROM snapshots.content_table content
  WHERE content.active AND content.staged
$fn$;

-- The tables that have been read since draft_scans gave "earlier". An UPDATE of "updated" scans each partition once.
CREATE FUNCTION snapshots.drafts_read_since(earlier jsonb, updated regclass) RETURNS integer[] LANGUAGE sql AS $fn$
  SELECT ARRAY(
    SELECT content.id
    FROM jsonb_each(snapshots.draft_scans()) scans, snapshots.content(scans.key::integer) content
    -- With nothing counted, any table may have been read.
    WHERE current_setting('track_counts') = 'off' OR scans.value::bigint - (earlier -> scans.key)::bigint > (
      SELECT count(*)
      FROM snapshots.partitions_of(updated) part
      JOIN pg_class class ON class.oid = part AND class.relkind = 'r'
      WHERE updated = to_regclass(snapshots.draft_name(content))))
$fn$;

-- Fails if a record of these tables has had another state than the one on live: now, or with "ever" at any time.
CREATE FUNCTION snapshots.refuse_draft_reads(table_ids integer[], ever boolean, reader text, way_out text)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  differing record;
BEGIN
  SELECT string_agg(snapshots.label(table_id, key), ', ') AS labels,
    jsonb_agg(jsonb_build_object('type', (snapshots.content(table_id)).type, 'key', key)) AS records
  INTO differing
  FROM (
    SELECT DISTINCT table_id, key
    FROM unnest(table_ids) table_id,
      snapshots.keys_unlike_live(table_id, CASE WHEN ever THEN 0 ELSE @now@ END, '{}') key
    ORDER BY table_id, key
    LIMIT 20) unlike;
  IF differing.labels IS NULL THEN RETURN; END IF;

  PERFORM snapshots.fail('INVALID_ARGUMENT', format('%s reads the draft of other records, and its result would go to '
    'live and the history too. There these records are not as in the draft: %s. %s', reader, differing.labels, way_out),
    jsonb_build_object('records', differing.records));
END $fn$;
