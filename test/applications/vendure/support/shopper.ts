import { Client } from './client.js';
import type { Collection, Item, Variant } from './editor.js';

const LINES = 'lines { unitPriceWithTax productVariant { name product { slug } } }';
const ORDER = `code state totalWithTax ${LINES}`;

/** A guest on the Shop API. */
export class Shopper extends Client {
  constructor(origin: string) {
    super(origin, 'shop-api');
  }

  /** Most of these fields have a resolver and a query of their own. */
  async product({ slug }: Item): Promise<any> {
    const { product } = await this.query(`{
      product(slug: "${slug}") {
        name
        description
        featuredAsset { name }
        assets { name }
        optionGroups { name options { name } }
        collections { name }
        variants { name priceWithTax options { name } product { name } }
        variantList { totalItems }
      }
    }`);
    return product;
  }

  async collection({ slug }: Collection): Promise<any> {
    const { collection } = await this.query(`{
      collection(slug: "${slug}") {
        name
        breadcrumbs { name }
        children { name }
        productVariants { items { name priceWithTax } }
      }
    }`);
    return collection;
  }

  search(input: { term?: string; collectionSlug?: string; inStock?: boolean }): Promise<string[]> {
    return search(this, input);
  }

  async addToCart({ id }: Variant, quantity = 1): Promise<void> {
    const { added } = await this.query(
      `mutation { added: addItemToOrder(productVariantId: ${id}, quantity: ${quantity}) { ... on ErrorResult { message } } }`,
    );
    if (added.message) throw new Error(added.message);
  }

  /** Pays for the cart, and returns the order. */
  async checkOut(): Promise<any> {
    const customer = { firstName: 'Test', lastName: 'Shopper', emailAddress: 'shopper@example.com' };
    await this.mutate('setCustomerForOrder', 'CreateCustomerInput', customer, '');
    const address = { streetLine1: '1 High Street', countryCode: 'GB' };
    await this.mutate('setOrderShippingAddress', 'CreateAddressInput', address, '');
    const { transition } = await this.query(`mutation {
      setOrderShippingMethod(shippingMethodId: [1]) { __typename }
      transition: transitionOrderToState(state: "ArrangingPayment") {
        ... on OrderStateTransitionError { transitionError }
      }
    }`);
    if (transition.transitionError) throw new Error(transition.transitionError);
    const fields = `... on Order { ${ORDER} payments { amount } } ... on ErrorResult { message }`;
    return this.mutate('addPaymentToOrder', 'PaymentInput', { method: 'card', metadata: {} }, fields);
  }

  async cart(): Promise<any> {
    return (await this.query(`{ activeOrder { ${ORDER} } }`)).activeOrder;
  }

  async order(code: string): Promise<any> {
    return (await this.query(`{ orderByCode(code: "${code}") { ${ORDER} } }`)).orderByCode;
  }
}

/** Each hit as "product: variant at price". Both APIs have this query. */
export async function search(client: Client, input: object): Promise<string[]> {
  const { search } = await client.query(
    `query ($input: SearchInput!) {
      search(input: $input) { items { productName productVariantName priceWithTax { ... on SinglePrice { value } } } }
    }`,
    { input },
  );
  return search.items
    .map((hit) => `${hit.productName}: ${hit.productVariantName} at ${hit.priceWithTax.value}`)
    .sort();
}
