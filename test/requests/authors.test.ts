import { ref } from 'nestjs-snapshots';
import { describe, expect, it } from 'vitest';
import { logged } from '../support/observations.js';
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
const options = { author: (context) => ({ type: 'Transport', id: context.getType() }) };

async function lastWrite(app: Served, write: () => Promise<unknown>) {
  await app.blog.write('before');
  await write();
  const [{ data, author }] = (await app.history.revisions(ref(Post, 2))).items;
  return { title: data.title, author: author?.id };
}

describe('the author of a request is on its writes', () => {
  it.each(ADAPTERS)('on %s', async (adapter) => {
    const app = await serve({ options, adapter: adapterOf(adapter), controllers: [UnmarkedController] });
    const write = () => text(app, 'unmarked/write', { method: 'POST' });
    expect(await lastWrite(app, write)).toEqual({ title: 'by http', author: 'http' });
  });

  it.each(DRIVERS)('on %s', async (driver) => {
    const app = await serve(graphqlSetup(driver, options));
    const write = () => ask(app, 'mutation { write }');
    expect(await lastWrite(app, write)).toEqual({ title: 'by graphql', author: 'graphql' });
  });

  it.each(SOCKETS)('on %s', async (kind) => {
    const app = await serve(gatewaySetup(kind, UnmarkedGateway, options));
    expect(await lastWrite(app, () => askGateway(kind, app, 'write'))).toEqual({
      title: 'by ws',
      author: 'ws',
    });
  });

  it('in a hybrid microservice', async () => {
    const app = await serve(hybridSetup(UnmarkedService, options));
    expect(await lastWrite(app, () => askService(app, 'write'))).toEqual({ title: 'by rpc', author: 'rpc' });
  });
});

it('warns of an author function that knows only HTTP, and still handles the message', async () => {
  const author = (context) => ({ type: 'User', id: context.switchToHttp().getRequest().user.id });
  const app = await serve(hybridSetup(UnmarkedService, { author }));
  const warnings = logged('warn');
  expect(await lastWrite(app, () => askService(app, 'write'))).toEqual({
    title: 'by rpc',
    author: undefined,
  });
  expect(warnings).toEqual([expect.stringContaining('context.getType()')]);
});
