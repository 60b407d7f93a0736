import { autosave } from './autosave.js';
import { batch } from './batch.js';
import { blocksRead } from './blocks-read.js';
import { bulkUpdate } from './bulk-update.js';
import { context } from './context.js';
import { deployment } from './deployment.js';
import { diff } from './diff.js';
import { following } from './following.js';
import { growth } from './growth.js';
import { heap } from './heap.js';
import { payload } from './payload.js';
import { preview } from './preview.js';
import { reads } from './reads.js';
import { release } from './release.js';
import { save } from './save.js';
import { scans } from './scans.js';
import { site } from './site.js';
import { undo } from './undo.js';
import { writers } from './writers.js';

export const scenarios = [
  save,
  context,
  writers,
  bulkUpdate,
  payload,
  reads,
  batch,
  preview,
  scans,
  site,
  following,
  deployment,
  growth,
  blocksRead,
  autosave,
  release,
  diff,
  undo,
  heap,
];
