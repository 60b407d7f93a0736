import type { Application } from '../../support/application.js';

export const HANG_UP = 'PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(1)';

/** Runs a statement of PL/pgSQL at the first such write. The result tells whether that has happened. */
export async function failOnce(app: Application, write: string, statement: string, condition = 'true') {
  await app.sql(`
    CREATE SEQUENCE writes;
    CREATE FUNCTION fail_once() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF nextval('public.writes') = 1 THEN ${statement}; END IF;
      RETURN NULL;
    END $$;
    CREATE TRIGGER fail_once AFTER ${write} FOR EACH ROW WHEN (${condition}) EXECUTE FUNCTION fail_once()`);
  return async (): Promise<boolean> => (await app.sql('SELECT is_called FROM writes'))[0].is_called;
}
