import { types } from 'node:util';
import type { EntityManager } from 'typeorm';
import * as z from 'zod';
import { countUpTo, optionsOf } from '../errors/check-input.js';
import type { ManagerOption } from './transactions.js';

export interface ActionOptions extends ManagerOption {
  /** The snapshot's message, in place of the configured one. */
  message?: string;
}

// The schemas of the options that many calls take. Spread them into `optionsOf`.

/** The application may have its own copy of TypeORM's classes, so `instanceof` cannot tell. Null stands for no manager. */
const isManager = (value: unknown): boolean =>
  value === null || typeof (value as EntityManager | undefined)?.query === 'function';

export const MANAGER = {
  manager: z.custom<EntityManager>(isManager, 'the EntityManager of a transaction').optional(),
};
export const ONLY_MANAGER = optionsOf(MANAGER);

export const COUNT = countUpTo(1_000_000_000);

/** A date that PostgreSQL can hold. */
export const DATE = z.custom<Date>((value) => {
  const year = types.isDate(value) ? value.getUTCFullYear() : NaN;
  return year >= 1 && year <= 9999;
}, 'a valid Date of the years 1 to 9999');

/** `PageRequest` checks them against the limits and the list. */
export const PAGING = {
  limit: z.int('a whole number from 1').min(1),
  cursor: z.string('the "next" of the page before').nullable(),
};

/** `checkMessage` checks its length. */
export const MESSAGE = { message: z.string('text') };

/** `checkLocale` checks it against the entities. */
export const LOCALE = { locale: z.string("text, such as 'en'").regex(/^[^\0]+$/) };
