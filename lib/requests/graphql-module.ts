import type { Type } from '@nestjs/common';
import type { AbstractHttpAdapter, ModulesContainer } from '@nestjs/core';
import type { GraphqlTransport, Resolver } from './graphql-transport.js';
import { misfit } from './hooks.js';
import { hookIntoMercurius } from './loaders.js';
import { GRAPHQL, hookIntoResolvers } from './nest-providers.js';

interface Options {
  fieldResolver?: Resolver;
  loaders?: object;
}

/** The providers of one `GraphQLModule`. They are known by name, because the package need not be installed. */
export interface GraphqlModule {
  options: { instance: unknown };
  schemaHost: { instance: unknown };
}

/** Before the schemas are built. */
export function hookIntoGraphqlModules(modules: ModulesContainer): GraphqlModule[] {
  return [...modules.values()].flatMap((module) => {
    const providers = [...module.providers.values()];
    const [options, explorer, schemaHost] = [
      'GqlModuleOptions',
      'ResolversExplorerService',
      'GraphQLSchemaHost',
    ].map((wanted) => providers.find(({ name }) => name === wanted));
    if (!options && !explorer) return [];
    if (!options || !explorer || !schemaHost) throw misfit(GRAPHQL);
    hookIntoResolvers(explorer.metatype as Type);
    return { options, schemaHost };
  });
}

/** Mercurius compiles queries with the resolvers that the schema has at the time, so those are wrapped before any runs. */
export function hookIntoSchemas(
  modules: GraphqlModule[],
  transport: GraphqlTransport,
  adapter: AbstractHttpAdapter | undefined,
): void {
  const optionsOf = ({ options }: GraphqlModule): Options => options.instance as Options;
  for (const module of modules) {
    const schema = schemaOf(module.schemaHost.instance as object);
    if (schema) transport.wrapSchema(schema, optionsOf(module).fieldResolver);
  }
  if (modules.length === 0 || adapter?.getType() !== 'fastify') return;

  // A plugin may define loaders until Fastify is ready.
  const fastify = adapter.getInstance<{ addHook(name: string, hook: () => Promise<void>): void }>();
  const hasLoaders = modules.some((module) => optionsOf(module).loaders);
  fastify.addHook('onReady', async () => hookIntoMercurius(fastify, hasLoaders));
}

function schemaOf(host: object): object | undefined {
  if (!('schema' in host)) throw misfit(GRAPHQL);
  try {
    return host.schema as object;
  } catch {
    // A federation's gateway builds no schema.
    return undefined;
  }
}
