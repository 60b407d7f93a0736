import { bulkUpdate } from './bulk-update.js';
import { growth } from './growth.js';
import { heap } from './heap.js';
import { payload } from './payload.js';
import { reads } from './reads.js';
import { release } from './release.js';
import { save } from './save.js';
import { writers } from './writers.js';

export const scenarios = [save, writers, bulkUpdate, payload, reads, growth, release, heap];
