-- What pruning has taken from each record. The table `loss` has, for the draft and for live, the cuts at which a
-- record's own state is gone, and those at which the state of a record that it owned is gone.
--
-- At a cut that is "untraced" something is gone and nobody knows whose it was, so no graph can be read there.

-- Whether the record's own state at a point is gone. Then state() gives an earlier one or none, which is no answer.
CREATE FUNCTION snapshots.is_lost(of_table integer, of_key text, on_live boolean, cut bigint) RETURNS boolean
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN EXISTS (
    SELECT FROM snapshots.loss
    WHERE loss.table_id = of_table
      AND loss.key = of_key
      AND loss.live = on_live
      AND loss.cuts @> cut);
END $fn$;

-- Whether something is gone at a point, and nobody knows whose it was.
CREATE FUNCTION snapshots.is_untraced(on_live boolean, cut bigint) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT CASE WHEN on_live THEN untraced_live ELSE untraced_draft END @> cut FROM snapshots.installation
$fn$;

-- Makes the cuts untraced at which a record of these tables is gone. Their owners were noted by the ownerships of
-- that time, so this is due when the tables get another.
CREATE FUNCTION snapshots.untrace_losses(tables integer[]) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.installation
  SET untraced_draft = untraced_draft + lost.draft_cuts,
    untraced_live = untraced_live + lost.live_cuts
  FROM (
    SELECT coalesce(range_agg(loss.cuts) FILTER (WHERE NOT loss.live), '{}') AS draft_cuts,
      coalesce(range_agg(loss.cuts) FILTER (WHERE loss.live), '{}') AS live_cuts
    FROM snapshots.loss
    WHERE loss.table_id = ANY (tables)
    HAVING count(*) > 0
  ) lost
$fn$;
