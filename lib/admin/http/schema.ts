export type JsonSchema = Record<string, unknown>;

/** A JSON Schema that knows its TypeScript type, so the API, its description and the page cannot drift apart. */
export interface Schema<Value> {
  readonly json: JsonSchema;
  /** Never set: it only carries the type. */
  readonly value?: Value;
  readonly isOptional?: true;
}

export type ValueOf<Given> = Given extends Schema<infer Value> ? Value : never;

export const text: Schema<string> = { json: { type: 'string' } };
export const time: Schema<string> = { json: { type: 'string', format: 'date-time' } };
export const integer: Schema<number> = { json: { type: 'integer' } };
export const boolean: Schema<boolean> = { json: { type: 'boolean' } };
export const anything: Schema<unknown> = { json: {} };

export function oneOf<const Value extends string>(values: readonly Value[]): Schema<Value> {
  return { json: { type: 'string', enum: values } };
}

export function nullable<Value>({ json }: Schema<Value>): Schema<Value | null> {
  return { json: { anyOf: [json, { type: 'null' }] } };
}

/** A property that is left out where it does not apply. */
export function maybe<Value>({ json }: Schema<Value>): Schema<Value> & { isOptional: true } {
  return { json, isOptional: true };
}

export function list<Value>({ json }: Schema<Value>): Schema<Value[]> {
  return { json: { type: 'array', items: json } };
}

export function described<Value>(description: string, { json }: Schema<Value>): Schema<Value> {
  return { json: { ...json, description } };
}

type MaybeNames<Properties> = {
  [Name in keyof Properties]: Properties[Name] extends { isOptional: true } ? Name : never;
}[keyof Properties];

export type ObjectOf<Properties> = {
  [Name in Exclude<keyof Properties, MaybeNames<Properties>>]: ValueOf<Properties[Name]>;
} & { [Name in MaybeNames<Properties>]?: ValueOf<Properties[Name]> };

/** Every property is always present, but for a `maybe`. With a title, the object becomes a component of the description. */
export function object<Properties extends Record<string, Schema<unknown>>>(
  properties: Properties,
  title?: string,
): Schema<ObjectOf<Properties>> {
  const entries = Object.entries(properties).map(([name, { json }]) => [name, json]);
  return {
    json: {
      title,
      type: 'object',
      properties: Object.fromEntries(entries),
      required: Object.keys(properties).filter((name) => !properties[name].isOptional),
    },
  };
}

/** A component by its title, for one that holds itself. */
export function component<Value>(title: string): Schema<Value> {
  return { json: { $ref: `#/components/schemas/${title}` } };
}

export function paged<Item>(item: Schema<Item>): Schema<{ items: Item[]; next: string | null }> {
  return object({
    items: list(item),
    next: described('The cursor of the following page, or null on the last.', nullable(text)),
  });
}
