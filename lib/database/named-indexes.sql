-- The indexes of a derived table that follow those of the application's. Each is known by the start of its name, which
-- is a hash of what it is for.

CREATE FUNCTION snapshots.index_prefix(purpose text) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT 'for_' || left(md5(purpose), 16)
$fn$;

-- A name that no other index has.
CREATE FUNCTION snapshots.index_name(prefix text) RETURNS text LANGUAGE sql AS $fn$
  SELECT prefix || '_' || left(gen_random_uuid()::text, 8)
$fn$;

CREATE FUNCTION snapshots.named_indexes(relation regclass) RETURNS TABLE (index regclass, prefix text, is_valid boolean)
LANGUAGE sql STABLE AS $fn$
  SELECT class.oid::regclass, substring(class.relname FROM '^for_[0-9a-f]+'), present.indisvalid
  FROM pg_index present
  JOIN pg_class class ON class.oid = present.indexrelid
  WHERE present.indrelid = relation
    AND class.relname ~ '^for_[0-9a-f]{16}_'
$fn$;

CREATE FUNCTION snapshots.has_index(relation regclass, wanted_prefix text) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT EXISTS (SELECT FROM snapshots.named_indexes(relation) WHERE prefix = wanted_prefix AND is_valid)
$fn$;
