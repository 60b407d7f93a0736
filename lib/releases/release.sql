-- Creating, finding and removing releases. A release is a row with a cut. Only a copy, a comparison or a restore reads
-- the content.

-- The name of the schema that holds a release's copy.
CREATE FUNCTION snapshots.release_schema(release_id bigint) RETURNS text LANGUAGE sql IMMUTABLE AS $fn$
  SELECT '@schema@_release_' || release_id
$fn$;

-- A release's own cut, or else that of the transaction which made it.
CREATE FUNCTION snapshots.release_cut(release snapshots.release) RETURNS bigint LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(release.cut, (SELECT commit.seq FROM snapshots.commit commit WHERE commit.id = release.commit_id))
$fn$;

-- Whether a release is read as a point on live. A patched one is, whatever it was made from.
CREATE FUNCTION snapshots.reads_live(from_live boolean, cut bigint) RETURNS boolean LANGUAGE sql IMMUTABLE AS $fn$
  SELECT from_live OR (cut < 0) IS TRUE
$fn$;

-- The releases that the caller may know of. For the role of a public site, those that have been released.
CREATE VIEW snapshots.release_view WITH (security_barrier) AS
SELECT release.*
-- A view over a join cannot be written to.
FROM snapshots.release release, (SELECT) read_only
WHERE release.released_at IS NOT NULL
  OR (SELECT has_table_privilege(snapshots.caller(), 'snapshots.release', 'SELECT'));

GRANT SELECT ON snapshots.release_view TO PUBLIC;

-- Pins a release's point. Null if the caller may know of no such release. It adds "fits": whether all stored values fit
-- their columns. A copy holds those that no longer do as text, where the log would name the fault and its cure.
CREATE FUNCTION snapshots.pin_release(release_id bigint) RETURNS jsonb
LANGUAGE sql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT snapshots.pin(snapshots.reads_live(release.live, release.cut), release.cut, release.commit_id)
    || jsonb_build_object('fits', NOT EXISTS (
      SELECT FROM snapshots.content_table content, snapshots.current_columns(content.id) stored_column
      WHERE content.active
        AND NOT stored_column.fits))
  FROM snapshots.release_view release
  WHERE release.id = release_id
$fn$;

-- When a release's transaction committed. One that has no cut of its own shows the site as it was then.
CREATE FUNCTION snapshots.release_time(release_id bigint) RETURNS timestamptz
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
  SELECT sealed.committed_at
  FROM snapshots.release_view release
  JOIN snapshots.commit sealed ON sealed.id = release.commit_id
  WHERE release.id = release_id
$fn$;

-- Whether all that a point shows has been published. An overlay may have drafts, unless it is a release of live.
CREATE FUNCTION snapshots.is_all_published(at_live boolean, at_cut bigint) RETURNS boolean
LANGUAGE sql STABLE AS $fn$
  SELECT CASE
    WHEN at_cut < 0 THEN EXISTS (SELECT FROM snapshots.release WHERE release.cut = at_cut AND release.live)
    ELSE at_live END
$fn$;

-- Creates a release and returns it. It takes the lock on pruning, shared.
-- With no cut given, one made in the caller's transaction shows what that commits; any other shows this moment.
-- The request's `patch` has the choices to lay over that point, and comes with `limits`.
CREATE FUNCTION snapshots.create_release(request jsonb) RETURNS snapshots.release LANGUAGE plpgsql AS $fn$
DECLARE
  at_cut bigint := (request ->> 'cut')::bigint;
  at_live boolean := (request -> 'live')::boolean;
  patch snapshots.chosen[];
  is_of_live boolean := snapshots.is_all_published(at_live, at_cut);
  new_id bigint;
  created snapshots.release;
BEGIN
  PERFORM snapshots.lock_pruning(false);
  IF at_cut IS NULL AND NOT at_live THEN PERFORM snapshots.require_current_log(NULL); END IF;
  new_id := nextval('snapshots.clock');

  IF at_cut IS NOT NULL THEN
    PERFORM snapshots.readable(at_live, at_cut);
  ELSIF request -> 'joined' <> 'true' THEN
    at_cut := new_id;
  END IF;

  IF request ? 'patch' THEN
    patch := snapshots.choices_from(request -> 'patch');
    at_cut := snapshots.store_patch(at_live, at_cut, patch, (request ->> 'limits')::snapshots.limits);
    is_of_live := is_of_live AND true = ALL (SELECT snapshots.is_all_published(live, cut) FROM unnest(patch));
  END IF;

  INSERT INTO snapshots.release (
    id, commit_id, cut, live,
    number, precedence, message,
    metadata, author, created_at)
  VALUES (
    new_id, snapshots.commit_id(new_id), at_cut, is_of_live,
    request ->> 'number', request ->> 'precedence', request ->> 'message',
    request -> 'metadata', request -> 'author', clock_timestamp())
  ON CONFLICT (precedence) DO NOTHING
  RETURNING * INTO created;

  IF NOT FOUND THEN
    PERFORM snapshots.fail('DUPLICATE_RELEASE', format(
      'Release %s exists already. Choose another number, or remove that release.', request ->> 'number'));
  END IF;
  RETURN created;
END $fn$;

-- Removes a release, and then its copy, for which it waits until nobody reads that.
-- It runs with the installer's rights, which dropping the copy needs.
CREATE FUNCTION snapshots.remove_release(release_id bigint) RETURNS void
LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $fn$
BEGIN
  PERFORM snapshots.require_application();

  DELETE FROM snapshots.release WHERE id = release_id;
  PERFORM snapshots.drop_unused_overlays();
  EXECUTE format('DROP SCHEMA IF EXISTS %I CASCADE', snapshots.release_schema(release_id));
END $fn$;
