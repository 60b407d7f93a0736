import { Controller, Injectable } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { Injector } from '@nestjs/core/injector/injector.js';
import { InstanceWrapper } from '@nestjs/core/injector/instance-wrapper.js';
import { RouterExplorer } from '@nestjs/core/router/router-explorer.js';
import { GraphQLSchemaHost } from '@nestjs/graphql';
import { MessagePattern } from '@nestjs/microservices';
import { Stage, StageService } from 'nestjs-snapshots';
import { Subject } from 'rxjs';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { Blog, shareBlog } from './support/blog.js';
import { graphqlSetup } from './support/graphql.js';
import { adapterOf } from './support/http.js';
import { hybridSetup, UnmarkedService } from './support/messages.js';

const serve = shareBlog();

/** Changes a property until the running test ends. */
function replace(holder: object, name: string, value: unknown) {
  const before = Object.getOwnPropertyDescriptor(holder, name);
  Object.defineProperty(holder, name, { value, configurable: true, writable: true });
  onTestFinished(() => void Object.defineProperty(holder, name, before));
}

describe('a hook that no longer fits stops the boot', () => {
  const expectMisfit = (setup: object, part: string) =>
    expectRefusal(
      () => serve(setup),
      'INVALID_OPTIONS',
      new RegExp(`does not know this version of .*${part}`),
    );

  it.each([
    ['applyVersionFilter', RouterExplorer.prototype],
    ['createRequestScopedHandler', RouterExplorer.prototype],
    ['loadPerContext', Injector.prototype],
    ['_innerSubscribe', Subject.prototype],
  ])('without %s', (name, holder) => {
    replace(holder, name, undefined);
    return expectMisfit({}, name);
  });

  it('if Nest does not say when it has created the data source', () => {
    const { getInstanceByContextId } = InstanceWrapper.prototype;
    replace(InstanceWrapper.prototype, 'getInstanceByContextId', function (...given) {
      const host = getInstanceByContextId.apply(this, given);
      const isForTheHook = this.token === DataSource && new Error().stack.includes('when-created');
      return isForTheHook ? { instance: host.instance } : host;
    });
    return expectMisfit({}, 'injector');
  });

  it('if Nest does not say when Fastify is there', () => {
    replace(HttpAdapterHost.prototype, 'init$', undefined);
    return expectMisfit({ adapter: adapterOf('Fastify') }, 'HttpAdapterHost');
  });

  it("if Express's middleware cannot be reached", () => {
    const prepare = (nest) => (nest.getHttpAdapter().getInstance = () => ({}));
    return expectMisfit({ prepare }, 'express');
  });

  it('if the GraphQL schema cannot be found', () => {
    replace(GraphQLSchemaHost, 'name', 'Renamed');
    return expectMisfit(graphqlSetup('Apollo'), 'graphql');
  });

  it('if gateways have another mark', () => {
    @Injectable()
    class Gateway {}
    Reflect.defineMetadata('websockets:gateway', true, Gateway);
    return expectMisfit({ providers: [Gateway] }, 'websockets');
  });
});

it('keeps the stage of a message that is handled while the application shuts down', async () => {
  @Controller()
  @Stage('live')
  class LiveService extends UnmarkedService {
    constructor(
      blog: Blog,
      private readonly stages: StageService,
    ) {
      super(blog);
    }

    @MessagePattern('point')
    point() {
      return this.stages.active();
    }
  }
  const app = await serve(hybridSetup(LiveService));
  // A broker's client may deliver a message after any of the shutdown hooks.
  const deliver = (app.nest as any).getMicroservices()[0].serverInstance.getHandlerByPattern('point');
  await app.close();
  expect(await deliver({}, {})).toBe('live');
});
