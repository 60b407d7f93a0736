-- Refusing work that takes the log for the draft, while the draft may have writes that no trigger saw.

-- Why the log of a table whose triggers have been touched since boot cannot stand for the draft, or null.
-- It may read the whole table, as the installer, since hidden rows would pass for deleted ones.
CREATE FUNCTION snapshots.unseen_writes(of_table integer) RETURNS text
LANGUAGE plpgsql STABLE SECURITY DEFINER @canonical@ AS $fn$
DECLARE
  content snapshots.content_table := snapshots.content(of_table);
  relation regclass := to_regclass(snapshots.draft_name(content));
BEGIN
  -- A migration has renamed the table, and its triggers went with it.
  IF relation IS NULL OR snapshots.kept_triggers(content) THEN RETURN NULL; END IF;

  -- A new partition has no triggers, but those of its table see the writes that go through that.
  IF (
    SELECT count(*) < 4
    FROM pg_trigger attached
    WHERE attached.tgrelid = relation
      AND attached.tgfoid = to_regproc(format('snapshots.%I', 'capture_' || of_table))
      AND attached.tgenabled IN ('A', 'O'))
  THEN
    RETURN 'Triggers on its table are missing or disabled.';
  END IF;

  RETURN CASE WHEN snapshots.has_unlogged_rows(content) THEN 'Its table was written while the triggers were off.' END;
END $fn$;

-- Fails with SCHEMA_DRIFT unless the log has every write to these tables, and to those that they own at any level.
-- With no list, to all tables. While the triggers are as the boot left them, it is one index lookup for each table.
CREATE FUNCTION snapshots.require_current_log(tables integer[]) RETURNS boolean
LANGUAGE plpgsql STABLE @one_plan@ SET enable_seqscan = on AS $fn$
DECLARE
  reached integer[] := snapshots.tables_below(tables);
  suspect integer;
  problem text;
BEGIN
  FOR suspect IN
    SELECT content.id
    FROM snapshots.content_table content
    WHERE content.active
      AND (tables IS NULL OR content.id = ANY (reached))
      -- The first word of trigger_mark, as it is for a table with no partitions.
      AND split_part(content.trigger_mark, ' ', 1) IS DISTINCT FROM (
        SELECT md5(string_agg(attached.xmin::text, ',' ORDER BY attached.oid))
        FROM pg_trigger attached
        WHERE attached.tgrelid = content.relation::oid
          AND (starts_with(attached.tgname, '@schema@_capture_') OR starts_with(attached.tgname, '@schema@_follow_')))
  LOOP
    problem := snapshots.unseen_writes(suspect);
    IF problem IS NOT NULL THEN
      PERFORM snapshots.fail('SCHEMA_DRIFT', format('The history of %s may lack changes that the draft has. %s '
        'Start the application again, or run "nestjs-snapshots doctor --repair".',
        (snapshots.content(suspect)).type, problem));
    END IF;
  END LOOP;
  RETURN true;
END $fn$;
