/** The cut that stands for "now": everything that the reading transaction can see. */
export const HEAD = '9223372036854775807';

/** The SQLSTATE of errors raised by the module's functions. Their DETAIL is JSON with the code. */
export const SNAPSHOTS_SQLSTATE = 'SN000';

/** The settings that shape a value's text. Stored text is written under these, whatever the session's are. */
export const TEXT_SETTINGS = {
  timezone: 'UTC',
  datestyle: 'ISO, MDY',
  intervalstyle: 'iso_8601',
  extra_float_digits: '1',
  bytea_output: 'hex',
};

const SET_TEXT = Object.entries(TEXT_SETTINGS).map(([name, value]) => `SET ${name} = '${value}'`);

/** For functions that turn values into text or back: the text must not depend on the session. */
export const CANONICAL = `SET search_path = pg_catalog, pg_temp ${SET_TEXT.join(' ')} SET jit = off`;

/** For functions whose plans are kept: a plan made on an empty log must still suit a full one. */
export const BY_INDEX = `SET enable_seqscan = off SET enable_bitmapscan = off SET enable_memoize = off
  SET jit = off SET plan_cache_mode = force_generic_plan`;

/**
 * Tests a record against an array of nodes. `IS TRUE` keeps the test a hash lookup: as a join it could
 * become a nested loop, because the planner takes every array for a small one.
 */
export function among(alias: string, nodes: string): string {
  return `((${alias}.table_id, ${alias}.key) IN (SELECT a.table_id, a.key FROM unnest(${nodes}) a)) IS TRUE`;
}

export const BASE_SQL = `
-- One record at one revision.
CREATE TYPE snapshots.node AS (table_id integer, key text COLLATE "C", tick bigint);

CREATE FUNCTION snapshots.fail(code text, message text, details jsonb DEFAULT '{}') RETURNS boolean
LANGUAGE plpgsql AS $fn$
BEGIN
  RAISE EXCEPTION USING ERRCODE = '${SNAPSHOTS_SQLSTATE}', MESSAGE = message,
    DETAIL = (details || jsonb_build_object('code', code))::text;
END $fn$;

CREATE FUNCTION snapshots.content(table_id integer) RETURNS snapshots.content_table
LANGUAGE plpgsql STABLE AS $fn$
DECLARE found_table snapshots.content_table;
BEGIN
  SELECT * INTO found_table FROM snapshots.content_table t WHERE t.id = table_id;
  RETURN found_table;
END $fn$;

CREATE FUNCTION snapshots.draft_name(t snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$ SELECT format('%I.%I', t.schema_name, t.table_name) $fn$;

CREATE FUNCTION snapshots.unstaged_columns(t snapshots.content_table) RETURNS text[] LANGUAGE sql IMMUTABLE AS $fn$
  SELECT ARRAY(SELECT jsonb_array_elements_text(t.config -> 'unstaged'))
$fn$;

-- Whether a table holds the links of an unversioned entity, which the live site may write.
CREATE FUNCTION snapshots.is_open_link(t snapshots.content_table) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT t.config ? 'isOpenLink'
$fn$;

-- The role that sent the statement, also inside a function that runs with the installer's rights.
CREATE FUNCTION snapshots.caller() RETURNS name LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(nullif(current_setting('role'), 'none')::name, session_user)
$fn$;

-- For a function that runs with the installer's rights: refuses the role of a public site, which may call it too.
CREATE FUNCTION snapshots.require_application() RETURNS void LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT has_table_privilege(snapshots.caller(), 'snapshots.revision', 'SELECT') THEN
    PERFORM snapshots.fail('FORBIDDEN', format('The role %I has no right to the history. '
      'Give it one with "nestjs-snapshots install --grant".', snapshots.caller()));
  END IF;
END $fn$;

CREATE FUNCTION snapshots.subject(table_id integer, key text, data jsonb) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  naming text[] := snapshots.naming(table_id, data);
  subject jsonb := jsonb_build_object('table', table_id, 'key', key, 'type', naming[1], 'title', naming[2]);
BEGIN
  IF data IS NULL OR snapshots.sees_all(ARRAY[table_id]) THEN RETURN subject; END IF;
  RETURN snapshots.limited_subject(subject, table_id, data);
END $fn$;

CREATE FUNCTION snapshots.label(table_id integer, key text) RETURNS text
LANGUAGE sql STABLE AS $fn$ SELECT (snapshots.content(table_id)).type || ' ' || key $fn$;

-- The SQL for a record's key, given the SQL for the text of each key column.
CREATE FUNCTION snapshots.key_sql(parts text[]) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT CASE WHEN cardinality(parts) = 1 THEN format('(%s)', parts[1])
    ELSE format('(jsonb_build_array(%s)::text)', array_to_string(parts, ', ')) END
$fn$;

-- Fills each {hole} of a template, in one pass, so that what is put in is never taken for a hole.
CREATE FUNCTION snapshots.render(template text, holes jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $fn$
BEGIN
  RETURN (
    SELECT string_agg(coalesce(holes ->> btrim(piece.text[1], '{}'), piece.text[2], piece.text[1]), '' ORDER BY piece.place)
    FROM regexp_matches(template, '([{][a-z_]+[}])|([^{]+|[{])', 'g') WITH ORDINALITY piece(text, place));
END $fn$;

-- Applies a format() pattern to each name, in order.
CREATE FUNCTION snapshots.each(pattern text, names text[]) RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT ARRAY(SELECT format(pattern, n.name) FROM unnest(names) WITH ORDINALITY n(name, i) ORDER BY n.i)
$fn$;
`;
