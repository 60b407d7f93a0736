import type { Type } from '@nestjs/common';
import type { EventHandler, SnapshotEvents } from '../dispatch/events.js';
import type { HandlerEntry } from '../dispatch/layer.js';
import { AutoSnapshotHandler } from './auto-snapshot.handler.js';
import { DeleteHandler } from './delete.handler.js';
import { ImportHandler } from './import.handler.js';
import { PublishHandler } from './publish.handler.js';
import { ReorderHandler } from './reorder.handler.js';
import { RollbackHandler } from './rollback.handler.js';
import { SaveHandler } from './save.handler.js';
import { UnpublishHandler } from './unpublish.handler.js';

function entry(handler: Type<EventHandler>, events: (keyof SnapshotEvents)[]): Required<HandlerEntry> {
  return { handler, on: Object.fromEntries(events.map((event) => [event, true])) };
}

export const BUILT_IN = {
  save: entry(SaveHandler, [
    'formSubmitted.save',
    'formSubmitted.doSave',
    'graphqlMutation.create',
    'graphqlMutation.update',
  ]),
  publish: entry(PublishHandler, [
    'formSubmitted.publish',
    'formSubmitted.doPublish',
    'contentAction.publish',
  ]),
  unpublish: entry(UnpublishHandler, [
    'formSubmitted.unpublish',
    'formSubmitted.doUnpublish',
    'contentAction.unpublish',
  ]),
  delete: entry(DeleteHandler, [
    'formSubmitted.delete',
    'formSubmitted.doDelete',
    'formSubmitted.archive',
    'formSubmitted.doArchive',
    'gridFieldAlteration.deleterecord',
    'gridFieldAlteration.archiverecord',
    'graphqlMutation.delete',
  ]),
  reorder: entry(ReorderHandler, ['gridFieldAction.handleReorder', 'cmsAction.savetreenode']),
  import: entry(ImportHandler, ['bulkImport.finished']),
  rollback: entry(RollbackHandler, ['contentAction.rollback', 'contentAction.revert']),
};

/** With `autoSnapshots` off, `request.finished` is left to the application, which may have such an event of its own. */
export function builtInEntries(autoSnapshots = false): Record<string, HandlerEntry> {
  return { ...BUILT_IN, autoSnapshot: entry(AutoSnapshotHandler, autoSnapshots ? ['request.finished'] : []) };
}
