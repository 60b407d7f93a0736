import { Versioned } from 'nestjs-snapshots';
import type { BrowserContextOptions, Locator } from 'playwright-core';
import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Admin, startAdmin } from '../admin/support/admin.js';
import { asHtml, asLexical, asTiptap, prose, tiptap, withWord } from '../admin/support/documents.js';
import { button, see, useBrowser } from './support/browser.js';

@Entity()
@Versioned()
class Article {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { default: 'Article' }) title: string;
  @Column('text', { nullable: true }) body: string | null;
  @Column('jsonb', { nullable: true }) state: object | null;
}

const open = useBrowser();
let app: Admin;
beforeAll(async () => void (app = await startAdmin('Express', { entities: [Article] })));
afterAll(() => app.close());

/** Short plain text has a column for each side. */
const isShortText = (...values: unknown[]) =>
  values.every((value) => typeof value === 'string' && /^[^<]{1,400}$/.test(value));

/** Publishes one value, saves another, and opens the record. Returns the one document on the page. */
async function show(
  from: unknown,
  to: unknown,
  view = '',
  options?: BrowserContextOptions,
): Promise<Locator> {
  const column = typeof (from ?? to) === 'string' ? 'body' : 'state';
  const article = await app.manager.save(app.manager.create(Article, { [column]: from }));
  await app.publishing.publish(article);
  await app.edit(article, { [column]: to });
  const tab = await open(`${app.address}#/records/Article/${article.id}${view}`, options);
  const shown = tab.locator(isShortText(from, to) ? '.fields tbody' : '.doc').last();
  await shown.waitFor();
  return shown;
}

const marks = async (shown: Locator) => ({
  removed: await shown.locator('del').allTextContents(),
  added: await shown.locator('ins').allTextContents(),
});
const heightOf = async (shown: Locator) => (await shown.boundingBox()).height;

it('shows JSON that is 6,000 levels deep as text, beside the other fields', async () => {
  const article = await app.manager.save(app.manager.create(Article, { body: 'one boat', state: {} }));
  await app.publishing.publish(article);
  const deep = `${'['.repeat(6000)}${']'.repeat(6000)}`;
  await app.sql(`UPDATE article SET body = 'one ferry', state = $2 WHERE id = $1`, [article.id, deep]);
  const tab = await open(`${app.address}#/records/Article/${article.id}`);
  await tab.locator('ins', { hasText: 'ferry' }).waitFor();
  expect(await tab.locator('.fields').last().textContent()).toContain('[[[[');
});

it('shows a paragraph inserted at the top of a Tiptap document as one addition', async () => {
  const paragraphs = prose(12, 20);
  const shown = await show(asTiptap(paragraphs), asTiptap(['A new start.', ...paragraphs]));
  expect(await marks(shown)).toEqual({ removed: [], added: ['A new start.'] });
  expect(await shown.textContent()).not.toContain(paragraphs[11]);

  await button(shown, '11 unchanged parts').press('Enter');
  await see(shown, paragraphs[11]);
  expect(await shown.locator(':focus').getAttribute('aria-expanded')).toBe('true');
});

it.each([
  ['a Lexical document', prose(12, 40), asLexical],
  ['2,400 words of HTML', prose(24, 100), asHtml],
  [
    '2,400 words of Markdown',
    prose(24, 100),
    (paragraphs: string[]) => `# Walk\n\n${paragraphs.join('\n\n')}`,
  ],
  ['one paragraph of 2,400 words', prose(1, 2_400), asHtml],
])(
  'shows one word changed in %s as that word, with the rest folded, and so does the source',
  async (_, paragraphs, write) => {
    const middle = Math.floor(paragraphs.length / 2);
    const shown = await show(
      write(withWord(paragraphs, middle, 'horse')),
      write(withWord(paragraphs, middle, 'zebra')),
    );
    expect(await marks(shown)).toEqual({ removed: ['horse'], added: ['zebra'] });
    expect(await shown.textContent()).not.toMatch(/[<>{}#]/);
    expect(await heightOf(shown)).toBeLessThan(600);

    await button(shown, 'Show source').click();
    await see(shown, /<p>|"text":|unchanged lines/);
    expect(await marks(shown)).toEqual({ removed: ['horse'], added: ['zebra'] });
    expect(await heightOf(shown)).toBeLessThan(600);
  },
);

it('shows one word for another in every script', async () => {
  const from = [
    'Маленький дом',
    'Το μικρό σπίτι',
    'هذا بيت صغير',
    'זה בית קטן',
    'यह छोटा घर है',
    '我喜欢苹果',
    'ฉันชอบแมว',
  ];
  const to = [
    'Большой дом',
    'Το μεγάλο σπίτι',
    'هذا بيت كبير',
    'זה בית גדול',
    'यह बड़ा घर है',
    '我喜欢香蕉',
    'ฉันชอบหมา',
  ];
  const expected = {
    removed: ['Маленький', 'μικρό', 'صغير', 'קטן', 'छोटा', '苹果', 'แมว'],
    added: ['Большой', 'μεγάλο', 'كبير', 'גדול', 'बड़ा', '香蕉', 'หมา'],
  };
  const html = await show(asHtml(from), asHtml(to));
  expect(await marks(html)).toEqual(expected);
  expect(await html.locator('[dir=rtl] ins').allTextContents()).toEqual(['كبير', 'גדול']);

  const plain = await show(from.join(', '), to.join(', '));
  expect([await marks(plain), await plain.locator('td').getByRole('button').count()]).toEqual([expected, 0]);
});

it('tells of a link or a format that changed alone, and adds no heading to the page', async () => {
  const shown = await show(
    '<h1>Walk</h1><p>See <a href="/old">the map</a> first.</p>',
    '<h2>Walk</h2><p>See <a href="/new">the map</a> <b>first</b>.</p>',
  );
  await see(shown, 'This changed from a heading of level 1 to a heading of level 2.');
  await see(shown, 'Link of “the map” changed from “/old” to “/new”.');
  await see(shown, 'Bold was added to “first”.');
  expect([await marks(shown), await shown.getByRole('heading').count()]).toEqual([
    { removed: [], added: [] },
    0,
  ]);
});

it('says so when only the source differs, and shows the difference there', async () => {
  const shown = await show('<p>A <b>walk</b></p>', '<p>A <strong>walk</strong></p>');
  await see(shown, 'The difference is in the source.');
  await button(shown, 'Show source').click();
  await see(shown, '<p>');
  expect(await marks(shown)).toEqual({ removed: ['b', 'b'], added: ['strong', 'strong'] });
});

it('keeps markup as text, and loads nothing that a document names', async () => {
  const address = `${app.origin}/named-by-content`;
  const html =
    `<p onclick="alert(1)" style="background: url(${address})" class="notice">&lt;script&gt;alert(2)&lt;/script&gt;</p>` +
    `<img src="${address}" alt="A bridge" onerror="alert(3)"><iframe src="${address}"></iframe><script>alert(4)</script>` +
    `<a href="javascript:alert(5)">Go</a><link rel="stylesheet" href="${address}"><svg onload="alert(6)"></svg>`;
  const json = tiptap.doc(
    tiptap.node('image', { src: address, alt: 'A bridge' }),
    tiptap.node('script', { style: 'color: red' }, '<script>alert(2)</script>'),
  );
  for (const value of [html, json]) {
    const shown = await show(null, value);
    await see(shown, '<script>alert(2)</script>');
    await see(shown, `Alt text: A bridge · Address: ${address}`);
    expect(
      await shown
        .locator('a, img, iframe, script, link, svg, .notice, [href], [src], [style], [onclick]')
        .count(),
    ).toBe(0);
    const loaded = await shown.evaluate(() =>
      performance.getEntriesByType('resource').map(({ name }) => name),
    );
    expect(loaded).not.toContain(address);
  }
});

it('says that a value past the bounds was replaced, and shows both versions', async () => {
  const lines = prose(3_000, 6);
  const shown = await show(asHtml(lines), asHtml(lines.toReversed()));
  await see(shown, 'The value was replaced.');
  await see(shown.getByRole('group', { name: 'Before' }), lines[0]);
  await see(shown.getByRole('group', { name: 'After' }), lines.at(-1));
  expect(await heightOf(shown)).toBeLessThan(1_200);
});

it('shows the start of one long value, and all of it when asked, within the width of a phone', async () => {
  const paragraphs = prose(30, 30);
  const html = `<ol><li>${'w'.repeat(200)}</li></ol>${asHtml(paragraphs)}`;
  const shown = await show(null, html, '/content', { viewport: { width: 375, height: 700 } });
  expect(await shown.textContent()).not.toContain(paragraphs[29]);
  await button(shown, 'Show all').click();
  await see(shown, paragraphs[29]);
  expect(await shown.evaluate((element) => element.scrollWidth)).toBeLessThan(375);
  await button(shown, 'Show source').click();
  await see(shown, '<ol><li>');
});
