import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { Controller, Get } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { GraphQLSchemaHost } from '@nestjs/graphql';
import { Stage } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { shareBlog } from './support/blog.js';
import { ask, DRIVERS, FIELDS, GRAPHQL_WAYS, graphqlSetup } from './support/graphql.js';
import { HTTP_WAYS, text } from './support/http.js';
import { MESSAGE_WAYS } from './support/messages.js';

const serve = shareBlog();
const titlesIn = (value: unknown) => JSON.stringify(value).match(/public|DRAFT/g);

it(`runs on Nest ${process.env.NEST_MAJOR}`, () => {
  const home = new URL(process.env.NEST_MAJOR === '11' ? '../nest-11/' : '../../', import.meta.url);
  const { version } = JSON.parse(
    readFileSync(new URL('node_modules/@nestjs/core/package.json', home), 'utf8'),
  );
  expect(version.split('.')[0]).toBe(process.env.NEST_MAJOR);
  expect(createRequire(home)('@nestjs/core').NestFactory).toBe(NestFactory);
});

describe('no draft reaches the public', () => {
  it.each([...HTTP_WAYS, ...GRAPHQL_WAYS, ...MESSAGE_WAYS].map((way) => [way.name, way] as const))(
    '%s',
    async (_, way) => {
      const { app, answer } = await way.ask(serve);
      expect(titlesIn([answer, app.blog.seen])).toEqual(Array(way.reads).fill('public'));
    },
  );
});

it('a GraphQL query that a route runs reads the point of that route', async () => {
  const { graphql } = createRequire(import.meta.url)('graphql');
  @Controller()
  class RenderingController {
    constructor(private readonly host: GraphQLSchemaHost) {}

    @Get('rendered')
    @Stage('live')
    render() {
      return graphql({ schema: this.host.schema, source: '{ unmarked { title } }', contextValue: {} });
    }
  }
  const app = await serve({ ...graphqlSetup('Apollo'), controllers: [RenderingController] });
  expect(titlesIn(await text(app, 'rendered'))).toEqual(['public']);
});

describe.each(DRIVERS)('on %s', (driver) => {
  it.each(['draft', 'live'] as const)(
    "each root field keeps its own point, under requestStage: '%s'",
    async (requestStage) => {
      const app = await serve(graphqlSetup(driver, { requestStage }));
      const answers = await Promise.all(
        [1, 2, 3].map(() => ask(app, `{ one: live ${FIELDS} draft ${FIELDS} two: live ${FIELDS} }`)),
      );
      for (const { one, draft, two } of answers) {
        expect(titlesIn([one, two])).toEqual(Array(12).fill('public'));
        expect(titlesIn(draft)).toEqual(Array(6).fill('DRAFT'));
      }
    },
  );
});
