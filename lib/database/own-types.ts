// An application may change how the driver reads any type, for the whole process or for its pool. The module's own
// statements therefore bring their parsers with them. They give what the driver gives by default.

type Parse = (text: string) => unknown;

const asText: Parse = (text) => text;
const asBoolean: Parse = (text) => text === 't';
const asJson: Parse = (text) => JSON.parse(text) as unknown;

/** Each type's oid, that of its array, and its parser. Any other type stays text. */
const TYPES: Record<string, [number, number, Parse]> = {
  boolean: [16, 1000, asBoolean],
  smallint: [21, 1005, Number],
  integer: [23, 1007, Number],
  bigint: [20, 1016, asText],
  oid: [26, 1028, Number],
  real: [700, 1021, Number],
  double: [701, 1022, Number],
  text: [25, 1009, asText],
  varchar: [1043, 1015, asText],
  uuid: [2950, 2951, asText],
  json: [114, 199, asJson],
  jsonb: [3802, 3807, asJson],
  timestamptz: [1184, 1185, asDate],
};

const PARSERS = new Map<number, Parse>(
  Object.values(TYPES).flatMap(([oid, arrayOid, parse]) => [
    [oid, parse],
    [arrayOid, (text) => asArray(text, parse)],
  ]),
);

const OWN_TYPES = { getTypeParser: (oid: number): Parse => PARSERS.get(oid) ?? asText };

/** What to give the driver's `query` in the place of the text. */
export function withOwnTypes(text: string): { text: string; types: object } {
  return { text, types: OWN_TYPES };
}

const TIME = /^(\d+)-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)(?:\.(\d+))?([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?$/;

/** `Date` itself would misread an early year, and an offset that has seconds. */
function asDate(text: string): Date {
  const match = TIME.exec(text);
  if (!match) return new Date(NaN);
  const [year, month, day, hour, minute, second] = match.slice(1, 7).map(Number);
  const [fraction = '', sign, hours, minutes = 0, seconds = 0] = match.slice(7);
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1 : 1);

  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  date.setUTCHours(hour, minute, second - offset, Number(fraction.padEnd(3, '0').slice(0, 3)));
  return date;
}

const ITEM = /"([^"\\]*(?:\\.[^"\\]*)*)"|[^,]+/gs;

/** For one dimension. */
function asArray(text: string, parse: Parse): unknown[] {
  const items = text.slice(text.indexOf('{') + 1, -1);
  return [...items.matchAll(ITEM)].map(([item, quoted]) => {
    if (quoted !== undefined) return parse(quoted.replace(/\\(.)/gs, '$1'));
    return item === 'NULL' ? null : parse(item);
  });
}
