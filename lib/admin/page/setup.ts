import type { PageSetup } from '../page-setup.js';

/** Empty where there is no document, as in a test of one part of the page. */
export const SETUP = JSON.parse(
  globalThis.document?.getElementById('app')?.dataset.setup ?? '{}',
) as PageSetup;
