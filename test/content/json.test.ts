import { Owns, ref, toPlain, Versioned } from 'nestjs-snapshots';
import { Column, Entity, ManyToOne, PrimaryColumn } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { boot } from '../support/application.js';

const json = (value: unknown) => JSON.parse(JSON.stringify(toPlain(value)));

describe('toPlain', () => {
  it('gives a repeated record its own fields, without the relations that lead back', () => {
    const page: any = { id: 1, seo: { title: 'Home' }, tags: ['a'] };
    page.blocks = [{ id: 2, page }];
    const fields = { id: 1, seo: { title: 'Home' }, tags: ['a'] };
    expect(json(page)).toEqual({ ...fields, blocks: [{ id: 2, page: fields }] });
  });

  it('shows a shared record under both parents', () => {
    const image = { id: 1, crops: [{ width: 2 }] };
    expect(json([{ image }, { image }])).toEqual([{ image }, { image }]);
  });

  it('shows later changes on a second call, and leaves its input alone', () => {
    const page: any = { title: 'a' };
    page.self = page;
    json(page);
    page.title = 'b';
    expect(json(page)).toEqual({ title: 'b', self: { title: 'b' } });
    expect(page.self).toBe(page);
  });

  it('keeps dates, writes a bigint as text, and respects a toJSON', () => {
    const user = { password: 'x', toJSON: () => 'Editor A' };
    expect(json({ at: new Date(0), big: 2n ** 64n, user })).toEqual({
      at: '1970-01-01T00:00:00.000Z',
      big: '18446744073709551616',
      user: 'Editor A',
    });
  });

  it('copes with 1,000 levels that point at each other', () => {
    const nodes: any[] = Array.from({ length: 1000 }, (_, id) => ({ id }));
    nodes.forEach((node, id) =>
      Object.assign(node, { parent: nodes[id - 1], children: nodes.slice(id + 1, id + 2) }),
    );
    let last = json(nodes[0]);
    while (last.children.length > 0) last = last.children[0];
    expect(last).toMatchObject({ id: 999, parent: { id: 998 } });
  });

  it('copes with a many-to-many relation that is set on both sides', () => {
    const galleries: any[] = Array.from({ length: 20 }, (_, id) => ({ id }));
    const images = Array.from({ length: 20 }, (_, id) => ({ id, galleries: [...galleries] }));
    for (const gallery of galleries) gallery.images = [...images];

    const plain = json(galleries);
    expect(plain[19].images[19].galleries.map(({ id }) => id)).toEqual(galleries.map(({ id }) => id));
  });

  it('refuses a graph that is too large as a tree', () => {
    let node = {};
    for (let level = 0; level < 30; level++) node = { left: node, right: node };
    expect(() => toPlain(node)).toThrow(expect.objectContaining({ code: 'LIMIT_EXCEEDED' }));
  });
});

@Entity()
@Versioned()
class Step {
  @PrimaryColumn('integer') id: number;
  @Column('text') name: string;
  @Owns() @ManyToOne(() => Step) next: object;
}

it('lets JSON.stringify take a cycle that getAtSnapshot returns', async () => {
  const app = await boot({ entities: [Step] });
  await app.sql(`INSERT INTO step VALUES (1, 'a', 2), (2, 'b', 1)`);
  const { id, items } = await app.snapshots.createSnapshot(ref(Step, 1));
  const step = await app.history.getAtSnapshot(ref(Step, 1), { snapshot: id });

  expect(items).toHaveLength(2);
  expect(JSON.parse(JSON.stringify(step))).toEqual({
    id: 1,
    name: 'a',
    next: { id: 2, name: 'b', next: { id: 1, name: 'a' } },
  });
});
