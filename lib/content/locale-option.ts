import { checkLength } from '../errors/check-size.js';
import { SnapshotsError } from '../errors/snapshots.error.js';
import type { ContentModel } from './content-model.js';

export interface LocaleOption {
  /** Leaves out the records of other locales, with what only they own. Records with no locale go with any. */
  locale?: string;
}

/** Without an entity that has locales, the option would leave nothing out, and all languages would go live. */
export function checkLocale({ tables }: ContentModel, { locale }: LocaleOption = {}): string | undefined {
  if (locale === undefined) return undefined;
  checkLength('locale', locale);
  if (tables.some(({ active, hasLocale }) => active && hasLocale)) return locale;
  throw new SnapshotsError(
    'INVALID_ARGUMENT',
    "locale was given, but no entity has one. Name its property, as in @Versioned({ locale: 'languageCode' }).",
  );
}
