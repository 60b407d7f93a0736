-- Each subscriber's position, and the lease by which one instance at a time delivers to it.
--
-- Nothing outlives a statement but the row, so this works through a pooler, and no connection is held while a handler
-- runs. `holder` has the lease until `held_until`. After a failure there is no holder, and that is when to try again.
-- Requires: read-feed.sql

-- Adds a subscriber at a position, or with null at the start. One that exists stays where it is.
-- It takes the locks on pruning and on erasing, shared.
CREATE FUNCTION snapshots.add_subscriber(its_name text, place jsonb) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  IF EXISTS (SELECT FROM snapshots.subscriber WHERE name = its_name) THEN RETURN; END IF;

  PERFORM snapshots.lock_pruning(false);
  PERFORM snapshots.lock_erasing(false);
  INSERT INTO snapshots.subscriber (name, position)
  VALUES (its_name, snapshots.checked_position(place, nextval('snapshots.clock')))
  ON CONFLICT DO NOTHING;
END $fn$;

-- Whether the feed has anything after a position.
CREATE FUNCTION snapshots.has_unread(place jsonb) RETURNS boolean LANGUAGE sql STABLE AS $fn$
  SELECT place ? 'table' OR snapshots.last_feed_seq(@now@) > snapshots.passed_seq(place)
$fn$;

-- Takes or renews the lease if there is something to deliver, and returns the next page. Else it writes nothing, and
-- returns null, or { isGone } if there is no such subscriber. A subscriber has no tenant, so it sees all rows.
CREATE FUNCTION snapshots.claim_page(
  its_name text, by_holder uuid, lease interval, max_items integer, part_size integer
) RETURNS jsonb LANGUAGE plpgsql AS $fn$
DECLARE
  place jsonb;
  page jsonb;
BEGIN
  UPDATE snapshots.subscriber
  SET holder = by_holder, held_until = clock_timestamp() + lease
  WHERE name = its_name
    AND (holder = by_holder OR held_until IS NULL OR held_until <= clock_timestamp())
    AND snapshots.has_unread(position)
  RETURNING position INTO place;

  IF NOT FOUND THEN
    RETURN (SELECT '{"isGone": true}'::jsonb WHERE NOT EXISTS (SELECT FROM snapshots.subscriber WHERE name = its_name));
  END IF;

  PERFORM set_config(@already_allowed@, 'on', true);
  page := snapshots.read_feed(place, max_items, part_size);
  -- Reading may have taken long.
  PERFORM snapshots.renew_lease(its_name, by_holder, lease, NULL);
  RETURN page;
END $fn$;

-- Keeps the lease for this much longer, or with null gives it back. A position is stored, and ends a run of failures.
-- Returns whether the caller still had the lease.
CREATE FUNCTION snapshots.renew_lease(its_name text, by_holder uuid, lease interval, place jsonb) RETURNS boolean
LANGUAGE plpgsql AS $fn$
BEGIN
  UPDATE snapshots.subscriber
  SET holder = CASE WHEN lease IS NOT NULL THEN holder END,
    held_until = clock_timestamp() + lease,
    position = coalesce(place, position),
    failures = CASE WHEN place IS NULL THEN failures ELSE 0 END,
    error = CASE WHEN place IS NULL THEN error END
  WHERE name = its_name
    AND holder = by_holder;
  RETURN FOUND;
END $fn$;

-- Gives the lease back after a handler has failed. The seconds until the next attempt double from a quarter up to 60.
CREATE FUNCTION snapshots.note_failure(its_name text, by_holder uuid, message text) RETURNS void LANGUAGE sql AS $fn$
  UPDATE snapshots.subscriber
  SET holder = NULL,
    held_until = clock_timestamp() + make_interval(secs => least(0.25 * 2 ^ least(failures, 8), 60)),
    failures = failures + 1,
    error = left(message, 500)
  WHERE name = its_name
    AND holder = by_holder
$fn$;

-- Stores why a delivery has failed through no fault of the handler. So an error with no failures is of this kind.
-- It waits for no lock, and leaves alone a subscriber that another instance is delivering to.
CREATE FUNCTION snapshots.note_interruption(its_name text, by_holder uuid, message text) RETURNS void
LANGUAGE sql AS $fn$
  UPDATE snapshots.subscriber
  SET holder = NULL, held_until = NULL, failures = 0, error = left(message, 500)
  WHERE name = (
    SELECT own.name
    FROM snapshots.subscriber own
    WHERE own.name = its_name
      AND (own.holder = by_holder OR own.held_until IS NULL OR own.held_until <= clock_timestamp())
      AND snapshots.has_unread(own.position)
    FOR UPDATE SKIP LOCKED)
$fn$;

-- The cuts of live from which the items are made that some subscriber has yet to get.
CREATE FUNCTION snapshots.unread_cuts() RETURNS int8multirange LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(range_agg(int8range(snapshots.passed_seq(subscriber.position), NULL)), '{}')
  FROM snapshots.subscriber
$fn$;

-- For how many seconds the oldest transaction after a position has waited, or 0 if there is none.
CREATE FUNCTION snapshots.lag_seconds(place jsonb) RETURNS integer LANGUAGE plpgsql STABLE @by_index@ AS $fn$
DECLARE
  since timestamptz := (snapshots.next_feed_commit(place, @now@)).committed_at;
BEGIN
  RETURN coalesce(extract(epoch FROM statement_timestamp() - since), 0)::integer;
END $fn$;

-- For each subscriber: how many transactions it has yet to get, and for how many seconds the oldest has waited.
CREATE FUNCTION snapshots.subscriber_lags()
RETURNS TABLE (name text, changes integer, seconds integer, failures integer, error text) LANGUAGE sql STABLE AS $fn$
  SELECT subscriber.name,
    unread.changes::integer + (subscriber.position ? 'isSummary')::integer,
    snapshots.lag_seconds(subscriber.position),
    subscriber.failures,
    subscriber.error
  FROM snapshots.subscriber, LATERAL (
    SELECT count(*) AS changes FROM snapshots.feed_commit fed WHERE fed.seq > snapshots.passed_seq(subscriber.position)
  ) unread
  ORDER BY subscriber.name
$fn$;
