-- Rights for the role of a public site, which PostgreSQL itself keeps from the draft and the history.

-- A view runs with its owner's rights, so one that is built on any of these would show the draft or the history.
CREATE FUNCTION snapshots.draft_relations() RETURNS SETOF oid LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE tainted(relation) AS (
    SELECT part
    FROM snapshots.content_table t, snapshots.draft_of(t) draft, snapshots.partitions_of(draft.relation) part
    WHERE t.active
    UNION
    SELECT 'snapshots.revision'::regclass::oid
    UNION
    SELECT rule.ev_class
    FROM tainted
    JOIN pg_depend used ON used.refclassid = 'pg_class'::regclass AND used.refobjid = tainted.relation
    JOIN pg_rewrite rule ON used.classid = 'pg_rewrite'::regclass AND rule.oid = used.objid AND rule.ev_type = '1'
  )
  SELECT relation FROM tainted
$fn$;

-- Fails if the role can read the draft or the history. It may have the key and the unstaged columns, to write those.
CREATE FUNCTION snapshots.check_live_role(role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE readable regclass;
BEGIN
  SELECT tainted.relation INTO readable
  FROM snapshots.draft_relations() tainted(relation)
  JOIN pg_attribute attribute ON attribute.attrelid = tainted.relation AND attribute.attnum > 0 AND NOT attribute.attisdropped
  WHERE has_column_privilege(role_name, tainted.relation, attribute.attnum, 'SELECT')
    AND tainted.relation <> ALL (ARRAY['snapshots.snapshot_view', 'snapshots.snapshot_item_view']::regclass[])
    AND NOT EXISTS (
      SELECT FROM snapshots.content_table t, snapshots.draft_of(t) draft
      WHERE draft.relation = tainted.relation AND CASE
        WHEN NOT t.staged THEN attribute.attname <> ALL (t.excluded)
        WHEN snapshots.unstaged_columns(t) <> '{}' THEN attribute.attname = ANY (t.key_columns || t.ignored) END)
  LIMIT 1;
  IF FOUND THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format('The role %I can read %s, which shows the draft or the history. '
      'Revoke that right, also from PUBLIC and from the roles that it belongs to, or use a new role.', role_name, readable));
  END IF;
END $fn$;

-- tables: the application's own, as entries of the model.
CREATE FUNCTION snapshots.grant_live_to(role_name text, tables jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  own regclass;
  t snapshots.content_table;
BEGIN
  PERFORM snapshots.require_role(role_name), snapshots.check_live_role(role_name);

  -- Boot reads the model from these tables. They hold no content.
  EXECUTE format('GRANT USAGE ON SCHEMA "@schema@" TO %I', role_name);
  EXECUTE format('GRANT SELECT ON snapshots.migration, snapshots.installation, snapshots.content_table, '
    'snapshots.content_column, snapshots.ownership TO %I', role_name);
  PERFORM snapshots.share('@schema@_live', role_name, 'SELECT');
  PERFORM snapshots.share(snapshots.release_schema(r.id), role_name, 'SELECT')
  FROM snapshots.release r
  WHERE r.copied AND r.released_at IS NOT NULL;

  FOR t IN SELECT * FROM snapshots.content_table WHERE active LOOP
    EXECUTE format('GRANT USAGE ON SCHEMA %I TO %I', t.schema_name, role_name);
    IF snapshots.is_open_link(t) THEN
      PERFORM snapshots.grant_table(snapshots.draft_name(t)::regclass, role_name);
    ELSIF NOT t.staged THEN
      EXECUTE format('GRANT SELECT (%s) ON %s TO %I',
        (SELECT string_agg(quote_ident(c.name), ', ') FROM snapshots.current_columns(t.id) c WHERE c.name <> ALL (t.excluded)),
        snapshots.draft_name(t), role_name);
    END IF;
  END LOOP;

  FOR own IN
    SELECT class.oid
    FROM jsonb_array_elements(tables) entry
    JOIN pg_class class ON class.oid = snapshots.relation_of(entry)
    WHERE class.relnamespace <> '"@schema@"'::regnamespace
      AND class.oid NOT IN (SELECT snapshots.draft_relations())
  LOOP
    PERFORM snapshots.grant_table(own, role_name);
  END LOOP;
END $fn$;
