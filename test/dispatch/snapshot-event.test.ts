import { BadRequestException, Controller, Param, Post } from '@nestjs/common';
import { ref, SnapshotEvent } from 'nestjs-snapshots';
import request from 'supertest';
import { DataSource } from 'typeorm';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Application, startApplication } from '../support/application.js';
import { countRows, expectRefusal, itemsOf } from '../support/observations.js';
import { Image, seedPage } from '../support/site.js';

@Controller()
class ImageController {
  constructor(private readonly dataSource: DataSource) {}

  @Post('edit/:id')
  @SnapshotEvent('formSubmitted.save')
  async edit(@Param('id') id: number) {
    const image = await this.dataSource.manager.findOneByOrFail(Image, { id });
    return this.dataSource.manager.save(Object.assign(image, { caption: 'Edited' }));
  }

  @Post('import')
  @SnapshotEvent('bulkImport.finished')
  import() {
    return this.dataSource.manager.save(Image, [{ caption: 'One' }, { caption: 'Two' }]);
  }

  @Post('delete/:id')
  @SnapshotEvent('formSubmitted.delete', (_, context) => ({
    record: ref(Image, context.switchToHttp().getRequest().params.id),
    message: 'Gone',
  }))
  async delete(@Param('id') id: number) {
    await this.dataSource.manager.delete(Image, id);
  }

  @Post('fail')
  @SnapshotEvent('formSubmitted.save')
  fail() {
    throw new BadRequestException('Invalid form');
  }

  @Post('nothing')
  @SnapshotEvent('formSubmitted.save')
  nothing() {}
}

let app: Application;
beforeAll(async () => {
  app = await startApplication({ controllers: [ImageController] });
  await app.nest.listen(0, '127.0.0.1');
});
afterAll(() => app.close());

const post = (path: string) => request(app.nest.getHttpServer()).post(path);
const lastOf = async (record) => (await app.history.snapshots(record)).items[0];

it("puts a route's edit of an image into its page's history before it answers", async () => {
  const { page, image } = await seedPage(app);
  await post(`/edit/${image.id}`).expect(201, { id: image.id, caption: 'Edited' });

  const snapshot = await lastOf(page);
  expect(snapshot).toMatchObject({ event: 'formSubmitted.save', origin: { type: 'Image', id: image.id } });
  expect(itemsOf(snapshot)).toEqual([
    'Block Home block',
    'Gallery Home gallery',
    'Image Edited MODIFIED',
    'Page Home',
  ]);
});

it('takes a returned array for the records', async () => {
  const { body } = await post('/import').expect(201);
  expect(itemsOf(await lastOf(ref(Image, body[0].id)))).toEqual(['Image One CREATED', 'Image Two CREATED']);
});

it('takes the payload from a function, where the method returns no record', async () => {
  const { page, image } = await seedPage(app, 'Delete');
  await post(`/delete/${image.id}`).expect(201);
  expect(await lastOf(page)).toMatchObject({ message: 'Gone', origin: { id: image.id } });
});

it('writes nothing if the method throws, and says so if it returns nothing', async () => {
  const before = await countRows(app, 'snapshots.snapshot');
  expect((await post('/fail').expect(400)).body.message).toBe('Invalid form');
  expect((await post('/nothing').expect(400)).body).toMatchObject({ statusCode: 400, code: 'NO_RECORD' });
  expect(await countRows(app, 'snapshots.snapshot')).toBe(before);
});

it('refuses a name that is no event, as the class is defined', () =>
  expectRefusal(() => SnapshotEvent('save'), 'INVALID_ARGUMENT', 'Name it family.action'));
