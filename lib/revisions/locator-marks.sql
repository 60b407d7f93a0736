-- A statement sees the tables and functions of now, but the rows of when it began. If another instance builds a
-- locator meanwhile, the statement finds it empty. To notice that, the same facts are kept in functions and in rows.

-- Defines: snapshots.locators_built_at
-- Defines: snapshots.located_count
CREATE FUNCTION snapshots.define_locator_marks() RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots.locators_built_at() RETURNS bigint
    LANGUAGE sql IMMUTABLE AS 'SELECT {built_at}::bigint';

    CREATE OR REPLACE FUNCTION snapshots.located_count() RETURNS bigint
    LANGUAGE sql IMMUTABLE AS 'SELECT {count}::bigint'
  $sql$, jsonb_build_object(
    'built_at', (SELECT locators_built_at FROM snapshots.installation),
    'count', (SELECT count(*) FROM snapshots.content_column WHERE located)));
END $fn$;

-- Fails if a locator was built after the statement's view was taken. With by_digest, also if one has got more columns.
CREATE FUNCTION snapshots.require_locators_in_view(by_digest boolean) RETURNS boolean LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF (SELECT locators_built_at FROM snapshots.installation) < snapshots.locators_built_at()
    OR by_digest AND (SELECT count(*) FROM snapshots.content_column WHERE located) < snapshots.located_count()
  THEN
    RAISE EXCEPTION 'The history was indexed anew after this work began. Try again.'
      USING ERRCODE = 'serialization_failure', CONSTRAINT = '@locators_replaced@';
  END IF;
  RETURN true;
END $fn$;
