import {
  DoctorService,
  EraseService,
  type PruneOptions,
  PruneService,
  ScheduleService,
} from 'nestjs-snapshots';
import type { Application } from './application.js';

export const prune = (app: Application, options: PruneOptions) => app.nest.get(PruneService).prune(options);
export const erase = (app: Application) => app.nest.get(EraseService);
export const doctor = (app: Application) => app.nest.get(DoctorService);
export const schedules = (app: Application) => app.nest.get(ScheduleService);

/** A time after every commit so far, and before every later one. */
export async function now(app: Application): Promise<Date> {
  const [{ moment }] = await app.sql(
    // A date has whole milliseconds, so it is rounded up.
    `SELECT moment, pg_sleep_until(moment + interval '2 milliseconds')
     FROM date_trunc('milliseconds', clock_timestamp() + interval '1 millisecond') moment`,
  );
  return moment;
}

export async function versionsOf(app: Application, record: object): Promise<number[]> {
  return (await app.history.revisions(record)).items.map(({ version }) => version).reverse();
}

/** The module's tables that hold this text anywhere in a row. */
export async function tablesHolding(app: Application, text: string): Promise<string[]> {
  const found: string[] = [];
  for (const { name } of await app.sql(
    `SELECT format('%I.%I', schemaname, tablename) AS name FROM pg_tables WHERE schemaname LIKE 'snapshots%' ORDER BY 1`,
  )) {
    const rows = await app.sql(
      `SELECT FROM ${name} whole_row WHERE strpos(whole_row::text, $1) > 0 LIMIT 1`,
      [text],
    );
    if (rows.length > 0) found.push(name);
  }
  return found;
}
