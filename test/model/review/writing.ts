import { PruneService } from 'nestjs-snapshots';
import { mark } from '../../support/scenes.js';
import { Block, ENTITIES } from './entities.js';
import type { Story } from './story.js';

const LOCALES = [null, 'en', 'de', null];

const blocksOf = (s: Story, page: unknown) =>
  Object.keys(s.draft)
    .filter((name) => s.draft[name].pageId === page)
    .sort((one, other) => Number(s.draft[one].position) - Number(s.draft[other].position));

const idOf = (name: string) => Number(name.split(' ')[1]);

/** The actions that change only the draft. */
export const WRITING = {
  /** Creates a record, or edits it. A new block goes to the top of a page. */
  async edit(s: Story, by: string, name: string, field: string) {
    const [type, id] = [name.split(' ')[0], idOf(name)];
    const { manager } = s.app;
    if (name in s.draft)
      return s.offLive(by, () => manager.update(ENTITIES[type], id, { [field]: s.newText(by) }));
    if (type === 'Block') return WRITING.place(s, by, id, id % 2, 0);
    return s.offLive(by, () =>
      manager.insert(ENTITIES[type], { id, title: s.newText(by), text: s.newText(by) }),
    );
  },

  /** Puts a block at a place in a page, and numbers the page's blocks again. */
  async place(s: Story, by: string, id: number, pageId: number, place: number) {
    if (!(`Page ${pageId}` in s.draft)) return;
    const ids = blocksOf(s, pageId)
      .map(idOf)
      .filter((other) => other !== id);
    ids.splice(place, 0, id);

    await s.offLive(by, () =>
      s.app.manager.transaction(async (manager) => {
        if (!(`Block ${id}` in s.draft)) {
          const texts = { title: s.newText(by), text: s.newText(by) };
          await manager.insert(Block, {
            id,
            ...texts,
            locale: LOCALES[id],
            pageId,
            position: ids.indexOf(id),
          });
        }
        for (const [position, one] of ids.entries()) await manager.update(Block, one, { pageId, position });
      }),
    );
  },

  async attach(s: Story, by: string, block: number, image: number) {
    const imageId = `Image ${image}` in s.draft ? image : null;
    await s.offLive(by, () => s.app.manager.update(Block, block, { imageId }));
  },

  async link(s: Story, by: string, pageId: number, imageId: number) {
    if (!(`Page ${pageId}` in s.draft && `Image ${imageId}` in s.draft)) return;
    const write = `Link ${pageId} ${imageId}` in s.draft ? 'delete' : 'insert';
    await s.offLive<unknown>(by, () => s.app.manager[write]('link', { pageId, imageId }));
  },

  remove: (s: Story, by: string, name: string) =>
    s.offLive(by, () => s.app.manager.delete(ENTITIES[name.split(' ')[0]], idOf(name))),

  restore: (s: Story, by: string, name: string) => s.offLive(by, () => s.app.history.restore(s.ref(name))),

  revert: (s: Story, by: string, name: string) =>
    s.offLive(by, () => s.app.publishing.revertToLive(s.ref(name))),

  async mark(s: Story) {
    s.marks.push(await mark(s.app));
  },

  rollback: (s: Story, by: string, name: string, age: number) =>
    s.offLive(by, () => s.app.history.rollback(s.ref(name), s.markOf(age))),

  undoAuthor: (s: Story, by: string, author: string) =>
    s.offLive(by, () => s.app.history.undo({ author }, { skipConflicts: true })),

  prune: (s: Story, includePending: boolean) =>
    s.offLive('seed', () => s.app.nest.get(PruneService).prune({ keepLast: 1, includePending })),
};
