-- What a health check asks besides drift. Nothing here reads content or the log, and nothing writes.
-- A role that may not read the schedules or the subscribers, such as a public site's, gets no row for them.

-- The pending schedules whose time has passed by more than this, oldest first.
CREATE FUNCTION snapshots.overdue_schedules(by_seconds double precision) RETURNS SETOF text
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT has_table_privilege('snapshots.schedule', 'SELECT') THEN RETURN; END IF;

  RETURN QUERY
    SELECT schedule.id::text
    FROM snapshots.schedule schedule
    WHERE schedule.state = 'pending'
      AND schedule.run_at < statement_timestamp() - make_interval(secs => by_seconds)
    ORDER BY schedule.run_at, schedule.id;
END $fn$;

-- The subscribers whose oldest unread change is older than this.
CREATE FUNCTION snapshots.late_subscribers(by_seconds integer) RETURNS TABLE (name text, seconds integer)
LANGUAGE plpgsql STABLE AS $fn$
BEGIN
  IF NOT has_table_privilege('snapshots.subscriber', 'SELECT') THEN RETURN; END IF;

  RETURN QUERY
    SELECT subscriber.name, lag.seconds
    FROM snapshots.subscriber subscriber, snapshots.lag_seconds(subscriber.position) lag(seconds)
    WHERE lag.seconds > by_seconds
    ORDER BY subscriber.name;
END $fn$;
