import { Versioned } from 'nestjs-snapshots';
import { Entity, PrimaryColumn } from 'typeorm';
import { beforeAll, expect, it } from 'vitest';
import { expectRefusal } from '../support/observations.js';
import { addBlock, draftPage, publishedPage, shareApplication } from '../support/scenes.js';
import { Image, Page, SITE } from '../support/site.js';

@Entity()
@Versioned()
class Bulletin {
  @PrimaryColumn('text') region: string;
  @PrimaryColumn('timestamptz') issuedAt: Date;
}

const app = shareApplication({
  entities: [...SITE, Bulletin],
  typeorm: { extra: { options: '-c TimeZone=Asia/Tokyo' } },
});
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

it("works on a composite key that holds a time, whatever the session's zone", async () => {
  const issuedAt = new Date('2030-01-02T03:04:05.600Z');
  const [north] = await app.manager.save(
    ['north', 'south'].map((region) => app.manager.create(Bulletin, { region, issuedAt })),
  );
  await app.publishing.publish(north);
  const regions = (state) =>
    app.manager
      .createQueryBuilder(Bulletin, 'b')
      .where(app.publishing.condition(Bulletin, 'b', state))
      .getMany();
  expect([await regions('published'), await regions('draft')]).toMatchObject([
    [{ region: 'north' }],
    [{ region: 'south' }],
  ]);
});

it('refuses a state that it does not know', () =>
  expectRefusal(() => inState('deleted'), 'INVALID_ARGUMENT', 'published, draft, modified or live'));

it('refuses a call with no alias', () =>
  expectRefusal(() => app.publishing.condition(Page, undefined, 'live'), 'INVALID_ARGUMENT', 'alias'));
