import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import {
  AuthorContext,
  BatchService,
  PublishingService,
  ReleaseService,
  ScheduleService,
} from 'nestjs-snapshots';
import type { ObjectLiteral } from 'typeorm';
import { EDITORS } from '../editing/demo-sign-in.js';
import { ContentService } from './content.service.js';
import type { Kind } from './entities.js';
import { CLIFF_DETAILS, CLIFF_DETAILS_EDITED } from './seed-texts.js';

const WEEK_MS = 7 * 86_400_000;

/** At the first start, plays two editors' work: two releases, a translation, pending changes and a scheduled batch. */
@Injectable()
export class Seeder implements OnApplicationBootstrap {
  constructor(
    private readonly content: ContentService,
    private readonly publishing: PublishingService,
    private readonly releases: ReleaseService,
    private readonly batches: BatchService,
    private readonly schedules: ScheduleService,
    private readonly authors: AuthorContext,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { content, publishing, authors } = this;
    if ((await this.releases.latest()) || (await content.pages()).length > 0) return;

    const { home, welcome, views, gallery, walks, cliffs } = await authors.run(EDITORS.a, async () => {
      const home = await content.create('pages', { title: 'Harbour Town', slug: 'home' });
      const welcome = await this.add('blocks', home, {
        language: 'en',
        heading: 'Welcome',
        text: 'A small town by the sea, with one ferry a day.',
      });
      const views = await this.add('blocks', home, { heading: 'Views', text: 'Seen from the pier.' });
      const gallery = await this.add('galleries', views, { name: 'The waterfront' });
      await this.add('images', gallery, { caption: 'The harbour', colour: '#4f86a8' });
      await this.add('images', gallery, { caption: 'The lighthouse', colour: '#c9794a' });
      const walks = await content.create('pages', { title: 'Walks', slug: 'walks' });
      const cliffs = await this.add('blocks', walks, {
        language: 'en',
        heading: 'The cliff path',
        text: 'Two hours, and steep in places. The path is closed in winter.',
        details: CLIFF_DETAILS,
      });
      await publishing.publish(home);
      await publishing.publish(walks);
      await this.release('1.0.0', 'The first site');
      return { home, welcome, views, gallery, walks, cliffs };
    });

    await authors.run(EDITORS.b, async () => {
      await content.update('blocks', welcome.id, {
        text: 'A busy town by the sea, with three ferries a day and a market on Saturdays.',
      });
      await this.add('images', gallery, { caption: 'The salt marsh', colour: '#5d9470' });
      const news = await this.add('blocks', home, {
        language: 'en',
        heading: 'News',
        text: 'The museum is open again.',
      });
      await content.reorder(home.id, [welcome.id, news.id, views.id]);
      await publishing.publish(home);
      await this.release('1.1.0', 'The summer site');
      const text = 'Two hours, and steep near the top. The path is open all year.';
      await authors.run(
        EDITORS.b,
        () => content.update('blocks', cliffs.id, { text, details: CLIFF_DETAILS_EDITED }),
        {
          context: { reason: 'The path has been repaired' },
        },
      );
    });

    await authors.run(EDITORS.a, async () => {
      await this.add('blocks', walks, {
        language: 'en',
        heading: 'The river walk',
        text: 'An easy hour along the bank.',
      });
      const festival = await content.create('pages', { title: 'Autumn festival', slug: 'festival' });
      await this.add('blocks', festival, {
        language: 'en',
        heading: 'Programme',
        text: 'Boat races, then music on the quay.',
      });
      await this.add('blocks', festival, {
        language: 'de',
        heading: 'Programm',
        text: 'Bootsrennen, dann Musik am Kai.',
      });
      await this.add('blocks', home, {
        language: 'de',
        heading: 'Willkommen',
        text: 'Eine Stadt am Meer, mit einem Markt am Samstag.',
      });
      await publishing.publish(home, { locale: 'de' });
      await this.schedule('Autumn', [festival, walks]);
    });
  }

  private add(kind: Kind, owner: ObjectLiteral, fields: Record<string, string>): Promise<ObjectLiteral> {
    return this.content.create(kind, { ...fields, owner: owner.id });
  }

  private async schedule(name: string, pages: ObjectLiteral[]): Promise<void> {
    const { id } = await this.batches.create({ name });
    for (const page of pages) await this.batches.add(id, page);
    await this.schedules.publishBatch(id, { at: new Date(Date.now() + WEEK_MS) });
  }

  private async release(number: string, message: string): Promise<void> {
    await this.releases.create({ number, message });
    await this.releases.release(number);
  }
}
