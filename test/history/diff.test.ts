import { type DiffNode, Owns, Versioned } from 'nestjs-snapshots';
import {
  ChildEntity,
  Column,
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
  UpdateDateColumn,
} from 'typeorm';
import { describe, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import {
  addBlock,
  draftPage,
  imagesOf,
  mark,
  newImage,
  publishedPage,
  shareApplication,
} from '../support/scenes.js';
import { Block, Image, Page, SITE } from '../support/site.js';

class Seo {
  @Column('text', { nullable: true }) title: string;
}

@Entity()
@Versioned({ exclude: ['secret'], ignore: ['views'] })
class Story {
  @PrimaryGeneratedColumn() id: number;
  @Column('text', { name: 'body_text', default: '' }) body: string;
  @Column('jsonb', { nullable: true }) layout: object;
  @Column('text', { nullable: true }) secret: string;
  @Column('integer', { default: 0 }) views: number;
  @UpdateDateColumn() updatedAt: Date;
  @Column(() => Seo) seo: Seo;
  @Column(() => Seo) social: Seo;
  @ManyToOne(() => Image) cover: Image;
  @Owns() @OneToMany(() => Part, (part) => part.story) parts: Relation<Part>[];
}

@Entity()
@TableInheritance({ column: { type: 'text', name: 'kind' } })
@Versioned()
class Part {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @Column('integer') position: number;
  @ManyToOne(() => Story, (story) => story.parts) story: Relation<Story>;
}

@ChildEntity()
class Prose extends Part {
  @Column('text') words: string;
}

@ChildEntity()
class Quote extends Part {
  @Column('text') source: string;
}

@ChildEntity()
class Rule extends Part {}

const app = shareApplication({ entities: [...SITE, Story, Part, Prose, Quote, Rule] });
const save = (entity, values) => app.manager.save(app.manager.create(entity, values)) as Promise<never>;

/** The tree, a line for each node and link, indented by depth. */
function lines(node: DiffNode, indent = ''): string[] {
  const fields = node.change === 'modified' ? node.fields.map((f) => ` ${f.property}:${f.from}>${f.to}`) : [];
  return [
    `${indent}${node.change} ${node.title}${fields.join('')}`,
    ...node.links.map((link) => `${indent}  ${link.relation} ${link.change} ${link.target.title}`),
    ...node.children.flatMap((child) => lines(child, `${indent}  `)),
  ];
}

describe('the tree', () => {
  it('follows ownership to what was added, removed, modified, linked and unlinked', async () => {
    const { page, gallery, image } = await draftPage(app);
    await addBlock(app, page, 'untouched');
    const gone = await addBlock(app, page, 'gone');
    const existing = await newImage(app, 'existing');
    const from = await mark(app);
    await app.manager.update(Page, page.id, { title: 'edited' });
    await app.manager.delete(Block, gone.id);
    await addBlock(app, page, 'new');
    await imagesOf(app, gallery).addAndRemove(existing, image);

    expect(lines(await app.history.diff(page, from, 'draft'))).toEqual([
      'modified edited title:page>edited',
      '  unchanged block',
      '    unchanged gallery',
      '      images added existing',
      '      images removed image',
      '  added new',
      '  removed gone',
    ]);
    expect(lines(await app.history.diff(page, 'draft', from)).slice(-2)).toEqual([
      '  added gone',
      '  removed new',
    ]);
  });

  it('matches by id: reordered blocks of different types, one on top and one edit', async () => {
    const story = await save(Story, {});
    const prose: Prose = await save(Prose, { story, name: 'prose', position: 0, words: 'old' });
    const quote: Quote = await save(Quote, { story, name: 'quote', position: 1, source: 'a book' });
    const rule: Rule = await save(Rule, { story, name: 'rule', position: 2 });
    const from = await mark(app);
    await save(Rule, { story, name: 'top', position: 0 });
    await app.manager.update(Rule, rule.id, { position: 1 });
    await app.manager.update(Quote, quote.id, { position: 3 });
    await app.manager.update(Prose, prose.id, { position: 2, words: 'new' });

    const diff = await app.history.diff(story, from, await mark(app));
    expect(lines(diff).slice(1)).toEqual([
      '  modified prose position:0>2 words:old>new',
      '  modified quote position:1>3',
      '  modified rule position:2>1',
      '  added top',
    ]);
    expect(diff.children.map(({ type, relation }) => `${relation} ${type}`)).toEqual([
      'parts Prose',
      'parts Quote',
      'parts Rule',
      'parts Rule',
    ]);
  });

  it('shows a move under both owners', async () => {
    const [old, next] = [await publishedPage(app), await publishedPage(app)];
    await app.manager.update(Block, old.block.id, { pageId: next.page.id });
    for (const { page } of [old, next]) {
      expect((await app.history.diff(page, 'live', 'draft')).children).toMatchObject([
        { id: old.block.id, change: 'moved', moved: { from: { id: old.page.id }, to: { id: next.page.id } } },
      ]);
    }
  });

  it('shows a page that one point lacks as a whole, with its values', async () => {
    const { page } = await draftPage(app);
    const diff = await app.history.diff(page, 'live', 'draft');
    expect(lines(diff)).toEqual([
      'added page',
      '  added block',
      '    added gallery',
      '      images added image',
      '      added image',
    ]);
    expect(diff.fields).toContainEqual({ property: 'title', from: undefined, to: 'page' });
  });

  it('is empty between equal points of any kind', async () => {
    const { page, published } = await publishedPage(app);
    for (const point of ['draft', 'live', { at: new Date() }, { at: new Date(), stage: 'live' }] as const) {
      expect(await app.history.diff(page, published, point)).toMatchObject({
        isEmpty: true,
        children: [],
        fields: [],
      });
    }
    await expectRefusal(
      () => app.history.diff(page, 'live', 'draft', { word: true } as never),
      'INVALID_ARGUMENT',
      '"word"',
    );
  });
});

describe('fields', () => {
  async function fields(before: object, after: object, options = {}) {
    const story: Story = await save(Story, before);
    const from = await mark(app);
    await app.manager.update(Story, story.id, after);
    return (await app.history.diff(story, from, 'draft', options)).fields;
  }

  it('go by property names, without excluded and ignored columns', async () => {
    const cover = await newImage(app, 'cover');
    const changed = await fields(
      { seo: { title: 'a' }, social: { title: 'a' } },
      { body: 'text', seo: { title: 'b' }, cover, secret: 's', views: 5 },
    );
    expect(changed).toEqual([
      { property: 'body', from: '', to: 'text' },
      { property: 'cover', from: null, to: cover.id },
      { property: 'seo.title', from: 'a', to: 'b' },
    ]);
  });

  it('name the paths inside a json column', async () => {
    const [{ paths }] = await fields(
      { layout: { same: 1, gone: null, rows: [{ wide: true }] } },
      { layout: { same: 1, rows: [{ wide: false }, 2], constructor: 'x' } },
    );
    expect(paths).toEqual([
      { path: ['gone'], from: null, to: undefined },
      { path: ['rows', 0, 'wide'], from: true, to: false },
      { path: ['rows', 1], from: undefined, to: 2 },
      { path: ['constructor'], from: undefined, to: 'x' },
    ]);
  });

  it('give word-level changes on request', async () => {
    const [{ words }] = await fields(
      { body: 'One ferry a day.' },
      { body: 'One boat a day.' },
      { words: true },
    );
    expect(words.map(({ change, text }) => `${change}:${text}`)).toEqual([
      'unchanged:One ',
      'removed:ferry',
      'added:boat',
      'unchanged: a day.',
    ]);
  });

  it('count a long text that was rewritten as replaced', async () => {
    const text = (letter: string) => Array.from({ length: 5000 }, (_, index) => letter + index).join(' ');
    const [{ words }] = await fields({ body: text('a') }, { body: text('b') }, { words: true });
    expect(words.map(({ change }) => change)).toEqual(['removed', 'added']);
  });
});
