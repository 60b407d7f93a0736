import { beforeAll, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { addBlock, draftPage, publishedPage, shareApplication } from '../support/scenes.js';
import { Image, Page } from '../support/site.js';

const app = shareApplication();
const inState = (state, alias = 'page') =>
  app.manager
    .createQueryBuilder(Page, alias)
    .where(app.publishing.condition(Page, alias, state))
    .orderBy(`${alias}.id`);

beforeAll(async () => {
  for (let round = 0; round < 2; round++) {
    await publishedPage(app);
    await app.manager.update(Image, (await publishedPage(app)).image.id, { caption: 'edited' });
    await addBlock(app, (await draftPage(app)).page, 'second');
  }
});

it.each([
  ['published', [1, 4]],
  ['modified', [2, 5]],
  ['draft', [3, 6]],
  ['live', [1, 2, 4, 5]],
])('keeps the pages that are %s', async (state, ids) => {
  expect((await inState(state).getMany()).map(({ id }) => id)).toEqual(ids);
});

it("works with the application's own parameters, joins, paging and count", async () => {
  const [pages, count] = await inState('draft', 'myPage')
    .andWhere('myPage.title = :title', { title: 'page' })
    .leftJoinAndSelect('myPage.blocks', 'block')
    .skip(1)
    .take(1)
    .getManyAndCount();
  expect([pages.map(({ id, blocks }) => [id, blocks.length]), count]).toEqual([[[6, 2]], 2]);
});

it('refuses a state that it does not know', () =>
  expectRefusal(() => inState('deleted'), 'INVALID_ARGUMENT', 'published, draft, modified or live'));
