import { type CanActivate, type ExecutionContext, Injectable } from '@nestjs/common';
import { Owns, Versioned } from 'nestjs-snapshots';
import { Column, Entity, EntityManager, ManyToOne, OneToMany, PrimaryColumn } from 'typeorm';
import { afterAll, beforeAll } from 'vitest';
import { type Application, boot, type Setup, startApplication } from '../../support/application.js';
import { createDatabase, type TestDatabase } from '../../support/database.js';

@Entity()
@Versioned()
export class Post {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @Owns() @OneToMany(() => Note, (note) => note.post, { lazy: true }) notes: Promise<Note[]>;
}

@Entity()
@Versioned()
export class Note {
  @PrimaryColumn('integer') id: number;
  @Column('text') title: string;
  @ManyToOne(() => Post, (post) => post.notes, { lazy: true }) post: Promise<Post>;
}

/** What the application's code does, on whichever transport. */
@Injectable()
export class Blog {
  /** What was read by code that cannot answer the client, such as a guard. */
  readonly seen: string[] = [];

  constructor(readonly manager: EntityManager) {}

  post() {
    return this.manager.findOneBy(Post, { id: 1 });
  }

  async title() {
    return (await this.post()).title;
  }

  async look() {
    this.seen.push(await this.title());
  }

  async write(title: string) {
    await this.manager.update(Post, 2, { title });
    return title;
  }
}

@Injectable()
export class LookingGuard implements CanActivate {
  constructor(private readonly blog: Blog) {}

  async canActivate(_: ExecutionContext) {
    await this.blog.look();
    return true;
  }
}

export type Served = Application & { origin: string; blog: Blog };
export type Serve = (setup: Setup) => Promise<Served>;

/**
 * A database for the tests of a file, in which post 1 and its note are "public" on live and "DRAFT" in the draft.
 * Returns the function that starts an application over it, on loopback, until the running test ends.
 */
export function shareBlog(): Serve {
  let database: TestDatabase;
  beforeAll(async () => {
    database = await createDatabase();
    const app = await startApplication({ url: database.url, entities: [Post, Note] });
    await app.stages.writeLive(() =>
      app.sql(
        `INSERT INTO post VALUES (1, 'public'), (2, 'other'); INSERT INTO note VALUES (1, 'public', 1)`,
      ),
    );
    await app.sql(`UPDATE post SET title = 'DRAFT' WHERE id = 1; UPDATE note SET title = 'DRAFT'`);
    await app.close();
  });
  afterAll(() => database?.drop());

  return async ({ providers = [], ...setup }) => {
    const app = await boot({
      ...setup,
      url: database.url,
      entities: [Post, Note],
      typeorm: { synchronize: false },
      providers: [Blog, ...providers],
    });
    await app.nest.listen(0, '127.0.0.1');
    return { ...app, origin: await app.nest.getUrl(), blog: app.nest.get(Blog) };
  };
}

/** One way into an application, and how many titles are read on it, in the answer and in `Blog.seen` together. */
export interface Way {
  name: string;
  reads: number;
  ask(serve: Serve): Promise<{ app: Served; answer: unknown }>;
}

export function way(
  name: string,
  reads: number,
  setup: () => Setup,
  ask: (app: Served) => Promise<unknown>,
): Way {
  return {
    name,
    reads,
    async ask(serve) {
      const app = await serve(setup());
      return { app, answer: await ask(app) };
    },
  };
}
