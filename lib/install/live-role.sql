-- Rights for the role of a public site, which PostgreSQL itself keeps from the draft and the history.

-- The versioned tables, the revisions, and every view that is built on any of these.
-- A view runs with its owner's rights, so it would show the draft or the history.
CREATE FUNCTION snapshots.draft_relations() RETURNS SETOF oid LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE tainted(relation) AS (
    SELECT part
    FROM snapshots.content_table content,
      snapshots.draft_of(content) draft,
      snapshots.partitions_of(draft.relation) part
    WHERE content.active
    UNION
    SELECT unnest(ARRAY['snapshots.stored_revision', 'snapshots.large_value']::regclass[])
    UNION
    SELECT rule.ev_class
    FROM tainted
    JOIN pg_depend used ON used.refclassid = 'pg_class'::regclass AND used.refobjid = tainted.relation
    -- An ev_type of 1 is a rule for SELECT, which is what a view is.
    JOIN pg_rewrite rule ON used.classid = 'pg_rewrite'::regclass AND rule.oid = used.objid AND rule.ev_type = '1'
  )
  SELECT relation FROM tainted
$fn$;

-- Fails if the role can read the draft or the history. It may have the key and the unstaged columns, to write those.
CREATE FUNCTION snapshots.check_live_role(role_name text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  readable regclass;
BEGIN
  SELECT tainted.relation INTO readable
  FROM snapshots.draft_relations() tainted(relation)
  JOIN pg_attribute attribute
    ON attribute.attrelid = tainted.relation AND attribute.attnum > 0 AND NOT attribute.attisdropped
  WHERE has_column_privilege(role_name, tainted.relation, attribute.attnum, 'SELECT')
    AND tainted.relation <> ALL (ARRAY['snapshots.snapshot_view', 'snapshots.snapshot_item_view']::regclass[])
    AND NOT EXISTS (
      SELECT FROM snapshots.content_table content, snapshots.draft_of(content) draft
      WHERE draft.relation = tainted.relation
        AND CASE
          WHEN NOT content.staged
            THEN attribute.attname <> ALL (content.excluded)
          WHEN snapshots.unstaged_columns(content) <> '{}'
            THEN attribute.attname = ANY (content.key_columns || content.ignored) END)
  LIMIT 1;

  IF FOUND THEN
    PERFORM snapshots.fail('INVALID_ARGUMENT', format(
      'The role %I can read %s, which shows the draft or the history. '
      'Revoke that right, also from PUBLIC and from the roles that it belongs to, or use a new role.',
      role_name, readable));
  END IF;
END $fn$;

-- Gives the role what it may have of a versioned table itself: all of an open link, and the right to read a table
-- that is always live, but for its excluded columns.
CREATE FUNCTION snapshots.grant_live_table(content snapshots.content_table, role_name text) RETURNS void
LANGUAGE plpgsql AS $fn$
DECLARE
  column_list text;
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %I TO %I', content.schema_name, role_name);

  IF snapshots.is_open_link(content) THEN
    PERFORM snapshots.grant_table(snapshots.draft_name(content)::regclass, role_name);
  ELSIF NOT content.staged THEN
    SELECT string_agg(quote_ident(stored_column.name), ', ') INTO column_list
    FROM snapshots.current_columns(content.id) stored_column
    WHERE stored_column.name <> ALL (content.excluded);
    EXECUTE format('GRANT SELECT (%s) ON %s TO %I', column_list, snapshots.draft_name(content), role_name);
  END IF;
END $fn$;

-- Lets a role read live and the released copies, and use those of the application's tables that show no draft.
-- The tables are given as entries of the model.
CREATE FUNCTION snapshots.grant_live_to(role_name text, tables jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  unversioned regclass;
BEGIN
  PERFORM snapshots.require_role(role_name);
  PERFORM snapshots.check_live_role(role_name);

  -- Boot reads the model from these tables. They hold no content.
  EXECUTE format('GRANT USAGE ON SCHEMA "@schema@" TO %I', role_name);
  EXECUTE format('GRANT SELECT ON snapshots.migration, snapshots.installation, snapshots.content_table, '
    'snapshots.content_column, snapshots.ownership TO %I', role_name);
  PERFORM snapshots.share_functions(role_name);

  PERFORM snapshots.share('@schema@_live', role_name, 'SELECT');
  PERFORM snapshots.share(snapshots.release_schema(release.id), role_name, 'SELECT')
  FROM snapshots.release
  WHERE release.copied AND release.released_at IS NOT NULL;

  PERFORM snapshots.grant_live_table(content, role_name)
  FROM snapshots.content_table content
  WHERE content.active;

  FOR unversioned IN
    SELECT class.oid
    FROM jsonb_array_elements(tables) entry
    JOIN pg_class class ON class.oid = snapshots.relation_of(entry)
    WHERE class.relnamespace <> '"@schema@"'::regnamespace
      AND class.oid NOT IN (SELECT snapshots.draft_relations())
  LOOP
    PERFORM snapshots.grant_table(unversioned, role_name);
  END LOOP;
END $fn$;
