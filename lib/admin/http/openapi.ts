import * as z from 'zod';
import { Failure } from '../api/shapes.js';
import { COMPONENTS } from '../api/shapes/parts.js';
import { isInPath, type Operation } from './operation.js';

const json = (schema: object): object => ({ 'application/json': { schema } });
const header = (name: string, required: boolean, description: string): object => ({
  name,
  in: 'header',
  required,
  description,
  schema: { type: 'string' },
});

/** An answer may gain properties later. */
function leaveOpen({ jsonSchema }: { jsonSchema: z.core.JSONSchema.BaseSchema }): void {
  delete jsonSchema.additionalProperties;
}

/** The OpenAPI 3.1 description. Its server is relative to the document, so it holds under any prefix. */
export function describeApi(operations: Operation[]): object {
  // zod refers from one schema to another only within a registry.
  const registry = z.registry<{ id: string }>();
  for (const [id, schema] of COMPONENTS) registry.add(schema, { id });
  for (const { name, result } of operations)
    if (!registry.has(result)) registry.add(result, { id: `${name}Result` });
  const uri = (id: string): string => `#/components/schemas/${id}`;
  const { schemas } = z.toJSONSchema(registry, { uri, override: leaveOpen });
  for (const schema of Object.values(schemas)) Object.assign(schema, { $schema: undefined, $id: undefined });
  const answer = (schema: z.ZodType): object => json({ $ref: uri(registry.get(schema)!.id) });

  const paths: Record<string, Record<string, object>> = {};
  for (const operation of operations) {
    const path = `/${operation.path.replace(/:(\w+)/g, '{$1}')}`;
    (paths[path] ??= {})[operation.method.toLowerCase()] = describe(operation, answer);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'nestjs-snapshots history API', version: '1' },
    servers: [{ url: '.' }],
    paths,
    components: { schemas },
  };
}

function describe(operation: Operation, answer: (schema: z.ZodType) => object): object {
  const { name, summary, method, parameters = {}, body, takesIfMatch, givesEtag, result } = operation;
  const [inAddress, inBody] = [parameters, body ?? {}].map((shape) =>
    z.toJSONSchema(z.strictObject(shape), { io: 'input' }),
  );
  const etag = { description: 'Pass it as If-Match to the action that follows.', schema: { type: 'string' } };
  return {
    operationId: name,
    summary,
    parameters: [
      ...Object.entries(inAddress.properties!).map(([parameter, schema]) => ({
        name: parameter,
        in: isInPath(operation, parameter) ? 'path' : 'query',
        required: inAddress.required?.includes(parameter) ?? false,
        schema,
      })),
      ...(method === 'GET'
        ? []
        : [header('X-Requested-With', true, 'Any value. It guards against forgery.')]),
      ...(takesIfMatch ? [header('If-Match', false, 'The ETag last seen. A stale one fails with 412.')] : []),
    ],
    requestBody: body && { required: inBody.required !== undefined, content: json(inBody) },
    responses: {
      200: { description: 'Done.', headers: givesEtag ? { ETag: etag } : undefined, content: answer(result) },
      default: { description: 'An error, with its code.', content: answer(Failure) },
    },
  };
}
