-- Rows of unversioned tables whose target is soft-deleted. The draft keeps such a target, and live does not.

-- Whether a row refers, by this foreign key, to a soft-deleted record that is not live. It takes no locks.
CREATE FUNCTION snapshots.refers_to_deleted(target snapshots.content_table, foreign_key pg_constraint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  referring_columns text[] := snapshots.column_names(foreign_key.conrelid, foreign_key.conkey);
  target_columns text[] := snapshots.column_names(foreign_key.confrelid, foreign_key.confkey);
  is_found boolean;
BEGIN
  IF NOT has_table_privilege(foreign_key.conrelid, 'SELECT') THEN RETURN false; END IF;

  EXECUTE snapshots.render($sql$
    SELECT EXISTS (
      SELECT FROM {draft_table} draft
      WHERE draft.{delete_column} IS NOT NULL
        AND EXISTS (SELECT FROM {referring_table} referrer WHERE ({referrer_key}) = ({draft_key}))
        AND NOT EXISTS (SELECT FROM {live_table} live WHERE ({live_key}) = ({draft_key})))
  $sql$, jsonb_build_object(
    'draft_table', snapshots.draft_name(target),
    'delete_column', quote_ident(target.delete_column),
    'referring_table', foreign_key.conrelid::regclass::text,
    'live_table', format('snapshots_live.%I', target.copy_name),
    'referrer_key', array_to_string(snapshots.each('referrer.%I', referring_columns), ', '),
    'draft_key', array_to_string(snapshots.each('draft.%I', target_columns), ', '),
    'live_key', array_to_string(snapshots.each('live.%I', target_columns), ', ')))
  INTO is_found;
  RETURN is_found;
END $fn$;
