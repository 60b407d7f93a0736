import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { textOf } from '../../lib/admin/page/documents/blocks.js';
import { compareDocuments, compareSources } from '../../lib/admin/page/documents/comparing/compare-values.js';
import { piecesOf, type Row } from '../../lib/admin/page/documents/comparing/rows.js';
import { detectFormat } from '../../lib/admin/page/documents/format.js';
import { readDocument } from '../../lib/admin/page/documents/reading/read-document.js';
import { sourceText } from '../../lib/admin/page/documents/reading/source.js';
import { foldRows } from '../../lib/admin/page/documents/showing/fold-rows.js';
import { runsOf } from '../../lib/admin/page/documents/showing/fold-text.js';
import { notesOf } from '../../lib/admin/page/documents/showing/notes.js';
import { asHtml, asLexical, asTiptap, lexical, prose, tiptap, withWord } from './support/documents.js';

const { doc, node, text, paragraph } = tiptap;
const rowsOf = (from: unknown, to: unknown) => compareDocuments(detectFormat(from, to), from, to).rows;

/** A row as "a [-b-]{+c+} d", with its notes after it. */
function written(row: Row): string {
  const runs = runsOf(piecesOf(row)).map(({ change, pieces }) => {
    const signs = (piece) =>
      ({ text: piece.text, cell: '|', split: '¶', object: `<${piece.name}>` })[piece.kind];
    const content = pieces.map(signs).join('');
    return { added: `{+${content}+}`, removed: `[-${content}-]` }[change] ?? content;
  });
  return [runs.join(''), ...notesOf(row)].join(' // ');
}

const changesOf = (from: unknown, to: unknown) =>
  rowsOf(from, to)
    .filter(({ change }) => change !== 'kept')
    .map(written);

it.each([
  [
    'text',
    [
      'a < b',
      '5 * 3 * 2',
      'a <b and c> d',
      'x<y && y>z',
      'List<String>',
      '2**3 and 4**5',
      'snake_case_name',
      '#1 fan',
      '# of guests',
      '> 5 km',
      'Ann <ann@example.com>',
      'R&D; sales',
      'items[0](x)',
      '- 5 degrees',
      '1. a\n2. b',
      '{"html":"<p>a</p>"}',
      '',
    ],
  ],
  [
    'html',
    [
      '<p>a</p>',
      'a <b>b</b>',
      'a<br>b',
      '<img alt="" src="a.png">',
      '<p>unclosed',
      '<pre>\n# a\n- b\n- c</pre>',
    ],
  ],
  ['markdown', ['# Title\n\nText', '- a\n- b', 'a **b** c', 'see [a](/b)', '```\na\n```', '## A\n\na<br>b']],
  ['prosemirror', [asTiptap(['a']), JSON.stringify(asTiptap(['a'])), { type: 'doc' }]],
  ['lexical', [asLexical(['a']), JSON.stringify(asLexical(['a']))]],
  [undefined, [null, 5, true, ['a'], { type: 'page' }, { root: 1 }]],
])('detects %s', (format, values) => {
  expect(values.filter((value) => detectFormat(value, null) !== format)).toEqual([]);
});

describe('a comparison shows', () => {
  const list = (...items: string[]) => `<ol>${items.map((item) => `<li>${item}</li>`).join('')}</ol>`;
  const task = (checked: boolean) =>
    doc(node('taskList', undefined, node('taskItem', { checked }, paragraph('Pack'))));
  const lexicalList = (listType: string, ...items: unknown[]) =>
    lexical.node('list', { listType, start: 1, tag: 'ul' }, ...items);
  const lexicalItem = (value: number, child: unknown, fields = {}) =>
    lexical.node('listitem', { value, ...fields }, child);
  const table = (...cells: string[]) => `| A | B |\n| --- | --- |\n| ${cells.join(' | ')} |`;
  const mention = (id: string, label: string) => doc(paragraph('Ask ', node('mention', { id, label })));
  const callout = (tone: string) => doc(node('callout', { tone }, paragraph('One'), paragraph('Two')));

  // prettier-ignore
  it.each<[string, unknown, unknown, string[]]>([
    ['a new first item, and not the numbers after it', list('b', 'c'), list('a', 'b', 'c'), ['{+a+}']],
    ['an item that was nested', '- a\n- b\n- c', '- a\n  - b\n- c', ['b // This went from “List” to “List › List”.']],
    ['a list that starts at another number', '# T\n\n1. a\n2. b', '# T\n\n3. a\n4. b', ['{+<numberedList>+}']],
    ['a new item in Lexical', lexical.state(lexicalList('number', lexicalItem(1, 'b'))), lexical.state(lexicalList('number', lexicalItem(1, 'a'), lexicalItem(2, 'b'))), ['{+a+}']],
    ['a ticked task in Tiptap', task(false), task(true), ['Pack // The task was marked as done.']],
    ['a ticked task in Markdown', '- [ ] Pack', '- [x] Pack', ['Pack // The task was marked as done.']],
    ['an unticked task in Lexical', lexical.state(lexicalList('check', lexicalItem(1, 'Pack', { checked: true }))), lexical.state(lexicalList('check', lexicalItem(1, 'Pack'))), ['Pack // The task was marked as not done.']],
    ['a paragraph that became a quote', '<p>Go</p>', '<blockquote><p>Go</p></blockquote>', ['Go // This went from “Main text” to “Quote”.']],
    ['indentation in code', '<pre>a\n b</pre>', '<pre>a\n  b</pre>', ['a[-\n -]{+\n  +}b']],
    ['one cell of a table', table('1', '2'), table('1', '3'), ['|1|[-2-]{+3+}']],
    ['a new column', '<table><tr><td>a</td></tr></table>', '<table><tr><td>a</td><td>b</td></tr></table>', ['|a{+|b+}']],
    ['another image', '<img src="a.png">', '<img src="b.png">', ['[-<image>-]{+<image>+}']],
    ["an image's alt text", '![Dog](a.png)', '![Cat](a.png)', ['<image> // Alt text changed from “Dog” to “Cat”.']],
    ["an unknown node's nested field", lexical.state({ type: 'block', fields: { size: 1 } }), lexical.state({ type: 'block', fields: { size: 2 } }), ['<block> // fields.size changed from “1” to “2”.']],
    ["a custom node's attribute once", callout('info'), callout('warning'), ['<callout> // tone changed from “info” to “warning”.']],
    ['a mention of a namesake', mention('1', 'Ann'), mention('2', 'Ann'), ['Ask @Ann // mention.id of “@Ann” changed from “1” to “2”.']],
    ['a hard break', doc(paragraph('a b')), doc(paragraph('a', node('hard_break', undefined), 'b')), ['a[- -]{+\n+}b']],
    ['entities as characters', '<p>Caf&eacute; &lt; 5</p>', '<p>Café &gt; 5</p>', ['Café [-<-]{+>+} 5']],
    ['a split', asHtml(['One two. Three four five.']), asHtml(['One two.', 'Three four five.']), ['One two.[- -]{+¶+} // The paragraph was split here.', 'Three four five.']],
    ['a join', asHtml(['One two.', 'Three four.']), asHtml(['One two. Three four.']), ['One two.[-¶-]{+ +}Three four. // Paragraphs were joined here.']],
    ['a move', asHtml(['a', 'b', 'c']), asHtml(['b', 'c', 'a']), ['a // This was moved to another place.', 'a // This was moved here.']],
    ['a move with an edit', asHtml(['a b c d e', 'x', 'y']), asHtml(['x', 'y', 'a b c d f']), ['a b c d e // This was moved to another place.', 'a b c d [-e-]{+f+} // This was moved here.']],
    ['an edit beside a new paragraph that is like it', asHtml(['This is step one of ten']), asHtml(['This is step zero', 'This is step one of six']), ['{+This is step zero+}', 'This is step one of [-ten-]{+six+}']],
    ["a link's address", '[map](/a)', '[map](/b)', ['map // Link of “map” changed from “/a” to “/b”.']],
    ['a new link', doc(paragraph('map')), doc(paragraph(text('map', { type: 'link', attrs: { href: '/a', target: '_blank' } }))), ['map // Link was added to “map”: /a']],
    ['bold on a part of a word', asLexical(['unkind']), lexical.state(lexical.paragraph(lexical.text('un', 1), 'kind')), ['unkind // Bold was added to “un”.']],
    ["a heading's level", '## Go', '### Go', ['Go // This changed from a heading of level 2 to a heading of level 3.']],
    ['an alignment', '<p>Go</p>', '<p style="text-align: center">Go</p>', ['Go // Alignment was set to “center”.']],
    ['an attribute with no value', '<p>Go</p>', '<p hidden>Go</p>', ['Go // hidden was added.']],
    ['a script', '<p>a</p>', '<p>a</p><script>run()</script>', ['{+<script>+}', '{+run()+}']],
    ['an edit across a change of format', '<h2>Go</h2><p>A <b>red</b> door</p>', doc(node('heading', { level: 2 }, 'Go'), paragraph('A ', text('red', { type: 'bold' }), ' gate')), ['A red [-door-]{+gate+}']],
    ['an edit across a change from plain text', 'One\n\nTwo cats', asHtml(['One', 'Two dogs']), ['Two [-cats-]{+dogs+}']],
    ['an edit across a change from Markdown', '# One\n\nTwo cats', '<h1>One</h1><p>Two dogs</p>', ['Two [-cats-]{+dogs+}']],
    ['an edit across a change to Markdown', '<div>\n    <h1>One</h1>\n\n    <p>Two cats</p>\n</div>', '# One\n\nTwo dogs', ['Two [-cats-]{+dogs+}']],
    ['an edit of JSON in a string', JSON.stringify(asTiptap(['a b'])), JSON.stringify(asTiptap(['a c'])), ['a [-b-]{+c+}']],
    ['nothing for markup that means the same', '<p><b>a</b> b</p>', '<p>\n  <strong>a</strong>   b\n</p>', []],
  ])('%s', (_, from, to, expected) => {
    expect(changesOf(from, to)).toEqual(expected);
  });

  it('one word in a long run of Chinese', () => {
    const sentences = '我们今天在公园里散步，然后回家吃饭。'.repeat(100);
    const [{ pieces }] = rowsOf(`<p>我喜欢苹果。${sentences}</p>`, `<p>我喜欢巧克力。${sentences}</p>`);
    expect(pieces.filter(({ change }) => change !== 'kept').map((piece) => piece.text)).toEqual([
      '苹果',
      '巧克力',
    ]);
  });
});

it('numbers the items of nested lists, and gives a further paragraph of an item no number', () => {
  const html =
    '<ol start="3"><li><p>a</p><p>b</p><ul><li>c</li></ul></li><li>d</li><li data-list="bullet">e</li></ol>';
  const blocks = readDocument('html', html).filter(({ kind }) => kind === 'paragraph');
  expect(
    blocks.map(({ containers, marker, spans }) => `${containers.length} ${marker ?? '-'} ${textOf(spans)}`),
  ).toEqual(['1 3. a', '1 - b', '2 • c', '1 4. d', '1 • e']);
});

it('folds a section that was moved, after its first paragraph', () => {
  const paragraphs = prose(15, 10);
  const rows = rowsOf(asHtml(paragraphs), asHtml([...paragraphs.slice(5), ...paragraphs.slice(0, 5)]));
  const parts = foldRows(rows).map((part) =>
    'folded' in part ? `${part.folded.length} ${part.change}` : part.change,
  );
  expect(parts).toEqual(['movedAway', '4 moved', 'kept', '8 kept', 'kept', 'movedHere', '4 moved']);
});

describe('the bounds', () => {
  const nested = (depth: number) =>
    JSON.parse(
      `{"type":"doc","content":[${'{"type":"blockquote","content":['.repeat(depth)}${']}'.repeat(depth)}]}`,
    );

  it('let one word be found in 1 MB', () => {
    const paragraphs = prose(2_000, 90);
    const [change, ...others] = changesOf(asHtml(paragraphs), asHtml(withWord(paragraphs, 1_000, 'zebra')));
    expect([change.match(/\{\+.*\+\}/)[0], others]).toEqual(['{+zebra+}', []]);
  });

  it('refuse an order that is too different', () => {
    const lines = prose(3_000, 6);
    expect(rowsOf(lines.join('\n'), lines.toReversed().join('\n'))).toBeUndefined();
  });

  it('refuse a paragraph with too many marks to draw', () => {
    expect(
      rowsOf(`<p>${'<b>a</b> b '.repeat(3_000)}</p>`, `<p>${'<i>a</i> b '.repeat(3_000)}</p>`),
    ).toBeUndefined();
  });

  it.each([
    ['html', '<div>'.repeat(50_000)],
    ['html', '<b>a</b> b'.repeat(6_000)],
    ['html', `<table><tr>${'<td>a'.repeat(300)}`],
    ['markdown', `${'>'.repeat(20_000)} a`],
    ['markdown', 'a <!--'.repeat(50_000)],
    ['markdown', `[a]: /${'b'.repeat(100_000)}\n\n${'[a] '.repeat(20_000)}`],
    ['prosemirror', nested(20_000)],
  ] as const)('refuse %s that is too deep or too costly to read (%#)', (format, value) => {
    expect(readDocument(format, value)).toBeUndefined();
  });

  it('leave the source of any depth to be shown', () => {
    expect(sourceText(nested(300))).toBe(JSON.stringify(nested(300)));
    expect(compareSources(nested(5_000), nested(5_001)).map(({ change }) => change)).toEqual(['edited']);
  });
});

describe('whatever the values', () => {
  const SETTINGS = { seed: 1, numRuns: 300 };
  const words = fc.array(fc.constantFrom('a', 'b', 'cat', 'дом', '猫', '😀', '#', '.'), {
    minLength: 1,
    maxLength: 6,
  });
  const block = fc.record({
    type: fc.constantFrom('paragraph', 'heading'),
    words,
    mark: fc.constantFrom('bold', 'italic'),
  });
  const document = fc
    .array(block, { maxLength: 6 })
    .map((blocks) =>
      doc(
        ...blocks.map(({ type, words, mark }) =>
          node(type, undefined, text(words.join(' '), { type: mark })),
        ),
      ),
    );

  it('the rows hold the whole of both texts, and show a change unless the documents are the same', () => {
    const textWithout = (rows: Row[], changes: string[]) =>
      rows
        .filter(({ change }) => !changes.includes(change))
        .flatMap(piecesOf)
        .filter(({ change, kind }) => !changes.includes(change) && kind === 'text');
    const plain = (value: unknown) =>
      textOf(readDocument('prosemirror', value).flatMap(({ spans }) => spans));
    const isVisible = (row: Row) =>
      notesOf(row).length > 0 || piecesOf(row).some(({ change }) => change !== 'kept');

    fc.assert(
      fc.property(document, document, (from, to) => {
        const rows = rowsOf(from, to);
        const inPlace = rows.map((row) =>
          row.change === 'movedHere' ? { ...row, change: 'added' as const } : row,
        );
        expect(textOf(textWithout(inPlace, ['added']))).toBe(plain(from));
        expect(textOf(textWithout(rows, ['removed', 'movedAway']))).toBe(plain(to));
        expect(rows.some(isVisible)).toBe(JSON.stringify(from) !== JSON.stringify(to));
      }),
      SETTINGS,
    );
  });

  it('different sources never compare as unchanged, and broken markup is read', () => {
    const parts = [
      '<p>',
      '</p>',
      '<li>',
      '<td>',
      '<tr>',
      '</b>',
      '<b>',
      '<img src=a>',
      '<!--',
      '\n',
      '\r\n',
      ' ',
      'a',
      '- ',
      '> ',
      '**',
      '|',
    ];
    const markup = fc
      .array(fc.constantFrom(...parts), { minLength: 1, maxLength: 14 })
      .map((chosen) => chosen.join(''));
    fc.assert(
      fc.property(markup, markup, fc.constantFrom('html', 'markdown', 'text'), (from, to, format) => {
        expect(compareDocuments(format, from, to).rows).toBeDefined();
        expect(compareSources(from, to).some(({ change }) => change !== 'kept')).toBe(from !== to);
      }),
      SETTINGS,
    );
  });
});
