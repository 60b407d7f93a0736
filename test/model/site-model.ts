import { isDeepStrictEqual } from 'node:util';

/** Rows by name, such as `Page 1`, or `Link 2 3` for image 3 in gallery 2. A site is never changed in place. */
export type Site = Record<string, Record<string, string | number | null>>;

const REFERENCES = { galleryId: 'Gallery', embedId: 'Page' };

/** The owner that a row names itself: a block's page, a link's gallery. */
export function holderOf(site: Site, name: string): string | undefined {
  if (name.startsWith('Link')) return `Gallery ${name.split(' ')[1]}`;
  return site[name]?.pageId ? `Page ${site[name].pageId}` : undefined;
}

/** What a row points at and owns, whether or not that exists. */
export function targetsOf(site: Site, name: string): string[] {
  if (name.startsWith('Link')) return [`Image ${name.split(' ')[2]}`];
  return Object.entries(REFERENCES).flatMap(([column, type]) =>
    site[name][column] ? `${type} ${site[name][column]}` : [],
  );
}

export function ownedBy(site: Site, name: string): string[] {
  const held = Object.keys(site).filter((other) => holderOf(site, other) === name);
  return [...held, ...targetsOf(site, name).filter((target) => target in site)];
}

export function graphOf(
  site: Site,
  roots: Iterable<string>,
  stopsAt = (_name: string) => false,
): Set<string> {
  const graph = new Set([...roots].filter((root) => root in site));
  for (const name of graph) for (const owned of ownedBy(site, name)) if (!stopsAt(owned)) graph.add(owned);
  return graph;
}

export function pick(site: Site, names: Iterable<string>): Site {
  return Object.fromEntries([...names].filter((name) => name in site).map((name) => [name, site[name]]));
}

export function without(site: Site, names: Iterable<string>): Site {
  const gone = new Set(names);
  return pick(
    site,
    Object.keys(site).filter((name) => !gone.has(name)),
  );
}

/** A delete, with what the foreign keys do. */
export function deleteFrom(site: Site, name: string): Site {
  const cascaded = Object.keys(site).filter(
    (other) =>
      holderOf(site, other) === name || (other.startsWith('Link') && targetsOf(site, other).includes(name)),
  );
  const rest = structuredClone(without(site, [name, ...cascaded]));
  for (const row of Object.values(rest)) {
    for (const [column, type] of Object.entries(REFERENCES))
      if (`${type} ${row[column]}` === name) row[column] = null;
  }
  return rest;
}

export function hasMoved(draft: Site, live: Site, name: string): boolean {
  return (
    name in draft && holderOf(draft, name) !== undefined && holderOf(draft, name) !== holderOf(live, name)
  );
}

/** The rows that publishing the root must change. A row that moved away is its new owner's affair. */
export function pendingOf(
  draft: Site,
  live: Site,
  root: string,
  isHeld = (_name: string) => false,
): string[] {
  const graph = graphOf(draft, [root], isHeld);
  const cut = Object.keys(live).filter(
    (name) => !graph.has(name) && graph.has(holderOf(live, name)) && !hasMoved(draft, live, name),
  );
  return [...graph, ...cut].filter((name) => !isHeld(name) && !isDeepStrictEqual(draft[name], live[name]));
}

export function stateOf(draft: Site, live: Site, root: string): string {
  if (!(root in draft)) return 'deleted';
  if (!(root in live)) return 'draft';
  return pendingOf(draft, live, root).length > 0 ? 'modified' : 'published';
}

/** A removed record stays live while another live record owns it. */
function dropUnowned(live: Site, removed: string[]): Site {
  const kept = graphOf(live, Object.keys(without(live, removed)));
  return pick(live, kept);
}

export function unpublish(live: Site, root: string): Site {
  return dropUnowned(without(live, [root]), [...graphOf(live, [root])]);
}

/** A held record stays as it is on live, and so do its links. */
export function publish(draft: Site, live: Site, root: string, held?: string): Site {
  if (!(root in draft)) return unpublish(live, root);
  const isHeld = (name: string) =>
    name === held || (name.startsWith('Link') && targetsOf({}, name)[0] === held);
  const graph = graphOf(draft, [root], isHeld);
  const pending = pendingOf(draft, live, root, isHeld);
  const below = graphOf(live, [...graph, ...pending], (name) => name === held);
  const removed = [...below].filter((name) => !graph.has(name));
  return dropUnowned({ ...without(live, pending), ...pick(draft, pending) }, removed);
}

/** A change of a plan, as `changesBetween` writes it. */
export function tell({ type, id, action }: { type: string; id: unknown; action: string }): string {
  if (action === 'ADDED' || action === 'CREATED' || action === 'RESTORED') return `+ ${type} ${id}`;
  return `${action === 'MODIFIED' ? '~' : '-'} ${type} ${id}`;
}

/** The rows that come, change or go, sorted. A link is told as its target. */
export function changesBetween(before: Site, after: Site): string[] {
  return Object.keys({ ...before, ...after })
    .filter((name) => !isDeepStrictEqual(before[name], after[name]))
    .map((name) => {
      const sign = name in before ? (name in after ? '~' : '-') : '+';
      return `${sign} ${name.startsWith('Link') ? targetsOf({}, name)[0] : name}`;
    })
    .sort();
}
