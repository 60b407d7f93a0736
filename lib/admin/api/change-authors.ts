import type { Author, Change, DiffNode } from '../../index.js';
import { restorableColumns } from '../../content/content-model.js';
import type { Call } from '../http/operation.js';
import type * as Shapes from './shapes.js';

type Signed = Pick<Shapes.Given<typeof Shapes.Change>, 'author' | 'isOwn' | 'fields'>;
type Field = NonNullable<Signed['fields']>[number];

/** Whether the user who asks is this author, or the person that this author has worked for. */
export function isOwn(author: Author | null | undefined, { services }: Call): boolean {
  const asker = services.authors.current();
  const isAsker = (one?: Author | null): boolean => !!one && one.type === asker?.type && one.id === asker.id;
  return isAsker(author) || isAsker(author?.onBehalfOf);
}

/** From the nodes of a diff with authors: who made each change of a publish, and for an edit, each of its fields. */
export function signer(nodes: DiffNode[], call: Call): (change: Change) => Signed {
  const { addresses } = call.services;
  const byName = new Map(nodes.map((node) => [addresses.nameOf(node), node]));
  const links = nodes.flatMap(({ links }) => links);
  const linkAuthors = new Map<string, (Author | null | undefined)[]>();
  for (const { target, author } of links) {
    const name = addresses.nameOf(target);
    linkAuthors.set(name, [...(linkAuthors.get(name) ?? []), author]);
  }

  return (change) => {
    const name = addresses.nameOf(change);
    const node = byName.get(name);
    if (change.action === 'MODIFIED') return node ? { fields: fieldsOf(node, call) } : {};

    const ofLinks =
      change.action === 'ADDED' || change.action === 'REMOVED' ? linkAuthors.get(name) : undefined;
    const ofFields = node?.change === 'added' ? node.fields.map(({ author }) => author) : [];
    const authors = ofLinks ?? (node ? [node.author, ...ofFields] : []);
    if (authors.length === 0) return {};
    // It goes live as a whole, so it is the user's own only if nobody else has had a hand in it.
    const other = authors.findIndex((author) => !isOwn(author, call));
    return { author: authors[Math.max(other, 0)] ?? null, isOwn: other < 0 };
  };
}

function fieldsOf(node: DiffNode, call: Call): Field[] {
  const table = call.services.addresses.table(node.type);
  const columns = table.metadata ? restorableColumns(table) : [];
  const signed = (author: Author | null = null): Pick<Field, 'author' | 'isOwn'> => ({
    author,
    isOwn: isOwn(author, call),
  });

  const fields = node.fields.flatMap(({ property, author }): Field[] => {
    const column = columns.find(
      ({ propertyPath, relationMetadata }) =>
        propertyPath === property || relationMetadata?.propertyPath === property,
    );
    // A generated column follows the others.
    return column ? [{ property: column.relationMetadata?.propertyPath ?? property, ...signed(author) }] : [];
  });
  const places = columns
    .filter(({ databaseName }) => node.position && table.orderColumns.includes(databaseName))
    .map(({ propertyPath }): Field => ({ property: propertyPath, ...signed(node.author) }));
  return [...new Map([...places, ...fields].map((field) => [field.property, field])).values()];
}
