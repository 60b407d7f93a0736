-- A migration's expression for a referenced column, as a function that the columns which refer to it can be put through.

CREATE FUNCTION pg_temp.snapshots_convert(@old_type@) RETURNS @new_type@ LANGUAGE sql STRICT AS @body@;
