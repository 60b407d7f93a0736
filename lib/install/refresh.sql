-- Bringing every registered table's triggers, log and derived tables in step with the table.
-- choose-work.sql names the kinds of work. Here `work` is a JSON object with that of each table that needs any, by id.
-- Requires: beside.sql

-- The tables that have one of these kinds of work, in the order in which tables are locked.
CREATE FUNCTION snapshots.tables_with(work jsonb, VARIADIC wanted text[]) RETURNS SETOF snapshots.content_table
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.content_table content WHERE work ->> content.id::text = ANY (wanted) ORDER BY content.id
$fn$;

-- Chooses each table's work, and holds off whatever else could change the tables that have some.
CREATE FUNCTION snapshots.choose_work() RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  work jsonb;
BEGIN
  SELECT coalesce(jsonb_strip_nulls(jsonb_object_agg(content.id, snapshots.work_for(content))), '{}') INTO work
  FROM snapshots.content_table content
  WHERE content.active;
  IF NOT EXISTS (SELECT FROM snapshots.tables_with(work, 'in place', 'beside', 'locked')) THEN RETURN work; END IF;

  PERFORM snapshots.lock_pruning(false);
  -- A release that is being copied would get the old columns.
  LOCK TABLE snapshots.release IN EXCLUSIVE MODE;
  PERFORM snapshots.hold_off_ddl(ARRAY(
    SELECT snapshots.draft_name(content) FROM snapshots.tables_with(work, 'in place', 'beside', 'locked') content));

  -- A trigger may ask for a full rebuild at any time, by clearing built_from.
  PERFORM FROM snapshots.content_table WHERE work ->> id::text = 'beside' FOR NO KEY UPDATE;

  -- A migration may have been under way.
  RETURN work || (
    SELECT coalesce(jsonb_object_agg(content.id, coalesce(snapshots.work_for(content), 'code')), '{}')
    FROM snapshots.tables_with(work, 'in place', 'beside') content);
END $fn$;

-- The copies that this work alters or replaces.
CREATE FUNCTION snapshots.copies_to_change(work jsonb) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(
    SELECT unnest(snapshots.copy_tables(content))
    FROM snapshots.tables_with(work, 'in place', 'beside', 'locked') content)
$fn$;

-- Takes the lock on live, and holds off the writers of the tables that change or lack a trigger. Readers of the copies
-- are held off at the same time, unless long work comes first. Holding them off later may fail, so a boot's second
-- attempt does not try that. Returns the work as it is under those locks.
CREATE FUNCTION snapshots.lock_for_work(work jsonb, built_beside snapshots.built_beside[]) RETURNS jsonb
LANGUAGE plpgsql AS $fn$
DECLARE
  is_long boolean := EXISTS (SELECT FROM snapshots.tables_with(work, 'locked'))
    OR EXISTS (SELECT FROM unnest(built_beside) built WHERE built.has_unlogged_rows);
  spares_copies boolean := is_long AND snapshots.install_attempt() = 1;
  locators text[] := ARRAY(
    SELECT locator
    FROM snapshots.tables_with(work, 'locked') content, snapshots.locator_name(content.id) locator
    WHERE to_regclass(locator) IS NOT NULL
    UNION ALL
    SELECT snapshots.locator_name(built.table_id) FROM unnest(built_beside) built WHERE built.has_next_locator);
BEGIN
  PERFORM snapshots.lock_patiently(
    against_writers => ARRAY(
      SELECT snapshots.draft_name(content)
      FROM snapshots.content_table content
      WHERE content.active
        AND (work ->> content.id::text <> 'code' OR snapshots.trigger_mark(content) IS NULL)
      ORDER BY content.id) || ARRAY(SELECT target::text FROM snapshots.unfollowed_targets() target),
    locks_live => true,
    against_all => CASE WHEN spares_copies THEN locators ELSE locators || snapshots.copies_to_change(work) END);

  -- A writer may have just given a new column a value.
  RETURN work || (
    SELECT coalesce(jsonb_object_agg(content.id, 'locked'::text), '{}')
    FROM snapshots.tables_with(work, 'in place') content
    WHERE snapshots.work_for(content) <> 'in place');
END $fn$;

-- Records what a table's derived tables are now made from. Only 'locked' work has seen to all its indexes.
CREATE FUNCTION snapshots.record_work(content snapshots.content_table, kind text) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.content_table
  SET built_from = CASE
      WHEN kind = 'locked' THEN snapshots.fingerprint(content)
      WHEN kind = 'code' THEN (built_from::jsonb - 'hasOldCode')::text
      -- It is null if the locator has refused a value meanwhile.
      WHEN built_from IS NOT NULL THEN (snapshots.fingerprint(content)::jsonb - 'indexes')::text END,
    trigger_mark = CASE WHEN kind = 'code' THEN trigger_mark ELSE snapshots.trigger_mark(content) END
  WHERE id = content.id
$fn$;

-- The caller holds the install's lock. With leaves_indexes, it takes the steps of indexes.sql afterwards.
-- Without is_last, another refresh follows in the transaction, and values may be unknown until then.
CREATE FUNCTION snapshots.refresh(baseline_is_live boolean DEFAULT true, leaves_indexes boolean DEFAULT false,
  is_last boolean DEFAULT true)
RETURNS void LANGUAGE plpgsql @canonical@ SET row_security = off AS $fn$
DECLARE
  work jsonb;
  built_beside snapshots.built_beside[];
  table_id integer;
BEGIN
  -- 1. What takes long and lets everybody go on.
  PERFORM snapshots.build_flags(), snapshots.define_locator_marks();
  work := snapshots.choose_work();
  built_beside := ARRAY(SELECT snapshots.build_beside(content.id) FROM snapshots.tables_with(work, 'beside') content);

  -- 2. What holds off writers.
  work := snapshots.lock_for_work(work, built_beside);
  PERFORM snapshots.record_routines();
  -- Before the baselines, so that the time of each is a point that can be read.
  INSERT INTO snapshots.commit (id, seq, committed_at)
  VALUES (0, 0, clock_timestamp())
  ON CONFLICT DO NOTHING;
  PERFORM snapshots.catch_up_history(built) FROM unnest(built_beside) built;
  PERFORM snapshots.rebuild(content.id, baseline_is_live) FROM snapshots.tables_with(work, 'locked') content;
  IF is_last THEN PERFORM snapshots.require_known_on_live(); END IF;

  -- 3. What holds off the readers of live too.
  PERFORM snapshots.lock_patiently('{}', false, snapshots.copies_to_change(work));
  PERFORM snapshots.alter_in_place(content.id) FROM snapshots.tables_with(work, 'in place') content;
  PERFORM snapshots.swap_copies(content) FROM snapshots.tables_with(work, 'locked') content;
  PERFORM snapshots.swap_in(built) FROM unnest(built_beside) built;

  PERFORM snapshots.build_functions(content), snapshots.record_work(content, work ->> content.id::text)
  FROM snapshots.tables_with(work, 'code', 'in place', 'beside', 'locked') content;
  -- Where a trigger was missing or disabled, catch_up then finds what was written meanwhile.
  PERFORM snapshots.attach(content)
  FROM snapshots.content_table content
  WHERE content.active AND snapshots.trigger_mark(content) IS NULL;
  PERFORM snapshots.create_trigger(target, 'cascade', event, 'snapshots.cascade_to_live')
  FROM snapshots.unfollowed_targets() target, unnest('{delete,truncate}'::text[]) event;
  PERFORM snapshots.build_steps(), snapshots.define_locator_marks();
  IF is_last THEN PERFORM snapshots.require_known_in_choices(); END IF;

  -- A boot catches up afterwards, when it holds none of these locks.
  IF NOT leaves_indexes THEN PERFORM snapshots.catch_up(); END IF;
  PERFORM snapshots.order_live_siblings(content) FROM snapshots.tables_with(work, 'locked') content;
  -- After the rest, because taking a record off live walks its graph.
  PERFORM snapshots.follow_table(content) FROM snapshots.tables_with(work, 'locked') content;
  PERFORM snapshots.follow_table(snapshots.content(built.table_id))
  FROM unnest(built_beside) built
  WHERE built.has_unlogged_rows;
  PERFORM snapshots.feed_whole_table(content.id, NULL)
  FROM snapshots.tables_with(work, 'in place', 'beside', 'locked') content;

  IF leaves_indexes THEN RETURN; END IF;
  FOREACH table_id IN ARRAY snapshots.tables_to_index() LOOP
    PERFORM snapshots.index_at_once(snapshots.content(table_id));
  END LOOP;
END $fn$;
