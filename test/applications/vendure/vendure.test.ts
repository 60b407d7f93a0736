import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { versionsOf } from '../../package/support/new-application.js';
import { emptyDatabase } from '../../support/application.js';
import { createDatabase, type TestDatabase } from '../../support/database.js';
import { type Collection, Editor, type Item } from './support/editor.js';
import { install, type Server, start } from './support/server.js';
import { search, Shopper } from './support/shopper.js';

let folder: string;
let application: string;
let database: TestDatabase;
let server: Server;
let editor: Editor;
let shopper: Shopper;

/** From before the plugin was added. */
let lamp: Item;
let lighting: Collection;
let lampBefore: object;
let orderBefore: { code: string; lines: object[] };

const names = (records: { name: string }[]): string[] => records.map(({ name }) => name).sort();

async function publishedProduct(name: string): Promise<Item> {
  const product = await editor.createProduct(name);
  await editor.act('publish', product);
  return product;
}

async function publishedCollection(name: string, term: string, parent?: Collection): Promise<Collection> {
  const collection = await editor.createCollection(name, term, parent);
  await editor.act('publish', collection);
  return collection;
}

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'snapshots-vendure-'));
  application = await install(folder);
  database = await createDatabase();

  server = await start(application, database.url, 'none');
  editor = await Editor.signIn(server.origin);
  await editor.openShop();
  lighting = await editor.createCollection('Lighting', 'Lamp');
  lamp = await editor.createProduct('Lamp');
  lampBefore = await new Shopper(server.origin).product(lamp);
  const candle = await editor.createProduct('Candle');
  const buyer = new Shopper(server.origin);
  await buyer.addToCart(candle.variant);
  orderBefore = await buyer.checkOut();
  await editor.delete(candle);
  await server.stop();

  server = await start(application, database.url, 'drafts');
  editor = await Editor.signIn(server.origin);
}, 600_000);

let logged: number;

beforeEach(() => {
  shopper = new Shopper(server.origin);
  logged = server.log().length;
});

// Vendure logs the errors of its jobs and listeners, and carries on.
afterEach(() => expect(server.log().slice(logged)).toBe(''));

afterAll(async () => {
  await server?.stop();
  await database?.drop();
  rmSync(folder, { recursive: true });
});

describe('adding the plugin to a shop that exists', () => {
  it("uses Vendure's own TypeORM and Nest", () => {
    expect(versionsOf(application, 'typeorm')).toEqual([expect.stringMatching(/^0\.3\./)]);
    for (const name of ['@nestjs/core', '@nestjs/common', '@nestjs/typeorm']) {
      expect(versionsOf(application, name)).toEqual([expect.stringMatching(/^11\./)]);
    }
  });

  it('runs with telemetry off', () => {
    expect(server.log()).toContain('Anonymous telemetry is disabled.');
  });

  it('finds the catalogue published, and shows it as before', async () => {
    expect(await editor.stateOf(lamp)).toBe('published');
    expect(await editor.stateOf(lighting)).toBe('published');
    expect(await shopper.product(lamp)).toEqual(lampBefore);
    expect(await shopper.search({ collectionSlug: 'lighting' })).toEqual(['Lamp: Lamp small at 1000']);
  });

  it('shows an old order, whose product was deleted before', async () => {
    expect((await shopper.order(orderBefore.code)).lines).toEqual(orderBefore.lines);
  });
});

describe('the shop', () => {
  it('changes in nothing before a publish: nested fields, search, collections and prices', async () => {
    const look = async () => ({
      product: await shopper.product(lamp),
      collection: await shopper.collection(lighting),
      hits: await shopper.search({}),
      hitsInCollection: await shopper.search({ collectionSlug: lighting.slug }),
      lists: await shopper.query('{ products { items { name } } collections { items { name } } }'),
    });
    const before = await look();

    const image = await editor.upload('lantern.svg');
    await editor.rename(lamp, 'Lantern');
    await editor.update(lamp, { assetIds: [image], featuredAssetId: image });
    await editor.update(lamp.variant, { price: 7777 });
    await editor.rename(lamp.variant, 'Lamp tiny');
    await editor.rename({ type: 'ProductOption', id: lamp.variant.optionId }, 'Tiny');
    await editor.rename({ type: 'ProductOptionGroup', id: lamp.groupId }, 'Height');
    await editor.addVariant(lamp, 'Lamp large', 2000);
    await editor.rename(lighting, 'Lights');
    await editor.createCollection('Outdoor', 'Torch', lighting);
    await editor.createProduct('Lamp oil');
    expect(await look()).toEqual(before);

    await editor.act('publish', lamp);
    expect(await shopper.product(lamp)).toEqual({
      name: 'Lantern',
      description: 'About Lamp',
      featuredAsset: { name: 'lantern.svg' },
      assets: [{ name: 'lantern.svg' }],
      optionGroups: [
        { name: 'Height', options: expect.arrayContaining([{ name: 'Tiny' }, { name: 'Lamp large' }]) },
      ],
      collections: [{ name: 'Lighting' }],
      variants: [
        { name: 'Lamp tiny', priceWithTax: 7777, options: [{ name: 'Tiny' }], product: { name: 'Lantern' } },
        {
          name: 'Lamp large',
          priceWithTax: 2000,
          options: [{ name: 'Lamp large' }],
          product: { name: 'Lantern' },
        },
      ],
      variantList: { totalItems: 2 },
    });
    expect(await shopper.search({})).toEqual(['Lantern: Lamp large at 2000', 'Lantern: Lamp tiny at 7777']);

    await editor.act('publish', lighting);
    const collection = await shopper.collection(lighting);
    expect(collection).toMatchObject({ name: 'Lights', children: [] });
    expect(names(collection.productVariants.items)).toEqual(['Lamp large', 'Lamp tiny']);
  });

  it('has a published product in its collections', async () => {
    const seating = await publishedCollection('Seating', 'Chair');
    const chair = await editor.createProduct('Chair');
    expect((await shopper.collection(seating)).productVariants.items).toEqual([]);

    await editor.act('publish', chair);
    expect(names((await shopper.collection(seating)).productVariants.items)).toEqual(['Chair small']);
    expect(names((await shopper.product(chair)).collections)).toEqual(['Seating']);
    expect(await shopper.search({ collectionSlug: 'seating' })).toEqual(['Chair: Chair small at 1000']);
    expect(await editor.stateOf(seating)).toBe('published');
  });

  it('has the published products in a collection that is published after them', async () => {
    const table = await publishedProduct('Table');
    const dining = await editor.createCollection('Dining', 'Table');
    expect(await shopper.collection(dining)).toBeNull();

    await editor.act('publish', dining);
    expect(names((await shopper.collection(dining)).productVariants.items)).toEqual(['Table small']);

    // The search rows name their collections, and belong to the product.
    expect(await editor.stateOf(table)).toBe('modified');
    await editor.act('publish', table);
    expect(await shopper.search({ collectionSlug: 'dining' })).toEqual(['Table: Table small at 1000']);
  });

  it('moves a collection in the tree when the move is published, and back after a rollback', async () => {
    const kitchen = await publishedCollection('Kitchen', 'Pan');
    const garden = await publishedCollection('Garden', 'Spade');
    const tools = await publishedCollection('Tools', 'Tool', kitchen);
    const inKitchen = await editor.lastSnapshotOf(tools);
    const parentInShop = async () => (await shopper.collection(tools)).breadcrumbs.at(-2).name;

    const move = { collectionId: tools.id, parentId: garden.id, index: 0 };
    await editor.change('moveCollection', 'MoveCollectionInput', move);
    expect(await parentInShop()).toBe('Kitchen');
    await editor.act('publish', tools);
    expect(await parentInShop()).toBe('Garden');

    await editor.act('rollback', tools, inKitchen);
    await editor.act('publish', tools);
    expect(await parentInShop()).toBe('Kitchen');
    expect((await shopper.collection(garden)).children).toEqual([]);
  });

  it('charges the price that it shows', async () => {
    const kettle = await publishedProduct('Kettle');
    const buy = async () => {
      const buyer = new Shopper(server.origin);
      const { variants } = await buyer.product(kettle);
      await buyer.addToCart(kettle.variant);
      const { payments } = await buyer.checkOut();
      return { shown: variants[0].priceWithTax, charged: payments[0].amount };
    };

    await editor.update(kettle.variant, { price: 7777 });
    expect(await buy()).toEqual({ shown: 1000, charged: 1000 });
    await editor.act('publish', kettle);
    expect(await buy()).toEqual({ shown: 7777, charged: 7777 });
  });

  it('checks out while edits and deletions are pending', async () => {
    const [mug, bowl, plate] = [
      await publishedProduct('Mug'),
      await publishedProduct('Bowl'),
      await publishedProduct('Plate'),
    ];
    await editor.rename(mug.variant, 'Beaker');
    await editor.update(mug.variant, { price: 5, enabled: false });
    await editor.delete(bowl.variant);
    await editor.delete(plate);

    for (const { variant } of [mug, bowl, plate]) await shopper.addToCart(variant);
    const order = await shopper.checkOut();
    expect(order).toMatchObject({ state: 'PaymentSettled', payments: [{ amount: 3000 }] });
    expect(order.lines.map((line) => line.productVariant.name)).toEqual([
      'Mug small',
      'Bowl small',
      'Plate small',
    ]);

    await editor.waitForJobs();
    const { productVariant } = await editor.query(
      `{ productVariant(id: ${mug.variant.id}) { stockLevels { stockAllocated } } }`,
    );
    expect(productVariant.stockLevels).toEqual([{ stockAllocated: 1 }]);
  });

  it('checks out a product whose image has been deleted', async () => {
    const vase = await publishedProduct('Vase');
    await editor.delete({ type: 'Asset', id: vase.assetId });
    expect(await shopper.product(vase)).toMatchObject({ featuredAsset: null, assets: [] });

    await shopper.addToCart(vase.variant);
    expect(await shopper.checkOut()).toMatchObject({ state: 'PaymentSettled' });
  });

  it('still shows an order once the deletion of its product is published', async () => {
    const clock = await publishedProduct('Clock');
    await shopper.addToCart(clock.variant);
    const { code, lines } = await shopper.checkOut();

    await editor.delete(clock);
    await editor.act('publish', clock);
    expect(await shopper.product(clock)).toBeNull();
    expect((await shopper.order(code)).lines).toEqual(lines);
  });

  it('shows a cart, and does not sell it, once the deletion of its product is published', async () => {
    const fan = await publishedProduct('Fan');
    await shopper.addToCart(fan.variant);
    const { lines } = await shopper.cart();

    await editor.delete(fan);
    await editor.act('publish', fan);
    expect((await shopper.cart()).lines).toEqual(lines);
    await expect(shopper.checkOut()).rejects.toThrow('no longer available');
  });

  it('shows in search that a product is sold out, with no publish and no pending change', async () => {
    const broom = await publishedProduct('Broom');
    const inStock = () => shopper.search({ term: 'Broom', inStock: true });
    expect(await inStock()).toHaveLength(1);

    await shopper.addToCart(broom.variant, 10);
    await shopper.checkOut();
    await editor.waitForJobs();
    expect(await inStock()).toEqual([]);
    expect(await editor.stateOf(broom)).toBe('published');
  });
});

describe('an editor', () => {
  it('discards a new variant, although stock movements refer to it', async () => {
    const sofa = await publishedProduct('Sofa');
    await editor.addVariant(sofa, 'Sofa large', 2000);
    expect(await editor.stateOf(sofa)).toBe('modified');

    await editor.act('discard', sofa);
    const { product } = await editor.query(
      `{ product(id: ${sofa.id}) { variants { name } optionGroups { options { name } } } }`,
    );
    expect(product).toEqual({
      variants: [{ name: 'Sofa small' }],
      optionGroups: [{ options: [{ name: 'Sofa small' }] }],
    });
    expect(await search(editor, { term: 'Sofa' })).toEqual(['Sofa: Sofa small at 1000']);
    expect(await editor.stateOf(sofa)).toBe('published');
  });

  it('finds a deleted product listed, and brings it back', async () => {
    const bedroom = await publishedCollection('Bedroom', 'Mirror');
    const mirror = await publishedProduct('Mirror');
    const before = await shopper.product(mirror);
    const listed = async () =>
      (await editor.history('content/Product/deleted')).items.filter(({ id }) => id === mirror.id);

    await editor.delete(mirror);
    expect(await listed()).toMatchObject([{ title: 'Mirror', isLive: true }]);
    await editor.act('publish', mirror);
    expect(await listed()).toMatchObject([{ title: 'Mirror', isLive: false }]);
    expect(await shopper.product(mirror)).toBeNull();
    expect(await shopper.search({ term: 'Mirror' })).toEqual([]);
    expect((await shopper.collection(bedroom)).productVariants.items).toEqual([]);

    await editor.act('restore', mirror);
    await editor.act('publish', mirror);
    expect(await listed()).toEqual([]);
    expect(await shopper.product(mirror)).toEqual(before);
    expect(await shopper.search({ term: 'Mirror' })).toEqual(['Mirror: Mirror small at 1000']);
    await shopper.addToCart(mirror.variant);
    expect(await shopper.checkOut()).toMatchObject({ state: 'PaymentSettled' });
  });

  it('finds that search follows the rollback of a product', async () => {
    const rug = await publishedProduct('Rug');
    const first = await editor.lastSnapshotOf(rug);
    await editor.rename(rug, 'Carpet');
    await editor.act('publish', rug);

    await editor.act('rollback', rug, first);
    expect(await search(editor, { term: 'Rug' })).toEqual(['Rug: Rug small at 1000']);
    expect(await shopper.search({ term: 'Rug' })).toEqual(['Carpet: Rug small at 1000']);
    await editor.act('publish', rug);
    expect(await shopper.search({ term: 'Rug' })).toEqual(['Rug: Rug small at 1000']);
    expect(await shopper.search({ term: 'Carpet' })).toEqual([]);
  });

  it('finds that search follows the rollback of one variant, which owns no search rows', async () => {
    const desk = await publishedProduct('Desk');
    const first = await editor.lastSnapshotOf(desk);
    await editor.update(desk.variant, { price: 3000 });

    await editor.act('rollback', desk.variant, first);
    expect(await search(editor, { term: 'Desk' })).toEqual(['Desk: Desk small at 1000']);
    expect(await editor.stateOf(desk)).toBe('published');
  });

  it('finds that the orders of a variant outlive a rollback to before it was made', async () => {
    const stool = await publishedProduct('Stool');
    const first = await editor.lastSnapshotOf(stool);
    const tall = await editor.addVariant(stool, 'Stool tall', 2000);
    await editor.act('publish', stool);
    await shopper.addToCart(tall);
    const { code, lines } = await shopper.checkOut();

    await editor.act('rollback', stool, first);
    await editor.act('publish', stool);
    expect(names((await shopper.product(stool)).variants)).toEqual(['Stool small']);
    expect((await shopper.order(code)).lines).toEqual(lines);
  });

  it("finds that search follows the discarding of a collection's filter", async () => {
    const hall = await publishedCollection('Hall', 'Hook');
    await publishedProduct('Hook');
    await editor.setFilter(hall, 'Coat stand');
    expect(await search(editor, { collectionSlug: 'hall' })).toEqual([]);

    await editor.act('discard', hall);
    expect(await search(editor, { collectionSlug: 'hall' })).toEqual(['Hook: Hook small at 1000']);
    expect(await editor.stateOf(hall)).toBe('published');
  });
});

describe('the history page', () => {
  it('names products, their variants and the editor', async () => {
    const shelf = await publishedProduct('Shelf');
    await editor.update(shelf.variant, { price: 1200 });

    expect((await editor.history('content/Product?search=shel')).items).toMatchObject([
      { id: shelf.id, title: 'Shelf', status: { state: 'modified' } },
    ]);
    const { items } = await editor.history('record/timeline', shelf);
    expect(items.filter(({ effect }) => effect.kind === 'snapshot')).toMatchObject([
      { origin: { title: 'Shelf' }, author: { name: 'superadmin' } },
    ]);
    const { root } = await editor.history('record/diff', shelf);
    expect(root.title).toBe('Shelf');
    expect(root.children[0]).toMatchObject({
      title: 'Shelf small',
      children: [{ fields: [{ property: 'price', from: 1000, to: 1200 }] }],
    });
  });

  it('is closed to a visitor, as publishing is', async () => {
    expect((await fetch(`${server.origin}/history/api/session`)).status).toBe(403);
    await expect(new Editor(server.origin, 'admin-api').act('publish', lamp)).rejects.toThrow(
      'not currently authorized',
    );
  });
});

describe('the doctor', () => {
  it('finds no problem after all of this, and advises on nothing but subscribers and deleted variants', async () => {
    const { problems, advice } = await server.doctor();
    expect(problems).toEqual([]);
    expect(advice.map(({ message }) => message)).toEqual([
      expect.stringContaining('The subscriber CalculatedPropertySubscriber'),
      expect.stringContaining('The subscriber CustomFieldsValidationSubscriber'),
      expect.stringContaining('The subscriber SessionService'),
      expect.stringContaining('order_line refer to deleted records of ProductVariant'),
      expect.stringContaining('stock_level refer to deleted records of ProductVariant'),
      expect.stringContaining('stock_movement refer to deleted records of ProductVariant'),
    ]);
  });

  it("names the plugin's options to a shop that has none yet", async () => {
    const bare = await start(application, await emptyDatabase(), 'bare');
    onTestFinished(bare.stop);
    const { advice } = await bare.doctor();

    expect(advice.map(({ message }) => message)).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/version SearchIndexItem, and let Product\w* own it.*idColumn/),
        expect.stringMatching(/stock_movement refers to ProductVariant.*deleteColumn/),
        expect.stringMatching(/order_line refers to Asset.*stageDeletes: false/),
        expect.stringMatching(/StockLevel.stockOnHand looks like a counter.*unstaged/),
      ]),
    );
  });
});
