import fc from 'fast-check';

const oneOf = fc.constantFrom;

/** Each has the columns id, title and mood. `key` is what it may be grouped by while its other columns are selected. */
const RELATIONS = [
  {
    key: ['id'],
    spellings: [
      'article',
      'ARTICLE',
      '"article"',
      'public.article',
      'public /* . */ . "article"',
      'ONLY article',
      'ONLY (public.article)',
      'article *',
      'U&"articl\\0065"',
    ],
  },
  { key: ['id'], spellings: ['section', '"public"."section"'] },
  { key: ['id', 'lang'], spellings: ['"Réseau"."Odd ""name"""'] },
  { key: ['id'], spellings: ['setting', 'visitor'] },
  { key: null, spellings: ['teaser', 'outline', 'public.tally', 'guest'] },
];

const relation = oneOf(...RELATIONS, RELATIONS[0]).chain(({ key, spellings }) =>
  oneOf(...spellings).map((name) => ({ name, key })),
);
const article = oneOf(...RELATIONS[0].spellings);

const COMMON_CONDITIONS = [
  'true',
  "@.mood = 'glad'",
  "@.mood IN ('sad', 'calm')",
  "@.mood > 'sad'",
  "@.mood = 'glad'::mood",
  "'calm' <= @.mood",
  "@.mood = ANY (ARRAY['calm', 'glad']::mood[])",
  "@.mood = ANY ('{calm}')",
  '@.mood IS NULL',
  "@.mood::text LIKE 'g%'",
  '@.mood IN (SELECT mood FROM visitor)',
  "@.title <> 'é FROM article' /* FROM section */",
  '@.id / 2 = 0',
  '@.id IN (1, 4, -3)',
  "coalesce(@.mood, 'sad') = enum_first(NULL::mood)",
];
const ARTICLE_CONDITIONS = [
  "@.moods && ARRAY['glad']::mood[]",
  "@.moods @> '{calm}'",
  '@.mood = ANY (@.moods)',
  "@.flags & B'100' = B'100'",
  '@.price > 5',
  '(@.place).y > 9',
  "@.place < '(2,0)'::place",
  '@.span @> 1.5::float8',
  "@.span && '[2,11)'",
  "@.code = 'a1'::code",
  "@.codes && ARRAY['b']::code[]",
  "@.meta ->> 'a' = '2'",
];
const COMMON_OUTPUTS = [
  '@.id',
  '@.title, @.mood',
  '@.*',
  'to_jsonb(@)',
  '@',
  'row_to_json(@.*)',
  'pg_typeof(@.mood)::text',
];
const ARTICLE_OUTPUTS = [
  '@.meta, @.price, @.flags',
  '@.place, @.span',
  '(@.place).x, upper(@.span)',
  '@.moods[1], @.codes',
];

const on = (alias: string, templates: string[]) =>
  oneOf(...templates).map((template) => template.replace(/@(?!>)/g, alias));
const fill = (parts: TemplateStringsArray, ...values: fc.Arbitrary<string>[]) =>
  fc.tuple(...values).map((chosen) => parts.reduce((text, part, place) => text + chosen[place - 1] + part));

/** Queries whose columns are id, title and mood, built from one another. */
const { query } = fc.letrec<{ query: string; source: string; condition: string }>((tie) => {
  const name = relation.map((found) => found.name);
  const nested = { maxDepth: 3, depthIdentifier: 'query' };
  const join = oneOf('JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN');
  return {
    source: fc.oneof(nested, name, name, fill`(${tie('query')})`),
    condition: fc.oneof(
      nested,
      on('a', COMMON_CONDITIONS),
      fill`EXISTS (SELECT * FROM ${tie('source')} b WHERE b.mood = a.mood AND ${on('b', COMMON_CONDITIONS)})`,
      fill`a.id NOT IN (SELECT id FROM ${tie('source')} a WHERE mood <> 'calm')`,
    ),
    query: fc.oneof(
      nested,
      fill`SELECT a.id, a.title, a.mood FROM ${tie('source')} a WHERE ${tie('condition')}`,
      fill`SELECT id, title, mood FROM ${article} a WHERE ${on('a', ARTICLE_CONDITIONS)}`,
      fill`SELECT a.id, b.title, b.mood FROM ${tie('source')} a ${join} ${tie('source')} AS b ON ${oneOf('a.id = b.id', 'a.mood = b.mood')}`,
      fill`SELECT a.id, b.title, mood FROM ${tie('source')} a ${join} ${tie('source')} b USING (mood)`,
      fill`SELECT id, title, mood FROM ${tie('source')} a NATURAL ${join} ${tie('source')} b`,
      fill`SELECT a.id, b.title, b.mood FROM ${tie('source')} a, LATERAL (SELECT * FROM ${tie('source')} c WHERE c.id > a.id) b`,
      fill`(${tie('query')}) ${oneOf('UNION', 'UNION ALL', 'EXCEPT', 'INTERSECT')} (${tie('query')})`,
      fill`WITH ${oneOf('visitor', 'teaser', 'unused')} AS (${tie('query')}) SELECT a.id, a.title, a.mood FROM ${tie('source')} a`,
      fill`WITH section AS (SELECT * FROM section WHERE id > 1), article_2 AS (TABLE section) SELECT id, title, mood FROM ${oneOf('section', 'public.section', 'article_2')}`,
      fill`WITH RECURSIVE section AS (SELECT id, title, mood FROM ${article} a UNION SELECT id + 1, title, mood FROM section WHERE id < 3) TABLE section`,
      fill`SELECT min(a.id) AS id, max(a.title) AS title, a.mood FROM ${tie('source')} a GROUP BY a.mood`,
    ),
  };
});

const groupedByKey = relation
  .filter(({ key }) => key !== null)
  .chain(({ name, key }) => {
    const keys = oneOf(
      key.map((column) => `a.${column}`).join(', '),
      `(${key.map((column) => `"a".${column}`).join(', ')})`,
    );
    return fill`SELECT ${on('a', COMMON_OUTPUTS)}, count(b.id) FROM ${fc.constant(name)} a LEFT JOIN (${query}) b ON b.id >= a.id GROUP BY ${keys}`;
  });

/** A query that gives the same rows whenever its tables hold the same. With ORDER BY at its end, also in the same order. */
export const anyQuery = fc.oneof(
  query,
  query,
  groupedByKey,
  fill`SELECT ${on('a', COMMON_OUTPUTS)} FROM ${relation.map(({ name }) => name)} a WHERE ${on('a', COMMON_CONDITIONS)}`,
  fill`SELECT ${on('a', [...COMMON_OUTPUTS, ...ARTICLE_OUTPUTS])} FROM ${article} a WHERE ${on('a', ARTICLE_CONDITIONS)}`,
  fill`SELECT a.id, ${on('a', ARTICLE_OUTPUTS)}, count(*) FROM ${article} a, visitor GROUP BY ${oneOf('1', 'a.id')}`,
  fill`SELECT id FROM ${article} a ORDER BY ${oneOf('mood', 'place', 'span DESC', 'moods', 'flags', 'price')}, id`,
  fill`SELECT DISTINCT p.one, p.two FROM (SELECT a.id AS one, a.mood AS two FROM ${article} a) p WHERE ${oneOf('true', "p.two = 'glad'", "p.two = 'glad'::mood")}`,
  oneOf(
    'TABLE article',
    'TABLE ONLY public.section',
    'SELECT * FROM article, section',
    'SELECT public.article.title, public.article.* FROM public.article',
    'SELECT x, y FROM section AS s(x, y)',
    'SELECT j.* FROM (article JOIN visitor USING (id, mood)) j',
    'SELECT * FROM article GROUP BY 1',
    'SELECT id AS number, title FROM article GROUP BY number',
    'SELECT title FROM article FOR UPDATE OF article',
    'SELECT a.title FROM article a JOIN section s ON s.article_id = a.id FOR SHARE OF a, s',
    'SELECT count(*) FROM article TABLESAMPLE SYSTEM (100)',
  ),
);
