import { describeApi } from '../http/openapi.js';
import { type Operation, operation } from '../http/operation.js';
import { anything } from '../http/schema.js';
import { CHANGE_OPERATIONS } from './change.operations.js';
import { CONTENT_OPERATIONS } from './content.operations.js';
import { LOG_OPERATIONS } from './log.operations.js';
import { RECORD_OPERATIONS } from './record.operations.js';
import { RELEASE_OPERATIONS } from './release.operations.js';
import { SCHEDULE_OPERATIONS } from './schedule.operations.js';

export const OPERATIONS: Operation[] = [
  ...CONTENT_OPERATIONS,
  ...RECORD_OPERATIONS,
  ...LOG_OPERATIONS,
  ...CHANGE_OPERATIONS,
  ...RELEASE_OPERATIONS,
  ...SCHEDULE_OPERATIONS,
  operation({
    name: 'getOpenApi',
    summary: 'This description',
    method: 'GET',
    path: 'openapi.json',
    result: anything,
    handle: async () => describeApi(OPERATIONS),
  }),
];
