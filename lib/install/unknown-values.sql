-- Refusing to go on while live lacks a value that a plain migration gave to the draft.
--
-- Where the module cannot tell a revision's value, it stores an "unknown" one: see revisions/stored-values.sql. Reading
-- that fails, so history is refused only where it is needed. But live is served from a copy, and a batch or a schedule
-- would fail when nobody is there. For those the install fails, which leaves all as it was.

-- Makes some columns unknown in a record's revisions up to a tick, where they have the values "replaced" or are
-- unknown already. "drafted" has the values that the draft got.
CREATE FUNCTION snapshots.withhold(content snapshots.content_table, of_key text, last_tick bigint, replaced jsonb,
  drafted jsonb)
RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  stored_name text;
BEGIN
  FOR stored_name IN SELECT jsonb_object_keys(replaced) LOOP
    UPDATE snapshots.rewritable_revision revision
    SET stored_data = data || jsonb_build_object(stored_name, snapshots.unknown_value(drafted ->> stored_name, NULL))
    WHERE (table_id, key) = (content.id, of_key)
      AND tick <= last_tick
      AND ((content.fill || data) ->> stored_name IS NOT DISTINCT FROM replaced ->> stored_name
        OR snapshots.is_unknown(data -> stored_name));

    UPDATE snapshots.content_column SET fits = false WHERE table_id = content.id AND name = stored_name AND fits;
  END LOOP;
END $fn$;

-- The columns of versioned tables that have values which cannot be read.
CREATE FUNCTION snapshots.unfit_columns() RETURNS SETOF snapshots.content_column LANGUAGE sql STABLE AS $fn$
  SELECT stored_column.*
  FROM snapshots.content_column stored_column
  JOIN snapshots.content_table content ON content.id = stored_column.table_id
  WHERE content.active
    AND NOT stored_column.dropped
    AND NOT stored_column.fits
$fn$;

CREATE FUNCTION snapshots.unknown_value_warnings() RETURNS text[]
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT ARRAY(
    SELECT snapshots.misfit(snapshots.content(unfit.table_id), unfit)
    FROM snapshots.unfit_columns() unfit
    ORDER BY unfit.table_id, unfit.ordinal)
$fn$;

-- Whether a stored value is unknown, or does not fit its column's type.
CREATE FUNCTION snapshots.is_unreadable(stored jsonb, read_type text) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF snapshots.is_unknown(stored) THEN RETURN true; END IF;
  EXECUTE format('SELECT $1::%s', read_type) USING stored #>> '{}';
  RETURN false;
EXCEPTION WHEN data_exception OR syntax_error THEN
  RETURN true;
END $fn$;

-- Whether the log does not know the keys of a table's records, so that it cannot be compared with the table.
CREATE FUNCTION snapshots.has_unknown_keys(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (
    SELECT FROM snapshots.unfit_columns() unfit
    JOIN snapshots.revision USING (table_id)
    WHERE unfit.table_id = content.id
      AND unfit.name = ANY (content.key_columns)
      AND snapshots.is_unknown(revision.data -> unfit.name))
$fn$;

-- The text of a migration that gives these columns their values.
CREATE FUNCTION snapshots.mending_migration(columns snapshots.content_column[]) RETURNS text LANGUAGE sql AS $fn$
  SELECT format(E'export class ConvertHistory%s extends SnapshotMigration {\n'
      '  protected change(m: MigrationOperations): void {\n%s  }\n}',
    (extract(epoch FROM clock_timestamp()) * 1000)::bigint, string_agg(operation.line, '' ORDER BY operation.table_id))
  FROM (
    SELECT content.id AS table_id, format(E'    m.convertHistory(%s, { %s });\n',
      snapshots.name_in_migration(content),
      string_agg(format('%s: %s', to_json(unfit.name), to_json(coalesce(unfit.likely_conversion, '<expression>'))),
        ', ' ORDER BY unfit.ordinal)) AS line
    FROM unnest(columns) unfit
    JOIN snapshots.content_table content ON content.id = unfit.table_id
    GROUP BY content.id) operation
$fn$;

-- Fails if one of these revisions has a value that cannot be read. "place" says where they are needed.
CREATE FUNCTION snapshots.require_known(nodes snapshots.node[], place text) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  named_at_most constant integer := 20;
  refused record;
BEGIN
  WITH lacking AS MATERIALIZED (
    SELECT DISTINCT unfit.table_id, unfit.name, node.key
    FROM unnest(nodes) node
    JOIN snapshots.unfit_columns() unfit USING (table_id)
    CROSS JOIN snapshots.content(node.table_id) content
    CROSS JOIN snapshots.revision_at(node.table_id, node.key, node.tick) revision
    WHERE snapshots.is_unreadable((content.fill || revision.data) -> unfit.name, unfit.read_type)
  ),
  record AS (SELECT DISTINCT table_id, key FROM lacking),
  named AS (SELECT * FROM record ORDER BY table_id, length(key), key LIMIT named_at_most)
  SELECT (SELECT count(*) FROM record) AS total,
    (SELECT string_agg(snapshots.label(table_id, key), ', ') FROM named) AS labels,
    (SELECT jsonb_agg(jsonb_build_object('type', (snapshots.content(table_id)).type, 'key', key))
      FROM named) AS records,
    (SELECT string_agg(DISTINCT (snapshots.content(table_id)).type || '.' || name, ', ') FROM lacking) AS names,
    snapshots.mending_migration(ARRAY(
      SELECT unfit FROM snapshots.unfit_columns() unfit
      -- A batch may need the others.
      WHERE unfit.likely_conversion IS NOT NULL
        OR (unfit.table_id, unfit.name) IN (SELECT table_id, name FROM lacking))) AS migration
  INTO refused;
  IF refused.total = 0 THEN RETURN; END IF;

  PERFORM snapshots.fail('TYPE_MISMATCH', format(
    E'A migration has changed %s in the draft. The module cannot tell the right value %s for %s%s: the old one would '
    'be wrong, and the new one may come from a pending change. Live and the history are as they were. Run this '
    'migration next, with the SQL that gives the new value from a row''s old values. If it is a '
    'SnapshotMigration that has failed here, add the operation to that one instead.\n\n%s',
    refused.names, place, refused.labels,
    CASE WHEN refused.total > named_at_most THEN format(' and %s more', refused.total - named_at_most) END,
    refused.migration), jsonb_build_object('records', refused.records, 'migration', refused.migration));
END $fn$;

CREATE FUNCTION snapshots.require_known_on_live() RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.require_known(ARRAY(
    SELECT (on_live.table_id, on_live.key, on_live.tick)::snapshots.node
    FROM snapshots.all_keys(ARRAY(SELECT DISTINCT table_id FROM snapshots.unfit_columns())) logged,
      snapshots.state(logged.table_id, logged.key, true, @now@) on_live
    WHERE on_live.present), 'on live')
$fn$;

-- Other tables refer to these keys, and the migration that the error prints must convert them too.
CREATE FUNCTION snapshots.require_known_keys(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF NOT snapshots.has_unknown_keys(content) THEN RETURN; END IF;
  PERFORM snapshots.sync_columns(other.id)
  FROM snapshots.content_table other
  WHERE CASE WHEN other.active AND other.id <> content.id THEN snapshots.converted_columns(other.id) <> '{}' END;

  PERFORM snapshots.require_known(ARRAY(
    SELECT (table_id, key, tick)::snapshots.node
    FROM snapshots.revision
    WHERE table_id IN (SELECT table_id FROM snapshots.unfit_columns())), 'in the history');
END $fn$;

-- The publishes that wait in a batch or a schedule, each with the point that was chosen.
CREATE FUNCTION snapshots.waiting_choices() RETURNS TABLE (table_id integer, key text, live boolean, cut bigint)
LANGUAGE sql STABLE AS $fn$
  SELECT choice.table_id, choice.key, choice.live, snapshots.sealed_cut(choice.cut, choice.commit_id)
  FROM snapshots.choice
  WHERE choice.action = 'publish'
    AND choice.cut IS DISTINCT FROM @now@
    AND (choice.holder IN (SELECT id FROM snapshots.batch WHERE published_at IS NULL)
      OR choice.holder IN (SELECT id FROM snapshots.schedule WHERE state = 'pending'))
$fn$;

-- It walks graphs, so the locators must be up to date.
CREATE FUNCTION snapshots.require_known_in_choices() RETURNS void LANGUAGE sql AS $fn$
  SELECT snapshots.require_known(ARRAY(
    SELECT member
    FROM snapshots.waiting_choices() choice,
      snapshots.state(choice.table_id, choice.key, choice.live, choice.cut) root,
      unnest(snapshots.walk_down(ARRAY[(root.table_id, root.key, root.tick)::snapshots.node], choice.live, choice.cut,
        @no_limits@)) member
    WHERE root.alive
  ), 'in a batch or a schedule that waits')
  WHERE EXISTS (SELECT FROM snapshots.unfit_columns())
$fn$;
