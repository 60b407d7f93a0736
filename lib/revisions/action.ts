export const ACTIONS = [
  'CREATED',
  'MODIFIED',
  'DELETED',
  'RESTORED',
  'ADDED',
  'REMOVED',
  'PUBLISHED',
  'UNPUBLISHED',
] as const;

/** What happened to a record. `ADDED` and `REMOVED` are said of links. */
export type Action = (typeof ACTIONS)[number];
