--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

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
-- Name: snapshots_release_26; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA snapshots_release_26;


--
-- Name: article_kind_enum; Type: TYPE; Schema: public; Owner: -
--

CREATE TYPE public.article_kind_enum AS ENUM (
    'news',
    'essay'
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
	is_cut boolean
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
-- Name: node; Type: TYPE; Schema: snapshots; Owner: -
--

CREATE TYPE snapshots.node AS (
	table_id integer,
	key text COLLATE pg_catalog."C",
	tick bigint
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
	is_cut boolean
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
-- Name: row_2; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_2 AS (
	id integer,
	text text,
	"deletedAt" timestamp with time zone,
	"articleId" integer
);


--
-- Name: row_3; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_3 AS (
	scope text,
	name text,
	value text
);


--
-- Name: row_4; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_4 AS (
	name text
);


--
-- Name: row_5; Type: TYPE; Schema: snapshots_past; Owner: -
--

CREATE TYPE snapshots_past.row_5 AS (
	"articleId" integer,
	"tagName" text
);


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
    data jsonb NOT NULL
);


--
-- Name: action_of(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.action_of(r snapshots.revision) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN NOT "snapshots".is_link(r.table_id) THEN r.action WHEN r.alive THEN 'ADDED' ELSE 'REMOVED' END
$$;


--
-- Name: activity(integer[], text[], bigint[], bigint[], boolean, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.activity(tables integer[], keys text[], after_ticks bigint[], last_ticks bigint[], pending boolean, from_cut bigint, to_cut bigint) RETURNS TABLE(place bigint, tick bigint, action text, author jsonb, created_at timestamp with time zone, snapshot jsonb, ends jsonb)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN QUERY
    SELECT g.place, e.* FROM unnest(tables, keys, after_ticks, last_ticks) WITH ORDINALITY g(table_id, key, after, last, place),
      LATERAL (SELECT coalesce(CASE WHEN pending THEN "snapshots".last_match(g.table_id, g.key, g.after) ELSE g.after END, -1) AS tick OFFSET 0) since,
      LATERAL (
        SELECT r.tick, "snapshots".action_of(r), r.author, "snapshots".time_of(r.table_id, r.commit_id),
          "snapshots".snapshot_of(r.table_id, r.key, r.tick),
          CASE WHEN "snapshots".is_link(r.table_id) THEN "snapshots".link_ends(r.table_id, r.data) END
        FROM "snapshots".revision r
        WHERE r.table_id = g.table_id AND r.key = g.key AND r.tick <= coalesce(g.last, CASE WHEN pending THEN 9223372036854775807 END)
          -- A pending link always has its entry, even if it was only taken off live with its owner.
          AND r.tick > CASE WHEN pending AND "snapshots".is_link(g.table_id) THEN g.last - 1 ELSE since.tick END
        UNION ALL
        SELECT p.tick, CASE WHEN p.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END, p.author,
          "snapshots".time_of(p.table_id, p.commit_id), (
            SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message)
            FROM "snapshots".snapshot s WHERE s.publication = p.tick), NULL
        FROM "snapshots".publication p
        WHERE p.table_id = g.table_id AND p.key = g.key AND NOT "snapshots".is_link(g.table_id)
          AND CASE WHEN pending THEN g.after IS NULL AND p.tick = since.tick
            ELSE p.request IS NOT NULL AND coalesce((SELECT c.seq FROM "snapshots".commit c WHERE c.id = p.commit_id), 9223372036854775807)
              BETWEEN from_cut + (from_cut < 9223372036854775807)::integer AND to_cut END
      ) e
    ORDER BY e.tick, g.place;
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
    warnings text[] DEFAULT '{}'::text[] NOT NULL
);


--
-- Name: adopt_column(snapshots.content_table, record); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.adopt_column(t snapshots.content_table, c record) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE value text;
BEGIN
  EXECUTE format('SELECT (%s)::%s::text', CASE WHEN c.missing IS NOT NULL AND NOT c.is_array THEN quote_literal(c.missing)
    WHEN c.default_sql ~ '^(''|-?[0-9]|true$|false$|ARRAY)' THEN c.default_sql ELSE 'NULL' END, c.type) INTO value;
  UPDATE "snapshots".content_table SET fill = fill || jsonb_build_object(c.name, value) WHERE id = t.id;
  EXECUTE format('UPDATE "snapshots".revision r SET data = r.data || jsonb_build_object($1, d.%1$I::text)
    FROM %2$s d, "snapshots".head($2, %3$s) h
    WHERE d.%1$I::text IS DISTINCT FROM $3 AND NOT h.data ? $1 AND (r.table_id, r.key, r.tick) = ($2, h.key, h.tick)',
    c.name, "snapshots".draft_name(t), "snapshots".key_sql("snapshots".each('d.%I::text COLLATE "C"', t.key_columns)))
  USING c.name, t.id, value;
  -- Walks read revisions as they are stored, so a column that they follow is filled in all of them.
  IF value IS NOT NULL AND (c.name = t.kind_column OR EXISTS (SELECT FROM "snapshots".ownership o
      WHERE o.owned_table = t.id AND (c.name = ANY (o.owned_columns) OR o.owned_match ? c.name)
        OR o.owner_table = t.id AND (c.name = ANY (o.owner_columns) OR o.owner_match ? c.name))) THEN
    UPDATE "snapshots".revision r SET data = r.data || jsonb_build_object(c.name, value) WHERE r.table_id = t.id AND NOT r.data ? c.name;
  END IF;
END $_$;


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
    AS $_$
DECLARE
  t "snapshots".content_table;
  published text; incoming text; index_name text;
BEGIN
  FOR t IN
    SELECT * FROM "snapshots".content_table c WHERE c.staged AND c.active AND c.id IN (
      SELECT p.table_id FROM "snapshots".publication p WHERE p.tick = at_tick AND p.tick > 0 AND p.changed)
  LOOP
    published := format('(SELECT p.key, p.revision FROM "snapshots".publication p
      WHERE p.tick = $1 AND p.tick > 0 AND p.changed AND p.table_id + 0 = %s) p', t.id);
    incoming := format('SELECT %s, r.key AS "$key" FROM %s, "snapshots".revision_at(%s, p.key, p.revision) r',
      "snapshots".row_sql(t), published, t.id);
    EXECUTE format('DELETE FROM "snapshots_live".%I WHERE "$key" = ANY (ARRAY(SELECT p.key FROM %s))', t.copy_name, published)
      USING at_tick;
    BEGIN
      EXECUTE format('INSERT INTO "snapshots_live".%I %s', t.copy_name, incoming) USING at_tick;
    EXCEPTION WHEN unique_violation THEN
      GET STACKED DIAGNOSTICS index_name = CONSTRAINT_NAME;
      PERFORM "snapshots".fail_unique(t.id, format('"snapshots_live".%I', index_name)::regclass,
        format('SELECT * FROM "snapshots_live".%I UNION ALL %s', t.copy_name, incoming), 'on live', at_tick);
    END;
  END LOOP;
END $_$;


--
-- Name: apply_plan(snapshots.step[], boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.apply_plan(plan snapshots.step[], dry_run boolean) RETURNS void
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    SET enable_seqscan TO 'on'
    SET enable_bitmapscan TO 'on'
    AS $$
DECLARE
  state text; schema_name text; table_name text; rule text; column_name text; reason text;
BEGIN
  IF plan = '{}' THEN RETURN; END IF;
  BEGIN
    PERFORM "snapshots".check_deletes(plan);
    BEGIN
      PERFORM "snapshots".write_plan(plan);
    EXCEPTION WHEN unique_violation THEN
      PERFORM "snapshots".park(plan);
      PERFORM "snapshots".write_plan("snapshots".vacate_first(plan));
    END;
    PERFORM "snapshots".check_deferred(plan);
    -- A dry run does the work and undoes it, so it fails where the real one would.
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION
    WHEN SQLSTATE 'SN001' THEN NULL;
    WHEN integrity_constraint_violation OR data_exception THEN
      GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, schema_name = SCHEMA_NAME, table_name = TABLE_NAME,
        rule = CONSTRAINT_NAME, column_name = COLUMN_NAME, reason = MESSAGE_TEXT;
      PERFORM "snapshots".explain_refusal(plan, state,
        CASE WHEN table_name <> '' THEN to_regclass(format('%I.%I', schema_name, table_name)) END, rule, column_name, reason);
  END;
END $$;


--
-- Name: attach(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.attach(t snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE target record;
BEGIN
  PERFORM "snapshots".build_capture(t);
  FOR target IN
    SELECT p::regclass AS relation, 'snapshots_capture_' || lower(e.event) AS name, e.*
    FROM "snapshots".partitions_of("snapshots".draft_name(t)::regclass) p, (VALUES
      ('INSERT', 'REFERENCING NEW TABLE AS changed_rows'), ('UPDATE', 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS changed_rows'),
      ('DELETE', 'REFERENCING OLD TABLE AS changed_rows'), ('TRUNCATE', '')) e(event, transition)
  LOOP
    EXECUTE format('CREATE OR REPLACE TRIGGER %I AFTER %s ON %s %s FOR EACH STATEMENT EXECUTE FUNCTION "snapshots".%I()',
      target.name, target.event, target.relation, target.transition, 'capture_' || t.id);
    -- ALWAYS: bulk loads often run with session_replication_role = replica.
    EXECUTE format('ALTER TABLE ONLY %s ENABLE ALWAYS TRIGGER %I', target.relation, target.name);
  END LOOP;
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
DECLARE r "snapshots".release;
BEGIN
  SELECT * INTO r FROM "snapshots".release WHERE id = release_id AND NOT copied FOR UPDATE;
  IF NOT FOUND THEN RETURN NULL; END IF;
  IF "snapshots".release_cut(r) IS NULL THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('Release %s was made in this transaction, so its content is not '
      'settled yet. Copy it after the commit, or create it with copy: true.', r.number));
  END IF;
  PERFORM "snapshots".settle();
  EXECUTE format('CREATE SCHEMA %I', "snapshots".release_schema(r.id));
  RETURN (SELECT coalesce(jsonb_agg(jsonb_build_object('type', t.type, 'name', format('%I.%I', "snapshots".release_schema(r.id), t.copy_name),
      'select', format('SELECT %s %s', "snapshots".row_sql(t), "snapshots".rows_at_sql(t.id, r.live, "snapshots".release_cut(r))))), '[]')
    FROM "snapshots".content_table t WHERE t.active);
END $$;


--
-- Name: begin_erasing(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.begin_erasing(t snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".lock_pruning(true);
  IF t.active THEN EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name(t)); END IF;
  PERFORM "snapshots".lock_live();
  PERFORM FROM "snapshots".release FOR SHARE;
END $$;


--
-- Name: build_capture(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_capture(t snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  relation oid := "snapshots".draft_name(t)::regclass;
  updated text := "snapshots".rows_sql(t, relation, '{old_rows,changed_rows}');
BEGIN
  EXECUTE format('CREATE OR REPLACE FUNCTION "snapshots".%I(v_key text, v_data jsonb) RETURNS jsonb LANGUAGE plpgsql AS %L',
    'locate_' || t.id, format('BEGIN
      INSERT INTO %s SELECT %s FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END', "snapshots".locator_name(t.id), "snapshots".locator_row_sql(t)));
  EXECUTE format('CREATE OR REPLACE FUNCTION "snapshots".%I() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER %s
    SET enable_seqscan = off SET enable_hashagg = off SET plan_cache_mode = force_generic_plan AS %L', 'capture_' || t.id, "snapshots".settings_sql(relation),
    format($body$
    DECLARE
      v_tag jsonb := "snapshots".write_tag();
      v_tick bigint := nextval('"snapshots".clock');
      v_commit bigint := "snapshots".commit_id(v_tick);
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table "snapshots".content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '%1$s' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> %7$s OR NOT "snapshots".kept_shape('%7$s'::regclass, %2$L) THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_relation) = %2$L THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := "snapshots".content(%1$s);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass("snapshots".draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := "snapshots".swap_settings('{UTC,"ISO, MDY",iso_8601,1,hex}');
        EXECUTE "snapshots".capture_sql(v_table, "snapshots".rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM "snapshots".swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, %1$s, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN "snapshots".locate_%1$s(c.key, c.data) ELSE c.data END FROM (%6$s) c;
        RETURN NULL;
      ELSE
        IF TG_OP = 'UPDATE' THEN %3$s INTO v_relocated, v_keys;
        ELSE %4$s INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN %5$s; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(%1$s, v_keys, v_tag); END IF;
      RETURN NULL;
    END $body$, t.id, "snapshots".shape(relation), "snapshots".capture_sql(t, updated, 'v_tick', 'v_commit', 'v_author', 'v_has_mode'),
    "snapshots".capture_sql(t, "snapshots".rows_sql(t, relation, '{changed_rows}'), 'v_tick', 'v_commit', 'v_author', 'v_has_mode'),
    "snapshots".locate_sql(t, 'v_relocated', 'v_tick'), "snapshots".changes_sql(t, updated), relation));
END $_$;


--
-- Name: build_copy(snapshots.content_table, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_copy(t snapshots.content_table, schema_name text, live boolean, cut bigint) RETURNS text[]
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
  copy text := format('%I.%I', schema_name, t.copy_name);
  source text := "snapshots".rows_at_sql(t.id, live, cut);
  warnings text[] := '{}';
  i record;
BEGIN
  EXECUTE format('DROP TABLE IF EXISTS %s', copy);
  BEGIN
    EXECUTE format('CREATE TABLE %s AS SELECT %s, r.key AS "$key" %s', copy, "snapshots".row_sql(t), source);
  EXCEPTION WHEN SQLSTATE 'SN000' THEN
    -- Published values that do not fit a column's new type stay readable, as text.
    EXECUTE format('CREATE TABLE %s AS SELECT %s, r.key AS "$key" %s', copy, (
      SELECT string_agg(format('%s AS %I', CASE WHEN c.fits THEN "snapshots".value_sql(t, c)
        ELSE "snapshots".text_sql(t, c.name) END, c.name), ', ' ORDER BY c.ordinal)
      FROM "snapshots".current_columns(t.id) c), source);
  END;
  IF cut = 9223372036854775807 THEN EXECUTE format('CREATE UNIQUE INDEX ON %s ("$key")', copy); END IF;
  FOR i IN SELECT * FROM "snapshots".indexes_of(t) LOOP
    IF NOT i.is_independent THEN
      warnings := warnings || format('Live has no copy of the index %s, because it uses a function or type '
        'that a migration of yours could then not drop.', i.name);
      CONTINUE;
    END IF;
    BEGIN
      EXECUTE CASE WHEN i.is_primary
        THEN format('ALTER TABLE %s ADD PRIMARY KEY %s', copy, substr(i.definition, length(' USING btree ')))
        ELSE format('CREATE %s INDEX ON %s %s', CASE WHEN i.is_unique THEN 'UNIQUE' END, copy, i.definition) END;
    EXCEPTION WHEN integrity_constraint_violation OR syntax_error_or_access_rule_violation OR data_exception THEN
      warnings := warnings || format('Live has no copy of the index %s: %s. Publish the records that it '
        'concerns, then run "nestjs-snapshots doctor --repair".', i.name, SQLERRM);
    END;
  END LOOP;
  EXECUTE format('ANALYZE %s', copy);
  RETURN warnings;
END $_$;


--
-- Name: build_flags(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_flags() RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE f record;
BEGIN
  FOR f IN
    SELECT 'is_staged' AS name, format('SELECT table_id <> ALL (%L::integer[])',
      ARRAY(SELECT id FROM "snapshots".content_table WHERE NOT staged)) AS body
    UNION ALL
    SELECT 'is_link', format('SELECT table_id = ANY (%L::integer[])',
      ARRAY(SELECT id FROM "snapshots".content_table WHERE is_link))
    UNION ALL
    SELECT 'is_owner', format('SELECT table_id = ANY (%L::integer[])', ARRAY(SELECT DISTINCT owner_table FROM "snapshots".ownership))
  LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION "snapshots".%I(table_id integer) RETURNS boolean
      LANGUAGE sql IMMUTABLE AS %L', f.name, f.body);
  END LOOP;
  -- A record's type and title, with no lookup in the registry.
  EXECUTE format('CREATE OR REPLACE FUNCTION "snapshots".naming(table_id integer, data jsonb) RETURNS text[]
    LANGUAGE plpgsql IMMUTABLE AS %L', format('BEGIN %s RETURN NULL; END', (
      SELECT string_agg(format('IF table_id = %s THEN RETURN ARRAY[coalesce(%L::jsonb ->> (data ->> %L::text), %L), data ->> %L::text]; END IF;',
        t.id, t.kinds, t.kind_column, t.type, t.title_column), ' ') FROM "snapshots".content_table t)));
END $$;


--
-- Name: build_locator(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_locator(t snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  locator text := "snapshots".locator_name(t.id);
  names text[];
BEGIN
  names := ARRAY(SELECT unnest(l.names) FROM "snapshots".lookups(t) l);
  UPDATE "snapshots".content_column c SET located = c.name = ANY (names) WHERE c.table_id = t.id;
  EXECUTE format('DROP TABLE IF EXISTS %s', locator);
  EXECUTE format('CREATE TABLE %s AS SELECT DISTINCT ON (1, 2) %s FROM "snapshots".revision r WHERE r.table_id = %s',
    locator, "snapshots".locator_row_sql(t), t.id);
  EXECUTE format('CREATE UNIQUE INDEX ON %s ("$key", "$digest")', locator);
  FOR names IN SELECT l.names FROM "snapshots".lookups(t) l LOOP
    PERFORM "snapshots".index_locator(t, names);
  END LOOP;
  EXECUTE format('ANALYZE %s', locator);
END $_$;


--
-- Name: build_past(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_past(t snapshots.content_table) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE outputs text; list text;
BEGIN
  SELECT string_agg(format('%I %s%s', c.name, c.read_type, c.collated), ', ' ORDER BY c.ordinal),
    string_agg(CASE WHEN c.located AND c.fits AND c.labels IS NULL THEN format('l.%I', c.name)
      ELSE "snapshots".value_sql(t, c) END, ', ' ORDER BY c.ordinal)
  INTO outputs, list FROM "snapshots".current_columns(t.id) c;
  EXECUTE format('DROP TYPE IF EXISTS "snapshots_past".%I CASCADE', 'row_' || t.id);
  EXECUTE format('CREATE TYPE "snapshots_past".%I AS (%s)', 'row_' || t.id, outputs);
  EXECUTE format('CREATE FUNCTION "snapshots_past".%I(boolean, bigint, pg_lsn) RETURNS SETOF "snapshots_past".%I
    LANGUAGE sql STABLE AS %L', t.copy_name, 'row_' || t.id,
    format('SELECT %s FROM %s l, "snapshots".state(%s, l."$key", $1, $2) r
      WHERE CASE WHEN r.present THEN md5(%s::text)::uuid = l."$digest" END
        AND ($3 IS NULL OR (SELECT "snapshots".readable($1, $2, $3)))',
      list, "snapshots".locator_name(t.id), t.id, "snapshots".located_sql(t)));
  EXECUTE format('CREATE FUNCTION "snapshots_past".%I(jsonb) RETURNS SETOF "snapshots_past".%I LANGUAGE sql STABLE AS %L',
    'typed_' || t.id, 'row_' || t.id, format('SELECT %s FROM (SELECT $1 AS data) r', "snapshots".row_sql(t)));
END $_$;


--
-- Name: build_steps(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.build_steps() RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE f record;
BEGIN
  FOR f IN
    SELECT 'maybe_owned' AS name, string_agg("snapshots".step_sql(o, o.owner_table, o.owner_columns, o.owner_match,
      o.owned_table, o.owned_columns, o.owned_match), ' UNION ALL ' ORDER BY o.id) AS body FROM "snapshots".ownership o
    UNION ALL
    SELECT 'maybe_owners', string_agg("snapshots".step_sql(o, o.owned_table, o.owned_columns, o.owned_match,
      o.owner_table, o.owner_columns, o.owner_match), ' UNION ALL ' ORDER BY o.id) FROM "snapshots".ownership o
  LOOP
    EXECUTE format('CREATE OR REPLACE FUNCTION "snapshots".%I(of_table integer, of_data jsonb)
      RETURNS TABLE (table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
      LANGUAGE sql STABLE AS %L', f.name, coalesce(f.body, 'SELECT 0, NULL::text, NULL::jsonb, 0, false WHERE false'));
  END LOOP;
END $$;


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
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table "snapshots".content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '1' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16398 OR NOT "snapshots".kept_shape('16398'::regclass, 'public.article{"id integer","title text","kind public.article_kind_enum","meta jsonb","due timestamp with time zone","secret text"}') THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_relation) = 'public.article{"id integer","title text","kind public.article_kind_enum","meta jsonb","due timestamp with time zone","secret text"}' THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := "snapshots".content(1);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass("snapshots".draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := "snapshots".swap_settings('{UTC,"ISO, MDY",iso_8601,1,hex}');
        EXECUTE "snapshots".capture_sql(v_table, "snapshots".rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM "snapshots".swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, 1, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN "snapshots".locate_1(c.key, c.data) ELSE c.data END FROM (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL OR now.data IS NOT NULL AND (now.data ->> 'title' IS DISTINCT FROM (r.data ->> 'title')) AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM old_rows d UNION SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[d.id::text COLLATE "C", d.title::text COLLATE "C", d.kind::text COLLATE "C", d.meta::text COLLATE "C", d.due::text COLLATE "C"]) AS data, true AS alive FROM public.article d WHERE d.id OPERATOR(pg_catalog.=) touched.id AND (d.id::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(1, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END) c;
        RETURN NULL;
      ELSE
        IF TG_OP = 'UPDATE' THEN 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL OR now.data IS NOT NULL AND (now.data ->> 'title' IS DISTINCT FROM (r.data ->> 'title')) AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM old_rows d UNION SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[d.id::text COLLATE "C", d.title::text COLLATE "C", d.kind::text COLLATE "C", d.meta::text COLLATE "C", d.due::text COLLATE "C"]) AS data, true AS alive FROM public.article d WHERE d.id OPERATOR(pg_catalog.=) touched.id AND (d.id::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(1, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 1, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        ELSE 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL OR now.data IS NOT NULL AND (now.data ->> 'title' IS DISTINCT FROM (r.data ->> 'title')) AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT DISTINCT (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{id,title,kind,meta,due}'::text[], ARRAY[d.id::text COLLATE "C", d.title::text COLLATE "C", d.kind::text COLLATE "C", d.meta::text COLLATE "C", d.due::text COLLATE "C"]) AS data, true AS alive FROM public.article d WHERE d.id OPERATOR(pg_catalog.=) touched.id AND (d.id::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(1, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 1, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN INSERT INTO "snapshots_past".locator_1 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'id'), (r.data ->> 'title')]::text)::uuid AS "$digest", (r.data ->> 'id')::integer AS id, (r.data ->> 'title')::text AS title FROM unnest(v_relocated) k(key), "snapshots".revision_at(1, k.key, v_tick) r
    ON CONFLICT DO NOTHING; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(1, v_keys, v_tag); END IF;
      RETURN NULL;
    END $_$;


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
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table "snapshots".content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '2' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16409 OR NOT "snapshots".kept_shape('16409'::regclass, 'public.section{"id integer","text text","deletedAt timestamp with time zone","articleId integer"}') THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_relation) = 'public.section{"id integer","text text","deletedAt timestamp with time zone","articleId integer"}' THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := "snapshots".content(2);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass("snapshots".draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := "snapshots".swap_settings('{UTC,"ISO, MDY",iso_8601,1,hex}');
        EXECUTE "snapshots".capture_sql(v_table, "snapshots".rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM "snapshots".swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, 2, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN "snapshots".locate_2(c.key, c.data) ELSE c.data END FROM (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL OR now.data IS NOT NULL AND (now.data ->> 'articleId' IS DISTINCT FROM (r.data ->> 'articleId')) AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM old_rows d UNION SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[d.id::text COLLATE "C", d.text::text COLLATE "C", d."deletedAt"::text COLLATE "C", d."articleId"::text COLLATE "C"]) AS data, d."deletedAt" IS NULL AS alive FROM public.section d WHERE d.id OPERATOR(pg_catalog.=) touched.id AND (d.id::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(2, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END) c;
        RETURN NULL;
      ELSE
        IF TG_OP = 'UPDATE' THEN 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL OR now.data IS NOT NULL AND (now.data ->> 'articleId' IS DISTINCT FROM (r.data ->> 'articleId')) AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM old_rows d UNION SELECT  (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[d.id::text COLLATE "C", d.text::text COLLATE "C", d."deletedAt"::text COLLATE "C", d."articleId"::text COLLATE "C"]) AS data, d."deletedAt" IS NULL AS alive FROM public.section d WHERE d.id OPERATOR(pg_catalog.=) touched.id AND (d.id::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(2, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 2, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        ELSE 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL OR now.data IS NOT NULL AND (now.data ->> 'articleId' IS DISTINCT FROM (r.data ->> 'articleId')) AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT DISTINCT (d.id::text COLLATE "C") COLLATE "C" AS "$key", d.id FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{id,text,deletedAt,articleId}'::text[], ARRAY[d.id::text COLLATE "C", d.text::text COLLATE "C", d."deletedAt"::text COLLATE "C", d."articleId"::text COLLATE "C"]) AS data, d."deletedAt" IS NULL AS alive FROM public.section d WHERE d.id OPERATOR(pg_catalog.=) touched.id AND (d.id::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(2, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 2, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN INSERT INTO "snapshots_past".locator_2 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'id'), (r.data ->> 'articleId')]::text)::uuid AS "$digest", (r.data ->> 'id')::integer AS id, (r.data ->> 'articleId')::integer AS "articleId" FROM unnest(v_relocated) k(key), "snapshots".revision_at(2, k.key, v_tick) r
    ON CONFLICT DO NOTHING; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(2, v_keys, v_tag); END IF;
      RETURN NULL;
    END $_$;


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
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table "snapshots".content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '3' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16417 OR NOT "snapshots".kept_shape('16417'::regclass, 'public.setting{"scope text","name text","value text"}') THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_relation) = 'public.setting{"scope text","name text","value text"}' THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := "snapshots".content(3);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass("snapshots".draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := "snapshots".swap_settings('{UTC,"ISO, MDY",iso_8601,1,hex}');
        EXECUTE "snapshots".capture_sql(v_table, "snapshots".rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM "snapshots".swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, 3, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN "snapshots".locate_3(c.key, c.data) ELSE c.data END FROM (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" AS "$key", d.scope, d.name FROM old_rows d UNION SELECT  (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" AS "$key", d.scope, d.name FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[d.scope::text COLLATE "C", d.name::text COLLATE "C", d.value::text COLLATE "C"]) AS data, true AS alive FROM public.setting d WHERE d.scope OPERATOR(pg_catalog.=) touched.scope AND d.name OPERATOR(pg_catalog.=) touched.name AND (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(3, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END) c;
        RETURN NULL;
      ELSE
        IF TG_OP = 'UPDATE' THEN 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" AS "$key", d.scope, d.name FROM old_rows d UNION SELECT  (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" AS "$key", d.scope, d.name FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[d.scope::text COLLATE "C", d.name::text COLLATE "C", d.value::text COLLATE "C"]) AS data, true AS alive FROM public.setting d WHERE d.scope OPERATOR(pg_catalog.=) touched.scope AND d.name OPERATOR(pg_catalog.=) touched.name AND (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(3, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 3, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        ELSE 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT DISTINCT (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" AS "$key", d.scope, d.name FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{scope,name,value}'::text[], ARRAY[d.scope::text COLLATE "C", d.name::text COLLATE "C", d.value::text COLLATE "C"]) AS data, true AS alive FROM public.setting d WHERE d.scope OPERATOR(pg_catalog.=) touched.scope AND d.name OPERATOR(pg_catalog.=) touched.name AND (jsonb_build_array(d.scope::text COLLATE "C", d.name::text COLLATE "C")::text) COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(3, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 3, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN INSERT INTO "snapshots_past".locator_3 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'scope'), (r.data ->> 'name')]::text)::uuid AS "$digest", (r.data ->> 'scope')::text AS scope, (r.data ->> 'name')::text AS name FROM unnest(v_relocated) k(key), "snapshots".revision_at(3, k.key, v_tick) r
    ON CONFLICT DO NOTHING; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(3, v_keys, v_tag); END IF;
      RETURN NULL;
    END $_$;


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
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table "snapshots".content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '4' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16384 OR NOT "snapshots".kept_shape('16384'::regclass, 'public.tag{"name text"}') THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_relation) = 'public.tag{"name text"}' THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := "snapshots".content(4);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass("snapshots".draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := "snapshots".swap_settings('{UTC,"ISO, MDY",iso_8601,1,hex}');
        EXECUTE "snapshots".capture_sql(v_table, "snapshots".rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM "snapshots".swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, 4, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN "snapshots".locate_4(c.key, c.data) ELSE c.data END FROM (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (d.name::text COLLATE "C") COLLATE "C" AS "$key", d.name FROM old_rows d UNION SELECT  (d.name::text COLLATE "C") COLLATE "C" AS "$key", d.name FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{name}'::text[], ARRAY[d.name::text COLLATE "C"]) AS data, true AS alive FROM public.tag d WHERE d.name OPERATOR(pg_catalog.=) touched.name AND (d.name::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(4, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END) c;
        RETURN NULL;
      ELSE
        IF TG_OP = 'UPDATE' THEN 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (d.name::text COLLATE "C") COLLATE "C" AS "$key", d.name FROM old_rows d UNION SELECT  (d.name::text COLLATE "C") COLLATE "C" AS "$key", d.name FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{name}'::text[], ARRAY[d.name::text COLLATE "C"]) AS data, true AS alive FROM public.tag d WHERE d.name OPERATOR(pg_catalog.=) touched.name AND (d.name::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(4, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 4, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        ELSE 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT DISTINCT (d.name::text COLLATE "C") COLLATE "C" AS "$key", d.name FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{name}'::text[], ARRAY[d.name::text COLLATE "C"]) AS data, true AS alive FROM public.tag d WHERE d.name OPERATOR(pg_catalog.=) touched.name AND (d.name::text COLLATE "C") COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(4, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 4, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN INSERT INTO "snapshots_past".locator_4 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'name')]::text)::uuid AS "$digest", (r.data ->> 'name')::text AS name FROM unnest(v_relocated) k(key), "snapshots".revision_at(4, k.key, v_tick) r
    ON CONFLICT DO NOTHING; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(4, v_keys, v_tag); END IF;
      RETURN NULL;
    END $_$;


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
      v_author jsonb := v_tag -> 'author';
      v_has_mode boolean := v_tag ? 'mode';
      v_table "snapshots".content_table; v_relation oid; v_settings text[]; v_relocated text[]; v_keys text[];
    BEGIN
      IF current_setting('nestjs_snapshots.snapshots_muted', true) = '5' THEN RETURN NULL; END IF;
      IF TG_OP = 'TRUNCATE' OR TG_RELID <> 16424 OR NOT "snapshots".kept_shape('16424'::regclass, 'public.article_tags_tag{"articleId integer","tagName text"}') THEN
        v_relation := coalesce(pg_partition_root(TG_RELID), TG_RELID);
        IF TG_OP <> 'TRUNCATE' AND "snapshots".shape(v_relation) = 'public.article_tags_tag{"articleId integer","tagName text"}' THEN v_relation := NULL; END IF;
      END IF;
      IF v_relation IS NOT NULL THEN
        v_table := "snapshots".content(5);
        -- A detached partition keeps its triggers, but is no longer the entity's table.
        IF v_table.id IS NULL OR to_regclass("snapshots".draft_name(v_table)) <> v_relation THEN RETURN NULL; END IF;
        v_settings := "snapshots".swap_settings('{UTC,"ISO, MDY",iso_8601,1,hex}');
        EXECUTE "snapshots".capture_sql(v_table, "snapshots".rows_sql(v_table, v_relation, CASE TG_OP WHEN 'TRUNCATE' THEN NULL
            WHEN 'UPDATE' THEN '{old_rows,changed_rows}'::text[] ELSE '{changed_rows}' END), '$1', '$2', '$3', '$4')
          INTO v_relocated, v_keys USING v_tick, v_commit, v_author, v_has_mode;
        IF v_relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(v_table, v_relocated, v_tick); END IF;
        PERFORM "snapshots".swap_settings(v_settings);
      ELSIF TG_OP = 'UPDATE' AND v_has_mode IS NOT TRUE THEN
        -- The commonest write gets the plainest statement. It seldom needs a locator row.
        INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
        SELECT v_tick, v_commit, 5, c.version, c.alive, c.present, c.action, c.key, v_author,
          CASE WHEN c.relocated THEN "snapshots".locate_5(c.key, c.data) ELSE c.data END FROM (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key", d."articleId", d."tagName" FROM old_rows d UNION SELECT  (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key", d."articleId", d."tagName" FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C"]) AS data, true AS alive FROM public.article_tags_tag d WHERE d."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND d."tagName" OPERATOR(pg_catalog.=) touched."tagName" AND (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(5, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END) c;
        RETURN NULL;
      ELSE
        IF TG_OP = 'UPDATE' THEN 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT  (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key", d."articleId", d."tagName" FROM old_rows d UNION SELECT  (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key", d."articleId", d."tagName" FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C"]) AS data, true AS alive FROM public.article_tags_tag d WHERE d."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND d."tagName" OPERATOR(pg_catalog.=) touched."tagName" AND (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(5, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 5, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        ELSE 
    WITH changed AS (
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL  AS relocated
    FROM (SELECT touched."$key" AS key, drafted.* FROM (SELECT DISTINCT (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" AS "$key", d."articleId", d."tagName" FROM changed_rows d) touched
      LEFT JOIN LATERAL (SELECT jsonb_object('{articleId,tagName}'::text[], ARRAY[d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C"]) AS data, true AS alive FROM public.article_tags_tag d WHERE d."articleId" OPERATOR(pg_catalog.=) touched."articleId" AND d."tagName" OPERATOR(pg_catalog.=) touched."tagName" AND (jsonb_build_array(d."articleId"::text COLLATE "C", d."tagName"::text COLLATE "C")::text) COLLATE "C" = touched."$key" LIMIT 1) drafted ON true) now LEFT JOIN LATERAL "snapshots".head(5, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT r.data @> now.data END), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT v_tick, v_commit, 5, c.version, c.alive, c.present, c.action, c.key, v_author, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE v_has_mode) FROM changed c
   INTO v_relocated, v_keys;
        END IF;
        IF v_relocated IS NOT NULL THEN INSERT INTO "snapshots_past".locator_5 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'articleId'), (r.data ->> 'tagName')]::text)::uuid AS "$digest", (r.data ->> 'articleId')::integer AS "articleId", (r.data ->> 'tagName')::text AS "tagName" FROM unnest(v_relocated) k(key), "snapshots".revision_at(5, k.key, v_tick) r
    ON CONFLICT DO NOTHING; END IF;
      END IF;
      IF v_keys IS NOT NULL THEN PERFORM "snapshots".obey_tag(5, v_keys, v_tag); END IF;
      RETURN NULL;
    END $_$;


--
-- Name: capture_sql(snapshots.content_table, text, text, text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.capture_sql(t snapshots.content_table, rows_sql text, tick text, commit_id text, author text, wants_keys text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format($sql$
    WITH changed AS (%s), written AS (
      INSERT INTO "snapshots".revision (tick, commit_id, table_id, version, alive, present, action, key, author, data)
      SELECT %s, %s, %s, c.version, c.alive, c.present, c.action, c.key, %s, c.data FROM changed c
    )
    SELECT array_agg(c.key) FILTER (WHERE c.relocated), array_agg(c.key) FILTER (WHERE %s) FROM changed c
  $sql$, "snapshots".changes_sql(t, rows_sql), tick, commit_id, t.id, author, wants_keys)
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
DECLARE t "snapshots".content_table; written bigint := 0;
BEGIN
  FOR t IN SELECT * FROM "snapshots".content_table c WHERE c.active AND c.trigger_mark <> "snapshots".trigger_mark(c) ORDER BY c.id LOOP
    written := written + "snapshots".reconcile(t.id, false);
    UPDATE "snapshots".content_table c SET trigger_mark = "snapshots".trigger_mark(c), relation = "snapshots".draft_name(c)::regclass::oid::bigint
    WHERE c.id = t.id;
    UPDATE "snapshots".content_column k SET ordinal = a.attnum FROM pg_attribute a
    WHERE k.table_id = t.id AND a.attrelid = "snapshots".draft_name(t)::regclass AND a.attname = k.name;
  END LOOP;
  RETURN written;
END $$;


--
-- Name: changed_columns(integer, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changed_columns(of_table integer, one jsonb, other jsonb) RETURNS text[]
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE t "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  RETURN ARRAY(SELECT name FROM jsonb_object_keys((one || other) - t.uncompared) name
    WHERE (t.fill || one) ->> name IS DISTINCT FROM (t.fill || other) ->> name);
END $$;


--
-- Name: changes_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.changes_sql(t snapshots.content_table, rows_sql text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format($sql$
    SELECT now.key, coalesce(r.version, 0) + 1 AS version, now.alive IS TRUE AS alive,
      now.data IS NOT NULL AS present, coalesce(now.data, r.data) AS data,
      CASE WHEN r.version IS NULL THEN 'CREATED'
        WHEN r.present AND r.alive = now.alive THEN 'MODIFIED'
        WHEN now.alive THEN 'RESTORED' ELSE 'DELETED' END AS action,
      r.version IS NULL %s AS relocated
    %s$sql$,
    (SELECT 'OR now.data IS NOT NULL AND (' || string_agg(format('now.data ->> %L IS DISTINCT FROM %s', c.name,
        "snapshots".text_sql(t, c.name)), ' OR ') || ')'
      FROM "snapshots".current_columns(t.id) c WHERE c.located AND c.name <> ALL (t.key_columns)),
    "snapshots".differences_sql(t, rows_sql))
$_$;


--
-- Name: check_deferred(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_deferred(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE names text;
BEGIN
  SELECT string_agg(DISTINCT format('%s.%I', c.connamespace::regnamespace, c.conname), ', ') INTO names
  FROM "snapshots".content_table t JOIN pg_constraint c ON to_regclass("snapshots".draft_name(t)) IN (c.conrelid, c.confrelid)
  WHERE c.condeferred AND c.contype <> 't' AND t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p);
  IF names IS NULL THEN RETURN; END IF;
  EXECUTE format('SET CONSTRAINTS %s IMMEDIATE', names);
  RAISE SQLSTATE 'SN001';
EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
END $$;


--
-- Name: check_deletes(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_deletes(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE f record; blocked text;
BEGIN
  FOR f IN
    SELECT t, c.conrelid, "snapshots".column_names(c.conrelid, c.conkey) AS columns,
      "snapshots".column_names(c.confrelid, c.confkey) AS referenced
    FROM "snapshots".content_table t JOIN pg_constraint c ON c.confrelid = to_regclass("snapshots".draft_name(t))
    WHERE c.contype = 'f' AND c.conparentid = 0 AND t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p WHERE p.operation = 'delete')
  LOOP
    EXECUTE format('SELECT p.key FROM %s JOIN %s d ON %s JOIN (%s) o ON (%s) = (%s) LIMIT 1',
      "snapshots".steps_sql(f.t, '{delete}'), "snapshots".draft_name(f.t), "snapshots".key_match_sql(f.t),
      "snapshots".outcome_sql(f.conrelid), array_to_string("snapshots".each('o.%I', f.columns), ', '),
      array_to_string("snapshots".each('d.%I', f.referenced), ', ')) INTO blocked USING plan;
    IF blocked IS NOT NULL THEN
      PERFORM "snapshots".fail_rollback((f.t).id, blocked, f.columns, format('it would be removed, but a row of %s outside '
        'the graph refers to it by %s. Delete or change that row first.', f.conrelid::regclass, array_to_string(f.columns, ', ')));
    END IF;
  END LOOP;
END $$;


--
-- Name: check_etag(integer, text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.check_etag(of_table integer, of_key text, expected text, actual text) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF expected <> actual THEN
    PERFORM "snapshots".fail('CONFLICT', format('%s has changed since that etag was read. Load it again, '
      'review the change and retry.', "snapshots".label(of_table, of_key)), jsonb_build_object('etag', actual));
  END IF;
END $$;


--
-- Name: children(integer, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.children(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS TABLE(table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT s.table_id, s.key, s.tick, s.data, c.ownership, c.held_by_owned
  FROM "snapshots".maybe_owned(of_table, of_data) c, "snapshots".state(c.table_id, c.key, live, cut) s
  WHERE s.alive AND s.data @> c.must
$$;


--
-- Name: coarsen(int8multirange, int8multirange); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.coarsen(lost int8multirange, spared int8multirange) RETURNS int8multirange
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT lost + coalesce((SELECT multirange(int8range(lower(lost), upper(stretch))) - spared
    FROM unnest(lost) stretch ORDER BY stretch DESC OFFSET 500 LIMIT 1), '{}')
$$;


--
-- Name: column_names(oid, smallint[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.column_names(relation oid, ordinals smallint[]) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(SELECT a.attname::text FROM unnest(ordinals) WITH ORDINALITY o(attnum, i)
    JOIN pg_attribute a ON a.attrelid = relation AND a.attnum = o.attnum ORDER BY o.i)
$$;


--
-- Name: columns_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.columns_of(relation oid) RETURNS TABLE(name text, ordinal integer, type text, plain_type text, is_array boolean, labels text[], collated text, equals text, required boolean, generated boolean, always_identity boolean, default_sql text, missing text)
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  SELECT a.attname::text, a.attnum::integer, format_type(a.atttypid, -1),
    -- A type that the application cannot drop or alter, so that the module's tables may use it.
    CASE WHEN base.typnamespace = 'pg_catalog'::regnamespace OR EXISTS (
        SELECT FROM pg_depend d WHERE d.classid = 'pg_type'::regclass AND d.objid = base.oid AND d.deptype = 'e')
      THEN format_type(base.oid, CASE WHEN base.oid = 'bpchar'::regtype THEN a.atttypmod ELSE -1 END)
      ELSE 'text' END || CASE WHEN base.is_array THEN '[]' ELSE '' END,
    base.is_array,
    (SELECT array_agg(e.enumlabel::text ORDER BY e.enumsortorder) FROM pg_enum e WHERE e.enumtypid = base.oid),
    CASE WHEN a.attcollation <> 0 AND a.attcollation <> 'pg_catalog."default"'::regcollation
      THEN ' COLLATE ' || a.attcollation::regcollation ELSE '' END,
    coalesce((SELECT format('OPERATOR(%s.=)', o.oprnamespace::regnamespace) FROM pg_operator o
      WHERE o.oprname = '=' AND o.oprleft = a.atttypid AND o.oprright = a.atttypid LIMIT 1), '='),
    a.attnotnull, a.attgenerated <> '', a.attidentity = 'a',
    CASE WHEN a.attidentity <> ''
      THEN format('nextval(%L)', pg_get_serial_sequence(relation::regclass::text, a.attname))
      WHEN a.attgenerated = ''
      THEN (SELECT pg_get_expr(d.adbin, d.adrelid) FROM pg_attrdef d WHERE d.adrelid = relation AND d.adnum = a.attnum)
    END,
    CASE WHEN a.atthasmissing THEN (a.attmissingval::text::text[])[1] END
  FROM pg_attribute a, LATERAL (
    WITH RECURSIVE unwrapped(oid, is_array, depth) AS (
      SELECT a.atttypid, false, 0
      UNION ALL
      SELECT CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END, u.is_array OR t.typtype <> 'd', u.depth + 1
      FROM unwrapped u JOIN pg_type t ON t.oid = u.oid
      WHERE t.typtype = 'd' OR (t.typcategory = 'A' AND t.typelem <> 0)
    )
    SELECT u.oid, u.is_array, t.typnamespace FROM unwrapped u JOIN pg_type t ON t.oid = u.oid
    ORDER BY u.depth DESC LIMIT 1
  ) base
  WHERE a.attrelid = relation AND a.attnum > 0 AND NOT a.attisdropped
  ORDER BY a.attnum
$$;


--
-- Name: commit_id(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.commit_id(tick bigint) RETURNS bigint
    LANGUAGE sql
    AS $$
  SELECT coalesce(nullif(current_setting('nestjs_snapshots.snapshots_commit', true), ''), set_config('nestjs_snapshots.snapshots_commit', tick::text, true))::bigint
$$;


--
-- Name: compare_graphs(integer, text, boolean, bigint, boolean, bigint, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_graphs(of_table integer, of_key text, from_live boolean, from_cut bigint, to_live boolean, to_cut bigint, limits integer[]) RETURNS SETOF jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE earlier "snapshots".node[]; later "snapshots".node[]; brought "snapshots".node[];
BEGIN
  PERFORM "snapshots".require(of_table, of_key), "snapshots".readable(from_live, from_cut), "snapshots".readable(to_live, to_cut);
  earlier := "snapshots".graph(of_table, of_key, from_live, from_cut, limits);
  later := "snapshots".graph(of_table, of_key, to_live, to_cut, limits);
  brought := "snapshots".walk_down(ARRAY(
    SELECT (s.table_id, s.key, s.tick)::"snapshots".node FROM unnest(later) n, "snapshots".state(n.table_id, n.key, from_live, from_cut) s
    WHERE s.alive AND NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(earlier) a)) IS TRUE), from_live, from_cut, limits, earlier);
  RETURN QUERY
    SELECT jsonb_build_object('subject', "snapshots".subject(g.table_id, g.key, coalesce(b.data, a.data)),
      'isLink', "snapshots".is_link(g.table_id), 'columns', changed.columns,
      'ends', CASE WHEN "snapshots".is_link(g.table_id) AND (a.alive IS TRUE) <> (b.alive IS TRUE)
        THEN "snapshots".link_ends(g.table_id, coalesce(b.data, a.data)) END,
      'before', jsonb_build_object('tick', a.tick::text, 'exists', a.alive IS TRUE, 'inGraph', ((g.table_id, g.key) IN (SELECT a.table_id, a.key FROM unnest(earlier) a)) IS TRUE,
        'edges', coalesce(x.edges, '[]'), 'holders',
        CASE WHEN changed.columns <> '{}' THEN "snapshots".holder(g.table_id, a.data, from_live, from_cut) END),
      'after', jsonb_build_object('tick', b.tick::text, 'exists', b.alive IS TRUE, 'inGraph', y.tick IS NOT NULL,
        'edges', coalesce(y.edges, '[]'), 'holders',
        CASE WHEN changed.columns <> '{}' THEN "snapshots".holder(g.table_id, b.data, to_live, to_cut) END))
    FROM "snapshots".with_edges(earlier || brought, from_live, from_cut) x
    FULL JOIN "snapshots".with_edges(later, to_live, to_cut) y ON x.table_id = y.table_id AND x.key = y.key
    CROSS JOIN LATERAL (SELECT coalesce(x.table_id, y.table_id) AS table_id, coalesce(x.key, y.key) AS key) g
    LEFT JOIN LATERAL "snapshots".state(g.table_id, g.key, from_live, from_cut) a ON true
    LEFT JOIN LATERAL "snapshots".state(g.table_id, g.key, to_live, to_cut) b ON true
    CROSS JOIN LATERAL (SELECT CASE WHEN a.alive AND b.alive AND a.tick <> b.tick
      THEN "snapshots".changed_columns(g.table_id, a.data, b.data) ELSE '{}' END AS columns OFFSET 0) changed;
END $$;


--
-- Name: compare_site(boolean, bigint, boolean, bigint, integer, text, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_site(from_live boolean, from_cut bigint, to_live boolean, to_cut bigint, first_table integer, first_key text, max_rows integer) RETURNS SETOF jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  PERFORM "snapshots".readable(from_live, from_cut), "snapshots".readable(to_live, to_cut);
  RETURN QUERY
    SELECT jsonb_build_object('subject', "snapshots".subject(k.table_id, k.key, coalesce(b.data, a.data)),
      'ends', CASE WHEN "snapshots".is_link(k.table_id) THEN "snapshots".link_ends(k.table_id, coalesce(b.data, a.data)) END,
      'existed', a.alive IS TRUE, 'exists', b.alive IS TRUE,
      'columns', CASE WHEN a.alive AND b.alive THEN "snapshots".changed_columns(k.table_id, a.data, b.data) ELSE '{}' END)
    FROM 
  (SELECT DISTINCT r.table_id, r.key FROM "snapshots".revision r
    WHERE (r.table_id, r.key) >= (first_table, first_key) ORDER BY r.table_id, r.key) k
  LEFT JOIN LATERAL "snapshots".state(k.table_id, k.key, from_live, from_cut) a ON true
  LEFT JOIN LATERAL "snapshots".state(k.table_id, k.key, to_live, to_cut) b ON true
    WHERE CASE WHEN a.tick = b.tick OR (k.table_id, k.key) = (first_table, first_key) THEN false
      WHEN "snapshots".is_link(k.table_id) AND ("snapshots".content(k.table_id)).target_type IS NULL THEN false
      WHEN a.alive AND b.alive THEN NOT "snapshots".same(k.table_id, a.data, b.data) ELSE a.alive OR b.alive END
    ORDER BY k.table_id, k.key LIMIT max_rows;
END $$;


--
-- Name: compare_with_live(integer, text, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.compare_with_live(of_table integer, of_key text, limits integer[]) RETURNS SETOF snapshots.comparison
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  root "snapshots".revision := "snapshots".require(of_table, of_key);
  graph "snapshots".node[] := ARRAY[(of_table, of_key, root.tick)::"snapshots".node];
  former "snapshots".node[];
BEGIN
  IF root.alive THEN
    SELECT array_agg(n) FILTER (WHERE n.tick IS NOT NULL), array_agg(n) FILTER (WHERE n.tick IS NULL) INTO graph, former
    FROM unnest("snapshots".walk_draft(graph, false, 9223372036854775807, limits)) n;
  END IF;
  RETURN QUERY
    SELECT n.table_id, n.key, n.tick, n.live_tick, root.alive,
      CASE WHEN NOT root.alive THEN n.live_tick IS NOT NULL WHEN n.live_tick IS NULL THEN true WHEN n.live_tick = n.tick THEN false
        ELSE NOT "snapshots".same_ticks(n.table_id, n.key, n.tick, n.live_tick) END,
      false
    FROM (
      SELECT n.*, CASE WHEN "snapshots".is_staged(n.table_id) THEN (
        SELECT p.revision FROM "snapshots".publication p WHERE p.table_id = n.table_id AND p.key = n.key ORDER BY p.tick DESC LIMIT 1
      ) WHEN root.alive THEN n.tick END AS live_tick FROM unnest(graph) n OFFSET 0) n;
  IF former IS NULL THEN RETURN; END IF;
  RETURN QUERY
    SELECT d.table_id, d.key, d.tick, l.tick, d.alive, true, true
    FROM unnest(former) n, "snapshots".state(n.table_id, n.key, true, 9223372036854775807) l, "snapshots".head(l.table_id, l.key) d
    WHERE CASE WHEN l.alive AND NOT ((l.table_id, l.key) IN (SELECT a.table_id, a.key FROM unnest(graph) a)) IS TRUE AND EXISTS (
        SELECT FROM "snapshots".maybe_owners(l.table_id, l.data) c, "snapshots".head(c.table_id, c.key) o
        WHERE c.held_by_owned AND o.data @> c.must AND ((o.table_id, o.key) IN (SELECT a.table_id, a.key FROM unnest(graph) a)) IS TRUE)
      THEN NOT "snapshots".has_moved(l.table_id, l.key, l.data) END;
END $$;


--
-- Name: content(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.content(table_id integer) RETURNS snapshots.content_table
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE found_table "snapshots".content_table;
BEGIN
  SELECT * INTO found_table FROM "snapshots".content_table t WHERE t.id = table_id;
  RETURN found_table;
END $$;


--
-- Name: copies_of(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copies_of(t snapshots.content_table) RETURNS TABLE(relation regclass, key_sql text)
    LANGUAGE sql STABLE
    AS $_$
  SELECT copy.relation, CASE WHEN place.name = 'snapshots_live' THEN 'c."$key"'
    ELSE "snapshots".key_sql("snapshots".each('c.%I::text COLLATE "C"', t.key_columns)) END
  FROM (SELECT 'snapshots_live' UNION ALL SELECT "snapshots".release_schema(r.id) FROM "snapshots".release r WHERE r.copied) place(name),
    to_regclass(format('%I.%I', place.name, t.copy_name)) copy(relation)
  WHERE copy.relation IS NOT NULL
$_$;


--
-- Name: copy_release(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.copy_release(release_id bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM "snapshots".build_copy(t, "snapshots".release_schema(r.id), r.live, "snapshots".release_cut(r))
  FROM "snapshots".release r, "snapshots".content_table t WHERE r.id = release_id AND t.active;
END $$;


--
-- Name: covered(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.covered(of_table integer, of_key text) RETURNS TABLE(tick bigint)
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce((SELECT i.tick FROM "snapshots".snapshot_item i
    WHERE i.table_id = of_table AND i.key = of_key AND i.covers ORDER BY i.tick DESC LIMIT 1), 0)
$$;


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
DECLARE new_id bigint; at_cut bigint := request ->> 'cut'; created "snapshots".release;
BEGIN
  PERFORM "snapshots".lock_pruning(false);
  new_id := nextval('"snapshots".clock');
  IF at_cut IS NOT NULL THEN PERFORM "snapshots".readable((request -> 'live')::boolean, at_cut);
  ELSIF request -> 'joined' <> 'true' THEN at_cut := new_id;
  END IF;
  INSERT INTO "snapshots".release (id, commit_id, cut, live, number, precedence, message, metadata, author, created_at)
  VALUES (new_id, "snapshots".commit_id(new_id), at_cut, (request -> 'live')::boolean, request ->> 'number',
    request ->> 'precedence', request ->> 'message', request -> 'metadata', request -> 'author', clock_timestamp())
  ON CONFLICT (precedence) DO NOTHING RETURNING * INTO created;
  IF NOT FOUND THEN
    PERFORM "snapshots".fail('DUPLICATE_RELEASE', format('Release %s exists already. Choose another number, or remove that release.',
      request ->> 'number'));
  END IF;
  RETURN created;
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
    located boolean DEFAULT false NOT NULL
);


--
-- Name: current_columns(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.current_columns(of_table integer) RETURNS SETOF snapshots.content_column
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".content_column c WHERE c.table_id = of_table AND NOT c.dropped ORDER BY c.ordinal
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
-- Name: describe_plan(snapshots.step[], integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.describe_plan(plan snapshots.step[], max_items integer) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT jsonb_build_object('changeCount', cardinality(plan), 'changes', coalesce(jsonb_agg(
    CASE WHEN "snapshots".is_link(p.table_id)
      THEN ("snapshots".link_ends(p.table_id, p.data) -> 1)
        || jsonb_build_object('action', CASE WHEN p.action = 'DELETED' THEN 'REMOVED' ELSE 'ADDED' END)
      ELSE "snapshots".subject(p.table_id, p.key, h.data || p.data) || jsonb_build_object('action', p.action) END), '[]'))
  FROM unnest(plan[1:max_items]) p, "snapshots".head(p.table_id, p.key) h
  WHERE NOT "snapshots".is_link(p.table_id) OR ("snapshots".content(p.table_id)).target_type IS NOT NULL
$$;


--
-- Name: detached(snapshots.revision, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.detached(now snapshots.revision, ownerships integer[]) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT now.data || jsonb_object_agg(a.attname, NULL::text)
  FROM "snapshots".ownership o JOIN pg_attribute a ON a.attname = ANY (o.owned_columns)
    AND a.attrelid = "snapshots".draft_name("snapshots".content(now.table_id))::regclass
  WHERE o.id = ANY (ownerships) HAVING NOT bool_or(a.attnotnull)
$$;


--
-- Name: differences_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.differences_sql(t snapshots.content_table, rows_sql text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('FROM (%s) now LEFT JOIN LATERAL "snapshots".head(%s, now.key) r ON true
    WHERE CASE WHEN now.data IS NULL THEN r.present ELSE r.present IS NOT TRUE OR NOT %s @> %s END',
    rows_sql, t.id,
    CASE WHEN t.fill = '{}' THEN 'r.data' ELSE format('(%L::jsonb || r.data)', t.fill) END,
    CASE WHEN t.ignored = '{}' THEN 'now.data' ELSE format('(now.data - %L::text[])', t.ignored) END)
$$;


--
-- Name: draft_name(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.draft_name(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$ SELECT format('%I.%I', t.schema_name, t.table_name) $$;


--
-- Name: drift(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drift(model jsonb) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT problem FROM (
      SELECT CASE WHEN "snapshots".relation_of(entry) IS NULL THEN format('The table of %s does not exist.', entry ->> 'type')
        WHEN t.active IS NOT TRUE THEN format('%s is not installed.', entry ->> 'type')
        WHEN t.config <> entry THEN format('The options or relations of %s have changed.', entry ->> 'type')
        WHEN "snapshots".trigger_mark(t) IS NULL THEN format('Triggers on the table of %s are missing or disabled.', t.type)
        WHEN "snapshots".is_stale(t) THEN format('The table of %s has changed.', t.type) END AS problem
      FROM jsonb_array_elements(model -> 'tables') entry
      LEFT JOIN "snapshots".content_table t ON t.id = "snapshots".registered(entry)
      UNION ALL
      SELECT format('%s is no longer versioned.', t.type) FROM "snapshots".content_table t
      WHERE t.active AND (to_regclass("snapshots".draft_name(t)) IS NULL
        OR t.id IN (SELECT "snapshots".registered(u) FROM jsonb_array_elements(model -> 'unversioned') u))
    ) found WHERE problem IS NOT NULL)
$$;


--
-- Name: drop_unowned(snapshots.node[], bigint, jsonb, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.drop_unowned(candidates snapshots.node[], at_tick bigint, by_author jsonb, limits integer[]) RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE kept "snapshots".node[];
BEGIN
  kept := "snapshots".walk_down(ARRAY(
    SELECT (l.table_id, l.key, l.tick)::"snapshots".node
    FROM unnest(candidates) n, "snapshots".state(n.table_id, n.key, true, 9223372036854775807) l,
      "snapshots".parents(l.table_id, l.data, true, 9223372036854775807) p
    WHERE l.alive AND NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(candidates) a)) IS TRUE
  ), true, 9223372036854775807, limits);
  PERFORM "snapshots".set_live(ARRAY(SELECT (n.table_id, n.key, NULL)::"snapshots".node FROM unnest(candidates) n
    WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(kept) a)) IS TRUE), at_tick, by_author);
END $$;


--
-- Name: each(text, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.each(pattern text, names text[]) RETURNS text[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(SELECT format(pattern, n.name) FROM unnest(names) WITH ORDINALITY n(name, i) ORDER BY n.i)
$$;


--
-- Name: erase_author(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.erase_author(who jsonb) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
DECLARE total bigint := 0; changed bigint;
BEGIN
  PERFORM "snapshots".lock_pruning(true);

  UPDATE "snapshots".revision SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE "snapshots".publication SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE "snapshots".snapshot SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE "snapshots".release SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  UPDATE "snapshots".schedule SET author = NULL WHERE author ->> 'type' = who ->> 'type' AND author ->> 'id' = who ->> 'id';
  GET DIAGNOSTICS changed = ROW_COUNT;
  total := total + changed;
  RETURN total;
END $$;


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
  t "snapshots".content_table := "snapshots".content(of_table);
  chosen constant text := 'r.table_id = $1 AND ($2 IS NULL OR r.key = $2)';
  c "snapshots".content_column; is_stored boolean; drafted text; holder text; copy record; changed bigint;
BEGIN
  SELECT * INTO c FROM "snapshots".content_column k WHERE k.table_id = t.id AND k.name = column_name;
  IF NOT FOUND THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('%s has no field %s. Give a property, or the name of a column that it once had.',
      t.type, to_json(column_name)));
  ELSIF c.name = ANY (t.key_columns || t.kind_column || t.delete_column) THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('%s.%s says which record a row is, or whether it is deleted. '
      'Erase the record instead.', t.type, c.name));
  END IF;
  PERFORM "snapshots".begin_erasing(t);
  PERFORM "snapshots".require(of_table, of_key) WHERE of_key IS NOT NULL;
  is_stored := NOT c.dropped AND c.name <> ALL (t.excluded);
  drafted := CASE WHEN is_stored AND t.active THEN format('(SELECT d.%I::text FROM %s d, (SELECT r.data) p WHERE %s)',
    c.name, "snapshots".draft_name(t), "snapshots".key_match_sql(t)) ELSE 'NULL::text' END;
  IF NOT keep_current THEN
    EXECUTE format('SELECT r.key FROM "snapshots".revision r WHERE %s AND %s IS NOT NULL LIMIT 1', chosen, drafted)
      INTO holder USING of_table, of_key;
    PERFORM "snapshots".fail('REFUSED', format('%s still has a value for %s in the draft. Set it to null first, or '
      'overwrite it and pass keepCurrent: true.', "snapshots".label(of_table, holder), c.name)) WHERE holder IS NOT NULL;
  END IF;
  EXECUTE format('UPDATE "snapshots".revision r SET data = %2$s WHERE %1$s AND r.data <> %2$s', chosen,
    CASE WHEN is_stored THEN format('(r.data || jsonb_build_object($3, %s))', drafted) ELSE '(r.data - $3)' END)
    USING of_table, of_key, c.name;
  GET DIAGNOSTICS changed = ROW_COUNT;
  UPDATE "snapshots".content_table SET fill = CASE WHEN is_stored THEN fill || jsonb_build_object(c.name, NULL) ELSE fill - c.name END
  WHERE id = of_table AND of_key IS NULL AND fill ? c.name;
  IF c.located AND NOT c.dropped AND t.active THEN
    EXECUTE format('DELETE FROM %s WHERE $1 IS NULL OR "$key" = $1', "snapshots".locator_name(t.id)) USING of_key;
    EXECUTE format('INSERT INTO %s SELECT DISTINCT ON (1, 2) %s FROM "snapshots".revision r WHERE %s',
      "snapshots".locator_name(t.id), "snapshots".locator_row_sql(t), chosen) USING of_table, of_key;
  END IF;
  FOR copy IN
    SELECT x.* FROM "snapshots".copies_of(t) x JOIN pg_attribute a ON a.attrelid = x.relation AND a.attname = c.name
  LOOP
    EXECUTE format('UPDATE %s c SET %I = (SELECT %s FROM "snapshots".state($1, %4$s, false, 9223372036854775807) r) WHERE $2 IS NULL OR %4$s = $2',
      copy.relation, c.name, "snapshots".value_sql(t, c), copy.key_sql) USING of_table, of_key;
  END LOOP;
  -- A migration that uses a dropped column's name again sets the old values aside as name~1, name~2 and so on.
  RETURN changed + (SELECT coalesce(sum("snapshots".erase_column(of_table, of_key, k.name, false)), 0) FROM "snapshots".content_column k
    WHERE k.table_id = of_table AND k.dropped AND starts_with(k.name, c.name) AND substr(k.name, length(c.name) + 1) ~ '^~[0-9]+$');
EXCEPTION WHEN unique_violation THEN
  PERFORM "snapshots".fail('UNIQUE_CONFLICT', format('Two records of %s would have the same %s on live or in a copied release. '
    'Give it a value that no record has had, and erase again.', t.type, column_name));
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
    AS $_$
DECLARE t "snapshots".content_table := "snapshots".content(of_table); link record;
BEGIN
  PERFORM "snapshots".begin_erasing(t);
  IF ("snapshots".require(of_table, of_key)).present AND t.active THEN
    PERFORM "snapshots".fail('REFUSED', format('%s is still in the draft, where its history would begin again. '
      'Delete the row first; a soft delete keeps it.', "snapshots".label(of_table, of_key)));
  END IF;
  FOR link IN
    SELECT l AS content, "snapshots".key_sql("snapshots".each('r.data ->> %L', "snapshots".texts(side -> 'columns'))) AS end_sql
    FROM "snapshots".content_table l, jsonb_array_elements(l.config -> 'ends') side
    WHERE l.is_link AND side -> 'name' = t.config -> 'name' AND side -> 'schema' = t.config -> 'schema'
  LOOP
    EXECUTE format('SELECT "snapshots".forget($1, ARRAY(SELECT DISTINCT r.key FROM "snapshots".revision r
      WHERE r.table_id = ($1).id AND %s = $2 AND NOT (($1).active AND (SELECT h.present FROM "snapshots".head(r.table_id, r.key) h))))',
      link.end_sql) USING link.content, of_key;
  END LOOP;
  RETURN "snapshots".forget(t, ARRAY[of_key]);
END $_$;


--
-- Name: examine(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.examine(of_table integer, kind text, OUT count integer, OUT keys text[]) RETURNS record
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET "DateStyle" TO 'ISO, MDY'
    SET "IntervalStyle" TO 'iso_8601'
    SET extra_float_digits TO '1'
    SET bytea_output TO 'hex'
    SET jit TO 'off'
    AS $_$
DECLARE t "snapshots".content_table := "snapshots".content(of_table);
BEGIN
  IF kind = 'versions' THEN
    keys := ARRAY(SELECT DISTINCT hit.key FROM (
  SELECT g.key, coalesce(before.seq, 0) AS since, c.seq AS until FROM (
    SELECT r.key, r.version, r.commit_id, lag(r.version, 1, 0) OVER in_order AS last_version,
      lag(r.commit_id) OVER in_order AS last_commit
    FROM "snapshots".revision r WHERE r.table_id = of_table WINDOW in_order AS (PARTITION BY r.key ORDER BY r.tick)
  ) g JOIN "snapshots".commit c ON c.id = g.commit_id LEFT JOIN "snapshots".commit before ON before.id = g.last_commit
  WHERE g.version > g.last_version + 1 AND c.seq > (SELECT i.pruned_until FROM "snapshots".installation i)) hit ORDER BY 1);
  ELSIF kind = 'commits' THEN keys := ARRAY(SELECT DISTINCT hit.key FROM (
  SELECT x.commit_id, x.key FROM (
    SELECT r.commit_id, r.key FROM "snapshots".revision r WHERE r.table_id = of_table
    UNION ALL
    SELECT p.commit_id, p.key FROM "snapshots".publication p WHERE p.table_id = of_table
  ) x WHERE NOT EXISTS (SELECT FROM "snapshots".commit c WHERE c.id = x.commit_id)) hit ORDER BY 1);
  ELSE
    EXECUTE format('SELECT ARRAY(SELECT DISTINCT hit.key FROM (%s) hit ORDER BY 1)', CASE kind
      WHEN 'log' THEN 'SELECT now.key ' || "snapshots".differences_sql(t, "snapshots".rows_sql(t, "snapshots".draft_name(t)::regclass, NULL))
      WHEN 'live' THEN "snapshots".live_differences_sql(t)
      WHEN 'locator' THEN format('SELECT r.key FROM "snapshots".revision r WHERE r.table_id = %s AND r.present AND NOT EXISTS (
        SELECT FROM %s l WHERE l."$key" = r.key AND l."$digest" = md5(%s::text)::uuid)',
        t.id, "snapshots".locator_name(t.id), "snapshots".located_sql(t))
    END) INTO keys;
  END IF;
  count := cardinality(keys);
  keys := keys[1:5];
END $_$;


--
-- Name: explain_refusal(snapshots.step[], text, regclass, text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.explain_refusal(plan snapshots.step[], state text, target regclass, rule text, column_name text, reason text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  t "snapshots".content_table; c record; blocked text; detail text;
BEGIN
  SELECT * INTO t FROM "snapshots".content_table x
  WHERE x.active AND to_regclass("snapshots".draft_name(x)) = coalesce(pg_partition_root(target), target);
  IF state = '23505' AND FOUND THEN
    SELECT i.indexrelid, "snapshots".column_names(i.indrelid, i.indkey::smallint[]) AS columns INTO c
    FROM pg_index i JOIN pg_class n ON n.oid = i.indexrelid WHERE i.indrelid = target AND n.relname = rule;
    BEGIN
      PERFORM "snapshots".fail_unique(t.id, c.indexrelid, "snapshots".outcome_sql(target), 'in the draft', plan);
    EXCEPTION WHEN SQLSTATE 'SN000' THEN
      GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
      IF jsonb_typeof(detail::jsonb -> 'records') = 'array' THEN RAISE; END IF;
    END;
    PERFORM "snapshots".fail_swap(plan, t.id, c.columns, rule);
  ELSIF state = '23502' AND FOUND THEN
    PERFORM "snapshots".fail_rollback(t.id, p.key, ARRAY[column_name], format('%s is required, has no default, and had no '
      'stored value at that point. Give the column a default, or backfill it with a SnapshotMigration.', column_name))
    FROM unnest(plan) p WHERE p.table_id = t.id AND p.data ->> column_name IS NULL
      AND (p.operation = 'insert' OR p.operation = 'update' AND p.data ? column_name);
  ELSIF state IN ('23503', '23514') AND FOUND THEN
    SELECT x.confrelid, pg_get_expr(x.conbin, x.conrelid) AS condition, "snapshots".column_names(x.conrelid, x.conkey) AS columns,
      "snapshots".column_names(x.confrelid, x.confkey) AS referenced
    INTO c FROM pg_constraint x WHERE x.conrelid = target AND x.conname = rule;
    EXECUTE format('SELECT o."$key" FROM (%s) o WHERE o."$key" IN (SELECT p.key FROM %s) AND %s LIMIT 1',
      "snapshots".outcome_sql(target), "snapshots".steps_sql(t, '{insert,update}'), CASE WHEN NOT FOUND THEN 'false' WHEN state = '23514'
      THEN format('NOT (%s)', c.condition)
      ELSE format('(%1$s) IS NOT NULL AND NOT EXISTS (SELECT FROM (%2$s) referred WHERE (%3$s) = (%1$s))',
        array_to_string("snapshots".each('o.%I', c.columns), ', '), "snapshots".outcome_sql(c.confrelid),
        array_to_string("snapshots".each('referred.%I', c.referenced), ', ')) END) INTO blocked USING plan;
    IF blocked IS NULL AND state = '23514' THEN PERFORM "snapshots".fail_swap(plan, t.id, c.columns, rule); END IF;
    PERFORM "snapshots".fail_rollback(t.id, blocked, c.columns, CASE WHEN state = '23514'
      THEN format('its %s would break the check %s. Choose another point.', array_to_string(c.columns, ', '), rule)
      ELSE format('its %s refers to a row of %s that is gone. Restore that row first.', array_to_string(c.columns, ', '),
        c.confrelid::regclass) END) WHERE blocked IS NOT NULL;
  ELSIF state LIKE '22%' THEN
    FOR c IN
      SELECT x.id, a.attname::text AS name, format_type(a.atttypid, a.atttypmod) AS type FROM "snapshots".content_table x
      JOIN pg_attribute a ON a.attrelid = to_regclass("snapshots".draft_name(x)) AND a.attnum > 0 AND NOT a.attisdropped
      WHERE x.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p)
    LOOP
      EXECUTE format('CREATE OR REPLACE FUNCTION pg_temp.snapshots_fits(value text) RETURNS boolean LANGUAGE plpgsql AS %L',
        format('DECLARE typed %s; BEGIN typed := value; RETURN true; EXCEPTION WHEN data_exception THEN RETURN false; END', c.type));
      EXECUTE 'SELECT p.key FROM unnest($1) p WHERE CASE WHEN p.table_id = $2 AND p.operation <> ''delete'' AND p.data ->> $3 IS NOT NULL
        THEN NOT pg_temp.snapshots_fits(p.data ->> $3) END LIMIT 1' INTO blocked USING plan, c.id, c.name;
      IF blocked IS NOT NULL THEN
        PERFORM "snapshots".fail_rollback(c.id, blocked, ARRAY[c.name], format('its stored %s does not fit the type %s. '
          'Convert the stored values with changeType in a SnapshotMigration.', c.name, c.type));
      END IF;
    END LOOP;
  END IF;
  PERFORM "snapshots".fail('ROLLBACK_BLOCKED', format('The database refused the rollback: %s', reason));
END $_$;


--
-- Name: fail(text, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail(code text, message text, details jsonb DEFAULT '{}'::jsonb) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
BEGIN
  RAISE EXCEPTION USING ERRCODE = 'SN000', MESSAGE = message,
    DETAIL = (details || jsonb_build_object('code', code))::text;
END $$;


--
-- Name: fail_limit(snapshots.node, boolean, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_limit(root snapshots.node, by_records boolean, limits integer[]) RETURNS boolean
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail('LIMIT_EXCEEDED', format('The graph of %s has more than %s. Work on a smaller part, or raise %s.',
    "snapshots".label(root.table_id, root.key),
    CASE WHEN by_records THEN limits[1] || ' records' ELSE limits[2] || ' levels' END,
    CASE WHEN by_records THEN 'limits.graphRecords' ELSE 'limits.graphLevels' END))
$$;


--
-- Name: fail_rollback(integer, text, text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_rollback(table_id integer, key text, columns text[], reason text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail('ROLLBACK_BLOCKED', format('%s cannot be rolled back: %s', "snapshots".label(table_id, key), reason),
    jsonb_build_object('columns', columns, 'records', jsonb_build_array("snapshots".subject(table_id, key, NULL))))
$$;


--
-- Name: fail_swap(snapshots.step[], integer, text[], text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_swap(plan snapshots.step[], of_table integer, columns text[], rule text) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail_rollback(of_table, p.key, columns, format('its %s must change places with another row''s, and %s '
    'allows no value in between. Make the unique constraint DEFERRABLE, or change one of the rows first.',
    array_to_string(columns, ', '), rule))
  FROM unnest(plan) p, "snapshots".head(p.table_id, p.key) h
  WHERE p.table_id = of_table AND p.operation = 'update'
    AND EXISTS (SELECT FROM unnest(columns) name WHERE p.data -> name <> h.data -> name)
$$;


--
-- Name: fail_unique(integer, oid, text, text, anyelement); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fail_unique(table_id integer, index_oid oid, rows_sql text, place text, argument anyelement) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
DECLARE
  parts text[]; condition text; keys text[];
BEGIN
  SELECT ARRAY(SELECT pg_get_indexdef(index_oid, n, true) FROM generate_series(1, i.indnkeyatts) n),
    coalesce(pg_get_expr(i.indpred, i.indrelid), 'true')
  INTO parts, condition FROM pg_index i WHERE i.indexrelid = index_oid;
  EXECUTE format('SELECT (array_agg("$key" ORDER BY "$key"))[1:2] FROM (%s) candidate WHERE %s
      GROUP BY %3$s HAVING count(*) > 1 ORDER BY num_nulls(%3$s) LIMIT 1',
    rows_sql, condition, array_to_string(parts, ', ')) INTO keys USING argument;
  parts := ARRAY(SELECT regexp_replace(part, '^"(.*)"$', '\1') FROM unnest(parts) part);
  PERFORM "snapshots".fail('UNIQUE_CONFLICT',
    format('%s and %s would have the same %s %s, where it must be unique. Change it on one of them%s.',
      "snapshots".label(table_id, keys[1]), "snapshots".label(table_id, keys[2]), array_to_string(parts, ', '), place,
      CASE WHEN place = 'on live' THEN ', or publish both together' ELSE '' END),
    jsonb_build_object('columns', parts, 'records',
      (SELECT jsonb_agg("snapshots".subject(table_id, k, NULL)) FROM unnest(keys) k)));
END $_$;


--
-- Name: fingerprint(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fingerprint(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
  SELECT md5(concat_ws(' ', "snapshots".draft_name(t), t.staged, t.key_columns, t.excluded, t.ignored, t.delete_column,
    ARRAY(SELECT (c.name, c.type, c.plain_type, c.labels, c.collated)
      FROM "snapshots".columns_of(to_regclass("snapshots".draft_name(t))) c),
    ARRAY(SELECT (i.is_unique, i.definition) FROM "snapshots".indexes_of(t) i),
    ARRAY(SELECT l.names::text FROM "snapshots".lookups(t) l)))
$$;


--
-- Name: finish_copy(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.finish_copy(release_id bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM "snapshots".fail('INVALID_OPTIONS', format('The ReleaseCopier made no table for %s. Make every table of the job.', t.type))
  FROM "snapshots".content_table t
  WHERE t.active AND to_regclass(format('%I.%I', "snapshots".release_schema(release_id), t.copy_name)) IS NULL;
  UPDATE "snapshots".release SET copied = true WHERE id = release_id;
END $$;


--
-- Name: fit(text, anyelement, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.fit(value text, sample anyelement, complaint text) RETURNS anyelement
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE typed ALIAS FOR $0;
BEGIN
  typed := value;
  RETURN typed;
EXCEPTION WHEN data_exception OR syntax_error THEN
  IF complaint IS NOT NULL THEN PERFORM "snapshots".fail('TYPE_MISMATCH', complaint); END IF;
  RETURN NULL;
END $_$;


--
-- Name: forget(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.forget(t snapshots.content_table, keys text[]) RETURNS bigint
    LANGUAGE plpgsql
    AS $_$
DECLARE copy record; removed bigint;
BEGIN
  FOR copy IN SELECT * FROM "snapshots".copies_of(t) LOOP
    EXECUTE format('DELETE FROM %s c WHERE %s = ANY ($1)', copy.relation, copy.key_sql) USING keys;
  END LOOP;
  IF t.active THEN EXECUTE format('DELETE FROM %s WHERE "$key" = ANY ($1)', "snapshots".locator_name(t.id)) USING keys; END IF;
  WITH item AS (
    DELETE FROM "snapshots".snapshot_item i WHERE i.table_id = t.id AND i.key = ANY (keys) RETURNING i.snapshot_id, i.action
  ), touched AS (
    SELECT item.snapshot_id, count(*) FILTER (WHERE NOT t.is_link) AS items, bool_or(item.action IS NOT NULL) AS was_changed
    FROM item GROUP BY 1
  )
  -- The message of an action on the record may quote it.
  UPDATE "snapshots".snapshot s SET item_count = s.item_count - touched.items,
    message = CASE WHEN touched.was_changed OR s.origin_table = t.id AND s.origin_key = ANY (keys) THEN '' ELSE s.message END,
    origin_table = CASE WHEN s.origin_table <> t.id OR s.origin_key <> ALL (keys) THEN s.origin_table END,
    origin_key = CASE WHEN s.origin_table <> t.id OR s.origin_key <> ALL (keys) THEN s.origin_key END
  FROM touched WHERE s.id = touched.snapshot_id;
  DELETE FROM "snapshots".schedule s WHERE s.table_id = t.id AND s.key = ANY (keys);
  DELETE FROM "snapshots".publication p WHERE p.table_id = t.id AND p.key = ANY (keys);
  DELETE FROM "snapshots".revision r WHERE r.table_id = t.id AND r.key = ANY (keys);
  GET DIAGNOSTICS removed = ROW_COUNT;
  RETURN removed;
END $_$;


--
-- Name: grant_to(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.grant_to(role_name text, tables jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE own record; counter regclass;
BEGIN
  IF NOT EXISTS (SELECT FROM pg_roles WHERE rolname = role_name) THEN
    PERFORM "snapshots".fail('INVALID_ARGUMENT', format('There is no role %I. Create it first.', role_name));
  END IF;
  PERFORM "snapshots".share(n.nspname, role_name, 'SELECT, INSERT, UPDATE, DELETE') FROM pg_namespace n
  WHERE n.nspname IN ('snapshots', 'snapshots_live', 'snapshots_past', 'snapshots_jobs')
    OR n.nspname IN (SELECT "snapshots".release_schema(r.id) FROM "snapshots".release r);
  FOR own IN
    SELECT c.oid::regclass AS relation, c.relnamespace::regnamespace AS place
    FROM jsonb_array_elements(tables) entry JOIN pg_class c ON c.oid = "snapshots".relation_of(entry)
  LOOP
    EXECUTE format('GRANT USAGE ON SCHEMA %s TO %3$I; GRANT SELECT, INSERT, UPDATE, DELETE ON %2$s TO %3$I',
      own.place, own.relation, role_name);
    FOR counter IN
      SELECT d.objid FROM pg_depend d JOIN pg_class s ON s.oid = d.objid AND s.relkind = 'S'
      WHERE d.classid = 'pg_class'::regclass AND d.refclassid = 'pg_class'::regclass AND d.refobjid = own.relation
    LOOP
      EXECUTE format('GRANT USAGE ON SEQUENCE %s TO %I', counter, role_name);
    END LOOP;
  END LOOP;
END $_$;


--
-- Name: graph(integer, text, boolean, bigint, integer[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graph(of_table integer, of_key text, live boolean, cut bigint, limits integer[], skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN "snapshots".walk_down(ARRAY(
    SELECT (s.table_id, s.key, s.tick)::"snapshots".node FROM "snapshots".state(of_table, of_key, live, cut) s WHERE s.alive
  ), live, cut, limits, skipped);
END $$;


--
-- Name: graph_rows(integer, text, boolean, bigint, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.graph_rows(of_table integer, of_key text, live boolean, cut bigint, limits integer[]) RETURNS TABLE(table_id integer, key text, tick bigint, edges jsonb)
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".with_edges("snapshots".graph(of_table, of_key, live, cut, limits), live, cut)
  WHERE "snapshots".readable(live, cut)
$$;


--
-- Name: guard(integer, text, text, snapshots.node[], integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.guard(of_table integer, of_key text, expected text, others snapshots.node[], limits integer[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  PERFORM "snapshots".require(of_table, of_key), "snapshots".lock_root(of_table, of_key);
  PERFORM "snapshots".lock_rows(others || "snapshots".graph(of_table, of_key, false, 9223372036854775807, limits));
  IF expected IS NOT NULL THEN
    PERFORM "snapshots".check_etag(of_table, of_key, expected, ("snapshots".status(of_table, of_key, limits)).etag);
  END IF;
END $$;


--
-- Name: has_moved(integer, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.has_moved(of_table integer, of_key text, then_data jsonb) RETURNS boolean
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN NOT "snapshots".is_link(of_table) AND EXISTS (
    SELECT FROM "snapshots".head(of_table, of_key) d, "snapshots".parents(of_table, d.data, false, 9223372036854775807) p
    WHERE d.alive AND p.held_by_owned AND NOT EXISTS (
      SELECT FROM "snapshots".maybe_owners(of_table, then_data) c WHERE c.ownership = p.ownership AND c.key = p.key));
END $$;


--
-- Name: head(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.head(of_table integer, of_key text) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".revision r WHERE r.table_id = of_table AND r.key = of_key ORDER BY r.tick DESC LIMIT 1
$$;


--
-- Name: heads(integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.heads(tables integer[], keys text[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN ARRAY(SELECT (g.table_id, g.key, coalesce(h.tick, ("snapshots".require(g.table_id, g.key)).tick))::"snapshots".node
    FROM unnest(tables, keys) g(table_id, key) LEFT JOIN LATERAL "snapshots".head(g.table_id, g.key) h ON true);
END $$;


--
-- Name: holder(integer, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.holder(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN (SELECT jsonb_agg("snapshots".subject(p.table_id, p.key, p.data) ORDER BY p.ownership)
    FROM "snapshots".parents(of_table, of_data, live, cut) p WHERE p.held_by_owned);
END $$;


--
-- Name: home_of(snapshots.revision, boolean, bigint, snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.home_of(now snapshots.revision, live boolean, cut bigint, inside snapshots.node[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE earlier jsonb;
BEGIN
  SELECT s.data INTO earlier FROM "snapshots".state(now.table_id, now.key, live, cut) s WHERE s.alive;
  IF earlier IS NULL AND now.version > 1 THEN
    SELECT r.data INTO earlier FROM "snapshots".revision r
    WHERE r.table_id = now.table_id AND r.key = now.key AND r.alive AND r.tick < now.tick
      AND "snapshots".has_moved(now.table_id, now.key, r.data)
      AND EXISTS (SELECT FROM "snapshots".parents(r.table_id, r.data, false, 9223372036854775807) p
        WHERE p.held_by_owned AND NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE)
    ORDER BY r.tick DESC LIMIT 1;
  END IF;
  RETURN CASE WHEN earlier IS NOT NULL THEN now.data || (
    SELECT jsonb_object_agg(name, earlier -> name) FROM "snapshots".ownership o,
      unnest(o.owned_columns || ARRAY(SELECT jsonb_object_keys(o.owned_match))) name
    WHERE o.owned_table = now.table_id AND o.held_by_owned) END;
END $$;


--
-- Name: horizon(timestamp with time zone); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.horizon(moment timestamp with time zone) RETURNS bigint
    LANGUAGE sql
    AS $$
  SELECT "snapshots".settle();
  SELECT coalesce(max(c.seq), 0) FROM (SELECT seq FROM "snapshots".commit
    WHERE committed_at < coalesce(moment + interval '1 millisecond', 'infinity') ORDER BY committed_at DESC LIMIT 200) c;
$$;


--
-- Name: index_locator(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.index_locator(t snapshots.content_table, names text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  locator regclass := "snapshots".locator_name(t.id);
  part record;
BEGIN
  IF NOT EXISTS (SELECT FROM pg_index i WHERE i.indrelid = "snapshots".draft_name(t)::regclass AND i.indpred IS NOT NULL
      AND "snapshots".column_names(i.indrelid, i.indkey::smallint[]) @> names) THEN
    BEGIN
      EXECUTE format('CREATE INDEX ON %s (%s)', locator, array_to_string("snapshots".each('%I', names), ', '));
      RETURN;
    EXCEPTION WHEN program_limit_exceeded THEN NULL;
    END;
  END IF;
  FOR part IN SELECT a.attname, a.attlen FROM pg_attribute a WHERE a.attrelid = locator AND a.attname = ANY (names) LOOP
    BEGIN
      EXECUTE format('CREATE INDEX ON %s USING %s (%I)', locator, CASE WHEN part.attlen < 0 THEN 'hash' ELSE 'btree' END, part.attname);
    EXCEPTION WHEN undefined_object THEN NULL;
    END;
  END LOOP;
END $$;


--
-- Name: indexes_of(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.indexes_of(t snapshots.content_table) RETURNS TABLE(name text, is_unique boolean, is_primary boolean, definition text, is_independent boolean)
    LANGUAGE plpgsql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  relation regclass := to_regclass("snapshots".draft_name(t));
  c "snapshots".content_column;
BEGIN
  FOR name, is_unique, is_primary, definition, is_independent IN
    SELECT i.indexrelid::regclass::text, i.indisunique, i.indisprimary,
      substr(d.sql, strpos(d.sql, relation || ' USING ') + length(relation::text)),
      NOT EXISTS (
        SELECT FROM pg_depend used
        WHERE used.classid = 'pg_class'::regclass AND used.objid = i.indexrelid
          AND (used.refclassid = 'pg_proc'::regclass OR used.refclassid = 'pg_type'::regclass
            AND NOT EXISTS (SELECT FROM pg_enum e JOIN pg_type enum ON enum.oid = e.enumtypid
              WHERE used.refobjid IN (enum.oid, enum.typarray)))
          AND NOT EXISTS (SELECT FROM pg_depend e
            WHERE e.classid = used.refclassid AND e.objid = used.refobjid AND e.deptype = 'e'))
    FROM pg_index i, pg_get_indexdef(i.indexrelid) d(sql) WHERE i.indrelid = relation AND i.indisvalid ORDER BY 4
  LOOP
    FOR c IN SELECT * FROM "snapshots".current_columns(t.id) e WHERE e.labels IS NOT NULL ORDER BY length(e.type) DESC LOOP
      definition := replace(definition, '::' || rtrim(c.type, '[]'), '::' || rtrim(c.read_type, '[]'));
    END LOOP;
    RETURN NEXT;
  END LOOP;
END $$;


--
-- Name: install(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.install(model jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  always_live integer[] := ARRAY(SELECT id FROM "snapshots".content_table WHERE NOT staged);
  newly_staged integer;
BEGIN
  PERFORM "snapshots".register(model), "snapshots".build_flags();
  -- What was always live stays live when its entity gains a draft.
  FOR newly_staged IN SELECT id FROM "snapshots".content_table WHERE staged AND id = ANY (always_live) LOOP
    INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key, author)
    SELECT r.tick, r.commit_id, CASE WHEN r.alive THEN r.tick END, r.table_id, true, r.key, r.author
    FROM "snapshots".revision r WHERE r.table_id = newly_staged ON CONFLICT DO NOTHING;
  END LOOP;
  PERFORM "snapshots".refresh(model ->> 'baseline' = 'published');
END $$;


--
-- Name: is_link(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_link(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{5}'::integer[])$$;


--
-- Name: is_owner(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_owner(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id = ANY ('{5,1}'::integer[])$$;


--
-- Name: is_staged(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_staged(table_id integer) RETURNS boolean
    LANGUAGE sql IMMUTABLE
    AS $$SELECT table_id <> ALL ('{3}'::integer[])$$;


--
-- Name: is_stale(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.is_stale(t snapshots.content_table) RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT t.built_from IS DISTINCT FROM "snapshots".fingerprint(t) OR to_regclass("snapshots".locator_name(t.id)) IS NULL
    OR t.staged AND to_regclass(format('"snapshots_live".%I', t.copy_name)) IS NULL
$$;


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
-- Name: key_match_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.key_match_sql(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT string_agg(format('d.%I %s (p.data ->> %1$L)::%3$s', c.name, c.equals, c.type), ' AND ')
  FROM "snapshots".columns_of("snapshots".draft_name(t)::regclass) c WHERE c.name = ANY (t.key_columns)
$_$;


--
-- Name: key_sql(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.key_sql(parts text[]) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE WHEN cardinality(parts) = 1 THEN format('(%s)', parts[1])
    ELSE format('(jsonb_build_array(%s)::text)', array_to_string(parts, ', ')) END
$$;


--
-- Name: label(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.label(table_id integer, key text) RETURNS text
    LANGUAGE sql STABLE
    AS $$ SELECT ("snapshots".content(table_id)).type || ' ' || key $$;


--
-- Name: last_match(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.last_match(of_table integer, of_key text, live_tick bigint) RETURNS bigint
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  IF live_tick IS NULL THEN
    RETURN (SELECT max(p.tick) FROM "snapshots".publication p WHERE p.table_id = of_table AND p.key = of_key);
  END IF;
  RETURN (SELECT r.tick FROM "snapshots".revision_at(of_table, of_key, live_tick) l, LATERAL (
    SELECT r.tick FROM "snapshots".revision r
    WHERE r.table_id = of_table AND r.key = of_key AND r.tick >= live_tick AND r.alive AND "snapshots".same(of_table, r.data, l.data)
    ORDER BY r.tick DESC LIMIT 1) r);
END $$;


--
-- Name: link_ends(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.link_ends(of_table integer, of_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_agg(coalesce(
      (SELECT "snapshots".subject(h.table_id, h.key, h.data) FROM "snapshots".head(named.table_id, named.key) h),
      jsonb_build_object('table', NULL, 'key', named.key, 'type', e.side ->> 'type')) ORDER BY e.n)
    FROM jsonb_array_elements(("snapshots".content(of_table)).config -> 'ends') WITH ORDINALITY e(side, n), LATERAL (
      SELECT (SELECT max(t.id) FROM "snapshots".content_table t WHERE t.active AND t.type = e.side ->> 'type'
          AND t.config -> 'name' = e.side -> 'name') AS table_id,
        CASE WHEN count(*) = 1 THEN min(of_data ->> c.name) ELSE jsonb_agg(of_data -> c.name ORDER BY c.n)::text END AS key
      FROM jsonb_array_elements_text(e.side -> 'columns') WITH ORDINALITY c(name, n)) named);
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
      SELECT m.action, (m.table_id, m.key) = (origin.table_id, origin.key) AS is_origin, r AS revision,
        r.commit_id = max(r.commit_id) OVER () AS is_latest, bool_or(m.action = 'CREATED') OVER () AS among_new
      FROM unnest(changed) m, "snapshots".revision_at(m.table_id, m.key, m.tick) r
    ), relation AS (
      SELECT c.action, ("snapshots".content((c.revision).table_id)).target_type AS type, false AS is_other FROM change c
      WHERE c.action IN ('ADDED', 'REMOVED') AND (c.is_latest OR NOT c.among_new)
      UNION ALL
      SELECT l.action, l.type, l.action IS NULL
      FROM change c LEFT JOIN LATERAL "snapshots".relinked(c.revision, c.is_origin) l ON true WHERE c.action = 'MODIFIED'
    )
    SELECT jsonb_agg(counted ORDER BY counted.action, counted.type)
    FROM (SELECT l.action, l.type, count(*) FROM relation l WHERE l.type IS NOT NULL GROUP BY 1, 2) counted
    WHERE NOT EXISTS (SELECT FROM change c
        WHERE c.action IN ('DELETED', 'RESTORED') OR c.action = 'CREATED' AND c.is_origin AND c.is_latest)
      AND NOT EXISTS (SELECT FROM relation l WHERE l.is_other));
END $$;


--
-- Name: live_differences_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.live_differences_sql(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('SELECT key FROM (SELECT "$key" AS key, ROW(%s)::text AS content FROM "snapshots_live".%I l) copied
    FULL JOIN (SELECT r.key, ROW(%s)::text AS content
      FROM (SELECT DISTINCT p.key FROM "snapshots".publication p WHERE p.table_id = %4$s) p,
        "snapshots".state(%4$s, p.key, true, 9223372036854775807) r WHERE r.present) logged USING (key)
    WHERE copied.content IS DISTINCT FROM logged.content',
    string_agg(format('l.%I', c.name), ', ' ORDER BY c.ordinal), t.copy_name,
    string_agg("snapshots".value_sql(t, c), ', ' ORDER BY c.ordinal), t.id)
  FROM "snapshots".current_columns(t.id) c WHERE c.fits
$_$;


--
-- Name: locate_1(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_1(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN
      INSERT INTO "snapshots_past".locator_1 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'id'), (r.data ->> 'title')]::text)::uuid AS "$digest", (r.data ->> 'id')::integer AS id, (r.data ->> 'title')::text AS title FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END$_$;


--
-- Name: locate_2(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_2(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN
      INSERT INTO "snapshots_past".locator_2 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'id'), (r.data ->> 'articleId')]::text)::uuid AS "$digest", (r.data ->> 'id')::integer AS id, (r.data ->> 'articleId')::integer AS "articleId" FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END$_$;


--
-- Name: locate_3(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_3(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN
      INSERT INTO "snapshots_past".locator_3 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'scope'), (r.data ->> 'name')]::text)::uuid AS "$digest", (r.data ->> 'scope')::text AS scope, (r.data ->> 'name')::text AS name FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END$_$;


--
-- Name: locate_4(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_4(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN
      INSERT INTO "snapshots_past".locator_4 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'name')]::text)::uuid AS "$digest", (r.data ->> 'name')::text AS name FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END$_$;


--
-- Name: locate_5(text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_5(v_key text, v_data jsonb) RETURNS jsonb
    LANGUAGE plpgsql
    AS $_$BEGIN
      INSERT INTO "snapshots_past".locator_5 SELECT r.key AS "$key", md5(ARRAY[(r.data ->> 'articleId'), (r.data ->> 'tagName')]::text)::uuid AS "$digest", (r.data ->> 'articleId')::integer AS "articleId", (r.data ->> 'tagName')::text AS "tagName" FROM (SELECT v_key AS key, v_data AS data) r ON CONFLICT DO NOTHING;
      RETURN v_data;
    END$_$;


--
-- Name: locate_sql(snapshots.content_table, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locate_sql(t snapshots.content_table, keys text, tick text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('INSERT INTO %s SELECT %s FROM unnest(%s) k(key), "snapshots".revision_at(%s, k.key, %s) r
    ON CONFLICT DO NOTHING', "snapshots".locator_name(t.id), "snapshots".locator_row_sql(t), keys, t.id, tick)
$$;


--
-- Name: located_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.located_sql(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('ARRAY[%s]', string_agg("snapshots".text_sql(t, c.name), ', ' ORDER BY c.ordinal))
  FROM "snapshots".current_columns(t.id) c WHERE c.located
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
-- Name: locator_row_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locator_row_sql(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('r.key AS "$key", md5(%s::text)::uuid AS "$digest", %s', "snapshots".located_sql(t),
    string_agg(format(CASE WHEN c.fits THEN '%s::%s%s AS %I' ELSE '"snapshots".fit(%s, NULL::%s, NULL)%s AS %I' END,
      "snapshots".text_sql(t, c.name), "snapshots".locator_type(c), c.collated, c.name), ', ' ORDER BY c.ordinal))
  FROM "snapshots".current_columns(t.id) c WHERE c.located
$_$;


--
-- Name: locator_type(snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.locator_type(c snapshots.content_column) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE WHEN c.labels IS NULL THEN c.read_type ELSE 'text' END
$$;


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
-- Name: lock_pruning(boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_pruning(alone boolean) RETURNS void
    LANGUAGE sql
    AS $$
  SELECT CASE WHEN alone THEN pg_advisory_xact_lock(lock) ELSE pg_advisory_xact_lock_shared(lock) END
  FROM hashtextextended('snapshots pruning', 0) lock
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
-- Name: lock_rows(snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lock_rows(nodes snapshots.node[]) RETURNS void
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $_$
DECLARE t "snapshots".content_table;
BEGIN
  FOR t IN
    SELECT c.* FROM "snapshots".content_table c JOIN (
      SELECT n.table_id, min(n.ordinality) AS place FROM unnest(nodes) WITH ORDINALITY n GROUP BY 1) first ON first.table_id = c.id
    ORDER BY first.place
  LOOP
    EXECUTE format('SELECT count(*) FROM (
        SELECT * FROM unnest($1) n WHERE n.table_id = %s ORDER BY n.key OFFSET 0
      ) n, "snapshots".revision_at(n.table_id, n.key, n.tick) p, LATERAL (SELECT FROM %s d WHERE %s FOR UPDATE) locked',
      t.id, "snapshots".draft_name(t), "snapshots".key_match_sql(t)) USING nodes;
  END LOOP;
END $_$;


--
-- Name: lookups(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lookups(t snapshots.content_table) RETURNS TABLE(names text[])
    LANGUAGE sql STABLE
    AS $$
  WITH declared AS (
    SELECT "snapshots".column_names(i.indrelid, (i.indkey::smallint[])[0:i.indnkeyatts - 1]) AS names
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam
    WHERE i.indrelid = to_regclass("snapshots".draft_name(t)) AND m.amname = 'btree'
      AND (i.indpred IS NULL OR i.indisunique)
    UNION
    SELECT "snapshots".column_names(f.conrelid, f.conkey) FROM pg_constraint f
    WHERE f.conrelid = to_regclass("snapshots".draft_name(t)) AND f.contype = 'f'
  ), unusable AS (
    SELECT t.excluded || t.ignored || ARRAY(SELECT c.name FROM "snapshots".columns_of(to_regclass("snapshots".draft_name(t))) c
      WHERE c.labels IS NOT NULL) AS names
  ), wanted AS (
    SELECT ARRAY(SELECT n FROM unnest(d.names) n WHERE n <> ALL (u.names)) AS names FROM declared d, unusable u
    UNION SELECT t.key_columns
    UNION SELECT o.owned_columns FROM "snapshots".ownership o WHERE o.owned_table = t.id
    UNION SELECT o.owner_columns FROM "snapshots".ownership o WHERE o.owner_table = t.id
  )
  SELECT w.names FROM wanted w
  WHERE cardinality(w.names) > 0 AND NOT EXISTS (
    SELECT FROM wanted longer WHERE longer.names <> w.names AND longer.names[1:cardinality(w.names)] = w.names)
  ORDER BY w.names
$$;


--
-- Name: lost_links(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.lost_links(plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE sql STABLE
    AS $$
  SELECT ARRAY(
    SELECT DISTINCT "snapshots".step_to(link, link.data)
    FROM unnest(plan) p, "snapshots".head(p.table_id, p.key) deleted, "snapshots".maybe_owners(p.table_id, p.data) c,
      "snapshots".head(c.table_id, c.key) link
    WHERE p.action = 'RESTORED' AND "snapshots".is_link(c.table_id) AND NOT link.alive AND link.commit_id = deleted.commit_id
      AND NOT ((link.table_id, link.key) IN (SELECT a.table_id, a.key FROM unnest(plan) a)) IS TRUE
      AND EXISTS (SELECT FROM "snapshots".parents(link.table_id, link.data, false, 9223372036854775807)))
$$;


--
-- Name: mark_pruned(snapshots.pruning, int8multirange, int8multirange, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.mark_pruned(job snapshots.pruning, draft int8multirange, live int8multirange, until bigint) RETURNS int8multirange
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF NOT job.dry_run AND until IS NOT NULL THEN
    UPDATE "snapshots".installation SET pruned_until = greatest(pruned_until, until),
      pruned_draft = "snapshots".coarsen(pruned_draft + coalesce(draft, '{}'), "snapshots".spared_cuts(false)),
      pruned_live = "snapshots".coarsen(pruned_live + coalesce(live, '{}'), "snapshots".spared_cuts(true));
  END IF;
  RETURN "snapshots".coarsen(job.lost_draft + coalesce(draft, '{}'), "snapshots".spared_cuts(false));
END $$;


--
-- Name: maybe_owned(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.maybe_owned(of_table integer, of_data jsonb) RETURNS TABLE(table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $_$SELECT 5, l."$key", '{}'::jsonb || jsonb_build_object('articleId', of_data ->> 'id'), 1, 't'::boolean FROM "snapshots_past".locator_5 l WHERE of_table = 1 AND l."articleId" = (CASE WHEN of_table = 1 THEN of_data ->> 'id' END)::integer UNION ALL SELECT 2, l."$key", '{}'::jsonb || jsonb_build_object('articleId', of_data ->> 'id'), 2, 't'::boolean FROM "snapshots_past".locator_2 l WHERE of_table = 1 AND l."articleId" = (CASE WHEN of_table = 1 THEN of_data ->> 'id' END)::integer UNION ALL SELECT 4, (of_data ->> 'tagName') COLLATE "C", '{}'::jsonb, 3, 'f'::boolean WHERE of_table = 5 AND of_data ->> 'tagName' IS NOT NULL$_$;


--
-- Name: maybe_owners(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.maybe_owners(of_table integer, of_data jsonb) RETURNS TABLE(table_id integer, key text, must jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $_$SELECT 1, (of_data ->> 'articleId') COLLATE "C", '{}'::jsonb, 1, 't'::boolean WHERE of_table = 5 AND of_data ->> 'articleId' IS NOT NULL UNION ALL SELECT 1, (of_data ->> 'articleId') COLLATE "C", '{}'::jsonb, 2, 't'::boolean WHERE of_table = 2 AND of_data ->> 'articleId' IS NOT NULL UNION ALL SELECT 5, l."$key", '{}'::jsonb || jsonb_build_object('tagName', of_data ->> 'name'), 3, 'f'::boolean FROM "snapshots_past".locator_5 l WHERE of_table = 4 AND l."tagName" = (CASE WHEN of_table = 4 THEN of_data ->> 'name' END)::text$_$;


--
-- Name: misfit(snapshots.content_table, snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.misfit(t snapshots.content_table, c snapshots.content_column) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT format('Stored values of %s.%s do not fit its type, %s. Convert them with '
    'changeType(%L, %L, ...) in a SnapshotMigration.', t.type, c.name, c.type, t.table_name, c.name)
$$;


--
-- Name: naming(integer, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.naming(table_id integer, data jsonb) RETURNS text[]
    LANGUAGE plpgsql IMMUTABLE
    AS $$BEGIN IF table_id = 1 THEN RETURN ARRAY[coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Article'), data ->> 'title'::text]; END IF; IF table_id = 2 THEN RETURN ARRAY[coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Section'), data ->> 'text'::text]; END IF; IF table_id = 3 THEN RETURN ARRAY[coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Setting'), data ->> 'name'::text]; END IF; IF table_id = 4 THEN RETURN ARRAY[coalesce('{}'::jsonb ->> (data ->> NULL::text), 'Tag'), data ->> 'name'::text]; END IF; IF table_id = 5 THEN RETURN ARRAY[coalesce('{}'::jsonb ->> (data ->> NULL::text), 'article_tags_tag'), data ->> NULL::text]; END IF; RETURN NULL; END$$;


--
-- Name: obey_tag(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.obey_tag(table_id integer, keys text[], tag jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  IF tag ->> 'mode' = 'read-only' THEN
    PERFORM "snapshots".fail('READ_ONLY_STAGE', format('%s cannot be written outside the draft. '
      'Write inside StageService.run(''draft'', ...) or under @Stage(''draft'').', ("snapshots".content(table_id)).type));
  END IF;
  PERFORM "snapshots".publish_rows(table_id, keys, tag -> 'author');
END $$;


--
-- Name: other_owners(snapshots.node[], snapshots.node, snapshots.node[], integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.other_owners(nodes snapshots.node[], root snapshots.node, inside snapshots.node[], limits integer[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN (SELECT coalesce(jsonb_agg("snapshots".subject(r.table_id, r.key, r.data) ORDER BY r.table_id, r.key), '[]')
    FROM unnest("snapshots".walk_up(ARRAY(SELECT n FROM unnest(nodes) n WHERE (n.table_id, n.key) <> (root.table_id, root.key)),
      false, 9223372036854775807, limits, ARRAY[root])) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r
    WHERE NOT "snapshots".is_link(n.table_id) AND NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE);
END $$;


--
-- Name: outcome_sql(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.outcome_sql(target oid) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE t "snapshots".content_table;
BEGIN
  SELECT * INTO t FROM "snapshots".content_table c
  WHERE c.active AND to_regclass("snapshots".draft_name(c)) = coalesce(pg_partition_root(target), target);
  IF NOT FOUND THEN RETURN format('SELECT *, NULL::text AS "$key" FROM %s', target::regclass); END IF;
  RETURN (
    SELECT format('SELECT d.*, %1$s AS "$key" FROM %2$s d WHERE %1$s NOT IN (SELECT p.key FROM %3$s)
      UNION ALL SELECT %4$s, p.key FROM %5$s LEFT JOIN LATERAL (SELECT * FROM %2$s d WHERE %6$s LIMIT 1) d ON true',
      "snapshots".key_sql("snapshots".each('d.%I::text', t.key_columns)) || ' COLLATE "C"', "snapshots".draft_name(t),
      "snapshots".steps_sql(t, '{insert,update,delete}'),
      string_agg("snapshots".planned_sql(c.name, c.type, format('d.%I', c.name)), ', ' ORDER BY c.ordinal),
      "snapshots".steps_sql(t, '{insert,update}'), "snapshots".key_match_sql(t))
    FROM "snapshots".columns_of("snapshots".draft_name(t)::regclass) c);
END $_$;


--
-- Name: own_enum(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.own_enum(labels text[]) RETURNS text
    LANGUAGE plpgsql
    AS $$
DECLARE name text := format('"snapshots_past".%I', 'enum_' || left(md5(labels::text), 16));
BEGIN
  IF to_regtype(name) IS NULL THEN
    EXECUTE format('CREATE TYPE %s AS ENUM (%s)', name, array_to_string("snapshots".each('%L', labels), ', '));
  END IF;
  RETURN name;
END $$;


--
-- Name: parents(integer, jsonb, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.parents(of_table integer, of_data jsonb, live boolean, cut bigint) RETURNS TABLE(table_id integer, key text, tick bigint, data jsonb, ownership integer, held_by_owned boolean)
    LANGUAGE sql STABLE
    AS $$
  SELECT s.table_id, s.key, s.tick, s.data, c.ownership, c.held_by_owned
  FROM "snapshots".maybe_owners(of_table, of_data) c, "snapshots".state(c.table_id, c.key, live, cut) s
  WHERE s.alive AND s.data @> c.must
$$;


--
-- Name: park(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.park(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE u record;
BEGIN
  FOR u IN
    SELECT DISTINCT ON (i.indexrelid) t, c.name, spare.sql, used.names
    FROM "snapshots".content_table t JOIN pg_index i ON i.indrelid = to_regclass("snapshots".draft_name(t)) AND i.indisunique,
      LATERAL (SELECT "snapshots".column_names(i.indrelid, i.indkey::smallint[] || ARRAY(SELECT d.refobjsubid::smallint
        FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = i.indexrelid AND d.refobjid = i.indrelid
          AND i.indexprs IS NOT NULL)) AS names) used,
      "snapshots".columns_of(i.indrelid) c,
      LATERAL (SELECT * FROM pg_attribute x WHERE x.attrelid = i.indrelid AND x.attnum = c.ordinal) a,
      -- Above every value that a row has, or is about to get.
      format('(SELECT max(o.%1$I) FROM (SELECT %1$I FROM %2$s UNION ALL SELECT (p.data ->> %1$L)::%3$s FROM %4$s) o)',
        c.name, "snapshots".draft_name(t), c.type, "snapshots".steps_sql(t, '{update}')) highest,
      LATERAL (SELECT EXISTS (SELECT FROM pg_constraint f
        WHERE f.conrelid = i.indrelid AND f.contype = 'f' AND c.ordinal = ANY (f.conkey)) AS is_reference) r,
      LATERAL (SELECT CASE WHEN NOT c.required THEN 'NULL' WHEN r.is_reference OR c.labels IS NOT NULL THEN NULL
        WHEN c.plain_type IN ('smallint', 'integer', 'bigint', 'numeric', 'real', 'double precision', 'date')
          THEN highest || ' + p.n'
        WHEN c.plain_type LIKE 'timestamp%' THEN highest || ' + p.n * interval ''1 second'''
        WHEN c.plain_type = 'uuid' THEN 'gen_random_uuid()'
        WHEN (SELECT typcategory = 'S' FROM pg_type WHERE oid = a.atttypid)
          THEN format('left(md5(random()::text), %s)', CASE WHEN a.atttypmod > 4 THEN a.atttypmod - 4 ELSE 32 END) END AS sql) spare
    WHERE t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p WHERE p.operation = 'update') AND c.name = ANY (used.names)
      AND spare.sql IS NOT NULL AND NOT c.generated AND c.name <> ALL (t.key_columns || t.ignored || t.excluded)
    ORDER BY i.indexrelid, r.is_reference, c.required
  LOOP
    PERFORM set_config('nestjs_snapshots.snapshots_muted', (u.t).id::text, true);
    EXECUTE format('UPDATE %s d SET %I = %s FROM (SELECT p.*, (row_number() OVER ())::integer AS n FROM %s) p
        WHERE %s AND p.data ? %2$L AND (%6$s)', "snapshots".draft_name(u.t), u.name, u.sql, "snapshots".steps_sql(u.t, '{update}'),
      "snapshots".key_match_sql(u.t),
      array_to_string("snapshots".each('d.%1$I::text IS DISTINCT FROM p.data ->> %1$L', u.names), ' OR ')) USING plan;
  END LOOP;
  PERFORM set_config('nestjs_snapshots.snapshots_muted', '', true);
END $_$;


--
-- Name: partitions_of(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.partitions_of(relation oid) RETURNS SETOF oid
    LANGUAGE sql STABLE
    AS $$
  SELECT relation UNION SELECT relid::oid FROM pg_partition_tree(relation)
$$;


--
-- Name: passed_through(integer, text, bigint, bigint, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.passed_through(of_table integer, of_key text, from_cut bigint, to_cut bigint, limits integer[]) RETURNS TABLE(subject jsonb, owner jsonb, after_tick bigint, last_tick bigint)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN QUERY
    WITH RECURSIVE passed(table_id, key, tick, owner, after_tick, last_tick) AS (
      SELECT n.*, NULL::jsonb, NULL::bigint, NULL::bigint FROM unnest(
        "snapshots".graph(of_table, of_key, false, from_cut, limits) || "snapshots".graph(of_table, of_key, false, to_cut, limits)) n
      UNION
      SELECT c.table_id, c.key COLLATE "C", inside.tick, "snapshots".subject(r.table_id, r.key, r.data), a.tick, b.tick
      FROM passed p, "snapshots".revision_at(p.table_id, p.key, p.tick) r, "snapshots".maybe_owned(r.table_id, r.data) c
      LEFT JOIN LATERAL "snapshots".state(c.table_id, c.key, false, from_cut) a ON true,
        "snapshots".state(c.table_id, c.key, false, to_cut) b, LATERAL (
          SELECT x.tick FROM "snapshots".revision x
          WHERE x.table_id = c.table_id AND x.key = c.key AND x.tick > coalesce(a.tick, -1) AND x.tick < b.tick
            AND x.alive AND x.data @> c.must ORDER BY x.tick DESC LIMIT 1) inside
      WHERE c.held_by_owned AND NOT b.alive
    )
    SELECT "snapshots".subject(r.table_id, r.key, r.data), p.owner, p.after_tick, p.last_tick
    FROM passed p, "snapshots".revision_at(p.table_id, p.key, p.tick) r WHERE p.owner IS NOT NULL;
END $$;


--
-- Name: pending_since(snapshots.revision); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pending_since(h snapshots.revision) RETURNS bigint
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE latest "snapshots".publication;
BEGIN
  IF NOT "snapshots".is_staged(h.table_id) THEN RETURN 9223372036854775807; END IF;
  SELECT * INTO latest FROM "snapshots".publication p WHERE p.table_id = h.table_id AND p.key = h.key ORDER BY p.tick DESC LIMIT 1;
  RETURN coalesce(latest.revision, CASE WHEN h.alive THEN coalesce(latest.tick, 0) ELSE 9223372036854775807 END);
END $$;


--
-- Name: pin(boolean, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin(live boolean, cut bigint, commit_id bigint) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
BEGIN
  cut := coalesce(cut, (SELECT c.seq FROM "snapshots".commit c WHERE c.id = commit_id), 9223372036854775807);
  PERFORM "snapshots".settle(), "snapshots".readable(live, cut);
  RETURN jsonb_build_object('live', live, 'cut', cut::text,
    'wal', CASE WHEN NOT pg_is_in_recovery() THEN pg_current_wal_insert_lsn() END);
END $$;


--
-- Name: pin_before(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_before(of_table integer, of_key text) RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT "snapshots".pin(false, CASE WHEN NOT r.alive THEN coalesce(
    (SELECT c.seq - 1 FROM "snapshots".commit c WHERE c.id = r.commit_id), r.tick) END, NULL)
  FROM "snapshots".require(of_table, of_key) r
$$;


--
-- Name: pin_release(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_release(release_id bigint) RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT "snapshots".pin(r.live, r.cut, r.commit_id) || jsonb_build_object('fits', NOT EXISTS (
    SELECT FROM "snapshots".content_table t, "snapshots".current_columns(t.id) c WHERE t.active AND NOT c.fits))
  FROM "snapshots".release r WHERE r.id = release_id
$$;


--
-- Name: pin_snapshot(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_snapshot(snapshot_id bigint) RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT "snapshots".fail('PRUNED', format('Snapshot %s has been pruned, if it ever existed. Read a later one. '
    'To keep a snapshot through pruning, pin it.', snapshot_id))
  FROM "snapshots".installation i
  WHERE snapshot_id < upper(i.pruned_draft) AND NOT EXISTS (SELECT FROM "snapshots".snapshot s WHERE s.id = snapshot_id);
  SELECT "snapshots".pin(false, NULL, s.commit_id) FROM "snapshots".snapshot s WHERE s.id = snapshot_id
$$;


--
-- Name: pin_time(timestamp with time zone, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.pin_time(moment timestamp with time zone, live boolean) RETURNS jsonb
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
  -- Transactions that commit together may take their seq and their time in different orders.
  SELECT max(c.seq) INTO cut FROM (
    SELECT seq FROM "snapshots".commit WHERE committed_at < ending ORDER BY committed_at DESC LIMIT 200) c;
  IF cut IS NULL THEN
    PERFORM "snapshots".fail('INVALID_POINT', format('%s lies before history began, at %s. Give a later time.',
      to_json(moment), (SELECT to_json(min(committed_at)) FROM "snapshots".commit)));
  END IF;
  RETURN "snapshots".pin(live, cut, NULL);
END $$;


--
-- Name: plan_rollback(snapshots.node, snapshots.node[], snapshots.node[], boolean, bigint, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.plan_rollback(root snapshots.node, past snapshots.node[], later snapshots.node[], live boolean, cut bigint, limits integer[]) RETURNS snapshots.step[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  inside "snapshots".node[] := past || later;
  published_at bigint := (SELECT max(p.tick) FROM "snapshots".publication p
    WHERE p.table_id = root.table_id AND p.key = root.key AND p.tick <= cut);
  kept "snapshots".node[];
BEGIN
  -- A later record survives if it has a life of its own: another owner, or an existence from before it joined.
  kept := "snapshots".walk_down(ARRAY(
    SELECT n FROM unnest(later) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r, LATERAL (
      SELECT bool_or(NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE) AS is_shared, bool_or(p.held_by_owned) AS holds_key
      FROM "snapshots".parents(r.table_id, r.data, false, 9223372036854775807) p) owners
    WHERE CASE WHEN (n.table_id, n.key) = (root.table_id, root.key) OR "snapshots".is_link(n.table_id) THEN false
      WHEN owners.is_shared THEN true
      WHEN owners.holds_key THEN "snapshots".home_of(r, live, cut, inside) IS NOT NULL
      ELSE EXISTS (SELECT FROM "snapshots".state(n.table_id, n.key, live, cut) s WHERE s.alive)
        OR live AND EXISTS (SELECT FROM "snapshots".state(n.table_id, n.key, false, published_at) s WHERE s.alive) END
  ), false, 9223372036854775807, limits, past || root);
  RETURN ARRAY(
    SELECT s FROM (
      SELECT "snapshots".step_to(now, "snapshots".wanted(r, live, cut)) AS s
      FROM unnest(past) n, "snapshots".head(n.table_id, n.key) now, "snapshots".revision_at(n.table_id, n.key, n.tick) r
      WHERE now.tick <> n.tick
      UNION ALL
      SELECT "snapshots".step_to(now, NULL)
      FROM unnest(later) n, "snapshots".revision_at(n.table_id, n.key, n.tick) now WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(kept) a)) IS TRUE
      UNION ALL
      -- A survivor that points at the graph, or at a record that goes, must let go of it.
      SELECT "snapshots".step_to(now, CASE WHEN NOT "snapshots".is_link(now.table_id)
        THEN coalesce("snapshots".home_of(now, live, cut, inside), "snapshots".detached(now, held.ownerships)) END)
      FROM unnest(kept) n, "snapshots".revision_at(n.table_id, n.key, n.tick) now, LATERAL (
        SELECT array_agg(p.ownership) AS ownerships FROM "snapshots".parents(now.table_id, now.data, false, 9223372036854775807) p
        WHERE p.held_by_owned AND ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(inside) a)) IS TRUE AND NOT ((p.table_id, p.key) IN (SELECT a.table_id, a.key FROM unnest(kept) a)) IS TRUE) held
      WHERE held.ownerships IS NOT NULL
      OFFSET 0
    ) planned WHERE (s).table_id IS NOT NULL);
END $$;


--
-- Name: planned_sql(text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.planned_sql(name text, type text, alternative text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('CASE WHEN p.data ? %1$L THEN (p.data ->> %1$L)::%2$s ELSE %3$s END', name, type, coalesce(alternative, 'NULL'))
$_$;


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
  t "snapshots".content_table; locator text; unused text; keys text[]; last_key text; examined bigint; has_unused boolean;
BEGIN
  SELECT * INTO t FROM "snapshots".content_table c
  WHERE c.id >= start.table_id AND c.active AND c.built_from IS NOT NULL ORDER BY c.id LIMIT 1;
  IF job.dry_run OR NOT FOUND THEN RETURN jsonb_build_object('examined', 0, 'removed', 0, 'next', NULL); END IF;
  locator := "snapshots".locator_name(t.id);
  EXECUTE format('SELECT array_agg(key) FILTER (WHERE rows > 1), max(key), count(*) FROM (
      SELECT "$key" AS key, count(*) AS rows FROM %s WHERE "$key" >= $1 GROUP BY 1 ORDER BY 1 LIMIT $2) k', locator)
    INTO keys, last_key, examined USING CASE WHEN t.id = start.table_id THEN start.key ELSE '' END, job.batch_size + 1;
  unused := format('SELECT l.ctid FROM unnest($1) k(key), LATERAL (
      SELECT l.ctid FROM %s l WHERE l."$key" = k.key AND l."$digest" NOT IN (
        SELECT md5(%s::text)::uuid FROM "snapshots".revision r WHERE r.table_id = %s AND r.key = k.key) OFFSET 0) l',
    locator, "snapshots".located_sql(t), t.id);
  EXECUTE format('SELECT EXISTS (%s)', unused) INTO has_unused USING keys;
  IF has_unused THEN
    BEGIN
      -- An open transaction may have moved a record back to an old value, and rely on that value's row.
      EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', locator);
      EXECUTE format('DELETE FROM %s WHERE ctid = ANY (ARRAY(%s))', locator, unused) USING keys;
    EXCEPTION WHEN lock_not_available THEN NULL;
    END;
  END IF;
  RETURN jsonb_build_object('examined', least(examined, job.batch_size), 'removed', 0, 'next', CASE WHEN examined > job.batch_size
    THEN jsonb_build_object('table_id', t.id, 'key', last_key) ELSE jsonb_build_object('table_id', t.id + 1, 'key', '') END);
END $_$;


--
-- Name: prune_publications(snapshots.pruning, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_publications(job snapshots.pruning, start snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE spared int8multirange; result record;
BEGIN
  PERFORM "snapshots".begin_batch(job);
  spared := "snapshots".spared_cuts(true);
  WITH 
    fetched AS MATERIALIZED (
      SELECT x.table_id, x.key, x.tick, x.ctid AS place, x.revision, (SELECT c.seq FROM "snapshots".commit c WHERE c.id = x.commit_id) AS seq FROM "snapshots".publication x
      WHERE (x.table_id, x.key, x.tick) >= (start.table_id, start.key, start.tick)
      ORDER BY x.table_id, x.key, x.tick LIMIT job.batch_size + 1
    ), batch AS MATERIALIZED (
      SELECT f.*, row_number() OVER in_order > job.batch_size AS is_next,
        CASE WHEN (lead(f.table_id) OVER in_order, lead(f.key) OVER in_order) = (f.table_id, f.key)
          THEN lead(f.seq) OVER in_order END AS until
      FROM fetched f WINDOW in_order AS (ORDER BY f.table_id, f.key, f.tick)
    ),
    doomed AS MATERIALIZED (
      SELECT * FROM batch b
      WHERE b.until IS NOT NULL AND "snapshots".publication_goes(job, spared, b.table_id, b.key, b.tick, b.revision, b.seq, b.until)
    ), deleted AS (
      DELETE FROM "snapshots".publication WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT d.place FROM doomed d))
    )
  SELECT count(*) AS removed, range_agg("snapshots".cuts(d.seq, d.until)) AS live,
    (SELECT count(*) FROM batch b WHERE NOT b.is_next) AS examined, (SELECT jsonb_build_object('table_id', b.table_id, 'key', b.key, 'tick', b.tick::text) FROM batch b WHERE b.is_next) AS next
  INTO result FROM doomed d;
  PERFORM "snapshots".mark_pruned(job, NULL, result.live, 0) WHERE result.removed > 0;
  RETURN jsonb_build_object('examined', result.examined, 'removed', result.removed, 'next', result.next);
END $$;


--
-- Name: prune_revisions(snapshots.pruning, snapshots.node); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_revisions(job snapshots.pruning, start snapshots.node) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE spared_draft int8multirange; spared_live int8multirange; result record;
BEGIN
  PERFORM "snapshots".begin_batch(job);
  spared_draft := "snapshots".spared_cuts(false);
  spared_live := "snapshots".spared_cuts(true);
  WITH 
    fetched AS MATERIALIZED (
      SELECT x.table_id, x.key, x.tick, x.ctid AS place, x.version, (SELECT c.seq FROM "snapshots".commit c WHERE c.id = x.commit_id) AS seq FROM "snapshots".revision x
      WHERE (x.table_id, x.key, x.tick) >= (start.table_id, start.key, start.tick)
      ORDER BY x.table_id, x.key, x.tick LIMIT job.batch_size + 1
    ), batch AS MATERIALIZED (
      SELECT f.*, row_number() OVER in_order > job.batch_size AS is_next,
        CASE WHEN (lead(f.table_id) OVER in_order, lead(f.key) OVER in_order) = (f.table_id, f.key)
          THEN lead(f.seq) OVER in_order END AS until
      FROM fetched f WINDOW in_order AS (ORDER BY f.table_id, f.key, f.tick)
    ),
    superseded AS (
      SELECT b.table_id, b.key, min(b.tick) AS first_tick, array_agg(b.tick) AS ticks, array_agg(b.version) AS versions,
        array_agg(b.seq) AS seqs, array_agg(b.until) AS untils, array_agg(b.place) AS places
      FROM batch b
      WHERE b.until <= job.horizon AND NOT spared_draft && "snapshots".cuts(b.seq, b.until)
        AND ("snapshots".is_staged(b.table_id) OR NOT spared_live && "snapshots".cuts(b.seq, b.until))
      GROUP BY b.table_id, b.key
    ), doomed AS MATERIALIZED (
      SELECT s.table_id, r.* FROM superseded s, LATERAL (
        SELECT h.version - coalesce(job.keep_last, 1) AS last_version,
          CASE WHEN job.include_pending THEN 9223372036854775807 ELSE "snapshots".pending_since(h) END AS pending_since
        FROM "snapshots".head(s.table_id, s.key) h OFFSET 0
      ) bound, LATERAL (
        SELECT * FROM unnest(s.ticks, s.versions, s.seqs, s.untils, s.places) r(tick, version, seq, until, place)
        WHERE r.version <= bound.last_version AND r.tick < bound.pending_since AND r.tick NOT IN (
          -- The next snapshot starts from the revision that the last one covered.
          SELECT covered.tick FROM "snapshots".covered(s.table_id, s.key) covered WHERE covered.tick > 0
          UNION ALL
          SELECT p.revision FROM (
            SELECT p.tick, p.revision, p.commit_id, lead(p.commit_id) OVER (ORDER BY p.tick) AS next_commit
            FROM "snapshots".publication p WHERE p.table_id = s.table_id AND p.key = s.key AND p.tick >= s.first_tick) p
          WHERE CASE WHEN p.revision IS NULL THEN false WHEN NOT job.dry_run THEN true
            ELSE NOT "snapshots".publication_goes(job, spared_live, s.table_id, s.key, p.tick, p.revision,
              (SELECT c.seq FROM "snapshots".commit c WHERE c.id = p.commit_id), (SELECT c.seq FROM "snapshots".commit c WHERE c.id = p.next_commit)) END)
        OFFSET 0
      ) r
    ), deleted AS (
      DELETE FROM "snapshots".revision WHERE NOT job.dry_run AND ctid = ANY (ARRAY(SELECT d.place FROM doomed d))
    )
  SELECT count(*) AS removed, max(d.until) AS until, range_agg("snapshots".cuts(d.seq, d.until)) AS draft,
    range_agg("snapshots".cuts(d.seq, d.until)) FILTER (WHERE NOT "snapshots".is_staged(d.table_id)) AS live,
    (SELECT count(*) FROM batch b WHERE NOT b.is_next) AS examined, (SELECT jsonb_build_object('table_id', b.table_id, 'key', b.key, 'tick', b.tick::text) FROM batch b WHERE b.is_next) AS next
  INTO result FROM doomed d;
  RETURN jsonb_build_object('examined', result.examined, 'removed', result.removed, 'next', result.next,
    'lostDraft', "snapshots".mark_pruned(job, result.draft, result.live, result.until));
END $$;


--
-- Name: prune_snapshots(snapshots.pruning, snapshots.node, int8multirange); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.prune_snapshots(job snapshots.pruning, start snapshots.node, lost_before int8multirange) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE lost int8multirange; result jsonb;
BEGIN
  IF NOT job.dry_run THEN PERFORM "snapshots".lock_pruning(true); END IF;
  SELECT i.pruned_draft + CASE WHEN job.dry_run THEN job.lost_draft ELSE '{}' END INTO lost FROM "snapshots".installation i;
  WITH batch AS MATERIALIZED (
    SELECT s.*, (SELECT c.seq FROM "snapshots".commit c WHERE c.id = s.commit_id) AS seq, row_number() OVER (ORDER BY s.id) > job.batch_size AS is_next
    FROM (SELECT x.id, x.commit_id, x.publication, x.pinned FROM "snapshots".snapshot x
      WHERE x.id >= start.tick ORDER BY x.id LIMIT job.batch_size + 1) s
  ), doomed AS (
    SELECT ARRAY(SELECT b.id FROM batch b
      WHERE CASE WHEN job.dry_run OR b.is_next OR b.pinned OR (lost @> b.seq) IS NOT TRUE THEN false
        ELSE NOT EXISTS (SELECT FROM "snapshots".publication p WHERE p.tick = b.publication AND p.tick > 0 OFFSET 0)
          AND NOT EXISTS (SELECT FROM "snapshots".snapshot_item i, "snapshots".revision_at(i.table_id, i.key, i.tick)
            WHERE i.snapshot_id = b.id AND i.covers AND i.tick > 0 AND NOT EXISTS (
              SELECT FROM "snapshots".snapshot_item earlier WHERE earlier.covers AND earlier.snapshot_id + 0 < b.id
                AND (earlier.table_id, earlier.key, earlier.tick) = (i.table_id, i.key, i.tick) OFFSET 0) OFFSET 0) END) AS ids
  ), items AS (
    DELETE FROM "snapshots".snapshot_item WHERE snapshot_id = ANY ((SELECT ids FROM doomed)::bigint[])
  ), deleted AS (
    DELETE FROM "snapshots".snapshot WHERE id = ANY ((SELECT ids FROM doomed)::bigint[])
  )
  SELECT jsonb_build_object('examined', count(*), 'removed', count(*) FILTER (WHERE lost @> b.seq AND NOT lost_before @> b.seq),
    'next', (SELECT jsonb_build_object('tick', n.id::text) FROM batch n WHERE n.is_next))
  INTO result FROM batch b WHERE NOT b.is_next;
  RETURN result;
END $$;


--
-- Name: publication_goes(snapshots.pruning, int8multirange, integer, text, bigint, bigint, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publication_goes(job snapshots.pruning, spared int8multirange, of_table integer, of_key text, at_tick bigint, revision bigint, since bigint, until bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF (until <= job.horizon AND NOT spared && "snapshots".cuts(since, until)) IS NOT TRUE THEN RETURN false; END IF;
  IF job.keep_last IS NULL THEN RETURN true; END IF;
  RETURN EXISTS (SELECT FROM "snapshots".revision_at(of_table, of_key, revision) r, "snapshots".head(of_table, of_key) h
      WHERE r.version <= h.version - job.keep_last)
    OR EXISTS (SELECT FROM "snapshots".publication p
      WHERE p.table_id = of_table AND p.key = of_key AND p.tick > at_tick OFFSET job.keep_last - 1);
END $$;


--
-- Name: publish(text, integer[], text[], text[], jsonb, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish(kind text, tables integer[], keys text[], etags text[], by_author jsonb, limits integer[]) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  at_tick bigint; compared "snapshots".rooted_comparison[]; changed_roots bigint[];
  staying "snapshots".node[]; changes "snapshots".node[]; leaving "snapshots".node[];
BEGIN
  PERFORM "snapshots".lock_root(g.table_id, g.key) FROM (
    SELECT * FROM unnest(tables, keys, etags) g(table_id, key, etag) WHERE g.etag IS NOT NULL ORDER BY 1, 2) g;
  at_tick := "snapshots".lock_live();
  compared := ARRAY(
    SELECT ROW(g.root, c.*)::"snapshots".rooted_comparison
    FROM unnest(tables, keys) WITH ORDINALITY g(table_id, key, root), "snapshots".compare_with_live(g.table_id, g.key, limits) c);
  PERFORM "snapshots".check_etag(tables[c.root], keys[c.root], etags[c.root], md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text))
  FROM unnest(compared) c WHERE etags[c.root] IS NOT NULL GROUP BY c.root;
  IF kind = 'publish' THEN
    staying := ARRAY(SELECT (c.table_id, c.key, NULL)::"snapshots".node FROM unnest(compared) c WHERE c.alive AND NOT c.is_cut);
    SELECT array_agg((c.table_id, c.key, CASE WHEN c.alive THEN c.draft_tick END)::"snapshots".node),
      array_agg((c.table_id, c.key, c.live_tick)::"snapshots".node) FILTER (WHERE c.live_tick IS NOT NULL),
      array_agg(DISTINCT c.root)
    INTO changes, leaving, changed_roots FROM unnest(compared) c WHERE c.differs;
  ELSE
    SELECT array_agg((c.table_id, c.key, NULL)::"snapshots".node), array_agg((c.table_id, c.key, c.live_tick)::"snapshots".node),
      array_agg(c.root)
    INTO changes, leaving, changed_roots FROM unnest(compared) c
    WHERE c.table_id = tables[c.root] AND c.key = keys[c.root] AND c.live_tick IS NOT NULL;
  END IF;
  IF changes IS NULL THEN RETURN jsonb_build_object('changeCount', 0, 'roots', '[]'::jsonb); END IF;
  -- What the changed records owned on live, and the draft graphs no longer hold, may have lost its last owner.
  leaving := ARRAY(SELECT n FROM unnest(leaving) n WHERE "snapshots".is_owner(n.table_id) OR NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(staying) a)) IS TRUE);
  IF leaving <> '{}' THEN
    leaving := ARRAY(SELECT n FROM unnest("snapshots".walk_down(leaving, true, 9223372036854775807, limits, staying)) n
      WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(staying) a)) IS TRUE);
  END IF;
  PERFORM "snapshots".set_live(changes, at_tick, by_author);
  IF leaving <> '{}' THEN PERFORM "snapshots".drop_unowned(leaving, at_tick, by_author, limits); END IF;
  -- A root is marked even if its own row is as it was: the mark holds the publisher and the time.
  INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key, request, author)
  SELECT DISTINCT at_tick, "snapshots".commit_id(at_tick), (SELECT l.tick FROM "snapshots".state(tables[root], keys[root], true, 9223372036854775807) l),
    tables[root], false, keys[root], kind, by_author
  FROM unnest(changed_roots) root
  ON CONFLICT (table_id, key, tick) DO UPDATE SET request = excluded.request;
  PERFORM "snapshots".apply_live(at_tick);
  RETURN jsonb_build_object('tick', at_tick::text, 'roots', changed_roots,
    'statuses', CASE WHEN kind = 'publish' THEN "snapshots".statuses_after(compared, tables, keys) END, 'changeCount',
    (SELECT count(*) FROM "snapshots".publication p WHERE p.tick = at_tick AND p.tick > 0 AND p.changed));
END $$;


--
-- Name: publish_rows(integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.publish_rows(of_table integer, keys text[], by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE at_tick bigint := "snapshots".lock_live();
BEGIN
  PERFORM "snapshots".set_live(ARRAY(SELECT (of_table, h.key, CASE WHEN h.alive THEN h.tick END)::"snapshots".node
    FROM unnest(keys) k, "snapshots".head(of_table, k) h), at_tick, by_author);
  PERFORM "snapshots".apply_live(at_tick);
END $$;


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
-- Name: readable(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.readable(live boolean, cut bigint, position_in_wal pg_lsn DEFAULT NULL::pg_lsn) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  IF cut = 9223372036854775807 THEN RETURN true; END IF;
  IF pg_is_in_recovery() AND pg_last_wal_replay_lsn() < position_in_wal THEN
    RAISE EXCEPTION 'This replica has not yet replayed the point.' USING ERRCODE = 'SN002';
  END IF;
  IF (SELECT CASE WHEN live THEN i.pruned_live ELSE i.pruned_draft END @> cut FROM "snapshots".installation i) THEN
    PERFORM "snapshots".fail('PRUNED', 'The history of this point has been pruned. Read a later point. '
      'To keep a point through pruning, pin its snapshot or make it a release.');
  END IF;
  RETURN true;
END $$;


--
-- Name: rebuild(integer, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rebuild(of_table integer, publish_baseline boolean) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE
  t "snapshots".content_table := "snapshots".content(of_table);
  is_new boolean := t.baseline_at IS NULL;
  notes text[];
BEGIN
  UPDATE "snapshots".content_table SET built_from = NULL WHERE id = of_table;
  PERFORM "snapshots".sync_columns(of_table);
  PERFORM "snapshots".reconcile(of_table, is_new);
  t := "snapshots".content(of_table);
  IF is_new AND t.staged AND publish_baseline THEN
    INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key)
    SELECT 0, 0, 0, of_table, true, r.key FROM "snapshots".revision r WHERE r.table_id = of_table AND r.alive;
  END IF;
  IF is_new THEN ANALYZE "snapshots".revision (table_id, key, tick), "snapshots".publication (table_id, key, tick); END IF;
  PERFORM "snapshots".build_locator(t), "snapshots".build_past(t), "snapshots".attach(t);
  notes := ARRAY(SELECT "snapshots".misfit(t, c) FROM "snapshots".current_columns(t.id) c WHERE NOT c.fits);
  IF t.staged THEN
    notes := notes || "snapshots".build_copy(t, 'snapshots_live', true, 9223372036854775807);
  ELSE
    EXECUTE format('DROP TABLE IF EXISTS "snapshots_live".%I', t.copy_name);
  END IF;
  PERFORM "snapshots".build_copy(t, "snapshots".release_schema(r.id), r.live, "snapshots".release_cut(r))
  FROM "snapshots".release r WHERE r.copied AND to_regnamespace(quote_ident("snapshots".release_schema(r.id))) IS NOT NULL;
  UPDATE "snapshots".content_table c SET built_from = "snapshots".fingerprint(c), trigger_mark = "snapshots".trigger_mark(c),
    warnings = notes, baseline_at = coalesce(c.baseline_at, clock_timestamp()) WHERE c.id = of_table;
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
  t "snapshots".content_table := "snapshots".content(table_id);
  tick bigint := CASE WHEN as_baseline THEN 0 ELSE nextval('"snapshots".clock') END;
  relocated text[]; keys text[];
BEGIN
  EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name(t));
  EXECUTE "snapshots".capture_sql(t, "snapshots".rows_sql(t, "snapshots".draft_name(t)::regclass, NULL), '$1', '$2', 'NULL', 'true')
    INTO relocated, keys USING tick, CASE WHEN as_baseline THEN 0 ELSE "snapshots".commit_id(tick) END;
  IF t.built_from IS NOT NULL AND relocated IS NOT NULL THEN PERFORM "snapshots".try_locate(t, relocated, tick); END IF;
  RETURN coalesce(cardinality(keys), 0);
END $_$;


--
-- Name: refresh(boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.refresh(publish_baseline boolean DEFAULT true) RETURNS void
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
DECLARE t "snapshots".content_table; stale integer[];
BEGIN
  stale := ARRAY(SELECT c.id FROM "snapshots".content_table c WHERE c.active AND "snapshots".is_stale(c) ORDER BY c.id);
  FOR t IN SELECT * FROM "snapshots".content_table c
    WHERE c.active AND (c.id = ANY (stale) OR "snapshots".trigger_mark(c) IS NULL) ORDER BY c.id
  LOOP
    EXECUTE format('LOCK TABLE %s IN SHARE ROW EXCLUSIVE MODE', "snapshots".draft_name(t));
    IF t.id <> ALL (stale) THEN PERFORM "snapshots".attach(t); END IF;
  END LOOP;
  PERFORM "snapshots".lock_live(), "snapshots".build_flags();
  -- Before the baselines, so that the time of each is a point that can be read.
  INSERT INTO "snapshots".commit VALUES (0, 0, clock_timestamp()) ON CONFLICT DO NOTHING;
  PERFORM "snapshots".rebuild(id, publish_baseline) FROM unnest(stale) id;
  PERFORM "snapshots".build_steps(), "snapshots".catch_up();
END $$;


--
-- Name: register(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.register(model jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE entry jsonb; of_table integer; place record;
BEGIN
  -- Triggers travel with a table that is renamed or moved.
  UPDATE "snapshots".content_table t SET schema_name = n.nspname, table_name = c.relname
  FROM pg_trigger g JOIN pg_class c ON c.oid = g.tgrelid JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE g.tgfoid = to_regproc(format('"snapshots".%I', 'capture_' || t.id)) AND NOT c.relispartition
    AND (t.schema_name, t.table_name) <> (n.nspname::text, c.relname::text)
    -- A detached partition, or a table that was swapped for a new one, has them too but is not the entity's.
    AND (to_regclass("snapshots".draft_name(t)) IS NULL
      OR c.oid IN (SELECT "snapshots".relation_of(e) FROM jsonb_array_elements(model -> 'tables') e));
  PERFORM "snapshots".retire(t.id) FROM "snapshots".content_table t
  WHERE t.active AND (to_regclass("snapshots".draft_name(t)) IS NULL
    OR t.id IN (SELECT "snapshots".registered(u) FROM jsonb_array_elements(model -> 'unversioned') u));
  FOR entry IN SELECT jsonb_array_elements(model -> 'tables') LOOP
    SELECT n.nspname, c.relname INTO place FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = "snapshots".relation_of(entry) AND c.relkind IN ('r', 'p');
    IF NOT FOUND THEN
      PERFORM "snapshots".fail('SCHEMA_DRIFT', format('%s is versioned, but its table %s does not exist. '
        'Run your migrations before the application starts.', entry ->> 'type', entry ->> 'name'));
    END IF;
    of_table := coalesce("snapshots".registered(entry), (SELECT coalesce(max(id), 0) + 1 FROM "snapshots".content_table));
    INSERT INTO "snapshots".content_table AS t (id, schema_name, table_name, copy_name, type, is_link, staged, active,
      key_columns, excluded, ignored, delete_column, title_column, kind_column, kinds, target_type, config)
    VALUES (of_table, place.nspname, place.relname, ('t' || of_table || '_' || place.relname)::name, entry ->> 'type',
      (entry -> 'isLink')::boolean, (entry -> 'staged')::boolean, true, "snapshots".texts(entry -> 'keyColumns'),
      "snapshots".texts(entry -> 'excluded'), "snapshots".texts(entry -> 'ignored'), entry ->> 'deleteColumn',
      entry ->> 'titleColumn', entry ->> 'kindColumn', entry -> 'kinds', entry ->> 'targetType', entry)
    ON CONFLICT (id) DO UPDATE SET type = excluded.type, is_link = excluded.is_link, staged = excluded.staged, active = true,
      key_columns = excluded.key_columns, excluded = excluded.excluded, ignored = excluded.ignored,
      delete_column = excluded.delete_column, title_column = excluded.title_column, kind_column = excluded.kind_column,
      kinds = t.kinds || excluded.kinds, target_type = excluded.target_type, config = excluded.config;
    DELETE FROM "snapshots".ownership WHERE owner_table = of_table;
  END LOOP;
  INSERT INTO "snapshots".ownership (owner_table, owner_columns, owner_match, owned_table, owned_columns, owned_match,
    held_by_owned, property)
  SELECT "snapshots".registered(t), "snapshots".texts(o -> 'ownerColumns'), o -> 'ownerMatch', "snapshots".registered(o),
    "snapshots".texts(o -> 'ownedColumns'), o -> 'ownedMatch', (o -> 'heldByOwned')::boolean, o ->> 'property'
  FROM jsonb_array_elements(model -> 'tables') t, jsonb_array_elements(t -> 'owns') o;
END $$;


--
-- Name: registered(jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.registered(entry jsonb) RETURNS integer
    LANGUAGE sql STABLE
    AS $$
  SELECT t.id FROM "snapshots".content_table t
  WHERE to_regclass("snapshots".draft_name(t)) = "snapshots".relation_of(entry) ORDER BY t.active DESC, t.id DESC LIMIT 1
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
-- Name: release_cut(snapshots.release); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.release_cut(r snapshots.release) RETURNS bigint
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(r.cut, (SELECT c.seq FROM "snapshots".commit c WHERE c.id = r.commit_id))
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

CREATE FUNCTION snapshots.relinked(r snapshots.revision, is_origin boolean) RETURNS TABLE(action text, type text)
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE since bigint := (SELECT c.tick FROM "snapshots".covered(r.table_id, r.key) c); earlier jsonb; changed text[];
BEGIN
  SELECT e.data INTO earlier FROM "snapshots".revision e
  WHERE e.table_id = r.table_id AND e.key = r.key AND e.tick <= CASE WHEN since > 0 THEN since ELSE r.tick - 1 END
  ORDER BY e.tick DESC LIMIT 1;
  changed := "snapshots".changed_columns(r.table_id, earlier, r.data);
  RETURN QUERY
    WITH relation AS (
      SELECT DISTINCT o.owned_table, CASE WHEN is_origin THEN o.owner_columns ELSE o.owned_columns END AS names
      FROM "snapshots".ownership o
      WHERE CASE WHEN is_origin THEN o.owner_table = r.table_id AND NOT o.held_by_owned
        ELSE o.owned_table = r.table_id AND o.held_by_owned END
    )
    SELECT side.action, ("snapshots".content(l.owned_table)).type
    FROM relation l, LATERAL (VALUES ('ADDED', r.data ->> l.names[1] IS NOT NULL),
      ('REMOVED', earlier ->> l.names[1] IS NOT NULL AND (is_origin OR r.data ->> l.names[1] IS NULL))) side(action, applies)
    WHERE l.names && changed AND side.applies AND changed <@ ARRAY(SELECT unnest(x.names) FROM relation x);
END $$;


--
-- Name: remove_release(bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.remove_release(release_id bigint) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  DELETE FROM "snapshots".release WHERE id = release_id;
  EXECUTE format('DROP SCHEMA IF EXISTS %I CASCADE', "snapshots".release_schema(release_id));
END $$;


--
-- Name: rename_column(integer, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_column(of_table integer, old_name text, new_name text) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".revision SET data = "snapshots".rename_key(data, old_name, new_name)
  WHERE table_id = of_table AND data ? old_name;
  DELETE FROM "snapshots".content_column WHERE table_id = of_table AND name = new_name;
  UPDATE "snapshots".content_column SET name = new_name WHERE table_id = of_table AND name = old_name;
  UPDATE "snapshots".content_table SET fill = "snapshots".rename_key(fill - new_name, old_name, new_name),
    key_columns = array_replace(key_columns, old_name, new_name),
    excluded = array_replace(excluded, old_name, new_name), ignored = array_replace(ignored, old_name, new_name),
    delete_column = CASE delete_column WHEN old_name THEN new_name ELSE delete_column END,
    title_column = CASE title_column WHEN old_name THEN new_name ELSE title_column END,
    kind_column = CASE kind_column WHEN old_name THEN new_name ELSE kind_column END
  WHERE id = of_table;
  UPDATE "snapshots".ownership SET owner_columns = array_replace(owner_columns, old_name, new_name),
    owner_match = "snapshots".rename_key(owner_match, old_name, new_name) WHERE owner_table = of_table;
  UPDATE "snapshots".ownership SET owned_columns = array_replace(owned_columns, old_name, new_name),
    owned_match = "snapshots".rename_key(owned_match, old_name, new_name) WHERE owned_table = of_table;
$$;


--
-- Name: rename_key(jsonb, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rename_key(data jsonb, old_name text, new_name text) RETURNS jsonb
    LANGUAGE sql IMMUTABLE
    AS $$
  SELECT CASE WHEN data ? old_name THEN (data - old_name) || jsonb_build_object(new_name, data -> old_name) ELSE data END
$$;


--
-- Name: repair(integer[], integer[], integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.repair(rebuilt integer[], unsealed integer[], with_gaps integer[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE of_table integer; pruned_before bigint;
BEGIN
  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots install', 0));
  FOREACH of_table IN ARRAY unsealed LOOP
    INSERT INTO "snapshots".commit
    SELECT lost.commit_id, nextval('"snapshots".clock'), clock_timestamp()
    FROM (SELECT DISTINCT hit.commit_id FROM (
  SELECT x.commit_id, x.key FROM (
    SELECT r.commit_id, r.key FROM "snapshots".revision r WHERE r.table_id = of_table
    UNION ALL
    SELECT p.commit_id, p.key FROM "snapshots".publication p WHERE p.table_id = of_table
  ) x WHERE NOT EXISTS (SELECT FROM "snapshots".commit c WHERE c.id = x.commit_id)) hit ORDER BY 1) lost;
  END LOOP;
  UPDATE "snapshots".content_table SET built_from = NULL WHERE active AND (id = ANY (rebuilt) OR warnings <> '{}');
  PERFORM "snapshots".refresh();
  SELECT i.pruned_until INTO pruned_before FROM "snapshots".installation i;
  PERFORM "snapshots".write_off(id, pruned_before) FROM unnest(with_gaps) id;
END $$;


--
-- Name: require(integer, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.require(of_table integer, of_key text) RETURNS snapshots.revision
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE latest "snapshots".revision;
BEGIN
  SELECT * INTO latest FROM "snapshots".head(of_table, of_key);
  IF NOT FOUND THEN
    PERFORM "snapshots".fail('NOT_FOUND', format('%s does not exist and has no history. Check the id. If it was '
      'saved in a transaction that is still open, pass that transaction''s manager.', "snapshots".label(of_table, of_key)));
  END IF;
  RETURN latest;
END $$;


--
-- Name: restore_draft(boolean, bigint, boolean, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.restore_draft(live boolean, cut bigint, dry_run boolean, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  first_table constant integer := 0; first_key constant text := '';
  plan "snapshots".step[]; result jsonb; name text;
BEGIN
  -- Readers go on; writers wait until the whole site is in place.
  FOR name IN SELECT "snapshots".draft_name(t) FROM "snapshots".content_table t WHERE t.active ORDER BY t.id LOOP
    EXECUTE format('LOCK TABLE %s IN EXCLUSIVE MODE', name);
  END LOOP;
  plan := ARRAY(SELECT s FROM (
    SELECT "snapshots".step_to(a, CASE WHEN b.alive THEN b.data END) AS s FROM 
  (SELECT DISTINCT r.table_id, r.key FROM "snapshots".revision r
    WHERE (r.table_id, r.key) >= (first_table, first_key) ORDER BY r.table_id, r.key) k
  LEFT JOIN LATERAL "snapshots".state(k.table_id, k.key, false, 9223372036854775807) a ON true
  LEFT JOIN LATERAL "snapshots".state(k.table_id, k.key, live, cut) b ON true
    WHERE a.tick IS DISTINCT FROM b.tick AND k.table_id = ANY (ARRAY(SELECT t.id FROM "snapshots".content_table t WHERE t.active))
    OFFSET 0) planned WHERE (s).table_id IS NOT NULL);
  result := "snapshots".describe_plan(plan, max_items);
  PERFORM "snapshots".apply_plan(plan, dry_run);
  RETURN result;
END $$;


--
-- Name: restore_live(boolean, bigint, jsonb, boolean, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.restore_live(live boolean, cut bigint, by_author jsonb, dry_run boolean, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  first_table constant integer := 0; first_key constant text := '';
  at_tick bigint := "snapshots".lock_live();
  changes "snapshots".node[]; plan "snapshots".step[];
BEGIN
  SELECT array_agg((k.table_id, k.key, CASE WHEN b.alive THEN b.tick END)::"snapshots".node),
    array_agg((k.table_id, k.key, NULL, CASE WHEN b.alive IS NOT TRUE THEN 'DELETED' WHEN a.alive THEN 'MODIFIED' ELSE 'RESTORED' END,
      coalesce(b.data, a.data))::"snapshots".step)
  INTO changes, plan FROM 
  (SELECT DISTINCT r.table_id, r.key FROM "snapshots".revision r
    WHERE (r.table_id, r.key) >= (first_table, first_key) ORDER BY r.table_id, r.key) k
  LEFT JOIN LATERAL "snapshots".state(k.table_id, k.key, true, 9223372036854775807) a ON true
  LEFT JOIN LATERAL "snapshots".state(k.table_id, k.key, live, cut) b ON true
  WHERE k.table_id = ANY (ARRAY(SELECT t.id FROM "snapshots".content_table t WHERE t.active AND t.staged))
    AND CASE WHEN a.tick = b.tick THEN false WHEN a.alive AND b.alive THEN NOT "snapshots".same(k.table_id, a.data, b.data)
      ELSE a.alive OR b.alive END;
  BEGIN
    PERFORM "snapshots".set_live(changes, at_tick, by_author), "snapshots".apply_live(at_tick);
    IF dry_run THEN RAISE SQLSTATE 'SN001'; END IF;
  EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
  END;
  RETURN "snapshots".describe_plan(coalesce(plan, '{}'), max_items) || jsonb_build_object('tick', at_tick::text);
END $$;


--
-- Name: retire(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.retire(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  EXECUTE format('DROP FUNCTION IF EXISTS "snapshots".%I CASCADE', 'capture_' || of_table);
  EXECUTE format('DROP TABLE IF EXISTS "snapshots_live".%I, %s', ("snapshots".content(of_table)).copy_name, "snapshots".locator_name(of_table));
  EXECUTE format('DROP TYPE IF EXISTS "snapshots_past".%I CASCADE', 'row_' || of_table);
  DELETE FROM "snapshots".ownership WHERE of_table IN (owner_table, owned_table);
  UPDATE "snapshots".content_table SET active = false, built_from = NULL, warnings = '{}' WHERE id = of_table;
END $$;


--
-- Name: revision_at(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.revision_at(of_table integer, of_key text, at_tick bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".revision r WHERE r.table_id = of_table AND r.key = of_key AND r.tick = at_tick LIMIT 1
$$;


--
-- Name: rollback(integer, text, boolean, bigint, text, jsonb, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rollback(of_table integer, of_key text, live boolean, cut bigint, expected text, request jsonb, limits integer[]) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  past "snapshots".node[]; later "snapshots".node[]; draft "snapshots".node[]; root "snapshots".node; plan "snapshots".step[];
  result jsonb;
BEGIN
  past := "snapshots".graph(of_table, of_key, live, cut, limits);
  PERFORM "snapshots".readable(live, cut), "snapshots".guard(of_table, of_key, expected, past, limits);
  root := ("snapshots".heads(ARRAY[of_table], ARRAY[of_key]))[1];
  IF request -> 'undelete' = 'true' AND ("snapshots".require(of_table, of_key)).alive THEN
    RETURN "snapshots".describe_plan('{}', 0) || '{"otherOwners": []}';
  END IF;
  IF live AND cut = 9223372036854775807 THEN
    -- What has moved to another owner is not this record's to discard.
    draft := "snapshots".graph(of_table, of_key, false, cut, limits);
    past := "snapshots".graph(of_table, of_key, live, cut, limits, ARRAY(
      SELECT n FROM unnest("snapshots".graph(of_table, of_key, live, cut, limits)) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r
      WHERE CASE WHEN NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(draft) a)) IS TRUE THEN "snapshots".has_moved(n.table_id, n.key, r.data) END));
    IF past = '{}' THEN
      PERFORM "snapshots".fail('NOT_PUBLISHED', format('%s is not live, so there is nothing to go back to. '
        'Roll it back to a snapshot, or delete it.', "snapshots".label(of_table, of_key)));
    END IF;
  ELSIF past = '{}' AND NOT EXISTS (SELECT FROM "snapshots".state(of_table, of_key, live, cut)) THEN
    PERFORM "snapshots".fail('NOT_FOUND', format('%s did not exist at that point. Choose a later one, or delete it.',
      "snapshots".label(of_table, of_key)));
  END IF;
  later := ARRAY(SELECT n FROM unnest("snapshots".walk_down(ARRAY(
      SELECT (h.table_id, h.key, h.tick)::"snapshots".node FROM unnest(past || root) n, "snapshots".head(n.table_id, n.key) h
      WHERE h.alive OR h.present AND past <> '{}'
    ), false, 9223372036854775807, limits, past)) n WHERE NOT ((n.table_id, n.key) IN (SELECT a.table_id, a.key FROM unnest(past) a)) IS TRUE);
  plan := "snapshots".plan_rollback(root, past, later, live, cut, limits);
  IF request -> 'undelete' = 'true' THEN
    -- Only the deletion is undone: records that lived on keep their later changes.
    plan := ARRAY(SELECT p FROM unnest(plan) p, "snapshots".head(p.table_id, p.key) h
      WHERE p.action = 'RESTORED' OR h.commit_id = ("snapshots".require(of_table, of_key)).commit_id);
    plan := plan || "snapshots".lost_links(plan);
  END IF;
  result := "snapshots".describe_plan(plan, (request ->> 'maxItems')::integer) || jsonb_build_object('otherOwners',
    "snapshots".other_owners(ARRAY(
      SELECT (h.table_id, h.key, h.tick)::"snapshots".node FROM unnest(plan) p, "snapshots".head(p.table_id, p.key) h WHERE h.alive
      UNION
      SELECT (o.table_id, o.key, o.tick)::"snapshots".node FROM unnest(plan) p, "snapshots".parents(p.table_id, p.data, false, 9223372036854775807) o
      WHERE p.action <> 'DELETED' AND (p.table_id, p.key) <> (of_table, of_key)
    ), root, past || later, limits));
  PERFORM "snapshots".apply_plan(plan, request -> 'dryRun' = 'true');
  RETURN result;
END $$;


--
-- Name: row_sql(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.row_sql(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT string_agg(format('%s AS %I', "snapshots".value_sql(t, c), c.name), ', ' ORDER BY c.ordinal)
  FROM "snapshots".current_columns(t.id) c
$$;


--
-- Name: rows_at_sql(integer, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rows_at_sql(table_id integer, live boolean, cut bigint) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('FROM (SELECT DISTINCT "$key" FROM %s) l, "snapshots".state(%s, l."$key", %L, %s) r WHERE r.present',
    "snapshots".locator_name(table_id), table_id, live, cut)
$_$;


--
-- Name: rows_sql(snapshots.content_table, oid, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.rows_sql(t snapshots.content_table, relation oid, touched text[]) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  names text[] := ARRAY(SELECT c.name FROM "snapshots".columns_of(relation) c);
  keys text[] := t.key_columns;
  stored text[]; key text; current_row text;
BEGIN
  -- Between a migration and the next boot, a key or an excluded column may go by a new name.
  IF NOT names @> keys THEN
    SELECT "snapshots".column_names(relation, p.conkey) INTO keys FROM pg_constraint p
    WHERE p.conrelid = relation AND p.contype = 'p';
    IF keys IS NULL THEN
      PERFORM "snapshots".fail('SCHEMA_DRIFT', format('%s has lost its key, so its changes cannot be recorded. '
        'Add the primary key before you write to it.', relation::regclass));
    END IF;
  END IF;
  stored := ARRAY(SELECT c.name FROM "snapshots".columns_of(relation) c
    WHERE c.name <> ALL (t.excluded) AND NOT EXISTS (
      SELECT FROM "snapshots".current_columns(t.id) known
      WHERE t.relation = rows_sql.relation::bigint AND known.ordinal = c.ordinal AND known.name = ANY (t.excluded)));
  key := "snapshots".key_sql("snapshots".each('d.%I::text COLLATE "C"', keys)) || ' COLLATE "C"';
  current_row := format('jsonb_object(%L::text[], ARRAY[%s]) AS data, %s AS alive FROM %s d', stored,
    array_to_string("snapshots".each('d.%I::text COLLATE "C"', stored), ', '),
    CASE WHEN t.delete_column = ANY (names) THEN format('d.%I IS NULL', t.delete_column) ELSE 'true' END,
    relation::regclass);
  IF touched IS NULL THEN
    RETURN format('SELECT * FROM (SELECT %s AS key, %s) drafted
      FULL JOIN (SELECT DISTINCT r.key FROM "snapshots".revision r WHERE r.table_id = %s) logged USING (key)',
      key, current_row, t.id);
  END IF;
  RETURN format('SELECT touched."$key" AS key, drafted.* FROM (%s) touched
      LEFT JOIN LATERAL (SELECT %s WHERE %s AND %s = touched."$key" LIMIT 1) drafted ON true',
    (SELECT string_agg(format('SELECT %s %s AS "$key", %s FROM %I d',
        CASE WHEN cardinality(touched) = 1 THEN 'DISTINCT' END, key,
        array_to_string("snapshots".each('d.%I', keys), ', '), name), ' UNION ') FROM unnest(touched) name),
    current_row,
    (SELECT string_agg(format('d.%1$I %2$s touched.%1$I', c.name, c.equals), ' AND ')
      FROM "snapshots".columns_of(relation) c WHERE c.name = ANY (keys)),
    key);
END $_$;


--
-- Name: same(integer, jsonb, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.same(table_id integer, one jsonb, other jsonb) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE t "snapshots".content_table := "snapshots".content(table_id);
BEGIN
  RETURN jsonb_strip_nulls(t.fill || one) - t.uncompared = jsonb_strip_nulls(t.fill || other) - t.uncompared;
END $$;


--
-- Name: same_ticks(integer, text, bigint, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.same_ticks(of_table integer, of_key text, one bigint, other bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (SELECT "snapshots".same(of_table, a.data, b.data)
    FROM "snapshots".revision_at(of_table, of_key, one) a, "snapshots".revision_at(of_table, of_key, other) b);
END $$;


--
-- Name: seal(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seal() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
DECLARE
  own_id text := nullif(current_setting('nestjs_snapshots.snapshots_commit', true), '');
  unused text;
BEGIN
  unused := set_config('nestjs_snapshots.snapshots_seal', 'done', true);
  IF own_id IS NULL THEN RETURN NULL; END IF;
  -- The lock comes before the seq, so that settle() sees every transaction that has one.
  unused := pg_advisory_xact_lock(1936613744, (own_id::bigint % 2147483647)::integer)::text;
  IF current_setting('nestjs_snapshots.snapshots_seal' || 'ed', true) = own_id THEN
    UPDATE "snapshots".commit SET seq = nextval('"snapshots".clock'), committed_at = clock_timestamp()
    WHERE id = own_id::bigint;
  ELSE
    INSERT INTO "snapshots".commit VALUES (own_id::bigint, nextval('"snapshots".clock'), clock_timestamp());
    unused := set_config('nestjs_snapshots.snapshots_seal' || 'ed', own_id, true);
  END IF;
  RETURN NULL;
END $$;


--
-- Name: seals_are_on(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.seals_are_on() RETURNS boolean
    LANGUAGE sql STABLE
    AS $$
  SELECT count(*) = 4 FROM pg_trigger g WHERE g.tgfoid = to_regproc('"snapshots".seal') AND g.tgenabled IN ('A', 'O')
$$;


--
-- Name: set_live(snapshots.node[], bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.set_live(nodes snapshots.node[], at_tick bigint, by_author jsonb) RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE own_commit bigint := "snapshots".commit_id(at_tick);
BEGIN
  INSERT INTO "snapshots".publication (tick, commit_id, revision, table_id, changed, key, author)
  SELECT DISTINCT ON (n.table_id, n.key) at_tick, own_commit, n.tick, n.table_id, true, n.key, by_author
  FROM unnest(nodes) n WHERE "snapshots".is_staged(n.table_id) ORDER BY n.table_id, n.key, n.tick
  ON CONFLICT (table_id, key, tick) DO UPDATE SET revision = excluded.revision;
END $$;


--
-- Name: set_pinned(bigint, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.set_pinned(snapshot_id bigint, keep boolean) RETURNS boolean
    LANGUAGE sql
    AS $$
  SELECT "snapshots".lock_pruning(false);
  SELECT "snapshots".pin_snapshot(snapshot_id) WHERE keep;
  UPDATE "snapshots".snapshot SET pinned = keep WHERE id = snapshot_id RETURNING true;
$$;


--
-- Name: settings_sql(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settings_sql(relation oid) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT CASE WHEN bool_and(c.labels IS NOT NULL OR rtrim(c.type, '[]') IN
      ('smallint', 'integer', 'bigint', 'numeric', 'boolean', 'text', 'character varying', 'bpchar', 'uuid', 'json', 'jsonb'))
    THEN 'SET search_path = pg_catalog, pg_temp SET jit = off' ELSE $settings$SET search_path = pg_catalog, pg_temp SET timezone = 'UTC' SET datestyle = 'ISO, MDY'
  SET intervalstyle = 'iso_8601' SET extra_float_digits = 1 SET bytea_output = 'hex' SET jit = off$settings$ END
  FROM "snapshots".columns_of(relation) c
$_$;


--
-- Name: settle(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.settle() RETURNS void
    LANGUAGE plpgsql
    AS $$
DECLARE sealed integer;
BEGIN
  FOR sealed IN
    SELECT objid::integer FROM pg_locks
    WHERE locktype = 'advisory' AND classid = 1936613744 AND objsubid = 2 AND mode = 'ExclusiveLock'
      AND granted AND pid IS DISTINCT FROM pg_backend_pid()
  LOOP
    BEGIN
      PERFORM pg_advisory_xact_lock_shared(1936613744, sealed);
      -- Leaving the block by an error gives the lock back.
      RAISE SQLSTATE 'SN001';
    EXCEPTION WHEN SQLSTATE 'SN001' THEN NULL;
    END;
  END LOOP;
END $$;


--
-- Name: shape(oid); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.shape(relation oid) RETURNS text
    LANGUAGE plpgsql
    AS $$
BEGIN
  RETURN relation::regclass::text || ARRAY(SELECT a.attname || ' ' || format_type(a.atttypid, -1)
    FROM pg_attribute a WHERE a.attrelid = relation AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum)::text;
END $$;


--
-- Name: share(text, text, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.share(schema_name text, role_name text, privileges text) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE format('GRANT USAGE ON SCHEMA %1$I TO %2$I;
    GRANT %3$s ON ALL TABLES IN SCHEMA %1$I TO %2$I;
    GRANT USAGE ON ALL SEQUENCES IN SCHEMA %1$I TO %2$I;
    ALTER DEFAULT PRIVILEGES IN SCHEMA %1$I GRANT %3$s ON TABLES TO %2$I;
    ALTER DEFAULT PRIVILEGES IN SCHEMA %1$I GRANT USAGE ON SEQUENCES TO %2$I', schema_name, role_name, privileges);
END $_$;


--
-- Name: share_copy(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.share_copy() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
BEGIN
  PERFORM "snapshots".share("snapshots".release_schema(NEW.id), r.rolname,
    CASE WHEN has_table_privilege(r.oid, '"snapshots".revision', 'DELETE') THEN 'SELECT, UPDATE, DELETE' ELSE 'SELECT' END)
  FROM pg_namespace n, aclexplode(n.nspacl) a JOIN pg_roles r ON r.oid = a.grantee
  WHERE n.nspname = 'snapshots_live' AND a.privilege_type = 'USAGE' AND r.rolname <> current_user;
  RETURN NULL;
END $$;


--
-- Name: snapshot_changes(integer[], text[], jsonb, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_changes(tables integer[], keys text[], request jsonb, limits integer[]) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  given "snapshots".node[]; below "snapshots".node[]; former_owners "snapshots".node[];
  changed "snapshots".mention[]; links "snapshots".mention[];
  summary jsonb;
BEGIN
  IF request -> 'alone' = 'true' THEN
    -- Two events for one change must not both find it new. One lock, held for one statement, cannot deadlock.
    PERFORM pg_advisory_xact_lock(hashtextextended('snapshots snapshot ' || tables[1] || ' ' || keys[1], 0));
  END IF;
  given := "snapshots".heads(tables, keys);
  below := CASE WHEN request -> 'wholeTransaction' = 'true' THEN "snapshots".written_here()
    WHEN cardinality(given) = 1 AND NOT "snapshots".is_owner(tables[1]) THEN given
    ELSE "snapshots".walk_touched(given, false, 9223372036854775807, limits) END;
  changed := ARRAY(
    SELECT (r.table_id, r.key, r.tick, "snapshots".action_of(r), true)::"snapshots".mention
    FROM unnest(below) n, "snapshots".covered(n.table_id, n.key) since, "snapshots".revision_at(n.table_id, n.key, n.tick) r
    WHERE n.tick > since.tick);
  -- The owners that a record has had since its last snapshot, and the links to it that changed with it.
  SELECT array_agg((s.table_id, s.key, s.tick)::"snapshots".node) FILTER (
      WHERE NOT (c.is_current AND s.alive AND s.data @> c.must)),
    array_agg((s.table_id, s.key, s.tick, "snapshots".action_of(s), true)::"snapshots".mention) FILTER (
      WHERE "snapshots".is_link(s.table_id) AND s.commit_id >= n.commit_id AND n.is_subject
        AND s.tick > (SELECT tick FROM "snapshots".covered(s.table_id, s.key)) AND NOT ((s.table_id, s.key) IN (SELECT a.table_id, a.key FROM unnest(below) a)) IS TRUE)
  INTO former_owners, links
  FROM (
    SELECT r.table_id, r.key, r.tick, r.commit_id, NOT r.alive OR ((r.table_id, r.key) IN (SELECT a.table_id, a.key FROM unnest(given) a)) IS TRUE AS is_subject
    FROM (SELECT table_id, key, tick FROM unnest(changed) UNION SELECT * FROM unnest(given)) m,
      "snapshots".revision_at(m.table_id, m.key, m.tick) r
  ) n, LATERAL (
    SELECT DISTINCT c.table_id, c.key, c.must, r.tick = n.tick AS is_current
    FROM "snapshots".revision r, "snapshots".maybe_owners(r.table_id, r.data) c
    WHERE r.table_id = n.table_id AND r.key = n.key AND r.tick >= (SELECT tick FROM "snapshots".covered(n.table_id, n.key))
  ) c, "snapshots".head(c.table_id, c.key) s
  WHERE (s.alive AND s.data @> c.must OR "snapshots".was_attached(s.table_id, s.key, s.tick, c.must));
  changed := changed || links;
  IF changed = '{}' AND request -> 'always' IS DISTINCT FROM 'true' THEN RETURN NULL; END IF;
  IF request -> 'summarise' = 'true' AND (cardinality(changed) > 1 OR "snapshots".is_owner(tables[1])) THEN
    summary := "snapshots".link_summary(changed, given[1]);
    IF summary IS NOT NULL THEN RETURN jsonb_build_object('links', summary); END IF;
  END IF;
  RETURN "snapshots".write_snapshot(request, given, changed, former_owners, NULL, limits);
END $$;


--
-- Name: snapshot_json(bigint, integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_json(snapshot_id bigint, max_items integer) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN (
    SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message, 'author', s.author,
      'createdAt', s.created_at, 'pinned', s.pinned, 'itemCount', s.item_count, 'origin', s.origin,
      'items', (SELECT jsonb_agg(jsonb_build_array(i.table_id, i.key, i.type, i.title, i.version, i.action)) FROM (
        SELECT * FROM "snapshots".snapshot_item_view i WHERE i.snapshot_id = s.id ORDER BY i.table_id, i.key LIMIT max_items) i))
    FROM "snapshots".snapshot_view s WHERE s.id = snapshot_json.snapshot_id);
END $$;


--
-- Name: snapshot_of(integer, text, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_of(of_table integer, of_key text, at_tick bigint) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN (SELECT jsonb_build_object('id', s.id::text, 'event', s.event, 'message', s.message)
    FROM "snapshots".snapshot s WHERE at_tick > 0 AND s.id = (
      SELECT i.snapshot_id FROM "snapshots".snapshot_item i
      WHERE i.table_id = of_table AND i.key = of_key AND i.covers AND i.tick >= at_tick ORDER BY i.tick, i.snapshot_id LIMIT 1));
END $$;


--
-- Name: snapshot_publication(integer[], text[], jsonb, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.snapshot_publication(tables integer[], keys text[], request jsonb, limits integer[]) RETURNS jsonb
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  given "snapshots".node[] := "snapshots".heads(tables, keys);
  at_tick bigint := request ->> 'publication';
BEGIN
  IF at_tick IS NULL THEN
    SELECT max(p.tick) INTO at_tick FROM unnest(given) n, LATERAL (
      SELECT * FROM "snapshots".publication p WHERE p.table_id = n.table_id AND p.key = n.key ORDER BY p.tick DESC LIMIT 1) p
    WHERE p.request = snapshot_publication.request ->> 'kind';
  END IF;
  IF at_tick IS NULL THEN RETURN NULL; END IF;
  PERFORM pg_advisory_xact_lock(hashtextextended('snapshots publication ' || at_tick, 0));
  IF EXISTS (SELECT FROM "snapshots".snapshot s WHERE s.publication = at_tick) THEN RETURN NULL; END IF;
  RETURN "snapshots".write_snapshot(request, given, ARRAY(
    SELECT (p.table_id, p.key, coalesce(p.revision, h.tick),
      CASE WHEN "snapshots".is_link(p.table_id) THEN CASE WHEN p.revision IS NULL THEN 'REMOVED' ELSE 'ADDED' END
        WHEN p.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END,
      p.revision IS NOT NULL OR NOT h.alive)::"snapshots".mention
    FROM "snapshots".publication p, "snapshots".head(p.table_id, p.key) h WHERE p.tick = at_tick AND p.tick > 0
  ), NULL, at_tick, limits);
END $$;


--
-- Name: spared_cuts(boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.spared_cuts(of_live boolean) RETURNS int8multirange
    LANGUAGE sql STABLE
    AS $$
  SELECT coalesce(range_agg(int8range(spared.cut, spared.cut + 1)), '{}') FROM (
    SELECT "snapshots".release_cut(r) FROM "snapshots".release r WHERE r.live = of_live
    UNION ALL
    SELECT (SELECT c.seq FROM "snapshots".commit c WHERE c.id = s.commit_id) FROM "snapshots".snapshot s WHERE s.pinned AND NOT of_live
  ) spared(cut) WHERE spared.cut IS NOT NULL
$$;


--
-- Name: state(integer, text, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.state(of_table integer, of_key text, live boolean, cut bigint) RETURNS SETOF snapshots.revision
    LANGUAGE sql STABLE
    AS $$
  SELECT * FROM "snapshots".revision r
  WHERE r.table_id = of_table AND r.key = of_key
    AND r.tick <= CASE WHEN live AND "snapshots".is_staged(of_table) THEN (
        SELECT p.revision FROM "snapshots".publication p
        WHERE p.table_id = of_table AND p.key = of_key AND p.tick <= cut AND (cut = 9223372036854775807 OR (SELECT c.seq FROM "snapshots".commit c WHERE c.id = p.commit_id) <= cut)
        ORDER BY p.tick DESC LIMIT 1
      ) ELSE cut END
    AND (live AND "snapshots".is_staged(of_table) OR (cut = 9223372036854775807 OR (SELECT c.seq FROM "snapshots".commit c WHERE c.id = r.commit_id) <= cut))
  ORDER BY r.tick DESC LIMIT 1
$$;


--
-- Name: status(integer, text, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.status(of_table integer, of_key text, limits integer[]) RETURNS snapshots.record_status
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN (
    SELECT "snapshots".status_from(of_table, of_key, md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text),
      bool_or(c.alive) FILTER (WHERE c.table_id = of_table AND c.key = of_key),
      bool_or(c.live_tick IS NOT NULL) FILTER (WHERE c.table_id = of_table AND c.key = of_key), bool_or(c.differs))
    FROM "snapshots".compare_with_live(of_table, of_key, limits) c);
END $$;


--
-- Name: status_from(integer, text, text, boolean, boolean, boolean); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.status_from(of_table integer, of_key text, etag text, in_draft boolean, is_live boolean, differs boolean) RETURNS snapshots.record_status
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE result "snapshots".record_status := (CASE WHEN NOT in_draft THEN 'deleted' WHEN NOT is_live THEN 'draft'
  WHEN differs THEN 'modified' ELSE 'published' END, etag, is_live, NULL::timestamptz, NULL::jsonb);
BEGIN
  SELECT "snapshots".time_of(of_table, latest.commit_id), latest.author INTO result.published_at, result.publisher FROM (
    (SELECT p.tick, p.commit_id, p.author FROM "snapshots".publication p
      WHERE p.table_id = of_table AND p.key = of_key ORDER BY p.tick DESC LIMIT 1)
    UNION ALL
    SELECT h.tick, h.commit_id, h.author FROM "snapshots".head(of_table, of_key) h WHERE NOT "snapshots".is_staged(of_table)
  ) latest WHERE is_live ORDER BY latest.tick DESC LIMIT 1;
  RETURN result;
END $$;


--
-- Name: statuses_after(snapshots.rooted_comparison[], integer[], text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.statuses_after(compared snapshots.rooted_comparison[], tables integer[], keys text[]) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
BEGIN
  RETURN (SELECT jsonb_agg(s.status ORDER BY s.root) FROM (
    SELECT c.root, "snapshots".status_from(tables[c.root], keys[c.root], md5(sum(hashtextextended(c.table_id || ' ' || c.draft_tick || ' '
  || coalesce(c.live_tick, -1) || ' ' || c.key, 0))::text), bool_or(c.alive), bool_or(c.alive), false) AS status
    FROM (
      SELECT b.root, b.table_id, b.key, b.draft_tick, b.alive,
        CASE WHEN NOT b.alive THEN NULL WHEN b.differs THEN b.draft_tick ELSE b.live_tick END AS live_tick
      FROM unnest(compared) b WHERE NOT b.is_cut) c
    GROUP BY c.root) s);
END $$;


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
-- Name: step_sql(snapshots.ownership, integer, text[], jsonb, integer, text[], jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_sql(o snapshots.ownership, from_table integer, from_columns text[], from_match jsonb, to_table integer, to_columns text[], to_match jsonb) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $_$
DECLARE
  target "snapshots".content_table := "snapshots".content(to_table);
  applies text := format('of_table = %s', from_table)
    || CASE WHEN from_match = '{}' THEN '' ELSE format(' AND of_data @> %L', from_match) END;
  given text[] := "snapshots".each('of_data ->> %L', from_columns);
BEGIN
  IF to_columns @> target.key_columns AND to_columns <@ target.key_columns THEN
    RETURN format('SELECT %s, %s COLLATE "C", %L::jsonb, %s, %L::boolean WHERE %s AND %s IS NOT NULL', to_table,
      "snapshots".key_sql(ARRAY(SELECT given[array_position(to_columns, k)] FROM unnest(target.key_columns) k)),
      to_match, o.id, o.held_by_owned, applies, given[1]);
  END IF;
  -- The CASE keeps another table's value from the cast.
  RETURN (
    SELECT format('SELECT %s, l."$key", %L::jsonb || jsonb_build_object(%s), %s, %L::boolean FROM %s l WHERE %s AND %s',
      to_table, to_match, string_agg(format('%L, %s', c.name, given[n.i]), ', '), o.id, o.held_by_owned,
      "snapshots".locator_name(to_table), applies,
      string_agg(format(CASE WHEN c.fits THEN 'l.%I = (CASE WHEN %s THEN %s END)::%s'
        ELSE 'l.%I = "snapshots".fit(CASE WHEN %s THEN %s END, NULL::%s, NULL)' END,
        c.name, applies, given[n.i], "snapshots".locator_type(c)), ' AND '))
    FROM unnest(to_columns) WITH ORDINALITY n(name, i)
    JOIN "snapshots".content_column c ON c.table_id = to_table AND c.name = n.name);
END $_$;


--
-- Name: step_to(snapshots.revision, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.step_to(now snapshots.revision, wanted jsonb) RETURNS snapshots.step
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE t "snapshots".content_table := "snapshots".content(now.table_id);
BEGIN
  IF wanted IS NULL THEN
    IF NOT now.alive THEN RETURN NULL; END IF;
    IF t.delete_column IS NULL THEN RETURN (t.id, now.key, 'delete'::text, 'DELETED'::text, now.data)::"snapshots".step; END IF;
    RETURN (t.id, now.key, 'update'::text, 'DELETED'::text, (SELECT jsonb_object_agg(k, now.data -> k) FROM unnest(t.key_columns) k)
      || jsonb_build_object(t.delete_column, 'now'))::"snapshots".step;
  END IF;
  wanted := wanted - t.excluded;
  IF t.delete_column IS NOT NULL THEN wanted := wanted || jsonb_build_object(t.delete_column, NULL); END IF;
  IF NOT now.present THEN RETURN (t.id, now.key, 'insert'::text, 'RESTORED'::text, wanted)::"snapshots".step; END IF;
  IF (t.fill || now.data) @> (wanted - t.uncompared) THEN RETURN NULL; END IF;
  RETURN (t.id, now.key, 'update'::text, CASE WHEN now.alive THEN 'MODIFIED' ELSE 'RESTORED' END, wanted - t.ignored)::"snapshots".step;
END $$;


--
-- Name: steps_sql(snapshots.content_table, text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.steps_sql(t snapshots.content_table, operations text[]) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT format('(SELECT * FROM unnest($1) p WHERE p.table_id = %s AND p.operation = ANY (%L) OFFSET 0) p', t.id, operations)
$_$;


--
-- Name: subject(integer, text, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.subject(table_id integer, key text, data jsonb) RETURNS jsonb
    LANGUAGE plpgsql STABLE
    AS $$
DECLARE naming text[] := "snapshots".naming(table_id, data);
BEGIN
  RETURN jsonb_build_object('table', table_id, 'key', key, 'type', naming[1], 'title', naming[2]);
END $$;


--
-- Name: swap_settings(text[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.swap_settings(wanted text[]) RETURNS text[]
    LANGUAGE plpgsql
    AS $$
DECLARE
  names constant text[] := '{timezone,datestyle,intervalstyle,extra_float_digits,bytea_output}';
  before text[] := ARRAY(SELECT current_setting(name) FROM unnest(names) name);
BEGIN
  PERFORM set_config(name, value, true) FROM unnest(names, wanted) s(name, value);
  RETURN before;
END $$;


--
-- Name: sync_columns(integer); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.sync_columns(of_table integer) RETURNS void
    LANGUAGE plpgsql
    AS $_$
DECLARE
  t "snapshots".content_table := "snapshots".content(of_table);
  draft oid := "snapshots".draft_name(t)::regclass;
  known "snapshots".content_column; c record; all_labels text[]; reads_as text; does_fit boolean;
BEGIN
  -- A column that kept its place in the same table, under a name not seen there, was renamed.
  FOR c IN
    SELECT k.name AS old_name, now.name FROM "snapshots".current_columns(t.id) k JOIN "snapshots".columns_of(draft) now USING (ordinal)
    WHERE t.relation = draft::bigint AND now.name NOT IN (SELECT name FROM "snapshots".current_columns(t.id))
      AND k.name NOT IN (SELECT name FROM "snapshots".columns_of(draft))
  LOOP
    PERFORM "snapshots".rename_column(t.id, c.old_name, c.name);
  END LOOP;
  t := "snapshots".content(of_table);
  UPDATE "snapshots".content_column SET dropped = true
  WHERE table_id = t.id AND name NOT IN (SELECT name FROM "snapshots".columns_of(draft));
  FOR c IN SELECT * FROM "snapshots".columns_of(draft) LOOP
    SELECT * INTO known FROM "snapshots".content_column k WHERE k.table_id = t.id AND k.name = c.name;
    IF t.baseline_at IS NOT NULL AND c.name <> ALL (t.excluded) AND (known.dropped IS NOT FALSE OR c.name = ANY (t.uncompared)
        AND c.name <> ALL (t.ignored) AND NOT t.fill ? c.name) THEN
      PERFORM "snapshots".adopt_column(t, c);
    END IF;
    -- A label that the application has dropped stays readable in the past.
    all_labels := CASE WHEN c.labels IS NOT NULL
      THEN c.labels || ARRAY(SELECT l FROM unnest(known.labels) l WHERE l <> ALL (c.labels)) END;
    reads_as := CASE WHEN all_labels IS NULL THEN c.plain_type
      ELSE "snapshots".own_enum(all_labels) || CASE WHEN c.is_array THEN '[]' ELSE '' END END;
    does_fit := true;
    IF known.read_type <> reads_as OR NOT known.fits THEN
      BEGIN
        EXECUTE format('SELECT count(%s::%s) FROM "snapshots".revision r WHERE r.table_id = $1',
          "snapshots".text_sql("snapshots".content(t.id), c.name), reads_as) USING t.id;
      EXCEPTION WHEN data_exception OR syntax_error THEN does_fit := false;
      END;
    END IF;
    INSERT INTO "snapshots".content_column (table_id, name, ordinal, type, read_type, collated, labels, fits)
    VALUES (t.id, c.name, c.ordinal, c.type, reads_as, c.collated, all_labels, does_fit)
    ON CONFLICT (table_id, name) DO UPDATE SET ordinal = excluded.ordinal, type = excluded.type, dropped = false,
      read_type = excluded.read_type, collated = excluded.collated, labels = excluded.labels, fits = excluded.fits;
  END LOOP;
  UPDATE "snapshots".content_table x SET relation = draft::bigint,
    uncompared = x.ignored || x.excluded || ARRAY(SELECT k.name FROM "snapshots".content_column k WHERE k.table_id = t.id AND k.dropped)
  WHERE x.id = t.id;
END $_$;


--
-- Name: text_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.text_sql(t snapshots.content_table, name text) RETURNS text
    LANGUAGE sql STABLE
    AS $_$
  SELECT CASE WHEN name = ANY (t.excluded) THEN 'NULL::text'
    WHEN t.fill ->> name IS NULL THEN format('(r.data ->> %L)', name)
    ELSE format('(CASE WHEN r.data ? %1$L THEN r.data ->> %1$L ELSE %2$L END)', name, t.fill ->> name) END
$_$;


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
  IF commit_id = 0 THEN RETURN ("snapshots".content(table_id)).baseline_at; END IF;
  RETURN coalesce((SELECT c.committed_at FROM "snapshots".commit c WHERE c.id = commit_id), statement_timestamp());
END $$;


--
-- Name: trigger_mark(snapshots.content_table); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.trigger_mark(t snapshots.content_table) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN count(*) = 4 * (SELECT count(*) FROM "snapshots".partitions_of(to_regclass("snapshots".draft_name(t))))
    THEN md5(string_agg(concat_ws(' ', g.xmin, c.relfilenode, c.relnatts), ',' ORDER BY g.oid)) END
  FROM pg_trigger g JOIN pg_class c ON c.oid = g.tgrelid
  WHERE g.tgrelid IN (SELECT "snapshots".partitions_of(to_regclass("snapshots".draft_name(t))))
    AND g.tgfoid = to_regproc(format('"snapshots".%I', 'capture_' || t.id)) AND g.tgenabled IN ('A', 'O')
$$;


--
-- Name: try_locate(snapshots.content_table, text[], bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.try_locate(t snapshots.content_table, keys text[], tick bigint) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
  EXECUTE "snapshots".locate_sql(t, '$1', '$2') USING keys, tick;
EXCEPTION WHEN data_exception OR undefined_table OR program_limit_exceeded THEN
  UPDATE "snapshots".content_table SET built_from = NULL WHERE id = t.id AND built_from IS NOT NULL;
END $_$;


--
-- Name: vacate_first(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.vacate_first(plan snapshots.step[]) RETURNS snapshots.step[]
    LANGUAGE plpgsql
    AS $_$
DECLARE u record; leaving text[]; ordered "snapshots".step[] := plan;
BEGIN
  FOR u IN
    SELECT t, t.id, i.indrelid, pg_get_expr(i.indpred, i.indrelid) AS condition
    FROM "snapshots".content_table t JOIN pg_index i ON i.indrelid = to_regclass("snapshots".draft_name(t))
    WHERE i.indisunique AND i.indpred IS NOT NULL AND t.id IN (SELECT DISTINCT p.table_id FROM unnest(plan) p WHERE p.operation = 'update')
  LOOP
    EXECUTE format('SELECT array_agg(o."$key") FROM (%s) o WHERE (%s) IS NOT TRUE
        AND o."$key" IN (SELECT p.key FROM %s WHERE EXISTS (SELECT FROM %s d WHERE %s AND (%2$s)))',
      "snapshots".outcome_sql(u.indrelid), u.condition, "snapshots".steps_sql(u.t, '{update}'), "snapshots".draft_name(u.t),
      "snapshots".key_match_sql(u.t)) INTO leaving USING plan;
    ordered := ARRAY(SELECT (p.table_id, p.key, CASE WHEN p.table_id = u.id AND p.key IN (SELECT unnest(leaving))
      THEN 'vacate' ELSE p.operation END, p.action, p.data)::"snapshots".step FROM unnest(ordered) p);
  END LOOP;
  RETURN ordered;
END $_$;


--
-- Name: value_sql(snapshots.content_table, snapshots.content_column); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.value_sql(t snapshots.content_table, c snapshots.content_column) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN c.fits THEN format('%s::%s', "snapshots".text_sql(t, c.name), c.read_type)
    ELSE format('"snapshots".fit(%s, NULL::%s, %L)', "snapshots".text_sql(t, c.name), c.read_type, "snapshots".misfit(t, c))
  END || c.collated
$$;


--
-- Name: walk_down(snapshots.node[], boolean, bigint, integer[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_down(roots snapshots.node[], live boolean, cut bigint, limits integer[], skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  small integer := least(limits[1], limits[2], 1000);
  nodes "snapshots".node[];
BEGIN
  IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
    nodes := ARRAY(
      WITH RECURSIVE graph(table_id, key, tick, data) AS (
        SELECT r.table_id, r.key, r.tick, r.data FROM unnest(roots) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r
        UNION
        SELECT next.table_id, next.key, next.tick, next.data FROM graph r, LATERAL (SELECT * FROM "snapshots".children(r.table_id, r.data, live, cut)) next WHERE r.tick IS NOT NULL
      )
      SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM graph g LIMIT small);
    IF cardinality(nodes) < small THEN RETURN nodes; END IF;
  END IF;
  RETURN ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT n.table_id, n.key, n.tick FROM unnest(roots) n
      UNION (
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier f, "snapshots".revision_at(f.table_id, f.key, f.tick) r, LATERAL (SELECT * FROM "snapshots".children(r.table_id, r.data, live, cut)) next
        WHERE NOT ((next.table_id, next.key) IN (SELECT a.table_id, a.key FROM unnest(skipped) a)) IS TRUE
        UNION ALL
        SELECT 0, (coalesce(max(f.key) FILTER (WHERE f.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(f.tick) FILTER (WHERE f.table_id = 0), 0) + bool_or(f.table_id > 0 AND f.tick IS NOT NULL AND NOT "snapshots".is_link(f.table_id))::integer
        FROM frontier f HAVING max(f.table_id) > 0
      )
    )
    SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM (
      SELECT g.*, count(*) FILTER (WHERE g.table_id > 0 AND g.tick IS NOT NULL AND NOT "snapshots".is_link(g.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records FROM graph g) g
    WHERE CASE WHEN g.records > limits[1] OR g.table_id = 0 AND g.tick > limits[2]
      THEN "snapshots".fail_limit(roots[1], g.records > limits[1], limits) ELSE g.table_id > 0 END);
END $$;


--
-- Name: walk_draft(snapshots.node[], boolean, bigint, integer[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_draft(roots snapshots.node[], live boolean, cut bigint, limits integer[], skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  small integer := least(limits[1], limits[2], 1000);
  nodes "snapshots".node[];
BEGIN
  IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
    nodes := ARRAY(
      WITH RECURSIVE graph(table_id, key, tick, data) AS (
        SELECT r.table_id, r.key, r.tick, r.data FROM unnest(roots) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r
        UNION
        SELECT next.table_id, next.key, next.tick, next.data FROM graph r, LATERAL (SELECT s.table_id, s.key, CASE WHEN s.alive AND s.data @> c.must THEN s.tick END AS tick, s.data
   FROM "snapshots".maybe_owned(r.table_id, r.data) c, "snapshots".head(c.table_id, c.key) s) next WHERE r.tick IS NOT NULL
      )
      SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM graph g LIMIT small);
    IF cardinality(nodes) < small THEN RETURN nodes; END IF;
  END IF;
  RETURN ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT n.table_id, n.key, n.tick FROM unnest(roots) n
      UNION (
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier f, "snapshots".revision_at(f.table_id, f.key, f.tick) r, LATERAL (SELECT s.table_id, s.key, CASE WHEN s.alive AND s.data @> c.must THEN s.tick END AS tick, s.data
   FROM "snapshots".maybe_owned(r.table_id, r.data) c, "snapshots".head(c.table_id, c.key) s) next
        WHERE NOT ((next.table_id, next.key) IN (SELECT a.table_id, a.key FROM unnest(skipped) a)) IS TRUE
        UNION ALL
        SELECT 0, (coalesce(max(f.key) FILTER (WHERE f.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(f.tick) FILTER (WHERE f.table_id = 0), 0) + bool_or(f.table_id > 0 AND f.tick IS NOT NULL AND NOT "snapshots".is_link(f.table_id))::integer
        FROM frontier f HAVING max(f.table_id) > 0
      )
    )
    SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM (
      SELECT g.*, count(*) FILTER (WHERE g.table_id > 0 AND g.tick IS NOT NULL AND NOT "snapshots".is_link(g.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records FROM graph g) g
    WHERE CASE WHEN g.records > limits[1] OR g.table_id = 0 AND g.tick > limits[2]
      THEN "snapshots".fail_limit(roots[1], g.records > limits[1], limits) ELSE g.table_id > 0 END);
END $$;


--
-- Name: walk_touched(snapshots.node[], boolean, bigint, integer[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_touched(roots snapshots.node[], live boolean, cut bigint, limits integer[], skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  small integer := least(limits[1], limits[2], 1000);
  nodes "snapshots".node[];
BEGIN
  IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
    nodes := ARRAY(
      WITH RECURSIVE graph(table_id, key, tick, data) AS (
        SELECT r.table_id, r.key, r.tick, r.data FROM unnest(roots) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r
        UNION
        SELECT next.table_id, next.key, next.tick, next.data FROM graph r, LATERAL (SELECT s.* FROM "snapshots".maybe_owned(r.table_id, r.data) c, "snapshots".head(c.table_id, c.key) s WHERE (s.alive AND s.data @> c.must OR "snapshots".was_attached(s.table_id, s.key, s.tick, c.must))) next WHERE r.tick IS NOT NULL
      )
      SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM graph g LIMIT small);
    IF cardinality(nodes) < small THEN RETURN nodes; END IF;
  END IF;
  RETURN ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT n.table_id, n.key, n.tick FROM unnest(roots) n
      UNION (
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier f, "snapshots".revision_at(f.table_id, f.key, f.tick) r, LATERAL (SELECT s.* FROM "snapshots".maybe_owned(r.table_id, r.data) c, "snapshots".head(c.table_id, c.key) s WHERE (s.alive AND s.data @> c.must OR "snapshots".was_attached(s.table_id, s.key, s.tick, c.must))) next
        WHERE NOT ((next.table_id, next.key) IN (SELECT a.table_id, a.key FROM unnest(skipped) a)) IS TRUE
        UNION ALL
        SELECT 0, (coalesce(max(f.key) FILTER (WHERE f.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(f.tick) FILTER (WHERE f.table_id = 0), 0) + bool_or(f.table_id > 0 AND f.tick IS NOT NULL AND NOT "snapshots".is_link(f.table_id))::integer
        FROM frontier f HAVING max(f.table_id) > 0
      )
    )
    SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM (
      SELECT g.*, count(*) FILTER (WHERE g.table_id > 0 AND g.tick IS NOT NULL AND NOT "snapshots".is_link(g.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records FROM graph g) g
    WHERE CASE WHEN g.records > limits[1] OR g.table_id = 0 AND g.tick > limits[2]
      THEN "snapshots".fail_limit(roots[1], g.records > limits[1], limits) ELSE g.table_id > 0 END);
END $$;


--
-- Name: walk_up(snapshots.node[], boolean, bigint, integer[], snapshots.node[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.walk_up(roots snapshots.node[], live boolean, cut bigint, limits integer[], skipped snapshots.node[] DEFAULT '{}'::snapshots.node[]) RETURNS snapshots.node[]
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
DECLARE
  small integer := least(limits[1], limits[2], 1000);
  nodes "snapshots".node[];
BEGIN
  IF cardinality(roots) < small AND coalesce(skipped, '{}') = '{}' THEN
    nodes := ARRAY(
      WITH RECURSIVE graph(table_id, key, tick, data) AS (
        SELECT r.table_id, r.key, r.tick, r.data FROM unnest(roots) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r
        UNION
        SELECT next.table_id, next.key, next.tick, next.data FROM graph r, LATERAL (SELECT * FROM "snapshots".parents(r.table_id, r.data, live, cut)) next WHERE r.tick IS NOT NULL
      )
      SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM graph g LIMIT small);
    IF cardinality(nodes) < small THEN RETURN nodes; END IF;
  END IF;
  RETURN ARRAY(
    WITH RECURSIVE graph(table_id, key, tick) AS (
      SELECT n.table_id, n.key, n.tick FROM unnest(roots) n
      UNION (
        WITH frontier AS (SELECT * FROM graph WHERE tick IS NOT NULL)
        SELECT next.table_id, next.key, next.tick
        FROM frontier f, "snapshots".revision_at(f.table_id, f.key, f.tick) r, LATERAL (SELECT * FROM "snapshots".parents(r.table_id, r.data, live, cut)) next
        WHERE NOT ((next.table_id, next.key) IN (SELECT a.table_id, a.key FROM unnest(skipped) a)) IS TRUE
        UNION ALL
        SELECT 0, (coalesce(max(f.key) FILTER (WHERE f.table_id = 0), '0')::integer + 1)::text COLLATE "C",
          coalesce(max(f.tick) FILTER (WHERE f.table_id = 0), 0) + bool_or(f.table_id > 0 AND f.tick IS NOT NULL AND NOT "snapshots".is_link(f.table_id))::integer
        FROM frontier f HAVING max(f.table_id) > 0
      )
    )
    SELECT (g.table_id, g.key, g.tick)::"snapshots".node FROM (
      SELECT g.*, count(*) FILTER (WHERE g.table_id > 0 AND g.tick IS NOT NULL AND NOT "snapshots".is_link(g.table_id)) OVER (ROWS UNBOUNDED PRECEDING) AS records FROM graph g) g
    WHERE CASE WHEN g.records > limits[1] OR g.table_id = 0 AND g.tick > limits[2]
      THEN "snapshots".fail_limit(roots[1], g.records > limits[1], limits) ELSE g.table_id > 0 END);
END $$;


--
-- Name: wanted(snapshots.revision, boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.wanted(r snapshots.revision, live boolean, cut bigint) RETURNS jsonb
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE WHEN live AND cut = 9223372036854775807 THEN ("snapshots".content(r.table_id)).fill || r.data ELSE r.data END
$$;


--
-- Name: was_attached(integer, text, bigint, jsonb); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.was_attached(of_table integer, of_key text, head_tick bigint, must jsonb) RETURNS boolean
    LANGUAGE plpgsql STABLE COST 1000
    AS $$
DECLARE since bigint := (SELECT tick FROM "snapshots".covered(of_table, of_key));
BEGIN
  RETURN head_tick > since AND EXISTS (SELECT FROM "snapshots".revision r
    WHERE r.table_id = of_table AND r.key = of_key AND r.tick >= since AND r.alive AND r.data @> must);
END $$;


--
-- Name: with_edges(snapshots.node[], boolean, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.with_edges(nodes snapshots.node[], live boolean, cut bigint) RETURNS TABLE(table_id integer, key text, tick bigint, edges jsonb)
    LANGUAGE plpgsql STABLE
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_memoize TO 'off'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $$
BEGIN
  RETURN QUERY
    SELECT n.table_id, n.key, n.tick, (
      SELECT jsonb_agg(DISTINCT jsonb_build_array(c.table_id, c.key, c.held_by_owned,
        (SELECT o.property FROM "snapshots".ownership o WHERE o.id = c.ownership)))
      FROM "snapshots".children(r.table_id, r.data, live, cut) c)
    FROM unnest(nodes) n, "snapshots".revision_at(n.table_id, n.key, n.tick) r;
END $$;


--
-- Name: write_off(integer, bigint); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_off(of_table integer, pruned_before bigint) RETURNS void
    LANGUAGE sql
    AS $$
  UPDATE "snapshots".installation i SET pruned_until = greatest(i.pruned_until, gap.until), pruned_draft = i.pruned_draft + gap.cuts,
    pruned_live = i.pruned_live + CASE WHEN NOT "snapshots".is_staged(of_table) THEN gap.cuts ELSE (
      SELECT coalesce(range_agg("snapshots".cuts(p.seq, coalesce(p.until, nextval('"snapshots".clock')))), '{}') FROM (
        SELECT p.key, p.revision, c.seq, lead(c.seq) OVER (PARTITION BY p.key ORDER BY p.tick) AS until
        FROM "snapshots".publication p JOIN "snapshots".commit c ON c.id = p.commit_id WHERE p.table_id = of_table) p
      WHERE p.revision IS NOT NULL AND NOT EXISTS (SELECT FROM "snapshots".revision_at(of_table, p.key, p.revision))) END
  FROM (SELECT range_agg("snapshots".cuts(g.since, g.until)) AS cuts, max(g.until) AS until
    FROM (
  SELECT g.key, coalesce(before.seq, 0) AS since, c.seq AS until FROM (
    SELECT r.key, r.version, r.commit_id, lag(r.version, 1, 0) OVER in_order AS last_version,
      lag(r.commit_id) OVER in_order AS last_commit
    FROM "snapshots".revision r WHERE r.table_id = of_table WINDOW in_order AS (PARTITION BY r.key ORDER BY r.tick)
  ) g JOIN "snapshots".commit c ON c.id = g.commit_id LEFT JOIN "snapshots".commit before ON before.id = g.last_commit
  WHERE g.version > g.last_version + 1 AND c.seq > pruned_before) g) gap
  WHERE gap.until IS NOT NULL
$$;


--
-- Name: write_plan(snapshots.step[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_plan(plan snapshots.step[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
BEGIN
  EXECUTE (
    SELECT format('WITH %s SELECT %s', string_agg(format('w%s AS (%s RETURNING 1)', w.n, w.sql), ', ' ORDER BY w.n),
      string_agg(format('(SELECT count(*) FROM w%s)', w.n), ', ' ORDER BY w.n))
    FROM (
      SELECT "snapshots".write_sql("snapshots".content(s.table_id), s.operation) AS sql,
        row_number() OVER (ORDER BY array_position('{delete,vacate,update,insert}', s.operation), s.table_id) AS n
      FROM (SELECT DISTINCT p.table_id, p.operation FROM unnest(plan) p) s) w
  ) USING plan;
END $$;


--
-- Name: write_snapshot(jsonb, snapshots.node[], snapshots.mention[], snapshots.node[], bigint, integer[]); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_snapshot(request jsonb, given snapshots.node[], changed snapshots.mention[], former_owners snapshots.node[], publication bigint, limits integer[]) RETURNS jsonb
    LANGUAGE plpgsql
    AS $$
DECLARE
  new_id bigint := nextval('"snapshots".clock');
  origin "snapshots".node := CASE WHEN request -> 'hasOrigin' = 'true' THEN given[1] END;
  created timestamptz := clock_timestamp();
  everyone "snapshots".node[]; written jsonb;
BEGIN
  everyone := "snapshots".walk_up(given || former_owners
    || ARRAY(SELECT (m.table_id, m.key, m.tick)::"snapshots".node FROM unnest(changed) m), false, 9223372036854775807, limits);
  IF EXISTS (SELECT FROM unnest(changed) m WHERE m.action IN ('ADDED', 'REMOVED')) THEN
    changed := changed || ARRAY(
      SELECT (s.table_id, s.key, s.tick, m.action, false)::"snapshots".mention
      FROM unnest(changed) m, "snapshots".revision_at(m.table_id, m.key, m.tick) r,
        "snapshots".maybe_owned(r.table_id, r.data) c, "snapshots".head(c.table_id, c.key) s
      WHERE m.action IN ('ADDED', 'REMOVED') AND s.data @> c.must);
  END IF;
  -- A record is mentioned once: by its own change, or else by its link, or else as an owner.
  WITH mentioned AS (
    SELECT m.*, r.version, NOT "snapshots".is_link(m.table_id) AS shown, "snapshots".naming(m.table_id, r.data) AS naming
    FROM (
      SELECT DISTINCT ON (table_id, key) * FROM (
        SELECT * FROM unnest(changed) WITH ORDINALITY
        UNION ALL
        SELECT n.*, NULL, false, NULL FROM unnest(everyone) n WHERE NOT "snapshots".is_link(n.table_id)
      ) m ORDER BY table_id, key, ordinality) m, "snapshots".revision_at(m.table_id, m.key, m.tick) r
  ), item AS (
    INSERT INTO "snapshots".snapshot_item (snapshot_id, tick, table_id, version, covers, key, action)
    SELECT new_id, m.tick, m.table_id, m.version, m.covers, m.key, m.action FROM mentioned m
  )
  SELECT jsonb_build_object('itemCount', count(*),
    'origin', jsonb_agg(jsonb_build_object('table', m.table_id, 'key', m.key, 'type', m.naming[1], 'title', m.naming[2]))
      FILTER (WHERE m.table_id = origin.table_id AND m.key = origin.key) -> 0,
    'items', jsonb_agg(jsonb_build_array(m.table_id, m.key, m.naming[1], m.naming[2], m.version, m.action))
      FILTER (WHERE m.place <= (request ->> 'maxItems')::integer))
  INTO written FROM (SELECT *, row_number() OVER () AS place FROM mentioned WHERE shown) m;
  INSERT INTO "snapshots".snapshot (id, commit_id, created_at, publication, item_count, origin_table, origin_key,
    event, message, author)
  VALUES (new_id, "snapshots".commit_id(new_id), created, publication, (written -> 'itemCount')::integer, origin.table_id,
    origin.key, request ->> 'event', request ->> 'message', request -> 'author');
  RETURN written || jsonb_build_object('id', new_id::text, 'event', request -> 'event', 'message', request -> 'message',
    'author', request -> 'author', 'createdAt', created, 'pinned', false);
END $$;


--
-- Name: write_sql(snapshots.content_table, text); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_sql(t snapshots.content_table, operation text) RETURNS text
    LANGUAGE sql STABLE
    AS $$
  SELECT CASE
    WHEN operation = 'delete' THEN format('DELETE FROM %s d USING %s WHERE %s', "snapshots".draft_name(t), steps, matches)
    WHEN operation IN ('vacate', 'update') THEN format('UPDATE %s d SET %s FROM %s WHERE %s', "snapshots".draft_name(t),
      string_agg(format('%I = %s', c.name, "snapshots".planned_sql(c.name, c.type, format('d.%I', c.name))), ', ')
        FILTER (WHERE NOT c.always_identity AND c.name <> ALL (t.key_columns || t.ignored || t.excluded)), steps, matches)
    ELSE format('INSERT INTO %s (%s) OVERRIDING SYSTEM VALUE SELECT %s FROM %s', "snapshots".draft_name(t),
      string_agg(quote_ident(c.name), ', '), string_agg("snapshots".planned_sql(c.name, c.type, c.default_sql), ', '), steps) END
  FROM "snapshots".columns_of("snapshots".draft_name(t)::regclass) c,
    "snapshots".steps_sql(t, ARRAY[operation]) steps, "snapshots".key_match_sql(t) matches
  WHERE NOT c.generated GROUP BY steps, matches
$$;


--
-- Name: write_tag(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.write_tag() RETURNS jsonb
    LANGUAGE sql
    AS $$
  SELECT CASE WHEN starts_with(current_query(), '/*snapshots:')
    THEN substr(split_part(current_query(), '*/', 1), 13)::jsonb
    WHEN current_setting('nestjs_snapshots.author', true) <> ''
    THEN jsonb_build_object('author', current_setting('nestjs_snapshots.author', true)::jsonb) END
$$;


--
-- Name: written_here(); Type: FUNCTION; Schema: snapshots; Owner: -
--

CREATE FUNCTION snapshots.written_here() RETURNS snapshots.node[]
    LANGUAGE plpgsql
    SET enable_seqscan TO 'on'
    AS $$
DECLARE own_id bigint := "snapshots".commit_id(nextval('"snapshots".clock'));
BEGIN
  RETURN ARRAY(SELECT (r.table_id, r.key, max(r.tick))::"snapshots".node FROM "snapshots".revision r
    WHERE r.commit_id = own_id GROUP BY r.table_id, r.key);
END $$;


--
-- Name: t1_article(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.t1_article(boolean, bigint, pg_lsn) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$SELECT l.id, l.title, (r.data ->> 'kind')::"snapshots_past".enum_8c8659e8d5111fb3, (r.data ->> 'meta')::jsonb, (r.data ->> 'due')::timestamp with time zone, NULL::text::text FROM "snapshots_past".locator_1 l, "snapshots".state(1, l."$key", $1, $2) r
      WHERE CASE WHEN r.present THEN md5(ARRAY[(r.data ->> 'id'), (r.data ->> 'title')]::text)::uuid = l."$digest" END
        AND ($3 IS NULL OR (SELECT "snapshots".readable($1, $2, $3)))$_$;


--
-- Name: t2_section(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.t2_section(boolean, bigint, pg_lsn) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$SELECT l.id, (r.data ->> 'text')::text, (r.data ->> 'deletedAt')::timestamp with time zone, l."articleId" FROM "snapshots_past".locator_2 l, "snapshots".state(2, l."$key", $1, $2) r
      WHERE CASE WHEN r.present THEN md5(ARRAY[(r.data ->> 'id'), (r.data ->> 'articleId')]::text)::uuid = l."$digest" END
        AND ($3 IS NULL OR (SELECT "snapshots".readable($1, $2, $3)))$_$;


--
-- Name: t3_setting(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.t3_setting(boolean, bigint, pg_lsn) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$SELECT l.scope, l.name, (r.data ->> 'value')::text FROM "snapshots_past".locator_3 l, "snapshots".state(3, l."$key", $1, $2) r
      WHERE CASE WHEN r.present THEN md5(ARRAY[(r.data ->> 'scope'), (r.data ->> 'name')]::text)::uuid = l."$digest" END
        AND ($3 IS NULL OR (SELECT "snapshots".readable($1, $2, $3)))$_$;


--
-- Name: t4_tag(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.t4_tag(boolean, bigint, pg_lsn) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$SELECT l.name FROM "snapshots_past".locator_4 l, "snapshots".state(4, l."$key", $1, $2) r
      WHERE CASE WHEN r.present THEN md5(ARRAY[(r.data ->> 'name')]::text)::uuid = l."$digest" END
        AND ($3 IS NULL OR (SELECT "snapshots".readable($1, $2, $3)))$_$;


--
-- Name: t5_article_tags_tag(boolean, bigint, pg_lsn); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.t5_article_tags_tag(boolean, bigint, pg_lsn) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$SELECT l."articleId", l."tagName" FROM "snapshots_past".locator_5 l, "snapshots".state(5, l."$key", $1, $2) r
      WHERE CASE WHEN r.present THEN md5(ARRAY[(r.data ->> 'articleId'), (r.data ->> 'tagName')]::text)::uuid = l."$digest" END
        AND ($3 IS NULL OR (SELECT "snapshots".readable($1, $2, $3)))$_$;


--
-- Name: typed_1(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_1(jsonb) RETURNS SETOF snapshots_past.row_1
    LANGUAGE sql STABLE
    AS $_$SELECT (r.data ->> 'id')::integer AS id, (r.data ->> 'title')::text AS title, (r.data ->> 'kind')::"snapshots_past".enum_8c8659e8d5111fb3 AS kind, (r.data ->> 'meta')::jsonb AS meta, (r.data ->> 'due')::timestamp with time zone AS due, NULL::text::text AS secret FROM (SELECT $1 AS data) r$_$;


--
-- Name: typed_2(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_2(jsonb) RETURNS SETOF snapshots_past.row_2
    LANGUAGE sql STABLE
    AS $_$SELECT (r.data ->> 'id')::integer AS id, (r.data ->> 'text')::text AS text, (r.data ->> 'deletedAt')::timestamp with time zone AS "deletedAt", (r.data ->> 'articleId')::integer AS "articleId" FROM (SELECT $1 AS data) r$_$;


--
-- Name: typed_3(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_3(jsonb) RETURNS SETOF snapshots_past.row_3
    LANGUAGE sql STABLE
    AS $_$SELECT (r.data ->> 'scope')::text AS scope, (r.data ->> 'name')::text AS name, (r.data ->> 'value')::text AS value FROM (SELECT $1 AS data) r$_$;


--
-- Name: typed_4(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_4(jsonb) RETURNS SETOF snapshots_past.row_4
    LANGUAGE sql STABLE
    AS $_$SELECT (r.data ->> 'name')::text AS name FROM (SELECT $1 AS data) r$_$;


--
-- Name: typed_5(jsonb); Type: FUNCTION; Schema: snapshots_past; Owner: -
--

CREATE FUNCTION snapshots_past.typed_5(jsonb) RETURNS SETOF snapshots_past.row_5
    LANGUAGE sql STABLE
    AS $_$SELECT (r.data ->> 'articleId')::integer AS "articleId", (r.data ->> 'tagName')::text AS "tagName" FROM (SELECT $1 AS data) r$_$;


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
    committed_at timestamp with time zone NOT NULL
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
-- Name: installation; Type: TABLE; Schema: snapshots; Owner: -
--

CREATE TABLE snapshots.installation (
    only_row boolean DEFAULT true NOT NULL,
    routines text,
    live_changes bigint DEFAULT 0 NOT NULL,
    pruned_draft int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    pruned_live int8multirange DEFAULT '{}'::int8multirange NOT NULL,
    pruned_until bigint DEFAULT 0 NOT NULL,
    CONSTRAINT installation_only_row_check CHECK (only_row)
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
    error_code text
);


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
    author jsonb
);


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
-- Name: snapshot_item_view; Type: VIEW; Schema: snapshots; Owner: -
--

CREATE VIEW snapshots.snapshot_item_view AS
 SELECT i.snapshot_id,
    i.table_id,
    i.key,
    i.version,
    i.action,
    COALESCE((t.kinds ->> (r.data ->> t.kind_column)), t.type) AS type,
    (r.data ->> t.title_column) AS title
   FROM ((snapshots.snapshot_item i
     JOIN snapshots.content_table t ON (((t.id = i.table_id) AND (NOT t.is_link))))
     LEFT JOIN snapshots.revision r ON (((r.table_id = i.table_id) AND (r.key = i.key) AND (r.tick = i.tick))));


--
-- Name: snapshot_view; Type: VIEW; Schema: snapshots; Owner: -
--

CREATE VIEW snapshots.snapshot_view AS
 SELECT s.id,
    s.event,
    s.message,
    s.author,
    s.created_at,
    s.pinned,
    s.item_count,
    ( SELECT jsonb_build_object('table', o.table_id, 'key', o.key, 'type', o.type, 'title', o.title) AS jsonb_build_object
           FROM snapshots.snapshot_item_view o
          WHERE ((o.snapshot_id = s.id) AND (o.table_id = s.origin_table) AND (o.key = s.origin_key))) AS origin
   FROM snapshots.snapshot s,
    ( SELECT) read_only;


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
    "$key" text COLLATE pg_catalog."C",
    "$digest" uuid,
    id integer,
    title text
);


--
-- Name: locator_2; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_2 (
    "$key" text COLLATE pg_catalog."C",
    "$digest" uuid,
    id integer,
    "articleId" integer
);


--
-- Name: locator_3; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_3 (
    "$key" text COLLATE pg_catalog."C",
    "$digest" uuid,
    scope text,
    name text
);


--
-- Name: locator_4; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_4 (
    "$key" text COLLATE pg_catalog."C",
    "$digest" uuid,
    name text
);


--
-- Name: locator_5; Type: TABLE; Schema: snapshots_past; Owner: -
--

CREATE TABLE snapshots_past.locator_5 (
    "$key" text COLLATE pg_catalog."C",
    "$digest" uuid,
    "articleId" integer,
    "tagName" text
);


--
-- Name: t1_article; Type: TABLE; Schema: snapshots_release_26; Owner: -
--

CREATE TABLE snapshots_release_26.t1_article (
    id integer NOT NULL,
    title text,
    kind snapshots_past.enum_8c8659e8d5111fb3,
    meta jsonb,
    due timestamp with time zone,
    secret text,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t2_section; Type: TABLE; Schema: snapshots_release_26; Owner: -
--

CREATE TABLE snapshots_release_26.t2_section (
    id integer NOT NULL,
    text text,
    "deletedAt" timestamp with time zone,
    "articleId" integer,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t3_setting; Type: TABLE; Schema: snapshots_release_26; Owner: -
--

CREATE TABLE snapshots_release_26.t3_setting (
    scope text NOT NULL,
    name text NOT NULL,
    value text,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t4_tag; Type: TABLE; Schema: snapshots_release_26; Owner: -
--

CREATE TABLE snapshots_release_26.t4_tag (
    name text NOT NULL,
    "$key" text COLLATE pg_catalog."C"
);


--
-- Name: t5_article_tags_tag; Type: TABLE; Schema: snapshots_release_26; Owner: -
--

CREATE TABLE snapshots_release_26.t5_article_tags_tag (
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

INSERT INTO public.section VALUES (2, 'Closing', '2026-12-21 07:30:03.832175+00', 1);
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
-- Data for Name: commit; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.commit VALUES (0, 0, '2026-12-21 07:30:02.106225+00');
INSERT INTO snapshots.commit VALUES (2, 6, '2026-12-21 07:30:03.719194+00');
INSERT INTO snapshots.commit VALUES (7, 8, '2026-12-21 07:30:03.737732+00');
INSERT INTO snapshots.commit VALUES (9, 11, '2026-12-21 07:30:03.763383+00');
INSERT INTO snapshots.commit VALUES (12, 13, '2026-12-21 07:30:03.77987+00');
INSERT INTO snapshots.commit VALUES (14, 18, '2026-12-21 07:30:03.827225+00');
INSERT INTO snapshots.commit VALUES (19, 20, '2026-12-21 07:30:03.834618+00');
INSERT INTO snapshots.commit VALUES (21, 22, '2026-12-21 07:30:03.838883+00');
INSERT INTO snapshots.commit VALUES (23, 25, '2026-12-21 07:30:03.871511+00');
INSERT INTO snapshots.commit VALUES (26, 27, '2026-12-21 07:30:04.002922+00');
INSERT INTO snapshots.commit VALUES (28, 29, '2026-12-21 07:30:04.007751+00');
INSERT INTO snapshots.commit VALUES (30, 31, '2026-12-21 07:30:04.024065+00');
INSERT INTO snapshots.commit VALUES (32, 33, '2026-12-21 07:30:04.033292+00');
INSERT INTO snapshots.commit VALUES (34, 37, '2026-12-21 07:30:04.040511+00');
INSERT INTO snapshots.commit VALUES (38, 39, '2026-12-21 07:30:04.046438+00');
INSERT INTO snapshots.commit VALUES (40, 41, '2026-12-21 07:30:04.054099+00');


--
-- Data for Name: content_column; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.content_column VALUES (1, 'id', 1, 'integer', 'integer', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (1, 'title', 2, 'text', 'text', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (1, 'kind', 3, 'public.article_kind_enum', '"snapshots_past".enum_8c8659e8d5111fb3', '', '{news,essay}', false, true, false);
INSERT INTO snapshots.content_column VALUES (1, 'meta', 4, 'jsonb', 'jsonb', '', NULL, false, true, false);
INSERT INTO snapshots.content_column VALUES (1, 'due', 5, 'timestamp with time zone', 'timestamp with time zone', '', NULL, false, true, false);
INSERT INTO snapshots.content_column VALUES (1, 'secret', 6, 'text', 'text', '', NULL, false, true, false);
INSERT INTO snapshots.content_column VALUES (2, 'id', 1, 'integer', 'integer', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (2, 'text', 2, 'text', 'text', '', NULL, false, true, false);
INSERT INTO snapshots.content_column VALUES (2, 'deletedAt', 3, 'timestamp with time zone', 'timestamp with time zone', '', NULL, false, true, false);
INSERT INTO snapshots.content_column VALUES (2, 'articleId', 4, 'integer', 'integer', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (3, 'scope', 1, 'text', 'text', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (3, 'name', 2, 'text', 'text', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (3, 'value', 3, 'text', 'text', '', NULL, false, true, false);
INSERT INTO snapshots.content_column VALUES (4, 'name', 1, 'text', 'text', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (5, 'articleId', 1, 'integer', 'integer', '', NULL, false, true, true);
INSERT INTO snapshots.content_column VALUES (5, 'tagName', 2, 'text', 'text', '', NULL, false, true, true);


--
-- Data for Name: content_table; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.content_table VALUES (1, 'public', 'article', 't1_article', 'Article', false, true, true, '{id}', '{secret}', '{}', NULL, 'title', NULL, '{}', NULL, '{"ends": [], "name": "article", "owns": [{"name": "article_tags_tag", "schema": null, "property": "tags", "ownedMatch": {}, "ownerMatch": {}, "heldByOwned": true, "ownedColumns": ["articleId"], "ownerColumns": ["id"]}, {"name": "section", "schema": null, "property": "sections", "ownedMatch": {}, "ownerMatch": {}, "heldByOwned": true, "ownedColumns": ["articleId"], "ownerColumns": ["id"]}], "type": "Article", "kinds": {}, "isLink": false, "schema": null, "staged": true, "ignored": [], "excluded": ["secret"], "keyColumns": ["id"], "kindColumn": null, "targetType": null, "titleColumn": "title", "deleteColumn": null}', '{}', '{secret}', '2026-12-21 07:30:02.230435+00', 16398, 'a68610f18b201f213a68d7b54f1492b6', 'e8dc8046d99568059cee1311a1b62733', '{}');
INSERT INTO snapshots.content_table VALUES (2, 'public', 'section', 't2_section', 'Section', false, true, true, '{id}', '{}', '{}', 'deletedAt', 'text', NULL, '{}', NULL, '{"ends": [], "name": "section", "owns": [], "type": "Section", "kinds": {}, "isLink": false, "schema": null, "staged": true, "ignored": [], "excluded": [], "keyColumns": ["id"], "kindColumn": null, "targetType": null, "titleColumn": "text", "deleteColumn": "deletedAt"}', '{}', '{}', '2026-12-21 07:30:02.364203+00', 16409, 'd02399f3447470a0011570c025a7b395', '2b0c2eb1ebb0517e3a52f7d9f9df6e51', '{}');
INSERT INTO snapshots.content_table VALUES (3, 'public', 'setting', 't3_setting', 'Setting', false, false, true, '{scope,name}', '{}', '{}', NULL, 'name', NULL, '{}', NULL, '{"ends": [], "name": "setting", "owns": [], "type": "Setting", "kinds": {}, "isLink": false, "schema": null, "staged": false, "ignored": [], "excluded": [], "keyColumns": ["scope", "name"], "kindColumn": null, "targetType": null, "titleColumn": "name", "deleteColumn": null}', '{}', '{}', '2026-12-21 07:30:02.476821+00', 16417, '7849a8dc265a315e3e46bb74944936bb', '6f8fcda56eb944cf8396a068b06e14b9', '{}');
INSERT INTO snapshots.content_table VALUES (4, 'public', 'tag', 't4_tag', 'Tag', false, true, true, '{name}', '{}', '{}', NULL, 'name', NULL, '{}', NULL, '{"ends": [], "name": "tag", "owns": [], "type": "Tag", "kinds": {}, "isLink": false, "schema": null, "staged": true, "ignored": [], "excluded": [], "keyColumns": ["name"], "kindColumn": null, "targetType": null, "titleColumn": "name", "deleteColumn": null}', '{}', '{}', '2026-12-21 07:30:02.575961+00', 16384, '09ff15a7a0ceae1c0503aa4815f7322f', '867789591ac166f7e75cc5639f00f79c', '{}');
INSERT INTO snapshots.content_table VALUES (5, 'public', 'article_tags_tag', 't5_article_tags_tag', 'article_tags_tag', true, true, true, '{articleId,tagName}', '{}', '{}', NULL, NULL, NULL, '{}', 'Tag', '{"ends": [{"name": "article", "type": "Article", "schema": null, "columns": ["articleId"]}, {"name": "tag", "type": "Tag", "schema": null, "columns": ["tagName"]}], "name": "article_tags_tag", "owns": [{"name": "tag", "schema": null, "property": "tags", "ownedMatch": {}, "ownerMatch": {}, "heldByOwned": false, "ownedColumns": ["name"], "ownerColumns": ["tagName"]}], "type": "article_tags_tag", "kinds": {}, "isLink": true, "schema": null, "staged": true, "ignored": [], "excluded": [], "keyColumns": ["articleId", "tagName"], "kindColumn": null, "targetType": "Tag", "titleColumn": null, "deleteColumn": null}', '{}', '{}', '2026-12-21 07:30:02.696074+00', 16424, 'e6c7028a8b1110a271f096253fa0c853', '956c20a1bd7f8bb10518c9734af27b83', '{}');


--
-- Data for Name: installation; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.installation VALUES (true, '49a8cd8653a86fbb626264c445d46c52f028e260a2d8d51e13f4020ed0b665b7', 3, '{}', '{}', 0);


--
-- Data for Name: migration; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.migration VALUES (1, true, '2026-12-21 07:30:01.746032+00');


--
-- Data for Name: ownership; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.ownership VALUES (1, 1, '{id}', '{}', 5, '{articleId}', '{}', true, 'tags');
INSERT INTO snapshots.ownership VALUES (2, 1, '{id}', '{}', 2, '{articleId}', '{}', true, 'sections');
INSERT INTO snapshots.ownership VALUES (3, 5, '{tagName}', '{}', 4, '{name}', '{}', false, 'tags');


--
-- Data for Name: publication; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.publication VALUES (9, 9, 3, 2, true, '1', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (9, 9, 3, 2, true, '2', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (9, 9, 4, 4, true, 'old', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (9, 9, 5, 5, true, '["1", "old"]', NULL, '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (9, 9, 2, 1, true, '1', 'publish', '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.publication VALUES (23, 23, 14, 4, true, 'new', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (23, 23, 15, 5, true, '["1", "new"]', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (23, 23, NULL, 2, true, '2', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (23, 23, NULL, 4, true, 'old', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (23, 23, NULL, 5, true, '["1", "old"]', NULL, '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.publication VALUES (23, 23, 16, 1, true, '1', 'publish', '{"id": "b", "name": "Editor B", "type": "User"}');


--
-- Data for Name: release; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.release VALUES (12, 12, 12, true, false, '1.0.0', '000000000000001.000000000000000.000000000000000~', 'Launch', '{"ticket": 1}', '{"id": "a", "name": "Editor A", "type": "User"}', '2026-12-21 07:30:03.778171+00', '2026-12-21 07:30:03.790284+00');
INSERT INTO snapshots.release VALUES (26, 26, 26, true, true, '1.1.0', '000000000000001.000000000000001.000000000000000~', '', '{}', '{"id": "b", "name": "Editor B", "type": "User"}', '2026-12-21 07:30:03.876557+00', NULL);


--
-- Data for Name: revision; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.revision VALUES (2, 2, 1, 1, true, true, 'CREATED', '1', '{"id": "a", "name": "Editor A", "type": "User"}', '{"id": "1", "due": "2020-02-03 04:05:06.789+00", "kind": "news", "meta": "{\"words\": [\"żółw\", \"it''s\"]}", "title": "First"}');
INSERT INTO snapshots.revision VALUES (3, 2, 2, 1, true, true, 'CREATED', '1', '{"id": "a", "name": "Editor A", "type": "User"}', '{"id": "1", "text": "Opening", "articleId": "1", "deletedAt": null}');
INSERT INTO snapshots.revision VALUES (3, 2, 2, 1, true, true, 'CREATED', '2', '{"id": "a", "name": "Editor A", "type": "User"}', '{"id": "2", "text": "Closing", "articleId": "1", "deletedAt": null}');
INSERT INTO snapshots.revision VALUES (4, 2, 4, 1, true, true, 'CREATED', 'old', '{"id": "a", "name": "Editor A", "type": "User"}', '{"name": "old"}');
INSERT INTO snapshots.revision VALUES (5, 2, 5, 1, true, true, 'CREATED', '["1", "old"]', '{"id": "a", "name": "Editor A", "type": "User"}', '{"tagName": "old", "articleId": "1"}');
INSERT INTO snapshots.revision VALUES (14, 14, 4, 1, true, true, 'CREATED', 'new', '{"id": "b", "name": "Editor B", "type": "User"}', '{"name": "new"}');
INSERT INTO snapshots.revision VALUES (15, 14, 5, 1, true, true, 'CREATED', '["1", "new"]', '{"id": "b", "name": "Editor B", "type": "User"}', '{"tagName": "new", "articleId": "1"}');
INSERT INTO snapshots.revision VALUES (16, 14, 1, 2, true, true, 'MODIFIED', '1', '{"id": "b", "name": "Editor B", "type": "User"}', '{"id": "1", "due": "2020-02-03 04:05:06.789+00", "kind": "essay", "meta": "{\"words\": [\"żółw\", \"it''s\"]}", "title": "Second"}');
INSERT INTO snapshots.revision VALUES (17, 14, 5, 2, false, false, 'DELETED', '["1", "old"]', '{"id": "b", "name": "Editor B", "type": "User"}', '{"tagName": "old", "articleId": "1"}');
INSERT INTO snapshots.revision VALUES (19, 19, 2, 2, false, true, 'DELETED', '2', '{"id": "b", "name": "Editor B", "type": "User"}', '{"id": "2", "text": "Closing", "articleId": "1", "deletedAt": "2026-12-21 07:30:03.832175+00"}');
INSERT INTO snapshots.revision VALUES (28, 28, 2, 2, true, true, 'MODIFIED', '1', '{"id": "b", "name": "Editor B", "type": "User"}', '{"id": "1", "text": "Pending", "articleId": "1", "deletedAt": null}');
INSERT INTO snapshots.revision VALUES (32, 32, 1, 1, true, true, 'CREATED', '2', NULL, '{"id": "2", "due": null, "kind": "news", "meta": null, "title": "Deleted"}');
INSERT INTO snapshots.revision VALUES (34, 34, 1, 2, false, false, 'DELETED', '2', NULL, '{"id": "2", "due": null, "kind": "news", "meta": null, "title": "Deleted"}');
INSERT INTO snapshots.revision VALUES (38, 38, 3, 1, true, true, 'CREATED', '["site", "theme"]', NULL, '{"name": "theme", "scope": "site", "value": "light"}');
INSERT INTO snapshots.revision VALUES (40, 40, 3, 2, true, true, 'MODIFIED', '["site", "theme"]', NULL, '{"name": "theme", "scope": "site", "value": "dark"}');


--
-- Data for Name: schedule; Type: TABLE DATA; Schema: snapshots; Owner: -
--



--
-- Data for Name: snapshot; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.snapshot VALUES (7, 7, '2026-12-21 07:30:03.734174+00', NULL, 4, 1, false, '1', 'formSubmitted.save', 'Saved', '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.snapshot VALUES (10, 9, '2026-12-21 07:30:03.760676+00', 9, 4, 1, true, '1', 'contentAction.publish', 'Published', '{"id": "a", "name": "Editor A", "type": "User"}');
INSERT INTO snapshots.snapshot VALUES (21, 21, '2026-12-21 07:30:03.838314+00', NULL, 4, 1, false, '1', 'formSubmitted.save', 'Saved', '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.snapshot VALUES (24, 23, '2026-12-21 07:30:03.869641+00', 23, 4, 1, false, '1', 'contentAction.publish', 'Published', '{"id": "b", "name": "Editor B", "type": "User"}');
INSERT INTO snapshots.snapshot VALUES (30, 30, '2026-12-21 07:30:04.018285+00', NULL, 2, 2, false, '1', 'formSubmitted.save', 'Saved', '{"id": "b", "name": "Editor B", "type": "User"}');


--
-- Data for Name: snapshot_item; Type: TABLE DATA; Schema: snapshots; Owner: -
--

INSERT INTO snapshots.snapshot_item VALUES (7, 2, 1, 1, true, '1', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (7, 3, 2, 1, true, '1', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (7, 3, 2, 1, true, '2', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (7, 4, 4, 1, true, 'old', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (7, 5, 5, 1, true, '["1", "old"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (10, 2, 1, 1, true, '1', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (10, 3, 2, 1, true, '1', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (10, 3, 2, 1, true, '2', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (10, 4, 4, 1, true, 'old', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (10, 5, 5, 1, true, '["1", "old"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (21, 16, 1, 2, true, '1', 'MODIFIED');
INSERT INTO snapshots.snapshot_item VALUES (21, 19, 2, 2, true, '2', 'DELETED');
INSERT INTO snapshots.snapshot_item VALUES (21, 14, 4, 1, true, 'new', 'CREATED');
INSERT INTO snapshots.snapshot_item VALUES (21, 4, 4, 1, false, 'old', 'REMOVED');
INSERT INTO snapshots.snapshot_item VALUES (21, 15, 5, 1, true, '["1", "new"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (21, 17, 5, 2, true, '["1", "old"]', 'REMOVED');
INSERT INTO snapshots.snapshot_item VALUES (24, 16, 1, 2, true, '1', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (24, 19, 2, 2, true, '2', 'UNPUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (24, 14, 4, 1, true, 'new', 'PUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (24, 4, 4, 1, false, 'old', 'UNPUBLISHED');
INSERT INTO snapshots.snapshot_item VALUES (24, 15, 5, 1, true, '["1", "new"]', 'ADDED');
INSERT INTO snapshots.snapshot_item VALUES (24, 17, 5, 2, true, '["1", "old"]', 'REMOVED');
INSERT INTO snapshots.snapshot_item VALUES (30, 16, 1, 2, false, '1', NULL);
INSERT INTO snapshots.snapshot_item VALUES (30, 28, 2, 2, true, '1', 'MODIFIED');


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

INSERT INTO snapshots_past.locator_1 VALUES ('1', '59bac987-634a-1327-a435-93369d055951', 1, 'First');
INSERT INTO snapshots_past.locator_1 VALUES ('1', '51f6020e-6561-581a-0d10-0710fa13f4ca', 1, 'Second');
INSERT INTO snapshots_past.locator_1 VALUES ('2', 'be8b8cd2-9c93-56fb-4668-75130f97a87c', 2, 'Deleted');


--
-- Data for Name: locator_2; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_2 VALUES ('1', '660728fc-339b-a418-bf30-5d29efc2530d', 1, 1);
INSERT INTO snapshots_past.locator_2 VALUES ('2', '9044d673-4451-d398-7bd9-291f5f7c07c4', 2, 1);


--
-- Data for Name: locator_3; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_3 VALUES ('["site", "theme"]', 'c30f275f-ecd4-3b25-0634-becc4fee00ff', 'site', 'theme');


--
-- Data for Name: locator_4; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_4 VALUES ('old', '1d5081b3-50c7-45e0-9244-ba6793f5cc36', 'old');
INSERT INTO snapshots_past.locator_4 VALUES ('new', '074e82b6-2ec6-5bae-fa10-33baa3a2f134', 'new');


--
-- Data for Name: locator_5; Type: TABLE DATA; Schema: snapshots_past; Owner: -
--

INSERT INTO snapshots_past.locator_5 VALUES ('["1", "old"]', '7b27bf52-2a36-2361-b779-24cca63d0cf1', 1, 'old');
INSERT INTO snapshots_past.locator_5 VALUES ('["1", "new"]', '5f644aa4-e672-4687-9bf6-a1a41c5986aa', 1, 'new');


--
-- Data for Name: t1_article; Type: TABLE DATA; Schema: snapshots_release_26; Owner: -
--

INSERT INTO snapshots_release_26.t1_article VALUES (1, 'Second', 'essay', '{"words": ["żółw", "it''s"]}', '2020-02-03 04:05:06.789+00', NULL, '1');


--
-- Data for Name: t2_section; Type: TABLE DATA; Schema: snapshots_release_26; Owner: -
--

INSERT INTO snapshots_release_26.t2_section VALUES (1, 'Opening', NULL, 1, '1');


--
-- Data for Name: t3_setting; Type: TABLE DATA; Schema: snapshots_release_26; Owner: -
--



--
-- Data for Name: t4_tag; Type: TABLE DATA; Schema: snapshots_release_26; Owner: -
--

INSERT INTO snapshots_release_26.t4_tag VALUES ('new', 'new');


--
-- Data for Name: t5_article_tags_tag; Type: TABLE DATA; Schema: snapshots_release_26; Owner: -
--

INSERT INTO snapshots_release_26.t5_article_tags_tag VALUES (1, 'new', '["1", "new"]');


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

SELECT pg_catalog.setval('snapshots.clock', 41, true);


--
-- Name: content_table_id_seq; Type: SEQUENCE SET; Schema: snapshots; Owner: -
--

SELECT pg_catalog.setval('snapshots.content_table_id_seq', 1, false);


--
-- Name: ownership_id_seq; Type: SEQUENCE SET; Schema: snapshots; Owner: -
--

SELECT pg_catalog.setval('snapshots.ownership_id_seq', 3, true);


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
-- Name: installation installation_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.installation
    ADD CONSTRAINT installation_pkey PRIMARY KEY (only_row);


--
-- Name: migration migration_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.migration
    ADD CONSTRAINT migration_pkey PRIMARY KEY (number);


--
-- Name: ownership ownership_pkey; Type: CONSTRAINT; Schema: snapshots; Owner: -
--

ALTER TABLE ONLY snapshots.ownership
    ADD CONSTRAINT ownership_pkey PRIMARY KEY (id);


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
-- Name: t1_article t1_article_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t1_article
    ADD CONSTRAINT t1_article_pkey PRIMARY KEY (id);


--
-- Name: t2_section t2_section_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t2_section
    ADD CONSTRAINT t2_section_pkey PRIMARY KEY (id);


--
-- Name: t4_tag t4_tag_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t4_tag
    ADD CONSTRAINT t4_tag_pkey PRIMARY KEY (name);


--
-- Name: t5_article_tags_tag t5_article_tags_tag_pkey; Type: CONSTRAINT; Schema: snapshots_live; Owner: -
--

ALTER TABLE ONLY snapshots_live.t5_article_tags_tag
    ADD CONSTRAINT t5_article_tags_tag_pkey PRIMARY KEY ("articleId", "tagName");


--
-- Name: t1_article t1_article_pkey; Type: CONSTRAINT; Schema: snapshots_release_26; Owner: -
--

ALTER TABLE ONLY snapshots_release_26.t1_article
    ADD CONSTRAINT t1_article_pkey PRIMARY KEY (id);


--
-- Name: t2_section t2_section_pkey; Type: CONSTRAINT; Schema: snapshots_release_26; Owner: -
--

ALTER TABLE ONLY snapshots_release_26.t2_section
    ADD CONSTRAINT t2_section_pkey PRIMARY KEY (id);


--
-- Name: t3_setting t3_setting_pkey; Type: CONSTRAINT; Schema: snapshots_release_26; Owner: -
--

ALTER TABLE ONLY snapshots_release_26.t3_setting
    ADD CONSTRAINT t3_setting_pkey PRIMARY KEY (scope, name);


--
-- Name: t4_tag t4_tag_pkey; Type: CONSTRAINT; Schema: snapshots_release_26; Owner: -
--

ALTER TABLE ONLY snapshots_release_26.t4_tag
    ADD CONSTRAINT t4_tag_pkey PRIMARY KEY (name);


--
-- Name: t5_article_tags_tag t5_article_tags_tag_pkey; Type: CONSTRAINT; Schema: snapshots_release_26; Owner: -
--

ALTER TABLE ONLY snapshots_release_26.t5_article_tags_tag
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
-- Name: content_table_schema_name_table_name_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE UNIQUE INDEX content_table_schema_name_table_name_idx ON snapshots.content_table USING btree (schema_name, table_name) WHERE active;


--
-- Name: publication_tick_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX publication_tick_idx ON snapshots.publication USING btree (tick) WHERE (tick > 0);


--
-- Name: revision_table_id_tick_idx; Type: INDEX; Schema: snapshots; Owner: -
--

CREATE INDEX revision_table_id_tick_idx ON snapshots.revision USING btree (table_id, tick) WHERE (NOT alive);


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
-- Name: t1_article_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "t1_article_$key_idx" ON snapshots_live.t1_article USING btree ("$key");


--
-- Name: t1_article_title_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX t1_article_title_idx ON snapshots_live.t1_article USING btree (title);


--
-- Name: t2_section_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "t2_section_$key_idx" ON snapshots_live.t2_section USING btree ("$key");


--
-- Name: t4_tag_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "t4_tag_$key_idx" ON snapshots_live.t4_tag USING btree ("$key");


--
-- Name: t5_article_tags_tag_$key_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE UNIQUE INDEX "t5_article_tags_tag_$key_idx" ON snapshots_live.t5_article_tags_tag USING btree ("$key");


--
-- Name: t5_article_tags_tag_articleId_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE INDEX "t5_article_tags_tag_articleId_idx" ON snapshots_live.t5_article_tags_tag USING btree ("articleId");


--
-- Name: t5_article_tags_tag_tagName_idx; Type: INDEX; Schema: snapshots_live; Owner: -
--

CREATE INDEX "t5_article_tags_tag_tagName_idx" ON snapshots_live.t5_article_tags_tag USING btree ("tagName");


--
-- Name: locator_1_$key_$digest_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE UNIQUE INDEX "locator_1_$key_$digest_idx" ON snapshots_past.locator_1 USING btree ("$key", "$digest");


--
-- Name: locator_1_id_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX locator_1_id_idx ON snapshots_past.locator_1 USING btree (id);


--
-- Name: locator_1_title_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX locator_1_title_idx ON snapshots_past.locator_1 USING btree (title);


--
-- Name: locator_2_$key_$digest_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE UNIQUE INDEX "locator_2_$key_$digest_idx" ON snapshots_past.locator_2 USING btree ("$key", "$digest");


--
-- Name: locator_2_articleId_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX "locator_2_articleId_idx" ON snapshots_past.locator_2 USING btree ("articleId");


--
-- Name: locator_2_id_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX locator_2_id_idx ON snapshots_past.locator_2 USING btree (id);


--
-- Name: locator_3_$key_$digest_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE UNIQUE INDEX "locator_3_$key_$digest_idx" ON snapshots_past.locator_3 USING btree ("$key", "$digest");


--
-- Name: locator_3_scope_name_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX locator_3_scope_name_idx ON snapshots_past.locator_3 USING btree (scope, name);


--
-- Name: locator_4_$key_$digest_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE UNIQUE INDEX "locator_4_$key_$digest_idx" ON snapshots_past.locator_4 USING btree ("$key", "$digest");


--
-- Name: locator_4_name_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX locator_4_name_idx ON snapshots_past.locator_4 USING btree (name);


--
-- Name: locator_5_$key_$digest_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE UNIQUE INDEX "locator_5_$key_$digest_idx" ON snapshots_past.locator_5 USING btree ("$key", "$digest");


--
-- Name: locator_5_articleId_tagName_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX "locator_5_articleId_tagName_idx" ON snapshots_past.locator_5 USING btree ("articleId", "tagName");


--
-- Name: locator_5_tagName_idx; Type: INDEX; Schema: snapshots_past; Owner: -
--

CREATE INDEX "locator_5_tagName_idx" ON snapshots_past.locator_5 USING btree ("tagName");


--
-- Name: t1_article_title_idx; Type: INDEX; Schema: snapshots_release_26; Owner: -
--

CREATE UNIQUE INDEX t1_article_title_idx ON snapshots_release_26.t1_article USING btree (title);


--
-- Name: t5_article_tags_tag_articleId_idx; Type: INDEX; Schema: snapshots_release_26; Owner: -
--

CREATE INDEX "t5_article_tags_tag_articleId_idx" ON snapshots_release_26.t5_article_tags_tag USING btree ("articleId");


--
-- Name: t5_article_tags_tag_tagName_idx; Type: INDEX; Schema: snapshots_release_26; Owner: -
--

CREATE INDEX "t5_article_tags_tag_tagName_idx" ON snapshots_release_26.t5_article_tags_tag USING btree ("tagName");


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

CREATE TRIGGER share_copy AFTER UPDATE OF copied ON snapshots.release FOR EACH ROW WHEN ((new.copied AND (NOT old.copied))) EXECUTE FUNCTION snapshots.share_copy();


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
