-- What the log of the site says of one revision. Nothing here takes a lock.

-- The tables of the links that belong to records of these tables, each with the name of its relation.
CREATE FUNCTION snapshots.link_tables(tables integer[]) RETURNS TABLE (table_id integer, property text)
LANGUAGE sql STABLE AS $fn$
  SELECT link.id, min(ownership.property)
  FROM snapshots.ownership ownership
  JOIN snapshots.content_table link ON link.id = ownership.owned_table AND link.is_link
  WHERE ownership.owner_table = ANY (tables)
    AND ownership.owned_columns <@ snapshots.texts(link.config -> 'ends' -> 0 -> 'columns')
  GROUP BY link.id
$fn$;

-- The record that a revision is listed under, as it was then: its own, or the one that a link belongs to.
CREATE FUNCTION snapshots.log_subject(revision snapshots.revision) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  holder record;
  subject snapshots.revision;
BEGIN
  IF NOT snapshots.is_link(revision.table_id) THEN RETURN revision; END IF;

  SELECT * INTO holder FROM snapshots.joined_records(revision.table_id, revision.data) WHERE place = 1;
  SELECT * INTO subject FROM snapshots.revision_before(holder.table_id, holder.key, revision.tick);
  IF NOT FOUND THEN SELECT * INTO subject FROM snapshots.head(holder.table_id, holder.key); END IF;
  RETURN subject;
END $fn$;

-- The columns that a revision has changed, of those that the caller may read. For a new record they are those that have
-- a value. Null if the revision before it is pruned or hidden.
CREATE FUNCTION snapshots.log_columns(revision snapshots.revision) RETURNS text[] LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  earlier snapshots.revision;
BEGIN
  IF revision.version = 1 THEN
    RETURN snapshots.visible_changes(revision.table_id,
      (SELECT jsonb_object_agg(name, NULL::text) FROM jsonb_object_keys(revision.data) name),
      revision.data);
  END IF;

  SELECT * INTO earlier FROM snapshots.revision_before(revision.table_id, revision.key, revision.tick);
  IF earlier.version IS DISTINCT FROM revision.version - 1 THEN RETURN NULL; END IF;
  IF NOT snapshots.sees_all() AND NOT snapshots.may_see(earlier.table_id, earlier.data) THEN RETURN NULL; END IF;
  RETURN snapshots.visible_changes(revision.table_id, earlier.data, revision.data);
END $fn$;
