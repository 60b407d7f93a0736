-- What a batch or a preview lays over live. That depends on live, so it is worked out when it is read, and reading it
-- writes nothing. It takes no notice of rights: the statements that read the preview do.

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

-- The records that a holder's choices would change on live. A batch that is published changes none.
-- It fails if they would make a cycle.
CREATE FUNCTION snapshots.previewed_changes(its_holder bigint, limits snapshots.limits) RETURNS snapshots.node[]
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  laying snapshots.laying := snapshots.over_live(limits);
  choices snapshots.chosen[] := snapshots.choices_of(its_holder);
  laid snapshots.node[];
BEGIN
  IF EXISTS (SELECT FROM snapshots.batch WHERE id = its_holder AND published_at IS NOT NULL) THEN
    RETURN '{}'::snapshots.node[];
  END IF;
  laid := snapshots.lay(snapshots.compare_choices(choices, laying), laying);

  PERFORM snapshots.refuse_laid_cycles(content, snapshots.laid_changes(changed.nodes, laying), laying, choices,
    format('snapshots_past.preview_%s(%L)', content.id, changed.ticks), 'Preview them together, in a batch.')
  FROM (
    SELECT node.table_id, array_agg(node) AS nodes, jsonb_object_agg(node.key, node.tick) AS ticks
    FROM unnest(laid) node
    GROUP BY node.table_id
  ) changed, snapshots.content(changed.table_id) content
  WHERE content.active AND EXISTS (SELECT FROM snapshots.trees_of(content));
  RETURN laid;
END $fn$;

-- Those changes by table, each as the parameter of its function preview_<id>: see stages/preview-tables.sql.
CREATE FUNCTION snapshots.laid_by_table(changes snapshots.node[]) RETURNS jsonb LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  -- They are sent with every statement that reads their table.
  most constant integer := 50000;
BEGIN
  IF cardinality(changes) > most THEN
    PERFORM snapshots.fail('LIMIT_EXCEEDED', format('This would change %s records and links on live, and a preview '
      'shows at most %s. Preview a smaller part.', cardinality(changes), most));
  END IF;

  RETURN (
    SELECT coalesce(jsonb_object_agg(reader.id, changed.laid::text), '{}')
    FROM (
      SELECT change.table_id, jsonb_object_agg(change.key, change.tick) AS laid
      FROM unnest(changes) change
      GROUP BY change.table_id
    ) changed,
      unnest(ARRAY[changed.table_id, (snapshots.bookkept_tree(snapshots.content(changed.table_id))).closure_table])
        reader(id)
    WHERE reader.id IS NOT NULL);
END $fn$;

-- Returns { stamp, tables }, or { stamp } if that is the known one, or null if there is no such batch or preview.
CREATE FUNCTION snapshots.read_preview(of_batch bigint, of_hash text, known_stamp text, limits snapshots.limits)
RETURNS jsonb LANGUAGE plpgsql AS $fn$
BEGIN
  IF known_stamp = (snapshots.previewed_holder(of_batch, of_hash)).stamp THEN
    RETURN jsonb_build_object('stamp', known_stamp);
  END IF;

  PERFORM snapshots.settle();
  -- One statement, so that the stamp is that of these changes.
  RETURN (
    SELECT jsonb_build_object(
      'stamp', previewed.stamp,
      'tables', snapshots.laid_by_table(snapshots.previewed_changes(previewed.holder, limits)))
    FROM snapshots.previewed_holder(of_batch, of_hash) previewed
    WHERE previewed.holder IS NOT NULL);
END $fn$;

-- The same as a stored overlay, for one call of the module's own, such as a diff. Returns its cut, or null.
CREATE FUNCTION snapshots.store_preview(of_batch bigint, of_hash text, limits snapshots.limits) RETURNS bigint
LANGUAGE plpgsql AS $fn$
DECLARE
  its_holder bigint := (snapshots.previewed_holder(of_batch, of_hash)).holder;
BEGIN
  IF its_holder IS NULL THEN RETURN NULL; END IF;

  PERFORM snapshots.settle();
  IF current_setting('transaction_read_only') = 'on' THEN
    RETURN snapshots.hold_overlay(snapshots.previewed_changes(its_holder, limits));
  END IF;

  PERFORM snapshots.drop_unused_overlays();
  RETURN snapshots.store_overlay(true, @now@, snapshots.previewed_changes(its_holder, limits),
    kept_until => clock_timestamp() + interval '10 minutes');
END $fn$;

-- Removes the previews that have expired or were revoked, and so lets go of what they pinned.
CREATE FUNCTION snapshots.drop_expired_previews() RETURNS void LANGUAGE sql AS $fn$
  WITH expired AS (DELETE FROM snapshots.preview WHERE expires_at <= statement_timestamp() RETURNING id)
  DELETE FROM snapshots.choice WHERE holder IN (SELECT id FROM expired)
$fn$;
