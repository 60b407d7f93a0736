import fc from 'fast-check';
import { ref } from 'nestjs-snapshots';
import { EntitySchema } from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';

const text = fc.oneof(
  fc.string({ unit: 'binary', maxLength: 8 }).map((value) => value.replaceAll('\0', '')),
  fc.constantFrom('', 'null', 'NULL', ' padded ', '{"a",b}', "it's", '\\', '$fn$', '%s'),
);
const small = fc.integer({ min: -999, max: 999 });
const float = (number: fc.Arbitrary<number>) =>
  number.map((value) => (Object.is(value, -0) ? '-0' : String(value)));
const coordinate = fc
  .double({ min: -1e6, max: 1e6, noNaN: true })
  .filter((x) => x === 0 || Math.abs(x) > 1e-6);
const point = fc.tuple(coordinate, coordinate).map(([x, y]) => `(${x},${y})`);
const points = (count: number) =>
  fc.array(point, { minLength: count, maxLength: count }).map((list) => list.join(','));
const moment = fc
  .tuple(
    fc.date({ min: new Date('0001-01-02Z'), max: new Date('9999-12-30Z'), noInvalidDate: true }),
    fc.nat(999),
  )
  .map(([date, micros]) => `${date.toISOString().slice(0, -1)}${String(micros).padStart(3, '0')}`);
const orEdge = (values: fc.Arbitrary<string>, ...edges: string[]) =>
  fc.oneof(values, values, fc.constantFrom(...edges));
const day = moment.map((value) => value.slice(0, 10));
const rangeOf = (bound: fc.Arbitrary<unknown>) =>
  orEdge(
    bound.map((low) => `["${low}",)`),
    'empty',
    '(,)',
  );
const multirangeOf = (bound: fc.Arbitrary<unknown>) =>
  orEdge(
    bound.map((low) => `{(,"${low}")}`),
    '{}',
  );
const json = orEdge(
  fc.json({ maxDepth: 2 }),
  'null',
  '{"b": 1,  "a": 2, "b": 3}',
  '123456789012345678901234567890.10',
);
const hex = (bytes: number) =>
  fc.uint8Array({ minLength: bytes, maxLength: bytes }).map((b) => Buffer.from(b).toString('hex'));
const bits = (length: number) =>
  fc.array(fc.constantFrom('0', '1'), { minLength: length, maxLength: length }).map((b) => b.join(''));

/** Each column's TypeORM options, and its values as PostgreSQL would be given them. */
const COLUMNS: Record<string, [options: object, values: fc.Arbitrary<unknown>]> = {
  smallint: [{}, fc.integer({ min: -32768, max: 32767 })],
  integer: [{}, fc.integer()],
  bigint: [{}, fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n })],
  numeric: [
    {},
    orEdge(
      fc.bigInt().map((digits) => `${digits}.1230`),
      'NaN',
      'Infinity',
    ),
  ],
  real: [{}, float(fc.float())],
  'double precision': [{}, float(fc.double())],
  money: [{}, small.map((amount) => `${amount}.05`)],
  'character varying': [{ length: 40 }, text],
  character: [{ length: 20 }, text],
  text: [{}, text],
  bytea: [{}, hex(5).map((digits) => `\\x${digits}`)],
  bit: [{ length: 5 }, bits(5)],
  'bit varying': [{}, bits(9)],
  'timestamp without time zone': [{}, orEdge(moment, 'infinity', '0044-03-15 12:00 BC')],
  'timestamp with time zone': [
    {},
    orEdge(
      moment.map((value) => `${value}+05:45`),
      '-infinity',
    ),
  ],
  date: [{}, orEdge(day, 'infinity')],
  'time without time zone': [
    {},
    orEdge(
      moment.map((value) => value.slice(11)),
      '24:00',
    ),
  ],
  'time with time zone': [{}, moment.map((value) => `${value.slice(11)}-03:30`)],
  interval: [{}, fc.tuple(small, small, small).map(([m, d, s]) => `P${m}M${d}DT${s}.000001S`)],
  boolean: [{}, fc.boolean()],
  enum: [{ enum: ['plain', "it's, {odd}"] }, fc.constantFrom('plain', "it's, {odd}")],
  point: [{}, point],
  line: [{}, fc.tuple(small, small).map(([b, c]) => `{1.5,${b},${c}}`)],
  lseg: [{}, points(2).map((list) => `[${list}]`)],
  box: [{}, points(2)],
  path: [{}, points(3).map((list) => `[${list}]`)],
  polygon: [{}, points(3).map((list) => `(${list})`)],
  circle: [{}, point.map((centre) => `<${centre},0.1>`)],
  cidr: [{}, fc.constantFrom('10.1.0.0/16', '2001:db8::/32')],
  inet: [{}, fc.oneof(fc.ipV4(), fc.constant('192.0.2.5/24'), fc.constant('2001:db8::1'))],
  macaddr: [{}, hex(6)],
  macaddr8: [{}, hex(8)],
  tsvector: [{}, fc.constantFrom("'a':1A 'it''s':2", '')],
  tsquery: [{}, fc.constantFrom("'a' & !'b':*", "'x' <-> 'y'")],
  uuid: [{}, fc.uuid()],
  xml: [{}, fc.constantFrom('<a b="1">x &amp; y</a>', 'plain')],
  json: [{}, orEdge(json, '"\\u0000"')],
  jsonb: [{}, json.filter((value) => !/\\u(0000|d[89a-f])/.test(value))],
  jsonpath: [{}, fc.constantFrom('$.a[*] ? (@ > 1)', 'strict $."b c"')],
  int4range: [{}, rangeOf(small)],
  int8range: [{}, rangeOf(small)],
  numrange: [{}, rangeOf(small.map((whole) => `${whole}.50`))],
  tsrange: [{}, rangeOf(moment)],
  tstzrange: [{}, rangeOf(moment)],
  daterange: [{}, rangeOf(day)],
  int4multirange: [{}, multirangeOf(small)],
  int8multirange: [{}, multirangeOf(small)],
  nummultirange: [{}, multirangeOf(small)],
  tsmultirange: [{}, multirangeOf(moment)],
  tstzmultirange: [{}, multirangeOf(moment)],
  datemultirange: [{}, multirangeOf(day)],
  'simple-array': [{}, text],
  'simple-json': [{}, json],
  textArray: [{ type: 'text', array: true }, fc.constantFrom('{}', '{NULL,"NULL",""}', '{{a,b},{"c,",d}}')],
  integerArray: [{ type: 'integer', array: true }, small.map((item) => `[0:1]={${item},NULL}`)],
  jsonArray: [{ type: 'json', array: true }, fc.constantFrom('{"null",NULL,"{\\"b\\":1, \\"a\\":2}"}')],
  enumArray: [{ type: 'enum', enum: ['x', 'y z'], array: true }, fc.constantFrom('{}', '{"y z",x}')],
};

const NAMES = Object.keys(COLUMNS);
const quoted = NAMES.map((name) => `"${name}"`);
const Sample = new EntitySchema<Record<string, unknown>>({
  name: 'Sample',
  columns: {
    id: { type: 'integer', primary: true },
    ...Object.fromEntries(NAMES.map((name) => [name, { type: name, nullable: true, ...COLUMNS[name][0] }])),
  } as never,
});
const row = fc.tuple(...NAMES.map((name) => fc.option(COLUMNS[name][1].map(String), { freq: 8 })));

/** Settings under which PostgreSQL writes values differently, or with fewer digits. */
const ODD_SESSION =
  '-c timezone=Pacific/Chatham -c intervalstyle=sql_standard -c extra_float_digits=-3 -c bytea_output=escape';

it('brings a value of every column type back exactly, to the draft, to live and in the past', async () => {
  const app = await boot({
    entities: [Sample],
    options: { content: [{ entity: Sample }] },
    typeorm: { extra: { options: ODD_SESSION } },
  });
  const write = (id: number, values: unknown[]) =>
    app.sql(
      `INSERT INTO sample (id, ${quoted}) VALUES ($1, ${NAMES.map((_, index) => `$${index + 2}`)})
       ON CONFLICT (id) DO UPDATE SET ${quoted.map((name) => `${name} = excluded.${name}`)}`,
      [id, ...values],
    );
  /** The columns in which a record differs from its untouched twin. Not every type has =, so their exact text is compared. */
  const differing = (id: number, point) =>
    app.manager.transaction(async (manager) => {
      await manager.query('SET LOCAL extra_float_digits = 3');
      const table = await app.stages.run(point, () => app.stages.tableName(Sample));
      const exact = (alias: string, name: string) => `format('%L', ${alias}.${name})`;
      const [same] = await manager.query(
        `SELECT ${quoted.map((name) => `${exact('found', name)} = ${exact('twin', name)} AS ${name}`)}
         FROM ${table} found, sample twin WHERE found.id = $1 AND twin.id = -$1`,
        [id],
      );
      return NAMES.filter((name) => !same[name]);
    });

  let id = 0;
  await fc.assert(
    fc.asyncProperty(row, row, fc.boolean(), async (values, later, deleted) => {
      await write(++id, values);
      await write(-id, values);
      const { snapshot } = await app.publishing.publish(ref(Sample, id));
      await write(id, later);
      if (deleted) await app.manager.delete(Sample, id);
      await app.history.rollback(ref(Sample, id), { snapshot: snapshot.id });
      for (const point of ['draft', 'live', { snapshot: snapshot.id }])
        expect(await differing(id, point)).toEqual([]);
      expect((await app.publishing.status(ref(Sample, id))).state).toBe('published');
    }),
    { seed: 20261221, numRuns: 40, endOnFailure: true },
  );
});
