import { ApolloDriver } from '@nestjs/apollo';
import {
  type CanActivate,
  Controller,
  type ExecutionContext,
  type INestMicroservice,
  Param,
  Post,
  UseGuards,
} from '@nestjs/common';
import { Args, GraphQLModule, Int, Mutation, Query, Resolver } from '@nestjs/graphql';
import { ClientProxyFactory, MessagePattern, Transport } from '@nestjs/microservices';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import { ref, SnapshotEvent, SnapshotsModule } from 'nestjs-snapshots';
import { firstValueFrom } from 'rxjs';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { type Application, boot, startApplication, statementsOf } from '../support/application.js';
import { asAnotherProgram, expectRefusal } from '../support/observations.js';
import { Image, SITE } from '../support/site.js';

/** What a guard writes the user to: the request, or a microservice's message. */
function carrierOf(context: ExecutionContext) {
  return context.getType<string>() === 'graphql' ? context.getArgByIndex(2).req : context.getArgByIndex(0);
}

class SignIn implements CanActivate {
  async canActivate(context: ExecutionContext) {
    const carrier = carrierOf(context);
    carrier.user = carrier.headers.editor && { type: 'User', id: carrier.headers.editor };
    return true;
  }
}

const options = { author: async (context: ExecutionContext) => carrierOf(context).user };

@Controller()
@UseGuards(SignIn)
class ImageController {
  constructor(private readonly dataSource: DataSource) {}

  @Post('images/:id')
  @SnapshotEvent('formSubmitted.save')
  overHttp(@Param('id') id: string) {
    return this.dataSource.manager.save(Image, { id: Number(id), caption: 'Edited' });
  }

  @MessagePattern('edit')
  @SnapshotEvent('formSubmitted.save')
  overTcp({ id }) {
    return this.dataSource.manager.save(Image, { id, caption: 'Edited' });
  }
}

@Resolver()
@UseGuards(SignIn)
class ImageResolver {
  constructor(private readonly dataSource: DataSource) {}

  @Query(() => Int)
  count() {
    return this.dataSource.manager.count(Image);
  }

  @Mutation(() => Int)
  @SnapshotEvent('graphqlMutation.update', (id: number) => ({ record: ref(Image, id) }))
  async edit(@Args('id', { type: () => Int }) id: number) {
    await this.dataSource.manager.update(Image, id, { caption: 'Edited' });
    return id;
  }
}

const newImage = async (app: Application): Promise<number> =>
  (await app.manager.save(Image, { caption: 'a' })).id;

/** The ids of the authors of an image's last revision and last snapshot. */
async function authorsOf({ history }: Application, id: number) {
  const lists = [await history.revisions(ref(Image, id)), await history.snapshots(ref(Image, id))];
  return lists.map(({ items }) => items[0]?.author?.id ?? null);
}

async function listen({ nest }: Application): Promise<string> {
  await nest.listen(0, '127.0.0.1');
  return nest.getUrl();
}

describe('the author option', () => {
  it.each([
    ['Express', () => undefined],
    ['Fastify', () => new FastifyAdapter()],
  ])(
    'gives each of 20 requests on a pool of two its own author, and a job none, on %s',
    async (_, adapter) => {
      const app = await boot({
        options,
        controllers: [ImageController],
        adapter: adapter(),
        typeorm: { poolSize: 2 },
      });
      const base = await listen(app);
      const [job, anonymous, ...ids] = await Promise.all(Array.from({ length: 22 }, () => newImage(app)));
      const post = async (id: number, headers = {}) =>
        expect(await (await fetch(`${base}/images/${id}`, { method: 'POST', headers })).json()).toEqual({
          id,
          caption: 'Edited',
        });
      await Promise.all([
        ...ids.map((id) => post(id, { editor: `editor-${id}` })),
        post(anonymous),
        app.manager.update(Image, job, { caption: 'Edited' }),
      ]);

      for (const id of ids) expect(await authorsOf(app, id)).toEqual([`editor-${id}`, `editor-${id}`]);
      for (const id of [job, anonymous]) expect(await authorsOf(app, id)).toEqual([null, null]);
    },
  );

  it('serves GraphQL', async () => {
    const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true })];
    const app = await boot({ options, imports, providers: [ImageResolver] });
    const id = await newImage(app);
    const response = await fetch(`${await listen(app)}/graphql`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', editor: 'a' },
      body: JSON.stringify({ query: `mutation { edit(id: ${id}) }` }),
    });

    expect(await response.json()).toEqual({ data: { edit: id } });
    expect(await authorsOf(app, id)).toEqual(['a', 'a']);
  });

  const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } } as const;

  async function editThrough(service: INestMicroservice, app: Application) {
    await service.listen();
    const { port } = service.unwrap<any>().address();
    const client = ClientProxyFactory.create({ ...TCP, options: { ...TCP.options, port } });
    onTestFinished(() => client.close());
    const id = await newImage(app);
    await firstValueFrom(client.send('edit', { id, headers: { editor: 'a' } }));
    return authorsOf(app, id);
  }

  it('serves a microservice', async () => {
    const app = await boot();
    const module = await Test.createTestingModule({
      imports: [
        TypeOrmModule.forRoot({ type: 'postgres', url: app.url, entities: SITE }),
        SnapshotsModule.forRoot(options),
      ],
      controllers: [ImageController],
    }).compile();
    const service = module.createNestMicroservice({ ...TCP, logger: false });
    onTestFinished(() => service.close());

    expect(await editThrough(service, app)).toEqual(['a', 'a']);
  });

  it("serves a microservice that inherits an HTTP application's config", async () => {
    let service: INestMicroservice;
    const prepare = (nest) => void (service = nest.connectMicroservice(TCP, { inheritAppConfig: true }));
    const app = await boot({ options, controllers: [ImageController], prepare });

    expect(await editThrough(service, app)).toEqual(['a', 'a']);
  });
});

describe('AuthorContext', () => {
  let app: Application;
  beforeAll(async () => void (app = await startApplication({ typeorm: { poolSize: 1 } })));
  afterAll(() => app.close());

  const editor = (id: string) => ({ type: 'User', id });
  const authors = async (id: number) =>
    (await app.history.revisions(ref(Image, id))).items.reverse().map(({ author }) => author);

  it('names the author of each statement, in one transaction too', async () => {
    const id = await newImage(app);
    await app.manager.transaction((manager) =>
      app.authors.run(editor('a'), async () => {
        await manager.update(Image, id, { caption: 'b' });
        await app.authors.run(editor('b'), () =>
          manager.query(`UPDATE image SET caption = 'c' WHERE id = $1`, [id]),
        );
        await app.authors.run(null, () => manager.update(Image, id, { caption: 'd' }));
        expect(app.authors.current()).toEqual(editor('a'));
      }),
    );
    await app.manager.update(Image, id, { caption: 'e' });

    expect(await authors(id)).toEqual([null, editor('a'), editor('b'), null, null]);
  });

  it('stores a name as text, and nothing but type, id and name', async () => {
    const name = `O'Name */ /* $1 :id \\ "é" 😀`;
    const user = { type: 'User', id: 7, name, passwordHash: 'x' };
    const id = await app.authors.run(user as never, () => newImage(app));
    expect(await authors(id)).toEqual([{ type: 'User', id: '7', name }]);
  });

  it('adds no statement to a write, and leaves a read as it is', async () => {
    const id = await newImage(app);
    const work = (caption: string) => async () => {
      await app.manager.update(Image, id, { caption });
      await app.manager.findOneBy(Image, { id });
    };
    const without = await statementsOf(app, work('b'));
    const named = await statementsOf(app, () => app.authors.run(editor('a'), work('c')));
    expect(named).toHaveLength(2);
    expect(named[1]).toBe(without[1]);
  });

  it('lets another program name its author in a setting', async () => {
    const id = await newImage(app);
    await asAnotherProgram(app.url, (client) =>
      client.query(`BEGIN; SET LOCAL nestjs_snapshots.author = '{"type": "Job", "id": "import"}';
        UPDATE image SET caption = 'b' WHERE id = ${id}; COMMIT; UPDATE image SET caption = 'c' WHERE id = ${id}`),
    );
    expect(await authors(id)).toEqual([null, { type: 'Job', id: 'import' }, null]);
  });

  it.each([['Editor A'], [{ id: '7' }], [{ type: 'User' }]])('refuses %j as an author', (author) =>
    expectRefusal(
      () => app.authors.run(author as never, () => {}),
      'INVALID_ARGUMENT',
      'needs a type and an id',
    ),
  );
});
