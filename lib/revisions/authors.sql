-- Telling authors apart. An author may have "onBehalfOf", another author, who has none. These functions are inlined.

-- Whether an author, or the one whom they work for, has the wanted fields.
CREATE FUNCTION snapshots.matches_author(author jsonb, wanted jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT author @> wanted OR author -> 'onBehalfOf' @> wanted
$fn$;

-- Whether two authors are one, whomever they work for. A name may change, so it does not count.
CREATE FUNCTION snapshots.is_author(one jsonb, other jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT (one ->> 'type', one ->> 'id') IS NOT DISTINCT FROM (other ->> 'type', other ->> 'id')
$fn$;

-- Whether an author is the other one, or works for them.
CREATE FUNCTION snapshots.names_author(author jsonb, other jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT snapshots.is_author(author, other) OR snapshots.is_author(author -> 'onBehalfOf', other)
$fn$;

-- Whether two authors have anybody in common: themselves, or one whom they work for.
CREATE FUNCTION snapshots.share_somebody(one jsonb, other jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT one IS NOT NULL AND (snapshots.names_author(other, one)
    OR one ? 'onBehalfOf' AND snapshots.names_author(other, one -> 'onBehalfOf'))
$fn$;

-- An author for a message.
CREATE FUNCTION snapshots.author_label(author jsonb) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT string_agg(coalesce(one ->> 'name', (one ->> 'type') || ' ' || (one ->> 'id')), ' for ' ORDER BY place)
  FROM unnest(ARRAY[author, author -> 'onBehalfOf']) WITH ORDINALITY named(one, place)
$fn$;
