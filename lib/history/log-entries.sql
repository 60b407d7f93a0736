-- What the log of the site says of one entry. Nothing here takes a lock.
--
-- An entry is a revision, or a publication that has changed live. Both have the form of a revision: see log_entry.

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

-- The record that an entry is listed under, as it was then: its own, or the one that a link belongs to.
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

-- The tick of the revision that was live before a publication. Null if none was, and -1 if that has been pruned.
CREATE FUNCTION snapshots.live_before(of_table integer, of_key text, at_tick bigint, of_commit bigint) RETURNS bigint
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  cut bigint := snapshots.sealed_cut(NULL, of_commit) - 1;
BEGIN
  IF snapshots.is_lost(of_table, of_key, true, cut) OR (SELECT untraced_live @> cut FROM snapshots.installation) THEN
    RETURN -1;
  END IF;
  RETURN (SELECT earlier.revision FROM snapshots.last_publication(of_table, of_key, at_tick) earlier);
END $fn$;

-- Whether a publication is an entry. One with the tick of a revision is not: it stands for a write from the time when
-- its table had no drafts. Nor is one that only gives live the values of ignored columns.
CREATE FUNCTION snapshots.is_logged(of_table integer, of_key text, at_tick bigint) RETURNS boolean
LANGUAGE plpgsql STABLE COST 1000 AS $fn$
BEGIN
  RETURN (
    SELECT CASE
      WHEN least(made.revision, earlier) < 0
        AND snapshots.stem_tick(of_table, of_key, made.revision) = snapshots.stem_tick(of_table, of_key, earlier)
        THEN snapshots.same_ticks(of_table, of_key, made.revision, earlier) IS NOT TRUE
      ELSE made.revision IS DISTINCT FROM earlier END
    FROM snapshots.publication made, snapshots.live_before(of_table, of_key, at_tick, made.commit_id) earlier
    WHERE (made.table_id, made.key, made.tick) = (of_table, of_key, at_tick)
      AND NOT EXISTS (SELECT FROM snapshots.revision_at(of_table, of_key, at_tick)));
END $fn$;

-- The entry at a tick. That of a publication has the version and the values that went on or off live.
CREATE FUNCTION snapshots.log_entry(of_table integer, of_key text, at_tick bigint) RETURNS snapshots.revision
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  entry snapshots.revision;
  made snapshots.publication;
BEGIN
  SELECT * INTO entry FROM snapshots.revision_at(of_table, of_key, at_tick);
  IF FOUND THEN
    entry.action := snapshots.action_of(entry);
    RETURN entry;
  END IF;

  SELECT * INTO made FROM snapshots.publication WHERE (table_id, key, tick) = (of_table, of_key, at_tick);
  made.tick := coalesce(made.revision, snapshots.live_before(of_table, of_key, at_tick, made.commit_id));
  SELECT * INTO entry FROM snapshots.revision_at(of_table, of_key, made.tick);
  IF NOT FOUND THEN SELECT * INTO entry FROM snapshots.revision_before(of_table, of_key, @now@); END IF;

  entry.action := CASE WHEN made.revision IS NULL THEN 'UNPUBLISHED' ELSE 'PUBLISHED' END;
  entry.tick := at_tick;
  entry.commit_id := made.commit_id;
  entry.author := made.author;
  entry.context_number := made.context_number;
  RETURN entry;
END $fn$;

-- The columns that an entry has changed, of those that the caller may read, and the tick of the state before it.
-- For a new record they are those that have a value. Both are null if the state before it is pruned or hidden.
CREATE FUNCTION snapshots.log_change(entry snapshots.revision, OUT columns text[], OUT from_tick bigint)
LANGUAGE plpgsql STABLE AS $fn$
DECLARE
  earlier snapshots.revision;
BEGIN
  IF entry.action IN ('PUBLISHED', 'UNPUBLISHED') THEN
    earlier.tick := snapshots.live_before(entry.table_id, entry.key, entry.tick, entry.commit_id);
    IF earlier.tick IS NOT NULL THEN
      SELECT * INTO earlier FROM snapshots.revision_at(entry.table_id, entry.key, earlier.tick);
      IF NOT FOUND THEN RETURN; END IF;
    END IF;
  ELSIF entry.version > 1 THEN
    SELECT * INTO earlier FROM snapshots.revision_before(entry.table_id, entry.key, entry.tick);
    IF earlier.version IS DISTINCT FROM entry.version - 1 THEN RETURN; END IF;
  END IF;

  IF earlier.tick IS NULL THEN
    earlier.data := (SELECT jsonb_object_agg(name, NULL::text) FROM jsonb_object_keys(entry.data) name);
  ELSIF NOT snapshots.sees_all() AND NOT snapshots.may_see(earlier.table_id, earlier.data) THEN
    RETURN;
  END IF;
  columns := snapshots.visible_changes(entry.table_id, earlier.data, entry.data);
  from_tick := earlier.tick;
END $fn$;
