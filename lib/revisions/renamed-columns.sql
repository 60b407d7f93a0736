-- Telling a renamed column from a new one: it has the number that a registered column had, under another name.
--
-- pg_dump leaves out dropped columns, so a restored table numbers the others afresh. There a registered column's
-- number is its rank among them.

-- The table's registered columns, each with the number that it has in the catalog under one of the two numberings.
CREATE FUNCTION snapshots.numbered_columns(of_table integer, is_renumbered boolean)
RETURNS TABLE (name text, ordinal integer) LANGUAGE sql STABLE AS $fn$
  SELECT stored_column.name,
    CASE WHEN is_renumbered THEN (row_number() OVER (ORDER BY stored_column.ordinal))::integer
      ELSE stored_column.ordinal END
  FROM snapshots.current_columns(of_table) stored_column
$fn$;

-- Whether a numbering can be the table's: each registered column is at its number, or was dropped or renamed there.
CREATE FUNCTION snapshots.fits_numbering(of_table integer, relation oid, is_renumbered boolean) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT NOT EXISTS (
    SELECT FROM snapshots.numbered_columns(of_table, is_renumbered) known
    LEFT JOIN pg_attribute at_number ON at_number.attrelid = relation AND at_number.attnum = known.ordinal
    LEFT JOIN pg_attribute by_name ON by_name.attrelid = relation AND by_name.attname = known.name
    WHERE at_number.attnum IS NULL
      OR NOT at_number.attisdropped AND by_name.attnum <> known.ordinal)
$fn$;

-- The columns that seem to be renamed. That is certain if the table is the very one that was registered. Another one
-- may be its restored copy, but may also have been made anew.
CREATE FUNCTION snapshots.renamed_columns(content snapshots.content_table, relation oid)
RETURNS TABLE (old_name text, new_name text, is_certain boolean) LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  is_same_oid boolean := (content.relation = relation::bigint) IS TRUE;
  fits_old_numbers boolean := snapshots.fits_numbering(content.id, relation, false);
  -- A restore into a new cluster may give a table its old oid by chance.
  is_renumbered boolean := NOT (is_same_oid AND fits_old_numbers)
    AND snapshots.fits_numbering(content.id, relation, true);
BEGIN
  IF NOT (is_same_oid OR fits_old_numbers OR is_renumbered) THEN RETURN; END IF;

  RETURN QUERY
    SELECT known.name, draft_column.name, is_same_oid AND NOT is_renumbered
    FROM snapshots.numbered_columns(content.id, is_renumbered) known
    JOIN snapshots.columns_of(relation) draft_column USING (ordinal)
    WHERE draft_column.name NOT IN (SELECT name FROM snapshots.current_columns(content.id))
      AND known.name NOT IN (SELECT name FROM snapshots.columns_of(relation));
END $fn$;
