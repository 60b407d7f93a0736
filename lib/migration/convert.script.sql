-- A migration's expression for a referenced column, as a function. The columns that refer to it are put through it.

CREATE FUNCTION pg_temp.snapshots_convert(@old_type@) RETURNS @new_type@ LANGUAGE sql STRICT AS @body@;
