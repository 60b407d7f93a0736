-- Noticing that a table may have been written with no trigger firing.

-- Null unless every trigger is there and on. It changes when one is switched off and on again, when the table is
-- rewritten, and when a column is added, which may take the name of a dropped one: in each case rows may have changed
-- with no trigger firing. With added_columns, it is the mark that the table had before it got that many.
-- Its first word is about the triggers, and its second about the table.
CREATE FUNCTION snapshots.trigger_mark(content snapshots.content_table, added_columns integer DEFAULT 0) RETURNS text
LANGUAGE plpgsql STABLE @one_plan@ AS $fn$
BEGIN
  RETURN (
    SELECT md5(string_agg(concat_ws(' ', attached.xmin, partition.xmin), ',' ORDER BY attached.oid))
      || ' ' || md5(string_agg(class.relfilenode || ' ' || class.relnatts - added_columns, ',' ORDER BY attached.oid))
    FROM pg_trigger attached
    JOIN pg_class class ON class.oid = attached.tgrelid
    -- A partition may have been written while it was detached.
    LEFT JOIN pg_inherits partition ON partition.inhrelid = class.oid
    WHERE attached.tgrelid IN (SELECT snapshots.partitions_of(to_regclass(snapshots.draft_name(content))))
      AND attached.tgfoid IN (
        to_regproc(format('snapshots.%I', 'capture_' || content.id)),
        to_regproc(format('snapshots.%I', 'follow_' || content.id)))
      AND attached.tgenabled IN ('A', 'O')
    -- The table and each partition have four triggers that capture, and may have four more that keep live in step.
    HAVING count(*) = CASE WHEN snapshots.follows_draft(content) THEN 8 ELSE 4 END
      * (SELECT count(*) FROM snapshots.partitions_of(to_regclass(snapshots.draft_name(content)))));
END $fn$;

-- Whether the triggers have seen every write since the last boot. Where that boot saw another table, as before a
-- restore, or recorded nothing to go by, it is enough that they are on.
CREATE FUNCTION snapshots.kept_triggers(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT mark IS NOT NULL AND (
    split_part(mark, ' ', 1) = split_part(content.trigger_mark, ' ', 1)
    OR content.catalog_marks IS NULL
    OR content.relation <> to_regclass(snapshots.draft_name(content))::oid::bigint) IS TRUE
  FROM snapshots.trigger_mark(content) mark
$fn$;
