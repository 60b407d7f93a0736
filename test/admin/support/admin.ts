import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Scheduler } from 'nestjs-snapshots';
import { SnapshotsAdminModule, type SnapshotsAdminOptions } from 'nestjs-snapshots/admin';
import { expect, onTestFinished } from 'vitest';
import { type Setup, startApplication } from '../../support/application.js';
import { type Image, seedPage } from '../../support/site.js';
import { departures, operationOf } from './conformance.js';

export const ADAPTERS = ['Express', 'Fastify'] as const;
export const EDITOR_A = { type: 'User', id: 'a', name: 'Editor A' };
export const EDITOR_B = { type: 'User', id: 'b', name: 'Editor B' };

/** A schedule comes due only when a test calls `run`. */
export class ManualScheduler extends Scheduler {
  run: (id: string) => Promise<void>;

  async start(run: ManualScheduler['run']) {
    this.run = run;
  }
  async add() {}
  async remove() {}
  async stop() {}
}

export const SCHEDULING = {
  scheduling: true,
  providers: [{ provide: Scheduler, useClass: ManualScheduler }],
};

export interface AdminSetup extends Setup {
  /** With null, the test imports the module itself. */
  admin?: Partial<SnapshotsAdminOptions> | null;
  /** Where the page is expected. */
  base?: string;
}

export type Admin = Awaited<ReturnType<typeof startAdmin>>;

/** An application with the history page, listening on loopback. Requests are made by Editor A. */
export async function startAdmin(adapter: (typeof ADAPTERS)[number], setup: AdminSetup = {}) {
  const { admin = {}, base = '/history', imports = [], options } = setup;
  const app = await startApplication({
    ...setup,
    adapter: adapter === 'Fastify' ? new FastifyAdapter({ forceCloseConnections: true }) : undefined,
    options: { author: () => EDITOR_A, ...options },
    imports: [
      ...imports,
      ...(admin ? [SnapshotsAdminModule.forRoot({ authorize: () => true, ...admin })] : []),
    ],
  });
  await app.nest.listen(0, '127.0.0.1');
  const origin: string = await app.nest.getUrl();
  const address = origin + base;
  const description = await fetch(`${address}/api/openapi.json`).then((response) =>
    response.ok ? response.json() : null,
  );

  /** Each answer is also checked against the OpenAPI description, where the user may read that. */
  async function call(method: string, path: string, body?: unknown, given: Record<string, string> = {}) {
    const headers = {
      'x-requested-with': 'test',
      ...(body !== undefined && { 'content-type': 'application/json' }),
      ...given,
    };
    const response = await fetch(`${address}/api/${path}`, {
      method: method.toUpperCase(),
      headers: Object.entries(headers).filter(([, value]) => value !== undefined),
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    const answer = await response.json();
    if (description && (response.ok || answer.code)) {
      const { content } = operationOf(description, method, path).responses[response.ok ? 200 : 'default'];
      expect(departures(answer, content['application/json'].schema, description)).toEqual([]);
    }
    return { status: response.status, body: answer, etag: response.headers.get('etag') };
  }

  return {
    ...app,
    origin,
    address,
    description,
    call,
    /** The body of a request that must succeed. */
    async get(path: string) {
      const { status, body } = await call('get', path);
      expect({ status, body }).toMatchObject({ status: 200 });
      return body;
    },
    post: (path: string, body?: unknown, headers?: Record<string, string>) =>
      call('post', path, body, headers),
    /** Changes a record as a form would, by Editor B. */
    edit: <Entity extends { id: unknown }>(record: Entity, values: Partial<Entity>) =>
      app.authors.run(EDITOR_B, async () => {
        await app.manager.update(record.constructor, record.id as never, values as never);
        await app.events.emitAsync('formSubmitted.save', { record });
      }),
  };
}

export async function bootAdmin(...given: Parameters<typeof startAdmin>): Promise<Admin> {
  const app = await startAdmin(...given);
  onTestFinished(() => app.close());
  return app;
}

/** The query that names a record. */
export function at(record: { id: unknown }): string {
  return `type=${record.constructor.name}&id=${record.id}`;
}

export async function publishedPage(app: Admin, title: string) {
  const seeded = await seedPage(app, title);
  const { snapshot } = await app.authors.run(EDITOR_A, () => app.publishing.publish(seeded.page));
  return { ...seeded, first: snapshot.id };
}

export function link(app: Admin, gallery: { id: number }, image: Image): Promise<void> {
  return app.manager.createQueryBuilder().relation(gallery.constructor, 'images').of(gallery).add(image);
}

export const titles = (items: { title: string }[]) => items.map(({ title }) => title);
