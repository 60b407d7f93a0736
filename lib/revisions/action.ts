/** What happened to a record. `ADDED` and `REMOVED` are said of links. */
export type Action =
  'CREATED' | 'MODIFIED' | 'DELETED' | 'RESTORED' | 'ADDED' | 'REMOVED' | 'PUBLISHED' | 'UNPUBLISHED';
