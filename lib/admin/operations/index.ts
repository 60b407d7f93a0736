import { isSwitchedOn } from '../admin.options.js';
import { describeApi } from '../http/openapi.js';
import { type Operation, operation } from '../http/operation.js';
import { anything } from '../api/shapes/parts.js';
import { ENGLISH } from '../page-words.js';
import { BATCH_OPERATIONS } from './batch.operations.js';
import { CHANGE_OPERATIONS } from './change.operations.js';
import { CONTENT_OPERATIONS } from './content.operations.js';
import { HOTFIX_OPERATIONS } from './hotfix.operations.js';
import { LOG_OPERATIONS } from './log.operations.js';
import { PENDING_OPERATIONS } from './pending.operations.js';
import { PREVIEW_OPERATIONS } from './preview.operations.js';
import { RECORD_OPERATIONS } from './record.operations.js';
import { RELEASE_OPERATIONS } from './release.operations.js';
import { REVIEW_OPERATIONS } from './review.operations.js';
import { SCHEDULE_OPERATIONS } from './schedule.operations.js';
import { UNDO_OPERATIONS } from './undo.operations.js';

export const OPERATIONS: Operation[] = [
  ...CONTENT_OPERATIONS,
  ...PENDING_OPERATIONS,
  ...RECORD_OPERATIONS,
  ...LOG_OPERATIONS,
  ...CHANGE_OPERATIONS,
  ...HOTFIX_OPERATIONS,
  ...UNDO_OPERATIONS,
  ...BATCH_OPERATIONS,
  ...REVIEW_OPERATIONS,
  ...PREVIEW_OPERATIONS,
  ...RELEASE_OPERATIONS,
  ...SCHEDULE_OPERATIONS,
  operation({
    name: 'getWords',
    summary: "Every word of the page by its key, with the application's own in place of the English ones",
    method: 'GET',
    path: 'words',
    result: anything,
    handle: async (_input, { services: { settings } }) => ({ ...ENGLISH, ...settings.words }),
  }),
  operation({
    name: 'getOpenApi',
    summary: 'This description',
    method: 'GET',
    path: 'openapi.json',
    result: anything,
    handle: async (_input, { services: { settings } }) =>
      describeApi(
        OPERATIONS.filter(({ needs }) => needs?.some((action) => isSwitchedOn(action, settings)) ?? true),
      ),
  }),
];
