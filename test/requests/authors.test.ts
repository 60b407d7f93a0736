import { ExternalContextCreator } from '@nestjs/core';
import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { heard } from '../support/scenes.js';
import { Post, type Served, shareBlog } from './support/blog.js';
import { ask, DRIVERS, graphqlSetup } from './support/graphql.js';
import { ADAPTERS, adapterOf, text, UnmarkedController } from './support/http.js';
import {
  askGateway,
  askService,
  gatewaySetup,
  hybridSetup,
  SOCKETS,
  UnmarkedGateway,
  UnmarkedService,
} from './support/messages.js';

const serve = shareBlog();
const options = {
  author: (context) => ({ type: 'Transport', id: context.getType() }),
  context: async (context) => ({ over: context.getType() }),
  autoSnapshots: true,
};

async function lastWrite(app: Served, write: () => Promise<unknown>) {
  await app.blog.write('before');
  await write();
  const [{ data, author }] = (await app.history.revisions(ref(Post, 2))).items;
  return { title: data.title, author: author?.id };
}

async function expectContextAndSnapshot(app: Served, over: string) {
  const lastEntry = async () => (await app.history.log({ limit: 1 })).items[0];
  await expect.poll(lastEntry).toMatchObject({ context: { over }, snapshot: { event: 'request.finished' } });
}

describe('the author and the context of a request are on its writes, which get a snapshot', () => {
  it.each(ADAPTERS)('on %s', async (adapter) => {
    const app = await serve({ options, adapter: adapterOf(adapter), controllers: [UnmarkedController] });
    const write = () => text(app, 'unmarked/write', { method: 'POST' });
    expect(await lastWrite(app, write)).toEqual({ title: 'by http', author: 'http' });
    await expectContextAndSnapshot(app, 'http');
  });

  it.each(DRIVERS)('on %s', async (driver) => {
    const app = await serve(graphqlSetup(driver, options));
    const write = () => ask(app, 'mutation { write }');
    expect(await lastWrite(app, write)).toEqual({ title: 'by graphql', author: 'graphql' });
    await expectContextAndSnapshot(app, 'graphql');
  });

  it.each(SOCKETS)('on %s', async (kind) => {
    const app = await serve(gatewaySetup(kind, UnmarkedGateway, options));
    expect(await lastWrite(app, () => askGateway(kind, app, 'write'))).toEqual({
      title: 'by ws',
      author: 'ws',
    });
    await expectContextAndSnapshot(app, 'ws');
  });

  it('in a hybrid microservice', async () => {
    const app = await serve(hybridSetup(UnmarkedService, options));
    expect(await lastWrite(app, () => askService(app, 'write'))).toEqual({ title: 'by rpc', author: 'rpc' });
    await expectContextAndSnapshot(app, 'rpc');
  });
});

it('gives one snapshot to a mutation with several fields', async () => {
  const app = await serve(graphqlSetup('Apollo', options));
  const created = heard(app, 'snapshot.created');
  let count = 0;
  app.blog.write = (title) => app.manager.insert(Post, { id: 100 + ++count, title }).then(() => title);
  await ask(app, 'mutation { one: write two: write }');
  await expect.poll(() => created.map(({ snapshot }) => snapshot.itemCount)).toEqual([2]);
});

describe('an author function that knows only HTTP', () => {
  const author = (context) => {
    const { user } = context.switchToHttp().getRequest();
    return user && { type: 'User', id: user.id };
  };

  it("takes no author from a message's own data", async () => {
    const app = await serve(hybridSetup(UnmarkedService, { author }));
    const write = () => askService(app, 'write', { user: { id: 'forged' } });
    expect(await lastWrite(app, write)).toEqual({ title: 'by rpc', author: undefined });
  });

  it("takes none from a message of another package's transport", async () => {
    const app = await serve({ options: { author } });
    const write = () => app.blog.write('by a queue');
    const handle = app.nest
      .get(ExternalContextCreator)
      .create(app.blog, write, 'write', undefined, undefined, undefined, undefined, undefined, 'queue');
    for (const message of [{ user: { id: 'forged' } }, null]) {
      expect(await lastWrite(app, () => handle(message))).toEqual({ title: 'by a queue', author: undefined });
    }
  });

  it('finds the user of a GraphQL request', async () => {
    const prepare = (nest) => nest.use((request, _, next) => ((request.user = { id: '7' }), next()));
    const app = await serve({ ...graphqlSetup('Apollo', { author }), prepare });
    expect(await lastWrite(app, () => ask(app, 'mutation { write }'))).toEqual({
      title: 'by graphql',
      author: '7',
    });
  });

  it('fails the message if it throws', async () => {
    const failing = (context) => ({ type: 'User', id: context.switchToHttp().getRequest().user.id });
    const app = await serve(hybridSetup(UnmarkedService, { author: failing }));
    const write = () => expect(askService(app, 'write')).rejects.toMatchObject({ status: 'error' });
    expect(await lastWrite(app, write)).toMatchObject({ title: 'before' });
  });
});
