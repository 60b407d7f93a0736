-- Keeping an old unit off live when a migration alters a column, and converts its values with an UPDATE.
-- Any other UPDATE of a column that a boot has seen is an edit.

CREATE FUNCTION snapshots.usual_factors() RETURNS SETOF integer LANGUAGE sql IMMUTABLE AS $fn$
  SELECT unnest('{100,1000,10,60,3600,1024,10000,1000000}'::integer[])
$fn$;

-- The number in a stored value, or that an unknown one was.
CREATE FUNCTION snapshots.number_in(stored jsonb) RETURNS numeric LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN coalesce(stored ->> 'was', stored #>> '{}') ~ '^-?[0-9]+(\.[0-9]+)?$'
    THEN coalesce(stored ->> 'was', stored #>> '{}')::numeric END
$fn$;

-- The statement that has multiplied or divided all rows by a usual factor, in the transaction that altered their
-- column or after it.
CREATE FUNCTION snapshots.rescaling_of(content snapshots.content_table, column_name text, altered_by xid)
RETURNS TABLE (tick bigint, expression text) LANGUAGE sql STABLE SET enable_seqscan = on AS $fn$
  WITH step AS MATERIALIZED (
    SELECT revision.tick, snapshots.number_in((content.fill || earlier.data) -> column_name) AS before,
      snapshots.number_in(revision.data -> column_name) AS after
    FROM snapshots.revision, snapshots.revision_before(content.id, revision.key, revision.tick) earlier
    WHERE revision.table_id = content.id
      AND (revision.commit_id IN (SELECT id FROM snapshots.commit WHERE xmin = altered_by)
        OR revision.tick IN (SELECT note.tick FROM snapshots.early_write note WHERE note.table_id = content.id))
  )
  SELECT step.tick, format(CASE WHEN way.is_up THEN '%I * %s' ELSE '%I / %s.0' END, column_name, factor)
  FROM step, snapshots.usual_factors() factor, (VALUES (true), (false)) way(is_up)
  WHERE step.before <> 0
    AND step.tick IN (SELECT changed.tick FROM step changed WHERE changed.before <> changed.after)
  GROUP BY step.tick, factor, way.is_up
  HAVING CASE
    WHEN bool_and(CASE
      WHEN way.is_up THEN step.after IN (step.before * factor, round(step.before * factor))
      ELSE step.after = round(step.before / factor, scale(step.after)) END IS TRUE)
      AND bool_or(step.after <> 0)
    THEN NOT EXISTS (
      SELECT FROM snapshots.all_keys(ARRAY[content.id]) logged, snapshots.head(content.id, logged.key) head
      WHERE head.present AND head.tick < step.tick AND snapshots.number_in(head.data -> column_name) <> 0) END
  ORDER BY step.tick DESC
  LIMIT 1
$fn$;

-- Makes the values from before such a statement unknown.
CREATE FUNCTION snapshots.withhold_rescaled(content snapshots.content_table, relation oid) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  rescaled record;
BEGIN
  FOR rescaled IN
    WITH altered AS MATERIALIZED (
      SELECT stored_column.name, attribute.xmin AS altered_by
      FROM snapshots.current_columns(content.id) stored_column
      JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attname) = (relation, stored_column.name)
      JOIN pg_type type ON type.oid = attribute.atttypid AND type.typcategory = 'N'
      WHERE content.relation = relation::bigint
        AND attribute.xmin::text <> content.catalog_marks -> 'columns' ->> stored_column.ordinal::text
        AND stored_column.name <> ALL (content.ignored))
    SELECT altered.name, rescaling.*
    FROM altered, snapshots.rescaling_of(content, altered.name, altered.altered_by) rescaling
  LOOP
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = data || jsonb_build_object(rescaled.name,
      snapshots.unknown_value(snapshots.number_in((content.fill || data) -> rescaled.name)::text, 'numeric'))
    WHERE table_id = content.id
      AND tick < rescaled.tick
      AND snapshots.number_in((content.fill || data) -> rescaled.name) <> 0
      AND snapshots.conversions_missed(data -> rescaled.name) = 0;

    UPDATE snapshots.content_column
    SET fits = false, likely_conversion = rescaled.expression
    WHERE table_id = content.id AND name = rescaled.name;
  END LOOP;
END $fn$;
