-- A release is a row with a cut. Only a copy, a comparison or a restore reads the content.
--
-- (bothStates) Every record's state at two points, as a and b. A state that fails the test is left out.

CREATE FUNCTION snapshots.release_schema(release_id bigint) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT '@schema@_release_' || release_id
$fn$;

CREATE FUNCTION snapshots.release_cut(r snapshots.release) RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(r.cut, (SELECT c.seq FROM snapshots.commit c WHERE c.id = r.commit_id))
$fn$;

-- The releases that the caller may know of. For the role of a public site, those that have been released.
CREATE VIEW snapshots.release_view WITH (security_barrier) AS
SELECT r.*
-- A view over a join cannot be written to.
FROM snapshots.release r, (SELECT) read_only
WHERE r.released_at IS NOT NULL OR (SELECT has_table_privilege(snapshots.caller(), 'snapshots.release', 'SELECT'));
GRANT SELECT ON snapshots.release_view TO PUBLIC;

-- For the role of a public site: fails unless a release that has been released shows this point.
CREATE FUNCTION snapshots.require_released(at_live boolean, at_cut bigint) RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT has_schema_privilege(snapshots.caller(), '@schema@_live', 'USAGE') OR NOT EXISTS (
    SELECT FROM snapshots.release r
    WHERE r.released_at IS NOT NULL AND r.live = at_live AND snapshots.release_cut(r) = at_cut
  ) THEN
    PERFORM snapshots.fail('FORBIDDEN', format('The role %I may read only live and the releases that have been released.', snapshots.caller()));
  END IF;
END $fn$;

-- A copy holds values that no longer fit their column as text, where the log would name the fault and its cure.
CREATE FUNCTION snapshots.pin_release(release_id bigint) RETURNS jsonb LANGUAGE sql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT snapshots.pin(r.live, r.cut, r.commit_id) || jsonb_build_object('fits', NOT EXISTS (
    SELECT FROM snapshots.content_table t, snapshots.current_columns(t.id) c WHERE t.active AND NOT c.fits))
  FROM snapshots.release_view r WHERE r.id = release_id
$fn$;

-- With no cut given, one made in the caller's transaction shows what that commits; any other shows this moment.
CREATE FUNCTION snapshots.create_release(request jsonb) RETURNS snapshots.release LANGUAGE plpgsql AS $fn$
DECLARE new_id bigint; at_cut bigint := request ->> 'cut'; created snapshots.release;
BEGIN
  PERFORM snapshots.lock_pruning(false);
  new_id := nextval('snapshots.clock');
  IF at_cut IS NOT NULL THEN PERFORM snapshots.readable((request -> 'live')::boolean, at_cut);
  ELSIF request -> 'joined' <> 'true' THEN at_cut := new_id;
  END IF;
  INSERT INTO snapshots.release (id, commit_id, cut, live, number, precedence, message, metadata, author, created_at)
  VALUES (new_id, snapshots.commit_id(new_id), at_cut, (request -> 'live')::boolean, request ->> 'number',
    request ->> 'precedence', request ->> 'message', request -> 'metadata', request -> 'author', clock_timestamp())
  ON CONFLICT (precedence) DO NOTHING RETURNING * INTO created;
  IF NOT FOUND THEN
    PERFORM snapshots.fail('DUPLICATE_RELEASE', format('Release %s exists already. Choose another number, or remove that release.',
      request ->> 'number'));
  END IF;
  RETURN created;
END $fn$;

-- The copying functions run with the installer's rights, so that a role without DDL rights can copy a release.
CREATE FUNCTION snapshots.begin_copy(release_id bigint) RETURNS jsonb LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
DECLARE r snapshots.release;
BEGIN
  PERFORM snapshots.require_application();
  SELECT * INTO r FROM snapshots.release WHERE id = release_id AND NOT copied FOR UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;
  IF snapshots.release_cut(r) IS NULL THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('Release %s was made in this transaction, so its content is not '
      'settled yet. Copy it after the commit, or create it with copy: true.', r.number));
  END IF;
  PERFORM snapshots.settle();
  EXECUTE format('CREATE SCHEMA %I', snapshots.release_schema(r.id));
  RETURN (SELECT coalesce(jsonb_agg(jsonb_build_object('type', t.type, 'name', format('%I.%I', snapshots.release_schema(r.id), t.copy_name),
      'select', format('SELECT %s %s', snapshots.row_sql(t), snapshots.rows_at_sql(t.id, r.live, snapshots.release_cut(r))))), '[]')
    FROM snapshots.content_table t WHERE t.active);
END $fn$;

CREATE FUNCTION snapshots.copy_release(release_id bigint) RETURNS void LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.require_application();
  PERFORM snapshots.build_copy(t, snapshots.release_schema(r.id), r.live, snapshots.release_cut(r))
  FROM snapshots.release r, snapshots.content_table t WHERE r.id = release_id AND t.active;
END $fn$;

CREATE FUNCTION snapshots.finish_copy(release_id bigint) RETURNS void LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.require_application();
  PERFORM snapshots.fail('INVALID_OPTIONS', format('The ReleaseCopier made no table for %s. Make every table of the job.', t.type))
  FROM snapshots.content_table t
  WHERE t.active AND to_regclass(format('%I.%I', snapshots.release_schema(release_id), t.copy_name)) IS NULL;
  UPDATE snapshots.release SET copied = true WHERE id = release_id;
END $fn$;

CREATE FUNCTION snapshots.remove_release(release_id bigint) RETURNS void LANGUAGE plpgsql SECURITY DEFINER
SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.require_application();
  DELETE FROM snapshots.release WHERE id = release_id;
  EXECUTE format('DROP SCHEMA IF EXISTS %I CASCADE', snapshots.release_schema(release_id));
END $fn$;

-- The records and links that differ between two points, in key order, after a given one.
CREATE FUNCTION snapshots.compare_site(from_live boolean, from_cut bigint, to_live boolean, to_cut bigint,
  first_table integer, first_key text, max_rows integer) RETURNS SETOF jsonb LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE sees_all boolean := snapshots.sees_all();
BEGIN
  PERFORM snapshots.readable(from_live, from_cut), snapshots.readable(to_live, to_cut);
  RETURN QUERY
    SELECT jsonb_build_object('subject', snapshots.subject(k.table_id, k.key, coalesce(b.data, a.data)),
      'ends', CASE WHEN snapshots.is_link(k.table_id) THEN snapshots.link_ends(k.table_id, coalesce(b.data, a.data)) END,
      'existed', a.alive IS TRUE, 'exists', b.alive IS TRUE,
      'columns', CASE WHEN a.alive AND b.alive THEN snapshots.visible_changes(k.table_id, a.data, b.data) ELSE '{}' END)
    FROM 
  (SELECT DISTINCT r.table_id, r.key FROM snapshots.revision r
    WHERE (r.table_id, r.key) >= (first_table, first_key) ORDER BY r.table_id, r.key) k
  LEFT JOIN LATERAL snapshots.state(k.table_id, k.key, from_live, from_cut) a ON sees_all OR snapshots.may_see(a.table_id, a.data)
  LEFT JOIN LATERAL snapshots.state(k.table_id, k.key, to_live, to_cut) b ON sees_all OR snapshots.may_see(b.table_id, b.data)
    WHERE CASE WHEN a.tick = b.tick OR (k.table_id, k.key) = (first_table, first_key) THEN false
      WHEN snapshots.is_link(k.table_id) AND (snapshots.content(k.table_id)).target_type IS NULL THEN false
      WHEN a.alive AND b.alive THEN NOT snapshots.same(k.table_id, a.data, b.data) ELSE a.alive OR b.alive END
    ORDER BY k.table_id, k.key LIMIT max_rows;
END $fn$;

CREATE FUNCTION snapshots.restore_draft(live boolean, cut bigint, dry_run boolean, max_items integer) RETURNS jsonb
LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  first_table constant integer := 0; first_key constant text := '';
  plan snapshots.step[]; result jsonb; name text;
BEGIN
  -- Readers go on; writers wait until the whole site is in place.
  FOR name IN SELECT snapshots.draft_name(t) FROM snapshots.content_table t WHERE t.active ORDER BY t.id LOOP
    EXECUTE format('LOCK TABLE %s IN EXCLUSIVE MODE', name);
  END LOOP;
  plan := ARRAY(SELECT s FROM (
    SELECT snapshots.step_to(a, CASE WHEN b.alive THEN b.data END) AS s FROM 
  (SELECT DISTINCT r.table_id, r.key FROM snapshots.revision r
    WHERE (r.table_id, r.key) >= (first_table, first_key) ORDER BY r.table_id, r.key) k
  LEFT JOIN LATERAL snapshots.state(k.table_id, k.key, false, @head@) a ON true
  LEFT JOIN LATERAL snapshots.state(k.table_id, k.key, live, cut) b ON true
    WHERE a.tick IS DISTINCT FROM b.tick AND k.table_id = ANY (ARRAY(SELECT t.id FROM snapshots.content_table t WHERE t.active))
    OFFSET 0) planned WHERE (s).table_id IS NOT NULL);
  PERFORM snapshots.require_visible_plan(plan, 'Restoring the release');
  result := snapshots.describe_plan(plan, max_items);
  PERFORM snapshots.apply_plan(plan, dry_run);
  RETURN result;
END $fn$;

CREATE FUNCTION snapshots.restore_live(live boolean, cut bigint, by_author jsonb, dry_run boolean, max_items integer)
RETURNS jsonb LANGUAGE plpgsql @by_index@ AS $fn$
DECLARE
  first_table constant integer := 0; first_key constant text := '';
  at_tick bigint := snapshots.lock_live();
  changes snapshots.node[]; plan snapshots.step[];
BEGIN
  SELECT array_agg((k.table_id, k.key, CASE WHEN b.alive THEN b.tick END)::snapshots.node),
    array_agg((k.table_id, k.key, NULL, CASE WHEN b.alive IS NOT TRUE THEN 'DELETED' WHEN a.alive THEN 'MODIFIED' ELSE 'RESTORED' END,
      coalesce(b.data, a.data))::snapshots.step)
  INTO changes, plan FROM 
  (SELECT DISTINCT r.table_id, r.key FROM snapshots.revision r
    WHERE (r.table_id, r.key) >= (first_table, first_key) ORDER BY r.table_id, r.key) k
  LEFT JOIN LATERAL snapshots.state(k.table_id, k.key, true, @head@) a ON true
  LEFT JOIN LATERAL snapshots.state(k.table_id, k.key, live, cut) b ON true
  WHERE k.table_id = ANY (ARRAY(SELECT t.id FROM snapshots.content_table t WHERE t.active AND t.staged))
    AND CASE WHEN a.tick = b.tick THEN false WHEN a.alive AND b.alive THEN NOT snapshots.same(k.table_id, a.data, b.data)
      ELSE a.alive OR b.alive END;
  PERFORM snapshots.require_visible_plan(plan, 'Restoring the release');
  BEGIN
    PERFORM snapshots.set_live(changes, at_tick, by_author), snapshots.apply_live(at_tick);
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
  END;
  RETURN snapshots.describe_plan(coalesce(plan, '{}'), max_items) || jsonb_build_object('tick', at_tick::text);
END $fn$;

-- The role of a public site has no right to the log. It reads a release through this, which is not inlined.
CREATE FUNCTION snapshots.build_released(t snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    CREATE FUNCTION snapshots_past.released_{id}(at_live boolean, at_cut bigint, position_in_wal pg_lsn)
    RETURNS SETOF snapshots_past.row_{id} LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS '
      SELECT snapshots.readable(at_live, at_cut, position_in_wal);
      SELECT snapshots.require_released(at_live, at_cut);
      SELECT * FROM snapshots_past.live_{id}(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM snapshots_past.draft_{id}(at_cut, NULL) WHERE NOT at_live'
  $sql$, jsonb_build_object('id', t.id));
END $fn$;
