-- Reading the publications or the revisions batch by batch, for pruning.
-- Requires: prune.sql

-- A publication or a revision in a batch.
CREATE TYPE snapshots.prune_entry AS (
  table_id integer,
  key text COLLATE "C",
  tick bigint,
  -- The row's ctid, by which the same statement deletes it.
  place tid,
  -- Of a publication: the tick of the revision that it put on live.
  revision bigint,
  -- Of a revision.
  version integer,
  -- It is its record's state between these cuts. until is null for a record's last entry, and if is_next.
  since bigint,
  until bigint,
  -- It is the row after the batch.
  is_next boolean
);

-- The next rows of a log in key order, each with the cuts for which it is its record's state. The row after
-- the batch is read only for that purpose, and the next batch starts with it.
-- It is inlined, so a constant of_log leaves only one of the two branches in the plan.
CREATE FUNCTION snapshots.prune_batch(of_log text, batch_size integer, start snapshots.node)
RETURNS SETOF snapshots.prune_entry LANGUAGE sql STABLE AS $fn$
  -- MATERIALIZED, so that each row's commit is looked up once.
  WITH fetched AS MATERIALIZED (
    (
      SELECT table_id, key, tick, ctid AS place, revision, NULL::integer AS version,
        (SELECT commit.seq FROM snapshots.commit WHERE commit.id = publication.commit_id) AS since
      FROM snapshots.publication
      WHERE of_log = 'publication'
        AND (table_id, key, tick) >= (start.table_id, start.key, start.tick)
      ORDER BY table_id, key, tick
      LIMIT batch_size + 1
    ) UNION ALL (
      SELECT table_id, key, tick, ctid, NULL::bigint, version,
        (SELECT commit.seq FROM snapshots.commit WHERE commit.id = revision.commit_id)
      FROM snapshots.stored_revision revision
      WHERE of_log = 'revision'
        AND (table_id, key, tick) >= (start.table_id, start.key, start.tick)
      ORDER BY table_id, key, tick
      LIMIT batch_size + 1
    )
  )
  SELECT table_id, key, tick, place, revision, version, since,
    CASE
      -- A revision that only live shows is the draft's state at no cut.
      WHEN tick < 0 THEN since
      WHEN (lead(table_id) OVER in_order, lead(key) OVER in_order) = (table_id, key) THEN lead(since) OVER in_order
      END AS until,
    row_number() OVER in_order > batch_size AS is_next
  FROM fetched
  WINDOW in_order AS (ORDER BY table_id, key, tick)
$fn$;
