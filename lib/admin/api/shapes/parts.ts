import * as z from 'zod';
import type { Paged } from '../../../index.js';

// An answer is parsed by its schema before it is sent. So it has only what is described, whatever a service gives.

export const text = z.string();
export const time = z
  .date()
  .transform((date) => date.toISOString())
  .pipe(text.meta({ format: 'date-time' }));
export const integer = z.int();
export const boolean = z.boolean();
export const anything = z.unknown();

/** The named schemas of the OpenAPI description. Not in zod's own registry, which belongs to the application. */
export const COMPONENTS = new Map<string, z.ZodType>();

export function component<Shape extends z.ZodRawShape>(name: string, shape: Shape): z.ZodObject<Shape> {
  const schema = z.object(shape);
  COMPONENTS.set(name, schema);
  return schema;
}

export function paged<Item extends z.ZodType>(
  item: Item,
): z.ZodType<Paged<z.output<Item>>, Paged<z.input<Item>>> {
  const next = text.nullable().describe('The cursor of the following page, or null on the last.');
  return z.object({ items: z.array(item), next });
}
