import fc from 'fast-check';
import { type FieldChange, Owns, type PathChange, Versioned, type WordChange } from 'nestjs-snapshots';
import { Column, Entity, ManyToOne, OneToMany, PrimaryGeneratedColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { shareApplication } from '../support/scenes.js';
import { fewestMovesBetween } from './support/moves.js';

@Entity()
@Versioned()
class Story {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { nullable: true }) text: string;
  @Column('jsonb', { nullable: true }) json: object;
  @ManyToOne(() => Story, (story) => story.parts) whole: Story;
  @Owns() @OneToMany(() => Story, (story) => story.whole) parts: Story[];
}

const app = shareApplication({ entities: [Story] });

async function changed(
  column: 'text' | 'json',
  from: string,
  to: string,
  words = true,
): Promise<FieldChange> {
  const story = await app.manager.save(app.manager.create(Story));
  const write = (value: string) =>
    app.sql(`UPDATE story SET ${column} = $2 WHERE id = $1`, [story.id, value]);
  await write(from);
  await app.publishing.publish(story);
  await write(to);
  return (await app.history.diff(story, 'live', 'draft', { words })).fields[0];
}

const text = (from: string, to: string) => changed('text', from, to);
const json = (from: unknown, to: unknown, words = true) =>
  changed('json', JSON.stringify(from), JSON.stringify(to), words);
const numbered = <Item>(length: number, item: (index: number) => Item) =>
  Array.from({ length }, (_, index) => item(index));

const marks = (words: WordChange[]) =>
  words
    .filter(({ change }) => change !== 'unchanged')
    .map(({ change, text }) => (change === 'added' ? '+' : '-') + text);
const without = (words: WordChange[], left: string) =>
  words.flatMap(({ change, text }) => (change === left ? [] : text)).join('');

function told({ path, from, to, movedFrom, words }: PathChange): string {
  const at = path.join('.');
  if (movedFrom !== undefined) return `moved ${movedFrom} to ${at}`;
  if (from === undefined) return `added ${at}`;
  if (to === undefined) return `removed ${at}`;
  return [`changed ${at}`, ...marks(words ?? [])].join(' ');
}

const tell = async (from: unknown, to: unknown) => (await json(from, to)).paths.map(told);

describe('words', () => {
  it.each([
    ['Маленький дом у моря', 'Маленький', 'Большой'],
    ['我们今天去北京看朋友', '北京', '上海'],
    ['私は東京に住んでいます', '東京', '京都'],
    ['ฉันชอบกินข้าวทุกวัน', 'ชอบ', 'อยาก'],
    ['هذا بيت صغير جدا', 'صغير', 'كبير'],
    ['यह छोटा घर है', 'छोटा', 'बड़ा'],
    ['Our family👨‍👩‍👧🇩🇪', '👨‍👩‍👧', '👨‍👩‍👦'],
    ['Ein schönes Haus', 'schönes', 'größeres'],
  ])('are whole words in "%s"', async (sentence, old, next) => {
    const { words } = await text(sentence, sentence.replace(old, next));
    expect(marks(words)).toEqual([`-${old}`, `+${next}`]);
  });

  it('name the one word that changed in 2,400 words of HTML', async () => {
    const html = numbered(
      200,
      (line) => `<p class="a">${numbered(12, (word) => `w${line}x${word}`).join(' ')}</p>`,
    ).join('');
    const field = await text(html, html.replace('>w150x0 ', '>ferry '));
    expect(marks(field.words)).toEqual(['-w150x0', '+ferry']);
    expect(field).not.toHaveProperty('isReplaced');
  });

  it.each(['我们今天去北京看朋友', 'ฉันชอบกินข้าวทุกวัน', '👨‍👩‍👧🇩🇪👍🏽'])(
    'after an edit stay the same in a long text with no spaces: %s',
    async (phrase) => {
      const long = phrase.repeat(600);
      expect(marks((await text(`${long}。`, `A。${long}！`)).words)).toEqual(['+A。', '-。', '+！']);
    },
  );

  it('give both texts back', () => {
    const texts = fc.string({ unit: fc.constantFrom('a', 'b ', ' ', '\n', '北京', '👍🏽', '.', 'é') });
    const property = fc.asyncProperty(texts, texts, async (from, to) => {
      fc.pre(from !== to);
      const { words } = await text(from, to);
      expect([without(words, 'added'), without(words, 'removed')]).toEqual([from, to]);
    });
    return fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

const paragraph = (text: string) => ({ type: 'paragraph', content: [{ type: 'text', text }] });
const lexical = (text: string) => ({
  children: [{ detail: 0, format: 0, mode: 'normal', style: '', text, type: 'text', version: 1 }],
  direction: 'ltr',
  format: '',
  indent: 0,
  type: 'paragraph',
  version: 1,
});
const LINES = numbered(12, (index) => `Paragraph ${index} is about topic${index} and place${index} today`);
const EMPTY = { type: 'paragraph' };

describe('a JSON array', () => {
  const twelve = LINES.map(paragraph);

  it('has one addition when a paragraph is inserted at the top of a Tiptap document', async () => {
    const top = paragraph('A new beginning');
    const { paths } = await json(
      { type: 'doc', content: twelve },
      { type: 'doc', content: [top, ...twelve] },
    );
    expect(paths).toStrictEqual([{ path: ['content', 0], from: undefined, to: top }]);
  });

  it('names the one word that changed in a Lexical paragraph, if words are asked for', async () => {
    const from = { root: { children: LINES.map(lexical) } };
    const to = { root: { children: LINES.with(5, LINES[5].replace('today', 'tonight')).map(lexical) } };
    expect(await tell(from, to)).toEqual(['changed root.children.5.children.0.text -today +tonight']);
    expect((await json(from, to, false)).paths[0]).not.toHaveProperty('words');
  });

  const edited = paragraph(LINES[3].replace('today', 'tonight'));
  const edit = (index: number) => `changed ${index}.content.0.text -today +tonight`;
  it.each([
    ['a removal, by its old index', twelve.toSpliced(3, 1), ['removed 3']],
    ['a move', [...twelve.slice(1), twelve[0]], ['moved 0 to 11']],
    ['a duplicate', twelve.toSpliced(4, 0, twelve[3]), ['added 4']],
    ['an insert and an edit', [paragraph('Top'), ...twelve.with(3, edited)], ['added 0', edit(4)]],
    [
      'an insert right before an edit',
      twelve.toSpliced(3, 1, paragraph('New'), edited),
      ['added 3', edit(4)],
    ],
    ['a removal right before an edit', twelve.toSpliced(2, 2, edited), ['removed 2', edit(2)]],
    ['a move of an edited item', [...twelve.toSpliced(3, 1), edited], ['moved 3 to 11', edit(11)]],
    ['an edited duplicate', twelve.toSpliced(4, 0, edited), ['added 4']],
    [
      'a removal and an unrelated insert',
      [paragraph('Paragraph 13 is about topic13 and place13 today'), ...twelve.toSpliced(7, 1)],
      ['added 0', 'removed 7'],
    ],
    [
      'another kind of block in its place',
      twelve.with(3, { type: 'rule' } as never),
      ['removed 3', 'added 3'],
    ],
    [
      'a paragraph that became a heading',
      twelve.with(3, { ...twelve[3], type: 'heading' }),
      ['changed 3.type -paragraph +heading'],
    ],
  ])('without ids shows %s', async (_, to, expected) => {
    expect(await tell(twelve, to)).toEqual(expected);
  });

  it.each([
    ['id', (id: string, text: string) => ({ id, text })],
    ['_key', (_key: string, text: string) => ({ _key, text })],
    ['attrs.id', (id: string, text: string) => ({ attrs: { id }, text })],
  ])('follows an item by its %s, whatever its content', async (_, item) => {
    const from = [item('a', 'one'), item('b', 'two'), item('c', 'three'), item('d', 'four')];
    const to = [item('b', 'two'), item('e', 'three'), item('d', 'four'), item('a', 'five')];
    expect(await tell(from, to)).toEqual([
      'removed 2',
      'added 1',
      'moved 0 to 3',
      'changed 3.text -one +five',
    ]);
  });

  it('tells items with the same id apart by their content', async () => {
    const [one, copy] = [
      { id: 1, text: 'one' },
      { id: 1, text: 'copy' },
    ];
    expect(await tell([one, { id: 2 }], [copy, one, { id: 2 }])).toEqual(['added 0']);
  });

  it('moves one item past repeated ones, and edits repeated ones in place', async () => {
    expect(await tell([twelve[0], EMPTY, EMPTY, EMPTY], [EMPTY, EMPTY, EMPTY, twelve[0]])).toEqual([
      'moved 0 to 3',
    ]);
    expect(await tell([0, 0, 0, 0, 0, 0], [0, 1, 0, 0, 1, 0])).toEqual(['changed 1', 'changed 4']);
  });

  it('is aligned at every level', async () => {
    const list = (items: object[]) => ({ type: 'list', content: items });
    const from = [twelve[0], list(twelve.slice(1, 6))];
    const to = [paragraph('Top'), twelve[0], list([twelve[5], twelve[1], edited, twelve[4]])];
    expect(await tell(from, to)).toEqual([
      'added 0',
      'moved 4 to 2.content.0',
      'removed 2.content.1',
      'changed 2.content.2.content.0.text -today +tonight',
    ]);
  });

  it('finds an insert among 500 items that all changed', async () => {
    const from = numbered(500, (index) => paragraph(`Line number${index}`));
    const to = [paragraph('Top'), ...from].map((item) => ({ ...item, align: 'left' }));
    expect(await tell(from, to)).toEqual([
      'added 0',
      ...numbered(500, (index) => `added ${index + 1}.align`),
    ]);
  });

  it('has the fewest moves', () => {
    const orders = fc
      .array(fc.nat(7), { minLength: 2, maxLength: 14 })
      .chain((from) => fc.tuple(fc.constant(from), fc.shuffledSubarray(from, { minLength: from.length })));
    const property = fc.asyncProperty(orders, async ([from, to]) => {
      fc.pre(from.join() !== to.join());
      const { paths } = await json(from.map(String).map(paragraph), to.map(String).map(paragraph));
      expect(paths.map(({ movedFrom }) => typeof movedFrom)).toEqual(
        Array(fewestMovesBetween(from, to)).fill('number'),
      );
    });
    return fc.assert(property, { seed: 1, numRuns: 50 });
  });
});

/** Follows the changes as the docs describe them. Their paths are below the value. */
function apply(value: any, changes: PathChange[]): unknown {
  const whole = changes.find(({ path }) => path.length === 0);
  if (whole) return whole.to;
  if (changes.length === 0) return value;
  const below = (list: PathChange[], key: string | number) =>
    list.filter(({ path }) => path[0] === key).map((change) => ({ ...change, path: change.path.slice(1) }));
  if (!Array.isArray(value)) {
    const keys = new Set([...Object.keys(value), ...changes.map(({ path }) => path[0])]);
    return Object.fromEntries([...keys].map((key) => [key, apply(value[key], below(changes, key))]));
  }

  const own = changes.filter(({ path }) => path.length === 1);
  const removals = own.filter(({ to }) => to === undefined);
  const arrivals = own.filter(({ from, movedFrom }) => from === undefined || movedFrom !== undefined);
  const gone = [...removals.map(({ path }) => path[0]), ...arrivals.map(({ movedFrom }) => movedFrom)];
  const items = value.filter((_, index) => !gone.includes(index));
  for (const { path, to, movedFrom } of arrivals)
    items.splice(path[0] as number, 0, movedFrom === undefined ? to : value[movedFrom]);
  const edits = changes.filter((change) => !removals.includes(change) && !arrivals.includes(change));
  return items.map((item, index) => apply(item, below(edits, index)));
}

it('the changes inside JSON turn the old value into the new one', () => {
  const leaf = fc.constantFrom(0, 1, '1', null, true, '', 'a b', 'a b c', 'b c d');
  const { list } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, leaf, tie('list'), tie('object')),
    list: fc.array(tie('value'), { maxLength: 7 }),
    object: fc.record(
      { id: fc.nat(3), type: fc.nat(1), text: leaf, content: tie('value') },
      { requiredKeys: [] },
    ),
  }));
  const edits = fc
    .tuple(list, list)
    .chain(([from, more]) => fc.tuple(fc.constant(from), fc.shuffledSubarray([...from, ...more])));
  const property = fc.asyncProperty(edits, async ([from, to]) => {
    const field = await json(from, to);
    expect(apply(from, field?.paths ?? [])).toEqual(to);
  });
  return fc.assert(property, { seed: 1, numRuns: 150 });
});

describe('the bounds', () => {
  const prose = (seed: string, words: number) => numbered(words, (index) => seed + index).join(' ');

  const REPETITIVE = [`b ${'a '.repeat(100_000)}b`, `c ${`${'a '.repeat(200)}c `.repeat(500)}`];

  it('leave room for small edits in 1 MB of text or JSON, and for 5,000 shuffled items', async () => {
    const long = prose('word', 100_000);
    const { words } = await text(`old ${long} old`, `new ${long} new`);
    expect(marks(words)).toEqual(['-old', '+new', '-old', '+new']);

    const items = numbered(5000, (index) => paragraph(prose(`p${index}w`, 20)));
    expect(await tell(items, [EMPTY, ...items.slice(0, -1)])).toEqual(['added 0', 'removed 4999']);
    expect(await tell(items, items.toReversed())).toHaveLength(4999);
  });

  it.each([
    ['too many edits', prose('a', 3000), prose('b', 3000)],
    ['too many steps', REPETITIVE[0], REPETITIVE[1]],
    ['too many bytes', `${'語'.repeat(500_001)} a`, `${'語'.repeat(500_001)} b`],
    ['too many characters', 'a'.repeat(2_500_001), 'b'.repeat(2_500_000)],
  ])('mark a text with %s as replaced, and keep it whole', async (_, from, to) => {
    const field = await text(from, to);
    expect(field.isReplaced).toBe(true);
    expect([field.from, field.to, ...marks(field.words)]).toEqual([from, to, `-${from}`, `+${to}`]);
  });

  it('are shared by the fields of one diff, and a small edit is still found when they are spent', async () => {
    const moderate = [prose('a', 200), prose('b', 200)];
    const edits = [
      moderate,
      ...numbered(4, () => REPETITIVE),
      moderate,
      ['one ferry a day', 'one boat a day'],
    ];
    const whole = await app.manager.save(app.manager.create(Story));
    const parts = await app.manager.save(edits.map(([text]) => app.manager.create(Story, { text, whole })));
    await app.publishing.publish(whole);
    for (const [index, { id }] of parts.entries())
      await app.manager.update(Story, id, { text: edits[index][1] });

    const { children } = await app.history.diff(whole, 'live', 'draft', { words: true });
    expect(children.map(({ fields }) => fields[0].isReplaced)).toEqual([
      undefined,
      ...Array(5).fill(true),
      undefined,
    ]);
  });

  it('mark JSON with too many changes as replaced, with one change at its root', async () => {
    const [from, to] = [numbered(20_001, (index) => index), numbered(20_001, (index) => -1 - index)];
    expect(await json(from, to)).toEqual({
      property: 'json',
      from,
      to,
      paths: [{ path: [], from, to }],
      isReplaced: true,
    });
  });

  it('mark JSON with too many values as replaced, however small the edit', async () => {
    const from = numbered(150_001, (index) => index);
    expect((await json(from, from.with(0, -1))).isReplaced).toBe(true);
  });

  it('tell long strings of one length apart by their last character', async () => {
    const [kept, before, after] = ['a', 'b', 'c'].map((last) => 'x'.repeat(20_000) + last);
    const { paths } = await json([kept, before], [kept, after], false);
    expect(paths).toEqual([{ path: [1], from: before, to: after }]);
  });

  it('match many long ids of one length', async () => {
    const items = numbered(1000, (index) => ({ id: 'x'.repeat(16_400) + String(index).padStart(4, '0') }));
    const { paths } = await json(items, items.slice(1), false);
    expect(paths).toEqual([{ path: [0], from: items[0], to: undefined }]);
  });

  it('keep the other changes where one string inside JSON is replaced', async () => {
    const field = await json({ a: prose('a', 3000), b: 'one boat' }, { a: prose('b', 3000), b: 'one ferry' });
    expect(field.isReplaced).toBe(true);
    expect(field.paths.map(({ words }) => words.length)).toEqual([2, 3]);
  });

  it.each([
    [200, undefined, 200],
    [201, true, 0],
    [5000, true, 0],
  ])('hold for JSON that is %i levels deep', async (depth, isReplaced, pathLength) => {
    const nested = (leaf: number) => `${'['.repeat(depth)}${leaf}${']'.repeat(depth)}`;
    const field = await changed('json', nested(1), nested(2));
    expect([field.isReplaced, field.paths.map(({ path }) => path.length)]).toEqual([
      isReplaced,
      [pathLength],
    ]);
  });
});
