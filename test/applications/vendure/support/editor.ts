import { setTimeout } from 'node:timers/promises';
import { Client } from './client.js';

export interface Item {
  type: 'Product';
  id: string;
  slug: string;
  groupId: string;
  assetId: string;
  variant: Variant;
}

export interface Variant {
  type: 'ProductVariant';
  id: string;
  optionId: string;
}

export interface Collection {
  type: 'Collection';
  id: string;
  slug: string;
}

interface Content {
  type: string;
  id: string;
}

/** Vendure waits 50 ms for further events before it adds some of its jobs. */
const LONGER_THAN_DEBOUNCE = 120;

const IMAGE = '<svg xmlns="http://www.w3.org/2000/svg" width="1" height="1"/>';

const slugOf = (name: string): string => name.toLowerCase().replaceAll(' ', '-');
const english = (fields: object): object[] => [{ languageCode: 'en', ...fields }];

/** The superadmin, on the Admin API. Each change returns once Vendure's jobs for it have run. */
export class Editor extends Client {
  static async signIn(origin: string): Promise<Editor> {
    const editor = new Editor(origin, 'admin-api');
    await editor.query('mutation { login(username: "superadmin", password: "superadmin") { __typename } }');
    return editor;
  }

  /** A country with no tax, free shipping, and payments that settle at once. */
  async openShop(): Promise<void> {
    const country = await this.mutate('createCountry', 'CreateCountryInput', {
      code: 'GB',
      enabled: true,
      translations: english({ name: 'United Kingdom' }),
    });
    const zone = await this.mutate('createZone', 'CreateZoneInput', { name: 'UK', memberIds: [country.id] });
    const zones = { defaultTaxZoneId: zone.id, defaultShippingZoneId: zone.id };
    await this.mutate('updateChannel', 'UpdateChannelInput', { id: '1', ...zones }, '');
    const category = await this.mutate('createTaxCategory', 'CreateTaxCategoryInput', { name: 'Standard' });
    await this.mutate('createTaxRate', 'CreateTaxRateInput', {
      name: 'No tax',
      enabled: true,
      value: 0,
      categoryId: category.id,
      zoneId: zone.id,
    });
    await this.mutate('createShippingMethod', 'CreateShippingMethodInput', {
      code: 'post',
      fulfillmentHandler: 'manual-fulfillment',
      checker: operation('default-shipping-eligibility-checker', { orderMinimum: '0' }),
      calculator: operation('default-shipping-calculator', { rate: '0', includesTax: 'auto', taxRate: '0' }),
      translations: english({ name: 'Post' }),
    });
    await this.mutate('createPaymentMethod', 'CreatePaymentMethodInput', {
      code: 'card',
      enabled: true,
      handler: operation('dummy-payment-handler', { automaticSettle: 'true' }),
      translations: english({ name: 'Card' }),
    });
  }

  /** A product with an image, the option group Size, and the variant "<name> small" at 1000. */
  async createProduct(name: string): Promise<Item> {
    const slug = slugOf(name);
    const assetId = await this.upload(`${slug}.svg`);
    const { id } = await this.mutate('createProduct', 'CreateProductInput', {
      translations: english({ name, slug, description: `About ${name}` }),
      assetIds: [assetId],
      featuredAssetId: assetId,
    });
    const group = await this.mutate('createProductOptionGroup', 'CreateProductOptionGroupInput', {
      code: `${slug}-size`,
      translations: english({ name: 'Size' }),
      options: [],
    });
    await this.query(
      `mutation { addOptionGroupToProduct(productId: ${id}, optionGroupId: ${group.id}) { id } }`,
    );
    const product = { type: 'Product' as const, id, slug, groupId: group.id, assetId };
    return { ...product, variant: await this.addVariant(product, `${name} small`, 1000) };
  }

  /** Adds a variant, and an option of the same name for it. */
  async addVariant(product: Pick<Item, 'id' | 'groupId'>, name: string, price: number): Promise<Variant> {
    const option = await this.mutate('createProductOption', 'CreateProductOptionInput', {
      productOptionGroupId: product.groupId,
      code: slugOf(name),
      translations: english({ name }),
    });
    const [{ id }] = await this.change('createProductVariants', '[CreateProductVariantInput!]', [
      {
        productId: product.id,
        sku: slugOf(name),
        price,
        stockOnHand: 10,
        optionIds: [option.id],
        translations: english({ name }),
      },
    ]);
    return { type: 'ProductVariant', id, optionId: option.id };
  }

  /** A collection of the variants whose name contains the term. */
  async createCollection(name: string, term: string, parent?: Collection): Promise<Collection> {
    const slug = slugOf(name);
    const { id } = await this.change('createCollection', 'CreateCollectionInput', {
      parentId: parent?.id,
      translations: english({ name, slug, description: '' }),
      filters: [nameFilter(term)],
    });
    return { type: 'Collection', id, slug };
  }

  setFilter(collection: Collection, term: string): Promise<void> {
    return this.update(collection, { filters: [nameFilter(term)] });
  }

  async upload(filename: string): Promise<string> {
    const query =
      'mutation ($file: Upload!) { createAssets(input: [{ file: $file }]) { ... on Asset { id } } }';
    const form = new FormData();
    form.set('operations', JSON.stringify({ query, variables: { file: null } }));
    form.set('map', JSON.stringify({ 0: ['variables.file'] }));
    form.set('0', new Blob([IMAGE], { type: 'image/svg+xml' }), filename);
    const { createAssets } = await this.post(form, { 'Apollo-Require-Preflight': 'true' });
    return createAssets[0].id;
  }

  rename({ type, id }: Content, name: string): Promise<void> {
    return this.update({ type, id }, { translations: english({ name }) });
  }

  async update({ type, id }: Content, fields: object): Promise<void> {
    await this.change(`update${type}`, `Update${type}Input`, { id, ...fields });
  }

  async delete({ type, id }: Content): Promise<void> {
    const target = type === 'Asset' ? `input: { assetId: ${id}, force: true }` : `id: ${id}`;
    const { deletion } = await this.query(
      `mutation { deletion: delete${type}(${target}) { result message } }`,
    );
    if (deletion.result !== 'DELETED') throw new Error(deletion.message);
    await this.waitForJobs();
  }

  /** The plugin's mutation. */
  async act(action: string, { type, id }: Content, snapshot?: string): Promise<void> {
    await this.query(
      `mutation ($action: ContentAction!, $type: String!, $id: ID!, $snapshot: String) {
        changeContent(action: $action, type: $type, id: $id, snapshot: $snapshot)
      }`,
      { action, type, id, snapshot },
    );
    await this.waitForJobs();
  }

  async change(name: string, type: string, input: object): Promise<any> {
    const result = await this.mutate(name, type, input);
    await this.waitForJobs();
    return result;
  }

  /** Reads the history page's API. */
  async history(path: string, record?: Content): Promise<any> {
    const query = record ? `?type=${record.type}&id=${record.id}` : '';
    const response = await fetch(`${this.origin}/history/api/${path}${query}`, { headers: this.credentials });
    if (!response.ok) throw new Error(`${path} gave ${response.status}: ${await response.text()}`);
    return response.json();
  }

  async stateOf(record: Content): Promise<string> {
    return (await this.history('record', record)).status.state;
  }

  async lastSnapshotOf(record: Content): Promise<string> {
    const { items } = await this.history('record/timeline', record);
    return items.find(({ effect }) => effect.kind === 'snapshot').id;
  }

  /** One job may lead to another, so the queue must be found idle twice, with no new job in between. */
  async waitForJobs(): Promise<void> {
    let countWhenIdle: number | undefined;
    for (;;) {
      const { all, open, failed } = await this.query(`{
        all: jobs { totalItems }
        open: jobs(options: { filter: { isSettled: { eq: false } } }) { totalItems }
        failed: jobs(options: { filter: { state: { eq: "FAILED" } } }) { items { error } }
      }`);
      if (failed.items.length > 0) throw new Error(`A job failed: ${failed.items[0].error}`);
      const isIdle = open.totalItems === 0;
      if (isIdle && all.totalItems === countWhenIdle) return;
      countWhenIdle = isIdle ? all.totalItems : undefined;
      await setTimeout(LONGER_THAN_DEBOUNCE);
    }
  }
}

function nameFilter(term: string): object {
  return operation('variant-name-filter', { operator: 'contains', term });
}

function operation(code: string, values: Record<string, string>): object {
  return { code, arguments: Object.entries(values).map(([name, value]) => ({ name, value })) };
}
