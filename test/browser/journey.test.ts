import { Body, Controller, Get, Header, Param, Post } from '@nestjs/common';
import { EventEmitter2 } from '@nestjs/event-emitter';
import { ref } from 'nestjs-snapshots';
import { DataSource } from 'typeorm';
import { expect, it } from 'vitest';
import { ADAPTERS, bootAdmin, link as linkImage, publishedPage } from '../admin/support/admin.js';
import { Image } from '../support/site.js';
import { button, confirm, link, region, see, seeStatus, useBrowser } from './support/browser.js';

/** The application's own form. */
@Controller('images/:id')
class ImageForm {
  constructor(
    private readonly dataSource: DataSource,
    private readonly events: EventEmitter2,
  ) {}

  @Get()
  @Header('Content-Type', 'text/html')
  show() {
    return '<form method="post"><label>Caption <input name="caption"></label><button>Save</button></form>';
  }

  @Post()
  async save(@Param('id') id: string, @Body('caption') caption: string) {
    await this.dataSource.manager.update(Image, id, { caption });
    await this.events.emitAsync('formSubmitted.save', { record: ref(Image, id) });
    return 'Saved';
  }
}

const open = useBrowser();

it.each(ADAPTERS)(
  'edits an image, sees its page modified, reads the diff, publishes, rolls back and browses a release, on %s',
  async (adapter) => {
    const app = await bootAdmin(adapter, {
      controllers: [ImageForm],
      base: '/cms/history',
      prepare: (nest) => nest.setGlobalPrefix('cms'),
    });
    const { image } = await publishedPage(app, 'Home');
    const about = await publishedPage(app, 'About');
    await linkImage(app, about.gallery, image);
    await app.publishing.publish(about.page);
    await publishedPage(app, 'Contact');
    const caption = async (point) =>
      (await app.stages.run(point, () => app.manager.findOneBy(Image, { id: image.id }))).caption;

    const tab = await open(`${app.origin}/cms/images/${image.id}`);
    await tab.getByLabel('Caption').fill('Home harbour');
    await button(tab, 'Save').click();
    await see(tab, 'Saved');

    await tab.goto(app.address);
    await link(tab, 'Home').waitFor();
    expect(await tab.locator('.rows .badge').allTextContents()).toEqual([
      'Published',
      'Modified',
      'Modified',
    ]);
    await link(tab, 'Home').click();
    await seeStatus(tab, 'Modified');
    const pending = region(tab, 'Pending changes');
    expect([await pending.locator('del').textContent(), await pending.locator('ins').textContent()]).toEqual([
      'image',
      'harbour',
    ]);
    expect(await pending.locator('.named bdi').allTextContents()).toEqual([
      'Home',
      'Home block',
      'Home gallery',
      'Home harbour',
    ]);
    await see(region(tab, 'Timeline'), /Editor A · \d+ \w+ \d{4}/);

    await button(tab, 'Publish').click();
    await see(region(tab, 'What will change'), 'Home harbour');
    await see(region(tab, 'Other content that this touches'), /^About$/);
    expect(await caption('live')).toBe('Home image');
    await confirm(tab, 'Publish');
    await seeStatus(tab, 'Published');
    expect(await caption('live')).toBe('Home harbour');

    await link(tab, 'Releases').click();
    await button(tab, 'New release').click();
    await tab.getByLabel('Number').fill('1.0.0');
    await confirm(tab, 'Create release');
    await tab.getByRole('heading', { name: 'Release 1.0.0' }).waitFor();
    const release = tab.url();

    await link(tab.getByRole('navigation', { name: 'Sections' }), 'Page').click();
    await link(tab, 'Home').click();
    await button(region(tab, 'Timeline'), 'Roll back').last().click();
    await see(region(tab, 'What will change'), 'Home image');
    await confirm(tab, 'Roll back');
    await seeStatus(tab, 'Modified');
    await see(region(tab, 'Timeline'), 'Rolled back');
    expect([await caption('draft'), await caption('live')]).toEqual(['Home image', 'Home harbour']);

    await tab.goto(release);
    await link(tab, 'Home').click();
    await tab.getByRole('cell', { name: 'Home harbour' }).waitFor();
    await link(tab, 'Compare with draft').click();
    await tab.getByRole('columnheader', { name: 'Release 1.0.0' }).waitFor();
    expect(await tab.locator('ins').allTextContents()).toEqual(['image']);
  },
);
