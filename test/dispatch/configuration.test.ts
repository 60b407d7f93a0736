import { Inject, Injectable, Module, type OnModuleInit } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { TypeOrmModule } from '@nestjs/typeorm';
import {
  DeleteHandler,
  Dispatcher,
  type EventContext,
  type LinkCount,
  SaveHandler,
  SnapshotHandler,
  SnapshotMessages,
  SnapshotsModule,
} from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type Application, boot, moduleDatabase } from '../support/application.js';
import { expectRefusal } from '../support/observations.js';
import { Image, seedPage, SITE } from '../support/site.js';

/** A provider of the application that no module exports. */
@Injectable()
class Wording {
  readonly prefix = 'Custom';
}

@Injectable()
class MyHandler extends SnapshotHandler {
  constructor(private readonly wording: Wording) {
    super();
  }

  protected createSnapshot({ record, action }: EventContext) {
    return this.snapshotService.createSnapshot(record, {
      message: `${this.wording.prefix} ${this.getMessage(action)}`,
    });
  }
}

@Injectable()
class MySaveHandler extends SaveHandler {
  @Inject(Wording) private readonly wording: Wording;

  protected override getMessage(): string {
    return `${this.wording.prefix} save`;
  }
}

const REPLACEMENT = { provide: SaveHandler, useClass: MySaveHandler };

/** The messages of the snapshots that an event gives for a new record. */
async function messagesOf(
  { manager, dispatcher }: Pick<Application, 'manager' | 'dispatcher'>,
  event: string,
  more = {},
) {
  const record = await manager.save(Image, { caption: 'New' });
  return (await dispatcher.trigger(event, { record, ...more })).map(({ message }) => message);
}

describe('handler entries', () => {
  it("add a handler that injects the application's providers, and merge over the built-in ones", async () => {
    const app = await boot({
      providers: [Wording],
      options: {
        handlers: {
          myForm: { on: { 'formSubmitted.myForm': true }, handler: MyHandler },
          save: { on: { 'formSubmitted.doSave': false, 'api.save': true } },
          delete: false,
        },
        messages: { myForm: 'form' },
      },
    });

    expect(await messagesOf(app, 'formSubmitted.myForm')).toEqual(['Custom form']);
    expect(await messagesOf(app, 'formSubmitted.save')).toEqual(['Saved']);
    expect(await messagesOf(app, 'api.save')).toEqual(['Saved']);
    expect(await messagesOf(app, 'formSubmitted.doSave')).toEqual([]);
    expect(await messagesOf(app, 'formSubmitted.delete')).toEqual([]);
  });

  it('are switched on and off by each later layer', async () => {
    const app = await boot({
      options: {
        handlers: { save: { on: { 'formSubmitted.doSave': false } } },
        messages: { doSave: 'Root' },
      },
      imports: [
        SnapshotsModule.forFeature({
          handlers: { save: { on: { 'formSubmitted.doSave': true } } },
          messages: { doSave: 'One' },
        }),
        SnapshotsModule.forFeature({
          handlers: { save: { on: { 'formSubmitted.save': false } } },
          messages: { doSave: 'Two' },
        }),
      ],
    });
    expect([
      await messagesOf(app, 'formSubmitted.doSave'),
      await messagesOf(app, 'formSubmitted.save'),
    ]).toEqual([['Two'], []]);
  });

  it('refuse a misspelt key', async () => {
    const options = { handlers: { sav: { on: { 'formSubmitted.save': false } } } };
    await expectRefusal(() => boot({ options }), 'INVALID_OPTIONS', 'handlers.sav has no handler');
  });

  it('name a dependency that nobody provides', async () => {
    const options = { handlers: { mine: { handler: MyHandler } } };
    await expectRefusal(
      () => boot({ options }),
      'INVALID_OPTIONS',
      'MyHandler injects Wording, which no module provides',
    );
  });

  it("are in force while the application's modules start", async () => {
    @Injectable()
    class Seeder implements OnModuleInit {
      messages: string[];
      constructor(
        private readonly dispatcher: Dispatcher,
        private readonly dataSource: DataSource,
      ) {}
      async onModuleInit() {
        this.messages = await messagesOf(
          { manager: this.dataSource.manager, dispatcher: this.dispatcher },
          'formSubmitted.save',
        );
      }
    }
    expect((await boot({ providers: [Seeder] })).nest.get(Seeder).messages).toEqual(['Saved']);
  });
});

describe('a built-in handler is replaced', () => {
  it.each([
    ['in forRoot', { options: { providers: [REPLACEMENT] } }],
    ['in forFeature', { imports: [SnapshotsModule.forFeature({ providers: [REPLACEMENT] })] }],
    ['by the handler of its entry', { options: { handlers: { save: { handler: MySaveHandler } } } }],
  ])('%s', async (_, setup) => {
    const app = await boot({ ...setup, providers: [Wording] });
    expect(await messagesOf(app, 'graphqlMutation.update')).toEqual(['Custom save']);

    app.dispatcher.removeListenerByClass('graphqlMutation.update', SaveHandler);
    expect(await messagesOf(app, 'graphqlMutation.update')).toEqual([]);
  });

  it('by overrideProvider', async () => {
    class Terse extends SaveHandler {
      protected override getMessage = () => 'Ok';
    }
    const app = await boot({ override: (builder) => builder.overrideProvider(SaveHandler).useClass(Terse) });
    expect(await messagesOf(app, 'formSubmitted.save')).toEqual(['Ok']);
  });

  it('only by a handler', async () => {
    const options = { providers: [{ provide: SaveHandler, useValue: {} }] };
    await expectRefusal(
      () => boot({ options }),
      'INVALID_OPTIONS',
      'What is provided as SaveHandler is not a handler',
    );
  });
});

describe('a loader', () => {
  it('runs once, after the configuration, and may inject handlers and providers', async () => {
    const seen: string[] = [];
    @Injectable()
    class Loader {
      constructor(
        private readonly wording: Wording,
        private readonly save: SaveHandler,
        private readonly mine: MyHandler,
      ) {}
      async addToDispatcher(dispatcher: Dispatcher) {
        seen.push(`${this.wording.prefix} ${'feature.save' in dispatcher.listeners()}`);
        dispatcher.removeListenerByClass('formSubmitted.delete', DeleteHandler);
        dispatcher.removeListener('formSubmitted.save', this.save);
        dispatcher.addListener('loaded.save', this.save).addListener('loaded.archive', this.mine);
      }
    }
    const app = await boot({
      providers: [Wording],
      options: { loaders: [Loader], providers: [REPLACEMENT] },
      imports: [
        SnapshotsModule.forFeature({
          loaders: [Loader],
          providers: [Loader, MyHandler],
          handlers: { save: { on: { 'feature.save': true } } },
        }),
      ],
    });

    expect(seen).toEqual(['Custom true']);
    expect(await messagesOf(app, 'formSubmitted.delete')).toEqual([]);
    expect(await messagesOf(app, 'formSubmitted.save')).toEqual([]);
    expect(await messagesOf(app, 'loaded.save')).toEqual(['Custom save']);
    expect(await messagesOf(app, 'loaded.archive')).toEqual(['Custom Archived']);
  });
});

describe('messages', () => {
  it("are text, '' for no text or null for no snapshot, and an event may bring its own", async () => {
    const app = await boot({ options: { messages: { save: 'Stored', doSave: '', archive: null } } });
    expect(await messagesOf(app, 'formSubmitted.save')).toEqual(['Stored']);
    expect(await messagesOf(app, 'formSubmitted.doSave')).toEqual(['']);
    expect(await messagesOf(app, 'formSubmitted.archive')).toEqual([]);
    expect(await messagesOf(app, 'formSubmitted.save', { message: 'Own' })).toEqual(['Own']);
    expect(await messagesOf(app, 'formSubmitted.save', { message: null })).toEqual([]);
  });

  it('come from a provider that can be replaced', async () => {
    class German extends SnapshotMessages {
      override forAction = (action: string) => (action === 'save' ? 'Gespeichert' : super.forAction(action));
      override forLinks = ([{ count }]: LinkCount[]) => `${count} Bild entfernt`;
    }
    const app = await boot({ options: { providers: [{ provide: SnapshotMessages, useClass: German }] } });
    const { gallery } = await seedPage(app);
    const save = async () =>
      (await app.dispatcher.trigger('formSubmitted.save', { record: gallery }))[0].message;

    expect(await save()).toBe('Gespeichert');
    await app.manager.save(Object.assign(gallery, { images: [] }));
    expect(await save()).toBe('1 Bild entfernt');
    expect(await messagesOf(app, 'formSubmitted.doSave')).toEqual(['Saved']);
  });
});

it('takes its options from forRootAsync, and works without an event emitter', async () => {
  @Module({ providers: [Wording], exports: [Wording] })
  class WordingModule {}
  const module = await Test.createTestingModule({
    imports: [
      TypeOrmModule.forRoot({
        type: 'postgres',
        url: await moduleDatabase(),
        entities: SITE,
        synchronize: true,
      }),
      SnapshotsModule.forRootAsync({
        imports: [WordingModule],
        inject: [Wording],
        useFactory: async ({ prefix }: Wording) => ({ messages: { save: prefix } }),
      }),
    ],
  }).compile();
  onTestFinished(() => module.close());
  await module.init();

  const app = { manager: module.get(DataSource).manager, dispatcher: module.get(Dispatcher) };
  expect(await messagesOf(app, 'formSubmitted.save')).toEqual(['Custom']);
});

it('joins the transaction that currentManager returns', async () => {
  let open;
  const app = await boot({ options: { currentManager: () => open } });
  const messages = await app.manager.transaction((manager) =>
    messagesOf({ manager: (open = manager), dispatcher: app.dispatcher }, 'formSubmitted.save'),
  );
  expect(messages).toEqual(['Saved']);
});

it('refuses a misspelt option of forFeature and forRootAsync', async () => {
  await expectRefusal(
    () => SnapshotsModule.forFeature({ loader: [] } as never),
    'INVALID_OPTIONS',
    'no option "loader"',
  );
  await expectRefusal(
    () => SnapshotsModule.forRootAsync({ factory() {} } as never),
    'INVALID_OPTIONS',
    'no option "factory"',
  );
});
