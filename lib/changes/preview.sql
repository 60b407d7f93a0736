-- A preview is the plan of a publish, laid over live. Only its choices are stored. The plan depends on live, so it is
-- made when it is read. That writes nothing, unless it needs a mixed row that prepare_previews has not stored.
-- It takes no notice of rights: the statements that read the preview do.
-- Requires: ignored-columns.sql

-- The holder of the choices of a batch, or else of the preview whose token has this hash. Its stamp changes whenever
-- what they lay over live may have. The stamp is null if there is no telling, and both are if there is no such holder.
CREATE FUNCTION snapshots.previewed_holder(of_batch bigint, of_hash text, OUT holder bigint, OUT stamp text)
LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  own_version bigint;
BEGIN
  holder := coalesce(of_batch, (
    SELECT coalesce(preview.batch_id, preview.id)
    FROM snapshots.preview
    WHERE preview.token_hash = of_hash
      AND preview.expires_at > statement_timestamp()));

  SELECT batch.version INTO own_version FROM snapshots.batch WHERE batch.id = holder;
  IF NOT FOUND THEN
    -- One that follows the draft has no version. One whose record has been erased has no choice.
    SELECT CASE WHEN kept.cut IS DISTINCT FROM @now@ THEN kept.tick END INTO own_version
    FROM snapshots.choice kept
    WHERE kept.holder = previewed_holder.holder
      AND of_batch IS NULL;
    IF NOT FOUND THEN holder := NULL; END IF;
  END IF;

  -- A record that is always live can keep another on live, and changes with no publish.
  SELECT own_version || ' ' || installation.live_changes INTO stamp
  FROM snapshots.installation
  WHERE NOT EXISTS (
    SELECT FROM snapshots.ownership
    WHERE NOT snapshots.is_staged(ownership.owner_table)
      AND snapshots.is_staged(ownership.owned_table));
END $fn$;

-- Holds a plan as an overlay, and returns its cut. It fails where writing the plan would break live.
CREATE FUNCTION snapshots.hold_checked_plan(plan snapshots.live_plan) RETURNS bigint LANGUAGE plpgsql AS $fn$
DECLARE
  held_cut bigint := snapshots.hold_overlay(plan.changes);
BEGIN
  PERFORM snapshots.check_live(
    snapshots.row_changes(plan.changes, true, @now@), plan.source_live, plan.source_cut, cut => held_cut);
  RETURN held_cut;
END $fn$;

-- The plan of a holder's choices, as a publish with force would make it. A published batch changes nothing.
CREATE FUNCTION snapshots.plan_holder(its_holder bigint, limits snapshots.limits) RETURNS snapshots.live_plan
LANGUAGE sql AS $fn$
  SELECT snapshots.plan_choices(CASE
    WHEN EXISTS (SELECT FROM snapshots.batch WHERE id = its_holder AND published_at IS NOT NULL) THEN '{}'
    ELSE snapshots.choices_of(its_holder) END, limits)
$fn$;

-- The same for a preview, which has a limit.
CREATE FUNCTION snapshots.plan_preview(its_holder bigint, limits snapshots.limits) RETURNS snapshots.live_plan
LANGUAGE plpgsql AS $fn$
DECLARE
  -- They are sent with every statement that reads their table.
  most constant integer := 50000;
  plan snapshots.live_plan := snapshots.plan_holder(its_holder, limits);
BEGIN
  IF cardinality(plan.changes) > most THEN
    PERFORM snapshots.fail('LIMIT_EXCEEDED', format('This would change %s records and links on live, and a preview '
      'shows at most %s. Preview a smaller part.', cardinality(plan.changes), most));
  END IF;
  RETURN plan;
END $fn$;

-- A held overlay by table, each as the parameter of its function preview_<id>: see stages/preview-tables.sql.
CREATE FUNCTION snapshots.laid_by_table(held_cut bigint, plan snapshots.live_plan) RETURNS jsonb
LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(jsonb_object_agg(reader.id, changed.laid::text), '{}')
  FROM (
    SELECT change.table_id, jsonb_object_agg(change.key, change.tick) AS laid
    FROM (
      SELECT table_id, key, to_jsonb(tick) AS tick FROM snapshots.held_records(held_cut)
      UNION ALL
      SELECT content.id, chr(1), derived
      FROM snapshots.deriving_tables() content,
        snapshots.derived_values(content, plan, snapshots.row_changes(plan.changes, true, @now@), held_cut) derived
      -- They are read from the draft, with the caller's rights.
      WHERE snapshots.sees_all(ARRAY[content.id])
        AND derived IS NOT NULL
    ) change
    GROUP BY change.table_id
  ) changed,
    unnest(ARRAY[changed.table_id, (snapshots.bookkept_tree(snapshots.content(changed.table_id))).closure_table])
      reader(id)
  WHERE reader.id IS NOT NULL
$fn$;

-- Returns { stamp, cut, tables }, or { stamp } if that is the known one, or null if there is no such batch or preview.
-- The stamp is read before the plan. If live changes in between, the next read finds another stamp and plans again.
CREATE FUNCTION snapshots.read_preview(of_batch bigint, of_hash text, known_stamp text, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  previewed record := snapshots.previewed_holder(of_batch, of_hash);
  plan snapshots.live_plan;
  held_cut bigint;
BEGIN
  IF previewed.holder IS NULL THEN RETURN NULL; END IF;
  IF previewed.stamp = known_stamp THEN RETURN jsonb_build_object('stamp', known_stamp); END IF;

  PERFORM snapshots.settle();
  plan := snapshots.plan_preview(previewed.holder, limits);
  held_cut := snapshots.hold_checked_plan(plan);
  RETURN jsonb_build_object(
    'stamp', previewed.stamp,
    'cut', held_cut::text,
    'tables', snapshots.laid_by_table(held_cut, plan));
END $fn$;

-- Removes the previews that have expired or were revoked, and so lets go of what they pinned.
CREATE FUNCTION snapshots.drop_expired_previews() RETURNS void LANGUAGE sql AS $fn$
  WITH expired AS (DELETE FROM snapshots.preview WHERE expires_at <= statement_timestamp() RETURNING id)
  DELETE FROM snapshots.choice WHERE holder IN (SELECT id FROM expired)
$fn$;

-- After a plan is written: plans again each other choice that has one of its records. That stores the rows in which
-- it now mixes with live, so that a reader who may not write finds them. A choice that fails says so when read.
CREATE FUNCTION snapshots.prepare_previews(plan snapshots.live_plan) RETURNS void LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  above snapshots.node[];
  touched record;
BEGIN
  IF NOT EXISTS (SELECT FROM snapshots.choice WHERE cut IS DISTINCT FROM @now@) THEN RETURN; END IF;

  above := snapshots.walk_up(
    ARRAY(SELECT change FROM unnest(plan.changes) change WHERE change.tick IS NOT NULL), true, @now@, @no_limits@);
  FOR touched IN
    SELECT kept.holder, array_agg((node.table_id, node.key, NULL)::snapshots.node) AS roots
    FROM unnest(above) node
    JOIN snapshots.choice kept USING (table_id, key)
    WHERE kept.cut IS DISTINCT FROM @now@
      AND (kept.chosen_at IN (SELECT chosen_at FROM unnest(plan.choices))) IS NOT TRUE
    GROUP BY kept.holder
  LOOP
    BEGIN
      PERFORM snapshots.plan_choices(ARRAY(
        SELECT choice
        FROM unnest(snapshots.choices_of(touched.holder)) choice
        WHERE (choice.table_id, choice.key) IN (SELECT table_id, key FROM unnest(touched.roots))), @no_limits@);
    EXCEPTION WHEN SQLSTATE '@error_state@' THEN
      CONTINUE;
    END;
  END LOOP;
END $fn$;
