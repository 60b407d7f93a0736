-- What erasing a record and erasing a column have in common.
-- Erasing changes rows in place and runs no DDL, so a role that may write content can do it.

-- The error of any schedule may quote a title or a value, also one of another record. A schedule that is running is
-- left out: it may be waiting for our lock on live, and replaces its error anyway.
CREATE FUNCTION snapshots.erase_schedule_errors() RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.schedule
  SET error = 'The message was removed when content was erased.'
  WHERE id IN (SELECT id FROM snapshots.schedule WHERE error IS NOT NULL AND action <> 'prune' FOR UPDATE SKIP LOCKED)
$fn$;

-- The table on live and in each copied release, with its point, and the SQL for the key of its row under the
-- given alias.
CREATE FUNCTION snapshots.copies_of(content snapshots.content_table, alias text)
RETURNS TABLE (relation regclass, live boolean, cut bigint, key_sql text) LANGUAGE sql STABLE AS $fn$
  SELECT existing.relation, place.live, place.cut, CASE
    WHEN place.schema_name = '@schema@_live' THEN alias || '."$key"'
    ELSE snapshots.key_sql(snapshots.each(alias || '.%I::text COLLATE "C"', content.key_columns)) END
  FROM snapshots.copy_places(content) place
  CROSS JOIN to_regclass(format('%I.%I', place.schema_name, content.copy_name)) existing(relation)
  WHERE existing.relation IS NOT NULL
$fn$;
