import { Scheduler, ScheduleService } from 'nestjs-snapshots';
import type { AdminQuestion, OptionalAction } from 'nestjs-snapshots/admin';
import { expect } from 'vitest';
import { seedPage } from '../../support/site.js';
import { type AdminSetup, at, bootAdmin, type ManualScheduler, SCHEDULING } from './admin.js';

export const WRITER = { type: 'User', id: 'writer', name: 'Writer' };
export const CHIEF = { type: 'User', id: 'chief', name: 'Chief editor' };
export const FUTURE = '2100-01-31T09:00:00.000Z';

const ACTIONS: OptionalAction[] = [
  'publishPart',
  'publishVersion',
  'batch',
  'sharePreview',
  'hotfix',
  'submit',
  'approve',
  'override',
];

/** A site with review on. The writer may only view and submit, and the chief editor all that `rule` allows. */
export async function desk({ admin, options }: AdminSetup = {}) {
  const rule = { allows: (_question: AdminQuestion) => true };
  const userOf = ({ headers }) => (headers['x-user'] === 'writer' ? WRITER : CHIEF);
  const authorize = (question: AdminQuestion) =>
    userOf(question.request) === WRITER
      ? ['view', 'submit'].includes(question.action)
      : rule.allows(question);
  const app = await bootAdmin('Express', {
    admin: { authorize, actions: ACTIONS, ...admin },
    options: {
      ...SCHEDULING,
      review: {},
      author: (context) => userOf(context.switchToHttp().getRequest()),
      ...options,
    },
  });

  const as = (user: string) => ({
    get: (path: string) => app.call('get', path, undefined, { 'x-user': user }),
    post: (path: string, body: object, etag?: string) =>
      app.post(path, body, { 'x-user': user, 'if-match': etag }),
  });
  const writer = as('writer');

  async function published(title: string) {
    const seeded = await seedPage(app, title);
    await app.publishing.publish(seeded.page, { override: 'The start' });
    return seeded;
  }

  return {
    app: { ...app, schedules: app.nest.get(ScheduleService) },
    rule,
    writer,
    chief: as('chief'),
    published,
    /** A live page whose block Editor B has changed to "Edited". */
    async edited(title: string) {
      const seeded = await published(title);
      await app.edit(seeded.block, { text: 'Edited' });
      return seeded;
    },
    /** Gives the id of the review. */
    async ask(record: { id: unknown }, message?: string): Promise<string> {
      const { body } = await writer.post(`record/reviews?${at(record)}`, { message });
      expect(body).toEqual({ batch: expect.any(String) });
      return body.batch;
    },
    async runNow(schedule: string) {
      await app.sql('UPDATE snapshots.schedule SET run_at = now() WHERE id = $1', [schedule]);
      await app.nest.get<ManualScheduler>(Scheduler).run(schedule);
    },
  };
}
