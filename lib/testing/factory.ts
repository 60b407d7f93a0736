import * as z from 'zod';
import { checkInput, optionsOf } from '../errors/check-input.js';

/** Builds objects for unit tests, with no database. Each factory counts for itself, from 1. */
export class Factory<Product extends object> {
  private count = 0;

  constructor(private readonly make: (sequence: number, given: Partial<Product>) => Product) {}

  build(values: Partial<Product> = {}): Product {
    const given = Object.entries(values).filter(([, value]) => value !== undefined);
    return this.make(++this.count, Object.fromEntries(given) as Partial<Product>);
  }

  /** `values` may be a function of the place in the list, from 0. */
  buildList(
    length: number,
    values: Partial<Product> | ((index: number) => Partial<Product>) = {},
  ): Product[] {
    return Array.from({ length }, (_, index) =>
      this.build(typeof values === 'function' ? values(index) : values),
    );
  }
}

/** A fixed time, one minute later for each product, so that tests do not depend on the clock. */
export function timeOf(sequence: number): Date {
  return new Date(Date.UTC(2000, 0, 1, 0, sequence));
}

/** Refuses a key that the product does not have. With a misspelt one, a test would pass on the default. */
export function checkFields(values: object, keys: string[]): void {
  checkInput('The factory', optionsOf(Object.fromEntries(keys.map((key) => [key, z.unknown()]))), values);
}
