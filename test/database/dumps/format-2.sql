--
-- PostgreSQL database dump
--


-- Dumped from database version 15.20 (Debian 15.20-0+deb12u1)
-- Dumped by pg_dump version 15.20 (Debian 15.20-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: snapshots; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA snapshots;


--
-- Name: snapshots_live; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA snapshots_live;


--
-- Name: snapshots_past; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA snapshots_past;


--
-- Name: snapshots_release_31; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA snapshots_release_31;


--
-- Name: article_kind_enum; Type: TYPE; Schema: public; Owner: -
--

CREATE TYPE public.article_kind_enum AS ENUM (
    'news',
    'essay'
);


--
-- Name: activity_entry; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.activity_entry AS (
	tick bigint,
	action text,
	author jsonb,
	created_at timestamp with time zone,
	snapshot jsonb,
	ends jsonb
);


--
-- Name: backfill_step; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.backfill_step AS (
	key text COLLATE pg_catalog."C",
	tick bigint,
	commit_id bigint,
	before jsonb,
	after jsonb
);


--
-- Name: reference; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.reference AS (
	table_id integer,
	columns text[],
	target regclass,
	target_table integer,
	referenced_columns text[],
	delete_column text
);


--
-- Name: broken_reference; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.broken_reference AS (
	reference snapshots.reference,
	key text,
	target_key text
);


--
-- Name: built_beside; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.built_beside AS (
	table_id integer,
	cut bigint,
	first_xid xid,
	seen_xids xid[],
	has_next_locator boolean,
	has_unlogged_rows boolean
);


--
-- Name: choice_conflict; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.choice_conflict AS (
	place bigint,
	table_id integer,
	key text COLLATE pg_catalog."C",
	other_place bigint
);


--
-- Name: chosen; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.chosen AS (
	action text,
	table_id integer,
	key text COLLATE pg_catalog."C",
	live boolean,
	cut bigint
);


--
-- Name: comparison; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.comparison AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	draft_tick bigint,
	live_tick bigint,
	alive boolean,
	differs boolean,
	left_graph boolean
);


--
-- Name: feed_entry; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.feed_entry AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	action text
);


--
-- Name: key_pair; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.key_pair AS (
	one_key text,
	other_key text
);


--
-- Name: limits; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.limits AS (
	records integer,
	levels integer
);


--
-- Name: node; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.node AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	tick bigint
);


--
-- Name: laying; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.laying AS (
	base_live boolean,
	base_cut bigint,
	held snapshots.node[],
	locale text,
	changes_unstaged boolean,
	limits snapshots.limits
);


--
-- Name: log_place; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.log_place AS (
	seq bigint,
	commit_id bigint,
	table_id integer,
	tick bigint,
	key text COLLATE pg_catalog."C"
);


--
-- Name: logged_key; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.logged_key AS (
	table_id integer,
	key text COLLATE pg_catalog."C"
);


--
-- Name: lost_states; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.lost_states AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	owner_table integer,
	owner_key text COLLATE pg_catalog."C",
	cuts int8multirange
);


--
-- Name: mention; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.mention AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	tick bigint,
	action text,
	covers boolean
);


--
-- Name: owned_by; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.owned_by AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	owner_table integer,
	owner_key text COLLATE pg_catalog."C"
);


--
-- Name: owners_and_links; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.owners_and_links AS (
	former_owners snapshots.node[],
	changed_links snapshots.mention[]
);


--
-- Name: ownership_end; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.ownership_end AS (
	table_id integer,
	columns text[],
	must jsonb
);


--
-- Name: pending_record; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.pending_record AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	tick bigint,
	state text
);


--
-- Name: plan_source; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.plan_source AS (
	live boolean,
	cut bigint,
	is_whole boolean,
	graph snapshots.node[]
);


--
-- Name: prune_entry; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.prune_entry AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	tick bigint,
	place tid,
	revision bigint,
	version integer,
	since bigint,
	until bigint,
	is_next boolean
);


--
-- Name: pruning; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.pruning AS (
	horizon bigint,
	keep_last integer,
	include_pending boolean,
	dry_run boolean,
	batch_size integer,
	lost_draft int8multirange
);


--
-- Name: publish_plan; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.publish_plan AS (
	changes snapshots.node[],
	replaced snapshots.node[],
	staying snapshots.node[],
	changed_roots bigint[]
);


--
-- Name: record_status; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.record_status AS (
	state text,
	etag text,
	is_live boolean,
	published_at timestamp with time zone,
	publisher jsonb
);


--
-- Name: rooted_comparison; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.rooted_comparison AS (
	root bigint,
	table_id integer,
	key text COLLATE pg_catalog."C",
	draft_tick bigint,
	live_tick bigint,
	alive boolean,
	differs boolean,
	left_graph boolean
);


--
-- Name: row_change; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.row_change AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	earlier_tick bigint,
	later_tick bigint
);


--
-- Name: step; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.step AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	operation text,
	action text,
	data jsonb
);


--
-- Name: tree; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.tree AS (
	table_id integer,
	key_columns text[],
	parent_columns text[],
	referenced_columns text[],
	is_declared boolean,
	path_column text,
	left_column text,
	right_column text,
	closure_table integer,
	descendant_columns text[],
	ancestor_columns text[]
);


--
-- Name: type_and_title; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.type_and_title AS (
	type text,
	title text
);


--
-- Name: unmatched_record; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.unmatched_record AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	draft_tick bigint,
	alive boolean,
	live_tick bigint
);


--
-- Name: unmet_value; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.unmet_value AS (
	table_id integer,
	key text,
	name text,
	wanted text,
	written text,
	is_stamp boolean
);


--
-- Name: wanted_index; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.wanted_index AS (
	relation regclass,
	prefix text,
	is_unique boolean,
	definition text
);


--
-- Name: wish; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.wish AS (
	place bigint,
	table_id integer,
	key text COLLATE pg_catalog."C",
	source_tick bigint,
	wanted_tick bigint,
	base_tick bigint,
	in_graph boolean,
	differs boolean
);


--
-- Name: enum_8c8659e8d5111fb3; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.enum_8c8659e8d5111fb3 AS ENUM (
    'news',
    'essay'
);


--
-- Name: row_1; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_1 AS (
	id integer,
	title text,
	kind snapshots_past.enum_8c8659e8d5111fb3,
	meta jsonb,
	due timestamp with time zone,
	secret text
);


--
-- Name: TYPE row_1; Type: COMMENT; Schema: snapshots_past; Owner: -
--

COMMENT ON TYPE snapshots_past.row_1 IS 'b237c226c2802462a0908dee17cb458d';


--
-- Name: row_2; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_2 AS (
	id integer,
	text text,
	"deletedAt" timestamp with time zone,
	"articleId" integer
);


--
-- Name: TYPE row_2; Type: COMMENT; Schema: snapshots_past; Owner: -
--

COMMENT ON TYPE snapshots_past.row_2 IS '3afc426f3e9c3b2a7d88087d1799651e';


--
-- Name: row_3; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_3 AS (
	scope text,
	name text,
	value text
);


--
-- Name: TYPE row_3; Type: COMMENT; Schema: snapshots_past; Owner: -
--

COMMENT ON TYPE snapshots_past.row_3 IS '67891e68fc1ac3326d5f5e9e55b0c62e';


--
-- Name: row_4; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_4 AS (
	name text
);


--
-- Name: TYPE row_4; Type: COMMENT; Schema: snapshots_past; Owner: -
--

COMMENT ON TYPE snapshots_past.row_4 IS 'ad8aa71579ddb6a7a8422104c36a0001';


--
-- Name: row_5; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_5 AS (
	"articleId" integer,
	"tagName" text
);


--
-- Name: TYPE row_5; Type: COMMENT; Schema: snapshots_past; Owner: -
--

COMMENT ON TYPE snapshots_past.row_5 IS '01e5b8d335650b5b344dea8a85d9b4e3';


--
-- Name: about_records(integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.about_records(tables integer[], keys text[]) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('records', coalesce(
    jsonb_agg("snapshots".subject(listed.table_id, listed.key, NULL) ORDER BY listed.first_place), '[]'))
  FROM (
    SELECT given.table_id, given.key, min(given.place) AS first_place
    FROM unnest(tables, keys) WITH ORDINALITY given(table_id, key, place)
    WHERE given.table_id IS NOT NULL AND given.key IS NOT NULL
    GROUP BY given.table_id, given.key
  ) listed
  WHERE "snapshots".may_see_record(listed.table_id, listed.key)
$$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: revision; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.revision (
    tick bigint NOT NULL,
    commit_id bigint NOT NULL,
    table_id integer NOT NULL,
    version integer NOT NULL,
    alive boolean NOT NULL,
    present boolean NOT NULL,
    action text NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    author jsonb,
    data jsonb NOT NULL,
    context_number integer
);


--
-- Name: action_of(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.action_of(revision snapshots.revision) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN NOT "snapshots".is_link(revision.table_id) THEN revision.action
    WHEN revision.alive THEN 'ADDED'
    ELSE 'REMOVED'
  END
$$;


--
-- Name: activity(integer[], text[], bigint[], bigint[], boolean, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.activity(tables integer[], keys text[], after_ticks bigint[], last_ticks bigint[], pending boolean, from_cut bigint, to_cut bigint) RETURNS TABLE(place bigint, tick bigint, action text, author jsonb, created_at timestamp with time zone, snapshot jsonb, ends jsonb)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  sees_all boolean := "snapshots".sees_all();
BEGIN
  from_cut := "snapshots".base_cut(from_cut);
  to_cut := "snapshots".base_cut(to_cut);

  RETURN QUERY
    SELECT span.place, entry.*
    FROM unnest(tables, keys, after_ticks, last_ticks) WITH ORDINALITY
        span(table_id, key, after_tick, last_tick, place),
      LATERAL (
        -- With no tick to start after, the baseline at tick 0 is listed too.
        SELECT coalesce(
          CASE WHEN pending THEN "snapshots".last_match(span.table_id, span.key, span.after_tick)
            ELSE span.after_tick END,
          -1) AS tick
        -- OFFSET 0 has last_match called once for a record, not at each use below.
        OFFSET 0) since,
      LATERAL (
        SELECT *
        FROM "snapshots".revision_entries(span.table_id, span.key,
          -- A pending link always has its entry, even if it was only taken off live with its owner.
          after_tick => CASE WHEN pending AND "snapshots".is_link(span.table_id) THEN span.last_tick - 1
            ELSE since.tick END,
          last_tick => coalesce(span.last_tick, CASE WHEN pending THEN 9223372036854775807 END),
          sees_all => sees_all)
        UNION ALL
        SELECT *
        FROM "snapshots".publication_entries(
          span.table_id, span.key, pending, span.after_tick, since.tick, from_cut, to_cut, sees_all)) entry
    ORDER BY entry.tick, span.place;
END $$;


--
-- Name: add_install_notice(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.add_install_notice(notice text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE WARNING USING MESSAGE = notice, ERRCODE = 'SN005';
END $$;


--
-- Name: content_table; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.content_table (
    id integer NOT NULL,
    schema_name text NOT NULL,
    table_name text NOT NULL,
    copy_name text NOT NULL,
    type text NOT NULL,
    is_link boolean NOT NULL,
    staged boolean NOT NULL,
    active boolean NOT NULL,
    key_columns text[] NOT NULL,
    excluded text[] NOT NULL,
    ignored text[] NOT NULL,
    delete_column text,
    title_column text,
    kind_column text,
    kinds jsonb NOT NULL,
    target_type text,
    config jsonb NOT NULL,
    fill jsonb DEFAULT '{}'::jsonb NOT NULL,
    uncompared text[] DEFAULT '{}'::text[] NOT NULL,
    baseline_at timestamp with time zone,
    relation bigint,
    built_from text,
    trigger_mark text,
    warnings text[] DEFAULT '{}'::text[] NOT NULL,
    indexing_until timestamp with time zone
);


--
-- Name: add_locator_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.add_locator_columns(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  locator text := "snapshots".locator_name(content.id);
  added "snapshots".content_column;
BEGIN
  IF "snapshots".names_to_locate(content) = '{}' THEN RETURN; END IF;
  PERFORM "snapshots".lock_patiently('{}', false, ARRAY[locator]);

  FOR added IN
    SELECT * FROM "snapshots".current_columns(content.id) WHERE name = ANY ("snapshots".names_to_locate(content))
  LOOP
    -- An install that was killed may have left the column, and its type may have changed since.
    EXECUTE format('ALTER TABLE %s DROP COLUMN IF EXISTS %I', locator, added.name);
    EXECUTE format('ALTER TABLE %s ADD %I %s%s', locator, added.name, "snapshots".locator_type(added), added.collated);
  END LOOP;
END $$;


--
-- Name: add_locator_rows_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.add_locator_rows_sql(content snapshots.content_table, revisions_sql text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    INSERT INTO {locator} ("$key", "$digest", {columns})
    SELECT {locator_row}
    {revisions}
    ON CONFLICT DO NOTHING
  $sql$, jsonb_build_object(
    'locator', "snapshots".locator_name(content.id),
    'columns', array_to_string("snapshots".each('%I', "snapshots".located_names(content.id)), ', '),
    'locator_row', "snapshots".locator_row_sql(content, 'revision'),
    'revisions', revisions_sql))
$_$;


--
-- Name: add_subscriber(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.add_subscriber(its_name text, place jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF EXISTS (SELECT FROM "snapshots".subscriber WHERE name = its_name) THEN RETURN; END IF;

  PERFORM "snapshots".lock_pruning(false);
  INSERT INTO "snapshots".subscriber (name, position)
  VALUES (its_name, "snapshots".checked_position(place, nextval('"snapshots".clock')))
  ON CONFLICT DO NOTHING;
END $$;


--
-- Name: content_column; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.content_column (
    table_id integer NOT NULL,
    name text NOT NULL,
    ordinal integer NOT NULL,
    type text NOT NULL,
    read_type text NOT NULL,
    collated text NOT NULL,
    labels text[],
    dropped boolean DEFAULT false NOT NULL,
    fits boolean DEFAULT true NOT NULL,
    located boolean DEFAULT false NOT NULL,
    required boolean,
    withheld_at bigint
);


--
-- Name: add_to_copy(snapshots.content_table, text, snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.add_to_copy(content snapshots.content_table, copy_table text, added snapshots.content_column) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    ALTER TABLE {copy_table} ADD {column} {type}{collation} DEFAULT {fill};
    ALTER TABLE {copy_table} ALTER {column} DROP DEFAULT
  $sql$, jsonb_build_object(
    'copy_table', copy_table,
    'column', quote_ident(added.name),
    'type', coalesce(
      (SELECT modifier.modified_type
        FROM "snapshots".modifiers_of(content.relation::oid) modifier
        WHERE (modifier.name, modifier.plain_type) = (added.name, added.read_type)),
      added.read_type),
    'collation', added.collated,
    'fill', quote_nullable(CASE WHEN added.name <> ALL (content.excluded) THEN content.fill ->> added.name END)));
END $_$;


--
-- Name: adopt_new_values(snapshots.content_table, text[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.adopt_new_values(content snapshots.content_table, names text[], passing text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  written_names text[] := ARRAY(
    SELECT draft_column.name
    FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
    WHERE draft_column.name = ANY (names)
      AND NOT draft_column.generated);
BEGIN
  IF names || passing = '{}' THEN RETURN; END IF;
  content.fill := content.fill || "snapshots".only_columns('{}', passing);

  PERFORM "snapshots".spread_default(content, name) FROM unnest(written_names) name;
  PERFORM "snapshots".carry_steps_back(content, written_names || passing,
    ARRAY(SELECT step FROM "snapshots".logged_steps(content, written_names || passing) step), is_logged => true);
  PERFORM "snapshots".work_out_generated(content, name) FROM unnest(names) name;
  IF names = '{}' THEN RETURN; END IF;
  PERFORM "snapshots".carry_steps_back(content, names,
    ARRAY(SELECT step FROM "snapshots".unlogged_steps(content, names) step), is_logged => false);
END $$;


--
-- Name: alive_rows_sql(snapshots.content_table, text[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.alive_rows_sql(content snapshots.content_table, names text[], on_live boolean, cut bigint DEFAULT NULL::bigint) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('(SELECT * FROM %s candidate WHERE %s)',
    "snapshots".keyed_rows_sql(content, array_remove(names || content.delete_column, NULL), on_live,
      "snapshots".stand_in_at(content.id, cut)),
    "snapshots".is_alive_sql('candidate', content.delete_column))
$$;


--
-- Name: all_keys(integer[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.all_keys(tables integer[], max_rows integer DEFAULT NULL::integer) RETURNS SETOF snapshots.logged_key
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_hashagg TO 'off'
    AS $$
BEGIN
  RETURN QUERY
    SELECT wanted.id, logged.key
    FROM unnest(tables) wanted(id), LATERAL (
      SELECT DISTINCT revision.key FROM "snapshots".revision revision WHERE revision.table_id = wanted.id) logged
    LIMIT max_rows;
END $$;


--
-- Name: all_rows_sql(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.all_rows_sql(content snapshots.content_table, relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT *
    FROM (SELECT {key} AS key, {data_and_alive} FROM {table} draft) existing
    FULL JOIN (
      SELECT DISTINCT revision.key FROM "snapshots".revision revision WHERE revision.table_id = {table_id}
    ) logged USING (key)
  $sql$, jsonb_build_object(
    'key', "snapshots".captured_key_sql("snapshots".captured_key_columns(content, relation)),
    'data_and_alive', "snapshots".captured_state_sql(content, relation),
    'table', relation::regclass::text,
    'table_id', content.id))
$_$;


--
-- Name: alter_in_place(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.alter_in_place(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  earlier text[] := ARRAY(SELECT name FROM "snapshots".current_columns(of_table));
  copy_table text;
  dropped_name text;
BEGIN
  PERFORM "snapshots".sync_columns(of_table, are_values_filled => true);

  FOREACH copy_table IN ARRAY "snapshots".copy_tables("snapshots".content(of_table)) LOOP
    FOR dropped_name IN SELECT unnest(earlier) EXCEPT SELECT name FROM "snapshots".current_columns(of_table) LOOP
      EXECUTE format('ALTER TABLE %s DROP COLUMN %I', copy_table, dropped_name);
    END LOOP;

    PERFORM "snapshots".add_to_copy("snapshots".content(of_table), copy_table, stored_column)
    FROM "snapshots".current_columns(of_table) stored_column
    WHERE stored_column.name <> ALL (earlier);
  END LOOP;
END $$;


--
-- Name: application_columns(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.application_columns(relation oid) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(jsonb_agg(jsonb_build_object(
    'name', attribute.attname,
    'type', format_type(attribute.atttypid, NULL),
    'isGenerated', attribute.attgenerated <> '',
    'refersTo', ARRAY(
      SELECT foreign_key.confrelid::bigint
      FROM pg_constraint foreign_key
      WHERE foreign_key.conrelid = relation
        AND foreign_key.contype = 'f'
        AND attribute.attnum = ANY (foreign_key.conkey))) ORDER BY attribute.attnum), '[]')
  FROM pg_attribute attribute
  WHERE attribute.attrelid = relation
    AND attribute.attnum > 0
    AND NOT attribute.attisdropped
$$;


--
-- Name: application_relations(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.application_relations() RETURNS TABLE(oid oid, schema text, name text, label text, is_view boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT class.oid, namespace.nspname::text, class.relname::text, class.oid::regclass::text,
    class.relkind IN ('v', 'm')
  FROM pg_class class
  JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
  WHERE class.relkind IN ('r', 'p', 'v', 'm')
    AND NOT class.relispartition
    AND "snapshots".is_of_application('pg_class', class.oid, class.relnamespace)
$$;


--
-- Name: application_routines(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.application_routines() RETURNS TABLE(schema text, name text, label text)
    LANGUAGE sql STABLE
    AS $$
  SELECT DISTINCT namespace.nspname::text, routine.proname::text,
    CASE WHEN pg_function_is_visible(routine.oid) THEN quote_ident(routine.proname)
      ELSE format('%I.%I', namespace.nspname, routine.proname) END
  FROM pg_proc routine
  JOIN pg_namespace namespace ON namespace.oid = routine.pronamespace
  WHERE routine.prokind IN ('f', 'p')
    AND routine.prorettype NOT IN ('trigger'::regtype, 'event_trigger'::regtype)
    AND "snapshots".is_of_application('pg_proc', routine.oid, routine.pronamespace)
$$;


--
-- Name: application_triggers(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.application_triggers() RETURNS TABLE(name text, relation oid, function_schema text, function_name text)
    LANGUAGE sql STABLE
    AS $$
  SELECT DISTINCT attached.tgname::text, relation.oid, namespace.nspname::text, routine.proname::text
  FROM pg_trigger attached
  JOIN "snapshots".application_relations() relation
    ON relation.oid = coalesce(pg_partition_root(attached.tgrelid), attached.tgrelid)
  JOIN pg_proc routine ON routine.oid = attached.tgfoid
  JOIN pg_namespace namespace ON namespace.oid = routine.pronamespace
  WHERE NOT attached.tgisinternal
    AND attached.tgenabled <> 'D'
    AND namespace.nspname <> 'snapshots'
$$;


--
-- Name: apply_live(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.apply_live(at_tick bigint) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table;
  published_sql text;
  keys text[];
  tree "snapshots".tree;
  bookkeeping jsonb;
BEGIN
  FOR content IN
    SELECT *
    FROM "snapshots".content_table registered
    WHERE registered.staged
      AND registered.active
      AND registered.id IN (
        SELECT publication.table_id
        FROM "snapshots".publication publication
        WHERE publication.tick = at_tick
          -- The predicate of the index on tick.
          AND publication.tick > 0
          AND publication.changed)
  LOOP
    published_sql := "snapshots".published_at_tick_sql(content.id);
    IF content.config ? 'unstaged' THEN
      EXECUTE format('SELECT ARRAY(SELECT published.key FROM (%s) published)', published_sql) INTO keys USING at_tick;
      PERFORM "snapshots".hold_unstaged(content.id, keys);
    END IF;

    tree := "snapshots".bookkept_tree(content);
    IF tree.table_id IS NOT NULL THEN
      bookkeeping := "snapshots".live_bookkeeping(content, published_sql, at_tick);
    END IF;

    PERFORM "snapshots".drop_old_modifiers(content.id, at_tick);
    PERFORM "snapshots".replace_live_rows(content, published_sql, at_tick);

    IF tree.table_id IS NOT NULL THEN
      PERFORM "snapshots".put_back_bookkeeping(content, bookkeeping);
      PERFORM "snapshots".arrange_live(content.id, "snapshots".moved_nodes(tree, "snapshots".live_changes(at_tick)));
    END IF;

    IF content.config ? 'unstaged' THEN
      PERFORM "snapshots".copy_unstaged(content.id, keys);
    END IF;
  END LOOP;

  -- The publications say what has changed, and who did it.
  IF FOUND THEN PERFORM "snapshots".open_feed_commit(NULL); END IF;
END $$;


--
-- Name: apply_plan(snapshots.step[], snapshots.plan_source, boolean, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.apply_plan(plan snapshots.step[], source snapshots.plan_source, dry_run boolean, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql
    SET jit TO 'off'
    SET enable_seqscan TO 'on'
    SET enable_bitmapscan TO 'on'
    AS $$
DECLARE
  -- It names each record as it is before the writes.
  description jsonb := "snapshots".describe_plan(plan, max_items);
  outcome record;
  error_state text;
  schema_name text;
  table_name text;
  rule text;
  column_name text;
  reason text;
BEGIN
  IF plan = '{}' THEN RETURN description; END IF;

  BEGIN
    outcome := "snapshots".carry_out(plan, source);
    -- A dry run does the work and undoes it, so it fails where the real one would.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION
    WHEN SQLSTATE 'SN001' THEN
      NULL;
    WHEN integrity_constraint_violation OR data_exception OR insufficient_privilege THEN
      GET STACKED DIAGNOSTICS
        error_state = RETURNED_SQLSTATE,
        schema_name = SCHEMA_NAME,
        table_name = TABLE_NAME,
        rule = CONSTRAINT_NAME,
        column_name = COLUMN_NAME,
        reason = MESSAGE_TEXT;
      PERFORM "snapshots".explain_refusal(plan, error_state, "snapshots".named_table(schema_name, table_name),
        rule, column_name, reason);
  END;

  -- A step changes nothing if its values differ only in how an earlier type spelt them.
  IF cardinality(outcome.changes) < cardinality(plan) THEN
    description := "snapshots".describe_plan(
      ARRAY(
        SELECT step
        FROM unnest(plan) step
        WHERE ((step.table_id, step.key) IN (SELECT table_id, key FROM unnest(outcome.changes))) IS TRUE),
      max_items);
  END IF;
  RETURN description || jsonb_build_object('warnings', outcome.warnings);
END $$;


--
-- Name: arrange(snapshots.tree, boolean, jsonb[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrange(tree snapshots.tree, on_live boolean, moved jsonb[]) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    SET enable_bitmapscan TO 'on'
    SET jit TO 'off'
    AS $$
DECLARE
  chosen text;
BEGIN
  IF moved = '{}' THEN RETURN; END IF;
  chosen := "snapshots".nodes_sql(tree, on_live);
  IF moved IS NOT NULL THEN chosen := "snapshots".subtrees_sql(tree, chosen); END IF;

  IF tree.path_column IS NOT NULL THEN PERFORM "snapshots".arrange_paths(tree, on_live, chosen, moved); END IF;
  IF tree.left_column IS NOT NULL THEN PERFORM "snapshots".arrange_numbers(tree, on_live); END IF;
  IF tree.closure_table IS NOT NULL THEN
    PERFORM "snapshots".drop_closure_rows(tree, on_live, moved, only_if_gone => true);
    PERFORM "snapshots".arrange_closure(tree, on_live, chosen, moved);
  END IF;
END $$;


--
-- Name: arrange_closure(snapshots.tree, boolean, text, jsonb[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrange_closure(tree snapshots.tree, on_live boolean, chosen text, moved jsonb[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  closure "snapshots".content_table := "snapshots".content(tree.closure_table);
  names text[] := tree.descendant_columns || tree.ancestor_columns;
BEGIN
  EXECUTE "snapshots".render($sql$
    {with_differences},
    deleted AS (DELETE FROM {closure} closure USING surplus WHERE {is_surplus})
    INSERT INTO {closure} ({columns} {key_column})
    SELECT {columns} {key}
    FROM missing
  $sql$, jsonb_build_object(
    'with_differences', "snapshots".closure_differences_sql(tree, on_live, CASE WHEN moved IS NOT NULL THEN chosen END),
    'closure', "snapshots".table_name(closure, on_live),
    'is_surplus', "snapshots".match_sql(closure.id, 'closure', names, 'surplus', names),
    'columns', array_to_string("snapshots".each('%I', names), ', '),
    'key_column', CASE WHEN on_live THEN ', "$key"' END,
    'key', CASE WHEN on_live THEN ', ' || "snapshots".key_sql("snapshots".each('%I::text', closure.key_columns)) END))
  USING moved;
END $_$;


--
-- Name: arrange_live(integer, jsonb[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrange_live(of_table integer, moved jsonb[]) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
BEGIN
  IF content.staged AND tree.table_id = of_table THEN PERFORM "snapshots".arrange(tree, true, moved); END IF;
END $$;


--
-- Name: arrange_numbers(snapshots.tree, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrange_numbers(tree snapshots.tree, on_live boolean) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    UPDATE {table} stored
    SET {left} = wanted."$left", {right} = wanted."$right"
    FROM ({numbers}) wanted
    WHERE {same_node}
      AND (stored.{left}, stored.{right}) IS DISTINCT FROM (wanted."$left", wanted."$right")
  $sql$, jsonb_build_object(
    'table', "snapshots".table_name("snapshots".content(tree.table_id), on_live),
    'left', quote_ident(tree.left_column),
    'right', quote_ident(tree.right_column),
    'numbers',
      "snapshots".numbers_sql(tree, "snapshots".nodes_sql(tree, on_live), "snapshots".sibling_order_sql(tree, on_live)),
    'same_node', "snapshots".same_node_sql(tree, 'stored', 'wanted')));
END $_$;


--
-- Name: arrange_paths(snapshots.tree, boolean, text, jsonb[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrange_paths(tree snapshots.tree, on_live boolean, chosen text, moved jsonb[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  -- OFFSET 0 has each path worked out once, not again for the comparison.
  EXECUTE "snapshots".render($sql$
    UPDATE {table} stored
    SET {path_column} = wanted."$path"
    FROM (SELECT node.*, {path} AS "$path" FROM {chosen} node OFFSET 0) wanted
    WHERE {same_node}
      AND stored.{path_column} IS DISTINCT FROM wanted."$path"
  $sql$, jsonb_build_object(
    'table', "snapshots".table_name("snapshots".content(tree.table_id), on_live),
    'path_column', quote_ident(tree.path_column),
    'path', "snapshots".path_sql(tree, "snapshots".nodes_sql(tree, on_live), 'node'),
    'chosen', chosen,
    'same_node', "snapshots".same_node_sql(tree, 'stored', 'wanted')))
  USING moved;
END $_$;


--
-- Name: arrange_published(snapshots.tree, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrange_published(tree snapshots.tree, keys text[]) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  PERFORM "snapshots".arrange_live(tree.table_id, "snapshots".moved_nodes(tree, ARRAY(
    SELECT (publication.table_id, publication.key, NULL, publication.revision)::"snapshots".row_change
    FROM "snapshots".publication publication
    WHERE publication.table_id = tree.table_id AND publication.key = ANY (keys))));
END $$;


--
-- Name: arrival_order_sql(snapshots.tree); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrival_order_sql(tree snapshots.tree) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    SELECT ARRAY[arrival.tick, (arrival.data ->> {left_column})::bigint]
    FROM "snapshots".revision arrival
    WHERE arrival.table_id = {table_id}
      AND arrival.key = node."$key"
      AND arrival.tick <= node."$tick"
      AND {same_parent}
    ORDER BY arrival.tick
    LIMIT 1
  )$sql$, jsonb_build_object(
    'left_column', quote_literal(tree.left_column),
    'table_id', tree.table_id,
    'same_parent', string_agg(format('arrival.data -> %L = node."$data" -> %L', name, name), ' AND ')))
  FROM unnest(tree.parent_columns) name
$_$;


--
-- Name: arrived_without_target(snapshots.reference, snapshots.row_change[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.arrived_without_target(reference snapshots.reference, changes snapshots.row_change[], on_live boolean, cut bigint DEFAULT NULL::bigint) RETURNS SETOF snapshots.broken_reference
    LANGUAGE plpgsql
    AS $$
DECLARE
  samples jsonb[] := "snapshots".changed_samples(changes, reference.table_id, reference.columns,
    as_now => true, only_different => NOT on_live OR cut IS NOT NULL);
BEGIN
  IF samples = '{}' THEN RETURN; END IF;
  RETURN QUERY SELECT * FROM "snapshots".without_target(
    reference, on_live, "snapshots".samples_sql(reference.table_id, reference.columns), samples, cut);
END $$;


--
-- Name: attach(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.attach(content snapshots.content_table, mode_handler text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  target record;
BEGIN
  PERFORM "snapshots".build_capture(content, mode_handler);

  FOR target IN
    SELECT part::regclass AS relation, 'snapshots_capture_' || lower(kind.event) AS name, kind.event, kind.transition
    FROM "snapshots".partitions_of("snapshots".draft_name(content)::regclass) part, (VALUES
      ('INSERT', 'REFERENCING NEW TABLE AS changed_rows'),
      ('UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows'),
      ('DELETE', 'REFERENCING OLD TABLE AS changed_rows'),
      ('TRUNCATE', '')) kind(event, transition)
  LOOP
    EXECUTE "snapshots".render($sql$
      CREATE OR REPLACE TRIGGER {name}
      AFTER {event} ON {table} {transition_tables}
      FOR EACH STATEMENT EXECUTE FUNCTION "snapshots".capture_{table_id}()
    $sql$, jsonb_build_object(
      'name', quote_ident(target.name),
      'event', target.event,
      'table', target.relation::text,
      'transition_tables', target.transition,
      'table_id', content.id));
    -- ALWAYS: bulk loads often run with session_replication_role = replica.
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', target.relation, target.name);
  END LOOP;
END $_$;


--
-- Name: attach_follow(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.attach_follow(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  function_name text := format('"snapshots".%I', 'follow_' || content.id);
  target record;
BEGIN
  IF NOT "snapshots".follows_draft(content) THEN
    EXECUTE format('DROP FUNCTION IF EXISTS %s CASCADE', function_name);
    RETURN;
  END IF;

  PERFORM "snapshots".build_follow(content);

  -- Triggers fire in the order of their names, and "follow" comes after "capture".
  FOR target IN
    SELECT part::regclass AS relation, 'snapshots_follow_' || lower(kind.event) AS name, kind.*
    FROM "snapshots".partitions_of("snapshots".draft_name(content)::regclass) part, (VALUES
      ('INSERT', 'REFERENCING NEW TABLE AS new_rows'),
      ('UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows'),
      ('DELETE', 'REFERENCING OLD TABLE AS old_rows'),
      ('TRUNCATE', '')) kind(event, transition)
  LOOP
    EXECUTE format('CREATE OR REPLACE TRIGGER %I AFTER %s ON %s %s FOR EACH STATEMENT EXECUTE FUNCTION %s()',
      target.name, target.event, target.relation, target.transition, function_name);
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', target.relation, target.name);
  END LOOP;
END $$;


--
-- Name: backfill_gap_keys(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.backfill_gap_keys(of_table integer) RETURNS SETOF text
    LANGUAGE sql STABLE
    AS $$
  SELECT gap.key FROM "snapshots".backfill_gaps("snapshots".content(of_table)) gap
$$;


--
-- Name: backfill_gaps(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.backfill_gaps(content snapshots.content_table) RETURNS TABLE(key text, name text)
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".nulls_on_live(content, "snapshots".required_columns(content))
  UNION
  SELECT on_live.key, stored_column.name
  FROM "snapshots".current_columns(content.id) stored_column,
    (SELECT DISTINCT key FROM "snapshots".publication WHERE table_id = content.id) published,
    "snapshots".state(content.id, published.key, true, 9223372036854775807) on_live,
    LATERAL (
      SELECT revision.data
      FROM "snapshots".revision revision
      WHERE (revision.table_id, revision.key) = (content.id, on_live.key)
        AND revision.tick <= stored_column.withheld_at
      ORDER BY revision.tick DESC
      LIMIT 1) backfilled
  WHERE content.staged
    AND stored_column.withheld_at >= on_live.tick
    -- A SnapshotMigration that gives the column its values takes the fill away.
    AND content.fill ? stored_column.name
    AND (content.fill || on_live.data) -> stored_column.name = content.fill -> stored_column.name
    AND (content.fill || backfilled.data) -> stored_column.name <> content.fill -> stored_column.name
$$;


--
-- Name: backfill_warnings(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.backfill_warnings() RETURNS text[]
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  SELECT ARRAY(
    SELECT format('%s.%s has no value on live in %s of its records, such as %s. A migration''s value does not go live '
        'where it may come from a pending edit. Publish those records, or work the value out for each revision with '
        'transform(%L, ...) in a SnapshotMigration. If the boot took the backfill for an edit, run '
        '"nestjs-snapshots doctor --repair".',
      content.type, gap.name, count(*), min(gap.key), content.table_name)
    FROM (SELECT DISTINCT table_id FROM "snapshots".content_column WHERE withheld_at IS NOT NULL) marked,
      "snapshots".content(marked.table_id) content,
      "snapshots".backfill_gaps(content) gap
    WHERE content.active
    GROUP BY content.id, content.type, content.table_name, gap.name
    ORDER BY content.id, gap.name)
$$;


--
-- Name: base_cut(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.base_cut(cut bigint) RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN cut < 0 THEN ("snapshots".base_of(true, cut)).cut ELSE cut END
$$;


--
-- Name: base_of(boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.base_of(of_live boolean, of_cut bigint, OUT live boolean, OUT cut bigint) RETURNS record
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  stored "snapshots".overlay;
BEGIN
  live := of_live;
  cut := of_cut;
  IF (of_cut < 0) IS NOT TRUE THEN RETURN; END IF;

  SELECT * INTO stored FROM "snapshots".overlay WHERE overlay.id = -of_cut;
  IF NOT FOUND THEN
    PERFORM "snapshots".fail('NOT_FOUND', 'This release has been removed, or was made after this transaction began.');
  END IF;
  live := stored.live;
  cut := "snapshots".sealed_cut(stored.cut, stored.commit_id);
END $$;


--
-- Name: base_value_sql(snapshots.content_table, snapshots.content_column, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.base_value_sql(content snapshots.content_table, stored_column snapshots.content_column, on_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('%s::%s%s AS %I',
    CASE
      WHEN stored_column.name = ANY (content.excluded) OR "snapshots".is_read_from_log(content, stored_column, on_live)
        THEN 'NULL'
      WHEN NOT on_live AND stored_column.labels IS NOT NULL THEN format('base.%I::text', stored_column.name)
      ELSE format('base.%I', stored_column.name) END,
    stored_column.read_type, stored_column.collated, stored_column.name)
$$;


--
-- Name: batch_members(bigint, integer, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.batch_members(batch_id bigint, max_items integer, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  is_open boolean := ("snapshots".require_batch(batch_id)).published_at IS NULL;
  choices "snapshots".chosen[] := "snapshots".choices_of(batch_id);
  laying "snapshots".laying := "snapshots".over_live(limits);
  wishes "snapshots".wish[] := "snapshots".compare_choices(CASE WHEN is_open THEN choices END, laying);
  conflicts "snapshots".choice_conflict[] := "snapshots".conflicts_of(wishes);
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(
      "snapshots".describe_choice(choices[choice.ordinality], "snapshots".lay(own.wishes, laying), max_items)
      || jsonb_build_object(
        'subject', "snapshots".shown_subject(choice.table_id, choice.key, NULL),
        'action', choice.action,
        'isEdited',
          is_open AND "snapshots".draft_differs_from(choice.table_id, choice.key, choice.live, choice.cut, NULL, limits),
        'conflicts', ARRAY(
          SELECT DISTINCT jsonb_build_object(
            'subject', subject,
            'member', CASE WHEN conflict.other_place IS NOT NULL THEN "snapshots".shown_subject(
              (choices[conflict.other_place]).table_id, (choices[conflict.other_place]).key, NULL) END)
          FROM unnest(conflicts) conflict, "snapshots".shown_subject(conflict.table_id, conflict.key, NULL) subject
          WHERE conflict.place = choice.ordinality
            AND NOT subject ? 'hidden'
          LIMIT max_items))
      ORDER BY choice.ordinality), '[]')
    FROM unnest(choices) WITH ORDINALITY choice
    -- A FULL JOIN cannot be a nested loop. Every group of wishes has its choice.
    FULL JOIN (SELECT wish.place, array_agg(wish) AS wishes FROM unnest(wishes) wish GROUP BY wish.place) own
      ON own.place = choice.ordinality);
END $$;


--
-- Name: begin_batch(snapshots.pruning); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.begin_batch(job snapshots.pruning) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF job.dry_run THEN RETURN; END IF;

  PERFORM "snapshots".lock_pruning(true);
  PERFORM FROM "snapshots".installation FOR UPDATE;
END $$;


--
-- Name: begin_copy(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.begin_copy(release_id bigint) RETURNS jsonb
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE uncopied "snapshots".release;
BEGIN
  PERFORM "snapshots".require_application();

  SELECT * INTO uncopied
  FROM "snapshots".release release
  WHERE release.id = release_id
    AND NOT release.copied
  FOR UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;

  IF coalesce("snapshots".base_cut("snapshots".release_cut(uncopied)), 9223372036854775807) = 9223372036854775807 THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('Release %s was made in this transaction, so its content is not '
      'settled yet. Copy it after the commit, or create it with copy: true.', uncopied.number));
  END IF;
  PERFORM "snapshots".settle();

  EXECUTE format('CREATE SCHEMA %I', "snapshots".release_schema(uncopied.id));
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'type', content.type,
      'name', format('%I.%I', "snapshots".release_schema(uncopied.id), content.copy_name),
      'select', format('SELECT %s %s',
        "snapshots".row_sql(content, 'revision'),
        "snapshots".rows_at_sql(content.id, "snapshots".reads_live(uncopied.live, uncopied.cut),
          "snapshots".release_cut(uncopied), 'revision')))), '[]')
    FROM "snapshots".content_table content
    WHERE content.active);
END $$;


--
-- Name: begin_erasing(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.begin_erasing(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".lock_pruning(true);
  IF content.active THEN
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name(content));
  END IF;
  PERFORM "snapshots".lock_live();
  PERFORM FROM "snapshots".release FOR SHARE;
END $$;


--
-- Name: bookkeeping_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.bookkeeping_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT array_remove(
    ARRAY[content.config ->> 'pathColumn', content.config ->> 'leftColumn', content.config ->> 'rightColumn'], NULL)
$$;


--
-- Name: bookkept_tree(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.bookkept_tree(content snapshots.content_table) RETURNS snapshots.tree
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF content.config ? 'isClosure' THEN
    RETURN (
      SELECT tree
      FROM "snapshots".content_table candidate, "snapshots".trees_of(candidate) tree
      WHERE candidate.active
        AND tree.closure_table = content.id
      LIMIT 1);
  END IF;

  IF NOT content.config ? 'references' THEN RETURN NULL; END IF;
  RETURN (
    SELECT tree
    FROM "snapshots".trees_of(content) tree
    WHERE num_nonnulls(tree.path_column, tree.left_column, tree.closure_table) > 0
    LIMIT 1);
END $$;


--
-- Name: broken_row_rules(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.broken_row_rules(content snapshots.content_table, keys text[]) RETURNS TABLE(kind text, description text, columns text[], broken_keys text[])
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    AS $_$
DECLARE
  rule record;
BEGIN
  FOR rule IN SELECT * FROM "snapshots".row_rules(content) LOOP
    BEGIN
      EXECUTE "snapshots".render($sql$
        SELECT array_agg("$key" ORDER BY length("$key"), "$key")
        FROM {rows} live
        WHERE CASE WHEN $1 IS NULL OR "$key" = ANY ($1) THEN {is_broken} END
      $sql$, jsonb_build_object(
        'rows', CASE WHEN rule.kind = 'check' THEN "snapshots".draft_typed_live_sql(content)
          ELSE "snapshots".table_name(content, true) END,
        'is_broken', rule.broken_sql))
      INTO broken_keys USING keys;
    -- A value does not fit its type any more. Its domain's own rule tells, and a dropped enum label stays readable.
    EXCEPTION WHEN integrity_constraint_violation OR data_exception THEN
      CONTINUE;
    END;

    kind := rule.kind;
    description := rule.description;
    columns := rule.columns;
    IF broken_keys IS NOT NULL THEN RETURN NEXT; END IF;
  END LOOP;
END $_$;


--
-- Name: brought_along(snapshots.node[], snapshots.node[], boolean, bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.brought_along(earlier snapshots.node[], later snapshots.node[], from_live boolean, from_cut bigint, limits snapshots.limits) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN "snapshots".visible_below(
    ARRAY(
      SELECT (before.table_id, before.key, before.tick)::"snapshots".node
      FROM unnest(later) member, "snapshots".state(member.table_id, member.key, from_live, from_cut) before
      WHERE before.alive
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        AND ((member.table_id, member.key) IN (SELECT node.table_id, node.key FROM unnest(earlier) node)) IS NOT TRUE),
    from_live, from_cut, limits, earlier);
END $$;


--
-- Name: build_beside(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_beside(of_table integer) RETURNS snapshots.built_beside
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  built "snapshots".built_beside;
BEGIN
  PERFORM "snapshots".report_progress(
    format('Building live anew for %s, beside the table that is in use.', content.type));
  built.table_id := of_table;
  built.cut := "snapshots".settled_cut();
  built.has_next_locator := "snapshots".rewritten_columns(content) && "snapshots".located_names(of_table);

  PERFORM "snapshots".reset_review(of_table, all_match => false);
  PERFORM "snapshots".sync_columns(of_table);
  content := "snapshots".content(of_table);
  built.has_unlogged_rows := "snapshots".has_unlogged_rows(content);
  IF built.has_next_locator THEN PERFORM "snapshots".build_next_locator(content); END IF;

  IF "snapshots".unstaged_columns(content) <> '{}' THEN
    built.first_xid := pg_snapshot_xmin(pg_current_snapshot())::xid;
    built.seen_xids := "snapshots".large_writers(content, built.first_xid);
  END IF;
  PERFORM "snapshots".build_next_copies(content);
  RETURN built;
END $$;


--
-- Name: build_capture(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_capture(content snapshots.content_table, mode_handler text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  relation oid := "snapshots".draft_name(content)::regclass;
BEGIN
  PERFORM "snapshots".build_locate_function(content);

  -- Each statement is planned once, perhaps while the tables are empty, and that plan must still suit full ones. So
  -- rows are found by index. With no hash aggregate, the touched keys are made distinct by a sort.
  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots".capture_{table_id}() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    {settings}
    SET enable_seqscan = off
    SET enable_hashagg = off
    SET plan_cache_mode = force_generic_plan
    AS {body}
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'settings', "snapshots".settings_sql(relation),
    'body', quote_literal("snapshots".capture_body_sql(content, relation, mode_handler))));
END $_$;


--
-- Name: build_copy(snapshots.content_table, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_copy(content snapshots.content_table, copy_table text, live boolean, cut bigint) RETURNS text[]
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  warnings text[];
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s', copy_table);
  PERFORM "snapshots".create_copy_table(content, copy_table, live, cut);

  IF cut = 9223372036854775807 THEN
    -- Before the indexes: the log's unstaged values are out of date, and need not be unique.
    PERFORM "snapshots".copy_unstaged_to(content, NULL, copy_table);
    -- Only live changes afterwards, and a publish finds its rows by this column.
    EXECUTE format('CREATE UNIQUE INDEX ON %s ("$key")', copy_table);
    PERFORM "snapshots".index_parents(content, copy_table);
  END IF;
  warnings := "snapshots".copy_indexes(content, copy_table);
  PERFORM "snapshots".ensure_replica_identity(copy_table::regclass);

  EXECUTE format('ANALYZE %s', copy_table);
  RETURN warnings;
END $_$;


--
-- Name: build_flags(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_flags() RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM
    "snapshots".define_flag('is_staged', '<> ALL', ARRAY(SELECT id FROM "snapshots".content_table WHERE NOT staged)),
    "snapshots".define_flag('is_link', '= ANY', ARRAY(SELECT id FROM "snapshots".content_table WHERE is_link)),
    "snapshots".define_flag('is_closure', '= ANY',
      ARRAY(SELECT id FROM "snapshots".content_table WHERE config ? 'isClosure')),
    "snapshots".define_flag('has_key_spellings', '= ANY',
      ARRAY(SELECT content.id FROM "snapshots".content_table content WHERE "snapshots".key_has_spellings(content))),
    "snapshots".define_flag('is_owner', '= ANY', ARRAY(SELECT DISTINCT owner_table FROM "snapshots".ownership)),
    "snapshots".define_flag('has_owned_title', '= ANY',
      ARRAY(SELECT id FROM "snapshots".content_table WHERE config ? 'titleFrom'));
  PERFORM "snapshots".define_naming();
END $$;


--
-- Name: build_follow(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_follow(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF NOT "snapshots".follows_draft(content) THEN RETURN; END IF;

  -- The plans are kept, so one that is made for an empty table must still suit a full one.
  EXECUTE format($sql$
    CREATE OR REPLACE FUNCTION %s() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER
    SET search_path = pg_catalog, pg_temp SET timezone = 'UTC' SET datestyle = 'ISO, MDY' SET intervalstyle = 'iso_8601' SET extra_float_digits = '1' SET bytea_output = 'hex' SET jit = 'off' SET enable_seqscan = off SET enable_mergejoin = off SET enable_hashjoin = off AS %L
  $sql$, format('"snapshots".%I', 'follow_' || content.id), "snapshots".follow_body_sql(content));
END $_$;


--
-- Name: build_functions(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_functions(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".build_past(content);
  PERFORM "snapshots".build_scans(content);
  PERFORM "snapshots".build_preview(content);
  PERFORM "snapshots".build_released(content);
  PERFORM "snapshots".build_capture(content, '"snapshots".obey_tag');
  PERFORM "snapshots".build_follow(content);
END $$;


--
-- Name: build_locate_function(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_locate_function(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  body text := format('BEGIN %s; RETURN v_data; END',
    "snapshots".add_locator_rows_sql(content, 'FROM (SELECT v_key AS key, v_data AS data) revision'));
BEGIN
  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots".locate_{table_id}(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql AS {body}
  $sql$, jsonb_build_object('table_id', content.id, 'body', quote_literal(body)));
END $_$;


--
-- Name: build_next_copies(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_next_copies(content snapshots.content_table) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  place record;
  warnings text[];
  live_warnings text[] := '{}'::text[];
BEGIN
  FOR place IN SELECT * FROM "snapshots".copy_places(content) LOOP
    warnings := "snapshots".build_copy(
      content, format('%I.%I', place.schema_name, 'copy_' || content.id), place.live, place.cut);
    IF place.cut = 9223372036854775807 THEN live_warnings := warnings; END IF;
  END LOOP;
  RETURN live_warnings;
END $$;


--
-- Name: build_next_locator(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_next_locator(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  locator text := "snapshots".next_locator_name(content.id);
  located_names text[] := ARRAY(SELECT unnest(lookup.names) FROM "snapshots".lookups(content) lookup);
BEGIN
  UPDATE "snapshots".content_column stored_column
  SET located = stored_column.name = ANY (located_names)
  WHERE stored_column.table_id = content.id;

  EXECUTE "snapshots".render($sql$
    CREATE TABLE {locator} AS
    SELECT DISTINCT ON ("$key", "$digest") {locator_row}
    FROM "snapshots".revision revision
    WHERE revision.table_id = {table_id}
  $sql$, jsonb_build_object(
    'locator', locator,
    'locator_row', "snapshots".locator_row_sql(content, 'revision'),
    'table_id', content.id));

  -- A primary key is a replica identity too.
  EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY ("$key", "$digest")', locator);
  PERFORM "snapshots".index_locator(content, locator::regclass, lookup.names) FROM "snapshots".lookups(content) lookup;
  EXECUTE format('ANALYZE %s', locator);
END $_$;


--
-- Name: build_past(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_past(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  PERFORM "snapshots".build_row_type(content);

  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots_past".draft_{id}(bigint, pg_lsn) RETURNS SETOF "snapshots_past".row_{id}
    LANGUAGE sql STABLE AS {draft_body};

    CREATE OR REPLACE FUNCTION "snapshots_past".live_{id}(bigint, pg_lsn) RETURNS SETOF "snapshots_past".row_{id}
    LANGUAGE sql STABLE AS {live_body};
  $sql$, jsonb_build_object(
    'id', content.id,
    'draft_body', quote_literal("snapshots".past_rows_sql(content, false)),
    'live_body', quote_literal(
      coalesce("snapshots".past_live_closure_sql(content), "snapshots".past_rows_sql(content, true)))));
END $_$;


--
-- Name: build_preview(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_preview(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF NOT content.staged THEN
    EXECUTE format('DROP FUNCTION IF EXISTS "snapshots_past".%I', 'preview_' || content.id);
    RETURN;
  END IF;

  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots_past".preview_{id}(jsonb) RETURNS SETOF "snapshots_past".row_{id}
    LANGUAGE sql STABLE AS {body}
  $sql$, jsonb_build_object(
    'id', content.id,
    'body', quote_literal(coalesce(
      "snapshots".past_closure_sql(content, true, '9223372036854775807', laid => '$1'),
      "snapshots".preview_rows_sql(content)))));
END $_$;


--
-- Name: build_released(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_released(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots_past".released_{id}(at_live boolean, at_cut bigint, position_in_wal pg_lsn)
    RETURNS SETOF "snapshots_past".row_{id}
    LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $body$
      SELECT "snapshots".readable(at_live, at_cut, position_in_wal);
      SELECT "snapshots".require_released(at_live, at_cut);

      SELECT * FROM "snapshots_past".live_{id}(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM "snapshots_past".draft_{id}(at_cut, NULL) WHERE NOT at_live
    $body$
  $sql$, jsonb_build_object('id', content.id));
END $_$;


--
-- Name: build_row_type(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_row_type(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  row_type text := format('"snapshots_past".%I', 'row_' || content.id);
  columns_sql text := (
    SELECT string_agg(
      format('%I %s%s', stored_column.name, stored_column.read_type, stored_column.collated),
      ', ' ORDER BY stored_column.ordinal)
    FROM "snapshots".current_columns(content.id) stored_column);
BEGIN
  IF content.built_from IS NULL
    OR obj_description(to_regtype(row_type), 'pg_type') IS DISTINCT FROM md5(columns_sql)
  THEN
    EXECUTE format('DROP TYPE IF EXISTS %s CASCADE', row_type);
    EXECUTE format('CREATE TYPE %s AS (%s)', row_type, columns_sql);
    EXECUTE format('COMMENT ON TYPE %s IS %L', row_type, md5(columns_sql));
  END IF;

  EXECUTE format(
    'CREATE OR REPLACE FUNCTION "snapshots_past".typed_%s(jsonb) RETURNS SETOF %s LANGUAGE sql STABLE AS %L',
    content.id, row_type,
    format('SELECT %s FROM (SELECT $1 AS data) revision', "snapshots".row_sql(content, 'revision')));
END $_$;


--
-- Name: build_scans(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_scans(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  live boolean;
  function_name text;
BEGIN
  FOREACH live IN ARRAY ARRAY[false, true] LOOP
    function_name := format('"snapshots_past".%s_scan_%s', CASE WHEN live THEN 'live' ELSE 'draft' END, content.id);
    IF "snapshots".has_scans(content) THEN
      EXECUTE format(
        'CREATE OR REPLACE FUNCTION %s(bigint, pg_lsn) RETURNS SETOF "snapshots_past".row_%s LANGUAGE sql STABLE AS %L',
        function_name, content.id, "snapshots".scan_rows_sql(content, live));
    ELSE
      EXECUTE format('DROP FUNCTION IF EXISTS %s', function_name);
    END IF;
  END LOOP;
END $$;


--
-- Name: build_steps(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_steps() RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  no_steps constant text := 'SELECT 0, NULL::text, NULL::jsonb, 0, false WHERE false';
  downward boolean;
  steps text;
BEGIN
  FOREACH downward IN ARRAY ARRAY[true, false] LOOP
    SELECT string_agg("snapshots".step_sql(ownership, downward), ' UNION ALL ' ORDER BY ownership.id) INTO steps
    FROM "snapshots".ownership ownership;

    EXECUTE "snapshots".render($sql$
      CREATE OR REPLACE FUNCTION "snapshots".{name}(of_table integer, of_data jsonb)
      RETURNS TABLE (table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
      LANGUAGE sql STABLE AS {body}
    $sql$, jsonb_build_object(
      'name', CASE WHEN downward THEN 'maybe_owned' ELSE 'maybe_owners' END,
      'body', quote_literal(coalesce(steps, no_steps))));
  END LOOP;
END $_$;


--
-- Name: built_column(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.built_column(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT quote_ident(attname)
  FROM pg_attribute
  WHERE attrelid = "snapshots".locator_name(content.id)::regclass AND starts_with(attname::text, '$built_')
$_$;


--
-- Name: caller(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.caller() RETURNS name
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(nullif(current_setting('role'), 'none')::name, session_user)
$$;


--
-- Name: can_follow(snapshots.reference); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.can_follow(reference snapshots.reference) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN "snapshots".has_logged_columns(reference.table_id, reference.columns)
    AND (reference.target_table IS NULL
      OR "snapshots".has_logged_columns(reference.target_table, reference.referenced_columns))
    AND array_remove(reference.referenced_columns || reference.delete_column, NULL)
      <@ ARRAY(SELECT attribute.attname::text FROM pg_attribute attribute WHERE attribute.attrelid = reference.target);
END $$;


--
-- Name: cancel_batch_schedules(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cancel_batch_schedules(of_batch bigint) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".schedule
  SET state = 'cancelled'
  WHERE id IN (SELECT id FROM "snapshots".schedule WHERE batch_id = of_batch AND state = 'pending' FOR UPDATE SKIP LOCKED)
$$;


--
-- Name: capture_1(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_1() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_hashagg TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '1' THEN RETURN NULL; END IF;

      
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16398 OR NOT "snapshots".kept_shape('16398'::regclass, 'public.articlefalse{"id integer","title text","kind public.article_kind_enum","meta jsonb","due timestamp with time zone","secret text"}') THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_catalog_table) = 'public.articlefalse{"id integer","title text","kind public.article_kind_enum","meta jsonb","due timestamp with time zone","secret text"}' THEN v_catalog_table := NULL; END IF;
    END IF;
  

      IF v_catalog_table IS NOT NULL THEN
        
    DECLARE
      v_content "snapshots".content_table := "snapshots".content(1);
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass("snapshots".draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM "snapshots".require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE "snapshots".refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := "snapshots".swap_settings(ARRAY['UTC', 'ISO, MDY', 'iso_8601', '1', 'hex']);
      EXECUTE "snapshots".catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM "snapshots".try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM "snapshots".note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM "snapshots".swap_settings(v_earlier_settings);
    END;
  
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        
    INSERT INTO "snapshots".revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
    SELECT v_tick, v_commit, 1, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated THEN "snapshots".locate_1(change.key, change.data) ELSE change.data END
    FROM (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'title') IS DISTINCT FROM (latest.data ->> 'title')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[draft.id::text COLLATE "C", draft.title::text COLLATE "C", draft.kind::text COLLATE "C", draft.meta::text COLLATE "C", draft.due::text COLLATE "C"]) AS data, true AS alive
      FROM public.article draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(1, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ) change;
  
        v_has_written := FOUND;
      ELSE
        
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM public.article draft WHERE draft.id OPERATOR(pg_catalog.=) touched.id) > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  
        
    IF TG_OP = 'UPDATE' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'title') IS DISTINCT FROM (latest.data ->> 'title')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[draft.id::text COLLATE "C", draft.title::text COLLATE "C", draft.kind::text COLLATE "C", draft.meta::text COLLATE "C", draft.due::text COLLATE "C"]) AS data, true AS alive
      FROM public.article draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(1, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 1, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'title') IS DISTINCT FROM (latest.data ->> 'title')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[draft.id::text COLLATE "C", draft.title::text COLLATE "C", draft.kind::text COLLATE "C", draft.meta::text COLLATE "C", draft.due::text COLLATE "C"]) AS data, true AS alive
      FROM public.article draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(1, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 1, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSE
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'title') IS DISTINCT FROM (latest.data ->> 'title')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[draft.id::text COLLATE "C", draft.title::text COLLATE "C", draft.kind::text COLLATE "C", draft.meta::text COLLATE "C", draft.due::text COLLATE "C"]) AS data, true AS alive
      FROM public.article draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(1, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 1, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      
    INSERT INTO "snapshots_past".locator_1 ("$key", "$digest", id, title)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'id'), (revision.data ->> 'title')]::text)::uuid AS "$digest", (revision.data ->> 'id')::integer AS id, (revision.data ->> 'title')::text AS title
    FROM unnest(v_relocated_keys) relocated(key), "snapshots".revision_at(1, relocated.key, v_tick) revision
    ON CONFLICT DO NOTHING
  ;
    END IF;
  
      END IF;

      IF false OR v_tag ?| '{context,report}' THEN
        
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM "snapshots".written_at(1, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO "snapshots".context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = 'SN006', DETAIL = concat_ws(' ', v_tag -> 'report', 1, v_tick);
      END IF;
      
    END IF;
  
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(1, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $_$;


--
-- Name: capture_2(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_2() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_hashagg TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '2' THEN RETURN NULL; END IF;

      
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16409 OR NOT "snapshots".kept_shape('16409'::regclass, 'public.sectionfalse{"id integer","text text","deletedAt timestamp with time zone","articleId integer"}') THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_catalog_table) = 'public.sectionfalse{"id integer","text text","deletedAt timestamp with time zone","articleId integer"}' THEN v_catalog_table := NULL; END IF;
    END IF;
  

      IF v_catalog_table IS NOT NULL THEN
        
    DECLARE
      v_content "snapshots".content_table := "snapshots".content(2);
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass("snapshots".draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM "snapshots".require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE "snapshots".refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := "snapshots".swap_settings(ARRAY['UTC', 'ISO, MDY', 'iso_8601', '1', 'hex']);
      EXECUTE "snapshots".catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM "snapshots".try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM "snapshots".note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM "snapshots".swap_settings(v_earlier_settings);
    END;
  
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        
    INSERT INTO "snapshots".revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
    SELECT v_tick, v_commit, 2, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated THEN "snapshots".locate_2(change.key, change.data) ELSE change.data END
    FROM (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'articleId') IS DISTINCT FROM (latest.data ->> 'articleId')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[draft.id::text COLLATE "C", draft.text::text COLLATE "C", draft."deletedAt"::text COLLATE "C", draft."articleId"::text COLLATE "C"]) AS data, draft."deletedAt" IS NULL AS alive
      FROM public.section draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(2, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ) change;
  
        v_has_written := FOUND;
      ELSE
        
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM public.section draft WHERE draft.id OPERATOR(pg_catalog.=) touched.id) > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  
        
    IF TG_OP = 'UPDATE' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'articleId') IS DISTINCT FROM (latest.data ->> 'articleId')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[draft.id::text COLLATE "C", draft.text::text COLLATE "C", draft."deletedAt"::text COLLATE "C", draft."articleId"::text COLLATE "C"]) AS data, draft."deletedAt" IS NULL AS alive
      FROM public.section draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(2, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 2, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'articleId') IS DISTINCT FROM (latest.data ->> 'articleId')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[draft.id::text COLLATE "C", draft.text::text COLLATE "C", draft."deletedAt"::text COLLATE "C", draft."articleId"::text COLLATE "C"]) AS data, draft."deletedAt" IS NULL AS alive
      FROM public.section draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(2, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 2, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSE
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ((drafted.data ->> 'articleId') IS DISTINCT FROM (latest.data ->> 'articleId')) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.id, (draft.id::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[draft.id::text COLLATE "C", draft.text::text COLLATE "C", draft."deletedAt"::text COLLATE "C", draft."articleId"::text COLLATE "C"]) AS data, draft."deletedAt" IS NULL AS alive
      FROM public.section draft
      WHERE draft.id OPERATOR(pg_catalog.=) touched.id
        AND (draft.id::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(2, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 2, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      
    INSERT INTO "snapshots_past".locator_2 ("$key", "$digest", "articleId", id)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'id')]::text)::uuid AS "$digest", (revision.data ->> 'articleId')::integer AS "articleId", (revision.data ->> 'id')::integer AS id
    FROM unnest(v_relocated_keys) relocated(key), "snapshots".revision_at(2, relocated.key, v_tick) revision
    ON CONFLICT DO NOTHING
  ;
    END IF;
  
      END IF;

      IF false OR v_tag ?| '{context,report}' THEN
        
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM "snapshots".written_at(2, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO "snapshots".context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = 'SN006', DETAIL = concat_ws(' ', v_tag -> 'report', 2, v_tick);
      END IF;
      
    END IF;
  
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(2, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $_$;


--
-- Name: capture_3(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_3() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_hashagg TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '3' THEN RETURN NULL; END IF;

      
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16417 OR NOT "snapshots".kept_shape('16417'::regclass, 'public.settingfalse{"scope text","name text","value text"}') THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_catalog_table) = 'public.settingfalse{"scope text","name text","value text"}' THEN v_catalog_table := NULL; END IF;
    END IF;
  

      IF v_catalog_table IS NOT NULL THEN
        
    DECLARE
      v_content "snapshots".content_table := "snapshots".content(3);
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass("snapshots".draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM "snapshots".require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE "snapshots".refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := "snapshots".swap_settings(ARRAY['UTC', 'ISO, MDY', 'iso_8601', '1', 'hex']);
      EXECUTE "snapshots".catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM "snapshots".try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM "snapshots".note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM "snapshots".swap_settings(v_earlier_settings);
    END;
  
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        
    INSERT INTO "snapshots".revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
    SELECT v_tick, v_commit, 3, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated THEN "snapshots".locate_3(change.key, change.data) ELSE change.data END
    FROM (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.scope, draft.name, (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.scope, draft.name, (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[draft.scope::text COLLATE "C", draft.name::text COLLATE "C", draft.value::text COLLATE "C"]) AS data, true AS alive
      FROM public.setting draft
      WHERE draft.scope OPERATOR(pg_catalog.=) touched.scope AND draft.name OPERATOR(pg_catalog.=) touched.name
        AND (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(3, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ) change;
  
        v_has_written := FOUND;
      ELSE
        
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM public.setting draft WHERE draft.scope OPERATOR(pg_catalog.=) touched.scope AND draft.name OPERATOR(pg_catalog.=) touched.name) > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  
        
    IF TG_OP = 'UPDATE' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.scope, draft.name, (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.scope, draft.name, (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[draft.scope::text COLLATE "C", draft.name::text COLLATE "C", draft.value::text COLLATE "C"]) AS data, true AS alive
      FROM public.setting draft
      WHERE draft.scope OPERATOR(pg_catalog.=) touched.scope AND draft.name OPERATOR(pg_catalog.=) touched.name
        AND (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(3, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 3, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.scope, draft.name, (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[draft.scope::text COLLATE "C", draft.name::text COLLATE "C", draft.value::text COLLATE "C"]) AS data, true AS alive
      FROM public.setting draft
      WHERE draft.scope OPERATOR(pg_catalog.=) touched.scope AND draft.name OPERATOR(pg_catalog.=) touched.name
        AND (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(3, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 3, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSE
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.scope, draft.name, (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[draft.scope::text COLLATE "C", draft.name::text COLLATE "C", draft.value::text COLLATE "C"]) AS data, true AS alive
      FROM public.setting draft
      WHERE draft.scope OPERATOR(pg_catalog.=) touched.scope AND draft.name OPERATOR(pg_catalog.=) touched.name
        AND (jsonb_build_array(draft.scope::text COLLATE "C", draft.name::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(3, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 3, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      
    INSERT INTO "snapshots_past".locator_3 ("$key", "$digest", name, scope)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'name'), (revision.data ->> 'scope')]::text)::uuid AS "$digest", (revision.data ->> 'name')::text AS name, (revision.data ->> 'scope')::text AS scope
    FROM unnest(v_relocated_keys) relocated(key), "snapshots".revision_at(3, relocated.key, v_tick) revision
    ON CONFLICT DO NOTHING
  ;
    END IF;
  
      END IF;

      IF true OR v_tag ?| '{context,report}' THEN
        
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM "snapshots".written_at(3, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO "snapshots".context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = 'SN006', DETAIL = concat_ws(' ', v_tag -> 'report', 3, v_tick);
      END IF;
      PERFORM "snapshots".feed_revisions(3, v_tick, v_tag -> 'author');
    END IF;
  
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(3, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $_$;


--
-- Name: capture_4(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_4() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_hashagg TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '4' THEN RETURN NULL; END IF;

      
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16384 OR NOT "snapshots".kept_shape('16384'::regclass, 'public.tagfalse{"name text"}') THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_catalog_table) = 'public.tagfalse{"name text"}' THEN v_catalog_table := NULL; END IF;
    END IF;
  

      IF v_catalog_table IS NOT NULL THEN
        
    DECLARE
      v_content "snapshots".content_table := "snapshots".content(4);
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass("snapshots".draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM "snapshots".require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE "snapshots".refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := "snapshots".swap_settings(ARRAY['UTC', 'ISO, MDY', 'iso_8601', '1', 'hex']);
      EXECUTE "snapshots".catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM "snapshots".try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM "snapshots".note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM "snapshots".swap_settings(v_earlier_settings);
    END;
  
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        
    INSERT INTO "snapshots".revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
    SELECT v_tick, v_commit, 4, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated THEN "snapshots".locate_4(change.key, change.data) ELSE change.data END
    FROM (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.name, (draft.name::text COLLATE "C") COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.name, (draft.name::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{name}'::text[], ARRAY[draft.name::text COLLATE "C"]) AS data, true AS alive
      FROM public.tag draft
      WHERE draft.name OPERATOR(pg_catalog.=) touched.name
        AND (draft.name::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(4, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ) change;
  
        v_has_written := FOUND;
      ELSE
        
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM public.tag draft WHERE draft.name OPERATOR(pg_catalog.=) touched.name) > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  
        
    IF TG_OP = 'UPDATE' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft.name, (draft.name::text COLLATE "C") COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft.name, (draft.name::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{name}'::text[], ARRAY[draft.name::text COLLATE "C"]) AS data, true AS alive
      FROM public.tag draft
      WHERE draft.name OPERATOR(pg_catalog.=) touched.name
        AND (draft.name::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(4, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 4, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.name, (draft.name::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{name}'::text[], ARRAY[draft.name::text COLLATE "C"]) AS data, true AS alive
      FROM public.tag draft
      WHERE draft.name OPERATOR(pg_catalog.=) touched.name
        AND (draft.name::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(4, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 4, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSE
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft.name, (draft.name::text COLLATE "C") COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{name}'::text[], ARRAY[draft.name::text COLLATE "C"]) AS data, true AS alive
      FROM public.tag draft
      WHERE draft.name OPERATOR(pg_catalog.=) touched.name
        AND (draft.name::text COLLATE "C") COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(4, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 4, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      
    INSERT INTO "snapshots_past".locator_4 ("$key", "$digest", name)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'name')]::text)::uuid AS "$digest", (revision.data ->> 'name')::text AS name
    FROM unnest(v_relocated_keys) relocated(key), "snapshots".revision_at(4, relocated.key, v_tick) revision
    ON CONFLICT DO NOTHING
  ;
    END IF;
  
      END IF;

      IF false OR v_tag ?| '{context,report}' THEN
        
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM "snapshots".written_at(4, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO "snapshots".context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = 'SN006', DETAIL = concat_ws(' ', v_tag -> 'report', 4, v_tick);
      END IF;
      
    END IF;
  
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(4, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $_$;


--
-- Name: capture_5(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_5() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_hashagg TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '5' THEN RETURN NULL; END IF;

      
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16424 OR NOT "snapshots".kept_shape('16424'::regclass, 'public.article_tags_tagfalse{"articleId integer","tagName text"}') THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_catalog_table) = 'public.article_tags_tagfalse{"articleId integer","tagName text"}' THEN v_catalog_table := NULL; END IF;
    END IF;
  

      IF v_catalog_table IS NOT NULL THEN
        
    DECLARE
      v_content "snapshots".content_table := "snapshots".content(5);
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass("snapshots".draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM "snapshots".require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE "snapshots".refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := "snapshots".swap_settings(ARRAY['UTC', 'ISO, MDY', 'iso_8601', '1', 'hex']);
      EXECUTE "snapshots".catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM "snapshots".try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM "snapshots".note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM "snapshots".swap_settings(v_earlier_settings);
    END;
  
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        
    INSERT INTO "snapshots".revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
    SELECT v_tick, v_commit, 5, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated THEN "snapshots".locate_5(change.key, change.data) ELSE change.data END
    FROM (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft."articleId", draft."tagName", (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft."articleId", draft."tagName", (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C"]) AS data, true AS alive
      FROM public.article_tags_tag draft
      WHERE draft."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND draft."tagName" OPERATOR(pg_catalog.=) touched."tagName"
        AND (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(5, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ) change;
  
        v_has_written := FOUND;
      ELSE
        
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM public.article_tags_tag draft WHERE draft."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND draft."tagName" OPERATOR(pg_catalog.=) touched."tagName") > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  
        
    IF TG_OP = 'UPDATE' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT draft."articleId", draft."tagName", (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM old_rows draft UNION SELECT draft."articleId", draft."tagName", (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C"]) AS data, true AS alive
      FROM public.article_tags_tag draft
      WHERE draft."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND draft."tagName" OPERATOR(pg_catalog.=) touched."tagName"
        AND (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(5, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 5, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft."articleId", draft."tagName", (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C"]) AS data, true AS alive
      FROM public.article_tags_tag draft
      WHERE draft."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND draft."tagName" OPERATOR(pg_catalog.=) touched."tagName"
        AND (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(5, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 5, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    ELSE
      
    WITH change AS (
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND (false) AS relocated
    
    FROM (
    SELECT touched."$key" AS key, existing.*
    FROM (SELECT DISTINCT draft."articleId", draft."tagName", (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key" FROM changed_rows draft) touched
    LEFT JOIN LATERAL (
      SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C"]) AS data, true AS alive
      FROM public.article_tags_tag draft
      WHERE draft."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND draft."tagName" OPERATOR(pg_catalog.=) touched."tagName"
        AND (jsonb_build_array(draft."articleId"::text COLLATE "C", draft."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key"
      LIMIT 1
    ) existing ON true
  ) drafted
    LEFT JOIN LATERAL "snapshots".head(5, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT latest.data @> drafted.data END
  
  ),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT v_tick, v_commit, 5, change.version, change.alive, change.present, change.action, change.key,
        v_tag -> 'author', (v_tag #>> '{context,number}')::integer, change.data
      FROM change
      ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE v_has_mode)
    FROM change
   INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      
    INSERT INTO "snapshots_past".locator_5 ("$key", "$digest", "articleId", "tagName")
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'tagName')]::text)::uuid AS "$digest", (revision.data ->> 'articleId')::integer AS "articleId", (revision.data ->> 'tagName')::text AS "tagName"
    FROM unnest(v_relocated_keys) relocated(key), "snapshots".revision_at(5, relocated.key, v_tick) revision
    ON CONFLICT DO NOTHING
  ;
    END IF;
  
      END IF;

      IF false OR v_tag ?| '{context,report}' THEN
        
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM "snapshots".written_at(5, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO "snapshots".context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = 'SN006', DETAIL = concat_ws(' ', v_tag -> 'report', 5, v_tick);
      END IF;
      
    END IF;
  
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(5, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $_$;


--
-- Name: capture_body_sql(snapshots.content_table, oid, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_body_sql(content snapshots.content_table, relation oid, mode_handler text) RETURNS text
    LANGUAGE sql
    AS $_$
  SELECT "snapshots".render($sql$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_has_mode boolean := v_tag ? 'mode';  -- Null if there is no tag.
      v_catalog_table oid;                   -- Set only if the write must take path 3.
      v_relocated_keys text[];               -- The records that need a new locator row.
      v_written_keys text[];                 -- The records that got a revision. Set only if the tag has a mode.
      v_has_written boolean;                 -- Set by path 1, and later if it is needed.
    BEGIN
      -- A rollback or a migration mutes a table for a step whose result is captured or rewritten afterwards.
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '{table_id}' THEN RETURN NULL; END IF;

      {detect_changed_table}

      IF v_catalog_table IS NOT NULL THEN
        {catalog_path}
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        {plain_update_path}
        v_has_written := FOUND;
      ELSE
        {refuse_unseen_delete}
        {general_path}
      END IF;

      IF {is_always_live} OR v_tag ?| '{context,report}' THEN
        {follow_write}
      END IF;
      IF v_written_keys IS NOT NULL THEN PERFORM {mode_handler}({table_id}, v_written_keys, v_tag); END IF;
      RETURN NULL;
    END
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'detect_changed_table', "snapshots".detect_changed_table_sql(relation),
    'catalog_path', "snapshots".catalog_path_sql(content),
    'plain_update_path', "snapshots".plain_update_path_sql(content, relation),
    'refuse_unseen_delete', "snapshots".refuse_unseen_delete_sql(content, relation),
    'general_path', "snapshots".general_path_sql(content, relation),
    'is_always_live', "snapshots".is_always_live(content),
    'follow_write', "snapshots".follow_write_sql(content),
    'mode_handler', mode_handler))
$_$;


--
-- Name: capture_problems(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_problems(model jsonb) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT problem
    FROM "snapshots".content_table content,
      unnest(ARRAY["snapshots".inheritance_problem(content), "snapshots".row_security_problem(content)]) problem
    WHERE content.id IN (SELECT "snapshots".registered(entry) FROM jsonb_array_elements(model -> 'tables') entry)
      AND problem IS NOT NULL
    ORDER BY content.id)
$$;


--
-- Name: capture_sql(snapshots.content_table, text, text, text, text, text, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_sql(content snapshots.content_table, rows_query text, tick text, commit_id text, tag text, wants_keys text, checks_versions boolean DEFAULT false) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    WITH change AS ({changes}),
    written AS (
      INSERT INTO "snapshots".revision (
        tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
      SELECT {tick}, {commit_id}, {table_id}, change.version, change.alive, change.present, change.action, change.key,
        {tag} -> 'author', ({tag} #>> '{context,number}')::integer, change.data
      FROM change
      {on_conflict}
    )
    SELECT array_agg(change.key) FILTER (WHERE change.relocated), array_agg(change.key) FILTER (WHERE {wants_keys})
    FROM change
  $sql$, jsonb_build_object(
    'changes', "snapshots".changes_sql(content, rows_query),
    'tick', tick,
    'commit_id', commit_id,
    'table_id', content.id,
    'tag', tag,
    'on_conflict', CASE WHEN checks_versions
      THEN $$ON CONFLICT (table_id, key, version) WHERE action <> 'MODIFIED' DO NOTHING$$ END,
    'wants_keys', wants_keys))
$_$;


--
-- Name: captured_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.captured_columns(content snapshots.content_table, of_relation oid) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT draft_column.name
    FROM "snapshots".columns_of(of_relation) draft_column
    WHERE draft_column.name <> ALL (content.excluded)
      -- An excluded column may go by a new name too.
      AND draft_column.name NOT IN (
        SELECT renamed.new_name
        FROM "snapshots".renamed_columns(content, of_relation) renamed
        WHERE content.excluded <> '{}'
          AND renamed.old_name = ANY (content.excluded))
    ORDER BY draft_column.ordinal)
$$;


--
-- Name: captured_key_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.captured_key_columns(content snapshots.content_table, relation oid) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  key_columns text[];
BEGIN
  IF ARRAY(SELECT draft_column.name FROM "snapshots".columns_of(relation) draft_column) @> content.key_columns THEN
    RETURN content.key_columns;
  END IF;

  SELECT "snapshots".column_names(relation, primary_key.conkey) INTO key_columns
  FROM pg_constraint primary_key
  WHERE primary_key.conrelid = relation
    AND primary_key.contype = 'p';
  IF key_columns IS NULL THEN
    PERFORM "snapshots".fail('SCHEMA_DRIFT', format('%s has lost its key, so its changes cannot be recorded. '
      'Add the primary key before you write to it.', relation::regclass));
  END IF;
  RETURN key_columns;
END $$;


--
-- Name: captured_key_sql(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.captured_key_sql(key_columns text[]) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".key_sql("snapshots".each('draft.%I::text COLLATE "C"', key_columns)) || ' COLLATE "C"'
$$;


--
-- Name: captured_state_sql(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.captured_state_sql(content snapshots.content_table, relation oid) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  names text[] := "snapshots".captured_columns(content, relation);
  has_soft_delete boolean := EXISTS (
    SELECT FROM "snapshots".columns_of(relation) draft_column WHERE draft_column.name = content.delete_column);
BEGIN
  RETURN "snapshots".render('jsonb_object({names}::text[], ARRAY[{values}]) AS data, {is_alive} AS alive',
    jsonb_build_object(
      'names', quote_literal(names::text),
      'values', array_to_string("snapshots".each('draft.%I::text COLLATE "C"', names), ', '),
      'is_alive', CASE WHEN has_soft_delete THEN format('draft.%I IS NULL', content.delete_column) ELSE 'true' END));
END $$;


--
-- Name: carry_back(snapshots.content_table, snapshots.backfill_step, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.carry_back(content snapshots.content_table, step snapshots.backfill_step, names text[], inputs jsonb) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
DECLARE
  published "snapshots".revision;
BEGIN
  SELECT * INTO published FROM "snapshots".last_published(content.id, step.key);
  IF published.tick < step.tick AND NOT (content.fill || published.data) @> inputs THEN RETURN false; END IF;

  UPDATE "snapshots".revision revision
  SET data = revision.data || "snapshots".only_columns(step.after, names)
  WHERE revision.table_id = content.id
    AND revision.key = step.key
    AND revision.tick <= step.tick
    AND "snapshots".only_columns(content.fill || revision.data, names) = "snapshots".only_columns(step.before, names)
    AND (revision.tick <= published.tick OR (content.fill || revision.data) @> inputs);
  RETURN true;
END $$;


--
-- Name: carry_commits_back(snapshots.content_table, text[], bigint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.carry_commits_back(content snapshots.content_table, names text[], commit_ids bigint[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  all_names text[] := ARRAY(
    SELECT unnest(names)
    UNION
    SELECT added.key FROM jsonb_each_text(content.fill) added WHERE added.value IS NULL);
BEGIN
  IF commit_ids = '{}' THEN RETURN; END IF;
  PERFORM "snapshots".carry_steps_back(content, all_names, is_logged => true, steps => ARRAY(
    SELECT step FROM "snapshots".logged_steps(content, all_names) step WHERE step.commit_id = ANY (commit_ids)));
END $$;


--
-- Name: carry_out(snapshots.step[], snapshots.plan_source); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.carry_out(plan snapshots.step[], source snapshots.plan_source, OUT changes snapshots.row_change[], OUT warnings text[]) RETURNS record
    LANGUAGE plpgsql
    AS $$
DECLARE
  heads "snapshots".node[] := "snapshots".heads_of_plan(plan);
  since_tick bigint := nextval('"snapshots".clock');
BEGIN
  PERFORM "snapshots".prepare_trees(plan);
  PERFORM "snapshots".check_deletes(plan);

  PERFORM "snapshots".write_plan_counting_once(plan);
  warnings := "snapshots".settle_plan(plan, source, since_tick);
  changes := "snapshots".changes_since(heads);

  PERFORM "snapshots".finish_trees(changes, source);
  -- A whole point is as the application or the editors left it.
  IF NOT source.is_whole THEN PERFORM "snapshots".refuse_missing_targets(changes); END IF;
  PERFORM "snapshots".check_deferred(plan);
END $$;


--
-- Name: carry_steps_back(snapshots.content_table, text[], snapshots.backfill_step[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.carry_steps_back(content snapshots.content_table, names text[], steps snapshots.backfill_step[], is_logged boolean) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $$
DECLARE
  -- Live has a good value in a column that keeps its constant default, so a pending record's new one can wait.
  defaulted text[] := ARRAY(
    SELECT draft_column.name
    FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
    WHERE draft_column.default_sql IS NOT NULL
      AND content.fill ->> draft_column.name IS NOT NULL);
  generated text[] := ARRAY(
    SELECT draft_column.name
    FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
    WHERE draft_column.generated);
  judged record;
  inputs jsonb;
  withheld_names text[] := '{}'::text[];
  withheld_tick bigint;
BEGIN
  FOR judged IN SELECT * FROM "snapshots".judge_steps(content, names, steps, is_logged) LOOP
    inputs := ((judged.step).after || "snapshots".only_columns((judged.step).before, names))
      - (content.ignored || content.excluded || generated);
    IF NOT judged.changed <@ defaulted THEN inputs := inputs - judged.unread; END IF;

    IF judged.is_suspect THEN
      CONTINUE WHEN NOT EXISTS (
        SELECT FROM "snapshots".last_published(content.id, (judged.step).key) published
        WHERE published.tick < (judged.step).tick OR NOT is_logged);
    ELSIF "snapshots".carry_back(content, judged.step, judged.changed, inputs) THEN
      CONTINUE;
    END IF;
    withheld_names := ARRAY(SELECT DISTINCT unnest(withheld_names || judged.changed));
    withheld_tick := greatest(withheld_tick, (judged.step).tick);
  END LOOP;
  PERFORM "snapshots".mark_withheld(content.id, withheld_names, withheld_tick);
END $$;


--
-- Name: cascades_to(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cascades_to(content snapshots.content_table, names text[]) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (
    SELECT FROM "snapshots".draft_of(content) draft
    JOIN pg_constraint foreign_key ON foreign_key.conrelid = draft.relation
    CROSS JOIN "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey) key_columns
    WHERE foreign_key.confdeltype = 'c'
      AND key_columns <@ names
      AND key_columns @> names)
$$;


--
-- Name: cast_changes_value(text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cast_changes_value(value_sql text, modified_type text, rows_sql text) RETURNS boolean
    LANGUAGE plpgsql
    AS $_$
DECLARE would_change boolean;
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT bool_or(({value})::{type}::text COLLATE "C" <> ({value})::text COLLATE "C")
    {rows}
  $sql$, jsonb_build_object('value', value_sql, 'type', modified_type, 'rows', rows_sql)) INTO would_change;
  RETURN would_change IS TRUE;
EXCEPTION WHEN data_exception THEN
  RETURN true;
END $_$;


--
-- Name: catalog_capture_sql(snapshots.content_table, oid, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.catalog_capture_sql(content snapshots.content_table, relation oid, operation text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".capture_sql(
    content,
    CASE operation
      WHEN 'TRUNCATE' THEN "snapshots".all_rows_sql(content, relation)
      ELSE "snapshots".touched_rows_sql(content, relation, operation) END,
    '$1', '$2', '$3', '$4', checks_versions => true)
$_$;


--
-- Name: catalog_path_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.catalog_path_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    DECLARE
      v_content "snapshots".content_table := "snapshots".content({table_id});
      v_earlier_settings text[];
    BEGIN
      -- A detached partition keeps its triggers, but is no longer the entity's table.
      IF v_content.id IS NULL OR to_regclass("snapshots".draft_name(v_content)) <> v_catalog_table THEN
        RETURN NULL;
      END IF;

      -- It removes the rows that its transaction cannot see too.
      IF TG_OP = 'TRUNCATE' THEN PERFORM "snapshots".require_current_view('TRUNCATE'); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') AND row_security_active(v_catalog_table) THEN
        EXECUTE "snapshots".refuse_hidden_rows_sql(v_content, v_catalog_table);
      END IF;

      -- A column may now have a type whose text depends on settings that this function was made without.
      v_earlier_settings := "snapshots".swap_settings(ARRAY['UTC', 'ISO, MDY', 'iso_8601', '1', 'hex']);
      EXECUTE "snapshots".catalog_capture_sql(v_content, v_catalog_table, TG_OP)
        INTO v_relocated_keys, v_written_keys
        USING v_tick, v_commit, v_tag, v_has_mode;
      IF v_relocated_keys IS NOT NULL THEN PERFORM "snapshots".try_locate(v_content, v_relocated_keys, v_tick); END IF;
      IF TG_OP IN ('INSERT', 'UPDATE') THEN
        PERFORM "snapshots".note_early_write(v_content, v_catalog_table, v_tick);
      END IF;
      PERFORM "snapshots".swap_settings(v_earlier_settings);
    END;
  $sql$, jsonb_build_object('table_id', content.id))
$_$;


--
-- Name: catch_up(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.catch_up() RETURNS bigint
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET row_security TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table;
  written bigint := 0;
BEGIN
  FOR content IN
    SELECT *
    FROM "snapshots".content_table candidate
    WHERE candidate.active AND candidate.trigger_mark <> "snapshots".trigger_mark(candidate)
    ORDER BY candidate.id
  LOOP
    written := written + "snapshots".reconcile(content.id, false);
    PERFORM "snapshots".follow_table(content);

    -- A restored table has another oid, and may number its columns anew. Renames are found by both.
    UPDATE "snapshots".content_table caught_up
    SET trigger_mark = "snapshots".trigger_mark(caught_up),
      relation = "snapshots".draft_name(caught_up)::regclass::oid::bigint
    WHERE caught_up.id = content.id;

    UPDATE "snapshots".content_column stored_column
    SET ordinal = attribute.attnum
    FROM pg_attribute attribute
    WHERE stored_column.table_id = content.id
      AND attribute.attrelid = "snapshots".draft_name(content)::regclass
      AND attribute.attname = stored_column.name;
  END LOOP;

  PERFORM "snapshots".review_gaps(registered) FROM "snapshots".content_table registered WHERE registered.active;
  RETURN written;
END $$;


--
-- Name: catch_up_history(snapshots.built_beside); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.catch_up_history(built snapshots.built_beside) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(built.table_id);
BEGIN
  PERFORM "snapshots".renew_late_deletions(content, built.cut);
  DELETE FROM "snapshots".early_write WHERE table_id = content.id;

  IF built.has_next_locator THEN
    PERFORM "snapshots".swap_locator(content.id);
    EXECUTE "snapshots".locate_later_sql(content) USING built.cut;
  END IF;
  IF built.has_unlogged_rows THEN PERFORM "snapshots".reconcile(content.id, false); END IF;
END $$;


--
-- Name: changed_columns(integer, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changed_columns(of_table integer, one jsonb, other jsonb) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  RETURN ARRAY(
    SELECT name
    FROM jsonb_object_keys((one || other) - content.uncompared) name
    WHERE (content.fill || one) ->> name IS DISTINCT FROM (content.fill || other) ->> name);
END $$;


--
-- Name: changed_keys_sql(snapshots.content_table, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changed_keys_sql(content snapshots.content_table, on_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT typed.*
    FROM "snapshots".{changed_since}(ARRAY[{id}], $1) changed,
      LATERAL (SELECT {key_columns} FROM {locator} locator WHERE locator."$key" = changed.key LIMIT 1) typed
  $sql$, jsonb_build_object(
    'changed_since', CASE WHEN on_live THEN 'published_since' ELSE 'revised_since' END,
    'id', content.id,
    'key_columns', array_to_string("snapshots".each('locator.%I', content.key_columns), ', '),
    'locator', "snapshots".locator_name(content.id)))
$_$;


--
-- Name: feed_commit; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.feed_commit (
    id bigint NOT NULL,
    seq bigint,
    committed_at timestamp with time zone,
    has_gap boolean DEFAULT false NOT NULL,
    whole_tables integer[] DEFAULT '{}'::integer[] NOT NULL,
    author jsonb
);


--
-- Name: changed_records(snapshots.feed_commit, snapshots.feed_entry[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changed_records(fed snapshots.feed_commit, entries snapshots.feed_entry[]) RETURNS SETOF snapshots.feed_entry
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN QUERY
    SELECT entry.*
    FROM unnest(entries) entry
    WHERE NOT "snapshots".is_link(entry.table_id)
    UNION
    SELECT holder.table_id, holder.key, "snapshots".feed_action(holder.table_id, true)
    FROM unnest(entries) entry,
      "snapshots".head(entry.table_id, entry.key) link,
      "snapshots".parents(link.table_id, link.data, true, fed.seq) holder
    WHERE "snapshots".is_link(entry.table_id)
      AND holder.table_id <> ALL (fed.whole_tables)
      AND NOT EXISTS (
        SELECT FROM "snapshots".published_by(fed.id) own
        WHERE (own.table_id, own.key) = (holder.table_id, holder.key)
        UNION ALL
        SELECT FROM "snapshots".feed_record own
        WHERE (own.commit_id, own.table_id, own.key) = (fed.id, holder.table_id, holder.key)
          AND own.action IS NOT NULL
        -- OFFSET 0 keeps it one lookup for each link.
        OFFSET 0);
END $$;


--
-- Name: changed_samples(snapshots.row_change[], integer, text[], boolean, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changed_samples(changes snapshots.row_change[], of_table integer, names text[], as_now boolean, only_different boolean) RETURNS jsonb[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT "snapshots".sample_of(sampled, names)
    FROM unnest(changes) change
    CROSS JOIN "snapshots".revision_at(
      change.table_id, change.key, CASE WHEN as_now THEN change.later_tick ELSE change.earlier_tick END) sampled
    LEFT JOIN LATERAL "snapshots".revision_at(
      change.table_id, change.key, CASE WHEN as_now THEN change.earlier_tick ELSE change.later_tick END) other
      ON only_different AND other.alive
    WHERE change.table_id = of_table
      AND sampled.alive
      AND (other.tick IS NULL OR "snapshots".sample_of(other, names) <> "snapshots".sample_of(sampled, names)));
END $$;


--
-- Name: changes_since(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changes_since(heads snapshots.node[]) RETURNS snapshots.row_change[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (node.table_id, node.key, node.tick, head.tick)::"snapshots".row_change
    FROM unnest(heads) node, "snapshots".head(node.table_id, node.key) head
    WHERE head.tick <> node.tick);
END $$;


--
-- Name: changes_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changes_sql(content snapshots.content_table, rows_query text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT drafted.key,
      coalesce(latest.version, 0) + 1 AS version,
      drafted.alive IS TRUE AS alive,
      drafted.data IS NOT NULL AS present,
      coalesce(drafted.data, latest.data) AS data,
      CASE
        WHEN latest.version IS NULL THEN 'CREATED'
        WHEN latest.present AND latest.alive = drafted.alive THEN 'MODIFIED'
        WHEN drafted.alive THEN 'RESTORED'
        ELSE 'DELETED' END AS action,
      latest.version IS NULL OR drafted.data IS NOT NULL AND ({located_value_differs}) AS relocated
    {from_differences}
  $sql$, jsonb_build_object(
    'from_differences', "snapshots".differences_sql(content, rows_query),
    'located_value_differs', (
      SELECT coalesce(string_agg(format('%s IS DISTINCT FROM %s',
        "snapshots".text_sql(content, stored_column.name, 'drafted'),
        "snapshots".text_sql(content, stored_column.name, 'latest')), ' OR '), 'false')
      FROM "snapshots".located_columns(content.id) stored_column
      WHERE stored_column.name <> ALL (content.key_columns))))
$_$;


--
-- Name: check_deferred(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_deferred(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  constraint_names text;
BEGIN
  SELECT string_agg(DISTINCT format('%s.%I', rule.connamespace::regnamespace, rule.conname), ', ')
  INTO constraint_names
  FROM "snapshots".content_table content
  JOIN pg_constraint rule ON to_regclass("snapshots".draft_name(content)) IN (rule.conrelid, rule.confrelid)
  WHERE rule.condeferred
    AND rule.contype <> 't'
    AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step);
  IF constraint_names IS NULL THEN RETURN; END IF;

  EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', constraint_names);
  -- Leaving the block by an error defers them again.
  RAISE SQLSTATE 'SN001';
EXCEPTION WHEN SQLSTATE 'SN001' THEN
  NULL;
END $$;


--
-- Name: check_deletes(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_deletes(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  reference record;
  blocked_key text;
BEGIN
  FOR reference IN
    SELECT content,
      foreign_key.conrelid AS from_relation,
      "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey) AS from_columns,
      "snapshots".column_names(foreign_key.confrelid, foreign_key.confkey) AS to_columns
    FROM "snapshots".content_table content
    JOIN pg_constraint foreign_key ON foreign_key.confrelid = to_regclass("snapshots".draft_name(content))
    WHERE foreign_key.contype = 'f'
      AND foreign_key.conparentid = 0
      AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'delete')
  LOOP
    EXECUTE "snapshots".render($sql$
      SELECT step.key
      FROM {deletes}
      JOIN {table} draft ON {same_key}
      JOIN ({referring_rows}) referring ON ({from_columns}) = ({to_columns})
      LIMIT 1
    $sql$, jsonb_build_object(
      'deletes', "snapshots".steps_sql(reference.content, '{delete}'),
      'table', "snapshots".draft_name(reference.content),
      'same_key', "snapshots".key_match_sql(reference.content, 'draft', 'step'),
      'referring_rows', "snapshots".outcome_sql(reference.from_relation),
      'from_columns', array_to_string("snapshots".each('referring.%I', reference.from_columns), ', '),
      'to_columns', array_to_string("snapshots".each('draft.%I', reference.to_columns), ', ')))
    INTO blocked_key USING plan;

    IF blocked_key IS NOT NULL THEN
      PERFORM "snapshots".fail_rollback((reference.content).id, blocked_key, reference.from_columns, format(
        'it would be removed, but a row of %s outside the graph refers to it by %s. Delete or change that row first.',
        reference.from_relation::regclass, array_to_string(reference.from_columns, ', ')));
    END IF;
  END LOOP;
END $_$;


--
-- Name: check_etag(integer, text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_etag(of_table integer, of_key text, expected text, actual text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF expected <> actual THEN
    PERFORM "snapshots".fail(
      'CONFLICT',
      format('%s has changed since that etag was read. Load it again, review the change and retry.',
        "snapshots".label(of_table, of_key)),
      jsonb_build_object('etag', actual));
  END IF;
END $$;


--
-- Name: check_live_references(snapshots.row_change[], boolean, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_live_references(changes snapshots.row_change[], is_whole_point boolean, is_strict boolean) RETURNS text
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  way_out constant text := 'Publish or restore what is required, or unpublish what requires it.';
  found_broken jsonb;
BEGIN
  found_broken := "snapshots".describe_broken(
    ARRAY(
      SELECT DISTINCT ROW(broken.*)::"snapshots".broken_reference
      FROM "snapshots".required_references(ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change)) reference,
        LATERAL (
          SELECT * FROM "snapshots".arrived_without_target(reference, changes, on_live => true)
          UNION ALL
          SELECT * FROM "snapshots".left_without_target(reference, changes, on_live => true)
        ) broken
      WHERE "snapshots".is_staged(reference.table_id)
        -- The draft's foreign key has checked a target that is neither versioned nor soft-deleted.
        AND (is_whole_point OR reference.target_table IS NOT NULL OR reference.delete_column IS NOT NULL)
        AND NOT (is_whole_point AND "snapshots".leads_to_owner(reference))),
    CASE
      WHEN is_strict THEN '{target} would not be live, but is required by {referrers}.'
      ELSE '{target} is not live, but is required by {referrers}.' END);
  IF found_broken IS NULL THEN RETURN NULL; END IF;

  IF is_strict THEN
    PERFORM "snapshots".fail('PUBLISH_BLOCKED',
      concat_ws(' ', found_broken ->> 'message', way_out), found_broken - 'message');
  END IF;
  RETURN concat_ws(' ', found_broken ->> 'message', 'Readers of live who follow that relation do not find them.',
    way_out, 'With strict: true this is refused.');
END $$;


--
-- Name: check_live_role(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_live_role(role_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  readable regclass;
BEGIN
  SELECT tainted.relation INTO readable
  FROM "snapshots".draft_relations() tainted(relation)
  JOIN pg_attribute attribute
    ON attribute.attrelid = tainted.relation AND attribute.attnum > 0 AND NOT attribute.attisdropped
  WHERE has_column_privilege(role_name, tainted.relation, attribute.attnum, 'SELECT')
    AND tainted.relation <> ALL (ARRAY['"snapshots".snapshot_view', '"snapshots".snapshot_item_view']::regclass[])
    AND NOT EXISTS (
      SELECT FROM "snapshots".content_table content, "snapshots".draft_of(content) draft
      WHERE draft.relation = tainted.relation
        AND CASE
          WHEN NOT content.staged
            THEN attribute.attname <> ALL (content.excluded)
          WHEN "snapshots".unstaged_columns(content) <> '{}'
            THEN attribute.attname = ANY (content.key_columns || content.ignored) END)
  LIMIT 1;

  IF FOUND THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format(
      'The role %I can read %s, which shows the draft or the history. '
      'Revoke that right, also from PUBLIC and from the roles that it belongs to, or use a new role.',
      role_name, readable));
  END IF;
END $$;


--
-- Name: check_live_tables(snapshots.row_change[], boolean, bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_live_tables(changes snapshots.row_change[], source_live boolean, source_cut bigint, copies_source boolean DEFAULT false) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  changed record;
  content "snapshots".content_table;
BEGIN
  FOR changed IN
    SELECT change.table_id, array_agg(change.key) AS keys
    FROM unnest(changes) change
    WHERE change.later_tick IS NOT NULL
    GROUP BY change.table_id
    ORDER BY change.table_id
  LOOP
    content := "snapshots".content(changed.table_id);
    CONTINUE WHEN NOT content.active;

    PERFORM "snapshots".refuse_renamed_constraints(content);
    IF content.config ? 'references' THEN
      PERFORM "snapshots".refuse_cycles(content, changes, true, source_live, source_cut, copies_source);
    END IF;
    -- The draft's own rows have passed these rules already.
    IF source_cut <> 9223372036854775807 THEN PERFORM "snapshots".refuse_broken_rows(content, changed.keys); END IF;
    PERFORM "snapshots".refuse_clashes(content, changed.keys);
  END LOOP;
END $$;


--
-- Name: check_patch(snapshots.node[], snapshots.laying, bigint, snapshots.chosen[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_patch(laid snapshots.node[], laying snapshots.laying, cut bigint, choices snapshots.chosen[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  changes "snapshots".row_change[] := "snapshots".laid_changes(laid, laying);
  content "snapshots".content_table;
BEGIN
  FOR content IN
    SELECT * FROM "snapshots".content_table changed
    WHERE changed.active AND changed.id IN (SELECT change.table_id FROM unnest(changes) change)
    ORDER BY changed.id
  LOOP
    PERFORM "snapshots".refuse_renamed_constraints(content);
    PERFORM "snapshots".refuse_laid_cycles(content, changes, laying, choices, "snapshots".stand_in_at(content.id, cut),
      'Give them all in "with".');
    PERFORM "snapshots".refuse_patch_clashes(content, changes, cut);
  END LOOP;
  PERFORM "snapshots".refuse_patch_references(changes, cut);
END $$;


--
-- Name: check_root_etags(snapshots.rooted_comparison[], integer[], text[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_root_etags(compared snapshots.rooted_comparison[], tables integer[], keys text[], etags text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".check_etag(tables[member.root], keys[member.root],
    expected => etags[member.root],
    actual => "snapshots".etag_of_sum(sum(
      "snapshots".etag_term(member.table_id, member.key, member.draft_tick, member.live_tick))))
  FROM unnest(compared) member
  WHERE etags[member.root] IS NOT NULL
  GROUP BY member.root;
END $$;


--
-- Name: checked_position(jsonb, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.checked_position(place jsonb, cut bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  start_seq bigint := ("snapshots".feed_start()).seq;
BEGIN
  IF place IS NULL AND start_seq = 0 THEN RETURN '{"seq": "0"}'::jsonb; END IF;
  IF place IS NULL THEN
    RETURN jsonb_build_object('seq', start_seq::text, 'table', 0, 'key', '', 'isSummary', true);
  END IF;

  IF "snapshots".passed_seq(place) < start_seq THEN
    PERFORM "snapshots".fail('PRUNED', 'The changes after this cursor have been pruned or erased. Clear what you have '
      'built from the feed, and read again with no cursor. Pruning spares what a subscriber has not read.');
  ELSIF (place ->> 'seq')::bigint > cut THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', 'This cursor lies ahead of the feed. It comes from another database, or '
      'from after the backup that this one was restored from. Read again with no cursor.');
  END IF;
  RETURN place;
END $$;


--
-- Name: checked_wishes(snapshots.chosen[], text[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.checked_wishes(choices snapshots.chosen[], etags text[], laying snapshots.laying) RETURNS snapshots.wish[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  PERFORM "snapshots".require_choice(choice) FROM unnest(choices) choice;
  PERFORM "snapshots".require(node.table_id, node.key) FROM unnest(laying.held) node;

  PERFORM "snapshots".check_etag(choice.table_id, choice.key, etags[choice.ordinality],
    ("snapshots".status(choice.table_id, choice.key, laying.limits)).etag)
  FROM unnest(choices) WITH ORDINALITY choice
  WHERE etags[choice.ordinality] IS NOT NULL;

  RETURN "snapshots".compare_choices(choices, laying);
END $$;


--
-- Name: children(integer, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.children(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS TABLE(table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT child.table_id, child.key, child.tick, child.data, candidate.ownership, candidate.held_by_owned
  FROM "snapshots".maybe_owned(of_table, of_data) candidate,
    "snapshots".state(candidate.table_id, candidate.key, live, cut) child
  WHERE child.alive
    AND child.data @> candidate.must
    AND (cut = 9223372036854775807 OR NOT "snapshots".is_lost(child.table_id, child.key, live, cut))
$$;


--
-- Name: choices_from(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.choices_from(list jsonb) RETURNS snapshots.chosen[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(SELECT chosen FROM jsonb_populate_recordset(NULL::"snapshots".chosen, list) chosen)
$$;


--
-- Name: choices_of(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.choices_of(its_holder bigint) RETURNS snapshots.chosen[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (kept.action, kept.table_id, kept.key, kept.live, "snapshots".sealed_cut(kept.cut, kept.commit_id))
      ::"snapshots".chosen
    FROM "snapshots".choice kept
    WHERE kept.holder = its_holder
    ORDER BY kept.tick);
END $$;


--
-- Name: choose_work(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.choose_work() RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  work jsonb;
BEGIN
  SELECT coalesce(jsonb_strip_nulls(jsonb_object_agg(content.id, "snapshots".work_for(content))), '{}') INTO work
  FROM "snapshots".content_table content
  WHERE content.active;
  IF NOT EXISTS (SELECT FROM "snapshots".tables_with(work, 'in place', 'beside', 'locked')) THEN RETURN work; END IF;

  PERFORM "snapshots".lock_pruning(false);
  -- A release that is being copied would get the old columns.
  LOCK TABLE "snapshots".release IN EXCLUSIVE MODE;
  PERFORM "snapshots".hold_off_ddl(ARRAY(
    SELECT "snapshots".draft_name(content) FROM "snapshots".tables_with(work, 'in place', 'beside', 'locked') content));

  -- A trigger may ask for a full rebuild at any time, by clearing built_from.
  PERFORM FROM "snapshots".content_table WHERE work ->> id::text = 'beside' FOR NO KEY UPDATE;

  -- A migration may have been under way.
  RETURN work || (
    SELECT coalesce(jsonb_object_agg(content.id, coalesce("snapshots".work_for(content), 'code')), '{}')
    FROM "snapshots".tables_with(work, 'in place', 'beside') content);
END $$;


--
-- Name: chosen_graph(integer, text, boolean, bigint, snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.chosen_graph(of_table integer, of_key text, live boolean, cut bigint, laying snapshots.laying) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  whole "snapshots".node[] := "snapshots".graph(of_table, of_key, live, cut, laying.limits);
  skipped "snapshots".node[] := "snapshots".left_out(whole, laying);
BEGIN
  IF skipped = '{}' THEN RETURN whole; END IF;
  IF EXISTS (SELECT FROM unnest(skipped) node WHERE (node.table_id, node.key) = (of_table, of_key)) THEN
    RETURN '{}'::"snapshots".node[];
  END IF;
  RETURN "snapshots".graph(of_table, of_key, live, cut, laying.limits, skipped);
END $$;


--
-- Name: claim_index(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.claim_index(content snapshots.content_table, tried text[]) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  missing record;
BEGIN
  IF content.indexing_until > clock_timestamp() OR EXISTS (
    SELECT FROM pg_stat_progress_create_index progress
    WHERE progress.datname = current_database()
      AND progress.relid IN (SELECT wanted.relation FROM "snapshots".wanted_indexes(content) wanted))
  THEN
    RETURN '{"wait": true}'::jsonb;
  END IF;

  SELECT *, wanted.relation || wanted.prefix AS key INTO missing
  FROM "snapshots".wanted_indexes(content) wanted
  WHERE wanted.definition IS NOT NULL
    AND wanted.relation || wanted.prefix <> ALL (tried)
    AND NOT "snapshots".has_index(wanted.relation, wanted.prefix)
    AND pg_relation_size(wanted.relation) > 1000000;
  IF NOT FOUND THEN RETURN NULL; END IF;

  PERFORM "snapshots".report_progress(format('Building an index for %s on %s.', content.type, missing.relation));
  UPDATE "snapshots".content_table SET indexing_until = clock_timestamp() + '5 seconds' WHERE id = content.id;
  RETURN jsonb_build_object('key', missing.key, 'statement', format('CREATE %s INDEX CONCURRENTLY %I ON %s %s',
    CASE WHEN missing.is_unique THEN 'UNIQUE' END, "snapshots".index_name(missing.prefix), missing.relation,
    missing.definition));
END $$;


--
-- Name: claim_page(text, uuid, interval, integer, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.claim_page(its_name text, by_holder uuid, lease interval, max_items integer, part_size integer) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  place jsonb;
  page jsonb;
BEGIN
  UPDATE "snapshots".subscriber
  SET holder = by_holder, held_until = clock_timestamp() + lease
  WHERE name = its_name
    AND (holder = by_holder OR held_until IS NULL OR held_until <= clock_timestamp())
    AND (position ? 'table' OR "snapshots".last_feed_seq(9223372036854775807) > "snapshots".passed_seq(position))
  RETURNING position INTO place;

  IF NOT FOUND THEN
    RETURN (SELECT '{"isGone": true}'::jsonb WHERE NOT EXISTS (SELECT FROM "snapshots".subscriber WHERE name = its_name));
  END IF;

  PERFORM set_config('nestjs_snapshots.snapshots_already_allowed', 'on', true);
  page := "snapshots".read_feed(place, max_items, part_size);
  -- Reading may have taken long.
  PERFORM "snapshots".renew_lease(its_name, by_holder, lease, NULL);
  RETURN page;
END $$;


--
-- Name: clashes_sql(pg_index, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.clashes_sql(rule pg_index, ones text, others text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT one."$key" COLLATE "default", other."$key" COLLATE "default"
    FROM (SELECT "$key", {values} FROM {ones} indexed WHERE {predicate}) one
    JOIN (SELECT "$key", {values} FROM {others} indexed WHERE {predicate}) other
      ON other."$key" <> one."$key" AND {clash}
  $sql$, jsonb_build_object(
    'values', string_agg(part.value_sql, ', '),
    'ones', ones,
    'others', others,
    'predicate', coalesce(pg_get_expr(rule.indpred, rule.indrelid), 'true'),
    'clash', string_agg(part.clash_sql, ' AND ')))
  FROM "snapshots".pair_rule_parts(rule) part
$_$;


--
-- Name: clashing_rows(snapshots.content_table, pg_index, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.clashing_rows(content snapshots.content_table, rule pg_index, keys text[]) RETURNS SETOF snapshots.key_pair
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    SET enable_bitmapscan TO 'on'
    AS $_$
DECLARE
  live_rows text := "snapshots".draft_typed_live_sql(content);
BEGIN
  RETURN QUERY EXECUTE "snapshots".clashes_sql(rule,
    ones => format('(SELECT * FROM %s live WHERE $1 IS NULL OR "$key" = ANY ($1))', live_rows),
    others => live_rows)
  USING keys;
-- The index's predicate uses a column that live gets only at the next boot.
EXCEPTION WHEN undefined_column THEN
  RETURN;
END $_$;


--
-- Name: close_batch(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.close_batch(batch_id bigint) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".batch SET published_at = clock_timestamp() WHERE id = batch_id;
  UPDATE "snapshots".choice SET cut = 9223372036854775807 WHERE holder = batch_id;
  SELECT "snapshots".cancel_batch_schedules(batch_id);
$$;


--
-- Name: closure_differences_sql(snapshots.tree, boolean, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.closure_differences_sql(tree snapshots.tree, on_live boolean, chosen text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    WITH chosen AS MATERIALIZED (SELECT {node} FROM {chosen} node),
    wanted AS MATERIALIZED (SELECT {columns} FROM ({wanted}) closure),
    stored AS MATERIALIZED (SELECT {columns} FROM {closure} closure WHERE {is_of_chosen}),
    surplus AS (TABLE stored EXCEPT TABLE wanted),
    missing AS (TABLE wanted EXCEPT TABLE stored)
  $sql$, jsonb_build_object(
    'node', "snapshots".node_sql(tree, 'node'),
    'chosen', coalesce(chosen, nodes),
    'wanted', "snapshots".closure_sql(tree, nodes, 'chosen'),
    'columns', array_to_string("snapshots".each('closure.%I', tree.descendant_columns || tree.ancestor_columns), ', '),
    'closure', "snapshots".table_name("snapshots".content(tree.closure_table), on_live),
    'is_of_chosen', CASE WHEN chosen IS NULL THEN 'true' ELSE format('EXISTS (SELECT FROM chosen WHERE %s)',
      "snapshots".match_sql(tree.table_id, 'chosen', tree.key_columns, 'closure', tree.descendant_columns)) END))
  FROM "snapshots".nodes_sql(tree, on_live) nodes
$_$;


--
-- Name: ownership; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.ownership (
    id integer NOT NULL,
    owner_table integer NOT NULL,
    owner_columns text[] NOT NULL,
    owner_match jsonb NOT NULL,
    owned_table integer NOT NULL,
    owned_columns text[] NOT NULL,
    owned_match jsonb NOT NULL,
    held_by_owned boolean NOT NULL,
    property text NOT NULL
);


--
-- Name: closure_rows_of(snapshots.node[], snapshots.ownership[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.closure_rows_of(graph snapshots.node[], ownerships snapshots.ownership[]) RETURNS snapshots.node[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM unnest(ownerships) ownership,
      LATERAL (SELECT DISTINCT key FROM "snapshots".revision WHERE table_id = ownership.owned_table) logged,
      "snapshots".head(ownership.owned_table, logged.key) head
    WHERE head.alive
      AND (ownership.owner_table, head.data ->> ownership.owned_columns[1])
        IN (SELECT node.table_id, node.key FROM unnest(graph) node))
$$;


--
-- Name: closure_sql(snapshots.tree, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.closure_sql(tree snapshots.tree, nodes text, chosen text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT {columns}
    FROM {chosen} node, LATERAL {line} ancestor
    WHERE NOT ancestor."$is_repeat"
  $sql$, jsonb_build_object(
    'columns', string_agg(
      format('node.%I AS %I, ancestor.%I AS %I', part.key, part.of_descendant, part.key, part.of_ancestor),
      ', '),
    'chosen', chosen,
    'line', "snapshots".line_sql(tree, nodes, 'node')))
  FROM unnest(tree.key_columns, tree.descendant_columns, tree.ancestor_columns) part(key, of_descendant, of_ancestor)
$_$;


--
-- Name: coarsen(int8multirange, int8multirange); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.coarsen(lost int8multirange, spared int8multirange) RETURNS int8multirange
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT lost + coalesce((
    SELECT multirange(int8range(lower(lost), upper(stretch))) - spared
    FROM unnest(lost) stretch
    ORDER BY stretch DESC
    OFFSET 500
    LIMIT 1), '{}')
$$;


--
-- Name: column_names(oid, smallint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.column_names(relation oid, ordinals smallint[]) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT attribute.attname::text
    FROM unnest(ordinals) WITH ORDINALITY listed(attnum, place)
    JOIN pg_attribute attribute ON attribute.attrelid = relation AND attribute.attnum = listed.attnum
    ORDER BY listed.place)
$$;


--
-- Name: columns_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.columns_of(relation oid) RETURNS TABLE(name text, ordinal integer, type text, plain_type text, is_array boolean, labels text[], collated text, equals text, required boolean, generated boolean, always_identity boolean, default_sql text, missing text)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
    SELECT attribute.attname::text AS name,
      attribute.attnum::integer AS ordinal,
      format_type(attribute.atttypid, -1) AS type,
      CASE
        WHEN NOT base.is_lasting THEN 'text'
        WHEN base.type_id = 'bpchar'::regtype THEN format_type(base.type_id, attribute.atttypmod)
        ELSE format_type(base.type_id, -1)
        END || CASE WHEN base.is_array THEN '[]' ELSE '' END AS plain_type,
      base.is_array,
      (SELECT array_agg(label.enumlabel::text ORDER BY label.enumsortorder)
        FROM pg_enum label
        WHERE label.enumtypid = base.type_id) AS labels,
      CASE
        WHEN attribute.attcollation <> 0 AND attribute.attcollation <> 'pg_catalog."default"'::regcollation
          THEN ' COLLATE ' || attribute.attcollation::regcollation
        ELSE '' END AS collated,
      coalesce((
        SELECT format('OPERATOR(%s.=)', equality.oprnamespace::regnamespace)
        FROM pg_operator equality
        WHERE equality.oprname = '='
          AND equality.oprleft = attribute.atttypid
          AND equality.oprright = attribute.atttypid
        LIMIT 1), '=') AS equals,
      attribute.attnotnull AS required,
      attribute.attgenerated <> '' AS generated,
      attribute.attidentity = 'a' AS always_identity,
      CASE
        WHEN attribute.attidentity <> ''
          THEN format('nextval(%L)', pg_get_serial_sequence(relation::regclass::text, attribute.attname))
        WHEN attribute.attgenerated = '' THEN (
          SELECT pg_get_expr(column_default.adbin, column_default.adrelid)
          FROM pg_attrdef column_default
          WHERE column_default.adrelid = relation
            AND column_default.adnum = attribute.attnum)
        END AS default_sql,
      CASE WHEN attribute.atthasmissing THEN (attribute.attmissingval::text::text[])[1] END AS missing
    FROM pg_attribute attribute
    CROSS JOIN LATERAL "snapshots".innermost_type(attribute.atttypid) base
    WHERE attribute.attrelid = relation
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
    ORDER BY attribute.attnum;
END $$;


--
-- Name: columns_read_by_index(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.columns_read_by_index(of_index oid) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".column_names(pg_index.indrelid, pg_index.indkey::smallint[] || ARRAY(
    SELECT dependency.refobjsubid::smallint
    FROM pg_depend dependency
    WHERE dependency.classid = 'pg_class'::regclass
      AND dependency.objid = pg_index.indexrelid
      AND dependency.refobjid = pg_index.indrelid
      AND pg_index.indexprs IS NOT NULL))
  FROM pg_index
  WHERE pg_index.indexrelid = of_index
$$;


--
-- Name: commit_id(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.commit_id(tick bigint) RETURNS bigint
    LANGUAGE sql
    AS $$
  SELECT coalesce(
    nullif(current_setting('nestjs_snapshots.snapshots_commit', true), ''),
    set_config('nestjs_snapshots.snapshots_commit', tick::text, true))::bigint
$$;


--
-- Name: commits_open_at(bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.commits_open_at(tick bigint, below_seq bigint) RETURNS SETOF bigint
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  -- As in first_tick_after, the short ones are near the tick, and the long ones have an index.
  RETURN QUERY
    SELECT short.id
    FROM "snapshots".commit short
    WHERE short.id BETWEEN tick - 64 AND tick
      AND short.seq + 0 > tick
      AND short.seq + 0 < coalesce(below_seq, 9223372036854775807)
    UNION
    SELECT long.id
    FROM "snapshots".commit long
    WHERE long.seq - long.id > 64
      AND long.seq > tick
      AND long.seq < coalesce(below_seq, 9223372036854775807)
      AND long.id + 0 <= tick
    UNION
    SELECT own.id
    FROM (SELECT nullif(current_setting('nestjs_snapshots.snapshots_commit', true), '')::bigint AS id) own
    WHERE own.id <= tick AND below_seq IS NULL;
END $$;


--
-- Name: compare_choices(snapshots.chosen[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_choices(choices snapshots.chosen[], laying snapshots.laying) RETURNS snapshots.wish[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (given.place, wish.table_id, wish.key, wish.source_tick, wish.wanted_tick, wish.base_tick, wish.in_graph,
      wish.differs AND (laying.changes_unstaged OR "snapshots".is_staged(wish.table_id)))::"snapshots".wish
    FROM generate_subscripts(choices, 1) given(place),
      unnest(CASE (choices[given.place]).action
        WHEN 'publish' THEN "snapshots".wishes_to_publish(choices[given.place], laying)
        ELSE "snapshots".wishes_to_unpublish(choices[given.place], laying) END) wish);
END $$;


--
-- Name: compare_cut_records(snapshots.node[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_cut_records(former_members snapshots.node[], graph snapshots.node[]) RETURNS SETOF snapshots.comparison
    LANGUAGE sql STABLE
    AS $$
  SELECT drafted.table_id, drafted.key, drafted.tick AS draft_tick, on_live.tick AS live_tick, drafted.alive,
    true AS differs,
    true AS left_graph
  FROM unnest(former_members) node,
    "snapshots".state(node.table_id, node.key, true, 9223372036854775807) on_live,
    "snapshots".head(on_live.table_id, on_live.key) drafted
  -- The CASE calls has_moved only for the records that pass the other tests. IS TRUE and IS NOT TRUE keep each IN a
  -- hash lookup, where a join could become a nested loop, because the planner takes every array for a small one.
  WHERE CASE
    WHEN on_live.alive
      AND ((on_live.table_id, on_live.key) IN (SELECT member.table_id, member.key FROM unnest(graph) member))
        IS NOT TRUE
      AND EXISTS (
        SELECT FROM "snapshots".maybe_owners(on_live.table_id, on_live.data) candidate,
          "snapshots".head(candidate.table_id, candidate.key) owner
        WHERE candidate.held_by_owned
          AND owner.data @> candidate.must
          AND ((owner.table_id, owner.key) IN (SELECT member.table_id, member.key FROM unnest(graph) member)) IS TRUE)
    THEN NOT "snapshots".has_moved(on_live.table_id, on_live.key, on_live.data)
  END
$$;


--
-- Name: compare_graphs(integer, text, boolean, bigint, boolean, bigint, snapshots.limits, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_graphs(of_table integer, of_key text, from_live boolean, from_cut bigint, to_live boolean, to_cut bigint, limits snapshots.limits, locale text DEFAULT NULL::text) RETURNS SETOF jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  sees_all boolean := "snapshots".sees_all();
  earlier "snapshots".node[];
  later "snapshots".node[];
  brought "snapshots".node[];
BEGIN
  PERFORM "snapshots".require(of_table, of_key);

  earlier := "snapshots".visible_graph(of_table, of_key, from_live, from_cut, limits);
  later := "snapshots".visible_graph(of_table, of_key, to_live, to_cut, limits);
  brought := "snapshots".brought_along(earlier, later, from_live, from_cut, limits);
  PERFORM "snapshots".require_intact(of_table, of_key, earlier || brought, later, from_live, from_cut);
  PERFORM "snapshots".require_intact(of_table, of_key, later, earlier || brought, to_live, to_cut);

  RETURN QUERY
    SELECT jsonb_build_object(
      'subject', "snapshots".subject(member.table_id, member.key, coalesce(after.data, before.data)),
      'isLink', "snapshots".is_link(member.table_id),
      'isOfOtherLocale', "snapshots".is_of_other_locale(member.table_id, coalesce(after.data, before.data), locale),
      'columns', changed.columns,
      'ends', CASE
        WHEN "snapshots".is_link(member.table_id)
          AND ((before.alive IS TRUE) <> (after.alive IS TRUE) OR changed.columns <> '{}')
        THEN "snapshots".link_ends(member.table_id, coalesce(after.data, before.data)) END,
      'before', "snapshots".compared_side(before.tick, before.alive,
        ((member.table_id, member.key) IN (SELECT node.table_id, node.key FROM unnest(earlier) node)) IS TRUE,
        from_node.edges,
        CASE WHEN changed.columns <> '{}' THEN "snapshots".holders(member.table_id, before.data, from_live, from_cut) END
      ),
      'after', "snapshots".compared_side(after.tick, after.alive,
        to_node.tick IS NOT NULL,
        to_node.edges,
        CASE WHEN changed.columns <> '{}' THEN "snapshots".holders(member.table_id, after.data, to_live, to_cut) END
      ))
    FROM "snapshots".with_edges(earlier || brought, from_live, from_cut) from_node
    FULL JOIN "snapshots".with_edges(later, to_live, to_cut) to_node
      ON from_node.table_id = to_node.table_id AND from_node.key = to_node.key
    CROSS JOIN LATERAL (
      SELECT coalesce(from_node.table_id, to_node.table_id) AS table_id, coalesce(from_node.key, to_node.key) AS key
    ) member
    LEFT JOIN LATERAL "snapshots".state(member.table_id, member.key, from_live, from_cut) before
      ON sees_all OR "snapshots".may_see(before.table_id, before.data)
    LEFT JOIN LATERAL "snapshots".state(member.table_id, member.key, to_live, to_cut) after
      ON sees_all OR "snapshots".may_see(after.table_id, after.data)
    CROSS JOIN LATERAL (
      SELECT CASE WHEN before.alive AND after.alive AND before.tick <> after.tick
        THEN "snapshots".visible_changes(member.table_id, before.data, after.data) ELSE '{}' END AS columns
      -- OFFSET 0 has the columns compared once for a record, not once for each use.
      OFFSET 0
    ) changed;
END $$;


--
-- Name: compare_members(snapshots.node[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_members(graph snapshots.node[], root_is_alive boolean) RETURNS SETOF snapshots.comparison
    LANGUAGE sql STABLE
    AS $$
  SELECT member.table_id, member.key, member.draft_tick, member.live_tick,
    root_is_alive AS alive,
    CASE
      WHEN NOT root_is_alive THEN member.live_tick IS NOT NULL
      WHEN member.live_tick IS NULL THEN true
      WHEN member.live_tick = member.draft_tick THEN false
      -- An edit that was undone by hand leaves a new revision with the old content.
      ELSE NOT "snapshots".same_ticks(member.table_id, member.key, member.draft_tick, member.live_tick)
    END AS differs,
    false AS left_graph
  FROM (
    SELECT node.table_id, node.key, node.tick AS draft_tick,
      CASE
        WHEN "snapshots".is_staged(node.table_id) THEN (
          SELECT publication.revision
          FROM "snapshots".publication publication
          WHERE publication.table_id = node.table_id AND publication.key = node.key
          ORDER BY publication.tick DESC
          LIMIT 1)
        -- A record that is not staged is live as it is in the draft.
        WHEN root_is_alive THEN node.tick
      END AS live_tick
    FROM unnest(graph) node
    -- OFFSET 0 has live_tick looked up once for a record, not once for each use above.
    OFFSET 0) member
$$;


--
-- Name: compare_roots(integer[], text[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_roots(tables integer[], keys text[], limits snapshots.limits) RETURNS snapshots.rooted_comparison[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT ROW(root.place, member.*)::"snapshots".rooted_comparison
    FROM unnest(tables, keys) WITH ORDINALITY root(table_id, key, place),
      "snapshots".compare_with_live(root.table_id, root.key, limits) member);
END $$;


--
-- Name: compare_site(boolean, bigint, boolean, bigint, integer, text, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_site(from_live boolean, from_cut bigint, to_live boolean, to_cut bigint, after_table integer, after_key text, max_rows integer) RETURNS SETOF jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  many constant integer := 50000;
  sees_all boolean := "snapshots".sees_all();
  changed "snapshots".logged_key[];
BEGIN
  PERFORM "snapshots".readable(from_live, from_cut), "snapshots".readable(to_live, to_cut);
  changed := ARRAY(SELECT listed FROM "snapshots".maybe_different(from_live, from_cut, to_live, to_cut, many) listed);
  IF cardinality(changed) = many THEN changed := NULL; END IF;

  RETURN QUERY
    SELECT jsonb_build_object(
      'subject', "snapshots".subject(logged.table_id, logged.key, coalesce(after.data, before.data)),
      'ends', CASE WHEN "snapshots".is_link(logged.table_id)
        THEN "snapshots".link_ends(logged.table_id, coalesce(after.data, before.data)) END,
      'existed', before.alive IS TRUE,
      'exists', after.alive IS TRUE,
      'columns', CASE WHEN before.alive AND after.alive
        THEN "snapshots".visible_changes(logged.table_id, before.data, after.data) ELSE '{}' END)
    FROM "snapshots".keys_in_order(changed, after_table, after_key) logged
    LEFT JOIN LATERAL "snapshots".state(logged.table_id, logged.key, from_live, from_cut) before
      ON sees_all OR "snapshots".may_see(before.table_id, before.data)
    LEFT JOIN LATERAL "snapshots".state(logged.table_id, logged.key, to_live, to_cut) after
      ON sees_all OR "snapshots".may_see(after.table_id, after.data)
    WHERE CASE
      WHEN before.tick = after.tick OR (logged.table_id, logged.key) = (after_table, after_key) THEN false
      WHEN "snapshots".is_closure(logged.table_id) THEN false
      WHEN before.alive AND after.alive THEN NOT "snapshots".same(logged.table_id, before.data, after.data)
      ELSE before.alive OR after.alive END
    ORDER BY logged.table_id, logged.key
    LIMIT max_rows;
END $$;


--
-- Name: compare_with_live(integer, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_with_live(of_table integer, of_key text, limits snapshots.limits) RETURNS SETOF snapshots.comparison
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  root "snapshots".revision := "snapshots".require(of_table, of_key);
  graph "snapshots".node[] := ARRAY[(of_table, of_key, root.tick)::"snapshots".node];
  former_members "snapshots".node[];
BEGIN
  IF root.alive THEN
    SELECT array_agg(node) FILTER (WHERE node.tick IS NOT NULL),
      array_agg(node) FILTER (WHERE node.tick IS NULL)
    INTO graph, former_members
    FROM unnest("snapshots".walk_draft(graph, false, 9223372036854775807, limits)) node;
  END IF;

  RETURN QUERY SELECT * FROM "snapshots".compare_members(graph, root.alive);
  IF former_members IS NOT NULL THEN
    RETURN QUERY SELECT * FROM "snapshots".compare_cut_records(former_members, graph);
  END IF;
END $$;


--
-- Name: compared_side(bigint, boolean, boolean, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compared_side(tick bigint, alive boolean, in_graph boolean, edges jsonb, holders jsonb) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object(
    'tick', tick::text,
    'exists', alive IS TRUE,
    'inGraph', in_graph,
    'edges', coalesce(edges, '[]'),
    'holders', holders)
$$;


--
-- Name: complete_revisions(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.complete_revisions(content snapshots.content_table, column_name text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  fill_text text := content.fill ->> column_name;
BEGIN
  EXECUTE "snapshots".render($sql$
    UPDATE "snapshots".revision
    SET data = revision.data || jsonb_build_object($1, draft.{column}::text)
    FROM {table} draft, "snapshots".head($2, {key}) head
    WHERE draft.{column}::text IS DISTINCT FROM $3
      AND NOT head.data ? $1
      AND (revision.table_id, revision.key, revision.tick) = ($2, head.key, head.tick)
  $sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', "snapshots".draft_name(content),
    'key', "snapshots".key_sql("snapshots".each('draft.%I::text COLLATE "C"', content.key_columns))))
  USING column_name, content.id, fill_text;

  -- Walks read revisions as they are stored, so a column that they follow is filled in all of them.
  IF fill_text IS NOT NULL AND "snapshots".is_walked_column(content, column_name) THEN
    UPDATE "snapshots".revision
    SET data = data || jsonb_build_object(column_name, fill_text)
    WHERE table_id = content.id AND NOT data ? column_name;
  END IF;
END $_$;


--
-- Name: confirms_rename(snapshots.content_table, oid, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.confirms_rename(content snapshots.content_table, draft_table oid, old_name text, new_name text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  all_agree boolean;
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT bool_and(head.data ->> $2 IS NOT DISTINCT FROM draft.{column}::text COLLATE "C")
    FROM {table} draft, "snapshots".head($1, {key}) head
    WHERE head.data ? $2
      -- The log need not have the latest value of an ignored column.
      AND $2 <> ALL ($3)
  $sql$, jsonb_build_object(
    'column', quote_ident(new_name),
    'table', "snapshots".draft_name(content),
    'key', "snapshots".captured_key_sql("snapshots".captured_key_columns(content, draft_table))))
  INTO all_agree
  USING content.id, old_name, content.uncompared;
  RETURN coalesce(all_agree, "snapshots".trigger_mark(content) IS NOT NULL);
END $_$;


--
-- Name: conflicts_of(snapshots.wish[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.conflicts_of(wishes snapshots.wish[]) RETURNS snapshots.choice_conflict[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (wish.place, wish.table_id, wish.key, NULL)::"snapshots".choice_conflict
    FROM unnest(wishes) wish
    WHERE CASE
      WHEN NOT wish.differs THEN false
      WHEN wish.base_tick IS NOT NULL THEN wish.base_tick > coalesce(wish.source_tick, -1)
      ELSE "snapshots".was_removed_since(wish.table_id, wish.key, wish.source_tick) END

    UNION
    SELECT (one.place, one.table_id, one.key, other.place)::"snapshots".choice_conflict
    FROM (
      SELECT array_agg(wish) AS wishes
      FROM unnest(wishes) wish
      WHERE "snapshots".is_staged(wish.table_id)
      GROUP BY wish.table_id, wish.key
      HAVING min(coalesce(wish.source_tick, -1)) < max(wish.source_tick)
    ) shared, unnest(shared.wishes) one, unnest(shared.wishes) other
    WHERE CASE
      WHEN one.source_tick IS NOT DISTINCT FROM other.source_tick THEN false
      WHEN NOT one.in_graph AND NOT other.in_graph THEN false
      WHEN one.wanted_tick IS NULL OR other.wanted_tick IS NULL THEN true
      ELSE NOT "snapshots".same_ticks(one.table_id, one.key, one.wanted_tick, other.wanted_tick) END
    ORDER BY 1);
END $$;


--
-- Name: content(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.content(table_id integer) RETURNS snapshots.content_table
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  found_table "snapshots".content_table;
BEGIN
  SELECT * INTO found_table
  FROM "snapshots".content_table registered
  WHERE registered.id = table_id;
  RETURN found_table;
END $$;


--
-- Name: context_of(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.context_of(revision snapshots.revision) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF revision.context_number IS NULL THEN RETURN NULL; END IF;
  RETURN (
    SELECT context.data
    FROM "snapshots".context
    WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number));
END $$;


--
-- Name: copies_of(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copies_of(content snapshots.content_table, alias text) RETURNS TABLE(relation regclass, key_sql text)
    LANGUAGE sql STABLE
    AS $_$
  SELECT existing.relation, CASE
    WHEN place.schema_name = 'snapshots_live' THEN alias || '."$key"'
    ELSE "snapshots".key_sql("snapshots".each(alias || '.%I::text COLLATE "C"', content.key_columns)) END
  FROM "snapshots".copy_places(content) place
  CROSS JOIN to_regclass(format('%I.%I', place.schema_name, content.copy_name)) existing(relation)
  WHERE existing.relation IS NOT NULL
$_$;


--
-- Name: copies_to_change(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copies_to_change(work jsonb) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT unnest("snapshots".copy_tables(content))
    FROM "snapshots".tables_with(work, 'in place', 'beside', 'locked') content)
$$;


--
-- Name: copy_indexes(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_indexes(content snapshots.content_table, copy_table text) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  warnings text[] := '{}'::text[];
  draft_index record;
  prefix text;
BEGIN
  FOR draft_index IN SELECT * FROM "snapshots".indexes_of(content) LOOP
    prefix := "snapshots".index_prefix(draft_index.is_unique || draft_index.definition);
    CONTINUE WHEN CASE
      WHEN draft_index.is_primary
        THEN EXISTS (SELECT FROM pg_index WHERE indrelid = copy_table::regclass AND indisprimary)
      ELSE "snapshots".has_index(copy_table::regclass, prefix) END;

    IF NOT draft_index.is_independent THEN
      warnings := warnings || format('Live has no copy of the index %s, because it uses a function or type '
        'that a migration of yours could then not drop.', draft_index.name);
      CONTINUE;
    END IF;

    BEGIN
      IF draft_index.is_primary THEN
        EXECUTE format('ALTER TABLE %s ADD PRIMARY KEY %s',
          copy_table, substr(draft_index.definition, length(' USING btree ')));
      ELSE
        EXECUTE format('CREATE %s INDEX %I ON %s %s', CASE WHEN draft_index.is_unique THEN 'UNIQUE' END,
          "snapshots".index_name(prefix), copy_table, draft_index.definition);
      END IF;
    EXCEPTION WHEN integrity_constraint_violation OR syntax_error_or_access_rule_violation OR data_exception THEN
      warnings := warnings || format('Live has no copy of the index %s: %s. Publish the records that it '
        'concerns, then run "nestjs-snapshots doctor --repair".', draft_index.name, SQLERRM);
    END;
  END LOOP;
  RETURN warnings;
END $$;


--
-- Name: copy_places(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_places(content snapshots.content_table) RETURNS TABLE(schema_name text, live boolean, cut bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT 'snapshots_live', true, 9223372036854775807
  WHERE content.staged
  UNION ALL
  SELECT "snapshots".release_schema(release.id), "snapshots".reads_live(release.live, release.cut),
    "snapshots".release_cut(release)
  FROM "snapshots".release
  WHERE release.copied
    AND to_regnamespace(quote_ident("snapshots".release_schema(release.id))) IS NOT NULL
$$;


--
-- Name: copy_release(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_release(release_id bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM "snapshots".require_application();

  PERFORM "snapshots".build_copy(content, format('%I.%I', "snapshots".release_schema(release.id), content.copy_name),
    "snapshots".reads_live(release.live, release.cut), "snapshots".release_cut(release))
  FROM "snapshots".release release, "snapshots".content_table content
  WHERE release.id = release_id
    AND content.active;
END $$;


--
-- Name: copy_row_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_row_sql(content snapshots.content_table, rows_sql text) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
  item record;
  list text[] := '{}'::text[];
BEGIN
  FOR item IN
    SELECT stored_column.name,
      stored_column.collated,
      "snapshots".value_sql(content, stored_column, 'revision') AS value,
      modifier.modified_type
    FROM "snapshots".current_columns(content.id) stored_column
    LEFT JOIN "snapshots".modifiers_of("snapshots".draft_name(content)::regclass) modifier
      ON modifier.name = stored_column.name
        AND modifier.plain_type = stored_column.read_type
        AND stored_column.fits
        -- These are written by a trigger, which cannot follow a change of the modifier.
        AND stored_column.name <> ALL ("snapshots".unstaged_columns(content))
    ORDER BY stored_column.ordinal
  LOOP
    list := list || CASE
      WHEN item.modified_type IS NULL OR "snapshots".cast_changes_value(item.value, item.modified_type, rows_sql)
        THEN format('%s AS %I', item.value, item.name)
      ELSE format('(%s)::%s%s AS %I', item.value, item.modified_type, item.collated, item.name) END;
  END LOOP;
  RETURN array_to_string(list, ', ');
END $$;


--
-- Name: copy_tables(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_tables(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT copy_table
    FROM "snapshots".copy_places(content) place, format('%I.%I', place.schema_name, content.copy_name) copy_table
    WHERE to_regclass(copy_table) IS NOT NULL)
$$;


--
-- Name: copy_unstaged(integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_unstaged(of_table integer, keys text[]) RETURNS text[]
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  RETURN "snapshots".copy_unstaged_to(content, keys, format('"snapshots_live".%I', content.copy_name));
END $$;


--
-- Name: copy_unstaged_sql(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_unstaged_sql(content snapshots.content_table, touched text, live_table text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    WITH copied AS (
      UPDATE {live_table} live
      SET {assignments}
      FROM {touched} touched
      JOIN {table} draft ON {same_key}
      WHERE live."$key" = {key} COLLATE "C"
        AND ({any_differs})
      RETURNING live."$key" AS key
    )
    SELECT array_agg(copied.key) FROM copied
  $sql$, jsonb_build_object(
    'live_table', live_table,
    'table', "snapshots".draft_name(content),
    'touched', touched,
    'key', "snapshots".key_sql("snapshots".each('draft.%I::text COLLATE "C"', content.key_columns)),
    'same_key', (
      SELECT string_agg(format('draft.%I %s touched.%I', key_column.name, key_column.equals, key_column.name), ' AND ')
      FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) key_column
      WHERE key_column.name = ANY (content.key_columns)),
    'assignments', string_agg(
      format('%I = draft.%I::text::%s', unstaged.name, unstaged.name, unstaged.read_type), ', '),
    'any_differs', string_agg(
      format('live.%I::text COLLATE "C" IS DISTINCT FROM draft.%I::text', unstaged.name, unstaged.name), ' OR ')))
  FROM "snapshots".current_columns(content.id) unstaged
  WHERE unstaged.name = ANY ("snapshots".unstaged_columns(content))
  HAVING count(*) > 0
$_$;


--
-- Name: copy_unstaged_to(snapshots.content_table, text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_unstaged_to(content snapshots.content_table, keys text[], live_table text) RETURNS text[]
    LANGUAGE plpgsql
    AS $_$
DECLARE
  touched text := CASE WHEN keys IS NULL THEN "snapshots".draft_name(content) ELSE "snapshots".typed_keys_sql(content) END;
  statement text := "snapshots".copy_unstaged_sql(content, touched, live_table);
  copied_keys text[];
BEGIN
  IF statement IS NULL THEN RETURN NULL; END IF;
  EXECUTE statement INTO copied_keys USING keys;

  -- A record that is deleted in the draft has the values that it had last.
  EXECUTE "snapshots".render($sql$
    UPDATE {live_table} live
    SET {assignments}
    FROM {candidates} candidate(key), "snapshots".head({table_id}, candidate.key) head
    WHERE live."$key" = head.key
      AND NOT head.present
  $sql$, jsonb_build_object(
    'live_table', live_table,
    'table_id', content.id,
    'candidates', CASE WHEN keys IS NOT NULL THEN 'unnest($1)'
      ELSE format('(SELECT DISTINCT key FROM "snapshots".revision WHERE table_id = %s AND NOT alive)', content.id) END,
    'assignments', (
      SELECT string_agg(format('%I = %s', unstaged.name, "snapshots".value_sql(content, unstaged, 'head')), ', ')
      FROM "snapshots".current_columns(content.id) unstaged
      WHERE unstaged.name = ANY ("snapshots".unstaged_columns(content)))))
  USING keys;
  RETURN copied_keys;
END $_$;


--
-- Name: corrections(snapshots.unmet_value[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.corrections(unmet snapshots.unmet_value[]) RETURNS snapshots.step[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT (wrong.table_id, wrong.key, 'correct', 'MODIFIED', wrong.data || "snapshots".sample_of(
      head, ("snapshots".content(head.table_id)).key_columns))::"snapshots".step
    FROM (
      SELECT value.table_id, value.key, jsonb_object_agg(value.name, value.wanted) AS data
      FROM unnest(unmet) value
      WHERE NOT value.is_stamp
      GROUP BY value.table_id, value.key
    ) wrong, "snapshots".head(wrong.table_id, wrong.key) head)
$$;


--
-- Name: counted_walk_sql(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.counted_walk_sql(step text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision, LATERAL ({step}) next
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE {is_counter}), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE {is_counter}), 0) + bool_or({is_record})::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE {is_record}) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR {is_counter} AND node.tick > limits.levels
        THEN "snapshots".fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  $sql$, jsonb_build_object(
    'step', step,
    'is_counter', 'node.table_id = 0',
    'is_record', 'node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id)'))
$_$;


--
-- Name: covered(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.covered(of_table integer, of_key text) RETURNS TABLE(tick bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce((
    SELECT item.tick
    FROM "snapshots".snapshot_item item
    WHERE item.table_id = of_table AND item.key = of_key
      AND item.covers
    ORDER BY item.tick DESC
    LIMIT 1), 0)
$$;


--
-- Name: create_copy_table(snapshots.content_table, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.create_copy_table(content snapshots.content_table, copy_table text, live boolean, cut bigint) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  -- In key order, so that rows which were made together lie together, as in the draft.
  template constant text := $sql$
    CREATE TABLE {copy_table} AS
    SELECT {columns}, revision.key AS "$key"
    {rows}
    ORDER BY {key_columns}
  $sql$;
  rows_sql text := "snapshots".rows_at_sql(content.id, live, cut, 'revision');
  holes jsonb := jsonb_build_object(
    'copy_table', copy_table,
    'rows', rows_sql,
    'key_columns', array_to_string("snapshots".each('%I', content.key_columns), ', '));
  -- Restoring a release can put any revision on live.
  possible_rows_sql text := CASE WHEN cut = 9223372036854775807
    THEN format('FROM "snapshots".revision revision WHERE revision.table_id = %s', content.id)
    ELSE rows_sql END;
BEGIN
  EXECUTE "snapshots".render(template,
    holes || jsonb_build_object('columns', "snapshots".copy_row_sql(content, possible_rows_sql)));
EXCEPTION WHEN SQLSTATE 'SN000' THEN
  -- Published values that do not fit a column's new type stay readable, as text.
  EXECUTE "snapshots".render(template, holes || jsonb_build_object('columns', "snapshots".misfit_row_sql(content)));
END $_$;


--
-- Name: release; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.release (
    id bigint NOT NULL,
    commit_id bigint NOT NULL,
    cut bigint,
    live boolean NOT NULL,
    copied boolean DEFAULT false NOT NULL,
    number text NOT NULL,
    precedence text NOT NULL COLLATE pg_catalog."C",
    message text NOT NULL,
    metadata jsonb NOT NULL,
    author jsonb,
    created_at timestamp with time zone NOT NULL,
    released_at timestamp with time zone
);


--
-- Name: create_release(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.create_release(request jsonb) RETURNS snapshots.release
    LANGUAGE plpgsql
    AS $$
DECLARE
  at_cut bigint := (request ->> 'cut')::bigint;
  at_live boolean := (request -> 'live')::boolean;
  patch "snapshots".chosen[];
  is_of_live boolean := "snapshots".is_all_published(at_live, at_cut);
  new_id bigint;
  created "snapshots".release;
BEGIN
  PERFORM "snapshots".lock_pruning(false);
  new_id := nextval('"snapshots".clock');

  IF at_cut IS NOT NULL THEN
    PERFORM "snapshots".readable(at_live, at_cut);
  ELSIF request -> 'joined' <> 'true' THEN
    at_cut := new_id;
  END IF;

  IF request ? 'patch' THEN
    patch := "snapshots".choices_from(request -> 'patch');
    at_cut := "snapshots".store_patch(at_live, at_cut, patch, (request ->> 'limits')::"snapshots".limits);
    is_of_live := is_of_live AND true = ALL (SELECT "snapshots".is_all_published(live, cut) FROM unnest(patch));
  END IF;

  INSERT INTO "snapshots".release (
    id, commit_id, cut, live,
    number, precedence, message,
    metadata, author, created_at)
  VALUES (
    new_id, "snapshots".commit_id(new_id), at_cut, is_of_live,
    request ->> 'number', request ->> 'precedence', request ->> 'message',
    request -> 'metadata', request -> 'author', clock_timestamp())
  ON CONFLICT (precedence) DO NOTHING
  RETURNING * INTO created;

  IF NOT FOUND THEN
    PERFORM "snapshots".fail('DUPLICATE_RELEASE', format(
      'Release %s exists already. Choose another number, or remove that release.', request ->> 'number'));
  END IF;
  RETURN created;
END $$;


--
-- Name: current_columns(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.current_columns(of_table integer) RETURNS SETOF snapshots.content_column
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".content_column stored_column
  WHERE stored_column.table_id = of_table
    AND NOT stored_column.dropped
  ORDER BY stored_column.ordinal
$$;


--
-- Name: cut_before(timestamp with time zone); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cut_before(ending timestamp with time zone) RETURNS bigint
    LANGUAGE sql
    AS $$
  SELECT max(latest.seq)
  FROM (
    SELECT commit.seq
    FROM "snapshots".commit commit
    WHERE commit.committed_at < ending
    ORDER BY commit.committed_at DESC
    -- Transactions that commit together may take their seq and their time in different orders, so the last few are
    -- compared.
    LIMIT 200
  ) latest
$$;


--
-- Name: cut_before(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cut_before(revision snapshots.revision) RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce((SELECT commit.seq - 1 FROM "snapshots".commit WHERE commit.id = revision.commit_id), revision.tick)
$$;


--
-- Name: cuts(bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cuts(since bigint, until bigint) RETURNS int8range
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT int8range(least(since, until), until)
$$;


--
-- Name: cycles_of(snapshots.tree, boolean, jsonb[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.cycles_of(tree snapshots.tree, on_live boolean, samples jsonb[], stand_in text DEFAULT NULL::text) RETURNS SETOF text[]
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  nodes text := "snapshots".nodes_sql(tree, on_live, stand_in);
BEGIN
  RETURN QUERY EXECUTE "snapshots".render($sql$
    SELECT DISTINCT ON (walk.lowest_key) walk.members COLLATE "default"
    FROM {starts} node, LATERAL (
      SELECT array_agg(ancestor."$key" ORDER BY ancestor."$height") FILTER (WHERE NOT ancestor."$is_repeat") AS members,
        min(ancestor."$key") AS lowest_key
      FROM {line} ancestor
      HAVING bool_or(ancestor."$is_repeat" AND ancestor."$key" = node."$key")
    ) walk
  $sql$, jsonb_build_object(
    'starts', CASE
      WHEN samples IS NULL THEN "snapshots".unrooted_sql(tree, nodes)
      ELSE format('(SELECT node.* FROM %s sample JOIN %s node ON %s)',
        "snapshots".samples_sql(tree.table_id, tree.key_columns),
        nodes,
        "snapshots".same_node_sql(tree, 'node', 'sample')) END,
    'line', "snapshots".line_sql(tree, nodes, 'node')))
  USING samples;
END $_$;


--
-- Name: dead_links(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.dead_links(content snapshots.content_table, keys text[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  side record;
  found_links "snapshots".node[];
  links "snapshots".node[] := '{}'::"snapshots".node[];
BEGIN
  FOR side IN
    SELECT link.id, link.copy_name, "snapshots".is_gone_sql(link, "snapshots".texts(link_end -> 'columns')) AS is_gone, (
      SELECT string_agg(format('referrer.%I = (target.data ->> %L)::%s',
        stored_column.name, content.key_columns[named.place], stored_column.read_type), ' AND ')
      FROM jsonb_array_elements_text(link_end -> 'columns') WITH ORDINALITY named(name, place)
      JOIN "snapshots".current_columns(link.id) stored_column USING (name)) AS leads_to_target
    FROM "snapshots".content_table link, jsonb_array_elements(link.config -> 'ends') link_end
    WHERE link.active AND link.staged
      AND NOT "snapshots".is_closure(link.id)
      AND "snapshots".name_same_table(link_end, content.config)
  LOOP
    EXECUTE "snapshots".render($sql$
      SELECT array_agg(({link_id}, referrer."$key", NULL)::"snapshots".node)
      FROM unnest($1) wanted(key), "snapshots".head({table_id}, wanted.key) target, {live_links} referrer
      WHERE {leads_to_target} AND {is_gone}
    $sql$, jsonb_build_object(
      'table_id', content.id,
      'link_id', side.id,
      'live_links', format('"snapshots_live".%I', side.copy_name),
      'is_gone', side.is_gone,
      'leads_to_target', side.leads_to_target)) INTO found_links USING keys;
    links := links || found_links;
  END LOOP;
  RETURN links;
END $_$;


--
-- Name: dead_referrers(snapshots.reference, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.dead_referrers(reference snapshots.reference, keys text[]) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  samples jsonb[] := ARRAY(
    SELECT "snapshots".sample_of(head, reference.referenced_columns)
    FROM unnest(keys) deleted(key), "snapshots".head(reference.target_table, deleted.key) head);
  referring "snapshots".content_table := "snapshots".content(reference.table_id);
  referrer_keys text[];
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT ARRAY(
      SELECT referrer."$key"
      FROM {deleted} deleted
      JOIN {referrers} referrer ON {is_named}
      WHERE {is_gone})
  $sql$, jsonb_build_object(
    'deleted', "snapshots".samples_sql(reference.target_table, reference.referenced_columns),
    'referrers', "snapshots".table_name(referring, true),
    'is_gone', "snapshots".is_gone_sql(referring, reference.columns),
    'is_named',
      "snapshots".match_sql(reference.table_id, 'referrer', reference.columns, 'deleted', reference.referenced_columns)))
  INTO referrer_keys USING samples;
  RETURN referrer_keys;
END $_$;


--
-- Name: declared_lookups(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.declared_lookups(relation oid) RETURNS TABLE(names text[])
    LANGUAGE sql STABLE
    AS $$
  -- The slice leaves out the columns of INCLUDE.
  SELECT "snapshots".column_names(index.indrelid, (index.indkey::smallint[])[0:index.indnkeyatts - 1])
  FROM pg_index index
  JOIN pg_class class ON class.oid = index.indexrelid
  JOIN pg_am method ON method.oid = class.relam
  WHERE index.indrelid = relation
    AND method.amname = 'btree'
    AND (index.indpred IS NULL OR index.indisunique)
  UNION
  SELECT "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey)
  FROM pg_constraint foreign_key
  WHERE foreign_key.conrelid = relation
    AND foreign_key.contype = 'f'
$$;


--
-- Name: define_flag(text, text, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.define_flag(name text, comparison text, table_ids integer[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots".{name}(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE AS {body}
  $sql$, jsonb_build_object(
    'name', quote_ident(name),
    'body', quote_literal(format('SELECT table_id %s (%L::integer[])', comparison, table_ids))));
END $_$;


--
-- Name: define_locator_marks(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.define_locator_marks() RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots".locators_built_at() RETURNS bigint
    LANGUAGE sql IMMUTABLE AS 'SELECT {built_at}::bigint';

    CREATE OR REPLACE FUNCTION "snapshots".located_count() RETURNS bigint
    LANGUAGE sql IMMUTABLE AS 'SELECT {count}::bigint'
  $sql$, jsonb_build_object(
    'built_at', (SELECT locators_built_at FROM "snapshots".installation),
    'count', (SELECT count(*) FROM "snapshots".content_column WHERE located)));
END $_$;


--
-- Name: define_naming(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.define_naming() RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  branches text;
BEGIN
  SELECT string_agg("snapshots".render($sql$
    IF table_id = {table_id} THEN
      RETURN ROW(
        coalesce({kinds}::jsonb ->> (data ->> {kind_column}::text), {type}),
        data ->> {title_column}::text)::"snapshots".type_and_title;
    END IF;
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'kinds', quote_literal(content.kinds::text),
    'kind_column', quote_nullable(content.kind_column),
    'type', quote_literal(content.type),
    'title_column', quote_nullable(content.title_column))), '')
  INTO branches
  FROM "snapshots".content_table content;

  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots".naming(table_id integer, data jsonb) RETURNS "snapshots".type_and_title
    LANGUAGE plpgsql IMMUTABLE AS {body}
  $sql$, jsonb_build_object('body', quote_literal(format('BEGIN %s RETURN NULL; END', branches))));
END $_$;


--
-- Name: define_walk(text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.define_walk(name text, step text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    CREATE OR REPLACE FUNCTION "snapshots".{name}(
      roots "snapshots".node[], live boolean, cut bigint, limits "snapshots".limits, skipped "snapshots".node[] DEFAULT '{}')
    RETURNS "snapshots".node[] LANGUAGE plpgsql STABLE SET enable_seqscan = 'off' SET enable_bitmapscan = 'off' SET enable_memoize = 'off' SET plan_cache_mode = 'force_generic_plan' SET jit = 'off' AS $walk$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes "snapshots".node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY({plain_walk});
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY({counted_walk}); END IF;

      RETURN CASE WHEN "snapshots".require_locators_in_view(false) THEN nodes END;
    END $walk$
  $sql$, jsonb_build_object(
    'name', name,
    'plain_walk', "snapshots".plain_walk_sql(step),
    'counted_walk', "snapshots".counted_walk_sql(step)));
END $_$;


--
-- Name: delete_steps_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.delete_steps_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    DELETE FROM {table} draft
    USING {steps}
    WHERE {same_key}
  $sql$, jsonb_build_object(
    'table', "snapshots".draft_name(content),
    'steps', "snapshots".steps_sql(content, '{delete}'),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'step')))
$_$;


--
-- Name: deleted_owners_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.deleted_owners_sql(content snapshots.content_table, condition text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  IF strpos(condition, 'SELECT') = 0 THEN RETURN ''; END IF;

  -- NOT MATERIALIZED lets the policy's own conditions reach the table's indexes. "NOT alive" follows from
  -- "NOT present", but it is the condition of the log's index of deletions.
  RETURN coalesce((
    SELECT 'WITH ' || string_agg("snapshots".render($sql$
      {name} AS NOT MATERIALIZED (
        SELECT {columns}
        FROM {table}
        UNION ALL
        SELECT {typed_columns}
        FROM "snapshots".revision revision
        WHERE revision.table_id = {table_id}
          AND NOT revision.alive
          AND NOT revision.present
          AND revision.tick = (SELECT head.tick FROM "snapshots".head(revision.table_id, revision.key) head)
          AND "snapshots".may_see(revision.table_id, revision.data))
      $sql$, jsonb_build_object(
        'name', quote_ident(owner.table_name),
        'table', "snapshots".draft_name(owner),
        'table_id', owner.id,
        'columns', (
          -- To name a column that the caller may not read would fail the whole test.
          SELECT string_agg(
            CASE WHEN stored_column.name = ANY ("snapshots".hidden_columns(owner.id)) THEN 'NULL AS ' ELSE '' END
              || quote_ident(stored_column.name),
            ', ' ORDER BY stored_column.ordinal)
          FROM "snapshots".current_columns(owner.id) stored_column),
        'typed_columns', "snapshots".draft_typed_sql(owner))), ', ')
    FROM "snapshots".content_table owner
    WHERE owner.id = ANY ("snapshots".owner_tables(content.id))
      AND strpos(condition, quote_ident(owner.table_name)) > 0
      -- A WITH clause can stand in only for a table that the condition names without its schema.
      AND to_regclass(quote_ident(owner.table_name)) = (SELECT draft.relation FROM "snapshots".draft_of(owner) draft)
  ), '');
END $_$;


--
-- Name: deleting_commits(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.deleting_commits(of_table integer, of_key text) RETURNS bigint[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT deletion.commit_id
    FROM "snapshots".revisions_while_deleted(of_table, of_key) deletion
    WHERE deletion.action = 'DELETED')
$$;


--
-- Name: delivered_erasures(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.delivered_erasures() RETURNS bigint[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT fed.id
    FROM "snapshots".feed_record erased
    JOIN "snapshots".feed_commit fed ON fed.id = erased.commit_id
    WHERE erased.is_erased
      AND coalesce(fed.seq, 9223372036854775807) <= ALL (SELECT "snapshots".passed_seq(position) FROM "snapshots".subscriber));
END $$;


--
-- Name: describe_broken(snapshots.broken_reference[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.describe_broken(broken snapshots.broken_reference[], template text) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  sentences text[];
  tables integer[];
  keys text[];
BEGIN
  IF broken = '{}' THEN RETURN NULL; END IF;

  -- Naming takes a lookup for each record, so only those are named that first_few shows.
  sentences := ARRAY(
    SELECT CASE WHEN row_number() OVER (ORDER BY missing.first_place) <= 5 THEN
      "snapshots".render(template, jsonb_build_object(
        'target', CASE
          WHEN missing.target_table IS NULL THEN format('The row %s of %s', missing.target_key, missing.target)
          ELSE "snapshots".named(missing.target_table, missing.target_key) END,
        'referrers', "snapshots".first_few(ARRAY(
          SELECT CASE WHEN referrer.place <= 5 THEN "snapshots".named(referrer.table_id, referrer.key) END
          FROM unnest(missing.tables, missing.keys) WITH ORDINALITY referrer(table_id, key, place)), ', ')))
      END
    FROM (
      SELECT (item.reference).target, (item.reference).target_table, item.target_key,
        min(item.ordinality) AS first_place,
        array_agg((item.reference).table_id ORDER BY item.ordinality) AS tables,
        array_agg(item.key ORDER BY item.ordinality) AS keys
      FROM unnest(broken) WITH ORDINALITY item
      GROUP BY (item.reference).target, (item.reference).target_table, item.target_key
    ) missing
    ORDER BY missing.first_place);

  SELECT array_agg((item.reference).target_table) || array_agg((item.reference).table_id),
    array_agg(item.target_key) || array_agg(item.key)
  INTO tables, keys
  FROM unnest(broken[1:100]) item;
  RETURN "snapshots".about_records(tables, keys) || jsonb_build_object('message', "snapshots".first_few(sentences, ' '));
END $$;


--
-- Name: describe_choice(snapshots.chosen, snapshots.node[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.describe_choice(choice snapshots.chosen, changes snapshots.node[], max_items integer) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    WITH described AS (
      SELECT "snapshots".shown_subject(change.table_id, change.key, coalesce(change.tick, on_live.tick)) AS subject,
        "snapshots".is_link(change.table_id) AS is_link,
        CASE
          WHEN "snapshots".is_link(change.table_id) THEN CASE WHEN change.tick IS NULL THEN 'REMOVED' ELSE 'ADDED' END
          WHEN change.tick IS NOT NULL THEN CASE WHEN on_live.alive THEN 'MODIFIED' ELSE 'CREATED' END
          WHEN choice.action = 'unpublish' THEN 'UNPUBLISHED'
          WHEN at_source.alive THEN 'REMOVED'
          ELSE 'DELETED' END AS action
      FROM unnest(changes) change
      LEFT JOIN LATERAL "snapshots".state(change.table_id, change.key, true, 9223372036854775807) on_live ON true
      LEFT JOIN LATERAL "snapshots".state(change.table_id, change.key, choice.live, choice.cut) at_source ON true
      WHERE choice.action = 'publish' OR NOT "snapshots".is_link(change.table_id)
    ), listed AS (
      SELECT DISTINCT ON (subject ->> 'type', subject ->> 'key') subject || jsonb_build_object('action', action) AS item
      FROM described
      WHERE NOT subject ? 'hidden'
      ORDER BY subject ->> 'type', subject ->> 'key', is_link
    )
    SELECT jsonb_build_object('changes', coalesce((array_agg(item))[:max_items], '{}'), 'changeCount', count(*))
    FROM listed);
END $$;


--
-- Name: describe_plan(snapshots.step[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.describe_plan(plan snapshots.step[], max_items integer) RETURNS jsonb
    LANGUAGE sql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
  SELECT jsonb_build_object(
    'changeCount', cardinality(plan),
    'changes', coalesce(jsonb_agg(CASE
      WHEN "snapshots".is_link(step.table_id)
      THEN (
        SELECT (ends -> 1) || jsonb_build_object(
          'owner', ends -> 0,
          'action', CASE WHEN step.action = 'DELETED' THEN 'REMOVED' ELSE 'ADDED' END)
        FROM "snapshots".link_ends(step.table_id, step.data) ends)
      ELSE "snapshots".subject(step.table_id, step.key, head.data || step.data)
        || jsonb_build_object('action', step.action)
    END), '[]'))
  FROM unnest(plan[1:max_items]) step,
    "snapshots".head(step.table_id, step.key) head
$$;


--
-- Name: detached(snapshots.revision, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.detached(latest snapshots.revision, ownerships integer[]) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT latest.data || jsonb_object_agg(attribute.attname, NULL::text)
  FROM "snapshots".ownership
  JOIN pg_attribute attribute
    ON attribute.attname = ANY (ownership.owned_columns)
    AND attribute.attrelid = "snapshots".draft_name("snapshots".content(latest.table_id))::regclass
  WHERE ownership.id = ANY (ownerships)
  HAVING NOT bool_or(attribute.attnotnull)
$$;


--
-- Name: detect_changed_table_sql(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.detect_changed_table_sql(relation oid) RETURNS text
    LANGUAGE sql
    AS $_$
  SELECT "snapshots".render($sql$
    IF TG_OP = 'TRUNCATE' OR TG_RELID <> {oid} OR NOT "snapshots".kept_shape('{oid}'::regclass, {shape}) THEN
      v_catalog_table := coalesce(pg_partition_root(TG_RELID), TG_RELID);
      IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_catalog_table) = {shape} THEN v_catalog_table := NULL; END IF;
    END IF;
  $sql$, jsonb_build_object(
    'oid', relation::text,
    'shape', quote_literal("snapshots".shape(relation))))
$_$;


--
-- Name: differences_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.differences_sql(content snapshots.content_table, rows_query text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    FROM ({rows}) drafted
    LEFT JOIN LATERAL "snapshots".head({table_id}, drafted.key) latest ON true
    WHERE CASE
      WHEN drafted.data IS NULL THEN latest.present
      ELSE latest.present IS NOT TRUE OR NOT {logged_values} @> {compared_values} END
  $sql$, jsonb_build_object(
    'rows', rows_query,
    'table_id', content.id,
    -- A revision from before a column was added has its fill: the value that the existing rows got then.
    'logged_values', CASE
      WHEN content.fill = '{}' THEN 'latest.data'
      ELSE format('(%L::jsonb || latest.data)', content.fill) END,
    -- An ignored column is stored, but a change to it alone makes no revision.
    'compared_values', CASE
      WHEN content.ignored = '{}' THEN 'drafted.data'
      ELSE format('(drafted.data - %L::text[])', content.ignored) END))
$_$;


--
-- Name: discard_batch(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.discard_batch(of_batch bigint) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".lock_batch(of_batch);
  SELECT "snapshots".require_batch(of_batch);

  DELETE FROM "snapshots".batch WHERE id = of_batch;
  DELETE FROM "snapshots".choice WHERE holder = of_batch;
  DELETE FROM "snapshots".preview WHERE batch_id = of_batch;
  SELECT "snapshots".cancel_batch_schedules(of_batch);
$$;


--
-- Name: displaced_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.displaced_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM "snapshots".content_column stored_column
    JOIN "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
      ON draft_column.name = stored_column.name
        OR draft_column.ordinal = stored_column.ordinal AND NOT stored_column.dropped
    WHERE stored_column.table_id = content.id
      AND (stored_column.dropped
        OR (draft_column.name, draft_column.ordinal) <> (stored_column.name, stored_column.ordinal)))
$$;


--
-- Name: draft_differs_from(integer, text, boolean, bigint, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_differs_from(of_table integer, of_key text, live boolean, cut bigint, locale text, limits snapshots.limits) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(bool_or(wish.differs), false)
  FROM unnest("snapshots".compare_choices(
    ARRAY[ROW('publish', of_table, of_key, false, 9223372036854775807)::"snapshots".chosen],
    ROW(live, cut, '{}', locale, false, limits)::"snapshots".laying)) wish
$$;


--
-- Name: draft_mark(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_mark(graph snapshots.node[]) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT md5(sum(hashtextextended(node.table_id || ' ' || node.tick || ' ' || node.key, 0))::text)
  FROM unnest(graph) node
$$;


--
-- Name: draft_name(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_name(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('%I.%I', content.schema_name, content.table_name)
$$;


--
-- Name: draft_of(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_of(content snapshots.content_table) RETURNS TABLE(relation oid)
    LANGUAGE sql STABLE
    AS $$
  SELECT class.oid
  FROM pg_class class
  WHERE class.relname = content.table_name::name
    AND class.relnamespace = to_regnamespace(quote_ident(content.schema_name))
$$;


--
-- Name: draft_relations(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_relations() RETURNS SETOF oid
    LANGUAGE sql STABLE
    AS $$
  WITH RECURSIVE tainted(relation) AS (
    SELECT part
    FROM "snapshots".content_table content,
      "snapshots".draft_of(content) draft,
      "snapshots".partitions_of(draft.relation) part
    WHERE content.active
    UNION
    SELECT '"snapshots".revision'::regclass::oid
    UNION
    SELECT rule.ev_class
    FROM tainted
    JOIN pg_depend used ON used.refclassid = 'pg_class'::regclass AND used.refobjid = tainted.relation
    -- An ev_type of 1 is a rule for SELECT, which is what a view is.
    JOIN pg_rewrite rule ON used.classid = 'pg_rewrite'::regclass AND rule.oid = used.objid AND rule.ev_type = '1'
  )
  SELECT relation FROM tainted
$$;


--
-- Name: draft_typed_live_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_typed_live_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".draft_typed_sql(content, "snapshots".table_name(content, true), NULL)
$$;


--
-- Name: draft_typed_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_typed_sql(content snapshots.content_table) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT string_agg(
      format('%s::%s AS %I',
        "snapshots".text_sql(content, stored_column.name, 'revision'),
        stored_column.type || stored_column.collated,
        stored_column.name),
      ', ' ORDER BY stored_column.ordinal)
    FROM "snapshots".current_columns(content.id) stored_column);
END $$;


--
-- Name: draft_typed_sql(snapshots.content_table, text, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_typed_sql(content snapshots.content_table, stored_rows text, names text[]) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('(SELECT %s, "$key" FROM %s stored)',
    string_agg(
      CASE
        WHEN stored_column.type = stored_column.read_type THEN quote_ident(stored_column.name)
        ELSE format('%I::text::%s AS %I',
          stored_column.name, stored_column.type || stored_column.collated, stored_column.name) END,
      ', '),
    stored_rows)
  FROM "snapshots".current_columns(content.id) stored_column
  -- A migration may have dropped a type since boot.
  WHERE to_regtype(stored_column.type) IS NOT NULL
    AND (names IS NULL OR stored_column.name = ANY (names))
$_$;


--
-- Name: drafted_in_other_locales(snapshots.node[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drafted_in_other_locales(nodes snapshots.node[], locale text) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT node
    FROM unnest(nodes) node, "snapshots".head(node.table_id, node.key) head
    WHERE "snapshots".is_of_other_locale(head.table_id, head.data, locale));
END $$;


--
-- Name: drafted_text_sql(snapshots.content_table, snapshots.content_column, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drafted_text_sql(content snapshots.content_table, stored_column snapshots.content_column, alias text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF NOT (content.active AND "snapshots".is_still_logged(content, stored_column)) THEN RETURN 'NULL::text'; END IF;

  RETURN format('(SELECT draft.%I::text FROM %s draft WHERE %s)',
    stored_column.name, "snapshots".draft_name(content), "snapshots".key_match_sql(content, 'draft', alias));
END $$;


--
-- Name: drift(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drift(model jsonb) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT finding.problem
    FROM (
      SELECT CASE
        WHEN "snapshots".relation_of(entry) IS NULL
          THEN format('The table of %s does not exist.', entry ->> 'type')
        WHEN content.active IS NOT TRUE
          THEN format('%s is not installed.', entry ->> 'type')
        WHEN content.config <> entry
          THEN format('The options or relations of %s have changed.', entry ->> 'type')
        WHEN "snapshots".trigger_mark(content) IS NULL
          THEN format('Triggers on the table of %s are missing or disabled.', content.type)
        WHEN "snapshots".is_stale(content)
          THEN format('The table of %s has changed.', content.type) END
      FROM jsonb_array_elements(model -> 'tables') entry
      LEFT JOIN "snapshots".content_table content ON content.id = "snapshots".registered(entry)
      UNION ALL
      SELECT format('%s is no longer versioned.', content.type)
      FROM "snapshots".tables_to_retire(model) content
    ) finding(problem)
    WHERE finding.problem IS NOT NULL) || "snapshots".capture_problems(model)
$$;


--
-- Name: drop_closure_rows(snapshots.tree, boolean, jsonb[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_closure_rows(tree snapshots.tree, on_live boolean, samples jsonb[], only_if_gone boolean) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  end_columns text[];
BEGIN
  FOR end_columns IN VALUES (tree.descendant_columns), (tree.ancestor_columns) LOOP
    EXECUTE "snapshots".render($sql$
      DELETE FROM {closure} stored
      USING {samples} sample
      WHERE {names_sample}
        AND NOT ($2 AND EXISTS (SELECT FROM {nodes} node WHERE {same_node}))
    $sql$, jsonb_build_object(
      'closure', "snapshots".table_name("snapshots".content(tree.closure_table), on_live),
      'samples', "snapshots".samples_sql(tree.table_id, tree.key_columns),
      'names_sample', "snapshots".match_sql(tree.table_id, 'sample', tree.key_columns, 'stored', end_columns),
      'nodes', "snapshots".nodes_sql(tree, on_live),
      'same_node', "snapshots".same_node_sql(tree, 'node', 'sample')))
    USING samples, only_if_gone;
  END LOOP;
END $_$;


--
-- Name: drop_erased_keys(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_erased_keys() RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  delivered bigint[];
BEGIN
  IF "snapshots".delivered_erasures() = '{}' THEN RETURN; END IF;
  PERFORM "snapshots".lock_pruning(true);

  delivered := "snapshots".delivered_erasures();
  DELETE FROM "snapshots".feed_record WHERE commit_id = ANY (delivered) AND is_erased;
  UPDATE "snapshots".feed_commit SET has_gap = true WHERE id = ANY (delivered);
END $$;


--
-- Name: drop_expired_previews(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_expired_previews() RETURNS void
    LANGUAGE sql
    AS $$
  WITH expired AS (DELETE FROM "snapshots".preview WHERE expires_at <= statement_timestamp() RETURNING id)
  DELETE FROM "snapshots".choice WHERE holder IN (SELECT id FROM expired)
$$;


--
-- Name: drop_old_modifiers(integer, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_old_modifiers(of_table integer, at_tick bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  live_table regclass := format('"snapshots_live".%I', content.copy_name)::regclass;
  outdated record;
BEGIN
  FOR outdated IN
    SELECT stored_column.name, stored_column.read_type, stored_column.collated, kept.modified_type,
      "snapshots".value_sql(content, stored_column, 'revision') AS value
    FROM "snapshots".modifiers_of(live_table) kept
    JOIN "snapshots".content_column stored_column
      ON stored_column.table_id = content.id
        AND stored_column.name = kept.name
        AND stored_column.read_type = kept.plain_type
    WHERE NOT EXISTS (
      SELECT FROM "snapshots".modifiers_of(to_regclass("snapshots".draft_name(content))) drafted
      WHERE drafted.name = kept.name
        AND drafted.modified_type = kept.modified_type)
  LOOP
    CONTINUE WHEN NOT "snapshots".cast_changes_value(outdated.value, outdated.modified_type, "snapshots".render($sql$
      FROM unnest("snapshots".live_changes({tick})) change,
        "snapshots".revision_at({table_id}, change.key, change.later_tick) revision
      WHERE change.table_id = {table_id}
    $sql$, jsonb_build_object('tick', at_tick, 'table_id', of_table)));

    EXECUTE format('ALTER TABLE %s ALTER COLUMN %I TYPE %s%s',
      live_table, outdated.name, outdated.read_type, outdated.collated);
  END LOOP;
END $_$;


--
-- Name: drop_stale_pins(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_stale_pins() RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".drop_expired_previews();
  SELECT "snapshots".drop_unused_overlays();
$$;


--
-- Name: drop_surplus_indexes(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_surplus_indexes(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  tables text[];
  indexes text[];
BEGIN
  WITH wanted AS MATERIALIZED (SELECT * FROM "snapshots".wanted_indexes(content))
  SELECT array_agg(DISTINCT derived), array_agg(present.index::text) INTO tables, indexes
  FROM unnest("snapshots".copy_tables(content) || "snapshots".locator_name(content.id)) derived,
    "snapshots".named_indexes(derived::regclass) present
  WHERE NOT present.is_valid
    OR (derived::regclass, present.prefix) NOT IN (SELECT wanted.relation, wanted.prefix FROM wanted);
  IF indexes IS NULL THEN RETURN; END IF;

  PERFORM "snapshots".lock_patiently('{}', false, tables);
  EXECUTE format('DROP INDEX %s', array_to_string(indexes, ', '));
END $$;


--
-- Name: drop_unowned(snapshots.node[], bigint, jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_unowned(candidates snapshots.node[], at_tick bigint, by_author jsonb, limits snapshots.limits) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  still_owned "snapshots".node[];
  unowned "snapshots".node[];
BEGIN
  still_owned := "snapshots".walk_down(ARRAY(
    SELECT (on_live.table_id, on_live.key, on_live.tick)::"snapshots".node
    FROM unnest(candidates) candidate,
      "snapshots".state(candidate.table_id, candidate.key, true, 9223372036854775807) on_live,
      "snapshots".parents(on_live.table_id, on_live.data, true, 9223372036854775807) owner
    WHERE on_live.alive
      AND ((owner.table_id, owner.key) IN (SELECT other.table_id, other.key FROM unnest(candidates) other)) IS NOT TRUE
  ), true, 9223372036854775807, limits);

  unowned := ARRAY(
    SELECT (candidate.table_id, candidate.key, NULL)::"snapshots".node
    FROM unnest(candidates) candidate
    WHERE ((candidate.table_id, candidate.key) IN (SELECT kept.table_id, kept.key FROM unnest(still_owned) kept))
      IS NOT TRUE);
  PERFORM "snapshots".set_live(unowned, at_tick, by_author);
END $$;


--
-- Name: drop_unused_contexts(bigint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_unused_contexts(commit_ids bigint[]) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_sort TO 'off'
    AS $$
DECLARE
  all_tables integer[] := ARRAY(SELECT id FROM "snapshots".content_table);
  of_commit bigint;
  last_tick bigint;
  used integer[];
BEGIN
  FOREACH of_commit IN ARRAY coalesce(commit_ids, '{}') LOOP
    -- A transaction's ticks lie between its id and its seq. The running one has no seq yet.
    last_tick := coalesce((SELECT commit.seq FROM "snapshots".commit WHERE commit.id = of_commit), 9223372036854775807);
    used := ARRAY(
      SELECT remaining.context_number
      FROM unnest(all_tables) logged(id), LATERAL (
        SELECT revision.context_number
        FROM "snapshots".revision revision
        WHERE revision.table_id = logged.id
          AND revision.tick BETWEEN of_commit AND last_tick
          -- The predicate of the index by time, which the order makes the only one that will do.
          AND revision.commit_id <> 0
          AND revision.commit_id = of_commit
          AND revision.context_number IS NOT NULL
        ORDER BY revision.tick
      ) remaining
      -- Most transactions have one context, and then the first revision that is left settles it.
      LIMIT (SELECT CASE WHEN count(*) <= 1 THEN 1 END FROM "snapshots".context WHERE context.commit_id = of_commit));

    DELETE FROM "snapshots".context
    WHERE context.commit_id = of_commit
      AND context.number NOT IN (SELECT unnest(used));
  END LOOP;
END $$;


--
-- Name: drop_unused_overlays(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_unused_overlays() RETURNS void
    LANGUAGE sql
    AS $$
  WITH dropped AS (
    DELETE FROM "snapshots".overlay
    WHERE id IN (
      SELECT unused.id
      FROM "snapshots".overlay unused
      WHERE unused.kept_until <= clock_timestamp()
        AND NOT EXISTS (SELECT FROM "snapshots".release WHERE release.cut = -unused.id)
        AND NOT EXISTS (SELECT FROM "snapshots".choice WHERE choice.cut = -unused.id)
      FOR UPDATE SKIP LOCKED)
    RETURNING id
  )
  DELETE FROM "snapshots".overlay_record WHERE overlay_id = ANY (ARRAY(SELECT id FROM dropped))
$$;


--
-- Name: duplicate_deletions(snapshots.step[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.duplicate_deletions(plan snapshots.step[], since_tick bigint) RETURNS snapshots.step[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT "snapshots".step_to(created, NULL)
    FROM (
      SELECT DISTINCT owner.table_id, owner.key, owner.tick, owner.ownership
      FROM unnest(plan) step, "snapshots".parents(step.table_id, step.data, false, 9223372036854775807) owner
      WHERE step.operation = 'insert' AND owner.held_by_owned
    ) refilled,
      "snapshots".revision_at(refilled.table_id, refilled.key, refilled.tick) owner,
      "snapshots".children(owner.table_id, owner.data, false, 9223372036854775807) sibling,
      "snapshots".revision_at(sibling.table_id, sibling.key, sibling.tick) created
    WHERE sibling.ownership = refilled.ownership
      AND created.tick > since_tick
      AND created.action = 'CREATED'
      AND created.commit_id::text = current_setting('nestjs_snapshots.snapshots_commit', true));
END $$;


--
-- Name: each(text, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.each(pattern text, names text[]) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT format(pattern, listed.name)
    FROM unnest(names) WITH ORDINALITY listed(name, place)
    ORDER BY listed.place)
$$;


--
-- Name: ensure_replica_identity(regclass); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.ensure_replica_identity(relation regclass) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF "snapshots".lacks_replica_identity(relation) THEN
    EXECUTE format('ALTER TABLE %s REPLICA IDENTITY FULL', relation);
  END IF;
END $$;


--
-- Name: equal_key_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.equal_key_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT string_agg("snapshots".render(
    CASE WHEN key_column.type LIKE 'timestamp%' THEN $sql$
      locator.{name} BETWEEN {given}::{type} AND {given}::{type} + CASE WHEN $2 THEN interval '999 us' ELSE '0' END
    $sql$ ELSE 'locator.{name}::{type} {equals} {given}::{type}' END,
    jsonb_build_object(
      'name', quote_ident(key_column.name),
      'type', key_column.type,
      'equals', key_column.equals,
      'given', format('($1[%s])', array_position(content.key_columns, key_column.name)))), ' AND ')
  FROM "snapshots".draft_of(content) draft, "snapshots".equality_of(draft.relation) key_column
  WHERE key_column.name = ANY (content.key_columns)
$_$;


--
-- Name: equal_keys(integer, text, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.equal_keys(of_table integer, of_key text, by_millisecond boolean) RETURNS text[]
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  keys text[];
BEGIN
  IF NOT by_millisecond AND EXISTS (SELECT FROM "snapshots".head(of_table, of_key)) THEN RETURN ARRAY[of_key]; END IF;

  EXECUTE "snapshots".render($sql$
    SELECT ARRAY(
      SELECT head.key
      FROM (SELECT DISTINCT locator."$key" FROM {locator} locator WHERE {is_equal}) equal,
        "snapshots".head({table_id}, equal."$key") head
      ORDER BY head.key = $3 DESC, head.present DESC, head.tick DESC)
  $sql$, jsonb_build_object(
    'locator', "snapshots".locator_name(of_table),
    'is_equal', "snapshots".equal_key_sql(content),
    'table_id', of_table))
  INTO keys
  USING CASE WHEN cardinality(content.key_columns) = 1 THEN ARRAY[of_key] ELSE "snapshots".texts(of_key::jsonb) END,
    by_millisecond,
    of_key;
  RETURN keys;
EXCEPTION WHEN data_exception THEN
  RETURN '{}'::text[];
END $_$;


--
-- Name: equality_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.equality_of(relation oid) RETURNS TABLE(name text, type text, category "char", equals text, collated text, has_one_spelling boolean)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
#variable_conflict use_column
BEGIN
  RETURN QUERY
    SELECT draft_column.name,
      format_type(compared.oid, -1),
      compared.typcategory,
      coalesce((
        SELECT format('OPERATOR(%s.=)', equality.oprnamespace::regnamespace)
        FROM pg_operator equality
        WHERE equality.oprname = '='
          AND (equality.oprleft, equality.oprright) = (compared.oid, compared.oid)
        LIMIT 1), '='),
      draft_column.collated,
      compared.oid = ANY ('{int2,int4,int8,text,varchar,bpchar,uuid,bool,bytea,date,timestamp,timestamptz}'::regtype[])
        AND coalesce(used.collisdeterministic, true)
    FROM "snapshots".columns_of(relation) draft_column
    JOIN pg_type compared ON compared.oid = draft_column.plain_type::regtype
    JOIN pg_attribute attribute ON (attribute.attrelid, attribute.attnum) = (relation, draft_column.ordinal)
    LEFT JOIN pg_collation used ON used.oid = attribute.attcollation;
END $$;


--
-- Name: erasable_column(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erasable_column(content snapshots.content_table, column_name text) RETURNS snapshots.content_column
    LANGUAGE plpgsql
    AS $$
DECLARE
  stored_column "snapshots".content_column;
BEGIN
  SELECT * INTO stored_column
  FROM "snapshots".content_column
  WHERE table_id = content.id AND name = column_name;

  IF NOT FOUND THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('%s has no field %s. '
      'Give a property, or the name of a column that it once had.', content.type, to_json(column_name)));
  ELSIF column_name = ANY (content.key_columns || content.kind_column || content.delete_column) THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('%s.%s says which record a row is, or whether it is deleted. '
      'Erase the record instead.', content.type, column_name));
  END IF;
  RETURN stored_column;
END $$;


--
-- Name: erase_author(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_author(erased jsonb) RETURNS bigint
    LANGUAGE plpgsql
    AS $_$
DECLARE
  log_table text;
  changed bigint;
  total bigint := 0;
BEGIN
  PERFORM "snapshots".lock_pruning(true);

  -- A context goes if it was given with this author, or if a write of theirs has it.
  DELETE FROM "snapshots".context
  WHERE context.author @> (erased - 'name');
  DELETE FROM "snapshots".context USING "snapshots".revision
  WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number)
    AND revision.author @> (erased - 'name');

  -- The feed only repeats who published or wrote, so it is not counted.
  UPDATE "snapshots".feed_commit
  SET author = NULL
  WHERE author ->> 'type' = erased ->> 'type' AND author ->> 'id' = erased ->> 'id';

  FOREACH log_table IN ARRAY '{revision,publication,snapshot,release,schedule,batch,preview}'::text[] LOOP
    EXECUTE "snapshots".render($sql$
      UPDATE {log_table}
      SET author = NULL
      WHERE author ->> 'type' = $1 AND author ->> 'id' = $2
    $sql$, jsonb_build_object('log_table', format('"snapshots".%I', log_table)))
    USING erased ->> 'type', erased ->> 'id';
    GET DIAGNOSTICS changed = ROW_COUNT;
    total := total + changed;
  END LOOP;
  RETURN total;
END $_$;


--
-- Name: erase_column(integer, text, text, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_column(of_table integer, of_key text, column_name text, keep_current boolean) RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  stored_column "snapshots".content_column := "snapshots".erasable_column(content, column_name);
  changed bigint;
BEGIN
  PERFORM "snapshots".begin_erasing(content);
  IF of_key IS NOT NULL THEN
    PERFORM "snapshots".require(of_table, of_key);
  ELSIF NOT "snapshots".sees_all(ARRAY[of_table]) THEN
    PERFORM "snapshots".fail_hidden(of_table, 'Erasing');
  END IF;
  IF NOT keep_current THEN PERFORM "snapshots".require_null_in_draft(content, stored_column, of_key); END IF;

  changed := "snapshots".erase_in_revisions(content, stored_column, of_key);
  IF stored_column.located AND content.active THEN
    PERFORM "snapshots".erase_in_locator(content, of_key);
  END IF;
  PERFORM "snapshots".erase_in_copies(content, stored_column, of_key);
  IF changed > 0 AND NOT stored_column.dropped THEN PERFORM "snapshots".feed_erased_values(content, of_key); END IF;

  -- A migration that uses a dropped column's name again sets the old values aside as name~1, name~2 and so on.
  RETURN changed + (
    SELECT coalesce(sum("snapshots".erase_column(of_table, of_key, set_aside.name, false)), 0)::bigint
    FROM "snapshots".content_column set_aside
    WHERE set_aside.table_id = of_table
      AND set_aside.dropped
      AND starts_with(set_aside.name, column_name)
      AND substr(set_aside.name, length(column_name) + 1) ~ '^~[0-9]+$');
EXCEPTION WHEN unique_violation THEN
  PERFORM "snapshots".fail('UNIQUE_CONFLICT', format(
    'Two records of %s would have the same %s on live or in a copied release. '
    'Give it a value that no record has had, and erase again.', content.type, column_name));
  RETURN NULL;
END $_$;


--
-- Name: erase_in_copies(snapshots.content_table, snapshots.content_column, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_in_copies(content snapshots.content_table, stored_column snapshots.content_column, of_key text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  table_copy record;
BEGIN
  FOR table_copy IN
    SELECT candidate.*
    FROM "snapshots".copies_of(content, 'copied') candidate
    JOIN pg_attribute attribute ON attribute.attrelid = candidate.relation AND attribute.attname = stored_column.name
  LOOP
    EXECUTE "snapshots".render($sql$
      UPDATE {copy} copied
      SET {column} = (SELECT {value} FROM "snapshots".state($1, {key}, false, 9223372036854775807) revision)
      WHERE $2 IS NULL OR {key} = $2
    $sql$, jsonb_build_object(
      'copy', table_copy.relation::text,
      'column', quote_ident(stored_column.name),
      'value', "snapshots".value_sql(content, stored_column, 'revision'),
      'key', table_copy.key_sql))
    USING content.id, of_key;
  END LOOP;
END $_$;


--
-- Name: erase_in_locator(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_in_locator(content snapshots.content_table, of_key text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  locator text := "snapshots".locator_name(content.id);
BEGIN
  EXECUTE format('DELETE FROM %s WHERE $1 IS NULL OR "$key" = $1', locator) USING of_key;

  EXECUTE "snapshots".add_locator_rows_sql(content,
    'FROM "snapshots".revision WHERE revision.table_id = $1 AND ($2 IS NULL OR revision.key = $2)')
  USING content.id, of_key;
END $_$;


--
-- Name: erase_in_revisions(snapshots.content_table, snapshots.content_column, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_in_revisions(content snapshots.content_table, stored_column snapshots.content_column, of_key text) RETURNS bigint
    LANGUAGE plpgsql
    AS $_$
DECLARE
  is_logged boolean := "snapshots".is_still_logged(content, stored_column);
  drafted_text text := "snapshots".drafted_text_sql(content, stored_column, 'revision');
  changed bigint;
BEGIN
  EXECUTE "snapshots".render($sql$
    UPDATE "snapshots".revision
    SET data = {new_data}
    WHERE revision.table_id = $1
      AND ($2 IS NULL OR revision.key = $2)
      AND revision.data <> {new_data}
  $sql$, jsonb_build_object('new_data', CASE
    WHEN is_logged THEN format('(revision.data || jsonb_build_object($3, %s))', drafted_text)
    ELSE '(revision.data - $3)' END))
  USING content.id, of_key, stored_column.name;
  GET DIAGNOSTICS changed = ROW_COUNT;

  -- The fill belongs to all records, so it goes only when they are all erased.
  UPDATE "snapshots".content_table
  SET fill = CASE
    WHEN is_logged THEN fill || jsonb_build_object(stored_column.name, NULL)
    ELSE fill - stored_column.name END
  WHERE id = content.id AND of_key IS NULL AND fill ? stored_column.name
    -- The locator's digests go on covering a dropped column, with its fill.
    AND (is_logged OR NOT stored_column.located);
  RETURN changed;
END $_$;


--
-- Name: erase_record(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_record(of_table integer, of_key text) RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  removed bigint;
BEGIN
  PERFORM "snapshots".begin_erasing(content);
  IF ("snapshots".require(of_table, of_key)).present AND content.active THEN
    PERFORM "snapshots".fail('REFUSED', format('%s is still in the draft, where its history would begin again. '
      'Delete the row first; a soft delete keeps it.', "snapshots".label(of_table, of_key)));
  END IF;

  -- Before the links go, since they lead to owners.
  PERFORM "snapshots".feed_erasure(content, ARRAY[of_key]);
  PERFORM "snapshots".forget_links(content, of_key);
  removed := "snapshots".forget(content, ARRAY[of_key]);
  IF content.active THEN PERFORM "snapshots".arrange_live(of_table, NULL); END IF;
  RETURN removed;
END $$;


--
-- Name: etag_of_sum(numeric); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.etag_of_sum(sum_of_terms numeric) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT md5(sum_of_terms::text)
$$;


--
-- Name: etag_term(integer, text, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.etag_term(table_id integer, key text, draft_tick bigint, live_tick bigint) RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
  SELECT hashtextextended(table_id || ' ' || draft_tick || ' ' || coalesce(live_tick, -1) || ' ' || key, 0)
$$;


--
-- Name: explain_broken_check(snapshots.step[], snapshots.content_table, regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_broken_check(plan snapshots.step[], content snapshots.content_table, target regclass, rule text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  check_sql text;
  checked_columns text[];
  blocked_key text;
BEGIN
  SELECT pg_get_expr(broken.conbin, broken.conrelid), "snapshots".column_names(broken.conrelid, broken.conkey)
  INTO check_sql, checked_columns
  FROM pg_constraint broken
  WHERE broken.conrelid = target
    AND broken.conname = rule;

  blocked_key := "snapshots".written_key_where(plan, content, target,
    CASE WHEN FOUND THEN format('NOT (%s)', check_sql) ELSE 'false' END);
  IF blocked_key IS NULL AND EXISTS (
    SELECT FROM pg_index
    WHERE indrelid = target AND indisunique AND "snapshots".columns_read_by_index(indexrelid) && checked_columns
  ) THEN
    PERFORM "snapshots".fail_swap(plan, content.id, checked_columns, rule);
  ELSIF blocked_key IS NOT NULL THEN
    PERFORM "snapshots".fail_rollback(content.id, blocked_key, checked_columns, format(
      'its %s would break the check %s. Choose another point.', array_to_string(checked_columns, ', '), rule));
  END IF;
END $$;


--
-- Name: explain_broken_reference(snapshots.step[], snapshots.content_table, regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_broken_reference(plan snapshots.step[], content snapshots.content_table, target regclass, rule text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  reference record;
  leads_nowhere text := 'false';
  blocked_key text;
BEGIN
  SELECT foreign_key.confrelid AS to_relation,
    "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey) AS from_columns,
    "snapshots".column_names(foreign_key.confrelid, foreign_key.confkey) AS to_columns
  INTO reference
  FROM pg_constraint foreign_key
  WHERE foreign_key.conrelid = target
    AND foreign_key.conname = rule;

  IF FOUND THEN
    leads_nowhere := "snapshots".render($sql$
      ({from_columns}) IS NOT NULL
      AND NOT EXISTS (SELECT FROM ({referred_rows}) referred WHERE ({to_columns}) = ({from_columns}))
    $sql$, jsonb_build_object(
      'from_columns', array_to_string("snapshots".each('outcome.%I', reference.from_columns), ', '),
      'referred_rows', "snapshots".outcome_sql(reference.to_relation),
      'to_columns', array_to_string("snapshots".each('referred.%I', reference.to_columns), ', ')));
  END IF;

  blocked_key := "snapshots".written_key_where(plan, content, target, leads_nowhere);
  IF blocked_key IS NOT NULL THEN
    PERFORM "snapshots".fail_rollback(content.id, blocked_key, reference.from_columns, format(
      'its %s refers to a row of %s that is gone. Restore that row first.',
      array_to_string(reference.from_columns, ', '), reference.to_relation::regclass));
  END IF;
END $_$;


--
-- Name: explain_duplicate(snapshots.step[], integer, regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_duplicate(plan snapshots.step[], of_table integer, target regclass, rule text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  index_id oid;
  index_columns text[];
  detail text;
BEGIN
  SELECT pg_index.indexrelid, "snapshots".column_names(pg_index.indrelid, pg_index.indkey::smallint[])
  INTO index_id, index_columns
  FROM pg_index
  JOIN pg_class ON pg_class.oid = pg_index.indexrelid
  WHERE pg_index.indrelid = target
    AND pg_class.relname = rule;

  -- fail_unique fails even if no rows clash. Its error then names no records, and is dropped.
  BEGIN
    PERFORM "snapshots".fail_unique(of_table, index_id, "snapshots".outcome_sql(target), 'in the draft', plan);
  EXCEPTION WHEN SQLSTATE 'SN000' THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    IF jsonb_typeof(detail::jsonb -> 'records') = 'array' THEN RAISE; END IF;
  END;

  PERFORM "snapshots".fail_swap(plan, of_table, index_columns, rule);
END $$;


--
-- Name: explain_exclusion(snapshots.step[], integer, regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_exclusion(plan snapshots.step[], of_table integer, target regclass, rule text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail_rollback(of_table, step.key, columns, format(
    'its %s would break the constraint %s. Change the row that is in the way first. If rows must change places, '
    'make the constraint DEFERRABLE.', array_to_string(columns, ', '), rule))
  FROM pg_constraint broken,
    "snapshots".columns_read_by_index(broken.conindid) columns,
    unnest(plan) step,
    "snapshots".head(step.table_id, step.key) head
  WHERE (broken.conrelid, broken.conname) = (target, rule)
    AND step.table_id = of_table
    AND (step.action = 'RESTORED' OR step.action = 'MODIFIED'
      AND EXISTS (SELECT FROM unnest(columns) column_name WHERE step.data -> column_name <> head.data -> column_name))
$$;


--
-- Name: explain_missing_value(snapshots.step[], integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_missing_value(plan snapshots.step[], of_table integer, column_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".fail_rollback(of_table, step.key, ARRAY[column_name], format(
    '%s is required, has no default, and had no stored value at that point. '
    'Give the column a default, or backfill it with a SnapshotMigration.', column_name))
  FROM unnest(plan) step
  WHERE step.table_id = of_table
    AND step.data ->> column_name IS NULL
    AND (step.operation = 'insert' OR step.operation = 'update' AND step.data ? column_name);
END $$;


--
-- Name: explain_refusal(snapshots.step[], text, regclass, text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_refusal(plan snapshots.step[], error_state text, target regclass, rule text, column_name text, reason text) RETURNS void
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".versioned_table_of(target);
  is_versioned boolean := content.id IS NOT NULL;
BEGIN
  IF is_versioned AND error_state = '23505' THEN -- unique_violation
    PERFORM "snapshots".explain_duplicate(plan, content.id, target, rule);
  ELSIF is_versioned AND error_state = '23502' THEN -- not_null_violation
    PERFORM "snapshots".explain_missing_value(plan, content.id, column_name);
  ELSIF is_versioned AND error_state = '23503' THEN -- foreign_key_violation
    PERFORM "snapshots".explain_broken_reference(plan, content, target, rule);
  ELSIF is_versioned AND error_state = '23514' THEN -- check_violation
    PERFORM "snapshots".explain_broken_check(plan, content, target, rule);
  ELSIF is_versioned AND error_state = '23P01' THEN -- exclusion_violation
    PERFORM "snapshots".explain_exclusion(plan, content.id, target, rule);
  ELSIF error_state LIKE '22%' THEN -- data_exception
    PERFORM "snapshots".explain_unfit_value(plan);
  END IF;

  PERFORM "snapshots".fail('ROLLBACK_BLOCKED', format('The database refused the rollback: %s', reason));
END $$;


--
-- Name: explain_unfit_value(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_unfit_value(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  draft_column record;
  blocked_key text;
BEGIN
  FOR draft_column IN
    SELECT content.id AS table_id,
      attribute.attname::text AS name,
      format_type(attribute.atttypid, attribute.atttypmod) AS type
    FROM "snapshots".content_table content
    JOIN pg_attribute attribute
      ON attribute.attrelid = to_regclass("snapshots".draft_name(content))
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
    WHERE content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step)
  LOOP
    EXECUTE format(
      'CREATE OR REPLACE FUNCTION pg_temp.snapshots_fits(value text) RETURNS boolean LANGUAGE plpgsql AS %L',
      "snapshots".render($sql$
        DECLARE
          typed {type};
        BEGIN
          typed := value;
          RETURN true;
        EXCEPTION WHEN data_exception THEN
          RETURN false;
        END
      $sql$, jsonb_build_object('type', draft_column.type)));

    -- CASE keeps the values of other tables from being tried.
    EXECUTE $sql$
      SELECT step.key
      FROM unnest($1) step
      WHERE CASE
        WHEN step.table_id = $2 AND step.operation <> 'delete' AND step.data ->> $3 IS NOT NULL
        THEN NOT pg_temp.snapshots_fits(step.data ->> $3)
      END
      LIMIT 1
    $sql$ INTO blocked_key USING plan, draft_column.table_id, draft_column.name;

    IF blocked_key IS NOT NULL THEN
      PERFORM "snapshots".fail_rollback(draft_column.table_id, blocked_key, ARRAY[draft_column.name], format(
        'its stored %s does not fit the type %s. Convert the stored values with changeType in a SnapshotMigration.',
        draft_column.name, draft_column.type));
    END IF;
  END LOOP;
END $_$;


--
-- Name: fail(text, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail(code text, message text, details jsonb DEFAULT '{}'::jsonb) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE EXCEPTION USING
    ERRCODE = 'SN000',
    MESSAGE = message,
    DETAIL = (details || jsonb_build_object('code', code))::text;
END $$;


--
-- Name: fail_hidden(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_hidden(of_table integer, work text) RETURNS boolean
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail('FORBIDDEN', format(
    '%s would reach rows of %s that the policies or grants of its table hide from you. Do it as a role that sees them.',
    work, ("snapshots".content(of_table)).type))
$$;


--
-- Name: fail_limit(snapshots.node, boolean, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_limit(root snapshots.node, by_records boolean, limits snapshots.limits) RETURNS boolean
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail('LIMIT_EXCEEDED', format(
    'The graph of %s has more than %s. Work on a smaller part, or raise %s.',
    "snapshots".label(root.table_id, root.key),
    CASE WHEN by_records THEN limits.records || ' records' ELSE limits.levels || ' levels' END,
    CASE WHEN by_records THEN 'limits.graphRecords' ELSE 'limits.graphLevels' END))
$$;


--
-- Name: fail_rollback(integer, text, text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_rollback(of_table integer, of_key text, columns text[], reason text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail('ROLLBACK_BLOCKED',
    format('%s cannot be rolled back: %s', "snapshots".label(of_table, of_key), reason),
    jsonb_build_object('columns', columns, 'records', jsonb_build_array("snapshots".subject(of_table, of_key, NULL))))
$$;


--
-- Name: fail_stale_view(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_stale_view(work text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE EXCEPTION 'could not serialize access: % needs changes that were committed after this % transaction began. '
    'Run the transaction again, or use READ COMMITTED.', work, upper(current_setting('transaction_isolation'))
    USING ERRCODE = 'serialization_failure';
END $$;


--
-- Name: fail_swap(snapshots.step[], integer, text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_swap(plan snapshots.step[], of_table integer, columns text[], rule text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail_rollback(of_table, step.key, columns, format(
    'its %s must change places with another row''s, and %s allows no value in between. '
    'Make the unique constraint DEFERRABLE, or change one of the rows first.',
    array_to_string(columns, ', '), rule))
  FROM unnest(plan) step,
    "snapshots".head(step.table_id, step.key) head
  WHERE step.table_id = of_table
    AND step.operation = 'update'
    AND EXISTS (SELECT FROM unnest(columns) column_name WHERE step.data -> column_name <> head.data -> column_name)
$$;


--
-- Name: fail_unique(integer, oid, text, text, anyelement); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_unique(table_id integer, index_oid oid, rows_query text, place text, argument anyelement) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  expressions text[];
  predicate text;
  keys text[];
  column_names text[];
BEGIN
  SELECT
    ARRAY(SELECT pg_get_indexdef(index_oid, ordinal, true) FROM generate_series(1, index.indnkeyatts) ordinal),
    coalesce(pg_get_expr(index.indpred, index.indrelid), 'true')
  INTO expressions, predicate
  FROM pg_index index
  WHERE index.indexrelid = index_oid;

  -- GROUP BY takes nulls for equal, and most indexes do not. So the group with the fewest nulls comes first.
  EXECUTE "snapshots".render($sql$
    SELECT (array_agg("$key" ORDER BY "$key"))[1:2]
    FROM ({rows}) candidate
    WHERE {predicate}
    GROUP BY {expressions}
    HAVING count(*) > 1
    ORDER BY num_nulls({expressions})
    LIMIT 1
  $sql$, jsonb_build_object(
    'rows', rows_query,
    'predicate', predicate,
    'expressions', array_to_string(expressions, ', '))) INTO keys USING argument;

  column_names := ARRAY(SELECT regexp_replace(expression, '^"(.*)"$', '\1') FROM unnest(expressions) expression);
  PERFORM "snapshots".fail(
    'UNIQUE_CONFLICT',
    "snapshots".render(
      '{one} and {other} would have the same {columns} {place}, where it must be unique. '
        'Change it on one of them{or_publish}.',
      jsonb_build_object(
        'one', "snapshots".label(table_id, keys[1]),
        'other', "snapshots".label(table_id, keys[2]),
        'columns', array_to_string(column_names, ', '),
        'place', place,
        'or_publish', CASE WHEN place = 'on live' THEN ', or publish both together' END)),
    jsonb_build_object(
      'columns', column_names,
      'records', (SELECT jsonb_agg("snapshots".subject(table_id, key, NULL)) FROM unnest(keys) key)));
END $_$;


--
-- Name: failing_keys(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.failing_keys(of_table integer, kind text) RETURNS SETOF text
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  IF kind = 'versions' THEN
    RETURN QUERY
      SELECT gap.key
      FROM "snapshots".version_gaps(of_table) gap
      WHERE gap.until > (SELECT pruned_until FROM "snapshots".installation);
  ELSIF kind = 'commits' THEN
    RETURN QUERY SELECT change.key FROM "snapshots".unsealed_changes(of_table) change;
  ELSIF kind <> 'live' OR content.staged AND NOT "snapshots".is_closure(of_table) THEN
    RETURN QUERY EXECUTE format('SELECT failing.key FROM (%s) failing', CASE kind
      WHEN 'log' THEN "snapshots".unlogged_rows_sql(content)
      WHEN 'live' THEN "snapshots".live_differences_sql(content) || "snapshots".unstaged_differences_sql(content)
      WHEN 'locator' THEN "snapshots".unlocated_revisions_sql(content) END);
  END IF;
END $$;


--
-- Name: feed_action(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_action(of_table integer, is_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN "snapshots".is_staged(of_table) THEN CASE WHEN is_live THEN 'PUBLISHED' ELSE 'UNPUBLISHED' END
    ELSE CASE WHEN is_live THEN 'MODIFIED' ELSE 'DELETED' END END
$$;


--
-- Name: feed_after_rewrite(integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_after_rewrite(of_table integer, keys text[]) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".feed_records(of_table, array_agg(on_live.key), "snapshots".feed_action(of_table, false), NULL)
  FROM unnest(keys) earlier(key), "snapshots".state(of_table, earlier.key, true, 9223372036854775807) on_live
  WHERE NOT on_live.alive
$$;


--
-- Name: feed_author(snapshots.feed_commit); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_author(fed snapshots.feed_commit) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN coalesce(
    (SELECT first.author FROM "snapshots".published_by(fed.id) first ORDER BY first.table_id, first.key LIMIT 1),
    fed.author);
END $$;


--
-- Name: feed_before_rewrite(integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_before_rewrite(of_table integer, columns text[]) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  may_delete boolean := coalesce(("snapshots".content(of_table)).delete_column = ANY (columns), false);
  may_move boolean := EXISTS (
    SELECT FROM "snapshots".ownership
    WHERE ownership.owned_table = of_table
      AND (ownership.owned_columns && columns OR ownership.owned_match ?| columns));
BEGIN
  -- Any owner may lose a record. No walk can tell which, since the locators are out of date until that boot.
  IF may_delete OR may_move THEN
    PERFORM "snapshots".feed_whole_table(owner.id, NULL) FROM unnest("snapshots".owner_tables(of_table)) owner(id);
  END IF;
  IF NOT may_delete THEN RETURN NULL; END IF;

  RETURN ARRAY(
    SELECT on_live.key
    FROM "snapshots".all_keys(ARRAY[of_table]) logged, "snapshots".state(of_table, logged.key, true, 9223372036854775807) on_live
    WHERE on_live.alive);
END $$;


--
-- Name: feed_entries(snapshots.feed_commit, integer, text, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_entries(fed snapshots.feed_commit, after_table integer, after_key text, max_rows integer) RETURNS snapshots.feed_entry[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  entries "snapshots".feed_entry[] := "snapshots".published_entries(fed, after_table, after_key, max_rows);
  whole_table integer;
  found_in_whole integer := 0;
  more "snapshots".feed_entry[];
BEGIN
  entries := entries || ARRAY(
    SELECT (stored.table_id, stored.key, stored.action)::"snapshots".feed_entry
    FROM "snapshots".feed_record stored
    WHERE stored.commit_id = fed.id
      AND (stored.table_id, stored.key) > (after_table, after_key)
      AND stored.action IS NOT NULL
    ORDER BY stored.table_id, stored.key
    LIMIT max_rows);

  FOR whole_table IN SELECT id FROM unnest(fed.whole_tables) id WHERE id >= after_table ORDER BY id LOOP
    more := "snapshots".whole_table_entries(fed, whole_table,
      CASE WHEN whole_table = after_table THEN after_key END, max_rows);
    entries := entries || more;
    found_in_whole := found_in_whole + cardinality(more);
    EXIT WHEN found_in_whole >= max_rows;
  END LOOP;

  -- Of a record's entries, the first in the array stays.
  RETURN ARRAY(
    SELECT DISTINCT ON (entry.table_id, entry.key) (entry.table_id, entry.key, entry.action)::"snapshots".feed_entry
    FROM unnest(entries) WITH ORDINALITY entry
    ORDER BY entry.table_id, entry.key, entry.ordinality
    LIMIT max_rows);
END $$;


--
-- Name: feed_erased_values(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_erased_values(content snapshots.content_table, of_key text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  by_author jsonb := "snapshots".write_tag() -> 'author';
BEGIN
  IF NOT content.active THEN RETURN; END IF;

  IF of_key IS NULL THEN
    PERFORM "snapshots".feed_whole_table(content.id, by_author);
  ELSE
    PERFORM "snapshots".feed_records(content.id, ARRAY[of_key], "snapshots".feed_action(content.id, true), by_author)
    FROM "snapshots".state(content.id, of_key, true, 9223372036854775807) on_live
    WHERE on_live.alive;
  END IF;
END $$;


--
-- Name: feed_erasure(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_erasure(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  live_keys text[];
  own_commit bigint;
BEGIN
  IF NOT content.active OR "snapshots".is_closure(content.id) THEN RETURN; END IF;
  PERFORM "snapshots".keep_earlier_items(content, keys);

  live_keys := ARRAY(
    SELECT on_live.key
    FROM unnest(keys) erased(key), "snapshots".state(content.id, erased.key, true, 9223372036854775807) on_live
    WHERE on_live.alive);
  IF live_keys = '{}' THEN RETURN; END IF;

  own_commit := "snapshots".open_feed_commit("snapshots".write_tag() -> 'author');
  IF NOT content.is_link THEN
    PERFORM "snapshots".feed_records(content.id, live_keys, "snapshots".feed_action(content.id, false), NULL);
  END IF;
  PERFORM "snapshots".keep_owners(own_commit, content.id, live_keys);
END $$;


--
-- Name: feed_head(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_head() RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  cut bigint := "snapshots".settled_feed_cut();
BEGIN
  RETURN jsonb_build_object('seq', greatest("snapshots".last_feed_seq(cut), ("snapshots".feed_start()).seq)::text);
END $$;


--
-- Name: feed_page(jsonb, bigint, integer, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_page(place jsonb, cut bigint, max_items integer, part_size integer) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  items jsonb[] := '{}'::jsonb[];
  size integer := 0;
  fed "snapshots".feed_commit;
  entries "snapshots".feed_entry[];
  is_last boolean;
  affected jsonb;
BEGIN
  place := "snapshots".checked_position(place, cut);

  WHILE cardinality(items) < max_items AND size < part_size LOOP
    fed := "snapshots".next_feed_commit(place, cut);
    EXIT WHEN fed.seq IS NULL;
    IF fed.seq <> (place ->> 'seq')::bigint THEN
      place := jsonb_build_object('seq', fed.seq::text, 'table', 0, 'key', '');
    END IF;

    -- One entry more than a part holds tells whether another part follows.
    entries := "snapshots".feed_entries(fed, (place ->> 'table')::integer, place ->> 'key', part_size + 1);
    is_last := cardinality(entries) <= part_size;
    affected := "snapshots".feed_part(fed, entries[:part_size], is_last);
    place := CASE
      WHEN is_last THEN jsonb_build_object('seq', fed.seq::text)
      ELSE place || jsonb_build_object('table', entries[part_size].table_id, 'key', entries[part_size].key) END;
    CONTINUE WHEN affected IS NULL;

    size := size + jsonb_array_length(affected);
    items := items || jsonb_build_object(
      'position', place, 'createdAt', fed.committed_at, 'author', "snapshots".feed_author(fed), 'affected', affected);
  END LOOP;
  RETURN jsonb_build_object('items', items, 'next', place);
END $$;


--
-- Name: feed_part(snapshots.feed_commit, snapshots.feed_entry[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_part(fed snapshots.feed_commit, entries snapshots.feed_entry[], is_last boolean) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    WITH mentioned AS (
      SELECT changed.table_id, changed.key, changed.action
      FROM "snapshots".changed_records(fed, entries) changed
      UNION ALL
      SELECT owner.table_id, owner.key, NULL
      FROM "snapshots".live_owners(entries, fed.seq) owner
      UNION ALL
      SELECT stored.table_id, stored.key, NULL
      FROM "snapshots".feed_record stored
      WHERE is_last AND stored.commit_id = fed.id AND stored.action IS NULL
    ), merged AS (
      SELECT mentioned.table_id, mentioned.key, max(mentioned.action) AS action
      FROM mentioned
      GROUP BY mentioned.table_id, mentioned.key
    )
    SELECT jsonb_agg(named.reference ORDER BY merged.table_id, merged.key, named.place)
    FROM merged,
      "snapshots".feed_references(fed, merged.table_id, merged.key, merged.action)
        WITH ORDINALITY named(reference, place));
END $$;


--
-- Name: feed_pending_deletions(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_pending_deletions(of_table integer) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".feed_records(of_table, array_agg(published.key), 'DELETED', NULL)
  FROM (
    SELECT DISTINCT ON (key) key, revision
    FROM "snapshots".publication
    WHERE table_id = of_table
    ORDER BY key, tick DESC
  ) published, "snapshots".head(of_table, published.key) head
  WHERE published.revision IS NOT NULL
    AND NOT head.alive
$$;


--
-- Name: feed_records(integer, text[], text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_records(of_table integer, keys text[], their_action text, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  own_commit bigint;
BEGIN
  IF coalesce(keys, '{}') = '{}' THEN RETURN; END IF;
  own_commit := "snapshots".open_feed_commit(by_author);

  INSERT INTO "snapshots".feed_record AS fed (commit_id, table_id, key, action)
  SELECT own_commit, of_table, given.key, their_action
  FROM unnest(keys) given(key)
  ON CONFLICT (commit_id, table_id, key) DO UPDATE SET action = excluded.action, only_unstaged = false
  WHERE excluded.action <> 'MODIFIED' OR fed.action NOT IN ('CREATED', 'RESTORED');
END $$;


--
-- Name: feed_references(snapshots.feed_commit, integer, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_references(fed snapshots.feed_commit, of_table integer, of_key text, its_action text) RETURNS SETOF jsonb
    LANGUAGE plpgsql STABLE ROWS 1
    AS $$
DECLARE
  -- After the transaction, and then before it.
  types text[] := ARRAY(
    SELECT ("snapshots".naming(of_table, on_live.data)).type
    FROM (VALUES (fed.seq), (fed.seq - 1)) side(cut), "snapshots".state(of_table, of_key, true, side.cut) on_live
    WHERE on_live.alive
      AND ("snapshots".sees_all() OR "snapshots".may_see(of_table, on_live.data))
    LIMIT CASE WHEN its_action IS NULL THEN 1 END);
BEGIN
  -- One that was on live at neither cut, or has been erased since, has no values by which a policy could allow it.
  IF types = '{}' THEN
    IF NOT "snapshots".sees_all(ARRAY[of_table]) THEN RETURN; END IF;
    types := ARRAY[coalesce(
      (SELECT stored.erased_type
        FROM "snapshots".feed_record stored
        WHERE (stored.commit_id, stored.table_id, stored.key) = (fed.id, of_table, of_key)),
      ("snapshots".naming(of_table, (SELECT head.data FROM "snapshots".head(of_table, of_key) head))).type)];
  END IF;

  IF types[2] <> types[1] THEN
    RETURN NEXT jsonb_build_array(of_table, of_key, types[2], "snapshots".feed_action(of_table, false));
  END IF;
  RETURN NEXT jsonb_build_array(of_table, of_key, types[1], its_action);
END $$;


--
-- Name: feed_revisions(integer, bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_revisions(of_table integer, at_tick bigint, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".feed_records(of_table, array_agg(written.key), written.action, by_author)
  FROM (
    SELECT revision.key, CASE WHEN revision.alive THEN revision.action ELSE 'DELETED' END AS action
    FROM "snapshots".written_at(of_table, at_tick) revision
  ) written
  GROUP BY written.action;
END $$;


--
-- Name: feed_start(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_start(OUT seq bigint, OUT committed_at timestamp with time zone) RETURNS record
    LANGUAGE sql STABLE
    AS $$
  SELECT feed_pruned_seq, feed_pruned_at FROM "snapshots".installation
  UNION ALL
  SELECT fed.seq, fed.committed_at FROM "snapshots".feed_commit fed WHERE fed.has_gap
  ORDER BY 1 DESC NULLS LAST
  LIMIT 1
$$;


--
-- Name: feed_unstaged(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_unstaged(of_table integer, keys text[], by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  own_commit bigint;
  earlier_commits bigint[];
BEGIN
  IF keys IS NULL THEN RETURN; END IF;
  own_commit := "snapshots".open_feed_commit(by_author);

  WITH replaced AS (
    DELETE FROM "snapshots".feed_record earlier
    WHERE earlier.table_id = of_table
      AND earlier.key = ANY (keys)
      AND earlier.only_unstaged
      AND earlier.commit_id <> own_commit
    RETURNING earlier.commit_id
  ), added AS (
    INSERT INTO "snapshots".feed_record (commit_id, table_id, key, action, only_unstaged)
    SELECT own_commit, of_table, given.key, 'MODIFIED', true
    FROM unnest(keys) given(key)
    ON CONFLICT DO NOTHING
  )
  SELECT array_agg(DISTINCT replaced.commit_id) INTO earlier_commits FROM replaced;

  DELETE FROM "snapshots".feed_commit emptied
  WHERE emptied.id = ANY (earlier_commits)
    AND emptied.whole_tables = '{}'
    AND NOT emptied.has_gap
    -- OFFSET 0 keeps it one lookup for each commit.
    AND NOT EXISTS (SELECT FROM "snapshots".feed_record fed WHERE fed.commit_id = emptied.id OFFSET 0)
    AND NOT EXISTS (SELECT FROM "snapshots".published_by(emptied.id) OFFSET 0);
END $$;


--
-- Name: feed_whole_table(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.feed_whole_table(of_table integer, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  own_commit bigint;
BEGIN
  IF NOT EXISTS (SELECT FROM "snapshots".all_keys(ARRAY[of_table], 1)) THEN RETURN; END IF;
  own_commit := "snapshots".open_feed_commit(by_author);

  UPDATE "snapshots".feed_commit
  SET whole_tables = whole_tables || of_table
  WHERE id = own_commit
    AND of_table <> ALL (whole_tables);
END $$;


--
-- Name: fingerprint(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fingerprint(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  WITH draft_index AS MATERIALIZED (SELECT * FROM "snapshots".indexes_of(content))
  SELECT jsonb_build_object(
    'frame', md5(concat_ws(' ',
      "snapshots".draft_name(content),
      content.staged,
      content.key_columns,
      content.excluded,
      content.ignored,
      content.delete_column,
      "snapshots".unstaged_columns(content),
      "snapshots".stages_deletes(content),
      "snapshots".bookkept_tree(content),
      (SELECT definition FROM draft_index WHERE is_primary))),
    'columns', (
      SELECT jsonb_object_agg(name, md5(
        ROW(draft_column.type, draft_column.plain_type, labels, collated, modifier.modified_type)::text))
      FROM "snapshots".columns_of(to_regclass("snapshots".draft_name(content))) draft_column
      LEFT JOIN "snapshots".modifiers_of(to_regclass("snapshots".draft_name(content))) modifier USING (name)),
    'indexes', md5(concat_ws(' ',
      ARRAY(SELECT (is_unique, definition) FROM draft_index),
      ARRAY(SELECT lookup.names::text FROM "snapshots".lookups(content) lookup))))::text
$$;


--
-- Name: finish_copy(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.finish_copy(release_id bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM "snapshots".require_application();

  PERFORM "snapshots".fail('INVALID_OPTIONS', format(
    'The ReleaseCopier made no table for %s. Make every table of the job.', content.type))
  FROM "snapshots".content_table content
  WHERE content.active
    AND to_regclass(format('%I.%I', "snapshots".release_schema(release_id), content.copy_name)) IS NULL;

  -- The application's own copier may have made tables with no primary key.
  PERFORM "snapshots".ensure_replica_identity(class.oid)
  FROM pg_class class
  WHERE class.relnamespace = to_regnamespace(quote_ident("snapshots".release_schema(release_id)))
    AND pg_has_role(class.relowner, 'USAGE');

  UPDATE "snapshots".release SET copied = true WHERE id = release_id;
END $$;


--
-- Name: finish_indexes(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.finish_indexes(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  copy_table text;
  copy_warnings text[];
  live_warnings text[] := '{}'::text[];
BEGIN
  FOREACH copy_table IN ARRAY "snapshots".copy_tables(content) LOOP
    copy_warnings := "snapshots".copy_indexes(content, copy_table);
    IF copy_table::regclass = "snapshots".table_name(content, true)::regclass THEN
      live_warnings := copy_warnings;
    END IF;
  END LOOP;
  PERFORM "snapshots".index_locator(content, "snapshots".locator_name(content.id)::regclass, lookup.names)
  FROM "snapshots".lookups(content) lookup;
  PERFORM "snapshots".drop_surplus_indexes(content);

  UPDATE "snapshots".content_table
  SET built_from = "snapshots".fingerprint(content),
    warnings = "snapshots".misfit_warnings(content) || live_warnings
  WHERE id = content.id
    AND built_from IS NOT NULL;
END $$;


--
-- Name: finish_trees(snapshots.row_change[], snapshots.plan_source); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.finish_trees(changes snapshots.row_change[], source snapshots.plan_source) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table;
  tree "snapshots".tree;
  moved jsonb[];
BEGIN
  FOR content IN
    SELECT *
    FROM "snapshots".content_table registered
    WHERE registered.config ? 'references'
      AND registered.id IN (SELECT DISTINCT change.table_id FROM unnest(changes) change)
  LOOP
    PERFORM "snapshots".refuse_cycles(content, changes, false, source.live, source.cut);

    tree := "snapshots".bookkept_tree(content);
    CONTINUE WHEN tree.table_id IS NULL;
    moved := "snapshots".moved_nodes(tree, changes);
    CONTINUE WHEN moved = '{}';

    IF tree.left_column IS NOT NULL THEN PERFORM "snapshots".refuse_second_root(tree, moved); END IF;
    PERFORM "snapshots".refuse_hidden_ancestors(tree, moved);
    PERFORM "snapshots".arrange(tree, false, moved);
  END LOOP;
END $$;


--
-- Name: fire_deferred_triggers(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fire_deferred_triggers(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  trigger_names text;
BEGIN
  SELECT string_agg(DISTINCT format('%s.%I', rule.connamespace::regnamespace, rule.conname), ', ')
  INTO trigger_names
  FROM (SELECT DISTINCT step.table_id FROM unnest(plan) step) written
  CROSS JOIN "snapshots".draft_of("snapshots".content(written.table_id)) draft
  JOIN pg_constraint rule ON rule.conrelid = draft.relation
  WHERE rule.condeferred
    AND rule.contype = 't';
  IF trigger_names IS NULL THEN RETURN; END IF;

  EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', trigger_names);
  EXECUTE format('SET CONSTRAINTS %s DEFERRED', trigger_names);
END $$;


--
-- Name: first_covered_by(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.first_covered_by(of_snapshot bigint) RETURNS TABLE(tick bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT item.tick
  FROM "snapshots".snapshot_item item, "snapshots".revision_at(item.table_id, item.key, item.tick)
  WHERE item.snapshot_id = of_snapshot
    AND item.covers
    AND item.tick > 0
    AND NOT EXISTS (
      SELECT FROM "snapshots".snapshot_item earlier
      WHERE earlier.covers
        -- With + 0 no index serves this condition, so the search goes by the revision and not through all older ids.
        AND earlier.snapshot_id + 0 < of_snapshot
        AND (earlier.table_id, earlier.key, earlier.tick) = (item.table_id, item.key, item.tick)
      OFFSET 0)
$$;


--
-- Name: first_few(text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.first_few(items text[], separator text) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT array_to_string(items[1:5], separator)
    || CASE WHEN cardinality(items) > 5 THEN format('%sand %s more', separator, cardinality(items) - 5) ELSE '' END
$$;


--
-- Name: first_tick_after(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.first_tick_after(cut bigint) RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  IF cut = 9223372036854775807 THEN RETURN cut; END IF;

  -- "+ 0" keeps the planner from reading the primary key in order until a row fits.
  RETURN least(
    cut + 1,
    nullif(current_setting('nestjs_snapshots.snapshots_commit', true), '')::bigint,
    (SELECT min(short.id + 0) FROM "snapshots".commit short WHERE short.id BETWEEN cut - 64 AND cut AND short.seq > cut),
    (SELECT min(long.id + 0) FROM "snapshots".commit long WHERE long.seq - long.id > 64 AND long.seq > cut));
END $$;


--
-- Name: fit(text, anyelement, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fit(value text, sample anyelement, complaint text) RETURNS anyelement
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  typed ALIAS FOR $0;  -- A variable of the result's type.
BEGIN
  typed := value;
  RETURN typed;
EXCEPTION WHEN data_exception OR syntax_error THEN
  IF complaint IS NOT NULL THEN PERFORM "snapshots".fail('TYPE_MISMATCH', complaint); END IF;
  RETURN NULL;
END $_$;


--
-- Name: fits_domain(text, regtype); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fits_domain(value text, domain regtype) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  EXECUTE format('SELECT $1::%s', domain) USING value;
  RETURN true;
EXCEPTION WHEN integrity_constraint_violation OR data_exception THEN
  RETURN false;
END $_$;


--
-- Name: fits_numbering(integer, oid, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fits_numbering(of_table integer, relation oid, is_renumbered boolean) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT NOT EXISTS (
    SELECT FROM "snapshots".numbered_columns(of_table, is_renumbered) known
    LEFT JOIN pg_attribute at_number ON at_number.attrelid = relation AND at_number.attnum = known.ordinal
    LEFT JOIN pg_attribute by_name ON by_name.attrelid = relation AND by_name.attname = known.name
    WHERE at_number.attnum IS NULL
      OR NOT at_number.attisdropped AND by_name.attnum <> known.ordinal)
$$;


--
-- Name: follow_body_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_body_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    DECLARE
      copied_keys text[];
      old_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '{table_id}' THEN RETURN NULL; END IF;
      BEGIN
        IF TG_OP IN ('INSERT', 'UPDATE') THEN {copy_unstaged}; END IF;
        IF copied_keys IS NOT NULL THEN
          PERFORM "snapshots".feed_unstaged({table_id}, copied_keys, "snapshots".write_tag() -> 'author');
        END IF;
        IF TG_OP = 'DELETE' THEN {keep_unstaged}; END IF;
        IF {stages_deletes} OR TG_OP = 'INSERT' THEN RETURN NULL; END IF;
        IF TG_OP = 'DELETE' THEN old_keys := ARRAY(SELECT {key} FROM old_rows written); END IF;
        IF TG_OP = 'UPDATE' THEN
          old_keys := ARRAY(SELECT {key} FROM old_rows written EXCEPT SELECT {key} FROM new_rows written);
        END IF;
      -- A migration has changed the table. It must not fail a write, and the next boot builds live again.
      EXCEPTION WHEN undefined_column OR undefined_table OR undefined_function OR data_exception THEN
        UPDATE "snapshots".content_table SET built_from = NULL WHERE id = {table_id} AND built_from IS NOT NULL;
        RAISE WARNING 'Live cannot follow % until the application has booted again: %', TG_TABLE_NAME, SQLERRM;
      END;
      IF NOT {stages_deletes} THEN
        PERFORM "snapshots".unpublish_deleted({table_id}, old_keys, "snapshots".write_tag() -> 'author');
      END IF;
      RETURN NULL;
    END
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'key', "snapshots".key_sql("snapshots".each('written.%I::text COLLATE "C"', content.key_columns)),
    'stages_deletes', "snapshots".stages_deletes(content),
    'copy_unstaged', coalesce(
      "snapshots".copy_unstaged_sql(content, 'new_rows', "snapshots".table_name(content, true)) || ' INTO copied_keys',
      'NULL'),
    'keep_unstaged', coalesce("snapshots".keep_unstaged_sql(content), 'NULL')))
$_$;


--
-- Name: follow_moved_tables(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_moved_tables(model jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE "snapshots".content_table content
  SET schema_name = namespace.nspname, table_name = class.relname
  FROM pg_trigger capture
  JOIN pg_class class ON class.oid = capture.tgrelid
  JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
  WHERE capture.tgfoid = to_regproc(format('"snapshots".%I', 'capture_' || content.id))
    AND NOT class.relispartition
    AND (content.schema_name, content.table_name) <> (namespace.nspname::text, class.relname::text)
    -- A detached partition, or a table that was swapped for a new one, has them too but is not the entity's.
    AND (
      to_regclass("snapshots".draft_name(content)) IS NULL
      OR class.oid IN (SELECT "snapshots".relation_of(entry) FROM jsonb_array_elements(model -> 'tables') entry));
END $$;


--
-- Name: follow_renamed_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_renamed_columns(content snapshots.content_table, draft_table oid) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  renamed record;
BEGIN
  FOR renamed IN SELECT * FROM "snapshots".renamed_columns(content, draft_table) LOOP
    IF renamed.is_certain OR "snapshots".confirms_rename(content, draft_table, renamed.old_name, renamed.new_name) THEN
      PERFORM "snapshots".rename_column(content.id, renamed.old_name, renamed.new_name);
    END IF;
  END LOOP;
END $$;


--
-- Name: follow_required_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_required_columns(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  names text[] := "snapshots".newly_violated_columns(content.id);
  draft_table oid := "snapshots".draft_name(content)::regclass;
  commit_ids bigint[];
BEGIN
  -- A restore may have written everything in one transaction.
  IF names = '{}' OR content.relation <> draft_table::bigint THEN RETURN; END IF;

  commit_ids := ARRAY(
    SELECT DISTINCT revision.commit_id
    FROM "snapshots".revision revision
    JOIN pg_attribute attribute ON attribute.xmin = revision.xmin
    WHERE revision.table_id = content.id
      AND attribute.attrelid = draft_table
      AND attribute.attname = ANY (names));
  PERFORM "snapshots".carry_commits_back(content, names, commit_ids);

  -- The column was not new, so no note tells what the UPDATE read.
  IF commit_ids <> '{}' AND "snapshots".has_pending_states(content.id, 9223372036854775807, names) THEN
    PERFORM "snapshots".add_install_notice(format(
      'Live has got the values that a migration wrote into %s.%s, except in records with a pending edit. If it '
      'worked a value out from other records, check that live shows no edit of theirs. A SnapshotMigration never does.',
      content.type, array_to_string(names, ', ')));
  END IF;
END $$;


--
-- Name: follow_table(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_table(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NOT "snapshots".follows_draft(content) THEN RETURN; END IF;
  PERFORM "snapshots".feed_unstaged(content.id, "snapshots".copy_unstaged(content.id, NULL), NULL);
  IF NOT "snapshots".stages_deletes(content) THEN PERFORM "snapshots".unpublish_deleted(content.id, NULL, NULL); END IF;
END $$;


--
-- Name: follow_tangled_renames(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_tangled_renames(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  renames jsonb := "snapshots".tangled_renames(content);
  first_new_tick bigint;
BEGIN
  IF renames IS NULL THEN RETURN; END IF;

  SELECT coalesce(min(note.tick), 9223372036854775807) INTO first_new_tick
  FROM "snapshots".early_write note, "snapshots".current_columns(content.id) stored_column
  WHERE note.table_id = content.id
    AND note.new_columns ->> (renames ->> stored_column.name) = stored_column.ordinal::text;

  UPDATE "snapshots".revision revision
  SET data = "snapshots".rename_keys(revision.data, renames)
  WHERE revision.table_id = content.id
    -- A deletion repeats the values of the revision before it.
    AND CASE
      WHEN revision.tick < first_new_tick THEN true
      WHEN NOT revision.present THEN first_new_tick > (
        SELECT earlier.tick FROM "snapshots".revision_before(content.id, revision.key, revision.tick) earlier) END;

  -- In two steps, because no two columns may have one name in between.
  DELETE FROM "snapshots".content_column
  WHERE table_id = content.id AND dropped AND name IN (SELECT value FROM jsonb_each_text(renames));
  UPDATE "snapshots".content_column SET name = chr(1) || name WHERE table_id = content.id AND renames ? name;
  UPDATE "snapshots".content_column
  SET name = renames ->> substr(name, 2)
  WHERE table_id = content.id AND starts_with(name, chr(1));

  UPDATE "snapshots".content_table SET fill = "snapshots".rename_keys(fill, renames) WHERE id = content.id;
END $$;


--
-- Name: follow_write_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follow_write_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    IF v_has_written IS NULL THEN
      v_has_written := (SELECT true FROM "snapshots".written_at({table_id}, v_tick) LIMIT 1);
    END IF;
    IF v_has_written THEN
      IF v_tag ? 'context' THEN
        INSERT INTO "snapshots".context (commit_id, number, author, data)
        VALUES (v_commit, (v_tag #>> '{context,number}')::integer,
          v_tag #> '{context,author}', v_tag #> '{context,data}')
        ON CONFLICT DO NOTHING;
      END IF;
      -- PostgreSQL sends a notice of the level INFO whatever client_min_messages says.
      IF v_tag ? 'report' THEN
        RAISE INFO 'A write has been recorded.'
          USING ERRCODE = 'SN006', DETAIL = concat_ws(' ', v_tag -> 'report', {table_id}, v_tick);
      END IF;
      {feed}
    END IF;
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'feed', CASE WHEN "snapshots".is_always_live(content)
      THEN format($$PERFORM "snapshots".feed_revisions(%s, v_tick, v_tag -> 'author');$$, content.id) END))
$_$;


--
-- Name: follows_draft(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.follows_draft(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT content.staged AND ("snapshots".unstaged_columns(content) <> '{}' OR NOT "snapshots".stages_deletes(content))
$$;


--
-- Name: forget(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.forget(content snapshots.content_table, keys text[]) RETURNS bigint
    LANGUAGE plpgsql
    AS $_$
DECLARE
  table_copy record;
  removed bigint;
  context_commits bigint[];
BEGIN
  FOR table_copy IN SELECT * FROM "snapshots".copies_of(content, 'copied') LOOP
    EXECUTE format('DELETE FROM %s copied WHERE %s = ANY ($1)', table_copy.relation, table_copy.key_sql) USING keys;
  END LOOP;
  IF content.active THEN
    EXECUTE format('DELETE FROM %s WHERE "$key" = ANY ($1)', "snapshots".locator_name(content.id)) USING keys;
  END IF;

  PERFORM "snapshots".forget_in_snapshots(content, keys);
  PERFORM "snapshots".forget_in_feed(content, keys);
  DELETE FROM "snapshots".schedule WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM "snapshots".choice WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM "snapshots".overlay_record WHERE table_id = content.id AND key = ANY (keys);
  PERFORM pg_advisory_xact_lock("snapshots".review_lock());
  DELETE FROM "snapshots".unmatched WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM "snapshots".loss WHERE table_id = content.id AND key = ANY (keys);
  DELETE FROM "snapshots".publication WHERE table_id = content.id AND key = ANY (keys);
  WITH deleted AS (
    DELETE FROM "snapshots".revision WHERE table_id = content.id AND key = ANY (keys)
    RETURNING commit_id, context_number
  )
  SELECT count(*), array_agg(DISTINCT deleted.commit_id) FILTER (WHERE deleted.context_number IS NOT NULL)
  INTO removed, context_commits
  FROM deleted;
  PERFORM "snapshots".drop_unused_contexts(context_commits);
  RETURN removed;
END $_$;


--
-- Name: forget_in_feed(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.forget_in_feed(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  -- Only its values say which subclass a record is.
  IF content.kind_column IS NOT NULL THEN
    UPDATE "snapshots".feed_record stored
    SET erased_type = ("snapshots".naming(content.id, coalesce(
      (SELECT on_live.data FROM "snapshots".state(content.id, stored.key, true, 9223372036854775807) on_live),
      (SELECT head.data FROM "snapshots".head(content.id, stored.key) head)))).type
    WHERE stored.table_id = content.id AND stored.key = ANY (keys);
  END IF;

  IF content.is_link THEN
    DELETE FROM "snapshots".feed_record WHERE table_id = content.id AND key = ANY (keys);
  ELSIF EXISTS (
    SELECT FROM "snapshots".content_column key_column
    WHERE key_column.table_id = content.id
      AND key_column.name = ANY (content.key_columns)
      AND key_column.type NOT IN ('smallint', 'integer', 'bigint', 'uuid'))
  THEN
    UPDATE "snapshots".feed_record SET is_erased = true WHERE table_id = content.id AND key = ANY (keys);
    PERFORM "snapshots".drop_erased_keys();
  END IF;
END $$;


--
-- Name: forget_in_snapshots(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.forget_in_snapshots(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  WITH removed AS (
    DELETE FROM "snapshots".snapshot_item item
    WHERE item.table_id = content.id AND item.key = ANY (keys)
    RETURNING item.snapshot_id, item.action
  ), touched AS (
    SELECT removed.snapshot_id,
      count(*) FILTER (WHERE NOT content.is_link) AS items,
      bool_or(removed.action IS NOT NULL) AS was_changed
    FROM removed
    GROUP BY removed.snapshot_id
  )
  UPDATE "snapshots".snapshot
  SET item_count = item_count - touched.items,
    -- The message of an action on the record may quote it.
    message = CASE
      WHEN touched.was_changed OR origin_table = content.id AND origin_key = ANY (keys) THEN ''
      ELSE message END,
    origin_table = CASE WHEN origin_table <> content.id OR origin_key <> ALL (keys) THEN origin_table END,
    origin_key = CASE WHEN origin_table <> content.id OR origin_key <> ALL (keys) THEN origin_key END
  FROM touched
  WHERE snapshot.id = touched.snapshot_id;
END $$;


--
-- Name: forget_links(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.forget_links(content snapshots.content_table, of_key text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  side record;
  link_keys text[];
BEGIN
  FOR side IN
    SELECT link AS link_table, "snapshots".texts(link_end -> 'columns') AS end_columns
    FROM "snapshots".content_table link, jsonb_array_elements(link.config -> 'ends') link_end
    WHERE link.is_link
      AND "snapshots".name_same_table(link_end, content.config)
  LOOP
    EXECUTE "snapshots".render($sql$
      SELECT ARRAY(
        SELECT DISTINCT revision.key
        FROM "snapshots".revision
        WHERE revision.table_id = ($1).id
          AND {key_at_end} = $2
          AND NOT (($1).active AND (SELECT head.present FROM "snapshots".head(revision.table_id, revision.key) head)))
    $sql$, jsonb_build_object(
      'key_at_end', "snapshots".key_sql("snapshots".each('revision.data ->> %L', side.end_columns))))
    INTO link_keys USING side.link_table, of_key;
    PERFORM "snapshots".feed_erasure(side.link_table, link_keys);
    PERFORM "snapshots".forget(side.link_table, link_keys);
  END LOOP;
END $_$;


--
-- Name: general_path_sql(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.general_path_sql(content snapshots.content_table, relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    IF TG_OP = 'UPDATE' THEN
      {capture_update} INTO v_relocated_keys, v_written_keys;
    ELSIF current_setting('transaction_isolation') = 'read committed' THEN
      {capture_insert_or_delete} INTO v_relocated_keys, v_written_keys;
    ELSE
      {capture_from_older_view} INTO v_relocated_keys, v_written_keys;
    END IF;
    IF v_relocated_keys IS NOT NULL THEN
      {add_locator_rows};
    END IF;
  $sql$, jsonb_build_object(
    'capture_update', "snapshots".capture_sql(content, "snapshots".touched_rows_sql(content, relation, 'UPDATE'),
      'v_tick', 'v_commit', 'v_tag', 'v_has_mode'),
    -- Both have their rows in changed_rows, so one statement serves them.
    'capture_insert_or_delete', "snapshots".capture_sql(content, "snapshots".touched_rows_sql(content, relation, 'INSERT'),
      'v_tick', 'v_commit', 'v_tag', 'v_has_mode'),
    -- Other transactions may have inserted and deleted the same key, all out of view.
    'capture_from_older_view', "snapshots".capture_sql(content, "snapshots".touched_rows_sql(content, relation, 'INSERT'),
      'v_tick', 'v_commit', 'v_tag', 'v_has_mode', checks_versions => true),
    'add_locator_rows', "snapshots".locate_sql(content, 'v_relocated_keys', 'v_tick')))
$_$;


--
-- Name: grant_live_table(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.grant_live_table(content snapshots.content_table, role_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  column_list text;
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %I TO %I', content.schema_name, role_name);

  IF "snapshots".is_open_link(content) THEN
    PERFORM "snapshots".grant_table("snapshots".draft_name(content)::regclass, role_name);
  ELSIF NOT content.staged THEN
    SELECT string_agg(quote_ident(stored_column.name), ', ') INTO column_list
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE stored_column.name <> ALL (content.excluded);
    EXECUTE format('GRANT SELECT (%s) ON %s TO %I', column_list, "snapshots".draft_name(content), role_name);
  END IF;
END $$;


--
-- Name: grant_live_to(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.grant_live_to(role_name text, tables jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  unversioned regclass;
BEGIN
  PERFORM "snapshots".require_role(role_name);
  PERFORM "snapshots".check_live_role(role_name);

  -- Boot reads the model from these tables. They hold no content.
  EXECUTE format('GRANT USAGE ON SCHEMA "snapshots" TO %I', role_name);
  EXECUTE format('GRANT SELECT ON "snapshots".migration, "snapshots".installation, "snapshots".content_table, '
    '"snapshots".content_column, "snapshots".ownership TO %I', role_name);
  PERFORM "snapshots".share_functions(role_name);

  PERFORM "snapshots".share('snapshots_live', role_name, 'SELECT');
  PERFORM "snapshots".share("snapshots".release_schema(release.id), role_name, 'SELECT')
  FROM "snapshots".release
  WHERE release.copied AND release.released_at IS NOT NULL;

  PERFORM "snapshots".grant_live_table(content, role_name)
  FROM "snapshots".content_table content
  WHERE content.active;

  FOR unversioned IN
    SELECT class.oid
    FROM jsonb_array_elements(tables) entry
    JOIN pg_class class ON class.oid = "snapshots".relation_of(entry)
    WHERE class.relnamespace <> '"snapshots"'::regnamespace
      AND class.oid NOT IN (SELECT "snapshots".draft_relations())
  LOOP
    PERFORM "snapshots".grant_table(unversioned, role_name);
  END LOOP;
END $$;


--
-- Name: grant_table(regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.grant_table(relation regclass, role_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  its_schema regnamespace := (SELECT relnamespace::regnamespace FROM pg_class WHERE oid = relation);
  privilege text;
  its_sequence regclass;
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %s TO %I', its_schema, role_name);

  FOREACH privilege IN ARRAY ARRAY['SELECT', 'INSERT', 'UPDATE'] LOOP
    CONTINUE WHEN has_any_column_privilege(role_name, relation, privilege)
      AND NOT has_table_privilege(role_name, relation, privilege);
    EXECUTE format('GRANT %s ON %s TO %I', privilege, relation, role_name);
  END LOOP;
  -- This right cannot be given on single columns.
  EXECUTE format('GRANT DELETE ON %s TO %I', relation, role_name);

  FOR its_sequence IN
    SELECT dependency.objid
    FROM pg_depend dependency
    JOIN pg_class class ON class.oid = dependency.objid AND class.relkind = 'S'
    WHERE dependency.classid = 'pg_class'::regclass
      AND dependency.refclassid = 'pg_class'::regclass
      AND dependency.refobjid = relation
  LOOP
    EXECUTE format('GRANT USAGE ON SEQUENCE %s TO %I', its_sequence, role_name);
  END LOOP;
END $$;


--
-- Name: grant_to(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.grant_to(role_name text, tables jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".require_role(role_name);

  PERFORM "snapshots".share(namespace.nspname, role_name, 'SELECT, INSERT, UPDATE, DELETE')
  FROM pg_namespace namespace
  WHERE namespace.nspname IN ('snapshots', 'snapshots_live', 'snapshots_past', 'snapshots_jobs')
    OR namespace.nspname IN (SELECT "snapshots".release_schema(release.id) FROM "snapshots".release);
  PERFORM "snapshots".share_functions(role_name);

  PERFORM "snapshots".grant_table(class.oid, role_name)
  FROM jsonb_array_elements(tables) entry
  JOIN pg_class class ON class.oid = "snapshots".relation_of(entry);
END $$;


--
-- Name: graph(integer, text, boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graph(of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN "snapshots".walk_down(
    ARRAY(
      SELECT (root.table_id, root.key, root.tick)::"snapshots".node
      FROM "snapshots".state(of_table, of_key, live, cut) root
      WHERE root.alive),
    live, cut, limits, skipped);
END $$;


--
-- Name: graph_for_discard(integer, text, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graph_for_discard(of_table integer, of_key text, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  drafted "snapshots".node[];
  published "snapshots".node[];
BEGIN
  -- Live is read in several statements, and a publish between two of them would leave a mix of both in the draft.
  PERFORM FROM "snapshots".installation FOR SHARE;

  drafted := "snapshots".graph(of_table, of_key, false, 9223372036854775807, limits, skipped);
  published := "snapshots".graph(of_table, of_key, true, 9223372036854775807, limits, skipped || ARRAY(
    SELECT node
    FROM unnest("snapshots".graph(of_table, of_key, true, 9223372036854775807, limits)) node,
      "snapshots".revision_at(node.table_id, node.key, node.tick) revision
    -- CASE asks has_moved only about the records that have left the draft's graph.
    WHERE CASE
      WHEN ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(drafted))) IS NOT TRUE
      THEN "snapshots".has_moved(node.table_id, node.key, revision.data)
    END));

  IF published = '{}' THEN
    PERFORM "snapshots".fail('NOT_PUBLISHED', format(
      '%s is not live, so there is nothing to go back to. Roll it back to a snapshot, or delete it.',
      "snapshots".label(of_table, of_key)));
  END IF;
  RETURN published;
END $$;


--
-- Name: graph_for_undelete(integer, text, snapshots.node[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graph_for_undelete(of_table integer, of_key text, past snapshots.node[], limits snapshots.limits) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  deleting_commits bigint[] := "snapshots".deleting_commits(of_table, of_key);
  before_removal bigint;
  soft_deleted "snapshots".node[];
  lived_on "snapshots".node[];
BEGIN
  IF cardinality(deleting_commits) < 2 THEN RETURN past; END IF;

  before_removal := "snapshots".cut_before("snapshots".require(of_table, of_key));
  soft_deleted := ARRAY(
    SELECT (kept.table_id, kept.key, kept.tick)::"snapshots".node
    FROM unnest(past) node,
      "snapshots".state(node.table_id, node.key, false, before_removal) kept
    WHERE kept.present
      AND NOT kept.alive);
  lived_on := "snapshots".walk_down(soft_deleted, false, before_removal, limits);
  PERFORM "snapshots".require_intact(of_table, of_key, lived_on, past, false, before_removal);

  -- Each record's newest state, but for one that the soft delete itself wrote.
  RETURN ARRAY(
    SELECT DISTINCT ON (node.table_id, node.key) node
    FROM unnest(past || lived_on) node,
      "snapshots".revision_at(node.table_id, node.key, node.tick) revision
    WHERE revision.alive
    ORDER BY node.table_id, node.key, revision.commit_id = ANY (deleting_commits), node.tick DESC);
END $$;


--
-- Name: graph_rows(integer, text, boolean, bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graph_rows(of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits) RETURNS TABLE(table_id integer, key text, tick bigint, edges jsonb)
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  graph "snapshots".node[] := "snapshots".visible_graph(of_table, of_key, live, cut, limits);
BEGIN
  PERFORM "snapshots".require_intact(of_table, of_key, graph, '{}', live, cut);
  RETURN QUERY SELECT * FROM "snapshots".with_edges(graph, live, cut);
END $$;


--
-- Name: graphs_with(snapshots.unmatched_record[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graphs_with(unmatched snapshots.unmatched_record[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  -- The limits are for one graph, and this walk is through many.
  unlimited constant "snapshots".limits := ROW(2147483647, 2147483647);
BEGIN
  RETURN "snapshots".walk_up(ARRAY(
    SELECT (member.table_id, member.key, member.draft_tick)::"snapshots".node
    FROM unnest(unmatched) member
    WHERE member.alive
    UNION
    -- The owners that a record hangs from on live, unless it has moved to another. See compare_cut_records.
    SELECT (owner.table_id, owner.key, owner.tick)::"snapshots".node
    FROM unnest(unmatched) member,
      "snapshots".revision_at(member.table_id, member.key, member.live_tick) on_live,
      "snapshots".parents(on_live.table_id, on_live.data, false, 9223372036854775807) owner
    WHERE CASE
      WHEN on_live.alive AND owner.held_by_owned
        THEN NOT "snapshots".has_moved(on_live.table_id, on_live.key, on_live.data) END
  ), false, 9223372036854775807, unlimited);
END $$;


--
-- Name: guard(integer, text, text, snapshots.node[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.guard(of_table integer, of_key text, expected_etag text, others snapshots.node[], limits snapshots.limits) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".require(of_table, of_key), "snapshots".lock_root(of_table, of_key);
  PERFORM "snapshots".lock_rows(others || "snapshots".graph(of_table, of_key, false, 9223372036854775807, limits));

  IF expected_etag IS NOT NULL THEN
    PERFORM "snapshots".check_etag(of_table, of_key, expected_etag, ("snapshots".status(of_table, of_key, limits)).etag);
  END IF;
END $$;


--
-- Name: has_columns(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_columns(content snapshots.content_table, names text[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN names <@ ARRAY(
    SELECT attribute.attname::text
    FROM "snapshots".draft_of(content) draft
    JOIN pg_attribute attribute ON attribute.attrelid = draft.relation);
END $$;


--
-- Name: has_full_rights(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_full_rights(table_ids integer[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'on'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN NOT EXISTS (
    SELECT FROM "snapshots".content_table content
    -- LIMIT 1 keeps it one lookup for each table, where a join could test the rights to all of pg_class.
    CROSS JOIN LATERAL (SELECT relation FROM "snapshots".draft_of(content) LIMIT 1) draft
    WHERE (table_ids IS NULL OR content.id = ANY (table_ids))
      AND (row_security_active(draft.relation) OR NOT has_table_privilege(draft.relation, 'SELECT'))
  );
END $$;


--
-- Name: has_index(regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_index(relation regclass, wanted_prefix text) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (SELECT FROM "snapshots".named_indexes(relation) WHERE prefix = wanted_prefix AND is_valid)
$$;


--
-- Name: has_intact_items(bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_intact_items(of_snapshot bigint, cut bigint) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT count(*) > 0 AND count(lost.key) = 0
  FROM "snapshots".snapshot_item item
  LEFT JOIN LATERAL (
    SELECT loss.key
    FROM "snapshots".loss
    WHERE loss.table_id = item.table_id
      AND loss.key = item.key
      AND NOT loss.live
      AND (loss.cuts @> cut OR loss.owned_cuts @> cut)
    LIMIT 1
  ) lost ON true
  WHERE item.snapshot_id = of_snapshot
$$;


--
-- Name: has_key_spellings(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_key_spellings(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{}'::integer[])$$;


--
-- Name: has_logged_columns(integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_logged_columns(of_table integer, names text[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  RETURN NOT names && content.excluded
    AND names <@ ARRAY(SELECT stored_column.name FROM "snapshots".current_columns(of_table) stored_column WHERE fits)
    AND "snapshots".has_columns(content, names);
END $$;


--
-- Name: has_moved(integer, text, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_moved(of_table integer, of_key text, then_data jsonb, live boolean DEFAULT false, cut bigint DEFAULT '9223372036854775807'::bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN NOT "snapshots".is_link(of_table) AND EXISTS (
    SELECT FROM "snapshots".state(of_table, of_key, live, cut) at_point,
      "snapshots".parents(of_table, at_point.data, live, cut) parent
    WHERE at_point.alive
      AND parent.held_by_owned
      AND NOT EXISTS (
        SELECT FROM "snapshots".maybe_owners(of_table, then_data) former
        WHERE former.ownership = parent.ownership
          AND former.key = parent.key));
END $$;


--
-- Name: has_one_value(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_one_value(content snapshots.content_table, column_name text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  added record;
  fill_text text;
BEGIN
  SELECT * INTO added
  FROM "snapshots".columns_of(content.relation::oid) draft_column
  WHERE draft_column.name = column_name;
  IF added.generated OR "snapshots".is_walked_column(content, column_name) THEN RETURN false; END IF;

  -- The fill is sure only if it is the value that the catalog keeps for the earlier rows. Each partition has its own.
  IF added.missing IS NULL OR added.is_array THEN
    IF added.default_sql IS NOT NULL OR EXISTS (
      SELECT FROM "snapshots".partitions_of(content.relation::oid) part
      JOIN pg_attribute attribute ON attribute.attrelid = part AND attribute.attname = column_name
      WHERE attribute.atthasmissing)
    THEN
      RETURN false;
    END IF;
  END IF;

  fill_text := "snapshots".new_column_fill(content, column_name);
  RETURN NOT EXISTS (
    SELECT FROM "snapshots".early_write note, LATERAL (
      SELECT FROM "snapshots".revision revision
      WHERE (revision.table_id, revision.tick) = (note.table_id, note.tick)
        -- The predicate of the index by time.
        AND revision.commit_id <> 0
        AND revision.data ? column_name
        AND revision.data ->> column_name IS DISTINCT FROM fill_text
      ORDER BY revision.tick
      LIMIT 1) written
    WHERE note.table_id = content.id);
END $$;


--
-- Name: has_only_grown(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_only_grown(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (
    SELECT FROM pg_class class,
      generate_series(0, class.relnatts - (SELECT max(ordinal) FROM "snapshots".current_columns(content.id))) added
    WHERE class.oid = content.relation::oid
      AND "snapshots".trigger_mark(content, added) = content.trigger_mark)
$$;


--
-- Name: has_owned_title(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_owned_title(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{}'::integer[])$$;


--
-- Name: has_pending_states(integer, bigint, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_pending_states(of_table integer, since bigint, left_out text[]) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (SELECT FROM "snapshots".pending_states(of_table, since, left_out))
$$;


--
-- Name: has_plain_key(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_plain_key(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT bool_and(stored_column.fits AND "snapshots".locator_type(stored_column) = stored_column.type) IS TRUE
  FROM "snapshots".current_columns(content.id) stored_column
  WHERE stored_column.name = ANY (content.key_columns)
$$;


--
-- Name: has_replaced_column(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_replaced_column(of_table integer) RETURNS boolean
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  SELECT EXISTS (
    SELECT FROM "snapshots".content(of_table) content,
      "snapshots".passing_columns(content, to_regclass("snapshots".draft_name(content))) passing
    WHERE passing.replaces)
$$;


--
-- Name: has_scans(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_scans(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".has_plain_key(content)
    AND NOT content.config ? 'isClosure'
    AND "snapshots".bookkeeping_columns(content) = '{}'
    AND NOT EXISTS (SELECT FROM "snapshots".current_columns(content.id) stored_column WHERE NOT stored_column.fits)
$$;


--
-- Name: has_unlogged_rows(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_unlogged_rows(content snapshots.content_table) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'on'
    SET enable_bitmapscan TO 'off'
    AS $$
DECLARE
  differing bigint;
BEGIN
  EXECUTE format('SELECT count(*) FROM (%s) unlogged', "snapshots".unlogged_rows_sql(content)) INTO differing;
  RETURN differing > 0;
END $$;


--
-- Name: has_unseen_commits(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_unseen_commits() RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  own_view pg_snapshot := pg_current_snapshot();
  later bigint := pg_snapshot_xmax(own_view)::text::bigint;
BEGIN
  IF EXISTS (SELECT FROM pg_snapshot_xip(own_view) running WHERE pg_xact_status(running) = 'committed') THEN
    RETURN true;
  END IF;

  WHILE pg_xact_status(later::text::xid8) IS DISTINCT FROM 'committed' LOOP
    later := later + 1;
  END LOOP;
  RETURN true;
-- The loop has reached an id that no transaction has had yet.
EXCEPTION WHEN invalid_parameter_value THEN
  RETURN false;
END $$;


--
-- Name: head(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.head(of_table integer, of_key text) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
  ORDER BY revision.tick DESC
  LIMIT 1
$$;


--
-- Name: heads(integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.heads(tables integer[], keys text[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (
      given.table_id,
      given.key,
      coalesce(head.tick, ("snapshots".require(given.table_id, given.key)).tick))::"snapshots".node
    FROM unnest(tables, keys) given(table_id, key)
    LEFT JOIN LATERAL "snapshots".head(given.table_id, given.key) head ON true);
END $$;


--
-- Name: heads_of_plan(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.heads_of_plan(plan snapshots.step[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM unnest(plan) step, "snapshots".head(step.table_id, step.key) head);
END $$;


--
-- Name: hidden_columns(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.hidden_columns(of_table integer) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF "snapshots".sees_all(ARRAY[of_table]) THEN RETURN '{}'::text[]; END IF;

  RETURN ARRAY(
    SELECT stored_column.name
    FROM "snapshots".draft_of("snapshots".content(of_table)) draft
    JOIN "snapshots".content_column stored_column ON stored_column.table_id = of_table
    LEFT JOIN pg_attribute attribute ON attribute.attrelid = draft.relation AND attribute.attname = stored_column.name
    WHERE NOT coalesce(
      has_column_privilege(draft.relation, attribute.attnum, 'SELECT'),
      has_table_privilege(draft.relation, 'SELECT')));
END $$;


--
-- Name: hidden_rows_message(snapshots.content_table, name); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.hidden_rows_message(content snapshots.content_table, installer name) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('Changes to %s cannot be recorded: row-level security hides rows of its table from the role %I, which '
    'installed the history. Give that role BYPASSRLS, or make it the table''s owner and run '
    'ALTER TABLE %s NO FORCE ROW LEVEL SECURITY.', content.type, installer, "snapshots".draft_name(content))
$$;


--
-- Name: highest_value_sql(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.highest_value_sql(content snapshots.content_table, column_name text, column_type text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    SELECT max(taken.{column})
    FROM (
      SELECT {column} FROM {table}
      UNION ALL
      SELECT (step.data ->> {name})::{type} FROM {updates}) taken
  )$sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', "snapshots".draft_name(content),
    'name', quote_literal(column_name),
    'type', column_type,
    'updates', "snapshots".steps_sql(content, '{update}')))
$_$;


--
-- Name: history_fits(integer, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.history_fits(of_table integer, column_name text, read_type text) RETURNS boolean
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE format('SELECT count(%s::%s) FROM "snapshots".revision WHERE revision.table_id = $1',
    "snapshots".text_sql("snapshots".content(of_table), column_name, 'revision'), read_type)
  USING of_table;
  RETURN true;
EXCEPTION WHEN data_exception OR syntax_error THEN
  RETURN false;
END $_$;


--
-- Name: hold_off_ddl(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.hold_off_ddl(tables text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF tables = '{}' THEN RETURN; END IF;
  EXECUTE format('LOCK TABLE %s IN SHARE UPDATE EXCLUSIVE MODE', array_to_string(tables, ', '));
END $$;


--
-- Name: hold_unstaged(integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.hold_unstaged(of_table integer, keys text[]) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT count(*)
    FROM (SELECT key FROM unnest($1) key ORDER BY key) sorted,
      "snapshots".head({table_id}, sorted.key) head,
      LATERAL (SELECT FROM {table} draft WHERE {same_key} FOR SHARE) locked
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'table', "snapshots".draft_name(content),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'head')))
  USING keys;
END $_$;


--
-- Name: holders(integer, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.holders(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_agg("snapshots".subject(parent.table_id, parent.key, parent.data) ORDER BY candidate.ownership)
    FROM "snapshots".maybe_owners(of_table, of_data) candidate,
      "snapshots".is_lost(candidate.table_id, candidate.key, live, cut) is_lost,
      "snapshots".state(
        candidate.table_id, candidate.key, live AND NOT is_lost, CASE WHEN is_lost THEN 9223372036854775807 ELSE cut END) parent
    WHERE candidate.held_by_owned
      AND (parent.alive OR is_lost)
      AND parent.data @> candidate.must
      AND "snapshots".may_see(parent.table_id, parent.data));
END $$;


--
-- Name: holds_up_others(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.holds_up_others(tables text[]) RETURNS boolean
    LANGUAGE sql
    AS $$
  WITH lock AS MATERIALIZED (SELECT * FROM pg_locks)
  SELECT EXISTS (
    SELECT FROM lock awaited
    WHERE NOT awaited.granted
      AND pg_backend_pid() = ANY (pg_blocking_pids(awaited.pid))
      AND (awaited.locktype <> 'advisory'
        OR awaited.pid IN (SELECT held.pid FROM lock held WHERE held.relation = ANY (tables::regclass[]))))
$$;


--
-- Name: home_of(snapshots.revision, boolean, bigint, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.home_of(latest snapshots.revision, live boolean, cut bigint, inside snapshots.node[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  earlier jsonb;
BEGIN
  SELECT at_point.data INTO earlier
  FROM "snapshots".state(latest.table_id, latest.key, live, cut) at_point
  WHERE at_point.alive;

  -- It was not there at the point, so look for the last time that it had an owner outside the graph.
  IF earlier IS NULL AND latest.version > 1 THEN
    SELECT revision.data INTO earlier
    FROM "snapshots".revision
    WHERE revision.table_id = latest.table_id
      AND revision.key = latest.key
      AND revision.alive
      AND revision.tick < latest.tick
      AND "snapshots".has_moved(latest.table_id, latest.key, revision.data)
      AND EXISTS (
        SELECT FROM "snapshots".parents(revision.table_id, revision.data, false, 9223372036854775807) parent
        WHERE parent.held_by_owned
          AND ((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE)
    ORDER BY revision.tick DESC
    LIMIT 1;
  END IF;
  IF earlier IS NULL THEN RETURN NULL; END IF;

  RETURN latest.data || (
    SELECT jsonb_object_agg(column_name, earlier -> column_name)
    FROM "snapshots".ownership,
      unnest(ownership.owned_columns || ARRAY(SELECT jsonb_object_keys(ownership.owned_match))) column_name
    WHERE ownership.owned_table = latest.table_id
      AND ownership.held_by_owned);
END $$;


--
-- Name: horizon(timestamp with time zone); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.horizon(moment timestamp with time zone) RETURNS bigint
    LANGUAGE sql
    AS $$
  SELECT "snapshots".settle();
  SELECT coalesce("snapshots".cut_before(coalesce(moment + interval '1 millisecond', 'infinity')), 0);
$$;


--
-- Name: ignored_columns(jsonb, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.ignored_columns(entry jsonb, relation oid) RETURNS text[]
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".texts(entry -> 'ignored') || ARRAY(
    SELECT link_column.name
    FROM "snapshots".columns_of(relation) link_column
    WHERE entry -> 'isLink' = 'true'
      AND NOT (entry -> 'keyColumns') ? link_column.name
      -- The present time with nothing added to it, a serial number, or a random id.
      AND link_column.default_sql ~* '^[^+]*(now\(|current_date|timestamp\M(?! with)|nextval\(|uuid\w*\()[^+]*$')
$_$;


--
-- Name: independent_records(snapshots.node, snapshots.node[], snapshots.node[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.independent_records(root snapshots.node, later snapshots.node[], inside snapshots.node[], live boolean, cut bigint) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  published_at bigint := (
    SELECT max(publication.tick)
    FROM "snapshots".publication
    WHERE publication.table_id = root.table_id
      AND publication.key = root.key
      AND publication.tick <= "snapshots".base_cut(cut));
BEGIN
  RETURN ARRAY(
    SELECT node
    FROM unnest(later) node,
      "snapshots".revision_at(node.table_id, node.key, node.tick) latest,
      LATERAL (
        SELECT
          bool_or(((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE)
            AS is_shared,
          bool_or(parent.held_by_owned) AS holds_key
        FROM "snapshots".parents(latest.table_id, latest.data, false, 9223372036854775807) parent) owners
    WHERE CASE
      WHEN (node.table_id, node.key) = (root.table_id, root.key) OR "snapshots".is_link(node.table_id) THEN false
      WHEN owners.is_shared THEN true
      WHEN owners.holds_key THEN "snapshots".home_of(latest, live, cut, inside) IS NOT NULL
      -- It existed at the point or, for a point on live, in the draft when the root was published.
      ELSE EXISTS (SELECT FROM "snapshots".state(node.table_id, node.key, live, cut) at_point WHERE at_point.alive)
        OR live AND EXISTS (
          SELECT FROM "snapshots".state(node.table_id, node.key, false, published_at) drafted
          WHERE drafted.alive)
        OR live AND "snapshots".is_lost(node.table_id, node.key, false, published_at)
    END);
END $$;


--
-- Name: index_at_once(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_at_once(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".add_locator_columns(content);
  PERFORM "snapshots".remove_narrow_rows(content, "snapshots".widen_locator(content));
  PERFORM "snapshots".finish_indexes(content);
END $$;


--
-- Name: index_each_column(regclass, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_each_column(locator regclass, names text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  indexed record;
BEGIN
  FOR indexed IN
    SELECT attribute.attname AS name, CASE WHEN attribute.attlen < 0 THEN 'hash' ELSE 'btree' END AS method
    FROM pg_attribute attribute
    WHERE attribute.attrelid = locator
      AND attribute.attname = ANY (names)
  LOOP
    BEGIN
      EXECUTE format('CREATE INDEX %I ON %s USING %s (%I)',
        "snapshots".index_name("snapshots".index_prefix(names::text)), locator, indexed.method, indexed.name);
    -- The type has no operator class for that method, so the column goes without.
    EXCEPTION WHEN undefined_object THEN
      NULL;
    END;
  END LOOP;
END $$;


--
-- Name: index_locator(snapshots.content_table, regclass, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_locator(content snapshots.content_table, locator regclass, names text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  prefix text := "snapshots".index_prefix(names::text);
BEGIN
  IF "snapshots".has_index(locator, prefix) THEN RETURN; END IF;

  IF NOT "snapshots".is_in_partial_index(content, names) THEN
    BEGIN
      EXECUTE format('CREATE INDEX %I ON %s (%s)',
        "snapshots".index_name(prefix), locator, array_to_string("snapshots".each('%I', names), ', '));
      RETURN;
    EXCEPTION WHEN program_limit_exceeded THEN
      NULL;
    END;
  END IF;

  PERFORM "snapshots".index_each_column(locator, names);
END $$;


--
-- Name: index_name(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_name(prefix text) RETURNS text
    LANGUAGE sql
    AS $$
  SELECT prefix || '_' || left(gen_random_uuid()::text, 8)
$$;


--
-- Name: index_parents(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_parents(content snapshots.content_table, live_table text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
BEGIN
  IF tree.table_id = content.id THEN
    EXECUTE format('CREATE INDEX ON %s (%s)',
      live_table, array_to_string("snapshots".each('%I', tree.parent_columns), ', '));
  END IF;
END $$;


--
-- Name: index_prefix(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_prefix(purpose text) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT 'for_' || left(md5(purpose), 16)
$$;


--
-- Name: index_step(integer, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_step(of_table integer, step text, given jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET row_security TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots install', 0));
  content := "snapshots".content(of_table);
  IF NOT "snapshots".needs_indexing(content) THEN RETURN NULL; END IF;

  CASE step
    WHEN 'add columns' THEN PERFORM "snapshots".add_locator_columns(content);
    WHEN 'widen' THEN RETURN to_jsonb("snapshots".widen_locator(content));
    WHEN 'narrow' THEN PERFORM "snapshots".remove_narrow_rows(content, given #>> '{}');
    WHEN 'claim' THEN RETURN "snapshots".claim_index(content, "snapshots".texts(given));
    WHEN 'release' THEN UPDATE "snapshots".content_table SET indexing_until = NULL WHERE id = of_table;
    WHEN 'drop' THEN PERFORM "snapshots".drop_surplus_indexes(content);
    WHEN 'finish' THEN PERFORM "snapshots".finish_indexes(content);
  END CASE;
  RETURN NULL;
END $$;


--
-- Name: indexes_of(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.indexes_of(content snapshots.content_table) RETURNS TABLE(name text, is_unique boolean, is_primary boolean, definition text, is_independent boolean)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  relation regclass := to_regclass("snapshots".draft_name(content));
  enum_column "snapshots".content_column;
BEGIN
  FOR name, is_unique, is_primary, definition, is_independent IN
    SELECT draft_index.indexrelid::regclass::text,
      -- The numbers of a nested set are out of order while a publish is under way.
      draft_index.indisunique AND NOT "snapshots".bookkeeping_columns(content)
        && "snapshots".column_names(relation, draft_index.indkey::smallint[]),
      draft_index.indisprimary,
      substr(written.sql, strpos(written.sql, relation || ' USING ') + length(relation::text)) AS from_using,
      "snapshots".is_independent_index(draft_index.indexrelid)
    FROM pg_index draft_index, pg_get_indexdef(draft_index.indexrelid) written(sql)
    WHERE draft_index.indrelid = relation
      AND draft_index.indisvalid
    ORDER BY from_using
  LOOP
    FOR enum_column IN
      SELECT *
      FROM "snapshots".current_columns(content.id) stored_column
      WHERE stored_column.labels IS NOT NULL
      -- Longest first, because one type's name may begin with another's.
      ORDER BY length(stored_column.type) DESC
    LOOP
      definition := replace(definition,
        '::' || rtrim(enum_column.type, '[]'),
        '::' || rtrim(enum_column.read_type, '[]'));
    END LOOP;
    RETURN NEXT;
  END LOOP;
END $$;


--
-- Name: inheritance_problem(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.inheritance_problem(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN inheritance.inhrelid = draft.relation THEN format(
      'The table of %s is a child of %s, and writes through that table would not be recorded. '
      'Version the parent if it is partitioned, or run ALTER TABLE %s NO INHERIT %s.',
      content.type, inheritance.inhparent::regclass, inheritance.inhrelid::regclass, inheritance.inhparent::regclass)
    ELSE format(
      '%s INHERITS from the table of %s, and its writes would not be recorded. '
      'Use PARTITION BY, or run ALTER TABLE %s NO INHERIT %s.',
      inheritance.inhrelid::regclass, content.type, inheritance.inhrelid::regclass, inheritance.inhparent::regclass) END
  FROM "snapshots".draft_of(content) draft
  JOIN pg_inherits inheritance ON draft.relation IN (inheritance.inhrelid, inheritance.inhparent)
  JOIN pg_class child ON child.oid = inheritance.inhrelid
  WHERE inheritance.inhrelid = draft.relation OR NOT child.relispartition
  ORDER BY inheritance.inhrelid, inheritance.inhseqno
  LIMIT 1
$$;


--
-- Name: initial_value_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.initial_value_sql(content snapshots.content_table, column_name text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    CASE
      WHEN record.first_tick IS NULL THEN (
        SELECT draft.{column}::text
        FROM "snapshots".head($1, record.key) head
        JOIN {table} draft ON {same_key}
        WHERE head.present)
      ELSE (
        SELECT first.data ->> $2
        FROM "snapshots".revision_at($1, record.key, record.first_tick) first
        CROSS JOIN "snapshots".revision_at($1, record.key, record.last_tick_without) earlier
        LEFT JOIN "snapshots".early_write note ON (note.table_id, note.tick) = ($1, first.tick)
        -- With no note, a write that changed an older column is an edit, and not a backfill.
        WHERE coalesce($2 = ANY (note.unnamed_columns), NOT first.data @> (earlier.data - {ignored}::text[])))
      END
  $sql$, jsonb_build_object(
    'column', quote_ident(column_name),
    'table', "snapshots".draft_name(content),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'head'),
    'ignored', quote_literal(content.uncompared)))
$_$;


--
-- Name: innermost_type(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.innermost_type(of_type oid) RETURNS TABLE(type_id oid, is_array boolean, is_lasting boolean)
    LANGUAGE sql STABLE
    AS $$
  WITH RECURSIVE unwrapped(type_id, is_array, depth) AS (
    SELECT of_type, false, 0
    UNION ALL
    SELECT CASE WHEN wrapper.typtype = 'd' THEN wrapper.typbasetype ELSE wrapper.typelem END,
      unwrapped.is_array OR wrapper.typtype <> 'd',
      unwrapped.depth + 1
    FROM unwrapped
    JOIN pg_type wrapper ON wrapper.oid = unwrapped.type_id
    WHERE wrapper.typtype = 'd'
      OR (wrapper.typcategory = 'A' AND wrapper.typelem <> 0)
  )
  SELECT unwrapped.type_id,
    unwrapped.is_array,
    type.typnamespace = 'pg_catalog'::regnamespace OR EXISTS (
      SELECT FROM pg_depend membership
      WHERE membership.classid = 'pg_type'::regclass
        AND membership.objid = unwrapped.type_id
        AND membership.deptype = 'e')
  FROM unwrapped
  JOIN pg_type type ON type.oid = unwrapped.type_id
  ORDER BY unwrapped.depth DESC
  LIMIT 1
$$;


--
-- Name: insert_steps_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.insert_steps_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    INSERT INTO {table} ({columns}) OVERRIDING SYSTEM VALUE
    SELECT {values}
    FROM {steps}
  $sql$, jsonb_build_object(
    'table', "snapshots".draft_name(content),
    'columns', string_agg(quote_ident(draft_column.name), ', '),
    'values', string_agg(CASE
      WHEN draft_column.name = content.config ->> 'updateDateColumn' THEN 'CURRENT_TIMESTAMP'
      ELSE "snapshots".planned_sql(draft_column.name, draft_column.type, draft_column.default_sql) END, ', '),
    'steps', "snapshots".steps_sql(content, '{insert}')))
  FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
  WHERE NOT draft_column.generated
$_$;


--
-- Name: install(jsonb, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.install(model jsonb, leaves_indexes boolean DEFAULT false) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  always_live integer[] := ARRAY(SELECT id FROM "snapshots".content_table WHERE NOT staged);
  staged_before integer[] := ARRAY(SELECT id FROM "snapshots".content_table WHERE staged AND active);
  without_soft_delete integer[] := ARRAY(SELECT id FROM "snapshots".content_table WHERE delete_column IS NULL);
  earlier_ownerships "snapshots".ownership[] := ARRAY(SELECT ownership FROM "snapshots".ownership ownership);
BEGIN
  PERFORM "snapshots".register(model);
  PERFORM "snapshots".untrace_losses("snapshots".newly_owned_tables(earlier_ownerships));
  PERFORM "snapshots".require_capturable(model);
  PERFORM "snapshots".build_flags();

  -- What was always live stays live when its entity gains a draft.
  PERFORM "snapshots".publish_whole_history(content.id)
  FROM "snapshots".content_table content
  WHERE content.staged AND content.id = ANY (always_live);

  PERFORM "snapshots".refresh(model ->> 'baseline' = 'published', leaves_indexes);
  PERFORM "snapshots".renew_schedule_marks(earlier_ownerships);
  PERFORM "snapshots".feed_pending_deletions(content.id)
  FROM "snapshots".content_table content
  WHERE NOT content.staged AND content.active AND content.id = ANY (staged_before);

  -- A column that the log has held all along may only now be known to mark deletions.
  PERFORM "snapshots".mark_soft_deletions(content)
  FROM "snapshots".content_table content
  WHERE content.delete_column IS NOT NULL AND content.id = ANY (without_soft_delete);
END $$;


--
-- Name: install_attempt(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.install_attempt() RETURNS integer
    LANGUAGE sql STABLE
    AS $$
  SELECT nullif(current_setting('nestjs_snapshots.snapshots_install_attempt', true), '')::integer
$$;


--
-- Name: is_alive_sql(text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_alive_sql(alias text, delete_column text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN delete_column IS NULL THEN 'true' ELSE format('%s.%I IS NULL', alias, delete_column) END
$$;


--
-- Name: is_all_published(boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_all_published(at_live boolean, at_cut bigint) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN at_cut < 0 THEN EXISTS (SELECT FROM "snapshots".release WHERE release.cut = at_cut AND release.live)
    ELSE at_live END
$$;


--
-- Name: is_always_live(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_always_live(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT NOT content.staged AND NOT "snapshots".is_open_link(content) AND NOT content.config ? 'isClosure'
$$;


--
-- Name: is_as_logged(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_as_logged(content snapshots.content_table) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (content.trigger_mark = "snapshots".trigger_mark(content)) IS TRUE AND NOT EXISTS (
    SELECT FROM "snapshots".current_columns(content.id) stored_column
    LEFT JOIN "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column USING (name, ordinal, type)
    WHERE (draft_column.labels = stored_column.labels[:cardinality(draft_column.labels)]
      OR draft_column.labels IS NULL AND draft_column.plain_type = stored_column.read_type) IS NOT TRUE);
END $$;


--
-- Name: is_at_end_sql(snapshots.ownership_end); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_at_end_sql(source snapshots.ownership_end) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('$1 = %s', source.table_id)
    || CASE WHEN source.must = '{}' THEN '' ELSE format(' AND $2 @> %L', source.must) END
$_$;


--
-- Name: is_behind(pg_lsn); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_behind(position_in_wal pg_lsn) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN pg_last_wal_replay_lsn() < position_in_wal;
EXCEPTION WHEN OTHERS THEN
  RETURN position_in_wal > '0/0';
END $$;


--
-- Name: is_child_sql(snapshots.tree); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_child_sql(tree snapshots.tree) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".match_sql(tree.table_id, 'child', tree.parent_columns, 'parent', tree.referenced_columns)
$$;


--
-- Name: is_closure(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_closure(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{}'::integer[])$$;


--
-- Name: is_cycle_at(snapshots.tree, boolean, text[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_cycle_at(tree snapshots.tree, on_live boolean, members text[], other_live boolean, other_cut bigint) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT bool_and(
    "snapshots".sample_of(here, tree.parent_columns) IS NOT DISTINCT FROM "snapshots".sample_of(there, tree.parent_columns))
  FROM unnest(members) member
  CROSS JOIN "snapshots".state(tree.table_id, member, on_live, 9223372036854775807) here
  LEFT JOIN LATERAL "snapshots".state(tree.table_id, member, other_live, other_cut) there ON there.present
$$;


--
-- Name: is_cycle_of_choice(snapshots.tree, text[], snapshots.row_change[], snapshots.laying, snapshots.chosen); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_cycle_of_choice(tree snapshots.tree, members text[], changes snapshots.row_change[], laying snapshots.laying, choice snapshots.chosen) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT bool_and(
    "snapshots".sample_of(here, tree.parent_columns) IS NOT DISTINCT FROM "snapshots".sample_of(there, tree.parent_columns))
  FROM unnest(members) member
  LEFT JOIN unnest(changes) change ON (change.table_id, change.key) = (tree.table_id, member)
  LEFT JOIN LATERAL "snapshots".state(tree.table_id, member, laying.base_live, laying.base_cut) below ON true
  CROSS JOIN "snapshots".revision_at(tree.table_id, member, coalesce(change.later_tick, below.tick)) here
  LEFT JOIN LATERAL "snapshots".state(tree.table_id, member, choice.live, choice.cut) there ON there.present
$$;


--
-- Name: is_enforced_on_live(snapshots.content_table, pg_index); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_enforced_on_live(content snapshots.content_table, rule pg_index) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  names text[] := "snapshots".column_names(rule.indrelid, rule.indkey::smallint[]);
BEGIN
  RETURN content.warnings = '{}'
    AND NOT EXISTS (
      SELECT FROM "snapshots".current_columns(content.id) stored_column
      WHERE stored_column.name = ANY (names)
        AND stored_column.read_type = 'text'
        AND stored_column.type <> 'text')
    AND (rule.indisprimary OR EXISTS (
      SELECT FROM pg_index copy
      WHERE copy.indrelid = "snapshots".table_name(content, true)::regclass
        AND copy.indisunique
        AND (copy.indnatts, copy.indpred IS NULL) = (rule.indnatts, rule.indpred IS NULL)
        AND "snapshots".column_names(copy.indrelid, copy.indkey::smallint[]) = names));
END $$;


--
-- Name: is_gone_sql(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_gone_sql(content snapshots.content_table, names text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  -- A migration has changed the table, and its deletes must not fail.
  IF NOT "snapshots".has_columns(content, content.key_columns || names) THEN RETURN 'true'; END IF;

  RETURN "snapshots".render(
    'NOT EXISTS (SELECT FROM {draft_table} drafted WHERE {same_key} AND ({is_reached}) IS NOT TRUE)',
    jsonb_build_object(
      'draft_table', "snapshots".draft_name(content),
      'same_key', "snapshots".match_sql(content.id, 'referrer', content.key_columns, 'drafted', content.key_columns),
      'is_reached', CASE WHEN "snapshots".cascades_to(content, names)
        THEN "snapshots".match_sql(content.id, 'referrer', names, 'drafted', names)
        ELSE 'false' END));
END $$;


--
-- Name: is_in_partial_index(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_in_partial_index(content snapshots.content_table, names text[]) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (
    SELECT FROM pg_index index
    WHERE index.indrelid = "snapshots".draft_name(content)::regclass
      AND index.indpred IS NOT NULL
      AND "snapshots".column_names(index.indrelid, index.indkey::smallint[]) @> names)
$$;


--
-- Name: is_independent_index(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_independent_index(index_id oid) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT NOT EXISTS (
    SELECT FROM pg_depend used
    WHERE used.classid = 'pg_class'::regclass
      AND used.objid = index_id
      AND (
        used.refclassid = 'pg_proc'::regclass
        OR used.refclassid = 'pg_type'::regclass AND NOT EXISTS (
          SELECT FROM pg_enum label
          JOIN pg_type enum ON enum.oid = label.enumtypid
          WHERE used.refobjid IN (enum.oid, enum.typarray)))
      AND NOT EXISTS (
        SELECT FROM pg_depend in_extension
        WHERE in_extension.classid = used.refclassid
          AND in_extension.objid = used.refobjid
          AND in_extension.deptype = 'e'))
$$;


--
-- Name: is_link(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_link(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{5}'::integer[])$$;


--
-- Name: is_lost(integer, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_lost(of_table integer, of_key text, on_live boolean, cut bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN EXISTS (
    SELECT FROM "snapshots".loss
    WHERE loss.table_id = of_table
      AND loss.key = of_key
      AND loss.live = on_live
      AND loss.cuts @> cut);
END $$;


--
-- Name: is_of_application(regclass, oid, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_of_application(catalog_table regclass, object_id oid, home oid) RETURNS boolean
    LANGUAGE sql STABLE
    AS $_$
  SELECT namespace.nspname !~ '^(pg_.*|information_schema|snapshots(_live|_past|_jobs|_release_\d+)?)$'
    AND NOT EXISTS (
      SELECT FROM pg_depend membership
      WHERE membership.classid = catalog_table
        AND membership.objid = object_id
        AND membership.deptype = 'e')
  FROM pg_namespace namespace
  WHERE namespace.oid = home
$_$;


--
-- Name: is_of_other_locale(integer, jsonb, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_of_other_locale(of_table integer, of_data jsonb, locale text) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN locale IS NOT NULL THEN "snapshots".locale_of(of_table, of_data) <> locale END IS TRUE
$$;


--
-- Name: is_open_link(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_open_link(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT content.config ? 'isOpenLink'
$$;


--
-- Name: is_owner(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_owner(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{5,1}'::integer[])$$;


--
-- Name: is_present_time(text, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_present_time(value text, of_type oid) RETURNS boolean
    LANGUAGE sql STABLE
    AS $_$
  SELECT CASE
    WHEN base.is_array THEN false
    WHEN base.type_id IN ('date'::regtype, 'timestamp'::regtype, 'timestamptz'::regtype)
      THEN value::timestamptz BETWEEN now() - interval '1 day' AND clock_timestamp() + interval '1 day'
    WHEN value ~ '^[0-9]{10,16}([.][0-9]+)?$' THEN EXISTS (
      SELECT FROM unnest('{1, 1e3, 1e6}'::numeric[]) per_second
      WHERE abs(value::numeric / per_second - extract(epoch FROM now())) < 86400)
    END IS TRUE
  FROM "snapshots".innermost_type(of_type) base
$_$;


--
-- Name: is_read_from_log(snapshots.content_table, snapshots.content_column, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_read_from_log(content snapshots.content_table, stored_column snapshots.content_column, on_live boolean) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  -- These change with no revision.
  SELECT stored_column.name = ANY ("snapshots".unstaged_columns(content))
    OR NOT on_live AND stored_column.name = ANY (content.ignored)
    -- The text of the application's own type may depend on the session.
    OR NOT on_live AND stored_column.labels IS NULL
      AND rtrim(stored_column.read_type, '[]') = 'text' AND stored_column.type <> stored_column.read_type
$$;


--
-- Name: is_same_value(text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_same_value(one text, other text, type text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  is_same boolean;
BEGIN
  EXECUTE "snapshots".render('SELECT $1::{type}::text COLLATE "C" IS NOT DISTINCT FROM $2::{type}::text',
    jsonb_build_object('type', type))
  INTO is_same USING one, other;
  RETURN is_same;
END $_$;


--
-- Name: is_staged(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_staged(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id <> ALL ('{3}'::integer[])$$;


--
-- Name: is_stale(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_stale(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT content.built_from IS DISTINCT FROM "snapshots".fingerprint(content)
    -- The rows of a closure table are worked out from its tree.
    OR CASE
      WHEN content.config ? 'isClosure' AND ("snapshots".bookkept_tree(content)).table_id IS NOT NULL
        THEN "snapshots".is_stale("snapshots".content(("snapshots".bookkept_tree(content)).table_id))
      ELSE false END
    OR "snapshots".lacks_derived_table(content)
    OR "snapshots".newly_violated_columns(content.id) <> '{}'
    OR "snapshots".has_replaced_column(content.id)
    OR "snapshots".tangled_renames(content) IS NOT NULL
$$;


--
-- Name: is_stamp(pg_attribute, text, snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_stamp(attribute pg_attribute, written text, earlier snapshots.revision) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT (attribute.attidentity = 'a'
    OR written = pg_current_xact_id_if_assigned()::text
    OR "snapshots".is_present_time(written, attribute.atttypid) AND (
      written IS DISTINCT FROM earlier.data ->> attribute.attname::text
      OR strpos(written, '.') = 0
      OR earlier.commit_id::text = current_setting('nestjs_snapshots.snapshots_commit', true))) IS TRUE
$$;


--
-- Name: is_still_logged(snapshots.content_table, snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_still_logged(content snapshots.content_table, stored_column snapshots.content_column) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT NOT stored_column.dropped AND stored_column.name <> ALL (content.excluded)
$$;


--
-- Name: is_untraced(boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_untraced(on_live boolean, cut bigint) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN on_live THEN untraced_live ELSE untraced_draft END @> cut FROM "snapshots".installation
$$;


--
-- Name: is_walked_column(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_walked_column(content snapshots.content_table, column_name text) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT column_name = content.kind_column OR EXISTS (
    SELECT FROM "snapshots".ownership
    WHERE owned_table = content.id AND (column_name = ANY (owned_columns) OR owned_match ? column_name)
      OR owner_table = content.id AND (column_name = ANY (owner_columns) OR owner_match ? column_name))
$$;


--
-- Name: is_worth_scanning(integer, boolean, bigint, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_worth_scanning(of_table integer, live boolean, cut bigint, max_changes integer) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  IF content.built_from IS NULL OR to_regproc(format('"snapshots_past".%I', 'draft_scan_' || of_table)) IS NULL THEN
    RETURN false;
  END IF;

  -- An overlay is read as a point on live, whatever its base is.
  IF ("snapshots".base_of(live, cut)).live <> live THEN RETURN false; END IF;

  IF live AND content.staged THEN
    RETURN (SELECT count(*) FROM "snapshots".published_since(ARRAY[of_table], cut, max_changes)) < max_changes;
  END IF;
  RETURN (SELECT count(*) FROM "snapshots".revised_since(ARRAY[of_table], cut, max_changes)) < max_changes
    AND "snapshots".is_as_logged(content);
END $$;


--
-- Name: item_author(text, boolean, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.item_author(action text, is_alive boolean, revision_author jsonb, snapshot_author jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE
    WHEN action IS NULL OR action IN ('ADDED', 'REMOVED') THEN NULL
    WHEN action = 'UNPUBLISHED' AND is_alive THEN snapshot_author
    ELSE revision_author END
$$;


--
-- Name: joined_columns(snapshots.ownership); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.joined_columns(ownership snapshots.ownership) RETURNS TABLE(owner_column text, owned_column text, type text, equals text, collated text, by_text boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT owner.name, owned.name,
    -- No value of the other column may be out of range, or be rounded.
    CASE
      WHEN is_whole.referred AND is_whole.referring THEN 'bigint'
      WHEN is_whole.referred AND referring.category = 'N' THEN referring.type
      ELSE referred.type END,
    referred.equals,
    referred.collated,
    -- Columns of unlike kinds, such as a polymorphic id of type text and a key of type uuid, have only their texts.
    referred.category <> referring.category OR referred.has_one_spelling AND (
      referred.type = referring.type
      OR is_whole.referred AND is_whole.referring
      OR referred.type IN ('text', 'character varying'))
  FROM unnest(ownership.owner_columns, ownership.owned_columns) pair(owner_column, owned_column)
  JOIN "snapshots".equality_of("snapshots".draft_name("snapshots".content(ownership.owner_table))::regclass) owner
    ON owner.name = pair.owner_column
  JOIN "snapshots".equality_of("snapshots".draft_name("snapshots".content(ownership.owned_table))::regclass) owned
    ON owned.name = pair.owned_column
  CROSS JOIN LATERAL (
    SELECT owner.* WHERE ownership.held_by_owned UNION ALL SELECT owned.* WHERE NOT ownership.held_by_owned) referred
  CROSS JOIN LATERAL (
    SELECT owned.* WHERE ownership.held_by_owned UNION ALL SELECT owner.* WHERE NOT ownership.held_by_owned) referring
  CROSS JOIN LATERAL (
    SELECT referred.type IN ('smallint', 'integer', 'bigint') AS referred,
      referring.type IN ('smallint', 'integer', 'bigint') AS referring) is_whole
$$;


--
-- Name: joined_records(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.joined_records(of_table integer, of_data jsonb) RETURNS TABLE(place bigint, table_id integer, key text, type text, data jsonb)
    LANGUAGE sql STABLE
    AS $$
  SELECT link_end.place, head.table_id, coalesce(head.key, joined.key), link_end.definition ->> 'type', head.data
  FROM jsonb_array_elements(("snapshots".content(of_table)).config -> 'ends')
    WITH ORDINALITY link_end(definition, place)
  CROSS JOIN LATERAL (
    SELECT
      (SELECT max(content.id)
        FROM "snapshots".content_table content
        WHERE content.active
          AND content.type = link_end.definition ->> 'type'
          AND content.config -> 'name' = link_end.definition -> 'name') AS table_id,
      -- The key, spelt as key_sql spells it.
      CASE
        WHEN count(*) = 1 THEN min(of_data ->> link_column.name)
        ELSE jsonb_agg(of_data -> link_column.name ORDER BY link_column.place)::text END AS key
    FROM jsonb_array_elements_text(link_end.definition -> 'columns') WITH ORDINALITY link_column(name, place)
  ) joined
  LEFT JOIN LATERAL "snapshots".head(joined.table_id, "snapshots".logged_key(joined.table_id, joined.key)) head ON true
$$;


--
-- Name: judge_steps(snapshots.content_table, text[], snapshots.backfill_step[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.judge_steps(content snapshots.content_table, names text[], steps snapshots.backfill_step[], is_logged boolean) RETURNS TABLE(step snapshots.backfill_step, changed text[], unread text[], is_suspect boolean)
    LANGUAGE sql STABLE
    SET enable_seqscan TO 'on'
    AS $$
  WITH noted AS MATERIALIZED (
    SELECT given AS step, given.key, given.tick, changed.names AS changed, note.unnamed_columns,
      note.named_tables, note.read_tables,
      (note.reads_own_row_only AND NOT note.unnamed_columns && changed.names) IS TRUE AS is_self_contained
    FROM unnest(steps) given
    CROSS JOIN LATERAL (
      SELECT array_agg(name) AS names
      FROM unnest(names) name
      WHERE given.before ->> name IS DISTINCT FROM given.after ->> name) changed
    LEFT JOIN "snapshots".early_write note ON is_logged AND (note.table_id, note.tick) = (content.id, given.tick)
  ),
  since AS (SELECT CASE WHEN is_logged THEN min(noted.tick) ELSE 9223372036854775807 END AS tick FROM noted),
  -- These are worked out only if a step needs them.
  related AS MATERIALIZED (
    SELECT near.key, array_agg(near.table_id) AS tables
    FROM "snapshots".keys_near_pending_edits(content, names, (SELECT since.tick FROM since)) near
    WHERE EXISTS (SELECT FROM noted WHERE NOT noted.is_self_contained)
    GROUP BY near.key
  ),
  read_pending AS MATERIALIZED (
    SELECT statement.ticks
    FROM (
      SELECT noted.unnamed_columns, noted.named_tables, noted.read_tables, array_agg(DISTINCT noted.tick) AS ticks
      FROM noted
      WHERE NOT noted.is_self_contained
      GROUP BY 1, 2, 3) statement
    WHERE EXISTS (
      SELECT
      FROM "snapshots".tables_read_at_large(
        content, statement.unnamed_columns, statement.named_tables, statement.read_tables) source(id)
      WHERE "snapshots".has_pending_states(
        source.id, (SELECT since.tick FROM since), CASE WHEN source.id = content.id THEN names ELSE '{}' END))
  )
  SELECT noted.step,
    noted.changed,
    CASE WHEN noted.is_self_contained THEN noted.unnamed_columns ELSE '{}' END,
    NOT noted.is_self_contained AND (
      related.tables && coalesce(noted.read_tables, related.tables)
      OR noted.tick IN (SELECT unnest(read_pending.ticks) FROM read_pending)) IS TRUE
  FROM noted
  LEFT JOIN related ON related.key = noted.key
  ORDER BY noted.key, noted.tick
$$;


--
-- Name: judged_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.judged_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE stored_column.fits
      AND stored_column.name = ANY ("snapshots".policy_columns(content))
      AND to_regtype(stored_column.type) IS NOT NULL)
$$;


--
-- Name: keep_choice(bigint, jsonb, boolean, boolean, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keep_choice(its_holder bigint, given jsonb, is_joined boolean, follows boolean, limits snapshots.limits) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  choice "snapshots".chosen := jsonb_populate_record(NULL::"snapshots".chosen, given);
  new_id bigint;
  kept_cut bigint := choice.cut;
BEGIN
  PERFORM "snapshots".lock_pruning(false);
  new_id := nextval('"snapshots".clock');
  IF choice.cut = 9223372036854775807 AND NOT follows THEN kept_cut := CASE WHEN NOT is_joined THEN new_id END; END IF;
  choice.cut := coalesce(kept_cut, 9223372036854775807);

  PERFORM "snapshots".settle();
  PERFORM "snapshots".require_choice(choice);
  -- This fails if pruning has taken anything from the graph.
  PERFORM "snapshots".compare_choices(ARRAY[choice], "snapshots".over_live(limits));

  INSERT INTO "snapshots".choice AS kept (holder, table_id, key, tick, commit_id, cut, live, action)
  VALUES (its_holder, choice.table_id, choice.key, new_id, "snapshots".commit_id(new_id), kept_cut, choice.live,
    choice.action)
  ON CONFLICT (holder, table_id, key) DO UPDATE
  SET commit_id = excluded.commit_id, cut = excluded.cut, live = excluded.live, action = excluded.action;
END $$;


--
-- Name: keep_earlier_items(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keep_earlier_items(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  fed "snapshots".feed_commit;
BEGIN
  FOR fed IN
    SELECT *
    FROM "snapshots".feed_commit earlier
    WHERE earlier.id = ANY (ARRAY(
      SELECT commit_id FROM "snapshots".publication WHERE table_id = content.id AND key = ANY (keys) AND changed
      UNION
      SELECT commit_id FROM "snapshots".revision WHERE table_id = content.id AND key = ANY (keys) AND NOT content.staged))
  LOOP
    INSERT INTO "snapshots".feed_record (commit_id, table_id, key, action)
    SELECT DISTINCT ON (publication.key) fed.id, content.id, publication.key,
      "snapshots".feed_action(content.id, publication.revision IS NOT NULL)
    FROM "snapshots".published_by(fed.id) publication
    WHERE publication.table_id = content.id AND publication.key = ANY (keys) AND NOT content.is_link
    ORDER BY publication.key, publication.tick DESC
    ON CONFLICT (commit_id, table_id, key) DO UPDATE SET action = excluded.action, only_unstaged = false;

    PERFORM "snapshots".keep_owners(fed.id, content.id, ARRAY(
      SELECT key FROM "snapshots".published_by(fed.id) WHERE table_id = content.id AND key = ANY (keys)
      UNION
      SELECT key FROM "snapshots".feed_record WHERE commit_id = fed.id AND table_id = content.id AND key = ANY (keys)
    ));
    UPDATE "snapshots".feed_commit SET author = "snapshots".feed_author(fed) WHERE id = fed.id;
  END LOOP;
END $$;


--
-- Name: keep_owners(bigint, integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keep_owners(of_commit bigint, of_table integer, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  entries "snapshots".feed_entry[] := ARRAY(SELECT (of_table, key, NULL)::"snapshots".feed_entry FROM unnest(keys) key);
  fed "snapshots".feed_commit := (SELECT stored FROM "snapshots".feed_commit stored WHERE stored.id = of_commit);
BEGIN
  -- The running transaction may have no seq yet. The cut just below now shows what the others have committed.
  fed.seq := coalesce(fed.seq, 9223372036854775807);

  INSERT INTO "snapshots".feed_record (commit_id, table_id, key, action)
  SELECT fed.id, holder.table_id, holder.key, holder.action
  FROM "snapshots".changed_records(fed, entries) holder
  WHERE "snapshots".is_link(of_table)
  ON CONFLICT (commit_id, table_id, key) DO UPDATE SET action = excluded.action;

  INSERT INTO "snapshots".feed_record (commit_id, table_id, key)
  SELECT fed.id, owner.table_id, owner.key
  FROM "snapshots".live_owners(entries, fed.seq) owner
  ON CONFLICT DO NOTHING;
END $$;


--
-- Name: keep_unstaged_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keep_unstaged_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    UPDATE "snapshots".revision deletion
    SET data = deletion.data || jsonb_object({names}::text[], ARRAY[{values}])
    FROM old_rows gone, "snapshots".head({table_id}, {key} COLLATE "C") head
    WHERE NOT head.present
      AND (deletion.table_id, deletion.key, deletion.tick) = (head.table_id, head.key, head.tick)
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'key', "snapshots".key_sql("snapshots".each('gone.%I::text COLLATE "C"', content.key_columns)),
    'names', quote_literal("snapshots".unstaged_columns(content)),
    'values', array_to_string("snapshots".each('gone.%I::text COLLATE "C"', "snapshots".unstaged_columns(content)), ', ')))
  WHERE "snapshots".unstaged_columns(content) <> '{}'
$_$;


--
-- Name: kept_shape(regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.kept_shape(relation regclass, expected text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
  RETURN current_setting('transaction_isolation') = 'read committed' AND "snapshots".shape(relation) = expected;
END $$;


--
-- Name: key_has_spellings(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.key_has_spellings(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT content.active AND EXISTS (
    SELECT FROM "snapshots".draft_of(content) draft, "snapshots".equality_of(draft.relation) key_column
    WHERE key_column.name = ANY (content.key_columns)
      AND (NOT key_column.has_one_spelling OR key_column.category = 'D' OR key_column.type = 'bpchar'))
$$;


--
-- Name: key_match_sql(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.key_match_sql(content snapshots.content_table, draft_alias text, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT string_agg(
    "snapshots".render('{draft}.{column} {equals} ({alias}.data ->> {name})::{type}', jsonb_build_object(
      'draft', draft_alias,
      'column', quote_ident(key_column.name),
      'equals', key_column.equals,
      'alias', alias,
      'name', quote_literal(key_column.name),
      'type', key_column.type)),
    ' AND ')
  FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) key_column
  WHERE key_column.name = ANY (content.key_columns)
$$;


--
-- Name: key_sql(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.key_sql(parts text[]) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE
    WHEN cardinality(parts) = 1 THEN format('(%s)', parts[1])
    ELSE format('(jsonb_build_array(%s)::text)', array_to_string(parts, ', ')) END
$$;


--
-- Name: keyed_rows_sql(snapshots.content_table, text[], boolean, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keyed_rows_sql(content snapshots.content_table, names text[], on_live boolean, stand_in text DEFAULT NULL::text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('(SELECT %s, %s AS "$key" FROM %s draft)',
    (SELECT string_agg(DISTINCT quote_ident(name), ', ') FROM unnest(names) name),
    CASE
      WHEN on_live AND content.staged AND stand_in IS NULL THEN '"$key"'
      ELSE "snapshots".captured_key_sql(content.key_columns) END,
    coalesce(stand_in, "snapshots".table_name(content, on_live)))
$_$;


--
-- Name: keys_breaking_constraints(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_breaking_constraints(of_table integer) RETURNS SETOF text
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  IF NOT content.staged OR "snapshots".is_closure(of_table) THEN RETURN; END IF;

  RETURN QUERY
    SELECT pair.one_key
    FROM "snapshots".pair_rules(content) rule, "snapshots".clashing_rows(content, rule, NULL) pair
    UNION
    SELECT unnest(broken.broken_keys)
    FROM "snapshots".broken_row_rules(content, NULL) broken
    WHERE broken.kind <> 'required';
END $$;


--
-- Name: keys_counted_twice(snapshots.step[], snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_counted_twice(plan snapshots.step[], content snapshots.content_table, column_name text, default_sql text) RETURNS text[]
    LANGUAGE plpgsql
    AS $_$
DECLARE
  keys text[];
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT array_agg(step.key)
    FROM {inserts}
    JOIN {table} draft ON {same_key},
      LATERAL (SELECT draft.{column}::numeric, (step.data ->> {name})::numeric, ({default})::numeric)
        count(now, stored, start)
    WHERE count.stored <> count.start
      AND (count.now > count.stored OR count.now - count.stored = count.stored - count.start)
  $sql$, jsonb_build_object(
    'inserts', "snapshots".steps_sql(content, '{insert}'),
    'table', "snapshots".draft_name(content),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'step'),
    'column', quote_ident(column_name),
    'name', quote_literal(column_name),
    'default', coalesce(default_sql, '0')))
  INTO keys USING plan;
  RETURN keys;
END $_$;


--
-- Name: keys_in_cycles(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_in_cycles(of_table integer) RETURNS SETOF text
    LANGUAGE sql
    AS $$
  SELECT unnest(cycle.members)
  FROM "snapshots".trees_of("snapshots".content(of_table)) tree,
    "snapshots".stages_of("snapshots".content(of_table)) on_live,
    "snapshots".cycles_of(tree, on_live, NULL) cycle(members)
  WHERE tree.is_declared
    OR NOT "snapshots".is_cycle_at(tree, on_live, cycle.members, false, 9223372036854775807)
$$;


--
-- Name: keys_in_order(snapshots.logged_key[], integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_in_order(changed snapshots.logged_key[], first_table integer, first_key text) RETURNS SETOF snapshots.logged_key
    LANGUAGE sql STABLE
    AS $$
  (
    SELECT DISTINCT listed.table_id, listed.key
    FROM unnest(changed) listed
    WHERE (listed.table_id, listed.key) >= (first_table, first_key)
    ORDER BY listed.table_id, listed.key
  ) UNION ALL (
    SELECT DISTINCT revision.table_id, revision.key
    FROM "snapshots".revision revision
    WHERE changed IS NULL
      AND (revision.table_id, revision.key) >= (first_table, first_key)
    ORDER BY revision.table_id, revision.key
  )
  ORDER BY table_id, key
$$;


--
-- Name: keys_leaving_index(snapshots.step[], snapshots.content_table, oid, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_leaving_index(plan snapshots.step[], content snapshots.content_table, relation oid, condition_sql text) RETURNS text[]
    LANGUAGE plpgsql
    AS $_$
DECLARE
  leaving text[];
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT array_agg(outcome."$key")
    FROM ({outcome}) outcome
    WHERE ({condition}) IS NOT TRUE
      AND outcome."$key" IN (
        SELECT step.key
        FROM {updates}
        WHERE EXISTS (SELECT FROM {table} draft WHERE {same_key} AND ({condition})))
  $sql$, jsonb_build_object(
    'outcome', "snapshots".outcome_sql(relation),
    'condition', condition_sql,
    'updates', "snapshots".steps_sql(content, '{update}'),
    'table', "snapshots".draft_name(content),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'step')))
  INTO leaving USING plan;
  RETURN leaving;
END $_$;


--
-- Name: keys_near_pending_edits(snapshots.content_table, text[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_near_pending_edits(content snapshots.content_table, filled text[], since bigint) RETURNS TABLE(table_id integer, key text)
    LANGUAGE sql STABLE
    AS $$
  SELECT related.table_id, matched.key
  FROM "snapshots".related_tables(content) related, LATERAL (
    SELECT DISTINCT revision.key
    FROM "snapshots".revision revision
    WHERE revision.table_id = content.id
      AND ("snapshots".relation_values(revision.data, related.own_columns) IN (
        SELECT "snapshots".relation_values(pending, related.its_columns)
        FROM "snapshots".pending_states(related.table_id, since,
          CASE WHEN related.table_id = content.id THEN filled ELSE '{}' END) pending)) IS TRUE
  ) matched
$$;


--
-- Name: keys_without_target(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_without_target(of_table integer) RETURNS SETOF text
    LANGUAGE sql
    AS $$
  SELECT unreachable.key
  FROM "snapshots".required_references(ARRAY[of_table]) reference, LATERAL (
    SELECT key FROM "snapshots".without_target(reference, true, "snapshots".referrers_sql(reference, true), NULL)
    EXCEPT
    SELECT key FROM "snapshots".without_target(reference, false, "snapshots".referrers_sql(reference, false), NULL)
  ) unreachable
  WHERE reference.table_id = of_table
    AND "snapshots".is_staged(of_table)
$$;


--
-- Name: keys_written_since(snapshots.built_beside); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.keys_written_since(built snapshots.built_beside) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(built.table_id);
  keys text[];
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT ARRAY(SELECT {key} FROM {table} draft WHERE age(draft.xmin) <= (SELECT age($1)) AND draft.xmin <> ALL ($2))
  $sql$, jsonb_build_object(
    'key', "snapshots".captured_key_sql(content.key_columns),
    'table', "snapshots".draft_name(content)))
  INTO keys USING built.first_xid, built.seen_xids;
  RETURN keys;
END $_$;


--
-- Name: label(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.label(table_id integer, key text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT ("snapshots".content(table_id)).type || ' ' || key
$$;


--
-- Name: lacks_derived_table(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lacks_derived_table(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT to_regclass("snapshots".locator_name(content.id)) IS NULL
    OR content.staged AND to_regclass(format('"snapshots_live".%I', content.copy_name)) IS NULL
$$;


--
-- Name: lacks_owned(snapshots.node[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lacks_owned(nodes snapshots.node[], on_live boolean, cut bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN EXISTS (
    SELECT FROM unnest(nodes) node
    WHERE EXISTS (
        SELECT FROM "snapshots".loss
        WHERE loss.table_id = node.table_id
          AND loss.key = node.key
          AND loss.live = on_live
          AND loss.owned_cuts @> cut)
      OR EXISTS (
        SELECT FROM "snapshots".revision_at(node.table_id, node.key, node.tick) revision,
          "snapshots".maybe_owned(revision.table_id, revision.data) candidate
        WHERE NOT candidate.held_by_owned
          AND "snapshots".is_lost(candidate.table_id, candidate.key, on_live, cut)));
END $$;


--
-- Name: lacks_replica_identity(regclass); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lacks_replica_identity(relation regclass) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (
    SELECT FROM pg_class class
    WHERE class.oid = relation
      AND class.relkind = 'r'
      AND class.relreplident <> 'f'
      AND NOT EXISTS (
        SELECT FROM pg_index index
        WHERE index.indrelid = relation
          AND CASE class.relreplident
            WHEN 'd' THEN index.indisprimary AND index.indimmediate
            WHEN 'i' THEN index.indisreplident END))
$$;


--
-- Name: lacks_target_sql(snapshots.reference, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lacks_target_sql(reference snapshots.reference, on_live boolean, cut bigint DEFAULT NULL::bigint) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN "snapshots".render(
    CASE
      WHEN reference.target_table IS NULL AND row_security_active(reference.target)
        THEN '({columns}) IS NOT NULL AND EXISTS (SELECT FROM {targets} target WHERE {is_named} AND NOT {is_alive})'
      ELSE '({columns}) IS NOT NULL AND NOT EXISTS (SELECT FROM {targets} target WHERE {is_named} AND {is_alive})' END,
    jsonb_build_object(
      'columns', array_to_string("snapshots".each('referrer.%I', reference.columns), ', '),
      'targets', CASE
        WHEN cut IS NOT NULL THEN "snapshots".alive_rows_sql(
          "snapshots".content(reference.target_table), reference.referenced_columns, true, cut)
        WHEN "snapshots".reads_live_targets(reference, on_live)
          THEN "snapshots".table_name("snapshots".content(reference.target_table), true)
        ELSE reference.target::text END,
      'is_named',
        "snapshots".match_sql(reference.table_id, 'referrer', reference.columns, 'target', reference.referenced_columns),
      -- No row of a live table is soft-deleted.
      'is_alive', "snapshots".is_alive_sql('target',
        CASE WHEN NOT "snapshots".reads_live_targets(reference, on_live) THEN reference.delete_column END)));
END $$;


--
-- Name: laid_by_table(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.laid_by_table(changes snapshots.node[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  -- They are part of the text of every statement.
  most constant integer := 50000;
BEGIN
  IF cardinality(changes) > most THEN
    PERFORM "snapshots".fail('LIMIT_EXCEEDED', format('This would change %s records and links on live, and a preview '
      'shows at most %s. Preview a smaller part.', cardinality(changes), most));
  END IF;

  RETURN (
    SELECT coalesce(jsonb_object_agg(reader.id, changed.laid::text), '{}')
    FROM (
      SELECT change.table_id, jsonb_object_agg(change.key, change.tick) AS laid
      FROM unnest(changes) change
      GROUP BY change.table_id
    ) changed,
      unnest(ARRAY[changed.table_id, ("snapshots".bookkept_tree("snapshots".content(changed.table_id))).closure_table])
        reader(id)
    WHERE reader.id IS NOT NULL);
END $$;


--
-- Name: laid_changes(snapshots.node[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.laid_changes(laid snapshots.node[], laying snapshots.laying) RETURNS snapshots.row_change[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (node.table_id, node.key, below.tick, node.tick)::"snapshots".row_change
    FROM unnest(laid) node
    LEFT JOIN LATERAL "snapshots".state(node.table_id, node.key, laying.base_live, laying.base_cut) below ON true);
END $$;


--
-- Name: laid_revision(integer, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.laid_revision(of_table integer, of_key text, laid jsonb) RETURNS snapshots.revision
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  found_revision "snapshots".revision;
BEGIN
  SELECT * INTO found_revision FROM "snapshots".revision_at(of_table, of_key, (laid ->> of_key)::bigint);
  RETURN found_revision;
END $$;


--
-- Name: laid_value_sql(snapshots.content_table, snapshots.content_column, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.laid_value_sql(content snapshots.content_table, stored_column snapshots.content_column, revision_sql text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT CASE
    WHEN stored_column.located AND stored_column.fits AND stored_column.labels IS NULL
      THEN format('locator.%I', stored_column.name)
    -- As after a publish, it has the draft's value, or the last one if the draft has deleted the record.
    WHEN stored_column.name = ANY ("snapshots".unstaged_columns(content)) THEN "snapshots".render($sql$(
      SELECT CASE WHEN head.present
        THEN (SELECT draft.{column}::text::{type} FROM {table} draft WHERE {same_key})
        ELSE {last_value} END
      FROM "snapshots".head({table_id}, locator."$key") head
    )$sql$, jsonb_build_object(
      'column', quote_ident(stored_column.name),
      'type', stored_column.read_type || stored_column.collated,
      'table', "snapshots".draft_name(content),
      'same_key', "snapshots".key_match_sql(content, 'draft', 'head'),
      'last_value', "snapshots".value_sql(content, stored_column, 'head'),
      'table_id', content.id))
    ELSE "snapshots".value_sql(content, stored_column, revision_sql) END
$_$;


--
-- Name: large_writers(snapshots.content_table, xid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.large_writers(content snapshots.content_table, first_xid xid) RETURNS xid[]
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  writers xid[];
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT ARRAY(
      SELECT draft.xmin
      FROM {table} draft
      WHERE age(draft.xmin) <= (SELECT age($1))
      GROUP BY draft.xmin
      HAVING count(*) > 100)
  $sql$, jsonb_build_object('table', "snapshots".draft_name(content)))
  INTO writers USING first_xid;
  RETURN writers;
END $_$;


--
-- Name: last_feed_seq(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.last_feed_seq(cut bigint) RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT fed.seq
    FROM "snapshots".feed_commit fed
    WHERE fed.seq <= cut
      -- Under SET CONSTRAINTS IMMEDIATE, the running transaction has a seq before it commits.
      AND fed.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.snapshots_commit', true)
    ORDER BY fed.seq DESC
    LIMIT 1);
END $$;


--
-- Name: last_match(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.last_match(of_table integer, of_key text, live_tick bigint) RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  IF live_tick IS NULL THEN
    RETURN (
      SELECT max(publication.tick)
      FROM "snapshots".publication publication
      WHERE publication.table_id = of_table AND publication.key = of_key);
  END IF;

  RETURN (
    SELECT latest_equal.tick
    FROM "snapshots".revision_at(of_table, of_key, live_tick) on_live,
      LATERAL (
        SELECT revision.tick
        FROM "snapshots".revision revision
        WHERE revision.table_id = of_table AND revision.key = of_key
          AND revision.tick >= live_tick
          AND revision.alive
          AND "snapshots".same(of_table, revision.data, on_live.data)
        ORDER BY revision.tick DESC
        LIMIT 1) latest_equal);
END $$;


--
-- Name: last_published(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.last_published(of_table integer, of_key text) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT revision.*
  FROM (
    SELECT publication.revision AS tick
    FROM "snapshots".publication publication
    WHERE publication.table_id = of_table
      AND publication.key = of_key
      AND publication.revision IS NOT NULL
    ORDER BY publication.tick DESC
    LIMIT 1
  ) published, "snapshots".revision_at(of_table, of_key, published.tick) revision
$$;


--
-- Name: last_publishing(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.last_publishing(of_table integer, of_key text) RETURNS TABLE(published_at timestamp with time zone, publisher jsonb)
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".time_of(of_table, latest.commit_id), latest.author
  FROM (
    (
      SELECT publication.tick, publication.commit_id, publication.author, publication.revision IS NOT NULL AS is_live
      FROM "snapshots".publication publication
      WHERE publication.table_id = of_table AND publication.key = of_key
        AND ("snapshots".is_staged(of_table) OR publication.revision IS NOT NULL)
      ORDER BY publication.tick DESC
      LIMIT 1)
    UNION ALL
    -- A record that is not staged goes live with each write.
    SELECT head.tick, head.commit_id, head.author, head.alive
    FROM "snapshots".head(of_table, of_key) head
    WHERE NOT "snapshots".is_staged(of_table)
    ORDER BY tick DESC
    LIMIT 1) latest
  WHERE latest.is_live
$$;


--
-- Name: last_requested_tick(snapshots.node[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.last_requested_tick(nodes snapshots.node[], kind text) RETURNS bigint
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT max(latest.tick)
    FROM unnest(nodes) node,
      LATERAL (
        SELECT publication.tick, publication.request
        FROM "snapshots".publication publication
        WHERE publication.table_id = node.table_id AND publication.key = node.key
        ORDER BY publication.tick DESC
        LIMIT 1) latest
    WHERE latest.request = kind);
END $$;


--
-- Name: later_records(snapshots.node, snapshots.node[], snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.later_records(root snapshots.node, past snapshots.node[], limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  -- A soft-deleted record counts if the rollback brings it back.
  starts "snapshots".node[] := ARRAY(
    SELECT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM unnest(past || root) node,
      "snapshots".head(node.table_id, node.key) head
    WHERE head.alive
      OR head.present AND past <> '{}');
BEGIN
  RETURN ARRAY(
    SELECT node
    FROM unnest("snapshots".walk_down(starts, false, 9223372036854775807, limits, past || skipped)) node
    WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(past))) IS NOT TRUE);
END $$;


--
-- Name: lay(snapshots.wish[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lay(wishes snapshots.wish[], laying snapshots.laying) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  plan "snapshots".publish_plan;
  unowned "snapshots".node[];
BEGIN
  SELECT
    array_agg((wish.table_id, wish.key, wish.wanted_tick)::"snapshots".node) FILTER (WHERE wish.differs),
    array_agg((wish.table_id, wish.key, wish.base_tick)::"snapshots".node)
      FILTER (WHERE wish.differs AND wish.base_tick IS NOT NULL),
    array_agg((wish.table_id, wish.key, NULL)::"snapshots".node) FILTER (WHERE wish.in_graph)
  INTO plan.changes, plan.replaced, plan.staying
  FROM unnest("snapshots".prevailing_wishes(wishes)) wish;
  IF plan.changes IS NULL THEN RETURN '{}'::"snapshots".node[]; END IF;

  plan.staying := plan.staying || laying.held;
  unowned := "snapshots".unowned_after(
    "snapshots".possible_orphans(plan, laying.limits, laying.base_live, laying.base_cut), plan.changes, laying);

  RETURN ARRAY(
    SELECT (node.table_id, node.key, NULL)::"snapshots".node
    FROM unnest(unowned) node
    WHERE "snapshots".is_staged(node.table_id)
    UNION
    SELECT change
    FROM unnest(plan.changes) change
    WHERE NOT "snapshots".is_staged(change.table_id)
      OR ((change.table_id, change.key) IN (SELECT table_id, key FROM unnest(unowned))) IS NOT TRUE);
END $$;


--
-- Name: laying_of(jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.laying_of(request jsonb, limits snapshots.limits) RETURNS snapshots.laying
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".over_live(limits, request ->> 'locale',
    ARRAY(SELECT node FROM jsonb_populate_recordset(NULL::"snapshots".node, request -> 'held') node))
$$;


--
-- Name: leads_to_owner(snapshots.reference); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.leads_to_owner(reference snapshots.reference) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT EXISTS (
    SELECT FROM "snapshots".ownership
    WHERE ownership.owned_table = reference.table_id
      AND ownership.owner_table = reference.target_table
      AND ownership.owned_columns = reference.columns)
$$;


--
-- Name: left_out(snapshots.node[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.left_out(nodes snapshots.node[], laying snapshots.laying) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF laying.held = '{}' AND laying.locale IS NULL THEN RETURN '{}'::"snapshots".node[]; END IF;

  RETURN ARRAY(
    SELECT node
    FROM unnest(nodes) node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision
    WHERE CASE
      WHEN ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(laying.held))) IS TRUE THEN true
      WHEN "snapshots".is_of_other_locale(node.table_id, revision.data, laying.locale) THEN true
      WHEN "snapshots".is_link(node.table_id) AND laying.held <> '{}' THEN EXISTS (
        SELECT FROM "snapshots".joined_records(node.table_id, revision.data) joined
        WHERE ((joined.table_id, joined.key) IN (SELECT table_id, key FROM unnest(laying.held))) IS TRUE)
      END);
END $$;


--
-- Name: left_with_soft_deleted(snapshots.node, snapshots.node[], snapshots.node[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.left_with_soft_deleted(root snapshots.node, past snapshots.node[], later snapshots.node[], limits snapshots.limits) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  soft "snapshots".node[] := ARRAY(
    SELECT node
    FROM unnest(later) node
    WHERE ("snapshots".content(node.table_id)).delete_column IS NOT NULL);
  reached_otherwise "snapshots".node[];
BEGIN
  IF soft = '{}' THEN RETURN soft; END IF;

  reached_otherwise := "snapshots".walk_down(ARRAY(
    SELECT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM unnest(past || root) node,
      "snapshots".head(node.table_id, node.key) head
    WHERE head.present
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(soft))) IS NOT TRUE),
    false, 9223372036854775807, limits, past || soft);
  RETURN ARRAY(
    SELECT node
    FROM unnest(later) node
    WHERE NOT "snapshots".is_link(node.table_id)
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(reached_otherwise || soft))) IS NOT TRUE);
END $$;


--
-- Name: left_without_target(snapshots.reference, snapshots.row_change[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.left_without_target(reference snapshots.reference, changes snapshots.row_change[], on_live boolean, cut bigint DEFAULT NULL::bigint) RETURNS SETOF snapshots.broken_reference
    LANGUAGE plpgsql
    AS $$
DECLARE
  samples jsonb[] := "snapshots".changed_samples(changes, reference.target_table, reference.referenced_columns,
    as_now => false, only_different => true);
BEGIN
  IF samples = '{}' THEN RETURN; END IF;
  RETURN QUERY SELECT * FROM "snapshots".without_target(reference, on_live,
    format('(SELECT referrer.* FROM %s gone JOIN %s referrer ON %s)',
      "snapshots".samples_sql(reference.target_table, reference.referenced_columns),
      "snapshots".referrers_sql(reference, on_live, cut),
      "snapshots".match_sql(reference.table_id, 'referrer', reference.columns, 'gone', reference.referenced_columns)),
    samples, cut);
END $$;


--
-- Name: limited_subject(jsonb, integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.limited_subject(subject jsonb, of_table integer, of_data jsonb) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT subject || CASE
    WHEN NOT "snapshots".may_see(of_table, of_data) THEN '{"title": null, "hidden": true}'
    WHEN ("snapshots".content(of_table)).title_column = ANY ("snapshots".hidden_columns(of_table)) THEN '{"title": null}'
    ELSE '{}' END::jsonb
$$;


--
-- Name: line_sql(snapshots.tree, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.line_sql(tree snapshots.tree, nodes text, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    WITH RECURSIVE line AS (
      SELECT {start}, 0 AS "$height"
      UNION ALL
      SELECT {parent}, child."$height" + 1
      FROM line child, LATERAL (SELECT {parent} FROM {nodes} parent WHERE {is_child} LIMIT 1) parent
    ) CYCLE "$key" SET "$is_repeat" USING "$visited"
    SELECT * FROM line
  )$sql$, jsonb_build_object(
    'start', "snapshots".node_sql(tree, alias),
    'parent', "snapshots".node_sql(tree, 'parent'),
    'nodes', nodes,
    'is_child', "snapshots".is_child_sql(tree)))
$_$;


--
-- Name: snapshot_item; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.snapshot_item (
    snapshot_id bigint NOT NULL,
    tick bigint NOT NULL,
    table_id integer NOT NULL,
    version integer NOT NULL,
    covers boolean NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    action text
);


--
-- Name: link_author(snapshots.snapshot_item); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.link_author(item snapshots.snapshot_item) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT link.author
    FROM "snapshots".head(item.table_id, item.key) target,
      "snapshots".maybe_owners(target.table_id, target.data) candidate,
      LATERAL (
        SELECT other.tick
        FROM "snapshots".snapshot_item other
        WHERE (other.snapshot_id, other.table_id, other.key) = (item.snapshot_id, candidate.table_id, candidate.key)
          AND other.action = item.action
        LIMIT 1
      ) link_item,
      "snapshots".revision_at(candidate.table_id, candidate.key, link_item.tick) link
    WHERE "snapshots".is_link(candidate.table_id)
    ORDER BY link.tick DESC
    LIMIT 1);
END $$;


--
-- Name: link_ends(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.link_ends(of_table integer, of_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_agg(
      CASE
        WHEN joined.table_id IS NULL THEN jsonb_build_object('table', NULL, 'key', joined.key, 'type', joined.type)
        ELSE "snapshots".subject(joined.table_id, joined.key, joined.data) END
      ORDER BY joined.place)
    FROM "snapshots".joined_records(of_table, of_data) joined);
END $$;


--
-- Name: link_summary(snapshots.mention[], snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.link_summary(changed snapshots.mention[], origin snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    WITH change AS (
      SELECT mention.action, revision,
        (mention.table_id, mention.key) = (origin.table_id, origin.key) AS is_origin,
        revision.commit_id = max(revision.commit_id) OVER () AS is_in_latest_commit,
        bool_or(mention.action = 'CREATED') OVER () AS has_new_records
      FROM unnest(changed) mention,
        "snapshots".revision_at(mention.table_id, mention.key, mention.tick) revision
    ), relation_change AS (
      -- Links. Where there are new records, only the links of the latest transaction count.
      SELECT change.action, ("snapshots".content((change.revision).table_id)).target_type AS type, false AS is_other_edit
      FROM change
      WHERE change.action IN ('ADDED', 'REMOVED')
        AND (change.is_in_latest_commit OR NOT change.has_new_records)
      UNION ALL
      -- Foreign keys. A modified record for which relinked finds nothing has changed in some other way.
      SELECT relinked.action, relinked.type, relinked.action IS NULL AS is_other_edit
      FROM change
      LEFT JOIN LATERAL "snapshots".relinked(change.revision, change.is_origin) relinked ON true
      WHERE change.action = 'MODIFIED'
    ), counted AS (
      SELECT relation_change.action, relation_change.type, count(*)
      FROM relation_change
      WHERE relation_change.type IS NOT NULL
      GROUP BY relation_change.action, relation_change.type
    )
    SELECT jsonb_agg(counted ORDER BY counted.action, counted.type)
    FROM counted
    WHERE NOT EXISTS (
        SELECT FROM change
        WHERE change.action IN ('DELETED', 'RESTORED')
          OR (change.action = 'CREATED' AND change.is_origin AND change.is_in_latest_commit))
      AND NOT EXISTS (SELECT FROM relation_change WHERE relation_change.is_other_edit));
END $$;


--
-- Name: link_tables(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.link_tables(tables integer[]) RETURNS TABLE(table_id integer, property text)
    LANGUAGE sql STABLE
    AS $$
  SELECT link.id, min(ownership.property)
  FROM "snapshots".ownership ownership
  JOIN "snapshots".content_table link ON link.id = ownership.owned_table AND link.is_link
  WHERE ownership.owner_table = ANY (tables)
    AND ownership.owned_columns <@ "snapshots".texts(link.config -> 'ends' -> 0 -> 'columns')
  GROUP BY link.id
$$;


--
-- Name: link_target_mentions(snapshots.mention[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.link_target_mentions(changed snapshots.mention[]) RETURNS snapshots.mention[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (target.table_id, target.key, target.tick, mention.action, false)::"snapshots".mention
    FROM unnest(changed) mention,
      "snapshots".revision_at(mention.table_id, mention.key, mention.tick) link,
      "snapshots".maybe_owned(link.table_id, link.data) candidate,
      "snapshots".head(candidate.table_id, candidate.key) target
    WHERE mention.action IN ('ADDED', 'REMOVED')
      AND target.data @> candidate.must);
END $$;


--
-- Name: live_bookkeeping(snapshots.content_table, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.live_bookkeeping(content snapshots.content_table, published_sql text, at_tick bigint) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$
DECLARE
  names text[] := "snapshots".bookkeeping_columns(content);
  bookkeeping jsonb;
BEGIN
  IF names = '{}' THEN RETURN NULL; END IF;
  EXECUTE "snapshots".render($sql$
    SELECT jsonb_object_agg(live."$key", jsonb_object({names}, ARRAY[{values}]))
    FROM {live_table} live
    WHERE live."$key" = ANY (ARRAY(SELECT published.key FROM ({published}) published))
  $sql$, jsonb_build_object(
    'names', quote_literal(names),
    'values', array_to_string("snapshots".each('live.%I::text', names), ', '),
    'live_table', "snapshots".table_name(content, true),
    'published', published_sql))
  INTO bookkeeping USING at_tick;
  RETURN bookkeeping;
END $_$;


--
-- Name: live_changes(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.live_changes(at_tick bigint) RETURNS snapshots.row_change[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (publication.table_id, publication.key, earlier.revision, publication.revision)::"snapshots".row_change
    FROM "snapshots".publication publication
    LEFT JOIN LATERAL (
      SELECT replaced.revision
      FROM "snapshots".publication replaced
      WHERE replaced.table_id = publication.table_id
        AND replaced.key = publication.key
        AND replaced.tick < at_tick
      ORDER BY replaced.tick DESC
      LIMIT 1
    ) earlier ON true
    WHERE publication.tick = at_tick
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.changed);
END $$;


--
-- Name: live_differences_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.live_differences_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT key
    FROM (
      SELECT live."$key" AS key, ROW({live_values})::text AS row_text
      FROM {live_table} live
    ) copied
    FULL JOIN (
      SELECT revision.key, ROW({logged_values})::text AS row_text
      FROM (SELECT DISTINCT key FROM "snapshots".publication WHERE table_id = {table_id}) published,
        "snapshots".state({table_id}, published.key, true, 9223372036854775807) revision
      WHERE revision.present
    ) logged USING (key)
    WHERE copied.row_text IS DISTINCT FROM logged.row_text
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'live_table', format('"snapshots_live".%I', content.copy_name),
    'live_values', string_agg(format('live.%I', stored_column.name), ', ' ORDER BY stored_column.ordinal),
    'logged_values',
      string_agg("snapshots".value_sql(content, stored_column, 'revision'), ', ' ORDER BY stored_column.ordinal)))
  FROM "snapshots".current_columns(content.id) stored_column
  WHERE stored_column.fits
    AND stored_column.name <> ALL ("snapshots".unstaged_columns(content) || "snapshots".bookkeeping_columns(content))
$_$;


--
-- Name: live_owners(snapshots.feed_entry[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.live_owners(entries snapshots.feed_entry[], cut bigint) RETURNS SETOF snapshots.node
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  no_limits constant "snapshots".limits := ROW(2147483646, 2147483646);
BEGIN
  RETURN QUERY
    SELECT DISTINCT owner.*
    FROM (VALUES (cut - 1), (cut)) side(cut),
      unnest("snapshots".walk_up(
        ARRAY(
          SELECT (on_live.table_id, on_live.key, on_live.tick)::"snapshots".node
          FROM unnest(entries) entry, "snapshots".state(entry.table_id, entry.key, true, side.cut) on_live
          WHERE on_live.alive),
        true, side.cut, no_limits)) owner
    WHERE NOT "snapshots".is_link(owner.table_id);
END $$;


--
-- Name: live_target(text, text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.live_target(schema_name text, table_name text, constraint_name text, key_values text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  reference record;
  is_live boolean;
BEGIN
  SELECT * INTO reference
  FROM "snapshots".outside_references() outside
  WHERE outside.referrer = to_regclass(format('%I.%I', schema_name, table_name)) AND outside.name = constraint_name;
  IF NOT FOUND THEN RETURN NULL; END IF;
  IF key_values IS NULL THEN RETURN (reference.target).type; END IF;

  EXECUTE "snapshots".render('SELECT EXISTS (SELECT FROM {live_table} WHERE {matches})', jsonb_build_object(
    'live_table', format('"snapshots_live".%I', (reference.target).copy_name),
    'matches', CASE WHEN cardinality(reference.target_columns) = 1
      THEN format('%I = %L', reference.target_columns[1], key_values)
      ELSE format('concat_ws('', '', %s) = %L',
        array_to_string("snapshots".each('%I', reference.target_columns), ', '), key_values) END))
  INTO is_live;
  RETURN CASE WHEN is_live THEN (reference.target).type END;
END $$;


--
-- Name: locale_of(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locale_of(of_table integer, of_data jsonb) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF NOT "snapshots".is_link(of_table) THEN RETURN "snapshots".own_locale(of_table, of_data); END IF;

  RETURN (
    SELECT "snapshots".own_locale(target.table_id, target.data)
    FROM "snapshots".joined_records(of_table, of_data) target
    WHERE target.place = 2);
END $$;


--
-- Name: locales_in(integer, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locales_in(of_table integer, of_key text, limits snapshots.limits) RETURNS text[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT locale
    FROM unnest(
        "snapshots".visible_graph(of_table, of_key, false, 9223372036854775807, limits)
        || "snapshots".visible_graph(of_table, of_key, true, 9223372036854775807, limits)) node,
      "snapshots".revision_at(node.table_id, node.key, node.tick) revision,
      "snapshots".own_locale(revision.table_id,
        revision.data - "snapshots".hidden_columns(revision.table_id)) locale
    WHERE locale IS NOT NULL
    ORDER BY locale);
END $$;


--
-- Name: locate_1(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_1(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN 
    INSERT INTO "snapshots_past".locator_1 ("$key", "$digest", id, title)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'id'), (revision.data ->> 'title')]::text)::uuid AS "$digest", (revision.data ->> 'id')::integer AS id, (revision.data ->> 'title')::text AS title
    FROM (SELECT v_key AS key, v_data AS data) revision
    ON CONFLICT DO NOTHING
  ; RETURN v_data; END$_$;


--
-- Name: locate_2(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_2(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN 
    INSERT INTO "snapshots_past".locator_2 ("$key", "$digest", "articleId", id)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'id')]::text)::uuid AS "$digest", (revision.data ->> 'articleId')::integer AS "articleId", (revision.data ->> 'id')::integer AS id
    FROM (SELECT v_key AS key, v_data AS data) revision
    ON CONFLICT DO NOTHING
  ; RETURN v_data; END$_$;


--
-- Name: locate_3(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_3(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN 
    INSERT INTO "snapshots_past".locator_3 ("$key", "$digest", name, scope)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'name'), (revision.data ->> 'scope')]::text)::uuid AS "$digest", (revision.data ->> 'name')::text AS name, (revision.data ->> 'scope')::text AS scope
    FROM (SELECT v_key AS key, v_data AS data) revision
    ON CONFLICT DO NOTHING
  ; RETURN v_data; END$_$;


--
-- Name: locate_4(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_4(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN 
    INSERT INTO "snapshots_past".locator_4 ("$key", "$digest", name)
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'name')]::text)::uuid AS "$digest", (revision.data ->> 'name')::text AS name
    FROM (SELECT v_key AS key, v_data AS data) revision
    ON CONFLICT DO NOTHING
  ; RETURN v_data; END$_$;


--
-- Name: locate_5(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_5(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN 
    INSERT INTO "snapshots_past".locator_5 ("$key", "$digest", "articleId", "tagName")
    SELECT revision.key AS "$key", md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'tagName')]::text)::uuid AS "$digest", (revision.data ->> 'articleId')::integer AS "articleId", (revision.data ->> 'tagName')::text AS "tagName"
    FROM (SELECT v_key AS key, v_data AS data) revision
    ON CONFLICT DO NOTHING
  ; RETURN v_data; END$_$;


--
-- Name: locate_later_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_later_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".add_locator_rows_sql(content, "snapshots".render($sql$
    FROM (SELECT DISTINCT key FROM "snapshots".revised_since(ARRAY[{table_id}], $1)) changed
    JOIN "snapshots".revision revision ON revision.table_id = {table_id} AND revision.key = changed.key
  $sql$, jsonb_build_object('table_id', content.id)))
$_$;


--
-- Name: locate_sql(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_sql(content snapshots.content_table, keys text, tick text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".add_locator_rows_sql(content, format(
    'FROM unnest(%s) relocated(key), "snapshots".revision_at(%s, relocated.key, %s) revision', keys, content.id, tick))
$$;


--
-- Name: located_columns(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.located_columns(of_table integer) RETURNS SETOF snapshots.content_column
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".content_column WHERE table_id = of_table AND located
$$;


--
-- Name: located_count(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.located_count() RETURNS bigint
    LANGUAGE sql IMMUTABLE
    AS $$SELECT 9::bigint$$;


--
-- Name: located_names(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.located_names(of_table integer) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(SELECT name FROM "snapshots".located_columns(of_table) ORDER BY name COLLATE "C")
$$;


--
-- Name: located_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.located_sql(content snapshots.content_table, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('ARRAY[%s]',
    string_agg("snapshots".text_sql(content, stored_column.name, alias), ', ' ORDER BY stored_column.name COLLATE "C"))
  FROM "snapshots".located_columns(content.id) stored_column
$$;


--
-- Name: locator_name(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locator_name(table_id integer) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('"snapshots_past".%I', 'locator_' || table_id)
$$;


--
-- Name: locator_row_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locator_row_sql(content snapshots.content_table, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('%s.key AS "$key", md5(%s::text)::uuid AS "$digest", %s',
    alias,
    "snapshots".located_sql(content, alias),
    string_agg("snapshots".render(
      CASE
        WHEN stored_column.fits THEN '{text}::{type}{collation} AS {name}'
        ELSE '"snapshots".fit({text}, NULL::{type}, NULL){collation} AS {name}' END,
      jsonb_build_object(
        'text', "snapshots".text_sql(content, stored_column.name, alias),
        'type', "snapshots".locator_type(stored_column),
        'collation', stored_column.collated,
        'name', quote_ident(stored_column.name))), ', ' ORDER BY stored_column.name COLLATE "C"))
  FROM "snapshots".located_columns(content.id) stored_column
$_$;


--
-- Name: locator_type(snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locator_type(stored_column snapshots.content_column) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE WHEN stored_column.labels IS NULL THEN stored_column.read_type ELSE 'text' END
$$;


--
-- Name: locators_built_at(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locators_built_at() RETURNS bigint
    LANGUAGE sql IMMUTABLE
    AS $$SELECT 6::bigint$$;


--
-- Name: lock_batch(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_batch(batch_id bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".lock_pruning(false);
  PERFORM FROM "snapshots".batch WHERE id = batch_id FOR UPDATE;
END $$;


--
-- Name: lock_for_work(jsonb, snapshots.built_beside[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_for_work(work jsonb, built_beside snapshots.built_beside[]) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  is_long boolean := EXISTS (SELECT FROM "snapshots".tables_with(work, 'locked'))
    OR EXISTS (SELECT FROM unnest(built_beside) built WHERE built.has_unlogged_rows);
  spares_copies boolean := is_long AND "snapshots".install_attempt() = 1;
  locators text[] := ARRAY(
    SELECT locator
    FROM "snapshots".tables_with(work, 'locked') content, "snapshots".locator_name(content.id) locator
    WHERE to_regclass(locator) IS NOT NULL
    UNION ALL
    SELECT "snapshots".locator_name(built.table_id) FROM unnest(built_beside) built WHERE built.has_next_locator);
BEGIN
  PERFORM "snapshots".lock_patiently(
    against_writers => ARRAY(
      SELECT "snapshots".draft_name(content)
      FROM "snapshots".content_table content
      WHERE content.active
        AND (work ->> content.id::text <> 'code' OR "snapshots".trigger_mark(content) IS NULL)
      ORDER BY content.id),
    locks_live => true,
    against_all => CASE WHEN spares_copies THEN locators ELSE locators || "snapshots".copies_to_change(work) END);

  -- A writer may have just given a new column a value.
  RETURN work || (
    SELECT coalesce(jsonb_object_agg(content.id, 'locked'::text), '{}')
    FROM "snapshots".tables_with(work, 'in place') content
    WHERE "snapshots".work_for(content) <> 'in place');
END $$;


--
-- Name: lock_live(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_live() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE "snapshots".installation SET live_changes = live_changes + 1;
  RETURN nextval('"snapshots".clock');
END $$;


--
-- Name: lock_patiently(text[], boolean, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_patiently(against_writers text[], locks_live boolean, against_all text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  own_timeout text := current_setting('lock_timeout');
  started timestamptz := clock_timestamp();
  next_report interval := interval '0';
  waited interval;
  is_in_the_way boolean;
  patience_ms integer;
BEGIN
  PERFORM "snapshots".hold_off_ddl(against_writers || against_all);
  LOOP
    waited := clock_timestamp() - started;
    is_in_the_way := waited > '0.5 seconds' AND "snapshots".holds_up_others(against_writers || against_all);
    IF is_in_the_way AND "snapshots".install_attempt() IS NOT NULL THEN
      RAISE EXCEPTION 'The install gives way to the sessions that wait for it.' USING ERRCODE = 'deadlock_detected';
    END IF;

    -- It grows slowly, so that transactions which always overlap cannot keep it out for ever.
    patience_ms := greatest(50, extract(epoch FROM waited) * 10)::integer;
    BEGIN
      PERFORM set_config('lock_timeout', CASE WHEN is_in_the_way THEN own_timeout ELSE patience_ms::text END, true);
      IF against_writers <> '{}' THEN
        EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', array_to_string(against_writers, ', '));
      END IF;
      IF locks_live THEN PERFORM "snapshots".lock_live(); END IF;
      IF against_all <> '{}' THEN
        EXECUTE format('LOCK TABLE %s IN ACCESS EXCLUSIVE MODE', array_to_string(against_all, ', '));
      END IF;
      PERFORM set_config('lock_timeout', own_timeout, true);
      RETURN;
    EXCEPTION WHEN lock_not_available OR deadlock_detected THEN
      IF is_in_the_way OR own_timeout <> '0' AND waited > own_timeout::interval THEN RAISE; END IF;
    END;

    IF waited >= next_report THEN
      PERFORM "snapshots".report_progress(format('Waiting for the transactions that use %s. Trying again.',
        array_to_string(against_writers || CASE WHEN locks_live THEN ARRAY['live'] END || against_all, ', ')));
      next_report := waited + '5 seconds';
    END IF;
    PERFORM pg_sleep(0.1 + patience_ms / 1000.0);
  END LOOP;
END $$;


--
-- Name: lock_pruning(boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_pruning(alone boolean) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT CASE WHEN alone THEN pg_advisory_xact_lock(lock_id) ELSE pg_advisory_xact_lock_shared(lock_id) END
  FROM hashtextextended('snapshots pruning', 0) lock_id
$$;


--
-- Name: lock_root(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_root(of_table integer, of_key text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT pg_advisory_xact_lock(hashtextextended('snapshots root ' || of_table || ' ' || of_key, 0))
$$;


--
-- Name: lock_roots_with_etag(integer[], text[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_roots_with_etag(tables integer[], keys text[], etags text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".lock_root(sorted.table_id, sorted.key)
  FROM (
    SELECT root.table_id, root.key
    FROM unnest(tables, keys, etags) root(table_id, key, etag)
    WHERE root.etag IS NOT NULL
    ORDER BY root.table_id, root.key) sorted;
END $$;


--
-- Name: lock_rows(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_rows(nodes snapshots.node[]) RETURNS void
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table;
BEGIN
  FOR content IN
    SELECT registered.*
    FROM "snapshots".content_table registered
    JOIN (
      SELECT node.table_id, min(node.ordinality) AS first_place
      FROM unnest(nodes) WITH ORDINALITY node
      GROUP BY node.table_id) named ON named.table_id = registered.id
    ORDER BY named.first_place
  LOOP
    -- OFFSET 0 keeps the sort below the join, so that the rows are locked in that order.
    EXECUTE "snapshots".render($sql$
      SELECT count(*)
      FROM (
          SELECT *
          FROM unnest($1) node
          WHERE node.table_id = {table_id}
          ORDER BY node.key
          OFFSET 0) sorted,
        "snapshots".revision_at(sorted.table_id, sorted.key, sorted.tick) revision,
        LATERAL (SELECT FROM {table} draft WHERE {same_key} FOR UPDATE) locked
    $sql$, jsonb_build_object(
      'table_id', content.id,
      'table', "snapshots".draft_name(content),
      'same_key', "snapshots".key_match_sql(content, 'draft', 'revision'))) USING nodes;
  END LOOP;
END $_$;


--
-- Name: lock_seal(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_seal(own_id bigint) RETURNS text
    LANGUAGE sql
    AS $$
  SELECT pg_advisory_xact_lock("snapshots".seal_lock_class(), (own_id % 2147483647)::integer)::text
$$;


--
-- Name: log_bounds(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_bounds(filter jsonb, OUT first_tick bigint, OUT below_seq bigint) RETURNS record
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  first_tick := 1;

  IF filter ? 'from' THEN
    first_tick := greatest(first_tick, "snapshots".first_tick_after((
      SELECT coalesce(min(earliest.seq), 9223372036854775807) - 1
      -- Transactions that commit together may take their seq and their time in different orders.
      FROM (
        SELECT commit.seq
        FROM "snapshots".commit
        WHERE commit.committed_at >= (filter ->> 'from')::timestamptz
        ORDER BY commit.committed_at
        LIMIT 200) earliest)));
  END IF;

  IF (filter ->> 'to')::timestamptz < statement_timestamp() THEN
    below_seq := coalesce("snapshots".cut_before((filter ->> 'to')::timestamptz + '1 microsecond'), 0) + 1;
  END IF;

  IF filter ? 'context' THEN
    SELECT greatest(first_tick, coalesce(min(context.commit_id), 9223372036854775807)),
      least(below_seq, CASE WHEN count(*) = count(sealed.seq) THEN max(sealed.seq) + 1 END)
    INTO first_tick, below_seq
    FROM "snapshots".context
    LEFT JOIN "snapshots".commit sealed ON sealed.id = context.commit_id
    WHERE context.data @> (filter -> 'context');
  END IF;
END $$;


--
-- Name: log_columns(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_columns(revision snapshots.revision) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  earlier "snapshots".revision;
BEGIN
  IF revision.version = 1 THEN
    RETURN "snapshots".visible_changes(revision.table_id,
      (SELECT jsonb_object_agg(name, NULL::text) FROM jsonb_object_keys(revision.data) name),
      revision.data);
  END IF;

  SELECT * INTO earlier FROM "snapshots".revision_before(revision.table_id, revision.key, revision.tick);
  IF earlier.version IS DISTINCT FROM revision.version - 1 THEN RETURN NULL; END IF;
  IF NOT "snapshots".sees_all() AND NOT "snapshots".may_see(earlier.table_id, earlier.data) THEN RETURN NULL; END IF;
  RETURN "snapshots".visible_changes(revision.table_id, earlier.data, revision.data);
END $$;


--
-- Name: log_condition_sql(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_condition_sql(filter jsonb) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT concat_ws(' AND ',
    'true',
    CASE WHEN filter ? 'author' THEN $$revision.author @> ($1 -> 'author')$$ END,
    CASE WHEN filter ? 'from'
      THEN $$coalesce(sealed.committed_at, statement_timestamp()) >= ($1 ->> 'from')::timestamptz$$ END,
    CASE WHEN filter ? 'to'
      THEN $$coalesce(sealed.committed_at, statement_timestamp()) <= ($1 ->> 'to')::timestamptz$$ END,
    CASE WHEN filter ? 'context' THEN $$(
      SELECT context.data @> ($1 -> 'context')
      FROM "snapshots".context
      WHERE (context.commit_id, context.number) = (revision.commit_id, revision.context_number))$$ END,
    CASE WHEN filter ? 'key' THEN $$("snapshots".log_subject(revision)).key = $1 ->> 'key'$$ END,
    CASE WHEN filter ? 'types' THEN $$(
      SELECT $1 -> 'types' ? ("snapshots".naming(subject.table_id, subject.data)).type
      FROM "snapshots".log_subject(revision) subject)$$ END,
    CASE WHEN filter ? 'properties' THEN $$("snapshots".is_link(revision.table_id)
      OR "snapshots".log_columns(revision) && "snapshots".texts($1 #> '{properties,columns}' -> revision.table_id::text))$$
    END,
    CASE WHEN NOT "snapshots".sees_all() THEN $$"snapshots".may_see(revision.table_id, revision.data)
      AND "snapshots".may_see_record(revision.table_id, revision.key)$$ END)
$_$;


--
-- Name: log_page(jsonb, snapshots.log_place, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_page(filter jsonb, after snapshots.log_place, max_rows integer) RETURNS SETOF jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN QUERY
    SELECT jsonb_build_object(
      'place', jsonb_build_array(place.commit_id::text, place.tick::text, place.key),
      'subject', "snapshots".subject(subject.table_id, subject.key, subject.data),
      'version', subject.version,
      'action', "snapshots".action_of(revision),
      'author', revision.author,
      'context', "snapshots".context_of(revision),
      'createdAt', "snapshots".time_of(revision.table_id, revision.commit_id),
      'snapshot', "snapshots".snapshot_of(revision.table_id, revision.key, revision.tick)
    ) || CASE
      WHEN "snapshots".is_link(revision.table_id) THEN jsonb_build_object(
        'relation', (
          SELECT link.property FROM "snapshots".link_tables(ARRAY[subject.table_id]) link
          WHERE link.table_id = revision.table_id),
        'target', "snapshots".link_ends(revision.table_id, revision.data) -> 1)
      ELSE jsonb_build_object('columns', "snapshots".log_columns(revision)) END
    FROM "snapshots".log_places(filter, after, max_rows) WITH ORDINALITY place,
      "snapshots".revision_at(place.table_id, place.key, place.tick) revision,
      "snapshots".log_subject(revision) subject
    ORDER BY place.ordinality;
END $$;


--
-- Name: log_places(jsonb, snapshots.log_place, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_places(filter jsonb, after snapshots.log_place, max_rows integer) RETURNS SETOF snapshots.log_place
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_sort TO 'off'
    SET jit TO 'off'
    AS $$
DECLARE
  query text := "snapshots".log_query_sql(filter);
  first_tick bigint;
  below_seq bigint;
  places "snapshots".log_place[] := '{}'::"snapshots".log_place[];
  more "snapshots".log_place[];
  last "snapshots".log_place;
  open_commit bigint;
BEGIN
  IF query IS NULL THEN RETURN; END IF;
  SELECT * INTO first_tick, below_seq FROM "snapshots".log_bounds(filter);

  -- 1. The rest of the transaction in which the last page ended.
  IF after.commit_id IS NOT NULL THEN
    EXECUTE query INTO places
    USING filter, greatest(first_tick, after.commit_id), after.tick, after.key, after.commit_id, NULL::bigint, max_rows;
    below_seq := least(below_seq, coalesce((SELECT seq FROM "snapshots".commit WHERE id = after.commit_id), 9223372036854775807));
  END IF;

  IF cardinality(places) < max_rows THEN
    -- 2. The earlier transactions, by tick.
    EXECUTE query INTO more
    USING filter, first_tick, coalesce(below_seq, 9223372036854775807), '', NULL::bigint, below_seq, max_rows;
    places := places || more;
    last := more[max_rows];

    -- 3. If that has filled a page, the earlier writes of those that were open at its end.
    FOR open_commit IN SELECT * FROM "snapshots".commits_open_at(last.tick, below_seq) LOOP
      EXECUTE query INTO more
      USING filter, greatest(first_tick, open_commit), last.tick, last.key, open_commit, NULL::bigint, max_rows;
      places := places || more;
    END LOOP;
  END IF;

  RETURN QUERY SELECT * FROM unnest(places) ORDER BY seq DESC, tick DESC, key DESC LIMIT max_rows;
END $$;


--
-- Name: log_query_sql(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_query_sql(filter jsonb) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT ARRAY(
      SELECT (coalesce(sealed.seq, 9223372036854775807), revision.commit_id, revision.table_id, revision.tick, revision.key)
        ::"snapshots".log_place
      FROM (SELECT * FROM ({source}) source ORDER BY source.tick DESC, source.key DESC OFFSET 0) revision
      LEFT JOIN LATERAL (SELECT * FROM "snapshots".commit WHERE commit.id = revision.commit_id LIMIT 1) sealed ON true
      WHERE ($5::bigint IS NULL OR revision.commit_id = $5)
        AND ($6::bigint IS NULL OR sealed.seq < $6)
        AND {condition}
      ORDER BY revision.tick DESC, revision.key DESC
      LIMIT $7)
  $sql$, jsonb_build_object(
    'source', source.query,
    'condition', "snapshots".log_condition_sql(filter)))
  FROM "snapshots".log_source_sql(filter) source(query)
  WHERE source.query IS NOT NULL
$_$;


--
-- Name: log_source_sql(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_source_sql(filter jsonb) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  tables integer[] := "snapshots".log_tables(filter);
  branch constant text := $sql$
    SELECT *
    FROM "snapshots".revision revision
    WHERE {condition}
      AND revision.tick >= $2
      AND (revision.tick, revision.key) < ($3, $4)
  $sql$;
  conditions text[];
BEGIN
  IF filter ? 'key' THEN
    conditions := ARRAY(
      SELECT CASE
        WHEN "snapshots".is_link(id) THEN "snapshots".render($sql$
          revision.table_id = {id} AND revision.key = ANY (ARRAY(
            SELECT link.key
            FROM "snapshots".head(($1 #>> '{tables,0}')::integer, $1 ->> 'key') head,
              "snapshots".maybe_owned(head.table_id, head.data) link
            WHERE link.table_id = {id}))
        $sql$, jsonb_build_object('id', id))
        ELSE format($$revision.table_id = %s AND revision.key = $1 ->> 'key'$$, id) END
      FROM unnest(tables) id);
  ELSIF filter #> '{author,id}' IS NOT NULL THEN
    conditions := ARRAY[format($sql$
      hashtext(revision.author ->> 'id') = hashtext($1 #>> '{author,id}')
        AND revision.author IS NOT NULL
        AND revision.table_id + 0 = ANY (%L::integer[])
    $sql$, tables)];
  ELSE
    -- The second condition is the predicate of the index by time.
    conditions := ARRAY(SELECT format('revision.table_id = %s AND revision.commit_id <> 0', id) FROM unnest(tables) id);
  END IF;

  RETURN (
    SELECT string_agg(
      format('(%s ORDER BY revision.tick DESC, revision.key DESC)',
        "snapshots".render(branch, jsonb_build_object('condition', condition))),
      ' UNION ALL ')
    FROM unnest(conditions) condition);
END $_$;


--
-- Name: log_subject(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_subject(revision snapshots.revision) RETURNS snapshots.revision
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  holder record;
  subject "snapshots".revision;
BEGIN
  IF NOT "snapshots".is_link(revision.table_id) THEN RETURN revision; END IF;

  SELECT * INTO holder FROM "snapshots".joined_records(revision.table_id, revision.data) WHERE place = 1;
  SELECT * INTO subject FROM "snapshots".revision_before(holder.table_id, holder.key, revision.tick);
  IF NOT FOUND THEN SELECT * INTO subject FROM "snapshots".head(holder.table_id, holder.key); END IF;
  RETURN subject;
END $$;


--
-- Name: log_tables(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.log_tables(filter jsonb) RETURNS integer[]
    LANGUAGE sql STABLE
    AS $$
  WITH wanted AS (SELECT "snapshots".texts(filter -> 'tables')::integer[] AS tables)
  SELECT ARRAY(
    SELECT own.id
    FROM wanted, unnest(wanted.tables) own(id)
    WHERE NOT filter ? 'properties' OR filter #> '{properties,columns}' ? own.id::text
    UNION
    SELECT link.table_id
    FROM wanted, "snapshots".link_tables(wanted.tables) link
    WHERE NOT filter ? 'properties' OR link.property = filter #>> '{properties,name}')
$$;


--
-- Name: logged_key(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.logged_key(of_table integer, of_key text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN "snapshots".has_key_spellings(of_table) THEN coalesce(("snapshots".equal_keys(of_table, of_key, false))[1], of_key)
    ELSE of_key END
$$;


--
-- Name: logged_steps(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.logged_steps(content snapshots.content_table, names text[]) RETURNS SETOF snapshots.backfill_step
    LANGUAGE sql STABLE
    AS $$
  SELECT step.key, step.tick, step.commit_id, step.before, step.after
  FROM (
    SELECT revision.key, revision.tick, revision.commit_id,
      lag(revision.present) OVER in_order AS was_present,
      content.fill || lag(revision.data) OVER in_order AS before,
      content.fill || revision.data AS after
    FROM "snapshots".revision revision
    WHERE revision.table_id = content.id
    WINDOW in_order AS (PARTITION BY revision.key ORDER BY revision.tick)
  ) step
  WHERE step.was_present
    AND "snapshots".only_columns(step.before, names) <> "snapshots".only_columns(step.after, names)
$$;


--
-- Name: look_above(snapshots.node[], snapshots.mention[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.look_above(given snapshots.node[], changed snapshots.mention[], searched snapshots.node[]) RETURNS snapshots.owners_and_links
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  above "snapshots".owners_and_links;
BEGIN
  WITH given_or_changed AS (
    SELECT mention.table_id, mention.key, mention.tick FROM unnest(changed) mention
    UNION
    SELECT node.table_id, node.key, node.tick FROM unnest(given) node
  ), owned AS (
    SELECT revision.table_id, revision.key, revision.tick, revision.commit_id,
      NOT revision.alive
        OR ((revision.table_id, revision.key) IN (SELECT node.table_id, node.key FROM unnest(given) node)) IS TRUE
        AS is_deleted_or_given
    FROM given_or_changed,
      "snapshots".revision_at(given_or_changed.table_id, given_or_changed.key, given_or_changed.tick) revision
  )
  SELECT
    array_agg((owner.table_id, owner.key, owner.tick)::"snapshots".node) FILTER (
      WHERE NOT (candidate.is_current AND owner.alive AND owner.data @> candidate.must)),
    array_agg((owner.table_id, owner.key, owner.tick, "snapshots".action_of(owner), true)::"snapshots".mention) FILTER (
      WHERE "snapshots".is_link(owner.table_id)
        AND owner.commit_id >= owned.commit_id
        AND owned.is_deleted_or_given
        AND owner.tick > (SELECT covered.tick FROM "snapshots".covered(owner.table_id, owner.key) covered)
        AND ((owner.table_id, owner.key) IN (SELECT node.table_id, node.key FROM unnest(searched) node)) IS NOT TRUE)
  INTO above.former_owners, above.changed_links
  FROM owned,
    LATERAL (
      -- The possible owners of each revision, from the last covered one on.
      SELECT DISTINCT possible.table_id, possible.key, possible.must, revision.tick = owned.tick AS is_current
      FROM "snapshots".revision revision,
        "snapshots".maybe_owners(revision.table_id, revision.data) possible
      WHERE revision.table_id = owned.table_id AND revision.key = owned.key
        AND revision.tick >= (SELECT covered.tick FROM "snapshots".covered(owned.table_id, owned.key) covered)) candidate,
    "snapshots".head(candidate.table_id, candidate.key) owner
  WHERE (owner.alive AND owner.data @> candidate.must)
    OR "snapshots".was_attached(owner.table_id, owner.key, owner.tick, candidate.must);
  RETURN above;
END $$;


--
-- Name: looks_up_by_key(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.looks_up_by_key(content snapshots.content_table, statement text) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT statement ~* '\mCASE\M|->|#>|\[|_extract_path'
    AND EXISTS (SELECT FROM unnest(content.key_columns) name WHERE "snapshots".mentions(statement, name) > 0)
$$;


--
-- Name: lookups(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lookups(content snapshots.content_table) RETURNS TABLE(names text[])
    LANGUAGE sql STABLE
    AS $$
  WITH unusable AS (
    SELECT content.excluded || content.ignored || ARRAY(
      SELECT draft_column.name
      FROM "snapshots".columns_of(to_regclass("snapshots".draft_name(content))) draft_column
      WHERE draft_column.labels IS NOT NULL) AS names
  ),
  wanted AS (
    SELECT ARRAY(SELECT name FROM unnest(declared.names) name WHERE name <> ALL (unusable.names)) AS names
    FROM "snapshots".declared_lookups(to_regclass("snapshots".draft_name(content))) declared, unusable
    UNION
    SELECT walked.names FROM "snapshots".walked_lookups(content) walked
  )
  SELECT wanted.names
  FROM wanted
  WHERE cardinality(wanted.names) > 0
    -- The index of a longer list serves any list that it begins with.
    AND NOT EXISTS (
      SELECT FROM wanted longer
      WHERE longer.names <> wanted.names
        AND longer.names[1:cardinality(wanted.names)] = wanted.names)
  ORDER BY wanted.names
$$;


--
-- Name: losers_of(integer, jsonb, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.losers_of(of_table integer, of_data jsonb, was_alive boolean) RETURNS TABLE(owner_table integer, owner_key text)
    LANGUAGE sql STABLE
    AS $$
  SELECT NULL::integer, NULL::text COLLATE "C"
  UNION ALL
  SELECT owner.table_id, owner.key
  FROM "snapshots".maybe_owners(of_table, of_data) owner
  WHERE was_alive
    AND owner.ownership <> ALL ((
      SELECT ARRAY(
        SELECT ownership.id
        FROM "snapshots".ownership
        JOIN "snapshots".content_table owned ON owned.id = ownership.owned_table
        WHERE NOT ownership.held_by_owned
          AND ownership.owned_columns <@ owned.key_columns))::integer[])
$$;


--
-- Name: lost_links(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lost_links(plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT DISTINCT "snapshots".step_to(link, link.data)
    FROM unnest(plan) step,
      "snapshots".maybe_owners(step.table_id, step.data) candidate,
      "snapshots".head(candidate.table_id, candidate.key) link
    WHERE step.action = 'RESTORED'
      AND "snapshots".is_link(candidate.table_id)
      AND NOT link.alive
      AND link.commit_id = ANY ("snapshots".deleting_commits(step.table_id, step.key))
      -- IS NOT TRUE keeps this a hash lookup. A join with an array could become a nested loop.
      AND ((link.table_id, link.key) IN (SELECT planned.table_id, planned.key FROM unnest(plan) planned)) IS NOT TRUE
      AND EXISTS (SELECT FROM "snapshots".parents(link.table_id, link.data, false, 9223372036854775807)))
$$;


--
-- Name: mark_choices(snapshots.chosen[], snapshots.wish[], bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mark_choices(choices snapshots.chosen[], wishes snapshots.wish[], at_tick bigint, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".mark_roots(marked.action, array_agg(marked.table_id), array_agg(marked.key),
    array_agg(marked.place), at_tick, by_author)
  FROM (
    SELECT asked.*, row_number() OVER (PARTITION BY asked.action) AS place
    FROM (
      SELECT DISTINCT choice.action,
        CASE choice.action WHEN 'publish' THEN choice.table_id ELSE wish.table_id END AS table_id,
        CASE choice.action WHEN 'publish' THEN choice.key ELSE wish.key END AS key
      FROM unnest(wishes) wish, unnest(ARRAY[choices[wish.place]]) choice
      WHERE wish.differs
    ) asked
  ) marked
  GROUP BY marked.action
  ORDER BY marked.action;
END $$;


--
-- Name: mark_pruned(snapshots.pruning, int8multirange, int8multirange, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mark_pruned(job snapshots.pruning, draft_cuts int8multirange, live_cuts int8multirange, reached_cut bigint) RETURNS int8multirange
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NOT job.dry_run AND reached_cut IS NOT NULL THEN
    UPDATE "snapshots".installation
    SET pruned_until = greatest(pruned_until, reached_cut),
      pruned_draft = "snapshots".coarsen(pruned_draft + coalesce(draft_cuts, '{}'), "snapshots".spared_cuts(false)),
      pruned_live = "snapshots".coarsen(pruned_live + coalesce(live_cuts, '{}'), "snapshots".spared_cuts(true));
    PERFORM "snapshots".move_feed_start(upper(live_cuts));
  END IF;
  RETURN "snapshots".coarsen(job.lost_draft + coalesce(draft_cuts, '{}'), "snapshots".spared_cuts(false));
END $$;


--
-- Name: mark_roots(text, integer[], text[], bigint[], bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mark_roots(kind text, tables integer[], keys text[], changed_roots bigint[], at_tick bigint, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key, request, author)
  -- The caller may have named a record twice.
  SELECT DISTINCT
    at_tick,
    "snapshots".commit_id(at_tick),
    (SELECT on_live.tick
      FROM "snapshots".state(tables[root], keys[root], live => true, cut => 9223372036854775807) on_live) AS revision,
    tables[root],
    false AS changed,
    keys[root],
    kind AS request,
    by_author
  FROM unnest(changed_roots) root
  ON CONFLICT (table_id, key, tick) DO UPDATE SET request = excluded.request;
END $$;


--
-- Name: mark_soft_deletions(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mark_soft_deletions(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    WITH judged AS (
      SELECT key, tick, present, action, present AND {deleted_at} IS NULL AS alive
      FROM "snapshots".revision
      WHERE table_id = {table_id}
    ), named AS (
      SELECT key, tick, alive,
        CASE
          WHEN lag(tick) OVER record IS NULL THEN action
          WHEN present AND lag(present) OVER record AND alive = lag(alive) OVER record THEN 'MODIFIED'
          WHEN alive THEN 'RESTORED'
          ELSE 'DELETED' END AS action
      FROM judged
      WINDOW record AS (PARTITION BY key ORDER BY tick)
    )
    UPDATE "snapshots".revision
    SET alive = named.alive, action = named.action
    FROM named
    WHERE (revision.table_id, revision.key, revision.tick) = ({table_id}, named.key, named.tick)
      AND (revision.alive, revision.action) <> (named.alive, named.action)
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'deleted_at', CASE
      WHEN content.delete_column IS NULL THEN 'NULL'
      ELSE "snapshots".text_sql(content, content.delete_column, 'revision') END));
END $_$;


--
-- Name: mark_withheld(integer, text[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mark_withheld(of_table integer, names text[], at_tick bigint) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".content_column
  SET withheld_at = at_tick
  WHERE table_id = of_table
    AND name = ANY (names)
    AND (withheld_at IS NULL OR withheld_at < at_tick)
$$;


--
-- Name: match_sql(integer, text, text[], text, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.match_sql(of_table integer, alias text, names text[], other_alias text, other_names text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT string_agg(
      "snapshots".render('{one}{cast} {equals} {other}{cast}', jsonb_build_object(
        'one', format('%s.%I', alias, pair.name),
        'other', format('%s.%I', other_alias, pair.other_name),
        'cast', CASE WHEN stored_column.labels IS NOT NULL OR stored_column.read_type = 'text' THEN '::text' END,
        'equals', coalesce((
          SELECT format('OPERATOR(%s.=)', equality.oprnamespace::regnamespace)
          FROM pg_operator equality
          WHERE equality.oprname = '='
            AND equality.oprleft = to_regtype(stored_column.read_type)
            AND equality.oprright = equality.oprleft
          LIMIT 1), '='))),
      ' AND ')
    FROM unnest(names, other_names) pair(name, other_name)
    JOIN "snapshots".content_column stored_column
      ON stored_column.table_id = of_table AND stored_column.name = pair.name);
END $$;


--
-- Name: may_see(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.may_see(of_table integer, of_data jsonb) RETURNS boolean
    LANGUAGE plpgsql STABLE COST 10000
    AS $_$
DECLARE
  content "snapshots".content_table;
  draft_table oid;
  condition text;
  problem text;
  is_visible boolean;
BEGIN
  IF "snapshots".is_link(of_table) AND EXISTS (
    SELECT FROM "snapshots".joined_records(of_table, of_data) joined
    WHERE CASE WHEN joined.data IS NOT NULL THEN NOT "snapshots".may_see(joined.table_id, joined.data) END
  ) THEN
    RETURN false;
  END IF;
  IF "snapshots".sees_all(ARRAY[of_table]) THEN RETURN true; END IF;

  content := "snapshots".content(of_table);
  SELECT draft.relation INTO draft_table FROM "snapshots".draft_of(content) draft;
  IF of_data IS NULL OR NOT has_any_column_privilege(draft_table, 'SELECT') THEN RETURN false; END IF;

  condition := "snapshots_past".row_filter(draft_table, current_user);
  IF condition IS NULL THEN RETURN true; END IF;
  problem := "snapshots_past".policy_problem(draft_table, "snapshots".policy_columns(content));
  IF problem IS NOT NULL THEN PERFORM "snapshots".fail('UNROUTABLE', problem); END IF;

  BEGIN
    EXECUTE "snapshots".render($sql$
      {deleted_owners}
      SELECT EXISTS (
        SELECT FROM (SELECT {typed_columns} FROM (SELECT $1 AS data) revision) {name}
        WHERE {condition})
    $sql$, jsonb_build_object(
      'deleted_owners', "snapshots".deleted_owners_sql(content, condition),
      'typed_columns', "snapshots".draft_typed_sql(content),
      'name', quote_ident(content.table_name),
      'condition', condition)) INTO is_visible USING of_data;
  -- As when the tenant's setting is missing. Such a caller reads no row of the draft either, but may still emit
  -- an event.
  EXCEPTION WHEN data_exception OR undefined_object OR insufficient_privilege THEN
    RETURN false;
  END;
  RETURN is_visible;
END $_$;


--
-- Name: may_see_choices(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.may_see_choices(its_holder bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF "snapshots".sees_all() THEN RETURN true; END IF;

  RETURN NOT EXISTS (
    SELECT FROM "snapshots".choice kept
    WHERE kept.holder = its_holder
      AND NOT "snapshots".may_see_record(kept.table_id, kept.key));
END $$;


--
-- Name: may_see_item(snapshots.snapshot_item); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.may_see_item(item snapshots.snapshot_item) RETURNS boolean
    LANGUAGE plpgsql STABLE COST 10000
    AS $$
BEGIN
  RETURN coalesce(
    (
      SELECT "snapshots".may_see(revision.table_id, revision.data)
      FROM "snapshots".revision_at(item.table_id, item.key, item.tick) revision),
    "snapshots".may_see_record(item.table_id, item.key));
END $$;


--
-- Name: may_see_record(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.may_see_record(of_table integer, of_key text) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF "snapshots".sees_all(ARRAY[of_table]) THEN RETURN true; END IF;

  RETURN "snapshots".may_see(of_table, (
    SELECT revision.data
    FROM "snapshots".revision revision
    WHERE revision.table_id = of_table
      AND revision.key = of_key
    ORDER BY revision.alive DESC, revision.tick DESC
    LIMIT 1));
END $$;


--
-- Name: snapshot; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.snapshot (
    id bigint NOT NULL,
    commit_id bigint NOT NULL,
    created_at timestamp with time zone NOT NULL,
    publication bigint,
    item_count integer NOT NULL,
    origin_table integer,
    pinned boolean DEFAULT false NOT NULL,
    origin_key text COLLATE pg_catalog."C",
    event text,
    message text NOT NULL,
    author jsonb,
    request_ticks bigint[]
);


--
-- Name: may_see_snapshot(snapshots.snapshot); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.may_see_snapshot(snapshot snapshots.snapshot) RETURNS boolean
    LANGUAGE plpgsql STABLE COST 10000
    AS $$
BEGIN
  RETURN snapshot.item_count = 0 OR EXISTS (
    SELECT FROM "snapshots".snapshot_item item
    WHERE item.snapshot_id = snapshot.id
      AND (snapshot.origin_key IS NULL OR (item.table_id, item.key) = (snapshot.origin_table, snapshot.origin_key))
      AND NOT "snapshots".is_link(item.table_id)
      AND "snapshots".may_see_item(item));
END $$;


--
-- Name: maybe_different(boolean, bigint, boolean, bigint, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.maybe_different(one_live boolean, one_cut bigint, other_live boolean, other_cut bigint, max_rows integer DEFAULT NULL::integer) RETURNS SETOF snapshots.logged_key
    LANGUAGE plpgsql STABLE ROWS 100
    AS $$
DECLARE
  cut bigint := least("snapshots".base_cut(one_cut), "snapshots".base_cut(other_cut));
  is_one_live boolean := ("snapshots".base_of(one_live, one_cut)).live;
  is_other_live boolean := ("snapshots".base_of(other_live, other_cut)).live;
  staged integer[] := "snapshots".published_tables();
  read_from_draft integer[] := ARRAY(
    SELECT content.id
    FROM "snapshots".content_table content
    WHERE NOT "snapshots".is_closure(content.id)
      AND NOT (content.staged AND is_one_live AND is_other_live));
BEGIN
  RETURN QUERY
    SELECT * FROM "snapshots".revised_since(read_from_draft, cut, max_rows)
    UNION ALL
    SELECT * FROM "snapshots".published_since(staged, cut, max_rows) WHERE is_one_live OR is_other_live
    UNION ALL
    SELECT * FROM "snapshots".maybe_unmatched(staged, max_rows) WHERE is_one_live <> is_other_live
    UNION ALL
    SELECT laid.table_id, laid.key
    FROM unnest(ARRAY[one_cut, other_cut]) side(cut), "snapshots".overlaid_records(side.cut) laid
    LIMIT max_rows;
END $$;


--
-- Name: maybe_owned(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.maybe_owned(of_table integer, of_data jsonb) RETURNS TABLE(table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $_$
    SELECT 5, locator."$key", '{}'::jsonb || jsonb_build_object('articleId', $2 ->> 'id'), 1, true
    FROM "snapshots_past".locator_5 locator
    WHERE $1 = 1
      AND locator."articleId" = (CASE WHEN $1 = 1 THEN $2 ->> 'id' END)::bigint
   UNION ALL 
    SELECT 2, locator."$key", '{}'::jsonb || jsonb_build_object('articleId', $2 ->> 'id'), 2, true
    FROM "snapshots_past".locator_2 locator
    WHERE $1 = 1
      AND locator."articleId" = (CASE WHEN $1 = 1 THEN $2 ->> 'id' END)::bigint
   UNION ALL 
    SELECT 4, ($2 ->> 'tagName') COLLATE "C", '{}'::jsonb, 3, false
    WHERE $1 = 5
      AND $2 ->> 'tagName' IS NOT NULL
  $_$;


--
-- Name: maybe_owners(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.maybe_owners(of_table integer, of_data jsonb) RETURNS TABLE(table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $_$
    SELECT 1, ($2 ->> 'articleId') COLLATE "C", '{}'::jsonb, 1, true
    WHERE $1 = 5
      AND $2 ->> 'articleId' IS NOT NULL
   UNION ALL 
    SELECT 1, ($2 ->> 'articleId') COLLATE "C", '{}'::jsonb, 2, true
    WHERE $1 = 2
      AND $2 ->> 'articleId' IS NOT NULL
   UNION ALL 
    SELECT 5, locator."$key", '{}'::jsonb || jsonb_build_object('tagName', $2 ->> 'name'), 3, false
    FROM "snapshots_past".locator_5 locator
    WHERE $1 = 4
      AND locator."tagName" = (CASE WHEN $1 = 4 THEN $2 ->> 'name' END)::text
  $_$;


--
-- Name: maybe_unmatched(integer[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.maybe_unmatched(tables integer[], max_rows integer DEFAULT NULL::integer) RETURNS SETOF snapshots.logged_key
    LANGUAGE plpgsql STABLE ROWS 100
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN QUERY
    SELECT stored.table_id, stored.key FROM "snapshots".unmatched stored WHERE stored.table_id = ANY (tables)
    UNION ALL
    SELECT * FROM "snapshots".unreviewed(tables, max_rows)
    LIMIT max_rows;
END $$;


--
-- Name: mend_backfill_gaps(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mend_backfill_gaps(of_table integer) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET row_security TO 'off'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  names text[];
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots install', 0));
  PERFORM "snapshots".lock_patiently(ARRAY["snapshots".draft_name(content)], true, '{}');
  names := ARRAY(
    SELECT DISTINCT gap.name FROM "snapshots".nulls_on_live(content, "snapshots".required_columns(content)) gap);

  PERFORM "snapshots".spread_default(content, name) FROM unnest(names) name;
  PERFORM "snapshots".work_out_generated(content, name) FROM unnest(names) name;
  PERFORM "snapshots".carry_commits_back(content, names, ARRAY(
    SELECT step.commit_id
    FROM "snapshots".logged_steps(content, names) step, "snapshots".revision_at(of_table, step.key, step.tick) revision
    WHERE EXISTS (SELECT FROM unnest(names) name WHERE step.before ->> name IS NULL AND step.after ->> name IS NOT NULL)
      AND revision.author IS NULL
      AND NOT EXISTS (
        SELECT FROM "snapshots".snapshot_item item
        WHERE (item.table_id, item.key, item.tick) = (of_table, step.key, step.tick)
          AND item.covers)
    GROUP BY step.commit_id));

  UPDATE "snapshots".content_table SET built_from = NULL WHERE id = of_table;
  PERFORM "snapshots".refresh();
END $$;


--
-- Name: mend_missed_renames(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mend_missed_renames(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  missed record;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots install', 0));
  PERFORM "snapshots".lock_patiently(ARRAY["snapshots".draft_name("snapshots".content(of_table))], true, '{}');

  FOR missed IN SELECT * FROM "snapshots".missed_renames(of_table) LOOP
    UPDATE "snapshots".revision
    SET data = "snapshots".rename_key(data, missed.old_name, missed.new_name)
    WHERE table_id = of_table
      AND data ? missed.old_name;
  END LOOP;

  UPDATE "snapshots".content_table SET built_from = NULL WHERE id = of_table;
  PERFORM "snapshots".refresh();
END $$;


--
-- Name: mend_tree(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mend_tree(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name(content));
  PERFORM "snapshots".arrange("snapshots".bookkept_tree(content), false, NULL);
  PERFORM "snapshots".lock_live();
  PERFORM "snapshots".arrange_live(of_table, NULL);
END $$;


--
-- Name: mentions(text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mentions(sql_text text, name text) RETURNS integer
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT regexp_count(sql_text, '(?<!\w)' || regexp_replace(replace(name, '"', '""'), '\W', '\\\&', 'g') || '(?!\w)',
    1, 'i')
$$;


--
-- Name: merged_value_sql(snapshots.content_table, snapshots.content_column, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.merged_value_sql(content snapshots.content_table, stored_column snapshots.content_column, on_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render(
    CASE WHEN "snapshots".is_read_from_log(content, stored_column, on_live)
      THEN '(SELECT past.{column} FROM "snapshots_past".{stage}_{id}($1, NULL) past WHERE {same_key} LIMIT 1)'
      ELSE 'merged.{column}' END,
    jsonb_build_object(
      'column', quote_ident(stored_column.name),
      'stage', CASE WHEN on_live THEN 'live' ELSE 'draft' END,
      'id', content.id,
      'same_key', "snapshots".match_sql(content.id, 'past', content.key_columns, 'merged', content.key_columns)))
$_$;


--
-- Name: misarranged_keys(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misarranged_keys(of_table integer) RETURNS SETOF text
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
  on_live boolean;
  nodes text;
BEGIN
  IF tree.table_id IS DISTINCT FROM of_table THEN RETURN; END IF;

  FOR on_live IN SELECT "snapshots".stages_of(content) LOOP
    nodes := "snapshots".nodes_sql(tree, on_live);
    IF tree.path_column IS NOT NULL THEN
      RETURN QUERY EXECUTE format('SELECT node."$key" FROM %s node WHERE node.%I IS DISTINCT FROM %s',
        nodes, tree.path_column, "snapshots".path_sql(tree, nodes, 'node'));
    ELSIF tree.left_column IS NOT NULL THEN
      RETURN QUERY EXECUTE "snapshots".misnumbered_sql(tree, nodes);
    ELSE
      RETURN QUERY EXECUTE "snapshots".misclosed_sql(tree, on_live);
    END IF;
  END LOOP;
END $_$;


--
-- Name: misclosed_sql(snapshots.tree, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misclosed_sql(tree snapshots.tree, on_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('%s SELECT %s FROM (TABLE surplus UNION TABLE missing) draft',
    "snapshots".closure_differences_sql(tree, on_live, NULL), "snapshots".captured_key_sql(tree.descendant_columns))
$$;


--
-- Name: misfit(snapshots.content_table, snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misfit(content snapshots.content_table, stored_column snapshots.content_column) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('Stored values of %s.%s do not fit its type, %s. ',
      content.type, stored_column.name, stored_column.type)
    || format('Convert them with changeType(%L, %L, ...) in a SnapshotMigration.',
      content.table_name, stored_column.name)
$$;


--
-- Name: misfit_row_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misfit_row_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT string_agg(
    format('%s AS %I',
      CASE WHEN stored_column.fits
        THEN "snapshots".value_sql(content, stored_column, 'revision')
        ELSE "snapshots".text_sql(content, stored_column.name, 'revision') END,
      stored_column.name),
    ', ' ORDER BY stored_column.ordinal)
  FROM "snapshots".current_columns(content.id) stored_column
$$;


--
-- Name: misfit_warnings(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misfit_warnings(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT "snapshots".misfit(content, stored_column)
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE NOT stored_column.fits)
$$;


--
-- Name: misnumbered_sql(snapshots.tree, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misnumbered_sql(tree snapshots.tree, nodes text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT placed."$key"
    FROM (
      SELECT child."$key",
        child.{left} < child.{right} AND (
          parent."$key" IS NULL
          OR child.{left} > coalesce(lag(child.{right}) OVER siblings, parent.{left})
            AND child.{right} < parent.{right}
        ) AS is_in_place
      FROM {nodes} child
      LEFT JOIN {nodes} parent ON {is_child}
      WINDOW siblings AS (PARTITION BY parent."$key" ORDER BY child.{left})
    ) placed
    WHERE placed.is_in_place IS NOT TRUE
  $sql$, jsonb_build_object(
    'left', quote_ident(tree.left_column),
    'right', quote_ident(tree.right_column),
    'nodes', nodes,
    'is_child', "snapshots".is_child_sql(tree)))
$_$;


--
-- Name: missed_rename_keys(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.missed_rename_keys(of_table integer) RETURNS SETOF text
    LANGUAGE sql STABLE
    AS $$
  WITH missed AS MATERIALIZED (SELECT * FROM "snapshots".missed_renames(of_table))
  SELECT revision.key
  FROM missed
  JOIN "snapshots".revision revision ON revision.data ? missed.old_name AND NOT revision.data ? missed.new_name
  WHERE revision.table_id = of_table
    AND revision.data -> missed.old_name <> ("snapshots".content(of_table)).fill -> missed.new_name
$$;


--
-- Name: missed_renames(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.missed_renames(of_table integer) RETURNS TABLE(old_name text, new_name text)
    LANGUAGE sql STABLE
    AS $$
  SELECT old_column.name, new_column.name
  FROM "snapshots".content_column old_column
  JOIN "snapshots".current_columns(of_table) new_column
    ON new_column.ordinal <= old_column.ordinal AND new_column.type = old_column.type
  WHERE old_column.table_id = of_table
    AND old_column.dropped
    AND ("snapshots".content(of_table)).fill ? new_column.name
    AND (
      SELECT bool_and(revision.data -> old_column.name = revision.data -> new_column.name)
      FROM "snapshots".revision revision
      WHERE revision.table_id = of_table
        AND revision.data ?& ARRAY[old_column.name, new_column.name])
$$;


--
-- Name: misses_turn(bigint, timestamp with time zone); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misses_turn(last_turn bigint, around timestamp with time zone) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  expected bigint := least(last_turn, 500);
BEGIN
  -- Turns and times are not in quite the same order, so more commits are read on both sides.
  RETURN expected > (
    SELECT count(*)
    FROM (
      (SELECT turn FROM "snapshots".commit WHERE committed_at <= around ORDER BY committed_at DESC LIMIT 700)
      UNION ALL
      (SELECT turn FROM "snapshots".commit WHERE committed_at > around ORDER BY committed_at LIMIT 200)
    ) nearby
    WHERE nearby.turn > last_turn - expected
      AND nearby.turn <= last_turn);
END $$;


--
-- Name: modelled_references(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.modelled_references(table_ids integer[]) RETURNS SETOF snapshots.reference
    LANGUAGE sql STABLE
    AS $$
  SELECT referrer.id,
    "snapshots".texts(entry -> 'columns'),
    to_regclass(CASE
      WHEN target.id IS NULL THEN concat(quote_ident(entry ->> 'schema') || '.', quote_ident(entry ->> 'name'))
      ELSE "snapshots".draft_name(target) END),
    target.id,
    "snapshots".texts(entry -> 'referencedColumns'),
    coalesce(target.delete_column, entry ->> 'deleteColumn')
  FROM "snapshots".content_table referrer
  CROSS JOIN jsonb_array_elements(referrer.config -> 'references') entry
  LEFT JOIN "snapshots".content_table target ON target.active AND "snapshots".name_same_table(entry, target.config)
  WHERE referrer.active
    AND entry -> 'isRequired' = 'true'
    AND ARRAY[referrer.id, target.id] && table_ids
$$;


--
-- Name: modifiers_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.modifiers_of(relation oid) RETURNS TABLE(name text, modified_type text, plain_type text)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  RETURN QUERY
    SELECT attribute.attname::text, format_type(base.type, base.modifier), format_type(base.type, -1)
    FROM pg_attribute attribute
    JOIN pg_type declared ON declared.oid = attribute.atttypid
    CROSS JOIN LATERAL (
      SELECT CASE WHEN declared.typtype = 'd' THEN declared.typbasetype ELSE declared.oid END AS type,
        CASE WHEN declared.typtype = 'd' THEN declared.typtypmod ELSE attribute.atttypmod END AS modifier
    ) base
    WHERE attribute.attrelid = relation
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
      AND base.modifier <> -1
    ORDER BY attribute.attnum;
END $$;


--
-- Name: move_feed_start(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.move_feed_start(cut bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE "snapshots".installation
  SET feed_pruned_seq = fed.seq, feed_pruned_at = fed.committed_at
  FROM "snapshots".feed_commit fed
  WHERE fed.seq = (SELECT "snapshots".last_feed_seq(cut))
    AND fed.seq > feed_pruned_seq;
END $$;


--
-- Name: moved_nodes(snapshots.tree, snapshots.row_change[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.moved_nodes(tree snapshots.tree, changes snapshots.row_change[]) RETURNS jsonb[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  names text[] := "snapshots".node_columns(tree);
BEGIN
  RETURN ARRAY(
    SELECT sample
    FROM unnest(changes) change
    LEFT JOIN LATERAL "snapshots".revision_at(change.table_id, change.key, change.earlier_tick) earlier ON earlier.present
    LEFT JOIN LATERAL "snapshots".revision_at(change.table_id, change.key, change.later_tick) later ON later.present
    CROSS JOIN LATERAL (
      SELECT "snapshots".sample_of(earlier, names) AS was, "snapshots".sample_of(later, names) AS is_now) node
    CROSS JOIN unnest(ARRAY[node.was, node.is_now]) sample
    WHERE change.table_id = tree.table_id
      AND node.was IS DISTINCT FROM node.is_now
      AND sample IS NOT NULL);
END $$;


--
-- Name: moved_on_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.moved_on_sql(content snapshots.content_table, column_name text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE column_name
    WHEN content.config ->> 'versionColumn' THEN format('draft.%I + 1', column_name)
    WHEN content.config ->> 'updateDateColumn' THEN 'CURRENT_TIMESTAMP' END
$$;


--
-- Name: name_same_table(jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.name_same_table(one jsonb, other jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT one -> 'name' = other -> 'name' AND one -> 'schema' = other -> 'schema'
$$;


--
-- Name: named(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.named(of_table integer, of_key text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  subject jsonb := (SELECT "snapshots".subject(of_table, of_key, head.data) FROM "snapshots".head(of_table, of_key) head);
BEGIN
  IF subject ? 'hidden' THEN RETURN format('a %s that is hidden from you', ("snapshots".content(of_table)).type); END IF;
  -- Inside a trigger, which has the installer's rights, there is no telling what the caller may see.
  IF subject IS NULL OR current_user <> "snapshots".caller() THEN RETURN "snapshots".label(of_table, of_key); END IF;
  RETURN concat(subject ->> 'type', ' ', of_key, ' (' || to_json(left(nullif(subject ->> 'title', ''), 60)) || ')');
END $$;


--
-- Name: named_indexes(regclass); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.named_indexes(relation regclass) RETURNS TABLE(index regclass, prefix text, is_valid boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT class.oid::regclass, substring(class.relname FROM '^for_[0-9a-f]+'), present.indisvalid
  FROM pg_index present
  JOIN pg_class class ON class.oid = present.indexrelid
  WHERE present.indrelid = relation
    AND class.relname ~ '^for_[0-9a-f]{16}_'
$$;


--
-- Name: named_table(text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.named_table(schema_name text, table_name text) RETURNS regclass
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN table_name <> '' THEN to_regclass(format('%I.%I', schema_name, table_name)) END
$$;


--
-- Name: names_indirect_reader(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.names_indirect_reader(query text) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  WITH word AS (SELECT DISTINCT regexp_split_to_table(lower(query), '\W+') AS text)
  SELECT EXISTS (
      SELECT FROM pg_proc routine
      WHERE routine.pronamespace <> 'pg_catalog'::regnamespace
        AND routine.provolatile <> 'i'
        AND routine.prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))
        AND lower(routine.proname) IN (SELECT word.text FROM word)
        AND query ~* ('(?<!\w)' || regexp_replace(routine.proname, '\W', '\\\&', 'g') || '"?\s*\('))
    OR EXISTS (
      SELECT FROM pg_class class
      WHERE class.relkind IN ('v', 'm')
        AND class.relnamespace NOT IN ('pg_catalog'::regnamespace, 'information_schema'::regnamespace)
        AND lower(class.relname) IN (SELECT word.text FROM word))
$$;


--
-- Name: names_to_locate(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.names_to_locate(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT unnest(lookup.names) FROM "snapshots".lookups(content) lookup
    EXCEPT
    SELECT unnest("snapshots".located_names(content.id)))
$$;


--
-- Name: naming(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.naming(table_id integer, data jsonb) RETURNS snapshots.type_and_title
    LANGUAGE plpgsql IMMUTABLE
    AS $$BEGIN 
    IF table_id = 1 THEN
      RETURN ROW(
        coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Article'),
        data ->> 'title'::text)::"snapshots".type_and_title;
    END IF;
  
    IF table_id = 2 THEN
      RETURN ROW(
        coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Section'),
        data ->> 'text'::text)::"snapshots".type_and_title;
    END IF;
  
    IF table_id = 3 THEN
      RETURN ROW(
        coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Setting'),
        data ->> 'name'::text)::"snapshots".type_and_title;
    END IF;
  
    IF table_id = 4 THEN
      RETURN ROW(
        coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Tag'),
        data ->> 'name'::text)::"snapshots".type_and_title;
    END IF;
  
    IF table_id = 5 THEN
      RETURN ROW(
        coalesce('{}'::jsonb ->> (data ->> NULL::text), 'article_tags_tag'),
        data ->> NULL::text)::"snapshots".type_and_title;
    END IF;
   RETURN NULL; END$$;


--
-- Name: needed_revisions(snapshots.pruning, int8multirange, integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.needed_revisions(job snapshots.pruning, spared_live int8multirange, of_table integer, of_key text, first_tick bigint) RETURNS TABLE(tick bigint)
    LANGUAGE sql STABLE
    AS $$
  -- The next snapshot starts from the revision that the last one covered.
  SELECT covered.tick
  FROM "snapshots".covered(of_table, of_key) covered
  WHERE covered.tick > 0
  UNION ALL
  SELECT laid.revision
  FROM "snapshots".overlay_record laid
  WHERE laid.table_id = of_table AND laid.key = of_key AND laid.revision IS NOT NULL
  UNION ALL
  SELECT published.revision
  FROM (
    SELECT publication.tick, publication.revision, publication.commit_id,
      lead(publication.commit_id) OVER (ORDER BY publication.tick) AS next_commit
    FROM "snapshots".publication
    WHERE publication.table_id = of_table AND publication.key = of_key AND publication.tick >= first_tick
  ) published
  WHERE CASE
    WHEN published.revision IS NULL THEN false
    WHEN NOT job.dry_run THEN true
    -- A dry run still finds the publications that its first phase would have removed.
    ELSE NOT "snapshots".publication_goes(job, spared_live, of_table, of_key, published.tick, published.revision,
      (SELECT commit.seq FROM "snapshots".commit WHERE commit.id = published.commit_id),
      (SELECT commit.seq FROM "snapshots".commit WHERE commit.id = published.next_commit)) END
$$;


--
-- Name: needs_adopting(snapshots.content_table, text, snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.needs_adopting(content snapshots.content_table, column_name text, stored_column snapshots.content_column) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT content.baseline_at IS NOT NULL
    AND column_name <> ALL (content.excluded)
    AND (
      stored_column.dropped IS NOT FALSE
      OR column_name = ANY (content.uncompared)
        AND column_name <> ALL (content.ignored)
        AND NOT content.fill ? column_name)
$$;


--
-- Name: needs_indexing(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.needs_indexing(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN content.active AND content.built_from <> "snapshots".fingerprint(content)
    THEN "snapshots".work_for(content) IS NULL ELSE false END
$$;


--
-- Name: new_column_fill(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.new_column_fill(content snapshots.content_table, column_name text) RETURNS text
    LANGUAGE plpgsql
    AS $_$
DECLARE
  added record;
  expression text;
  has_nulls boolean;
  fill_text text;
BEGIN
  SELECT * INTO added
  FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
  WHERE draft_column.name = column_name;

  IF added.missing IS NOT NULL AND NOT added.is_array THEN
    expression := quote_literal(added.missing);
  ELSIF added.default_sql ~ '^(''|-?[0-9]|true$|false$|ARRAY)' THEN
    IF added.missing IS NULL AND NOT added.required THEN
      EXECUTE format('SELECT EXISTS (SELECT FROM %s WHERE %I IS NULL)', "snapshots".draft_name(content), column_name)
      INTO has_nulls;
    END IF;
    IF has_nulls IS NOT TRUE THEN expression := added.default_sql; END IF;
  END IF;
  IF expression IS NULL THEN RETURN NULL; END IF;

  EXECUTE format('SELECT (%s)::%s::text', expression, added.type) INTO fill_text;
  RETURN fill_text;
END $_$;


--
-- Name: newly_owned_tables(snapshots.ownership[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.newly_owned_tables(earlier snapshots.ownership[]) RETURNS integer[]
    LANGUAGE sql STABLE
    AS $$
  SELECT array_agg(added.owned_table)
  FROM (
    SELECT owner_table, owner_columns, owner_match, owned_table, owned_columns, owned_match FROM "snapshots".ownership
    EXCEPT
    SELECT owner_table, owner_columns, owner_match, owned_table, owned_columns, owned_match FROM unnest(earlier)
  ) added
$$;


--
-- Name: newly_violated_columns(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.newly_violated_columns(of_table integer) RETURNS text[]
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
  newly_required text[] := ARRAY(
    SELECT stored_column.name
    FROM "snapshots".current_columns(of_table) stored_column
    WHERE NOT stored_column.required
    INTERSECT
    SELECT unnest("snapshots".required_columns(content)));
BEGIN
  IF newly_required = '{}' THEN RETURN newly_required; END IF;
  RETURN ARRAY(SELECT DISTINCT gap.name FROM "snapshots".nulls_on_live(content, newly_required) gap);
END $$;


--
-- Name: next_feed_commit(jsonb, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.next_feed_commit(place jsonb, cut bigint) RETURNS snapshots.feed_commit
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  fed "snapshots".feed_commit;
BEGIN
  IF place ? 'isSummary' THEN
    SELECT * INTO fed.seq, fed.committed_at FROM "snapshots".feed_start();
    fed.whole_tables := ARRAY(SELECT id FROM "snapshots".content_table WHERE active AND NOT is_link);
    RETURN fed;
  END IF;

  SELECT * INTO fed
  FROM "snapshots".feed_commit later
  WHERE later.seq > "snapshots".passed_seq(place)
    AND later.seq <= cut
    AND later.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.snapshots_commit', true)
  ORDER BY later.seq
  LIMIT 1;
  RETURN fed;
END $$;


--
-- Name: next_locator_name(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.next_locator_name(table_id integer) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('"snapshots_past".%I', 'next_locator_' || table_id)
$$;


--
-- Name: node_columns(snapshots.tree); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.node_columns(tree snapshots.tree) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ARRAY(SELECT DISTINCT unnest(tree.key_columns || tree.parent_columns || tree.referenced_columns) ORDER BY 1)
$$;


--
-- Name: node_sql(snapshots.tree, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.node_sql(tree snapshots.tree, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT array_to_string("snapshots".each(alias || '.%I', "snapshots".node_columns(tree) || '$key'::text), ', ')
$_$;


--
-- Name: nodes_sql(snapshots.tree, boolean, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.nodes_sql(tree snapshots.tree, on_live boolean, stand_in text DEFAULT NULL::text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".keyed_rows_sql(content, "snapshots".node_columns(tree)
    || CASE WHEN tree.is_declared THEN "snapshots".bookkeeping_columns(content) END, on_live, stand_in)
  FROM "snapshots".content(tree.table_id) content
$$;


--
-- Name: note_early_write(snapshots.content_table, oid, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.note_early_write(content snapshots.content_table, relation oid, at_tick bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  unknown text[] := "snapshots".unknown_columns(content, relation);
  query text := current_query();
  is_indirect boolean;
  all_sql text;
  new_columns jsonb := (
    SELECT jsonb_object_agg(attribute.attname, attribute.attnum)
    FROM pg_attribute attribute
    LEFT JOIN "snapshots".current_columns(content.id) known ON known.name = attribute.attname
    WHERE attribute.attrelid = relation
      AND (attribute.attname = ANY (unknown)
        OR content.relation = relation::bigint AND known.ordinal <> attribute.attnum));
BEGIN
  IF new_columns IS NULL THEN RETURN; END IF;
  is_indirect := "snapshots".names_indirect_reader(query);
  all_sql := "snapshots".with_generating_sql(query, relation);

  INSERT INTO "snapshots".early_write
    (table_id, tick, new_columns, unnamed_columns, reads_own_row_only, named_tables, read_tables)
  VALUES (
    content.id,
    at_tick,
    new_columns,
    ARRAY(
      SELECT name
      FROM unnest("snapshots".captured_columns(content, relation)) name
      WHERE NOT is_indirect AND "snapshots".mentions(all_sql, name) = 0),
    NOT is_indirect AND "snapshots".reads_own_row_only(content, relation, query) IS TRUE,
    "snapshots".tables_named_by(query),
    "snapshots".tables_read_by_migration(relation));

  -- To the instances that are still running, a column that they do not know is no pending change.
  UPDATE "snapshots".content_table
  SET uncompared = uncompared || unknown
  WHERE id IN (
    SELECT registered.id
    FROM "snapshots".content_table registered
    WHERE registered.id = content.id
      AND NOT registered.uncompared @> unknown
    FOR NO KEY UPDATE SKIP LOCKED);
END $$;


--
-- Name: note_failure(text, uuid, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.note_failure(its_name text, by_holder uuid, message text) RETURNS double precision
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".subscriber
  SET holder = NULL,
    held_until = clock_timestamp() + make_interval(secs => delay.seconds),
    failures = failures + 1,
    error = left(message, 500)
  FROM (
    SELECT least(0.25 * 2 ^ least(failed.failures, 8), 60)::double precision AS seconds
    FROM "snapshots".subscriber failed
    WHERE failed.name = its_name
  ) delay
  WHERE name = its_name
    AND holder = by_holder
  RETURNING delay.seconds
$$;


--
-- Name: note_losses(snapshots.lost_states[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.note_losses(losses snapshots.lost_states[], of_live boolean) RETURNS void
    LANGUAGE sql
    AS $$
  INSERT INTO "snapshots".loss AS noted (table_id, key, live, cuts, owned_cuts)
  SELECT coalesce(lost.owner_table, lost.table_id),
    coalesce(lost.owner_key, lost.key),
    stage.live,
    coalesce(range_agg(lost.cuts) FILTER (WHERE lost.owner_table IS NULL), '{}'),
    coalesce(range_agg(lost.cuts) FILTER (WHERE lost.owner_table IS NOT NULL), '{}')
  FROM unnest(losses) lost, (VALUES (false), (true)) stage(live)
  WHERE NOT isempty(lost.cuts)
    AND (stage.live = of_live OR stage.live AND NOT "snapshots".is_staged(lost.table_id))
  GROUP BY coalesce(lost.owner_table, lost.table_id), coalesce(lost.owner_key, lost.key), stage.live
  ON CONFLICT (table_id, key, live) DO UPDATE
  SET cuts = noted.cuts + excluded.cuts,
    owned_cuts = noted.owned_cuts + excluded.owned_cuts
$$;


--
-- Name: nulls_on_live(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.nulls_on_live(content snapshots.content_table, names text[]) RETURNS TABLE(key text, name text)
    LANGUAGE sql STABLE
    AS $$
  SELECT on_live.key, name
  FROM (SELECT DISTINCT key FROM "snapshots".publication WHERE table_id = content.id) published,
    "snapshots".state(content.id, published.key, true, 9223372036854775807) on_live,
    unnest(names) name
  WHERE content.staged
    AND names <> '{}'
    AND (content.fill || on_live.data) ->> name IS NULL
$$;


--
-- Name: numbered_columns(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.numbered_columns(of_table integer, is_renumbered boolean) RETURNS TABLE(name text, ordinal integer)
    LANGUAGE sql STABLE
    AS $$
  SELECT stored_column.name,
    CASE WHEN is_renumbered THEN (row_number() OVER (ORDER BY stored_column.ordinal))::integer
      ELSE stored_column.ordinal END
  FROM "snapshots".current_columns(of_table) stored_column
$$;


--
-- Name: numbers_sql(snapshots.tree, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.numbers_sql(tree snapshots.tree, nodes text, sibling_order text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    WITH RECURSIVE sorted AS MATERIALIZED (
      SELECT {node}, row_number() OVER (ORDER BY {sibling_order}, {key_columns}) AS "$place"
      FROM {nodes} node
    ), placed AS (
      SELECT {child}, ARRAY[child."$place"] AS "$trail"
      FROM sorted child
      WHERE NOT EXISTS (SELECT FROM sorted parent WHERE {is_child})
      UNION ALL
      SELECT {child}, parent."$trail" || child."$place"
      FROM placed parent
      JOIN sorted child ON {is_child}
    ), walked AS (
      SELECT {node}, row_number() OVER (ORDER BY node."$trail" || side.ending) AS "$step"
      FROM placed node, (VALUES (0), (9223372036854775807)) side(ending)
    )
    SELECT {node}, min(node."$step") AS "$left", max(node."$step") AS "$right"
    FROM walked node
    GROUP BY {node}
  $sql$, jsonb_build_object(
    'node', "snapshots".node_sql(tree, 'node'),
    'child', "snapshots".node_sql(tree, 'child'),
    'sibling_order', sibling_order,
    'key_columns', array_to_string("snapshots".each('node.%I', tree.key_columns), ', '),
    'nodes', nodes,
    'is_child', "snapshots".is_child_sql(tree)))
$_$;


--
-- Name: obey_tag(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.obey_tag(of_table integer, keys text[], tag jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table;
BEGIN
  IF tag ->> 'mode' IS DISTINCT FROM 'read-only' THEN
    PERFORM "snapshots".publish_rows(of_table, keys, tag -> 'author');
    RETURN;
  END IF;

  content := "snapshots".content(of_table);
  IF tag ? 'onLive' AND "snapshots".is_open_link(content) THEN RETURN; END IF;
  PERFORM "snapshots".fail('READ_ONLY_STAGE', concat(
    format('%s cannot be written outside the draft. ', content.type),
    CASE WHEN tag ? 'onLive' THEN "snapshots".staged_columns_hint(content, keys[1]) END,
    'Write inside StageService.run(''draft'', ...) or under @Stage(''draft'').'));
END $$;


--
-- Name: only_columns(jsonb, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.only_columns(data jsonb, names text[]) RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT coalesce(jsonb_object_agg(name, data -> name), '{}') FROM unnest(names) name
$$;


--
-- Name: batch; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.batch (
    id bigint NOT NULL,
    version bigint NOT NULL,
    created_at timestamp with time zone NOT NULL,
    published_at timestamp with time zone,
    name text NOT NULL,
    author jsonb
);


--
-- Name: open_batch(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.open_batch(batch_id bigint) RETURNS snapshots.batch
    LANGUAGE plpgsql
    AS $$
DECLARE
  opened "snapshots".batch;
BEGIN
  PERFORM "snapshots".lock_batch(batch_id);
  UPDATE "snapshots".batch SET version = nextval('"snapshots".clock') WHERE id = batch_id;

  SELECT * INTO opened FROM "snapshots".require_batch(batch_id);
  IF opened.published_at IS NOT NULL THEN
    PERFORM "snapshots".fail('REFUSED', format('Batch %s has been published. Create another one.', batch_id));
  END IF;
  RETURN opened;
END $$;


--
-- Name: open_feed_commit(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.open_feed_commit(by_author jsonb) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
  own_commit bigint := coalesce(
    nullif(current_setting('nestjs_snapshots.snapshots_commit', true), '')::bigint,
    "snapshots".commit_id(nextval('"snapshots".clock')));
BEGIN
  INSERT INTO "snapshots".feed_commit AS opened (id, author)
  VALUES (own_commit, by_author)
  ON CONFLICT (id) DO UPDATE SET author = excluded.author
  WHERE opened.author IS NULL AND excluded.author IS NOT NULL;
  RETURN own_commit;
END $$;


--
-- Name: order_live_siblings(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.order_live_siblings(content snapshots.content_table) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".arrange_live(content.id, NULL) WHERE content.config ? 'leftColumn'
$$;


--
-- Name: orphaned_by(snapshots.row_change[], snapshots.reference); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.orphaned_by(changes snapshots.row_change[], reference snapshots.reference) RETURNS SETOF snapshots.broken_reference
    LANGUAGE sql
    AS $$
  SELECT * FROM "snapshots".arrived_without_target(reference, changes, on_live => false)
  UNION
  SELECT orphan.*
  FROM (VALUES (false), (true)) stage(is_live), "snapshots".left_without_target(reference, changes, stage.is_live) orphan
  WHERE NOT "snapshots".leads_to_owner(reference)
    AND (NOT stage.is_live OR NOT "snapshots".is_staged(reference.target_table))
$$;


--
-- Name: orphaned_publications(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.orphaned_publications(of_table integer) RETURNS TABLE(since bigint, until bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT published.since, published.until
  FROM (
    SELECT publication.key, publication.revision, commit.seq AS since,
      lead(commit.seq) OVER (PARTITION BY publication.key ORDER BY publication.tick) AS until
    FROM "snapshots".publication
    JOIN "snapshots".commit ON commit.id = publication.commit_id
    WHERE publication.table_id = of_table
  ) published
  WHERE published.revision IS NOT NULL
    AND NOT EXISTS (SELECT FROM "snapshots".revision_at(of_table, published.key, published.revision))
$$;


--
-- Name: other_owners(snapshots.node[], snapshots.node, snapshots.node[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.other_owners(nodes snapshots.node[], root snapshots.node, inside snapshots.node[], limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  starts "snapshots".node[] := ARRAY(
    SELECT node
    FROM unnest(nodes) node
    WHERE (node.table_id, node.key) <> (root.table_id, root.key));
BEGIN
  RETURN (
    SELECT coalesce(
      jsonb_agg("snapshots".subject(owner.table_id, owner.key, owner.data) ORDER BY owner.table_id, owner.key), '[]')
    FROM unnest("snapshots".walk_up(starts, false, 9223372036854775807, limits, ARRAY[root])) node,
      "snapshots".revision_at(node.table_id, node.key, node.tick) owner
    WHERE NOT "snapshots".is_link(node.table_id)
      -- IS NOT TRUE keeps this a hash lookup. A join with an array could become a nested loop.
      AND ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(inside))) IS NOT TRUE
      AND "snapshots".may_see(owner.table_id, owner.data));
END $$;


--
-- Name: outcome_sql(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.outcome_sql(target oid) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".versioned_table_of(target);
  planned_values text;
BEGIN
  IF content.id IS NULL THEN RETURN format('SELECT *, NULL::text AS "$key" FROM %s', target::regclass); END IF;

  planned_values := (
    SELECT string_agg(
      "snapshots".planned_sql(draft_column.name, draft_column.type, format('draft.%I', draft_column.name)),
      ', ' ORDER BY draft_column.ordinal)
    FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column);

  RETURN "snapshots".render($sql$
    SELECT draft.*, {key} AS "$key"
    FROM {table} draft
    WHERE {key} NOT IN (SELECT step.key FROM {all_steps})
    UNION ALL
    SELECT {planned_values}, step.key
    FROM {inserts_and_updates}
    LEFT JOIN LATERAL (SELECT * FROM {table} draft WHERE {same_key} LIMIT 1) draft ON true
  $sql$, jsonb_build_object(
    'key', "snapshots".key_sql("snapshots".each('draft.%I::text', content.key_columns)) || ' COLLATE "C"',
    'table', "snapshots".draft_name(content),
    'all_steps', "snapshots".steps_sql(content, '{insert,update,delete}'),
    'planned_values', planned_values,
    'inserts_and_updates', "snapshots".steps_sql(content, '{insert,update}'),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'step')));
END $_$;


--
-- Name: outside_reference_warnings(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.outside_reference_warnings() RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT format('Rows of %s refer to %s by a foreign key. Once one is deleted in the draft, '
        'none can be saved for it, although it is still live. '
        'Give %s a soft delete, or the option stageDeletes: false.',
      string_agg(DISTINCT reference.referrer::regclass::text, ', '), target.type, target.type)
    FROM "snapshots".outside_references() reference, LATERAL (SELECT (reference.target).*) target
    WHERE target.delete_column IS NULL
    GROUP BY target.id, target.type
    ORDER BY target.id)
$$;


--
-- Name: outside_references(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.outside_references() RETURNS TABLE(target snapshots.content_table, referrer oid, name text, target_columns text[])
    LANGUAGE sql STABLE
    AS $$
  SELECT content, foreign_key.conrelid, foreign_key.conname::text,
    "snapshots".column_names(foreign_key.confrelid, foreign_key.confkey)
  FROM "snapshots".content_table content, "snapshots".draft_of(content) draft
  JOIN pg_constraint foreign_key ON foreign_key.confrelid = draft.relation AND foreign_key.contype = 'f'
  WHERE content.active AND content.staged AND "snapshots".stages_deletes(content)
    AND NOT EXISTS (
      SELECT FROM "snapshots".content_table other, "snapshots".draft_of(other) other_draft
      WHERE other.active AND NOT "snapshots".is_open_link(other)
        AND other_draft.relation = coalesce(pg_partition_root(foreign_key.conrelid), foreign_key.conrelid))
$$;


--
-- Name: over_live(snapshots.limits, text, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.over_live(limits snapshots.limits, locale text DEFAULT NULL::text, held snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.laying
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ROW(true, 9223372036854775807, held, locale, false, limits)::"snapshots".laying
$$;


--
-- Name: overlaid_records(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.overlaid_records(cut bigint) RETURNS SETOF snapshots.node
    LANGUAGE sql STABLE
    AS $$
  SELECT laid.table_id, laid.key, laid.revision
  FROM "snapshots".overlay_record laid
  WHERE cut < 0
    AND laid.overlay_id = -cut
$$;


--
-- Name: overlaid_tick(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.overlaid_tick(of_table integer, of_key text, overlay_cut bigint) RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  own_tick bigint;
  base record;
BEGIN
  SELECT laid.revision INTO own_tick
  FROM "snapshots".overlay_record laid
  WHERE (laid.table_id, laid.key, laid.overlay_id) = (of_table, of_key, -overlay_cut);
  IF FOUND THEN RETURN own_tick; END IF;

  base := "snapshots".base_of(true, overlay_cut);
  RETURN (SELECT below.tick FROM "snapshots".state(of_table, of_key, base.live, base.cut) below);
END $$;


--
-- Name: own_enum(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.own_enum(labels text[]) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
  enum_name text := format('"snapshots_past".%I', 'enum_' || left(md5(labels::text), 16));
BEGIN
  IF to_regtype(enum_name) IS NULL THEN
    EXECUTE format('CREATE TYPE %s AS ENUM (%s)', enum_name, array_to_string("snapshots".each('%L', labels), ', '));
  END IF;
  RETURN enum_name;
END $$;


--
-- Name: own_locale(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.own_locale(of_table integer, of_data jsonb) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT (content.fill || of_data) ->> (content.config ->> 'localeColumn')
  FROM "snapshots".content_table content
  WHERE content.id = of_table
    AND content.config ? 'localeColumn'
$$;


--
-- Name: owned_item_title(snapshots.snapshot_item); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.owned_item_title(item snapshots.snapshot_item) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN "snapshots".owned_title(item.table_id, item.key, false, coalesce(
    (SELECT commit.seq
      FROM "snapshots".snapshot
      JOIN "snapshots".commit ON commit.id = snapshot.commit_id
      WHERE snapshot.id = item.snapshot_id),
    -- The snapshot's transaction is still open.
    9223372036854775807));
END $$;


--
-- Name: owned_title(integer, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.owned_title(of_table integer, of_key text, live boolean, cut bigint) RETURNS text
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  source jsonb := ("snapshots".content(of_table)).config -> 'titleFrom';
  of_property text;
  reached "snapshots".revision[] := ARRAY(SELECT owner FROM "snapshots".head(of_table, of_key) owner);
BEGIN
  -- At the point, the record may have pointed at other records than it does now.
  IF EXISTS (SELECT FROM "snapshots".state(of_table, of_key, live, cut)) THEN
    reached := ARRAY(SELECT owner FROM "snapshots".state(of_table, of_key, live, cut) owner);
  END IF;

  FOREACH of_property IN ARRAY "snapshots".texts(source -> 'path') LOOP
    reached := ARRAY(
      SELECT owned
      FROM unnest(reached) WITH ORDINALITY owner,
        "snapshots".maybe_owned(owner.table_id, owner.data) candidate,
        "snapshots".state(candidate.table_id, candidate.key, live, cut) owned
      WHERE owned.data @> candidate.must
        AND (owned.alive OR NOT owner.alive)
        AND of_property = (SELECT ownership.property FROM "snapshots".ownership WHERE ownership.id = candidate.ownership)
        AND "snapshots".may_see(owned.table_id, owned.data)
      -- By length first, so that numbers sort as numbers.
      ORDER BY owner.ordinality, owned.alive DESC, length(owned.key), owned.key);
  END LOOP;

  RETURN (
    SELECT named.data ->> (source ->> 'column')
    FROM unnest(reached) WITH ORDINALITY named
    WHERE named.data ->> (source ->> 'column') <> ''
      AND ("snapshots".sees_all() OR source ->> 'column' <> ALL ("snapshots".hidden_columns(named.table_id)))
    ORDER BY named.ordinality
    LIMIT 1);
END $$;


--
-- Name: owner_tables(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.owner_tables(of_table integer) RETURNS integer[]
    LANGUAGE sql STABLE
    AS $$
  WITH RECURSIVE above(id) AS (
    SELECT of_table
    UNION
    SELECT ownership.owner_table
    FROM above
    JOIN "snapshots".ownership ownership ON ownership.owned_table = above.id
  )
  SELECT ARRAY(SELECT id FROM above WHERE id <> of_table)
$$;


--
-- Name: pair_rule_parts(pg_index); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pair_rule_parts(rule pg_index) RETURNS TABLE(value_sql text, clash_sql text)
    LANGUAGE sql STABLE
    AS $$
  SELECT
    format('(%s)%s AS part_%s',
      pg_get_indexdef(rule.indexrelid, place, true),
      ' COLLATE ' || nullif(rule.indcollation[place - 1], 0)::regcollation,
      place),
    "snapshots".render(
      CASE
        WHEN rule.indnullsnotdistinct
          THEN '(one.{part} {operator} other.{part} OR num_nulls(one.{part}, other.{part}) = 2)'
        ELSE 'one.{part} {operator} other.{part}' END,
      jsonb_build_object(
        'part', 'part_' || place,
        'operator', format('OPERATOR(%s.%s)', clash.oprnamespace::regnamespace, clash.oprname)))
  FROM generate_series(1, rule.indnkeyatts) place
  JOIN pg_operator clash ON clash.oid = coalesce(
    (SELECT exclusion.conexclop[place]
      FROM pg_constraint exclusion
      WHERE exclusion.conrelid = rule.indrelid AND exclusion.conindid = rule.indexrelid AND rule.indisexclusion
      LIMIT 1),
    -- Strategy 3 of a B-tree is equality.
    (SELECT member.amopopr
      FROM pg_opclass class
      JOIN pg_amop member ON member.amopfamily = class.opcfamily
      WHERE class.oid = rule.indclass[place - 1]
        AND (member.amoplefttype, member.amoprighttype, member.amopstrategy) = (class.opcintype, class.opcintype, 3)))
$$;


--
-- Name: pair_rules(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pair_rules(content snapshots.content_table) RETURNS SETOF pg_index
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN QUERY
    SELECT rule.*
    FROM "snapshots".draft_of(content) draft
    JOIN pg_index rule ON rule.indrelid = draft.relation
    WHERE CASE
      WHEN NOT rule.indisvalid THEN false
      WHEN rule.indisexclusion OR rule.indisunique AND NOT "snapshots".is_enforced_on_live(content, rule)
        THEN "snapshots".columns_read_by_index(rule.indexrelid) <@ "snapshots".judged_columns(content)
      END;
END $$;


--
-- Name: parents(integer, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.parents(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS TABLE(table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT parent.table_id, parent.key, parent.tick, parent.data, candidate.ownership, candidate.held_by_owned
  FROM "snapshots".maybe_owners(of_table, of_data) candidate,
    "snapshots".state(candidate.table_id, candidate.key, live, cut) parent
  WHERE parent.alive
    AND parent.data @> candidate.must
$$;


--
-- Name: park(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.park(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  chosen record;
BEGIN
  -- One column for each unique index: if possible not a foreign key, and then if possible one that takes null.
  FOR chosen IN
    SELECT DISTINCT ON (unique_index.indexrelid) content, spare.column_name, spare.value_sql, index_columns
    FROM "snapshots".content_table content
    JOIN pg_index unique_index
      ON unique_index.indrelid = to_regclass("snapshots".draft_name(content))
      AND unique_index.indisunique
    CROSS JOIN "snapshots".columns_read_by_index(unique_index.indexrelid) index_columns
    CROSS JOIN "snapshots".spare_values(content) spare
    WHERE content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'update')
      AND spare.column_name = ANY (index_columns)
      AND spare.value_sql IS NOT NULL
    ORDER BY unique_index.indexrelid, spare.is_reference, spare.required
  LOOP
    -- A spare value is no revision. The plan overwrites it, and that is captured.
    PERFORM set_config('nestjs_snapshots.snapshots_muted', (chosen.content).id::text, true);
    PERFORM "snapshots".park_column(plan, chosen.content, chosen.column_name, chosen.value_sql, chosen.index_columns);
  END LOOP;
  PERFORM set_config('nestjs_snapshots.snapshots_muted', '', true);
END $$;


--
-- Name: park_column(snapshots.step[], snapshots.content_table, text, text, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.park_column(plan snapshots.step[], content snapshots.content_table, column_name text, spare_value_sql text, index_columns text[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    UPDATE {table} draft
    SET {column} = {spare_value}
    FROM (SELECT step.*, (row_number() OVER ())::integer AS place FROM {updates}) step
    WHERE {same_key}
      AND step.data ? {name}
      AND ({value_changes})
  $sql$, jsonb_build_object(
    'table', "snapshots".draft_name(content),
    'column', quote_ident(column_name),
    'spare_value', spare_value_sql,
    'updates', "snapshots".steps_sql(content, '{update}'),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'step'),
    'name', quote_literal(column_name),
    'value_changes', (
      SELECT string_agg(format('draft.%I::text IS DISTINCT FROM step.data ->> %L', indexed, indexed), ' OR ')
      FROM unnest(index_columns) indexed)))
  USING plan;
END $_$;


--
-- Name: partitions_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.partitions_of(relation oid) RETURNS SETOF oid
    LANGUAGE sql STABLE
    AS $$
  SELECT relation
  UNION
  SELECT part.relid::oid FROM pg_partition_tree(relation) part
$$;


--
-- Name: passed_seq(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.passed_seq(place jsonb) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT (place ->> 'seq')::bigint - (place ? 'table' AND NOT place ? 'isSummary')::integer
$$;


--
-- Name: passed_through(integer, text, bigint, bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.passed_through(of_table integer, of_key text, from_cut bigint, to_cut bigint, limits snapshots.limits) RETURNS TABLE(subject jsonb, owner jsonb, after_tick bigint, last_tick bigint)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN QUERY
    WITH RECURSIVE passed(table_id, key, tick, owner, after_tick, last_tick) AS (
      -- The search starts from the graph at both cuts. These rows have no owner, and are not returned.
      SELECT node.*, NULL::jsonb, NULL::bigint, NULL::bigint
      FROM unnest(
        "snapshots".visible_graph(of_table, of_key, false, from_cut, limits)
        || "snapshots".visible_graph(of_table, of_key, false, to_cut, limits)) node
      UNION
      -- Records that are deleted at the second cut, and between the cuts named one found so far as their owner.
      SELECT candidate.table_id, candidate.key COLLATE "C", last_inside.tick,
        "snapshots".subject(parent.table_id, parent.key, parent.data), at_start.tick, at_end.tick
      FROM passed,
        "snapshots".revision_at(passed.table_id, passed.key, passed.tick) parent,
        "snapshots".maybe_owned(parent.table_id, parent.data) candidate
        LEFT JOIN LATERAL "snapshots".state(candidate.table_id, candidate.key, false, from_cut) at_start ON true,
        "snapshots".state(candidate.table_id, candidate.key, false, to_cut) at_end,
        LATERAL (
          SELECT revision.tick
          FROM "snapshots".revision revision
          WHERE revision.table_id = candidate.table_id AND revision.key = candidate.key
            AND revision.tick > coalesce(at_start.tick, -1)
            AND revision.tick < at_end.tick
            AND revision.alive
            AND revision.data @> candidate.must
            AND "snapshots".may_see(revision.table_id, revision.data)
          ORDER BY revision.tick DESC
          LIMIT 1) last_inside
      WHERE candidate.held_by_owned AND NOT at_end.alive
    )
    SELECT "snapshots".subject(revision.table_id, revision.key, revision.data),
      passed.owner, passed.after_tick, passed.last_tick
    FROM passed,
      "snapshots".revision_at(passed.table_id, passed.key, passed.tick) revision
    WHERE passed.owner IS NOT NULL;
END $$;


--
-- Name: passing_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.passing_columns(content snapshots.content_table, draft_table oid) RETURNS TABLE(first_name text, name text, replaces boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT DISTINCT noted.key, draft_column.name, (stored_column.ordinal <> draft_column.ordinal) IS TRUE
  FROM "snapshots".early_write note
  CROSS JOIN jsonb_each_text(note.new_columns) noted
  LEFT JOIN "snapshots".columns_of(draft_table) draft_column ON draft_column.ordinal = noted.value::integer
  LEFT JOIN "snapshots".content_column stored_column
    ON (stored_column.table_id, stored_column.name) = (content.id, draft_column.name)
  WHERE note.table_id = content.id
    -- A restored table may number its columns anew.
    AND content.relation = draft_table::bigint
    AND noted.key NOT IN (SELECT present.name FROM "snapshots".columns_of(draft_table) present)
$$;


--
-- Name: past_bookkeeping_sql(snapshots.content_table, snapshots.content_column, text, boolean, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.past_bookkeeping_sql(content snapshots.content_table, stored_column snapshots.content_column, alias text, live boolean, cut text, laid text DEFAULT NULL::text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  tree "snapshots".tree;
  nodes text;
BEGIN
  IF stored_column.name <> ALL ("snapshots".bookkeeping_columns(content)) THEN RETURN NULL; END IF;
  tree := "snapshots".bookkept_tree(content);
  IF tree.table_id IS NULL THEN RETURN NULL; END IF;

  nodes := "snapshots".past_nodes_sql(tree, live, cut, laid);
  IF stored_column.name = tree.path_column THEN
    RETURN format('%s::%s%s', "snapshots".path_sql(tree, nodes, alias), stored_column.read_type, stored_column.collated);
  END IF;

  RETURN "snapshots".render($sql$
    ((SELECT jsonb_object_agg(numbered."$key", numbered.{side}) FROM ({numbers}) numbered) ->> {alias}."$key")::{type}
  $sql$, jsonb_build_object(
    'side', CASE stored_column.name WHEN tree.left_column THEN '"$left"' ELSE '"$right"' END,
    'numbers', "snapshots".numbers_sql(tree, nodes, "snapshots".arrival_order_sql(tree)),
    'alias', alias,
    'type', stored_column.read_type));
END $_$;


--
-- Name: past_closure_sql(snapshots.content_table, boolean, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.past_closure_sql(content snapshots.content_table, live boolean, cut text, laid text DEFAULT NULL::text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
  nodes text;
BEGIN
  IF (live AND content.staged AND tree.closure_table = content.id) IS NOT TRUE THEN RETURN NULL; END IF;

  nodes := "snapshots".past_nodes_sql(tree, live, cut, laid);
  RETURN (
    SELECT format('SELECT %s FROM (%s) wanted',
      string_agg(
        "snapshots".render('{value}::{type} AS {name}', jsonb_build_object(
          'value', CASE
            WHEN stored_column.name = ANY (tree.descendant_columns || tree.ancestor_columns)
              THEN format('wanted.%I', stored_column.name)
            ELSE 'NULL' END,
          'type', stored_column.read_type || stored_column.collated,
          'name', quote_ident(stored_column.name))),
        ', ' ORDER BY stored_column.ordinal),
      "snapshots".closure_sql(tree, nodes, nodes))
    FROM "snapshots".current_columns(content.id) stored_column);
END $$;


--
-- Name: past_live_closure_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.past_live_closure_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT *
    FROM ({closure}) closure
    WHERE $2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2))
  $sql$, jsonb_build_object('closure', closure_sql))
  FROM "snapshots".past_closure_sql(content, true, '$1') closure_sql
  WHERE closure_sql IS NOT NULL
$_$;


--
-- Name: past_nodes_sql(snapshots.tree, boolean, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.past_nodes_sql(tree snapshots.tree, live boolean, cut text, laid text DEFAULT NULL::text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    SELECT {node}, revision.tick AS "$tick", revision.data AS "$data"
    FROM {locator} locator, {revision} revision
    WHERE CASE WHEN revision.present THEN md5({located_values}::text)::uuid = locator."$digest" END
  )$sql$, jsonb_build_object(
    'node', "snapshots".node_sql(tree, 'locator'),
    'locator', "snapshots".locator_name(tree.table_id),
    'revision', "snapshots".render(
      CASE WHEN laid IS NULL THEN '"snapshots".state({table_id}, locator."$key", {live}, {cut})' ELSE $sql$LATERAL (
        SELECT * FROM "snapshots".state({table_id}, locator."$key", {live}, {cut}) WHERE NOT {laid} ? locator."$key"
        UNION ALL
        SELECT * FROM "snapshots".revision_at({table_id}, locator."$key", ({laid} ->> locator."$key")::bigint)
      )$sql$ END,
      jsonb_build_object('table_id', tree.table_id, 'live', live, 'cut', cut, 'laid', laid)),
    'located_values', "snapshots".located_sql("snapshots".content(tree.table_id), 'revision')))
$_$;


--
-- Name: past_revision_sql(snapshots.content_table, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.past_revision_sql(content snapshots.content_table, live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render(CASE WHEN live AND content.staged THEN $sql$
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = {table_id}
      AND revision.key = locator."$key"
      AND revision.tick = CASE WHEN $1 < 0 THEN "snapshots".overlaid_tick({table_id}, locator."$key", $1) ELSE (
        SELECT publication.revision
        FROM "snapshots".publication publication
        WHERE publication.table_id = {table_id}
          AND publication.key = locator."$key"
          AND publication.tick <= $1
          AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = publication.commit_id) <= $1
        ORDER BY publication.tick DESC
        LIMIT 1) END
    LIMIT 1
  $sql$ WHEN live THEN $sql$
    SELECT revision.data, revision.present
    FROM "snapshots".state({table_id}, locator."$key", false, $1) revision
  $sql$ ELSE $sql$
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = {table_id}
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  $sql$ END, jsonb_build_object('table_id', content.id))
$_$;


--
-- Name: past_rows_sql(snapshots.content_table, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.past_rows_sql(content snapshots.content_table, live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT {columns}
    FROM {locator} locator, LATERAL ({revision_at_cut}) revision
    WHERE CASE WHEN revision.present THEN md5({located_values}::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable({live}, $1, $2)))
      AND (true OR locator.{built})
  $sql$, jsonb_build_object(
    'built', "snapshots".built_column(content),
    'columns', string_agg(
      CASE
        WHEN stored_column.located AND stored_column.fits AND stored_column.labels IS NULL
          THEN format('locator.%I', stored_column.name)
        ELSE coalesce(
          "snapshots".past_bookkeeping_sql(content, stored_column, 'locator', live, '$1'),
          "snapshots".value_sql(content, stored_column, 'revision')) END,
      ', ' ORDER BY stored_column.ordinal),
    'locator', "snapshots".locator_name(content.id),
    'revision_at_cut', "snapshots".past_revision_sql(content, live),
    'located_values', "snapshots".located_sql(content, 'revision'),
    'live', live::text))
  FROM "snapshots".current_columns(content.id) stored_column
$_$;


--
-- Name: path_sql(snapshots.tree, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.path_sql(tree snapshots.tree, nodes text, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    SELECT string_agg(concat_ws('_', {ids}) || '.', '' ORDER BY ancestor."$height" DESC)
    FROM {line} ancestor
    WHERE NOT ancestor."$is_repeat"
  )$sql$, jsonb_build_object(
    'ids', array_to_string("snapshots".each('ancestor.%I::text COLLATE "default"', tree.referenced_columns), ', '),
    'line', "snapshots".line_sql(tree, nodes, alias)))
$_$;


--
-- Name: pending_page(integer[], text[], integer, text, integer, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pending_page(tables integer[], types text[], after_table integer, after_key text, max_rows integer, locale text DEFAULT NULL::text, limits snapshots.limits DEFAULT NULL::snapshots.limits) RETURNS TABLE(subject jsonb, state text)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  sees_all boolean := "snapshots".sees_all();
BEGIN
  RETURN QUERY
    SELECT "snapshots".subject(head.table_id, head.key, head.data), pending.state
    FROM (
      SELECT *
      FROM "snapshots".pending_records(tables, '{draft,modified,deleted}') listed
      WHERE (listed.table_id, listed.key) > (after_table, after_key)
      ORDER BY listed.table_id, listed.key
    ) pending, "snapshots".revision_at(pending.table_id, pending.key, pending.tick) head
    WHERE (sees_all OR "snapshots".may_see(head.table_id, head.data))
      AND (types IS NULL OR ("snapshots".naming(head.table_id, head.data)).type = ANY (types))
      AND CASE
        WHEN locale IS NULL THEN true
        WHEN pending.state <> 'modified' THEN NOT "snapshots".is_of_other_locale(head.table_id, head.data, locale)
        ELSE "snapshots".draft_differs_from(head.table_id, head.key, true, 9223372036854775807, locale, limits) END
    ORDER BY pending.table_id, pending.key
    LIMIT max_rows;
END $$;


--
-- Name: pending_records(integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pending_records(tables integer[], states text[]) RETURNS SETOF snapshots.pending_record
    LANGUAGE plpgsql STABLE ROWS 10
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  wants_modified boolean := 'modified' = ANY (states);
  searched integer[] := CASE WHEN wants_modified THEN "snapshots".tables_below(tables) ELSE tables END;
  unmatched "snapshots".unmatched_record[] := ARRAY(SELECT member FROM "snapshots".unmatched_records(searched) member);
BEGIN
  RETURN QUERY
    SELECT member.table_id, member.key, member.draft_tick, own.state
    FROM unnest(unmatched) member,
      LATERAL (VALUES (CASE WHEN NOT member.alive THEN 'deleted' WHEN member.live_tick IS NULL THEN 'draft' END))
        own(state)
    WHERE member.table_id = ANY (tables)
      AND own.state = ANY (states);

  IF NOT wants_modified THEN RETURN; END IF;
  RETURN QUERY
    SELECT node.table_id, node.key, node.tick, 'modified'::text
    FROM unnest("snapshots".graphs_with(unmatched)) node, "snapshots".state(node.table_id, node.key, true, 9223372036854775807) on_live
    WHERE node.table_id = ANY (tables);
END $$;


--
-- Name: pending_since(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pending_since(head snapshots.revision) RETURNS bigint
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  latest "snapshots".publication;
BEGIN
  IF NOT "snapshots".is_staged(head.table_id) OR "snapshots".is_closure(head.table_id) THEN RETURN 9223372036854775807; END IF;

  SELECT * INTO latest
  FROM "snapshots".publication
  WHERE publication.table_id = head.table_id AND publication.key = head.key
  ORDER BY publication.tick DESC
  LIMIT 1;
  RETURN coalesce(latest.revision, CASE WHEN head.alive THEN coalesce(latest.tick, 0) ELSE 9223372036854775807 END);
END $$;


--
-- Name: pending_states(integer, bigint, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pending_states(of_table integer, since bigint, left_out text[]) RETURNS SETOF jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT state.data
  FROM "snapshots".content(of_table) content
  CROSS JOIN LATERAL (
    SELECT array_agg(stored_column.name) AS names
    FROM "snapshots".content_column stored_column
    WHERE stored_column.table_id = of_table
      AND stored_column.name <> ALL (content.ignored || content.excluded || left_out)) compared
  CROSS JOIN (
    SELECT revision.key, revision.tick, revision.alive, revision.data,
      lead(revision.tick, 1, 9223372036854775807) OVER (PARTITION BY revision.key ORDER BY revision.tick) AS replaced_at
    FROM "snapshots".revision revision
    WHERE revision.table_id = of_table) drafted
  LEFT JOIN LATERAL "snapshots".state(of_table, drafted.key, true, 9223372036854775807) on_live ON true
  CROSS JOIN LATERAL (VALUES (drafted.data), (on_live.data)) state(data)
  WHERE content.staged
    AND drafted.replaced_at >= since
    AND state.data IS NOT NULL
    AND CASE
      WHEN on_live.tick IS NULL THEN drafted.alive
      WHEN on_live.tick >= drafted.tick THEN false
      WHEN NOT drafted.alive THEN true
      ELSE EXISTS (
        SELECT FROM unnest(compared.names) name
        -- A column that was dropped before this revision is only in the older one.
        WHERE drafted.data ? name
          AND drafted.data ->> name IS DISTINCT FROM (content.fill || on_live.data) ->> name) END
$$;


--
-- Name: pin(boolean, bigint, bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin(live boolean, cut bigint, of_commit bigint, for_graph boolean DEFAULT false) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
BEGIN
  cut := "snapshots".sealed_cut(cut, of_commit);

  PERFORM "snapshots".settle();
  IF NOT for_graph THEN PERFORM "snapshots".readable(live, cut); END IF;
  RETURN jsonb_build_object(
    'live', live,
    'cut', cut::text,
    'wal', "snapshots".wal_position());
END $$;


--
-- Name: pin_before(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_before(of_table integer, of_key text) RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT "snapshots".pin(
    false,
    (
      SELECT "snapshots".cut_before(deletion)
      FROM "snapshots".revisions_while_deleted(latest.table_id, latest.key) deletion
      ORDER BY deletion.tick
      LIMIT 1),
    NULL,
    for_graph => true)
  FROM "snapshots".require(of_table, of_key) latest
$$;


--
-- Name: pin_release(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_release(release_id bigint) RETURNS jsonb
    LANGUAGE sql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  SELECT "snapshots".pin("snapshots".reads_live(release.live, release.cut), release.cut, release.commit_id)
    || jsonb_build_object('fits', NOT EXISTS (
      SELECT FROM "snapshots".content_table content, "snapshots".current_columns(content.id) stored_column
      WHERE content.active
        AND NOT stored_column.fits))
  FROM "snapshots".release_view release
  WHERE release.id = release_id
$$;


--
-- Name: pin_snapshot(bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_snapshot(snapshot_id bigint, for_graph boolean DEFAULT false) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  of_commit bigint := (SELECT snapshot.commit_id FROM "snapshots".snapshot snapshot WHERE snapshot.id = snapshot_id);
BEGIN
  IF of_commit IS NULL AND for_graph THEN
    SELECT pruned.commit_id INTO of_commit FROM "snapshots".pruned_snapshot pruned WHERE pruned.id = snapshot_id;
  END IF;
  IF of_commit IS NOT NULL THEN RETURN "snapshots".pin(false, NULL, of_commit, for_graph); END IF;

  IF snapshot_id < (SELECT upper(installation.pruned_draft) FROM "snapshots".installation installation) THEN
    PERFORM "snapshots".fail('PRUNED', format('Snapshot %s has been pruned, if it ever existed. Read a later one. '
      'To keep a snapshot through pruning, pin it.', snapshot_id));
  END IF;
  RETURN NULL;
END $$;


--
-- Name: pin_time(timestamp with time zone, boolean, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_time(moment timestamp with time zone, live boolean, for_graph boolean DEFAULT false) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  -- A JavaScript date stands for a whole millisecond.
  ending timestamptz := moment + interval '1 millisecond';
  cut bigint;
BEGIN
  IF ending > clock_timestamp() + interval '2 seconds' THEN
    PERFORM "snapshots".fail('INVALID_POINT', format('%s lies in the future. Give a time that has passed, '
      'or read ''draft'' or ''live''.', to_json(moment)));
  END IF;

  -- The application's clock may run a little ahead, and a point must not change once it has been read.
  PERFORM pg_sleep_until(ending), "snapshots".settle();

  PERFORM "snapshots".require_moment_in_view(ending);

  cut := "snapshots".cut_before(ending);
  IF cut IS NULL THEN
    PERFORM "snapshots".fail('INVALID_POINT', format('%s lies before history began, at %s. Give a later time.',
      to_json(moment), (SELECT to_json(min(committed_at)) FROM "snapshots".commit)));
  END IF;
  RETURN "snapshots".pin(live, cut, NULL, for_graph);
END $$;


--
-- Name: plain_update_path_sql(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plain_update_path_sql(content snapshots.content_table, relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    INSERT INTO "snapshots".revision (
      tick, commit_id, table_id, version, alive, present, action, key, author, context_number, data)
    SELECT v_tick, v_commit, {table_id}, change.version, change.alive, change.present, change.action, change.key,
      v_tag -> 'author', (v_tag #>> '{context,number}')::integer,
      CASE WHEN change.relocated THEN "snapshots".locate_{table_id}(change.key, change.data) ELSE change.data END
    FROM ({changes}) change;
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'changes', "snapshots".changes_sql(content, "snapshots".touched_rows_sql(content, relation, 'UPDATE'))))
$_$;


--
-- Name: plain_walk_sql(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plain_walk_sql(step text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL ({step}) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM graph node
    LIMIT small
  $sql$, jsonb_build_object('step', step))
$_$;


--
-- Name: plan_choice(jsonb, integer, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_choice(request jsonb, max_items integer, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  choices "snapshots".chosen[] := "snapshots".choices_from(request -> 'choices');
  laying "snapshots".laying := "snapshots".laying_of(request, limits);
  wishes "snapshots".wish[] := "snapshots".checked_wishes(choices, '{}', laying);
  changed "snapshots".node[] := ARRAY(
    SELECT DISTINCT (wish.table_id, wish.key, tick)::"snapshots".node
    FROM unnest(wishes) wish, unnest(ARRAY[wish.wanted_tick, wish.base_tick]) tick
    WHERE wish.differs AND tick IS NOT NULL);
  inside "snapshots".node[] := changed
    || "snapshots".graph((choices[1]).table_id, (choices[1]).key, false, 9223372036854775807, limits);
BEGIN
  RETURN "snapshots".describe_choice(choices[1], "snapshots".lay(wishes, laying), max_items) || jsonb_build_object(
    'otherOwners', "snapshots".other_owners(changed, (0, '', 0), inside, limits),
    'conflicts', ARRAY(
      SELECT DISTINCT "snapshots".shown_subject(conflict.table_id, conflict.key, NULL)
      FROM unnest("snapshots".conflicts_of(wishes)) conflict
      LIMIT max_items));
END $$;


--
-- Name: plan_live_restore(boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_live_restore(live boolean, cut bigint, OUT changes snapshots.node[], OUT plan snapshots.step[]) RETURNS record
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  SELECT
    array_agg((logged.table_id, logged.key, CASE WHEN wanted.alive THEN wanted.tick END)::"snapshots".node),
    array_agg((
      logged.table_id,
      logged.key,
      NULL,
      CASE WHEN wanted.alive IS NOT TRUE THEN 'DELETED' WHEN published.alive THEN 'MODIFIED' ELSE 'RESTORED' END,
      coalesce(wanted.data, published.data))::"snapshots".step)
  INTO changes, plan
  FROM (SELECT DISTINCT * FROM "snapshots".maybe_different(true, 9223372036854775807, live, cut) ORDER BY 1, 2) logged
  LEFT JOIN LATERAL "snapshots".state(logged.table_id, logged.key, true, 9223372036854775807) published ON true
  LEFT JOIN LATERAL "snapshots".state(logged.table_id, logged.key, live, cut) wanted ON true
  WHERE logged.table_id = ANY (ARRAY(
      SELECT content.id FROM "snapshots".content_table content WHERE content.active AND content.staged))
    AND NOT "snapshots".is_closure(logged.table_id)
    AND CASE
      WHEN published.tick = wanted.tick THEN false
      WHEN published.alive AND wanted.alive THEN NOT "snapshots".same(logged.table_id, published.data, wanted.data)
      ELSE published.alive OR wanted.alive END;
END $$;


--
-- Name: plan_publish(snapshots.rooted_comparison[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_publish(compared snapshots.rooted_comparison[]) RETURNS snapshots.publish_plan
    LANGUAGE plpgsql IMMUTABLE
    AS $$
DECLARE
  plan "snapshots".publish_plan;
BEGIN
  SELECT
    array_agg((member.table_id, member.key, CASE WHEN member.alive THEN member.draft_tick END)::"snapshots".node),
    array_agg((member.table_id, member.key, member.live_tick)::"snapshots".node)
      FILTER (WHERE member.live_tick IS NOT NULL),
    array_agg(DISTINCT member.root)
  INTO plan.changes, plan.replaced, plan.changed_roots
  FROM unnest(compared) member
  WHERE member.differs;

  plan.staying := ARRAY(
    SELECT (member.table_id, member.key, NULL)::"snapshots".node
    FROM unnest(compared) member
    WHERE member.alive AND NOT member.left_graph);
  RETURN plan;
END $$;


--
-- Name: plan_rollback(snapshots.node, snapshots.node[], snapshots.node[], boolean, bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_rollback(root snapshots.node, past snapshots.node[], later snapshots.node[], live boolean, cut bigint, limits snapshots.limits) RETURNS snapshots.step[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  inside "snapshots".node[] := past || later;
  independent "snapshots".node[] := "snapshots".independent_records(root, later, inside, live, cut);
  kept "snapshots".node[] := "snapshots".walk_down(independent, false, 9223372036854775807, limits, past || root);
  staying "snapshots".node[] := kept || "snapshots".left_with_soft_deleted(root, past, later, limits);
BEGIN
  RETURN ARRAY(
    SELECT planned.step
    FROM (
      -- A record of the past graph gets the data that it had.
      SELECT "snapshots".step_to(latest, "snapshots".wanted(at_point, live, cut)) AS step
      FROM unnest(past) node,
        "snapshots".head(node.table_id, node.key) latest,
        "snapshots".revision_at(node.table_id, node.key, node.tick) at_point
      WHERE latest.tick <> node.tick

      UNION ALL
      -- A later record goes, unless it survives.
      SELECT "snapshots".step_to(latest, NULL)
      FROM unnest(later) node,
        "snapshots".revision_at(node.table_id, node.key, node.tick) latest
      WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(staying))) IS NOT TRUE

      UNION ALL
      -- A survivor that points at the graph, or at a record that goes, must let go of it.
      SELECT "snapshots".step_to(latest, CASE WHEN NOT "snapshots".is_link(latest.table_id)
        THEN coalesce("snapshots".home_of(latest, live, cut, inside), "snapshots".detached(latest, held.ownerships)) END)
      FROM unnest(kept) node,
        "snapshots".revision_at(node.table_id, node.key, node.tick) latest,
        LATERAL (
          SELECT array_agg(parent.ownership) AS ownerships
          FROM "snapshots".parents(latest.table_id, latest.data, false, 9223372036854775807) parent
          WHERE parent.held_by_owned
            AND ((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(inside))) IS TRUE
            AND ((parent.table_id, parent.key) IN (SELECT table_id, key FROM unnest(kept))) IS NOT TRUE) held
      WHERE held.ownerships IS NOT NULL

      -- Keeps the filter below out of the branches, where it would call step_to a second time.
      OFFSET 0
    ) planned
    WHERE (planned.step).table_id IS NOT NULL);
END $$;


--
-- Name: plan_undelete(integer, text, snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_undelete(of_table integer, of_key text, plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  deleting_commits bigint[] := "snapshots".deleting_commits(of_table, of_key);
  undoing "snapshots".step[];
BEGIN
  undoing := ARRAY(
    SELECT step
    FROM unnest(plan) step,
      "snapshots".head(step.table_id, step.key) head
    WHERE step.action = 'RESTORED'
      OR step.action = 'MODIFIED' AND head.commit_id = ANY (deleting_commits));
  RETURN undoing || "snapshots".lost_links(undoing);
END $$;


--
-- Name: plan_unpublish(snapshots.rooted_comparison[], integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_unpublish(compared snapshots.rooted_comparison[], tables integer[], keys text[]) RETURNS snapshots.publish_plan
    LANGUAGE plpgsql IMMUTABLE
    AS $$
DECLARE
  plan "snapshots".publish_plan;
BEGIN
  SELECT
    array_agg((member.table_id, member.key, NULL)::"snapshots".node),
    array_agg((member.table_id, member.key, member.live_tick)::"snapshots".node),
    array_agg(member.root)
  INTO plan.changes, plan.replaced, plan.changed_roots
  FROM unnest(compared) member
  WHERE member.table_id = tables[member.root] AND member.key = keys[member.root]
    AND member.live_tick IS NOT NULL;
  RETURN plan;
END $$;


--
-- Name: planned_sql(text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.planned_sql(column_name text, column_type text, alternative text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".render(
    'CASE WHEN step.data ? {name} THEN (step.data ->> {name})::{type} ELSE ({alternative})::{type} END',
    jsonb_build_object(
      'name', quote_literal(column_name),
      'type', column_type,
      'alternative', coalesce(alternative, 'NULL')))
$$;


--
-- Name: policy_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.policy_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE stored_column.name <> ALL (content.excluded || content.ignored)
      OR stored_column.name = ANY ("snapshots".unstaged_columns(content)))
$$;


--
-- Name: possible_counters(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.possible_counters(content snapshots.content_table) RETURNS TABLE(name text, default_sql text)
    LANGUAGE sql STABLE
    AS $$
  SELECT draft_column.name, draft_column.default_sql
  FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
  WHERE draft_column.name <> ALL (content.key_columns || "snapshots".bookkeeping_columns(content))
    AND draft_column.name IS DISTINCT FROM content.config ->> 'versionColumn'
    AND draft_column.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision')
    AND NOT draft_column.generated
    AND coalesce(draft_column.default_sql, '') NOT LIKE 'nextval(%'
$$;


--
-- Name: possible_orphans(snapshots.publish_plan, snapshots.limits, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.possible_orphans(plan snapshots.publish_plan, limits snapshots.limits, live boolean DEFAULT true, cut bigint DEFAULT '9223372036854775807'::bigint) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  starts "snapshots".node[];
BEGIN
  -- A record that stays and can own nothing leads to no orphan, so editing such records costs no walk.
  starts := ARRAY(
    SELECT node
    FROM unnest(plan.replaced) node
    WHERE "snapshots".is_owner(node.table_id)
      OR ((node.table_id, node.key) IN (SELECT kept.table_id, kept.key FROM unnest(plan.staying) kept)) IS NOT TRUE);
  IF starts = '{}' THEN RETURN starts; END IF;

  RETURN ARRAY(
    SELECT node
    FROM unnest("snapshots".walk_down(starts, live, cut, limits, plan.staying)) node
    WHERE ((node.table_id, node.key) IN (SELECT kept.table_id, kept.key FROM unnest(plan.staying) kept)) IS NOT TRUE);
END $$;


--
-- Name: prepare_trees(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prepare_trees(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  tree "snapshots".tree;
  has_bookkeeping boolean;
BEGIN
  FOR tree IN SELECT * FROM "snapshots".trees_in_plan(plan) LOOP
    has_bookkeeping := num_nonnulls(tree.path_column, tree.left_column, tree.closure_table) > 0;
    CONTINUE WHEN NOT EXISTS (
      SELECT FROM unnest(plan) step, "snapshots".head(step.table_id, step.key) head
      WHERE step.table_id = tree.table_id
        AND CASE
          WHEN step.operation <> 'update' THEN has_bookkeeping
          ELSE NOT head.data || step.data @> "snapshots".sample_of(head, "snapshots".node_columns(tree)) - '$key' END);

    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name("snapshots".content(tree.table_id)));
    CONTINUE WHEN tree.closure_table IS NULL;
    PERFORM "snapshots".drop_closure_rows(tree, false,
      ARRAY(SELECT step.data FROM unnest(plan) step WHERE step.table_id = tree.table_id AND step.operation = 'delete'),
      only_if_gone => false);
  END LOOP;
END $_$;


--
-- Name: prevailing_wishes(snapshots.wish[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prevailing_wishes(wishes snapshots.wish[]) RETURNS snapshots.wish[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ARRAY(
    SELECT DISTINCT ON (wish.table_id, wish.key) wish
    FROM unnest(wishes) wish
    ORDER BY wish.table_id, wish.key, wish.source_tick DESC NULLS LAST, wish.in_graph DESC, wish.place)
$$;


--
-- Name: preview_rows_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.preview_rows_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT {columns}
    FROM (
      SELECT {live_columns}, live."$key", false AS "$laid", NOT $1 ? live."$key" AS "$shown"
      FROM {live_table} live
      UNION ALL
      SELECT {laid_columns}, locator."$key", true,
        CASE WHEN $1 ->> locator."$key" IS NOT NULL THEN md5({located_values}::text)::uuid = locator."$digest" END
          AND (true OR locator.{built})
      FROM {locator} locator
    ) merged
    WHERE merged."$shown"
      AND (NOT merged."$laid" OR merged."$key" = ANY (ARRAY(SELECT jsonb_object_keys($1))))
  $sql$, jsonb_build_object(
    'columns', string_agg(
      coalesce(
        "snapshots".past_bookkeeping_sql(content, stored, 'merged', true, '9223372036854775807', laid => '$1'),
        format('merged.%I', stored.name)),
      ', ' ORDER BY stored.ordinal),
    'live_columns', string_agg(
      format('live.%I::%s%s AS %I', stored.name, stored.read_type, stored.collated, stored.name),
      ', ' ORDER BY stored.ordinal),
    'laid_columns', string_agg("snapshots".laid_value_sql(content, stored, revision_sql), ', ' ORDER BY stored.ordinal),
    'live_table', "snapshots".table_name(content, true),
    'locator', "snapshots".locator_name(content.id),
    'located_values', "snapshots".located_sql(content, min(revision_sql)),
    'built', "snapshots".built_column(content)))
  FROM "snapshots".current_columns(content.id) stored,
    format('("snapshots".laid_revision(%s, locator."$key", $1))', content.id) revision_sql
$_$;


--
-- Name: previewed_changes(bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.previewed_changes(its_holder bigint, limits snapshots.limits) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  laying "snapshots".laying := "snapshots".over_live(limits);
  choices "snapshots".chosen[] := "snapshots".choices_of(its_holder);
  laid "snapshots".node[];
BEGIN
  IF EXISTS (SELECT FROM "snapshots".batch WHERE id = its_holder AND published_at IS NOT NULL) THEN
    RETURN '{}'::"snapshots".node[];
  END IF;
  laid := "snapshots".lay("snapshots".compare_choices(choices, laying), laying);

  PERFORM "snapshots".refuse_laid_cycles(content, "snapshots".laid_changes(changed.nodes, laying), laying, choices,
    format('"snapshots_past".preview_%s(%L)', content.id, changed.ticks), 'Preview them together, in a batch.')
  FROM (
    SELECT node.table_id, array_agg(node) AS nodes, jsonb_object_agg(node.key, node.tick) AS ticks
    FROM unnest(laid) node
    GROUP BY node.table_id
  ) changed, "snapshots".content(changed.table_id) content
  WHERE content.active AND EXISTS (SELECT FROM "snapshots".trees_of(content));
  RETURN laid;
END $$;


--
-- Name: previewed_holder(bigint, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.previewed_holder(of_batch bigint, of_hash text, OUT holder bigint, OUT stamp text) RETURNS record
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  own_version bigint;
BEGIN
  holder := coalesce(of_batch, (
    SELECT coalesce(preview.batch_id, preview.id)
    FROM "snapshots".preview
    WHERE preview.token_hash = of_hash
      AND preview.expires_at > statement_timestamp()));

  SELECT batch.version INTO own_version FROM "snapshots".batch WHERE batch.id = holder;
  IF NOT FOUND THEN
    -- One that follows the draft has no version. One whose record has been erased has no choice.
    SELECT CASE WHEN kept.cut IS DISTINCT FROM 9223372036854775807 THEN kept.tick END INTO own_version
    FROM "snapshots".choice kept
    WHERE kept.holder = previewed_holder.holder
      AND of_batch IS NULL;
    IF NOT FOUND THEN holder := NULL; END IF;
  END IF;

  -- A record that is always live can keep another on live, and changes with no publish.
  SELECT own_version || ' ' || installation.live_changes INTO stamp
  FROM "snapshots".installation
  WHERE NOT EXISTS (
    SELECT FROM "snapshots".ownership
    WHERE NOT "snapshots".is_staged(ownership.owner_table)
      AND "snapshots".is_staged(ownership.owned_table));
END $$;


--
-- Name: prune_batch(text, integer, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_batch(of_log text, batch_size integer, start snapshots.node) RETURNS SETOF snapshots.prune_entry
    LANGUAGE sql STABLE
    AS $$
  -- MATERIALIZED, so that each row's commit is looked up once.
  WITH fetched AS MATERIALIZED (
    (
      SELECT table_id, key, tick, ctid AS place, revision, NULL::integer AS version,
        (SELECT commit.seq FROM "snapshots".commit WHERE commit.id = publication.commit_id) AS since
      FROM "snapshots".publication
      WHERE of_log = 'publication'
        AND (table_id, key, tick) >= (start.table_id, start.key, start.tick)
      ORDER BY table_id, key, tick
      LIMIT batch_size + 1
    ) UNION ALL (
      SELECT table_id, key, tick, ctid, NULL::bigint, version,
        (SELECT commit.seq FROM "snapshots".commit WHERE commit.id = revision.commit_id)
      FROM "snapshots".revision
      WHERE of_log = 'revision'
        AND (table_id, key, tick) >= (start.table_id, start.key, start.tick)
      ORDER BY table_id, key, tick
      LIMIT batch_size + 1
    )
  )
  SELECT table_id, key, tick, place, revision, version, since,
    CASE WHEN (lead(table_id) OVER in_order, lead(key) OVER in_order) = (table_id, key)
      THEN lead(since) OVER in_order END AS until,
    row_number() OVER in_order > batch_size AS is_next
  FROM fetched
  WINDOW in_order AS (ORDER BY table_id, key, tick)
$$;


--
-- Name: prune_bounds(snapshots.pruning, integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_bounds(job snapshots.pruning, of_table integer, of_key text) RETURNS TABLE(last_version integer, pending_since bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT head.version - coalesce(job.keep_last, 1),
    CASE WHEN job.include_pending THEN 9223372036854775807 ELSE "snapshots".pending_since(head) END
  FROM "snapshots".head(of_table, of_key) head
  -- Keeps this a subquery when it is inlined, so that it runs once for a record and not for each revision.
  OFFSET 0
$$;


--
-- Name: prune_feed(snapshots.pruning, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_feed(job snapshots.pruning, start snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  doomed bigint[];
  removed bigint;
BEGIN
  PERFORM "snapshots".begin_batch(job);
  PERFORM "snapshots".drop_erased_keys();
  PERFORM "snapshots".move_feed_start(("snapshots".feed_start()).seq);
  IF job.keep_last IS NULL THEN
    PERFORM "snapshots".move_feed_start(least(job.horizon, lower("snapshots".unread_cuts())));
  END IF;

  doomed := ARRAY(
    SELECT fed.id
    FROM "snapshots".feed_commit fed
    WHERE fed.seq <= (SELECT feed_pruned_seq FROM "snapshots".installation)
    ORDER BY fed.seq
    LIMIT job.batch_size);

  DELETE FROM "snapshots".feed_record
  WHERE ctid = ANY (ARRAY(SELECT ctid FROM "snapshots".feed_record WHERE commit_id = ANY (doomed) LIMIT job.batch_size));
  GET DIAGNOSTICS removed = ROW_COUNT;

  DELETE FROM "snapshots".feed_commit fed
  WHERE fed.id = ANY (doomed)
    -- OFFSET 0 keeps it one lookup for each commit.
    AND NOT EXISTS (SELECT FROM "snapshots".feed_record stored WHERE stored.commit_id = fed.id OFFSET 0);

  -- Each batch begins with what is left, so the start stays the same.
  RETURN jsonb_build_object('removed', removed, 'next', CASE WHEN doomed <> '{}' THEN to_jsonb(start) END);
END $$;


--
-- Name: prune_locators(snapshots.pruning, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_locators(job snapshots.pruning, start snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table;
  keys_with_several_rows text[];
  last_key text;
  fetched bigint;
BEGIN
  -- An install that gives a locator more columns holds this lock, and changes which rows are in use.
  IF NOT job.dry_run THEN PERFORM "snapshots".lock_pruning(true); END IF;

  SELECT * INTO content
  FROM "snapshots".content_table
  WHERE id >= start.table_id AND active AND built_from IS NOT NULL
  ORDER BY id
  LIMIT 1;
  IF job.dry_run OR NOT FOUND THEN RETURN jsonb_build_object('examined', 0, 'removed', 0, 'next', NULL); END IF;

  -- It reads one record more than a batch, and the next batch starts with that one.
  EXECUTE "snapshots".render($sql$
    SELECT array_agg(key) FILTER (WHERE row_count > 1), max(key), count(*)
    FROM (
      SELECT "$key" AS key, count(*) AS row_count
      FROM {locator}
      WHERE "$key" >= $1
      GROUP BY "$key"
      ORDER BY "$key"
      LIMIT $2
    ) batch
  $sql$, jsonb_build_object('locator', "snapshots".locator_name(content.id)))
  INTO keys_with_several_rows, last_key, fetched
  USING CASE WHEN content.id = start.table_id THEN start.key ELSE '' END, job.batch_size + 1;

  PERFORM "snapshots".remove_unused_locator_rows(content, keys_with_several_rows);

  RETURN jsonb_build_object(
    'examined', least(fetched, job.batch_size),
    'removed', 0,
    'next', CASE
      WHEN fetched > job.batch_size THEN jsonb_build_object('table_id', content.id, 'key', last_key)
      ELSE jsonb_build_object('table_id', content.id + 1, 'key', '') END);
END $_$;


--
-- Name: prune_publications(snapshots.pruning, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_publications(job snapshots.pruning, start snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  spared_live int8multirange;
  outcome record;
BEGIN
  PERFORM "snapshots".begin_batch(job);
  spared_live := "snapshots".spared_cuts(true);

  WITH batch AS MATERIALIZED (
    SELECT * FROM "snapshots".prune_batch('publication', job.batch_size, start)
  ), doomed AS MATERIALIZED (
    SELECT *
    FROM batch
    WHERE batch.until IS NOT NULL
      AND "snapshots".publication_goes(
        job, spared_live, batch.table_id, batch.key, batch.tick, batch.revision, batch.since, batch.until)
  ), deleted AS (
    DELETE FROM "snapshots".publication
    WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT doomed.place FROM doomed))
  ), losses AS (
    SELECT doomed.table_id, doomed.key, loser.*, range_agg("snapshots".cuts(doomed.since, doomed.until))
    FROM doomed
    LEFT JOIN LATERAL "snapshots".revision_at(doomed.table_id, doomed.key, doomed.revision) published ON true
    CROSS JOIN LATERAL "snapshots".losers_of(doomed.table_id, published.data, published.alive) loser
    WHERE NOT job.dry_run
    GROUP BY doomed.table_id, doomed.key, loser.owner_table, loser.owner_key
  )
  SELECT count(*) AS removed,
    range_agg("snapshots".cuts(doomed.since, doomed.until)) AS live_cuts,
    max(doomed.until) AS reached_cut,
    ARRAY(SELECT losses::"snapshots".lost_states FROM losses) AS losses,
    (SELECT count(*) FROM batch WHERE NOT batch.is_next) AS examined,
    (SELECT "snapshots".prune_start_json(batch.table_id, batch.key, batch.tick) FROM batch WHERE batch.is_next) AS next
  INTO outcome
  FROM doomed;

  PERFORM "snapshots".note_losses(outcome.losses, true);
  IF outcome.removed > 0 AND NOT job.dry_run THEN
    PERFORM "snapshots".mark_pruned(job, NULL, outcome.live_cuts, 0), "snapshots".move_feed_start(outcome.reached_cut);
  END IF;
  RETURN jsonb_build_object('examined', outcome.examined, 'removed', outcome.removed, 'next', outcome.next);
END $$;


--
-- Name: prune_revisions(snapshots.pruning, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_revisions(job snapshots.pruning, start snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  outcome record;
BEGIN
  PERFORM "snapshots".begin_batch(job);

  SELECT * INTO outcome
  FROM "snapshots".remove_revisions(job, start, "snapshots".spared_cuts(false), "snapshots".spared_cuts(true));
  PERFORM "snapshots".note_losses(outcome.lost, false);
  PERFORM "snapshots".drop_unused_contexts(outcome.context_commits);

  RETURN jsonb_build_object(
    'examined', outcome.examined,
    'removed', outcome.removed,
    'next', outcome.next_start,
    'lostDraft', "snapshots".mark_pruned(job, outcome.draft_cuts, outcome.live_cuts, outcome.reached_cut));
END $$;


--
-- Name: prune_snapshots(snapshots.pruning, snapshots.node, int8multirange); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_snapshots(job snapshots.pruning, start snapshots.node, lost_before int8multirange) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  lost int8multirange;
  untraced int8multirange;
  outcome jsonb;
BEGIN
  IF NOT job.dry_run THEN PERFORM "snapshots".lock_pruning(true); END IF;
  SELECT pruned_draft + CASE WHEN job.dry_run THEN job.lost_draft ELSE '{}' END, untraced_draft
  INTO lost, untraced
  FROM "snapshots".installation;

  WITH batch AS MATERIALIZED (
    SELECT fetched.*,
      (SELECT commit.seq FROM "snapshots".commit WHERE commit.id = fetched.commit_id) AS cut,
      row_number() OVER (ORDER BY fetched.id) > job.batch_size AS is_next
    FROM (
      SELECT id, commit_id, publication, pinned
      FROM "snapshots".snapshot
      WHERE id >= start.tick
      ORDER BY id
      LIMIT job.batch_size + 1
    ) fetched
  ), doomed AS (
    SELECT ARRAY(
      SELECT batch.id
      FROM batch
      -- CASE puts the cheap tests first.
      WHERE CASE
        WHEN job.dry_run OR batch.is_next OR batch.pinned OR (lost @> batch.cut) IS NOT TRUE THEN false
        -- The index on the ticks of publications has only those above 0.
        WHEN EXISTS (SELECT FROM "snapshots".publication WHERE tick = batch.publication AND tick > 0 OFFSET 0) THEN false
        WHEN EXISTS (SELECT FROM "snapshots".first_covered_by(batch.id) OFFSET 0) THEN false
        ELSE untraced @> batch.cut OR NOT "snapshots".has_intact_items(batch.id, batch.cut) END) AS ids
  ), deleted_items AS (
    DELETE FROM "snapshots".snapshot_item WHERE snapshot_id = ANY ((SELECT ids FROM doomed)::bigint[])
  ), deleted AS (
    DELETE FROM "snapshots".snapshot WHERE id = ANY ((SELECT ids FROM doomed)::bigint[])
    RETURNING id, commit_id
  ), remembered AS (
    INSERT INTO "snapshots".pruned_snapshot (id, commit_id)
    SELECT deleted.id, deleted.commit_id FROM deleted
  )
  SELECT jsonb_build_object(
    'examined', count(*),
    'removed', count(*) FILTER (WHERE lost @> examined.cut AND NOT lost_before @> examined.cut),
    'next', (SELECT jsonb_build_object('tick', batch.id::text) FROM batch WHERE batch.is_next))
  INTO outcome
  FROM batch examined
  WHERE NOT examined.is_next;
  RETURN outcome;
END $$;


--
-- Name: prune_start_json(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_start_json(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('table_id', of_table, 'key', of_key, 'tick', at_tick::text)
$$;


--
-- Name: publication_entries(integer, text, boolean, bigint, bigint, bigint, bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publication_entries(of_table integer, of_key text, pending boolean, live_tick bigint, since_tick bigint, from_cut bigint, to_cut bigint, sees_all boolean) RETURNS SETOF snapshots.activity_entry
    LANGUAGE sql STABLE
    AS $$
  SELECT publication.tick,
    CASE WHEN publication.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END AS action,
    publication.author,
    "snapshots".time_of(publication.table_id, publication.commit_id) AS created_at,
    (
      SELECT jsonb_build_object('id', snapshot.id::text, 'event', snapshot.event, 'message', snapshot.message)
      FROM "snapshots".snapshot snapshot
      WHERE snapshot.publication = publication.tick
        AND (sees_all OR "snapshots".may_see_snapshot(snapshot))) AS snapshot,
    NULL::jsonb AS ends
  FROM "snapshots".publication publication
  WHERE publication.table_id = of_table AND publication.key = of_key
    AND NOT "snapshots".is_link(of_table)
    AND CASE
      WHEN pending THEN live_tick IS NULL AND publication.tick = since_tick
      ELSE publication.request IS NOT NULL
        -- The reader's own transaction has no seq yet, and counts as now.
        AND coalesce((SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = publication.commit_id), 9223372036854775807)
          -- The range begins one above from_cut, unless that is now, which is the largest bigint.
          BETWEEN from_cut + (from_cut < 9223372036854775807)::integer AND to_cut
    END
$$;


--
-- Name: publication_goes(snapshots.pruning, int8multirange, integer, text, bigint, bigint, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publication_goes(job snapshots.pruning, spared_live int8multirange, of_table integer, of_key text, at_tick bigint, revision_tick bigint, since bigint, until bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  -- One that its own transaction has replaced was the state at no cut, but an item of the feed needs it.
  since := least(since, until - 1);
  -- IS NOT TRUE, because a record's last publication has a null until, and stays.
  IF (until <= job.horizon AND NOT spared_live && "snapshots".cuts(since, until)) IS NOT TRUE THEN RETURN false; END IF;
  IF job.keep_last IS NULL THEN RETURN true; END IF;

  -- By count, a publication goes when its revision is not among the record's last, or it is not itself.
  RETURN EXISTS (
      SELECT FROM "snapshots".revision_at(of_table, of_key, revision_tick) published,
        "snapshots".head(of_table, of_key) head
      WHERE published.version <= head.version - job.keep_last)
    OR EXISTS (
      SELECT FROM "snapshots".publication later
      WHERE later.table_id = of_table AND later.key = of_key AND later.tick > at_tick
      OFFSET job.keep_last - 1);
END $$;


--
-- Name: publication_mentions(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publication_mentions(at_tick bigint) RETURNS snapshots.mention[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (
      publication.table_id,
      publication.key,
      coalesce(publication.revision, head.tick),
      CASE
        WHEN "snapshots".is_link(publication.table_id)
          THEN CASE WHEN publication.revision IS NULL THEN 'REMOVED' ELSE 'ADDED' END
        WHEN publication.revision IS NULL THEN 'UNPUBLISHED'
        ELSE 'PUBLISHED'
      END,
      publication.revision IS NOT NULL OR NOT head.alive)::"snapshots".mention
    FROM "snapshots".publication publication,
      "snapshots".head(publication.table_id, publication.key) head
    WHERE publication.tick = at_tick
      -- The index on tick has this condition.
      AND publication.tick > 0);
END $$;


--
-- Name: publish(text, integer[], text[], text[], jsonb, snapshots.limits, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish(kind text, tables integer[], keys text[], etags text[], by_author jsonb, limits snapshots.limits, is_strict boolean DEFAULT NULL::boolean) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  at_tick bigint;
  compared "snapshots".rooted_comparison[];
  plan "snapshots".publish_plan;
  maybe_orphans "snapshots".node[];
  changes "snapshots".row_change[];
  warning text;
BEGIN
  -- 1. Lock before reading, so that live cannot change between the comparison and the writes.
  PERFORM "snapshots".lock_roots_with_etag(tables, keys, etags);
  at_tick := "snapshots".lock_live();

  -- 2. Compare the draft with live, and refuse a caller who last saw something else.
  compared := "snapshots".compare_roots(tables, keys, limits);
  PERFORM "snapshots".check_root_etags(compared, tables, keys, etags);

  -- 3. Decide what changes.
  IF kind = 'publish' THEN
    plan := "snapshots".plan_publish(compared);
  ELSE
    plan := "snapshots".plan_unpublish(compared, tables, keys);
  END IF;
  IF plan.changes IS NULL THEN RETURN jsonb_build_object('changeCount', 0, 'roots', '[]'::jsonb); END IF;
  IF kind = 'publish' AND NOT "snapshots".sees_all() THEN PERFORM "snapshots".refuse_hidden_changes(plan.changes); END IF;

  -- 4. Write the publications. What the changed records owned is read from live before the changes. Whether it still
  -- has an owner is read after them.
  maybe_orphans := "snapshots".possible_orphans(plan, limits);
  PERFORM "snapshots".set_live(plan.changes, at_tick, by_author);
  IF maybe_orphans <> '{}' THEN PERFORM "snapshots".drop_unowned(maybe_orphans, at_tick, by_author, limits); END IF;
  PERFORM "snapshots".mark_roots(kind, tables, keys, plan.changed_roots, at_tick, by_author);

  -- 5. Make the live tables follow the publications.
  PERFORM "snapshots".apply_live(at_tick);

  -- 6. Check that live is still whole. A refusal undoes all of this.
  changes := "snapshots".live_changes(at_tick);
  PERFORM "snapshots".check_live_tables(changes, source_live => false, source_cut => 9223372036854775807);
  IF is_strict IS NOT NULL THEN warning := "snapshots".check_live_references(changes, false, is_strict); END IF;

  RETURN jsonb_build_object(
    'changeCount', cardinality(changes),
    'warning', warning,
    'roots', plan.changed_roots,
    'tick', at_tick::text,
    'statuses', CASE WHEN kind = 'publish' THEN "snapshots".statuses_after(compared, tables, keys) END);
END $$;


--
-- Name: publish_baseline(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish_baseline(of_table integer) RETURNS void
    LANGUAGE sql
    AS $$
  INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key)
  SELECT 0, 0, 0, of_table, true, baseline.key
  FROM "snapshots".revision baseline
  WHERE baseline.table_id = of_table AND baseline.alive
$$;


--
-- Name: publish_chosen(jsonb, jsonb, snapshots.limits, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish_chosen(request jsonb, by_author jsonb, limits snapshots.limits, is_strict boolean) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  choices "snapshots".chosen[] := "snapshots".choices_from(request -> 'choices');
  etags text[] := ARRAY(SELECT choice ->> 'etag' FROM jsonb_array_elements(request -> 'choices') choice);
  laying "snapshots".laying := "snapshots".laying_of(request, limits);
  at_tick bigint;
  wishes "snapshots".wish[];
  changes "snapshots".node[];
  written "snapshots".row_change[];
  latest "snapshots".chosen;
BEGIN
  -- A choice that was pinned in a transaction has its cut only since that committed.
  PERFORM "snapshots".settle();
  PERFORM "snapshots".lock_roots_with_etag(
    ARRAY(SELECT table_id FROM unnest(choices)), ARRAY(SELECT key FROM unnest(choices)), etags);
  at_tick := "snapshots".lock_live();

  SELECT "snapshots".checked_wishes(choices, etags, laying) INTO wishes FROM "snapshots".installation;
  IF NOT "snapshots".sees_all() THEN
    PERFORM "snapshots".refuse_hidden_changes(ARRAY(
      SELECT (wish.table_id, wish.key, wish.wanted_tick)::"snapshots".node FROM unnest(wishes) wish WHERE wish.differs));
  END IF;
  IF (request -> 'force' = 'true') IS NOT TRUE THEN
    PERFORM "snapshots".refuse_conflicts(choices, "snapshots".conflicts_of(wishes));
  END IF;

  changes := "snapshots".lay(wishes, laying);
  IF changes = '{}' THEN RETURN jsonb_build_object('changeCount', 0, 'roots', '[]'::jsonb); END IF;

  wishes := "snapshots".prevailing_wishes(wishes) || ARRAY(
    -- A shared record is a change of every graph that has it.
    SELECT wish FROM unnest(wishes) wish WHERE wish.differs AND wish.in_graph);
  PERFORM "snapshots".set_live(changes, at_tick, by_author);
  PERFORM "snapshots".mark_choices(choices, wishes, at_tick, by_author);
  PERFORM "snapshots".apply_live(at_tick);

  written := "snapshots".live_changes(at_tick);
  SELECT * INTO latest FROM unnest(choices) choice ORDER BY choice.action, choice.cut DESC LIMIT 1;
  PERFORM "snapshots".check_live_tables(written, latest.live, latest.cut);

  RETURN jsonb_build_object(
    'changeCount', cardinality(written),
    'warning', "snapshots".check_live_references(written, false, is_strict),
    'roots', ARRAY(SELECT DISTINCT wish.place FROM unnest(wishes) wish WHERE wish.differs ORDER BY 1),
    'tick', at_tick::text);
END $$;


--
-- Name: publish_rows(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish_rows(of_table integer, keys text[], by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  at_tick bigint := "snapshots".lock_live();
  changes "snapshots".node[];
BEGIN
  changes := ARRAY(
    SELECT (of_table, head.key, CASE WHEN head.alive THEN head.tick END)::"snapshots".node
    FROM unnest(keys) written(key), "snapshots".head(of_table, written.key) head);
  PERFORM "snapshots".set_live(changes, at_tick, by_author);
  PERFORM "snapshots".apply_live(at_tick);
  -- The next statement may end a cycle that this one has made in the draft too, or bring a missing target.
  PERFORM "snapshots".check_live_tables("snapshots".live_changes(at_tick), false, 9223372036854775807, copies_source => true);
END $$;


--
-- Name: publish_whole_history(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish_whole_history(of_table integer) RETURNS void
    LANGUAGE sql
    AS $$
  INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key, author)
  SELECT tick, commit_id, CASE WHEN alive THEN tick END, table_id, true, key, author
  FROM "snapshots".revision
  WHERE table_id = of_table
  ON CONFLICT DO NOTHING
$$;


--
-- Name: published_at_tick_sql(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.published_at_tick_sql(of_table integer) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  RETURN "snapshots".render($sql$
    SELECT publication.key, publication.revision
    FROM "snapshots".publication publication
    WHERE publication.tick = $1
      AND publication.tick > 0
      AND publication.changed
      AND publication.table_id + 0 = {table_id}
  $sql$, jsonb_build_object('table_id', of_table));
END $_$;


--
-- Name: publication; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.publication (
    tick bigint NOT NULL,
    commit_id bigint NOT NULL,
    revision bigint,
    table_id integer NOT NULL,
    changed boolean NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    request text,
    author jsonb
);


--
-- Name: published_by(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.published_by(of_commit bigint) RETURNS SETOF snapshots.publication
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".publication publication
  WHERE publication.commit_id = of_commit
    -- The predicate of the index by commit.
    AND publication.commit_id <> 0
    AND publication.changed
$$;


--
-- Name: published_entries(snapshots.feed_commit, integer, text, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.published_entries(fed snapshots.feed_commit, after_table integer, after_key text, max_rows integer) RETURNS snapshots.feed_entry[]
    LANGUAGE plpgsql STABLE
    SET enable_hashagg TO 'off'
    SET enable_sort TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (judged.table_id, judged.key, "snapshots".feed_action(judged.table_id, judged.is_live))::"snapshots".feed_entry
    FROM (
      SELECT publication.table_id, publication.key,
        (array_agg(publication.revision ORDER BY publication.tick DESC))[1] IS NOT NULL AS is_live
      FROM "snapshots".published_by(fed.id) publication
      WHERE (publication.table_id, publication.key) > (after_table, after_key)
      GROUP BY publication.table_id, publication.key
    ) judged
    WHERE judged.is_live
      OR (SELECT earlier.alive FROM "snapshots".state(judged.table_id, judged.key, true, fed.seq - 1) earlier)
    ORDER BY judged.table_id, judged.key
    LIMIT max_rows);
END $$;


--
-- Name: published_since(integer[], bigint, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.published_since(tables integer[], cut bigint, max_rows integer DEFAULT NULL::integer) RETURNS SETOF snapshots.logged_key
    LANGUAGE plpgsql STABLE ROWS 100
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_sort TO 'off'
    AS $$
DECLARE
  first_tick bigint := "snapshots".first_tick_after("snapshots".base_cut(cut));
BEGIN
  RETURN QUERY
    SELECT publication.table_id, publication.key
    FROM "snapshots".publication publication
    WHERE publication.tick >= first_tick
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.table_id + 0 = ANY (tables)
    ORDER BY publication.tick
    LIMIT max_rows;
  IF cut < 0 THEN
    RETURN QUERY
      SELECT laid.table_id, laid.key FROM "snapshots".overlaid_records(cut) laid WHERE laid.table_id = ANY (tables);
  END IF;
END $$;


--
-- Name: published_tables(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.published_tables() RETURNS integer[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(SELECT id FROM "snapshots".content_table WHERE staged AND NOT "snapshots".is_closure(id));
END $$;


--
-- Name: put_back_bookkeeping(snapshots.content_table, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.put_back_bookkeeping(content snapshots.content_table, bookkeeping jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF bookkeeping IS NULL THEN RETURN; END IF;
  EXECUTE (
    SELECT "snapshots".render($sql$
      UPDATE {live_table} live
      SET {assignments}
      FROM jsonb_each($1) kept(key, data)
      WHERE live."$key" = kept.key
    $sql$, jsonb_build_object(
      'live_table', "snapshots".table_name(content, true),
      'assignments',
        string_agg(format('%I = %s', stored_column.name, "snapshots".value_sql(content, stored_column, 'kept')), ', ')))
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE stored_column.name = ANY ("snapshots".bookkeeping_columns(content)))
  USING bookkeeping;
END $_$;


--
-- Name: queue_seal(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.queue_seal() RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
  RETURN set_config('nestjs_snapshots.snapshots_seal', 'queued', true) IS NOT NULL;
END $$;


--
-- Name: reached_by_plan(snapshots.step[], integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reached_by_plan(plan snapshots.step[], root_table integer, root_key text) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM unnest(plan) step,
      "snapshots".head(step.table_id, step.key) head
    WHERE head.alive

    UNION
    SELECT (parent.table_id, parent.key, parent.tick)::"snapshots".node
    FROM unnest(plan) step,
      "snapshots".parents(step.table_id, step.data, false, 9223372036854775807) parent
    WHERE step.action <> 'DELETED'
      AND (step.table_id, step.key) <> (root_table, root_key));
END $$;


--
-- Name: read_feed(jsonb, integer, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.read_feed(place jsonb, max_items integer, part_size integer) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  cut bigint := "snapshots".settled_feed_cut();
BEGIN
  -- This statement sees what was committed while the one above waited.
  RETURN (SELECT "snapshots".feed_page(place, cut, max_items, part_size) FROM "snapshots".installation);
END $$;


--
-- Name: read_preview(bigint, text, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.read_preview(of_batch bigint, of_hash text, known_stamp text, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF known_stamp = ("snapshots".previewed_holder(of_batch, of_hash)).stamp THEN
    RETURN jsonb_build_object('stamp', known_stamp);
  END IF;

  PERFORM "snapshots".settle();
  -- One statement, so that the stamp is that of these changes.
  RETURN (
    SELECT jsonb_build_object(
      'stamp', previewed.stamp,
      'tables', "snapshots".laid_by_table("snapshots".previewed_changes(previewed.holder, limits)))
    FROM "snapshots".previewed_holder(of_batch, of_hash) previewed
    WHERE previewed.holder IS NOT NULL);
END $$;


--
-- Name: readable(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.readable(live boolean, cut bigint, position_in_wal pg_lsn DEFAULT NULL::pg_lsn) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF cut = 9223372036854775807 THEN RETURN true; END IF;

  IF pg_is_in_recovery() AND "snapshots".is_behind(position_in_wal) THEN
    RAISE EXCEPTION 'This replica has not yet replayed the point.' USING ERRCODE = 'SN002';
  END IF;

  IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
    PERFORM "snapshots".require_in_view(cut), "snapshots".require_locators_in_view(by_digest => true);
  END IF;

  IF (
    SELECT CASE WHEN live THEN installation.pruned_live ELSE installation.pruned_draft END @> cut
    FROM "snapshots".installation installation
  ) THEN
    PERFORM "snapshots".fail('PRUNED', 'The history of this point has been pruned. Read a later point. '
      'To keep a point through pruning, pin its snapshot or make it a release.');
  END IF;
  RETURN true;
END $$;


--
-- Name: reads_live(boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reads_live(from_live boolean, cut bigint) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT from_live OR (cut < 0) IS TRUE
$$;


--
-- Name: reads_live_targets(snapshots.reference, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reads_live_targets(reference snapshots.reference, on_live boolean) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT on_live AND reference.target_table IS NOT NULL AND "snapshots".is_staged(reference.target_table)
$$;


--
-- Name: reads_own_row_only(snapshots.content_table, oid, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reads_own_row_only(content snapshots.content_table, relation oid, query text) RETURNS boolean
    LANGUAGE sql STABLE
    AS $_$
  SELECT bool_and(
      statement !~* '\m(SELECT|FROM|TABLE)\M'
      AND (statement !~* '\mWHERE\M' OR statement ~* '\mWHERE[\s(]+[\w".]+\s+IS\s+NULL[\s)]*$')
      AND NOT "snapshots".looks_up_by_key(content, statement)
      -- A second mention of the table, or an alias, may stand for the whole row.
      AND statement ~* '^\s*UPDATE\s+\S+\s+SET\M'
      AND "snapshots".mentions(regexp_replace(statement, '[\w"]+\.(?!\*)', '', 'g'), content.table_name) = 1)
    -- A trigger may have worked an ignored column out from any other.
    AND NOT EXISTS (
      SELECT FROM unnest(content.ignored) name
      WHERE "snapshots".mentions(query, name) > 0
        AND name IS DISTINCT FROM content.config ->> 'versionColumn'
        AND name IS DISTINCT FROM content.config ->> 'updateDateColumn')
    AND NOT EXISTS (
      SELECT FROM pg_trigger
      WHERE tgrelid = relation
        -- The bits for FOR EACH ROW, BEFORE and UPDATE. Such a trigger may change the values.
        AND tgtype & 19 = 19)
  FROM unnest("snapshots".working_statements(query)) statement
$_$;


--
-- Name: reattach(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reattach(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF "snapshots".trigger_mark(content) IS NOT NULL THEN RETURN; END IF;
  PERFORM "snapshots".attach(content, '"snapshots".obey_tag');
  PERFORM "snapshots".attach_follow(content);
END $$;


--
-- Name: rebuild(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rebuild(of_table integer, baseline_is_live boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  is_new boolean := ("snapshots".content(of_table)).baseline_at IS NULL;
  content "snapshots".content_table;
BEGIN
  PERFORM "snapshots".reset_review(of_table, all_match => is_new AND baseline_is_live);
  UPDATE "snapshots".content_table SET built_from = NULL WHERE id = of_table;
  PERFORM "snapshots".sync_columns(of_table);
  PERFORM "snapshots".reconcile(of_table, is_new);
  content := "snapshots".content(of_table);

  IF is_new THEN
    IF content.staged AND baseline_is_live AND NOT "snapshots".is_closure(of_table) THEN
      PERFORM "snapshots".publish_baseline(of_table);
      PERFORM "snapshots".warn_of_copied_drafts(content);
    END IF;
    ANALYZE "snapshots".revision (table_id, key, tick), "snapshots".publication (table_id, key, tick);
  ELSE
    PERFORM "snapshots".report_progress(format('Building live and the index of the history anew for %s.', content.type));
  END IF;

  PERFORM "snapshots".build_next_locator(content);
  PERFORM "snapshots".swap_locator(of_table);
  PERFORM "snapshots".attach(content, '"snapshots".obey_tag');
  PERFORM "snapshots".attach_follow(content);

  UPDATE "snapshots".content_table
  SET warnings = "snapshots".misfit_warnings(content) || "snapshots".build_next_copies(content),
    baseline_at = coalesce(baseline_at, clock_timestamp())
  WHERE id = of_table;
END $$;


--
-- Name: reconcile(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reconcile(table_id integer, as_baseline boolean) RETURNS bigint
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET enable_seqscan TO 'on'
    SET enable_bitmapscan TO 'off'
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(table_id);
  at_tick bigint := CASE WHEN as_baseline THEN 0 ELSE nextval('"snapshots".clock') END;
  all_rows text;
  relocated_keys text[];
  written_keys text[];
BEGIN
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name(content));

  all_rows := "snapshots".all_rows_sql(content, "snapshots".draft_name(content)::regclass);
  EXECUTE "snapshots".capture_sql(content, all_rows, tick => '$1', commit_id => '$2', tag => 'NULL::jsonb',
      wants_keys => 'true')
    INTO relocated_keys, written_keys
    USING at_tick, CASE WHEN as_baseline THEN 0 ELSE "snapshots".commit_id(at_tick) END;

  -- With no built_from, the locator is due to be built from the whole log anyway.
  IF content.built_from IS NOT NULL AND relocated_keys IS NOT NULL THEN
    PERFORM "snapshots".try_locate(content, relocated_keys, at_tick);
  END IF;
  IF written_keys IS NOT NULL AND NOT as_baseline AND "snapshots".is_always_live(content) THEN
    PERFORM "snapshots".feed_revisions(content.id, at_tick, NULL);
  END IF;
  RETURN coalesce(cardinality(written_keys), 0);
END $_$;


--
-- Name: record_required_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.record_required_columns(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  required_names text[] := "snapshots".required_columns(content);
  newly_required text[] := ARRAY(
    SELECT stored_column.name
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE stored_column.name = ANY (required_names)
      AND stored_column.required IS NOT TRUE);
BEGIN
  PERFORM "snapshots".mark_withheld(
    content.id, ARRAY(SELECT DISTINCT gap.name FROM "snapshots".nulls_on_live(content, newly_required) gap), 0);

  UPDATE "snapshots".content_column
  SET required = name = ANY (required_names)
  WHERE table_id = content.id
    AND required IS DISTINCT FROM (name = ANY (required_names));
END $$;


--
-- Name: record_routines(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.record_routines() RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  hash text := "snapshots".routines_hash();
BEGIN
  UPDATE "snapshots".installation
  SET routines = hash,
    replaced_routines = array_remove(array_remove(replaced_routines || routines, NULL), hash)
  WHERE routines IS DISTINCT FROM hash;
END $$;


--
-- Name: record_work(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.record_work(content snapshots.content_table, kind text) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".content_table
  SET built_from = CASE
      WHEN kind = 'locked' THEN "snapshots".fingerprint(content)
      WHEN kind = 'code' THEN (built_from::jsonb - 'hasOldCode')::text
      -- It is null if the locator has refused a value meanwhile.
      WHEN built_from IS NOT NULL THEN ("snapshots".fingerprint(content)::jsonb - 'indexes')::text END,
    trigger_mark = CASE WHEN kind = 'code' THEN trigger_mark ELSE "snapshots".trigger_mark(content) END
  WHERE id = content.id
$$;


--
-- Name: referrers_sql(snapshots.reference, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.referrers_sql(reference snapshots.reference, on_live boolean, cut bigint DEFAULT NULL::bigint) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".alive_rows_sql("snapshots".content(reference.table_id), reference.columns, on_live, cut)
$$;


--
-- Name: refers_to_deleted(snapshots.content_table, pg_constraint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refers_to_deleted(target snapshots.content_table, foreign_key pg_constraint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  referring_columns text[] := "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey);
  target_columns text[] := "snapshots".column_names(foreign_key.confrelid, foreign_key.confkey);
  is_found boolean;
BEGIN
  IF NOT has_table_privilege(foreign_key.conrelid, 'SELECT') THEN RETURN false; END IF;

  EXECUTE "snapshots".render($sql$
    SELECT EXISTS (
      SELECT FROM {draft_table} draft
      WHERE draft.{delete_column} IS NOT NULL
        AND EXISTS (SELECT FROM {referring_table} referrer WHERE ({referrer_key}) = ({draft_key}))
        AND NOT EXISTS (SELECT FROM {live_table} live WHERE ({live_key}) = ({draft_key})))
  $sql$, jsonb_build_object(
    'draft_table', "snapshots".draft_name(target),
    'delete_column', quote_ident(target.delete_column),
    'referring_table', foreign_key.conrelid::regclass::text,
    'live_table', format('"snapshots_live".%I', target.copy_name),
    'referrer_key', array_to_string("snapshots".each('referrer.%I', referring_columns), ', '),
    'draft_key', array_to_string("snapshots".each('draft.%I', target_columns), ', '),
    'live_key', array_to_string("snapshots".each('live.%I', target_columns), ', ')))
  INTO is_found;
  RETURN is_found;
END $_$;


--
-- Name: refresh(boolean, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refresh(baseline_is_live boolean DEFAULT true, leaves_indexes boolean DEFAULT false) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET row_security TO 'off'
    AS $$
DECLARE
  work jsonb;
  built_beside "snapshots".built_beside[];
  table_id integer;
BEGIN
  -- 1. What takes long and lets everybody go on.
  PERFORM "snapshots".build_flags(), "snapshots".define_locator_marks();
  work := "snapshots".choose_work();
  built_beside := ARRAY(SELECT "snapshots".build_beside(content.id) FROM "snapshots".tables_with(work, 'beside') content);

  -- 2. What holds off writers.
  work := "snapshots".lock_for_work(work, built_beside);
  PERFORM "snapshots".record_routines();
  -- Before the baselines, so that the time of each is a point that can be read.
  INSERT INTO "snapshots".commit (id, seq, committed_at)
  VALUES (0, 0, clock_timestamp())
  ON CONFLICT DO NOTHING;
  PERFORM "snapshots".catch_up_history(built) FROM unnest(built_beside) built;
  PERFORM "snapshots".rebuild(content.id, baseline_is_live) FROM "snapshots".tables_with(work, 'locked') content;

  -- 3. What holds off the readers of live too.
  PERFORM "snapshots".lock_patiently('{}', false, "snapshots".copies_to_change(work));
  PERFORM "snapshots".alter_in_place(content.id) FROM "snapshots".tables_with(work, 'in place') content;
  PERFORM "snapshots".swap_copies(content) FROM "snapshots".tables_with(work, 'locked') content;
  PERFORM "snapshots".swap_in(built) FROM unnest(built_beside) built;

  PERFORM "snapshots".build_functions(content), "snapshots".record_work(content, work ->> content.id::text)
  FROM "snapshots".tables_with(work, 'code', 'in place', 'beside', 'locked') content;
  PERFORM "snapshots".reattach(content) FROM "snapshots".content_table content WHERE content.active;
  PERFORM "snapshots".build_steps(), "snapshots".define_locator_marks();

  -- A boot catches up afterwards, when it holds none of these locks.
  IF NOT leaves_indexes THEN PERFORM "snapshots".catch_up(); END IF;
  PERFORM "snapshots".order_live_siblings(content) FROM "snapshots".tables_with(work, 'locked') content;
  -- After the rest, because taking a record off live walks its graph.
  PERFORM "snapshots".follow_table(content) FROM "snapshots".tables_with(work, 'locked') content;
  PERFORM "snapshots".follow_table("snapshots".content(built.table_id))
  FROM unnest(built_beside) built
  WHERE built.has_unlogged_rows;
  PERFORM "snapshots".feed_whole_table(content.id, NULL)
  FROM "snapshots".tables_with(work, 'in place', 'beside', 'locked') content;

  IF leaves_indexes THEN RETURN; END IF;
  FOREACH table_id IN ARRAY "snapshots".tables_to_index() LOOP
    PERFORM "snapshots".index_at_once("snapshots".content(table_id));
  END LOOP;
END $$;


--
-- Name: refuse_broken_rows(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_broken_rows(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".fail('PUBLISH_BLOCKED',
    format('In %s %s, but on live this would not be so for %s. Mend the stored values with a SnapshotMigration, '
        'or choose a later point.',
      content.type, broken.description,
      "snapshots".first_few(ARRAY(
        SELECT CASE WHEN listed.place <= 5 THEN "snapshots".named(content.id, listed.key) END
        FROM unnest(broken.broken_keys) WITH ORDINALITY listed(key, place)), ', ')),
    "snapshots".about_records(array_fill(content.id, ARRAY[100]), broken.broken_keys)
      || jsonb_build_object('columns', broken.columns))
  FROM "snapshots".broken_row_rules(content, keys) broken;
END $$;


--
-- Name: refuse_clashes(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_clashes(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  clash record;
BEGIN
  SELECT rule.indexrelid::regclass AS rule_name, "snapshots".columns_read_by_index(rule.indexrelid) AS columns, pair.*
  INTO clash
  FROM "snapshots".pair_rules(content) rule, "snapshots".clashing_rows(content, rule, keys) pair
  LIMIT 1;
  IF NOT FOUND THEN RETURN; END IF;

  PERFORM "snapshots".fail('PUBLISH_BLOCKED',
    format('On live %s and %s would break the constraint %s. Change one of them, or publish both together.',
      "snapshots".named(content.id, clash.one_key), "snapshots".named(content.id, clash.other_key), clash.rule_name),
    "snapshots".about_records(ARRAY[content.id, content.id], ARRAY[clash.one_key, clash.other_key])
      || jsonb_build_object('columns', clash.columns));
END $$;


--
-- Name: refuse_conflicts(snapshots.chosen[], snapshots.choice_conflict[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_conflicts(choices snapshots.chosen[], conflicts snapshots.choice_conflict[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  first "snapshots".choice_conflict := conflicts[1];
  shown jsonb[];
BEGIN
  IF conflicts = '{}' THEN RETURN; END IF;

  shown := ARRAY(
    SELECT DISTINCT subject
    FROM unnest(conflicts[:100]) conflict, "snapshots".shown_subject(conflict.table_id, conflict.key, NULL) subject
    WHERE NOT subject ? 'hidden'
      AND (conflict.place, conflict.other_place) IS NOT DISTINCT FROM (first.place, first.other_place));

  PERFORM "snapshots".fail('CONFLICT', "snapshots".render(
    CASE WHEN first.other_place IS NULL
      THEN 'A newer state of {records} has been published. The chosen state of {record} would take that back. '
        'Choose a later state, add the record to its batch again, or pass force: true.'
      ELSE '{record} and {other} were chosen with different states of {records}. Add both again, or remove one. '
        'With force: true, an unpublish or else the newer state prevails.' END,
    jsonb_build_object(
      'record', "snapshots".label((choices[first.place]).table_id, (choices[first.place]).key),
      'other', "snapshots".label((choices[first.other_place]).table_id, (choices[first.other_place]).key),
      'records', CASE WHEN shown = '{}' THEN 'a hidden record' ELSE "snapshots".first_few(
        ARRAY(SELECT concat(subject ->> 'type', ' ', subject ->> 'key') FROM unnest(shown) subject), ', ') END)),
    jsonb_build_object('records', shown));
END $$;


--
-- Name: refuse_cycles(snapshots.content_table, snapshots.row_change[], boolean, boolean, bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_cycles(content snapshots.content_table, changes snapshots.row_change[], on_live boolean, source_live boolean, source_cut bigint, copies_source boolean DEFAULT false) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  tree "snapshots".tree;
  moved jsonb[];
  members text[];
  is_in_source boolean;
BEGIN
  FOR tree IN SELECT * FROM "snapshots".trees_of(content) LOOP
    moved := "snapshots".moved_nodes(tree, changes);
    CONTINUE WHEN moved = '{}';

    FOR members IN SELECT * FROM "snapshots".cycles_of(tree, on_live, moved) LOOP
      is_in_source := "snapshots".is_cycle_at(tree, on_live, members, source_live, source_cut);
      CONTINUE WHEN is_in_source AND (copies_source OR NOT tree.is_declared);

      PERFORM "snapshots".fail(
        CASE WHEN on_live THEN 'PUBLISH_BLOCKED' ELSE 'ROLLBACK_BLOCKED' END,
        "snapshots".render('{place} these records would form a cycle by {columns}, and be lost from their tree: '
          '{members}. {way_out}', jsonb_build_object(
          'place', CASE WHEN on_live THEN 'On live' ELSE 'In the draft' END,
          'columns', array_to_string(tree.parent_columns, ', '),
          'members', "snapshots".first_few(
            ARRAY(SELECT "snapshots".named(tree.table_id, member) FROM unnest(members) member), ', '),
          'way_out', CASE
            WHEN is_in_source AND source_cut = 9223372036854775807 AND on_live THEN 'Give one of them another parent first.'
            WHEN is_in_source THEN 'They formed it at that point too, so choose another.'
            WHEN on_live THEN 'Publish them together.'
            ELSE 'Roll back a record that owns them all, or move the others out of the way first.' END)),
        "snapshots".about_records(array_fill(tree.table_id, ARRAY[cardinality(members)]), members));
    END LOOP;
  END LOOP;
END $$;


--
-- Name: refuse_hidden_ancestors(snapshots.tree, jsonb[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_hidden_ancestors(tree snapshots.tree, moved jsonb[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  nodes text := "snapshots".nodes_sql(tree, false);
  is_cut boolean;
BEGIN
  IF NOT row_security_active("snapshots".draft_name("snapshots".content(tree.table_id))) THEN RETURN; END IF;

  EXECUTE "snapshots".render($sql$
    SELECT EXISTS (
      SELECT FROM {subtrees} node, LATERAL {line} child
      WHERE ({parent_columns}) IS NOT NULL
        AND NOT EXISTS (SELECT FROM {nodes} parent WHERE {is_child}))
  $sql$, jsonb_build_object(
    'subtrees', "snapshots".subtrees_sql(tree, nodes),
    'line', "snapshots".line_sql(tree, nodes, 'node'),
    'parent_columns', array_to_string("snapshots".each('child.%I', tree.parent_columns), ', '),
    'nodes', nodes,
    'is_child', "snapshots".is_child_sql(tree)))
  INTO is_cut USING moved;
  IF is_cut THEN PERFORM "snapshots".fail_hidden(tree.table_id, 'Keeping the tree in step'); END IF;
END $_$;


--
-- Name: refuse_hidden_changes(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_hidden_changes(changes snapshots.node[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".fail_hidden(revision.table_id, 'Publishing')
  FROM unnest(changes) node,
    "snapshots".revision_at(node.table_id, node.key, node.tick) revision
  WHERE NOT "snapshots".may_see(revision.table_id, revision.data);
END $$;


--
-- Name: refuse_hidden_rows_sql(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_hidden_rows_sql(content snapshots.content_table, relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT "snapshots".fail('SCHEMA_DRIFT', {message})
    WHERE EXISTS (
      SELECT FROM changed_rows touched
      WHERE NOT EXISTS (SELECT FROM {table} draft WHERE {same_key}))
  $sql$, jsonb_build_object(
    'message', quote_literal("snapshots".hidden_rows_message(content, current_user)),
    'table', relation::regclass::text,
    'same_key', "snapshots".touched_key_match_sql(relation, "snapshots".captured_key_columns(content, relation))))
$_$;


--
-- Name: refuse_laid_cycles(snapshots.content_table, snapshots.row_change[], snapshots.laying, snapshots.chosen[], text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_laid_cycles(content snapshots.content_table, changes snapshots.row_change[], laying snapshots.laying, choices snapshots.chosen[], stand_in text, way_out text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  tree "snapshots".tree;
  moved jsonb[];
BEGIN
  FOR tree IN SELECT * FROM "snapshots".trees_of(content) LOOP
    moved := "snapshots".moved_nodes(tree, changes);
    CONTINUE WHEN moved = '{}';

    PERFORM "snapshots".fail('PUBLISH_BLOCKED',
      format('These records would form a cycle by %s, and be lost from their tree: %s. %s',
        array_to_string(tree.parent_columns, ', '),
        "snapshots".first_few(ARRAY(SELECT "snapshots".label(content.id, member) FROM unnest(members) member), ', '),
        way_out),
      "snapshots".about_records(array_fill(content.id, ARRAY[cardinality(members)]), members))
    FROM "snapshots".cycles_of(tree, true, moved, stand_in) members
    WHERE tree.is_declared OR NOT EXISTS (
      SELECT FROM unnest(choices) choice WHERE "snapshots".is_cycle_of_choice(tree, members, changes, laying, choice));
  END LOOP;
END $$;


--
-- Name: refuse_missing_targets(snapshots.row_change[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_missing_targets(changes snapshots.row_change[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  missing jsonb := "snapshots".describe_broken(
    ARRAY(
      SELECT broken
      FROM "snapshots".required_references(ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change)) reference,
        "snapshots".orphaned_by(changes, reference) broken
      WHERE reference.target_table IS NOT NULL OR reference.delete_column IS NOT NULL),
    '{target} would be deleted, but is required by {referrers}.');
BEGIN
  IF missing IS NULL THEN RETURN; END IF;
  PERFORM "snapshots".fail('ROLLBACK_BLOCKED',
    (missing ->> 'message') || ' Restore what is required first, or change or delete what requires it.',
    missing - 'message');
END $$;


--
-- Name: refuse_patch_clashes(snapshots.content_table, snapshots.row_change[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_patch_clashes(content snapshots.content_table, changes snapshots.row_change[], cut bigint) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  rule pg_index;
  names text[];
  samples jsonb[];
  one_key text;
  other_key text;
BEGIN
  FOR rule IN
    SELECT index.*
    FROM "snapshots".draft_of(content) draft
    JOIN pg_index index ON index.indrelid = draft.relation
    WHERE index.indisvalid AND NOT index.indisprimary AND (index.indisunique OR index.indisexclusion)
  LOOP
    names := "snapshots".columns_read_by_index(rule.indexrelid);
    CONTINUE WHEN NOT names <@ "snapshots".judged_columns(content) OR names && content.ignored;
    samples := "snapshots".changed_samples(changes, content.id, names, as_now => true, only_different => true);
    CONTINUE WHEN samples = '{}';

    EXECUTE "snapshots".clashes_sql(rule,
      ones => "snapshots".draft_typed_sql(content, "snapshots".samples_sql(content.id, names), names),
      others => "snapshots".draft_typed_sql(content, "snapshots".alive_rows_sql(content, names, true, cut), names))
    INTO one_key, other_key USING samples;
    CONTINUE WHEN one_key IS NULL;

    PERFORM "snapshots".fail(CASE WHEN rule.indisunique THEN 'UNIQUE_CONFLICT' ELSE 'PUBLISH_BLOCKED' END,
      format('In this release %s and %s would clash over %s. Give both in "with".',
        "snapshots".named(content.id, one_key), "snapshots".named(content.id, other_key),
        array_to_string(names, ', ')),
      "snapshots".about_records(ARRAY[content.id, content.id], ARRAY[one_key, other_key])
        || jsonb_build_object('columns', names));
  END LOOP;
END $$;


--
-- Name: refuse_patch_references(snapshots.row_change[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_patch_references(changes snapshots.row_change[], cut bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  found_broken jsonb := "snapshots".describe_broken(
    ARRAY(
      SELECT DISTINCT ROW(broken.*)::"snapshots".broken_reference
      FROM "snapshots".required_references(ARRAY(SELECT DISTINCT change.table_id FROM unnest(changes) change)) reference,
        LATERAL (
          SELECT * FROM "snapshots".arrived_without_target(reference, changes, true, cut)
          UNION ALL
          SELECT * FROM "snapshots".left_without_target(reference, changes, true, cut)
        ) broken
      -- As on live, a record that is not staged does not hold its target.
      WHERE reference.target_table IS NOT NULL AND "snapshots".is_staged(reference.table_id)),
    '{target} would not be in this release, but is required by {referrers}.');
BEGIN
  IF found_broken IS NULL THEN RETURN; END IF;
  PERFORM "snapshots".fail('PUBLISH_BLOCKED',
    concat(found_broken ->> 'message', ' Give both in "with", from a point where they fit together.'),
    found_broken - 'message');
END $$;


--
-- Name: refuse_renamed_constraints(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_renamed_constraints(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  draft_table oid := (SELECT draft.relation FROM "snapshots".draft_of(content) draft);
BEGIN
  -- The quick test first: nearly always, every column is there.
  IF NOT EXISTS (
    SELECT FROM "snapshots".current_columns(content.id) stored_column
    WHERE NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = draft_table AND attname = stored_column.name::name))
  THEN
    RETURN;
  END IF;

  PERFORM "snapshots".fail('SCHEMA_DRIFT', format('%s.%s has been renamed to %s, so its constraints cannot be checked on '
    'live. Start the application again or run "nestjs-snapshots install", then publish.',
    content.type, renamed.old_name, renamed.new_name))
  FROM "snapshots".renamed_columns(content, draft_table) renamed
  JOIN pg_attribute attribute ON attribute.attrelid = draft_table AND attribute.attname = renamed.new_name
  WHERE EXISTS (SELECT FROM pg_index WHERE indrelid = draft_table AND indisunique AND attribute.attnum = ANY (indkey))
    OR EXISTS (
      SELECT FROM pg_constraint WHERE conrelid = draft_table AND contype = 'f' AND attribute.attnum = ANY (conkey));
END $$;


--
-- Name: refuse_second_root(snapshots.tree, jsonb[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_second_root(tree snapshots.tree, moved jsonb[]) RETURNS void
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  moved_keys text[] := ARRAY(SELECT sample ->> '$key' FROM unnest(moved) sample);
  roots text[];
BEGIN
  EXECUTE format('SELECT array_agg(node."$key" ORDER BY node."$key" = ANY ($1) DESC) FROM %s node WHERE (%s) IS NULL',
    "snapshots".nodes_sql(tree, false), array_to_string("snapshots".each('node.%I', tree.parent_columns), ', '))
  INTO roots USING moved_keys;

  IF cardinality(roots) > 1 AND roots[1] = ANY (moved_keys) THEN
    PERFORM "snapshots".fail_rollback(tree.table_id, roots[1], tree.parent_columns, format(
      'it would be a second root beside %s, and a nested set has only one. Move or delete that one first.',
      "snapshots".named(tree.table_id, roots[2])));
  END IF;
END $_$;


--
-- Name: refuse_skipped_steps(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_skipped_steps(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  PERFORM "snapshots".fail_rollback(step.table_id, step.key, '{}', format(
    'a trigger or a policy of its table kept it from being %s. Do this as a role that may, or change the trigger.',
    CASE WHEN head.alive THEN 'deleted' ELSE 'restored' END))
  FROM unnest(plan) step, "snapshots".head(step.table_id, step.key) head
  WHERE head.alive = (step.action = 'DELETED');
END $$;


--
-- Name: refuse_unseen_delete_sql(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_unseen_delete_sql(content snapshots.content_table, relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    IF TG_OP = 'INSERT' AND current_setting('transaction_isolation') <> 'read committed' THEN
      IF EXISTS (
        SELECT FROM changed_rows touched
        WHERE (SELECT count(*) FROM {table} draft WHERE {same_key}) > 1
      ) THEN
        RAISE EXCEPTION 'could not serialize access due to concurrent delete' USING ERRCODE = 'serialization_failure';
      END IF;
    END IF;
  $sql$, jsonb_build_object(
    'table', "snapshots".draft_name(content),
    'same_key', "snapshots".touched_key_match_sql(relation, content.key_columns)))
$_$;


--
-- Name: refuse_unstaged_closures(snapshots.node[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refuse_unstaged_closures(changes snapshots.node[], laying snapshots.laying) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".fail('INVALID_ARGUMENT', format('%s has staged: false, so a patch cannot change the shape of its '
    'tree. Make the release from a later point.', content.type))
  FROM "snapshots".content_table content, "snapshots".bookkept_tree(content) tree
  WHERE NOT content.staged
    AND tree.table_id = content.id
    AND tree.closure_table IS NOT NULL
    AND EXISTS (
      SELECT FROM unnest(changes) change
      LEFT JOIN LATERAL "snapshots".revision_at(change.table_id, change.key, change.tick) laid ON true
      LEFT JOIN LATERAL "snapshots".state(change.table_id, change.key, laying.base_live, laying.base_cut) below ON true
      WHERE change.table_id = content.id
        AND (laid.alive IS DISTINCT FROM below.alive
          OR "snapshots".sample_of(laid, tree.parent_columns) <> "snapshots".sample_of(below, tree.parent_columns)));
END $$;


--
-- Name: register(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.register(model jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  entry jsonb;
  of_table integer;
BEGIN
  -- First, so that a table which has moved is not taken for dropped.
  PERFORM "snapshots".follow_moved_tables(model);
  PERFORM "snapshots".retire(content.id) FROM "snapshots".tables_to_retire(model) content;

  FOR entry IN SELECT jsonb_array_elements(model -> 'tables') LOOP
    of_table := "snapshots".register_table(entry);
    DELETE FROM "snapshots".ownership WHERE owner_table = of_table;
  END LOOP;

  PERFORM "snapshots".register_ownerships(model);
END $$;


--
-- Name: register_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.register_columns(content snapshots.content_table, draft_table oid) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  draft_column record;
  stored_column "snapshots".content_column;
  all_labels text[];
  reads_as text;
  does_fit boolean;
  adopted text[] := '{}'::text[];
BEGIN
  FOR draft_column IN SELECT * FROM "snapshots".columns_of(draft_table) LOOP
    SELECT * INTO stored_column
    FROM "snapshots".content_column
    WHERE table_id = content.id AND name = draft_column.name;

    IF "snapshots".needs_adopting(content, draft_column.name, stored_column) THEN
      PERFORM "snapshots".set_fill(content, draft_column.name);
      adopted := adopted || draft_column.name;
    END IF;

    all_labels := "snapshots".with_dropped_labels(draft_column.labels, stored_column.labels);
    reads_as := CASE
      WHEN all_labels IS NULL THEN draft_column.plain_type
      WHEN draft_column.is_array THEN "snapshots".own_enum(all_labels) || '[]'
      ELSE "snapshots".own_enum(all_labels) END;
    does_fit := CASE
      WHEN stored_column.read_type <> reads_as OR NOT stored_column.fits
        THEN "snapshots".history_fits(content.id, draft_column.name, reads_as)
      ELSE true END;

    INSERT INTO "snapshots".content_column (table_id, name, ordinal, type, read_type, collated, labels, fits)
    VALUES (content.id, draft_column.name, draft_column.ordinal, draft_column.type, reads_as, draft_column.collated,
      all_labels, does_fit)
    ON CONFLICT (table_id, name) DO UPDATE
    SET ordinal = excluded.ordinal,
      type = excluded.type,
      dropped = false,
      read_type = excluded.read_type,
      collated = excluded.collated,
      labels = excluded.labels,
      fits = excluded.fits;
  END LOOP;
  RETURN adopted;
END $$;


--
-- Name: register_ownerships(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.register_ownerships(model jsonb) RETURNS void
    LANGUAGE sql
    AS $$
  INSERT INTO "snapshots".ownership (
    owner_table, owner_columns, owner_match,
    owned_table, owned_columns, owned_match,
    held_by_owned, property)
  SELECT
    "snapshots".registered(entry), "snapshots".texts(owned -> 'ownerColumns'), owned -> 'ownerMatch',
    "snapshots".registered(owned), "snapshots".texts(owned -> 'ownedColumns'), owned -> 'ownedMatch',
    (owned -> 'heldByOwned')::boolean, owned ->> 'property'
  FROM jsonb_array_elements(model -> 'tables') entry, jsonb_array_elements(entry -> 'owns') owned
$$;


--
-- Name: register_table(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.register_table(entry jsonb) RETURNS integer
    LANGUAGE plpgsql
    AS $$
DECLARE
  place record;
  of_table integer;
BEGIN
  SELECT * INTO place FROM "snapshots".require_table(entry);
  of_table := coalesce("snapshots".registered(entry), (SELECT coalesce(max(id), 0) + 1 FROM "snapshots".content_table));

  INSERT INTO "snapshots".content_table AS content (
    id, schema_name, table_name, copy_name,
    type, is_link, staged, active,
    key_columns, excluded, ignored,
    delete_column, title_column, kind_column,
    kinds, target_type, config)
  VALUES (
    -- The cast cuts the name to the length that PostgreSQL allows.
    of_table, place.schema_name, place.table_name, ('t' || of_table || '_' || place.table_name)::name,
    entry ->> 'type', (entry -> 'isLink')::boolean, (entry -> 'staged')::boolean, true,
    "snapshots".texts(entry -> 'keyColumns'), "snapshots".texts(entry -> 'excluded'),
    "snapshots".ignored_columns(entry, "snapshots".relation_of(entry)),
    entry ->> 'deleteColumn', entry ->> 'titleColumn', entry ->> 'kindColumn',
    entry -> 'kinds', entry ->> 'targetType', entry)
  ON CONFLICT (id) DO UPDATE
  SET type = excluded.type,
    is_link = excluded.is_link,
    staged = excluded.staged,
    active = true,
    key_columns = excluded.key_columns,
    excluded = excluded.excluded,
    ignored = excluded.ignored,
    delete_column = excluded.delete_column,
    title_column = excluded.title_column,
    kind_column = excluded.kind_column,
    kinds = content.kinds || excluded.kinds,
    target_type = excluded.target_type,
    config = excluded.config;
  RETURN of_table;
END $$;


--
-- Name: registered(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.registered(entry jsonb) RETURNS integer
    LANGUAGE sql STABLE
    AS $$
  SELECT content.id
  FROM "snapshots".content_table content
  WHERE to_regclass("snapshots".draft_name(content)) = "snapshots".relation_of(entry)
  ORDER BY content.active DESC, content.id DESC
  LIMIT 1
$$;


--
-- Name: related_tables(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.related_tables(content snapshots.content_table) RETURNS TABLE(table_id integer, own_columns text[], its_columns text[])
    LANGUAGE sql STABLE
    AS $$
  WITH relation(from_table, from_columns, to_table, to_columns) AS (
    SELECT referring.id, "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey),
      referred.id, "snapshots".column_names(foreign_key.confrelid, foreign_key.confkey)
    FROM pg_constraint foreign_key
    JOIN "snapshots".content_table referring ON to_regclass("snapshots".draft_name(referring)) = foreign_key.conrelid
    JOIN "snapshots".content_table referred ON to_regclass("snapshots".draft_name(referred)) = foreign_key.confrelid
    WHERE foreign_key.contype = 'f'
      AND referring.active
      AND referred.active
    UNION
    SELECT owned_table, owned_columns, owner_table, owner_columns FROM "snapshots".ownership
  )
  SELECT to_table, from_columns, to_columns FROM relation WHERE from_table = content.id
  UNION
  SELECT from_table, to_columns, from_columns FROM relation WHERE to_table = content.id
$$;


--
-- Name: relation_of(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.relation_of(entry jsonb) RETURNS oid
    LANGUAGE sql STABLE
    AS $$
  SELECT to_regclass(concat(quote_ident(entry ->> 'schema') || '.', quote_ident(entry ->> 'name')))::oid
$$;


--
-- Name: relation_values(jsonb, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.relation_values(data jsonb, names text[]) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT array_agg(data ->> listed.name ORDER BY listed.place)
  FROM unnest(names) WITH ORDINALITY listed(name, place)
  HAVING bool_and(data ->> listed.name IS NOT NULL)
$$;


--
-- Name: release_cut(snapshots.release); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.release_cut(release snapshots.release) RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(release.cut, (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = release.commit_id))
$$;


--
-- Name: release_schema(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.release_schema(release_id bigint) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT 'snapshots_release_' || release_id
$$;


--
-- Name: relinked(snapshots.revision, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.relinked(modified snapshots.revision, is_origin boolean) RETURNS TABLE(action text, type text)
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  covered_tick bigint := (SELECT covered.tick FROM "snapshots".covered(modified.table_id, modified.key) covered);
  earlier_data jsonb;
  changed_names text[];
BEGIN
  -- The record as its last snapshot has it or, if it has none, as it was before this revision.
  SELECT revision.data
  INTO earlier_data
  FROM "snapshots".revision revision
  WHERE revision.table_id = modified.table_id AND revision.key = modified.key
    AND revision.tick <= CASE WHEN covered_tick > 0 THEN covered_tick ELSE modified.tick - 1 END
  ORDER BY revision.tick DESC
  LIMIT 1;
  changed_names := "snapshots".changed_columns(modified.table_id, earlier_data, modified.data);

  RETURN QUERY
    WITH foreign_key AS (
      SELECT DISTINCT ownership.owned_table,
        CASE WHEN is_origin THEN ownership.owner_columns ELSE ownership.owned_columns END AS names
      FROM "snapshots".ownership ownership
      WHERE CASE
        WHEN is_origin THEN ownership.owner_table = modified.table_id AND NOT ownership.held_by_owned
        ELSE ownership.owned_table = modified.table_id AND ownership.held_by_owned
      END
    )
    SELECT effect.action, ("snapshots".content(foreign_key.owned_table)).type
    FROM foreign_key,
      LATERAL (VALUES
        ('ADDED', modified.data ->> foreign_key.names[1] IS NOT NULL),
        -- An origin that points at another record has lost the old one. A record that moved counts only as added.
        ('REMOVED', earlier_data ->> foreign_key.names[1] IS NOT NULL
          AND (is_origin OR modified.data ->> foreign_key.names[1] IS NULL))) effect(action, applies)
    WHERE foreign_key.names && changed_names
      AND effect.applies
      -- No other column changed.
      AND changed_names <@ ARRAY(SELECT unnest(any_key.names) FROM foreign_key any_key);
END $$;


--
-- Name: remove_narrow_rows(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.remove_narrow_rows(content snapshots.content_table, old_digest text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  IF old_digest IS NULL THEN RETURN; END IF;
  EXECUTE "snapshots".render($sql$
    DELETE FROM {locator} locator
    USING "snapshots".revision revision
    WHERE revision.table_id = {table_id}
      AND (locator."$key", locator."$digest") = (revision.key, {old_digest})
      -- The locator may have been built anew since.
      AND locator."$digest" <> md5({located_values}::text)::uuid;

    ANALYZE {locator}
  $sql$, jsonb_build_object(
    'locator', "snapshots".locator_name(content.id),
    'table_id', content.id,
    'old_digest', old_digest,
    'located_values', "snapshots".located_sql(content, 'revision')));
END $_$;


--
-- Name: remove_release(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.remove_release(release_id bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM "snapshots".require_application();

  DELETE FROM "snapshots".release WHERE id = release_id;
  PERFORM "snapshots".drop_unused_overlays();
  EXECUTE format('DROP SCHEMA IF EXISTS %I CASCADE', "snapshots".release_schema(release_id));
END $$;


--
-- Name: remove_revisions(snapshots.pruning, snapshots.node, int8multirange, int8multirange); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.remove_revisions(job snapshots.pruning, start snapshots.node, spared_draft int8multirange, spared_live int8multirange, OUT removed bigint, OUT reached_cut bigint, OUT draft_cuts int8multirange, OUT live_cuts int8multirange, OUT examined bigint, OUT next_start jsonb, OUT lost snapshots.lost_states[], OUT context_commits bigint[]) RETURNS record
    LANGUAGE plpgsql
    AS $$
BEGIN
  WITH batch AS MATERIALIZED (
    SELECT * FROM "snapshots".prune_batch('revision', job.batch_size, start)
  ), superseded AS (
    -- One row for each record, so that what is asked about a record is asked once.
    SELECT table_id, key, min(tick) AS first_tick, array_agg(tick) AS ticks, array_agg(version) AS versions,
      array_agg(since) AS sinces, array_agg(until) AS untils, array_agg(place) AS places
    FROM batch
    WHERE until <= job.horizon
      AND NOT spared_draft && "snapshots".cuts(since, until)
      AND ("snapshots".is_staged(table_id) OR NOT spared_live && "snapshots".cuts(since, until))
    GROUP BY table_id, key
  ), doomed AS MATERIALIZED (
    SELECT superseded.table_id, superseded.key, unneeded.*
    FROM superseded, "snapshots".prune_bounds(job, superseded.table_id, superseded.key) bounds, LATERAL (
      SELECT *
      FROM unnest(ticks, versions, sinces, untils, places) candidate(tick, version, since, until, place)
      WHERE candidate.version <= bounds.last_version
        AND candidate.tick < bounds.pending_since
        AND candidate.tick NOT IN (
          SELECT needed.tick
          FROM "snapshots".needed_revisions(job, spared_live, superseded.table_id, superseded.key, first_tick) needed)
      -- Keeps this a subquery, so that the needed ticks are found once for a record.
      OFFSET 0
    ) unneeded
  ), deleted AS (
    DELETE FROM "snapshots".revision
    WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT doomed.place FROM doomed))
    RETURNING commit_id, context_number
  ), losses AS (
    -- The statement still sees the rows that it deletes.
    SELECT doomed.table_id, doomed.key, loser.*, range_agg("snapshots".cuts(doomed.since, doomed.until))
    FROM doomed,
      "snapshots".revision_at(doomed.table_id, doomed.key, doomed.tick) revision,
      "snapshots".losers_of(revision.table_id, revision.data, revision.alive) loser
    WHERE NOT job.dry_run
    GROUP BY doomed.table_id, doomed.key, loser.owner_table, loser.owner_key
  )
  SELECT count(*),
    max(doomed.until),
    range_agg("snapshots".cuts(doomed.since, doomed.until)),
    range_agg("snapshots".cuts(doomed.since, doomed.until)) FILTER (WHERE NOT "snapshots".is_staged(doomed.table_id)),
    (SELECT count(*) FROM batch WHERE NOT batch.is_next),
    (SELECT "snapshots".prune_start_json(batch.table_id, batch.key, batch.tick) FROM batch WHERE batch.is_next),
    ARRAY(SELECT losses::"snapshots".lost_states FROM losses),
    ARRAY(SELECT DISTINCT deleted.commit_id FROM deleted WHERE deleted.context_number IS NOT NULL)
  INTO removed, reached_cut, draft_cuts, live_cuts, examined, next_start, lost, context_commits
  FROM doomed;
END $$;


--
-- Name: remove_unused_locator_rows(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.remove_unused_locator_rows(content snapshots.content_table, keys text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  locator text := "snapshots".locator_name(content.id);
  unused_sql text := "snapshots".unused_locator_rows_sql(content);
  has_unused boolean;
BEGIN
  EXECUTE format('SELECT EXISTS (%s)', unused_sql) INTO has_unused USING keys;
  IF NOT has_unused THEN RETURN; END IF;

  BEGIN
    -- An open transaction may have moved a record back to an old value, and rely on that value's row.
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', locator);
    EXECUTE format('DELETE FROM %s WHERE ctid = ANY (ARRAY(%s))', locator, unused_sql) USING keys;
  EXCEPTION WHEN lock_not_available THEN
    NULL;
  END;
END $$;


--
-- Name: rename_column(integer, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_column(of_table integer, old_name text, new_name text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".rename_in_revisions(of_table, old_name, new_name);

  DELETE FROM "snapshots".content_column
  WHERE table_id = of_table AND name = new_name;

  UPDATE "snapshots".content_column
  SET name = new_name
  WHERE table_id = of_table AND name = old_name;

  UPDATE "snapshots".content_table
  SET fill = "snapshots".rename_key(fill - new_name, old_name, new_name),
    key_columns = array_replace(key_columns, old_name, new_name),
    excluded = array_replace(excluded, old_name, new_name),
    ignored = array_replace(ignored, old_name, new_name),
    delete_column = CASE delete_column WHEN old_name THEN new_name ELSE delete_column END,
    title_column = CASE title_column WHEN old_name THEN new_name ELSE title_column END,
    kind_column = CASE kind_column WHEN old_name THEN new_name ELSE kind_column END
  WHERE id = of_table;

  UPDATE "snapshots".ownership
  SET owner_columns = array_replace(owner_columns, old_name, new_name),
    owner_match = "snapshots".rename_key(owner_match, old_name, new_name)
  WHERE owner_table = of_table;

  UPDATE "snapshots".ownership
  SET owned_columns = array_replace(owned_columns, old_name, new_name),
    owned_match = "snapshots".rename_key(owned_match, old_name, new_name)
  WHERE owned_table = of_table;
$$;


--
-- Name: rename_in_revisions(integer, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_in_revisions(of_table integer, old_name text, new_name text) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".revision
  SET data = "snapshots".rename_key(data, old_name, new_name)
  WHERE table_id = of_table AND data ? old_name
$$;


--
-- Name: rename_key(jsonb, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_key(data jsonb, old_name text, new_name text) RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE
    WHEN data ? old_name THEN (data - old_name) || jsonb_build_object(new_name, data -> old_name)
    ELSE data END
$$;


--
-- Name: rename_keys(jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_keys(data jsonb, renames jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT (data - ARRAY(SELECT jsonb_object_keys(renames))) || (
    SELECT coalesce(jsonb_object_agg(renamed.value, data -> renamed.key), '{}')
    FROM jsonb_each_text(renames) renamed
    WHERE data ? renamed.key)
$$;


--
-- Name: rename_passing_column(integer, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_passing_column(of_table integer, old_name text, new_name text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".rename_in_revisions(of_table, old_name, new_name);

  UPDATE "snapshots".early_write
  SET unnamed_columns = array_replace(unnamed_columns, old_name, new_name),
    new_columns = new_columns - old_name
  WHERE table_id = of_table;
$$;


--
-- Name: renamed_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.renamed_columns(content snapshots.content_table, relation oid) RETURNS TABLE(old_name text, new_name text, is_certain boolean)
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  is_same_oid boolean := (content.relation = relation::bigint) IS TRUE;
  fits_old_numbers boolean := "snapshots".fits_numbering(content.id, relation, false);
  -- A restore into a new cluster may give a table its old oid by chance.
  is_renumbered boolean := NOT (is_same_oid AND fits_old_numbers)
    AND "snapshots".fits_numbering(content.id, relation, true);
BEGIN
  IF NOT (is_same_oid OR fits_old_numbers OR is_renumbered) THEN RETURN; END IF;

  RETURN QUERY
    SELECT known.name, draft_column.name, is_same_oid AND NOT is_renumbered
    FROM "snapshots".numbered_columns(content.id, is_renumbered) known
    JOIN "snapshots".columns_of(relation) draft_column USING (ordinal)
    WHERE draft_column.name NOT IN (SELECT name FROM "snapshots".current_columns(content.id))
      AND known.name NOT IN (SELECT name FROM "snapshots".columns_of(relation));
END $$;


--
-- Name: render(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.render(template text, holes jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE
    AS $$
DECLARE
  pieces text[] := string_to_array(template, '{');
  piece text;
  hole text;
  result text := pieces[1];
BEGIN
  FOREACH piece IN ARRAY pieces[2:] LOOP
    hole := split_part(piece, '}', 1);
    result := result || CASE
      WHEN holes ? hole THEN concat(holes ->> hole, substr(piece, length(hole || '}') + 1))
      ELSE '{' || piece END;
  END LOOP;
  RETURN result;
END $$;


--
-- Name: renew_late_deletions(snapshots.content_table, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.renew_late_deletions(content snapshots.content_table, cut bigint) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  first_tick bigint := "snapshots".first_tick_after(cut);
BEGIN
  UPDATE "snapshots".revision deletion
  SET data = earlier.data || (
    SELECT coalesce(jsonb_object_agg(kept.key, kept.value), '{}')
    FROM jsonb_each(deletion.data) kept
    WHERE kept.key = ANY ("snapshots".unstaged_columns(content)))
  FROM (SELECT DISTINCT key FROM "snapshots".revised_since(ARRAY[content.id], cut)) changed,
    LATERAL (
      SELECT * FROM "snapshots".revision revision
      WHERE (revision.table_id, revision.key) = (content.id, changed.key) AND revision.tick >= first_tick
      -- OFFSET 0 keeps it one lookup for each record.
      OFFSET 0) late,
    "snapshots".revision_before(content.id, late.key, late.tick) earlier
  WHERE (deletion.table_id, deletion.key, deletion.tick) = (content.id, late.key, late.tick)
    AND NOT late.present
    AND earlier.version = late.version - 1
    AND earlier.data <> late.data;
END $$;


--
-- Name: renew_lease(text, uuid, interval, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.renew_lease(its_name text, by_holder uuid, lease interval, place jsonb) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
  UPDATE "snapshots".subscriber
  SET holder = CASE WHEN lease IS NOT NULL THEN holder END,
    held_until = clock_timestamp() + lease,
    position = coalesce(place, position),
    failures = CASE WHEN place IS NULL THEN failures ELSE 0 END,
    error = CASE WHEN place IS NULL THEN error END
  WHERE name = its_name
    AND holder = by_holder;
  RETURN FOUND;
END $$;


--
-- Name: renew_schedule_marks(snapshots.ownership[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.renew_schedule_marks(earlier_ownerships snapshots.ownership[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  no_limits constant "snapshots".limits := ROW(2147483646, 2147483646);
  of_closures "snapshots".ownership[] := ARRAY(
    SELECT ownership FROM unnest(earlier_ownerships) ownership WHERE "snapshots".is_closure(ownership.owned_table));
BEGIN
  IF of_closures = '{}' THEN RETURN; END IF;

  UPDATE "snapshots".schedule
  SET draft_mark = "snapshots".draft_mark(graph)
  FROM "snapshots".schedule pending,
    "snapshots".walk_down("snapshots".heads(ARRAY[pending.table_id], ARRAY[pending.key]), false, 9223372036854775807, no_limits) graph
  WHERE schedule.id = pending.id
    AND pending.state = 'pending'
    AND pending.draft_mark IS NOT NULL
    AND pending.draft_mark = "snapshots".draft_mark(graph || "snapshots".closure_rows_of(graph, of_closures));
END $$;


--
-- Name: repair(integer[], integer[], integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.repair(to_rebuild integer[], unsealed integer[], with_gaps integer[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  of_table integer;
  pruned_before bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots install', 0));

  FOREACH of_table IN ARRAY unsealed LOOP
    PERFORM "snapshots".seal_late(of_table);
  END LOOP;

  -- Tables with a warning are rebuilt too: what kept an index from live may have been put right.
  UPDATE "snapshots".content_table
  SET built_from = NULL
  WHERE active AND (id = ANY (to_rebuild) OR warnings <> '{}');
  PERFORM "snapshots".refresh();

  -- Read once, because writing off one table's gaps moves it, and would hide those of the next.
  SELECT pruned_until INTO pruned_before FROM "snapshots".installation;
  PERFORM "snapshots".write_off(damaged.id, pruned_before) FROM unnest(with_gaps) damaged(id);
END $$;


--
-- Name: replace_by_copy(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.replace_by_copy(content snapshots.content_table, column_name text, copy_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  last_written bigint := (
    SELECT max(tick) FROM "snapshots".early_write WHERE table_id = content.id AND new_columns ? copy_name);
  is_converted boolean := EXISTS (
    SELECT FROM "snapshots".revision
    WHERE table_id = content.id
      AND data ->> copy_name <> data ->> column_name);
  unreached_key text;
BEGIN
  SELECT min(on_live.key) INTO unreached_key
  FROM (SELECT DISTINCT key FROM "snapshots".publication WHERE table_id = content.id) published,
    "snapshots".state(content.id, published.key, true, 9223372036854775807) on_live
  WHERE on_live.data ->> copy_name IS NULL
    AND on_live.data ->> column_name IS NOT NULL;
  IF is_converted AND unreached_key IS NOT NULL THEN
    PERFORM "snapshots".add_install_notice(format(
      'A migration has replaced %s.%s by a converted copy. Records with a pending edit, such as %s, keep the old '
      'value on live. Publish them. To convert each revision, use changeType in a SnapshotMigration.',
      content.type, column_name, unreached_key));
  END IF;

  UPDATE "snapshots".revision
  SET data = CASE
    WHEN data ->> copy_name IS NULL AND tick < last_written THEN data - copy_name
    ELSE "snapshots".rename_key(data, copy_name, column_name) END
  WHERE table_id = content.id AND data ? copy_name;
END $$;


--
-- Name: replace_derived_rows(snapshots.step[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.replace_derived_rows(plan snapshots.step[], since_tick bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  steps "snapshots".step[];
BEGIN
  IF NOT "snapshots".sets_off_triggers(plan) THEN RETURN; END IF;
  steps := "snapshots".duplicate_deletions(plan, since_tick) || "snapshots".second_restores(plan);
  IF steps <> '{}' THEN PERFORM "snapshots".write_plan(steps), "snapshots".fire_deferred_triggers(steps); END IF;
END $$;


--
-- Name: replace_live_rows(snapshots.content_table, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.replace_live_rows(content snapshots.content_table, published_sql text, at_tick bigint) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  live_table text := format('"snapshots_live".%I', content.copy_name);
  incoming_sql text := "snapshots".render($sql$
    SELECT {columns}, revision.key AS "$key"
    FROM ({published}) published, "snapshots".revision_at({table_id}, published.key, published.revision) revision
  $sql$, jsonb_build_object(
    'columns', "snapshots".row_sql(content, 'revision'),
    'published', published_sql,
    'table_id', content.id));
  -- A column that was added in place comes after "$key".
  column_list text := array_to_string(
    "snapshots".each('%I', ARRAY(SELECT name FROM "snapshots".current_columns(content.id)) || '$key'::text), ', ');
  index_name text;
BEGIN
  EXECUTE format('DELETE FROM %s WHERE "$key" = ANY (ARRAY(SELECT published.key FROM (%s) published))',
    live_table, published_sql) USING at_tick;

  BEGIN
    EXECUTE format('INSERT INTO %s (%s) %s', live_table, column_list, incoming_sql) USING at_tick;
  EXCEPTION
    WHEN unique_violation THEN
      GET STACKED DIAGNOSTICS index_name = CONSTRAINT_NAME;
      PERFORM "snapshots".fail_unique(content.id, format('"snapshots_live".%I', index_name)::regclass,
        format('SELECT %s FROM %s UNION ALL %s', column_list, live_table, incoming_sql), 'on live', at_tick);
    WHEN data_exception THEN
      PERFORM "snapshots".fail('SCHEMA_DRIFT', format('A value of %s does not fit the type that its column had at boot: '
        '%s. After a migration, start the application again or run "nestjs-snapshots install".',
        content.type, SQLERRM));
  END;
END $_$;


--
-- Name: report_progress(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.report_progress(step text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE INFO USING MESSAGE = step, ERRCODE = 'SN004';
END $$;


--
-- Name: request_author(integer[], bigint[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.request_author(tables integer[], ticks bigint[], own_author jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  authors jsonb[] := ARRAY(SELECT DISTINCT revision.author FROM "snapshots".request_revisions(tables, ticks) revision);
BEGIN
  RETURN CASE WHEN own_author = ANY (authors) THEN own_author WHEN cardinality(authors) = 1 THEN authors[1] END;
END $$;


--
-- Name: request_changes(integer[], bigint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.request_changes(tables integer[], ticks bigint[]) RETURNS snapshots.mention[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (last.table_id, last.key, last.tick,
      -- A record that the request has made, and then changed, is new.
      CASE WHEN last.action = 'MODIFIED' AND last.first_action <> 'DELETED' THEN last.first_action ELSE last.action END,
      true)::"snapshots".mention
    FROM (
      SELECT DISTINCT ON (revision.table_id, revision.key) revision.table_id, revision.key, revision.tick,
        "snapshots".action_of(revision) AS action,
        first_value(revision.action) OVER (PARTITION BY revision.table_id, revision.key ORDER BY revision.tick)
          AS first_action
      FROM "snapshots".request_revisions(tables, ticks) revision
      ORDER BY revision.table_id, revision.key, revision.tick DESC
    ) last
    WHERE NOT EXISTS (
      SELECT FROM "snapshots".snapshot_item item
      WHERE (item.table_id, item.key, item.tick) = (last.table_id, last.key, last.tick)
        AND item.covers
      -- OFFSET 0 keeps it one lookup for each record.
      OFFSET 0));
END $$;


--
-- Name: request_origin(snapshots.mention[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.request_origin(changed snapshots.mention[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  records "snapshots".node[];
  tops "snapshots".node[];
BEGIN
  records := ARRAY(
    SELECT (mention.table_id, mention.key, mention.tick)::"snapshots".node
    FROM unnest(changed) mention
    UNION
    SELECT (holder.table_id, holder.key, holder.tick)::"snapshots".node
    FROM unnest(changed) mention,
      "snapshots".revision_at(mention.table_id, mention.key, mention.tick) link,
      "snapshots".parents(link.table_id, link.data, false, 9223372036854775807) holder
    WHERE "snapshots".is_link(mention.table_id));

  tops := ARRAY(
    SELECT (node.table_id, node.key, min(node.tick))::"snapshots".node
    FROM unnest(records) node
    WHERE NOT "snapshots".is_link(node.table_id)
      AND NOT EXISTS (
        SELECT FROM "snapshots".revision_at(node.table_id, node.key, node.tick) revision,
          "snapshots".maybe_owners(revision.table_id, revision.data) owner,
          "snapshots".head(owner.table_id, owner.key) owner_head
        WHERE owner_head.data @> owner.must
          AND ((owner.table_id, owner.key) IN (SELECT other.table_id, other.key FROM unnest(records) other)) IS TRUE
        OFFSET 0)
    GROUP BY node.table_id, node.key
    LIMIT 2);
  RETURN CASE WHEN cardinality(tops) = 1 THEN tops ELSE '{}' END;
END $$;


--
-- Name: request_owners(integer[], bigint[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.request_owners(tables integer[], ticks bigint[], limits snapshots.limits) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM (
      SELECT sealed.cut, array_agg(DISTINCT (owner.table_id, owner.key, owner.tick)::"snapshots".node) AS direct_owners
      FROM "snapshots".request_revisions(tables, ticks) revision,
        LATERAL (SELECT seq AS cut FROM "snapshots".commit WHERE commit.id = revision.commit_id LIMIT 1) sealed,
        LATERAL (
          SELECT revision.data
          UNION ALL
          SELECT earlier.data
          FROM "snapshots".revision_before(revision.table_id, revision.key, revision.tick) earlier
          WHERE earlier.alive
        ) state,
        "snapshots".parents(revision.table_id, state.data, false, sealed.cut) owner
      GROUP BY sealed.cut
    ) of_commit,
      unnest("snapshots".walk_up(of_commit.direct_owners, false, of_commit.cut, limits)) above,
      "snapshots".head(above.table_id, above.key) head);
END $$;


--
-- Name: request_records(integer[], bigint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.request_records(tables integer[], ticks bigint[]) RETURNS TABLE(table_id integer, key text)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN QUERY
    SELECT revision.table_id, revision.key
    FROM "snapshots".request_revisions(tables, ticks) revision
    WHERE NOT "snapshots".is_link(revision.table_id)
    UNION
    SELECT holder.table_id, holder.key
    FROM "snapshots".request_revisions(tables, ticks) link, "snapshots".maybe_owners(link.table_id, link.data) holder
    WHERE "snapshots".is_link(link.table_id)
    ORDER BY 1, 2;
END $$;


--
-- Name: request_revisions(integer[], bigint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.request_revisions(tables integer[], ticks bigint[]) RETURNS SETOF snapshots.revision
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN QUERY
    SELECT revision.*
    FROM unnest(tables, ticks) write(table_id, tick), "snapshots".written_at(write.table_id, write.tick) revision
    WHERE NOT "snapshots".is_closure(write.table_id)
      AND NOT "snapshots".is_open_link("snapshots".content(write.table_id));
END $$;


--
-- Name: require(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require(of_table integer, of_key text) RETURNS snapshots.revision
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  latest "snapshots".revision;
BEGIN
  SELECT * INTO latest FROM "snapshots".head(of_table, of_key);

  -- A hidden record gets the same answer as one that never was.
  IF NOT FOUND OR NOT "snapshots".may_see_record(of_table, of_key) THEN
    PERFORM "snapshots".fail('NOT_FOUND', format('%s does not exist and has no history. Check the id. If it was '
      'saved in a transaction that is still open, pass that transaction''s manager.',
      "snapshots".label(of_table, of_key)));
  END IF;
  RETURN latest;
END $$;


--
-- Name: require_application(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_application() RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF NOT has_table_privilege("snapshots".caller(), '"snapshots".revision', 'SELECT') THEN
    PERFORM "snapshots".fail('FORBIDDEN', format('The role %I has no right to the history. '
      'Give it one with "nestjs-snapshots install --grant".', "snapshots".caller()));
  END IF;
END $$;


--
-- Name: require_batch(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_batch(batch_id bigint) RETURNS snapshots.batch
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  found_batch "snapshots".batch;
BEGIN
  SELECT * INTO found_batch FROM "snapshots".batch WHERE batch.id = batch_id;
  IF NOT FOUND OR NOT "snapshots".may_see_choices(batch_id) THEN
    PERFORM "snapshots".fail('NOT_FOUND', format('There is no batch %s. Check the id; it may have been discarded.',
      batch_id));
  END IF;
  RETURN found_batch;
END $$;


--
-- Name: require_capturable(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_capturable(model jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  problems text[] := "snapshots".capture_problems(model);
BEGIN
  IF problems = '{}' THEN RETURN; END IF;
  PERFORM "snapshots".fail('SCHEMA_DRIFT', array_to_string(problems, ' '), jsonb_build_object('problems', problems));
END $$;


--
-- Name: require_choice(snapshots.chosen); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_choice(choice snapshots.chosen) RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  PERFORM "snapshots".require(choice.table_id, choice.key);
  PERFORM "snapshots".require_intact(choice.table_id, choice.key, '{}', '{}', choice.live, choice.cut);

  IF NOT EXISTS (SELECT FROM "snapshots".state(choice.table_id, choice.key, choice.live, choice.cut)) THEN
    PERFORM "snapshots".fail('NOT_FOUND', format('%s %s at that point. Choose another point.',
      "snapshots".label(choice.table_id, choice.key),
      CASE WHEN choice.live THEN 'was not live' ELSE 'did not exist' END));
  END IF;
END $$;


--
-- Name: require_current_view(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_current_view(work text) RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF current_setting('transaction_isolation') IN ('read committed', 'read uncommitted') THEN RETURN; END IF;

  IF "snapshots".misses_turn(coalesce(pg_sequence_last_value('"snapshots".turns'), 0), 'infinity')
    AND "snapshots".has_unseen_commits()
  THEN
    PERFORM "snapshots".fail_stale_view(work);
  END IF;
END $$;


--
-- Name: require_in_view(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_in_view(cut bigint) RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  at_cut "snapshots".commit;
BEGIN
  IF current_setting('transaction_isolation') IN ('read committed', 'read uncommitted') THEN RETURN; END IF;
  cut := "snapshots".base_cut(cut);
  IF cut = 9223372036854775807 OR NOT "snapshots".has_unseen_commits() THEN RETURN; END IF;

  -- The commit that made the cut, or one that was open then.
  SELECT * INTO at_cut
  FROM "snapshots".commit sealed
  WHERE sealed.id <= cut
    AND sealed.seq >= cut
  ORDER BY sealed.id DESC
  LIMIT 1;

  IF NOT FOUND THEN
    PERFORM "snapshots".require_current_view('this point');
  -- No commit takes ten minutes, so a hole that old was left by a failure or a crash.
  ELSIF at_cut.committed_at > transaction_timestamp() - interval '10 minutes'
    AND "snapshots".misses_turn(coalesce(at_cut.last_turn, 0), at_cut.committed_at)
  THEN
    PERFORM "snapshots".fail_stale_view('this point');
  END IF;
END $$;


--
-- Name: require_intact(integer, text, snapshots.node[], snapshots.node[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_intact(of_table integer, of_key text, graph snapshots.node[], others snapshots.node[], live boolean, cut bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  is_pruned boolean;
  is_untraced boolean;
BEGIN
  IF cut = 9223372036854775807 THEN RETURN true; END IF;
  PERFORM "snapshots".require_in_view(cut);

  SELECT CASE WHEN live THEN installation.pruned_live ELSE installation.pruned_draft END @> cut,
    CASE WHEN live THEN installation.untraced_live ELSE installation.untraced_draft END @> cut
  INTO is_pruned, is_untraced
  FROM "snapshots".installation installation;
  IF NOT is_pruned THEN RETURN true; END IF;
  IF is_untraced THEN RETURN "snapshots".readable(live, cut); END IF;

  IF "snapshots".is_lost(of_table, of_key, live, cut)
    OR "snapshots".lacks_owned(graph, live, cut)
    OR EXISTS (SELECT FROM unnest(others) other WHERE "snapshots".is_lost(other.table_id, other.key, live, cut))
  THEN
    PERFORM "snapshots".fail('PRUNED', format(
      'The history of %s, or of a record that it owns, has been pruned at this point. Read a later point. '
      'To keep a point through pruning, pin its snapshot or make it a release.', "snapshots".label(of_table, of_key)));
  END IF;
  RETURN true;
END $$;


--
-- Name: require_locators_in_view(boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_locators_in_view(by_digest boolean) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF (SELECT locators_built_at FROM "snapshots".installation) < "snapshots".locators_built_at()
    OR by_digest AND (SELECT count(*) FROM "snapshots".content_column WHERE located) < "snapshots".located_count()
  THEN
    RAISE EXCEPTION 'The history was indexed anew after this work began. Try again.'
      USING ERRCODE = 'serialization_failure', CONSTRAINT = 'locators_replaced';
  END IF;
  RETURN true;
END $$;


--
-- Name: require_moment_in_view(timestamp with time zone); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_moment_in_view(ending timestamp with time zone) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  next_seq bigint := (SELECT seq FROM "snapshots".commit WHERE committed_at >= ending ORDER BY committed_at LIMIT 1);
BEGIN
  IF next_seq IS NULL THEN
    PERFORM "snapshots".require_current_view('this point');
  ELSE
    PERFORM "snapshots".require_in_view(next_seq);
  END IF;
END $$;


--
-- Name: require_null_in_draft(snapshots.content_table, snapshots.content_column, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_null_in_draft(content snapshots.content_table, stored_column snapshots.content_column, of_key text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  holder text;
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT revision.key
    FROM "snapshots".revision
    WHERE revision.table_id = $1
      AND ($2 IS NULL OR revision.key = $2)
      AND {drafted_text} IS NOT NULL
    LIMIT 1
  $sql$, jsonb_build_object('drafted_text', "snapshots".drafted_text_sql(content, stored_column, 'revision')))
  INTO holder USING content.id, of_key;

  IF holder IS NOT NULL THEN
    PERFORM "snapshots".fail('REFUSED', format('%s still has a value for %s in the draft. Set it to null first, or '
      'overwrite it and pass keepCurrent: true.', "snapshots".label(content.id, holder), stored_column.name));
  END IF;
END $_$;


--
-- Name: require_released(boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_released(at_live boolean, at_cut bigint) RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF NOT has_schema_privilege("snapshots".caller(), 'snapshots_live', 'USAGE') OR NOT EXISTS (
    SELECT FROM "snapshots".release release
    WHERE release.released_at IS NOT NULL
      AND "snapshots".reads_live(release.live, release.cut) = at_live
      AND "snapshots".release_cut(release) = at_cut
  ) THEN
    PERFORM "snapshots".fail('FORBIDDEN', format(
      'The role %I may read only live and the releases that have been released.', "snapshots".caller()));
  END IF;
END $$;


--
-- Name: require_role(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_role(role_name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('There is no role %I. Create it first.', role_name));
  END IF;
END $$;


--
-- Name: require_table(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_table(entry jsonb, OUT schema_name text, OUT table_name text) RETURNS record
    LANGUAGE plpgsql
    AS $$
BEGIN
  SELECT namespace.nspname, class.relname INTO schema_name, table_name
  FROM pg_class class
  JOIN pg_namespace namespace ON namespace.oid = class.relnamespace
  WHERE class.oid = "snapshots".relation_of(entry)
    AND class.relkind IN ('r', 'p');

  IF NOT FOUND THEN
    PERFORM "snapshots".fail('SCHEMA_DRIFT', format('%s is versioned, but its table %s does not exist. '
      'Run your migrations before the application starts.', entry ->> 'type', entry ->> 'name'));
  END IF;
END $$;


--
-- Name: require_visible_plan(snapshots.step[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_visible_plan(plan snapshots.step[], work text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF "snapshots".sees_all() THEN RETURN; END IF;

  PERFORM "snapshots".fail_hidden(step.table_id, work)
  FROM unnest(plan) step,
    "snapshots".head(step.table_id, step.key) head
  WHERE NOT "snapshots".may_see_record(step.table_id, step.key)
    OR step.action <> 'DELETED' AND NOT "snapshots".may_see(step.table_id, head.data || step.data);
END $$;


--
-- Name: require_whole_table(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require_whole_table(of_table integer) RETURNS void
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF NOT "snapshots".sees_all(ARRAY[of_table]) THEN PERFORM "snapshots".fail_hidden(of_table, 'The check'); END IF;
END $$;


--
-- Name: required_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.required_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT stored_column.name
    FROM "snapshots".current_columns(content.id) stored_column
    JOIN pg_attribute attribute
      ON attribute.attrelid = to_regclass("snapshots".draft_name(content)) AND attribute.attname = stored_column.name
    WHERE attribute.attnotnull
      AND stored_column.name <> ALL (content.excluded || "snapshots".unstaged_columns(content)))
$$;


--
-- Name: required_foreign_keys(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.required_foreign_keys(table_ids integer[]) RETURNS SETOF snapshots.reference
    LANGUAGE sql STABLE
    AS $$
  WITH versioned AS MATERIALIZED (
    SELECT content.id, content.is_link, content.delete_column, content.excluded || content.ignored AS unrecorded,
      to_regclass("snapshots".draft_name(content)) AS relation
    FROM "snapshots".content_table content
    WHERE content.active
  )
  SELECT referrer.id,
    "snapshots".column_names(foreign_key.conrelid, foreign_key.conkey),
    foreign_key.confrelid::regclass,
    target.id,
    "snapshots".column_names(foreign_key.confrelid, foreign_key.confkey),
    target.delete_column
  FROM versioned referrer
  JOIN pg_constraint foreign_key ON foreign_key.conrelid = referrer.relation
  LEFT JOIN versioned target ON target.relation = foreign_key.confrelid
  WHERE foreign_key.contype = 'f'
    AND foreign_key.conparentid = 0
    AND NOT referrer.is_link
    AND ARRAY[referrer.id, target.id] && table_ids
    AND NOT EXISTS (
      SELECT FROM pg_attribute attribute
      WHERE attribute.attrelid = foreign_key.conrelid
        AND attribute.attnum = ANY (foreign_key.conkey)
        AND (NOT attribute.attnotnull OR attribute.attname = ANY (referrer.unrecorded)))
$$;


--
-- Name: required_references(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.required_references(table_ids integer[]) RETURNS SETOF snapshots.reference
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'on'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN QUERY
    SELECT DISTINCT ON (reference.table_id, reference.columns, reference.target) reference.*
    FROM (
      SELECT * FROM "snapshots".modelled_references(table_ids)
      UNION ALL
      SELECT * FROM "snapshots".required_foreign_keys(table_ids)
    ) reference
    WHERE reference.target IS NOT NULL
    ORDER BY reference.table_id, reference.columns, reference.target, reference.delete_column NULLS LAST;
END $$;


--
-- Name: reset_review(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.reset_review(of_table integer, all_match boolean) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT pg_advisory_xact_lock("snapshots".review_lock());
  DELETE FROM "snapshots".unmatched WHERE table_id = of_table;
  DELETE FROM "snapshots".review WHERE table_id = of_table;

  -- The cut of the other tables, because a list of several goes by the earliest.
  INSERT INTO "snapshots".review (table_id, cut)
  SELECT of_table, coalesce(max(cut), 0) FROM "snapshots".review HAVING all_match;
$$;


--
-- Name: restore_draft(boolean, bigint, boolean, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.restore_draft(live boolean, cut bigint, dry_run boolean, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  draft_table text;
  plan "snapshots".step[];
BEGIN
  -- Readers go on; writers wait until the whole site is in place.
  FOR draft_table IN
    SELECT "snapshots".draft_name(content)
    FROM "snapshots".content_table content
    WHERE content.active
    ORDER BY content.id
  LOOP
    EXECUTE format('LOCK TABLE %s IN EXCLUSIVE MODE', draft_table);
  END LOOP;

  plan := ARRAY(
    SELECT planned.step
    FROM (
      SELECT "snapshots".step_to(drafted, CASE WHEN wanted.alive THEN wanted.data END) AS step
      FROM (SELECT DISTINCT * FROM "snapshots".maybe_different(false, 9223372036854775807, live, cut) ORDER BY 1, 2) logged
      LEFT JOIN LATERAL "snapshots".state(logged.table_id, logged.key, false, 9223372036854775807) drafted ON true
      LEFT JOIN LATERAL "snapshots".state(logged.table_id, logged.key, live, cut) wanted ON true
      WHERE drafted.tick IS DISTINCT FROM wanted.tick
        AND logged.table_id = ANY (ARRAY(SELECT content.id FROM "snapshots".content_table content WHERE content.active))
        AND NOT "snapshots".is_closure(logged.table_id)
      -- OFFSET 0 has each step worked out once, not again for the filter below.
      OFFSET 0
    ) planned
    WHERE (planned.step).table_id IS NOT NULL);
  PERFORM "snapshots".require_visible_plan(plan, 'Restoring the release');

  RETURN "snapshots".apply_plan(plan, (live, cut, true, NULL), dry_run, max_items);
END $$;


--
-- Name: restore_live(boolean, bigint, jsonb, boolean, integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.restore_live(live boolean, cut bigint, by_author jsonb, dry_run boolean, max_items integer, is_strict boolean) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  at_tick bigint := "snapshots".lock_live();
  changes "snapshots".node[];
  plan "snapshots".step[];
  written "snapshots".row_change[];
  warning text;
BEGIN
  SELECT planned.changes, planned.plan INTO changes, plan
  FROM "snapshots".plan_live_restore(live, cut) planned;
  PERFORM "snapshots".require_visible_plan(plan, 'Restoring the release');

  BEGIN
    PERFORM "snapshots".set_live(changes, at_tick, by_author), "snapshots".apply_live(at_tick);
    written := "snapshots".live_changes(at_tick);
    PERFORM "snapshots".check_live_tables(written, live, cut);
    warning := "snapshots".check_live_references(written, true, is_strict);
    -- A dry run writes too, so that it meets the same errors. Leaving the block by an error undoes the writes.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
  END;

  RETURN "snapshots".describe_plan(coalesce(plan, '{}'), max_items)
    || jsonb_build_object('tick', at_tick::text, 'warning', warning);
END $$;


--
-- Name: retire(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.retire(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  -- The triggers go with their functions.
  EXECUTE format('DROP FUNCTION IF EXISTS "snapshots".%I, "snapshots".%I, "snapshots".%I CASCADE',
    'capture_' || of_table, 'follow_' || of_table, 'locate_' || of_table);
  EXECUTE format('DROP TABLE IF EXISTS "snapshots_live".%I, %s',
    ("snapshots".content(of_table)).copy_name, "snapshots".locator_name(of_table));
  -- The functions that read the table at a point go with their row type.
  EXECUTE format('DROP TYPE IF EXISTS "snapshots_past".%I CASCADE', 'row_' || of_table);

  DELETE FROM "snapshots".ownership
  WHERE of_table IN (owner_table, owned_table);

  UPDATE "snapshots".content_table
  SET active = false, built_from = NULL, warnings = '{}'
  WHERE id = of_table;
END $$;


--
-- Name: retire_passing_columns(snapshots.content_table, oid, jsonb, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.retire_passing_columns(content snapshots.content_table, draft_table oid, replaced jsonb, first_names text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF first_names = '{}' THEN RETURN; END IF;

  PERFORM "snapshots".replace_by_copy(content, copied.key, copied.value) FROM jsonb_each_text(replaced) copied;
  UPDATE "snapshots".revision SET data = data - first_names WHERE table_id = content.id AND data ?| first_names;
  -- The values of a copy may fit a type that the old ones did not.
  PERFORM "snapshots".register_columns(content, draft_table);
END $$;


--
-- Name: retyped_columns(jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.retyped_columns(built jsonb, wanted jsonb) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ARRAY(
    SELECT earlier.key
    FROM jsonb_each(built -> 'columns') earlier
    WHERE earlier.value <> wanted -> 'columns' -> earlier.key)
$$;


--
-- Name: review_gaps(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.review_gaps(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  -- A column that live violates is left to the next install, which may be able to fill it.
  IF "snapshots".newly_violated_columns(content.id) = '{}' THEN
    PERFORM "snapshots".record_required_columns(content);
  END IF;

  UPDATE "snapshots".content_column
  SET withheld_at = NULL
  WHERE table_id = content.id
    AND withheld_at IS NOT NULL
    AND name NOT IN (SELECT gap.name FROM "snapshots".backfill_gaps(content) gap);
END $$;


--
-- Name: review_if_due(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.review_if_due() RETURNS void
    LANGUAGE plpgsql
    SET lock_timeout TO '1s'
    SET jit TO 'off'
    AS $$
DECLARE
  few constant integer := 100;
  tables integer[];
  new_cut bigint;
BEGIN
  IF current_setting('transaction_read_only') = 'on' THEN RETURN; END IF;
  IF (SELECT count(*) FROM "snapshots".unreviewed("snapshots".published_tables(), few)) < few THEN RETURN; END IF;
  IF NOT pg_try_advisory_xact_lock("snapshots".review_lock()) THEN RETURN; END IF;

  new_cut := "snapshots".settled_cut();
  tables := "snapshots".published_tables();

  WITH found AS MATERIALIZED (SELECT table_id, key FROM "snapshots".unmatched_records(tables)),
  matched AS (
    DELETE FROM "snapshots".unmatched stored
    USING (SELECT table_id, key FROM "snapshots".unmatched EXCEPT SELECT table_id, key FROM found) gone
    WHERE (stored.table_id, stored.key) = (gone.table_id, gone.key)
  )
  INSERT INTO "snapshots".unmatched (table_id, key)
  SELECT table_id, key FROM found EXCEPT SELECT table_id, key FROM "snapshots".unmatched;

  INSERT INTO "snapshots".review (table_id, cut)
  SELECT unnest(tables), new_cut
  ON CONFLICT (table_id) DO UPDATE SET cut = excluded.cut;
EXCEPTION WHEN lock_not_available THEN
  NULL;
END $$;


--
-- Name: review_lock(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.review_lock() RETURNS bigint
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT hashtextextended('snapshots review', 0)
$$;


--
-- Name: revised_since(integer[], bigint, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.revised_since(tables integer[], cut bigint, max_rows integer DEFAULT NULL::integer) RETURNS SETOF snapshots.logged_key
    LANGUAGE plpgsql STABLE ROWS 100
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    SET enable_sort TO 'off'
    AS $$
DECLARE
  first_tick bigint := "snapshots".first_tick_after("snapshots".base_cut(cut));
BEGIN
  RETURN QUERY
    SELECT later.table_id, later.key
    FROM unnest(tables) wanted(id), LATERAL (
      SELECT revision.table_id, revision.key
      FROM "snapshots".revision revision
      WHERE revision.table_id = wanted.id
        AND revision.tick >= first_tick
        -- The predicate of the index by time. Lookups by key lack it, so none can take that index by mistake.
        AND revision.commit_id <> 0
      -- With no sort allowed, only that index will do, even for a plan that is made while the log is empty.
      ORDER BY revision.tick
    ) later
    LIMIT max_rows;
  IF cut < 0 THEN
    RETURN QUERY
      SELECT laid.table_id, laid.key FROM "snapshots".overlaid_records(cut) laid WHERE laid.table_id = ANY (tables);
  END IF;
END $$;


--
-- Name: revision_at(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.revision_at(of_table integer, of_key text, at_tick bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick = at_tick
  LIMIT 1
$$;


--
-- Name: revision_before(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.revision_before(of_table integer, of_key text, before_tick bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick < before_tick
  ORDER BY revision.tick DESC
  LIMIT 1
$$;


--
-- Name: revision_entries(integer, text, bigint, bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.revision_entries(of_table integer, of_key text, after_tick bigint, last_tick bigint, sees_all boolean) RETURNS SETOF snapshots.activity_entry
    LANGUAGE sql STABLE
    AS $$
  SELECT revision.tick,
    "snapshots".action_of(revision) AS action,
    revision.author,
    "snapshots".time_of(revision.table_id, revision.commit_id) AS created_at,
    "snapshots".snapshot_of(revision.table_id, revision.key, revision.tick) AS snapshot,
    CASE WHEN "snapshots".is_link(revision.table_id) THEN "snapshots".link_ends(revision.table_id, revision.data)
      END AS ends
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table AND revision.key = of_key
    AND revision.tick <= last_tick
    AND revision.tick > after_tick
    AND (sees_all OR "snapshots".may_see(revision.table_id, revision.data))
$$;


--
-- Name: revisions_while_deleted(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.revisions_while_deleted(of_table integer, of_key text) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick > coalesce((
      SELECT living.tick
      FROM "snapshots".revision living
      WHERE living.table_id = of_table
        AND living.key = of_key
        AND living.alive
      ORDER BY living.tick DESC
      LIMIT 1), 0)
$$;


--
-- Name: rewritten_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rewritten_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".retyped_columns(content.built_from::jsonb, "snapshots".fingerprint(content)::jsonb)
    || "snapshots".displaced_columns(content)
    || "snapshots".newly_violated_columns(content.id)
$$;


--
-- Name: rollback(integer, text, boolean, bigint, text, jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rollback(of_table integer, of_key text, live boolean, cut bigint, expected_etag text, request jsonb, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  is_undelete boolean := request -> 'undelete' = 'true';
  root "snapshots".node;
  past "snapshots".node[];
  later "snapshots".node[];
  skipped "snapshots".node[];
  plan "snapshots".step[];
  owners jsonb;
  source "snapshots".plan_source;
BEGIN
  past := "snapshots".graph(of_table, of_key, live, cut, limits);
  PERFORM "snapshots".require_intact(of_table, of_key, past, '{}', live, cut);
  PERFORM "snapshots".guard(of_table, of_key, expected_etag, past, limits);
  root := ("snapshots".heads(ARRAY[of_table], ARRAY[of_key]))[1];
  IF is_undelete AND ("snapshots".require(of_table, of_key)).alive THEN
    RETURN "snapshots".describe_plan('{}', 0) || '{"otherOwners": []}';
  END IF;

  IF live AND cut = 9223372036854775807 THEN
    past := "snapshots".graph_for_discard(of_table, of_key, limits);
  ELSIF past = '{}' AND is_undelete THEN
    PERFORM "snapshots".fail('NOT_FOUND', format(
      'The history has no state of %s from just before its deletion. Roll it back to an earlier point, or bring its '
      'row back with TypeORM.', "snapshots".label(of_table, of_key)));
  ELSIF is_undelete THEN
    past := "snapshots".graph_for_undelete(of_table, of_key, past, limits);
  ELSIF past = '{}' AND NOT EXISTS (SELECT FROM "snapshots".state(of_table, of_key, live, cut)) THEN
    PERFORM "snapshots".fail('NOT_FOUND', format(
      '%s did not exist at that point. Choose a later one, or delete it.', "snapshots".label(of_table, of_key)));
  END IF;

  later := "snapshots".later_records(root, past, limits);
  IF request ? 'locale' THEN
    IF "snapshots".drafted_in_other_locales(ARRAY[root], request ->> 'locale') <> '{}' THEN
      RETURN "snapshots".describe_plan('{}', 0) || '{"otherOwners": []}';
    END IF;
    skipped := "snapshots".drafted_in_other_locales(past || later, request ->> 'locale');
    past := "snapshots".graph_for_discard(of_table, of_key, limits, skipped);
    later := "snapshots".later_records(root, past, limits, skipped);
  END IF;

  plan := "snapshots".plan_rollback(root, past, later, live, cut, limits);
  -- Again, because the plan has read more of the point, and pruning may have gone on meanwhile.
  PERFORM "snapshots".require_intact(of_table, of_key, past, past || later, live, cut);
  IF is_undelete THEN plan := "snapshots".plan_undelete(of_table, of_key, plan); END IF;
  PERFORM "snapshots".require_visible_plan(plan, 'Rolling back');

  -- The owners are those from before the writes.
  owners := "snapshots".other_owners("snapshots".reached_by_plan(plan, of_table, of_key), root, past || later, limits);
  -- In an undelete, the records that have lived on are not meant to be as they were.
  source := (live, cut, false, CASE WHEN is_undelete THEN '{}' ELSE past END);
  RETURN "snapshots".apply_plan(plan, source, request -> 'dryRun' = 'true', (request ->> 'maxItems')::integer)
    || jsonb_build_object('otherOwners', owners);
END $$;


--
-- Name: rollback_columns(integer, text, boolean, bigint, text, jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rollback_columns(of_table integer, of_key text, live boolean, cut bigint, expected_etag text, request jsonb, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  columns text[] := "snapshots".texts(request -> 'columns');
  latest "snapshots".revision;
  earlier "snapshots".revision;
  root "snapshots".node;
  plan "snapshots".step[];
  owners jsonb;
BEGIN
  PERFORM "snapshots".guard(of_table, of_key, expected_etag, '{}', limits);
  SELECT * INTO latest FROM "snapshots".head(of_table, of_key);
  SELECT * INTO earlier FROM "snapshots".state(of_table, of_key, live, cut);
  IF "snapshots".is_lost(of_table, of_key, live, cut) OR "snapshots".is_untraced(live, cut) THEN
    PERFORM "snapshots".require_intact(of_table, of_key, '{}', '{}', live, cut);
  END IF;
  PERFORM "snapshots".require_in_view(cut);

  IF earlier.alive IS NOT TRUE THEN
    PERFORM "snapshots".fail('NOT_FOUND', format(
      '%s did not exist at that point. Choose another one.', "snapshots".label(of_table, of_key)));
  ELSIF NOT latest.alive THEN
    PERFORM "snapshots".fail('ROLLBACK_BLOCKED', format(
      '%s is deleted, so it has no fields to roll back. Restore it first.', "snapshots".label(of_table, of_key)));
  ELSIF NOT "snapshots".may_see(of_table, earlier.data) OR columns && "snapshots".hidden_columns(of_table) THEN
    PERFORM "snapshots".fail_hidden(of_table, 'Rolling back');
  END IF;

  plan := ARRAY(
    SELECT step
    FROM "snapshots".step_to(latest, latest.data || (
      -- A column that was added later reads as its fill at the point.
      SELECT jsonb_object_agg(name, (("snapshots".content(of_table)).fill || earlier.data) -> name)
      FROM unnest(columns) name)) step
    WHERE step.table_id IS NOT NULL);
  PERFORM "snapshots".require_visible_plan(plan, 'Rolling back');

  root := (of_table, of_key, latest.tick);
  owners := "snapshots".other_owners("snapshots".reached_by_plan(plan, of_table, of_key), root, ARRAY[root], limits);
  RETURN "snapshots".apply_plan(plan, (live, cut, false, '{}'),
      request -> 'dryRun' = 'true', (request ->> 'maxItems')::integer)
    || jsonb_build_object('otherOwners', owners);
END $$;


--
-- Name: routines_hash(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.routines_hash() RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$SELECT '667b3fe4d53c4c795d2e2a4763e82cb324a44fc322be12875d4345c21eecb269'$$;


--
-- Name: row_rules(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.row_rules(content snapshots.content_table) RETURNS TABLE(description text, columns text[], broken_sql text, kind text)
    LANGUAGE sql STABLE
    AS $$
  SELECT rule.*
  FROM "snapshots".draft_of(content) draft, LATERAL (
    SELECT format('%s is required', attribute.attname), ARRAY[attribute.attname::text],
      format('%I IS NULL', attribute.attname), 'required'
    FROM pg_attribute attribute
    WHERE attribute.attrelid = draft.relation AND attribute.attnotnull
    UNION ALL
    SELECT format('%s must fit the domain %s', attribute.attname, domain.oid::regtype), ARRAY[attribute.attname::text],
      format('NOT "snapshots".fits_domain(%I::text, %s)', attribute.attname, domain.oid), 'domain'
    FROM pg_attribute attribute
    JOIN pg_type domain ON domain.oid = attribute.atttypid AND domain.typtype = 'd'
    WHERE attribute.attrelid = draft.relation
    UNION ALL
    SELECT format('the check %s must hold', checked.conname), "snapshots".column_names(checked.conrelid, checked.conkey),
      format('NOT (%s)', pg_get_expr(checked.conbin, checked.conrelid)), 'check'
    FROM pg_constraint checked
    WHERE checked.conrelid = draft.relation AND checked.contype = 'c' AND checked.convalidated
  ) rule(description, columns, broken_sql, kind)
  WHERE rule.columns <@ "snapshots".judged_columns(content)
$$;


--
-- Name: row_security_problem(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.row_security_problem(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".hidden_rows_message(content, pg_get_userbyid(capture.proowner))
  FROM "snapshots".draft_of(content) draft, pg_proc capture
  WHERE capture.oid = to_regproc(format('"snapshots".%I', 'capture_' || content.id))
    AND "snapshots_past".row_filter(draft.relation, pg_get_userbyid(capture.proowner)) IS NOT NULL
$$;


--
-- Name: row_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.row_sql(content snapshots.content_table, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT string_agg(
    format('%s AS %I', "snapshots".value_sql(content, stored_column, alias), stored_column.name),
    ', ' ORDER BY stored_column.ordinal)
  FROM "snapshots".current_columns(content.id) stored_column
$$;


--
-- Name: rows_at_sql(integer, boolean, bigint, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rows_at_sql(table_id integer, live boolean, cut bigint, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT coalesce("snapshots".tree_rows_at_sql("snapshots".content(table_id), live, cut, alias), "snapshots".render($sql$
    FROM (SELECT DISTINCT "$key" FROM {locator}) locator,
      "snapshots".state({table_id}, locator."$key", {live}, {cut}) {alias}
    WHERE {alias}.present
  $sql$, jsonb_build_object(
    'locator', "snapshots".locator_name(table_id),
    'table_id', table_id,
    'live', quote_nullable(live::text),
    'cut', cut,
    'alias', alias)))
$_$;


--
-- Name: same(integer, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.same(table_id integer, one jsonb, other jsonb) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(table_id);
BEGIN
  RETURN jsonb_strip_nulls(content.fill || one) - content.uncompared
    = jsonb_strip_nulls(content.fill || other) - content.uncompared;
END $$;


--
-- Name: same_node_sql(snapshots.tree, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.same_node_sql(tree snapshots.tree, one text, other text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".match_sql(tree.table_id, one, tree.key_columns, other, tree.key_columns)
$$;


--
-- Name: same_ticks(integer, text, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.same_ticks(of_table integer, of_key text, one_tick bigint, other_tick bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT "snapshots".same(of_table, one.data, other.data)
    FROM "snapshots".revision_at(of_table, of_key, one_tick) one,
      "snapshots".revision_at(of_table, of_key, other_tick) other);
END $$;


--
-- Name: sample_of(snapshots.revision, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sample_of(revision snapshots.revision, names text[]) RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $_$
  SELECT jsonb_object_agg(name, revision.data -> name) || jsonb_build_object('$key', revision.key)
  FROM unnest(names) name
  WHERE revision.data ? name
$_$;


--
-- Name: samples_sql(integer, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.samples_sql(of_table integer, names text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  RETURN (
    SELECT format('(SELECT %s, (sample.data ->> ''$key'') COLLATE "C" AS "$key" FROM unnest($1) sample(data))',
      string_agg(format('%s AS %I', "snapshots".value_sql(content, stored_column, 'sample'), stored_column.name), ', '))
    FROM "snapshots".current_columns(of_table) stored_column
    WHERE stored_column.name = ANY (names));
END $_$;


--
-- Name: scan_rows_sql(snapshots.content_table, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.scan_rows_sql(content snapshots.content_table, live boolean) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  on_live boolean := live AND content.staged;
  base text := "snapshots".table_name(content, on_live);
BEGIN
  RETURN "snapshots".render($sql$
    SELECT {merged_columns}
    FROM (
      SELECT {base_columns}
      FROM {only} {base} base
      WHERE ({base_key}) NOT IN ({changed_keys})
        AND ($2 IS NULL OR (SELECT "snapshots".readable({live}, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM ({changed_keys}) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".{stage}_{id}($1, $2) past WHERE {is_wanted} LIMIT 1) logged
    ) merged
  $sql$, jsonb_build_object(
    'merged_columns', (
      SELECT string_agg("snapshots".merged_value_sql(content, stored, on_live), ', ' ORDER BY stored.ordinal)
      FROM "snapshots".current_columns(content.id) stored),
    'base_columns', (
      SELECT string_agg("snapshots".base_value_sql(content, stored, on_live), ', ' ORDER BY stored.ordinal)
      FROM "snapshots".current_columns(content.id) stored),
    -- The rows of a table that inherits from this one are not in the log. Those of a partition are.
    'only', CASE WHEN on_live OR (SELECT relkind FROM pg_class WHERE oid = base::regclass) <> 'p' THEN 'ONLY' END,
    'base', base,
    'base_key', array_to_string("snapshots".each('base.%I', content.key_columns), ', '),
    'is_wanted', "snapshots".match_sql(content.id, 'past', content.key_columns, 'wanted', content.key_columns),
    'changed_keys', "snapshots".changed_keys_sql(content, on_live),
    'live', live::text,
    'stage', CASE WHEN live THEN 'live' ELSE 'draft' END,
    'id', content.id));
END $_$;


--
-- Name: seal(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seal() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  own_id text := nullif(current_setting('nestjs_snapshots.snapshots_commit', true), '');
  -- An assignment costs less than PERFORM, which runs a whole query.
  unused text;
  own_turn bigint;
  own_seq bigint;
BEGIN
  unused := set_config('nestjs_snapshots.snapshots_seal', 'done', true);
  IF own_id IS NULL THEN RETURN NULL; END IF;

  unused := "snapshots".lock_seal(own_id::bigint);

  IF current_setting('nestjs_snapshots.snapshots_sealed', true) = own_id THEN
    own_seq := nextval('"snapshots".clock');
    UPDATE "snapshots".commit
    SET seq = own_seq, last_turn = pg_sequence_last_value('"snapshots".turns'), committed_at = clock_timestamp()
    WHERE id = own_id::bigint;
  ELSE
    -- The turn comes before the seq, and the last turn is read after it. See stale-view.sql.
    own_turn := nextval('"snapshots".turns');
    own_seq := nextval('"snapshots".clock');
    INSERT INTO "snapshots".commit (id, seq, turn, last_turn, committed_at)
    VALUES (own_id::bigint, own_seq, own_turn, pg_sequence_last_value('"snapshots".turns'), clock_timestamp());
    unused := set_config('nestjs_snapshots.snapshots_sealed', own_id, true);
  END IF;

  IF current_setting('nestjs_snapshots.snapshots_fed', true) = own_id THEN
    UPDATE "snapshots".feed_commit SET seq = own_seq, committed_at = clock_timestamp() WHERE id = own_id::bigint;
  END IF;
  RETURN NULL;
END $$;


--
-- Name: seal_feed(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seal_feed() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET enable_seqscan TO 'off'
    AS $$
BEGIN
  -- Any role can put this function on a table of its own.
  IF TG_RELID <> '"snapshots".feed_commit'::regclass THEN RETURN NULL; END IF;

  PERFORM "snapshots".lock_seal(NEW.id), set_config('nestjs_snapshots.snapshots_fed', NEW.id::text, true);
  UPDATE "snapshots".feed_commit
  SET seq = coalesce((SELECT commit.seq FROM "snapshots".commit WHERE commit.id = NEW.id), nextval('"snapshots".clock')),
    committed_at = clock_timestamp()
  WHERE id = NEW.id;
  RETURN NULL;
END $$;


--
-- Name: seal_late(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seal_late(of_table integer) RETURNS void
    LANGUAGE sql
    AS $$
  INSERT INTO "snapshots".commit (id, seq, committed_at)
  SELECT unsealed.commit_id, nextval('"snapshots".clock'), clock_timestamp()
  FROM (
    SELECT DISTINCT change.commit_id
    FROM "snapshots".unsealed_changes(of_table) change
    ORDER BY change.commit_id
  ) unsealed
$$;


--
-- Name: seal_lock_class(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seal_lock_class() RETURNS integer
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT 1936613744
$$;


--
-- Name: sealed_cut(bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sealed_cut(cut bigint, of_commit bigint) RETURNS bigint
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF cut IS NOT NULL THEN RETURN cut; END IF;

  RETURN coalesce(
    (SELECT commit.seq
      FROM "snapshots".commit commit
      WHERE commit.id = of_commit
        AND commit.id::text IS DISTINCT FROM current_setting('nestjs_snapshots.snapshots_commit', true)),
    9223372036854775807);
END $$;


--
-- Name: seals_are_on(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seals_are_on() RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT count(*) = 6
  FROM pg_trigger
  WHERE tgfoid IN (to_regproc('"snapshots".seal'), to_regproc('"snapshots".seal_feed'))
    AND tgenabled IN ('A', 'O')
$$;


--
-- Name: second_restores(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.second_restores(plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT "snapshots".step_to(head, head.data || step.data)
    FROM unnest(plan) step, "snapshots".head(step.table_id, step.key) head
    WHERE step.action <> 'DELETED' AND NOT head.alive);
END $$;


--
-- Name: sees_all(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sees_all(table_ids integer[] DEFAULT NULL::integer[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  setting constant text := 'nestjs_snapshots.snapshots_sees_all';
  occasion constant text := concat(extract(epoch FROM statement_timestamp()), ' ', current_user, ' ');
  kept text := coalesce(current_setting(setting, true), '');
BEGIN
  IF NOT starts_with(kept, occasion) THEN
    kept := set_config(setting, occasion || "snapshots".has_full_rights(NULL)::text, true);
  END IF;
  IF kept = occasion || 'true' THEN RETURN true; END IF;

  -- Work that was allowed earlier, such as a scheduled publish, sees everything.
  IF current_setting('nestjs_snapshots.snapshots_already_allowed', true) = 'on' THEN RETURN true; END IF;
  RETURN table_ids IS NOT NULL AND "snapshots".has_full_rights(table_ids);
END $$;


--
-- Name: set_fill(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.set_fill(content snapshots.content_table, column_name text) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".content_table
  SET fill = fill || jsonb_build_object(column_name, "snapshots".new_column_fill(content, column_name))
  WHERE id = content.id
$$;


--
-- Name: set_live(snapshots.node[], bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.set_live(nodes snapshots.node[], at_tick bigint, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  own_commit bigint := "snapshots".commit_id(at_tick);
BEGIN
  INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key, author)
  -- A record that is in several graphs may be given several times.
  SELECT DISTINCT ON (node.table_id, node.key) at_tick, own_commit, node.tick, node.table_id, true, node.key, by_author
  FROM unnest(nodes) node
  -- A table that is not staged is always live, and needs no publication.
  WHERE "snapshots".is_staged(node.table_id)
    -- The rows of a closure table follow from its tree.
    AND NOT "snapshots".is_closure(node.table_id)
  ORDER BY node.table_id, node.key, node.tick
  ON CONFLICT (table_id, key, tick) DO UPDATE SET revision = excluded.revision;
END $$;


--
-- Name: set_pinned(bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.set_pinned(of_snapshot bigint, keep boolean) RETURNS boolean
    LANGUAGE sql
    AS $$
  SELECT "snapshots".lock_pruning(false);

  -- This fails if the snapshot's point has been pruned already.
  SELECT "snapshots".pin_snapshot(of_snapshot) WHERE keep;

  UPDATE "snapshots".snapshot snapshot
  SET pinned = keep
  WHERE snapshot.id = of_snapshot
    AND ("snapshots".sees_all() OR "snapshots".may_see_snapshot(snapshot))
  RETURNING true;
$$;


--
-- Name: sets_off_triggers(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sets_off_triggers(plan snapshots.step[]) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN EXISTS (
    SELECT FROM (SELECT DISTINCT step.table_id FROM unnest(plan) step) written
    CROSS JOIN "snapshots".draft_of("snapshots".content(written.table_id)) draft
    JOIN pg_trigger attached ON attached.tgrelid = draft.relation
    WHERE NOT attached.tgisinternal
      AND (SELECT pronamespace FROM pg_proc WHERE oid = attached.tgfoid) <> '"snapshots"'::regnamespace);
END $$;


--
-- Name: settings_sql(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settings_sql(relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT CASE
    WHEN bool_and(draft_column.labels IS NOT NULL OR rtrim(draft_column.type, '[]') IN (
      'smallint', 'integer', 'bigint', 'numeric', 'boolean', 'text', 'character varying', 'bpchar', 'uuid',
      'json', 'jsonb'))
    THEN 'SET search_path = pg_catalog, pg_temp SET jit = off'
    ELSE $settings$SET search_path = pg_catalog, pg_temp SET timezone = 'UTC' SET datestyle = 'ISO, MDY' SET intervalstyle = 'iso_8601' SET extra_float_digits = '1' SET bytea_output = 'hex' SET jit = 'off'$settings$ END
  FROM "snapshots".columns_of(relation) draft_column
$_$;


--
-- Name: settle(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settle() RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  second_key integer;
BEGIN
  FOR second_key IN
    SELECT held.objid::integer
    FROM pg_locks held
    WHERE held.locktype = 'advisory'
      AND held.classid = "snapshots".seal_lock_class()
      AND held.objsubid = 2  -- A lock with two integer keys.
      AND held.mode = 'ExclusiveLock'
      AND held.granted
      AND held.pid IS DISTINCT FROM pg_backend_pid()
  LOOP
    BEGIN
      PERFORM pg_advisory_xact_lock_shared("snapshots".seal_lock_class(), second_key);
      -- Leaving the block by an error gives the lock back.
      RAISE SQLSTATE 'SN001';
    EXCEPTION WHEN SQLSTATE 'SN001' THEN
      NULL;
    END;
  END LOOP;
END $$;


--
-- Name: settle_plan(snapshots.step[], snapshots.plan_source, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settle_plan(plan snapshots.step[], source snapshots.plan_source, since_tick bigint) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  max_rounds constant integer := 10;
  watched "snapshots".step[] := plan;
  unmet "snapshots".unmet_value[] := '{}'::"snapshots".unmet_value[];
  unmet_before "snapshots".unmet_value[];
  corrections "snapshots".step[];
BEGIN
  FOR round IN 1..max_rounds LOOP
    watched := "snapshots".with_disturbed_records(watched, source, since_tick);
    PERFORM "snapshots".replace_derived_rows(watched, since_tick);
    PERFORM "snapshots".refuse_skipped_steps(watched);

    unmet_before := unmet;
    unmet := "snapshots".unmet_values(watched, since_tick);
    IF unmet = '{}' THEN RETURN '{}'::text[]; END IF;
    corrections := "snapshots".corrections(unmet);
    EXIT WHEN corrections = '{}'
      OR ARRAY(SELECT (table_id, key, name) FROM unnest(unmet))
        = ARRAY(SELECT (table_id, key, name) FROM unnest(unmet_before));

    IF round = max_rounds THEN
      PERFORM "snapshots".fail_rollback(unmet[1].table_id, unmet[1].key, ARRAY[unmet[1].name], format(
        'triggers keep changing its %s. Add that column to the ignore option.', unmet[1].name));
    END IF;
    PERFORM "snapshots".write_plan(corrections), "snapshots".fire_deferred_triggers(corrections);
  END LOOP;

  PERFORM "snapshots".fail_rollback(value.table_id, value.key, ARRAY[value.name], format(
    'a trigger or a policy of its table kept %s from getting its earlier value. If a trigger looks after that column, '
    'add it to the ignore option. Otherwise do this as a role that may change it.', value.name))
  FROM (SELECT * FROM unnest(unmet) INTERSECT SELECT * FROM unnest(unmet_before)) value
  WHERE NOT value.is_stamp;

  RETURN ARRAY(
    SELECT DISTINCT format('%s.%s gets a new value at each write, so it cannot be rolled back, and keeps its record '
      'modified after a discard. Add it to the ignore option.', ("snapshots".content(value.table_id)).type, value.name)
    FROM unnest(unmet) value);
END $$;


--
-- Name: settled_cut(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settled_cut() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
  cut bigint := nextval('"snapshots".clock');
BEGIN
  PERFORM "snapshots".settle();
  RETURN cut;
END $$;


--
-- Name: settled_feed_cut(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settled_feed_cut() RETURNS bigint
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF current_setting('transaction_isolation') NOT LIKE 'read %' THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('A %s transaction does not see later commits, so its cursor '
      'could pass a change. Read the feed outside it, or under READ COMMITTED.',
      upper(current_setting('transaction_isolation'))));
  END IF;
  RETURN "snapshots".settled_cut();
END $$;


--
-- Name: shape(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.shape(relation oid) RETURNS text
    LANGUAGE plpgsql
    AS $$
BEGIN
  RETURN relation::regclass::text || row_security_active(relation)::text || ARRAY(
    SELECT attribute.attname || ' ' || format_type(attribute.atttypid, -1)
    FROM pg_attribute attribute
    WHERE attribute.attrelid = relation
      AND attribute.attnum > 0
      AND NOT attribute.attisdropped
    ORDER BY attribute.attnum)::text;
END $$;


--
-- Name: shapes(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.shapes() RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $$SELECT '{"node": "3d52945300bb3b32f93a5944722326278841f554619999b3c636fdad3c49bb70", "step": "cb7dcba649977ba0af88a0101174072143677f8217f3e5fedeb70f5e51ee856f", "tree": "4adafee34b560b884437d5e6f6e4691b457b474cc351adbc1dd312174b94d457", "wish": "ff4335b87ecba065bff1293e886d020e13437c64495ee7e01b9efd4c15b21426", "chosen": "d3d01b4351be4f6a5c288306f484479b1694d1f9528f786d870a3608a6adda43", "laying": "c538285e992a4d118031e0585293798b3f14cce2715292fbba8d0467ba353e38", "layout": 1, "limits": "19a8305beea7db461974e5d73ee041a2698a7dc9cbf28adf67b7548d814cf409", "mention": "1ada5f7c9009a9064436406114be6e6b093ee1ced7450c0914219a9f62f76d41", "pruning": "8e5aedf98efb16de9569c90f8c5de89074ef34fb22a885ea96268bc0576e1f7b", "key_pair": "627eebad0d2da38665285ad1340dbe53368e7f59b5432ee4b60f796782e4be52", "owned_by": "2bd24d0184a69daa096ec8b70b3f9ca31978cddaac7ec69e169b1ae4ec9d0299", "log_place": "a33d3abacba532c0bac94cfb5fd0c8d10ea0a585558ee9efc8628e98410e13cd", "reference": "68b4eca7b0705c94ba8e7756e1421b375a3b0ab3fdd6f800d13e5f1bc732a2ff", "comparison": "53198647a6e6a9d9eb3566b08834c2e9f61ed3ad2ebdede058876b92d33bea47", "feed_entry": "b1bb1db7325a58ba0c5105bc52a505a12f85c3a5cd5076ebcfc214657e4b334f", "logged_key": "81e32a96f2c5d8305863fc271cd0f02c41813c2e8b45bb29b3b1351e33877af5", "row_change": "31128949a409a3bcc83e9e9c8c735e1aeef56d2e3f38ca71507c5a3878ff5837", "lost_states": "75cdd967479a1f7ca251e51d75439b98f3ccf94fdadcd11e1cd0a1eb915d29ce", "plan_source": "185673c73ee28b8168015f0ef287fc3fe3846668c8ca0132dbb527e69601b653", "prune_entry": "3b7de10b9165a7af6d8ebc5d3ea5087b03157c4cb3f119cdc46b2dcdd9bc0e45", "unmet_value": "ff1b25f3facea0b2d7452d42d10c9004d5f08de44c27c2ad7a6f43f8533b7273", "built_beside": "a5731ae8c41c983790cf6597c7593b92b0ff97b46d955333662dac325ff500d1", "publish_plan": "95d57dad82224720fd63b77ada1b9d54fc941717f939268e842a9144658e64c8", "release_view": "0511d9d5cad1f56123ed0d02526c024392fd215ef2c0423341ca84a5a810f037", "wanted_index": "c9296eeef68a8fa6308c3f67a0038d26a9b38f4e166083043e6c1470b0cfbe61", "backfill_step": "310522136a89795e9e779e403de050e65bdd7ce142e0cc89628bff5aaf4fc214", "ownership_end": "34717c007a2d205140ceaba73db41dec455dd62fb9f56bd94e29cf239a189e6a", "record_status": "ba3b0bbd8b521929125a7c4db645ba09cdf0e43e8c53af876e0585e4b60546e1", "snapshot_view": "c168beada19eec472ac3863c18a68b3e1a75a7554ef45988927749bec1861b76", "activity_entry": "b1aed8c5f8e7efd268c7091dd654b38c560b6fbd6e2448c31dcaf889c698402b", "pending_record": "58c5db4b0db34fd00037f66694c706a79ba519d7c22381a5c919a19229044cb6", "type_and_title": "fd6c365892f7e0f2eccbca0c30a586a6a91c08a95de932bad70cb4ebfbdceeab", "choice_conflict": "f2e166e2aab9de3be20e7593ee04b50e35c52e0e934f6478e06578100000d9a0", "broken_reference": "f617870c0e338554f0363e836cac5ef9460c17e7e01812db2cd7b30a843f6c7f", "owners_and_links": "c0a4b37e081cc237c421731966c452b8f6bc47c1bf3037ad6f80f057c463b6fb", "unmatched_record": "1ce8b0e255b84f51b3d4b87f4c6c92abcae0b5ff516b6f0756e00379c75fb057", "rooted_comparison": "71ec00df704ada2502aec469caf53094437ce9c1f6806ec82bb7d5716b7f4e95", "snapshot_item_view": "ddc47d895a7587367f301322c5b2c6df03fb89bdb84c2cb4a935b269e7a5fd62"}'::jsonb$$;


--
-- Name: share(text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.share(schema_name text, role_name text, privileges text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".render($sql$
    GRANT USAGE ON SCHEMA {schema} TO {role};
    GRANT {privileges} ON ALL TABLES IN SCHEMA {schema} TO {role};
    GRANT USAGE ON ALL SEQUENCES IN SCHEMA {schema} TO {role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT {privileges} ON TABLES TO {role};
    ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT USAGE ON SEQUENCES TO {role}
  $sql$, jsonb_build_object(
    'schema', quote_ident(schema_name),
    'role', quote_ident(role_name),
    'privileges', privileges));
END $_$;


--
-- Name: share_copy(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.share_copy() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  -- Any role can put this function on a table of its own.
  IF TG_RELID <> '"snapshots".release'::regclass THEN RETURN NULL; END IF;

  PERFORM "snapshots".share("snapshots".release_schema(NEW.id), reader.rolname, CASE
    WHEN has_table_privilege(reader.oid, '"snapshots".revision', 'DELETE') THEN 'SELECT, UPDATE, DELETE'
    ELSE 'SELECT' END)
  FROM pg_namespace live
  CROSS JOIN aclexplode(live.nspacl) granted
  JOIN pg_roles reader ON reader.oid = granted.grantee
  WHERE live.nspname = 'snapshots_live'
    AND granted.privilege_type = 'USAGE'
    AND reader.rolname <> current_user
    AND (NEW.released_at IS NOT NULL OR has_table_privilege(reader.oid, '"snapshots".release', 'SELECT'));
  RETURN NULL;
END $$;


--
-- Name: share_functions(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.share_functions(role_name text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  schema_name name;
BEGIN
  FOR schema_name IN
    SELECT nspname
    FROM pg_namespace
    WHERE nspname IN ('snapshots', 'snapshots_past', 'snapshots_jobs')
      AND has_schema_privilege(role_name, oid, 'USAGE')
  LOOP
    EXECUTE "snapshots".render($sql$
      GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA {schema} TO {role};
      ALTER DEFAULT PRIVILEGES IN SCHEMA {schema} GRANT EXECUTE ON FUNCTIONS TO {role}
    $sql$, jsonb_build_object('schema', quote_ident(schema_name), 'role', quote_ident(role_name)));
  END LOOP;
END $_$;


--
-- Name: shown_subject(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.shown_subject(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  its_data jsonb := coalesce(
    (SELECT revision.data FROM "snapshots".revision_at(of_table, of_key, at_tick) revision),
    (SELECT head.data FROM "snapshots".head(of_table, of_key) head));
BEGIN
  IF "snapshots".is_link(of_table) THEN RETURN "snapshots".link_ends(of_table, its_data) -> 1; END IF;
  RETURN "snapshots".subject(of_table, of_key, its_data);
END $$;


--
-- Name: sibling_order_sql(snapshots.tree, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sibling_order_sql(tree snapshots.tree, on_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT "snapshots".render(
    CASE
      WHEN on_live THEN '(SELECT draft.{left} FROM {table} draft WHERE {same_node}), node.{left}'
      ELSE 'node.{left}' END,
    jsonb_build_object(
      'left', quote_ident(tree.left_column),
      'table', "snapshots".draft_name("snapshots".content(tree.table_id)),
      'same_node', "snapshots".same_node_sql(tree, 'draft', 'node')))
$$;


--
-- Name: snapshot_changes(integer[], text[], jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_changes(tables integer[], keys text[], request jsonb, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  given "snapshots".node[];
  searched "snapshots".node[];
  changed "snapshots".mention[];
  above "snapshots".owners_and_links;
  summary jsonb;
BEGIN
  IF request -> 'alone' = 'true' THEN
    -- Two events for one change must not both find it new. One lock, held for one statement, cannot deadlock.
    PERFORM pg_advisory_xact_lock(hashtextextended('snapshots snapshot ' || tables[1] || ' ' || keys[1], 0));
  END IF;

  -- 1. Find the records that the action may have changed.
  given := "snapshots".heads(tables, keys);
  searched := CASE
    WHEN request -> 'wholeTransaction' = 'true' THEN "snapshots".written_here()
    -- A record that can own nothing needs no walk.
    WHEN cardinality(given) = 1 AND NOT "snapshots".is_owner(tables[1]) THEN given
    ELSE "snapshots".walk_touched(given, false, 9223372036854775807, limits)
  END;

  -- 2. Keep the changes that no snapshot has recorded, and add the links that changed with them.
  changed := "snapshots".uncovered_changes(searched);
  above := "snapshots".look_above(given, changed, searched);
  changed := changed || above.changed_links;
  IF changed = '{}' AND request -> 'always' IS DISTINCT FROM 'true' THEN RETURN NULL; END IF;

  -- 3. If only relations changed, the caller words a message that says so, and calls again.
  IF request -> 'summarise' = 'true' AND (cardinality(changed) > 1 OR "snapshots".is_owner(tables[1])) THEN
    summary := "snapshots".link_summary(changed, given[1]);
    IF summary IS NOT NULL THEN RETURN jsonb_build_object('links', summary); END IF;
  END IF;

  -- 4. Write.
  RETURN "snapshots".write_snapshot(request, given, changed, above.former_owners, NULL, limits);
END $$;


--
-- Name: snapshot_json(bigint, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_json(of_snapshot bigint, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_build_object(
      'id', snapshot.id::text,
      'event', snapshot.event,
      'message', snapshot.message,
      'author', snapshot.author,
      'createdAt', snapshot.created_at,
      'pinned', snapshot.pinned,
      'itemCount', snapshot.item_count,
      'origin', snapshot.origin,
      'items', (
        SELECT jsonb_agg(jsonb_build_array(
          shown.table_id, shown.key, shown.type, shown.title, shown.version, shown.action, shown.author))
        FROM (
          SELECT *
          FROM "snapshots".snapshot_item_view item
          WHERE item.snapshot_id = snapshot.id
          ORDER BY item.table_id, item.key
          LIMIT max_items) shown))
    FROM "snapshots".snapshot_view snapshot
    WHERE snapshot.id = of_snapshot);
END $$;


--
-- Name: snapshot_of(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_of(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_build_object('id', snapshot.id::text, 'event', snapshot.event, 'message', snapshot.message)
    FROM "snapshots".snapshot_view snapshot
    WHERE at_tick > 0
      AND snapshot.id = (
        SELECT covering.snapshot_id
        FROM (
          SELECT item.snapshot_id, item.tick
          FROM "snapshots".snapshot_item item
          WHERE item.table_id = of_table AND item.key = of_key
            AND item.covers
            AND item.tick >= at_tick
          ORDER BY item.tick, item.snapshot_id
          LIMIT 20
        ) covering
        WHERE covering.tick = at_tick OR (
          SELECT later.request_ticks IS NULL OR at_tick = ANY (later.request_ticks)
          FROM "snapshots".snapshot later
          WHERE later.id = covering.snapshot_id)
        ORDER BY covering.tick, covering.snapshot_id
        LIMIT 1));
END $$;


--
-- Name: snapshot_publication(integer[], text[], jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_publication(tables integer[], keys text[], request jsonb, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  given "snapshots".node[] := "snapshots".heads(tables, keys);
  at_tick bigint := (request ->> 'publication')::bigint;
BEGIN
  IF at_tick IS NULL THEN at_tick := "snapshots".last_requested_tick(given, request ->> 'kind'); END IF;
  IF at_tick IS NULL THEN RETURN NULL; END IF;

  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots publication ' || at_tick, 0));
  IF EXISTS (SELECT FROM "snapshots".snapshot snapshot WHERE snapshot.publication = at_tick) THEN RETURN NULL; END IF;

  RETURN "snapshots".write_snapshot(request, given, "snapshots".publication_mentions(at_tick), NULL, at_tick, limits);
END $$;


--
-- Name: snapshot_request(integer[], bigint[], jsonb, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_request(tables integer[], ticks bigint[], request jsonb, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  changed "snapshots".mention[] := "snapshots".request_changes(tables, ticks);
  origin "snapshots".node[];
  summary jsonb;
BEGIN
  IF changed = '{}' THEN RETURN NULL; END IF;
  origin := "snapshots".request_origin(changed);

  IF request -> 'summarise' = 'true' AND origin <> '{}' THEN
    summary := "snapshots".link_summary(changed, origin[1]);
    IF summary IS NOT NULL THEN RETURN jsonb_build_object('links', summary); END IF;
  END IF;

  request := request - 'author' || jsonb_strip_nulls(jsonb_build_object(
    'author', "snapshots".request_author(tables, ticks, request -> 'author'),
    'hasOrigin', origin <> '{}',
    'ticks', ticks));
  RETURN "snapshots".write_snapshot(
    request, origin, changed, "snapshots".request_owners(tables, ticks, limits), NULL, limits);
END $$;


--
-- Name: spare_values(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.spare_values(content snapshots.content_table) RETURNS TABLE(column_name text, value_sql text, is_reference boolean, required boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT draft_column.name,
    CASE
      WHEN NOT draft_column.required THEN 'NULL'
      WHEN usage.is_reference OR draft_column.labels IS NOT NULL THEN NULL
      WHEN draft_column.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision', 'date')
        THEN highest || ' + step.place'
      WHEN draft_column.plain_type LIKE 'timestamp%' THEN highest || ' + step.place * interval ''1 second'''
      WHEN draft_column.plain_type = 'uuid' THEN 'gen_random_uuid()'
      -- A string type. Its modifier, if it has one, is its length plus 4.
      WHEN (SELECT pg_type.typcategory = 'S' FROM pg_type WHERE pg_type.oid = attribute.atttypid)
        THEN format('left(md5(random()::text), %s)',
          CASE WHEN attribute.atttypmod > 4 THEN attribute.atttypmod - 4 ELSE 32 END)
    END,
    usage.is_reference,
    draft_column.required
  FROM to_regclass("snapshots".draft_name(content)) relation,
    "snapshots".columns_of(relation) draft_column,
    pg_attribute attribute,
    "snapshots".highest_value_sql(content, draft_column.name, draft_column.type) highest,
    LATERAL (
      SELECT EXISTS (
        SELECT FROM pg_constraint foreign_key
        WHERE foreign_key.conrelid = relation
          AND foreign_key.contype = 'f'
          AND draft_column.ordinal = ANY (foreign_key.conkey)) AS is_reference) usage
  WHERE attribute.attrelid = relation
    AND attribute.attnum = draft_column.ordinal
    AND NOT draft_column.generated
    AND draft_column.name <> ALL (content.key_columns || content.ignored || content.excluded)
$$;


--
-- Name: spared_cuts(boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.spared_cuts(of_live boolean) RETURNS int8multirange
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(range_agg(int8range(spared.cut, spared.cut + 1)), '{}')
    + CASE WHEN of_live THEN "snapshots".unread_cuts() ELSE '{}' END
  FROM (
    SELECT "snapshots".release_cut(release)
    FROM "snapshots".release
    WHERE release.live = of_live
    UNION ALL
    SELECT (SELECT commit.seq FROM "snapshots".commit WHERE commit.id = snapshot.commit_id)
    FROM "snapshots".snapshot
    WHERE snapshot.pinned AND NOT of_live
    UNION ALL
    SELECT "snapshots".sealed_cut(choice.cut, choice.commit_id)
    FROM "snapshots".choice
    WHERE choice.live = of_live
    UNION ALL
    SELECT "snapshots".sealed_cut(overlay.cut, overlay.commit_id)
    FROM "snapshots".overlay
    WHERE overlay.live = of_live
  ) spared(cut)
  -- Now needs no sparing, and the negative cut of an overlay is spared by its base and its revisions.
  WHERE spared.cut >= 0 AND spared.cut < 9223372036854775807
$$;


--
-- Name: spread_default(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.spread_default(content snapshots.content_table, column_name text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  added record;
BEGIN
  SELECT * INTO added
  FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column
  WHERE draft_column.name = column_name;
  IF added.default_sql IS NULL OR content.fill ->> column_name IS NOT NULL THEN RETURN; END IF;

  EXECUTE "snapshots".render($sql$
    WITH initial AS MATERIALIZED (
      SELECT record.key, coalesce(
        {initial_value},
        CASE WHEN $3 AND record.first_tick IS NULL THEN ({default})::{type}::text END) AS value
      FROM (
        SELECT revision.key,
          min(revision.tick) FILTER (WHERE revision.data ? $2) AS first_tick,
          max(revision.tick) FILTER (WHERE NOT revision.data ? $2) AS last_tick_without
        FROM "snapshots".revision revision
        WHERE revision.table_id = $1
        GROUP BY revision.key
      ) record
      WHERE record.last_tick_without IS NOT NULL
    )
    UPDATE "snapshots".revision revision
    SET data = revision.data || jsonb_build_object($2, initial.value)
    FROM initial
    WHERE (revision.table_id, revision.key) = ($1, initial.key)
      AND initial.value IS NOT NULL
      AND NOT revision.data ? $2
  $sql$, jsonb_build_object(
    'initial_value', "snapshots".initial_value_sql(content, column_name),
    'default', added.default_sql,
    'type', added.type))
  USING content.id, column_name, added.required;
END $_$;


--
-- Name: staged_columns_hint(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.staged_columns_hint(content snapshots.content_table, of_key text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('The write changed %s. If a trigger of yours does that, add it to unstaged or to ignore. Otherwise: ',
    nullif(array_to_string("snapshots".changed_columns(content.id, earlier.data, head.data), ', '), ''))
  FROM "snapshots".head(content.id, of_key) head
  JOIN "snapshots".revision earlier
    ON (earlier.table_id, earlier.key, earlier.version) = (head.table_id, head.key, head.version - 1)
  WHERE "snapshots".unstaged_columns(content) <> '{}'
    AND head.action = 'MODIFIED'
$$;


--
-- Name: stages_deletes(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.stages_deletes(content snapshots.content_table) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT content.config -> 'stageDeletes' IS DISTINCT FROM 'false'
$$;


--
-- Name: stages_of(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.stages_of(content snapshots.content_table) RETURNS SETOF boolean
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT false UNION SELECT content.staged
$$;


--
-- Name: stand_in_at(integer, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.stand_in_at(of_table integer, cut bigint) RETURNS text
    LANGUAGE sql STABLE STRICT
    AS $$
  SELECT format('"snapshots_past".live_%s(%s, NULL)', of_table, cut)
$$;


--
-- Name: state(integer, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.state(of_table integer, of_key text, live boolean, cut bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick <= CASE
      WHEN cut < 0 THEN "snapshots".overlaid_tick(of_table, of_key, cut)
      WHEN live AND "snapshots".is_staged(of_table) THEN (
        -- Null if the record is not on live.
        SELECT publication.revision
        FROM "snapshots".publication publication
        WHERE publication.table_id = of_table
          AND publication.key = of_key
          AND publication.tick <= cut
          AND (cut = 9223372036854775807
            OR (SELECT sealed.seq FROM "snapshots".commit sealed WHERE sealed.id = publication.commit_id) <= cut)
        ORDER BY publication.tick DESC
        LIMIT 1)
      ELSE cut END
    AND (live AND "snapshots".is_staged(of_table)
      OR cut = 9223372036854775807
      OR cut < 0
      OR (SELECT sealed.seq FROM "snapshots".commit sealed WHERE sealed.id = revision.commit_id) <= cut)
  ORDER BY revision.tick DESC
  LIMIT 1
$$;


--
-- Name: state_after(jsonb, integer, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.state_after(changed jsonb, of_table integer, of_key text, live boolean, cut bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    AND revision.key = of_key
    AND revision.tick = CASE
      WHEN changed ? (of_table || ' ' || of_key) THEN (changed ->> (of_table || ' ' || of_key))::bigint
      ELSE (SELECT below.tick FROM "snapshots".state(of_table, of_key, live, cut) below) END
  LIMIT 1
$$;


--
-- Name: status(integer, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.status(of_table integer, of_key text, limits snapshots.limits) RETURNS snapshots.record_status
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT "snapshots".status_from(of_table, of_key,
      etag => "snapshots".etag_of_sum(sum(
        "snapshots".etag_term(member.table_id, member.key, member.draft_tick, member.live_tick))),
      in_draft => bool_or(member.alive) FILTER (WHERE member.table_id = of_table AND member.key = of_key),
      is_live => bool_or(member.live_tick IS NOT NULL)
        FILTER (WHERE member.table_id = of_table AND member.key = of_key),
      differs => bool_or(member.differs))
    FROM "snapshots".compare_with_live(of_table, of_key, limits) member);
END $$;


--
-- Name: status_from(integer, text, text, boolean, boolean, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.status_from(of_table integer, of_key text, etag text, in_draft boolean, is_live boolean, differs boolean) RETURNS snapshots.record_status
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  result "snapshots".record_status;
BEGIN
  result.etag := etag;
  result.is_live := is_live;
  result.state := CASE
    WHEN NOT in_draft THEN 'deleted'
    WHEN NOT is_live THEN 'draft'
    WHEN differs THEN 'modified'
    ELSE 'published'
  END;

  SELECT * INTO result.published_at, result.publisher FROM "snapshots".last_publishing(of_table, of_key) WHERE is_live;

  RETURN result;
END $$;


--
-- Name: status_in_locale(integer, text, snapshots.limits, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.status_in_locale(of_table integer, of_key text, limits snapshots.limits, locale text) RETURNS snapshots.record_status
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  status "snapshots".record_status := "snapshots".status(of_table, of_key, limits);
BEGIN
  IF status.state = 'modified' AND NOT "snapshots".draft_differs_from(of_table, of_key, true, 9223372036854775807, locale, limits) THEN
    status.state := 'published';
  END IF;
  RETURN status;
END $$;


--
-- Name: statuses_after(snapshots.rooted_comparison[], integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.statuses_after(compared snapshots.rooted_comparison[], tables integer[], keys text[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    -- The rows that a new comparison would give. Records that left the draft's graph have now left live's too.
    WITH published AS (
      SELECT member.root, member.table_id, member.key, member.draft_tick, member.alive,
        CASE
          WHEN NOT member.alive THEN NULL
          WHEN member.differs THEN member.draft_tick
          ELSE member.live_tick
        END AS live_tick
      FROM unnest(compared) member
      WHERE NOT member.left_graph
    ), of_root AS (
      SELECT published.root, "snapshots".status_from(tables[published.root], keys[published.root],
        etag => "snapshots".etag_of_sum(sum(
          "snapshots".etag_term(published.table_id, published.key, published.draft_tick, published.live_tick))),
        in_draft => bool_or(published.alive),
        is_live => bool_or(published.alive),
        differs => false) AS status
      FROM published
      GROUP BY published.root
    )
    SELECT jsonb_agg(of_root.status ORDER BY of_root.root)
    FROM of_root);
END $$;


--
-- Name: step_by_key_sql(snapshots.ownership, snapshots.ownership_end, snapshots.ownership_end); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_by_key_sql(ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(target.table_id);
  given text[] := "snapshots".each('$2 ->> %L', source.columns);
BEGIN
  RETURN "snapshots".render($sql$
    SELECT {table_id}, {key} COLLATE "C", {must}::jsonb, {ownership_id}, {held_by_owned}
    WHERE {applies}
      AND {first_value} IS NOT NULL
  $sql$, jsonb_build_object(
    'table_id', target.table_id,
    'key', "snapshots".key_sql(ARRAY(
      SELECT given[array_position(target.columns, key_column)]
      FROM unnest(content.key_columns) key_column)),
    'must', quote_literal(target.must::text),
    'ownership_id', ownership.id,
    'held_by_owned', ownership.held_by_owned::text,
    'applies', "snapshots".is_at_end_sql(source),
    'first_value', given[1]));
END $_$;


--
-- Name: step_by_locator_sql(snapshots.ownership, snapshots.ownership_end, snapshots.ownership_end); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_by_locator_sql(ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT {table_id}, locator."$key", {must}::jsonb || jsonb_build_object({values}), {ownership_id}, {held_by_owned}
    FROM {locator} locator
    WHERE {applies}
      AND {same_values}
  $sql$, jsonb_build_object(
    'table_id', target.table_id,
    'must', quote_literal(target.must::text),
    'values', string_agg(format('%L, %s', stored_column.name, pair.given), ', '),
    'ownership_id', ownership.id,
    'held_by_owned', ownership.held_by_owned::text,
    'locator', "snapshots".locator_name(target.table_id),
    'applies', "snapshots".is_at_end_sql(source),
    'same_values', string_agg(format('locator.%I = %s', stored_column.name, CASE
      -- The column at the other end may be wider.
      WHEN stored_column.fits AND stored_column.read_type IN ('smallint', 'integer')
        THEN format('(%s)::bigint', guarded.given)
      WHEN stored_column.fits THEN format('(%s)::%s', guarded.given, "snapshots".locator_type(stored_column))
      ELSE format('"snapshots".fit(%s, NULL::%s, NULL)', guarded.given, "snapshots".locator_type(stored_column))
    END), ' AND ')))
  FROM unnest(target.columns, "snapshots".each('$2 ->> %L', source.columns)) pair(name, given)
  JOIN "snapshots".content_column stored_column
    ON stored_column.table_id = target.table_id AND stored_column.name = pair.name
  -- The CASE keeps another table's value from the cast.
  CROSS JOIN format('CASE WHEN %s THEN %s END', "snapshots".is_at_end_sql(source), pair.given) guarded(given)
$_$;


--
-- Name: step_by_value_sql(snapshots.ownership, snapshots.ownership_end, snapshots.ownership_end, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_by_value_sql(ownership snapshots.ownership, source snapshots.ownership_end, target snapshots.ownership_end, downward boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT {table_id}, locator."$key", {must}::jsonb || jsonb_build_object({values}), {ownership_id}, {held_by_owned}
    FROM {locator} locator
    WHERE {applies}
      AND {equal_values}
  $sql$, jsonb_build_object(
    'table_id', target.table_id,
    'must', quote_literal(target.must::text),
    'values', string_agg(
      format('%L, "snapshots".stored_text(locator.%I)', named.target_column, named.target_column), ', '),
    'ownership_id', ownership.id,
    'held_by_owned', ownership.held_by_owned::text,
    'locator', "snapshots".locator_name(target.table_id),
    'applies', "snapshots".is_at_end_sql(source),
    -- The CASE keeps another table's value from the cast.
    'equal_values', string_agg("snapshots".render(
      'locator.{target}::{type} {equals} ' || CASE
        WHEN stored.all_fit THEN '(CASE WHEN {applies} THEN $2 ->> {source} END)::{type}{collation}'
        ELSE '"snapshots".fit($2 ->> {source}, NULL::{type}, NULL){collation}' END,
      jsonb_build_object(
        'target', quote_ident(named.target_column),
        'source', quote_literal(named.source_column),
        'type', pair.type,
        'equals', pair.equals,
        'collation', pair.collated,
        'applies', "snapshots".is_at_end_sql(source))), ' AND ')))
  FROM "snapshots".joined_columns(ownership) pair
  CROSS JOIN LATERAL (
    SELECT CASE WHEN downward THEN pair.owner_column ELSE pair.owned_column END AS source_column,
      CASE WHEN downward THEN pair.owned_column ELSE pair.owner_column END AS target_column) named
  CROSS JOIN LATERAL (
    SELECT bool_and(stored_column.fits) AS all_fit
    FROM "snapshots".current_columns(source.table_id) stored_column
    WHERE stored_column.name = named.source_column) stored
$_$;


--
-- Name: step_sql(snapshots.ownership, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_sql(ownership snapshots.ownership, downward boolean) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  owner "snapshots".ownership_end := (ownership.owner_table, ownership.owner_columns, ownership.owner_match);
  owned "snapshots".ownership_end := (ownership.owned_table, ownership.owned_columns, ownership.owned_match);
  source "snapshots".ownership_end := CASE WHEN downward THEN owner ELSE owned END;
  target "snapshots".ownership_end := CASE WHEN downward THEN owned ELSE owner END;
  target_key text[] := ("snapshots".content(target.table_id)).key_columns;
BEGIN
  IF EXISTS (SELECT FROM "snapshots".joined_columns(ownership) pair WHERE NOT pair.by_text) THEN
    RETURN "snapshots".step_by_value_sql(ownership, source, target, downward);
  END IF;
  IF target.columns @> target_key AND target.columns <@ target_key THEN
    RETURN "snapshots".step_by_key_sql(ownership, source, target);
  END IF;
  RETURN "snapshots".step_by_locator_sql(ownership, source, target);
END $$;


--
-- Name: step_to(snapshots.revision, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_to(latest snapshots.revision, wanted jsonb) RETURNS snapshots.step
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".content(latest.table_id);
  version_column text := content.config ->> 'versionColumn';
BEGIN
  IF wanted IS NULL THEN
    IF NOT latest.alive THEN RETURN NULL; END IF;
    IF content.delete_column IS NULL THEN
      RETURN (content.id, latest.key, 'delete'::text, 'DELETED'::text, latest.data)::"snapshots".step;
    END IF;

    -- A soft delete sets nothing but the delete column.
    RETURN (content.id, latest.key, 'update'::text, 'DELETED'::text,
      (SELECT jsonb_object_agg(key_column, latest.data -> key_column) FROM unnest(content.key_columns) key_column)
        || jsonb_build_object(content.delete_column, 'now'))::"snapshots".step;
  END IF;

  -- A row that comes back has the unstaged values that it had last.
  wanted := (wanted - content.excluded) || coalesce((
    SELECT jsonb_object_agg(column_name, latest.data -> column_name)
    FROM unnest("snapshots".unstaged_columns(content)) column_name
    WHERE content.config ? 'unstaged'
      AND latest.data ? column_name), '{}');
  IF content.delete_column IS NOT NULL THEN
    wanted := wanted || jsonb_build_object(content.delete_column, NULL);
  END IF;

  IF NOT latest.present THEN
    -- Coming back counts as an update, so that a form which was loaded earlier is out of date.
    IF latest.data ->> version_column IS NOT NULL THEN
      wanted := wanted || jsonb_build_object(version_column, ((latest.data ->> version_column)::numeric + 1)::text);
    END IF;
    RETURN (content.id, latest.key, 'insert'::text, 'RESTORED'::text, wanted)::"snapshots".step;
  END IF;
  IF (content.fill || latest.data) @> (wanted - content.uncompared) THEN RETURN NULL; END IF;
  RETURN (content.id, latest.key, 'update'::text, CASE WHEN latest.alive THEN 'MODIFIED' ELSE 'RESTORED' END,
    wanted - content.ignored)::"snapshots".step;
END $$;


--
-- Name: steps_sql(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.steps_sql(content snapshots.content_table, operations text[]) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format(
    '(SELECT * FROM unnest($1) step WHERE step.table_id = %s AND step.operation = ANY (%L) OFFSET 0) step',
    content.id, operations)
$_$;


--
-- Name: store_overlay(boolean, bigint, snapshots.node[], timestamp with time zone); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.store_overlay(base_live boolean, base_cut bigint, nodes snapshots.node[], kept_until timestamp with time zone) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
  new_id bigint := nextval('"snapshots".clock');
BEGIN
  INSERT INTO "snapshots".overlay (id, commit_id, cut, live, kept_until)
  VALUES (new_id, CASE WHEN base_cut IS NULL THEN "snapshots".commit_id(new_id) END, base_cut, base_live, kept_until);

  -- Of several nodes for one record, the first counts.
  INSERT INTO "snapshots".overlay_record (overlay_id, table_id, key, revision)
  SELECT DISTINCT ON (node.table_id, node.key) new_id, node.table_id, node.key, node.tick
  FROM unnest(nodes) WITH ORDINALITY node
  ORDER BY node.table_id, node.key, node.ordinality;
  RETURN -new_id;
END $$;


--
-- Name: store_patch(boolean, bigint, snapshots.chosen[], snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.store_patch(live boolean, cut bigint, choices snapshots.chosen[], limits snapshots.limits) RETURNS bigint
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  laying "snapshots".laying := ROW(live, coalesce(cut, 9223372036854775807), '{}', NULL, true, limits);
  wishes "snapshots".wish[];
  changes "snapshots".node[];
  base record;
  patched_cut bigint;
BEGIN
  -- Until the commit, a publish would change the point under the patch.
  IF cut IS NULL THEN PERFORM FROM "snapshots".installation FOR SHARE; END IF;
  PERFORM "snapshots".settle();

  -- A record that has left live since the release was made is taken out of it.
  PERFORM "snapshots".require(choice.table_id, choice.key) FROM unnest(choices) choice;
  PERFORM "snapshots".require_choice(choice)
  FROM unnest(choices) choice
  WHERE NOT (choice.live AND EXISTS (
    SELECT FROM "snapshots".state(choice.table_id, choice.key, laying.base_live, laying.base_cut)));

  wishes := "snapshots".compare_choices(choices, laying);
  PERFORM "snapshots".refuse_conflicts(choices, ARRAY(
    SELECT conflict FROM unnest("snapshots".conflicts_of(wishes)) conflict WHERE conflict.other_place IS NOT NULL));
  changes := "snapshots".lay(wishes, laying);
  IF NOT "snapshots".sees_all() THEN PERFORM "snapshots".refuse_hidden_changes(changes); END IF;
  PERFORM "snapshots".refuse_unstaged_closures(changes, laying);

  -- The patch of a patched release repeats the earlier one, so that reading it takes no longer.
  base := "snapshots".base_of(live, cut);
  patched_cut := "snapshots".store_overlay(base.live, base.cut,
    changes || ARRAY(SELECT earlier FROM "snapshots".overlaid_records(cut) earlier), kept_until => clock_timestamp());
  PERFORM "snapshots".check_patch(changes, laying, patched_cut, choices);
  RETURN patched_cut;
END $$;


--
-- Name: store_preview(bigint, text, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.store_preview(of_batch bigint, of_hash text, limits snapshots.limits) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE
  its_holder bigint := ("snapshots".previewed_holder(of_batch, of_hash)).holder;
BEGIN
  IF its_holder IS NULL THEN RETURN NULL; END IF;

  PERFORM "snapshots".drop_unused_overlays(), "snapshots".settle();
  RETURN "snapshots".store_overlay(true, 9223372036854775807, "snapshots".previewed_changes(its_holder, limits),
    kept_until => clock_timestamp() + interval '10 minutes');
END $$;


--
-- Name: stored_text(anyelement); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.stored_text(value anyelement) RETURNS text
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
  SELECT value::text
$$;


--
-- Name: subject(integer, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.subject(table_id integer, key text, data jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  naming "snapshots".type_and_title := "snapshots".naming(table_id, data);
  subject jsonb := jsonb_build_object('table', table_id, 'key', key, 'type', naming.type, 'title', naming.title);
BEGIN
  IF data IS NOT NULL AND "snapshots".has_owned_title(table_id) THEN
    subject := subject || jsonb_build_object('title', "snapshots".owned_title(table_id, key, false, 9223372036854775807));
  END IF;
  IF data IS NULL OR "snapshots".sees_all(ARRAY[table_id]) THEN RETURN subject; END IF;
  RETURN "snapshots".limited_subject(subject, table_id, data);
END $$;


--
-- Name: subscriber_lags(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.subscriber_lags() RETURNS TABLE(name text, changes integer, seconds integer, failures integer, error text)
    LANGUAGE sql STABLE
    AS $$
  SELECT subscriber.name,
    unread.changes::integer,
    coalesce(extract(epoch FROM statement_timestamp() - unread.since), 0)::integer,
    subscriber.failures,
    subscriber.error
  FROM "snapshots".subscriber, LATERAL (
    SELECT count(*) AS changes, min(waiting.committed_at) AS since
    FROM (
      SELECT fed.committed_at FROM "snapshots".feed_commit fed WHERE fed.seq > "snapshots".passed_seq(subscriber.position)
      UNION ALL
      SELECT start.committed_at FROM "snapshots".feed_start() start WHERE subscriber.position ? 'isSummary'
    ) waiting
  ) unread
  ORDER BY subscriber.name
$$;


--
-- Name: subtrees_sql(snapshots.tree, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.subtrees_sql(tree snapshots.tree, nodes text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    WITH RECURSIVE below AS (
      (
        SELECT {child} FROM {samples} sample JOIN {nodes} child ON {is_sampled}
        UNION
        SELECT {child} FROM {samples} parent JOIN {nodes} child ON {is_child}
      )
      UNION
      SELECT {child} FROM below parent JOIN {nodes} child ON {is_child}
    )
    SELECT * FROM below
  )$sql$, jsonb_build_object(
    'child', "snapshots".node_sql(tree, 'child'),
    'samples', "snapshots".samples_sql(tree.table_id, "snapshots".node_columns(tree)),
    'nodes', nodes,
    'is_sampled', "snapshots".same_node_sql(tree, 'child', 'sample'),
    'is_child', "snapshots".is_child_sql(tree)))
$_$;


--
-- Name: swap_copies(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.swap_copies(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  place record;
BEGIN
  IF NOT content.staged THEN EXECUTE format('DROP TABLE IF EXISTS "snapshots_live".%I', content.copy_name); END IF;

  FOR place IN SELECT * FROM "snapshots".copy_places(content) LOOP
    EXECUTE format('DROP TABLE IF EXISTS %I.%I', place.schema_name, content.copy_name);
    EXECUTE format('ALTER TABLE %I.%I RENAME TO %I', place.schema_name, 'copy_' || content.id, content.copy_name);
  END LOOP;
END $$;


--
-- Name: swap_in(snapshots.built_beside); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.swap_in(built snapshots.built_beside) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  content "snapshots".content_table := "snapshots".content(built.table_id);
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
  published text[] := ARRAY(SELECT DISTINCT key FROM "snapshots".published_since(ARRAY[content.id], built.cut));
BEGIN
  PERFORM "snapshots".swap_copies(content);
  IF NOT content.staged THEN RETURN; END IF;
  PERFORM "snapshots".replace_live_rows(content, "snapshots".render($sql$
    SELECT changed.key,
      (SELECT on_live.tick FROM "snapshots".state({table_id}, changed.key, true, 9223372036854775807) on_live) AS revision
    FROM (SELECT DISTINCT key FROM "snapshots".published_since(ARRAY[{table_id}], $1)) changed
  $sql$, jsonb_build_object('table_id', content.id)), built.cut);

  IF tree.table_id IS NOT NULL THEN
    PERFORM "snapshots".arrange_published(tree, published);
    PERFORM "snapshots".order_live_siblings(content);
  END IF;

  IF "snapshots".unstaged_columns(content) <> '{}' THEN
    PERFORM "snapshots".copy_unstaged(content.id, ARRAY(
      SELECT unnest(published)
      UNION
      SELECT key FROM "snapshots".revised_since(ARRAY[content.id], built.cut)
      UNION
      SELECT unnest("snapshots".keys_written_since(built))));
  END IF;
EXCEPTION WHEN unique_violation OR SQLSTATE 'SN000' THEN
  -- Unique values that changed places meanwhile may clash on the way. A new build starts from where they are now.
  IF "snapshots".install_attempt() IS NULL THEN RAISE; END IF;
  RAISE EXCEPTION 'The install starts again: %', SQLERRM USING ERRCODE = 'deadlock_detected';
END $_$;


--
-- Name: swap_locator(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.swap_locator(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  locator text := "snapshots".locator_name(of_table);
  built_at bigint := nextval('"snapshots".clock');
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s', locator);
  EXECUTE format('ALTER TABLE %s RENAME TO %I', "snapshots".next_locator_name(of_table), 'locator_' || of_table);

  -- See past_rows_sql.
  EXECUTE format('ALTER TABLE %s ADD %I boolean', locator, '$built_' || built_at);
  UPDATE "snapshots".installation SET locators_built_at = built_at;
END $_$;


--
-- Name: swap_settings(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.swap_settings(wanted_values text[]) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  names constant text[] := ARRAY['timezone', 'datestyle', 'intervalstyle', 'extra_float_digits', 'bytea_output'];
  earlier_values text[] := ARRAY(SELECT current_setting(setting.name) FROM unnest(names) setting(name));
BEGIN
  PERFORM set_config(setting.name, setting.value, true)
  FROM unnest(names, wanted_values) setting(name, value);
  RETURN earlier_values;
END $$;


--
-- Name: sync_columns(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sync_columns(of_table integer, are_values_filled boolean DEFAULT false) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  draft_table oid := "snapshots".draft_name("snapshots".content(of_table))::regclass;
  added text[];
  adopted text[];
  passing text[];
  replaced jsonb;
BEGIN
  PERFORM "snapshots".follow_tangled_renames("snapshots".content(of_table));
  PERFORM "snapshots".follow_renamed_columns("snapshots".content(of_table), draft_table);

  PERFORM "snapshots".rename_passing_column(of_table, renamed.first_name, renamed.name)
  FROM "snapshots".passing_columns("snapshots".content(of_table), draft_table) renamed
  WHERE renamed.name IS NOT NULL AND NOT renamed.replaces;

  SELECT coalesce(array_agg(gone.first_name), '{}'),
    jsonb_object_agg(gone.name, gone.first_name) FILTER (WHERE gone.replaces)
  INTO passing, replaced
  FROM "snapshots".passing_columns("snapshots".content(of_table), draft_table) gone;

  UPDATE "snapshots".content_column
  SET dropped = true
  WHERE table_id = of_table
    AND name NOT IN (SELECT draft_column.name FROM "snapshots".columns_of(draft_table) draft_column);

  UPDATE "snapshots".content_table
  SET ignored = "snapshots".ignored_columns(config, draft_table)
  WHERE id = of_table AND is_link;

  added := "snapshots".unknown_columns("snapshots".content(of_table), draft_table);
  adopted := "snapshots".register_columns("snapshots".content(of_table), draft_table);

  IF are_values_filled THEN
    -- This spares record_required_columns its search for nulls.
    UPDATE "snapshots".content_column SET required = true WHERE table_id = of_table AND name = ANY (added);
  ELSE
    PERFORM "snapshots".follow_required_columns("snapshots".content(of_table));
    PERFORM "snapshots".adopt_new_values("snapshots".content(of_table),
      ARRAY(SELECT unnest(added) INTERSECT SELECT unnest(adopted)), passing);
    PERFORM "snapshots".retire_passing_columns("snapshots".content(of_table), draft_table, replaced, passing);
    PERFORM "snapshots".complete_revisions("snapshots".content(of_table), name) FROM unnest(adopted) name;
  END IF;
  PERFORM "snapshots".record_required_columns("snapshots".content(of_table));
  DELETE FROM "snapshots".early_write WHERE table_id = of_table;

  UPDATE "snapshots".content_table content
  SET relation = draft_table::bigint,
    uncompared = content.ignored || content.excluded || ARRAY(
      SELECT stored_column.name
      FROM "snapshots".content_column stored_column
      WHERE stored_column.table_id = of_table AND stored_column.dropped)
  WHERE content.id = of_table;
END $$;


--
-- Name: table_name(snapshots.content_table, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.table_name(content snapshots.content_table, on_live boolean) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN on_live AND content.staged THEN format('"snapshots_live".%I', content.copy_name)
    ELSE "snapshots".draft_name(content) END
$$;


--
-- Name: tables_below(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_below(tables integer[]) RETURNS integer[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    WITH RECURSIVE below(id) AS (
      SELECT unnest(tables)
      UNION
      SELECT ownership.owned_table FROM below JOIN "snapshots".ownership ownership ON ownership.owner_table = below.id
    )
    SELECT id FROM below);
END $$;


--
-- Name: tables_named_by(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_named_by(query text) RETURNS integer[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT content.id
    FROM "snapshots".content_table content
    WHERE content.active
      AND "snapshots".mentions(query, content.table_name) > 0
      AND EXISTS (
        -- A name before a dot only qualifies a column, and one after AS only names something.
        SELECT FROM regexp_replace(query, '[\w"]+\.|\m(UPDATE|INTO|ALTER\s+TABLE|AS)\s+[\w".]+', ' ', 'gi') sources
        WHERE sources ~* '\m(FROM|TABLE|USING)\M'
          AND "snapshots".mentions(sources, content.table_name) > 0))
$$;


--
-- Name: tables_read_at_large(snapshots.content_table, text[], integer[], integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_read_at_large(content snapshots.content_table, unnamed_columns text[], named_tables integer[], read_tables integer[]) RETURNS SETOF integer
    LANGUAGE sql STABLE
    AS $$
  WITH RECURSIVE related AS (SELECT * FROM "snapshots".related_tables(content)),
  -- A migration gets from one table to the next through a program's loop, a view or a temporary table.
  reached(table_id) AS (
    SELECT content.id
    UNION
    SELECT next.table_id
    FROM reached, "snapshots".related_tables("snapshots".content(reached.table_id)) next
    WHERE next.table_id = ANY (read_tables)
  ),
  -- A table may have been backfilled from others just before.
  source(table_id, is_direct) AS (
    SELECT unnest(named_tables), true
    UNION
    SELECT earlier.table_id, false
    FROM source, "snapshots".early_write note, unnest(note.named_tables) earlier(table_id)
    WHERE note.table_id = source.table_id
      AND note.table_id <> content.id
  )
  SELECT reached.table_id
  FROM reached
  WHERE reached.table_id <> content.id
    AND reached.table_id NOT IN (SELECT related.table_id FROM related)
  UNION
  SELECT source.table_id
  FROM source
  WHERE NOT source.is_direct
    -- A statement that reads its own table again may follow no relation, as when it numbers the rows.
    OR source.table_id = content.id
    -- To follow a relation, a statement must name its columns.
    OR source.table_id NOT IN (SELECT related.table_id FROM related WHERE NOT related.own_columns && unnamed_columns)
$$;


--
-- Name: tables_read_by_migration(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_read_by_migration(altered oid) RETURNS integer[]
    LANGUAGE sql
    AS $$
  WITH held AS (SELECT relation, mode FROM pg_locks WHERE locktype = 'relation' AND pid = pg_backend_pid())
  SELECT ARRAY(
    SELECT content.id
    FROM "snapshots".content_table content, "snapshots".draft_of(content) draft
    WHERE draft.relation IN (SELECT held.relation FROM held WHERE held.mode IN ('AccessShareLock', 'RowShareLock'))
      -- The trigger itself reads this one.
      AND draft.relation <> altered)
  WHERE EXISTS (SELECT FROM held WHERE held.relation = altered AND held.mode = 'AccessExclusiveLock')
$$;


--
-- Name: tables_titled_from(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_titled_from(of_table integer) RETURNS integer[]
    LANGUAGE sql STABLE
    AS $$
  WITH RECURSIVE followed(titled_table, reached_table, path) AS (
    SELECT content.id, content.id, "snapshots".texts(content.config -> 'titleFrom' -> 'path')
    FROM "snapshots".content_table content
    WHERE content.config ? 'titleFrom'
    UNION
    SELECT followed.titled_table, ownership.owned_table, followed.path[2:]
    FROM followed
    JOIN "snapshots".ownership
      ON ownership.owner_table = followed.reached_table AND ownership.property = followed.path[1]
  )
  SELECT ARRAY(SELECT titled_table FROM followed WHERE reached_table = of_table AND path = '{}')
$$;


--
-- Name: tables_to_index(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_to_index() RETURNS integer[]
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
  SELECT ARRAY(SELECT id FROM "snapshots".content_table content WHERE "snapshots".needs_indexing(content) ORDER BY id)
$$;


--
-- Name: tables_to_retire(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_to_retire(model jsonb) RETURNS SETOF snapshots.content_table
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".content_table content
  WHERE content.active
    AND (
      to_regclass("snapshots".draft_name(content)) IS NULL
      OR content.id IN (SELECT "snapshots".registered(entry) FROM jsonb_array_elements(model -> 'unversioned') entry))
$$;


--
-- Name: tables_with(jsonb, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tables_with(work jsonb, VARIADIC wanted text[]) RETURNS SETOF snapshots.content_table
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".content_table content WHERE work ->> content.id::text = ANY (wanted) ORDER BY content.id
$$;


--
-- Name: tag_after_comments(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tag_after_comments(query text) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE
    AS $_$
DECLARE
  start integer := strpos(query, '/*snapshots:');
BEGIN
  IF left(query, start - 1) !~ '^(\s|--[^\n]*\n|/\*([^*]|\*+[^*/])*\*+/)*$' THEN RETURN NULL; END IF;
  RETURN split_part(substr(query, start + length('/*snapshots:')), '*/', 1)::jsonb;
END $_$;


--
-- Name: tag_of_query(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tag_of_query() RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT CASE
    WHEN starts_with(current_query(), '/*snapshots:')
      THEN substr(split_part(current_query(), '*/', 1), length('/*snapshots:') + 1)::jsonb
    WHEN strpos(current_query(), '/*snapshots:') > 0
      THEN "snapshots".tag_after_comments(current_query())
    END
$$;


--
-- Name: tag_with_author_setting(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tag_with_author_setting() RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  tag jsonb := coalesce("snapshots".tag_of_query(), '{}');
BEGIN
  IF tag ? 'author' THEN RETURN tag; END IF;
  RETURN tag || jsonb_build_object('author', current_setting('nestjs_snapshots.author')::jsonb);
END $$;


--
-- Name: take_off_live(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.take_off_live(of_table integer, keys text[], by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  -- A trigger knows no "limits" option, and a delete must not fail for the size of its graph.
  no_limits constant "snapshots".limits := ROW(2147483646, 2147483646);
  live_keys text[];
  links "snapshots".node[];
  at_tick bigint;
  reference "snapshots".reference;
BEGIN
  IF keys = '{}' THEN RETURN; END IF;
  -- Locked before live is read, because a publish that is under way may be about to put these records there.
  at_tick := "snapshots".lock_live();

  links := "snapshots".dead_links("snapshots".content(of_table), keys);
  IF links <> '{}' THEN
    PERFORM "snapshots".set_live(links, at_tick, by_author);
    PERFORM "snapshots".apply_live(at_tick);
  END IF;

  live_keys := ARRAY(
    SELECT live.key
    FROM unnest(keys) candidate(key), "snapshots".state(of_table, candidate.key, true, 9223372036854775807) live);
  IF live_keys = '{}' THEN RETURN; END IF;
  PERFORM "snapshots".publish('unpublish', array_fill(of_table, ARRAY[cardinality(live_keys)]), live_keys,
    array_fill(NULL::text, ARRAY[cardinality(live_keys)]), by_author, no_limits);

  FOR reference IN
    SELECT required.*
    FROM "snapshots".required_references(ARRAY[of_table]) required
    WHERE required.target_table = of_table
      AND "snapshots".is_staged(required.table_id)
  LOOP
    PERFORM "snapshots".take_off_live(reference.table_id, "snapshots".dead_referrers(reference, live_keys), by_author);
  END LOOP;
END $$;


--
-- Name: tangled_renames(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tangled_renames(content snapshots.content_table) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  relation oid := to_regclass("snapshots".draft_name(content));
  renames jsonb;
BEGIN
  IF content.relation IS DISTINCT FROM relation::bigint THEN RETURN NULL; END IF;

  WITH draft_column AS MATERIALIZED (SELECT name, ordinal FROM "snapshots".columns_of(relation)),
  known AS (
    SELECT stored_column.name, stored_column.ordinal, draft_column.name AS new_name
    FROM "snapshots".current_columns(content.id) stored_column
    LEFT JOIN draft_column USING (ordinal)
  ),
  moved AS (SELECT * FROM known WHERE new_name <> name)
  SELECT jsonb_object_agg(known.name, coalesce(known.new_name, format('%s (dropped %s)', known.name, known.ordinal)))
  INTO renames
  FROM known
  WHERE (known.new_name <> known.name OR known.new_name IS NULL AND known.name IN (SELECT new_name FROM moved))
    AND EXISTS (
      SELECT FROM moved
      WHERE moved.new_name IN (SELECT name FROM known) OR moved.name IN (SELECT name FROM draft_column));

  -- A restore into a new cluster may give a table its old oid by chance, and number its columns anew.
  IF renames IS NOT NULL AND NOT "snapshots".fits_numbering(content.id, relation, false)
    AND "snapshots".fits_numbering(content.id, relation, true)
  THEN
    RETURN NULL;
  END IF;
  RETURN renames;
END $$;


--
-- Name: target_key(snapshots.reference, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.target_key(reference snapshots.reference, named_values text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF reference.target_table IS NULL THEN RETURN array_to_string(named_values, ', '); END IF;
  IF reference.referenced_columns = ("snapshots".content(reference.target_table)).key_columns THEN
    RETURN CASE WHEN cardinality(named_values) = 1 THEN named_values[1] ELSE to_jsonb(named_values)::text END;
  END IF;

  RETURN coalesce(
    (SELECT revision.key
      FROM "snapshots".revision
      WHERE revision.table_id = reference.target_table
        AND revision.data @> jsonb_object(reference.referenced_columns, named_values)
      ORDER BY revision.tick DESC
      LIMIT 1),
    array_to_string(named_values, ', '));
END $$;


--
-- Name: text_sql(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.text_sql(content snapshots.content_table, name text, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN name = ANY (content.excluded) THEN 'NULL::text'
    WHEN content.fill ->> name IS NULL THEN format('(%s.data ->> %L)', alias, name)
    ELSE "snapshots".render('(CASE WHEN {alias}.data ? {name} THEN {alias}.data ->> {name} ELSE {fill} END)',
      jsonb_build_object('alias', alias, 'name', quote_literal(name), 'fill', quote_literal(content.fill ->> name)))
    END
$$;


--
-- Name: texts(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.texts(list jsonb) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ARRAY(SELECT jsonb_array_elements_text(list))
$$;


--
-- Name: time_of(integer, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.time_of(table_id integer, commit_id bigint) RETURNS timestamp with time zone
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  -- Commit 0 is the baseline of every table, whenever that table came under version control.
  IF commit_id = 0 THEN RETURN ("snapshots".content(table_id)).baseline_at; END IF;
  RETURN coalesce(
    (SELECT sealed.committed_at FROM "snapshots".commit sealed WHERE sealed.id = commit_id),
    statement_timestamp());
END $$;


--
-- Name: touched_key_match_sql(oid, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.touched_key_match_sql(relation oid, key_columns text[]) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT string_agg(format('draft.%I %s touched.%I', key_column.name, key_column.equals, key_column.name), ' AND ')
  FROM "snapshots".columns_of(relation) key_column
  WHERE key_column.name = ANY (key_columns)
$$;


--
-- Name: touched_keys_sql(text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.touched_keys_sql(key_columns text[], operation text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render(
    CASE operation
      WHEN 'UPDATE' THEN 'SELECT {keys} FROM old_rows draft UNION SELECT {keys} FROM changed_rows draft'
      ELSE 'SELECT DISTINCT {keys} FROM changed_rows draft' END,
    jsonb_build_object('keys', format('%s, %s AS "$key"',
      array_to_string("snapshots".each('draft.%I', key_columns), ', '), "snapshots".captured_key_sql(key_columns))))
$_$;


--
-- Name: touched_rows_sql(snapshots.content_table, oid, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.touched_rows_sql(content snapshots.content_table, relation oid, operation text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  key_columns text[] := "snapshots".captured_key_columns(content, relation);
BEGIN
  RETURN "snapshots".render($sql$
    SELECT touched."$key" AS key, existing.*
    FROM ({touched_keys}) touched
    LEFT JOIN LATERAL (
      SELECT {data_and_alive}
      FROM {table} draft
      WHERE {same_key}
        AND {key} = touched."$key"
      LIMIT 1
    ) existing ON true
  $sql$, jsonb_build_object(
    'touched_keys', "snapshots".touched_keys_sql(key_columns, operation),
    'data_and_alive', "snapshots".captured_state_sql(content, relation),
    'table', relation::regclass::text,
    'same_key', "snapshots".touched_key_match_sql(relation, key_columns),
    'key', "snapshots".captured_key_sql(key_columns)));
END $_$;


--
-- Name: tree_rows_at_sql(snapshots.content_table, boolean, bigint, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.tree_rows_at_sql(content snapshots.content_table, live boolean, cut bigint, alias text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
  closure_sql text := "snapshots".past_closure_sql(content, live, cut::text);
BEGIN
  IF closure_sql IS NOT NULL THEN
    RETURN "snapshots".render($sql$
      FROM (SELECT {key} AS key, jsonb_object({names}, ARRAY[{values}]) AS data FROM ({closure}) draft OFFSET 0) {alias}
    $sql$, jsonb_build_object(
      'key', "snapshots".captured_key_sql(content.key_columns),
      'names', quote_literal(content.key_columns),
      'values', array_to_string("snapshots".each('draft.%I::text COLLATE "C"', content.key_columns), ', '),
      'closure', closure_sql,
      'alias', alias));
  END IF;

  IF tree.table_id IS NULL OR tree.closure_table IS NOT NULL THEN RETURN NULL; END IF;
  RETURN (
    SELECT "snapshots".render($sql$
      FROM (
        SELECT logged."$key" AS key, logged."$data" || jsonb_build_object({bookkeeping}) AS data
        FROM {nodes} logged
        OFFSET 0
      ) {alias}
    $sql$, jsonb_build_object(
      'bookkeeping', string_agg(format('%L, %s', stored_column.name,
        "snapshots".past_bookkeeping_sql(content, stored_column, 'logged', live, cut::text)), ', '),
      'nodes', "snapshots".past_nodes_sql(tree, live, cut::text),
      'alias', alias))
    FROM "snapshots".current_columns(content.id) stored_column
    WHERE stored_column.name = ANY ("snapshots".bookkeeping_columns(content)));
END $_$;


--
-- Name: trees_in_plan(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.trees_in_plan(plan snapshots.step[]) RETURNS SETOF snapshots.tree
    LANGUAGE sql STABLE
    AS $$
  SELECT tree.*
  FROM "snapshots".content_table content, "snapshots".trees_of(content) tree
  WHERE content.config ? 'references'
    AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step)
  ORDER BY content.id
$$;


--
-- Name: trees_of(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.trees_of(content snapshots.content_table) RETURNS SETOF snapshots.tree
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  reference jsonb;
  tree "snapshots".tree;
BEGIN
  FOR reference IN SELECT jsonb_path_query(content.config, '$.references[*] ? (@.tree != null)') LOOP
    tree := NULL;
    tree.table_id := content.id;
    tree.key_columns := content.key_columns;
    tree.parent_columns := "snapshots".texts(reference -> 'columns');
    tree.referenced_columns := "snapshots".texts(reference -> 'referencedColumns');
    tree.is_declared := reference ->> 'tree' = 'declared';
    CONTINUE WHEN NOT "snapshots".has_columns(
      content, "snapshots".node_columns(tree) || "snapshots".bookkeeping_columns(content));

    IF tree.is_declared THEN
      tree.path_column := content.config ->> 'pathColumn';
      tree.left_column := content.config ->> 'leftColumn';
      tree.right_column := content.config ->> 'rightColumn';

      SELECT closure.id, descendant_columns, ancestor_columns
      INTO tree.closure_table, tree.descendant_columns, tree.ancestor_columns
      FROM "snapshots".content_table closure,
        "snapshots".texts(closure.config #> '{ends,0,columns}') descendant_columns,
        "snapshots".texts(closure.config #> '{ends,1,columns}') ancestor_columns
      WHERE CASE
        WHEN closure.active
          AND closure.config ? 'isClosure'
          AND "snapshots".name_same_table(closure.config #> '{ends,0}', content.config)
        THEN "snapshots".has_columns(closure, descendant_columns || ancestor_columns) END;
    END IF;
    RETURN NEXT tree;
  END LOOP;
END $_$;


--
-- Name: trigger_mark(snapshots.content_table, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.trigger_mark(content snapshots.content_table, added_columns integer DEFAULT 0) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT md5(string_agg(
      concat_ws(' ', attached.xmin, class.relfilenode, class.relnatts - added_columns, partition.xmin),
      ',' ORDER BY attached.oid))
    FROM pg_trigger attached
    JOIN pg_class class ON class.oid = attached.tgrelid
    -- A partition may have been written while it was detached.
    LEFT JOIN pg_inherits partition ON partition.inhrelid = class.oid
    WHERE attached.tgrelid IN (SELECT "snapshots".partitions_of(to_regclass("snapshots".draft_name(content))))
      AND attached.tgfoid IN (
        to_regproc(format('"snapshots".%I', 'capture_' || content.id)),
        to_regproc(format('"snapshots".%I', 'follow_' || content.id)))
      AND attached.tgenabled IN ('A', 'O')
    -- The table and each partition have four triggers that capture, and may have four more that keep live in step.
    HAVING count(*) = CASE WHEN "snapshots".follows_draft(content) THEN 8 ELSE 4 END
      * (SELECT count(*) FROM "snapshots".partitions_of(to_regclass("snapshots".draft_name(content)))));
END $$;


--
-- Name: try_locate(snapshots.content_table, text[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.try_locate(content snapshots.content_table, keys text[], at_tick bigint) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".locate_sql(content, '$1', '$2') USING keys, at_tick;
EXCEPTION WHEN data_exception OR undefined_table OR program_limit_exceeded THEN
  UPDATE "snapshots".content_table
  SET built_from = NULL  -- Null makes the next boot rebuild.
  WHERE id = content.id
    AND built_from IS NOT NULL;
END $_$;


--
-- Name: typed_keys_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.typed_keys_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('(SELECT %s FROM unnest($1) wanted(key), "snapshots".head(%s, wanted.key) head)',
    string_agg(format('(head.data ->> %L)::%s AS %I', key_column.name, key_column.type, key_column.name), ', '),
    content.id)
  FROM "snapshots".current_columns(content.id) key_column
  WHERE key_column.name = ANY (content.key_columns)
$_$;


--
-- Name: uncovered_changes(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.uncovered_changes(nodes snapshots.node[]) RETURNS snapshots.mention[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (revision.table_id, revision.key, revision.tick, "snapshots".action_of(revision), true)::"snapshots".mention
    FROM unnest(nodes) node,
      "snapshots".covered(node.table_id, node.key) covered,
      "snapshots".revision_at(node.table_id, node.key, node.tick) revision
    WHERE node.tick > covered.tick);
END $$;


--
-- Name: unknown_columns(snapshots.content_table, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unknown_columns(content snapshots.content_table, relation oid) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT name
    FROM unnest("snapshots".captured_columns(content, relation)) name
    EXCEPT
    SELECT stored_column.name
    FROM "snapshots".content_column stored_column
    WHERE stored_column.table_id = content.id)
$$;


--
-- Name: unlocated_revisions_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unlocated_revisions_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT revision.key
    FROM "snapshots".revision
    WHERE revision.table_id = {table_id}
      AND revision.present
      AND NOT EXISTS (
        SELECT FROM {locator} locator
        WHERE locator."$key" = revision.key
          AND locator."$digest" = md5({located_values}::text)::uuid)
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'locator', "snapshots".locator_name(content.id),
    'located_values', "snapshots".located_sql(content, 'revision')))
$_$;


--
-- Name: unlogged_rows_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unlogged_rows_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT 'SELECT drafted.key, drafted.data AS drafted, latest.data AS logged, latest.present '
    || "snapshots".differences_sql(content, "snapshots".all_rows_sql(content, "snapshots".draft_name(content)::regclass))
$$;


--
-- Name: unlogged_steps(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unlogged_steps(content snapshots.content_table, names text[]) RETURNS SETOF snapshots.backfill_step
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  RETURN QUERY EXECUTE "snapshots".render($sql$
    SELECT head.key, head.tick, head.commit_id, $2 || head.data, $2 || drafted.data || head.data
    FROM (SELECT {key} AS key, jsonb_object($3, ARRAY[{values}]) AS data FROM {table} draft) drafted,
      "snapshots".head($1, drafted.key) head
    WHERE head.present
      AND $2 || drafted.data || head.data <> $2 || head.data
  $sql$, jsonb_build_object(
    'key', "snapshots".captured_key_sql(content.key_columns),
    'values', array_to_string("snapshots".each('draft.%I::text COLLATE "C"', names), ', '),
    'table', "snapshots".draft_name(content)))
  USING content.id, content.fill, names;
END $_$;


--
-- Name: unmatched_counts(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unmatched_counts(most integer) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_object_agg(review.table_id, counted.records), '{}')
    FROM "snapshots".review review, LATERAL (
      SELECT count(*) AS records
      FROM (SELECT FROM "snapshots".unmatched stored WHERE stored.table_id = review.table_id LIMIT most) some_of_them
    ) counted
    WHERE counted.records > 0);
END $$;


--
-- Name: unmatched_records(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unmatched_records(tables integer[]) RETURNS SETOF snapshots.unmatched_record
    LANGUAGE plpgsql STABLE ROWS 100
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE
  staged integer[] := ARRAY(SELECT unnest(tables) INTERSECT SELECT unnest("snapshots".published_tables()));
BEGIN
  RETURN QUERY
    SELECT head.table_id, head.key, head.tick, head.alive, on_live.revision
    FROM (SELECT DISTINCT * FROM "snapshots".maybe_unmatched(staged)) candidate
    CROSS JOIN "snapshots".head(candidate.table_id, candidate.key) head
    LEFT JOIN LATERAL (
      SELECT publication.revision
      FROM "snapshots".publication publication
      WHERE publication.table_id = candidate.table_id AND publication.key = candidate.key
      ORDER BY publication.tick DESC
      LIMIT 1
    ) on_live ON true
    WHERE CASE
      WHEN NOT head.alive THEN on_live.revision IS NOT NULL
      WHEN on_live.revision IS NULL THEN true
      WHEN on_live.revision = head.tick THEN false
      ELSE NOT "snapshots".same_ticks(head.table_id, head.key, head.tick, on_live.revision) END;
END $$;


--
-- Name: unmet_values(snapshots.step[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unmet_values(plan snapshots.step[], since_tick bigint) RETURNS snapshots.unmet_value[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (differing.table_id, differing.key, differing.name, differing.wanted, differing.written,
      "snapshots".is_stamp(attribute, differing.written, earlier))::"snapshots".unmet_value
    FROM (
      SELECT step.table_id, step.key, planned.name, planned.wanted, head.data ->> planned.name AS written
      FROM unnest(plan) step,
        "snapshots".head(step.table_id, step.key) head,
        jsonb_each_text(CASE
          WHEN step.action <> 'DELETED' AND NOT head.data @> step.data
          THEN step.data - ("snapshots".content(step.table_id)).uncompared END) planned(name, wanted)
      WHERE head.data ? planned.name
        AND head.data ->> planned.name IS DISTINCT FROM planned.wanted
      -- OFFSET 0 keeps the catalog from being read for the values that are met.
      OFFSET 0
    ) differing,
    LATERAL (
      SELECT candidate AS attribute
      FROM pg_attribute candidate
      WHERE candidate.attrelid = "snapshots".draft_name("snapshots".content(differing.table_id))::regclass
        AND candidate.attname = differing.name::name
        AND candidate.attgenerated = ''
      LIMIT 1) draft_column,
    "snapshots".revision_before(differing.table_id, differing.key, since_tick) earlier
    WHERE NOT "snapshots".is_same_value(
      differing.wanted, differing.written, format_type((attribute).atttypid, (attribute).atttypmod))
    ORDER BY differing.table_id, differing.key, differing.name);
END $$;


--
-- Name: unowned_after(snapshots.node[], snapshots.node[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unowned_after(candidates snapshots.node[], changes snapshots.node[], laying snapshots.laying) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  changed jsonb;
  edges "snapshots".owned_by[];
  still_owned "snapshots".node[];
  unowned "snapshots".node[] := candidates;
BEGIN
  IF candidates = '{}' THEN RETURN candidates; END IF;
  changed := (SELECT jsonb_object_agg(change.table_id || ' ' || change.key, change.tick) FROM unnest(changes) change);

  edges := ARRAY(
    SELECT (owned.table_id, owned.key, owner.table_id, owner.key)::"snapshots".owned_by
    FROM unnest(candidates) candidate,
      "snapshots".state_after(changed, candidate.table_id, candidate.key, laying.base_live, laying.base_cut) owned,
      "snapshots".maybe_owners(owned.table_id, owned.data) named,
      "snapshots".state_after(changed, named.table_id, named.key, laying.base_live, laying.base_cut) owner
    WHERE owner.alive
      AND owner.data @> named.must);

  -- Each round saves one more level.
  LOOP
    still_owned := ARRAY(
      SELECT (edge.table_id, edge.key, NULL)::"snapshots".node
      FROM unnest(edges) edge
      WHERE ((edge.table_id, edge.key) IN (SELECT table_id, key FROM unnest(unowned))) IS TRUE
        AND ((edge.owner_table, edge.owner_key) IN (SELECT table_id, key FROM unnest(unowned))) IS NOT TRUE);
    EXIT WHEN still_owned = '{}';

    unowned := ARRAY(
      SELECT node
      FROM unnest(unowned) node
      WHERE ((node.table_id, node.key) IN (SELECT table_id, key FROM unnest(still_owned))) IS NOT TRUE);
  END LOOP;
  RETURN unowned;
END $$;


--
-- Name: unpublish_deleted(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unpublish_deleted(of_table integer, keys text[], by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  candidates text[];
  gone text[];
BEGIN
  candidates := coalesce(keys, ARRAY(
    SELECT DISTINCT revision.key
    FROM "snapshots".revision revision
    WHERE revision.table_id = of_table
      AND NOT revision.alive));
  gone := ARRAY(
    SELECT head.key
    FROM unnest(candidates) candidate(key), "snapshots".head(of_table, candidate.key) head
    WHERE NOT head.present);
  PERFORM "snapshots".take_off_live(of_table, gone, by_author);
END $$;


--
-- Name: unread_cuts(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unread_cuts() RETURNS int8multirange
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(range_agg(int8range("snapshots".passed_seq(subscriber.position), NULL)), '{}')
  FROM "snapshots".subscriber
$$;


--
-- Name: unreviewed(integer[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unreviewed(tables integer[], max_rows integer DEFAULT NULL::integer) RETURNS SETOF snapshots.logged_key
    LANGUAGE plpgsql STABLE ROWS 100
    AS $$
DECLARE
  reviewed integer[];
  cut bigint;
BEGIN
  SELECT array_agg(review.table_id), coalesce(min(review.cut), 9223372036854775807) INTO reviewed, cut
  FROM "snapshots".review review
  WHERE review.table_id = ANY (tables);

  RETURN QUERY
    SELECT * FROM "snapshots".revised_since(reviewed, cut, max_rows)
    UNION ALL
    SELECT * FROM "snapshots".published_since(reviewed, cut, max_rows)
    UNION ALL
    SELECT * FROM "snapshots".all_keys(ARRAY(SELECT unnest(tables) EXCEPT SELECT unnest(reviewed)), max_rows)
    LIMIT max_rows;
END $$;


--
-- Name: unrooted_sql(snapshots.tree, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unrooted_sql(tree snapshots.tree, nodes text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$(
    WITH RECURSIVE edge AS MATERIALIZED (
      SELECT child."$key" AS child_key, parent."$key" AS parent_key
      FROM {nodes} child LEFT JOIN {nodes} parent ON {is_child}
    ), rooted AS (
      SELECT child_key FROM edge WHERE parent_key IS NULL
      UNION
      SELECT edge.child_key FROM rooted JOIN edge ON edge.parent_key = rooted.child_key
    ), unrooted AS MATERIALIZED (
      SELECT node.* FROM {nodes} node
      WHERE node."$key" IN (SELECT child_key FROM edge EXCEPT SELECT child_key FROM rooted)
    )
    SELECT * FROM unrooted
  )$sql$, jsonb_build_object('nodes', nodes, 'is_child', "snapshots".is_child_sql(tree)))
$_$;


--
-- Name: unsealed_changes(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unsealed_changes(of_table integer) RETURNS TABLE(commit_id bigint, key text)
    LANGUAGE sql STABLE
    AS $$
  SELECT change.commit_id, change.key
  FROM (
    SELECT revision.commit_id, revision.key FROM "snapshots".revision WHERE revision.table_id = of_table
    UNION ALL
    SELECT publication.commit_id, publication.key FROM "snapshots".publication WHERE publication.table_id = of_table
  ) change
  WHERE NOT EXISTS (SELECT FROM "snapshots".commit WHERE commit.id = change.commit_id)
$$;


--
-- Name: unstaged_columns(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unstaged_columns(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ARRAY(SELECT jsonb_array_elements_text(content.config -> 'unstaged'))
$$;


--
-- Name: unstaged_differences_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unstaged_differences_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT CASE WHEN "snapshots".unstaged_columns(content) = '{}' THEN '' ELSE "snapshots".render($sql$
    UNION
    SELECT live."$key"
    FROM {live_table} live
    JOIN {table} draft ON live."$key" = {key} COLLATE "C"
    WHERE ROW({live_values})::text <> ROW({draft_values})::text
  $sql$, jsonb_build_object(
    'live_table', format('"snapshots_live".%I', content.copy_name),
    'table', "snapshots".draft_name(content),
    'key', "snapshots".key_sql("snapshots".each('draft.%I::text COLLATE "C"', content.key_columns)),
    'live_values', array_to_string("snapshots".each('live.%I', "snapshots".unstaged_columns(content)), ', '),
    'draft_values', array_to_string("snapshots".each('draft.%I', "snapshots".unstaged_columns(content)), ', '))) END
$_$;


--
-- Name: unstaged_problems(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unstaged_problems() RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT CASE WHEN is_unstaged
      THEN format('%s.%s is unstaged, but is generated from %s, which is not. Take it out of unstaged.',
        content.type, generated.attname, source.attname)
      ELSE format('%s.%s is generated from the unstaged %s, so live could not follow it. Add it to unstaged, '
        'or to exclude.', content.type, generated.attname, source.attname) END
    FROM "snapshots".content_table content
    CROSS JOIN "snapshots".unstaged_columns(content) unstaged(names)
    CROSS JOIN "snapshots".draft_of(content) draft
    JOIN pg_attribute generated ON generated.attrelid = draft.relation AND generated.attgenerated <> ''
    JOIN pg_attrdef expression ON (expression.adrelid, expression.adnum) = (draft.relation, generated.attnum)
    JOIN pg_depend used ON used.classid = 'pg_attrdef'::regclass AND used.objid = expression.oid
    JOIN pg_attribute source ON (source.attrelid, source.attnum) = (used.refobjid, used.refobjsubid)
    CROSS JOIN LATERAL (SELECT generated.attname = ANY (unstaged.names)) generated_column(is_unstaged)
    WHERE content.active
      AND content.staged
      AND generated.attname <> ALL (content.excluded)
      AND source.attname <> ALL (content.key_columns)
      AND is_unstaged <> (source.attname = ANY (unstaged.names))
    ORDER BY content.id, generated.attnum, source.attnum)
$$;


--
-- Name: untrace_losses(integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.untrace_losses(tables integer[]) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".installation
  SET untraced_draft = untraced_draft + lost.draft_cuts,
    untraced_live = untraced_live + lost.live_cuts
  FROM (
    SELECT coalesce(range_agg(loss.cuts) FILTER (WHERE NOT loss.live), '{}') AS draft_cuts,
      coalesce(range_agg(loss.cuts) FILTER (WHERE loss.live), '{}') AS live_cuts
    FROM "snapshots".loss
    WHERE loss.table_id = ANY (tables)
    HAVING count(*) > 0
  ) lost
$$;


--
-- Name: unused_locator_rows_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.unused_locator_rows_sql(content snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    SELECT unused.place
    FROM unnest($1) wanted(key), LATERAL (
      SELECT locator.ctid AS place
      FROM {locator} locator
      WHERE locator."$key" = wanted.key
        AND locator."$digest" NOT IN (
          SELECT md5({located_values}::text)::uuid
          FROM "snapshots".revision
          WHERE revision.table_id = {table_id} AND revision.key = wanted.key)
      -- Keeps this a subquery, so that the digests are worked out once for a record.
      OFFSET 0
    ) unused
  $sql$, jsonb_build_object(
    'table_id', content.id,
    'locator', "snapshots".locator_name(content.id),
    'located_values', "snapshots".located_sql(content, 'revision')))
$_$;


--
-- Name: update_steps_sql(snapshots.content_table, text, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.update_steps_sql(content snapshots.content_table, operation text, only_columns text[]) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT "snapshots".render($sql$
    UPDATE {table} draft
    SET {assignments}
    FROM {steps}
    WHERE {same_key}
  $sql$, jsonb_build_object(
    'table', "snapshots".draft_name(content),
    'assignments', string_agg(format('%I = %s', draft_column.name, value.sql), ', '),
    'steps', "snapshots".steps_sql(content, ARRAY[operation]),
    'same_key', "snapshots".key_match_sql(content, 'draft', 'step')))
  FROM "snapshots".columns_of("snapshots".draft_name(content)::regclass) draft_column,
    LATERAL (
      SELECT CASE
        WHEN draft_column.name <> ALL (content.key_columns || content.ignored || content.excluded)
          THEN "snapshots".planned_sql(draft_column.name, draft_column.type, format('draft.%I', draft_column.name))
        ELSE "snapshots".moved_on_sql(content, draft_column.name) END AS sql) value
  WHERE NOT draft_column.generated
    AND NOT draft_column.always_identity
    AND value.sql IS NOT NULL
    AND (only_columns IS NULL OR draft_column.name = ANY (only_columns))
$_$;


--
-- Name: vacate_first(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.vacate_first(plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $$
DECLARE
  partial_index record;
  leaving text[];
  marked "snapshots".step[] := plan;
BEGIN
  FOR partial_index IN
    SELECT content,
      content.id AS table_id,
      pg_index.indrelid AS relation,
      pg_get_expr(pg_index.indpred, pg_index.indrelid) AS condition
    FROM "snapshots".content_table content
    JOIN pg_index ON pg_index.indrelid = to_regclass("snapshots".draft_name(content))
    WHERE pg_index.indisunique
      AND pg_index.indpred IS NOT NULL
      AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'update')
  LOOP
    leaving := "snapshots".keys_leaving_index(
      plan, partial_index.content, partial_index.relation, partial_index.condition);
    marked := ARRAY(
      SELECT (
        step.table_id,
        step.key,
        CASE
          WHEN step.table_id = partial_index.table_id AND step.key IN (SELECT unnest(leaving)) THEN 'vacate'
          ELSE step.operation
        END,
        step.action,
        step.data)::"snapshots".step
      FROM unnest(marked) step);
  END LOOP;
  RETURN marked;
END $$;


--
-- Name: value_sql(snapshots.content_table, snapshots.content_column, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.value_sql(content snapshots.content_table, stored_column snapshots.content_column, alias text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN stored_column.fits
      THEN format('%s::%s', "snapshots".text_sql(content, stored_column.name, alias), stored_column.read_type)
    ELSE format('"snapshots".fit(%s, NULL::%s, %L)',
      "snapshots".text_sql(content, stored_column.name, alias),
      stored_column.read_type,
      "snapshots".misfit(content, stored_column))
    END || stored_column.collated
$$;


--
-- Name: version_gaps(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.version_gaps(of_table integer) RETURNS TABLE(key text, since bigint, until bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT step.key, coalesce(commit_before.seq, 0), commit_after.seq
  FROM (
    SELECT revision.key, revision.version, revision.commit_id,
      lag(revision.version, 1, 0) OVER in_order AS last_version,
      lag(revision.commit_id) OVER in_order AS last_commit
    FROM "snapshots".revision
    WHERE revision.table_id = of_table
    WINDOW in_order AS (PARTITION BY revision.key ORDER BY revision.tick)
  ) step
  JOIN "snapshots".commit commit_after ON commit_after.id = step.commit_id
  LEFT JOIN "snapshots".commit commit_before ON commit_before.id = step.last_commit
  WHERE step.version > step.last_version + 1
$$;


--
-- Name: versioned_table_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.versioned_table_of(target oid) RETURNS snapshots.content_table
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".content_table content
  WHERE content.active
    AND to_regclass("snapshots".draft_name(content)) = coalesce(pg_partition_root(target), target)
$$;


--
-- Name: visible_below(snapshots.node[], boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.visible_below(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  IF "snapshots".sees_all() THEN
    RETURN "snapshots".walk_down(roots, live, cut, limits, skipped);
  END IF;

  RETURN "snapshots".walk_visible(
    ARRAY(
      SELECT root
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      WHERE "snapshots".may_see(revision.table_id, revision.data)),
    live, cut, limits, skipped);
END $$;


--
-- Name: visible_changes(integer, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.visible_changes(of_table integer, one jsonb, other jsonb) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE hidden text[] := "snapshots".hidden_columns(of_table);
BEGIN
  RETURN "snapshots".changed_columns(of_table, one - hidden, other - hidden);
END $$;


--
-- Name: visible_graph(integer, text, boolean, bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.visible_graph(of_table integer, of_key text, live boolean, cut bigint, limits snapshots.limits) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN "snapshots".visible_below(
    ARRAY(
      SELECT (root.table_id, root.key, root.tick)::"snapshots".node
      FROM "snapshots".state(of_table, of_key, live, cut) root
      WHERE root.alive),
    live, cut, limits);
END $$;


--
-- Name: wal_position(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wal_position() RETURNS pg_lsn
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF pg_is_in_recovery() THEN RETURN NULL; END IF;
  RETURN pg_current_wal_insert_lsn();
EXCEPTION WHEN OTHERS THEN
  RETURN 'FFFFFFFF/FFFFFFFF'::pg_lsn;
END $$;


--
-- Name: walk_down(snapshots.node[], boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_down(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes "snapshots".node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL (
  SELECT * FROM "snapshots".children(revision.table_id, revision.data, live, cut)
) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM graph node
    LIMIT small
  );
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision, LATERAL (
  SELECT * FROM "snapshots".children(revision.table_id, revision.data, live, cut)
) next
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE node.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE node.table_id = 0), 0) + bool_or(node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id))::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR node.table_id = 0 AND node.tick > limits.levels
        THEN "snapshots".fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  ); END IF;

      RETURN CASE WHEN "snapshots".require_locators_in_view(false) THEN nodes END;
    END $$;


--
-- Name: walk_draft(snapshots.node[], boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_draft(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes "snapshots".node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL (
  SELECT head.table_id, head.key,
    CASE WHEN head.alive AND head.data @> candidate.must THEN head.tick END AS tick,
    head.data
  FROM "snapshots".maybe_owned(revision.table_id, revision.data) candidate,
    "snapshots".head(candidate.table_id, candidate.key) head
) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM graph node
    LIMIT small
  );
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision, LATERAL (
  SELECT head.table_id, head.key,
    CASE WHEN head.alive AND head.data @> candidate.must THEN head.tick END AS tick,
    head.data
  FROM "snapshots".maybe_owned(revision.table_id, revision.data) candidate,
    "snapshots".head(candidate.table_id, candidate.key) head
) next
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE node.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE node.table_id = 0), 0) + bool_or(node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id))::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR node.table_id = 0 AND node.tick > limits.levels
        THEN "snapshots".fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  ); END IF;

      RETURN CASE WHEN "snapshots".require_locators_in_view(false) THEN nodes END;
    END $$;


--
-- Name: walk_touched(snapshots.node[], boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_touched(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes "snapshots".node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL (
  SELECT head.*
  FROM "snapshots".maybe_owned(revision.table_id, revision.data) candidate,
    "snapshots".head(candidate.table_id, candidate.key) head
  WHERE (head.alive AND head.data @> candidate.must)
    OR "snapshots".was_attached(head.table_id, head.key, head.tick, candidate.must)
) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM graph node
    LIMIT small
  );
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision, LATERAL (
  SELECT head.*
  FROM "snapshots".maybe_owned(revision.table_id, revision.data) candidate,
    "snapshots".head(candidate.table_id, candidate.key) head
  WHERE (head.alive AND head.data @> candidate.must)
    OR "snapshots".was_attached(head.table_id, head.key, head.tick, candidate.must)
) next
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE node.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE node.table_id = 0), 0) + bool_or(node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id))::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR node.table_id = 0 AND node.tick > limits.levels
        THEN "snapshots".fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  ); END IF;

      RETURN CASE WHEN "snapshots".require_locators_in_view(false) THEN nodes END;
    END $$;


--
-- Name: walk_up(snapshots.node[], boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_up(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes "snapshots".node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL (
  SELECT * FROM "snapshots".parents(revision.table_id, revision.data, live, cut)
) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM graph node
    LIMIT small
  );
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision, LATERAL (
  SELECT * FROM "snapshots".parents(revision.table_id, revision.data, live, cut)
) next
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE node.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE node.table_id = 0), 0) + bool_or(node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id))::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR node.table_id = 0 AND node.tick > limits.levels
        THEN "snapshots".fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  ); END IF;

      RETURN CASE WHEN "snapshots".require_locators_in_view(false) THEN nodes END;
    END $$;


--
-- Name: walk_visible(snapshots.node[], boolean, bigint, snapshots.limits, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_visible(roots snapshots.node[], live boolean, cut bigint, limits snapshots.limits, skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
    DECLARE
      small integer := least(limits.records, limits.levels, 1000);
      nodes "snapshots".node[];
    BEGIN
      IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
        nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick, data) AS (
      SELECT revision.table_id, revision.key, revision.tick, revision.data
      FROM unnest(roots) root, "snapshots".revision_at(root.table_id, root.key, root.tick) revision
      UNION
      SELECT next.table_id, next.key, next.tick, next.data
      FROM graph revision, LATERAL (
  SELECT *
  FROM "snapshots".children(revision.table_id, revision.data, live, cut) child
  WHERE "snapshots".may_see(child.table_id, child.data)
) next
      WHERE revision.tick IS NOT NULL
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM graph node
    LIMIT small
  );
      END IF;
      IF nodes IS NULL OR cardinality(nodes) >= small THEN nodes := ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT root.table_id, root.key, root.tick
      FROM unnest(roots) root
      UNION (
        -- The nodes of the last round. A recursive query may name itself only once.
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision, LATERAL (
  SELECT *
  FROM "snapshots".children(revision.table_id, revision.data, live, cut) child
  WHERE "snapshots".may_see(child.table_id, child.data)
) next
        -- IS NOT TRUE keeps this a hash lookup. A join could become a nested loop, as every array is taken for small.
        WHERE ((next.table_id, next.key) IN (SELECT node.table_id, node.key FROM unnest(skipped) node)) IS NOT TRUE
        UNION ALL
        SELECT 0,
          (coalesce(max(node.key) FILTER (WHERE node.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(node.tick) FILTER (WHERE node.table_id = 0), 0) + bool_or(node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id))::integer
        FROM frontier node
        -- The walk ends when only the counter is left.
        HAVING max(node.table_id) > 0
      )
    )
    SELECT (node.table_id, node.key, node.tick)::"snapshots".node
    FROM (
      -- This frame counts the records as they come, so that a limit stops the walk at once.
      SELECT node.*, count(*) FILTER (WHERE node.table_id > 0 AND node.tick IS NOT NULL AND NOT "snapshots".is_link(node.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records
      FROM graph node
    ) node
    WHERE CASE
      WHEN node.records > limits.records OR node.table_id = 0 AND node.tick > limits.levels
        THEN "snapshots".fail_limit(roots[1], node.records > limits.records, limits)
      ELSE node.table_id > 0 END
  ); END IF;

      RETURN CASE WHEN "snapshots".require_locators_in_view(false) THEN nodes END;
    END $$;


--
-- Name: walked_lookups(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walked_lookups(content snapshots.content_table) RETURNS TABLE(names text[])
    LANGUAGE sql STABLE
    AS $$
  SELECT content.key_columns
  UNION
  SELECT ownership.owned_columns FROM "snapshots".ownership ownership WHERE ownership.owned_table = content.id
  UNION
  SELECT ownership.owner_columns FROM "snapshots".ownership ownership WHERE ownership.owner_table = content.id
  UNION
  -- The bookkeeping of a tree in the past is worked out from these.
  SELECT tree_columns.names
  FROM jsonb_array_elements(content.config -> 'references') reference,
    LATERAL (VALUES
      ("snapshots".texts(reference -> 'columns')),
      ("snapshots".texts(reference -> 'referencedColumns'))) tree_columns(names)
  WHERE reference ->> 'tree' = 'declared'
    AND "snapshots".has_columns(content, tree_columns.names)
$$;


--
-- Name: walked_names(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walked_names(content snapshots.content_table) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(SELECT unnest(walked.names) FROM "snapshots".walked_lookups(content) walked)
$$;


--
-- Name: wanted(snapshots.revision, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wanted(revision snapshots.revision, live boolean, cut bigint) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN live AND cut = 9223372036854775807 THEN ("snapshots".content(revision.table_id)).fill || revision.data
    ELSE revision.data
  END
$$;


--
-- Name: wanted_indexes(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wanted_indexes(content snapshots.content_table) RETURNS SETOF snapshots.wanted_index
    LANGUAGE sql STABLE
    AS $$
  SELECT copy_table::regclass,
    "snapshots".index_prefix(draft_index.is_unique || draft_index.definition),
    draft_index.is_unique,
    draft_index.definition
  FROM unnest("snapshots".copy_tables(content)) copy_table, "snapshots".indexes_of(content) draft_index
  WHERE draft_index.is_independent AND NOT draft_index.is_primary
  UNION
  SELECT "snapshots".locator_name(content.id)::regclass,
    "snapshots".index_prefix(lookup.names::text),
    false,
    CASE WHEN NOT "snapshots".is_in_partial_index(content, lookup.names)
      THEN format('(%s)', array_to_string("snapshots".each('%I', lookup.names), ', ')) END
  FROM "snapshots".lookups(content) lookup
$$;


--
-- Name: warn_of_copied_drafts(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.warn_of_copied_drafts(content snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF content.relation < '"snapshots".revision'::regclass::oid::bigint THEN RETURN; END IF;
  IF NOT EXISTS (SELECT FROM "snapshots".revision WHERE table_id = content.id) THEN RETURN; END IF;

  PERFORM "snapshots".add_install_notice(format(
    'The rows of the new table %s are live. If a migration copied them from a table with pending edits, such as %s, '
    'live shows those edits.', content.table_name, older.table_name))
  FROM "snapshots".content_table older
  WHERE older.active
    AND older.baseline_at < transaction_timestamp()
    AND "snapshots".has_pending_states(older.id, 9223372036854775807, '{}')
  LIMIT 1;
END $$;


--
-- Name: was_attached(integer, text, bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.was_attached(of_table integer, of_key text, head_tick bigint, must jsonb) RETURNS boolean
    LANGUAGE plpgsql STABLE COST 1000
    AS $$
DECLARE
  covered_tick bigint := (SELECT covered.tick FROM "snapshots".covered(of_table, of_key) covered);
BEGIN
  RETURN head_tick > covered_tick AND EXISTS (
    SELECT FROM "snapshots".revision revision
    WHERE revision.table_id = of_table AND revision.key = of_key
      AND revision.tick >= covered_tick
      AND revision.alive
      AND revision.data @> must);
END $$;


--
-- Name: was_removed_since(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.was_removed_since(of_table integer, of_key text, source_tick bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  removed_at bigint := (
    SELECT max(publication.tick)
    FROM "snapshots".publication
    WHERE publication.table_id = of_table AND publication.key = of_key);
  drafted "snapshots".revision;
BEGIN
  SELECT * INTO drafted FROM "snapshots".revision_before(of_table, of_key, removed_at);
  IF (drafted.tick > source_tick) IS NOT TRUE THEN RETURN false; END IF;

  RETURN NOT drafted.alive OR NOT EXISTS (
    SELECT FROM "snapshots".publication
    WHERE publication.tick = removed_at
      -- The predicate of the index on tick.
      AND publication.tick > 0
      AND publication.request = 'unpublish');
END $$;


--
-- Name: whole_table_entries(snapshots.feed_commit, integer, text, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.whole_table_entries(fed snapshots.feed_commit, of_table integer, after_key text, max_rows integer) RETURNS snapshots.feed_entry[]
    LANGUAGE plpgsql STABLE
    SET enable_hashagg TO 'off'
    SET enable_sort TO 'off'
    AS $$
BEGIN
  IF "snapshots".is_closure(of_table) THEN RETURN '{}'::"snapshots".feed_entry[]; END IF;

  RETURN ARRAY(
    SELECT (of_table, logged.key, "snapshots".feed_action(of_table, true))::"snapshots".feed_entry
    FROM (
      SELECT DISTINCT revision.key
      FROM "snapshots".revision revision
      WHERE revision.table_id = of_table
        AND revision.key >= coalesce(after_key, '')
      ORDER BY revision.key
    ) logged, "snapshots".state(of_table, logged.key, true, fed.seq) on_live
    WHERE on_live.alive
      AND logged.key IS DISTINCT FROM after_key
    ORDER BY logged.key
    LIMIT max_rows);
END $$;


--
-- Name: widen_locator(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.widen_locator(content snapshots.content_table) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE
  names text[] := "snapshots".names_to_locate(content);
  old_digest text := format('md5(%s::text)::uuid', "snapshots".located_sql(content, 'revision'));
  all_revisions text := format('FROM "snapshots".revision revision WHERE revision.table_id = %s', content.id);
  cut bigint;
  later_cut bigint;
BEGIN
  IF names = '{}' THEN RETURN NULL; END IF;
  PERFORM "snapshots".report_progress(
    format('Indexing the history of %s by %s.', content.type, array_to_string(names, ', ')));
  PERFORM "snapshots".lock_pruning(false), "snapshots".hold_off_ddl(ARRAY["snapshots".draft_name(content)]);
  UPDATE "snapshots".content_column SET located = true WHERE table_id = content.id AND name = ANY (names);

  cut := "snapshots".settled_cut();
  EXECUTE "snapshots".add_locator_rows_sql(content, all_revisions);

  -- Most of the catching up needs no lock either.
  later_cut := "snapshots".settled_cut();
  EXECUTE "snapshots".locate_later_sql(content) USING cut;

  PERFORM "snapshots".lock_patiently(ARRAY["snapshots".draft_name(content)], false, '{}');
  EXECUTE "snapshots".locate_later_sql(content) USING later_cut;
  PERFORM "snapshots".build_functions(content), "snapshots".define_locator_marks();
  RETURN old_digest;
END $$;


--
-- Name: wishes_for_leavers(snapshots.node[], snapshots.chosen, snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wishes_for_leavers(graph snapshots.node[], choice snapshots.chosen, laying snapshots.laying) RETURNS snapshots.wish[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT DISTINCT (0, leaver.table_id, leaver.key, at_source.tick,
      CASE WHEN at_source.alive AND NOT has_moved THEN at_source.tick END, leaver.tick, false, true)::"snapshots".wish
    FROM (
      SELECT child.table_id, child.key, child.tick, child.data
      FROM unnest(graph) node,
        "snapshots".revision_at(node.table_id, node.key, node.tick) member,
        "snapshots".children(member.table_id, member.data, laying.base_live, laying.base_cut) child
      WHERE child.held_by_owned
        AND ((child.table_id, child.key) IN (SELECT table_id, key FROM unnest(graph))) IS NOT TRUE
      -- OFFSET 0 keeps the lookups below for those that have left.
      OFFSET 0
    ) leaver
    LEFT JOIN LATERAL "snapshots".state(leaver.table_id, leaver.key, choice.live, choice.cut) at_source ON true
    CROSS JOIN "snapshots".has_moved(leaver.table_id, leaver.key, leaver.data, choice.live, choice.cut) has_moved
    WHERE NOT (has_moved AND at_source.tick > leaver.tick));
END $$;


--
-- Name: wishes_for_members(snapshots.node[], snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wishes_for_members(graph snapshots.node[], laying snapshots.laying) RETURNS snapshots.wish[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(
    SELECT (0, node.table_id, node.key, node.tick, node.tick, below.tick, true, CASE
      WHEN below.tick IS NULL THEN true
      WHEN below.tick = node.tick THEN false
      ELSE NOT "snapshots".same_ticks(node.table_id, node.key, node.tick, below.tick) END)::"snapshots".wish
    FROM unnest(graph) node
    LEFT JOIN LATERAL "snapshots".state(node.table_id, node.key, laying.base_live, laying.base_cut) below
      ON below.alive);
END $$;


--
-- Name: wishes_to_publish(snapshots.chosen, snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wishes_to_publish(choice snapshots.chosen, laying snapshots.laying) RETURNS snapshots.wish[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  graph "snapshots".node[] := "snapshots".chosen_graph(choice.table_id, choice.key, choice.live, choice.cut, laying);
  root "snapshots".revision;
  leavers "snapshots".wish[];
  leaving "snapshots".node[];
  skipped "snapshots".node[];
BEGIN
  SELECT * INTO root FROM "snapshots".state(choice.table_id, choice.key, choice.live, choice.cut);
  IF root.alive THEN
    leavers := "snapshots".wishes_for_leavers(graph, choice, laying);
  ELSE
    leavers := ARRAY(
      SELECT (0, below.table_id, below.key, root.tick, NULL, below.tick, false, true)::"snapshots".wish
      FROM "snapshots".state(choice.table_id, choice.key, laying.base_live, laying.base_cut) below
      WHERE below.alive);
  END IF;

  leaving := ARRAY(
    SELECT (wish.table_id, wish.key, coalesce(wish.source_tick, wish.base_tick))::"snapshots".node
    FROM unnest(leavers) wish);
  PERFORM "snapshots".require_intact(choice.table_id, choice.key, graph, leaving, choice.live, choice.cut);

  skipped := "snapshots".left_out(leaving, laying);
  RETURN "snapshots".wishes_for_members(graph, laying) || ARRAY(
    SELECT wish
    FROM unnest(leavers) wish
    WHERE ((wish.table_id, wish.key) IN (SELECT table_id, key FROM unnest(skipped))) IS NOT TRUE);
END $$;


--
-- Name: wishes_to_unpublish(snapshots.chosen, snapshots.laying); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wishes_to_unpublish(choice snapshots.chosen, laying snapshots.laying) RETURNS snapshots.wish[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  going "snapshots".node[];
BEGIN
  IF laying.locale IS NULL THEN
    going := ARRAY[(choice.table_id, choice.key, NULL)::"snapshots".node];
  ELSE
    going := ARRAY(
      SELECT node
      FROM unnest("snapshots".chosen_graph(choice.table_id, choice.key, laying.base_live, laying.base_cut, laying)) node,
        "snapshots".revision_at(node.table_id, node.key, node.tick) revision
      WHERE "snapshots".locale_of(revision.table_id, revision.data) = laying.locale);
  END IF;

  -- The highest tick lets an unpublish prevail over any publish.
  RETURN ARRAY(
    SELECT (0, node.table_id, node.key, 9223372036854775807, NULL, below.tick, false, below.tick IS NOT NULL)::"snapshots".wish
    FROM unnest(going) node
    LEFT JOIN LATERAL "snapshots".state(node.table_id, node.key, laying.base_live, laying.base_cut) below
      ON below.alive);
END $$;


--
-- Name: with_counters_reset(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.with_counters_reset(plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  counter record;
  reset "snapshots".step[];
BEGIN
  FOR counter IN
    SELECT inserted.id AS table_id, candidate.name, candidate.default_sql IS NOT NULL AS has_default, keys
    FROM (
      SELECT content, content.id
      FROM "snapshots".content_table content
      WHERE content.ignored <> '{}'
        AND content.id IN (SELECT DISTINCT step.table_id FROM unnest(plan) step WHERE step.operation = 'insert')
      OFFSET 0) inserted,
      "snapshots".possible_counters(inserted.content) candidate,
      "snapshots".keys_counted_twice(plan, inserted.content, candidate.name, candidate.default_sql) keys
    WHERE candidate.name = ANY ((inserted.content).ignored)
      AND keys IS NOT NULL
  LOOP
    reset := "snapshots".without_counter(
      coalesce(reset, plan), counter.table_id, counter.keys, counter.name, counter.has_default);
  END LOOP;
  RETURN reset;
END $$;


--
-- Name: with_disturbed_records(snapshots.step[], snapshots.plan_source, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.with_disturbed_records(plan snapshots.step[], source snapshots.plan_source, since_tick bigint) RETURNS snapshots.step[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF NOT "snapshots".sets_off_triggers(plan) THEN RETURN plan; END IF;

  RETURN plan || ARRAY(
    SELECT (earlier.table_id, earlier.key, 'update', 'MODIFIED', earlier.data)::"snapshots".step
    FROM (
      SELECT * FROM "snapshots".written_since(source, since_tick)
      EXCEPT
      SELECT step.table_id, step.key FROM unnest(plan) step
    ) disturbed, "snapshots".revision_before(disturbed.table_id, disturbed.key, since_tick) earlier
    WHERE earlier.alive);
END $$;


--
-- Name: with_dropped_labels(text[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.with_dropped_labels(labels text[], known_labels text[]) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT labels || ARRAY(SELECT label FROM unnest(known_labels) label WHERE label <> ALL (labels))
  WHERE labels IS NOT NULL
$$;


--
-- Name: with_edges(snapshots.node[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.with_edges(nodes snapshots.node[], live boolean, cut bigint) RETURNS TABLE(table_id integer, key text, tick bigint, edges jsonb)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
DECLARE sees_all boolean := "snapshots".sees_all();
BEGIN
  RETURN QUERY
    SELECT node.table_id, node.key, node.tick, (
      SELECT jsonb_agg(DISTINCT jsonb_build_array(
        child.table_id,
        child.key,
        child.held_by_owned,
        (SELECT ownership.property FROM "snapshots".ownership ownership WHERE ownership.id = child.ownership)))
      FROM "snapshots".children(revision.table_id, revision.data, live, cut) child
      WHERE sees_all OR "snapshots".may_see(child.table_id, child.data))
    FROM unnest(nodes) node, "snapshots".revision_at(node.table_id, node.key, node.tick) revision;
END $$;


--
-- Name: with_generating_sql(text, oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.with_generating_sql(query text, relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT concat_ws(' ', query, string_agg(pg_get_expr(definition.adbin, definition.adrelid), ' '))
  FROM pg_attribute attribute
  JOIN pg_attrdef definition ON (definition.adrelid, definition.adnum) = (attribute.attrelid, attribute.attnum)
  WHERE attribute.attrelid = relation
    AND attribute.attgenerated <> ''
    AND "snapshots".mentions(query, attribute.attname) > 0
$$;


--
-- Name: without_checked_counters(snapshots.step[], regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.without_checked_counters(plan snapshots.step[], target regclass, rule text) RETURNS snapshots.step[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  content "snapshots".content_table := "snapshots".versioned_table_of(target);
  counter record;
  eased "snapshots".step[] := plan;
BEGIN
  IF content.id IS NULL OR NOT "snapshots".sets_off_triggers(plan) THEN RETURN NULL; END IF;

  FOR counter IN
    SELECT candidate.*
    FROM pg_constraint broken, "snapshots".possible_counters(content) candidate
    WHERE (broken.conrelid, broken.conname) = (target, rule)
      AND candidate.name = ANY ("snapshots".column_names(broken.conrelid, broken.conkey))
  LOOP
    eased := "snapshots".without_counter(eased, content.id, NULL, counter.name, counter.default_sql IS NOT NULL);
  END LOOP;
  RETURN nullif(eased, plan);
END $$;


--
-- Name: without_counter(snapshots.step[], integer, text[], text, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.without_counter(plan snapshots.step[], of_table integer, keys text[], name text, has_default boolean) RETURNS snapshots.step[]
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT ARRAY(
    SELECT (step.table_id, step.key, step.operation, step.action, CASE
      WHEN step.table_id <> of_table OR keys IS NOT NULL AND step.key NOT IN (SELECT unnest(keys)) THEN step.data
      WHEN step.operation = 'insert' AND NOT has_default THEN step.data || jsonb_build_object(name, '0')
      ELSE step.data - name END)::"snapshots".step
    FROM unnest(plan) step)
$$;


--
-- Name: without_target(snapshots.reference, boolean, text, jsonb[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.without_target(reference snapshots.reference, on_live boolean, referrers text, samples jsonb[], cut bigint DEFAULT NULL::bigint) RETURNS SETOF snapshots.broken_reference
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE
  referrer_key text;
  named_values text[];
  target_key text;
BEGIN
  IF NOT "snapshots".can_follow(reference) THEN RETURN; END IF;

  FOR referrer_key, named_values IN EXECUTE "snapshots".render($sql$
    SELECT referrer."$key", ARRAY[{values}]
    FROM {referrers} referrer
    WHERE {lacks_target}
    ORDER BY length(referrer."$key"), referrer."$key"
  $sql$, jsonb_build_object(
    'values', array_to_string("snapshots".each('referrer.%I::text COLLATE "C"', reference.columns), ', '),
    'referrers', referrers,
    'lacks_target', "snapshots".lacks_target_sql(reference, on_live, cut)))
    USING samples
  LOOP
    target_key := "snapshots".target_key(reference, named_values);
    -- The target may only be hidden from the caller.
    CONTINUE WHEN NOT "snapshots".reads_live_targets(reference, on_live)
      AND row_security_active(reference.target)
      AND EXISTS (SELECT FROM "snapshots".head(reference.target_table, target_key) head WHERE head.alive);
    RETURN NEXT (reference, referrer_key, target_key);
  END LOOP;
EXCEPTION WHEN insufficient_privilege THEN
  RETURN;
END $_$;


--
-- Name: work_for(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.work_for(content snapshots.content_table) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  built jsonb := CASE WHEN starts_with(content.built_from, '{') THEN content.built_from::jsonb END;
  wanted jsonb := "snapshots".fingerprint(content)::jsonb;
  tree "snapshots".tree := "snapshots".bookkept_tree(content);
  relation oid := "snapshots".draft_name(content)::regclass;
  located text[] := "snapshots".located_names(content.id);
  rewritten text[];
BEGIN
  IF built -> 'frame' IS DISTINCT FROM wanted -> 'frame' OR "snapshots".lacks_derived_table(content) THEN
    RETURN 'locked';
  END IF;
  IF tree.table_id <> content.id THEN
    IF "snapshots".work_for("snapshots".content(tree.table_id)) = 'locked' THEN RETURN 'locked'; END IF;
  END IF;
  IF NOT "snapshots".walked_names(content) <@ located THEN RETURN 'locked'; END IF;

  -- Meanwhile, an instance that publishes would put the values of one column into another.
  IF "snapshots".tangled_renames(content) IS NOT NULL THEN RETURN 'locked'; END IF;

  IF built -> 'columns' = wanted -> 'columns'
    AND "snapshots".newly_violated_columns(content.id) = '{}'
    AND NOT "snapshots".has_replaced_column(content.id)
  THEN
    RETURN CASE WHEN built ? 'hasOldCode' THEN 'code' END;
  END IF;

  -- A restored table may number its columns anew.
  IF content.relation IS DISTINCT FROM relation::bigint OR "snapshots".trigger_mark(content) IS NULL THEN
    RETURN 'locked';
  END IF;
  rewritten := "snapshots".rewritten_columns(content);
  IF rewritten = '{}'
    AND "snapshots".has_only_grown(content)
    AND NOT EXISTS (SELECT FROM "snapshots".passing_columns(content, relation))
    AND NOT EXISTS (
      SELECT FROM unnest("snapshots".unknown_columns(content, relation)) name
      WHERE NOT "snapshots".has_one_value(content, name))
  THEN
    RETURN 'in place';
  END IF;

  -- A tree's bookkeeping is worked out from its locator, and a closure table has no publications to catch up from.
  IF tree.table_id = content.id AND rewritten && located OR tree.table_id <> content.id THEN RETURN 'locked'; END IF;
  RETURN 'beside';
END $$;


--
-- Name: work_out_generated(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.work_out_generated(content snapshots.content_table, column_name text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  generated record;
BEGIN
  SELECT pg_get_expr(definition.adbin, definition.adrelid) AS expression,
    format_type(attribute.atttypid, attribute.atttypmod) AS type
  INTO generated
  FROM pg_attribute attribute
  JOIN pg_attrdef definition ON (definition.adrelid, definition.adnum) = (attribute.attrelid, attribute.attnum)
  WHERE attribute.attrelid = "snapshots".draft_name(content)::regclass
    AND attribute.attname = column_name
    AND attribute.attgenerated <> '';
  IF NOT FOUND THEN RETURN; END IF;
  -- The log has no values of an excluded column.
  IF EXISTS (SELECT FROM unnest(content.excluded) name WHERE "snapshots".mentions(generated.expression, name) > 0) THEN
    RETURN;
  END IF;

  EXECUTE "snapshots".render($sql$
    UPDATE "snapshots".revision revision
    SET data = revision.data || jsonb_build_object($2,
      (SELECT ({expression})::{type}::text FROM (SELECT {typed_columns}) typed))
    WHERE revision.table_id = $1
      AND NOT revision.data ? $2
  $sql$, jsonb_build_object(
    'expression', generated.expression,
    'type', generated.type,
    'typed_columns', "snapshots".draft_typed_sql(content)))
  USING content.id, column_name;
EXCEPTION WHEN data_exception THEN
  NULL;
END $_$;


--
-- Name: working_statements(text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.working_statements(query text) RETURNS text[]
    LANGUAGE sql IMMUTABLE
    AS $_$
  SELECT ARRAY(
    SELECT statement
    FROM regexp_replace(query, $re$'[^']*'|--[^\n]*|/\*(?:[^*]|\*+[^*/])*\*+/$re$, ' ', 'g') bare,
      string_to_table(bare, ';') statement
    WHERE statement !~* '^\s*($|(ALTER|COMMENT|BEGIN|COMMIT|CREATE\s+(UNIQUE\s+)?INDEX)\M)')
$_$;


--
-- Name: write_inserts_first(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_inserts_first(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  candidate integer;
BEGIN
  FOR candidate IN
    SELECT DISTINCT step.table_id
    FROM unnest(plan) step
    WHERE step.operation = 'insert'
    ORDER BY step.table_id
  LOOP
    BEGIN
      PERFORM "snapshots".write_plan(ARRAY(
        SELECT step FROM unnest(plan) step WHERE step.table_id = candidate AND step.operation = 'insert'));
    EXCEPTION WHEN insufficient_privilege OR integrity_constraint_violation THEN
      CONTINUE;
    END;

    PERFORM "snapshots".write_inserts_first(ARRAY(
      SELECT step FROM unnest(plan) step WHERE step.table_id <> candidate OR step.operation <> 'insert'));
    RETURN;
  END LOOP;

  IF plan <> '{}' THEN PERFORM "snapshots".write_plan(plan); END IF;
END $$;


--
-- Name: write_off(integer, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_off(of_table integer, pruned_before bigint) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".installation
  SET pruned_until = greatest(pruned_until, lost.until),
    pruned_draft = pruned_draft + lost.cuts,
    pruned_live = pruned_live + on_live.cuts,
    untraced_draft = untraced_draft + lost.cuts,
    untraced_live = untraced_live + on_live.cuts
  FROM (
    SELECT range_agg("snapshots".cuts(gap.since, gap.until)) AS cuts, max(gap.until) AS until
    FROM "snapshots".version_gaps(of_table) gap
    WHERE gap.until > pruned_before
  ) lost, LATERAL (
    SELECT CASE
      WHEN NOT "snapshots".is_staged(of_table) THEN lost.cuts
      ELSE coalesce(
        range_agg("snapshots".cuts(orphan.since, coalesce(orphan.until, nextval('"snapshots".clock')))), '{}')
      END AS cuts
    FROM "snapshots".orphaned_publications(of_table) orphan
  ) on_live
  WHERE lost.until IS NOT NULL
$$;


--
-- Name: write_one_by_one(snapshots.step[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_one_by_one(plan snapshots.step[], of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  waiting "snapshots".step[] := ARRAY(SELECT step FROM unnest(plan) step WHERE step.table_id = of_table);
  refused "snapshots".step[];
  next_step "snapshots".step;
BEGIN
  LOOP
    refused := '{}'::"snapshots".step[];
    FOREACH next_step IN ARRAY waiting LOOP
      BEGIN
        PERFORM "snapshots".write_plan(ARRAY[next_step]);
      EXCEPTION WHEN integrity_constraint_violation THEN
        -- The next round goes backwards, which is the order that a row of shifted ranges needs.
        refused := next_step || refused;
      END;
    END LOOP;
    EXIT WHEN cardinality(refused) = cardinality(waiting);
    waiting := refused;
  END LOOP;

  waiting := refused || ARRAY(SELECT step FROM unnest(plan) step WHERE step.table_id <> of_table);
  IF waiting <> '{}' THEN PERFORM "snapshots".write_plan(waiting); END IF;
END $$;


--
-- Name: write_plan(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_plan(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  EXECUTE (
    SELECT format('WITH %s SELECT %s',
      string_agg(format('write_%s AS (%s RETURNING 1)', writes.place, writes.sql), ', ' ORDER BY writes.place),
      string_agg(format('(SELECT count(*) FROM write_%s)', writes.place), ', ' ORDER BY writes.place))
    FROM (
      SELECT "snapshots".write_sql(plan, "snapshots".content(needed.table_id), needed.operation) AS sql,
        row_number() OVER (
          ORDER BY array_position('{delete,vacate,update,insert}', needed.operation), needed.table_id) AS place
      FROM (SELECT DISTINCT step.table_id, step.operation FROM unnest(plan) step) needed) writes
  ) USING plan;
END $$;


--
-- Name: write_plan_counting_once(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_plan_counting_once(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  reset "snapshots".step[];
BEGIN
  PERFORM "snapshots".write_plan_with_retry(plan);
  IF NOT "snapshots".sets_off_triggers(plan) THEN RETURN; END IF;

  PERFORM "snapshots".fire_deferred_triggers(plan);
  reset := "snapshots".with_counters_reset(plan);
  -- Leaving the block by an error undoes the writes.
  IF reset IS NOT NULL THEN RAISE SQLSTATE 'SN001'; END IF;
EXCEPTION WHEN SQLSTATE 'SN001' THEN
  PERFORM "snapshots".write_plan_with_retry(reset);
  PERFORM "snapshots".fire_deferred_triggers(plan);
END $$;


--
-- Name: write_plan_with_retry(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_plan_with_retry(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  schema_name text;
  table_name text;
  rule text;
  eased "snapshots".step[];
BEGIN
  PERFORM "snapshots".write_plan(plan);
  PERFORM "snapshots".fire_deferred_triggers(plan);
EXCEPTION
  WHEN unique_violation THEN
    PERFORM "snapshots".park(plan);
    PERFORM "snapshots".write_plan("snapshots".vacate_first(plan));
  WHEN exclusion_violation THEN
    GET STACKED DIAGNOSTICS schema_name = SCHEMA_NAME, table_name = TABLE_NAME;
    PERFORM "snapshots".write_one_by_one(
      plan, ("snapshots".versioned_table_of("snapshots".named_table(schema_name, table_name))).id);
  WHEN check_violation THEN
    GET STACKED DIAGNOSTICS schema_name = SCHEMA_NAME, table_name = TABLE_NAME, rule = CONSTRAINT_NAME;
    eased := "snapshots".without_checked_counters(plan, "snapshots".named_table(schema_name, table_name), rule);
    IF eased IS NULL THEN RAISE; END IF;
    PERFORM "snapshots".write_plan_with_retry(eased);
  WHEN insufficient_privilege THEN
    PERFORM "snapshots".write_inserts_first(plan);
END $$;


--
-- Name: write_snapshot(jsonb, snapshots.node[], snapshots.mention[], snapshots.node[], bigint, snapshots.limits); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_snapshot(request jsonb, given snapshots.node[], changed snapshots.mention[], former_owners snapshots.node[], publication_tick bigint, limits snapshots.limits) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  new_id bigint := nextval('"snapshots".clock');
  origin "snapshots".node := CASE WHEN request -> 'hasOrigin' = 'true' THEN given[1] END;
  created timestamptz := clock_timestamp();
  max_items integer := (request ->> 'maxItems')::integer;
  with_owners "snapshots".node[];
  written jsonb;
BEGIN
  with_owners := "snapshots".walk_up(
    given || former_owners || ARRAY(
      SELECT (mention.table_id, mention.key, mention.tick)::"snapshots".node FROM unnest(changed) mention),
    false, 9223372036854775807, limits);
  IF EXISTS (SELECT FROM unnest(changed) mention WHERE mention.action IN ('ADDED', 'REMOVED')) THEN
    changed := changed || "snapshots".link_target_mentions(changed);
  END IF;

  written := "snapshots".write_snapshot_items(new_id, changed, with_owners, origin, request -> 'author', max_items);
  INSERT INTO "snapshots".snapshot (
    id, commit_id, created_at, publication, item_count,
    origin_table, origin_key, event, message, author,
    request_ticks)
  VALUES (
    new_id, "snapshots".commit_id(new_id), created, publication_tick, (written -> 'itemCount')::integer,
    origin.table_id, origin.key, request ->> 'event', request ->> 'message', request -> 'author',
    CASE WHEN request ? 'ticks' THEN "snapshots".texts(request -> 'ticks')::bigint[] END);

  -- A caller with limited rights gets the snapshot as the views show it, which may be not at all. The views also find
  -- who has linked a record.
  IF written -> 'hasLinkTargets' = 'true' OR NOT "snapshots".sees_all(ARRAY(
    SELECT node.table_id FROM unnest(with_owners) node
    UNION
    SELECT mention.table_id FROM unnest(changed) mention)
  ) THEN
    written := coalesce("snapshots".snapshot_json(new_id, max_items), '{"itemCount": 0, "origin": null, "items": null}');
  END IF;

  RETURN (written - 'hasLinkTargets') || jsonb_build_object(
    'id', new_id::text,
    'event', request -> 'event',
    'message', request -> 'message',
    'author', request -> 'author',
    'createdAt', created,
    'pinned', false);
END $$;


--
-- Name: write_snapshot_items(bigint, snapshots.mention[], snapshots.node[], snapshots.node, jsonb, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_snapshot_items(of_snapshot bigint, changed snapshots.mention[], with_owners snapshots.node[], origin snapshots.node, by_author jsonb, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  written jsonb;
BEGIN
  WITH candidate AS (
    SELECT mention.table_id, mention.key, mention.tick, mention.action, mention.covers, mention.ordinality AS priority
    FROM unnest(changed) WITH ORDINALITY mention
    UNION ALL
    SELECT node.table_id, node.key, node.tick, NULL AS action, false AS covers, NULL AS priority
    FROM unnest(with_owners) node
    WHERE NOT "snapshots".is_link(node.table_id)
  ), chosen AS (
    -- A record is mentioned once: by its own change, or else by its link, or else as an owner.
    SELECT DISTINCT ON (candidate.table_id, candidate.key) candidate.*
    FROM candidate
    ORDER BY candidate.table_id, candidate.key, candidate.priority NULLS LAST
  ), item AS (
    SELECT chosen.*, revision.version, "snapshots".naming(chosen.table_id, revision.data) AS naming,
      "snapshots".item_author(chosen.action, revision.alive, revision.author, by_author) AS author
    FROM chosen,
      "snapshots".revision_at(chosen.table_id, chosen.key, chosen.tick) revision
  ), inserted AS (
    INSERT INTO "snapshots".snapshot_item (snapshot_id, tick, table_id, version, covers, key, action)
    SELECT of_snapshot, item.tick, item.table_id, item.version, item.covers, item.key, item.action
    FROM item
  ), shown AS (
    SELECT item.*, (item.naming).type, row_number() OVER () AS place,
      CASE
        WHEN "snapshots".has_owned_title(item.table_id) THEN "snapshots".owned_title(item.table_id, item.key, false, 9223372036854775807)
        ELSE (item.naming).title END AS title
    FROM item
    WHERE NOT "snapshots".is_link(item.table_id)
  )
  SELECT jsonb_build_object(
    'itemCount', count(*),
    'hasLinkTargets', bool_or(shown.action IN ('ADDED', 'REMOVED')),
    'origin',
      jsonb_agg(jsonb_build_object('table', shown.table_id, 'key', shown.key, 'type', shown.type, 'title', shown.title))
        FILTER (WHERE shown.table_id = origin.table_id AND shown.key = origin.key) -> 0,
    'items',
      jsonb_agg(jsonb_build_array(
        shown.table_id, shown.key, shown.type, shown.title, shown.version, shown.action, shown.author))
        FILTER (WHERE shown.place <= max_items))
  INTO written
  FROM shown;
  RETURN written;
END $$;


--
-- Name: write_sql(snapshots.step[], snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_sql(plan snapshots.step[], content snapshots.content_table, operation text) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF operation = 'delete' THEN RETURN "snapshots".delete_steps_sql(content); END IF;
  IF operation = 'insert' THEN RETURN "snapshots".insert_steps_sql(content); END IF;
  IF operation <> 'correct' THEN RETURN "snapshots".update_steps_sql(content, operation, NULL); END IF;
  RETURN "snapshots".update_steps_sql(content, operation, ARRAY(
    SELECT DISTINCT jsonb_object_keys(step.data) FROM unnest(plan) step WHERE step.table_id = content.id));
END $$;


--
-- Name: write_tag(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_tag() RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT CASE
    WHEN current_setting('nestjs_snapshots.author', true) <> '' THEN "snapshots".tag_with_author_setting()
    ELSE "snapshots".tag_of_query() END
$$;


--
-- Name: written_at(integer, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.written_at(of_table integer, at_tick bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT *
  FROM "snapshots".revision revision
  WHERE revision.table_id = of_table
    -- A range, and the order, leave the planner only the index by time, even while the log is empty.
    AND revision.tick BETWEEN at_tick AND at_tick
    AND revision.commit_id <> 0
  ORDER BY revision.tick, revision.key
$$;


--
-- Name: written_here(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.written_here() RETURNS snapshots.node[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  own_commit bigint := "snapshots".commit_id(nextval('"snapshots".clock'));
  all_tables integer[] := ARRAY(SELECT id FROM "snapshots".content_table);
BEGIN
  RETURN ARRAY(
    SELECT (head.table_id, head.key, head.tick)::"snapshots".node
    FROM (SELECT DISTINCT * FROM "snapshots".revised_since(all_tables, own_commit)) changed,
      "snapshots".head(changed.table_id, changed.key) head
    WHERE head.commit_id = own_commit);
END $$;


--
-- Name: written_key_where(snapshots.step[], snapshots.content_table, regclass, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.written_key_where(plan snapshots.step[], content snapshots.content_table, target regclass, condition_sql text) RETURNS text
    LANGUAGE plpgsql
    AS $_$
DECLARE
  written_key text;
BEGIN
  EXECUTE "snapshots".render($sql$
    SELECT outcome."$key"
    FROM ({outcome}) outcome
    WHERE outcome."$key" IN (SELECT step.key FROM {inserts_and_updates})
      AND {condition}
    LIMIT 1
  $sql$, jsonb_build_object(
    'outcome', "snapshots".outcome_sql(target),
    'inserts_and_updates', "snapshots".steps_sql(content, '{insert,update}'),
    'condition', condition_sql))
  INTO written_key USING plan;
  RETURN written_key;
END $_$;


--
-- Name: written_since(snapshots.plan_source, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.written_since(source snapshots.plan_source, since_tick bigint) RETURNS TABLE(table_id integer, key text)
    LANGUAGE sql STABLE
    AS $$
  SELECT head.table_id, head.key
  FROM unnest(source.graph) node, "snapshots".head(node.table_id, node.key) head
  WHERE head.tick > since_tick
  UNION
  SELECT head.table_id, head.key
  FROM "snapshots".revised_since(
      ARRAY(SELECT id FROM "snapshots".content_table WHERE source.is_whole AND NOT "snapshots".is_closure(id)),
      since_tick) changed,
    "snapshots".head(changed.table_id, changed.key) head
  WHERE head.tick > since_tick
$$;


--
-- Name: cast_of(oid, oid); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.cast_of(draft_type oid, stored_type oid) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_build_object('to', format_type(own.oid, -1), 'from', CASE
      WHEN labels.stored <> '{}' AND labels.stored @> labels.own THEN 'typed'
      -- The driver parses an array of a built-in type, but gives an array of a domain as text.
      WHEN stored.typcategory = 'A' AND stored.typnamespace = 'pg_catalog'::regnamespace THEN 'returned'
      ELSE 'compared' END)
    FROM pg_type own, pg_type stored, LATERAL (SELECT
      ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid IN (own.oid, own.typelem)) AS own,
      ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid IN (stored.oid, stored.typelem)) AS stored) labels
    WHERE own.oid = (SELECT "snapshots_past".without_domains(draft_type))
      AND stored.oid = stored_type
      AND own.oid <> stored.oid
      AND own.typnamespace <> 'pg_catalog'::regnamespace);
END $$;


--
-- Name: describe(jsonb, text); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe(requests jsonb, caller_path text) RETURNS text
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET jit TO 'off'
    AS $$
BEGIN
  RETURN jsonb_build_object('caller', "snapshots_past".describe_caller(), 'found', (
    SELECT jsonb_agg(CASE WHEN request ->> 'kind' = 'routines' THEN "snapshots_past".describe_routines(request)
      ELSE "snapshots_past".describe_relation(request, coalesce(request ->> 'path', caller_path)) END ORDER BY place)
    FROM jsonb_array_elements(requests) WITH ORDINALITY listed(request, place)));
END $$;


--
-- Name: describe_attached(pg_class); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_attached(class pg_class) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN jsonb_build_object(
    'rowFunctions', ARRAY(
      SELECT routine.proname
      FROM pg_depend used
      JOIN pg_proc routine ON used.classid = 'pg_proc'::regclass AND routine.oid = used.objid
      WHERE used.refclassid = 'pg_type'::regclass
        AND used.refobjid = class.reltype
        AND routine.proargtypes[0] = class.reltype),
    'triggers', ARRAY(
      SELECT jsonb_build_object('schema', home.nspname, 'name', routine.proname)
      FROM pg_trigger attached
      JOIN pg_proc routine ON routine.oid = attached.tgfoid
      JOIN pg_namespace home ON home.oid = routine.pronamespace
      WHERE attached.tgrelid = class.oid AND NOT attached.tgisinternal AND home.nspname <> 'snapshots'));
END $$;


--
-- Name: describe_caller(); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_caller() RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_build_object(
      'isLoginRole', current_user = session_user,
      'isOneOfSeveral', NOT pg_has_role(live.nspowner, 'USAGE')
        OR EXISTS (SELECT FROM aclexplode(live.nspacl) granted WHERE granted.grantee <> live.nspowner),
      'isLiveOnly', has_schema_privilege(live.oid, 'USAGE')
        AND NOT has_table_privilege("snapshots_past".find_relation('snapshots', 'revision', NULL), 'SELECT'))
    FROM pg_namespace live
    WHERE live.nspname = 'snapshots_live');
END $$;


--
-- Name: describe_columns(oid, oid, name); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_columns(relation oid, stored_row oid, reader name) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'name', own.attname,
      'isReadable', has_column_privilege(reader, relation, own.attnum, 'SELECT'),
      'storedType', format_type(stored.atttypid, stored.atttypmod),
      'domain', (SELECT format_type(oid, NULL) FROM pg_type WHERE oid = own.atttypid AND typtype = 'd'),
      'cast', CASE WHEN own.atttypid <> stored.atttypid THEN "snapshots_past".cast_of(own.atttypid, stored.atttypid) END
    ) ORDER BY own.attnum), '[]')
    FROM pg_attribute own
    LEFT JOIN pg_attribute stored ON stored.attrelid = stored_row AND stored.attname = own.attname
    WHERE own.attrelid = relation AND own.attnum > 0 AND NOT own.attisdropped);
END $$;


--
-- Name: describe_dropped(oid, oid, name); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_dropped(relation oid, stored_row oid, reader name) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $_$
BEGIN
  RETURN (
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'name', stored.attname,
      'isReadable', has_table_privilege(reader, relation, 'SELECT'),
      'storedType', format_type(stored.atttypid, stored.atttypmod),
      'domain', NULL,
      'cast', NULL)), '[]')
    FROM pg_attribute stored
    WHERE stored.attrelid = stored_row AND stored.attnum > 0 AND stored.attname <> '$key'
      AND NOT EXISTS (SELECT FROM pg_attribute own WHERE own.attrelid = relation AND own.attname = stored.attname));
END $_$;


--
-- Name: describe_relation(jsonb, text); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_relation(request jsonb, path text) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  relation oid := "snapshots_past".find_relation(request ->> 'schema', request ->> 'name', path);
  reader name := coalesce((request ->> 'reader')::name, current_user);
  class pg_class;
  schema_name text;
  versioned jsonb;
  stored_row oid;
  filter text;
BEGIN
  SELECT * INTO class FROM pg_class WHERE oid = relation;
  IF NOT FOUND THEN RETURN NULL; END IF;
  SELECT nspname INTO schema_name FROM pg_namespace WHERE oid = class.relnamespace;
  versioned := CASE WHEN class.relkind IN ('r', 'p') THEN request -> 'versioned' -> schema_name END;
  stored_row := "snapshots_past".find_relation('snapshots_past', 'row_' || (versioned ->> 'id'), NULL);
  filter := CASE WHEN class.relrowsecurity THEN "snapshots_past".row_filter(relation, reader) END;

  RETURN "snapshots_past".describe_attached(class) || jsonb_build_object(
    'oid', relation::bigint,
    'schema', schema_name,
    'name', class.relname,
    'isAmbiguous', request ->> 'schema' IS NULL
      AND EXISTS (SELECT FROM pg_class other WHERE other.relname = class.relname AND other.oid <> relation),
    'isPartitioned', class.relkind = 'p',
    'estimatedRows', class.reltuples,
    'tableId', versioned -> 'id',
    'holdsContent', versioned IS NOT NULL OR "snapshots_past".holds_content(relation),
    'columns', "snapshots_past".describe_columns(relation, stored_row, reader),
    'droppedColumns', "snapshots_past".describe_dropped(relation, stored_row, reader),
    'hasPolicies', class.relrowsecurity,
    'filter', filter,
    'policyProblem', CASE WHEN filter IS NOT NULL AND versioned IS NOT NULL
      THEN "snapshots_past".policy_problem(relation,
        ARRAY(SELECT jsonb_array_elements_text(versioned -> 'policyColumns'))) END,
    'view', CASE WHEN class.relkind IN ('v', 'm')
        AND schema_name NOT IN ('pg_catalog', 'information_schema', 'snapshots')
      THEN "snapshots_past".describe_view(class) END);
END $$;


--
-- Name: describe_routines(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_routines(request jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  wanted name := request ->> 'name';
  home oid := CASE WHEN request ->> 'schema' = 'pg_temp' THEN pg_my_temp_schema()
    ELSE to_regnamespace(quote_ident(request ->> 'schema')) END;
BEGIN
  RETURN (
    WITH named AS (
      SELECT oid FROM pg_proc WHERE proname = wanted AND pronamespace = coalesce(home, pronamespace)
      UNION ALL
      SELECT oprcode FROM pg_operator WHERE oprname = wanted AND oprnamespace = coalesce(home, oprnamespace)
    ), run AS (
      SELECT oid FROM named
      UNION ALL
      SELECT unnest(ARRAY[aggtransfn, aggfinalfn]) FROM pg_aggregate JOIN named ON named.oid = aggfnoid
    )
    SELECT coalesce(jsonb_agg(jsonb_build_object(
      'name', routine.proname,
      'language', language.lanname,
      'body', coalesce(pg_get_function_sqlbody(routine.oid), routine.prosrc),
      'takesRow', (SELECT typtype = 'c' FROM pg_type WHERE oid = routine.proargtypes[0]),
      'isImmutable', routine.provolatile = 'i',
      'path', (
        SELECT option_value FROM pg_options_to_table(routine.proconfig) WHERE option_name = 'search_path'))), '[]')
    FROM run
    JOIN pg_proc routine ON routine.oid = run.oid
    JOIN pg_language language ON language.oid = routine.prolang
    JOIN pg_namespace place ON place.oid = routine.pronamespace
    WHERE place.nspname NOT IN ('pg_catalog', 'information_schema', 'snapshots', 'snapshots_past')
      AND language.lanname NOT IN ('c', 'internal')
      AND NOT EXISTS (
        SELECT FROM pg_depend member
        WHERE member.classid = 'pg_proc'::regclass AND member.objid = routine.oid AND member.deptype = 'e'));
END $$;


--
-- Name: describe_view(pg_class); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.describe_view(class pg_class) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  options jsonb := (SELECT jsonb_object_agg(option_name, option_value) FROM pg_options_to_table(class.reloptions));
BEGIN
  RETURN jsonb_build_object(
    'definition', rtrim(pg_get_viewdef(class.oid), ';'),
    'isMaterialized', class.relkind = 'm',
    'isBarrier', (options ->> 'security_barrier')::boolean IS TRUE,
    'readsAs', CASE WHEN (options ->> 'security_invoker')::boolean IS NOT TRUE
      THEN nullif(pg_get_userbyid(class.relowner), current_user) END);
END $$;


--
-- Name: draft_1(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_1(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.id, locator.title, (revision.data ->> 'kind')::"snapshots_past".enum_8c8659e8d5111fb3, (revision.data ->> 'meta')::jsonb, (revision.data ->> 'due')::timestamp with time zone, NULL::text::text
    FROM "snapshots_past".locator_1 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 1
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'id'), (revision.data ->> 'title')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      AND (true OR locator."$built_2")
  $_$;


--
-- Name: draft_2(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_2(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.id, (revision.data ->> 'text')::text, (revision.data ->> 'deletedAt')::timestamp with time zone, locator."articleId"
    FROM "snapshots_past".locator_2 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 2
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'id')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      AND (true OR locator."$built_3")
  $_$;


--
-- Name: draft_3(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_3(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.scope, locator.name, (revision.data ->> 'value')::text
    FROM "snapshots_past".locator_3 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 3
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'name'), (revision.data ->> 'scope')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      AND (true OR locator."$built_4")
  $_$;


--
-- Name: draft_4(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_4(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.name
    FROM "snapshots_past".locator_4 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 4
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'name')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      AND (true OR locator."$built_5")
  $_$;


--
-- Name: draft_5(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_5(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator."articleId", locator."tagName"
    FROM "snapshots_past".locator_5 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 5
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'tagName')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      AND (true OR locator."$built_6")
  $_$;


--
-- Name: draft_scan_1(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_scan_1(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.id, merged.title, merged.kind, merged.meta, merged.due, merged.secret
    FROM (
      SELECT base.id::integer AS id, base.title::text AS title, base.kind::text::"snapshots_past".enum_8c8659e8d5111fb3 AS kind, base.meta::jsonb AS meta, base.due::timestamp with time zone AS due, NULL::text AS secret
      FROM ONLY public.article base
      WHERE (base.id) NOT IN (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[1], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_1 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[1], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_1 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".draft_1($1, $2) past WHERE past.id OPERATOR(pg_catalog.=) wanted.id LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: draft_scan_2(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_scan_2(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.id, merged.text, merged."deletedAt", merged."articleId"
    FROM (
      SELECT base.id::integer AS id, base.text::text AS text, base."deletedAt"::timestamp with time zone AS "deletedAt", base."articleId"::integer AS "articleId"
      FROM ONLY public.section base
      WHERE (base.id) NOT IN (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[2], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_2 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[2], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_2 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".draft_2($1, $2) past WHERE past.id OPERATOR(pg_catalog.=) wanted.id LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: draft_scan_3(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_scan_3(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.scope, merged.name, merged.value
    FROM (
      SELECT base.scope::text AS scope, base.name::text AS name, base.value::text AS value
      FROM ONLY public.setting base
      WHERE (base.scope, base.name) NOT IN (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[3], $1) changed,
      LATERAL (SELECT locator.scope, locator.name FROM "snapshots_past".locator_3 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[3], $1) changed,
      LATERAL (SELECT locator.scope, locator.name FROM "snapshots_past".locator_3 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".draft_3($1, $2) past WHERE past.scope::text OPERATOR(pg_catalog.=) wanted.scope::text AND past.name::text OPERATOR(pg_catalog.=) wanted.name::text LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: draft_scan_4(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_scan_4(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.name
    FROM (
      SELECT base.name::text AS name
      FROM ONLY public.tag base
      WHERE (base.name) NOT IN (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[4], $1) changed,
      LATERAL (SELECT locator.name FROM "snapshots_past".locator_4 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[4], $1) changed,
      LATERAL (SELECT locator.name FROM "snapshots_past".locator_4 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".draft_4($1, $2) past WHERE past.name::text OPERATOR(pg_catalog.=) wanted.name::text LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: draft_scan_5(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.draft_scan_5(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged."articleId", merged."tagName"
    FROM (
      SELECT base."articleId"::integer AS "articleId", base."tagName"::text AS "tagName"
      FROM ONLY public.article_tags_tag base
      WHERE (base."articleId", base."tagName") NOT IN (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[5], $1) changed,
      LATERAL (SELECT locator."articleId", locator."tagName" FROM "snapshots_past".locator_5 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(false, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[5], $1) changed,
      LATERAL (SELECT locator."articleId", locator."tagName" FROM "snapshots_past".locator_5 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".draft_5($1, $2) past WHERE past."articleId" OPERATOR(pg_catalog.=) wanted."articleId" AND past."tagName"::text OPERATOR(pg_catalog.=) wanted."tagName"::text LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: find_relation(text, text, text); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.find_relation(schema_name text, relation_name text, path text) RETURNS oid
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  IF schema_name IS NULL THEN
    -- The SET clause above makes this end with the function.
    PERFORM set_config('search_path', path, true);
    RETURN pg_catalog.to_regclass(pg_catalog.quote_ident(relation_name));
  END IF;
  -- to_regclass would fail on a schema that only the owner of a view may use.
  RETURN (
    SELECT class.oid
    FROM pg_class class
    WHERE class.relname = relation_name::name
      AND class.relnamespace = CASE WHEN schema_name = 'pg_temp' THEN pg_my_temp_schema()
        ELSE to_regnamespace(quote_ident(schema_name)) END);
END $$;


--
-- Name: holds_content(oid); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.holds_content(relation oid) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN EXISTS (
    WITH RECURSIVE above(oid) AS (
      SELECT relation UNION SELECT link.inhparent FROM above JOIN pg_inherits link ON link.inhrelid = above.oid
    ), below(oid) AS (
      SELECT relation UNION SELECT link.inhrelid FROM below JOIN pg_inherits link ON link.inhparent = below.oid
    )
    SELECT FROM (SELECT oid FROM above UNION ALL SELECT oid FROM below) family
    JOIN pg_trigger capture ON capture.tgrelid = family.oid AND capture.tgname = 'snapshots_capture_insert');
END $$;


--
-- Name: live_1(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_1(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.id, locator.title, (revision.data ->> 'kind')::"snapshots_past".enum_8c8659e8d5111fb3, (revision.data ->> 'meta')::jsonb, (revision.data ->> 'due')::timestamp with time zone, NULL::text::text
    FROM "snapshots_past".locator_1 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 1
      AND revision.key = locator."$key"
      AND revision.tick = CASE WHEN $1 < 0 THEN "snapshots".overlaid_tick(1, locator."$key", $1) ELSE (
        SELECT publication.revision
        FROM "snapshots".publication publication
        WHERE publication.table_id = 1
          AND publication.key = locator."$key"
          AND publication.tick <= $1
          AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = publication.commit_id) <= $1
        ORDER BY publication.tick DESC
        LIMIT 1) END
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'id'), (revision.data ->> 'title')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      AND (true OR locator."$built_2")
  $_$;


--
-- Name: live_2(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_2(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.id, (revision.data ->> 'text')::text, (revision.data ->> 'deletedAt')::timestamp with time zone, locator."articleId"
    FROM "snapshots_past".locator_2 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 2
      AND revision.key = locator."$key"
      AND revision.tick = CASE WHEN $1 < 0 THEN "snapshots".overlaid_tick(2, locator."$key", $1) ELSE (
        SELECT publication.revision
        FROM "snapshots".publication publication
        WHERE publication.table_id = 2
          AND publication.key = locator."$key"
          AND publication.tick <= $1
          AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = publication.commit_id) <= $1
        ORDER BY publication.tick DESC
        LIMIT 1) END
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'id')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      AND (true OR locator."$built_3")
  $_$;


--
-- Name: live_3(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_3(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.scope, locator.name, (revision.data ->> 'value')::text
    FROM "snapshots_past".locator_3 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".state(3, locator."$key", false, $1) revision
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'name'), (revision.data ->> 'scope')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      AND (true OR locator."$built_4")
  $_$;


--
-- Name: live_4(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_4(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator.name
    FROM "snapshots_past".locator_4 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 4
      AND revision.key = locator."$key"
      AND revision.tick = CASE WHEN $1 < 0 THEN "snapshots".overlaid_tick(4, locator."$key", $1) ELSE (
        SELECT publication.revision
        FROM "snapshots".publication publication
        WHERE publication.table_id = 4
          AND publication.key = locator."$key"
          AND publication.tick <= $1
          AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = publication.commit_id) <= $1
        ORDER BY publication.tick DESC
        LIMIT 1) END
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'name')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      AND (true OR locator."$built_5")
  $_$;


--
-- Name: live_5(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_5(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$
    SELECT locator."articleId", locator."tagName"
    FROM "snapshots_past".locator_5 locator, LATERAL (
    SELECT revision.data, revision.present
    FROM "snapshots".revision revision
    WHERE revision.table_id = 5
      AND revision.key = locator."$key"
      AND revision.tick = CASE WHEN $1 < 0 THEN "snapshots".overlaid_tick(5, locator."$key", $1) ELSE (
        SELECT publication.revision
        FROM "snapshots".publication publication
        WHERE publication.table_id = 5
          AND publication.key = locator."$key"
          AND publication.tick <= $1
          AND (SELECT commit.seq FROM "snapshots".commit commit WHERE commit.id = publication.commit_id) <= $1
        ORDER BY publication.tick DESC
        LIMIT 1) END
    LIMIT 1
  ) revision
    WHERE CASE WHEN revision.present THEN md5(ARRAY[(revision.data ->> 'articleId'), (revision.data ->> 'tagName')]::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      AND (true OR locator."$built_6")
  $_$;


--
-- Name: live_scan_1(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_scan_1(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.id, merged.title, merged.kind, merged.meta, merged.due, merged.secret
    FROM (
      SELECT base.id::integer AS id, base.title::text AS title, base.kind::"snapshots_past".enum_8c8659e8d5111fb3 AS kind, base.meta::jsonb AS meta, base.due::timestamp with time zone AS due, NULL::text AS secret
      FROM ONLY "snapshots_live".t1_article base
      WHERE (base.id) NOT IN (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[1], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_1 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[1], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_1 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".live_1($1, $2) past WHERE past.id OPERATOR(pg_catalog.=) wanted.id LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: live_scan_2(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_scan_2(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.id, merged.text, merged."deletedAt", merged."articleId"
    FROM (
      SELECT base.id::integer AS id, base.text::text AS text, base."deletedAt"::timestamp with time zone AS "deletedAt", base."articleId"::integer AS "articleId"
      FROM ONLY "snapshots_live".t2_section base
      WHERE (base.id) NOT IN (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[2], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_2 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[2], $1) changed,
      LATERAL (SELECT locator.id FROM "snapshots_past".locator_2 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".live_2($1, $2) past WHERE past.id OPERATOR(pg_catalog.=) wanted.id LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: live_scan_3(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_scan_3(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.scope, merged.name, merged.value
    FROM (
      SELECT base.scope::text AS scope, base.name::text AS name, base.value::text AS value
      FROM ONLY public.setting base
      WHERE (base.scope, base.name) NOT IN (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[3], $1) changed,
      LATERAL (SELECT locator.scope, locator.name FROM "snapshots_past".locator_3 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".revised_since(ARRAY[3], $1) changed,
      LATERAL (SELECT locator.scope, locator.name FROM "snapshots_past".locator_3 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".live_3($1, $2) past WHERE past.scope::text OPERATOR(pg_catalog.=) wanted.scope::text AND past.name::text OPERATOR(pg_catalog.=) wanted.name::text LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: live_scan_4(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_scan_4(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.name
    FROM (
      SELECT base.name::text AS name
      FROM ONLY "snapshots_live".t4_tag base
      WHERE (base.name) NOT IN (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[4], $1) changed,
      LATERAL (SELECT locator.name FROM "snapshots_past".locator_4 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[4], $1) changed,
      LATERAL (SELECT locator.name FROM "snapshots_past".locator_4 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".live_4($1, $2) past WHERE past.name::text OPERATOR(pg_catalog.=) wanted.name::text LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: live_scan_5(bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.live_scan_5(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged."articleId", merged."tagName"
    FROM (
      SELECT base."articleId"::integer AS "articleId", base."tagName"::text AS "tagName"
      FROM ONLY "snapshots_live".t5_article_tags_tag base
      WHERE (base."articleId", base."tagName") NOT IN (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[5], $1) changed,
      LATERAL (SELECT locator."articleId", locator."tagName" FROM "snapshots_past".locator_5 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  )
        AND ($2 IS NULL OR (SELECT "snapshots".readable(true, $1, $2)))
      UNION ALL
      SELECT logged.*
      FROM (SELECT DISTINCT * FROM (
    SELECT typed.*
    FROM "snapshots".published_since(ARRAY[5], $1) changed,
      LATERAL (SELECT locator."articleId", locator."tagName" FROM "snapshots_past".locator_5 locator WHERE locator."$key" = changed.key LIMIT 1) typed
  ) listed) wanted,
        LATERAL (SELECT * FROM "snapshots_past".live_5($1, $2) past WHERE past."articleId" OPERATOR(pg_catalog.=) wanted."articleId" AND past."tagName"::text OPERATOR(pg_catalog.=) wanted."tagName"::text LIMIT 1) logged
    ) merged
  $_$;


--
-- Name: policy_problem(oid, text[]); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.policy_problem(relation oid, usable_columns text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT format('The policy %I on %s cannot be applied outside the draft: it uses the column %I, whose changes '
        'the history does not record. Take the column out of exclude and ignore, or out of the policy. '
        'If the column is new, boot the application again.', policy.name, relation::regclass, used.name)
    FROM "snapshots_past".read_policies(relation) policy, unnest(policy.columns) used(name)
    WHERE used.name <> ALL (usable_columns)
    LIMIT 1);
END $$;


--
-- Name: preview_1(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.preview_1(jsonb) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.id, merged.title, merged.kind, merged.meta, merged.due, merged.secret
    FROM (
      SELECT live.id::integer AS id, live.title::text AS title, live.kind::"snapshots_past".enum_8c8659e8d5111fb3 AS kind, live.meta::jsonb AS meta, live.due::timestamp with time zone AS due, live.secret::text AS secret, live."$key", false AS "$laid", NOT $1 ? live."$key" AS "$shown"
      FROM "snapshots_live".t1_article live
      UNION ALL
      SELECT locator.id, locator.title, (("snapshots".laid_revision(1, locator."$key", $1)).data ->> 'kind')::"snapshots_past".enum_8c8659e8d5111fb3, (("snapshots".laid_revision(1, locator."$key", $1)).data ->> 'meta')::jsonb, (("snapshots".laid_revision(1, locator."$key", $1)).data ->> 'due')::timestamp with time zone, NULL::text::text, locator."$key", true,
        CASE WHEN $1 ->> locator."$key" IS NOT NULL THEN md5(ARRAY[(("snapshots".laid_revision(1, locator."$key", $1)).data ->> 'id'), (("snapshots".laid_revision(1, locator."$key", $1)).data ->> 'title')]::text)::uuid = locator."$digest" END
          AND (true OR locator."$built_2")
      FROM "snapshots_past".locator_1 locator
    ) merged
    WHERE merged."$shown"
      AND (NOT merged."$laid" OR merged."$key" = ANY (ARRAY(SELECT jsonb_object_keys($1))))
  $_$;


--
-- Name: preview_2(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.preview_2(jsonb) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.id, merged.text, merged."deletedAt", merged."articleId"
    FROM (
      SELECT live.id::integer AS id, live.text::text AS text, live."deletedAt"::timestamp with time zone AS "deletedAt", live."articleId"::integer AS "articleId", live."$key", false AS "$laid", NOT $1 ? live."$key" AS "$shown"
      FROM "snapshots_live".t2_section live
      UNION ALL
      SELECT locator.id, (("snapshots".laid_revision(2, locator."$key", $1)).data ->> 'text')::text, (("snapshots".laid_revision(2, locator."$key", $1)).data ->> 'deletedAt')::timestamp with time zone, locator."articleId", locator."$key", true,
        CASE WHEN $1 ->> locator."$key" IS NOT NULL THEN md5(ARRAY[(("snapshots".laid_revision(2, locator."$key", $1)).data ->> 'articleId'), (("snapshots".laid_revision(2, locator."$key", $1)).data ->> 'id')]::text)::uuid = locator."$digest" END
          AND (true OR locator."$built_3")
      FROM "snapshots_past".locator_2 locator
    ) merged
    WHERE merged."$shown"
      AND (NOT merged."$laid" OR merged."$key" = ANY (ARRAY(SELECT jsonb_object_keys($1))))
  $_$;


--
-- Name: preview_4(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.preview_4(jsonb) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged.name
    FROM (
      SELECT live.name::text AS name, live."$key", false AS "$laid", NOT $1 ? live."$key" AS "$shown"
      FROM "snapshots_live".t4_tag live
      UNION ALL
      SELECT locator.name, locator."$key", true,
        CASE WHEN $1 ->> locator."$key" IS NOT NULL THEN md5(ARRAY[(("snapshots".laid_revision(4, locator."$key", $1)).data ->> 'name')]::text)::uuid = locator."$digest" END
          AND (true OR locator."$built_5")
      FROM "snapshots_past".locator_4 locator
    ) merged
    WHERE merged."$shown"
      AND (NOT merged."$laid" OR merged."$key" = ANY (ARRAY(SELECT jsonb_object_keys($1))))
  $_$;


--
-- Name: preview_5(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.preview_5(jsonb) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$
    SELECT merged."articleId", merged."tagName"
    FROM (
      SELECT live."articleId"::integer AS "articleId", live."tagName"::text AS "tagName", live."$key", false AS "$laid", NOT $1 ? live."$key" AS "$shown"
      FROM "snapshots_live".t5_article_tags_tag live
      UNION ALL
      SELECT locator."articleId", locator."tagName", locator."$key", true,
        CASE WHEN $1 ->> locator."$key" IS NOT NULL THEN md5(ARRAY[(("snapshots".laid_revision(5, locator."$key", $1)).data ->> 'articleId'), (("snapshots".laid_revision(5, locator."$key", $1)).data ->> 'tagName')]::text)::uuid = locator."$digest" END
          AND (true OR locator."$built_6")
      FROM "snapshots_past".locator_5 locator
    ) merged
    WHERE merged."$shown"
      AND (NOT merged."$laid" OR merged."$key" = ANY (ARRAY(SELECT jsonb_object_keys($1))))
  $_$;


--
-- Name: read_policies(oid); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.read_policies(relation oid) RETURNS TABLE(name text, is_permissive boolean, roles oid[], condition text, columns text[])
    LANGUAGE plpgsql STABLE
    AS $$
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
END $$;


--
-- Name: released_1(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.released_1(at_live boolean, at_cut bigint, position_in_wal pg_lsn) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
      SELECT "snapshots".readable(at_live, at_cut, position_in_wal);
      SELECT "snapshots".require_released(at_live, at_cut);

      SELECT * FROM "snapshots_past".live_1(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM "snapshots_past".draft_1(at_cut, NULL) WHERE NOT at_live
    $$;


--
-- Name: released_2(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.released_2(at_live boolean, at_cut bigint, position_in_wal pg_lsn) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
      SELECT "snapshots".readable(at_live, at_cut, position_in_wal);
      SELECT "snapshots".require_released(at_live, at_cut);

      SELECT * FROM "snapshots_past".live_2(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM "snapshots_past".draft_2(at_cut, NULL) WHERE NOT at_live
    $$;


--
-- Name: released_3(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.released_3(at_live boolean, at_cut bigint, position_in_wal pg_lsn) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
      SELECT "snapshots".readable(at_live, at_cut, position_in_wal);
      SELECT "snapshots".require_released(at_live, at_cut);

      SELECT * FROM "snapshots_past".live_3(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM "snapshots_past".draft_3(at_cut, NULL) WHERE NOT at_live
    $$;


--
-- Name: released_4(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.released_4(at_live boolean, at_cut bigint, position_in_wal pg_lsn) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
      SELECT "snapshots".readable(at_live, at_cut, position_in_wal);
      SELECT "snapshots".require_released(at_live, at_cut);

      SELECT * FROM "snapshots_past".live_4(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM "snapshots_past".draft_4(at_cut, NULL) WHERE NOT at_live
    $$;


--
-- Name: released_5(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.released_5(at_live boolean, at_cut bigint, position_in_wal pg_lsn) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
      SELECT "snapshots".readable(at_live, at_cut, position_in_wal);
      SELECT "snapshots".require_released(at_live, at_cut);

      SELECT * FROM "snapshots_past".live_5(at_cut, NULL) WHERE at_live
      UNION ALL
      SELECT * FROM "snapshots_past".draft_5(at_cut, NULL) WHERE NOT at_live
    $$;


--
-- Name: row_filter(oid, name); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.row_filter(relation oid, reader name) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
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
    FROM "snapshots_past".read_policies(relation) policy
    WHERE EXISTS (
      SELECT FROM unnest(policy.roles) named(role)
      -- Role 0 is PUBLIC.
      WHERE CASE WHEN named.role = 0 THEN true ELSE pg_has_role(reader, named.role, 'USAGE') END));
END $$;


--
-- Name: still_open(oid[], boolean); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.still_open(relations oid[], needs_select boolean) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE
  relation oid;
BEGIN
  FOREACH relation IN ARRAY relations LOOP
    IF row_security_active(relation) OR needs_select AND has_table_privilege(relation, 'SELECT') IS NOT TRUE THEN
      RAISE EXCEPTION 'The rights to % have changed.', relation::regclass USING ERRCODE = 'SN003';
    END IF;
  END LOOP;
  RETURN true;
END $$;


--
-- Name: typed_1(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_1(jsonb) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$SELECT (revision.data ->> 'id')::integer AS id, (revision.data ->> 'title')::text AS title, (revision.data ->> 'kind')::"snapshots_past".enum_8c8659e8d5111fb3 AS kind, (revision.data ->> 'meta')::jsonb AS meta, (revision.data ->> 'due')::timestamp with time zone AS due, NULL::text::text AS secret FROM (SELECT $1 AS data) revision$_$;


--
-- Name: typed_2(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_2(jsonb) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$SELECT (revision.data ->> 'id')::integer AS id, (revision.data ->> 'text')::text AS text, (revision.data ->> 'deletedAt')::timestamp with time zone AS "deletedAt", (revision.data ->> 'articleId')::integer AS "articleId" FROM (SELECT $1 AS data) revision$_$;


--
-- Name: typed_3(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_3(jsonb) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$SELECT (revision.data ->> 'scope')::text AS scope, (revision.data ->> 'name')::text AS name, (revision.data ->> 'value')::text AS value FROM (SELECT $1 AS data) revision$_$;


--
-- Name: typed_4(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_4(jsonb) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$SELECT (revision.data ->> 'name')::text AS name FROM (SELECT $1 AS data) revision$_$;


--
-- Name: typed_5(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_5(jsonb) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$SELECT (revision.data ->> 'articleId')::integer AS "articleId", (revision.data ->> 'tagName')::text AS "tagName" FROM (SELECT $1 AS data) revision$_$;


--
-- Name: without_domains(oid); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.without_domains(type oid) RETURNS oid
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT CASE WHEN declared.typtype = 'd' THEN "snapshots_past".without_domains(declared.typbasetype)
      ELSE declared.oid END
    FROM pg_type declared
    WHERE declared.oid = type);
END $$;


--
-- Name: article; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.article (
    id integer NOT NULL,
    title text NOT NULL,
    kind public.article_kind_enum NOT NULL,
    meta jsonb,
    due timestamp with time zone,
    secret text
);


--
-- Name: article_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

CREATE SEQUENCE public.article_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


--
-- Name: article_id_seq; Type: SEQUENCE OWNED BY; Schema: public; Owner: -
--

ALTER SEQUENCE public.article_id_seq OWNED BY public.article.id;


--
-- Name: article_tags_tag; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.article_tags_tag (
    "articleId" integer NOT NULL,
    "tagName" text NOT NULL
);


--
-- Name: section; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.section (
    id integer NOT NULL,
    text text NOT NULL,
    "deletedAt" timestamp with time zone,
    "articleId" integer
);


--
-- Name: section_id_seq; Type: SEQUENCE; Schema: public; Owner: -
--

CREATE SEQUENCE public.section_id_seq
    AS integer
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


--
-- Name: section_id_seq; Type: SEQUENCE OWNED BY; Schema: public; Owner: -
--

ALTER SEQUENCE public.section_id_seq OWNED BY public.section.id;


--
-- Name: setting; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.setting (
    scope text NOT NULL,
    name text NOT NULL,
    value text NOT NULL
);


--
-- Name: tag; Type: TABLE; Schema: public; Owner: -
--

CREATE TABLE public.tag (
    name text NOT NULL
);


--
-- Name: choice; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.choice (
    holder bigint NOT NULL,
    tick bigint NOT NULL,
    commit_id bigint NOT NULL,
    cut bigint,
    table_id integer NOT NULL,
    live boolean NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    action text NOT NULL
);


--
-- Name: clock; Type: SEQUENCE; Schema: snapshots; Owner: -
--

CREATE SEQUENCE snapshots.clock
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


--
-- Name: commit; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.commit (
    id bigint NOT NULL,
    seq bigint NOT NULL,
    committed_at timestamp with time zone NOT NULL,
    turn bigint,
    last_turn bigint
);


--
-- Name: content_table_id_seq; Type: SEQUENCE; Schema: snapshots; Owner: -
--

ALTER TABLE snapshots.content_table ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME snapshots.content_table_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: context; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.context (
    commit_id bigint NOT NULL,
    number integer NOT NULL,
    author jsonb,
    data jsonb NOT NULL
);


--
-- Name: early_write; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.early_write (
    table_id integer NOT NULL,
    tick bigint NOT NULL,
    new_columns jsonb NOT NULL,
    unnamed_columns text[] NOT NULL,
    reads_own_row_only boolean NOT NULL,
    named_tables integer[] NOT NULL,
    read_tables integer[]
);


--
-- Name: feed_record; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.feed_record (
    commit_id bigint NOT NULL,
    table_id integer NOT NULL,
    only_unstaged boolean DEFAULT false NOT NULL,
    is_erased boolean DEFAULT false NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    action text,
    erased_type text
);


--
-- Name: installation; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.installation (
    only_row boolean DEFAULT true NOT NULL,
    routines text,
    live_changes bigint DEFAULT 0 NOT NULL,
    pruned_draft int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    pruned_live int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    pruned_until bigint DEFAULT 0 NOT NULL,
    untraced_draft int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    untraced_live int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    replaced_routines text[] DEFAULT '{}'::text[] NOT NULL,
    locators_built_at bigint DEFAULT 0 NOT NULL,
    feed_pruned_seq bigint DEFAULT 0 NOT NULL,
    feed_pruned_at timestamp with time zone,
    CONSTRAINT installation_only_row_check CHECK (only_row)
);


--
-- Name: loss; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.loss (
    table_id integer NOT NULL,
    live boolean NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    cuts int8multirange NOT NULL,
    owned_cuts int8multirange NOT NULL
);


--
-- Name: migration; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.migration (
    number integer NOT NULL,
    breaking boolean NOT NULL,
    applied_at timestamp with time zone DEFAULT now() NOT NULL
);


--
-- Name: overlay; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots."overlay" (
    id bigint NOT NULL,
    commit_id bigint,
    cut bigint,
    kept_until timestamp with time zone NOT NULL,
    live boolean NOT NULL
);


--
-- Name: overlay_record; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.overlay_record (
    overlay_id bigint NOT NULL,
    revision bigint,
    table_id integer NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C"
);


--
-- Name: ownership_id_seq; Type: SEQUENCE; Schema: snapshots; Owner: -
--

ALTER TABLE snapshots.ownership ALTER COLUMN id ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME snapshots.ownership_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);


--
-- Name: preview; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.preview (
    id bigint NOT NULL,
    batch_id bigint,
    expires_at timestamp with time zone NOT NULL,
    token_hash text NOT NULL,
    author jsonb
);


--
-- Name: pruned_snapshot; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.pruned_snapshot (
    id bigint NOT NULL,
    commit_id bigint NOT NULL
);


--
-- Name: release_view; Type: VIEW; Schema: snapshots; Owner: -
--

CREATE VIEW snapshots.release_view WITH (security_barrier='true') AS
 SELECT release.id,
    release.commit_id,
    release.cut,
    release.live,
    release.copied,
    release.number,
    release.precedence,
    release.message,
    release.metadata,
    release.author,
    release.created_at,
    release.released_at
   FROM snapshots.release release,
    ( SELECT) read_only
  WHERE ((release.released_at IS NOT NULL) OR ( SELECT has_table_privilege(snapshots.caller(), '"snapshots".release'::text, 'SELECT'::text) AS has_table_privilege));


--
-- Name: review; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.review (
    table_id integer NOT NULL,
    cut bigint NOT NULL
);


--
-- Name: schedule; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.schedule (
    id bigint NOT NULL,
    run_at timestamp with time zone,
    table_id integer,
    attempts integer DEFAULT 0 NOT NULL,
    key text COLLATE pg_catalog."C",
    action text NOT NULL,
    state text DEFAULT 'pending'::text NOT NULL,
    cron text,
    options jsonb,
    if_match text,
    draft_mark text,
    author jsonb,
    error text,
    error_code text,
    batch_id bigint
);


--
-- Name: snapshot_item_view; Type: VIEW; Schema: snapshots; Owner: -
--

CREATE VIEW snapshots.snapshot_item_view AS
 SELECT item.snapshot_id,
    item.table_id,
    item.key,
    item.version,
    item.action,
    COALESCE((content.kinds ->> (revision.data ->> content.kind_column)), content.type) AS type,
        CASE
            WHEN (content.config ? 'titleFrom'::text) THEN snapshots.owned_item_title(item.*)
            WHEN (( SELECT snapshots.sees_all() AS sees_all) OR (content.title_column <> ALL (snapshots.hidden_columns(content.id)))) THEN (revision.data ->> content.title_column)
            ELSE NULL::text
        END AS title,
        CASE
            WHEN (item.action = ANY (ARRAY['ADDED'::text, 'REMOVED'::text])) THEN snapshots.link_author(item.*)
            ELSE snapshots.item_author(item.action, revision.alive, revision.author, ( SELECT snapshot.author
               FROM snapshots.snapshot
              WHERE (snapshot.id = item.snapshot_id)))
        END AS author
   FROM ((snapshots.snapshot_item item
     JOIN snapshots.content_table content ON (((content.id = item.table_id) AND (NOT content.is_link))))
     LEFT JOIN snapshots.revision revision ON (((revision.table_id = item.table_id) AND (revision.key = item.key) AND (revision.tick = item.tick))))
  WHERE (( SELECT snapshots.sees_all() AS sees_all) OR snapshots.may_see_item(item.*));


--
-- Name: snapshot_view; Type: VIEW; Schema: snapshots; Owner: -
--

CREATE VIEW snapshots.snapshot_view AS
 SELECT snapshot.id,
    snapshot.event,
    snapshot.message,
    snapshot.author,
    snapshot.created_at,
    snapshot.pinned,
        CASE
            WHEN ( SELECT snapshots.sees_all() AS sees_all) THEN snapshot.item_count
            ELSE ( SELECT (count(*))::integer AS count
               FROM snapshots.snapshot_item_view item
              WHERE (item.snapshot_id = snapshot.id))
        END AS item_count,
    ( SELECT jsonb_build_object('table', item.table_id, 'key', item.key, 'type', item.type, 'title', item.title) AS jsonb_build_object
           FROM snapshots.snapshot_item_view item
          WHERE ((item.snapshot_id = snapshot.id) AND (item.table_id = snapshot.origin_table) AND (item.key = snapshot.origin_key))) AS origin
   FROM snapshots.snapshot snapshot,
    ( SELECT) read_only
  WHERE (( SELECT snapshots.sees_all() AS sees_all) OR snapshots.may_see_snapshot(snapshot.*));


--
-- Name: subscriber; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.subscriber (
    name text NOT NULL,
    "position" jsonb NOT NULL,
    holder uuid,
    held_until timestamp with time zone,
    failures integer DEFAULT 0 NOT NULL,
    error text
);


--
-- Name: turns; Type: SEQUENCE; Schema: snapshots; Owner: -
--

CREATE SEQUENCE snapshots.turns
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


--
-- Name: unmatched; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.unmatched (
    table_id integer NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C"
);


--
-- Name: t1_article; Type: TABLE; Schema: snapshots_live; Owner: -
--

CREATE TABLE snapshots_live.t1_article (
    id integer NOT NULL,
    title text,
    kind snapshots_past.enum_8c8659e8d5111fb3,
    meta jsonb,
    due timestamp with time zone,
    secret text,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t2_section; Type: TABLE; Schema: snapshots_live; Owner: -
--

CREATE TABLE snapshots_live.t2_section (
    id integer NOT NULL,
    text text,
    "deletedAt" timestamp with time zone,
    "articleId" integer,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t4_tag; Type: TABLE; Schema: snapshots_live; Owner: -
--

CREATE TABLE snapshots_live.t4_tag (
    name text NOT NULL,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t5_article_tags_tag; Type: TABLE; Schema: snapshots_live; Owner: -
--

CREATE TABLE snapshots_live.t5_article_tags_tag (
    "articleId" integer NOT NULL,
    "tagName" text NOT NULL,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: locator_1; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_1 (
    "$key" text NOT NULL COLLATE pg_catalog."C",
    "$digest" uuid NOT NULL,
    id integer,
    title text,
    "$built_2" boolean
);


--
-- Name: locator_2; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_2 (
    "$key" text NOT NULL COLLATE pg_catalog."C",
    "$digest" uuid NOT NULL,
    "articleId" integer,
    id integer,
    "$built_3" boolean
);


--
-- Name: locator_3; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_3 (
    "$key" text NOT NULL COLLATE pg_catalog."C",
    "$digest" uuid NOT NULL,
    name text,
    scope text,
    "$built_4" boolean
);


--
-- Name: locator_4; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_4 (
    "$key" text NOT NULL COLLATE pg_catalog."C",
    "$digest" uuid NOT NULL,
    name text,
    "$built_5" boolean
);


--
-- Name: locator_5; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_5 (
    "$key" text NOT NULL COLLATE pg_catalog."C",
    "$digest" uuid NOT NULL,
    "articleId" integer,
    "tagName" text,
    "$built_6" boolean
);


--
-- Name: t1_article; Type: TABLE; Schema: snapshots_release_31; Owner: -
--

CREATE TABLE snapshots_release_31.t1_article (
    id integer NOT NULL,
    title text,
    kind snapshots_past.enum_8c8659e8d5111fb3,
    meta jsonb,
    due timestamp with time zone,
    secret text,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t2_section; Type: TABLE; Schema: snapshots_release_31; Owner: -
--

CREATE TABLE snapshots_release_31.t2_section (
    id integer NOT NULL,
    text text,
    "deletedAt" timestamp with time zone,
    "articleId" integer,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t3_setting; Type: TABLE; Schema: snapshots_release_31; Owner: -
--

CREATE TABLE snapshots_release_31.t3_setting (
    scope text NOT NULL,
    name text NOT NULL,
    value text,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t4_tag; Type: TABLE; Schema: snapshots_release_31; Owner: -
--

CREATE TABLE snapshots_release_31.t4_tag (
    name text NOT NULL,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t5_article_tags_tag; Type: TABLE; Schema: snapshots_release_31; Owner: -
--

CREATE TABLE snapshots_release_31.t5_article_tags_tag (
    "articleId" integer NOT NULL,
    "tagName" text NOT NULL,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: article id; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.article ALTER COLUMN id SET DEFAULT nextval('public.article_id_seq'::regclass);


--
-- Name: section id; Type: DEFAULT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.section ALTER COLUMN id SET DEFAULT nextval('public.section_id_seq'::regclass);


--
-- Data for Name: article; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.article VALUES (1, 'Second', 'essay', '{"words": ["żółw", "it''s"]}', '2020-02-03 04:05:06.789+00', 'not in history');


--
-- Data for Name: article_tags_tag; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.article_tags_tag VALUES (1, 'new');


--
-- Data for Name: section; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.section VALUES (2, 'Closing', '2026-12-25 01:59:56.65766+00', 1);
INSERT INTO public.section VALUES (1, 'Pending', NULL, 1);


--
-- Data for Name: setting; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.setting VALUES ('site', 'theme', 'dark');


--
-- Data for Name: tag; Type: TABLE DATA; Schema: public; Owner: -
--

INSERT INTO public.tag VALUES ('old');
INSERT INTO public.tag VALUES ('new');


--
-- Data for Name: batch; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: choice; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: commit; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.commit VALUES (0, 0, '2026-12-25 01:59:55.917548+00', NULL, NULL);
INSERT INTO snapshots.commit VALUES (7, 11, '2026-12-25 01:59:56.580024+00', 1, 1);
INSERT INTO snapshots.commit VALUES (12, 13, '2026-12-25 01:59:56.594254+00', 2, 2);
INSERT INTO snapshots.commit VALUES (14, 16, '2026-12-25 01:59:56.622605+00', 3, 3);
INSERT INTO snapshots.commit VALUES (17, 18, '2026-12-25 01:59:56.632156+00', 4, 4);
INSERT INTO snapshots.commit VALUES (19, 23, '2026-12-25 01:59:56.65515+00', 5, 5);
INSERT INTO snapshots.commit VALUES (24, 25, '2026-12-25 01:59:56.659388+00', 6, 6);
INSERT INTO snapshots.commit VALUES (26, 27, '2026-12-25 01:59:56.665726+00', 7, 7);
INSERT INTO snapshots.commit VALUES (28, 30, '2026-12-25 01:59:56.681567+00', 8, 8);
INSERT INTO snapshots.commit VALUES (31, 32, '2026-12-25 01:59:56.743885+00', 9, 9);
INSERT INTO snapshots.commit VALUES (33, 34, '2026-12-25 01:59:56.748683+00', 10, 10);
INSERT INTO snapshots.commit VALUES (35, 36, '2026-12-25 01:59:56.755471+00', 11, 11);
INSERT INTO snapshots.commit VALUES (37, 38, '2026-12-25 01:59:56.759278+00', 12, 12);
INSERT INTO snapshots.commit VALUES (39, 42, '2026-12-25 01:59:56.764853+00', 13, 13);
INSERT INTO snapshots.commit VALUES (43, 44, '2026-12-25 01:59:56.770184+00', 14, 14);
INSERT INTO snapshots.commit VALUES (45, 46, '2026-12-25 01:59:56.774504+00', 15, 15);


--
-- Data for Name: content_column; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.content_column VALUES (1, 'id', 1, 'integer', 'integer', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (1, 'title', 2, 'text', 'text', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (1, 'kind', 3, 'public.article_kind_enum', '"snapshots_past".enum_8c8659e8d5111fb3', '', '{news,essay}', false, true, false, true, NULL);
INSERT INTO snapshots.content_column VALUES (1, 'meta', 4, 'jsonb', 'jsonb', '', NULL, false, true, false, false, NULL);
INSERT INTO snapshots.content_column VALUES (1, 'due', 5, 'timestamp with time zone', 'timestamp with time zone', '', NULL, false, true, false, false, NULL);
INSERT INTO snapshots.content_column VALUES (1, 'secret', 6, 'text', 'text', '', NULL, false, true, false, false, NULL);
INSERT INTO snapshots.content_column VALUES (2, 'id', 1, 'integer', 'integer', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (2, 'text', 2, 'text', 'text', '', NULL, false, true, false, true, NULL);
INSERT INTO snapshots.content_column VALUES (2, 'deletedAt', 3, 'timestamp with time zone', 'timestamp with time zone', '', NULL, false, true, false, false, NULL);
INSERT INTO snapshots.content_column VALUES (2, 'articleId', 4, 'integer', 'integer', '', NULL, false, true, true, false, NULL);
INSERT INTO snapshots.content_column VALUES (3, 'scope', 1, 'text', 'text', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (3, 'name', 2, 'text', 'text', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (3, 'value', 3, 'text', 'text', '', NULL, false, true, false, true, NULL);
INSERT INTO snapshots.content_column VALUES (4, 'name', 1, 'text', 'text', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (5, 'articleId', 1, 'integer', 'integer', '', NULL, false, true, true, true, NULL);
INSERT INTO snapshots.content_column VALUES (5, 'tagName', 2, 'text', 'text', '', NULL, false, true, true, true, NULL);


--
-- Data for Name: content_table; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.content_table VALUES (1, 'public', 'article', 't1_article', 'Article', false, true, true, '{id}', '{secret}', '{}', NULL, 'title', NULL, '{}', NULL, '{"ends": [], "name": "article", "owns": [{"name": "article_tags_tag", "schema": null, "property": "tags", "ownedMatch": {}, "ownerMatch": {}, "heldByOwned": true, "ownedColumns": ["articleId"], "ownerColumns": ["id"]}, {"name": "section", "schema": null, "property": "sections", "ownedMatch": {}, "ownerMatch": {}, "heldByOwned": true, "ownedColumns": ["articleId"], "ownerColumns": ["id"]}], "type": "Article", "kinds": {}, "isLink": false, "schema": null, "staged": true, "ignored": [], "excluded": ["secret"], "keyColumns": ["id"], "kindColumn": null, "targetType": null, "titleColumn": "title", "deleteColumn": null}', '{}', '{secret}', '2026-12-25 01:59:55.973976+00', 16398, '{"frame": "4af573f83855624d4b7ba99eb3f8e1bc", "columns": {"id": "11ee298391b43e40c69ead420499cd36", "due": "4367b6bf95bea83af1eb7059a39de5ee", "kind": "7a50cb8c07cb2de4370c9676786ffb3e", "meta": "58cd136753542c68907d88b6d523315e", "title": "41431321fd78bb1cf24b7847338e59b7", "secret": "41431321fd78bb1cf24b7847338e59b7"}, "indexes": "8a0fae56f4c7916e490b3d8abb323202"}', 'e8dc8046d99568059cee1311a1b62733', '{}', NULL);
INSERT INTO snapshots.content_table VALUES (4, 'public', 'tag', 't4_tag', 'Tag', false, true, true, '{name}', '{}', '{}', NULL, 'name', NULL, '{}', NULL, '{"ends": [], "name": "tag", "owns": [], "type": "Tag", "kinds": {}, "isLink": false, "schema": null, "staged": true, "ignored": [], "excluded": [], "keyColumns": ["name"], "kindColumn": null, "targetType": null, "titleColumn": "name", "deleteColumn": null}', '{}', '{}', '2026-12-25 01:59:56.08421+00', 16384, '{"frame": "b16549311c937af7e1780c82cbf6774c", "columns": {"name": "41431321fd78bb1cf24b7847338e59b7"}, "indexes": "cb959b806ec2031f37211395ad76916b"}', '867789591ac166f7e75cc5639f00f79c', '{}', NULL);
INSERT INTO snapshots.content_table VALUES (2, 'public', 'section', 't2_section', 'Section', false, true, true, '{id}', '{}', '{}', 'deletedAt', 'text', NULL, '{}', NULL, '{"ends": [], "name": "section", "owns": [], "type": "Section", "kinds": {}, "isLink": false, "schema": null, "staged": true, "ignored": [], "excluded": [], "keyColumns": ["id"], "kindColumn": null, "targetType": null, "titleColumn": "text", "deleteColumn": "deletedAt"}', '{}', '{}', '2026-12-25 01:59:56.025109+00', 16409, '{"frame": "8d72bdd77786c527b5ee9becfb4a076f", "columns": {"id": "11ee298391b43e40c69ead420499cd36", "text": "41431321fd78bb1cf24b7847338e59b7", "articleId": "11ee298391b43e40c69ead420499cd36", "deletedAt": "4367b6bf95bea83af1eb7059a39de5ee"}, "indexes": "5cbc6d1dab530f7ee465f983a077d525"}', '2b0c2eb1ebb0517e3a52f7d9f9df6e51', '{}', NULL);
INSERT INTO snapshots.content_table VALUES (3, 'public', 'setting', 't3_setting', 'Setting', false, false, true, '{scope,name}', '{}', '{}', NULL, 'name', NULL, '{}', NULL, '{"ends": [], "name": "setting", "owns": [], "type": "Setting", "kinds": {}, "isLink": false, "schema": null, "staged": false, "ignored": [], "excluded": [], "keyColumns": ["scope", "name"], "kindColumn": null, "targetType": null, "titleColumn": "name", "deleteColumn": null}', '{}', '{}', '2026-12-25 01:59:56.061297+00', 16417, '{"frame": "4e0973408be1fd9743343f7a9ccb4510", "columns": {"name": "41431321fd78bb1cf24b7847338e59b7", "scope": "41431321fd78bb1cf24b7847338e59b7", "value": "41431321fd78bb1cf24b7847338e59b7"}, "indexes": "95146748762d656a5b87f74778ce26b2"}', '6f8fcda56eb944cf8396a068b06e14b9', '{}', NULL);
INSERT INTO snapshots.content_table VALUES (5, 'public', 'article_tags_tag', 't5_article_tags_tag', 'article_tags_tag', true, true, true, '{articleId,tagName}', '{}', '{}', NULL, NULL, NULL, '{}', 'Tag', '{"ends": [{"name": "article", "type": "Article", "schema": null, "columns": ["articleId"]}, {"name": "tag", "type": "Tag", "schema": null, "columns": ["tagName"]}], "name": "article_tags_tag", "owns": [{"name": "tag", "schema": null, "property": "tags", "ownedMatch": {}, "ownerMatch": {}, "heldByOwned": false, "ownedColumns": ["name"], "ownerColumns": ["tagName"]}], "type": "article_tags_tag", "kinds": {}, "isLink": true, "schema": null, "staged": true, "ignored": [], "excluded": [], "keyColumns": ["articleId", "tagName"], "kindColumn": null, "targetType": "Tag", "titleColumn": null, "deleteColumn": null}', '{}', '{}', '2026-12-25 01:59:56.125267+00', 16424, '{"frame": "eda23d8d38c26520b6bead77f731c8d9", "columns": {"tagName": "41431321fd78bb1cf24b7847338e59b7", "articleId": "11ee298391b43e40c69ead420499cd36"}, "indexes": "fbbf05124e1b6aafbc69845b30fc1b20"}', '956c20a1bd7f8bb10518c9734af27b83', '{}', NULL);


--
-- Data for Name: context; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: early_write; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: feed_commit; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.feed_commit VALUES (14, 16, '2026-12-25 01:59:56.623111+00', false, '{}', NULL);
INSERT INTO snapshots.feed_commit VALUES (28, 30, '2026-12-25 01:59:56.681758+00', false, '{}', NULL);
INSERT INTO snapshots.feed_commit VALUES (43, 44, '2026-12-25 01:59:56.770412+00', false, '{}', NULL);
INSERT INTO snapshots.feed_commit VALUES (45, 46, '2026-12-25 01:59:56.77468+00', false, '{}', NULL);


--
-- Data for Name: feed_record; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.feed_record VALUES (43, 3, false, false, '["site", "theme"]', 'CREATED', NULL);
INSERT INTO snapshots.feed_record VALUES (45, 3, false, false, '["site", "theme"]', 'MODIFIED', NULL);


--
-- Data for Name: installation; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.installation VALUES (true, '667b3fe4d53c4c795d2e2a4763e82cb324a44fc322be12875d4345c21eecb269', 3, '{}', '{}', 0, '{}', '{}', '{}', 6, 0, NULL);


--
-- Data for Name: loss; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: migration; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.migration VALUES (1, true, '2026-12-25 01:59:55.633632+00');
INSERT INTO snapshots.migration VALUES (2, false, '2026-12-25 01:59:55.633632+00');


--
-- Data for Name: overlay; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: overlay_record; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: ownership; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.ownership VALUES (1, 1, '{id}', '{}', 5, '{articleId}', '{}', true, 'tags');
INSERT INTO snapshots.ownership VALUES (2, 1, '{id}', '{}', 2, '{articleId}', '{}', true, 'sections');
INSERT INTO snapshots.ownership VALUES (3, 5, '{tagName}', '{}', 4, '{name}', '{}', false, 'tags');


--
-- Data for Name: preview; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: pruned_snapshot; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: publication; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.publication VALUES (14, 14, 8, 2, true, '1', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (14, 14, 8, 2, true, '2', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (14, 14, 9, 4, true, 'old', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (14, 14, 10, 5, true, '["1", "old"]', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (14, 14, 7, 1, true, '1', 'publish', '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (28, 28, 19, 4, true, 'new', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (28, 28, 20, 5, true, '["1", "new"]', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (28, 28, NULL, 2, true, '2', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (28, 28, NULL, 4, true, 'old', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (28, 28, NULL, 5, true, '["1", "old"]', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (28, 28, 21, 1, true, '1', 'publish', '{"id": "b", "name": "Editor B", "type": "User"}');


--
-- Data for Name: release; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.release VALUES (17, 17, 17, true, false, '1.0.0', '000000000000001.000000000000000.000000000000000~', 'Launch', '{"ticket": 1}', '{"id": "a", "name": "Editor A", "type": "User"}', '2026-12-25 01:59:56.630562+00', '2026-12-25 01:59:56.636523+00');
INSERT INTO snapshots.release VALUES (31, 31, 31, true, true, '1.1.0', '000000000000001.000000000000001.000000000000000~', '', '{}', '{"id": "b", "name": "Editor B", "type": "User"}', '2026-12-25 01:59:56.684134+00', NULL);


--
-- Data for Name: review; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.review VALUES (1, 0);
INSERT INTO snapshots.review VALUES (2, 0);
INSERT INTO snapshots.review VALUES (3, 0);
INSERT INTO snapshots.review VALUES (4, 0);
INSERT INTO snapshots.review VALUES (5, 0);


--
-- Data for Name: revision; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.revision VALUES (7, 7, 1, 1, true, true, 'CREATED', '1', '{"id": "a", "name": "Editor A", "type": "User"}', '{"id": "1", "due": "2020-02-03 04:05:06.789+00", "kind": "news", "meta": "{\"words\": [\"żółw\", \"it''s\"]}", "title": "First"}', NULL);
INSERT INTO snapshots.revision VALUES (8, 7, 2, 1, true, true, 'CREATED', '1', '{"id": "a", "name": "Editor A", "type": "User"}', '{"id": "1", "text": "Opening", "articleId": "1", "deletedAt": null}', NULL);
INSERT INTO snapshots.revision VALUES (8, 7, 2, 1, true, true, 'CREATED', '2', '{"id": "a", "name": "Editor A", "type": "User"}', '{"id": "2", "text": "Closing", "articleId": "1", "deletedAt": null}', NULL);
INSERT INTO snapshots.revision VALUES (9, 7, 4, 1, true, true, 'CREATED', 'old', '{"id": "a", "name": "Editor A", "type": "User"}', '{"name": "old"}', NULL);
INSERT INTO snapshots.revision VALUES (10, 7, 5, 1, true, true, 'CREATED', '["1", "old"]', '{"id": "a", "name": "Editor A", "type": "User"}', '{"tagName": "old", "articleId": "1"}', NULL);
INSERT INTO snapshots.revision VALUES (19, 19, 4, 1, true, true, 'CREATED', 'new', '{"id": "b", "name": "Editor B", "type": "User"}', '{"name": "new"}', NULL);
INSERT INTO snapshots.revision VALUES (20, 19, 5, 1, true, true, 'CREATED', '["1", "new"]', '{"id": "b", "name": "Editor B", "type": "User"}', '{"tagName": "new", "articleId": "1"}', NULL);
INSERT INTO snapshots.revision VALUES (21, 19, 1, 2, true, true, 'MODIFIED', '1', '{"id": "b", "name": "Editor B", "type": "User"}', '{"id": "1", "due": "2020-02-03 04:05:06.789+00", "kind": "essay", "meta": "{\"words\": [\"żółw\", \"it''s\"]}", "title": "Second"}', NULL);
INSERT INTO snapshots.revision VALUES (22, 19, 5, 2, false, false, 'DELETED', '["1", "old"]', '{"id": "b", "name": "Editor B", "type": "User"}', '{"tagName": "old", "articleId": "1"}', NULL);
INSERT INTO snapshots.revision VALUES (24, 24, 2, 2, false, true, 'DELETED', '2', '{"id": "b", "name": "Editor B", "type": "User"}', '{"id": "2", "text": "Closing", "articleId": "1", "deletedAt": "2026-12-25 01:59:56.65766+00"}', NULL);
INSERT INTO snapshots.revision VALUES (33, 33, 2, 2, true, true, 'MODIFIED', '1', '{"id": "b", "name": "Editor B", "type": "User"}', '{"id": "1", "text": "Pending", "articleId": "1", "deletedAt": null}', NULL);
INSERT INTO snapshots.revision VALUES (37, 37, 1, 1, true, true, 'CREATED', '2', NULL, '{"id": "2", "due": null, "kind": "news", "meta": null, "title": "Deleted"}', NULL);
INSERT INTO snapshots.revision VALUES (39, 39, 1, 2, false, false, 'DELETED', '2', NULL, '{"id": "2", "due": null, "kind": "news", "meta": null, "title": "Deleted"}', NULL);
INSERT INTO snapshots.revision VALUES (43, 43, 3, 1, true, true, 'CREATED', '["site", "theme"]', NULL, '{"name": "theme", "scope": "site", "value": "light"}', NULL);
INSERT INTO snapshots.revision VALUES (45, 45, 3, 2, true, true, 'MODIFIED', '["site", "theme"]', NULL, '{"name": "theme", "scope": "site", "value": "dark"}', NULL);


--
-- Data for Name: schedule; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: snapshot; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.snapshot VALUES (12, 12, '2026-12-25 01:59:56.589091+00', NULL, 4, 1, false, '1', 'formSubmitted.save', 'Saved', '{"id": "a", "name": "Editor A", "type": "User"}', NULL);
INSERT INTO snapshots.snapshot VALUES (15, 14, '2026-12-25 01:59:56.619818+00', 14, 4, 1, true, '1', 'contentAction.publish', 'Published', '{"id": "a", "name": "Editor A", "type": "User"}', NULL);
INSERT INTO snapshots.snapshot VALUES (26, 26, '2026-12-25 01:59:56.662011+00', NULL, 4, 1, false, '1', 'formSubmitted.save', 'Saved', '{"id": "b", "name": "Editor B", "type": "User"}', NULL);
INSERT INTO snapshots.snapshot VALUES (29, 28, '2026-12-25 01:59:56.680114+00', 28, 4, 1, false, '1', 'contentAction.publish', 'Published', '{"id": "b", "name": "Editor B", "type": "User"}', NULL);
INSERT INTO snapshots.snapshot VALUES (35, 35, '2026-12-25 01:59:56.752541+00', NULL, 2, 2, false, '1', 'formSubmitted.save', 'Saved', '{"id": "b", "name": "Editor B", "type": "User"}', NULL);


--
-- Data for Name: snapshot_item; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.snapshot_item VALUES (12, 7, 1, 1, true, '1', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (12, 8, 2, 1, true, '1', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (12, 8, 2, 1, true, '2', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (12, 9, 4, 1, true, 'old', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (12, 10, 5, 1, true, '["1", "old"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (15, 7, 1, 1, true, '1', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (15, 8, 2, 1, true, '1', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (15, 8, 2, 1, true, '2', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (15, 9, 4, 1, true, 'old', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (15, 10, 5, 1, true, '["1", "old"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (26, 21, 1, 2, true, '1', 'MODIFIED');
INSERT INTO snapshots.snapshot_item VALUES (26, 24, 2, 2, true, '2', 'DELETED');
INSERT INTO snapshots.snapshot_item VALUES (26, 19, 4, 1, true, 'new', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (26, 9, 4, 1, false, 'old', 'REMOVED');
INSERT INTO snapshots.snapshot_item VALUES (26, 20, 5, 1, true, '["1", "new"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (26, 22, 5, 2, true, '["1", "old"]', 'REMOVED');
INSERT INTO snapshots.snapshot_item VALUES (29, 21, 1, 2, true, '1', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (29, 24, 2, 2, true, '2', 'UNPUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (29, 19, 4, 1, true, 'new', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (29, 9, 4, 1, false, 'old', 'UNPUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (29, 20, 5, 1, true, '["1", "new"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (29, 22, 5, 2, true, '["1", "old"]', 'REMOVED');
INSERT INTO snapshots.snapshot_item VALUES (35, 21, 1, 2, false, '1', NULL);
INSERT INTO snapshots.snapshot_item VALUES (35, 33, 2, 2, true, '1', 'MODIFIED');


--
-- Data for Name: subscriber; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: unmatched; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: t1_article; Type: TABLE DATA; Schema: snapshots_live; Owner: -
--

INSERT INTO snapshots_live.t1_article VALUES (1, 'Second', 'essay', '{"words": ["żółw", "it''s"]}', '2020-02-03 04:05:06.789+00', NULL, '1');


--
-- Data for Name: t2_section; Type: TABLE DATA; Schema: snapshots_live; Owner: -
--

INSERT INTO snapshots_live.t2_section VALUES (1, 'Opening', NULL, 1, '1');


--
-- Data for Name: t4_tag; Type: TABLE DATA; Schema: snapshots_live; Owner: -
--

INSERT INTO snapshots_live.t4_tag VALUES ('new', 'new');


--
-- Data for Name: t5_article_tags_tag; Type: TABLE DATA; Schema: snapshots_live; Owner: -
--

INSERT INTO snapshots_live.t5_article_tags_tag VALUES (1, 'new', '["1", "new"]');


--
-- Data for Name: locator_1; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_1 VALUES ('1', '59bac987-634a-1327-a435-93369d055951', 1, 'First', NULL);
INSERT INTO snapshots_past.locator_1 VALUES ('1', '51f6020e-6561-581a-0d10-0710fa13f4ca', 1, 'Second', NULL);
INSERT INTO snapshots_past.locator_1 VALUES ('2', 'be8b8cd2-9c93-56fb-4668-75130f97a87c', 2, 'Deleted', NULL);


--
-- Data for Name: locator_2; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_2 VALUES ('1', '660728fc-339b-a418-bf30-5d29efc2530d', 1, 1, NULL);
INSERT INTO snapshots_past.locator_2 VALUES ('2', '5496f3f4-60f6-3fe2-e405-b59d120278e9', 1, 2, NULL);


--
-- Data for Name: locator_3; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_3 VALUES ('["site", "theme"]', 'c4260c0c-7999-0f55-7b31-a9e529afc309', 'theme', 'site', NULL);


--
-- Data for Name: locator_4; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_4 VALUES ('old', '1d5081b3-50c7-45e0-9244-ba6793f5cc36', 'old', NULL);
INSERT INTO snapshots_past.locator_4 VALUES ('new', '074e82b6-2ec6-5bae-fa10-33baa3a2f134', 'new', NULL);


--
-- Data for Name: locator_5; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_5 VALUES ('["1", "old"]', '7b27bf52-2a36-2361-b779-24cca63d0cf1', 1, 'old', NULL);
INSERT INTO snapshots_past.locator_5 VALUES ('["1", "new"]', '5f644aa4-e672-4687-9bf6-a1a41c5986aa', 1, 'new', NULL);


--
-- Data for Name: t1_article; Type: TABLE DATA; Schema: snapshots_release_31; Owner: -
--

INSERT INTO snapshots_release_31.t1_article VALUES (1, 'Second', 'essay', '{"words": ["żółw", "it''s"]}', '2020-02-03 04:05:06.789+00', NULL, '1');


--
-- Data for Name: t2_section; Type: TABLE DATA; Schema: snapshots_release_31; Owner: -
--

INSERT INTO snapshots_release_31.t2_section VALUES (1, 'Opening', NULL, 1, '1');


--
-- Data for Name: t3_setting; Type: TABLE DATA; Schema: snapshots_release_31; Owner: -
--



--
-- Data for Name: t4_tag; Type: TABLE DATA; Schema: snapshots_release_31; Owner: -
--

INSERT INTO snapshots_release_31.t4_tag VALUES ('new', 'new');


--
-- Data for Name: t5_article_tags_tag; Type: TABLE DATA; Schema: snapshots_release_31; Owner: -
--

INSERT INTO snapshots_release_31.t5_article_tags_tag VALUES (1, 'new', '["1", "new"]');


--
-- Name: article_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.article_id_seq', 2, true);


--
-- Name: section_id_seq; Type: SEQUENCE SET; Schema: public; Owner: -
--

SELECT pg_catalog.setval('public.section_id_seq', 2, true);


--
-- Name: clock; Type: SEQUENCE SET; Schema: snapshots; Owner: -
--

SELECT pg_catalog.setval('snapshots.clock', 46, true);


--
-- Name: content_table_id_seq; Type: SEQUENCE SET; Schema: snapshots; Owner: -
--

SELECT pg_catalog.setval('snapshots.content_table_id_seq', 1, false);


--
-- Name: ownership_id_seq; Type: SEQUENCE SET; Schema: snapshots; Owner: -
--

SELECT pg_catalog.setval('snapshots.ownership_id_seq', 3, true);


--
-- Name: turns; Type: SEQUENCE SET; Schema: snapshots; Owner: -
--

SELECT pg_catalog.setval('snapshots.turns', 15, true);


--
-- Name: setting PK_316f211e7c503021fadecb35380; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.setting
    ADD CONSTRAINT "PK_316f211e7c503021fadecb35380" PRIMARY KEY (scope, name);


--
-- Name: section PK_3c41d2d699384cc5e8eac54777d; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.section
    ADD CONSTRAINT "PK_3c41d2d699384cc5e8eac54777d" PRIMARY KEY (id);


--
-- Name: article PK_40808690eb7b915046558c0f81b; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.article
    ADD CONSTRAINT "PK_40808690eb7b915046558c0f81b" PRIMARY KEY (id);


--
-- Name: tag PK_6a9775008add570dc3e5a0bab7b; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.tag
    ADD CONSTRAINT "PK_6a9775008add570dc3e5a0bab7b" PRIMARY KEY (name);


--
-- Name: article_tags_tag PK_9873eb835cf31c9c9803310e5ed; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.article_tags_tag
    ADD CONSTRAINT "PK_9873eb835cf31c9c9803310e5ed" PRIMARY KEY ("articleId", "tagName");


--
-- Name: article UQ_fca3cb9ba4963678f564f22e7a8; Type: CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.article
    ADD CONSTRAINT "UQ_fca3cb9ba4963678f564f22e7a8" UNIQUE (title);


--
-- Name: batch batch_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.batch
    ADD CONSTRAINT batch_pkey PRIMARY KEY (id);


--
-- Name: choice choice_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.choice
    ADD CONSTRAINT choice_pkey PRIMARY KEY (holder, table_id, key);


--
-- Name: commit commit_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.commit
    ADD CONSTRAINT commit_pkey PRIMARY KEY (id);


--
-- Name: content_column content_column_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.content_column
    ADD CONSTRAINT content_column_pkey PRIMARY KEY (table_id, name);


--
-- Name: content_table content_table_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.content_table
    ADD CONSTRAINT content_table_pkey PRIMARY KEY (id);


--
-- Name: context context_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.context
    ADD CONSTRAINT context_pkey PRIMARY KEY (commit_id, number);


--
-- Name: early_write early_write_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.early_write
    ADD CONSTRAINT early_write_pkey PRIMARY KEY (table_id, tick);


--
-- Name: feed_commit feed_commit_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.feed_commit
    ADD CONSTRAINT feed_commit_pkey PRIMARY KEY (id);


--
-- Name: feed_record feed_record_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.feed_record
    ADD CONSTRAINT feed_record_pkey PRIMARY KEY (commit_id, table_id, key);


--
-- Name: installation installation_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.installation
    ADD CONSTRAINT installation_pkey PRIMARY KEY (only_row);


--
-- Name: loss loss_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.loss
    ADD CONSTRAINT loss_pkey PRIMARY KEY (table_id, key, live);


--
-- Name: migration migration_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.migration
    ADD CONSTRAINT migration_pkey PRIMARY KEY (number);


--
-- Name: overlay overlay_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots."overlay"
    ADD CONSTRAINT overlay_pkey PRIMARY KEY (id);


--
-- Name: overlay_record overlay_record_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.overlay_record
    ADD CONSTRAINT overlay_record_pkey PRIMARY KEY (table_id, key, overlay_id);


--
-- Name: ownership ownership_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.ownership
    ADD CONSTRAINT ownership_pkey PRIMARY KEY (id);


--
-- Name: preview preview_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.preview
    ADD CONSTRAINT preview_pkey PRIMARY KEY (id);


--
-- Name: preview preview_token_hash_key; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.preview
    ADD CONSTRAINT preview_token_hash_key UNIQUE (token_hash);


--
-- Name: pruned_snapshot pruned_snapshot_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.pruned_snapshot
    ADD CONSTRAINT pruned_snapshot_pkey PRIMARY KEY (id);


--
-- Name: publication publication_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.publication
    ADD CONSTRAINT publication_pkey PRIMARY KEY (table_id, key, tick);


--
-- Name: release release_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.release
    ADD CONSTRAINT release_pkey PRIMARY KEY (id);


--
-- Name: release release_precedence_key; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.release
    ADD CONSTRAINT release_precedence_key UNIQUE (precedence);


--
-- Name: review review_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.review
    ADD CONSTRAINT review_pkey PRIMARY KEY (table_id);


--
-- Name: revision revision_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.revision
    ADD CONSTRAINT revision_pkey PRIMARY KEY (table_id, key, tick);


--
-- Name: schedule schedule_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.schedule
    ADD CONSTRAINT schedule_pkey PRIMARY KEY (id);


--
-- Name: snapshot_item snapshot_item_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.snapshot_item
    ADD CONSTRAINT snapshot_item_pkey PRIMARY KEY (snapshot_id, table_id, key);


--
-- Name: snapshot snapshot_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.snapshot
    ADD CONSTRAINT snapshot_pkey PRIMARY KEY (id);


--
-- Name: subscriber subscriber_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.subscriber
    ADD CONSTRAINT subscriber_pkey PRIMARY KEY (name);


--
-- Name: unmatched unmatched_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.unmatched
    ADD CONSTRAINT unmatched_pkey PRIMARY KEY (table_id, key);


--
-- Name: t1_article copy_1_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t1_article
    ADD CONSTRAINT copy_1_pkey PRIMARY KEY (id);


--
-- Name: t2_section copy_2_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t2_section
    ADD CONSTRAINT copy_2_pkey PRIMARY KEY (id);


--
-- Name: t4_tag copy_4_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t4_tag
    ADD CONSTRAINT copy_4_pkey PRIMARY KEY (name);


--
-- Name: t5_article_tags_tag copy_5_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t5_article_tags_tag
    ADD CONSTRAINT copy_5_pkey PRIMARY KEY ("articleId", "tagName");


--
-- Name: locator_1 next_locator_1_pkey; Type: CONSTRAINT; Schema: snapshots_past; Owner: -
--

ALTER TABLE ONLY snapshots_past.locator_1
    ADD CONSTRAINT next_locator_1_pkey PRIMARY KEY ("$key", "$digest");


--
-- Name: locator_2 next_locator_2_pkey; Type: CONSTRAINT; Schema: snapshots_past; Owner: -
--

ALTER TABLE ONLY snapshots_past.locator_2
    ADD CONSTRAINT next_locator_2_pkey PRIMARY KEY ("$key", "$digest");


--
-- Name: locator_3 next_locator_3_pkey; Type: CONSTRAINT; Schema: snapshots_past; Owner: -
--

ALTER TABLE ONLY snapshots_past.locator_3
    ADD CONSTRAINT next_locator_3_pkey PRIMARY KEY ("$key", "$digest");


--
-- Name: locator_4 next_locator_4_pkey; Type: CONSTRAINT; Schema: snapshots_past; Owner: -
--

ALTER TABLE ONLY snapshots_past.locator_4
    ADD CONSTRAINT next_locator_4_pkey PRIMARY KEY ("$key", "$digest");


--
-- Name: locator_5 next_locator_5_pkey; Type: CONSTRAINT; Schema: snapshots_past; Owner: -
--

ALTER TABLE ONLY snapshots_past.locator_5
    ADD CONSTRAINT next_locator_5_pkey PRIMARY KEY ("$key", "$digest");


--
-- Name: t1_article t1_article_pkey; Type: CONSTRAINT; Schema: snapshots_release_31; Owner: -
--

ALTER TABLE ONLY snapshots_release_31.t1_article
    ADD CONSTRAINT t1_article_pkey PRIMARY KEY (id);


--
-- Name: t2_section t2_section_pkey; Type: CONSTRAINT; Schema: snapshots_release_31; Owner: -
--

ALTER TABLE ONLY snapshots_release_31.t2_section
    ADD CONSTRAINT t2_section_pkey PRIMARY KEY (id);


--
-- Name: t3_setting t3_setting_pkey; Type: CONSTRAINT; Schema: snapshots_release_31; Owner: -
--

ALTER TABLE ONLY snapshots_release_31.t3_setting
    ADD CONSTRAINT t3_setting_pkey PRIMARY KEY (scope, name);


--
-- Name: t4_tag t4_tag_pkey; Type: CONSTRAINT; Schema: snapshots_release_31; Owner: -
--

ALTER TABLE ONLY snapshots_release_31.t4_tag
    ADD CONSTRAINT t4_tag_pkey PRIMARY KEY (name);


--
-- Name: t5_article_tags_tag t5_article_tags_tag_pkey; Type: CONSTRAINT; Schema: snapshots_release_31; Owner: -
--

ALTER TABLE ONLY snapshots_release_31.t5_article_tags_tag
    ADD CONSTRAINT t5_article_tags_tag_pkey PRIMARY KEY ("articleId", "tagName");


--
-- Name: IDX_9b7dd28292e2799512cd70bfd8; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX "IDX_9b7dd28292e2799512cd70bfd8" ON public.article_tags_tag USING btree ("articleId");


--
-- Name: IDX_f66ad18709a388acf568a52872; Type: INDEX; Schema: public; Owner: -
--

CREATE INDEX "IDX_f66ad18709a388acf568a52872" ON public.article_tags_tag USING btree ("tagName");


--
-- Name: commit_committed_at_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX commit_committed_at_idx ON snapshots.commit USING btree (committed_at);


--
-- Name: commit_seq_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX commit_seq_id_idx ON snapshots.commit USING btree (seq) INCLUDE (id) WHERE ((seq - id) > 64);


--
-- Name: content_table_schema_name_table_name_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE UNIQUE INDEX content_table_schema_name_table_name_idx ON snapshots.content_table USING btree (schema_name, table_name) WHERE active;


--
-- Name: feed_commit_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX feed_commit_id_idx ON snapshots.feed_commit USING btree (id) WHERE has_gap;


--
-- Name: feed_commit_seq_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX feed_commit_seq_idx ON snapshots.feed_commit USING btree (seq) WHERE (seq IS NOT NULL);


--
-- Name: feed_record_commit_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX feed_record_commit_id_idx ON snapshots.feed_record USING btree (commit_id) WHERE (action IS NULL);


--
-- Name: feed_record_commit_id_idx1; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX feed_record_commit_id_idx1 ON snapshots.feed_record USING btree (commit_id) WHERE is_erased;


--
-- Name: feed_record_table_id_key_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX feed_record_table_id_key_idx ON snapshots.feed_record USING btree (table_id, key) WHERE only_unstaged;


--
-- Name: overlay_record_overlay_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX overlay_record_overlay_id_idx ON snapshots.overlay_record USING btree (overlay_id);


--
-- Name: publication_commit_id_table_id_key_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX publication_commit_id_table_id_key_idx ON snapshots.publication USING btree (commit_id, table_id, key) WHERE ((commit_id <> 0) AND changed);


--
-- Name: publication_tick_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX publication_tick_idx ON snapshots.publication USING btree (tick) WHERE (tick > 0);


--
-- Name: revision_hashtext_tick_key_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX revision_hashtext_tick_key_idx ON snapshots.revision USING btree (hashtext((author ->> 'id'::text)), tick, key) WHERE (author IS NOT NULL);


--
-- Name: revision_table_id_key_version_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE UNIQUE INDEX revision_table_id_key_version_idx ON snapshots.revision USING btree (table_id, key, version) WHERE (action <> 'MODIFIED'::text);


--
-- Name: revision_table_id_tick_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX revision_table_id_tick_idx ON snapshots.revision USING btree (table_id, tick) WHERE (NOT alive);


--
-- Name: revision_table_id_tick_key_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX revision_table_id_tick_key_idx ON snapshots.revision USING btree (table_id, tick, key) WHERE (commit_id <> 0);


--
-- Name: schedule_batch_id_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX schedule_batch_id_id_idx ON snapshots.schedule USING btree (batch_id, id) WHERE (batch_id IS NOT NULL);


--
-- Name: schedule_run_at_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX schedule_run_at_idx ON snapshots.schedule USING btree (run_at) WHERE (state = 'pending'::text);


--
-- Name: schedule_table_id_key_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX schedule_table_id_key_id_idx ON snapshots.schedule USING btree (table_id, key, id);


--
-- Name: snapshot_commit_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX snapshot_commit_id_idx ON snapshots.snapshot USING btree (commit_id) WHERE pinned;


--
-- Name: snapshot_item_table_id_key_snapshot_id_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX snapshot_item_table_id_key_snapshot_id_idx ON snapshots.snapshot_item USING btree (table_id, key, snapshot_id);


--
-- Name: snapshot_item_table_id_key_tick_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX snapshot_item_table_id_key_tick_idx ON snapshots.snapshot_item USING btree (table_id, key, tick) WHERE covers;


--
-- Name: snapshot_publication_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE UNIQUE INDEX snapshot_publication_idx ON snapshots.snapshot USING btree (publication) WHERE (publication IS NOT NULL);


--
-- Name: copy_1_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "copy_1_$key_idx" ON snapshots_live.t1_article USING btree ("$key");


--
-- Name: copy_2_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "copy_2_$key_idx" ON snapshots_live.t2_section USING btree ("$key");


--
-- Name: copy_4_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "copy_4_$key_idx" ON snapshots_live.t4_tag USING btree ("$key");


--
-- Name: copy_5_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "copy_5_$key_idx" ON snapshots_live.t5_article_tags_tag USING btree ("$key");


--
-- Name: for_02b205fde350b176_46af459b; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX for_02b205fde350b176_46af459b ON snapshots_live.t1_article USING btree (title);


--
-- Name: for_10379fe777f4f3bd_3a0dabd0; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE INDEX for_10379fe777f4f3bd_3a0dabd0 ON snapshots_live.t5_article_tags_tag USING btree ("tagName");


--
-- Name: for_1d20bd2cd1885233_8f5d8fb6; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE INDEX for_1d20bd2cd1885233_8f5d8fb6 ON snapshots_live.t5_article_tags_tag USING btree ("articleId");


--
-- Name: for_1f7f5b0a33cb78cd_78bff387; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_1f7f5b0a33cb78cd_78bff387 ON snapshots_past.locator_1 USING btree (id);


--
-- Name: for_1f7f5b0a33cb78cd_daa28449; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_1f7f5b0a33cb78cd_daa28449 ON snapshots_past.locator_2 USING btree (id);


--
-- Name: for_57ae3195e0070d89_cb5bac33; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_57ae3195e0070d89_cb5bac33 ON snapshots_past.locator_5 USING btree ("articleId", "tagName");


--
-- Name: for_ae69c0950bbdf7c7_55e6bf0c; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_ae69c0950bbdf7c7_55e6bf0c ON snapshots_past.locator_4 USING btree (name);


--
-- Name: for_be91550c049c5e60_fe92f070; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_be91550c049c5e60_fe92f070 ON snapshots_past.locator_2 USING btree ("articleId");


--
-- Name: for_cebfe5713d1b1f48_46f2b1e4; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_cebfe5713d1b1f48_46f2b1e4 ON snapshots_past.locator_3 USING btree (scope, name);


--
-- Name: for_f3d76e6d3bc87196_350cd45b; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_f3d76e6d3bc87196_350cd45b ON snapshots_past.locator_5 USING btree ("tagName");


--
-- Name: for_fbce292d85b5a9a1_b8a580b4; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX for_fbce292d85b5a9a1_b8a580b4 ON snapshots_past.locator_1 USING btree (title);


--
-- Name: for_02b205fde350b176_cbee59ac; Type: INDEX; Schema: snapshots_release_31; Owner: -
--

CREATE UNIQUE INDEX for_02b205fde350b176_cbee59ac ON snapshots_release_31.t1_article USING btree (title);


--
-- Name: for_10379fe777f4f3bd_a7acc3e6; Type: INDEX; Schema: snapshots_release_31; Owner: -
--

CREATE INDEX for_10379fe777f4f3bd_a7acc3e6 ON snapshots_release_31.t5_article_tags_tag USING btree ("tagName");


--
-- Name: for_1d20bd2cd1885233_cf5aaf4e; Type: INDEX; Schema: snapshots_release_31; Owner: -
--

CREATE INDEX for_1d20bd2cd1885233_cf5aaf4e ON snapshots_release_31.t5_article_tags_tag USING btree ("articleId");


--
-- Name: article snapshots_capture_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_delete AFTER DELETE ON public.article REFERENCING OLD TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_1();

ALTER TABLE public.article ENABLE ALWAYS TRIGGER snapshots_capture_delete;


--
-- Name: article_tags_tag snapshots_capture_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_delete AFTER DELETE ON public.article_tags_tag REFERENCING OLD TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_5();

ALTER TABLE public.article_tags_tag ENABLE ALWAYS TRIGGER snapshots_capture_delete;


--
-- Name: section snapshots_capture_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_delete AFTER DELETE ON public.section REFERENCING OLD TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_2();

ALTER TABLE public.section ENABLE ALWAYS TRIGGER snapshots_capture_delete;


--
-- Name: setting snapshots_capture_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_delete AFTER DELETE ON public.setting REFERENCING OLD TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_3();

ALTER TABLE public.setting ENABLE ALWAYS TRIGGER snapshots_capture_delete;


--
-- Name: tag snapshots_capture_delete; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_delete AFTER DELETE ON public.tag REFERENCING OLD TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_4();

ALTER TABLE public.tag ENABLE ALWAYS TRIGGER snapshots_capture_delete;


--
-- Name: article snapshots_capture_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_insert AFTER INSERT ON public.article REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_1();

ALTER TABLE public.article ENABLE ALWAYS TRIGGER snapshots_capture_insert;


--
-- Name: article_tags_tag snapshots_capture_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_insert AFTER INSERT ON public.article_tags_tag REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_5();

ALTER TABLE public.article_tags_tag ENABLE ALWAYS TRIGGER snapshots_capture_insert;


--
-- Name: section snapshots_capture_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_insert AFTER INSERT ON public.section REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_2();

ALTER TABLE public.section ENABLE ALWAYS TRIGGER snapshots_capture_insert;


--
-- Name: setting snapshots_capture_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_insert AFTER INSERT ON public.setting REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_3();

ALTER TABLE public.setting ENABLE ALWAYS TRIGGER snapshots_capture_insert;


--
-- Name: tag snapshots_capture_insert; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_insert AFTER INSERT ON public.tag REFERENCING NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_4();

ALTER TABLE public.tag ENABLE ALWAYS TRIGGER snapshots_capture_insert;


--
-- Name: article snapshots_capture_truncate; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_truncate AFTER TRUNCATE ON public.article FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_1();

ALTER TABLE public.article ENABLE ALWAYS TRIGGER snapshots_capture_truncate;


--
-- Name: article_tags_tag snapshots_capture_truncate; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_truncate AFTER TRUNCATE ON public.article_tags_tag FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_5();

ALTER TABLE public.article_tags_tag ENABLE ALWAYS TRIGGER snapshots_capture_truncate;


--
-- Name: section snapshots_capture_truncate; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_truncate AFTER TRUNCATE ON public.section FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_2();

ALTER TABLE public.section ENABLE ALWAYS TRIGGER snapshots_capture_truncate;


--
-- Name: setting snapshots_capture_truncate; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_truncate AFTER TRUNCATE ON public.setting FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_3();

ALTER TABLE public.setting ENABLE ALWAYS TRIGGER snapshots_capture_truncate;


--
-- Name: tag snapshots_capture_truncate; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_truncate AFTER TRUNCATE ON public.tag FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_4();

ALTER TABLE public.tag ENABLE ALWAYS TRIGGER snapshots_capture_truncate;


--
-- Name: article snapshots_capture_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_update AFTER UPDATE ON public.article REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_1();

ALTER TABLE public.article ENABLE ALWAYS TRIGGER snapshots_capture_update;


--
-- Name: article_tags_tag snapshots_capture_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_update AFTER UPDATE ON public.article_tags_tag REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_5();

ALTER TABLE public.article_tags_tag ENABLE ALWAYS TRIGGER snapshots_capture_update;


--
-- Name: section snapshots_capture_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_update AFTER UPDATE ON public.section REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_2();

ALTER TABLE public.section ENABLE ALWAYS TRIGGER snapshots_capture_update;


--
-- Name: setting snapshots_capture_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_update AFTER UPDATE ON public.setting REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_3();

ALTER TABLE public.setting ENABLE ALWAYS TRIGGER snapshots_capture_update;


--
-- Name: tag snapshots_capture_update; Type: TRIGGER; Schema: public; Owner: -
--

CREATE TRIGGER snapshots_capture_update AFTER UPDATE ON public.tag REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows FOR EACH STATEMENT EXECUTE FUNCTION snapshots.capture_4();

ALTER TABLE public.tag ENABLE ALWAYS TRIGGER snapshots_capture_update;


--
-- Name: choice seal; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.choice DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (((current_setting('nestjs_snapshots.snapshots_seal'::text, true) IS DISTINCT FROM 'queued'::text) AND snapshots.queue_seal())) EXECUTE FUNCTION snapshots.seal();

ALTER TABLE snapshots.choice ENABLE ALWAYS TRIGGER seal;


--
-- Name: feed_commit seal; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.feed_commit DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION snapshots.seal_feed();

ALTER TABLE snapshots.feed_commit ENABLE ALWAYS TRIGGER seal;


--
-- Name: publication seal; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.publication DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (((current_setting('nestjs_snapshots.snapshots_seal'::text, true) IS DISTINCT FROM 'queued'::text) AND snapshots.queue_seal())) EXECUTE FUNCTION snapshots.seal();

ALTER TABLE snapshots.publication ENABLE ALWAYS TRIGGER seal;


--
-- Name: release seal; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.release DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (((current_setting('nestjs_snapshots.snapshots_seal'::text, true) IS DISTINCT FROM 'queued'::text) AND snapshots.queue_seal())) EXECUTE FUNCTION snapshots.seal();

ALTER TABLE snapshots.release ENABLE ALWAYS TRIGGER seal;


--
-- Name: revision seal; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.revision DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (((current_setting('nestjs_snapshots.snapshots_seal'::text, true) IS DISTINCT FROM 'queued'::text) AND snapshots.queue_seal())) EXECUTE FUNCTION snapshots.seal();

ALTER TABLE snapshots.revision ENABLE ALWAYS TRIGGER seal;


--
-- Name: snapshot seal; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE CONSTRAINT TRIGGER seal AFTER INSERT ON snapshots.snapshot DEFERRABLE INITIALLY DEFERRED FOR EACH ROW WHEN (((current_setting('nestjs_snapshots.snapshots_seal'::text, true) IS DISTINCT FROM 'queued'::text) AND snapshots.queue_seal())) EXECUTE FUNCTION snapshots.seal();

ALTER TABLE snapshots.snapshot ENABLE ALWAYS TRIGGER seal;


--
-- Name: release share_copy; Type: TRIGGER; Schema: snapshots; Owner: -
--

CREATE TRIGGER share_copy AFTER UPDATE OF copied, released_at ON snapshots.release FOR EACH ROW WHEN ((new.copied AND ((NOT old.copied) OR (old.released_at IS NULL)))) EXECUTE FUNCTION snapshots.share_copy();


--
-- Name: section FK_2dbcc5bacda96ec5555ec5b8e00; Type: FK CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.section
    ADD CONSTRAINT "FK_2dbcc5bacda96ec5555ec5b8e00" FOREIGN KEY ("articleId") REFERENCES public.article(id) ON DELETE CASCADE;


--
-- Name: article_tags_tag FK_9b7dd28292e2799512cd70bfd81; Type: FK CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.article_tags_tag
    ADD CONSTRAINT "FK_9b7dd28292e2799512cd70bfd81" FOREIGN KEY ("articleId") REFERENCES public.article(id) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: article_tags_tag FK_f66ad18709a388acf568a528722; Type: FK CONSTRAINT; Schema: public; Owner: -
--

ALTER TABLE ONLY public.article_tags_tag
    ADD CONSTRAINT "FK_f66ad18709a388acf568a528722" FOREIGN KEY ("tagName") REFERENCES public.tag(name) ON UPDATE CASCADE ON DELETE CASCADE;


--
-- Name: content_column content_column_table_id_fkey; Type: FK CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.content_column
    ADD CONSTRAINT content_column_table_id_fkey FOREIGN KEY (table_id) REFERENCES snapshots.content_table(id) ON DELETE CASCADE;


--
-- Name: ownership ownership_owned_table_fkey; Type: FK CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.ownership
    ADD CONSTRAINT ownership_owned_table_fkey FOREIGN KEY (owned_table) REFERENCES snapshots.content_table(id) ON DELETE CASCADE;


--
-- Name: ownership ownership_owner_table_fkey; Type: FK CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.ownership
    ADD CONSTRAINT ownership_owner_table_fkey FOREIGN KEY (owner_table) REFERENCES snapshots.content_table(id) ON DELETE CASCADE;


--
-- PostgreSQL database dump complete
--
