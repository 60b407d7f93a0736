-- A step is one write to the draft. A plan is an array of steps, with at most one for each record.

-- operation: insert, update or delete. vacate_first turns some updates into 'vacate', and settle_plan
--   writes some values again as 'correct'.
-- action: what the write means for the record, such as MODIFIED or RESTORED.
-- data: the key and the columns to set.
CREATE TYPE snapshots.step AS (
  table_id integer,
  key text COLLATE "C",
  operation text,
  action text,
  data jsonb
);

-- The point that a plan's data comes from. The plan restores all of it, or else these records of it.
CREATE TYPE snapshots.plan_source AS (live boolean, cut bigint, is_whole boolean, graph snapshots.node[]);

-- The write that takes a record from its latest revision to the wanted data, or removes it if that is null.
-- Null if it needs none.
CREATE FUNCTION snapshots.step_to(latest snapshots.revision, wanted jsonb) RETURNS snapshots.step
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(latest.table_id);
  version_column text := content.config ->> 'versionColumn';
BEGIN
  IF wanted IS NULL THEN
    IF NOT latest.alive THEN RETURN NULL; END IF;
    IF content.delete_column IS NULL THEN
      RETURN (content.id, latest.key, 'delete'::text, 'DELETED'::text, latest.data)::snapshots.step;
    END IF;

    -- A soft delete sets nothing but the delete column.
    RETURN (content.id, latest.key, 'update'::text, 'DELETED'::text,
      (SELECT jsonb_object_agg(key_column, latest.data -> key_column) FROM unnest(content.key_columns) key_column)
        || jsonb_build_object(content.delete_column, 'now'))::snapshots.step;
  END IF;

  -- A row that comes back has the unstaged values that it had last.
  wanted := (wanted - content.excluded) || coalesce((
    SELECT jsonb_object_agg(column_name, latest.data -> column_name)
    FROM unnest(snapshots.unstaged_columns(content)) column_name
    WHERE content.config ? 'unstaged'
      AND latest.data ? column_name), '{}');
  IF content.delete_column IS NOT NULL THEN
    wanted := wanted || jsonb_build_object(content.delete_column, NULL);
  END IF;

  IF NOT latest.present THEN
    -- Coming back counts as an update, so that a form which was loaded earlier is out of date.
    IF latest.data ->> version_column IS NOT NULL THEN
      wanted := wanted || jsonb_build_object(version_column, ((latest.data ->> version_column)::numeric + 1)::text);
    END IF;
    RETURN (content.id, latest.key, 'insert'::text, 'RESTORED'::text, wanted)::snapshots.step;
  END IF;
  IF (content.fill || latest.data) @> (wanted - content.uncompared) THEN RETURN NULL; END IF;
  RETURN (content.id, latest.key, 'update'::text, CASE WHEN latest.alive THEN 'MODIFIED' ELSE 'RESTORED' END,
    wanted - content.ignored)::snapshots.step;
END $fn$;

-- Whether a record is soft-deleted as its step meant it to be. An undo may edit such a row, or bring it back as one.
CREATE FUNCTION snapshots.stays_in_trash(step snapshots.step, head snapshots.revision) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT head.present AND NOT head.alive AND step.data ->> (snapshots.content(step.table_id)).delete_column IS NOT NULL
$fn$;
