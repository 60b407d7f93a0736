import { HEAD } from '../database/base.sql.js';

const committed = (alias: string): string =>
  `(cut = ${HEAD} OR (SELECT c.seq FROM snapshots.commit c WHERE c.id = ${alias}.commit_id) <= cut)`;

/** Reading one record from the log. The SQL functions are inlined into their callers. */
export const STATE_SQL = `
CREATE FUNCTION snapshots.head(of_table integer, of_key text) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.revision r WHERE r.table_id = of_table AND r.key = of_key ORDER BY r.tick DESC LIMIT 1
$fn$;

CREATE FUNCTION snapshots.revision_at(of_table integer, of_key text, at_tick bigint) RETURNS SETOF snapshots.revision
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.revision r WHERE r.table_id = of_table AND r.key = of_key AND r.tick = at_tick LIMIT 1
$fn$;

-- The record's revision at a point, if it has one. A tick is below its commit's seq, so the cut bounds the scan.
CREATE FUNCTION snapshots.state(of_table integer, of_key text, live boolean, cut bigint)
RETURNS SETOF snapshots.revision LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.revision r
  WHERE r.table_id = of_table AND r.key = of_key
    AND r.tick <= CASE WHEN live AND snapshots.is_staged(of_table) THEN (
        SELECT p.revision FROM snapshots.publication p
        WHERE p.table_id = of_table AND p.key = of_key AND p.tick <= cut AND ${committed('p')}
        ORDER BY p.tick DESC LIMIT 1
      ) ELSE cut END
    AND (live AND snapshots.is_staged(of_table) OR ${committed('r')})
  ORDER BY r.tick DESC LIMIT 1
$fn$;

-- Whether two states of a record hold the same content, by today's columns.
CREATE FUNCTION snapshots.same(table_id integer, one jsonb, other jsonb) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
DECLARE t snapshots.content_table := snapshots.content(table_id);
BEGIN
  RETURN jsonb_strip_nulls(t.fill || one) - t.uncompared = jsonb_strip_nulls(t.fill || other) - t.uncompared;
END $fn$;

CREATE FUNCTION snapshots.require(of_table integer, of_key text) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE latest snapshots.revision;
BEGIN
  SELECT * INTO latest FROM snapshots.head(of_table, of_key);
  -- A hidden record gets the same answer as one that never was.
  IF NOT FOUND OR NOT snapshots.may_see_record(of_table, of_key) THEN
    PERFORM snapshots.fail('NOT_FOUND', format('%s does not exist and has no history. Check the id. If it was '
      'saved in a transaction that is still open, pass that transaction''s manager.', snapshots.label(of_table, of_key)));
  END IF;
  RETURN latest;
END $fn$;

-- A stored value as a column's type. One that does not fit is an error if there is a complaint, else null.
CREATE FUNCTION snapshots.fit(value text, sample anyelement, complaint text) RETURNS anyelement
LANGUAGE plpgsql STABLE AS $fn$
DECLARE typed ALIAS FOR $0;
BEGIN
  typed := value;
  RETURN typed;
EXCEPTION WHEN data_exception OR syntax_error THEN
  IF complaint IS NOT NULL THEN PERFORM snapshots.fail('TYPE_MISMATCH', complaint); END IF;
  RETURN NULL;
END $fn$;

CREATE FUNCTION snapshots.misfit(t snapshots.content_table, c snapshots.content_column) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT format('Stored values of %s.%s do not fit its type, %s. Convert them with '
    'changeType(%L, %L, ...) in a SnapshotMigration.', t.type, c.name, c.type, t.table_name, c.name)
$fn$;

-- The SQL for a column's text in r.data. A revision from before the column was added gets its fill.
CREATE FUNCTION snapshots.text_sql(t snapshots.content_table, name text) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN name = ANY (t.excluded) THEN 'NULL::text'
    WHEN t.fill ->> name IS NULL THEN format('(r.data ->> %L)', name)
    ELSE format('(CASE WHEN r.data ? %1$L THEN r.data ->> %1$L ELSE %2$L END)', name, t.fill ->> name) END
$fn$;

CREATE FUNCTION snapshots.value_sql(t snapshots.content_table, c snapshots.content_column) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN c.fits THEN format('%s::%s', snapshots.text_sql(t, c.name), c.read_type)
    ELSE format('snapshots.fit(%s, NULL::%s, %L)', snapshots.text_sql(t, c.name), c.read_type, snapshots.misfit(t, c))
  END || c.collated
$fn$;

CREATE FUNCTION snapshots.current_columns(of_table integer) RETURNS SETOF snapshots.content_column
LANGUAGE sql STABLE AS $fn$
  SELECT * FROM snapshots.content_column c WHERE c.table_id = of_table AND NOT c.dropped ORDER BY c.ordinal
$fn$;

-- The typed select list over r.data.
CREATE FUNCTION snapshots.row_sql(t snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT string_agg(format('%s AS %I', snapshots.value_sql(t, c), c.name), ', ' ORDER BY c.ordinal)
  FROM snapshots.current_columns(t.id) c
$fn$;
`;
