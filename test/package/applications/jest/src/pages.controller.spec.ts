import { Test } from '@nestjs/testing';
import { HistoryService, StageService } from 'nestjs-snapshots';
import * as testing from 'nestjs-snapshots/testing';
import { DataSource } from 'typeorm';
import { PagesController } from './app.module';
import { WithHistoryPageModule } from './with-history-page.module';

it('keeps an edit off live', async () => {
  const module = await Test.createTestingModule({ imports: [WithHistoryPageModule] }).compile();
  const app = await module.createNestApplication().init();
  try {
    const pages = app.get(PagesController);
    const page = await pages.create('Home', 'First words');
    await pages.publish(page.id);
    await pages.edit(page.blocks[0].id, 'Second thoughts');

    expect((await pages.timeline(page.id)).status.state).toBe('modified');
    expect((await app.get(HistoryService).getAtSnapshot(page, 'live'))?.blocks[0].text).toBe('First words');
    // Routing raw SQL needs the parser, which is WebAssembly.
    const read = () => app.get(DataSource).query('select text from block');
    expect(await app.get(StageService).run('live', read)).toEqual([{ text: 'First words' }]);
  } finally {
    await app.close();
  }
}, 120_000);

it('loads the testing entry point', () => {
  expect(Object.keys(testing)).not.toEqual([]);
});
