import { Failure } from '../api/shapes.js';
import type { Input } from './inputs.js';
import { isInPath, type Operation } from './operation.js';
import type { JsonSchema } from './schema.js';

const json = (schema: JsonSchema): object => ({ 'application/json': { schema } });
const schemaOf = ({ json, expected }: Input<unknown>): JsonSchema => ({
  ...json,
  description: `Must be ${expected}.`,
});
const header = (name: string, required: boolean, description: string): object => ({
  name,
  in: 'header',
  required,
  description,
  schema: { type: 'string' },
});

/** The OpenAPI 3.1 description. Its server is relative to the document, so it holds under any prefix. */
export function describeApi(operations: Operation[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const operation of operations) {
    const path = `/${operation.path.replace(/:(\w+)/g, '{$1}')}`;
    (paths[path] ??= {})[operation.method.toLowerCase()] = describe(operation);
  }
  const schemas: Record<string, unknown> = {};
  return {
    openapi: '3.1.0',
    info: { title: 'nestjs-snapshots history API', version: '1' },
    servers: [{ url: '.' }],
    paths: hoist(paths, schemas),
    components: { schemas },
  };
}

function describe(operation: Operation): object {
  const { name, summary, method, parameters = {}, body, takesIfMatch, givesEtag, result } = operation;
  const properties = Object.entries(body ?? {});
  const required = properties.filter(([, input]) => !input.isOptional).map(([property]) => property);
  const etag = { description: 'Pass it as If-Match to the action that follows.', schema: { type: 'string' } };
  return {
    operationId: name,
    summary,
    parameters: [
      ...Object.entries(parameters).map(([parameter, input]) => ({
        name: parameter,
        in: isInPath(operation, parameter) ? 'path' : 'query',
        required: !input.isOptional,
        schema: schemaOf(input),
      })),
      ...(method === 'GET'
        ? []
        : [header('X-Requested-With', true, 'Any value. It guards against forgery.')]),
      ...(takesIfMatch ? [header('If-Match', false, 'The ETag last seen. A stale one fails with 412.')] : []),
    ],
    requestBody: body && {
      required: required.length > 0,
      content: json({
        type: 'object',
        properties: Object.fromEntries(properties.map(([property, input]) => [property, schemaOf(input)])),
        required,
        additionalProperties: false,
      }),
    },
    responses: {
      200: {
        description: 'Done.',
        headers: givesEtag ? { ETag: etag } : undefined,
        content: json(result.json),
      },
      default: { description: 'An error, with its code.', content: json(Failure.json) },
    },
  };
}

/** Moves each schema that has a title into `components`, and leaves a reference. */
function hoist(value: unknown, components: Record<string, unknown>): unknown {
  if (Array.isArray(value)) return value.map((item) => hoist(item, components));
  if (typeof value !== 'object' || value === null) return value;
  const copy = Object.fromEntries(
    Object.entries(value).map(([name, item]) => [name, hoist(item, components)]),
  );
  if (typeof copy.title !== 'string') return copy;
  components[copy.title] = copy;
  return { $ref: `#/components/schemas/${copy.title}` };
}
