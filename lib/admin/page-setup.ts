import type { Wording } from './page-words.js';

/** What the page needs before anyone has signed in. It lies in the document, as JSON in the attribute `data-setup`. */
export interface PageSetup extends Wording {
  bearer?: boolean | { storageKey: string };
}
