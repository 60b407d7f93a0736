import { Injectable, type OnApplicationBootstrap } from '@nestjs/common';
import { AuthorContext, BatchService, ReleaseService, ScheduleService } from 'nestjs-snapshots';
import type { ObjectLiteral } from 'typeorm';
import { EDITORS } from '../editing/demo-sign-in.js';
import { ContentService } from './content.service.js';
import type { Kind } from './entities.js';
import { CLIFF_DETAILS, CLIFF_DETAILS_EDITED } from './seed-texts.js';

const WEEK_MS = 7 * 86_400_000;

interface Submission {
  locale?: string;
  message?: string;
}

/** At the first start, plays a team's work: two releases, a translation, a scheduled batch and a review that waits. */
@Injectable()
export class Seeder implements OnApplicationBootstrap {
  constructor(
    private readonly content: ContentService,
    private readonly releases: ReleaseService,
    private readonly batches: BatchService,
    private readonly schedules: ScheduleService,
    private readonly authors: AuthorContext,
  ) {}

  async onApplicationBootstrap(): Promise<void> {
    const { content, authors } = this;
    if ((await this.releases.latest()) || (await content.pages()).length > 0) return;

    const { home, welcome, views, gallery, walks, cliffs } = await authors.run(EDITORS.writer, async () => {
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
      await this.publish('The first pages', [home, walks]);
      await this.release('1.0.0', 'The first site');
      return { home, welcome, views, gallery, walks, cliffs };
    });

    await authors.run(EDITORS.editor, async () => {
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
      await this.publish('Summer', [home]);
      await this.release('1.1.0', 'The summer site');
      const text = 'Two hours, and steep near the top. The path is open all year.';
      await authors.run(
        EDITORS.editor,
        () => content.update('blocks', cliffs.id, { text, details: CLIFF_DETAILS_EDITED }),
        {
          context: { reason: 'The path has been repaired' },
        },
      );
    });

    await authors.run(EDITORS.writer, async () => {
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
      await this.publish('German home page', [home], { locale: 'de' });
      const autumn = await this.approved('Autumn', [festival, walks]);
      const at = new Date(Date.now() + WEEK_MS);
      await authors.run(EDITORS.editor, () => this.schedules.publishBatch(autumn, { at }));
    });

    await authors.run(EDITORS.writer, async () => {
      const ferries = await content.create('pages', { title: 'Ferry times', slug: 'ferries' });
      const crossing = await this.add('blocks', ferries, {
        heading: 'To the island',
        text: 'Boats leave at 9:00, 13:00 and 17:00. Buy your ticket on board.',
      });
      await this.publish('Summer timetable', [ferries]);
      await content.update('blocks', crossing.id, {
        text: 'Boats leave at 10:00 and 15:00 in winter. Buy your ticket on board.',
      });
      await this.add('blocks', ferries, { heading: 'Bicycles', text: 'Bicycles travel free.' });
      await this.submit('Winter timetable', [ferries], {
        message: 'The ferry company has confirmed these times.',
      });
    });
  }

  private add(kind: Kind, owner: ObjectLiteral, fields: Record<string, string>): Promise<ObjectLiteral> {
    return this.content.create(kind, { ...fields, owner: owner.id });
  }

  /** Asks for a review of the pages as they are now, and gives the batch's id. */
  private async submit(
    name: string,
    pages: ObjectLiteral[],
    { locale, message }: Submission = {},
  ): Promise<string> {
    const { id } = await this.batches.create({ name });
    for (const page of pages) await this.batches.add(id, page, { locale });
    await this.batches.submit(id, { message });
    return id;
  }

  private async approved(name: string, pages: ObjectLiteral[], submission?: Submission): Promise<string> {
    const id = await this.submit(name, pages, submission);
    await this.authors.run(EDITORS.chief, () => this.batches.approve(id));
    return id;
  }

  private async publish(name: string, pages: ObjectLiteral[], submission?: Submission): Promise<void> {
    const id = await this.approved(name, pages, submission);
    await this.authors.run(EDITORS.editor, () => this.batches.publish(id));
  }

  private async release(number: string, message: string): Promise<void> {
    await this.authors.run(EDITORS.editor, async () => {
      await this.releases.create({ number, message });
      await this.releases.release(number);
    });
  }
}
