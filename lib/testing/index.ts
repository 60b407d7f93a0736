export { releaseFactory } from './release.factory.js';
export { resetContent } from './reset-content.js';
export { snapshotFactory, snapshotItemFactory } from './snapshot.factory.js';
export type { Factory } from './factory.js';
