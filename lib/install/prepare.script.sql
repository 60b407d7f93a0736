-- The first step of an install: takes its lock, makes the schemas, and refuses a database that cannot take it.

-- Another instance may take long over its install, and to wait for that holds nobody up.
DO $do$
DECLARE
  own_timeout constant text := current_setting('lock_timeout');
BEGIN
  SET LOCAL lock_timeout = 0;
  PERFORM pg_advisory_xact_lock(hashtextextended('@schema@ install', 0));
  PERFORM set_config('lock_timeout', own_timeout, true);
END $do$;

-- A function may call one that is created after it, or one that is generated from the content model.
SET LOCAL check_function_bodies = off;
SET LOCAL client_min_messages = warning;

DO $do$
DECLARE
  schema_name text;
  is_installed boolean;
  holds_objects boolean;
BEGIN
  IF current_setting('server_version_num')::integer < 150000 THEN
    RAISE EXCEPTION 'nestjs-snapshots needs PostgreSQL 15 or later. Upgrade the server.'
      USING ERRCODE = '@error_state@', DETAIL = '{"code": "UNSUPPORTED_DATABASE"}';
  END IF;

  FOREACH schema_name IN ARRAY ARRAY['@schema@', '@schema@_live', '@schema@_past'] LOOP
    IF to_regnamespace(quote_ident(schema_name)) IS NULL THEN
      EXECUTE format('CREATE SCHEMA %I', schema_name);
      CONTINUE;
    END IF;

    is_installed := to_regclass('snapshots.clock') IS NOT NULL;
    holds_objects := EXISTS (
      SELECT FROM pg_depend
      WHERE refclassid = 'pg_namespace'::regclass
        AND refobjid = to_regnamespace(quote_ident(schema_name))
        AND deptype = 'n');
    IF holds_objects AND NOT is_installed THEN
      RAISE EXCEPTION 'The schema @schema@, @schema@_live or @schema@_past holds objects of yours, and '
        'nestjs-snapshots needs them to itself. Choose another name with the schema option.'
        USING ERRCODE = '@error_state@', DETAIL = '{"code": "INVALID_OPTIONS"}';
    END IF;
  END LOOP;

  CREATE TABLE IF NOT EXISTS snapshots.migration (
    number integer PRIMARY KEY,
    breaking boolean NOT NULL,
    applied_at timestamptz NOT NULL DEFAULT now());

  IF EXISTS (SELECT FROM snapshots.migration WHERE number > @format@ AND breaking) THEN
    RAISE EXCEPTION '@newer_format@' USING ERRCODE = '@error_state@', DETAIL = '{"code": "NEWER_FORMAT"}';
  END IF;
END $do$;
