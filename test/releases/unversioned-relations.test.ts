import { Column, Entity, JoinTable, ManyToMany, ManyToOne, PrimaryGeneratedColumn } from 'typeorm';
import { expect, it } from 'vitest';
import { boot } from '../support/application.js';
import { Page, seedPage, SITE } from '../support/site.js';

@Entity()
class Menu {
  @PrimaryGeneratedColumn() id: number;
  @Column('text') name: string;
  @ManyToOne(() => Page) home: Page;
  @ManyToMany(() => Page) @JoinTable() pages: Page[];
}

it('resolves the relations and junctions of an unversioned entity at the active point', async () => {
  const app = await boot({ entities: [...SITE, Menu] });
  const [one, two, unpublished] = [
    await seedPage(app, 'One'),
    await seedPage(app, 'Two'),
    await seedPage(app, 'Hidden'),
  ].map(({ page }) => page);
  for (const page of [one, two]) await app.publishing.publish(page);
  const { id } = await app.manager.save(Menu, { name: 'Old', home: one, pages: [one, unpublished] });
  await app.releases.create({ number: '1.0.0' });
  await app.releases.create({ number: '1.0.1', copy: true });
  await app.manager.update(Page, one.id, { title: 'Edited' });
  await app.publishing.publish(one);
  await app.manager.save(Menu, { id, name: 'New', pages: [two, unpublished] });

  for (const relationLoadStrategy of ['join', 'query'] as const) {
    const menuAt = async (point) => {
      const { name, home, pages } = await app.stages.run(point, () =>
        app.manager.findOne(Menu, {
          where: { id },
          relations: { home: true, pages: true },
          relationLoadStrategy,
        }),
      );
      return [name, home.title, pages.map(({ title }) => title).sort()];
    };
    expect(await menuAt({ release: '1.0.0' })).toEqual(['New', 'One', ['One']]);
    expect(await menuAt({ release: '1.0.1' })).toEqual(['New', 'One', ['One']]);
    expect(await menuAt('live')).toEqual(['New', 'Edited', ['Two']]);
    expect(await menuAt('draft')).toEqual(['New', 'Edited', ['Hidden', 'Two']]);
  }
  expect((await app.releases.compare('1.0.0', 'live')).items.filter(({ owner }) => owner)).toMatchObject([
    { action: 'REMOVED', title: 'Edited', owner: { type: 'Menu', id } },
    { action: 'ADDED', title: 'Two', owner: { type: 'Menu', id } },
  ]);
});
