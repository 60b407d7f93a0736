import * as z from 'zod';

export const text = z.string();
export const time = z.iso.datetime();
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

export function paged<Item>(item: z.ZodType<Item>): z.ZodType<{ items: Item[]; next: string | null }> {
  const next = text.nullable().describe('The cursor of the following page, or null on the last.');
  return z.object({ items: z.array(item), next });
}
