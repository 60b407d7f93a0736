-- Naming the records that an action is refused for.
-- Requires: broken-references.sql

-- A record for a message: its type, its key and its title. Of one that the caller may not see, only the type.
CREATE FUNCTION snapshots.named(of_table integer, of_key text) RETURNS text LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  subject jsonb := (SELECT snapshots.subject(of_table, of_key, head.data) FROM snapshots.head(of_table, of_key) head);
BEGIN
  IF subject ? 'hidden' THEN RETURN format('a %s that is hidden from you', (snapshots.content(of_table)).type); END IF;
  -- Inside a trigger, which has the installer's rights, there is no telling what the caller may see.
  IF subject IS NULL OR current_user <> snapshots.caller() THEN RETURN snapshots.label(of_table, of_key); END IF;
  RETURN concat(subject ->> 'type', ' ', of_key, ' (' || to_json(left(nullif(subject ->> 'title', ''), 60)) || ')');
END $fn$;

-- The details of an error that is about these records. Those that the caller may not see are left out.
CREATE FUNCTION snapshots.about_records(tables integer[], keys text[]) RETURNS jsonb LANGUAGE sql STABLE AS $fn$
  SELECT jsonb_build_object('records', coalesce(
    jsonb_agg(snapshots.subject(listed.table_id, listed.key, NULL) ORDER BY listed.first_place), '[]'))
  FROM (
    SELECT given.table_id, given.key, min(given.place) AS first_place
    FROM unnest(tables, keys) WITH ORDINALITY given(table_id, key, place)
    WHERE given.table_id IS NOT NULL AND given.key IS NOT NULL
    GROUP BY given.table_id, given.key
  ) listed
  WHERE snapshots.may_see_record(listed.table_id, listed.key)
$fn$;

-- The first few items with a separator between them, and how many are left out.
CREATE FUNCTION snapshots.first_few(items text[], separator text) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT array_to_string(items[1:5], separator)
    || CASE WHEN cardinality(items) > 5 THEN format('%sand %s more', separator, cardinality(items) - 5) ELSE '' END
$fn$;

-- Says of each missing target which records require it, as { message, records }. Null if there is none.
-- "template" has the holes {target} and {referrers}.
CREATE FUNCTION snapshots.describe_broken(broken snapshots.broken_reference[], template text) RETURNS jsonb
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  sentences text[];
  tables integer[];
  keys text[];
BEGIN
  IF broken = '{}' THEN RETURN NULL; END IF;

  -- Naming takes a lookup for each record, so only those are named that first_few shows.
  sentences := ARRAY(
    SELECT CASE WHEN row_number() OVER (ORDER BY missing.first_place) <= 5 THEN
      snapshots.render(template, jsonb_build_object(
        'target', CASE
          WHEN missing.target_table IS NULL THEN format('The row %s of %s', missing.target_key, missing.target)
          ELSE snapshots.named(missing.target_table, missing.target_key) END,
        'referrers', snapshots.first_few(ARRAY(
          SELECT CASE WHEN referrer.place <= 5 THEN snapshots.named(referrer.table_id, referrer.key) END
          FROM unnest(missing.tables, missing.keys) WITH ORDINALITY referrer(table_id, key, place)), ', ')))
      END
    FROM (
      SELECT (item.reference).target, (item.reference).target_table, item.target_key,
        min(item.ordinality) AS first_place,
        array_agg((item.reference).table_id ORDER BY item.ordinality) AS tables,
        array_agg(item.key ORDER BY item.ordinality) AS keys
      FROM unnest(broken) WITH ORDINALITY item
      GROUP BY (item.reference).target, (item.reference).target_table, item.target_key
    ) missing
    ORDER BY missing.first_place);

  SELECT array_agg((item.reference).target_table) || array_agg((item.reference).table_id),
    array_agg(item.target_key) || array_agg(item.key)
  INTO tables, keys
  FROM unnest(broken[1:100]) item;
  RETURN snapshots.about_records(tables, keys) || jsonb_build_object('message', snapshots.first_few(sentences, ' '));
END $fn$;
