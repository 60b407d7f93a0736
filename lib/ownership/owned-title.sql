-- The title of a record whose `title` option leads through owned relations, such as 'translations.name'.

-- The revision that gives the title at a point: of the owned records that have one and that the caller may see, that
-- with the lowest key. All its fields are null if there is none.
-- Deleted records count last, so that a record which was deleted with all that it owned keeps its name.
CREATE FUNCTION snapshots.title_source(of_table integer, of_key text, live boolean, cut bigint)
RETURNS snapshots.revision LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  source jsonb := (snapshots.content(of_table)).config -> 'titleFrom';
  of_property text;
  reached snapshots.revision[] := ARRAY(SELECT owner FROM snapshots.head(of_table, of_key) owner);
BEGIN
  -- At the point, the record may have pointed at other records than it does now.
  IF EXISTS (SELECT FROM snapshots.state(of_table, of_key, live, cut)) THEN
    reached := ARRAY(SELECT owner FROM snapshots.state(of_table, of_key, live, cut) owner);
  END IF;

  FOREACH of_property IN ARRAY snapshots.texts(source -> 'path') LOOP
    reached := ARRAY(
      SELECT owned
      FROM unnest(reached) WITH ORDINALITY owner,
        snapshots.maybe_owned(owner.table_id, owner.data) candidate,
        snapshots.state(candidate.table_id, candidate.key, live, cut) owned
      WHERE owned.data @> candidate.must
        AND (owned.alive OR NOT owner.alive)
        AND of_property = (SELECT ownership.property FROM snapshots.ownership WHERE ownership.id = candidate.ownership)
        AND snapshots.may_see(owned.table_id, owned.data)
      -- By length first, so that numbers sort as numbers.
      ORDER BY owner.ordinality, owned.alive DESC, length(owned.key), owned.key);
  END LOOP;

  RETURN reached[(
    SELECT named.ordinality
    FROM unnest(reached) WITH ORDINALITY named
    WHERE named.data ->> (source ->> 'column') <> ''
      AND (snapshots.sees_all() OR source ->> 'column' <> ALL (snapshots.hidden_columns(named.table_id)))
    ORDER BY named.ordinality
    LIMIT 1)];
END $fn$;

-- The title that such a revision gives to a record of this table.
CREATE FUNCTION snapshots.title_in(of_table integer, source snapshots.revision) RETURNS text
LANGUAGE sql STABLE AS $fn$
  SELECT left(source.data ->> ((snapshots.content(of_table)).config -> 'titleFrom' ->> 'column'), @title_length@)
$fn$;

-- The title at a point.
CREATE FUNCTION snapshots.owned_title(of_table integer, of_key text, live boolean, cut bigint) RETURNS text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  RETURN snapshots.title_in(of_table, snapshots.title_source(of_table, of_key, live, cut));
END $fn$;

-- The tables whose title is a column of this one.
CREATE FUNCTION snapshots.tables_titled_from(of_table integer) RETURNS integer[] LANGUAGE sql STABLE AS $fn$
  WITH RECURSIVE followed(titled_table, reached_table, path) AS (
    SELECT content.id, content.id, snapshots.texts(content.config -> 'titleFrom' -> 'path')
    FROM snapshots.content_table content
    WHERE content.config ? 'titleFrom'
    UNION
    SELECT followed.titled_table, ownership.owned_table, followed.path[2:]
    FROM followed
    JOIN snapshots.ownership
      ON ownership.owner_table = followed.reached_table AND ownership.property = followed.path[1]
  )
  SELECT ARRAY(SELECT titled_table FROM followed WHERE reached_table = of_table AND path = '{}')
$fn$;
