-- Warnings about what one install has done. They are given once, by whoever ran it.

CREATE FUNCTION snapshots.install_notices() RETURNS text[] LANGUAGE sql STABLE AS $fn$
  SELECT coalesce(nullif(current_setting('nestjs_snapshots.@schema@_notices', true), ''), '{}')::text[]
$fn$;

-- The warning is raised too, for an install that is run as a script.
CREATE FUNCTION snapshots.add_install_notice(notice text) RETURNS void LANGUAGE plpgsql AS $fn$
BEGIN
  PERFORM set_config('nestjs_snapshots.@schema@_notices', (snapshots.install_notices() || notice)::text, true);
  RAISE WARNING '%', notice;
END $fn$;
