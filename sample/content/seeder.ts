import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthorContext, PublishingService, ReleaseService } from 'nestjs-snapshots';
import type { ObjectLiteral } from 'typeorm';
import { EDITORS } from '../editing/demo-sign-in.js';
import { ContentService } from './content.service.js';
import type { Kind } from './entities.js';

/** At the first start, plays two editors' work: two releases, and some changes that are still pending. */
@Injectable()
export class Seeder implements OnApplicationBootstrap {
  constructor(
    private readonly content: ContentService,
    private readonly publishing: PublishingService,
    private readonly releases: ReleaseService,
    private readonly authors: AuthorContext,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { content, publishing, authors } = this;
    if ((await this.releases.latest()) || (await content.pages()).length > 0) return;

    const { home, welcome, views, gallery, walks, cliffs } = await authors.run(EDITORS.a, async () => {
      const home = await content.create('pages', { title: 'Harbour Town', slug: 'home' });
      const welcome = await this.add('blocks', home, {
        heading: 'Welcome',
        text: 'A small town by the sea, with one ferry a day.',
      });
      const views = await this.add('blocks', home, { heading: 'Views', text: 'Seen from the pier.' });
      const gallery = await this.add('galleries', views, { name: 'The waterfront' });
      await this.add('images', gallery, { caption: 'The harbour', colour: '#4f86a8' });
      await this.add('images', gallery, { caption: 'The lighthouse', colour: '#c9794a' });
      const walks = await content.create('pages', { title: 'Walks', slug: 'walks' });
      const cliffs = await this.add('blocks', walks, {
        heading: 'The cliff path',
        text: 'Two hours, and steep in places. The path is closed in winter.',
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
      const news = await this.add('blocks', home, { heading: 'News', text: 'The museum is open again.' });
      await content.reorder(home.id, [welcome.id, news.id, views.id]);
      await publishing.publish(home);
      await this.release('1.1.0', 'The summer site');
      const text = 'Two hours, and steep near the top. The path is open all year.';
      await authors.run(EDITORS.b, () => content.update('blocks', cliffs.id, { text }), {
        context: { reason: 'The path has been repaired' },
      });
    });

    await authors.run(EDITORS.a, async () => {
      await this.add('blocks', walks, { heading: 'The river walk', text: 'An easy hour along the bank.' });
      const festival = await content.create('pages', { title: 'Autumn festival', slug: 'festival' });
      await this.add('blocks', festival, {
        heading: 'Programme',
        text: 'Boat races, then music on the quay.',
      });
    });
  }

  private add(kind: Kind, owner: ObjectLiteral, fields: Record<string, string>): Promise<ObjectLiteral> {
    return this.content.create(kind, { ...fields, owner: owner.id });
  }

  private async release(number: string, message: string): Promise<void> {
    await this.releases.create({ number, message });
    await this.releases.release(number);
  }
}
