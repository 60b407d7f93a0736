import type { Author, Snapshot, Status } from 'nestjs-snapshots';
import type { Block, Gallery, Kind, Page } from '../content/entities.js';
import { type Html, html } from '../site/html.js';
import { may } from './rights.js';

const badge = ({ state, unpublishedAt }: Status): Html =>
  html`<span class="badge ${state}">${unpublishedAt ? 'unpublished' : state}</span>`;

const field = (name: string, value = ''): Html =>
  html`<label>${name} <input name="${name}" value="${value}" required /></label>`;

// A browser drops the line break that follows <textarea>, so the text's own first one survives.
const textField = (name: string, label: string, value: string): Html =>
  html`<textarea name="${name}" aria-label="${label}" placeholder="${label}">${`\n${value}`}</textarea>`;

const languageField = (current: string | null): Html =>
  html`<select name="language" aria-label="Language">
    ${Object.entries({ '': 'Both languages', en: 'English', de: 'German' }).map(
      ([code, name]) =>
        html`<option value="${code}" ${code === (current ?? '') && 'selected'}>${name}</option>`,
    )}
  </select>`;

export function editorNav(editor: Author | null): Html {
  return html`<a href="/edit">Pages</a> <a href="/history">History</a> <a href="/history#/reviews">Reviews</a>
    <a href="/">Public site</a> <a class="end" href="/sign-in">${editor?.name} (demo sign-in)</a>`;
}

export function listView(pages: Page[], statuses: Status[]): Html {
  const rows = pages.map(
    ({ id, title }, index) =>
      html`<li><a href="/edit/pages/${id}">${title}</a> ${badge(statuses[index])}</li>`,
  );
  return html`<ul class="rows">
      ${rows}
    </ul>
    <form method="post" action="/edit/pages">
      ${field('title')} ${field('slug')} <button>Add page</button>
    </form>`;
}

export function pageForms(
  page: Page,
  statusOf: (record: object) => Status,
  snapshots: Snapshot[],
  user: Author | null,
): Html {
  const base = `/edit/pages/${page.id}`;
  const status = statusOf(page);

  const edit = (kind: Kind, record: { id: number }, fields: Html): Html =>
    html`<form method="post" action="${base}/${kind}/${record.id}">
      ${fields} <button name="action" value="save">Save</button>
      ${kind !== 'pages' && html`<button name="action" value="delete" formnovalidate>Delete</button>`}
      <input type="hidden" name="etag" value="${statusOf(record).etag}" /> ${badge(statusOf(record))}
    </form>`;

  const add = (kind: Kind, owner: { id: number }, name: string, label: string): Html =>
    html`<form method="post" action="${base}/${kind}">
      ${field(name)} <button name="owner" value="${owner.id}">${label}</button>
    </form>`;

  const galleryForms = (gallery: Gallery): Html =>
    html`<fieldset>
      <legend>Gallery</legend>
      ${edit('galleries', gallery, field('name', gallery.name))}
      ${gallery.images.map((image) => edit('images', image, html`${field('caption', image.caption)} <input type="color" name="colour" value="${image.colour}" aria-label="Colour" />`))}
      ${add('images', gallery, 'caption', 'Add image')}
    </fieldset>`;

  const blockForms = (block: Block, index: number): Html => {
    const raised = page.blocks
      .map(({ id }) => id)
      .toSpliced(index, 1)
      .toSpliced(index - 1, 0, block.id);
    return html`<fieldset>
      <legend>Block ${index + 1}</legend>
      ${edit('blocks', block, html`${field('heading', block.heading)} ${languageField(block.language)} ${textField('text', 'Text', block.text)} ${textField('details', 'Details, in Markdown', block.details)}`)}
      ${block.gallery ? galleryForms(block.gallery) : add('galleries', block, 'name', 'Add gallery')}
      ${index > 0 && html`<form method="post" action="${base}/order"><button name="order" value="${raised.join()}">Move up</button></form>`}
    </fieldset>`;
  };

  const snapshotRow = ({ id, message, origin, author }: Snapshot): Html =>
    html`<li>
      <span>${message} <small>${origin && `${origin.title} · `}${author?.name}</small></span>
      <a href="${base}/preview/${id}">Preview</a>
      <button form="actions" formaction="${base}/rollback/${id}">Roll back</button>
    </li>`;

  return html`<form method="post" id="actions">
      <input type="hidden" name="etag" value="${status.etag}" />
      ${may(user, 'publish') && html`<button class="main" formaction="${base}/publish">Publish</button>`}
      ${may(user, 'override') && html`<input name="override" aria-label="Reason, if it is not approved" placeholder="Reason, if not approved" />`}
      ${status.state === 'modified' && html`<button formaction="${base}/rollback/live">Discard changes</button>`}
      <button formaction="${base}/checkpoint">Make a checkpoint</button>
      <a href="/history#/records/Page/${page.id}">Review and history</a>
      <a href="${base}/preview/draft">Preview the draft</a>
    </form>
    ${edit('pages', page, html`${field('title', page.title)} ${field('slug', page.slug)}`)}
    ${page.blocks.map(blockForms)} ${add('blocks', page, 'heading', 'Add block')}
    <h2>Latest snapshots</h2>
    <ul class="rows">
      ${snapshots.map(snapshotRow)}
    </ul>`;
}
