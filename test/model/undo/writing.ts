import type { Story } from './story.js';

/** The application's own writes to the draft. */
export const WRITING = {
  create(s: Story, by, type, n, other) {
    const own = {
      Folder: { slug: s.slug(n), parentId: s.idIfThere('Folder', other) },
      Card: { folderId: s.idIfThere('Folder', other) ?? s.id(0), labelId: s.idIfThere('Label', n) },
    };
    const name = s.name(type, n);
    return name in s.sites.draft || s.write(by, name, { title: 'a', text: 'a', ...own[type] });
  },
  edit: (s: Story, by, type, n, field, value) => s.set(by, s.name(type, n), { [field]: value }),
  editBoth: (s: Story, by, type, n) =>
    s.set(by, s.name(type, n), { title: s.newValue(), text: s.newValue() }),
  rename: (s: Story, by, n, slug) => s.set(by, s.name('Folder', n), { slug: s.slug(slug) }),
  nest: (s: Story, by, n, other) =>
    s.set(by, s.name('Folder', n), { parentId: s.idIfThere('Folder', other) }),
  move: (s: Story, by, n, folder) => s.set(by, s.name('Card', n), { folderId: s.id(folder) }),
  label: (s: Story, by, n, label) => s.set(by, s.name('Card', n), { labelId: s.idIfThere('Label', label) }),
  link(s: Story, by, folder, label) {
    const name = `Link ${s.id(folder)} ${s.id(label)}`;
    const row = { folderId: s.id(folder), labelId: s.id(label) };
    return s.write(by, name, name in s.sites.draft ? undefined : row);
  },
  remove: (s: Story, by, type, n) => s.write(by, s.name(type, n)),
};
