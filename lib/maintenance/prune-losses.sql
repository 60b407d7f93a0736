-- Noting whose states pruning removes, so that the graphs of all other records stay readable.
-- See revisions/losses.sql.

-- The states of one record that go, as far as they named the same owner. The owner is null for the record itself.
CREATE TYPE snapshots.lost_states AS (
  table_id integer,
  key text COLLATE "C",
  owner_table integer,
  owner_key text COLLATE "C",
  cuts int8multirange
);

-- The record of a state that goes, as a row of nulls, and the owners that could not tell by themselves that it is
-- missing: all but those that hold its primary key. It is inlined.
CREATE FUNCTION snapshots.losers_of(of_table integer, of_data jsonb, was_alive boolean)
RETURNS TABLE (owner_table integer, owner_key text) LANGUAGE sql STABLE AS $fn$
  SELECT NULL::integer, NULL::text COLLATE "C"
  UNION ALL
  SELECT owner.table_id, owner.key
  FROM snapshots.maybe_owners(of_table, of_data) owner
  WHERE was_alive
    AND owner.ownership <> ALL ((
      SELECT ARRAY(
        SELECT ownership.id
        FROM snapshots.ownership
        JOIN snapshots.content_table owned ON owned.id = ownership.owned_table
        WHERE NOT ownership.held_by_owned
          AND ownership.owned_columns <@ owned.key_columns))::integer[])
$fn$;

-- Adds the marks for states that go from live, or else from the draft. A table that is not staged has one log for
-- both. It needs the locks of begin_batch.
CREATE FUNCTION snapshots.note_losses(losses snapshots.lost_states[], of_live boolean) RETURNS void
LANGUAGE sql AS $fn$
  INSERT INTO snapshots.loss AS noted (table_id, key, live, cuts, owned_cuts)
  SELECT coalesce(lost.owner_table, lost.table_id),
    coalesce(lost.owner_key, lost.key),
    stage.live,
    coalesce(range_agg(lost.cuts) FILTER (WHERE lost.owner_table IS NULL), '{}'),
    coalesce(range_agg(lost.cuts) FILTER (WHERE lost.owner_table IS NOT NULL), '{}')
  FROM unnest(losses) lost, (VALUES (false), (true)) stage(live)
  WHERE NOT isempty(lost.cuts)
    AND (stage.live = of_live OR stage.live AND NOT snapshots.is_staged(lost.table_id))
  GROUP BY coalesce(lost.owner_table, lost.table_id), coalesce(lost.owner_key, lost.key), stage.live
  ON CONFLICT (table_id, key, live) DO UPDATE
  SET cuts = noted.cuts + excluded.cuts,
    owned_cuts = noted.owned_cuts + excluded.owned_cuts
$fn$;
