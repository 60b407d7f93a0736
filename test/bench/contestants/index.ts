/** Loaded on demand, so that a contestant's process holds only its own code. */
export const contestants = {
  bare: () => import('./bare.js'),
  snapshots: () => import('./snapshots.js'),
  prepared: () => import('./snapshots.js').then(({ bootPrepared }) => ({ boot: bootPrepared })),
  documents: () => import('./documents.js'),
  shelves: () => import('./shelves.js'),
  'typeorm-history': () => import('./typeorm-history.js'),
  payload: () => import('./payload.js'),
};

export type Kind = keyof typeof contestants;

export type WorkloadName =
  | 'save'
  | 'saveAndSnapshot'
  | 'saveWithContext'
  | 'following'
  | 'plainTriggerSave'
  | 'saveAndPlainInsert'
  | 'plainTriggerBulkUpdate'
  | 'concurrentSaves'
  | 'bulkUpdate'
  | 'draftRead'
  | 'liveRead'
  | 'draftListRead'
  | 'liveListRead'
  | 'pastRead'
  | 'batchRead'
  | 'previewPaging'
  | 'releaseRead'
  | 'copiedReleaseRead'
  | 'longPageEdit'
  | 'longPagePublish'
  | 'longPageBytes'
  | 'editorialCycle'
  | 'bareList'
  | 'siteLists'
  | 'siteRestore'
  | 'draftScan'
  | 'pastScan'
  | 'serve'
  | 'createRelease'
  | 'copyTables'
  | 'diff'
  | 'autosave'
  | 'pastAfterIndexedEdits'
  | 'unpublishSharing'
  | 'timelineOfOne'
  | 'timelineOfTwo'
  | 'pendingPages'
  | 'undoAll'
  | 'undoOne'
  | 'wholeGraph';
