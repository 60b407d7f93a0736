-- Giving a table's copies and its locator the indexes that the table has now.
--
-- A boot takes these steps one by one, each in a transaction of its own, so that nobody waits for a long one. Until the
-- last, the table counts as stale, so the next boot goes on after a kill. Meanwhile every answer is right, and
-- a publish checks a new unique index by itself.

-- An index that a copy or the locator should have. "definition" is what follows the table's name in CREATE INDEX. It is
-- null for an index that may need another method.
CREATE TYPE snapshots.wanted_index AS (relation regclass, prefix text, is_unique boolean, definition text);

CREATE FUNCTION snapshots.wanted_indexes(content snapshots.content_table) RETURNS SETOF snapshots.wanted_index
LANGUAGE sql STABLE AS $fn$
  SELECT copy_table::regclass,
    snapshots.index_prefix(draft_index.is_unique || draft_index.definition),
    draft_index.is_unique,
    draft_index.definition
  FROM unnest(snapshots.copy_tables(content)) copy_table, snapshots.indexes_of(content) draft_index
  WHERE draft_index.is_independent AND NOT draft_index.is_primary
  UNION
  SELECT snapshots.locator_name(content.id)::regclass,
    snapshots.index_prefix(lookup.names::text),
    false,
    CASE WHEN NOT snapshots.is_in_partial_index(content, lookup.names)
      THEN format('(%s)', array_to_string(snapshots.each('%I', lookup.names), ', ')) END
  FROM snapshots.lookups(content) lookup
$fn$;

-- Whether a table is stale in its indexes alone. It needs the canonical settings.
CREATE FUNCTION snapshots.needs_indexing(content snapshots.content_table) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN content.active AND content.built_from <> snapshots.fingerprint(content)
    THEN snapshots.work_for(content) IS NULL ELSE false END
$fn$;

-- Those tables. One that another application versions may be among them.
CREATE FUNCTION snapshots.tables_to_index() RETURNS integer[] LANGUAGE sql STABLE @canonical@ AS $fn$
  SELECT ARRAY(SELECT id FROM snapshots.content_table content WHERE snapshots.needs_indexing(content) ORDER BY id)
$fn$;

-- The next statement for a boot to run outside any transaction, as { statement, key }. It leaves out those whose key is
-- among the tried ones. Null if there is none, and { wait: true } while another instance is at it.
--
-- Two such statements on one table would deadlock. So an instance claims its turn here, for the moment until
-- PostgreSQL shows its progress. An index on a small table is left to finish_indexes, where it waits for nobody.
CREATE FUNCTION snapshots.claim_index(content snapshots.content_table, tried text[]) RETURNS jsonb
LANGUAGE plpgsql AS $fn$
DECLARE
  missing record;
BEGIN
  IF content.indexing_until > clock_timestamp() OR EXISTS (
    SELECT FROM pg_stat_progress_create_index progress
    WHERE progress.datname = current_database()
      AND progress.relid IN (SELECT wanted.relation FROM snapshots.wanted_indexes(content) wanted))
  THEN
    RETURN '{"wait": true}'::jsonb;
  END IF;

  SELECT *, wanted.relation || wanted.prefix AS key INTO missing
  FROM snapshots.wanted_indexes(content) wanted
  WHERE wanted.definition IS NOT NULL
    AND wanted.relation || wanted.prefix <> ALL (tried)
    AND NOT snapshots.has_index(wanted.relation, wanted.prefix)
    AND pg_relation_size(wanted.relation) > 1000000;
  IF NOT FOUND THEN RETURN NULL; END IF;

  PERFORM snapshots.report_progress(format('Building an index for %s on %s.', content.type, missing.relation));
  UPDATE snapshots.content_table SET indexing_until = clock_timestamp() + '5 seconds' WHERE id = content.id;
  RETURN jsonb_build_object('key', missing.key, 'statement', format('CREATE %s INDEX CONCURRENTLY %I ON %s %s',
    CASE WHEN missing.is_unique THEN 'UNIQUE' END, snapshots.index_name(missing.prefix), missing.relation,
    missing.definition));
END $fn$;

-- Drops the indexes that are no longer wanted, and those that a failed build has left.
CREATE FUNCTION snapshots.drop_surplus_indexes(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  tables text[];
  indexes text[];
BEGIN
  WITH wanted AS MATERIALIZED (SELECT * FROM snapshots.wanted_indexes(content))
  SELECT array_agg(DISTINCT derived), array_agg(present.index::text) INTO tables, indexes
  FROM unnest(snapshots.copy_tables(content) || snapshots.locator_name(content.id)) derived,
    snapshots.named_indexes(derived::regclass) present
  WHERE NOT present.is_valid
    OR (derived::regclass, present.prefix) NOT IN (SELECT wanted.relation, wanted.prefix FROM wanted);
  IF indexes IS NULL THEN RETURN; END IF;

  PERFORM snapshots.lock_patiently('{}', false, tables);
  EXECUTE format('DROP INDEX %s', array_to_string(indexes, ', '));
END $fn$;

-- The last step: builds what is still missing, drops the rest, and records that the table is in step.
CREATE FUNCTION snapshots.finish_indexes(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
DECLARE
  copy_table text;
  copy_warnings text[];
  live_warnings text[] := '{}'::text[];
BEGIN
  FOREACH copy_table IN ARRAY snapshots.copy_tables(content) LOOP
    copy_warnings := snapshots.copy_indexes(content, copy_table);
    IF copy_table::regclass = snapshots.table_name(content, true)::regclass THEN
      live_warnings := copy_warnings;
    END IF;
  END LOOP;
  PERFORM snapshots.index_locator(content, snapshots.locator_name(content.id)::regclass, lookup.names)
  FROM snapshots.lookups(content) lookup;
  PERFORM snapshots.drop_surplus_indexes(content);

  UPDATE snapshots.content_table
  SET built_from = snapshots.fingerprint(content),
    warnings = live_warnings
  WHERE id = content.id
    AND built_from IS NOT NULL;
END $fn$;

-- One step for one table, for a boot. "given" is what the step needs, as JSON. It takes the install's lock, and does
-- nothing if another instance has done the work, or if a migration has changed the table again.
CREATE FUNCTION snapshots.index_step(of_table integer, step text, given jsonb) RETURNS jsonb
LANGUAGE plpgsql @canonical@ SET row_security = off AS $fn$
DECLARE
  content snapshots.content_table;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
  content := snapshots.content(of_table);
  IF NOT snapshots.needs_indexing(content) THEN RETURN NULL; END IF;

  CASE step
    WHEN 'add columns' THEN PERFORM snapshots.add_locator_columns(content);
    WHEN 'widen' THEN RETURN to_jsonb(snapshots.widen_locator(content));
    WHEN 'narrow' THEN PERFORM snapshots.remove_narrow_rows(content, given #>> '{}');
    WHEN 'claim' THEN RETURN snapshots.claim_index(content, snapshots.texts(given));
    WHEN 'release' THEN UPDATE snapshots.content_table SET indexing_until = NULL WHERE id = of_table;
    WHEN 'drop' THEN PERFORM snapshots.drop_surplus_indexes(content);
    WHEN 'finish' THEN PERFORM snapshots.finish_indexes(content);
  END CASE;
  RETURN NULL;
END $fn$;

-- All steps at once, for work that is one transaction.
CREATE FUNCTION snapshots.index_at_once(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.add_locator_columns(content);
  PERFORM snapshots.remove_narrow_rows(content, snapshots.widen_locator(content));
  PERFORM snapshots.finish_indexes(content);
END $fn$;
