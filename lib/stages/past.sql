-- Makes the functions that stand in for a table in the past, draft_<id> and live_<id>. Their parameters are the cut
-- ($1) and a position in the WAL ($2).
--
-- Every read parses and plans their text again. So they spell out what state() and the view `revision` do, and hold no
-- comments.

-- The query for the revision that the record of the row `locator` has at the cut, on live or in the draft.
-- A tick is below its commit's seq, so the cut bounds the scan. LIMIT 1 keeps it one lookup for each locator row.
-- An overlay is read as a point on live. For a given cut, the planner keeps only one side of that test.
CREATE FUNCTION snapshots.past_revision_sql(content snapshots.content_table, live boolean) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render(CASE WHEN live AND content.staged THEN $sql$
    SELECT @whole_data@ AS data, revision.present
    FROM snapshots.stored_revision revision
    WHERE revision.table_id = {table_id}
      AND revision.key = locator."$key"
      AND revision.tick = CASE WHEN $1 < 0 THEN snapshots.overlaid_tick({table_id}, locator."$key", $1) ELSE (
        SELECT publication.revision
        FROM snapshots.publication publication
        WHERE publication.table_id = {table_id}
          AND publication.key = locator."$key"
          AND publication.tick <= $1
          AND (SELECT commit.seq FROM snapshots.commit commit WHERE commit.id = publication.commit_id) <= $1
        ORDER BY publication.tick DESC
        LIMIT 1) END
    LIMIT 1
  $sql$ WHEN live THEN $sql$
    SELECT revision.data, revision.present
    FROM snapshots.state({table_id}, locator."$key", false, $1) revision
  $sql$ ELSE $sql$
    SELECT @whole_data@ AS data, revision.present
    FROM snapshots.stored_revision revision
    WHERE revision.table_id = {table_id}
      AND revision.key = locator."$key"
      AND revision.tick <= $1
      AND (SELECT commit.seq FROM snapshots.commit commit WHERE commit.id = revision.commit_id) <= $1
    ORDER BY revision.tick DESC
    LIMIT 1
  $sql$ END, jsonb_build_object('table_id', content.id))
$fn$;

-- The quoted name of the column that only this build of a table's locator has.
CREATE FUNCTION snapshots.built_column(content snapshots.content_table) RETURNS text LANGUAGE sql STABLE AS $fn$
  SELECT quote_ident(attname)
  FROM pg_attribute
  WHERE attrelid = snapshots.locator_name(content.id)::regclass AND starts_with(attname::text, '$built_')
$fn$;

-- The body of live_<id> or draft_<id>.
--
-- A column comes from the locator if that has it in its own type, so that filters on it reach the locator's indexes.
-- The digest then keeps the one locator row that describes the record at that point. The CASE works it out only for a
-- row that is present.
--
-- With no position in the WAL it skips the check that the point is readable, which a statement needs only once.
-- As a subquery, that check runs once and not for each row.
--
-- The last line costs nothing, and names a column that only this build of the locator has. A statement that has waited
-- for a new locator, which may have other digests, then fails and is sent again.
CREATE FUNCTION snapshots.past_rows_sql(content snapshots.content_table, live boolean) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT {columns}
    FROM {locator} locator, LATERAL ({revision_at_cut}) revision
    WHERE CASE WHEN revision.present THEN md5({located_values}::text)::uuid = locator."$digest" END
      AND ($2 IS NULL OR (SELECT snapshots.readable({live}, $1, $2)))
      AND (true OR locator.{built})
  $sql$, jsonb_build_object(
    'built', snapshots.built_column(content),
    'columns', string_agg(
      CASE
        WHEN stored_column.located AND stored_column.fits AND stored_column.labels IS NULL
          THEN format('locator.%I', stored_column.name)
        ELSE coalesce(
          snapshots.past_bookkeeping_sql(content, stored_column, 'locator', live, '$1'),
          snapshots.value_sql(content, stored_column, 'revision')) END,
      ', ' ORDER BY stored_column.ordinal),
    'locator', snapshots.locator_name(content.id),
    'revision_at_cut', snapshots.past_revision_sql(content, live),
    'located_values', snapshots.located_sql(content, 'revision'),
    'live', live::text))
  FROM snapshots.current_columns(content.id) stored_column
$fn$;

-- The body of live_<id> for a closure table, whose rows are never published. Null for any other table.
CREATE FUNCTION snapshots.past_live_closure_sql(content snapshots.content_table) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT snapshots.render($sql$
    SELECT *
    FROM ({closure}) closure
    WHERE $2 IS NULL OR (SELECT snapshots.readable(true, $1, $2))
  $sql$, jsonb_build_object('closure', closure_sql))
  FROM snapshots.past_closure_sql(content, true, '$1') closure_sql
  WHERE closure_sql IS NOT NULL
$fn$;

-- Makes a table's row type, and draft_<id> and live_<id>, which return it.
CREATE FUNCTION snapshots.build_past(content snapshots.content_table) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM snapshots.build_row_type(content);

  EXECUTE snapshots.render($sql$
    CREATE OR REPLACE FUNCTION snapshots_past.draft_{id}(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_{id}
    LANGUAGE sql STABLE AS {draft_body};

    CREATE OR REPLACE FUNCTION snapshots_past.live_{id}(bigint, pg_lsn) RETURNS SETOF snapshots_past.row_{id}
    LANGUAGE sql STABLE AS {live_body};
  $sql$, jsonb_build_object(
    'id', content.id,
    'draft_body', quote_literal(snapshots.past_rows_sql(content, false)),
    'live_body', quote_literal(
      coalesce(snapshots.past_live_closure_sql(content), snapshots.past_rows_sql(content, true)))));
END $fn$;
