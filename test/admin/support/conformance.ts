/** Where a value departs from a schema of the description. It knows the keywords that the description uses. */
export function departures(value: unknown, schema, document, at = 'body'): string[] {
  if (schema.$ref)
    return departures(value, document.components.schemas[schema.$ref.split('/').at(-1)], document, at);
  if (schema.anyOf) return value === null ? [] : departures(value, schema.anyOf[0], document, at);
  if (Array.isArray(schema.type))
    return departures(value, { anyOf: [{ ...schema, type: schema.type[0] }] }, document, at);
  if (!schema.type) return [];
  const type = Array.isArray(value)
    ? 'array'
    : Number.isInteger(value)
      ? 'integer'
      : value === null
        ? 'null'
        : typeof value;
  if (type !== schema.type) return [`${at} is ${type}, not ${schema.type}`];
  if (schema.enum && !schema.enum.includes(value)) return [`${at} is ${value}`];
  if (Array.isArray(value))
    return value.flatMap((item) => departures(item, schema.items, document, `${at}[]`));
  if (type !== 'object') return [];
  return [...new Set([...Object.keys(value), ...(schema.required ?? [])])].flatMap((name) =>
    schema.properties[name] && name in (value as object)
      ? departures(value[name], schema.properties[name], document, `${at}.${name}`)
      : [`${at}.${name} is missing, or not described`],
  );
}

export function operationOf(document, method: string, url: string) {
  const path = `/${url.split('?')[0]}`;
  const template = Object.keys(document.paths).find((one) =>
    new RegExp(`^${one.replace(/{\w+}/g, '[^/]+')}$`).test(path),
  );
  return document.paths[template][method];
}
