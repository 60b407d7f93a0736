import type { LogEntry, LogOptions } from '../../index.js';
import { mapPage } from '../api/access.js';
import { plain } from '../api/plain-value.js';
import * as Shapes from '../api/shapes.js';
import { invalid, json, moment, PAGING, RECORD, text } from '../http/inputs.js';
import { type Call, operation, type Parsed } from '../http/operation.js';

export const LOG_FILTERS = {
  type: RECORD.type.optional(),
  id: RECORD.id.optional(),
  author: text("an author's id").optional(),
  property: text('the name of a property').optional(),
  context: json.optional(),
  from: moment.optional(),
  to: moment.optional(),
};

/** As the services take them. */
export async function logFilters(
  { type, id, ...filters }: Parsed<typeof LOG_FILTERS>,
  { services, access }: Call,
): Promise<LogOptions> {
  if (type !== undefined) services.addresses.table(type);
  else if (id !== undefined) throw invalid('type', 'is missing. An id needs the type of its record.');
  const record = id === undefined ? undefined : (await access.record({ type: type!, id })).ref;
  return { ...filters, type, record };
}

export const LOG_OPERATIONS = [
  operation({
    name: 'listLog',
    summary: 'Who changed what across the site, newest first. With type and id, in one record',
    method: 'GET',
    path: 'log',
    parameters: { ...LOG_FILTERS, ...PAGING },
    result: Shapes.paged(Shapes.LogEntry),
    async handle({ limit, cursor, ...given }, call) {
      const { services, access, present } = call;
      const filters = await logFilters(given, call);
      const isVisible = async ({ subject, target }: LogEntry): Promise<boolean> =>
        (await access.sees(subject)) && (!target || access.sees(target));
      const page = await access.page(
        { limit, cursor },
        (page) => services.history.log({ ...filters, ...page }),
        isVisible,
      );
      return mapPage(page, async (entry) => ({
        ...entry,
        subject: await present.subject(entry.subject),
        target: entry.target ? await present.titled(entry.target) : null,
        context: plain(entry.context),
      }));
    },
  }),
];
