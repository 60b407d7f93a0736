-- What PostgreSQL's catalog says of row-level security. These functions stand in `snapshots_past`, which every
-- role may use, because a role that has no right to the history needs them to read in a stage.

GRANT USAGE ON SCHEMA "@schema@_past" TO PUBLIC;

-- The policies that decide which rows can be read, each with the columns of the table that it uses.
-- Names in a condition are spelt for the caller's search_path.
CREATE FUNCTION snapshots_past.read_policies(relation oid)
RETURNS TABLE (name text, is_permissive boolean, roles oid[], condition text, columns text[])
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN QUERY
    SELECT policy.polname::text, policy.polpermissive, policy.polroles, written.condition, ARRAY(
      SELECT attribute.attname::text
      FROM pg_attribute attribute
      WHERE attribute.attrelid = relation
        AND NOT attribute.attisdropped
        AND (
          -- The catalog also lists the columns of WITH CHECK, so the name must be in the condition too.
          strpos(written.condition, quote_ident(attribute.attname)) > 0 AND EXISTS (
            SELECT FROM pg_depend used
            WHERE used.classid = 'pg_policy'::regclass AND used.objid = policy.oid
              AND used.refobjid = relation AND used.refobjsubid = attribute.attnum)
          -- The catalog does not list the columns of a whole row.
          OR attribute.attnum > 0 AND strpos(written.condition, quote_ident(class.relname) || '.*') > 0))
    FROM pg_class class
    JOIN pg_policy policy ON policy.polrelid = class.oid
    CROSS JOIN pg_get_expr(policy.polqual, relation) written(condition)
    WHERE class.oid = relation
      AND class.relrowsecurity
      AND policy.polcmd IN ('r', '*')
      AND policy.polqual IS NOT NULL
    ORDER BY policy.polname;
END $fn$;

-- The condition that a row must meet for a role to read it. Null if the role reads every row.
CREATE FUNCTION snapshots_past.row_filter(relation oid, reader name) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT EXISTS (
    SELECT FROM pg_class class, pg_roles role
    WHERE class.oid = relation AND role.rolname = reader
      AND class.relrowsecurity
      AND NOT role.rolsuper
      AND NOT role.rolbypassrls
      AND (class.relforcerowsecurity OR NOT pg_has_role(reader, class.relowner, 'USAGE'))
  ) THEN
    RETURN NULL;
  END IF;

  -- One permissive policy must hold, and every restrictive one.
  RETURN (
    SELECT concat_ws(' AND ',
      '(' || coalesce(
        string_agg('(' || policy.condition || ')', ' OR ') FILTER (WHERE policy.is_permissive),
        'false') || ')',
      string_agg('(' || policy.condition || ')', ' AND ') FILTER (WHERE NOT policy.is_permissive))
    FROM snapshots_past.read_policies(relation) policy
    WHERE EXISTS (
      SELECT FROM unnest(policy.roles) named(role)
      -- Role 0 is PUBLIC.
      WHERE CASE WHEN named.role = 0 THEN true ELSE pg_has_role(reader, named.role, 'USAGE') END));
END $fn$;

-- Why a table's policies cannot be applied to its history, in which only these columns hold true values. Else null.
CREATE FUNCTION snapshots_past.policy_problem(relation oid, usable_columns text[]) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN (
    SELECT format('The policy %I on %s cannot be applied outside the draft: it uses the column %I, whose changes '
        'the history does not record. Take the column out of exclude and ignore, or out of the policy. '
        'If the column is new, boot the application again.', policy.name, relation::regclass, used.name)
    FROM snapshots_past.read_policies(relation) policy, unnest(policy.columns) used(name)
    WHERE used.name <> ALL (usable_columns)
    LIMIT 1);
END $fn$;
